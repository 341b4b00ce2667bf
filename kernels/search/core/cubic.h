// Polynomials of degree two or three in one variable. Term by term their intervals are far too wide.
#ifndef PA_SEARCH_CORE_CUBIC_H
#define PA_SEARCH_CORE_CUBIC_H

#ifndef PA_SEARCH_CORE_ARITHMETIC_H
#include "arithmetic.h"
#endif

namespace pa {
namespace search {

// a x + b x^2 + c x^3, plus at most `slack` times the sizes of the terms.
struct Cubic {
  double a, b, c, slack;

  // Within these, Horner's rule in floats neither overflows nor underflows, so `error_of` bounds its rounding.
  static constexpr double kLeastPlainValue = 1e-100, kMostPlainArgument = 1e50;
  // A smaller coefficient is too near the subnormal numbers for the rounding of its triple to be relative.
  static constexpr double kLeastCoefficient = 1e-290;
  // A slope of this share of its terms' sizes has a sure sign, whatever the rounding and the slack.
  static constexpr double kSureSlope = 1e-9;
  // The formula for a crossing may lose most of its digits, so each attempt backs off that much further from it.
  static constexpr int kBackOffs = 3;
  static constexpr double kBackOffGrowth = 1e5;

  PA_FUNCTION double at(double x) const { return x * (a + x * (b + x * c)); }
  PA_FUNCTION double slope_at(double x) const { return a + x * (2 * b + 3 * c * x); }
  PA_FUNCTION double sizes(double x) const { return x * (::fabs(a) + x * (::fabs(b) + x * ::fabs(c))); }
  PA_FUNCTION Cubic mirrored() const { return {-a, b, -c, slack}; }
  PA_FUNCTION Interval loose(double coefficient) const { return loosened(coefficient, slack); }
  PA_FUNCTION Interval horner(Interval x) const { return x * (loose(a) + x * (loose(b) + x * loose(c))); }
  PA_FUNCTION Interval slopes(Interval x) const {
    const Interval nested = loose(a) + x * (2 * loose(b) + x * (3 * loose(c)));
    if (c == 0 || !is_finite(2 * b) || !is_finite(3 * c) || ::fabs(c) < kLeastCoefficient) return nested;
    return common(nested, loose(a) + Cubic{2 * b, 3 * c, 0, slack + 2 * kUlp}.range(x));
  }

  PA_FUNCTION Interval value(double x) const {
    const double total = sizes(::fabs(x));
    if (total > kLeastPlainValue && total < kHuge && ::fabs(x) < kMostPlainArgument)
      return around(at(x), total * slack + error_of(total, 6));
    return horner(x > kLargest ? Interval{kLargest, x} : x < -kLargest ? Interval{x, -kLargest} : point(x));
  }

  // The extremes are at the ends, or where a + 2 b x + 3 c x^2 is 0.
  PA_FUNCTION Interval range(Interval x) const {
    Interval result = joined(value(x.lo), value(x.hi));
    // The slope is a parabola, so it is within 3 |c| width^2 / 4 of its chord.
    const double left = slope_at(x.lo), right = slope_at(x.hi), far = size(x);
    const double error = kSureSlope * (::fabs(a) + far * (::fabs(b) + far * ::fabs(c))) + kFloor;
    const double sag = c * width(x) * width(x);
    if (least(left, right) > error + greatest(sag, 0) || greatest(left, right) < least(sag, 0) - error) return result;
    const Interval first = loose(a), second = loose(b), third = 3 * loose(c);
    const Value root = c == 0 ? span(0, 0) : rule::sqrt(hull(rule::square(second)) - first * third);
    for (int side = 0; side < (c == 0 ? 1 : 2) && !(root.flags & kEmpty); ++side) {
      const Value turn = c == 0 ? rule::cofactor(-first, 2 * second)
                                : rule::cofactor((side ? hull(root) : -hull(root)) - second, third);
      const Interval there = common(x, hull(turn));
      if (!(turn.flags & kEmpty) && !is_empty(there)) result = joined(result, horner(there));
    }
    return result;
  }

  // About the least x above `from` at which the value is `level`, or infinity.
  PA_FUNCTION double next_crossing(double from, double level) const {
    double roots[3];
    int count = 0;
    if (c == 0) {
      const double discriminant = a * a + 4 * b * level;
      if (discriminant < 0) return infinity();
      const double q = -0.5 * (a + ::copysign(::sqrt(discriminant), a));
      roots[count++] = q / b, roots[count++] = -level / q;
    } else {
      const double shift = b / (3 * c), q = shift * shift - a / (3 * c);
      const double r = shift * shift * shift - 0.5 * (shift * a + level) / c;
      if (r * r < q * q * q) {
        const double scale = ::sqrt(q), cosine = ::cos(::acos(r / (q * scale)) / 3);
        const double sine = ::sqrt(greatest(3 - 3 * cosine * cosine, 0));
        roots[count++] = -2 * scale * cosine - shift;
        roots[count++] = scale * (cosine + sine) - shift, roots[count++] = scale * (cosine - sine) - shift;
      } else {
        const double s = -::copysign(::cbrt(::fabs(r) + ::sqrt(r * r - q * q * q)), r);
        roots[count++] = s + (s == 0 ? 0 : q / s) - shift;
      }
    }
    double next = infinity();
    for (int i = 0; i < count; ++i) next = roots[i] > from ? least(next, roots[i]) : next;
    const double step = (at(next) - level) / slope_at(next);
    return ::fabs(step) < 0.5 * (next - from) ? next - step : next;
  }

  // A new low end for x, given that the value is in f. The crossing is a guess, and the range to it is the proof.
  PA_FUNCTION double first_within(Interval x, Interval f) const {
    const Interval start = value(x.lo);
    if (start.hi >= f.lo && start.lo <= f.hi) return x.lo;
    const double guess = least(next_crossing(x.lo, start.hi < f.lo ? f.lo : f.hi), x.hi);
    double back = kResolution * ::fabs(guess) + kFloor;
    for (int attempt = 0; attempt < kBackOffs && is_finite(guess) && guess - back > x.lo;
         ++attempt, back *= kBackOffGrowth) {
      if (is_empty(common(f, range({x.lo, guess - back})))) return guess - back;
    }
    return x.lo;
  }

  PA_FUNCTION Interval preimage(Interval x, Interval f) const {
    return {first_within(x, f), -mirrored().first_within(-x, f)};
  }
};

}  // namespace search
}  // namespace pa

#endif
