// What translated PTX runs on: registers, counters, and the instructions that C++ has no operator for.
#include "device.h"

typedef uint8_t u8;
typedef uint16_t u16;
typedef uint32_t u32;
typedef uint64_t u64;
typedef int8_t s8;
typedef int16_t s16;
typedef int32_t s32;
typedef int64_t s64;
typedef float f32;
typedef double f64;
typedef bool pred;

// PTX gives the type with each instruction, so a register has a field for each.
union Register {
  u8 as_u8;
  u16 as_u16;
  u32 as_u32;
  u64 as_u64;
  s8 as_s8;
  s16 as_s16;
  s32 as_s32;
  s64 as_s64;
  f32 as_f32;
  f64 as_f64;
  pred as_pred;
};

// The fields of Counts in ptx.py.
extern "C" {
struct Counts {
  u64 instructions, float64, stored_bytes, lane_slots;
} counts;
}

alignas(16) static u8 shared_memory[1 << 16];
static u64 carry;

// A run is a stretch of instructions with no label or branch inside it.
struct Run {
  u64 thread, times, warp, most_times;
};
static u64 threads_begun, warps_begun;

static void run_thread(const std::function<void()>& thread) {
  ++threads_begun, warps_begun += threadIdx.x % 32 == 0;
  thread();
}

// A warp goes through a run at least as often as any one of its threads does, and takes all 32 lanes each time.
__attribute__((optimize("O2"))) static void count_run(Run& run, int instructions, int float64) {
  counts.instructions += instructions, counts.float64 += float64;
  if (emulator::has_fibers) return;
  if (run.thread != threads_begun) run.thread = threads_begun, run.times = 0;
  if (run.warp != warps_begun) run.warp = warps_begun, run.most_times = 0;
  if (++run.times > run.most_times) ++run.most_times, counts.lane_slots += 32 * instructions;
}

inline f32 flushed(f32 x) { return fabsf(x) < 0x1p-126f ? copysignf(0, x) : x; }

// The approximate float64 instructions flush subnormals, and read and give only the upper 32 bits.
inline f64 coarse(f64 x) {
  return fabs(x) < 0x1p-1022 ? copysign(0, x) : __longlong_as_double(__double_as_longlong(x) & ~0xffffffffLL);
}

// A NaN gives way to a number, and -0 is less than +0.
template <class Real>
Real real_min(Real a, Real b) {
  return a != a ? b : b != b ? a : a < b || (a == b && signbit(a)) ? a : b;
}
template <class Real>
Real real_max(Real a, Real b) {
  return -real_min(-a, -b);
}

template <class Integer>
Integer saturated(f64 x, Integer least, Integer most) {
  return x != x ? 0 : x <= static_cast<f64>(least) ? least : x >= static_cast<f64>(most) ? most : Integer(x);
}

inline u64 low_bits(u32 count) { return count >= 64 ? ~0ULL : (1ULL << count) - 1; }

inline u64 insert_field(u64 field, u64 into, u32 start, u32 length) {
  if ((start &= 255) >= 64) return into;
  const u64 mask = low_bits(length & 255) << start;
  return (into & ~mask) | (field << start & mask);
}

inline u64 reversed(u64 bits, int width) {
  u64 result = 0;
  for (int at = 0; at < width; ++at) result = result << 1 | (bits >> at & 1);
  return result;
}

inline u32 permuted(u32 a, u32 b, u32 selectors) {
  u32 result = 0;
  for (int at = 0; at < 4; ++at) {
    const u32 selector = selectors >> 4 * at, byte = (u64{b} << 32 | a) >> 8 * (selector & 7) & 255;
    result |= (selector & 8 ? (byte >> 7) * 255 : byte) << 8 * at;
  }
  return result;
}
