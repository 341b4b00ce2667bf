// Proofs that a box holds a solution, and that it holds no second one.
//
// Give each equation a basic variable, and hold the other variables anywhere in the box. On the box the equations are
// A x + r(x) = 0, where the relaxation bounds the rest r. Eliminating turns that into a map from the basic variables
// to themselves. If the equations are continuous and the map's image lies strictly inside the box, it has a fixed point
// by Brouwer's theorem. The strictness makes the eliminated matrix diagonally dominant, so the multipliers are
// regular, and the fixed point is a solution. Every solution in the box lies in the image.
//
// The same test on the differences between two points shows that a second solution is nearer to the first than any
// multiple of the given distances, so there is none.
#ifndef PA_SEARCH_PROVE_H
#define PA_SEARCH_PROVE_H

#ifndef PA_SEARCH_NEWTON_H
#include "newton.h"
#endif

namespace pa {
namespace search {

PA_FUNCTION bool strictly_inside(Interval a, Interval b) { return b.lo < a.lo && a.hi < b.hi; }

// Encloses the column of each variable that is not pinned in `bound`, from the equations that are usable.
PA_FUNCTION bool solve_equations(Work& w, int equations) {
  const int n = w.m.variables;
  int unknowns = 0;
  for (int v = 0; v < n; ++v) unknowns += w.priority[v] = !w.pinned[v];
  if (unknowns != equations) return false;
  if (!w.m.dense) return unknowns == n && w.m.band_entries && factor_band(w) && solve_band(w, false);
  start_tableau(w, w.m.equations);
  if (eliminate(w, w.priority) < equations) return false;
  for (int r = 0; r < w.height; ++r) {
    const int v = w.basic[r];
    w.seen[v] = solved_for(w, remainder(w, combine(w, r), v, -1), v);
  }
  for (int r = 0; r < w.height; ++r) w.bound[w.basic[r]] = w.seen[w.basic[r]];
  return true;
}

enum Finding { kNoImage, kImage, kInside };

// Sets `image` for the box. With `exact`, an equation that is 0 on the whole box needs no basic variable.
PA_STAGE Finding map_box(Work& w, bool exact) {
  exact ? evaluate_carefully(w, w.m.own_nodes) : evaluate(w, w.m.own_nodes);
  linearize(w);
  int equations = 0;
  for (int i = 0; i < w.m.equations; ++i) {
    const Row& row = w.m.row[i];
    if (exact && certainly_holds(w, row)) {
      w.linear[i].usable = false;
      continue;
    }
    if (!is_defined(w, row.node) || w.broken[row.node] || !w.linear[i].usable) return kNoImage;
    ++equations;
  }
  if (equations && !solve_equations(w, equations)) return kNoImage;
  Finding finding = kInside;
  for (int v = 0; v < w.m.variables; ++v) {
    const bool stays = w.pinned[v] || !equations;
    w.image[v] = stays ? w.range[v] : unscaled(w, v, w.bound[v]);
    if (!is_finite(width(w.image[v]))) return kNoImage;
    if (!stays && !strictly_inside(w.image[v], w.range[v])) finding = kImage;
  }
  return finding;
}

// After `map_box`: whether the inequalities and the tests hold on the whole box.
PA_FUNCTION bool conditions_hold(const Work& w) {
  for (int i = w.m.equations; i < w.m.own_rows; ++i) {
    const Row& row = w.m.row[i];
    const bool by_relaxation = i < w.m.linear_rows && is_defined(w, row.node) && inside(w.linear[i].range, row.inner);
    if (!by_relaxation && !certainly_holds(w, row)) return false;
  }
  return true;
}

PA_FUNCTION bool in_domain(const Work& w, const Interval* box) {
  for (int v = 0; v < w.m.variables; ++v) {
    if (!inside(box[v], w.m.inner[v])) return false;
  }
  return true;
}

PA_FUNCTION Interval inflated(Interval x, double share) {
  const double margin = share * width(x) + 4 * kUlp * size(x) + 1e-280;
  return {x.lo - margin, x.hi + margin};
}

// Looks for a box that maps into itself. It starts from the present one, and always holds `kept`.
// It gives up once the images stop settling down.
PA_STAGE bool find_invariant(Work& w, int attempts, bool exact = false) {
  for (int attempt = 0; attempt < attempts; ++attempt) {
    const Finding finding = map_box(w, exact);
    if (finding != kImage) return finding == kInside;
    for (int v = 0; v < w.m.variables; ++v) {
      if (w.pinned[v]) continue;
      const Interval wanted = joined(w.image[v], w.kept[v]);
      if (attempt > 0 && width(wanted) > 3 * width(w.range[v]) && width(wanted) > 1e-9 * size(wanted) + 1e-12)
        return false;
      w.range[v] = inflated(wanted, attempt ? 0.3 : 0.15);
    }
  }
  return false;
}

// Once a box maps into itself, the solution is in each later image too. Leaves the last in `kept`.
PA_STAGE void polish(Work& w, bool exact = false) {
  copy(w, w.image, w.kept);
  for (bool shrinking = true; shrinking;) {
    for (int v = 0; v < w.m.variables; ++v) w.range[v] = w.pinned[v] ? w.kept[v] : inflated(w.kept[v], 0);
    if (map_box(w, exact) == kNoImage) return;
    shrinking = false;
    for (int v = 0; v < w.m.variables; ++v) {
      const Interval now = common(w.kept[v], w.image[v]);
      shrinking |= width(now) < 0.7 * width(w.kept[v]) && width(now) > 1e-14 * size(now) + 1e-40;
      w.kept[v] = now;
    }
  }
}

// Whether the equations of a square system have at most one solution in the box.
PA_STAGE bool at_most_one(Work& w) {
  const int n = w.m.variables;
  evaluate(w, w.m.own_nodes);
  for (int i = 0; i < w.m.equations; ++i) {
    if (!is_defined(w, w.m.row[i].node)) return false;
  }
  double* apart = w.move;
  for (int v = 0; v < n; ++v) apart[v] = width(w.range[v]) + 1e-100 * size(w.range[v]) + 1e-250, w.pinned[v] = false;
  for (int attempt = 0; attempt < 5; ++attempt) {
    if (!linearize_differences(w, apart) || !solve_equations(w, w.m.equations)) return false;
    bool nearer = true;
    for (int v = 0; v < n; ++v) {
      nearer = nearer && size(w.bound[v]) < 1;
      // A distance that the others dominate must follow them.
      apart[v] *= greatest(2 * size(w.bound[v]), 1);
    }
    if (nearer) return true;
  }
  return false;
}

}  // namespace search
}  // namespace pa

#endif
