// Runs Newton's method from a point, and proves the root where it ends. A record is a box, whose low corner is the
// point. A root is two records of the found list, as in roots.h.
#ifndef PA_SEARCH_TASKS_PROBE_H
#define PA_SEARCH_TASKS_PROBE_H

#ifndef PA_SEARCH_PROVE_ROOT_H
#include "../prove/root.h"
#endif
#ifndef PA_SEARCH_TASK_H
#include "../task.h"
#endif

namespace pa {
namespace search {

class ProbeTask {
 public:
  struct Settings {};
  static constexpr bool kUsesPixels = false;
  static PA_FUNCTION int extra_length(const Settings&, const Canvas&) { return 0; }

  PA_FUNCTION ProbeTask(Stages& stages, const Settings&, const Canvas&, Arena& arena)
      : m_(stages.ev.m), newton_(stages.newton), root_(stages.prover, arena) {}

  template <class Sink>
  PA_FUNCTION void step(const Interval* record, Sink& sink) {
    for (int v = 0; v < m_.variables; ++v) {
      newton_.limits[v] = m_.outer[v], newton_.at[v] = record[v].lo;
      newton_.scale[v] = least(width(m_.outer[v]), ::fabs(newton_.at[v]) + 1) + kFloor;
    }
    if (converge(newton_, kTolerance, kPatience) && prove_root_at(root_, newton_.at)) {
      sink.add(kFoundList, root_.solution), sink.add(kFoundList, root_.region);
    }
  }

 private:
  // Near enough for the proof, which tightens the root itself.
  static constexpr double kTolerance = 1e-9;
  // From a random point, Newton's method may wander for long before it converges.
  static constexpr int kPatience = 15;

  const Model& m_;
  Newton& newton_;
  RootProver root_;
};

}  // namespace search
}  // namespace pa

#endif
