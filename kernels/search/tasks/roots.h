// One step of the search for roots. A sink takes what the step finds:
//
//   push(box)             a box that is still open
//   root(box, region)     the equations have exactly one solution in `region`, and it lies in `box`
//   give_up(box)          a box that no cutting would settle
#ifndef PA_SEARCH_ROOTS_H
#define PA_SEARCH_ROOTS_H

#ifndef PA_SEARCH_NARROW_H
#include "../contract/narrow.h"
#endif
#ifndef PA_SEARCH_FAR_H
#include "../contract/asymptotic.h"
#endif

namespace pa {
namespace search {

// Proves that one solution lies at or beside the box in `kept`, and that the box holds no other. It leaves the
// solution's own box in `kept`, and a region that holds no other in `trial_box`.
PA_STAGE bool prove_root(Work& w) {
  if (w.m.equations != w.m.variables) return false;
  for (int v = 0; v < w.m.variables; ++v) w.pinned[v] = false, w.range[v] = inflated(w.kept[v], 0.1);
  if (!find_invariant(w, 6)) return false;
  polish(w);
  for (int attempt = 0; attempt < 2; ++attempt) {
    for (int v = 0; v < w.m.variables; ++v) w.range[v] = w.trial_box[v] = inflated(w.kept[v], attempt ? 0 : 100);
    if (at_most_one(w)) return true;
  }
  return false;
}

PA_FUNCTION bool is_small(const Work& w, const Interval* box, double share) {
  for (int v = 0; v < w.m.variables; ++v) {
    const double scale = least(least(size(box[v]), 1e3 * width(w.m.outer[v])), kLargest) + 1e-3 * unit_of(w, v);
    if (!(width(box[v]) <= share * scale + 1e-12 * least(size(box[v]), kLargest))) return false;
  }
  return true;
}

// Whether rounding hides whether the rows hold at the point `at`, which is left in `kept`.
PA_FUNCTION bool is_near_solution(Work& w) {
  for (int v = 0; v < w.m.variables; ++v) {
    w.kept[v] = point(w.at[v]);
    w.range[v] = around(w.at[v], 1e-9 * w.scale[v] + 16 * kUlp * ::fabs(w.at[v]));
  }
  evaluate(w, w.m.own_nodes);
  for (int i = 0; i < w.m.own_rows; ++i) {
    if (is_empty(common(w.m.row[i].outer, w.range[w.m.row[i].node]))) return false;
  }
  return true;
}

// Looks for such a point in a box. Newton's method is slow to reach a multiple root, and many of those are at 0.
PA_STAGE bool finds_near_solution(Work& w, const Interval* box) {
  for (int v = 0; v < w.m.variables; ++v) {
    w.limits[v] = box[v], w.scale[v] = least(width(box[v]), 1e100) + kFloor;
    w.at[v] = rule::holds_zero(box[v]) ? 0 : center(box[v]);
  }
  if (is_near_solution(w)) return true;
  for (int v = 0; v < w.m.variables; ++v) w.at[v] = center(box[v]);
  settle(w, 0, 3);
  return is_near_solution(w);
}

// After `linearize`: whether the box is so far out that an equation's terms are too large for floats. In one variable, a
// wide box within a finite range is still worth cutting, since its near part may not overflow.
PA_FUNCTION bool overflows(const Work& w) {
  bool is_far = false, is_unusable = false;
  for (int v = 0; v < w.m.variables; ++v) {
    const Interval sizes = rule::magnitude(w.range[v]);
    if (w.m.variables == 1 && size(w.m.outer[v]) < 1e307 && sizes.lo > 1e100 && sizes.hi > 4 * sizes.lo) return false;
    is_far |= sizes.lo > 1e100;
  }
  for (int i = 0; i < w.m.equations; ++i) is_unusable |= !w.linear[i].usable;
  return is_far && is_unusable;
}

enum Narrowed { kNoSolution, kOpen, kNearlyLinear };

PA_STAGE Narrowed narrow_fully(Work& w) {
  if (!begin_narrowing(w) || is_too_far(w)) return kNoSolution;
  for (int pass = 0;; ++pass) {
    copy(w, w.range, w.before);
    if (!eliminate_and_narrow(w)) return kNoSolution;
    const bool nearly_linear = nonlinearity(w) < 1e-3 || is_small(w, w.range, 1e-9);
    if (!has_shrunk(w, 0.4) && !optimize_all(w)) return kNoSolution;
    if (!(w.irregular ? contract(w) : propagate(w))) return kNoSolution;
    if (pass < 60 && has_shrunk(w, 0.3)) continue;
    if (nearly_linear) return kNearlyLinear;
    if (pass >= 60 || !shaving_is_due(w)) return kOpen;
    const bool alive = shave_all(w, 3, 3), paid = !alive || has_shrunk(w, 0.5);
    note_shaving(w, paid);
    if (!alive || !paid) return alive ? kOpen : kNoSolution;
  }
}

// The variable to cut, or -1. Its own width counts too, so that no variable is passed over for ever.
PA_FUNCTION int choose_for_roots(Work& w) {
  score_variables(w);
  double widest = kFloor, best = -1;
  const auto relative = [&](int v) {
    return least(width(w.range[v]), 1e300) / (least(size(w.range[v]), 1e300) + unit_of(w, v) + kFloor);
  };
  for (int v = 0; v < w.m.variables; ++v) widest = greatest(widest, relative(v));
  int chosen = -1;
  for (int v = 0; v < w.m.variables; ++v) {
    const double score = (w.score[v] + 0.05) * ::pow(relative(v) / widest, 0.25);
    if (can_cut(w.range[v]) && score > best) best = score, chosen = v;
  }
  return chosen;
}

// A box that is smaller than `coarse`, relative to its place, is given up if it holds a solution or a pole that
// cannot be proven: it is a multiple root, or one of very many along a curve.
template <class Sink>
PA_FUNCTION void root_step(Work& w, const Interval* start, double coarse, Sink& sink) {
  copy(w, start, w.range);
  const Narrowed narrowed = narrow_fully(w);
  if (narrowed == kNoSolution) return;
  Interval* box = w.before;
  copy(w, w.range, box);
  const bool is_rough = w.irregular, is_lost = overflows(w);
  const int v = choose_for_roots(w);
  // Narrowing stalls at the size of the root's own box, which rounding or a constant that is an interval may make wide.
  if (narrowed == kNearlyLinear || v < 0 || w.m.has_wide_constants || is_small(w, box, 1e-5)) {
    copy(w, box, w.kept);
    if (prove_root(w)) return sink.root(w.kept, w.trial_box);
  }
  if (v < 0 || is_lost || (is_rough && is_small(w, box, 1e-3 * coarse))) return sink.give_up(box);
  if (is_small(w, box, coarse) && finds_near_solution(w, box) && !prove_root(w)) return sink.give_up(box);

  // A wide range is cut at 0, since known signs help products most. Others are cut off centre, since roots are often
  // at round numbers. The part that is nearer 0 is pushed last, to be taken first.
  const Interval side = box[v];
  const double cut = side.lo < -1 && side.hi > 1 ? 0 : divide_at(side, kOffCenter);
  const Interval halves[2] = {{side.lo, cut}, {cut, side.hi}};
  for (int half = 0; half < 2; ++half) {
    box[v] = halves[half ^ (cut > 0)];
    sink.push(box);
  }
}

// Runs Newton's method from a point, and proves where it ends.
template <class Sink>
PA_FUNCTION void probe_step(Work& w, const Interval* start, Sink& sink) {
  for (int v = 0; v < w.m.variables; ++v) {
    w.limits[v] = w.m.outer[v], w.at[v] = start[v].lo;
    w.scale[v] = least(width(w.m.outer[v]), ::fabs(w.at[v]) + 1) + kFloor;
  }
  if (!settle(w, 1e-9, 15)) return;
  for (int v = 0; v < w.m.variables; ++v) w.kept[v] = point(w.at[v]);
  if (prove_root(w)) sink.root(w.kept, w.trial_box);
}

}  // namespace search
}  // namespace pa

#endif
