// Proofs that a box holds a solution, and that it holds no second one.
//
// Give each equation a basic variable, and hold the other variables anywhere in the box. On the box the equations are
// A x + r(x) = 0, where the relaxation bounds the remainder r. Eliminating turns that into a map from the basic
// variables to themselves. If the equations are continuous and the map's image lies strictly inside the box, it has a
// fixed point by Brouwer's theorem. The strictness makes the eliminated matrix diagonally dominant, so the multipliers
// are regular, and the fixed point is a solution. Every solution in the box lies in the image.
//
// The same test on the differences between two points shows that a second solution is nearer to the first than any
// multiple of the given distances, so there is none.
#ifndef PA_SEARCH_PROVE_EXISTENCE_H
#define PA_SEARCH_PROVE_EXISTENCE_H

#ifndef PA_SEARCH_LINEAR_BANDED_H
#include "../linear/banded.h"
#endif
#ifndef PA_SEARCH_LINEAR_TABLEAU_H
#include "../linear/tableau.h"
#endif

namespace pa {
namespace search {

// How many boxes are tried around a root. One is mostly enough, but a start that is off needs a few.
constexpr int kRootInflations = 6;
// Each is the last image, wider by this share. The later ones get more room, since the first had too little.
constexpr double kFirstInflation = 0.15, kLaterInflation = 0.3;
// An image this many times as wide as its box is diverging, unless it is still as narrow, relatively or absolutely, as
// rounding may make it.
constexpr double kDivergence = 3, kRelativeNoise = 1e-9, kAbsoluteNoise = 1e-12;
// Tightening goes on while some side keeps less than this share. Around 0 it could go on to the smallest floats, so it
// stops at kTightEnough.
constexpr double kLeftThatTightensAgain = 0.7, kTightEnough = 1e-40;
// How many sets of distances the proof of uniqueness tries. None is 0, even where a side is a point.
constexpr int kDistanceAttempts = 5;
constexpr double kLeastRelativeDistance = 1e-100, kLeastDistance = 1e-250;

// Its proofs are about the evaluator's box.
struct Prover {
  PA_FUNCTION Prover(Relaxation& used, Tableau& dense, Band& banded, Arena& arena)
      : m(used.m), ev(used.ev), relaxation(used), tableau(dense), band(banded) {
    arena.take(m.variables, pinned, image, column, is_basic, apart);
  }

  const Model& m;
  Evaluator& ev;
  Relaxation& relaxation;
  Tableau& tableau;
  Band& band;

  // For each variable.
  bool* pinned;      // set by the caller: whether it is held anywhere in the box, and not solved for
  Interval* image;   // the result of `map_box`
  Interval* column;  // the result of `solve_equations`
  double* is_basic;  // 1 or 0, as the priority in elimination
  double* apart;     // a distance between two solutions
};

// Encloses the `column` of each variable that is not pinned, from the equations that are usable.
PA_FUNCTION bool solve_equations(Prover& s, int equations) {
  const int n = s.m.variables;
  const LinearSystem& system = s.relaxation.system;
  int unknowns = 0;
  for (int v = 0; v < n; ++v) unknowns += s.is_basic[v] = !s.pinned[v];
  if (unknowns != equations) return false;
  if (!s.m.dense) {
    if (unknowns != n || !s.m.band_entries || !factor_band(s.band, system) || !solve_band(s.band, system, false))
      return false;
    copy(s.m, s.band.solution, s.column);
    return true;
  }
  Tableau& t = s.tableau;
  start_tableau(t, system, s.m.equations);
  if (eliminate(t, s.is_basic) < equations) return false;
  for (int r = 0; r < t.height; ++r) {
    const int v = t.basic[r];
    s.column[v] = solved_for(t, less_columns(t, combine(t, r), v, -1), v);
  }
  return true;
}

enum Mapping { kNoImage, kImage, kInside };

// Sets `image` for the box. With `exact`, an equation that is 0 on the whole box needs no basic variable.
PA_STAGE Mapping map_box(Prover& s, bool exact) {
  exact ? evaluate_carefully(s.ev, s.m.own_nodes) : evaluate(s.ev, s.m.own_nodes);
  linearize(s.relaxation);
  int equations = 0;
  for (int i = 0; i < s.m.equations; ++i) {
    const Row& row = s.m.row[i];
    if (exact && certainly_holds(s.ev, row)) {
      s.relaxation.system.row[i].usable = false;
      continue;
    }
    if (!is_defined(s.ev, row.node) || s.relaxation.discontinuous[row.node] || !s.relaxation.system.row[i].usable)
      return kNoImage;
    ++equations;
  }
  if (equations && !solve_equations(s, equations)) return kNoImage;
  Mapping mapping = kInside;
  for (int v = 0; v < s.m.variables; ++v) {
    const bool stays = s.pinned[v] || !equations;
    s.image[v] = stays ? s.ev.range[v] : unscaled(s.relaxation, v, s.column[v]);
    if (!is_finite(width(s.image[v]))) return kNoImage;
    if (!stays && !strictly_inside(s.image[v], s.ev.range[v])) mapping = kImage;
  }
  return mapping;
}

// After `map_box`: whether the inequalities and the tests hold on the whole box.
PA_FUNCTION bool conditions_hold(const Prover& s) {
  for (int i = s.m.equations; i < s.m.own_rows; ++i) {
    const Row& row = s.m.row[i];
    const bool by_relaxation =
        i < s.m.linear_rows && is_defined(s.ev, row.node) && inside(s.relaxation.widths[i].range, row.inner);
    if (!by_relaxation && !certainly_holds(s.ev, row)) return false;
  }
  return true;
}

// Looks for a box that maps into itself. It starts from the present one, and always holds `anchor`.
// It gives up once the images stop settling down.
PA_STAGE bool find_invariant(Prover& s, const Interval* anchor, int attempts, bool exact = false) {
  for (int attempt = 0; attempt < attempts; ++attempt) {
    const Mapping mapping = map_box(s, exact);
    if (mapping != kImage) return mapping == kInside;
    for (int v = 0; v < s.m.variables; ++v) {
      if (s.pinned[v]) continue;
      const Interval wanted = joined(s.image[v], anchor[v]);
      if (attempt > 0 && width(wanted) > kDivergence * width(s.ev.range[v]) &&
          width(wanted) > kRelativeNoise * size(wanted) + kAbsoluteNoise)
        return false;
      s.ev.range[v] = inflated(wanted, attempt ? kLaterInflation : kFirstInflation);
    }
  }
  return false;
}

// Once a box maps into itself, the solution is in each later image too. Sets `solution` to what they share.
PA_STAGE void tighten(Prover& s, Interval* solution, bool exact = false) {
  copy(s.m, s.image, solution);
  for (bool shrinking = true; shrinking;) {
    for (int v = 0; v < s.m.variables; ++v) s.ev.range[v] = s.pinned[v] ? solution[v] : inflated(solution[v], 0);
    if (map_box(s, exact) == kNoImage) return;
    shrinking = false;
    for (int v = 0; v < s.m.variables; ++v) {
      const Interval now = common(solution[v], s.image[v]);
      shrinking |= width(now) < kLeftThatTightensAgain * width(solution[v]) &&
                   width(now) > kFinestResolution * size(now) + kTightEnough;
      solution[v] = now;
    }
  }
}

// Whether the equations of a square system have at most one solution in the box.
PA_STAGE bool at_most_one(Prover& s) {
  const int n = s.m.variables;
  evaluate(s.ev, s.m.own_nodes);
  for (int i = 0; i < s.m.equations; ++i) {
    if (!is_defined(s.ev, s.m.row[i].node)) return false;
  }
  double* apart = s.apart;
  for (int v = 0; v < n; ++v)
    apart[v] = width(s.ev.range[v]) + kLeastRelativeDistance * size(s.ev.range[v]) + kLeastDistance;
  for (int v = 0; v < n; ++v) s.pinned[v] = false;
  for (int attempt = 0; attempt < kDistanceAttempts; ++attempt) {
    if (!linearize_differences(s.relaxation, apart) || !solve_equations(s, s.m.equations)) return false;
    bool nearer = true;
    for (int v = 0; v < n; ++v) {
      nearer = nearer && size(s.column[v]) < 1;
      // A distance that the others dominate must follow them.
      apart[v] *= greatest(2 * size(s.column[v]), 1);
    }
    if (nearer) return true;
  }
  return false;
}

}  // namespace search
}  // namespace pa

#endif
