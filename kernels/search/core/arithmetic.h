// Interval arithmetic as the search writes it, and the tolerances that several stages share.
// A GPU compiles this file and model.h too, since the stages in lanes read the same model.
#ifndef PA_SEARCH_CORE_ARITHMETIC_H
#define PA_SEARCH_CORE_ARITHMETIC_H

#ifndef PA_OPCODES_H
#include "../../opcodes.h"
#endif

// A stage is a whole pass over a box, and is compiled once. A wide one works along rows of the tableau, and the host
// compiles it for each kind of vector unit.
#define PA_STAGE PA_CALLED
#ifndef PA_WIDE_STAGE
#define PA_WIDE_STAGE PA_STAGE
#endif

namespace pa {
namespace search {

typedef unsigned long long Word;

constexpr double kPiBelow = 3.141592653589793;
constexpr int kUndefined = kPartial | kEmpty;

// Added to a bound or a divisor, it covers every underflow and is itself a normal float.
constexpr double kFloor = 1e-300;
// A size is capped at this, so that a few of them can be added without overflow.
constexpr double kHuge = 1e300;
// And at this, so that three of them can be multiplied.
constexpr double kHugeFactor = 1e100;
// A range that is narrower than this share of its size is a few hundred floats wide, and rounding dominates it.
constexpr double kResolution = 1e-13;
// The same for a few dozen floats, where not even a converging iteration gains any more.
constexpr double kFinestResolution = 1e-14;

PA_FUNCTION Interval point(double x) { return {x, x}; }
PA_FUNCTION Interval everything() { return {-infinity(), infinity()}; }
PA_FUNCTION Value whole(Interval a) { return span(a.lo, a.hi); }
PA_FUNCTION double width(Interval a) { return a.hi - a.lo; }
PA_FUNCTION double size(Interval a) { return greatest(-a.lo, a.hi); }
PA_FUNCTION bool is_finite(double x) { return ::fabs(x) <= kLargest; }
PA_FUNCTION bool is_empty(Interval a) { return !(a.lo <= a.hi); }
PA_FUNCTION bool inside(Interval a, Interval b) { return b.lo <= a.lo && a.hi <= b.hi; }
PA_FUNCTION bool strictly_inside(Interval a, Interval b) { return b.lo < a.lo && a.hi < b.hi; }
PA_FUNCTION double center(Interval a) { return rule::middle(a).lo; }
PA_FUNCTION double clamped(double x, Interval a) { return least(greatest(x, a.lo), a.hi); }
PA_FUNCTION Interval joined(Interval a, Interval b) { return {least(a.lo, b.lo), greatest(a.hi, b.hi)}; }

// A bound of `b` that is NaN says nothing.
PA_FUNCTION Interval common(Interval a, Interval b) { return {greatest(b.lo, a.lo), least(b.hi, a.hi)}; }

PA_FUNCTION Interval operator-(Interval a) { return {-a.hi, -a.lo}; }
PA_FUNCTION Interval operator+(Interval a, Interval b) { return {add_down(a.lo, b.lo), add_up(a.hi, b.hi)}; }
PA_FUNCTION Interval operator-(Interval a, Interval b) { return a + -b; }
PA_FUNCTION Interval operator*(Interval a, Interval b) { return hull(rule::multiply(a, b)); }

// For a finite factor.
PA_FUNCTION Interval operator*(double factor, Interval a) {
  if (factor == 0) return {0, 0};
  return {multiply_down(factor, factor > 0 ? a.lo : a.hi), multiply_up(factor, factor > 0 ? a.hi : a.lo)};
}

// An upper bound on the distance from `from` to any point of `a`.
PA_FUNCTION double reach(Interval a, double from) { return greatest(add_up(a.hi, -from), add_up(from, -a.lo)); }
PA_FUNCTION Interval around(double middle, double radius) {
  return {add_down(middle, -radius), add_up(middle, radius)};
}

// The numbers within a relative `slack` of x.
PA_FUNCTION Interval loosened(double x, double slack) {
  return slack == 0 || x == 0 ? point(x) : around(x, multiply_up(::fabs(x), slack));
}

// What is left of `a` within a value that may have a gap.
PA_FUNCTION Interval common(Interval a, const Value& b) {
  if (b.flags & kEmpty) return {1, 0};
  a = common(a, hull(b));
  if (!(b.flags & kGap)) return a;
  return {a.lo > b.gap_lo ? greatest(a.lo, b.gap_hi) : a.lo, a.hi < b.gap_hi ? least(a.hi, b.gap_lo) : a.hi};
}

// Far below any scale that a model has, and far enough above kFloor for rounding errors to fit inside it.
constexpr double kLeastMargin = 1e-280;

// Wider on each side by a share of its width, and by at least a few floats.
PA_FUNCTION Interval inflated(Interval x, double share) {
  const double margin = share * width(x) + 4 * kUlp * size(x) + kLeastMargin;
  return {x.lo - margin, x.hi + margin};
}

// ---- Rounding of long sums, which is bounded once for the whole sum.
//
// A sum of `terms` rounded products is off by less than (terms + 1) 2^-53 of the sum of their sizes, and by at most
// the smallest float for each underflow. `error_of` allows twice that, which also covers its own rounding.

PA_FUNCTION double error_of(double sizes, int terms) { return sizes * ((terms + 2) * kUlp) + kFloor; }
PA_FUNCTION double at_least(double sizes, int terms) { return sizes + error_of(sizes, terms); }

// ---- Bits.

PA_FUNCTION int lowest_bit(Word word) {
#if defined(__CUDACC__) || defined(__CUDACC_RTC__)
  return __ffsll(word) - 1;
#else
  return __builtin_ctzll(word);
#endif
}

PA_FUNCTION int highest_bit(Word word) {
#if defined(__CUDACC__) || defined(__CUDACC_RTC__)
  return 63 - __clzll(word);
#else
  return 63 - __builtin_clzll(word);
#endif
}

}  // namespace search
}  // namespace pa

#endif
