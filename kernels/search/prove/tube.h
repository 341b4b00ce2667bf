// Settles a whole stretch of a curve at once.
//
// With one more variable than equations, elimination leaves each variable as offset + drift z +- blur, where z in
// [-1, 1] is the column of the variable that is left over. Every solution in the box lies in that tube, and if the box
// maps into itself there is one for each z. So where the tube lies within one pixel, that pixel is proven, and the
// pixels that it misses are off. Only where it passes a corner is anything left to do.
#ifndef PA_SEARCH_TUBE_H
#define PA_SEARCH_TUBE_H

#ifndef PA_SEARCH_PICTURE_H
#include "point.h"
#endif

namespace pa {
namespace search {

// After elimination: the variable that is left over, if the tube looks thin enough to be worth proving. Else -1.
PA_FUNCTION int tube_parameter(const Work& w, const Picture& picture) {
  if (w.m.equations + 1 != w.m.variables || !w.m.dense || picture.for_witness) return -1;
  int t = -1;
  for (int v = 0; v < w.m.variables; ++v) {
    if (w.place[v] < 0 && t >= 0) return -1;
    if (w.place[v] < 0) t = v;
  }
  if (t < 0 || !(w.radius[t] > 1e-11 * ::fabs(w.middle[t])) || !(nonlinearity(w) < 0.5)) return -1;
  // The tube leaves a doubt at about one corner for each square pixel of its area.
  double thickness = 0, length = 0;
  for (int a = 0; a < picture.axes; ++a) {
    const Axis& axis = picture.axis[a];
    const double pixel_radius = 0.5 * (place(axis, w.middle[a] + w.radius[a]) - place(axis, w.middle[a] - w.radius[a]));
    if (a == t) {
      length += pixel_radius;
      continue;
    }
    const double* row = line(w, w.place[a]);
    const double drift = ::fabs(row[-1 - w.place[t]]);
    thickness += pixel_radius * (sum_of_sizes(row, w.stride) - drift);
    length += pixel_radius * drift;
  }
  if (!(thickness < 0.25 && thickness * length < 2)) return -1;
  return t;
}

// Proves the tube through a box. The blur has room for the rounding of `walk`, so the solutions lie strictly inside.
PA_STAGE bool prove_tube(Work& w, const Interval* box, int t) {
  for (int v = 0; v < w.m.variables; ++v) {
    Interval expected = box[v];
    if (v != t) {
      const double* row = line(w, w.place[v]);
      const double spread = sum_of_sizes(row, w.stride);
      expected = joined(expected, unscaled(w, v, around(w.constant[w.place[v]], spread)));
    }
    w.pinned[v] = v == t, w.kept[v] = box[v];
    w.range[v] = v == t ? box[v] : inflated(expected, 0.05);
  }
  if (!find_invariant(w, 2) || !conditions_hold(w)) return false;
  for (int v = 0; v < w.m.variables; ++v) w.bound[v] = {-1, 1};
  for (int v = 0; v < w.m.variables; ++v) {
    Interval offset = point(w.middle[v]), drift = point(w.radius[v]);
    if (v != t) {
      const Interval rest = remainder(w, combine(w, w.place[v]), v, t);
      offset = unscaled(w, v, solved_for(w, rest, v));
      drift = w.radius[v] * solved_for(w, point(-w.combined[t]), v);
    }
    w.offset[v] = center(offset), w.drift[v] = center(drift);
    const double blur = reach(offset, w.offset[v]) + reach(drift, w.drift[v]);
    w.blur[v] = blur + error_of(blur + ::fabs(w.offset[v]) + ::fabs(w.drift[v]), 16);
    if (!is_finite(w.blur[v])) return false;
  }
  return true;
}

PA_FUNCTION Interval tube_over(const Work& w, int v, Interval z) {
  const double one = w.offset[v] + w.drift[v] * z.lo, other = w.offset[v] + w.drift[v] * z.hi;
  return {least(one, other) - w.blur[v], greatest(one, other) + w.blur[v]};
}

// Follows the tube from z = -1 to 1. For each axis, `block` is the run of pixels that the tube touches, which changes
// when its front reaches an edge or its back leaves one. Pixels -1 and `count` stand for all that is outside.
template <class Sink>
class Walk {
 public:
  PA_FUNCTION Walk(Work& w, const Picture& picture, const Interval* box, int t, Sink& sink)
      : w_(w), picture_(picture), box_(box), t_(t), sink_(sink), near_border_(!in_domain(w, w.image)) {}

  // Returns false, having pushed nothing, if no part of the tube lies within one pixel.
  PA_FUNCTION bool run() {
    for (int a = 0; a < picture_.axes; ++a) {
      const Interval start = tube_over(w_, a, point(-1));
      w_.block[a] = {index_of(a, start.lo), index_of(a, start.hi) + 1};
      w_.at[a] = time_of(a, true), w_.best[a] = time_of(a, false);
    }
    for (double z = -1; z < 1;) {
      double next = 1;
      int axis = -1;
      for (int a = 0; a < picture_.axes; ++a) {
        if (const double time = least(w_.at[a], w_.best[a]); time < next) next = time, axis = a;
      }
      next = greatest(next, z);
      visit({z, next});
      z = next;
      if (axis < 0) break;
      const bool front = w_.at[axis] <= w_.best[axis], rising = w_.drift[axis] > 0;
      (front == rising ? w_.block[axis].hi : w_.block[axis].lo) += rising ? 1 : -1;
      (front ? w_.at : w_.best)[axis] = time_of(axis, front);
      w_.spent += 25;
    }
    if (any_proven_) flush();
    return any_proven_;
  }

 private:
  PA_FUNCTION double index_of(int a, double x) const {
    const Axis& axis = picture_.axis[a];
    return x < edge(axis, 0) ? -1 : x > axis.high ? axis.count : locate(axis, x);
  }

  // When the front reaches its next edge, or the back leaves its pixel.
  PA_FUNCTION double time_of(int a, bool front) const {
    const bool upper = front == (w_.drift[a] > 0);
    const double index = upper ? w_.block[a].hi - !front : w_.block[a].lo + !front;
    if (w_.drift[a] == 0 || index < 0 || index > picture_.axis[a].count) return infinity();
    return (edge(picture_.axis[a], index) - (w_.offset[a] + (upper ? w_.blur[a] : -w_.blur[a]))) / w_.drift[a];
  }

  PA_FUNCTION bool has_solution_at(double z) const {
    if (!inside(tube_over(w_, t_, point(z)), box_[t_])) return false;
    for (int v = 0; near_border_ && v < w_.m.variables; ++v) {
      if (!inside(tube_over(w_, v, point(z)), w_.m.inner[v])) return false;
    }
    return true;
  }

  PA_FUNCTION void visit(Interval z) {
    const double count = pixel_count(picture_, w_.block);
    if (count == 1 && z.lo < z.hi && has_solution_at(0.5 * (z.lo + z.hi))) {
      sink_.prove(w_.block);
      // A single stretch over two pixels, between two proven ones, is over just those.
      if (!(any_proven_ && doubts_ == 1 && doubt_count_ == 2)) flush();
      doubts_ = 0, any_proven_ = true;
      return;
    }
    for (int a = 0; a < picture_.axes; ++a) w_.pending[a] = doubts_ ? joined(w_.pending[a], w_.block[a]) : w_.block[a];
    doubt_ = {doubts_++ ? doubt_.lo : z.lo, z.hi};
    doubt_count_ = count;
  }

  // What is in doubt stays open, as a small box.
  PA_FUNCTION void flush() {
    if (!doubts_) return;
    for (int a = 0; a < picture_.axes; ++a) {
      w_.pending[a] = common(w_.pending[a], w_.window[a]);
      if (!(w_.pending[a].lo < w_.pending[a].hi)) return;
    }
    for (int v = 0; v < w_.m.variables; ++v) {
      if (is_empty(w_.trial_box[v] = common(box_[v], tube_over(w_, v, doubt_)))) return;
    }
    sink_.push(w_.trial_box, w_.pending, 0);
  }

  Work& w_;
  const Picture& picture_;
  const Interval* box_;
  const int t_;
  Sink& sink_;
  const bool near_border_;
  bool any_proven_ = false;
  int doubts_ = 0;
  double doubt_count_ = 0;
  Interval doubt_ = {0, 0};
};

}  // namespace search
}  // namespace pa

#endif
