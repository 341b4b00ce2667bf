// The interval rule of each operation in pa_gpu/_expression/operations.py, under the same name.
// pa::rule::NAME takes plain intervals. pa::op::NAME takes whole Values, and is what a tape's instruction means.
#ifndef PA_RULES_H
#define PA_RULES_H

#ifndef PA_INTERVAL_H
#include "interval.h"
#endif

// clang-format off
#define PA_UNARY(X) \
  X(negate) X(square) X(abs) X(sqrt) X(cbrt) X(exp) X(log) X(log2) X(log10) X(sin) X(cos) X(tan) X(asin) X(acos) \
  X(atan) X(sinh) X(cosh) X(tanh) X(asinh) X(acosh) X(atanh) PA_SPECIAL_UNARY(X) X(erf) \
  X(floor) X(ceil) X(sign) X(side) X(middle) X(mirror)
#define PA_BINARY(X) \
  X(add) X(subtract) X(multiply) X(divide) X(whole_power) X(power) X(atan2) PA_SPECIAL_BINARY(X) X(hypot) \
  X(min) X(max) X(mod) X(both) X(either) X(meet) X(cofactor) X(whole_root)
#define PA_COMPARISONS(X) X(equal) X(unequal) X(less) X(at_most)
// Every operation but `where`, which has three arguments.
#define PA_OPERATIONS(ONE, TWO) \
  PA_UNARY(ONE) PA_BINARY(TWO) PA_COMPARISONS(TWO) ONE(steady) TWO(tighten) TWO(bounded) TWO(lesser) \
  ONE(regardless)
// clang-format on

namespace pa {
namespace rule {

PA_FUNCTION Value libm_span(double lo, double hi, bool partial = false) {
  return span(libm_down(lo), libm_up(hi), partial);
}

// Rounding outward must not carry a value past what the function can reach.
PA_FUNCTION Value within(Value v, double lo, double hi) {
  v.lo = least(greatest(v.lo, lo), hi);
  v.hi = greatest(least(v.hi, hi), lo);
  return v;
}

PA_FUNCTION Value with_sign(Value v, bool not_negative, bool not_positive) {
  v.lo = not_negative ? greatest(v.lo, 0) : v.lo;
  v.hi = not_positive ? least(v.hi, 0) : v.hi;
  return v;
}

// The same for a function that is known to stay on one side of 1. This is what makes exp(0) exact.
PA_FUNCTION Value beside_one(Value v, bool not_below, bool not_above) {
  return within(v, not_below ? 1 : -infinity(), not_above ? 1 : infinity());
}

// A rising function through the origin, from its values at the ends.
PA_FUNCTION Value odd(Interval a, double lo, double hi, bool partial = false) {
  return with_sign(libm_span(lo, hi, partial), a.lo >= 0, a.hi <= 0);
}

PA_FUNCTION Interval magnitude(Interval a) { return {greatest(greatest(a.lo, -a.hi), 0), greatest(-a.lo, a.hi)}; }
PA_FUNCTION bool holds_zero(Interval a) { return (a.lo <= 0) & (a.hi >= 0); }

// ---- Arithmetic. These have no branches, so that a loop over boxes vectorizes.

PA_FUNCTION Value negate(Interval a) { return span(-a.hi, -a.lo); }
PA_FUNCTION Value add(Interval a, Interval b) {
  return span(tight_add_down(a.lo, b.lo), tight_add_up(a.hi, b.hi));
}
PA_FUNCTION Value subtract(Interval a, Interval b) { return add(a, {-b.hi, -b.lo}); }
PA_FUNCTION Value min(Interval a, Interval b) { return span(least(a.lo, b.lo), least(a.hi, b.hi)); }
PA_FUNCTION Value max(Interval a, Interval b) { return span(greatest(a.lo, b.lo), greatest(a.hi, b.hi)); }
PA_FUNCTION Value abs(Interval a) { return span(magnitude(a).lo, magnitude(a).hi); }

// The extremes of a product or quotient are at the corners. A corner that is NaN is 0 * inf or inf / inf; an infinite
// end is a limit and not a value, so 0 stands in for it, and the corners beside it supply any infinity.
// A rounded quotient times its divisor is less than one float from the dividend. So if that product is exact, it is
// the dividend, and the quotient is exact too. The absolute step is for underflow, and larger floats absorb it.
PA_FUNCTION Value corners(Interval a, Interval b, bool divides, double p, double q, double r, double s) {
  p = p == p ? p : 0, q = q == q ? q : 0, r = r == r ? r : 0, s = s == s ? s : 0;
  const double lo = least(least(p, q), least(r, s)), hi = greatest(greatest(p, q), greatest(r, s));
  const double step = step_of_product(divides ? bits_of(lo, hi) : bits_of(a.lo, a.hi), bits_of(b.lo, b.hi));
  // Each of these is at least 0 if its name is true. Compilers vectorize that, and not the same logic on bools.
  const double zero = divides ? least(a.lo, -a.hi) : greatest(least(a.lo, -a.hi), least(b.lo, -b.hi));
  const double alike = greatest(least(a.lo, b.lo), least(-a.hi, -b.hi));
  const double unlike = greatest(least(a.lo, -b.hi), least(-a.hi, b.lo));
  return with_sign(span(below(lo, step, kUnderflow), -below(-hi, step, kUnderflow)), greatest(alike, zero) >= 0,
                   greatest(unlike, zero) >= 0);
}

// Where each direction of rounding is an instruction of its own, signs first pick the corners that can be extreme.
//   x       least x b     greatest x b
//   >= 0    x b.lo        x b.hi
//   <= 0    x b.hi        x b.lo
PA_FUNCTION Interval scaled(double x, Interval b) {
  const bool minus = has_minus_sign(x);
  return {zero_if_nan(multiply_down(x, minus ? b.hi : b.lo)), zero_if_nan(multiply_up(x, minus ? b.lo : b.hi))};
}

PA_FUNCTION Value multiply(Interval a, Interval b) {
  if constexpr (kRoundsInHardware) {
    const Interval from = scaled(a.lo, b), to = scaled(a.hi, b);
    return span(least(from.lo, to.lo), greatest(from.hi, to.hi));
  }
  return corners(a, b, false, a.lo * b.lo, a.lo * b.hi, a.hi * b.lo, a.hi * b.hi);
}

// For a divisor of one sign. An end at zero must carry that sign.
PA_FUNCTION Value quotient(Interval a, Interval b) {
  if constexpr (kRoundsInHardware) {
    // With the divisor made positive, an end that points away from 0 is divided by its least value.
    if (has_minus_sign(b.lo)) a = {-a.hi, -a.lo}, b = {-b.hi, -b.lo};
    return span(zero_if_nan(divide_down(a.lo, has_minus_sign(a.lo) ? b.lo : b.hi)),
                zero_if_nan(divide_up(a.hi, has_minus_sign(a.hi) ? b.hi : b.lo)));
  }
  return corners(a, b, true, a.lo / b.lo, a.lo / b.hi, a.hi / b.lo, a.hi / b.hi);
}

//   divisor       result
//   without 0     the quotient
//   with 0        the union of the quotients by its negative and its positive part; nothing if it has neither
PA_FUNCTION Value divide(Interval a, Interval b) {
  if (!holds_zero(b)) return quotient(a, b);
  return marked(
      unite(b.lo < 0 ? quotient(a, {b.lo, -0.0}) : nothing(), b.hi > 0 ? quotient(a, {0.0, b.hi}) : nothing()),
      kPartial);
}

PA_FUNCTION Value square(Interval a) {
  const Interval m = magnitude(a);
  if constexpr (kRoundsInHardware) return span(multiply_down(m.lo, m.lo), multiply_up(m.hi, m.hi));
  const double step = step_of_product(bits_of(m.lo, m.hi), bits_of(m.lo, m.hi));
  return with_sign(span(below(m.lo * m.lo, step, kUnderflow), -below(-m.hi * m.hi, step, kUnderflow)), true, m.hi == 0);
}

// ---- Powers.

// x^n for x >= 0 and whole n >= 1. Seven products stay within the math library's allowance.
PA_FUNCTION double raised(double x, double n) {
  if (n > 8) return ::pow(x, n);
  double result = x;
  for (double done = 1; done < n; ++done) result *= x;
  return result;
}

PA_FUNCTION bool is_even(double n) { return ::floor(0.5 * n) == 0.5 * n; }

//   n        result
//   0        1, as in NumPy even for 0^0
//   even     |a|^|n|, which rises with |a|
//   odd      rises with a
//   < 0      the reciprocal of the above
// A power of a whole number is whole, so its bound is rounded inward to one.
PA_FUNCTION Value to_whole(Interval a, double n) {
  if (n == 0) return span(1, 1);
  const double k = ::fabs(n);
  const Interval base = is_even(k) ? magnitude(a) : a;
  Value result =
      odd(base, ::copysign(raised(::fabs(base.lo), k), base.lo), ::copysign(raised(::fabs(base.hi), k), base.hi));
  if (::floor(base.lo) == base.lo) result.lo = ::ceil(result.lo);
  if (::floor(base.hi) == base.hi) result.hi = ::floor(result.hi);
  return n > 0 ? result : divide({1, 1}, hull(result));
}

// b is a whole number, which rounding may have blurred.
PA_FUNCTION Value whole_power(Interval a, Interval b) { return to_whole(a, ::floor(b.lo + 0.5)); }

// For a >= 0, a^b is monotone in each argument, so its extremes are at the corners, where pow gives the limits.
PA_FUNCTION Value power_corners(Interval a, Interval b) {
  double lo = infinity(), hi = 0;
  for (int corner = 0; corner < (b.lo == b.hi ? 2 : 4); ++corner) {
    const double value = ::pow(::fabs(corner & 1 ? a.hi : a.lo), corner & 2 ? b.hi : b.lo);
    lo = least(lo, value), hi = greatest(hi, value);
  }
  const bool is_large = a.lo >= 1, is_small = a.hi <= 1, rises = b.lo >= 0, falls = b.hi <= 0;
  return beside_one(with_sign(libm_span(lo, hi), true, a.hi == 0 && b.lo > 0),
                    (is_large && rises) || (is_small && falls), (is_small && rises) || (is_large && falls));
}

//   base     defined for        values
//   > 0      every exponent     the corners
//   0        exponents >= 0     0, and 1 for the exponent 0
//   < 0      whole exponents    that power if there is one; with several, both signs of the corners of |a|
PA_FUNCTION Value power(Interval a, Interval b) {
  const double first = ::ceil(b.lo), last = ::floor(b.hi);
  if (b.lo == b.hi && first == last) return to_whole(a, first);
  Value result = nothing();
  if (a.hi > 0) {
    result = power_corners({greatest(a.lo, 0), a.hi}, b);
  } else if (a.hi == 0 && b.hi >= 0) {
    result = span(b.hi > 0 ? 0 : 1, b.lo <= 0 ? 1 : 0);
  }
  if (a.lo < 0 && first == last) {
    result = unite(result, to_whole({a.lo, least(a.hi, 0)}, first));
  } else if (a.lo < 0 && first < last) {
    const Value size = power_corners({greatest(-a.hi, 0), -a.lo}, {first, last});
    result = unite(result, unite(size, negate(hull(size))));
  }
  return marked(result, a.lo < 0 || (a.lo == 0 && b.lo < 0) ? kPartial : 0);
}

// ---- Monotone functions, from their ends, on the part of the argument that is in their domain.

PA_FUNCTION Value sqrt(Interval a) {
  if (a.hi < 0) return nothing();
  const double lo = ::sqrt(greatest(a.lo, 0)), hi = ::sqrt(a.hi);
  // The square of a short float is exact, unless it underflows.
  const auto is_exact = [](double root, double x) {
    return (bits_of(root, root) << 37 == 0) & (root * root == x) & (x > 1e-290);
  };
  return span(is_exact(lo, a.lo) ? lo : sum_down(lo), is_exact(hi, a.hi) ? hi : sum_up(hi), a.lo < 0);
}

PA_FUNCTION Value cbrt(Interval a) { return odd(a, ::cbrt(a.lo), ::cbrt(a.hi)); }
PA_FUNCTION Value exp(Interval a) {
  return beside_one(with_sign(libm_span(::exp(a.lo), ::exp(a.hi)), true, false), a.lo >= 0, a.hi <= 0);
}

PA_FUNCTION Value logarithm(Interval a, double lo, double hi) {
  if (a.hi <= 0) return nothing();
  return with_sign(libm_span(lo, hi, a.lo <= 0), a.lo >= 1, a.hi <= 1);
}

PA_FUNCTION Value log(Interval a) { return logarithm(a, ::log(greatest(a.lo, 0)), ::log(a.hi)); }
PA_FUNCTION Value log2(Interval a) { return logarithm(a, ::log2(greatest(a.lo, 0)), ::log2(a.hi)); }
PA_FUNCTION Value log10(Interval a) { return logarithm(a, ::log10(greatest(a.lo, 0)), ::log10(a.hi)); }

PA_FUNCTION Value asin(Interval a) {
  if (a.lo > 1 || a.hi < -1) return nothing();
  return odd(a, ::asin(greatest(a.lo, -1)), ::asin(least(a.hi, 1)), a.lo < -1 || a.hi > 1);
}

PA_FUNCTION Value acos(Interval a) {
  if (a.lo > 1 || a.hi < -1) return nothing();
  const Value result = libm_span(::acos(least(a.hi, 1)), ::acos(greatest(a.lo, -1)), a.lo < -1 || a.hi > 1);
  return within(result, 0, a.lo == 1 ? 0 : kPiAbove);
}

PA_FUNCTION Value atan(Interval a) { return odd(a, ::atan(a.lo), ::atan(a.hi)); }
PA_FUNCTION Value sinh(Interval a) { return odd(a, ::sinh(a.lo), ::sinh(a.hi)); }
PA_FUNCTION Value tanh(Interval a) { return within(odd(a, ::tanh(a.lo), ::tanh(a.hi)), -1, 1); }
PA_FUNCTION Value asinh(Interval a) { return odd(a, ::asinh(a.lo), ::asinh(a.hi)); }
PA_FUNCTION Value erf(Interval a) { return within(odd(a, ::erf(a.lo), ::erf(a.hi)), -1, 1); }

PA_FUNCTION Value cosh(Interval a) {
  const Interval m = magnitude(a);
  return beside_one(libm_span(::cosh(m.lo), ::cosh(m.hi)), true, m.hi == 0);
}

PA_FUNCTION Value acosh(Interval a) {
  if (a.hi < 1) return nothing();
  return with_sign(libm_span(::acosh(greatest(a.lo, 1)), ::acosh(a.hi), a.lo < 1), true, a.hi == 1);
}

PA_FUNCTION Value atanh(Interval a) {
  if (a.lo >= 1 || a.hi <= -1) return nothing();
  return odd(a, ::atanh(greatest(a.lo, -1)), ::atanh(least(a.hi, 1)), a.lo <= -1 || a.hi >= 1);
}

PA_FUNCTION Value hypot(Interval a, Interval b) {
  const Interval x = magnitude(a), y = magnitude(b);
  return with_sign(libm_span(::hypot(x.lo, y.lo), ::hypot(x.hi, y.hi)), true, x.hi + y.hi == 0);
}

// ---- Angles.

// The whole numbers k, first to last, for which (k + phase) * pi may lie in a.
PA_FUNCTION Interval turning_points(Interval a, double phase) {
  constexpr double kInversePi = 0.3183098861837907;
  return {::ceil(sum_down(libm_down(a.lo * kInversePi) - phase)), ::floor(sum_up(libm_up(a.hi * kInversePi) - phase))};
}

// A wave with crests at even turning points and troughs at odd ones, and monotone between them.
PA_FUNCTION Value wave(Interval turns, double at_lo, double at_hi) {
  Value result = libm_span(least(at_lo, at_hi), greatest(at_lo, at_hi));
  if (turns.lo == turns.hi) (is_even(turns.lo) ? result.hi : result.lo) = is_even(turns.lo) ? 1 : -1;
  return within(result, -1, 1);
}

PA_FUNCTION Value sin(Interval a) {
  const Interval turns = turning_points(a, 0.5);
  if (turns.lo < turns.hi) return span(-1, 1);
  return with_sign(wave(turns, ::sin(a.lo), ::sin(a.hi)), a.lo >= 0 && a.hi <= 3, a.hi <= 0 && a.lo >= -3);
}

PA_FUNCTION Value cos(Interval a) {
  if (a.lo == 0 && a.hi == 0) return span(1, 1);
  const Interval turns = turning_points(a, 0);
  return turns.lo < turns.hi ? span(-1, 1) : wave(turns, ::cos(a.lo), ::cos(a.hi));
}

// Over less than a period, tan ends lower than it starts exactly when it passes a pole. With the width under 3.14
// it is then lower by far more than rounding, so comparing the rounded ends cannot miss one.
PA_FUNCTION Value tan(Interval a) {
  if (!(a.hi - a.lo < 3.14)) return span(-infinity(), infinity(), true);
  const double start = libm_down(::tan(a.lo)), end = libm_up(::tan(a.hi));
  if (start <= end) return with_sign(span(start, end), a.lo == 0, a.hi == 0);
  return {-infinity(), infinity(), end, start, kPartial | kGap};
}

// On a box with y >= 0 the angle has no jump, and its extremes are at the corners. Adding 0.0 turns -0.0 into 0.0.
PA_FUNCTION Value upper_angles(Interval y, Interval x) {
  double lo = kPiAbove, hi = 0;
  for (int corner = 0; corner < 4; ++corner) {
    const double angle = ::atan2(::fabs(corner & 1 ? y.hi : y.lo), (corner & 2 ? x.hi : x.lo) + 0.0);
    lo = least(lo, angle), hi = greatest(hi, angle);
  }
  return within(libm_span(lo, hi), 0, y.hi == 0 && x.lo >= 0 ? 0 : kPiAbove);
}

// The half planes are taken apart, since the angle jumps between them where x < 0. atan2(0, 0) is 0, as in NumPy.
PA_FUNCTION Value atan2(Interval y, Interval x) {
  Value result = {0, 0, 0, 0, kEmpty};
  if (y.hi >= 0) result = upper_angles({greatest(y.lo, 0), y.hi}, x);
  if (y.lo < 0) result = unite(result, negate(hull(upper_angles({greatest(-y.hi, 0), -y.lo}, x))));
  return result;
}

// ---- Jumps.

// Whole numbers from lo to hi. If there are just two, nothing lies between them.
PA_FUNCTION Value steps(double lo, double hi) { return {lo, hi, lo, hi, hi - lo == 1 ? kGap : 0}; }
PA_FUNCTION Value floor(Interval a) { return steps(::floor(a.lo), ::floor(a.hi)); }
PA_FUNCTION Value ceil(Interval a) { return steps(::ceil(a.lo), ::ceil(a.hi)); }

PA_FUNCTION Value sign(Interval a) {
  const double lo = (a.lo > 0) - (a.lo < 0), hi = (a.hi > 0) - (a.hi < 0);
  return hi - lo == 2 ? Value{-1, 1, 0, 1, kGap} : steps(lo, hi);
}

// The sign where a is not 0. An end at 0 therefore adds nothing, and 0 alone may have either sign.
PA_FUNCTION Value side(Interval a) {
  const double lo = a.lo < 0 ? -1 : 1, hi = a.hi > 0 ? 1 : lo;
  return {lo, hi, lo, hi, lo < hi ? kGap : 0};
}

//   floor(a / b)     result, always between 0 and b
//   one value k      a - k b
//   two values       the union of that for each
//   more, or b ~ 0   all of it
PA_FUNCTION Value mod(Interval a, Interval b) {
  if (b.lo == 0 && b.hi == 0) return nothing();
  const double lo = least(b.lo, 0), hi = greatest(b.hi, 0);
  if (holds_zero(b)) return span(lo, hi, true);
  const Value k = floor(hull(quotient(a, b)));
  if (!(k.hi - k.lo <= 1)) return span(lo, hi);
  return unite(within(subtract(a, hull(multiply({k.lo, k.lo}, b))), lo, hi),
               within(subtract(a, hull(multiply({k.hi, k.hi}, b))), lo, hi));
}

// ---- Truth values.

PA_FUNCTION Value equal(Interval a, Interval b) {
  return truth((a.hi <= b.lo) & (b.hi <= a.lo), (a.lo <= b.hi) & (b.lo <= a.hi));
}

PA_FUNCTION Value unequal(Interval a, Interval b) { return span(1 - equal(a, b).hi, 1 - equal(a, b).lo); }
PA_FUNCTION Value less(Interval a, Interval b) { return truth(a.hi < b.lo, a.lo < b.hi); }
PA_FUNCTION Value at_most(Interval a, Interval b) { return truth(a.hi <= b.lo, a.lo <= b.hi); }
PA_FUNCTION Value both(Interval a, Interval b) { return min(a, b); }
PA_FUNCTION Value either(Interval a, Interval b) { return max(a, b); }

PA_FUNCTION Value middle(Interval a) {
  const double point = midpoint(greatest(a.lo, -kLargest), least(a.hi, kLargest));
  return span(point, point);
}

// ---- Inverses, for narrowing a box. Each holds every argument that could give a result in f.

PA_FUNCTION Value meet(Interval a, Interval b) {
  const double lo = greatest(a.lo, b.lo), hi = least(a.hi, b.hi);
  return lo <= hi ? span(lo, hi) : nothing();
}

PA_FUNCTION Value mirror(Interval f) { return unite(span(f.lo, f.hi), negate(f)); }

// The a for which a b is in f. If both may be 0, that is every a.
PA_FUNCTION Value cofactor(Interval f, Interval b) {
  return holds_zero(f) && holds_zero(b) ? span(-infinity(), infinity()) : divide(f, b);
}

// The a for which a^b is in f, for whole b: the roots of f's positive part, and for odd b of its negative part.
PA_FUNCTION Value whole_root(Interval f, Interval b) {
  const double n = ::floor(b.lo + 0.5);
  if (n < 1) return span(-infinity(), infinity());
  if (n == 3) return cbrt(f);
  const Interval exponent = {product_down(1 / n), product_up(1 / n)};
  const Value above = f.hi >= 0 ? power_corners({greatest(f.lo, 0), f.hi}, exponent) : nothing();
  if (is_even(n)) return f.hi >= 0 ? mirror(hull(above)) : above;
  return f.lo < 0 ? unite(above, negate(hull(power_corners({greatest(-f.hi, 0), -f.lo}, exponent)))) : above;
}

#include "special.h"

}  // namespace rule

namespace op {

#define PA_DEFINE(name) \
  PA_FUNCTION Value name(const Value& a) { return on_pieces<rule::name>(a); }
PA_UNARY(PA_DEFINE)
#undef PA_DEFINE

#define PA_DEFINE(name) \
  PA_FUNCTION Value name(const Value& a, const Value& b) { return on_pieces<rule::name>(a, b); }
PA_BINARY(PA_DEFINE)
#undef PA_DEFINE

#define PA_DEFINE(name) \
  PA_FUNCTION Value name(const Value& a, const Value& b) { return compare_pieces<rule::name>(a, b); }
PA_COMPARISONS(PA_DEFINE)
#undef PA_DEFINE

// The rest may have a value where an argument has none, so they see whole Values.

PA_FUNCTION Value where(const Value& condition, const Value& a, const Value& b) {
  return condition.lo > 0 ? a : condition.hi > 0 ? unite(a, b) : b;
}

PA_FUNCTION Value steady(const Value& a) { return span(0, 0, a.flags || a.lo != a.hi); }

PA_FUNCTION Value tighten(const Value& a, const Value& b) {
  if (a.flags || (b.flags & kPartial)) return a;
  return span(greatest(a.lo, b.lo), least(a.hi, b.hi));
}

// b holds every value of a, if b is defined throughout. So a loses values that it never had, and keeps its domain.
PA_FUNCTION Value bounded(const Value& a, const Value& b) {
  if (b.flags & (kPartial | kEmpty)) return a;
  Value result = on_pieces<rule::meet>(a, b);
  if (!(result.flags & kEmpty)) result.flags = (result.flags & kGap) | (a.flags & kPartial);
  return result;
}

PA_FUNCTION Value regardless(Value a) {
  if (!(a.flags & kEmpty)) a.flags &= ~kPartial;
  return a;
}

// Where one side is undefined the other stands alone, so only a side that is defined throughout caps the result.
PA_FUNCTION Value lesser(const Value& a, const Value& b) {
  if (a.flags & kEmpty) return b;
  if (b.flags & kEmpty) return a;
  const double cap = least(a.flags & kPartial ? infinity() : a.hi, b.flags & kPartial ? infinity() : b.hi);
  return span(least(a.lo, b.lo), least(cap, greatest(a.hi, b.hi)), a.flags & b.flags & kPartial);
}

}  // namespace op
}  // namespace pa

#endif
