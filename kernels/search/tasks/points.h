// Proves one solution in each of many boxes, as tightly as rounding allows.
//
// A record is a box and then one interval. Its low end is the caller's label, and its high end counts the failed proofs
// in the box and those that it came from. A box that has been cut may give a solution for each part.
#ifndef PA_SEARCH_TASKS_POINTS_H
#define PA_SEARCH_TASKS_POINTS_H

#ifndef PA_SEARCH_PROVE_POINT_H
#include "../prove/point.h"
#endif
#ifndef PA_SEARCH_PROVE_ROOT_H
#include "../prove/root.h"
#endif
#ifndef PA_SEARCH_TASK_H
#include "../task.h"
#endif

namespace pa {
namespace search {

class PointsTask {
 public:
  struct Settings {};
  static constexpr bool kUsesPixels = false;
  static PA_FUNCTION int extra_length(const Settings&, const Canvas&) { return 1; }

  PA_FUNCTION PointsTask(Stages& stages, const Settings&, const Canvas&, Arena& arena)
      : s_(stages), m_(stages.ev.m), point_(stages.newton, stages.prover, {nullptr, 0}, arena) {
    arena.take(m_.variables, box_);
  }

  template <class Sink>
  PA_FUNCTION void step(const Interval* record, Sink& sink) {
    Interval tag = record[m_.variables];
    copy(m_, record, s_.ev.range);
    if (!begin_narrowing(s_.narrower)) return;
    copy(m_, s_.ev.range, box_);
    const bool has_seed = find_seed(point_, box_);
    if (has_seed) {
      choose_basis(point_);
      if (prove_seed(point_, true)) return sink.add(kFoundList, point_.solution, &tag);
      copy(m_, box_, s_.ev.range);
      if (!evaluate_and_propagate(s_.propagator)) return;
    }

    if (narrow(s_.narrower, light_effort(), [] { return kGoOn; }) == kNoSolution) return;
    copy(m_, s_.ev.range, box_);
    score_variables(s_.bisector);
    const int v = choose_variable(s_.bisector, box_, 1, [&](int u) { return width_by_range(m_, box_, u); });
    if (finds_near_solution(s_.newton, box_) && ++tag.hi >= kMostFailures) {
      for (int u = 0; u < m_.variables; ++u) box_[u] = point(s_.newton.at[u]);
      return sink.add(kGivenUpList, box_, &tag);
    }
    if (v < 0) return sink.add(kGivenUpList, box_, &tag);
    bisect(box_[v], divide_at(box_[v], kOffCenter), false, [&] { sink.add(kOpenList, box_, &tag); });
  }

 private:
  // A solution to rounding that so many boxes in a row could not prove is given up, as a point.
  static constexpr double kMostFailures = 3;

  Stages& s_;
  const Model& m_;
  PointProver point_;
  Interval* box_;  // as narrowing left it
};

}  // namespace search
}  // namespace pa

#endif
