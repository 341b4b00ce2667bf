// Encloses exp, log, sin and atan at a point, in lanes. The other functions are made from these four.
//
// Each reduces its argument and sums Taylor's series until the next term is below a tenth of a unit in the last place.
// A math library would be more exact, but its results differ between machines and between widths of vector.
// `make float32` compares each with float64 on every float32 argument.
#ifndef PA_LANES_ELEMENTARY_H
#define PA_LANES_ELEMENTARY_H

#ifndef PA_LANES_BOUNDS_H
#include "bounds.h"
#endif

namespace pa {
namespace lanes {

template <int n>
constexpr double kFactorial = n * kFactorial<n - 1>;
template <>
inline constexpr double kFactorial<0> = 1;

enum Series { kExpSeries, kSineSeries, kOddSeries };

// Horner's rule for the terms from kFirst up to kStop of: x^k / k!, or x^k / (2k + 1)!, or x^k / (2k + 1).
template <Series kSeries, int kStop, int kFirst = 0, class V>
PA_LANE V series(V x) {
  constexpr double kCoefficient = 1 / (kSeries == kExpSeries    ? kFactorial<kFirst>
                                       : kSeries == kSineSeries ? kFactorial<2 * kFirst + 1>
                                                                : 2 * kFirst + 1);
  if constexpr (kFirst + 1 == kStop) return kCoefficient;
  if constexpr (kFirst + 1 < kStop) return kCoefficient + x * series<kSeries, kStop, kFirst + 1>(x);
}

// x is k log 2 + r, with |r| < 0.35. The first part of log 2 has so few bits that k times it is exact. So r is off by
// under one rounding, and the series, whose terms fall quickly, by under four.
template <class V>
PA_LANE Bounds<V> exp_at(V x) {
  constexpr double kReach = V::kIsSingle ? 84 : 700, kHead = 0.693359375, kTail = -2.1219444005469057e-4;
  const V inside = least(greatest(x, -kReach), kReach), k = nearest_whole(inside * (1 / kLogOfTwo));
  const V value = series<kExpSeries, V::kIsSingle ? 8 : 14>((inside - k * kHead) - k * kTail) * two_to_the(k);
  return {V::where(x < -kReach, 0, value * (1 - 4 * V::kEpsilon)),
          V::where(x > kReach, infinity(), value * (1 + 4 * V::kEpsilon))};
}

// x is 2^k m, with m between sqrt(1/2) and sqrt(2), and log m is 2 atanh((m - 1) / (m + 1)). The difference m - 1 is
// exact, and log m is at most half of k log 2 unless k is 0, so the error is relative: under twelve roundings.
// An x that is not positive counts as just above 0.
template <class V>
PA_LANE Bounds<V> log_at(V x) {
  const V inside = least(greatest(x, V::kTiny), 1 / V::kTiny), k = exponent_of(inside * 1.4142135623730951);
  const V m = inside * two_to_the(-k), s = (m - 1) / (m + 1);
  const V value = k * kLogOfTwo + (s + s) * series<kOddSeries, V::kIsSingle ? 5 : 11>(s * s);
  const Bounds<V> result = Bounds<V>::outward(value, value, 7);
  return {V::where(x < V::kTiny, -infinity(), result.lo), V::where(x > 1 / V::kTiny, infinity(), result.hi)};
}

// An angle less the whole number of periods that brings it nearest to 0, and what that may be off by: three roundings
// of the angle's size and the offset's. An angle that is too large to be reduced is off by more than a period.
template <class V>
struct Reduced {
  V angle, periods, error;

  PA_LANE Reduced(V x, double period, double offset)
      : periods(nearest_whole((x - offset) * (1 / period))), error((abs(x) + 2 * size_of(offset)) * (3 * V::kEpsilon)) {
    angle = (x - offset) - periods * period;
  }
};

// sin(x + phase). The reduced angle is within a quarter turn, where the series is off by under eight roundings.
template <class V>
PA_LANE Bounds<V> sin_at(V x, double phase) {
  const Reduced<V> reduced(x, kPi, -phase);
  const V r = least(greatest(reduced.angle, -2), 2), half = 0.5 * reduced.periods;
  const V value = V::where(nearest_whole(half) == half, r, -r) * series<kSineSeries, V::kIsSingle ? 7 : 12>(-(r * r));
  return common(Bounds<V>{-1, 1}, Bounds<V>::around(value, abs(value) * (5 * V::kEpsilon) + reduced.error));
}

// The angle of the point (run, rise), neither of which is negative, to within twelve roundings. They are not both 0 or
// both infinite. It is measured from the nearest of 0, an eighth and a quarter of a turn.
template <class V>
PA_LANE V angle_of(V rise, V run) {
  constexpr double kSixteenthTurn = 0.41421356237309503;
  const Mask<V> is_flat = rise <= kSixteenthTurn * run, is_steep = run < kSixteenthTurn * rise;
  const V t = V::where(is_flat, rise, V::where(is_steep, -run, rise - run)) /
              V::where(is_flat, run, V::where(is_steep, rise, rise + run));
  return V::where(is_flat, 0, V::where(is_steep, kPi / 2, kPi / 4)) +
         t * series<kOddSeries, V::kIsSingle ? 9 : 21>(-(t * t));
}

template <class V>
PA_LANE Bounds<V> atan_at(V x) {
  const V size = angle_of<V>(abs(x), 1), value = V::where(x < 0, -size, size);
  return Bounds<V>::outward(value, value, 7);
}

// For x from -1 to 1. The half angle has the tangent sqrt((1 - x) / (1 + x)), which adds three roundings.
template <class V>
PA_LANE Bounds<V> acos_at(V x) {
  const V value = 2 * angle_of<V>(sqrt(1 - x), sqrt(1 + x));
  return Bounds<V>::outward(value, value, 9);
}

template <class V>
PA_LANE Bounds<V> exp(Bounds<V> x) {
  return {exp_at(x.lo).lo, exp_at(x.hi).hi};
}

template <class V>
PA_LANE Bounds<V> log(Bounds<V> x) {
  return {log_at(x.lo).lo, log_at(x.hi).hi};
}

}  // namespace lanes
}  // namespace pa

#endif
