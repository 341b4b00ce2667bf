// Linear inequalities between a node and its children, which hold at every solution in the box.
//
// The relaxation of relaxation.h has one strip for each node. A bound on an objective needs the tighter hull that
// several inequalities make: McCormick's four for a product, and a chord and tangents for a convex or concave function.
#ifndef PA_SEARCH_LINEAR_CUTS_H
#define PA_SEARCH_LINEAR_CUTS_H

#ifndef PA_SEARCH_LINEAR_RELAXATION_H
#include "relaxation.h"
#endif

namespace pa {
namespace search {

// The pool has room for this many cuts for each node. At most six of them are made at the start.
constexpr int kCutsANode = 9;
// A tangent is added if the point misses it by this share of the node's width, or of its size if that is less.
constexpr double kGapThatPaysForTangent = 1e-4;
// Where a function is infinitely steep at an end of its range, its tangent is taken this share of the way in.
constexpr double kInsetOfTangent = 1e-6;

// The sum of the nodes times the weights lies in the range. The first node is the one that the cut is about.
struct Cut {
  int node[3];
  double weight[3];
  Interval range;
  double unit;  // 1 over the width that the sum has on the box
};

struct Cuts {
  PA_FUNCTION Cuts(const Relaxation& used, bool is_needed, Arena& arena)
      : m(used.m), ev(used.ev), relaxation(used), room(is_needed ? kCutsANode * m.own_nodes : 0) {
    arena.take(room, cut);
    arena.take(m.own_nodes, bend);
  }

  const Model& m;
  Evaluator& ev;
  const Relaxation& relaxation;
  const int room;
  Cut* cut;
  int* bend;  // for each node: 1 if it is convex in its first child, -1 if concave, and else 0
  // Once the pool is full, the `next` tangent replaces the oldest. The first `lasting` cuts stay.
  int count = 0, lasting = 0, next = 0;
};

PA_FUNCTION Cut bound_of(const Evaluator& ev, int k) {
  return {{k, k, k}, {1, 0, 0}, ev.range[k], 1 / (least(width(ev.range[k]), kHugeFactor) + kFloor)};
}

PA_CALLED void add_cut(Cuts& s, Cut cut) {
  Interval whole_range = point(0);
  for (int at = 0; at < 3; ++at) {
    if (!(::fabs(cut.weight[at]) < kHugeFactor)) return;
    whole_range = whole_range + cut.weight[at] * s.ev.range[cut.node[at]];
  }
  s.ev.spent += 40;
  if (inside(whole_range, cut.range)) return;
  cut.range = common(whole_range, cut.range);
  cut.unit = 1 / (least(width(whole_range), kHugeFactor) + kFloor);
  if (s.next == s.room) s.next = s.lasting;
  s.cut[s.next++] = cut;
  s.count = s.next > s.count ? s.next : s.count;
}

// The numbers that are at least, or for a negative side at most, some number of x.
PA_FUNCTION Interval beyond(Interval x, int side) {
  return side > 0 ? Interval{x.lo, infinity()} : Interval{-infinity(), x.hi};
}

// Node p is i times j. At each corner (x, y) of their ranges, (i - x)(j - y) has a known sign.
PA_FUNCTION void add_mccormick(Cuts& s, int p, int i, int j, bool is_about_factor) {
  for (int corner = 0; corner < 4; ++corner) {
    const double x = corner & 1 ? s.ev.range[i].hi : s.ev.range[i].lo;
    const double y = corner & 2 ? s.ev.range[j].hi : s.ev.range[j].lo;
    if (!is_finite(x) || !is_finite(y)) continue;
    const Interval range = beyond(-x * point(y), corner == 0 || corner == 3 ? 1 : -1);
    add_cut(s, is_about_factor ? Cut{{i, p, j}, {-y, 1, -x}, range, 0} : Cut{{p, i, j}, {1, -y, -x}, range, 0});
  }
}

// Whether the node is x log(x / y), which is convex where x is positive. With no divisor, y is set to -1.
PA_FUNCTION bool is_entropy(const Evaluator& ev, const Node& node, int& x, int& y) {
  if (node.op != code_multiply) return false;
  const Node& logarithm = ev.m.node[child(ev.m, node, 1)];
  x = child(ev.m, node, 0), y = -1;
  if (logarithm.op != code_log) return false;
  if (child(ev.m, logarithm, 0) == x) return true;
  const Node& quotient = ev.m.node[child(ev.m, logarithm, 0)];
  if (quotient.op != code_divide || child(ev.m, quotient, 0) != x) return false;
  return y = child(ev.m, quotient, 1), ev.range[x].lo >= 0;
}

// Whether the node is convex (1) or concave (-1) in its first child, on the part of its range where it is defined.
PA_FUNCTION int bend_of(Evaluator& ev, const Node& node) {
  const Interval a = ev.range[child(ev.m, node, 0)], b = ev.range[child(ev.m, node, 1)];
  if (node.op == code_square || node.op == code_abs || node.op == code_exp) return 1;
  if (node.op == code_sqrt || node.op == code_log) return -1;
  Interval curvature;
  if (node.op == code_cubic) {
    const Cubic cubic = cubic_of(ev.m, node);
    curvature = loosened(cubic.b, cubic.slack) + 3 * (loosened(cubic.c, cubic.slack) * a);
    if (cubic.c == 0) curvature = point(cubic.b);
  } else if (node.recipes < 0 || (node.count > 1 && !is_fixed(ev.m, child(ev.m, node, 1)))) {
    return 0;
  } else if (node.op == code_power && a.lo >= 0) {
    curvature = b * (b - point(1));
  } else {
    const Value f = image_on(ev, node, a, b);
    if (f.flags || slopes_on(ev, node, 0, a, b, hull(f)).flags & kUndefined) return 0;
    const bool is_wave = node.op == code_sin || node.op == code_cos;
    const Value second = is_wave ? whole(-hull(f)) : curvature_on(ev, node, 0, a, b, hull(f));
    if (second.flags & kUndefined) return 0;
    curvature = hull(second);
  }
  return curvature.lo >= 0 ? 1 : curvature.hi <= 0 ? -1 : 0;
}

// A convex function is below the line through its ends, whatever that line's slope. at(x) encloses the function.
template <class At>
PA_FUNCTION void add_chord(Cuts& s, int k, int i, int bend, At at) {
  const Interval x = s.ev.range[i];
  if (!is_finite(width(x))) return;
  const Value start = at(x.lo), end = at(x.hi);
  if (start.flags || end.flags) return;
  const double slope = chord(x, hull(start), hull(end));
  const Interval ends = joined(less_line(hull(start), slope, x.lo), less_line(hull(end), slope, x.hi));
  add_cut(s, {{k, i, i}, {1, -slope, 0}, beyond(ends, -bend), 0});
}

// After `linearize`: fills the pool. Only a strict node is sure to be defined at a solution.
PA_STAGE void start_cuts(Cuts& s) {
  s.count = s.lasting = s.next = 0;
  for (int k = s.m.variables; k < s.m.own_nodes; ++k) {
    const Node& node = s.m.node[k];
    s.bend[k] = 0;
    if (!node.strict || !node.count || node.op == code_sum) continue;
    const int i = child(s.m, node, 0), j = child(s.m, node, 1);
    s.ev.spent += 4 * cost(node);
    if (node.op == code_multiply) {
      add_mccormick(s, k, i, j, false);
      if (int x, y; is_entropy(s.ev, node, x, y) && y < 0)
        add_chord(s, k, x, 1, [](double at) { return op::multiply(span(at, at), rule::log(point(at))); });
      continue;
    }
    if (node.op == code_divide) add_mccormick(s, i, k, j, true);
    if (node.op == code_max || node.op == code_min) {
      const Interval side = beyond(point(0), node.op == code_max ? 1 : -1);
      add_cut(s, {{k, i, i}, {1, -1, 0}, side, 0}), add_cut(s, {{k, j, j}, {1, -1, 0}, side, 0});
    }
    if ((s.bend[k] = bend_of(s.ev, node)))
      add_chord(s, k, i, s.bend[k], [&](double at) { return image_on(s.ev, node, point(at), s.ev.range[j]); });
    if (s.bend[k] && !is_sum(s.m, node)) continue;
    // A cubic has three edges, of which the last two are never both used.
    const double* const slope = s.relaxation.slope + node.first;
    const int last = node.count == 3 && slope[2] != 0 ? 2 : node.count > 1;
    const Ball rest = s.relaxation.remainder[k];
    if (!is_finite(rest.radius) || (last == 2 && slope[1] != 0)) continue;
    add_cut(
        s,
        {{k, i, child(s.m, node, last)}, {1, -slope[0], last ? -slope[last] : 0}, around(rest.middle, rest.radius), 0});
  }
  s.lasting = s.count;
}

PA_FUNCTION bool pays_for_tangent(const Evaluator& ev, int k, double value, double gap) {
  const double magnitude = ::fabs(value) + ::fabs(gap);
  return gap > kGapThatPaysForTangent * least(width(ev.range[k]), magnitude) + 10 * kResolution * magnitude;
}

PA_FUNCTION double inset(Interval x, double at) {
  const double margin = kInsetOfTangent * least(width(x), 1);
  return clamped(at, {x.lo + margin, x.hi - margin});
}

// For any slope t, x log(x / y) >= t x - exp(t - 1) y.
PA_FUNCTION bool add_entropy_tangent(Cuts& s, int k, int x, int y, const double* value) {
  const double top = inset(s.ev.range[x], value[x]), bottom = y < 0 ? 1 : inset(s.ev.range[y], value[y]);
  const double slope = ::log(top / bottom) + 1;
  if (!is_finite(slope) || !pays_for_tangent(s.ev, k, value[k], slope * value[x] - top - value[k])) return false;
  const double ratio = rule::exp(point(slope) - point(1)).hi;
  add_cut(s, {{k, x, y < 0 ? x : y}, {1, -slope, y < 0 ? 0 : ratio}, {y < 0 ? -ratio : 0, infinity()}, 0});
  return true;
}

// Adds the tangents that cut off a point, which has a value for each node. Returns whether there are any.
PA_STAGE bool add_tangents(Cuts& s, const double* value) {
  bool added = false;
  for (int k = s.m.variables; k < s.m.own_nodes; ++k) {
    const Node& node = s.m.node[k];
    if (int x, y; node.strict && is_entropy(s.ev, node, x, y)) added |= add_entropy_tangent(s, k, x, y, value);
    if (!s.bend[k]) continue;
    const int i = child(s.m, node, 0);
    const Interval x = s.ev.range[i], b = s.ev.range[child(s.m, node, 1)];
    const double at = inset(x, value[i]);
    if (!is_finite(at) || !inside(point(at), x)) continue;
    const Value f = image_on(s.ev, node, point(at), b);
    s.ev.spent += 10 + cost(node);
    if (f.flags || !pays_for_tangent(s.ev, k, value[k], s.bend[k] * (f.lo - value[k]))) continue;
    const Value slopes = slopes_on(s.ev, node, 0, point(at), b, hull(f));
    const double slope = center(hull(slopes));
    if (slopes.flags || !pays_for_tangent(s.ev, k, value[k], s.bend[k] * (f.lo + slope * (value[i] - at) - value[k])))
      continue;
    const Interval line = less_line(hull(f), slope, at) + (hull(slopes) - point(slope)) * (x - point(at));
    add_cut(s, {{k, i, i}, {1, -slope, 0}, beyond(line, s.bend[k]), 0});
    added = true;
  }
  return added;
}

}  // namespace search
}  // namespace pa

#endif
