// The gamma function, the logarithm of its size, and the derivatives of that. No library's gamma is used.
//
// At a point, the recurrence (DLMF 5.5.1) moves the argument up to 10 or more, where Stirling's series applies. For a
// positive argument, its remainder lies between 0 and the first term left out (DLMF 5.11(ii); Binet's integral gives
// the same for each derivative). Negative arguments are reflected (DLMF 5.5.3 and 5.5.4).

namespace special {

constexpr double kStirlingStart = 10;

// The Bernoulli number B_2k over a whole number, for k from 1 to 8.
PA_FUNCTION Real bernoulli_over(int k, double divisor) {
  constexpr double kTops[] = {1, -1, 1, -1, 5, -691, 7, -3617}, kBottoms[] = {6, 30, 42, 30, 66, 2730, 6, 510};
  return rounded(kTops[k - 1] / (kBottoms[k - 1] * divisor));
}

// The sum over k >= 1 of B_2k / z^(2k - 2), each divided by 2k (2k - 1), 2k or 1 for derivative 0, 1 or 2.
PA_LONG Real stirling_sum(Real z, int derivative) {
  const Real step = 1 / (z * z);
  Real sum = 0;
  for (int k = 8; k > 0; --k) {
    const double divisor = derivative == 0 ? 2 * k * (2 * k - 1) : derivative == 1 ? 2 * k : 1;
    const Real term = bernoulli_over(k, divisor);
    sum = k == 8 ? joined(term, 0) : term + step * sum;
  }
  return sum;
}

// These three take a finite x > 0.
PA_LONG Real lgamma_right(double x) {
  Real product = 1;
  double shift = 0;
  for (; x > 0 && x + shift < kStirlingStart; ++shift) product = shift > 0 ? product * (Real(x) + shift) : product;
  const Real z = Real(x) + shift, constant = rounded(0.4189385332046727);  // (log(2 pi) - 1) / 2
  const Real shifted = (z - 0.5) * (log_of(z) - 1) + (constant + stirling_sum(z, 0) / z);
  return shift > 0 ? shifted - log_of(product) - log_of(x) : shifted;
}

PA_LONG Real digamma_right(double x) {
  Real sum = 0;
  double shift = 0;
  for (; x > 0 && x + shift < kStirlingStart; ++shift) sum = sum + 1 / (Real(x) + shift);
  const Real z = Real(x) + shift;
  return log_of(z) - (0.5 + stirling_sum(z, 1) / z) / z - sum;
}

PA_LONG Real trigamma_right(double x) {
  Real sum = 0;
  double shift = 0;
  for (; x > 0 && x + shift < kStirlingStart; ++shift) sum = sum + 1 / Real(square(Real(x) + shift));
  const Real z = Real(x) + shift;
  return (1 + (0.5 + stirling_sum(z, 2) / z) / z) / z + sum;
}

PA_FUNCTION bool is_pole(double x) { return x <= 0 && x == ::floor(x); }
PA_FUNCTION bool holds_pole(Interval a) { return ::ceil(a.lo) <= least(a.hi, 0); }

// At a pole and at infinity, this is the limit.
PA_LONG Real lgamma_at(double x) {
  if (is_pole(x) || x == infinity()) return {kLargest, infinity()};
  if (x > 0) return lgamma_right(x);
  return log_of(pi()) - log_of(abs(sin_pi(x))) - log_of(-x) - lgamma_right(-x);
}

PA_LONG Real digamma_at(double x) {
  if (x > 0) return digamma_right(x);
  return digamma_right(-x) - 1 / Real(x) - pi() * cos_pi(x) / sin_pi(x);
}

// Close to where |gamma| is least between the pole `left` and the next. No bound rests on it.
PA_FUNCTION double trough_after(double left) {
  double x = left + 0.5;
  for (int round = 0; round < 3; ++round) {
    const double z = 0.5 - x;
    x = left + ::atan2(kPiAbove, ::log(z) + 1 / (24 * z * z)) / kPiAbove;
  }
  return x;
}

// With no pole strictly inside the interval, lgamma is convex: greatest at an end, and above each of its tangents.
PA_LONG Real lgamma_between_poles(Interval a) {
  const Real start = lgamma_at(a.lo);
  if (a.lo == a.hi) return start;
  Real result = joined(start, lgamma_at(a.hi));
  if (a.lo >= 0) {
    const Real trough = rounded(1.4616321449683622);  // DLMF 5.4(iii)
    if (a.lo <= trough.hi && trough.lo <= a.hi) result.lo = rounded(-0.12148629053584961).lo;
    return result;
  }
  const double x = least(greatest(trough_after(::floor(a.lo)), a.lo), a.hi);
  result.lo = is_pole(x) ? -infinity() : (lgamma_at(x) + digamma_at(x) * (Real(a) - x)).lo;
  return result;
}

// Gamma is positive right of 0, and changes sign at each pole.
PA_LONG Value gamma_between_poles(Interval a) {
  return value_of(signed_by(least(::floor(a.lo), 0), exp_of(lgamma_between_poles(a))));
}

// From x < 0 on, |gamma| is at least 0.88, or else pi / gamma(1 - x) by reflection.
PA_LONG Value lgamma_across_poles(double x) {
  return span(least((log_of(pi()) - lgamma_at((1 - Real(x)).hi)).lo, -0.125), infinity());
}

PA_FUNCTION Value gamma_across_poles(double x) { return mirror(exp_of(lgamma_across_poles(x))); }

//   poles strictly inside    result
//   none                     the stretch itself
//   one                      the union of its two sides
//   more                     a bound on the size alone
template <Value (*between)(Interval), Value (*across)(double)>
PA_FUNCTION Value around_poles(Interval a) {
  if (a.lo == a.hi && is_pole(a.lo)) return nothing();
  const int flags = holds_pole(a) ? kPartial : 0;
  if (a.lo <= -1 / kUlp) return marked(across(a.lo), flags);  // every float is a pole here
  const double first = ::floor(a.lo) + 1, last = least(::ceil(a.hi) - 1, 0);
  if (first < last) return marked(across(a.lo), flags);
  return marked(first == last ? unite(between({a.lo, first}), between({first, a.hi})) : between(a), flags);
}

PA_FUNCTION Value lgamma_piece(Interval a) { return value_of(lgamma_between_poles(a)); }

// Terms are added up until the series for the rest converges quickly, and far left of 0 they would be too many.
constexpr double kHurwitzStart = 48, kLeastHurwitz = -200;

// The rest is by the Euler-Maclaurin formula (DLMF 25.11.43), whose remainder is as in Stirling's series.
PA_LONG Value hurwitz_on(double s, Interval a) {
  if (s < 2 || holds_pole(a) || a.lo < kLeastHurwitz) return unknown();
  Real sum = 0;
  double shift = 0;
  for (; a.lo + shift < kHurwitzStart; ++shift) sum = sum + Real(to_whole(1 / (Real(a) + shift), s));
  const Real inverse = 1 / (Real(a) + shift), step = inverse * inverse;
  Real series = 1 / Real(s - 1) + 0.5 * inverse, factor = 0.5 * s * step;
  for (int k = 1; k <= 8; ++k) {
    const Real term = bernoulli_over(k, 1) * factor;
    series = series + (k == 8 ? joined(term, 0) : term);
    factor = factor * step * ((s + 2 * k - 1) * (s + 2 * k)) / Real((2 * k + 1) * (2 * k + 2));
  }
  return value_of(sum + series * Real(to_whole(inverse, s - 1)));
}

}  // namespace special

PA_LONG Value gamma(Interval a) {
  return special::around_poles<special::gamma_between_poles, special::gamma_across_poles>(a);
}

PA_LONG Value lgamma(Interval a) {
  return special::around_poles<special::lgamma_piece, special::lgamma_across_poles>(a);
}

// It rises from each pole to the next.
PA_LONG Value digamma(Interval a) {
  if (special::holds_pole(a)) return special::unknown();
  return span(special::digamma_at(a.lo).lo, a.hi < infinity() ? special::digamma_at(a.hi).hi : a.hi);
}

// It falls right of 0. Left of 0 it is reflected (DLMF 5.15.6), on the whole interval.
PA_LONG Value trigamma(Interval a) {
  using namespace special;
  if (holds_pole(a)) return span(0, infinity(), true);
  const Real x = a.lo > 0 ? Real(a) : 1 - Real(a);
  const Real right(x.hi < infinity() ? trigamma_right(x.hi).lo : 0, trigamma_right(x.lo).hi);
  return value_of(a.lo > 0 ? right : Real(square(pi() / sin_pi(a))) - right);
}

// The sum over k >= 0 of (a + k)^-order. Order 2 is trigamma, and each gives the last's slope.
PA_FUNCTION Value hurwitz(Interval order, Interval a) { return special::of_order<special::hurwitz_on>(order, a, 16); }
