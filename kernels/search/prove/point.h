// Proves that a box holds a solution of a system with more variables than equations.
//
// Newton's method finds a *seed*, which is a solution to rounding. All the variables but one for each equation are
// pinned there, and the others are solved for. On a canvas, a proof must also say which pixel holds the solution.
#ifndef PA_SEARCH_PROVE_POINT_H
#define PA_SEARCH_PROVE_POINT_H

#ifndef PA_SEARCH_CORE_CANVAS_H
#include "../core/canvas.h"
#endif
#ifndef PA_SEARCH_PROVE_EXISTENCE_H
#include "existence.h"
#endif
#ifndef PA_SEARCH_PROVE_NEWTON_H
#include "newton.h"
#endif

namespace pa {
namespace search {

// A seed keeps this share of each side away from its ends, so that the proof around it stays in the box.
constexpr double kSeedMargin = 0.01;
// A side around 0 that is narrower than this share of the variable's unit is taken for exactly 0, as for a species that
// is extinct. Its width would scale its slopes to nothing, so it gets kScaleAtZero of the unit.
constexpr double kAsGoodAsZero = 1e-30, kScaleAtZero = 1e-9;
// Any other variable's scale is at least this share of its size, so that the tolerance stays above rounding.
constexpr double kLeastRelativeScale = 1e-6;
// The starts are spread by the golden ratio, so that no two variables are alike, over this share of each side.
constexpr double kGolden = 0.618, kGoldenComplement = 0.382, kSpreadOfStarts = 0.3;
// A seed is found to this share of the scale, and the proof starts from a box that is ten times as wide.
constexpr double kSeedTolerance = 1e-7, kSeedRadius = 1e-6;
// Most boxes that Newton's method stalls in have no solution, and cutting them is cheaper than going on.
constexpr int kSeedPatience = 2;
// An exposed variable is the last to be solved for, since pinned it stays in its pixel. One at its limit comes late
// too.
constexpr double kPriorityOfExposed = 0.02, kPriorityAtLimit = 0.1;
// How many boxes are tried around a seed, and around one that has been moved onto an edge.
constexpr int kSeedInflations = 4, kEdgeInflations = 3;

struct PointProver {
  PA_FUNCTION PointProver(Newton& solver, Prover& used, const Canvas& pixels, Arena& arena)
      : m(used.m), ev(used.ev), newton(solver), prover(used), canvas(pixels) {
    arena.take(m.variables, solution, anchor, priority, last_seed);
    arena.take(canvas.axes, pixel);
  }

  const Model& m;
  Evaluator& ev;
  Newton& newton;
  Prover& prover;
  const Canvas canvas;

  // The results: a box that holds what was proven, and after `prove_seed` the window of its one pixel.
  Interval *solution, *pixel;

  // For each variable.
  Interval* anchor;  // what every box of the proof must hold
  double* priority;  // for being solved for
  double* last_seed;
  bool has_last_seed = false;
};

// Looks for a seed in the box, and leaves it in `newton.at`. It keeps off the box's sides, except at 0. The start is
// off centre, since a symmetric one is often singular. If that fails, the seed of the box before may be near enough.
// Where equations leave a region, that seed is the better start. It is the only one, since most boxes in which it fails
// are empty.
PA_STAGE bool find_seed(PointProver& s, const Interval* box) {
  Newton& newton = s.newton;
  bool last_is_near = s.has_last_seed;
  double phase = 0;
  for (int v = 0; v < s.m.variables; ++v) {
    const Interval x = is_empty(common(box[v], s.m.inner[v])) ? box[v] : common(box[v], s.m.inner[v]);
    const double length = least(width(x), kHugeFactor), margin = kSeedMargin * length, unit = unit_of(s.m, v);
    const bool is_at_zero = rule::holds_zero(x) && length < kAsGoodAsZero * unit, is_exposed = v < s.canvas.axes;
    newton.scale[v] = (is_at_zero ? kScaleAtZero * unit : length + kLeastRelativeScale * size(x)) + kFloor;
    newton.limits[v] = is_at_zero ? point(0) : Interval{x.lo + (x.lo != 0) * margin, x.hi - (x.hi != 0) * margin};
    phase += phase < kGoldenComplement ? kGolden : -kGoldenComplement;
    newton.at[v] = clamped(center(x) + (is_exposed ? 0 : kSpreadOfStarts * (phase - 0.5) * length), newton.limits[v]);
    last_is_near = last_is_near && (is_exposed || inside(point(s.last_seed[v]), x));
  }
  const bool starts_warm = last_is_near && s.m.equations && s.m.variables > s.m.equations + 1;
  for (int v = s.canvas.axes; starts_warm && v < s.m.variables; ++v)
    newton.at[v] = clamped(s.last_seed[v], newton.limits[v]);
  if (!converge(newton, kSeedTolerance, kSeedPatience)) {
    if (!last_is_near || starts_warm) return false;
    for (int v = 0; v < s.m.variables; ++v) newton.at[v] = clamped(s.last_seed[v], newton.limits[v]);
    if (!converge(newton, kSeedTolerance, kSeedPatience)) return false;
  }
  // Newton's method cannot steer by a test, such as an `or`. Where one fails, only a cut can lead to a seed.
  for (int i = s.m.linear_rows; i < s.m.own_rows; ++i) {
    if (newton.value[s.m.row[i].node] == 0) return false;
  }
  copy(s.m, newton.at, s.last_seed);
  return s.has_last_seed = true;
}

// After `find_seed`: pins all the variables but one for each equation, by elimination in the Jacobian.
PA_FUNCTION void choose_basis(PointProver& s) {
  Newton& newton = s.newton;
  Tableau& tableau = s.prover.tableau;
  if (!s.m.dense) {
    for (int v = 0; v < s.m.variables; ++v) s.prover.pinned[v] = !s.m.equations;
    return;
  }
  for (int v = 0; v < s.m.variables; ++v) {
    const bool is_at_limit = newton.at[v] <= newton.limits[v].lo || newton.at[v] >= newton.limits[v].hi;
    s.priority[v] = (v < s.canvas.axes ? kPriorityOfExposed : 1) * (is_at_limit ? kPriorityAtLimit : 1);
  }
  // The tableau divides each row by its slack, and the pivots are to be chosen among rows of unit length.
  for (int i = 0; i < s.m.equations; ++i) newton.jacobian.row[i].slack = newton.norm[i];
  start_tableau(tableau, newton.jacobian, s.m.equations);
  eliminate(tableau, s.priority);
  for (int v = 0; v < s.m.variables; ++v) s.prover.pinned[v] = tableau.place[v] < 0;
}

// An equation that has no variable left to move can only be proven by being exactly 0, as floor(x) == 1 can.
PA_FUNCTION bool has_spare_equation(const Prover& prover) {
  int unknowns = 0;
  for (int v = 0; v < prover.m.variables; ++v) unknowns += !prover.pinned[v];
  return unknowns < prover.m.equations;
}

PA_FUNCTION Interval around_seed(const Newton& newton, int v) {
  return around(newton.at[v], kSeedRadius * newton.scale[v]);
}

PA_FUNCTION void start_at_seed(PointProver& s) {
  for (int v = 0; v < s.m.variables; ++v) {
    s.anchor[v] = point(s.newton.at[v]);
    s.ev.range[v] = s.prover.pinned[v] ? s.anchor[v] : inflated(around_seed(s.newton, v), 0);
  }
}

// Whether a box that maps into itself is found, and its image is a `solution` of all the conditions in the domain.
PA_FUNCTION bool prove_from_anchor(PointProver& s, int inflations, bool exact) {
  if (!find_invariant(s.prover, s.anchor, inflations, exact) || !conditions_hold(s.prover)) return false;
  copy(s.m, s.prover.image, s.solution);
  return in_domain(s.m, s.solution);
}

// After `choose_basis`: proves a solution at the middle of every pixel of a window, if the axes are all pinned.
PA_FUNCTION bool prove_window(PointProver& s, const Interval* window) {
  start_at_seed(s);
  for (int a = 0; a < s.canvas.axes; ++a) {
    if (!s.prover.pinned[a]) return false;
    s.ev.range[a] = centers(s.canvas.axis[a], window[a].lo, window[a].hi);
  }
  return prove_from_anchor(s, kSeedInflations, has_spare_equation(s.prover));
}

// A solution on an edge of a pixel or of the domain cannot be placed by intervals. But it is often exactly there: a
// species is extinct, or a branch is x = 0. So each variable that may be 0 or on an edge is pinned there, and the
// equations that then vanish need no variable. likely(v) is where the solution is thought to be.
template <class Likely>
PA_FUNCTION bool snap_to_edges(PointProver& s, Likely likely) {
  bool* const pinned = s.prover.pinned;
  bool snapped = false;
  for (int v = 0; v < s.m.variables; ++v) {
    const Interval x = likely(v), inner = s.m.inner[v];
    const double line = v < s.canvas.axes ? edge(s.canvas.axis[v], locate(s.canvas.axis[v], x.hi)) : 0;
    const double at = rule::holds_zero(x) ? 0 : x.lo < inner.lo ? inner.lo : x.hi > inner.hi ? inner.hi : line;
    const bool snaps = !pinned[v] && x.lo <= at && at <= x.hi;
    pinned[v] |= snaps, snapped |= snaps;
    s.anchor[v] = snaps ? point(at) : x;
    s.ev.range[v] = pinned[v] ? s.anchor[v] : inflated(x, 1);
  }
  return snapped;
}

// After `choose_basis`: proves the solution at the seed. With `tightly`, its box is as small as rounding allows.
PA_FUNCTION bool prove_seed(PointProver& s, bool tightly) {
  const auto is_placed = [&] { return in_domain(s.m, s.solution) && in_one_pixel(s.canvas, s.solution, s.pixel); };
  const bool exact = has_spare_equation(s.prover);
  start_at_seed(s);
  const bool is_enclosed = find_invariant(s.prover, s.anchor, kSeedInflations, exact);
  if (is_enclosed) {
    const bool holds = conditions_hold(s.prover);
    copy(s.m, s.prover.image, s.solution);
    if (tightly || !is_placed()) tighten(s.prover, s.solution, exact);
    if (holds && is_placed()) return true;
  }
  const auto likely = [&](int v) {
    return is_enclosed ? s.solution[v] : s.prover.pinned[v] ? point(s.newton.at[v]) : around_seed(s.newton, v);
  };
  return snap_to_edges(s, likely) && prove_from_anchor(s, kEdgeInflations, true) && is_placed();
}

}  // namespace search
}  // namespace pa

#endif
