// Intervals and their rounding. This header and those beside it are both host and CUDA device code, and include
// nothing on the device, so NVRTC needs no include path for them.
#ifndef PA_INTERVAL_H
#define PA_INTERVAL_H

#if defined(__CUDACC__) || defined(__CUDACC_RTC__)
#define PA_FUNCTION __device__ __forceinline__
// NVRTC would compile a rule once for each piece of its arguments.
#define PA_ROLLED _Pragma("unroll 1")
#else
#include <math.h>
#include <string.h>
#define PA_FUNCTION inline
#define PA_ROLLED
#endif

namespace pa {

// ---- Rounding. Every outward step is made here.

constexpr double kLargest = 1.7976931348623157e308;
constexpr double kUlp = 2.220446049250313e-16;  // 2^-52: x * kUlp is at least one unit in the last place of x
constexpr double kLibmUlps = 8;                 // the error allowed to a function of the math library
constexpr double kUnderflow = 7.9e-323;         // 16 of the smallest subnormal numbers
constexpr double kPiAbove = 3.1415926535897936;

PA_FUNCTION double infinity() {
#if defined(__CUDACC__) || defined(__CUDACC_RTC__)
  return __longlong_as_double(0x7ff0000000000000LL);
#else
  return HUGE_VAL;
#endif
}

PA_FUNCTION double least(double a, double b) { return a < b ? a : b; }
PA_FUNCTION double greatest(double a, double b) { return a > b ? a : b; }

// A result that overflowed to +inf is still a real number, so its lower bound starts from the largest float.
PA_FUNCTION double below(double x, double relative, double absolute) {
  const double finite = least(x, kLargest);
  return finite - (::fabs(finite) * relative + absolute);
}

// Sums and square roots cannot underflow, so their zeros stay exact.
PA_FUNCTION double sum_down(double x) { return below(x, kUlp, 0); }
PA_FUNCTION double sum_up(double x) { return -sum_down(-x); }
PA_FUNCTION double product_down(double x) { return below(x, kUlp, kUnderflow); }
PA_FUNCTION double product_up(double x) { return -product_down(-x); }
PA_FUNCTION double libm_down(double x) { return below(x, (kLibmUlps + 1) * kUlp, kUnderflow); }
PA_FUNCTION double libm_up(double x) { return -libm_down(-x); }

// ---- Exact results, which take no step. Whole numbers must stay whole for `floor(x) + 1 >= 2` to be certain.

// The rounded sum less its larger term has no error, so it is the other term only if the sum had none.
PA_FUNCTION bool is_exact_sum(double a, double b) { return (a + b - a == b) & (a + b - b == a); }

// The bits that are set in either of two floats.
PA_FUNCTION unsigned long long bits_of(double x, double y) {
#if defined(__CUDACC__) || defined(__CUDACC_RTC__)
  return __double_as_longlong(x) | __double_as_longlong(y);
#else
  unsigned long long first, second;
  ::memcpy(&first, &x, 8), ::memcpy(&second, &y, 8);
  return first | second;
#endif
}

// A relative step that leaves every finite float as it is. One of 0 would make NaN of an infinite one.
constexpr double kNoStep = 0x1p-60;

// A product is exact if its factors have at most 53 significant bits between them, shared evenly or as 40 and 13.
PA_FUNCTION double step_of_product(unsigned long long a, unsigned long long b) {
  const auto step = [&](int of_a) { return ((a << (11 + of_a)) | (b << (64 - of_a))) == 0 ? kNoStep : kUlp; };
  return least(step(26), least(step(13), step(40)));
}

// Arithmetic with the direction of its rounding in its name. The host steps outward from the nearest float, which
// vectorizes. A GPU names the direction in each instruction, so its bounds are the tightest, and exact results stay so.
#if defined(__CUDACC__) || defined(__CUDA_ARCH__)
constexpr bool kRoundsInHardware = true;

// These look at bits, since most cards compare doubles as slowly as they multiply them.
PA_FUNCTION bool has_minus_sign(double x) { return __double2hiint(x) < 0; }
PA_FUNCTION double zero_if_nan(double x) { return (__double2hiint(x) & 0x7fffffff) > 0x7ff00000 ? 0 : x; }
// As on the host, a lower bound is never +inf and an upper bound never -inf.
PA_FUNCTION double as_lower(double x) { return __double2hiint(x) == 0x7ff00000 ? kLargest : x; }
PA_FUNCTION double as_upper(double x) { return __double2hiint(x) == -0x100000 ? -kLargest : x; }

PA_FUNCTION double add_down(double a, double b) { return as_lower(__dadd_rd(a, b)); }
PA_FUNCTION double add_up(double a, double b) { return as_upper(__dadd_ru(a, b)); }
PA_FUNCTION double multiply_down(double a, double b) { return as_lower(__dmul_rd(a, b)); }
PA_FUNCTION double multiply_up(double a, double b) { return as_upper(__dmul_ru(a, b)); }
PA_FUNCTION double divide_down(double a, double b) { return as_lower(__ddiv_rd(a, b)); }
PA_FUNCTION double divide_up(double a, double b) { return as_upper(__ddiv_ru(a, b)); }
#else
constexpr bool kRoundsInHardware = false;

PA_FUNCTION bool has_minus_sign(double x) { return ::copysign(1.0, x) < 0; }
PA_FUNCTION double zero_if_nan(double x) { return x == x ? x : 0; }

PA_FUNCTION double add_down(double a, double b) { return sum_down(a + b); }
PA_FUNCTION double add_up(double a, double b) { return sum_up(a + b); }
PA_FUNCTION double multiply_down(double a, double b) { return product_down(a * b); }
PA_FUNCTION double multiply_up(double a, double b) { return product_up(a * b); }
PA_FUNCTION double divide_down(double a, double b) { return product_down(a / b); }
PA_FUNCTION double divide_up(double a, double b) { return product_up(a / b); }
#endif

// As `add_down`, but on the host too an exact sum stays so.
PA_FUNCTION double tight_add_down(double a, double b) {
  if constexpr (kRoundsInHardware) return add_down(a, b);
  return below(a + b, is_exact_sum(a, b) ? kNoStep : kUlp, 0);
}

PA_FUNCTION double tight_add_up(double a, double b) {
  if constexpr (kRoundsInHardware) return add_up(a, b);
  return -tight_add_down(-a, -b);
}

PA_FUNCTION double unfused_multiply_add(double a, double b, double c) {
#if defined(__CUDACC__) || defined(__CUDACC_RTC__)
  return __dadd_rn(__dmul_rn(a, b), c);
#else
  return a * b + c;
#endif
}

PA_FUNCTION double midpoint(double lo, double hi) {
  return least(greatest(unfused_multiply_add(0.5, lo, 0.5 * hi), lo), hi);
}

// ---- Sets of values.

// Real numbers from lo to hi. lo is never +inf, hi is never -inf, and neither is NaN.
struct Interval {
  double lo, hi;
};

constexpr int kPartial = 1;  // possibly undefined somewhere in the box
constexpr int kGap = 2;      // no value lies strictly between gap_lo and gap_hi
constexpr int kEmpty = 4;    // undefined everywhere in the box

// What an expression can be on a box: an interval, less at most one gap that a pole or a jump has left.
// A truth value lies within [0, 1]: hi says "possibly", and lo "certainly".
struct Value {
  double lo, hi, gap_lo, gap_hi;
  int flags;
};

PA_FUNCTION Value span(double lo, double hi, bool partial = false) { return {lo, hi, 0, 0, partial ? kPartial : 0}; }
PA_FUNCTION Value nothing() { return {0, 0, 0, 0, kEmpty | kPartial}; }
PA_FUNCTION Value truth(bool certainly, bool possibly) { return span(certainly ? 1.0 : 0.0, possibly ? 1.0 : 0.0); }
PA_FUNCTION Interval hull(const Value& v) { return {v.lo, v.hi}; }

PA_FUNCTION Value marked(Value v, int flags) {
  v.flags |= flags;
  return v;
}

PA_FUNCTION int pieces(const Value& v) { return v.flags & kEmpty ? 0 : v.flags & kGap ? 2 : 1; }

PA_FUNCTION Interval piece(const Value& v, int index) {
  return {index ? v.gap_hi : v.lo, !index && (v.flags & kGap) ? v.gap_lo : v.hi};
}

// Makes (from, to) the gap of `result` if it is wider than the one it has.
PA_FUNCTION void offer_gap(Value& result, double from, double to) {
  if (from < to && (!(result.flags & kGap) || to - from > result.gap_hi - result.gap_lo)) {
    result.gap_lo = from;
    result.gap_hi = to;
    result.flags |= kGap;
  }
}

// The union. A stretch is free of values only if it is free in both, and the widest such stretch is kept.
PA_FUNCTION Value unite(const Value& a, const Value& b) {
  if (a.flags & kEmpty) return marked(b, a.flags & kPartial);
  if (b.flags & kEmpty) return marked(a, b.flags & kPartial);
  Value result = span(least(a.lo, b.lo), greatest(a.hi, b.hi), (a.flags | b.flags) & kPartial);
  offer_gap(result, least(a.hi, b.hi), greatest(a.lo, b.lo));
  if (a.flags & kGap) {
    offer_gap(result, a.gap_lo, least(a.gap_hi, b.lo));
    offer_gap(result, greatest(a.gap_lo, b.hi), a.gap_hi);
  }
  if (b.flags & kGap) {
    offer_gap(result, b.gap_lo, least(b.gap_hi, a.lo));
    offer_gap(result, greatest(b.gap_lo, a.hi), b.gap_hi);
  }
  if (a.flags & b.flags & kGap) offer_gap(result, greatest(a.gap_lo, b.gap_lo), least(a.gap_hi, b.gap_hi));
  return result;
}

// A rule on intervals, applied to each piece of its arguments.
template <Value (*rule)(Interval)>
PA_FUNCTION Value on_pieces(const Value& a) {
  if (a.flags & kEmpty) return nothing();
  Value result = {0, 0, 0, 0, kEmpty | (a.flags & kPartial)};
  PA_ROLLED
  for (int i = 0; i < pieces(a); ++i) result = unite(result, rule(piece(a, i)));
  return result;
}

template <Value (*rule)(Interval, Interval)>
PA_FUNCTION Value on_pieces(const Value& a, const Value& b) {
  if ((a.flags | b.flags) & kEmpty) return nothing();
  Value result = {0, 0, 0, 0, kEmpty | ((a.flags | b.flags) & kPartial)};
  PA_ROLLED
  for (int i = 0; i < pieces(a); ++i) {
    PA_ROLLED
    for (int j = 0; j < pieces(b); ++j) result = unite(result, rule(piece(a, i), piece(b, j)));
  }
  return result;
}

// A comparison is false wherever a side is undefined, so it is certain only if neither can be.
template <Value (*rule)(Interval, Interval)>
PA_FUNCTION Value compare_pieces(const Value& a, const Value& b) {
  bool certainly = !((a.flags | b.flags) & kPartial), possibly = false;
  PA_ROLLED
  for (int i = 0; i < pieces(a); ++i) {
    PA_ROLLED
    for (int j = 0; j < pieces(b); ++j) {
      const Value verdict = rule(piece(a, i), piece(b, j));
      certainly = certainly && verdict.lo > 0;
      possibly = possibly || verdict.hi > 0;
    }
  }
  return truth(certainly, possibly);
}

}  // namespace pa

#endif
