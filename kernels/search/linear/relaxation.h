// A linear relaxation of the rows on a box.
//
// Each node is written as its children times slopes, plus a rest whose range is bounded. Passing a row's weight down
// through the slopes leaves the row as a linear form in the variables and the rests. A node that several rows share is
// one column of them all, so large terms that cancel between equations cancel in the relaxation too.
#ifndef PA_SEARCH_LINEARIZE_H
#define PA_SEARCH_LINEARIZE_H

#ifndef PA_SEARCH_PROPAGATE_H
#include "../contract/propagate.h"
#endif

namespace pa {
namespace search {

PA_FUNCTION bool is_fixed(const Work& w, int k) { return w.m.node[k].op == code_constant; }

// Encloses the node's slopes by argument `which`. If that has no kUndefined flag, the node is continuous there.
PA_FUNCTION Value slopes_on(Work& w, const Node& node, int which, Interval a, Interval b, Interval f) {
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
      return whole(cubic_of(w, node).slopes(a));
    case code_exp:
      return whole(f);
    case code_sin:
      if (!kNeeded<code_sin>) break;
      return rule::cos(a);
    case code_cos:
      if (!kNeeded<code_cos>) break;
      return rule::negate(hull(rule::sin(a)));
  }
  return cook(w, node, kSlope + which, a, b, f);
}

PA_FUNCTION Value curvature_on(Work& w, const Node& node, int which, Interval a, Interval b, Interval f) {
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
  return cook(w, node, kCurvature + which, a, b, f);
}

// A function that bends by `curvature` leaves its chord by that times [-width^2 / 8, 0].
PA_FUNCTION Interval off_chord(Interval curvature, Interval x) {
  const double length = add_up(x.hi, -x.lo);
  return curvature * Interval{-multiply_up(0.125, multiply_up(length, length)), 0};
}

PA_FUNCTION double chord(Interval x, Interval start, Interval end) {
  const double slope = (end.lo - start.lo) / width(x);
  return is_finite(slope) ? slope : 0;
}

PA_FUNCTION Interval less_line(Interval f, double slope, double x) { return f - slope * point(x); }

// sin x - s x turns where cos x = s, at +-acos(s) + 2 pi k, and there sin x is +-sqrt(1 - s^2).
PA_FUNCTION Interval wave_rest(Interval x, bool cosine, Interval f, double& slope) {
  if (!(width(x) < (size(x) < 1e9 ? 6 : 0.1))) return f;
  const auto value = [&](double angle) {
    const double height = cosine ? ::cos(angle) : ::sin(angle);
    return hull(rule::libm_span(height, height));
  };
  const Interval start = value(x.lo), end = value(x.hi);
  slope = width(x) > 1e-6 + 1e-12 * size(x) ? clamped(chord(x, start, end), {-1, 1})
          : cosine                          ? -::sin(x.lo)
                                            : ::cos(x.lo);
  Interval rest = joined(less_line(start, slope, x.lo), less_line(end, slope, x.hi));
  if (width(x) < 0.1) return rest + off_chord(-f, x);
  const Interval turn = hull(rule::acos(point(slope)));
  const Interval height = hull(rule::sqrt(common({0, 1}, point(1) - hull(rule::square(point(slope))))));
  const double first = ::floor(x.lo / (2 * kPiBelow));
  for (double k = first; k < first + 3; ++k) {
    const Interval base = (2 * k - (cosine ? 0.5 : 0)) * Interval{kPiBelow, kPiAbove};
    if (const Interval crest = common(x, base + turn); !is_empty(crest)) rest = joined(rest, height - slope * crest);
    if (const Interval trough = common(x, base - turn); !is_empty(trough))
      rest = joined(rest, -height - slope * trough);
  }
  return rest;
}

// Any other function of one argument, x. The slope is the chord's, and the rest the tightest of these bounds:
//   always                 the mean-value form about the middle
//   with a curvature       the values at the ends, and how far it can leave the chord
//   convex or concave      on the far side from the chord, the tangent at the middle
// If the function is monotone and the chord gains little, the flattest slope keeps its range, which the chord loses.
PA_FUNCTION Interval curve_rest(Work& w, const Node& node, int which, Interval a, Interval b, Interval f, double& slope,
                                bool& broken) {
  const Interval x = which ? b : a;
  const Value slopes = slopes_on(w, node, which, a, b, f);
  broken = slopes.flags & kUndefined;
  if (broken || !is_finite(width(x)) || !is_finite(width(f))) return f;
  const auto value = [&](double at) { return hull(image_on(w, node, which ? a : point(at), which ? point(at) : b)); };
  const double middle = center(x);
  const Interval start = value(x.lo), end = value(x.hi), away = x - point(middle);
  slope = clamped(chord(x, start, end), common({-kLargest, kLargest}, hull(slopes)));
  const Interval ends = joined(less_line(start, slope, x.lo), less_line(end, slope, x.hi));
  Interval rest = ends + (hull(slopes) - point(slope)) * away;
  const Value curvature = curvature_on(w, node, which, a, b, f);
  if (!(curvature.flags & kUndefined)) rest = common(rest, ends + off_chord(hull(curvature), x));
  if (width(rest) < 0.02 * width(f)) return rest;

  const Interval there = value(middle), level = less_line(there, slope, middle);
  rest = common(rest, level + (hull(slopes) - point(slope)) * away);
  if (!(curvature.flags & kUndefined) && (curvature.lo >= 0 || curvature.hi <= 0)) {
    const Value tangent = slopes_on(w, node, which, which ? a : point(middle), which ? point(middle) : b, there);
    const Interval line = tangent.flags & kUndefined ? everything() : level + (hull(tangent) - point(slope)) * away;
    rest = common(rest, curvature.lo >= 0 ? Interval{line.lo, infinity()} : Interval{-infinity(), line.hi});
  }
  const double flattest = clamped(0, hull(slopes));
  const Interval plain = flattest == 0 ? f : joined(less_line(start, flattest, x.lo), less_line(end, flattest, x.hi));
  if (width(rest) * 1.5 < width(plain)) return rest;
  slope = flattest;
  return plain;
}

// A function of two arguments, by the mean-value form about the middle.
PA_FUNCTION Interval surface_rest(Work& w, const Node& node, Interval a, Interval b, Interval f, double* slope,
                                  bool& broken) {
  const Interval middles[2] = {point(center(a)), point(center(b))};
  Interval rest = hull(image_on(w, node, middles[0], middles[1]));
  for (int which = 0; which < 2; ++which) {
    const Value slopes = slopes_on(w, node, which, a, b, f);
    broken = broken || (slopes.flags & kUndefined);
    slope[which] = center(hull(slopes));
    rest = rest - slope[which] * middles[which] +
           (hull(slopes) - point(slope[which])) * ((which ? b : a) - middles[which]);
  }
  return broken ? everything() : rest;
}

// Sets the slopes of a node that is not a sum, and returns the range of its rest.
PA_FUNCTION Interval rest_of(Work& w, const Node& node, double* slope, bool& broken) {
  const int i = child(w, node, 0), j = child(w, node, 1);
  const Interval a = w.range[i], b = w.range[j];
  const Value result = image_on(w, node, a, b);
  const Interval f = hull(result);
  broken = result.flags || !is_finite(width(a)) || !is_finite(width(b));
  if (broken) return f;
  const double x = center(a), y = center(b);
  Interval rest;
  if (node.op == code_multiply && (is_fixed(w, i) || is_fixed(w, j))) {
    // A constant gets no slope. If it is tiny, the weight that it would be handed may overflow.
    const bool first_is_fixed = is_fixed(w, i);
    slope[first_is_fixed] = first_is_fixed ? x : y;
    rest = first_is_fixed ? (a - point(x)) * b : (b - point(y)) * a;
  } else if (node.op == code_multiply) {
    // a b = y a + x b - x y + (a - x)(b - y)
    slope[0] = y, slope[1] = x;
    const double spread = multiply_up(reach(a, x), reach(b, y));
    rest = -x * point(y) + Interval{-spread, spread};
  } else if (node.op == code_square) {
    // a^2 = 2 x a - x^2 + (a - x)^2
    slope[0] = 2 * x;
    rest = -x * point(x) + Interval{0, multiply_up(reach(a, x), reach(a, x))};
  } else if (node.op == code_divide) {
    // With a = f b, the rest f - s a - t b is (f - q)(1 - s b) + q - (q s + t) b, for any q.
    const double q = center(f), s = slope[0] = 1 / y, t = slope[1] = -q / y;
    rest = (f - point(q)) * (point(1) - s * b) + point(q) - (q * point(s) + point(t)) * b;
  } else if (node.op == code_cubic) {
    Cubic cubic = cubic_of(w, node);
    const double doubt = at_least(cubic.sizes(size(a)), 6) * (cubic.slack + kUlp) + kFloor;
    const double bend = cubic.b * (a.lo + a.hi) + cubic.c * (a.lo * a.lo + a.lo * a.hi + a.hi * a.hi);
    slope[0] = cubic.a + bend;
    const Interval difference = point(cubic.a) - point(slope[0]);
    cubic.a = difference.lo, cubic.slack = 0;
    rest = is_finite(slope[0]) ? cubic.range(a) + (difference - point(cubic.a)) * a + Interval{-doubt, doubt} : f;
  } else if ((kNeeded<code_sin> && node.op == code_sin) || (kNeeded<code_cos> && node.op == code_cos)) {
    rest = wave_rest(a, node.op == code_cos, f, slope[0]);
  } else if (node.count == 1 || is_fixed(w, i) || is_fixed(w, j)) {
    const int which = node.count > 1 && is_fixed(w, i);
    rest = curve_rest(w, node, which, a, b, f, slope[which], broken);
  } else {
    rest = surface_rest(w, node, a, b, f, slope, broken);
  }
  if (is_finite(width(rest)) && is_finite(slope[0]) && is_finite(slope[node.count > 1])) return rest;
  for (int edge = 0; edge < node.count; ++edge) slope[edge] = 0;
  return f;
}

// A cubic with one curved term has that power as a child, which other rows may share, and is relaxed as a sum.
PA_FUNCTION bool is_sum(const Work& w, const Node& node) {
  return node.op == code_sum || (node.op == code_cubic && child(w, node, 1) != child(w, node, 2));
}

// `bounded` passes one argument on, and so does `where` if its condition is settled. Returns that edge, or -1.
PA_FUNCTION int passed_on(const Work& w, const Node& node) {
  if (node.op != code_where) return node.op == code_bounded ? 0 : -1;
  const Interval condition = w.range[child(w, node, 0)];
  return condition.lo > 0 ? 1 : condition.hi > 0 ? -1 : 2;
}

// Sets the slopes of a sum or of a node that passes a value on, and returns how far the true value can be from that
// form. Returns -1 for any other node, with its slopes at 0.
PA_FUNCTION double pass_through(Work& w, int k) {
  const Node& node = w.m.node[k];
  const bool sums = is_sum(w, node);
  const int passed = passed_on(w, node);
  double sizes = 0;
  w.broken[k] = false;
  for (int at = 0; at < node.count; ++at) {
    const int edge = node.first + at, below = w.m.child[edge];
    w.slope[edge] = sums ? w.m.coefficient[edge] : at == passed;
    if (passed < 0 || at == passed) w.broken[k] |= w.broken[below];
    if (sums && node.slack > 0 && w.slope[edge] != 0) sizes += ::fabs(w.slope[edge]) * w.extent[below];
  }
  return sums || passed >= 0 ? (sizes > 0 ? at_least(sizes, node.count) * node.slack : 0) : -1;
}

// Passes one row's weight down its cone. The products that are rounded on the way each add to `rounding`.
PA_FUNCTION void gather(Work& w, int i, Interval target) {
  const Row& row = w.m.row[i];
  double total = 0, own = 0, linear = 0, shared = 0, rounding = 0;
  double* entry = w.entry + row.first_entry;
  w.adjoint[row.node] = 1;
  for (int at = 0; at < row.cone_count; ++at) {
    const int k = w.m.cone[row.first_cone + at];
    const Node& node = w.m.node[k];
    const double weight = w.adjoint[k];
    w.adjoint[k] = 0;
    if (weight == 0) {
      if (node.column >= 0) *entry++ = 0;
      continue;
    }
    const double term = weight * w.rest[k].lo, spread = weight * w.rest[k].hi;
    total += term;
    rounding += ::fabs(term) + ::fabs(total);
    if (node.column >= 0) *entry++ = spread;
    (node.column < 0 ? own : k < w.m.variables ? linear : shared) += ::fabs(spread);
    for (int edge = node.first; edge < node.first + node.count; ++edge) {
      if (w.slope[edge] == 0) continue;
      const int below = w.m.child[edge];
      const double product = weight * w.slope[edge], earlier = w.adjoint[below];
      w.adjoint[below] = earlier + product;
      rounding += (::fabs(product) + (earlier == 0 ? 0 : ::fabs(earlier + product)) + 1e-290) * w.extent[below];
    }
  }
  LinearRow& out = w.linear[i];
  const double spread = own + linear + shared;
  out.rounding = rounding * kUlp + error_of(spread, row.cone_count);
  out.linear = linear, out.noise = own + shared;
  out.range = everything();
  w.spent += 20 + 8 * row.cone_count;
  if (!(out.usable = is_finite(out.rounding))) return;
  out.range = around(total, add_up(spread, out.rounding));
  const Interval wanted = (i < w.m.equations ? target : common(out.range, target)) - point(total);
  out.value = center(wanted);
  out.slack = reach(wanted, out.value) + own + out.rounding;
  // This pays in advance for the rounding of any linear combination of the rows.
  out.slack += error_of(spread + out.slack + ::fabs(out.value), w.m.linear_rows + w.m.columns + 8);
  out.usable = is_finite(out.slack) && !is_empty(wanted);
}

// From here on `rest` holds a middle and a radius.
PA_FUNCTION void keep_rest(Work& w, int k, double middle, double radius) {
  w.rest[k] = {middle, radius};
  if (const int column = w.m.node[k].column; column >= 0) w.middle[column] = middle, w.radius[column] = radius;
}

// Relaxes the linear rows over the nodes' present ranges. Returns false if one of them alone rules the box out.
PA_STAGE bool linearize(Work& w) {
  for (int k = 0; k < w.m.own_nodes; ++k) {
    const Node& node = w.m.node[k];
    w.extent[k] = size(w.range[k]);
    Interval rest = w.range[k];
    if (const double doubt = pass_through(w, k); doubt >= 0) {
      rest = doubt > 0 ? node.constant + Interval{-doubt, doubt} : node.constant;
    } else if (node.count) {
      bool broken = true;
      if (node.recipes >= 0) rest = rest_of(w, node, w.slope + node.first, broken);
      w.broken[k] |= broken;
      w.spent += 20 + 3 * cost(node);
    }
    const double middle = center(rest);
    keep_rest(w, k, middle, reach(rest, middle));
  }
  bool alive = true;
  for (int i = 0; i < w.m.linear_rows; ++i) {
    gather(w, i, w.m.row[i].outer);
    alive = alive && !is_empty(common(w.m.row[i].outer, w.linear[i].range));
  }
  return alive;
}

// Relaxes the difference of the equations between any two points of the box that are within `apart` of each other.
// Returns false unless they are all continuous there.
PA_STAGE bool linearize_differences(Work& w, const double* apart) {
  for (int k = 0; k < w.m.own_nodes; ++k) {
    const Node& node = w.m.node[k];
    double doubt = k < w.m.variables ? apart[k] : pass_through(w, k);
    if (doubt < 0) {
      doubt = 0;
      const Interval a = w.range[node.count ? child(w, node, 0) : k], b = w.range[node.count ? child(w, node, 1) : k];
      for (int which = 0; which < (node.op == code_cubic ? 1 : node.count) && which < 2; ++which) {
        if (is_fixed(w, child(w, node, which))) continue;
        const Value slopes = slopes_on(w, node, which, a, b, w.range[k]);
        w.broken[k] |= (slopes.flags & kUndefined) != 0;
        const double slope = w.slope[node.first + which] = center(hull(slopes));
        doubt = add_up(doubt, multiply_up(reach(hull(slopes), slope), w.extent[child(w, node, which)]));
      }
      w.spent += 20 + 2 * cost(node);
    }
    double extent = doubt;
    for (int edge = node.first; edge < node.first + node.count; ++edge) {
      if (w.slope[edge] != 0) extent += ::fabs(w.slope[edge]) * w.extent[w.m.child[edge]];
    }
    w.extent[k] = at_least(extent, node.count);
    keep_rest(w, k, 0, doubt);
  }
  for (int i = 0; i < w.m.equations; ++i) {
    gather(w, i, {0, 0});
    if (w.broken[w.m.row[i].node] || !w.linear[i].usable) return false;
  }
  return true;
}

}  // namespace search
}  // namespace pa

#endif
