// Where to cut a side of a box.
#ifndef PA_SEARCH_CORE_CUT_H
#define PA_SEARCH_CORE_CUT_H

#ifndef PA_SEARCH_CORE_ARITHMETIC_H
#include "arithmetic.h"
#endif

namespace pa {
namespace search {

// Solutions are often at round numbers, and one on a cut would be found twice. So a cut is a little off centre.
constexpr double kOffCenter = 0.4873;
// A range of one sign whose ends differ by more than this factor is cut by its magnitudes.
constexpr double kDecade = 10;
// So is one that holds 0 and is wider than this, since most models have their solutions within a few units of 0.
constexpr double kWideRange = 20;
// Far fewer models have anything at 1e-200 or 1e200 than near 1. So a cut by magnitudes looks no further than these
// factors up or down from the end that is nearer 1, or than that end's cube.
constexpr double kReachUp = 1e12, kReachDown = 1e-24;
// No side is cut that is narrower than this, or that lies wholly where the floats end.
constexpr double kNarrowestCut = 1e-200, kEndOfFloats = 1e307;

// The point at `share` of a range. One that spans decades is divided by its magnitudes.
PA_CALLED double divide_at(Interval x, double share) {
  const bool negative = x.hi <= 0;
  const double near = negative ? -x.hi : x.lo, far = least(negative ? -x.lo : x.hi, kLargest);
  double at = (1 - share) * x.lo + share * x.hi;
  if (near > 0 && far > kDecade * near) {
    const double top = least(far, greatest(kReachUp * near, greatest(near * near * near, kReachUp)));
    const double bottom = greatest(near, least(kReachDown * top, least(top * top * top, kReachDown)));
    at = ::exp(::log(bottom) + (negative ? 1 - share : share) * (::log(top) - ::log(bottom)));
    at = negative ? -at : at;
  } else if (!(width(x) < kWideRange) && near <= 0) {
    const double low = ::asinh(greatest(x.lo, -kReachUp)), high = ::asinh(least(x.hi, kReachUp));
    at = ::sinh(low + share * (high - low));
  }
  return clamped(at, {greatest(x.lo, -kLargest), least(x.hi, kLargest)});
}

PA_FUNCTION bool can_cut(Interval x) {
  return width(x) > kResolution * least(size(x), kLargest) + kNarrowestCut && rule::magnitude(x).lo < kEndOfFloats;
}

// Sets `side` to each of its two parts in turn, and calls push(). A search that goes depth first takes the last first.
template <class Push>
PA_FUNCTION void bisect(Interval& side, double cut, bool lower_last, Push push) {
  const Interval parts[2] = {{side.lo, cut}, {cut, side.hi}};
  for (int turn = 0; turn < 2; ++turn) side = parts[turn ^ lower_last], push();
}

// In a search for roots a wide range is cut at 0, since known signs help products most. The part that is nearer 0 is
// taken first.
template <class Push>
PA_FUNCTION void bisect_for_roots(Interval& side, Push push) {
  const double cut = side.lo < -1 && side.hi > 1 ? 0 : divide_at(side, kOffCenter);
  bisect(side, cut, cut > 0, push);
}

}  // namespace search
}  // namespace pa

#endif
