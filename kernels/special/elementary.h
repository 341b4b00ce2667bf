// Functions that are one step from the math library. Their error bound is its allowance, kLibmUlps. NVIDIA's
// programming guide lists 1 ulp for expm1 and log1p, and 5 ulp for erfc.

PA_FUNCTION Value expm1(Interval a) { return within(odd(a, ::expm1(a.lo), ::expm1(a.hi)), -1, infinity()); }
PA_FUNCTION Value erfc(Interval a) {
  return beside_one(within(libm_span(::erfc(a.hi), ::erfc(a.lo)), 0, 2), a.hi <= 0, a.lo >= 0);
}

PA_FUNCTION Value log1p(Interval a) {
  if (a.hi <= -1) return nothing();
  return odd(a, ::log1p(greatest(a.lo, -1)), ::log1p(a.hi), a.lo <= -1);
}

// Each of these formulas names its argument once, so it is exact but for rounding.
PA_LONG Value expit(Interval a) { return within(quotient({1, 1}, hull(add({1, 1}, hull(exp({-a.hi, -a.lo}))))), 0, 1); }
PA_LONG Value sec(Interval a) { return divide({1, 1}, hull(cos(a))); }
PA_LONG Value csc(Interval a) { return divide({1, 1}, hull(sin(a))); }

namespace special {

// 0 is the only float at which the tangent vanishes.
PA_LONG Real cot_at(double x) {
  const double tangent = ::tan(x);
  return 1 / Real(odd({tangent, tangent}, tangent, tangent));
}

PA_LONG Real xlogx_at(double x) { return x == 0 ? Real(0) : x * log_of(::fabs(x)); }

// Up to here, spherical(n, x) falls: its slope is a negative multiple of j_{n+1}(pi x), which is positive up to 4.49.
constexpr double kCentralLobe = 1.25;

// The power series (DLMF 10.53.1), nested. Its later terms alternate and shrink, so the innermost factor is in [0, 1].
PA_LONG Real spherical_near(double n, double x) {
  const Real z = pi() * x;
  if (n == 0 && x > 1e-100) return sin_pi(x) / z;
  const Real squared = z * z;
  Real sum(0, 1);
  for (double k = 16; k > 0; --k) sum = 1 - sum * squared / (2 * k * (2 * n + 2 * k + 1));
  for (double k = 1; k <= n; ++k) sum = sum / (2 * k + 1);
  return sum;
}

// The recurrence in the order (DLMF 10.51.1), on the whole interval.
PA_LONG Real spherical_far(double n, Real x) {
  const Real z = pi() * x;
  Real current = sin_pi(x) / z, previous = n > 0 ? cos_pi(x) : Real(0);
  for (double k = 0; k < n; ++k) {
    const Real next = ((2 * k + 1) * current - previous) / (z * z);
    previous = current, current = next;
  }
  return current;
}

PA_LONG Value spherical_on(double n, Interval a) {
  if (n < 0) return unknown();
  const Interval m = magnitude(a);
  if (m.lo >= kCentralLobe) return value_of(spherical_far(n, m));
  Real result(spherical_near(n, least(m.hi, kCentralLobe)).lo, spherical_near(n, m.lo).hi);
  if (m.hi > kCentralLobe) result = joined(result, spherical_far(n, {kCentralLobe, m.hi}));
  return within(value_of(result), -1, 1);
}

}  // namespace special

// As for tan: over less than a period, cot ends higher than it starts exactly when it passes a pole.
PA_LONG Value cot(Interval a) {
  if (a.lo == 0 && a.hi == 0) return nothing();
  if (!(a.hi - a.lo < 3.14)) return special::unknown();
  const double start = special::cot_at(a.lo).hi, end = special::cot_at(a.hi).lo;
  if (end <= start) return span(end, start, holds_zero(a));
  return {-infinity(), infinity(), start, end, kPartial | kGap};
}

// j_n(pi a) / (pi a)^n, where j_n is the spherical Bessel function. Order 0 is sinc, and each gives the last's slope.
PA_FUNCTION Value spherical(Interval order, Interval a) {
  return special::of_order<special::spherical_on>(order, a, 16);
}

PA_FUNCTION Value sinc(Interval a) { return special::spherical_on(0, a); }

// a log|a|, and 0 at 0. It is monotone but for a trough of -1/e at 1/e, and the mirror image of that.
PA_LONG Value xlogx(Interval a) {
  const special::Real turn = special::rounded(0.36787944117144233);
  special::Real result =
      special::joined(special::xlogx_at(greatest(a.lo, -kLargest)), special::xlogx_at(least(a.hi, kLargest)));
  if (a.lo <= turn.hi && turn.lo <= a.hi) result.lo = least(result.lo, -turn.hi);
  if (a.lo <= -turn.lo && -turn.hi <= a.hi) result.hi = greatest(result.hi, turn.hi);
  return special::value_of(result);
}
