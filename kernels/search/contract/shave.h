// Shaving (3BCID): propagate each slice of one variable on its own, and keep the hull of what is left.
#ifndef PA_SEARCH_CONTRACT_SHAVE_H
#define PA_SEARCH_CONTRACT_SHAVE_H

#ifndef PA_SEARCH_BISECT_H
#include "../bisect.h"
#endif
#ifndef PA_SEARCH_CONTRACT_PROPAGATE_H
#include "propagate.h"
#endif

namespace pa {
namespace search {

// With three slices, each end can go and the middle is still tried.
constexpr int kSlices = 3;
// A variable that is narrower than this share of its size is left to Newton's method.
constexpr double kNarrowestShaved = 1e-10;
// Shaving one variable has paid if the shares of their widths that all the variables lose add up to this.
constexpr double kGainOfAGoodShave = 0.2;
// A longer model with no hub is taken for a chain. Each of its variables is shaved up to kMostRepeats times.
constexpr int kMostScoredVariables = 64, kMostRepeats = 8;
// However often shaving has failed, it is tried again after about twice this many boxes.
constexpr int kLongPause = 32;

// Each time that shaving fails to pay, twice as many boxes go without it.
struct Backoff {
  int wait = 0, pause = 0;

  PA_FUNCTION bool is_due() { return wait-- <= 0; }
  PA_FUNCTION void note(bool paid) {
    pause = paid ? pause / 2 : pause < kLongPause ? 2 * pause + 1 : pause;
    wait = paid ? 0 : pause;
  }
};

struct Shaver {
  PA_FUNCTION Shaver(Propagator& used, Bisector& scorer, Arena& arena)
      : m(used.m), ev(used.ev), propagator(used), bisector(scorer) {
    arena.take(m.variables, touched, hull, hits, priority);
  }

  const Model& m;
  Evaluator& ev;
  Propagator& propagator;
  Bisector& bisector;
  Backoff backoff;
  int* touched;      // the variables that the first surviving slice narrowed
  Interval* hull;    // for each of those: of what the surviving slices left
  int* hits;         // and how many of them narrowed it
  double* priority;  // for each variable: its score, or -1 once it is shaved
};

// Propagates one slice, adds what is left to `hull`, and undoes it. Returns whether anything was left.
PA_FUNCTION bool try_slice(Shaver& s, int v, Interval slice, int& survivors, int& touched) {
  begin_trial(s.propagator);
  const bool alive = restrict_to(s.propagator, v, slice) && propagate(s.propagator);
  undo_trial(s.propagator, [&](int k) {
    if (!alive || k >= s.m.variables) return;
    if (!survivors) s.touched[touched++] = k, s.hull[k] = s.ev.range[k], s.hits[k] = 0;
    s.hull[k] = joined(s.hull[k], s.ev.range[k]), ++s.hits[k];
  });
  survivors += alive;
  return alive;
}

// Slices are tried inward from each end until one survives, and what lies between those two is tried as one.
// Returns the sum of the shares of their widths that the variables lost, or -1 if the box has no solution.
PA_STAGE double shave(Shaver& s, int v) {
  const Interval x = s.ev.range[v];
  if (!(width(x) > kNarrowestShaved * least(size(x), kLargest))) return 0;
  const auto fence = [&](int index) {
    return index == 0 ? x.lo : index == kSlices ? x.hi : divide_at(x, 1.0 * index / kSlices);
  };
  int survivors = 0, touched = 0, first = 0, last = kSlices;
  const auto survives = [&](int from, int to) {
    const double one = fence(from), other = fence(to);
    return try_slice(s, v, {least(one, other), greatest(one, other)}, survivors, touched);
  };
  while (first < last && !survives(first, first + 1)) ++first;
  if (first++ == last) return -1;
  while (first < last && !survives(last - 1, last)) --last;
  if (first < --last) survives(first, last);

  double gain = 0;
  for (int at = 0; at < touched; ++at) {
    const int k = s.touched[at];
    if (s.hits[k] < survivors) continue;
    const double share = width(s.hull[k]) / width(s.ev.range[k]);
    gain += share <= 1 ? 1 - share : 0;
    restrict_to(s.propagator, k, s.hull[k]);
  }
  return propagate(s.propagator) ? gain : -1;
}

// Whether some node is used in many of the equations, as a mean field is. A trial on any variable then reaches them all,
// so that shaving each variable would take time that is quadratic in their number.
PA_FUNCTION bool has_hub(const Model& m) {
  for (int k = 0; k < m.own_nodes; ++k) {
    if (m.node[k].parent_count > m.variables / 2 && !is_fixed(m, k)) return true;
  }
  return false;
}

// Shaves the variables in order of their scores, until `patience` in a row gain little.
PA_STAGE bool shave_all(Shaver& s, int patience) {
  const int n = s.m.variables;
  int idle = 0;
  if (n > kMostScoredVariables && !has_hub(s.m)) {
    // Along a chain a gain passes on to the next variable only once it is complete.
    for (int turn = 0; turn < n; ++turn) {
      double gain = 1;
      for (int repeat = 0; repeat < kMostRepeats && gain > kGainOfAGoodShave; ++repeat)
        gain = shave(s, turn & 1 ? n - 1 - turn / 2 : turn / 2);
      if (gain < 0) return false;
    }
    return true;
  }
  score_variables(s.bisector);
  copy(s.m, s.bisector.score, s.priority);
  for (int turn = 0; turn < n && idle < patience; ++turn) {
    int best = 0;
    for (int v = 1; v < n; ++v) best = s.priority[v] > s.priority[best] ? v : best;
    s.priority[best] = -1;
    const double gain = shave(s, best);
    if (gain < 0) return false;
    idle = gain > kGainOfAGoodShave ? 0 : idle + 1;
  }
  return true;
}

}  // namespace search
}  // namespace pa

#endif
