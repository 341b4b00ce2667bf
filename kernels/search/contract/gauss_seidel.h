// One step of Newton's method in intervals: eliminates in the relaxation, and narrows each variable by its row.
#ifndef PA_SEARCH_CONTRACT_GAUSS_SEIDEL_H
#define PA_SEARCH_CONTRACT_GAUSS_SEIDEL_H

#ifndef PA_SEARCH_CONTRACT_PROPAGATE_H
#include "propagate.h"
#endif
#ifndef PA_SEARCH_LINEAR_BANDED_H
#include "../linear/banded.h"
#endif
#ifndef PA_SEARCH_LINEAR_TABLEAU_H
#include "../linear/tableau.h"
#endif

namespace pa {
namespace search {

// A row is verified only if plain floats say that it leaves at most this share of its variable's width.
constexpr double kLeftThatIsVerified = 0.99;

struct GaussSeidel {
  Propagator& propagator;
  Relaxation& relaxation;
  Tableau& tableau;
  Band& band;
};

// Narrows the basic variable of row r if that looks worth verifying. Returns false if the box has no solution.
PA_WIDE_STAGE bool narrow_by_row(const GaussSeidel& s, int r) {
  Tableau& t = s.tableau;
  const int label = t.basic[r];
  const Interval old = t.bound[label], hoped = common(old, estimate(t, r));
  const bool is_variable = label < t.m.variables;
  t.ev.spent += 10 + t.breadth;
  if (!is_empty(hoped) && (!is_variable || width(hoped) > kLeftThatIsVerified * width(old))) return true;
  const Interval total = combine(t, r);
  if (!is_variable) return rule::holds_zero(less_columns(t, total, -1, -1));
  const Interval now = t.bound[label] = common(old, solved_for(t, less_columns(t, total, label, -1), label));
  t.row_low[r] = now.lo, t.row_high[r] = now.hi;
  return !is_empty(now) && restrict_to(s.propagator, label, unscaled(s.relaxation, label, now));
}

// Returns false if the box has no solution. It leaves the relaxation, and the tableau of a dense model.
PA_STAGE bool eliminate_and_narrow(const GaussSeidel& s) {
  const Model& m = s.relaxation.m;
  const LinearSystem& system = s.relaxation.system;
  if (!linearize(s.relaxation)) return false;
  if (m.dense) {
    start_tableau(s.tableau, system, m.linear_rows, s.relaxation.widths);
    eliminate(s.tableau, nullptr);
    for (int r = 0; r < s.tableau.height; ++r) {
      if (!narrow_by_row(s, r)) return false;
    }
  } else if (m.band_entries && factor_band(s.band, system)) {
    if (!solve_band(s.band, system, true)) return false;
    for (int v = 0; v < m.variables; ++v) {
      if (!is_finite(width(s.relaxation.ev.range[v]))) continue;
      if (!restrict_to(s.propagator, v, unscaled(s.relaxation, v, s.band.solution[v]))) return false;
    }
  }
  return true;
}

}  // namespace search
}  // namespace pa

#endif
