// Writes one node as its children times slopes, plus a remainder whose range on the box is bounded.
#ifndef PA_SEARCH_LINEAR_REMAINDERS_H
#define PA_SEARCH_LINEAR_REMAINDERS_H

#ifndef PA_SEARCH_CORE_DERIVATIVES_H
#include "../core/derivatives.h"
#endif

namespace pa {
namespace search {

// A sinusoid over about a whole period has no useful slope.
constexpr double kWidestAngle = 6;
// Over less than this, the bound from its curvature is as good as finding its turning points.
constexpr double kNarrowAngle = 0.1;
// Beyond this, multiples of pi are too coarse to place the turning points well.
constexpr double kLargestAngle = 1e9;
// Over less than this, absolute and relative, rounding spoils a chord's slope, and the tangent's is taken.
constexpr double kShortestChord = 1e-6, kShortestRelativeChord = 1e-12;
// A remainder of this share of the node's range is not worth the evaluations that could tighten it.
constexpr double kTightRemainder = 0.02;
// The chord loses the range of a monotone function, so it must shrink the remainder by this factor to be chosen.
constexpr double kGainThatPaysForChord = 1.5;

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
PA_FUNCTION Interval sinusoid_remainder(Interval x, bool cosine, Interval f, double& slope) {
  if (!(width(x) < (size(x) < kLargestAngle ? kWidestAngle : kNarrowAngle))) return f;
  const auto value = [&](double angle) {
    const double height = cosine ? ::cos(angle) : ::sin(angle);
    return hull(rule::libm_span(height, height));
  };
  const Interval start = value(x.lo), end = value(x.hi);
  slope = width(x) > kShortestChord + kShortestRelativeChord * size(x) ? clamped(chord(x, start, end), {-1, 1})
          : cosine                                                     ? -::sin(x.lo)
                                                                       : ::cos(x.lo);
  Interval remainder = joined(less_line(start, slope, x.lo), less_line(end, slope, x.hi));
  if (width(x) < kNarrowAngle) return remainder + off_chord(-f, x);
  const Interval turn = hull(rule::acos(point(slope)));
  const Interval height = hull(rule::sqrt(common({0, 1}, point(1) - hull(rule::square(point(slope))))));
  const double first = ::floor(x.lo / (2 * kPiBelow));
  for (double k = first; k < first + 3; ++k) {
    const Interval base = (2 * k - (cosine ? 0.5 : 0)) * Interval{kPiBelow, kPiAbove};
    if (const Interval crest = common(x, base + turn); !is_empty(crest))
      remainder = joined(remainder, height - slope * crest);
    if (const Interval trough = common(x, base - turn); !is_empty(trough))
      remainder = joined(remainder, -height - slope * trough);
  }
  return remainder;
}

// Any other function of one argument, x. The slope is the chord's, and the remainder the tightest of these bounds:
//   always                 the mean-value form about the middle
//   with a curvature       the values at the ends, and how far it can leave the chord
//   convex or concave      on the far side from the chord, the tangent at the middle
// If the function is monotone and the chord gains little, the flattest slope keeps its range, which the chord loses.
PA_FUNCTION Interval unary_remainder(Evaluator& ev, const Node& node, int which, Interval a, Interval b, Interval f,
                                     double& slope, bool& discontinuous) {
  const Interval x = which ? b : a;
  const Value slopes = slopes_on(ev, node, which, a, b, f);
  discontinuous = slopes.flags & kUndefined;
  if (discontinuous || !is_finite(width(x)) || !is_finite(width(f))) return f;
  const auto value = [&](double at) { return hull(image_on(ev, node, which ? a : point(at), which ? point(at) : b)); };
  const double middle = center(x);
  const Interval start = value(x.lo), end = value(x.hi), away = x - point(middle);
  slope = clamped(chord(x, start, end), common({-kLargest, kLargest}, hull(slopes)));
  const Interval ends = joined(less_line(start, slope, x.lo), less_line(end, slope, x.hi));
  Interval remainder = ends + (hull(slopes) - point(slope)) * away;
  const Value curvature = curvature_on(ev, node, which, a, b, f);
  if (!(curvature.flags & kUndefined)) remainder = common(remainder, ends + off_chord(hull(curvature), x));
  if (width(remainder) < kTightRemainder * width(f)) return remainder;

  const Interval there = value(middle), level = less_line(there, slope, middle);
  remainder = common(remainder, level + (hull(slopes) - point(slope)) * away);
  if (!(curvature.flags & kUndefined) && (curvature.lo >= 0 || curvature.hi <= 0)) {
    const Value tangent = slopes_on(ev, node, which, which ? a : point(middle), which ? point(middle) : b, there);
    const Interval line = tangent.flags & kUndefined ? everything() : level + (hull(tangent) - point(slope)) * away;
    remainder = common(remainder, curvature.lo >= 0 ? Interval{line.lo, infinity()} : Interval{-infinity(), line.hi});
  }
  const double flattest = clamped(0, hull(slopes));
  const Interval plain = flattest == 0 ? f : joined(less_line(start, flattest, x.lo), less_line(end, flattest, x.hi));
  if (width(remainder) * kGainThatPaysForChord < width(plain)) return remainder;
  slope = flattest;
  return plain;
}

// A function of two arguments, by the mean-value form about the middle.
PA_FUNCTION Interval binary_remainder(Evaluator& ev, const Node& node, Interval a, Interval b, Interval f,
                                      double* slope, bool& discontinuous) {
  const Interval middles[2] = {point(center(a)), point(center(b))};
  Interval remainder = hull(image_on(ev, node, middles[0], middles[1]));
  for (int which = 0; which < 2; ++which) {
    const Value slopes = slopes_on(ev, node, which, a, b, f);
    discontinuous = discontinuous || (slopes.flags & kUndefined);
    slope[which] = center(hull(slopes));
    remainder = remainder - slope[which] * middles[which] +
                (hull(slopes) - point(slope[which])) * ((which ? b : a) - middles[which]);
  }
  return discontinuous ? everything() : remainder;
}

// Sets the slopes of a node that is not a sum, and returns the range of its remainder.
PA_FUNCTION Interval remainder_of(Evaluator& ev, const Node& node, double* slope, bool& discontinuous) {
  const int i = child(ev.m, node, 0), j = child(ev.m, node, 1);
  const Interval a = ev.range[i], b = ev.range[j];
  const Value result = image_on(ev, node, a, b);
  const Interval f = hull(result);
  discontinuous = result.flags || !is_finite(width(a)) || !is_finite(width(b));
  if (discontinuous) return f;
  const double x = center(a), y = center(b);
  Interval remainder;
  if (node.op == code_multiply && (is_fixed(ev.m, i) || is_fixed(ev.m, j))) {
    // A constant gets no slope. If it is tiny, the weight that it would be handed may overflow.
    const bool first_is_fixed = is_fixed(ev.m, i);
    slope[first_is_fixed] = first_is_fixed ? x : y;
    remainder = first_is_fixed ? (a - point(x)) * b : (b - point(y)) * a;
  } else if (node.op == code_multiply) {
    // a b = y a + x b - x y + (a - x)(b - y)
    slope[0] = y, slope[1] = x;
    const double spread = multiply_up(reach(a, x), reach(b, y));
    remainder = -x * point(y) + Interval{-spread, spread};
  } else if (node.op == code_square) {
    // a^2 = 2 x a - x^2 + (a - x)^2
    slope[0] = 2 * x;
    remainder = -x * point(x) + Interval{0, multiply_up(reach(a, x), reach(a, x))};
  } else if (node.op == code_divide) {
    // With a = f b, the remainder f - s a - t b is (f - q)(1 - s b) + q - (q s + t) b, for any q.
    const double q = center(f), s = slope[0] = 1 / y, t = slope[1] = -q / y;
    remainder = (f - point(q)) * (point(1) - s * b) + point(q) - (q * point(s) + point(t)) * b;
  } else if (node.op == code_cubic) {
    Cubic cubic = cubic_of(ev.m, node);
    const double error = at_least(cubic.sizes(size(a)), 6) * (cubic.slack + kUlp) + kFloor;
    const double bend = cubic.b * (a.lo + a.hi) + cubic.c * (a.lo * a.lo + a.lo * a.hi + a.hi * a.hi);
    slope[0] = cubic.a + bend;
    const Interval difference = point(cubic.a) - point(slope[0]);
    cubic.a = difference.lo, cubic.slack = 0;
    remainder = is_finite(slope[0]) ? cubic.range(a) + (difference - point(cubic.a)) * a + Interval{-error, error} : f;
  } else if (node.op == code_sin || node.op == code_cos) {
    remainder = sinusoid_remainder(a, node.op == code_cos, f, slope[0]);
  } else if (node.count == 1 || is_fixed(ev.m, i) || is_fixed(ev.m, j)) {
    const int which = node.count > 1 && is_fixed(ev.m, i);
    remainder = unary_remainder(ev, node, which, a, b, f, slope[which], discontinuous);
  } else {
    remainder = binary_remainder(ev, node, a, b, f, slope, discontinuous);
  }
  if (is_finite(width(remainder)) && is_finite(slope[0]) && is_finite(slope[node.count > 1])) return remainder;
  for (int edge = 0; edge < node.count; ++edge) slope[edge] = 0;
  return f;
}

}  // namespace search
}  // namespace pa

#endif
