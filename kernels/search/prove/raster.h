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
      s_.spent += 25;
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

  TubeShape& s_;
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
