// Shaving: propagate each slice of one variable on its own, and keep the hull of what is left.
#ifndef PA_SEARCH_SHAVE_H
#define PA_SEARCH_SHAVE_H

#ifndef PA_SEARCH_PROPAGATE_H
#include "propagate.h"
#endif

namespace pa {
namespace search {

constexpr double kOffCenter = 0.4873;

// The point at `share` of a range. One that spans decades is divided by its magnitudes.
PA_CALLED double divide_at(Interval x, double share) {
  const bool negative = x.hi <= 0;
  const double near = negative ? -x.hi : x.lo, far = least(negative ? -x.lo : x.hi, kLargest);
  double at = (1 - share) * x.lo + share * x.hi;
  if (near > 0 && far > 10 * near) {
    // Far fewer models have anything at 1e-200 or 1e200 than near 1, so a cut stays near the end that is nearer 1.
    const double top = least(far, greatest(1e12 * near, greatest(near * near * near, 1e12)));
    const double bottom = greatest(near, least(1e-24 * top, least(top * top * top, 1e-24)));
    at = ::exp(::log(bottom) + (negative ? 1 - share : share) * (::log(top) - ::log(bottom)));
    at = negative ? -at : at;
  } else if (!(width(x) < 20) && near <= 0) {
    const double low = ::asinh(greatest(x.lo, -1e12)), high = ::asinh(least(x.hi, 1e12));
    at = ::sinh(low + share * (high - low));
  }
  return clamped(at, {greatest(x.lo, -kLargest), least(x.hi, kLargest)});
}

// Propagates one slice, adds what is left to the hull in `spare`, and undoes it. Returns whether anything was left.
PA_FUNCTION bool try_slice(Work& w, int v, Interval slice, int& survivors, int& touched) {
  if (w.trials == 0x7fffffff) {
    for (int k = 0; k < w.m.nodes; ++k) w.saved_at[k] = 0;
    w.trials = 0;
  }
  w.trial = ++w.trials;
  const bool alive = restrict_to(w, v, slice) && propagate(w);
  for (int at = 0; at < w.trail_length; ++at) {
    const int k = w.trail[at].node;
    if (alive && k < w.m.variables) {
      if (!survivors) w.touched[touched++] = k, w.spare[k] = w.range[k], w.hits[k] = 0;
      w.spare[k] = joined(w.spare[k], w.range[k]), ++w.hits[k];
    }
    w.range[k] = w.trail[at].range;
  }
  w.trial = w.trail_length = 0;
  survivors += alive;
  return alive;
}

// Slices are tried inward from each end until one survives, and what lies between those two is tried as one.
// Returns the sum of the shares of their widths that the variables lost, or -1 if the box has no solution.
PA_STAGE double shave(Work& w, int v, int slices) {
  const Interval x = w.range[v];
  if (!(width(x) > 1e-10 * least(size(x), kLargest))) return 0;
  const auto fence = [&](int index) {
    return index == 0 ? x.lo : index == slices ? x.hi : divide_at(x, 1.0 * index / slices);
  };
  int survivors = 0, touched = 0, first = 0, last = slices;
  const auto survives = [&](int from, int to) {
    const double one = fence(from), other = fence(to);
    return try_slice(w, v, {least(one, other), greatest(one, other)}, survivors, touched);
  };
  while (first < last && !survives(first, first + 1)) ++first;
  if (first++ == last) return -1;
  while (first < last && !survives(last - 1, last)) --last;
  if (first < --last) survives(first, last);

  double gain = 0;
  for (int at = 0; at < touched; ++at) {
    const int k = w.touched[at];
    if (w.hits[k] < survivors) continue;
    const double share = width(w.spare[k]) / width(w.range[k]);
    gain += share <= 1 ? 1 - share : 0;
    restrict_to(w, k, w.spare[k]);
  }
  return propagate(w) ? gain : -1;
}

}  // namespace search
}  // namespace pa

#endif
