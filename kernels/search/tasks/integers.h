// Lists the values that the whole variables may have at a solution. A record is a box. In a found one each of those
// variables has one value, and the other sides hold every solution with these values.
#ifndef PA_SEARCH_TASKS_INTEGERS_H
#define PA_SEARCH_TASKS_INTEGERS_H

#ifndef PA_SEARCH_CONTRACT_WHOLE_H
#include "../contract/whole.h"
#endif
#ifndef PA_SEARCH_TASK_H
#include "../task.h"
#endif

namespace pa {
namespace search {

class IntegersTask {
 public:
  struct Settings {
    double integers;  // how many of the first variables are whole
  };
  static constexpr bool kUsesPixels = false;
  static PA_FUNCTION int extra_length(const Settings&, const Canvas&) { return 0; }

  PA_FUNCTION IntegersTask(Stages& stages, const Settings& settings, const Canvas&, Arena&)
      : s_(stages), integers_(static_cast<int>(settings.integers)) {}

  template <class Sink>
  PA_FUNCTION void step(const Interval* record, Sink& sink) {
    Interval* const box = s_.ev.range;
    copy(s_.ev.m, record, box);
    if (!evaluate_and_propagate(s_.propagator) || !round_and_propagate(s_.propagator, integers_)) return;
    if (!eliminate_and_narrow(s_.narrower.gauss_seidel) || !round_and_propagate(s_.propagator, integers_)) return;
    int widest = -1;
    bool is_fixed = true;
    for (int v = 0; v < integers_; ++v) {
      is_fixed = is_fixed && box[v].lo == box[v].hi;
      if (can_cut_whole(box[v]) && (widest < 0 || width(box[v]) > width(box[widest]))) widest = v;
    }
    if (widest < 0) return sink.add(is_fixed ? kFoundList : kGivenUpList, box);
    const double cut = divide_at(box[widest], 0.5);
    bisect_whole(box[widest], cut, cut > 0, [&] { sink.add(kOpenList, box); });
  }

 private:
  Stages& s_;
  const int integers_;
};

}  // namespace search
}  // namespace pa

#endif
