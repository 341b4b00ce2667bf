// The linear relaxation in lanes. It has the rows and the columns of search/linear/relaxation.h.
//
// Each node is its `center`, plus its slopes times what its children differ from theirs by, plus its `radius` times an
// unknown in [-1, 1]. Passing a row's weight down through the slopes leaves a linear form in those unknowns.
#ifndef PA_LANES_RELAX_H
#define PA_LANES_RELAX_H

#ifndef PA_LANES_PROPAGATE_H
#include "propagate.h"
#endif

namespace pa {
namespace lanes {

// A row's node is its center, plus its entries times their columns, give or take `own` and `rounding`.
template <class V>
struct LinearRow {
  V linear, shared, own;  // the sums of the sizes of its entries: for variables, for other columns, and for no column
  V rounding;             // infinite or NaN where the row has no linear form

  PA_LANE V curved() const { return shared + own; }
  PA_LANE V spread() const { return (linear + shared + own) + rounding; }
  PA_LANE Mask<V> is_usable() const { return spread() < V::kHuge; }
};

template <class V>
struct Relaxation {
  using B = Bounds<V>;

  PA_LANE Relaxation(const Propagator<V>& used, Arena& arena) : program(used.program), m(used.m), range(used.range) {
    arena.take(m.own_nodes, center, radius, extent, blur, weight);
    arena.take(m.edges, slope);
    arena.take(m.entries, entry);
    arena.take(m.linear_rows, row);
  }

  const Program<typename V::Real>& program;
  const Model& m;
  const B* range;
  V *center, *radius;
  V* extent;  // the sum of the sizes of all the terms of a node's linear form, or infinity if it has none
  V* blur;    // about how much of that is from rounding
  V *slope, *weight, *entry;
  LinearRow<V>* row;

  // Holds wherever all the nodes are defined and in their present ranges.
  PA_LANE_STAGE void linearize() {
    for (int k = 0; k < m.own_nodes; ++k) {
      const Node& node = m.node[k];
      weight[k] = 0;
      if (!node.strict && k >= m.variables) continue;
      if (!node.count) {
        const V middle = range[k].center();
        keep(k, middle, range[k].reach(middle), range[k].reach(middle), abs(middle) * V::kEpsilon);
      } else if (node.op == search::code_sum || is_sum_of_powers(node)) {
        relax_sum(k, node);
      } else {
        relax_curved(k, node);
      }
    }
    for (int i = 0; i < m.linear_rows; ++i) gather(m.row[i], row[i]);
  }

  // About how much of a row's spread is from rounding.
  PA_LANE V blur_of(int i) const { return blur[m.row[i].node] + row[i].rounding; }

  PA_LANE B range_of(int i) const {
    const V middle = center[m.row[i].node], spread = row[i].spread();
    return B::around(middle, spread + (abs(middle) + spread) * (2 * V::kEpsilon));
  }

 private:
  // A cubic with one curved term may have that power as a child, which other rows share.
  PA_LANE bool is_sum_of_powers(const Node& node) const {
    return node.op == search::code_cubic && argument(m, node, 1) != argument(m, node, 2);
  }

  // A node that has no linear form keeps a radius of 0, so that a weight of 0 on it gives no NaN.
  PA_LANE void keep(int k, V middle, V own, V total, V rounding) {
    const Mask<V> has_form = total < V::kHuge;
    center[k] = middle, radius[k] = V::where(has_form, own, 0), extent[k] = V::where(has_form, total, infinity());
    blur[k] = rounding;
  }

  // A coefficient's own error counts on its whole child, and not only on its centre.
  PA_LANE void relax_sum(int k, const Node& node) {
    const B constant = in_lanes<V>(program.sum[k].constant);
    V middle = constant.center(), sizes = abs(middle) + kLeastSizes<V>, below = 0, rounding = 0;
    const V own = constant.reach(middle);
    for (int edge = node.first; edge < node.first + node.count; ++edge) {
      const auto& term = program.edge[edge];
      slope[edge] = term.factor;
      if (term.size == 0) continue;
      const V value = term.factor * center[term.child];
      middle += value, sizes += abs(value);
      below += term.size * extent[term.child], rounding += term.size * blur[term.child];
    }
    const V error = (sizes + below) * program.sum[k].error;
    keep(k, middle, own + error, below + (own + error), rounding + error);
  }

  // A node is its slopes times its children, plus a rest. Where that form is unbounded, it is just its range.
  PA_LANE void relax_curved(int k, const Node& node) {
    const int i = argument(m, node, 0), j = argument(m, node, live_edges(node) - 1);
    const B &a = range[i], &b = range[j], &f = range[k];
    const V x = a.center(), y = b.center();
    V first, second = 0, level, doubt, own_blur = 0;
    switch (node.op) {
      case code_multiply:  // a b = y a + x b - x y + (a - x)(b - y)
        first = y, second = x, level = -(x * y), doubt = a.reach(x) * b.reach(y);
        break;
      case code_square:  // a^2 = 2 x a - x^2 + (a - x)^2
        doubt = 0.5 * (a.reach(x) * a.reach(x)), first = x + x, level = doubt - x * x;
        doubt += (x * x) * V::kEpsilon;
        break;
      case code_divide:  // With a = f b, f = q + (a - q b) / y - (f - q)(b - y) / y for any q and y.
        level = f.center(), first = 1 / y, second = -(level * first);
        doubt = f.reach(level) * b.reach(y) * abs(first) + (abs(first) * V::kEpsilon + V::kTiny) * a.size() +
                (abs(second) * (2 * V::kEpsilon) + V::kTiny * (1 + abs(level))) * b.size();
        doubt = V::where(abs(y) > 1 / V::kHuge, doubt, infinity());
        break;
      case code_min:
      case code_max: {  // (a + b -+ |a - b|) / 2. Each slope is off by a rounding.
        const Line<V> line = line_through(Abs<V>{}, a - b);
        const V half = node.op == code_max ? V(0.5) : V(-0.5);
        first = 0.5 + half * line.slope, second = 0.5 - half * line.slope, level = half * line.rest.center();
        doubt = 0.5 * line.rest.reach(line.rest.center()) + (a.size() + b.size()) * V::kEpsilon;
        break;
      }
      case code_bounded:
        first = 1, level = doubt = 0;
        break;
      default: {
        const Line<V> line = line_of(node, a);
        first = line.slope, level = line.rest.center(), doubt = line.rest.reach(level), own_blur = line.blur;
      }
    }
    const V p = first * center[i], q = second * center[j];
    const V error = (abs(level) + abs(p) + abs(q)) * (2 * V::kEpsilon) + V::kTiny;
    const V own = doubt * (1 + 4 * V::kEpsilon) + error, total = own + abs(first) * extent[i] + abs(second) * extent[j];
    const V middle = f.center(), reach = f.reach(middle);
    const Mask<V> is_sloped = total < V::kHuge;
    for (int edge = 2; edge < node.count; ++edge) slope[node.first + edge] = 0;
    if (node.count > 1) slope[node.first + 1] = V::where(is_sloped, second, 0);
    slope[node.first] = V::where(is_sloped, first, 0);
    const V rounding = 4 * error + own_blur + abs(first) * blur[i] + abs(second) * blur[j];
    keep(k, V::where(is_sloped, (level + p) + q, middle), V::where(is_sloped, own, reach),
         V::where(is_sloped, total, reach), V::where(is_sloped, rounding, abs(middle) * (4 * V::kEpsilon)));
  }

  PA_LANE_STAGE Line<V> line_of(const Node& node, const B& x) const {
    Line<V> line = {0, B::everything(), 0};
    with_function<V>(m, node, [&](const auto& function) { line = line_through(function, x); });
    return line;
  }

  // On its way down a weight meets at most one rounding for each edge and two for each node. The extent sums the sizes
  // along all the ways, so that share of it bounds the error, and covers the rounding of the sums here as well.
  PA_LANE void gather(const Row& from, LinearRow<V>& to) {
    V linear = 0, shared = 0, own = 0;
    V* next = entry + from.first_entry;
    int roundings = 8 + from.entry_count;
    weight[from.node] = 1;
    for (int at = 0; at < from.cone_count; ++at) {
      const int k = m.cone[from.first_cone + at];
      const Node& node = m.node[k];
      const V share = weight[k], term = share * radius[k];
      weight[k] = 0;
      if (node.column >= 0) *next++ = term;
      if (k < m.variables) {
        linear += abs(term);
        continue;
      }
      node.column < 0 ? own += abs(term) : shared += abs(term);
      const int stop = node.first + (node.op == code_bounded ? 1 : node.count);
      for (int edge = node.first; edge < stop; ++edge) weight[m.child[edge]] += share * slope[edge];
      roundings += node.count + 3;
    }
    to = {linear, shared, own, (extent[from.node] * V::kEpsilon + V::kTiny * V::kHuge) * roundings};
  }
};

}  // namespace lanes
}  // namespace pa

#endif
