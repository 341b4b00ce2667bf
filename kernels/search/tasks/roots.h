// Finds every root in a box. A record is a box, and then any labels of the caller's, which all that comes of it keeps.
//
// Each root adds two records to the found list: a box, and a region around it. The equations have exactly one solution
// in the region, and it lies in the box.
#ifndef PA_SEARCH_TASKS_ROOTS_H
#define PA_SEARCH_TASKS_ROOTS_H

#ifndef PA_SEARCH_CONTRACT_ASYMPTOTIC_H
#include "../contract/asymptotic.h"
#endif
#ifndef PA_SEARCH_PROVE_ROOT_H
#include "../prove/root.h"
#endif
#ifndef PA_SEARCH_TASK_H
#include "../task.h"
#endif

namespace pa {
namespace search {

class RootsTask {
 public:
  struct Settings {
    // A box that is smaller than this, relative to its place, is given up if it holds a solution or a pole that cannot
    // be proven: it is a multiple root, or one of very many along a curve.
    double coarse;
    double labels;  // how many intervals follow a box
  };
  static constexpr bool kUsesPixels = false;
  static PA_FUNCTION int extra_length(const Settings& settings, const Canvas&) {
    return static_cast<int>(settings.labels);
  }

  PA_FUNCTION RootsTask(Stages& stages, const Settings& settings, const Canvas&, Arena& arena)
      : s_(stages),
        m_(stages.ev.m),
        coarse_(settings.coarse),
        asymptotics_(stages.ev, arena),
        root_(stages.prover, arena) {
    arena.take(m_.variables, box_);
  }

  template <class Sink>
  PA_FUNCTION void step(const Interval* record, Sink& sink) {
    const Interval* const labels = record + m_.variables;
    copy(m_, record, s_.ev.range);
    if (!begin_narrowing(s_.narrower) || fails_asymptotically(asymptotics_)) return;
    const Narrowed narrowed = narrow(s_.narrower, full_effort(), [&] {
      return nonlinearity(s_.relaxation) < kNearlyLinear || is_small(m_, s_.ev.range, kTinyBox) ? kFinishCheaply
                                                                                                : kGoOn;
    });
    if (narrowed == kNoSolution) return;
    copy(m_, s_.ev.range, box_);
    const bool is_irregular = s_.ev.irregular, has_overflowed = overflows();
    score_variables(s_.bisector);
    const int v = choose_variable(s_.bisector, box_, kWeightOfWidth, [&](int u) { return width_by_size(m_, box_, u); });

    // A box that narrowing has pushed to the end of the floats may now fail by its leading terms.
    if ((v < 0 || has_overflowed) && fails_asymptotically(asymptotics_)) return;

    // Narrowing stalls at the size of the root's own box, which rounding or a constant that is an interval may widen.
    const bool may_be_a_root =
        narrowed == kReadyForProof || v < 0 || m_.has_wide_constants || is_small(m_, box_, kSmallBox);
    if (may_be_a_root && prove_root(root_, box_)) {
      sink.add(kFoundList, root_.solution, labels), sink.add(kFoundList, root_.region, labels);
    } else if (v < 0 || has_overflowed || (is_irregular && is_small(m_, box_, kFinerAtPoles * coarse_)) ||
               has_unprovable_solution()) {
      sink.add(kGivenUpList, box_, labels);
    } else {
      bisect_for_roots(box_[v], [&] { sink.add(kOpenList, box_, labels); });
    }
  }

 private:
  // With so little curvature, or in so tiny a box, Newton's method has converged if it ever will.
  static constexpr double kNearlyLinear = 1e-3, kTinyBox = 1e-9;
  // A box this small that narrowing has not emptied is likely enough to hold a root to repay a proof.
  static constexpr double kSmallBox = 1e-5;
  // A pole is followed this much further than a solution, so that a root beside it is still told apart.
  static constexpr double kFinerAtPoles = 1e-3;
  // The scores count for more than the widths, since no side has to become narrow for its own sake.
  static constexpr double kWeightOfWidth = 0.25;
  // A side whose ends differ by more than this factor may have a near part that does not overflow.
  static constexpr double kWideFarSide = 4;

  // After `linearize`: whether the box is so far out that an equation's terms are too large for floats. In one
  // variable, a wide box within a finite range is still worth cutting.
  PA_FUNCTION bool overflows() const {
    const bool may_cut = m_.variables == 1 && size(m_.outer[0]) < kEndOfFloats;
    bool is_far = false, is_unusable = false;
    for (int v = 0; v < m_.variables; ++v) {
      const Interval sizes = rule::magnitude(box_[v]);
      is_far |= sizes.lo > kHugeFactor && !(may_cut && sizes.hi > kWideFarSide * sizes.lo);
    }
    for (int i = 0; i < m_.equations; ++i) is_unusable |= !s_.relaxation.system.row[i].usable;
    return is_far && is_unusable;
  }

  PA_FUNCTION bool has_unprovable_solution() {
    return is_small(m_, box_, coarse_) && finds_near_solution(s_.newton, box_) && !prove_root_at(root_, s_.newton.at);
  }

  Stages& s_;
  const Model& m_;
  const double coarse_;
  Asymptotics asymptotics_;
  RootProver root_;
  Interval* box_;  // as narrowing left it. The proofs use the evaluator's for their own
};

}  // namespace search
}  // namespace pa

#endif
