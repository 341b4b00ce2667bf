// Rules out boxes that reach very far, where intervals overflow and x^4 - x^3 is infinity less infinity.
//
// Let M be the largest size of the far variables. Each node is written as M^degree times a leading factor, in which
// terms of lower degree shrink with 1/M. An equation fails if its leading factor cannot be 0.
#ifndef PA_SEARCH_FAR_H
#define PA_SEARCH_FAR_H

#ifndef PA_SEARCH_EVALUATE_H
#include "../core/evaluate.h"
#endif

namespace pa {
namespace search {

constexpr double kFar = 1e12;
constexpr int kMostFarVariables = 16;

struct Leading {
  Interval factor;
  double degree;
};

PA_FUNCTION Leading leading(const Work& w, int k) { return {w.rest[k], w.extent[k]}; }

// The factor of the same value at a degree that is no lower. `tiny` holds 1/M.
PA_FUNCTION Interval at_degree(Leading x, double degree, Interval tiny) {
  return x.factor * hull(rule::to_whole(tiny, degree - x.degree));
}

PA_FUNCTION Leading leading_of(const Work& w, int k, Interval tiny) {
  const Node& node = w.m.node[k];
  const Leading plain = {w.range[k], 0};
  if (!node.strict || !node.count) return plain;
  const Leading a = leading(w, child(w, node, 0)), b = leading(w, child(w, node, 1));
  const auto coefficient = [&](int at) { return loosened(w.m.coefficient[node.first + at], node.slack); };
  switch (node.op) {
    case code_sum:
    case code_cubic: {
      const auto term = [&](int at) {
        if (node.op == code_sum) return leading(w, child(w, node, at));
        return Leading{hull(rule::to_whole(a.factor, at + 1)), a.degree * (at + 1)};
      };
      double degree = 0;
      for (int at = 0; at < node.count; ++at) {
        if (w.m.coefficient[node.first + at] != 0) degree = greatest(degree, term(at).degree);
      }
      Interval total = at_degree({node.constant, 0}, degree, tiny);
      for (int at = 0; at < node.count; ++at) {
        if (w.m.coefficient[node.first + at] != 0) total = total + coefficient(at) * at_degree(term(at), degree, tiny);
      }
      return {total, degree};
    }
    case code_multiply:
      return {a.factor * b.factor, a.degree + b.degree};
    case code_square:
      return {hull(rule::square(a.factor)), 2 * a.degree};
    case code_whole_power:
      return {hull(rule::to_whole(a.factor, b.factor.lo)), a.degree * b.factor.lo};
    case code_abs:
      return {rule::magnitude(a.factor), a.degree};
    case code_divide:
      return rule::holds_zero(b.factor) ? plain
                                        : Leading{hull(rule::quotient(a.factor, b.factor)), a.degree - b.degree};
    case code_exp:
      // exp(u) is at least (u / 16)^16.
      if (!(a.degree > 0 && a.factor.lo > 0)) return plain;
      return {{rule::to_whole(0.0625 * a.factor, 16).lo, infinity()}, 16 * a.degree};
    case code_sqrt:
    case code_log:
      // For u >= 1 both lie between 0 and sqrt(u).
      if (a.degree < 1 || w.range[child(w, node, 0)].lo < 1) return plain;
      return {{0, rule::sqrt({0, size(a.factor)}).hi}, ::ceil(0.5 * a.degree)};
  }
  return plain;
}

// Whether some row fails wherever variable `largest` has the size M and this sign. Each of the other far variables is
// M times a number in [-1, 1], which is cut into `slices`, and the digits of `choice` pick one for each.
PA_FUNCTION bool fails_far(Work& w, int largest, double sign, Interval tiny, int slices, int choice) {
  for (int k = 0; k < w.m.nodes; ++k) {
    const Interval x = w.range[k];
    Leading now = k < w.m.variables ? Leading{x, 0} : leading_of(w, k, tiny);
    if (k == largest) {
      now = {point(sign), 1};
    } else if (k < w.m.variables && size(x) >= kFar) {
      const double from = x.lo < 0 ? -1 : 0, length = ((x.lo < 0) + (x.hi > 0)) / static_cast<double>(slices);
      now = {{from + length * (choice % slices), from + length * (choice % slices + 1)}, 1};
      choice /= slices;
    }
    if (!(::fabs(now.degree) < 1e9)) now = {x, 0};
    w.rest[k] = now.factor, w.extent[k] = now.degree;
  }
  w.spent += 40 * w.m.edges;
  for (int i = 0; i < w.m.rows; ++i) {
    const Leading row = leading(w, w.m.row[i].node);
    if (row.degree > 0 && is_empty(common(row.factor, at_degree({w.m.row[i].outer, 0}, row.degree, tiny)))) return true;
  }
  return false;
}

// Follows `contract`.
PA_STAGE bool is_too_far(Work& w) {
  double nearest = 0;
  int count = 0;
  for (int v = 0; v < w.m.variables; ++v) {
    if (size(w.range[v]) >= kFar) nearest = greatest(nearest, rule::magnitude(w.range[v]).lo), ++count;
  }
  if (nearest < 2 || count > kMostFarVariables) return false;
  const Interval tiny = {0, divide_up(1, nearest)};
  const int slices = count == 2   ? 32
                     : count == 3 ? 8
                     : count == 4 ? 4
                                  : 1,
            choices = count == 2   ? 32
                      : slices > 1 ? 64
                                   : 1;
  for (int v = 0; v < w.m.variables; ++v) {
    const Interval x = w.range[v];
    for (double sign = -1; sign <= 1 && size(x) >= kFar; sign += 2) {
      if ((sign > 0 ? x.hi : -x.lo) < nearest || fails_far(w, v, sign, tiny, 1, 0)) continue;
      for (int choice = 0; choice < choices; ++choice) {
        if (!fails_far(w, v, sign, tiny, slices, choice)) return false;
      }
    }
  }
  return true;
}

}  // namespace search
}  // namespace pa

#endif
