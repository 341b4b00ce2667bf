// The pixels that a search is to settle, and the proofs that a pixel holds a solution.
//
// The exposed variables are the model's first. A window is a block of pixels: for each axis, its first and its stop.
// A box answers for the pixels of its window, each with both its edges. A proof needs a solution below the upper edge.
#ifndef PA_SEARCH_PICTURE_H
#define PA_SEARCH_PICTURE_H

#ifndef PA_SEARCH_NARROW_H
#include "../contract/narrow.h"
#endif
#ifndef PA_GRID_H
#include "../../grid.h"
#endif

namespace pa {
namespace search {

struct Picture {
  const Axis* axis;
  int axes;
  int for_witness;  // whether every proof must be of a point, and as tight as rounding allows
};

// The last pixel whose low edge is at most x, or 0.
PA_FUNCTION double locate(const Axis& axis, double x) {
  double index = least(::floor(place(axis, x)), axis.count - 1);
  while (index > 0 && edge(axis, index) > x) --index;
  while (index + 1 < axis.count && edge(axis, index + 1) <= x) ++index;
  return index;
}

PA_FUNCTION Interval touched(const Axis& axis, Interval x) {
  const double first = locate(axis, x.lo);
  return {first - (first > 0 && edge(axis, first) == x.lo), locate(axis, x.hi) + 1};
}

PA_FUNCTION double pixel_count(const Picture& picture, const Interval* window) {
  double count = 1;
  for (int a = 0; a < picture.axes; ++a) count *= width(window[a]);
  return count;
}

// Cuts the window down to the pixels that the box touches. Returns false if there are none.
PA_FUNCTION bool fit_window(const Picture& picture, const Interval* box, Interval* window) {
  for (int a = 0; a < picture.axes; ++a) {
    window[a] = common(window[a], touched(picture.axis[a], box[a]));
    if (!(window[a].lo < window[a].hi)) return false;
  }
  return true;
}

// Sets `block` to the one pixel that holds all of `image`, if there is one.
PA_FUNCTION bool in_one_pixel(Work& w, const Picture& picture) {
  for (int a = 0; a < picture.axes; ++a) {
    const double index = locate(picture.axis[a], w.image[a].lo);
    if (index != locate(picture.axis[a], w.image[a].hi)) return false;
    w.block[a] = {index, index + 1};
  }
  return true;
}

// Looks for a solution in the box by Newton's method. It keeps off the box's sides, except at 0. The start is off
// centre, since a symmetric one is often singular. If that fails, the seed of the box before may be near enough.
PA_STAGE bool find_seed(Work& w, const Picture& picture, const Interval* box) {
  bool last_is_near = w.has_last_seed;
  double phase = 0;
  for (int v = 0; v < w.m.variables; ++v) {
    const Interval x = is_empty(common(box[v], w.m.inner[v])) ? box[v] : common(box[v], w.m.inner[v]);
    const double length = least(width(x), 1e100), margin = 0.01 * length;
    const bool is_at_zero = rule::holds_zero(x) && length < 1e-30 * unit_of(w, v);
    w.scale[v] = (is_at_zero ? 1e-9 * unit_of(w, v) : length + 1e-6 * size(x)) + kFloor;
    w.limits[v] = is_at_zero ? point(0) : Interval{x.lo + (x.lo != 0) * margin, x.hi - (x.hi != 0) * margin};
    phase += phase < 0.382 ? 0.618 : -0.382;
    w.at[v] = clamped(center(x) + (v < picture.axes ? 0 : 0.3 * (phase - 0.5) * length), w.limits[v]);
    last_is_near = last_is_near && (v < picture.axes || inside(point(w.last_seed[v]), x));
  }
  if (!settle(w, 1e-7, 2)) {
    if (!last_is_near) return false;
    for (int v = 0; v < w.m.variables; ++v) w.at[v] = clamped(w.last_seed[v], w.limits[v]);
    if (!settle(w, 1e-7, 2)) return false;
  }
  copy(w, w.at, w.last_seed);
  return w.has_last_seed = true;
}

// After `find_seed`: pins all the variables but one for each equation, preferring to leave latent ones free to move.
PA_FUNCTION void choose_basis(Work& w, const Picture& picture) {
  for (int v = 0; v < w.m.variables; ++v) {
    const bool pressed = w.at[v] <= w.limits[v].lo || w.at[v] >= w.limits[v].hi;
    w.priority[v] = (v < picture.axes ? 0.02 : 1) * (pressed ? 0.1 : 1);
    w.pinned[v] = false;
  }
  for (int v = 0; !w.m.dense && v < w.m.variables; ++v) w.pinned[v] = !w.m.equations;
  if (!w.m.dense) return;
  start_tableau(w, w.m.equations);
  eliminate(w, w.priority);
  for (int v = 0; v < w.m.variables; ++v) w.pinned[v] = w.place[v] < 0;
}

// An equation that has no variable left to move can only be proven by being exactly 0, as floor(x) == 1 can.
PA_FUNCTION bool has_spare_equation(const Work& w) {
  int unknowns = 0;
  for (int v = 0; v < w.m.variables; ++v) unknowns += !w.pinned[v];
  return unknowns < w.m.equations;
}

PA_FUNCTION void start_at_seed(Work& w) {
  for (int v = 0; v < w.m.variables; ++v) {
    w.kept[v] = point(w.at[v]);
    w.range[v] = w.pinned[v] ? w.kept[v] : inflated(around(w.at[v], 1e-6 * w.scale[v]), 0);
  }
}

// Proves a solution at the middle of every pixel of `block`, if the exposed variables are all pinned.
PA_FUNCTION bool prove_block(Work& w, const Picture& picture) {
  start_at_seed(w);
  for (int a = 0; a < picture.axes; ++a) {
    if (!w.pinned[a]) return false;
    w.range[a] = centers(picture.axis[a], w.block[a].lo, w.block[a].hi);
  }
  return find_invariant(w, 4, has_spare_equation(w)) && conditions_hold(w) && in_domain(w, w.image);
}

// A solution on an edge of a pixel or of the domain cannot be placed by intervals. But it is often exactly there: a
// species is extinct, or a branch is x = 0. So each variable that may be 0 or on an edge is pinned there, and the
// equations that then vanish need no variable. `image` holds the solution's enclosure.
PA_STAGE bool prove_on_edges(Work& w, const Picture& picture) {
  bool snapped = false;
  for (int v = 0; v < w.m.variables; ++v) {
    const Interval x = w.image[v], inner = w.m.inner[v];
    const double line = v < picture.axes ? edge(picture.axis[v], locate(picture.axis[v], x.hi)) : 0;
    const double at = rule::holds_zero(x) ? 0 : x.lo < inner.lo ? inner.lo : x.hi > inner.hi ? inner.hi : line;
    const bool snaps = !w.pinned[v] && x.lo <= at && at <= x.hi;
    w.pinned[v] |= snaps, snapped |= snaps;
    w.kept[v] = snaps ? point(at) : x;
    w.range[v] = w.pinned[v] ? w.kept[v] : inflated(x, 1);
  }
  return snapped && find_invariant(w, 3, true) && conditions_hold(w) && in_domain(w, w.image) &&
         in_one_pixel(w, picture);
}

// Proves the solution at the seed. It is left in `image`, and its pixel in `block`.
PA_FUNCTION bool prove_seed(Work& w, const Picture& picture) {
  start_at_seed(w);
  if (!find_invariant(w, 4, has_spare_equation(w))) {
    for (int v = 0; v < w.m.variables; ++v)
      w.image[v] = w.pinned[v] ? point(w.at[v]) : around(w.at[v], 1e-6 * w.scale[v]);
    return prove_on_edges(w, picture);
  }
  const bool holds = conditions_hold(w);
  if (picture.for_witness || !in_domain(w, w.image) || !in_one_pixel(w, picture)) {
    polish(w, has_spare_equation(w));
    copy(w, w.kept, w.image);
  }
  return (holds && in_domain(w, w.image) && in_one_pixel(w, picture)) || prove_on_edges(w, picture);
}

}  // namespace search
}  // namespace pa

#endif
