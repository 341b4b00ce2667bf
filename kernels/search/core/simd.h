// A Simd is four floats of a row. The operators and `?:` work lane by lane. It has four lanes whatever the vector unit,
// so sums are taken in the same order on every machine.
#ifndef PA_SEARCH_CORE_SIMD_H
#define PA_SEARCH_CORE_SIMD_H

#ifndef PA_INTERVAL_H
#include "../../interval.h"
#endif

namespace pa {
namespace search {

// Builds for different vector units pass a Simd in different ways, so no call may be left.
#define PA_INLINE inline __attribute__((always_inline))
constexpr int kSimdWidth = 4;
typedef double Simd __attribute__((vector_size(32)));
typedef long long SimdBits __attribute__((vector_size(32)));

#if defined(__clang__)
#define PA_SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define PA_SHUFFLE(a, b, ...) __builtin_shuffle(a, b, SimdBits{__VA_ARGS__})
#endif

PA_INLINE Simd least(Simd a, Simd b) { return a < b ? a : b; }
PA_INLINE Simd greatest(Simd a, Simd b) { return a > b ? a : b; }
PA_INLINE Simd filled(double x) { return x - Simd{}; }
PA_INLINE Simd indices(int first) { return filled(first) + Simd{0, 1, 2, 3}; }
PA_INLINE Simd sizes_of(Simd x) { return Simd(SimdBits(x) & 0x7fffffffffffffff); }
PA_INLINE Simd lows(const Interval* at) { return Simd{at[0].lo, at[1].lo, at[2].lo, at[3].lo}; }
PA_INLINE Simd highs(const Interval* at) { return Simd{at[0].hi, at[1].hi, at[2].hi, at[3].hi}; }
PA_INLINE double sum_of(Simd x) { return (x[0] + x[1]) + (x[2] + x[3]); }

// Lane i is the sum of x[i].
PA_INLINE Simd sums_of(const Simd* x) {
  const Simd a = PA_SHUFFLE(x[0], x[1], 0, 4, 2, 6) + PA_SHUFFLE(x[0], x[1], 1, 5, 3, 7);
  const Simd b = PA_SHUFFLE(x[2], x[3], 0, 4, 2, 6) + PA_SHUFFLE(x[2], x[3], 1, 5, 3, 7);
  return PA_SHUFFLE(a, b, 0, 1, 4, 5) + PA_SHUFFLE(a, b, 2, 3, 6, 7);
}

// In every lane.
PA_INLINE Simd largest_of(Simd x) {
  x = greatest(x, PA_SHUFFLE(x, x, 1, 0, 3, 2));
  return greatest(x, PA_SHUFFLE(x, x, 2, 3, 0, 1));
}

PA_INLINE double first_of(Simd x) { return x[0]; }
using pa::greatest;
using pa::least;

// A row starts on a multiple of 32 bytes, and has room for a whole number of the host's vectors.
PA_FUNCTION int padded(int count) { return (count + 3) & ~3; }
PA_INLINE Simd& simd_at(double* at) { return *reinterpret_cast<Simd*>(at); }
PA_INLINE Simd simd_at(const double* at) { return *reinterpret_cast<const Simd*>(at); }

// Reading a vector just after one of its floats was written stalls the host, so this writes the vector whole.
PA_INLINE void set_entry(double* row, int j, double value) {
  const int first = j - j % kSimdWidth;
  simd_at(row + first) = indices(first) == filled(j) ? filled(value) : simd_at(row + first);
}

PA_INLINE double sum_of_sizes(const double* row, int padded_count) {
  Simd total = filled(0);
  for (int j = 0; j < padded_count; j += kSimdWidth) total += sizes_of(simd_at(row + j));
  return sum_of(total);
}

PA_INLINE void add_multiple(double* to, const double* from, double factor, int padded_count) {
  for (int j = 0; j < padded_count; j += kSimdWidth) simd_at(to + j) += factor * simd_at(from + j);
}

// Finds the first place of the largest number above `floor` in a row that is shown to it a vector at a time.
class Largest {
 public:
  PA_INLINE explicit Largest(double floor) : value_(filled(floor)), place_(filled(-1)) {}

  PA_INLINE void offer(int first, Simd values) {
    place_ = values > value_ ? indices(first) : place_;
    value_ = greatest(values, value_);
  }

  // -1 if there is none.
  PA_INLINE int place() const {
    return -static_cast<int>(first_of(largest_of(value_ == largest_of(value_) ? -place_ : filled(-kPastAnyPlace))));
  }

 private:
  static constexpr double kPastAnyPlace = 1e9;

  Simd value_, place_;
};

}  // namespace search
}  // namespace pa

#endif
