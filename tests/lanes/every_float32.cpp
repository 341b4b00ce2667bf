// Compares each function of kernels/lanes with the math library's float64, at every float32 argument. `make float32`
// builds and runs it. An argument makes it test only every so-manieth float.
#include <atomic>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <thread>
#include <vector>

#include "../../kernels/lanes/functions.h"

using namespace pa::lanes;

#if defined(__AVX512F__)
using V = Vector<float, 16>;
#elif defined(__AVX2__)
using V = Vector<float, 8>;
#else
using V = Vector<float, 4>;
#endif
using B = Bounds<V>;

long long stride = 1, all_faults = 0;

// The truth is NaN where the function is undefined. Bounds that hold all of `range` are right without it.
template <class Enclose, class Truth>
void check(const char* name, Enclose enclose, Truth truth, double range = HUGE_VAL) {
  std::atomic<long long> next{0}, faults{0};
  constexpr long long kPart = 1 << 24;
  const auto work = [&] {
#if defined(__SSE2__)
    _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON);
#endif
    for (long long first; (first = next.fetch_add(kPart)) < 1LL << 32;) {
      for (long long at = first; at < first + kPart; at += V::kWidth * stride) {
        V x;
        for (int lane = 0; lane < V::kWidth; ++lane) {
          const unsigned bits = static_cast<unsigned>(at + lane * stride);
          float number;
          std::memcpy(&number, &bits, sizeof number);
          x.set(lane, number);
        }
        const B found = enclose(x);
        for (int lane = 0; lane < V::kWidth; ++lane) {
          const double lo = found.lo[lane], hi = found.hi[lane];
          if (!std::isfinite(x[lane]) || (lo <= -range && range <= hi)) continue;
          const double value = truth(static_cast<double>(x[lane]));
          if (std::isnan(value) || (lo <= value && value <= hi)) continue;
          if (faults++ < 3) std::printf("  %s(%a) is %a, outside [%a, %a]\n", name, x[lane], value, lo, hi);
        }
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

#define CHECK(name, bounds, truth, ...) \
  check(name, [](V x) { return bounds; }, [](double x) { return truth; }, ##__VA_ARGS__)

int main(int count, char** arguments) {
  if (count > 1) stride = std::atoll(arguments[1]);
  CHECK("exp", Exp<V>().at(x), x > 710 ? HUGE_VAL : x < -700 ? 1e-304 : std::exp(x));
  CHECK("log", Log<V>{1}.at(x), x > 0 ? std::log(x) : NAN);
  CHECK("log2", Log<V>{kLogOfTwo}.at(x), x > 0 ? std::log2(x) : NAN);
  CHECK("log10", Log<V>{2.302585092994046}.at(x), x > 0 ? std::log10(x) : NAN);
  CHECK("sqrt", Sqrt<V>().at(x), x >= 0 ? std::sqrt(x) : NAN);
  CHECK("1/x", Reciprocal<V>().at(x), x != 0 ? 1 / x : NAN);
  CHECK("sin", sin_at(x, 0), std::sin(x), 1);
  CHECK("cos", sin_at(x, kPi / 2), std::cos(x), 1);
  CHECK("tan", Tan<V>().at(x), std::tan(x));
  CHECK("atan", Atan<V>().at(x), std::atan(x));
  CHECK("acos", acos_at(x), std::fabs(x) <= 1 ? std::acos(x) : NAN);
  CHECK("tanh", Tanh<V>().at(x), std::tanh(x));
  CHECK("sinh", (Hyperbolic<V>{{}, true}.at(x)), std::fabs(x) > 710 ? x * HUGE_VAL : std::sinh(x));
  CHECK("cosh", (Hyperbolic<V>{{}, false}.at(x)), std::fabs(x) > 710 ? HUGE_VAL : std::cosh(x));
  return all_faults != 0;
}
