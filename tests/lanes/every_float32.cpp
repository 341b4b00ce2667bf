// Compares each function of kernels/lanes in float32 with the same in float64, at every float32 argument. The float64
// lanes are themselves compared with the math library, at one argument in a thousand. `make float32` builds and runs
// this. With a number as its argument, it tests only one run of arguments in so many.
#include <atomic>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <thread>
#include <vector>

#include "../../kernels/lanes/functions.h"

using namespace pa::lanes;

#if defined(__AVX512F__)
constexpr int kWidth = 8;
#elif defined(__AVX2__)
constexpr int kWidth = 4;
#else
constexpr int kWidth = 2;
#endif
using Singles = Vector<float, kWidth>;
using Doubles = Vector<double, kWidth>;

long long stride = 1, all_faults = 0;

Doubles widened(Singles x) { return Doubles(__builtin_convertvector(x.floats, Doubles::Floats)); }

// The function is tested from `least` to `most`. Bounds that hold all its `range` are right without a test.
template <class Enclose>
void check(const char* name, Enclose enclose, double (*library)(double), double least, double most,
           double range = HUGE_VAL) {
  std::atomic<long long> next{0}, faults{0};
  constexpr long long kPart = 1 << 24;
  const auto work = [&] {
#if defined(__SSE2__)
    _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON);
#endif
    Singles::Bits steps;
    for (int lane = 0; lane < kWidth; ++lane) steps[lane] = lane;
    for (long long first; (first = next.fetch_add(kPart)) < 1LL << 32;) {
      for (long long at = first; at < first + kPart; at += kWidth * stride) {
        const Singles x((Singles::Floats)(steps + static_cast<int>(at)));
        const Doubles exact = widened(x);
        const Mask<Doubles> is_tested = (least <= exact) & (exact <= most);
        if (!any(is_tested)) continue;
        const Bounds<Singles> found = enclose(x);
        if (!any((found.lo > -range) | (found.hi < range))) continue;
        const Bounds<Doubles> truth = enclose(exact);
        bool is_wrong = any(is_tested & !((widened(found.lo) <= truth.hi) & (truth.lo <= widened(found.hi))));
        if (at % 1024 == 0 && is_tested[0]) {
          const double value = library(exact[0]), room = 2.3e-16 * std::fabs(value);
          is_wrong |= std::isfinite(value) && !(truth.lo[0] - room <= value && value <= truth.hi[0] + room);
        }
        if (is_wrong && faults++ < 3)
          std::printf("  %s is wrong at %a, or at one of the next few floats\n", name, x[0]);
      }
    }
  };
  std::vector<std::thread> threads;
  for (unsigned count = std::thread::hardware_concurrency(); count > 1; --count) threads.emplace_back(work);
  work();
  for (std::thread& thread : threads) thread.join();
  std::printf("%-8s %lld faults\n", name, faults.load());
  std::fflush(stdout);
  all_faults += faults;
}

#define CHECK(name, bounds, ...)                \
  check(                                        \
      #name,                                    \
      [](auto x) {                              \
        using V [[maybe_unused]] = decltype(x); \
        return bounds;                          \
      },                                        \
      name, __VA_ARGS__)

double reciprocal(double x) { return 1 / x; }

int main(int count, char** arguments) {
  if (count > 1) stride = std::atoll(arguments[1]);
  constexpr double kAll = Singles::kMost, kPositive = 0x1p-149;
  CHECK(exp, Exp<V>().at(x), -kAll, kAll);
  CHECK(log, Log<V>{1}.at(x), kPositive, kAll);
  CHECK(log2, Log<V>{kLogOfTwo}.at(x), kPositive, kAll);
  CHECK(log10, Log<V>{2.302585092994046}.at(x), kPositive, kAll);
  CHECK(sqrt, Sqrt<V>().at(x), 0, kAll);
  CHECK(reciprocal, Reciprocal<V>().at(x), -kAll, kAll);
  CHECK(sin, sin_at(x, 0), -kAll, kAll, 1);
  CHECK(cos, sin_at(x, kPi / 2), -kAll, kAll, 1);
  CHECK(tan, Tan<V>().at(x), -kAll, kAll);
  CHECK(atan, Atan<V>().at(x), -kAll, kAll);
  CHECK(acos, acos_at(x), -1, 1);
  CHECK(tanh, Tanh<V>().at(x), -kAll, kAll);
  CHECK(sinh, (Hyperbolic<V>{{}, true}.at(x)), -kAll, kAll);
  CHECK(cosh, (Hyperbolic<V>{{}, false}.at(x)), -kAll, kAll);
  return all_faults != 0;
}
