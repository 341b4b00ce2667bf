// Intervals in lanes, and their rounding, in either precision.
//
// A bound may be infinite, and is never NaN: `outward` turns a NaN into the bound that says nothing. A lane whose
// interval is empty has no solution. What is computed from it is meaningless, and its box is dropped.
#ifndef PA_LANES_BOUNDS_H
#define PA_LANES_BOUNDS_H

#ifndef PA_LANES_VECTOR_H
#include "vector.h"
#endif

namespace pa {
namespace lanes {

template <class V>
struct Bounds {
  V lo, hi;

  PA_LANE static Bounds everything() { return {-infinity(), infinity()}; }

  // Moves each end out by its own error, which must also cover the half unit that the move itself can lose.
  PA_LANE static Bounds widened(V low, V high, V low_error, V high_error) {
    return {greatest(low - (low_error + V::kTiny), -infinity()), least(high + (high_error + V::kTiny), infinity())};
  }

  // For ends that are off by at most 2 units - 1 roundings. One rounding and one unit leave a step of a whole place.
  // Ends that the hardware has rounded outward need no unit, but may have been flushed to 0.
  PA_LANE static Bounds outward(V low, V high, double units = 1) {
    return widened(low, high, abs(low) * (units * V::kEpsilon), abs(high) * (units * V::kEpsilon));
  }

  // A value that overflowed is still a real number, so the bound on its near side starts from the largest float.
  PA_LANE static Bounds near(V x, double units) { return outward(least(V::kMost, x), greatest(-V::kMost, x), units); }
  PA_LANE static Bounds around(V x, V error) { return widened(x, x, error, error); }

  PA_LANE static Bounds where(Mask<V> mask, Bounds a, Bounds b) {
    return {V::where(mask, a.lo, b.lo), V::where(mask, a.hi, b.hi)};
  }

  PA_LANE V width() const { return hi - lo; }
  PA_LANE V size() const { return greatest(-lo, hi); }
  PA_LANE V center() const { return 0.5 * lo + 0.5 * hi; }
  PA_LANE Bounds magnitude() const { return {greatest(greatest(lo, -hi), 0), size()}; }
  PA_LANE Mask<V> is_empty() const { return lo > hi; }
  PA_LANE Mask<V> holds_zero() const { return (lo <= 0) & (hi >= 0); }
  PA_LANE Mask<V> is_inside(Bounds other) const { return (other.lo <= lo) & (hi <= other.hi); }

  // An upper bound on the distance from a point to any point of this. It is infinite or NaN if there is none.
  PA_LANE V reach(V from) const { return greatest(hi - from, from - lo) * (1 + 2 * V::kEpsilon) + V::kTiny; }

  PA_LANE friend Bounds common(Bounds a, Bounds b) { return {greatest(b.lo, a.lo), least(b.hi, a.hi)}; }
  PA_LANE friend Bounds joined(Bounds a, Bounds b) { return {least(a.lo, b.lo), greatest(a.hi, b.hi)}; }

  PA_LANE friend Bounds operator-(Bounds a) { return {-a.hi, -a.lo}; }
  PA_LANE friend Bounds operator+(Bounds a, Bounds b) {
    return outward(add_down(a.lo, b.lo), add_up(a.hi, b.hi), !V::kRoundsInHardware);
  }
  PA_LANE friend Bounds operator-(Bounds a, Bounds b) { return a + -b; }

  // Zero times an infinite bound is NaN, and stands for 0. It is passed over: the other end of the same factor then
  // gives 0 or both infinities, unless all four are NaN, and then the start of the search for each end gives NaN too.
  PA_LANE friend Bounds operator*(Bounds a, Bounds b) {
    const auto down = [](V x, V y, V so_far) { return least(multiply_down(x, y), so_far); };
    const auto up = [](V x, V y, V so_far) { return greatest(multiply_up(x, y), so_far); };
    return outward(down(a.lo, b.lo, down(a.lo, b.hi, down(a.hi, b.lo, down(a.hi, b.hi, infinity())))),
                   up(a.lo, b.lo, up(a.lo, b.hi, up(a.hi, b.lo, up(a.hi, b.hi, -infinity())))), !V::kRoundsInHardware);
  }

  // For a factor that is off by at most one rounding.
  PA_LANE friend Bounds operator*(V factor, Bounds a) {
    const V p = factor * a.lo, q = factor * a.hi;
    return outward(V::where(factor < 0, q, p), V::where(factor < 0, p, q), 2);
  }

  PA_LANE friend Bounds square(Bounds a) {
    const Bounds sizes = a.magnitude();
    return common({0, infinity()},
                  outward(multiply_down(sizes.lo, sizes.lo), multiply_up(sizes.hi, sizes.hi), !V::kRoundsInHardware));
  }

  // Of the part that is not negative.
  PA_LANE friend Bounds sqrt(Bounds a) {
    return common({0, infinity()}, outward(sqrt(greatest(a.lo, 0)), sqrt(greatest(a.hi, 0))));
  }

  // At an end of 0 the quotient is infinite, and `outward` makes either sign of that the bound that says nothing.
  PA_LANE friend Bounds reciprocal(Bounds a) {
    return where((a.lo < 0) & (a.hi > 0), everything(), outward(1 / a.hi, 1 / a.lo));
  }

  // What is left once the numbers strictly between `from` and `to` are taken out.
  PA_LANE Bounds without(V from, V to) const {
    return {V::where(lo > from, greatest(to, lo), lo), V::where(hi < to, least(from, hi), hi)};
  }

  // The part whose size lies in `sizes`.
  PA_LANE Bounds with_size(Bounds sizes) const {
    return common(*this, {-sizes.hi, sizes.hi}).without(-sizes.lo, sizes.lo);
  }

  // The part that gives a number in `product` when it is multiplied by some number in `other`. If `other` has both
  // signs and the product cannot be 0, that leaves a gap about 0.
  PA_LANE Bounds as_factor(Bounds product, Bounds other) const {
    const Bounds inverse = outward(1 / other.hi, 1 / other.lo);
    const Mask<V> has_both_signs = (other.lo < 0) & (other.hi > 0);
    const Mask<V> is_free = has_both_signs | (product.holds_zero() & other.holds_zero());
    const V nearest = least(greatest(product.lo, 0), product.hi) * (1 - 2 * V::kEpsilon);
    const V p = nearest * greatest(inverse.lo, 0), q = nearest * least(inverse.hi, 0);
    const Bounds gap = {greatest(least(p, q), -V::kHuge) + V::kTiny, least(greatest(p, q), V::kHuge) - V::kTiny};
    return where(is_free, where(has_both_signs & (gap.lo < gap.hi), without(gap.lo, gap.hi), *this),
                 common(*this, product * inverse));
  }
};

template <class V>
PA_LANE Bounds<V> enclosing(double lo, double hi) {
  return {rounded<typename V::Real>(lo, -1), rounded<typename V::Real>(hi, 1)};
}

}  // namespace lanes
}  // namespace pa

#endif
