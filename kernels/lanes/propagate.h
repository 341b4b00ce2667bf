// Evaluation and propagation in lanes: every node from its children, and then every child from its node.
#ifndef PA_LANES_PROPAGATE_H
#define PA_LANES_PROPAGATE_H

#ifndef PA_LANES_NODES_H
#include "nodes.h"
#endif

namespace pa {
namespace lanes {

template <class V>
struct Propagator {
  using B = Bounds<V>;

  PA_LANE Propagator(const Program<typename V::Real>& used, Arena& arena) : program(used), m(used.m) {
    arena.take(m.nodes, range, image);
  }

  const Program<typename V::Real>& program;
  const Model& m;
  B* range;         // for each node. The first are the box
  B* image;         // what its children made of each node, before anything above it narrowed that
  Mask<V> regular;  // whether every node that was evaluated is defined and continuous on the whole box

  // Fills the ranges of the first nodes from the box.
  PA_LANE_STAGE void evaluate(int nodes) {
    regular = Mask<V>::all(true);
    for (int k = m.variables; k < nodes; ++k) {
      if (m.node[k].strict) range[k] = image[k] = image_of(k);
    }
  }

  // After `evaluate`: narrows those nodes to their values where the first rows hold. Returns where they may.
  PA_LANE_STAGE Mask<V> narrow(int nodes, int rows) {
    for (int i = 0; i < rows; ++i) range[m.row[i].node] = common(range[m.row[i].node], in_lanes<V>(program.outer[i]));
    V excess = -1;
    for (int k = nodes - 1; k >= 0; --k) {
      const Node& node = m.node[k];
      if (!node.strict) continue;
      excess = greatest(range[k].lo - range[k].hi, excess);
      if (node.op == search::code_sum) {
        narrow_terms(node, range[k], image[k], program.sum[k].error);
      } else if (node.count) {
        narrow_children(node, range[k], image[k]);
      }
    }
    return !(excess > 0);
  }

 private:
  // Each end is rounded by the sizes of its own terms alone.
  PA_LANE B sum_of(int k, const Node& node) const {
    V lo = program.sum[k].constant.lo, hi = program.sum[k].constant.hi;
    V lo_sizes = abs(lo) + kLeastSizes<V>, hi_sizes = abs(hi) + kLeastSizes<V>;
    for (int edge = node.first; edge < node.first + node.count; ++edge) {
      const auto& term = program.edge[edge];
      const V* const ends = &range[term.child].lo;
      const V low = term.factor * ends[term.is_negative], high = term.factor * ends[1 - term.is_negative];
      lo += low, hi += high, lo_sizes += abs(low), hi_sizes += abs(high);
    }
    return B::widened(lo, hi, lo_sizes * program.sum[k].error, hi_sizes * program.sum[k].error);
  }

  PA_LANE B image_of(int k) {
    const Node& node = m.node[k];
    if (node.op == search::code_sum) return sum_of(k, node);
    if (node.op == search::code_constant) return in_lanes<V>(program.sum[k].constant);
    const B &a = range[argument(m, node, 0)], &b = range[argument(m, node, node.count > 1)];
    switch (node.op) {
      case code_multiply:
        return a * b;
      case code_square:
        return square(a);
      case code_divide:
        return regular &= !b.holds_zero(), a * reciprocal(b);
      case code_min:
        return {least(a.lo, b.lo), least(a.hi, b.hi)};
      case code_max:
        return {greatest(a.lo, b.lo), greatest(a.hi, b.hi)};
      case code_bounded:
        return a;
    }
    return function_of(node, a);
  }

  PA_LANE_STAGE B function_of(const Node& node, const B& x) {
    B result = B::everything();
    with_function<V>(m, node, [&](const auto& f) { result = f.image(x), regular &= f.is_regular(x); });
    return result;
  }

  // A term can rise above its low end only by the room between the low end of the sum and the most that it may be.
  // That holds still if the term's low end has risen since the sum was made. A room is never negative where there is a
  // solution, and `growth` covers its five roundings on the way to a term.
  PA_LANE void narrow_terms(const Node& node, B f, B total, V error) {
    const V growth = 1 + 2 * error;
    const V rooms[2] = {(f.hi - total.lo) * growth + V::kTiny, (total.hi - f.lo) * growth + V::kTiny};
    for (int edge = node.first; edge < node.first + node.count; ++edge) {
      const auto& term = program.edge[edge];
      B& x = range[term.child];
      const V low = x.hi - rooms[1 - term.is_negative] * term.inverse_size;
      const V high = x.lo + rooms[term.is_negative] * term.inverse_size;
      x = common(x, {low - (abs(low) * V::kEpsilon + V::kTiny), high + (abs(high) * V::kEpsilon + V::kTiny)});
    }
  }

  // The smaller of two numbers is in f: both are at least f.lo, and if one is above f.hi the other is in f.
  PA_LANE static B as_lesser(B x, B other, B f) {
    return common(x, {f.lo, V::where(other.lo > f.hi, f.hi, infinity())});
  }

  PA_LANE void narrow_children(const Node& node, const B& f, const B& full) {
    B &a = range[argument(m, node, 0)], &b = range[argument(m, node, node.count > 1)];
    switch (node.op) {
      case code_multiply:
        a = a.as_factor(f, b), b = b.as_factor(f, a);
        return;
      case code_square:
        a = a.with_size(sqrt(f));
        return;
      case code_divide:
        a = common(a, f * b), b = b.as_factor(a, f);
        return;
      case code_min:
        a = as_lesser(a, b, f), b = as_lesser(b, a, f);
        return;
      case code_max:
        a = -as_lesser(-a, -b, -f), b = -as_lesser(-b, -a, -f);
        return;
      case code_bounded:
        a = common(a, f);
        return;
    }
    narrow_argument(node, a, f, full);
  }

  // A function can narrow its argument only by its domain, or if it is narrower than the argument makes it.
  PA_LANE_STAGE void narrow_argument(const Node& node, B& x, const B& f, const B& full) {
    with_function<V>(m, node, [&](const auto& function) {
      const Mask<V> may_narrow = !(full.is_inside(f) & function.is_regular(x));
      if (any(may_narrow)) x = B::where(may_narrow, function.preimage(f, x), x);
    });
  }
};

}  // namespace lanes
}  // namespace pa

#endif
