// Follows a proven tube through the pixels.
#ifndef PA_SEARCH_PROVE_RASTER_H
#define PA_SEARCH_PROVE_RASTER_H

#ifndef PA_SEARCH_CORE_ARENA_H
#include "../core/arena.h"
#endif
#ifndef PA_SEARCH_CORE_CANVAS_H
#include "../core/canvas.h"
#endif
#ifndef PA_SEARCH_CORE_MODEL_H
#include "../core/model.h"
#endif

namespace pa {
namespace search {

// A parameter that spans less than this share of its size has too few floats to tell the pixels apart.
constexpr double kShortestTube = 1e-11;
// In pixels. A thicker tube is seldom within one pixel, and it leaves about one corner open for each unit of its area.
constexpr double kMostTubeThickness = 0.25, kMostTubeArea = 2;

// The work of one change of the window that a tube touches, and of crossing an edge that no other is near.
constexpr int kWorkOfAnEvent = 25, kWorkOfACrossing = 20;

// Each variable is offset + slope z +- radius at every solution in some box, and there is a solution for each z in
// [-1, 1] at which the parameter is in that box.
struct TubeShape {
  PA_FUNCTION TubeShape(const Model& model, const Canvas& pixels, long long& work, Arena& arena)
      : m(model), canvas(pixels), spent(work) {
    arena.take(m.variables, offset, slope, radius, open_box);
    arena.take(canvas.axes, touched, open_window, front_time, back_time);
  }

  const Model& m;
  const Canvas canvas;
  long long& spent;

  double *offset, *slope, *radius;  // for each variable
  int parameter = -1;
  bool is_near_border = false;  // whether it may leave the domain

  // For `TubeRasterizer`.
  Interval* touched;                 // the window that the tube touches at the present z
  double *front_time, *back_time;    // for each axis: the z at which that next grows, and shrinks
  Interval *open_box, *open_window;  // of a stretch that proves no pixel
};

PA_FUNCTION Interval tube_over(const TubeShape& s, int v, Interval z) {
  const double one = s.offset[v] + s.slope[v] * z.lo, other = s.offset[v] + s.slope[v] * z.hi;
  return {least(one, other) - s.radius[v], greatest(one, other) + s.radius[v]};
}

// Follows a proven tube from z = -1 to 1. The window that it touches changes when its front reaches an edge or its back
// leaves one. Pixels -1 and `count` stand for all that is outside. It calls prove(window) for each pixel that it
// proves, and leave_open(box, window) for what it cannot settle.
template <class Prove, class LeaveOpen>
class TubeRasterizer {
 public:
  PA_FUNCTION TubeRasterizer(TubeShape& tube, const Interval* box, const Interval* window, Prove prove,
                             LeaveOpen leave_open)
      : s_(tube), canvas_(tube.canvas), box_(box), window_(window), prove_(prove), leave_open_(leave_open) {}

  // Returns false, having called neither, if no part of the tube lies within one pixel.
  PA_FUNCTION bool run() {
    for (int a = 0; a < canvas_.axes; ++a) {
      const Interval start = tube_over(s_, a, point(-1));
      s_.touched[a] = {index_of(a, start.lo), index_of(a, start.hi) + 1};
      s_.front_time[a] = time_of(a, true), s_.back_time[a] = time_of(a, false);
    }
    has_solution_throughout_ = has_solution_at(-kNearTheEnd) && has_solution_at(kNearTheEnd);
    for (double z = -1; z < 1;) {
      int axis;
      double next = greatest(next_event(axis), z);
      if (visit({z, next}) && cross_single_edges()) next = next_event(axis);
      z = next;
      if (axis < 0) break;
      const bool front = s_.front_time[axis] <= s_.back_time[axis], rising = s_.slope[axis] > 0;
      (front == rising ? s_.touched[axis].hi : s_.touched[axis].lo) += rising ? 1 : -1;
      (front ? s_.front_time : s_.back_time)[axis] = time_of(axis, front);
      s_.spent += kWorkOfAnEvent;
    }
    if (any_proven_) flush();
    return any_proven_;
  }

 private:
  // At its very ends a tube's parameter is outside its box, by rounding.
  static constexpr double kNearTheEnd = 0.9999;

  // When the window next changes, and on which axis. If it never does, these are 1 and -1.
  PA_FUNCTION double next_event(int& axis) const {
    double next = 1;
    axis = -1;
    for (int a = 0; a < canvas_.axes; ++a) {
      if (const double time = least(s_.front_time[a], s_.back_time[a]); time < next) next = time, axis = a;
    }
    return next;
  }

  // From a proven pixel, moves on to each next one that the tube enters whole before its front meets another edge.
  // That is nearly every pixel, and nothing stays open between two such. Returns whether it moved.
  PA_FUNCTION bool cross_single_edges() {
    for (bool has_moved = false;; has_moved = true) {
      int a = 0;
      double other_front = 1;
      for (int b = 1; b < canvas_.axes; ++b) {
        other_front = least(other_front, greatest(s_.front_time[a], s_.front_time[b]));
        a = s_.front_time[b] < s_.front_time[a] ? b : a;
      }
      if (!canvas_.axes || !(s_.back_time[a] < other_front)) return has_moved;
      const double entered = s_.back_time[a], step = s_.slope[a] > 0 ? 1 : -1;
      const double pixel = s_.touched[a].lo + step;
      if (pixel < 0 || pixel >= canvas_.axis[a].count) return has_moved;
      const double far_edge = edge(canvas_.axis[a], step > 0 ? pixel + 1 : pixel);
      const double front = time_at(a, far_edge, step), left = least(front, other_front);
      if (!(entered < left && has_solution_at(0.5 * (entered + left)))) return has_moved;
      s_.touched[a] = {pixel, pixel + 1};
      s_.front_time[a] = front, s_.back_time[a] = time_at(a, far_edge, -step);
      prove_(s_.touched);
      s_.spent += kWorkOfACrossing;
    }
  }

  // When the tube's upper side (1) or its lower side (-1) is at x.
  PA_FUNCTION double time_at(int a, double x, double side) const {
    return (x - (s_.offset[a] + side * s_.radius[a])) / s_.slope[a];
  }

  PA_FUNCTION double index_of(int a, double x) const {
    const Axis& axis = canvas_.axis[a];
    return x < edge(axis, 0) ? -1 : x > axis.high ? axis.count : locate(axis, x);
  }

  // When the front reaches its next edge, or the back leaves its pixel.
  PA_FUNCTION double time_of(int a, bool front) const {
    const bool upper = front == (s_.slope[a] > 0);
    const double index = upper ? s_.touched[a].hi - !front : s_.touched[a].lo + !front;
    if (s_.slope[a] == 0 || index < 0 || index > canvas_.axis[a].count) return infinity();
    return time_at(a, edge(canvas_.axis[a], index), upper ? 1 : -1);
  }

  // Each bound of the tube is monotone in z, rounding included, so what holds at two values holds between them.
  PA_FUNCTION bool has_solution_at(double z) const {
    if (has_solution_throughout_ && ::fabs(z) <= kNearTheEnd) return true;
    if (!inside(tube_over(s_, s_.parameter, point(z)), box_[s_.parameter])) return false;
    for (int v = 0; s_.is_near_border && v < s_.m.variables; ++v) {
      if (!inside(tube_over(s_, v, point(z)), s_.m.inner[v])) return false;
    }
    return true;
  }

  // Returns whether the stretch proves a pixel.
  PA_FUNCTION bool visit(Interval z) {
    const double count = pixel_count(canvas_, s_.touched);
    if (count == 1 && z.lo < z.hi && has_solution_at(0.5 * (z.lo + z.hi))) {
      prove_(s_.touched);
      // A single stretch over two pixels, between two proven ones, is over just those.
      if (!(any_proven_ && open_stretches_ == 1 && open_pixels_ == 2)) flush();
      open_stretches_ = 0, any_proven_ = true;
      return true;
    }
    for (int a = 0; a < canvas_.axes; ++a)
      s_.open_window[a] = open_stretches_ ? joined(s_.open_window[a], s_.touched[a]) : s_.touched[a];
    open_z_ = {open_stretches_++ ? open_z_.lo : z.lo, z.hi};
    open_pixels_ = count;
    return false;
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

  TubeShape& s_;
  const Canvas canvas_;
  const Interval *box_, *window_;
  Prove prove_;
  LeaveOpen leave_open_;
  bool any_proven_ = false, has_solution_throughout_ = false;
  // Since the last proven pixel: how many stretches there were, the pixels of the latest, and the z of them all.
  int open_stretches_ = 0;
  double open_pixels_ = 0;
  Interval open_z_ = {0, 0};
};

}  // namespace search
}  // namespace pa

#endif
