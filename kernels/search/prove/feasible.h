// Proves a solution beside a given point, and bounds the objective there. The objective is the last variable, and is
// only required to be at least some expression of the others.
#ifndef PA_SEARCH_PROVE_FEASIBLE_H
#define PA_SEARCH_PROVE_FEASIBLE_H

#ifndef PA_SEARCH_CONTRACT_PROPAGATE_H
#include "../contract/propagate.h"
#endif
#ifndef PA_SEARCH_PROVE_POINT_H
#include "point.h"
#endif

namespace pa {
namespace search {

// While the other variables are solved for, the objective stands here, where it constrains nothing.
constexpr double kIdleObjective = 1e200;
// Newton's method keeps a margin from each inequality, in units of its scale, and that margin costs objective. So the
// scale is only this share of a side.
constexpr double kScaleOfSide = 0.01;
// In units of the scale: a variable this near 0 or an end of its range is put there, and a point that misses the
// conditions by this much is worth another kind of proof.
constexpr double kSnapDistance = 1e-5, kNearMiss = 1e-3;
constexpr int kFeasiblePatience = 3, kMostRaises = 4;

enum Feasibility { kNoBetterPoint, kLikelyPoint, kProvenPoint };

PA_FUNCTION void snap_to_ends(Newton& s) {
  for (int v = 0; v < s.m.variables - 1; ++v) {
    const double ends[3] = {0, s.m.inner[v].lo, s.m.inner[v].hi};
    for (const double end : ends) {
      if (::fabs(s.at[v] - end) < kSnapDistance * s.scale[v] && inside(point(end), s.m.inner[v])) s.at[v] = end;
    }
  }
}

// A variable that is whole, or at an end of its range, is never solved for. An equation that is left without a
// variable must then hold exactly, as x y = 0 does at x = 0.
PA_FUNCTION void choose_free_basis(PointProver& s, int integers) {
  const int last = s.m.variables - 1;
  for (int v = 0; v <= last; ++v)
    s.priority[v] = v >= integers && v < last && strictly_inside(point(s.newton.at[v]), s.m.inner[v]);
  for (int i = 0; i < s.m.equations; ++i) differentiate(s.newton, i), s.newton.jacobian.row[i].slack = s.newton.norm[i];
  start_tableau(s.prover.tableau, s.newton.jacobian, s.m.equations);
  eliminate(s.prover.tableau, s.priority);
  for (int v = 0; v <= last; ++v) s.prover.pinned[v] = s.prover.tableau.place[v] < 0;
}

// The most by which an inequality may fail on the solution's box, with the objective at this value.
PA_FUNCTION double excess_at(PointProver& s, double objective) {
  s.solution[s.m.variables - 1] = point(objective);
  copy(s.m, s.solution, s.ev.range);
  evaluate(s.ev, s.m.own_nodes);
  double excess = 0;
  for (int i = s.m.equations; i < s.m.linear_rows; ++i) {
    const Row& row = s.m.row[i];
    if (certainly_holds(s.ev, row)) continue;
    const Interval x = s.ev.range[row.node];
    excess = greatest(excess, greatest(greatest(x.hi - row.inner.hi, row.inner.lo - x.lo), kFloor));
  }
  return excess;
}

// Lowers the objective of the `solution` to about the least value at which all the inequalities still hold.
PA_FUNCTION bool lower_objective(PointProver& s, Propagator& propagator) {
  const int last = s.m.variables - 1;
  copy(s.m, s.solution, s.ev.range);
  s.ev.range[last] = everything();
  if (!evaluate_and_propagate(propagator)) return false;
  double objective = greatest(s.ev.range[last].lo, -kHuge);
  for (int raise = 0; raise < kMostRaises && is_finite(objective); ++raise) {
    const double excess = excess_at(s, objective);
    if (excess == 0) return true;
    objective += (1 + raise) * excess + 4 * kUlp * ::fabs(objective);
  }
  return false;
}

// Looks in the box, from `start`, for a solution whose objective is below `best`. It leaves a proven one in `solution`,
// and a likely one in `newton.at`.
PA_STAGE Feasibility find_better_point(PointProver& s, Propagator& propagator, const Interval* box, const double* start,
                                       int integers, double best) {
  Newton& newton = s.newton;
  const int last = s.m.variables - 1;
  if (!s.m.dense) return kNoBetterPoint;
  for (int v = 0; v < last; ++v) {
    const Interval x = {clamped(box[v].lo, s.m.inner[v]), clamped(box[v].hi, s.m.inner[v])};
    const double at = newton.at[v] = clamped(v < integers ? ::floor(start[v] + 0.5) : start[v], x);
    if (!is_finite(at)) return kNoBetterPoint;
    newton.limits[v] = v < integers ? point(at) : x;
    newton.scale[v] = kScaleOfSide * least(width(newton.limits[v]), 1 + ::fabs(at)) +
                      kLeastRelativeScale * (::fabs(at) + kLeastScaleOfUnit * unit_of(s.m, v)) + kFloor;
  }
  newton.limits[last] = point(newton.at[last] = kIdleObjective), newton.scale[last] = kFloor;
  snap_to_ends(newton);
  converge(newton, kSeedTolerance, kFeasiblePatience, kLeastAimedMargin);
  snap_to_ends(newton);
  newton.at[last] = least(best, kIdleObjective);
  evaluate_at(newton);
  if (!(misfit(newton, 0) <= kNearMiss * kNearMiss)) return kNoBetterPoint;
  newton.at[last] = kIdleObjective;
  choose_free_basis(s, integers);
  if (!prove_seed(s, s.m.equations > 0) || !lower_objective(s, propagator)) return kLikelyPoint;
  return s.solution[last].hi < best ? kProvenPoint : kNoBetterPoint;
}

}  // namespace search
}  // namespace pa

#endif
