// Variables that take whole numbers only. A task that has them is told how many, and they come first.
#ifndef PA_SEARCH_CONTRACT_WHOLE_H
#define PA_SEARCH_CONTRACT_WHOLE_H

#ifndef PA_SEARCH_CONTRACT_PROPAGATE_H
#include "propagate.h"
#endif
#ifndef PA_SEARCH_CORE_CUT_H
#include "../core/cut.h"
#endif

namespace pa {
namespace search {

// Rounding and propagation take turns at most this often, since along a line they could creep on for long.
constexpr int kMostRoundings = 8;

// Rounds the sides inward, and propagates. Returns false if the box has no solution.
PA_STAGE bool round_and_propagate(Propagator& s, int integers) {
  for (int turn = 0;; ++turn) {
    bool changed = false;
    for (int v = 0; v < integers; ++v) {
      const Interval x = s.ev.range[v], rounded = {::ceil(x.lo), ::floor(x.hi)};
      changed |= !inside(x, rounded);
      if (!restrict_to(s, v, rounded)) return false;
    }
    if (turn == kMostRoundings || (turn && !changed)) return true;
    if (!propagate(s)) return false;
  }
}

// From here on, not every whole number is a float.
constexpr double kLargestWhole = 0x1p52;

PA_FUNCTION bool can_cut_whole(Interval x) { return size(x) < kLargestWhole ? x.lo < x.hi : can_cut(x); }

// As `bisect`, between the whole number at or below `cut` and the next.
template <class Push>
PA_FUNCTION void bisect_whole(Interval& side, double cut, bool lower_last, Push push) {
  const double last = clamped(::floor(cut), {side.lo, side.hi - 1});
  const Interval parts[2] = {{side.lo, last}, {last + (::fabs(last) < kLargestWhole), side.hi}};
  for (int turn = 0; turn < 2; ++turn) side = parts[turn ^ lower_last], push();
}

}  // namespace search
}  // namespace pa

#endif
