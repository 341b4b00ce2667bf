// The operations of lanes/vector.h, whose place this takes, for a thread that is one lane in single precision.
//
// Sums and products of bounds round in hardware. CuPy has subnormals flushed to 0, which kTiny allows for.
namespace pa {
namespace lanes {

struct Lane : Precision<float> {
  using Real = float;
  // Double precision is up to 64 times slower here, so a tile is proven by the same bounds that discard it.
  static constexpr bool kIsSingle = true, kProves = true, kRoundsInHardware = true;

  struct Mask {
    int is_set;

    PA_LANE static Mask all(bool is_set) { return {is_set}; }
    PA_LANE friend Mask operator&(Mask a, Mask b) { return {a.is_set & b.is_set}; }
    PA_LANE friend Mask operator|(Mask a, Mask b) { return {a.is_set | b.is_set}; }
    PA_LANE friend Mask operator!(Mask a) { return {!a.is_set}; }
    PA_LANE void operator&=(Mask other) { is_set &= other.is_set; }
    PA_LANE void operator|=(Mask other) { is_set |= other.is_set; }
    PA_LANE friend bool any(Mask a) { return a.is_set; }
  };

  float x;

  Lane() = default;
  PA_LANE Lane(float value) : x(value) {}
  PA_LANE Lane(double value) : x(static_cast<float>(value)) {}
  PA_LANE Lane(int value) : x(static_cast<float>(value)) {}

  PA_LANE friend Lane operator-(Lane a) { return -a.x; }
  PA_LANE friend Lane operator+(Lane a, Lane b) { return a.x + b.x; }
  PA_LANE friend Lane operator-(Lane a, Lane b) { return a.x - b.x; }
  PA_LANE friend Lane operator*(Lane a, Lane b) { return a.x * b.x; }
  PA_LANE friend Lane operator/(Lane a, Lane b) { return a.x / b.x; }
  PA_LANE friend Lane add_down(Lane a, Lane b) { return __fadd_rd(a.x, b.x); }
  PA_LANE friend Lane add_up(Lane a, Lane b) { return __fadd_ru(a.x, b.x); }
  PA_LANE friend Lane multiply_down(Lane a, Lane b) { return __fmul_rd(a.x, b.x); }
  PA_LANE friend Lane multiply_up(Lane a, Lane b) { return __fmul_ru(a.x, b.x); }
  PA_LANE void operator+=(Lane other) { x += other.x; }
  PA_LANE void operator-=(Lane other) { x -= other.x; }
  PA_LANE void operator*=(Lane other) { x *= other.x; }

  PA_LANE friend Mask operator<(Lane a, Lane b) { return {a.x < b.x}; }
  PA_LANE friend Mask operator<=(Lane a, Lane b) { return {a.x <= b.x}; }
  PA_LANE friend Mask operator>(Lane a, Lane b) { return b < a; }
  PA_LANE friend Mask operator>=(Lane a, Lane b) { return b <= a; }
  PA_LANE friend Mask operator==(Lane a, Lane b) { return {a.x == b.x}; }

  PA_LANE static Lane where(Mask mask, Lane a, Lane b) { return mask.is_set ? a.x : b.x; }
  PA_LANE friend Lane least(Lane a, Lane b) { return a.x < b.x ? a.x : b.x; }
  PA_LANE friend Lane greatest(Lane a, Lane b) { return a.x > b.x ? a.x : b.x; }
  PA_LANE friend Lane abs(Lane a) { return ::fabsf(a.x); }
  PA_LANE friend Lane sqrt(Lane a) { return ::sqrtf(a.x); }
  PA_LANE friend Lane nearest_whole(Lane a) { return ::rintf(a.x); }

  PA_LANE friend Lane two_to_the(Lane whole) {
    return __int_as_float((static_cast<int>(whole.x) + kBias) << kFractionBits);
  }
  PA_LANE friend Lane exponent_of(Lane a) { return (__float_as_int(a.x) >> kFractionBits) - kBias; }
};

template <class V>
using Mask = typename V::Mask;

}  // namespace lanes
}  // namespace pa

// Unrolled, a model of eight unknowns would take a minute to compile, and its arrays would not fit in registers anyway.
#if defined(__CUDACC__) || defined(__CUDACC_RTC__)
#define for _Pragma("unroll 1") for
#endif
