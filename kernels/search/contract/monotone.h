// Settles a box of any width on which each equation of a sparse system is dominated by its own variable.
//
// Take the least size of each slope on the diagonal, and minus the greatest size of each other slope. If that
// comparison matrix takes some positive vector to a positive one, every matrix of slopes on the box is regular, so the
// box has at most one solution. Diffusion with a monotone reaction is like that, however far the box is from the
// solution.
#ifndef PA_SEARCH_CONTRACT_MONOTONE_H
#define PA_SEARCH_CONTRACT_MONOTONE_H

#ifndef PA_SEARCH_PROVE_EXISTENCE_H
#include "../prove/existence.h"
#endif
#ifndef PA_SEARCH_PROVE_NEWTON_H
#include "../prove/newton.h"
#endif

namespace pa {
namespace search {

// Newton's method converges fast on such a system, so it gets little patience and goes on down to rounding.
constexpr int kMonotonePatience = 3;

// Only a model with banded factors has this stage.
struct Monotone {
  PA_FUNCTION Monotone(Newton& solver, Prover& used, Arena& arena)
      : m(used.m), ev(used.ev), band(used.band), newton(solver), prover(used), comparison(m, arena, m.band_entries) {
    arena.take(m.band_entries ? m.own_nodes : 0, adjoint);
    arena.take(m.band_places, box, guess, solution);
  }

  const Model& m;
  Evaluator& ev;
  Band& band;
  Newton& newton;
  Prover& prover;
  LinearSystem comparison;
  Interval* adjoint;   // for each node: a row's slopes by it
  Interval* box;       // as it was given
  Interval* guess;     // where Newton's method ended
  Interval* solution;  // which is proven to hold one
};

// Encloses the node's slope along one edge.
PA_FUNCTION Value edge_slopes(Evaluator& ev, int k, int which) {
  const Node& node = ev.m.node[k];
  if (node.op == code_sum) return whole(loosened(ev.m.coefficient[node.first + which], node.slack));
  if (const int passed = passed_on(ev, node); passed >= 0) return whole(point(which == passed));
  if ((node.op == code_cubic && which) || is_fixed(ev.m, child(ev.m, node, which))) return span(0, 0);
  return slopes_on(ev, node, which, ev.range[child(ev.m, node, 0)], ev.range[child(ev.m, node, 1)], ev.range[k]);
}

// Sets the entries of the equation at a place of the band to those of the comparison matrix.
PA_FUNCTION bool compare_slopes(Monotone& s, int place) {
  const int i = s.m.band_row[place];
  const Row& row = s.m.row[i];
  const int* cone = s.m.cone + row.first_cone;
  if (!is_defined(s.ev, row.node)) return false;
  for (int at = 0; at < row.cone_count; ++at) s.adjoint[cone[at]] = point(cone[at] == row.node);
  double* entry = s.comparison.entry + row.first_entry;
  s.comparison.row[i].value = s.comparison.row[i].slack = 0, s.comparison.row[i].usable = true;
  for (int at = 0; at < row.cone_count; ++at) {
    const int k = cone[at];
    const Node& node = s.m.node[k];
    const Interval weight = s.adjoint[k];
    if (k < s.m.variables && s.m.band_place[k] == place) {
      *entry++ = s.comparison.row[i].value = least(rule::magnitude(weight).lo, kHugeFactor);
    } else if (node.column >= 0) {
      *entry++ = k < s.m.variables ? -size(weight) : 0;
    }
    for (int which = 0; which < node.count && size(weight) > 0; ++which) {
      const Value slopes = edge_slopes(s.ev, k, which);
      if (slopes.flags & kUndefined) return false;
      if (size(hull(slopes)) > 0)
        s.adjoint[child(s.m, node, which)] = s.adjoint[child(s.m, node, which)] + weight * hull(slopes);
    }
    s.ev.spent += 20 + 2 * cost(node);
  }
  return s.comparison.row[i].value > 0;
}

PA_STAGE bool is_regular(Monotone& s) {
  const int n = s.m.variables;
  evaluate(s.ev, s.m.own_nodes);
  for (int place = 0; place < n; ++place) {
    if (!compare_slopes(s, place)) return false;
  }
  if (!factor_band(s.band, s.comparison) || !solve_band(s.band, s.comparison, false)) return false;
  for (int i = 0; i < n; ++i) {
    const Row& row = s.m.row[i];
    Interval total = {0, 0};
    for (int e = row.first_entry; e < row.first_entry + row.entry_count; ++e) {
      if (s.m.entry_column[e] < n)
        total = total + point(s.comparison.entry[e]) * point(center(s.band.solution[s.m.entry_column[e]]));
    }
    if (!(total.lo > 0 && center(s.band.solution[i]) > 0)) return false;
  }
  return true;
}

// If the equations are regular on the box, Newton's method finds their one solution, and the box shrinks to that.
// The nodes must be evaluated again afterwards. Returns false if the box has no solution.
PA_STAGE bool collapse_if_regular(Monotone& s) {
  const int n = s.m.variables;
  Interval* const range = s.ev.range;
  copy(s.m, range, s.box);
  bool found = is_regular(s);
  if (found) {
    Newton& newton = s.newton;
    for (int v = 0; v < n; ++v)
      newton.limits[v] = everything(), newton.at[v] = clamped(0, s.box[v]), newton.scale[v] = 1;
    converge(newton, kResolution, kMonotonePatience);
    for (int v = 0; v < n; ++v) range[v] = inflated(s.guess[v] = point(newton.at[v]), 0), s.prover.pinned[v] = false;
    found = find_invariant(s.prover, s.guess, kRootInflations);
  }
  if (found) {
    copy(s.m, s.prover.image, s.solution);
    for (int v = 0; v < n; ++v) range[v] = joined(s.box[v], s.solution[v]);
    found = is_regular(s);
  }
  for (int v = 0; v < n; ++v) {
    if (is_empty(range[v] = found ? common(s.box[v], s.solution[v]) : s.box[v])) return false;
  }
  return true;
}

}  // namespace search
}  // namespace pa

#endif
