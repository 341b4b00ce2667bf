// A linear relaxation of the rows on a box.
//
// Each node is its children times slopes, plus a remainder. Passing a row's weight down through the slopes leaves the
// row as a linear form in the variables and the remainders. A node that several rows share is one column of them all,
// so large terms that cancel between equations cancel in the relaxation too.
#ifndef PA_SEARCH_LINEAR_RELAXATION_H
#define PA_SEARCH_LINEAR_RELAXATION_H

#ifndef PA_SEARCH_LINEAR_REMAINDERS_H
#include "remainders.h"
#endif
#ifndef PA_SEARCH_LINEAR_SYSTEM_H
#include "system.h"
#endif

namespace pa {
namespace search {

// Counted for every product, so that the bound on rounding covers one that underflows.
constexpr double kLeastProduct = 1e-290;
// A row whose slopes are within this factor of its rounding has no curvature that cutting could remove.
constexpr double kRoundingThatHidesSlopes = 1e5;

struct Ball {
  double middle, radius;
};

// The range of a row's node in the relaxation, and how much of it is from variables, from curvature and from rounding.
struct RowWidth {
  Interval range;
  double linear, curved, rounding;
};

struct Relaxation {
  PA_FUNCTION Relaxation(Evaluator& evaluator, Arena& arena) : m(evaluator.m), ev(evaluator), system(m, arena) {
    arena.take(m.linear_rows, widths);
    arena.take(m.columns, middle, radius);
    arena.take(m.own_nodes, remainder, discontinuous, extent);
    arena.take_zeroed(m.own_nodes, adjoint);
    arena.take(m.edges, slope);
  }

  const Model& m;
  Evaluator& ev;

  // The results.
  LinearSystem system;
  RowWidth* widths;         // for each linear row
  double *middle, *radius;  // for each column, which stands for middle + radius z with z in [-1, 1]
  Ball* remainder;          // for each node
  bool* discontinuous;      // for each node: whether it may jump or be undefined on the box

  double* extent;   // for each node: a bound on its size
  double* adjoint;  // for each node: the weight that a row has handed it, and 0 between rows
  double* slope;    // for each edge
};

// The values of variable v for which its column is in z.
PA_FUNCTION Interval unscaled(const Relaxation& s, int v, Interval z) { return point(s.middle[v]) + s.radius[v] * z; }

// A cubic with one curved term has that power as a child, which other rows may share, and is relaxed as a sum.
PA_FUNCTION bool is_sum(const Model& m, const Node& node) {
  return node.op == code_sum || (node.op == code_cubic && child(m, node, 1) != child(m, node, 2));
}

// Sets the slopes of a sum or of a node that passes a value on, and returns how far the true value can be from that
// form. Returns -1 for any other node, with its slopes at 0.
PA_FUNCTION double pass_through(Relaxation& s, int k) {
  const Node& node = s.m.node[k];
  const bool sums = is_sum(s.m, node);
  const int passed = passed_on(s.ev, node);
  double sizes = 0;
  s.discontinuous[k] = false;
  for (int at = 0; at < node.count; ++at) {
    const int edge = node.first + at, below = s.m.child[edge];
    s.slope[edge] = sums ? s.m.coefficient[edge] : at == passed;
    if (passed < 0 || at == passed) s.discontinuous[k] |= s.discontinuous[below];
    if (sums && node.slack > 0 && s.slope[edge] != 0) sizes += ::fabs(s.slope[edge]) * s.extent[below];
  }
  return sums || passed >= 0 ? (sizes > 0 ? at_least(sizes, node.count) * node.slack : 0) : -1;
}

// Passes one row's weight down its cone. The products that are rounded on the way each add to `rounding`.
PA_FUNCTION void relax_row(Relaxation& s, int i, Interval target) {
  const Row& row = s.m.row[i];
  double total = 0, own = 0, linear = 0, shared = 0, rounding = 0;
  double* entry = s.system.entry + row.first_entry;
  s.adjoint[row.node] = 1;
  for (int at = 0; at < row.cone_count; ++at) {
    const int k = s.m.cone[row.first_cone + at];
    const Node& node = s.m.node[k];
    const double weight = s.adjoint[k];
    s.adjoint[k] = 0;
    if (weight == 0) {
      if (node.column >= 0) *entry++ = 0;
      continue;
    }
    const double part = weight * s.remainder[k].middle, spread = weight * s.remainder[k].radius;
    total += part;
    rounding += ::fabs(part) + ::fabs(total);
    if (node.column >= 0) *entry++ = spread;
    (node.column < 0 ? own : k < s.m.variables ? linear : shared) += ::fabs(spread);
    for (int edge = node.first; edge < node.first + node.count; ++edge) {
      if (s.slope[edge] == 0) continue;
      const int below = s.m.child[edge];
      const double product = weight * s.slope[edge], earlier = s.adjoint[below];
      s.adjoint[below] = earlier + product;
      rounding += (::fabs(product) + (earlier == 0 ? 0 : ::fabs(earlier + product)) + kLeastProduct) * s.extent[below];
    }
  }
  LinearRow& out = s.system.row[i];
  RowWidth& widths = s.widths[i];
  const double spread = own + linear + shared;
  widths.rounding = rounding * kUlp + error_of(spread, row.cone_count);
  widths.linear = linear, widths.curved = own + shared;
  widths.range = everything();
  s.ev.spent += 20 + 8 * row.cone_count;
  if (!(out.usable = is_finite(widths.rounding))) return;
  widths.range = around(total, add_up(spread, widths.rounding));
  const Interval wanted = (i < s.m.equations ? target : common(widths.range, target)) - point(total);
  out.value = center(wanted);
  out.slack = reach(wanted, out.value) + own + widths.rounding;
  // This pays in advance for the rounding of any linear combination of the rows.
  out.slack += error_of(spread + out.slack + ::fabs(out.value), s.m.linear_rows + s.m.columns + 8);
  out.usable = is_finite(out.slack) && !is_empty(wanted);
}

PA_FUNCTION void store_remainder(Relaxation& s, int k, double middle, double radius) {
  s.remainder[k] = {middle, radius};
  if (const int column = s.m.node[k].column; column >= 0) s.middle[column] = middle, s.radius[column] = radius;
}

// Sets a node's slopes and its remainder, after those of its children.
PA_FUNCTION void relax_node(Relaxation& s, int k) {
  const Node& node = s.m.node[k];
  s.extent[k] = size(s.ev.range[k]);
  Interval remainder = s.ev.range[k];
  if (const double error = pass_through(s, k); error >= 0) {
    remainder = error > 0 ? node.constant + Interval{-error, error} : node.constant;
  } else if (node.count) {
    bool discontinuous = true;
    if (node.recipes >= 0) remainder = remainder_of(s.ev, node, s.slope + node.first, discontinuous);
    s.discontinuous[k] |= discontinuous;
    s.ev.spent += 20 + 3 * cost(node);
  }
  const double middle = center(remainder);
  store_remainder(s, k, middle, reach(remainder, middle));
}

// Relaxes the linear rows over the nodes' present ranges. Returns false if one of them alone rules the box out.
PA_STAGE bool linearize(Relaxation& s) {
  for (int k = 0; k < s.m.own_nodes; ++k) relax_node(s, k);
  bool alive = true;
  for (int i = 0; i < s.m.linear_rows; ++i) {
    relax_row(s, i, s.m.row[i].outer);
    alive = alive && !is_empty(common(s.m.row[i].outer, s.widths[i].range));
  }
  return alive;
}

// Relaxes the difference of the equations between any two points of the box that are within `apart` of each other.
// Returns false unless they are all continuous there.
PA_STAGE bool linearize_differences(Relaxation& s, const double* apart) {
  for (int k = 0; k < s.m.own_nodes; ++k) {
    const Node& node = s.m.node[k];
    double error = k < s.m.variables ? apart[k] : pass_through(s, k);
    if (error < 0) {
      error = 0;
      const Interval a = s.ev.range[node.count ? child(s.m, node, 0) : k],
                     b = s.ev.range[node.count ? child(s.m, node, 1) : k];
      for (int which = 0; which < (node.op == code_cubic ? 1 : node.count) && which < 2; ++which) {
        if (is_fixed(s.m, child(s.m, node, which))) continue;
        const Value slopes = slopes_on(s.ev, node, which, a, b, s.ev.range[k]);
        s.discontinuous[k] |= (slopes.flags & kUndefined) != 0;
        const double slope = s.slope[node.first + which] = center(hull(slopes));
        error = add_up(error, multiply_up(reach(hull(slopes), slope), s.extent[child(s.m, node, which)]));
      }
      s.ev.spent += 20 + 2 * cost(node);
    }
    double extent = error;
    for (int edge = node.first; edge < node.first + node.count; ++edge) {
      if (s.slope[edge] != 0) extent += ::fabs(s.slope[edge]) * s.extent[s.m.child[edge]];
    }
    s.extent[k] = at_least(extent, node.count);
    store_remainder(s, k, 0, error);
  }
  for (int i = 0; i < s.m.equations; ++i) {
    relax_row(s, i, {0, 0});
    if (s.discontinuous[s.m.row[i].node] || !s.system.row[i].usable) return false;
  }
  return true;
}

// After `linearize`: the largest share of an equation's width that curvature takes, beyond rounding.
PA_FUNCTION double nonlinearity(const Relaxation& s) {
  double worst = 0;
  for (int i = 0; i < s.m.equations; ++i) {
    const RowWidth& row = s.widths[i];
    if (!s.system.row[i].usable || s.discontinuous[s.m.row[i].node]) return infinity();
    worst = greatest(worst, row.curved / (row.linear + kRoundingThatHidesSlopes * row.rounding));
  }
  return worst;
}

}  // namespace search
}  // namespace pa

#endif
