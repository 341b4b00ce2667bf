// Which rule of functions.h a node of the model stands for.
#ifndef PA_LANES_NODES_H
#define PA_LANES_NODES_H

#ifndef PA_LANES_FUNCTIONS_H
#include "functions.h"
#endif
#ifndef PA_LANES_PROGRAM_H
#include "program.h"
#endif

namespace pa {
namespace lanes {

template <class V, class Ends>
PA_LANE Bounds<V> in_lanes(const Ends& ends) {
  return {ends.lo, ends.hi};
}

// An exponent is a constant that is no larger than this, since the error of a power grows with it.
constexpr double kMostExponent = 64;

PA_LANE int argument(const Model& m, const Node& node, int which) { return m.child[node.first + which]; }

// The edges that carry a node's value. The others lead to its constant, or to a bound that the lanes do without.
PA_LANE int live_edges(const Node& node) {
  const int op = node.op;
  const bool has_two = op == code_multiply || op == code_divide || op == code_min || op == code_max;
  return op == search::code_sum ? node.count : has_two ? 2 : node.count > 0;
}

PA_LANE bool is_plain(const Node& node) {
  return !node.count || node.op == search::code_sum || node.op == code_square || node.op == code_bounded ||
         live_edges(node) == 2;
}

// The device compiles only the rules that its model needs.
template <int... kCodes, class Use, class Function>
PA_LANE bool offer(Use use, const Function& function) {
  if constexpr ((kNeeded<kCodes> || ...)) use(function);
  return true;
}

// Calls use(function) and returns true, if the node is a function of one argument that runs in lanes.
template <class V, class Use>
PA_LANE bool with_function(const Model& m, const Node& node, Use use) {
  const double* const coefficient = m.coefficient + node.first;
  switch (node.op) {
    case code_exp:
      return offer<code_exp>(use, Exp<V>{});
    case code_log:
    case code_log2:
    case code_log10:
      return offer<code_log, code_log2, code_log10>(use, Log<V>{node.op == code_log    ? 1
                                                                : node.op == code_log2 ? kLogOfTwo
                                                                                       : 2.302585092994046});
    case code_sqrt:
      return offer<code_sqrt>(use, Sqrt<V>{});
    case code_abs:
      return offer<code_abs>(use, Abs<V>{});
    case code_sin:
    case code_cos:
      return offer<code_sin, code_cos>(use, Wave<V>{{}, node.op == code_cos ? kPi / 2 : 0});
    case code_tan:
      return offer<code_tan>(use, Tan<V>{});
    case code_atan:
      return offer<code_atan>(use, Atan<V>{});
    case code_tanh:
      return offer<code_tanh>(use, Tanh<V>{});
    case code_sinh:
    case code_cosh:
      return offer<code_sinh, code_cosh>(use, Hyperbolic<V>{{}, node.op == code_sinh});
    case search::code_reciprocal:
      return offer<search::code_reciprocal>(use, Reciprocal<V>{});
    case search::code_cubic:
      return offer<search::code_cubic>(
          use, Cubic<V>{{}, coefficient[0], coefficient[1], coefficient[2], node.slack, coefficient[2] == 0});
    case search::code_saturation: {
      const Interval k = m.node[argument(m, node, 1)].constant;
      return offer<search::code_saturation>(use, Saturation<V>{enclosing<V>(k.lo, k.hi)});
    }
    case code_whole_power:
    case code_power: {
      const Node& exponent = m.node[argument(m, node, 1)];
      const Interval p = exponent.constant;
      if (exponent.op != search::code_constant || !(-kMostExponent < p.lo && p.hi < kMostExponent)) return false;
      const int whole = static_cast<int>(p.hi) - (p.hi < 0);
      const bool is_whole = p.lo == p.hi && p.hi == whole && whole > 1;
      if (!is_whole && !(whole < p.lo && p.hi < whole + 1)) return false;
      return offer<code_whole_power, code_power>(use,
                                                 Power<V>{enclosing<V>(p.lo, p.hi), is_whole ? whole : 0, p.lo > 0});
    }
  }
  return false;
}

}  // namespace lanes
}  // namespace pa

#endif
