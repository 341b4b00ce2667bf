// Bounds a variable by a linear program over the cuts: an outer approximation, solved by the dual simplex method.
//
// The unknowns are the variables and the nonlinear nodes. As many cuts are *active*, and the tableau gives every node
// in terms of their sums. A step makes the most violated cut active in place of another. All of that is in plain
// floats, and only yields a multiplier for each active cut. `certify` adds the cuts up again in intervals, and what
// follows from that sum holds whatever the multipliers are.
#ifndef PA_SEARCH_CONTRACT_OUTER_H
#define PA_SEARCH_CONTRACT_OUTER_H

#ifndef PA_SEARCH_CONTRACT_PROPAGATE_H
#include "propagate.h"
#endif
#ifndef PA_SEARCH_CORE_SIMD_H
#include "../core/simd.h"
#endif
#ifndef PA_SEARCH_LINEAR_CUTS_H
#include "../linear/cuts.h"
#endif

namespace pa {
namespace search {

// With a larger tableau, one program would take as long as hundreds of boxes without it.
constexpr long long kMostOuterEntries = 1 << 19;
// An entry that cancels to this share of its terms is rounding. As a 0 it cannot become a pivot.
constexpr double kCancelledEntry = 1e-11;
// A cut holds if it is missed by this share of the size of its terms, or of its width up to 1.
constexpr double kHeldCut = 1e-10;
// Among the cuts that can leave at up to this factor of the least cost, the one with the most effect does.
constexpr double kNearlyCheapest = 1 + 1e-9;
// A range with no end is taken to end here. The bound that follows is then useless, but the point is not.
constexpr double kFarEnd = 1e12;

PA_FUNCTION bool is_outer_column(const Node& node) { return node.op != code_sum || !node.strict; }

PA_FUNCTION int outer_columns(const Model& m) {
  int count = 0;
  for (int k = 0; k < m.own_nodes; ++k) count += is_outer_column(m.node[k]) && !is_fixed(m, k);
  return 1LL * count * m.own_nodes <= kMostOuterEntries ? count : 0;
}

struct Outer {
  PA_FUNCTION Outer(Propagator& used, const Relaxation& relaxation, Arena& arena)
      : m(used.m),
        ev(used.ev),
        propagator(used),
        columns(outer_columns(m)),
        stride(padded(columns)),
        cuts(relaxation, columns > 0, arena) {
    arena.take(1LL * m.own_nodes * stride, tableau);
    arena.take(stride, active, level, entering, multiplier);
    arena.take(m.own_nodes, value, weight);
  }

  const Model& m;
  Evaluator& ev;
  Propagator& propagator;
  const int columns, stride;  // 0 if the model is too large
  Cuts cuts;
  double* tableau;  // for each node: its slope by each active cut's sum

  // For each column.
  Cut* active;
  double* level;       // the present value of that cut's sum
  double* entering;    // the tableau's row for the cut that is about to be active
  double* multiplier;  // the last that were certified

  // For each node.
  double* value;  // at the present vertex
  Interval* weight;
};

PA_FUNCTION double* row_of(const Outer& s, int k) { return s.tableau + static_cast<long long>(k) * s.stride; }

PA_FUNCTION Simd sum_or_zero(Simd a, Simd b) {
  return sizes_of(a + b) > sizes_of(a) * kCancelledEntry ? a + b : filled(0);
}

PA_FUNCTION void add_row(const Outer& s, double* to, const double* from, double factor) {
  for (int j = 0; j < s.stride; j += kSimdWidth)
    simd_at(to + j) = sum_or_zero(simd_at(to + j), simd_at(from + j) * factor);
}

// After `linearize`. At first each column's own bound is active, and it stands at its middle, or near 0 if it is wide.
PA_WIDE_STAGE void start_outer(Outer& s) {
  start_cuts(s.cuts);
  for (int k = 0, column = 0; k < s.m.own_nodes; ++k) {
    const Node& node = s.m.node[k];
    const Interval x = s.ev.range[k];
    double* const row = row_of(s, k);
    for (int j = 0; j < s.stride; j += kSimdWidth) simd_at(row + j) = filled(0);
    if (is_outer_column(node)) {
      s.value[k] = is_empty(x) ? 0 : clamped(width(x) < 1e3 ? center(x) : 0, x);
      if (!is_fixed(s.m, k)) row[column] = 1, s.active[column] = bound_of(s.ev, k), s.level[column++] = s.value[k];
      continue;
    }
    s.value[k] = center(node.constant);
    for (int edge = node.first; edge < node.first + node.count; ++edge) {
      add_row(s, row, row_of(s, s.m.child[edge]), s.m.coefficient[edge]);
      s.value[k] += s.m.coefficient[edge] * s.value[s.m.child[edge]];
    }
  }
  s.ev.spent += (s.m.own_nodes + s.m.edges / 2) * (4 + s.stride / 4);
}

// Finds the cut or the bound that the vertex misses most, for its width. Returns how far its sum must move, or 0.
PA_FUNCTION double most_violated(Outer& s, Cut& worst) {
  double most = 0, move = 0;
  const auto is_worst = [&](double sum, double sizes, Interval range, double unit) {
    const double miss = greatest(range.lo - sum, sum - range.hi);
    if (!(miss * unit > most) || !(miss > kHeldCut * sizes) || !(miss * greatest(unit, 1) > kHeldCut)) return false;
    return most = miss * unit, move = sum < range.lo ? miss : -miss, true;
  };
  for (int k = 0; k < s.m.own_nodes; ++k) {
    const Interval x = s.ev.range[k];
    if ((x.lo <= s.value[k] && s.value[k] <= x.hi) || is_empty(x)) continue;
    const Node& node = s.m.node[k];
    double sizes = ::fabs(s.value[k]), spread = least(width(x), kHugeFactor);
    for (int edge = node.first; node.op == code_sum && edge < node.first + node.count; ++edge) {
      sizes += ::fabs(s.m.coefficient[edge] * s.value[s.m.child[edge]]);
      spread += ::fabs(s.m.coefficient[edge]) * least(width(s.ev.range[s.m.child[edge]]), kHugeFactor);
    }
    if (is_worst(s.value[k], sizes, x, 1 / (spread + kResolution))) worst = bound_of(s.ev, k);
  }
  for (int at = 0; at < s.cuts.count; ++at) {
    const Cut& cut = s.cuts.cut[at];
    const double a = cut.weight[0] * s.value[cut.node[0]], b = cut.weight[1] * s.value[cut.node[1]],
                 c = cut.weight[2] * s.value[cut.node[2]];
    if (is_worst(a + b + c, ::fabs(a) + ::fabs(b) + ::fabs(c), cut.range, cut.unit)) worst = cut;
  }
  s.ev.spent += 4 * s.m.own_nodes + 4 * s.cuts.count;
  return move;
}

// The ratio test: the column that moves the entering sum the right way at the least cost, or -1 if none can.
PA_FUNCTION int leaving(const Outer& s, const double* costs, double move) {
  int chosen = -1;
  double cheapest = infinity(), strongest = 0;
  for (int j = 0; j < s.columns; ++j) {
    const double slope = s.entering[j];
    if (slope == 0) continue;
    const Interval range = s.active[j].range;
    const double room = (slope > 0) == (move > 0) ? range.hi - s.level[j] : s.level[j] - range.lo;
    const double effect = ::fabs(slope) * least(room, kFarEnd), ratio = ::fabs(costs[j] / slope);
    if (!(effect > kCancelledEntry * ::fabs(move)) || ratio > cheapest * kNearlyCheapest) continue;
    if (ratio * kNearlyCheapest < cheapest || effect > strongest) chosen = j, cheapest = ratio, strongest = effect;
  }
  return chosen;
}

PA_FUNCTION void exchange(Outer& s, int column, const Cut& cut, double move) {
  const double inverse = 1 / s.entering[column];
  s.entering[column] = 0;
  int updated = 0;
  for (int k = 0; k < s.m.own_nodes; ++k) {
    double* const row = row_of(s, k);
    if (row[column] == 0) continue;
    const double factor = row[column] * inverse;
    add_row(s, row, s.entering, -factor);
    row[column] = factor, s.value[k] += factor * move, ++updated;
  }
  s.active[column] = cut, s.level[column] = move > 0 ? cut.range.lo : cut.range.hi;
  s.ev.spent += 40 + 4 * s.columns + 2 * s.m.own_nodes + updated * (6 + s.stride / 3);
}

// Encloses a sum at every solution. `slopes`, times `sign`, are about its slopes by the active cuts.
PA_STAGE Interval certify(Outer& s, const Cut& sum, const double* slopes, double sign) {
  for (int k = 0; k < s.m.own_nodes; ++k) s.weight[k] = point(0);
  const auto add = [&](int k, Interval more) { s.weight[k] = size(s.weight[k]) == 0 ? more : s.weight[k] + more; };
  const auto add_all = [&](const Cut& cut, double factor) {
    for (int at = 0; at < 3; ++at) {
      if (cut.weight[at] != 0) add(cut.node[at], cut.weight[at] == 1 ? point(factor) : factor * point(cut.weight[at]));
    }
  };
  Interval total = point(0);
  add_all(sum, sign);
  for (int j = 0; j < s.columns; ++j) {
    const double factor = s.multiplier[j] = sign * slopes[j];
    if (factor == 0) continue;
    if (!is_finite(factor) || is_empty(s.active[j].range)) return everything();
    total = total + factor * s.active[j].range, add_all(s.active[j], -factor);
  }
  for (int k = s.m.own_nodes - 1; k >= 0; --k) {
    const Node& node = s.m.node[k];
    if (size(s.weight[k]) == 0) continue;
    if (is_empty(s.ev.range[k])) return everything();
    total = total + s.weight[k] * (is_outer_column(node) ? s.ev.range[k] : node.constant);
    for (int edge = node.first; !is_outer_column(node) && edge < node.first + node.count; ++edge)
      add(s.m.child[edge], s.weight[k] * loosened(s.m.coefficient[edge], node.slack));
  }
  s.ev.spent += 20 * s.columns + 10 * (s.m.own_nodes + s.m.edges);
  return is_empty(total) ? everything() : total;
}

// Each active cut goes to the end of its range that lowers sign times node v. The dual method can start from there.
PA_FUNCTION void aim(Outer& s, int v, double sign) {
  for (int j = 0; j < s.columns; ++j) {
    const double cost = sign * row_of(s, v)[j];
    if (cost == 0) continue;
    const double end = cost > 0 ? s.active[j].range.lo : s.active[j].range.hi;
    const double target = ::fabs(end) < kFarEnd ? end : clamped(cost > 0 ? -kFarEnd : kFarEnd, s.active[j].range);
    if (target == s.level[j]) continue;
    for (int k = 0; k < s.m.own_nodes; ++k) s.value[k] += row_of(s, k)[j] * (target - s.level[j]);
    s.level[j] = target, s.ev.spent += s.m.own_nodes;
  }
}

// Raises the low end of sign times variable v, with up to that many rounds of tangents. Returns false if the box has
// no solution. It leaves its last vertex in `value`.
PA_WIDE_STAGE bool push_bound(Outer& s, int v, double sign, int rounds) {
  const double* const costs = row_of(s, v);
  const Interval old = sign > 0 ? s.ev.range[v] : -s.ev.range[v];
  aim(s, v, sign);
  for (int steps = (2 + rounds / 2) * (s.columns + 10); steps > 0 && sign * s.value[v] <= old.hi; --steps) {
    Cut cut = {};
    const double move = most_violated(s, cut);
    if (move == 0) {
      if (rounds-- > 0 && add_tangents(s.cuts, s.value)) continue;
      break;
    }
    for (int j = 0; j < s.stride; j += kSimdWidth) simd_at(s.entering + j) = filled(0);
    for (int at = 0; at < 3; ++at) {
      if (cut.weight[at] != 0) add_row(s, s.entering, row_of(s, cut.node[at]), cut.weight[at]);
    }
    const int column = leaving(s, costs, move);
    if (column < 0) {
      if (is_empty(common(certify(s, cut, s.entering, 1), cut.range))) return false;
      break;
    }
    exchange(s, column, cut, move);
  }
  const double low = certify(s, bound_of(s.ev, v), costs, sign).lo;
  if (!restrict_to(s.propagator, v, sign > 0 ? Interval{low, infinity()} : Interval{-infinity(), -low})) return false;

  // A node that is held at a bound cannot leave it by more than the variable has to spare, over its multiplier.
  const double spare = add_up(old.hi, -low);
  for (int j = 0; j < s.columns && is_finite(spare); ++j) {
    const Cut& cut = s.active[j];
    const double factor = s.multiplier[j];
    if (factor == 0 || cut.weight[0] != 1 || cut.weight[1] != 0 || cut.weight[2] != 0) continue;
    const Interval away = hull(rule::quotient({0, spare}, point(factor)));
    if (!restrict_to(s.propagator, cut.node[0], point(factor > 0 ? cut.range.lo : cut.range.hi) + away)) return false;
  }
  return true;
}

}  // namespace search
}  // namespace pa

#endif
