// The two precisions of the lanes.
#ifndef PA_LANES_PRECISION_H
#define PA_LANES_PRECISION_H

#if defined(__CUDACC__) || defined(__CUDACC_RTC__)
// A kernel is one function, so that the compiler sees where each array is.
#define PA_LANE __device__ inline
#define PA_LANE_STAGE __device__ __forceinline__
#else
// Each kind of vector unit compiles this folder for itself, so no function may be left for the linker to share.
#define PA_LANE __attribute__((always_inline)) inline
#define PA_LANE_STAGE __attribute__((noinline))
#endif

namespace pa {
namespace lanes {

// kEpsilon times a number is at least a unit in its last place, which is twice what one operation can be off by.
// kTiny is what underflow may take from a result, with room to spare, whether or not subnormals are flushed.
// kHuge is the widest range that is relaxed, so that underflow in a weight on it costs at most kTiny * kHuge.
template <class Real>
struct Precision;

template <>
struct Precision<float> {
  using Whole = int;
  static constexpr int kFractionBits = 23, kBias = 127;
  static constexpr double kEpsilon = 0x1p-23, kTiny = 0x1p-122, kHuge = 0x1p50, kMost = 0x1.fffffep127;
};

template <>
struct Precision<double> {
  using Whole = long long;
  static constexpr int kFractionBits = 52, kBias = 1023;
  static constexpr double kEpsilon = 0x1p-52, kTiny = 0x1p-1018, kHuge = 0x1p400, kMost = 0x1.fffffffffffffp1023;
};

PA_LANE double infinity() {
#if defined(__CUDACC__) || defined(__CUDACC_RTC__)
  return __longlong_as_double(0x7ff0000000000000LL);
#else
  return __builtin_huge_val();
#endif
}

constexpr double kPi = 3.141592653589793, kLogOfTwo = 0.6931471805599453;

PA_LANE double size_of(double x) { return x < 0 ? -x : x; }

// A bound on a double, in a precision that may be lower. A zero stays exact, since a
// known sign is worth much. `step` is -1 for a lower bound, and 1 for an upper one.
template <class Real>
PA_LANE Real rounded(double x, double step) {
  using P = Precision<Real>;
  if constexpr (sizeof(Real) == sizeof(double)) {
    return x != 0 && size_of(x) < P::kTiny ? step * P::kTiny : x;
  } else {
    const double size = size_of(x), moved = x + step * (size * P::kEpsilon + (x != 0) * P::kTiny * 256);
    if (size < 0.5 * P::kMost) return static_cast<Real>(moved);
    return static_cast<Real>(step * x > 0 ? step * infinity() : -step * 0.25 * P::kMost);
  }
}

}  // namespace lanes
}  // namespace pa

#endif
