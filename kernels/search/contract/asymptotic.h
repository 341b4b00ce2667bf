// Rules out boxes that reach very far, where intervals overflow and x^4 - x^3 is infinity less infinity.
//
// Let M be the largest size of the far variables. Each node is written as M^degree times a leading factor, in which
// terms of lower degree shrink with 1/M. An equation fails if its leading factor cannot be 0.
#ifndef PA_SEARCH_CONTRACT_ASYMPTOTIC_H
#define PA_SEARCH_CONTRACT_ASYMPTOTIC_H

#ifndef PA_SEARCH_CORE_EVALUATE_H
#include "../core/evaluate.h"
#endif

namespace pa {
namespace search {

// A variable is far once its range reaches this. Cuts by magnitude soon settle what is nearer.
constexpr double kFar = 1e12;
// Each far variable takes a turn as the largest, so with more of them the test costs more than it saves.
constexpr int kMostFarVariables = 16;
// M must be at least this, for terms of lower degree to shrink.
constexpr double kNearestFar = 2;
// A higher degree is dropped, so that sums of degrees stay exact.
constexpr double kMostDegree = 1e9;

// How many slices each far variable but the largest is cut into. That makes at most 64 combinations.
PA_FUNCTION int slices_for(int far_variables) {
  return far_variables == 2 ? 32 : far_variables == 3 ? 8 : far_variables == 4 ? 4 : 1;
}

struct Leading {
  Interval factor;
  double degree;
};

struct Asymptotics {
  PA_FUNCTION Asymptotics(Evaluator& evaluator, Arena& arena) : m(evaluator.m), ev(evaluator) {
    arena.take(m.nodes, leading);
  }

  const Model& m;
  Evaluator& ev;
  Leading* leading;  // for each node
};

// The factor of the same value at a degree that is no lower. `tiny` holds 1/M.
PA_FUNCTION Interval at_degree(Leading x, double degree, Interval tiny) {
  return x.factor * hull(rule::to_whole(tiny, degree - x.degree));
}

PA_FUNCTION Leading leading_of(const Asymptotics& s, int k, Interval tiny) {
  const Node& node = s.m.node[k];
  const Leading plain = {s.ev.range[k], 0};
  if (!node.strict || !node.count) return plain;
  const Leading a = s.leading[child(s.m, node, 0)], b = s.leading[child(s.m, node, 1)];
  const auto coefficient = [&](int at) { return loosened(s.m.coefficient[node.first + at], node.slack); };
  switch (node.op) {
    case code_sum:
    case code_cubic: {
      const auto term = [&](int at) {
        if (node.op == code_sum) return s.leading[child(s.m, node, at)];
        return Leading{hull(rule::to_whole(a.factor, at + 1)), a.degree * (at + 1)};
      };
      double degree = 0;
      for (int at = 0; at < node.count; ++at) {
        if (s.m.coefficient[node.first + at] != 0) degree = greatest(degree, term(at).degree);
      }
      Interval total = at_degree({node.constant, 0}, degree, tiny);
      for (int at = 0; at < node.count; ++at) {
        if (s.m.coefficient[node.first + at] != 0) total = total + coefficient(at) * at_degree(term(at), degree, tiny);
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
      if (a.degree < 1 || s.ev.range[child(s.m, node, 0)].lo < 1) return plain;
      return {{0, rule::sqrt({0, size(a.factor)}).hi}, ::ceil(0.5 * a.degree)};
  }
  return plain;
}

// Whether some row fails wherever variable `largest` has the size M and this sign. Each of the other far variables is
// M times a number in [-1, 1], which is cut into `slices`, and the digits of `choice` pick one for each.
PA_FUNCTION bool fails_far(Asymptotics& s, int largest, double sign, Interval tiny, int slices, int choice) {
  for (int k = 0; k < s.m.nodes; ++k) {
    const Interval x = s.ev.range[k];
    Leading now = k < s.m.variables ? Leading{x, 0} : leading_of(s, k, tiny);
    if (k == largest) {
      now = {point(sign), 1};
    } else if (k < s.m.variables && size(x) >= kFar) {
      const double from = x.lo < 0 ? -1 : 0, length = ((x.lo < 0) + (x.hi > 0)) / static_cast<double>(slices);
      now = {{from + length * (choice % slices), from + length * (choice % slices + 1)}, 1};
      choice /= slices;
    }
    if (!(::fabs(now.degree) < kMostDegree)) now = {x, 0};
    s.leading[k] = now;
  }
  s.ev.spent += 40 * s.m.edges;
  for (int i = 0; i < s.m.rows; ++i) {
    const Leading row = s.leading[s.m.row[i].node];
    if (row.degree > 0 && is_empty(common(row.factor, at_degree({s.m.row[i].outer, 0}, row.degree, tiny)))) return true;
  }
  return false;
}

// Follows `evaluate_and_propagate`.
PA_STAGE bool fails_asymptotically(Asymptotics& s) {
  double nearest = 0;
  int count = 0;
  for (int v = 0; v < s.m.variables; ++v) {
    if (size(s.ev.range[v]) >= kFar) nearest = greatest(nearest, rule::magnitude(s.ev.range[v]).lo), ++count;
  }
  if (nearest < kNearestFar || count > kMostFarVariables) return false;
  const Interval tiny = {0, divide_up(1, nearest)};
  const int slices = slices_for(count);
  int choices = 1;
  for (int other = 1; other < count; ++other) choices *= slices;
  for (int v = 0; v < s.m.variables; ++v) {
    const Interval x = s.ev.range[v];
    for (double sign = -1; sign <= 1 && size(x) >= kFar; sign += 2) {
      if ((sign > 0 ? x.hi : -x.lo) < nearest || fails_far(s, v, sign, tiny, 1, 0)) continue;
      for (int choice = 0; choice < choices; ++choice) {
        if (!fails_far(s, v, sign, tiny, slices, choice)) return false;
      }
    }
  }
  return true;
}

}  // namespace search
}  // namespace pa

#endif
