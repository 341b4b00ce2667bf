// Settles the pixels where the conditions hold for every value of the variables that have no axis, the parameters.
// There is no equation. A record is as in pixels.h, and its parameters' sides are never used.
//
// One value of the parameters at which the conditions fail rules a box out. A point is a solution once the parameters'
// ranges are covered by parts on each of which the conditions hold.
#ifndef PA_SEARCH_TASKS_FOR_ALL_H
#define PA_SEARCH_TASKS_FOR_ALL_H

#ifndef PA_SEARCH_TASK_H
#include "../task.h"
#endif

namespace pa {
namespace search {

class ForAllTask {
 public:
  struct Settings {};
  static constexpr bool kUsesPixels = true;
  static PA_FUNCTION int extra_length(const Settings&, const Canvas& canvas) { return canvas.axes + 1; }

  PA_FUNCTION ForAllTask(Stages& stages, const Settings&, const Canvas& canvas, Arena& arena)
      : s_(stages), m_(stages.ev.m), canvas_(canvas), axes_(canvas.axes), parameters_(m_.variables - axes_) {
    arena.take(m_.variables, box_, trial_, counterexample_);
    arena.take(axes_ + 1, window_, pixel_);
    arena.take(1LL * kPartsAtAPoint * parameters_, parts_);
  }

  template <class Sink>
  PA_FUNCTION void step(const Interval* record, Sink& sink) {
    copy(m_, record, box_);
    for (int a = 0; a <= axes_; ++a) window_[a] = record[m_.variables + a];
    if (!sink.pixels.trim(window_) || !fit_box()) return;
    for (int a = 0; a < axes_; ++a) trial_[a] = point(clamped(center(box_[a]), m_.inner[a]));
    const Truth truth = judge(kPartsAtAPoint, true);
    if (truth == kBoxFails || (truth == kFails && !fit_window(canvas_, box_, window_))) return;
    if (truth == kHolds) {
      if (in_one_pixel(canvas_, trial_, pixel_)) sink.pixels.prove(pixel_);
      for (int a = 0; a < axes_; ++a) trial_[a] = centers(canvas_.axis[a], window_[a].lo, window_[a].hi);
      if (longest_axis(canvas_, window_) >= 0 && judge(kPartsOnABlock, false) == kHolds)
        return sink.pixels.prove(window_);
      if (!sink.pixels.trim(window_)) return;
    }
    cut(sink, truth == kUnknown ? kFinestInDoubt : kFinest);
  }

 private:
  enum Truth { kBoxFails, kFails, kUnknown, kHolds };
  // The most parts that the parameters' ranges are cut into. A block that needs more is cheaper to cut itself.
  static constexpr int kPartsAtAPoint = 1024, kPartsOnABlock = 96;
  // A counterexample may fail only just, and rule out little of the box. So up to this many are tried.
  static constexpr int kMostCounterexamples = 12;
  // A pixel is given up once a box of this share of its sides is undecided, or a larger one if not even its middle is.
  static constexpr double kFinest = 1.0 / 50, kFinestInDoubt = 0.6;

  PA_FUNCTION Interval span_of(int a) const {
    return {edge(canvas_.axis[a], window_[a].lo), edge(canvas_.axis[a], window_[a].hi)};
  }

  PA_FUNCTION bool fit_box() {
    for (int a = 0; a < axes_; ++a) {
      if (is_empty(box_[a] = common(box_[a], span_of(a)))) return false;
    }
    return true;
  }

  // Whether the conditions may hold in the box at the `counterexample_`. It leaves that part of it in the evaluator.
  PA_FUNCTION bool may_hold(const Interval* box) {
    for (int v = 0; v < m_.variables; ++v) s_.ev.range[v] = v < axes_ ? box[v] : counterexample_[v];
    return evaluate_and_propagate(s_.propagator) && linearize(s_.relaxation);
  }

  // After `linearize`: moves the counterexample to the corner of a part that is worst for a row that may fail.
  PA_FUNCTION void move_to_worst_corner(const Interval* part, int turn) {
    for (int at = 0; at < m_.linear_rows; ++at) {
      const int i = (at + turn) % m_.linear_rows;
      const Row& row = m_.row[i];
      const Interval range = s_.relaxation.widths[i].range;
      if (inside(range, row.inner)) continue;
      const double sign = range.hi - row.inner.hi > row.inner.lo - range.lo ? 1 : -1;
      for (int e = row.first_entry; e < row.first_entry + row.entry_count; ++e) {
        const int v = m_.entry_column[e];
        const double slope = sign * s_.relaxation.system.entry[e];
        if (v >= axes_ && v < m_.variables && ::fabs(slope) > 0)
          counterexample_[v] = point(slope > 0 ? part[v - axes_].hi : part[v - axes_].lo);
      }
      break;
    }
  }

  // The ends of a range may be rounded, and only a value that is certainly in it counts.
  PA_FUNCTION bool fails_at_counterexample() {
    for (int v = axes_; v < m_.variables; ++v) {
      counterexample_[v] = point(clamped(counterexample_[v].lo, common(m_.inner[v], Interval{-kLargest, kLargest})));
      if (is_empty(m_.inner[v])) counterexample_[v] = m_.outer[v];
    }
    return !may_hold(trial_);
  }

  // After `linearize`.
  PA_FUNCTION int parameter_to_cut() {
    score_variables(s_.bisector);
    const Interval* const box = s_.ev.range;
    const int v =
        choose_variable(s_.bisector, box, 1, [&](int u) { return u < axes_ ? 0 : width_by_range(m_, box, u); });
    return v < axes_ ? -1 : v - axes_;
  }

  // Whether the conditions hold on `trial_` for all the parameters' values. It goes breadth first, so that
  // counterexamples are found early, and narrows `box_` by each.
  PA_FUNCTION Truth judge(int most_parts, bool seeks_counterexample) {
    Truth truth = kHolds;
    int failures = 0;
    for (int p = 0; p < parameters_; ++p) parts_[p] = m_.outer[axes_ + p];
    for (int next = 0, count = 1; next < count; ++next) {
      Interval* const part = parts_ + next * parameters_;
      for (int v = 0; v < m_.variables; ++v) s_.ev.range[v] = v < axes_ ? trial_[v] : part[v - axes_];
      evaluate(s_.ev, m_.own_nodes);
      linearize(s_.relaxation);
      if (conditions_hold(s_.prover)) continue;
      const int p = count + 2 <= most_parts ? parameter_to_cut() : -1;
      for (int turn = 0; turn < 2 * seeks_counterexample; ++turn) {
        for (int v = axes_; v < m_.variables; ++v) counterexample_[v] = point(divide_at(part[v - axes_], 0.5));
        if (turn == 0) move_to_worst_corner(part, next);
        if (!fails_at_counterexample()) continue;
        if (!may_hold(box_)) return kBoxFails;
        for (int a = 0; a < axes_; ++a) box_[a] = s_.ev.range[a];
        if (++failures == kMostCounterexamples) return kFails;
      }
      if (p < 0 && !seeks_counterexample) return kUnknown;
      if (p < 0) {
        truth = kUnknown;
        continue;
      }
      bisect(part[p], divide_at(part[p], 0.5), false, [&] {
        for (int q = 0; q < parameters_; ++q) parts_[count * parameters_ + q] = part[q];
        ++count;
      });
    }
    return failures ? kFails : truth;
  }

  // Between pixels, and then within the one that is left.
  template <class Sink>
  PA_FUNCTION void cut(Sink& sink, double finest) {
    const auto push = [&] { sink.add(kOpenList, box_, window_); };
    if (const int a = longest_axis(canvas_, window_); a >= 0)
      return bisect(window_[a], ::floor(center(window_[a])), false, push);
    int widest = -1;
    for (int a = 0; a < axes_; ++a) {
      const double share = width(box_[a]) / width(span_of(a));
      if (share > finest && can_cut(box_[a])) widest = a, finest = share;
    }
    if (widest < 0) return sink.pixels.give_up(window_);
    bisect(box_[widest], center(box_[widest]), false, push);
  }

  Stages& s_;
  const Model& m_;
  const Canvas canvas_;
  const int axes_, parameters_;
  Interval *box_, *window_, *pixel_;
  Interval* trial_;           // the sides of the axes that are being judged
  Interval* counterexample_;  // for each variable, though only the parameters' entries are used
  Interval* parts_;           // a queue of boxes of the parameters
};

}  // namespace search
}  // namespace pa

#endif
