// Settles a whole stretch of a curve at once, with a parallelotope around it.
//
// With one more variable than equations, elimination leaves each variable as offset + slope z +- radius, where z in
// [-1, 1] is the column of the variable that is left over. Every solution in the box lies in that tube, and if the box
// maps into itself there is one for each z. So where the tube lies within one pixel, that pixel is proven, and the
// pixels that it misses are off. Only where it passes a corner is anything left to do.
#ifndef PA_SEARCH_PROVE_TUBE_H
#define PA_SEARCH_PROVE_TUBE_H

#ifndef PA_SEARCH_CORE_CANVAS_H
#include "../core/canvas.h"
#endif
#ifndef PA_SEARCH_PROVE_EXISTENCE_H
#include "existence.h"
#endif

namespace pa {
namespace search {

// A parameter that spans less than this share of its size has too few floats to tell the pixels apart.
constexpr double kShortestTube = 1e-11;
// With more curvature than this in some row, the box would hardly map into itself.
constexpr double kMostTubeNonlinearity = 0.5;
// In pixels. A thicker tube is seldom within one pixel, and it leaves about one corner open for each unit of its area.
constexpr double kMostTubeThickness = 0.25, kMostTubeArea = 2;
// The tableau predicts the image well, so its box needs little room and few attempts.
constexpr double kRoomAroundTube = 0.05;
constexpr int kTubeInflations = 2;
// More than the operations that `TubeRasterizer` rounds between the tube and an edge.
constexpr int kRasterRoundings = 16;

struct Tube {
  PA_FUNCTION Tube(Prover& used, const Canvas& pixels, Arena& arena)
      : m(used.m), ev(used.ev), prover(used), canvas(pixels) {
    arena.take(m.variables, offset, slope, radius, open_box);
    arena.take(canvas.axes, touched, open_window, front_time, back_time);
  }

  const Model& m;
  Evaluator& ev;
  Prover& prover;
  const Canvas canvas;

  // The results of `prove_tube`.
  double *offset, *slope, *radius;  // for each variable
  int parameter = -1;
  bool is_near_border = false;  // whether it may leave the domain

  // For `TubeRasterizer`.
  Interval* touched;                 // the window that the tube touches at the present z
  double *front_time, *back_time;    // for each axis: the z at which that next grows, and shrinks
  Interval *open_box, *open_window;  // of a stretch that proves no pixel
};

// After `eliminate_and_narrow`: the variable that is left over, if the tube looks thin enough to be worth proving.
// Else -1.
PA_FUNCTION int tube_parameter(const Tube& s) {
  if (s.m.equations + 1 != s.m.variables || !s.m.dense) return -1;
  const Tableau& tableau = s.prover.tableau;
  const double *middle = s.prover.relaxation.middle, *radius = s.prover.relaxation.radius;
  int t = -1;
  for (int v = 0; v < s.m.variables; ++v) {
    if (tableau.place[v] < 0 && t >= 0) return -1;
    if (tableau.place[v] < 0) t = v;
  }
  if (t < 0 || !(radius[t] > kShortestTube * ::fabs(middle[t]))) return -1;
  if (!(nonlinearity(s.prover.relaxation) < kMostTubeNonlinearity)) return -1;
  double thickness = 0, length = 0;
  for (int a = 0; a < s.canvas.axes; ++a) {
    const Axis& axis = s.canvas.axis[a];
    const double pixel_radius = 0.5 * (place(axis, middle[a] + radius[a]) - place(axis, middle[a] - radius[a]));
    if (a == t) {
      length += pixel_radius;
      continue;
    }
    const double* row = row_of(tableau, tableau.place[a]);
    const double slope = ::fabs(row[-1 - tableau.place[t]]);
    thickness += pixel_radius * (sum_of_sizes(row, tableau.stride) - slope);
    length += pixel_radius * slope;
  }
  return thickness < kMostTubeThickness && thickness * length < kMostTubeArea ? t : -1;
}

// After `tube_parameter` has given t: proves the tube through a box. The solutions lie strictly inside it.
PA_STAGE bool prove_tube(Tube& s, const Interval* box, int t) {
  Tableau& tableau = s.prover.tableau;
  const Relaxation& relaxation = s.prover.relaxation;
  for (int v = 0; v < s.m.variables; ++v) {
    Interval expected = box[v];
    if (v != t) {
      const double spread = sum_of_sizes(row_of(tableau, tableau.place[v]), tableau.stride);
      expected = joined(expected, unscaled(relaxation, v, around(tableau.constant[tableau.place[v]], spread)));
    }
    s.prover.pinned[v] = v == t;
    s.ev.range[v] = v == t ? box[v] : inflated(expected, kRoomAroundTube);
  }
  if (!find_invariant(s.prover, box, kTubeInflations) || !conditions_hold(s.prover)) return false;
  for (int v = 0; v < s.m.variables; ++v) {
    Interval offset = point(relaxation.middle[v]), slope = point(relaxation.radius[v]);
    if (v != t) {
      const Interval rest = less_columns(tableau, combine(tableau, tableau.place[v]), v, t);
      offset = unscaled(relaxation, v, solved_for(tableau, rest, v));
      slope = relaxation.radius[v] * solved_for(tableau, point(-tableau.combined[t]), v);
    }
    s.offset[v] = center(offset), s.slope[v] = center(slope);
    const double radius = reach(offset, s.offset[v]) + reach(slope, s.slope[v]);
    s.radius[v] = radius + error_of(radius + ::fabs(s.offset[v]) + ::fabs(s.slope[v]), kRasterRoundings);
    if (!is_finite(s.radius[v])) return false;
  }
  s.parameter = t, s.is_near_border = !in_domain(s.m, s.prover.image);
  return true;
}

PA_FUNCTION Interval tube_over(const Tube& s, int v, Interval z) {
  const double one = s.offset[v] + s.slope[v] * z.lo, other = s.offset[v] + s.slope[v] * z.hi;
  return {least(one, other) - s.radius[v], greatest(one, other) + s.radius[v]};
}

// Follows a proven tube from z = -1 to 1. The window that it touches changes when its front reaches an edge or its back
// leaves one. Pixels -1 and `count` stand for all that is outside. It calls prove(window) for each pixel that it
// proves, and leave_open(box, window) for what it cannot settle.
template <class Prove, class LeaveOpen>
class TubeRasterizer {
 public:
  PA_FUNCTION TubeRasterizer(Tube& tube, const Interval* box, const Interval* window, Prove prove, LeaveOpen leave_open)
      : s_(tube), canvas_(tube.canvas), box_(box), window_(window), prove_(prove), leave_open_(leave_open) {}

  // Returns false, having called neither, if no part of the tube lies within one pixel.
  PA_FUNCTION bool run() {
    for (int a = 0; a < canvas_.axes; ++a) {
      const Interval start = tube_over(s_, a, point(-1));
      s_.touched[a] = {index_of(a, start.lo), index_of(a, start.hi) + 1};
      s_.front_time[a] = time_of(a, true), s_.back_time[a] = time_of(a, false);
    }
    for (double z = -1; z < 1;) {
      double next = 1;
      int axis = -1;
      for (int a = 0; a < canvas_.axes; ++a) {
        if (const double time = least(s_.front_time[a], s_.back_time[a]); time < next) next = time, axis = a;
      }
      next = greatest(next, z);
      visit({z, next});
      z = next;
      if (axis < 0) break;
      const bool front = s_.front_time[axis] <= s_.back_time[axis], rising = s_.slope[axis] > 0;
      (front == rising ? s_.touched[axis].hi : s_.touched[axis].lo) += rising ? 1 : -1;
      (front ? s_.front_time : s_.back_time)[axis] = time_of(axis, front);
      s_.ev.spent += 25;
    }
    if (any_proven_) flush();
    return any_proven_;
  }

 private:
  PA_FUNCTION double index_of(int a, double x) const {
    const Axis& axis = canvas_.axis[a];
    return x < edge(axis, 0) ? -1 : x > axis.high ? axis.count : locate(axis, x);
  }

  // When the front reaches its next edge, or the back leaves its pixel.
  PA_FUNCTION double time_of(int a, bool front) const {
    const bool upper = front == (s_.slope[a] > 0);
    const double index = upper ? s_.touched[a].hi - !front : s_.touched[a].lo + !front;
    if (s_.slope[a] == 0 || index < 0 || index > canvas_.axis[a].count) return infinity();
    return (edge(canvas_.axis[a], index) - (s_.offset[a] + (upper ? s_.radius[a] : -s_.radius[a]))) / s_.slope[a];
  }

  PA_FUNCTION bool has_solution_at(double z) const {
    if (!inside(tube_over(s_, s_.parameter, point(z)), box_[s_.parameter])) return false;
    for (int v = 0; s_.is_near_border && v < s_.m.variables; ++v) {
      if (!inside(tube_over(s_, v, point(z)), s_.m.inner[v])) return false;
    }
    return true;
  }

  PA_FUNCTION void visit(Interval z) {
    const double count = pixel_count(canvas_, s_.touched);
    if (count == 1 && z.lo < z.hi && has_solution_at(0.5 * (z.lo + z.hi))) {
      prove_(s_.touched);
      // A single stretch over two pixels, between two proven ones, is over just those.
      if (!(any_proven_ && open_stretches_ == 1 && open_pixels_ == 2)) flush();
      open_stretches_ = 0, any_proven_ = true;
      return;
    }
    for (int a = 0; a < canvas_.axes; ++a)
      s_.open_window[a] = open_stretches_ ? joined(s_.open_window[a], s_.touched[a]) : s_.touched[a];
    open_z_ = {open_stretches_++ ? open_z_.lo : z.lo, z.hi};
    open_pixels_ = count;
  }

  // What proves no pixel stays open, as a small box.
  PA_FUNCTION void flush() {
    if (!open_stretches_) return;
    for (int a = 0; a < canvas_.axes; ++a) {
      s_.open_window[a] = common(s_.open_window[a], window_[a]);
      if (!(s_.open_window[a].lo < s_.open_window[a].hi)) return;
    }
    for (int v = 0; v < s_.m.variables; ++v) {
      if (is_empty(s_.open_box[v] = common(box_[v], tube_over(s_, v, open_z_)))) return;
    }
    leave_open_(s_.open_box, s_.open_window);
  }

  Tube& s_;
  const Canvas canvas_;
  const Interval *box_, *window_;
  Prove prove_;
  LeaveOpen leave_open_;
  bool any_proven_ = false;
  // Since the last proven pixel: how many stretches there were, the pixels of the latest, and the z of them all.
  int open_stretches_ = 0;
  double open_pixels_ = 0;
  Interval open_z_ = {0, 0};
};

}  // namespace search
}  // namespace pa

#endif
