// Encloses the first and second derivatives of one node by its arguments.
#ifndef PA_SEARCH_CORE_DERIVATIVES_H
#define PA_SEARCH_CORE_DERIVATIVES_H

#ifndef PA_SEARCH_CORE_EVALUATE_H
#include "evaluate.h"
#endif

namespace pa {
namespace search {

// Encloses the node's slopes by argument `which`. If that has no kUndefined flag, the node is continuous there.
PA_FUNCTION Value slopes_on(Evaluator& ev, const Node& node, int which, Interval a, Interval b, Interval f) {
  switch (node.op) {
    case code_multiply:
      return whole(which ? a : b);
    case code_square:
      return whole(2 * a);
    case code_divide:
      return rule::divide(which ? -f : point(1), b);
    case code_reciprocal:
      return marked(rule::negate(hull(rule::square(f))), rule::holds_zero(a) ? kPartial : 0);
    case code_saturation:
      return rule::divide(b, hull(rule::square(a + b)));
    case code_whole_power:
      return whole(b.lo * hull(rule::to_whole(a, b.lo - 1)));
    case code_cubic:
      return whole(cubic_of(ev.m, node).slopes(a));
    case code_exp:
      return whole(f);
    case code_sin:
      return rule::cos(a);
    case code_cos:
      return rule::negate(hull(rule::sin(a)));
  }
  return apply_recipe(ev, node, kSlope + which, a, b, f);
}

PA_FUNCTION Value curvature_on(Evaluator& ev, const Node& node, int which, Interval a, Interval b, Interval f) {
  switch (node.op) {
    case code_reciprocal:
      return whole(2 * hull(rule::to_whole(f, 3)));
    case code_saturation:
      return rule::divide(-2 * b, hull(rule::to_whole(a + b, 3)));
    case code_whole_power:
      return whole(b.lo * ((b.lo - 1) * hull(rule::to_whole(a, b.lo - 2))));
    case code_exp:
      return whole(f);
  }
  return apply_recipe(ev, node, kCurvature + which, a, b, f);
}

// `bounded` passes one argument on, and so does `where` if its condition is settled. Returns that edge, or -1.
PA_FUNCTION int passed_on(const Evaluator& ev, const Node& node) {
  if (node.op != code_where) return node.op == code_bounded ? 0 : -1;
  const Interval condition = ev.range[child(ev.m, node, 0)];
  return condition.lo > 0 ? 1 : condition.hi > 0 ? -1 : 2;
}

}  // namespace search
}  // namespace pa

#endif
