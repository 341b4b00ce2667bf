// Numbers in lanes: one float for each box of a batch.
//
// The code in this folder is written against the operations below, and never branches on a lane's value. `any` only
// skips work whose result no lane would use. Nothing is fused or approximated, so a box gets the same answer in any
// lane of a vector of any width.
#ifndef PA_LANES_VECTOR_H
#define PA_LANES_VECTOR_H

#ifndef PA_LANES_PRECISION_H
#include "precision.h"
#endif

#if defined(__SSE2__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

namespace pa {
namespace lanes {

template <class Real_, int kWidth_>
struct Vector : Precision<Real_> {
  using Real = Real_;
  using Whole = typename Precision<Real>::Whole;
  static constexpr int kWidth = kWidth_, kBytes = kWidth * sizeof(Real);
  // Single precision only discards here, since double precision costs just twice as much.
  static constexpr bool kIsSingle = sizeof(Real) == 4, kProves = !kIsSingle, kRoundsInHardware = false;
  typedef Real Floats __attribute__((vector_size(kBytes)));
  typedef Whole Bits __attribute__((vector_size(kBytes)));

  struct Mask {
    Bits bits;

    PA_LANE static Mask all(bool is_set) { return {Bits{} - is_set}; }
    PA_LANE bool operator[](int lane) const { return bits[lane]; }
    PA_LANE friend Mask operator&(Mask a, Mask b) { return {a.bits & b.bits}; }
    PA_LANE friend Mask operator|(Mask a, Mask b) { return {a.bits | b.bits}; }
    PA_LANE friend Mask operator!(Mask a) { return {~a.bits}; }
    PA_LANE void operator&=(Mask other) { bits &= other.bits; }
    PA_LANE void operator|=(Mask other) { bits |= other.bits; }

    PA_LANE friend bool any(Mask a) {
#if defined(__AVX512F__)
      if constexpr (kBytes == 64) return _mm512_test_epi32_mask((__m512i)a.bits, (__m512i)a.bits);
#elif defined(__AVX2__)
      if constexpr (kBytes == 32) return _mm256_movemask_ps((__m256)a.bits);
#elif defined(__SSE2__)
      if constexpr (kBytes == 16) return _mm_movemask_ps((__m128)a.bits);
#elif defined(__aarch64__)
      if constexpr (kBytes == 16) return vmaxvq_u32((uint32x4_t)a.bits);
#endif
      Whole found = 0;
      for (int lane = 0; lane < kWidth; ++lane) found |= a.bits[lane];
      return found;
    }
  };

  Floats floats;

  Vector() = default;
  PA_LANE Vector(double x) : floats(static_cast<Real>(x) - Floats{}) {}
  PA_LANE explicit Vector(Floats x) : floats(x) {}

  PA_LANE Real operator[](int lane) const { return floats[lane]; }
  PA_LANE void set(int lane, Real x) { reinterpret_cast<Real*>(&floats)[lane] = x; }

  PA_LANE friend Vector operator-(Vector a) { return Vector(-a.floats); }
  PA_LANE friend Vector operator+(Vector a, Vector b) { return Vector(a.floats + b.floats); }
  PA_LANE friend Vector operator-(Vector a, Vector b) { return Vector(a.floats - b.floats); }
  PA_LANE friend Vector operator*(Vector a, Vector b) { return Vector(a.floats * b.floats); }
  PA_LANE friend Vector operator/(Vector a, Vector b) { return Vector(a.floats / b.floats); }
  // These round to the nearest float here, so their users step outward.
  PA_LANE friend Vector add_down(Vector a, Vector b) { return a + b; }
  PA_LANE friend Vector add_up(Vector a, Vector b) { return a + b; }
  PA_LANE friend Vector multiply_down(Vector a, Vector b) { return a * b; }
  PA_LANE friend Vector multiply_up(Vector a, Vector b) { return a * b; }
  PA_LANE void operator+=(Vector other) { floats += other.floats; }
  PA_LANE void operator-=(Vector other) { floats -= other.floats; }
  PA_LANE void operator*=(Vector other) { floats *= other.floats; }

  PA_LANE friend Mask operator<(Vector a, Vector b) { return {(Bits)(a.floats < b.floats)}; }
  PA_LANE friend Mask operator<=(Vector a, Vector b) { return {(Bits)(a.floats <= b.floats)}; }
  PA_LANE friend Mask operator>(Vector a, Vector b) { return b < a; }
  PA_LANE friend Mask operator>=(Vector a, Vector b) { return b <= a; }
  PA_LANE friend Mask operator==(Vector a, Vector b) { return {(Bits)(a.floats == b.floats)}; }

  PA_LANE static Vector where(Mask mask, Vector a, Vector b) { return Vector(mask.bits < 0 ? a.floats : b.floats); }

  // If either is NaN, these two give the second.
  PA_LANE friend Vector least(Vector a, Vector b) {
#if defined(__AVX512F__)
    if constexpr (kBytes == 64 && kIsSingle) return Vector((Floats)_mm512_maskz_min_ps(-1, a.floats, b.floats));
    if constexpr (kBytes == 64 && !kIsSingle) return Vector((Floats)_mm512_maskz_min_pd(-1, a.floats, b.floats));
#elif defined(__AVX2__)
    if constexpr (kBytes == 32 && kIsSingle) return Vector((Floats)_mm256_min_ps(a.floats, b.floats));
    if constexpr (kBytes == 32 && !kIsSingle) return Vector((Floats)_mm256_min_pd(a.floats, b.floats));
#elif defined(__SSE2__)
    if constexpr (kBytes == 16 && kIsSingle) return Vector((Floats)_mm_min_ps(a.floats, b.floats));
    if constexpr (kBytes == 16 && !kIsSingle) return Vector((Floats)_mm_min_pd(a.floats, b.floats));
#endif
    return where(a < b, a, b);
  }

  PA_LANE friend Vector greatest(Vector a, Vector b) {
#if defined(__AVX512F__)
    if constexpr (kBytes == 64 && kIsSingle) return Vector((Floats)_mm512_maskz_max_ps(-1, a.floats, b.floats));
    if constexpr (kBytes == 64 && !kIsSingle) return Vector((Floats)_mm512_maskz_max_pd(-1, a.floats, b.floats));
#elif defined(__AVX2__)
    if constexpr (kBytes == 32 && kIsSingle) return Vector((Floats)_mm256_max_ps(a.floats, b.floats));
    if constexpr (kBytes == 32 && !kIsSingle) return Vector((Floats)_mm256_max_pd(a.floats, b.floats));
#elif defined(__SSE2__)
    if constexpr (kBytes == 16 && kIsSingle) return Vector((Floats)_mm_max_ps(a.floats, b.floats));
    if constexpr (kBytes == 16 && !kIsSingle) return Vector((Floats)_mm_max_pd(a.floats, b.floats));
#endif
    return where(a > b, a, b);
  }

  PA_LANE friend Vector abs(Vector a) { return Vector((Floats)((Bits)a.floats & ~(Bits)Vector(-0.0).floats)); }

  PA_LANE friend Vector sqrt(Vector a) {
    for (int lane = 0; lane < kWidth; ++lane) {
      if constexpr (kIsSingle) a.floats[lane] = __builtin_sqrtf(a.floats[lane]);
      if constexpr (!kIsSingle) a.floats[lane] = __builtin_sqrt(a.floats[lane]);
    }
    return a;
  }

  // Adding this to a number below a third of it rounds away the fraction, and leaves the whole part in the low bits.
  static constexpr double kShifter = 1.5 / Precision<Real>::kEpsilon;

  PA_LANE friend Vector nearest_whole(Vector a) { return (a + kShifter) - kShifter; }

  // For a whole exponent that a normal number can have.
  PA_LANE friend Vector two_to_the(Vector whole) {
    const Bits exponent = (Bits)(whole + kShifter).floats & (2 * Vector::kBias + 1);
    return Vector((Floats)(((exponent + Vector::kBias) & (2 * Vector::kBias + 1)) << Vector::kFractionBits));
  }

  // The whole part of the binary logarithm of a positive, normal number.
  PA_LANE friend Vector exponent_of(Vector a) {
    const Bits biased = ((Bits)a.floats >> Vector::kFractionBits) & (2 * Vector::kBias + 1);
    return Vector((Floats)(biased | (Bits)Vector(kShifter).floats)) - (kShifter + Vector::kBias);
  }
};

template <class V>
using Mask = typename V::Mask;

}  // namespace lanes
}  // namespace pa

#endif
