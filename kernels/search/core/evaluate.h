// The range of every node on a box.
#ifndef PA_SEARCH_CORE_EVALUATE_H
#define PA_SEARCH_CORE_EVALUATE_H

#ifndef PA_SEARCH_CORE_ARENA_H
#include "arena.h"
#endif
#ifndef PA_SEARCH_CORE_BOX_H
#include "box.h"
#endif
#ifndef PA_SEARCH_CORE_CUBIC_H
#include "cubic.h"
#endif

namespace pa {
namespace search {

// Every other stage works on an evaluator's box.
struct Evaluator {
  PA_FUNCTION Evaluator(const Model& model, Arena& arena) : m(model) {
    arena.take(m.nodes, range, exact);
    arena.take(m.slots, slot);
  }

  const Model m;
  // The work so far. Each stage adds an estimate of its own, in about nanoseconds, and no clock is ever read.
  long long spent = 0;
  Interval* range;         // for each node. The first ranges are the box
  Value* exact;            // for each node, if `irregular`
  Value* slot;             // of a recipe
  bool irregular = false;  // whether the last evaluation met a pole, a jump or the edge of a domain
};

PA_FUNCTION Cubic cubic_of(const Model& m, const Node& node) {
  const double* coefficient = m.coefficient + node.first;
  return {coefficient[0], coefficient[1], coefficient[2], node.slack};
}

// About what one evaluation costs, in nanoseconds.
PA_FUNCTION int cost(const Node& node) {
  if (node.op == code_sum) return 8 + 3 * node.count;
  if (node.op == code_cubic || node.op == code_whole_power) return 30;
  if (node.op > code_erf && node.op != code_power) return 12;
  return node.op <= code_sqrt ? 8 : node.op > code_atanh && node.op < code_erf ? 400 : 50;
}

// The sum without the term at `skip`. Each end is rounded by the sizes of its own terms alone.
PA_FUNCTION Interval partial_sum(const Evaluator& ev, const Node& node, int skip) {
  double lo = node.constant.lo, hi = node.constant.hi, lo_sizes = ::fabs(lo), hi_sizes = ::fabs(hi);
  for (int edge = node.first; edge < node.first + node.count; ++edge) {
    const double factor = ev.m.coefficient[edge];
    if (edge == skip || factor == 0) continue;
    const Interval x = ev.range[ev.m.child[edge]];
    const double p = factor * x.lo, q = factor * x.hi, low = least(p, q), high = greatest(p, q);
    lo += low, hi += high, lo_sizes += ::fabs(low), hi_sizes += ::fabs(high);
  }
  lo -= lo_sizes * node.slack + error_of(lo_sizes, node.count);
  hi += hi_sizes * node.slack + error_of(hi_sizes, node.count);
  return {lo == lo ? lo : -infinity(), hi == hi ? hi : infinity()};
}

PA_FUNCTION bool is_zero(const Value& x) { return !x.flags && x.lo == 0 && x.hi == 0; }

// One number with few digits, such as `floor` gives. Arithmetic on those is likely to be exact, if done by the rules.
PA_FUNCTION bool is_round(Interval x) { return x.lo == x.hi && bits_of(x.lo, x.lo) << 51 == 0; }

PA_FUNCTION bool has_round_terms(const Evaluator& ev, const Node& node) {
  for (int edge = node.first + node.count - 1; edge >= node.first; --edge) {
    if (!is_round(ev.range[ev.m.child[edge]])) return false;
  }
  return node.slack == 0;
}

PA_FUNCTION Interval cubic_on(const Model& m, const Node& node, Interval x) {
  const Cubic cubic = cubic_of(m, node);
  if (!is_round(x) || node.slack != 0) return cubic.range(x);
  const auto plus = [](double coefficient, Interval rest) { return hull(rule::add(point(coefficient), rest)); };
  return x * plus(cubic.a, x * plus(cubic.b, x * point(cubic.c)));
}

// The sum by the rules, one term at a time. That keeps gaps, exact results, and bounds that overflow.
PA_CALLED Value careful_sum(const Evaluator& ev, const Node& node, bool with_gaps) {
  Value total = whole(node.constant);
  for (int edge = node.first; edge < node.first + node.count; ++edge) {
    const double factor = ev.m.coefficient[edge];
    Value term = with_gaps ? ev.exact[ev.m.child[edge]] : whole(ev.range[ev.m.child[edge]]);
    if (node.slack == 0 && ::fabs(factor) == 1) {
      term = factor > 0 ? term : op::negate(term);
    } else {
      term = op::multiply(whole(loosened(factor, node.slack)), term);
    }
    total = is_zero(total) ? term : is_zero(term) ? total : op::add(total, term);
  }
  return total;
}

// a / (a + b) is monotone in a on each side of its pole, and tends to 1.
PA_CALLED Value saturation(Interval a, Interval b) {
  if (rule::holds_zero(a + b)) return rule::divide(a, a + b);
  const auto at = [&](double x) { return is_finite(x) ? hull(rule::quotient(point(x), point(x) + b)) : point(1); };
  return whole(joined(at(a.lo), at(a.hi)));
}

// A node that is not a sum, on these arguments.
PA_FUNCTION Value image_on(const Evaluator& ev, const Node& node, Interval a, Interval b) {
  switch (node.op) {
    case code_multiply:
      return rule::multiply(a, b);
    case code_square:
      return rule::square(a);
    case code_divide:
      return rule::divide(a, b);
    case code_reciprocal:
      return rule::divide({1, 1}, a);
    case code_saturation:
      return saturation(a, b);
    case code_whole_power:
      return rule::whole_power(a, b);
    case code_cubic:
      return whole(cubic_on(ev.m, node, a));
    case code_exp:
      return rule::exp(a);
    case code_sin:
      return rule::sin(a);
    case code_cos:
      return rule::cos(a);
  }
  return apply(node.op, whole(a), whole(b), whole(ev.range[child(ev.m, node, 2)]));
}

PA_FUNCTION Value image(const Evaluator& ev, const Node& node) {
  if (node.op == code_constant) return whole(node.constant);
  if (node.op != code_sum) return image_on(ev, node, ev.range[child(ev.m, node, 0)], ev.range[child(ev.m, node, 1)]);
  if (has_round_terms(ev, node)) return careful_sum(ev, node, false);
  const Interval total = partial_sum(ev, node, -1);
  return is_finite(total.lo) || is_finite(total.hi) ? whole(total) : careful_sum(ev, node, false);
}

// One of a node's recipes on these values. If it has no such recipe, the result is anything, and may be undefined.
PA_CALLED Value apply_recipe(Evaluator& ev, const Node& node, int recipe, Interval a, Interval b, Interval f) {
  const int first = node.recipes < 0 ? 0 : ev.m.recipe_start[node.recipes + recipe];
  const int count = node.recipes < 0 ? 0 : ev.m.recipe_start[node.recipes + recipe + 1] - first;
  if (!count) return span(-infinity(), infinity(), true);
  Value* slot = ev.slot;
  slot[0] = whole(a), slot[1] = whole(b), slot[2] = whole(f);
  for (int at = 0; at < count; ++at) {
    const Step step = ev.m.step[first + at];
    slot[3 + at] = step.op == code_constant   ? whole(ev.m.step_constant[step.a])
                   : step.op == code_variable ? slot[step.a]
                                              : apply(step.op, slot[step.a], slot[step.b], slot[step.c]);
  }
  ev.spent += 25 * count;
  return slot[2 + count];
}

// Fills `exact` with whole Values, which know their gaps and where they are undefined.
PA_STAGE void evaluate_carefully(Evaluator& ev, int nodes) {
  for (int k = 0; k < ev.m.variables; ++k) ev.exact[k] = whole(ev.range[k]);
  for (int k = ev.m.variables; k < nodes; ++k) {
    const Node& node = ev.m.node[k];
    Value& result = ev.exact[k];
    if (node.op == code_constant) {
      result = whole(node.constant);
    } else if (node.op == code_sum) {
      result = careful_sum(ev, node, true);
    } else if (const Value& a = ev.exact[child(ev.m, node, 0)]; node.op == code_cubic) {
      result = {0, 0, 0, 0, kEmpty | (a.flags & kPartial)};
      for (int i = 0; i < pieces(a); ++i) result = unite(result, whole(cubic_on(ev.m, node, piece(a, i))));
    } else if (node.op == code_saturation) {
      result = a.flags & kEmpty ? a : marked(saturation(hull(a), ev.range[child(ev.m, node, 1)]), a.flags & kPartial);
    } else if (node.op == code_reciprocal) {
      result = apply(code_divide, span(1, 1), a, a);
    } else {
      result = apply(node.op, a, ev.exact[child(ev.m, node, 1)], ev.exact[child(ev.m, node, 2)]);
    }
    ev.range[k] = hull(result);
    ev.spent += 2 * cost(node);
  }
  ev.irregular = true;
}

// Fills `range` from the box. If a pole, a jump or the edge of a domain is met, it sets `irregular` and fills `exact`.
PA_STAGE void evaluate(Evaluator& ev, int nodes) {
  ev.irregular = false;
  for (int k = ev.m.variables; k < nodes; ++k) {
    const Value result = image(ev, ev.m.node[k]);
    if (result.flags) return evaluate_carefully(ev, nodes);
    ev.range[k] = hull(result);
    ev.spent += cost(ev.m.node[k]);
  }
}

// These two follow `evaluate`.
PA_FUNCTION bool is_defined(const Evaluator& ev, int node) {
  return !ev.irregular || !(ev.exact[node].flags & kUndefined);
}

PA_FUNCTION bool certainly_holds(const Evaluator& ev, const Row& row) {
  return is_defined(ev, row.node) && inside(ev.range[row.node], row.inner);
}

PA_FUNCTION bool on_open_end(const Row& row, Interval range) {
  return ((row.open & 1) && range.hi <= row.outer.lo) || ((row.open & 2) && range.lo >= row.outer.hi);
}

}  // namespace search
}  // namespace pa

#endif
