// Just enough of CUDA for the kernels' own text to run on the host.
//
// Each thread of a block is a fiber. A warp runs as far as it can before the next one starts, which is the schedule
// that a missing barrier is least likely to survive. Barriers, votes and mma.sync check that all their threads take
// part. Only one thread runs at a time, so atomics are plain.
// standard.h must come first.

#define __global__
#define __device__
#define __forceinline__ inline
#define __noinline__
#define __launch_bounds__(...)
#define __shared__ static

struct Index {
  unsigned int x;
};
static Index threadIdx, blockIdx, blockDim, gridDim;

inline double __longlong_as_double(long long bits) {
  double value;
  __builtin_memcpy(&value, &bits, sizeof value);
  return value;
}

namespace emulator {

enum State { kReady, kAtBarrier, kAtMma, kAtVote, kDone };

struct Fiber {
  void* jump[5];
  State state;
  const void* site;  // where it waits
  bool started = false;
  std::vector<char> stack;
  int* c[4];
  unsigned int a[4], b[2];
  int rows;  // of the mma that it waits at
  unsigned int vote;
};

static std::vector<Fiber> fibers(1024);
static void* scheduler[5];
static std::function<void()> kernel;
static bool has_fibers;
static const char* fault;

#define PA_RAW __attribute__((noipa, no_sanitize("address", "undefined")))
PA_RAW static void leap(void** to) { __builtin_longjmp(to, 1); }

PA_RAW static void yield(State state, const void* site) {
  if (!has_fibers) {
    fault = "a kernel that was launched without fibers waited for other threads";
    return;
  }
  Fiber& self = fibers[threadIdx.x];
  self.state = state;
  self.site = site;
  if (!__builtin_setjmp(self.jump)) leap(scheduler);
}

static void live() {
  for (;;) {
    kernel();
    yield(kDone, nullptr);
  }
}

PA_RAW static void resume(unsigned int thread) {
  threadIdx.x = thread;
  if (__builtin_setjmp(scheduler)) return;
  Fiber& fiber = fibers[threadIdx.x];
  if (fiber.started) leap(fiber.jump);
  fiber.started = true;
  fiber.stack.resize(1 << 17);
  static ucontext_t context;
  getcontext(&context);
  context.uc_stack.ss_sp = fiber.stack.data();
  context.uc_stack.ss_size = fiber.stack.size();
  makecontext(&context, live, 0);
  setcontext(&context);
}

// The fragment layouts of the PTX ISA, "Matrix Fragments for mma.m8n8k16" and "for mma.m16n8k32", a register at a time.
// It is the emulator's hottest loop, so it is optimized even where the kernel is not.
__attribute__((optimize("O3"))) static void multiply(Fiber* warp) {
  const int rows = warp[0].rows;
  int8_t a[16][32] = {}, b[8][32] = {};
  unsigned int any_a = 0, any_b = 0;
  for (int lane = 0; lane < 32; ++lane) {
    const int group = lane >> 2, member = lane % 4;
    for (int i = 0; i < rows * rows / 64; ++i) {
      __builtin_memcpy(&a[group + i % 2 * 8][member * 4 + i / 2 * 16], &warp[lane].a[i], 4);
      any_a |= warp[lane].a[i];
    }
    for (int i = 0; i < rows / 8; ++i) {
      __builtin_memcpy(&b[group][member * 4 + i * 16], &warp[lane].b[i], 4);
      any_b |= warp[lane].b[i];
    }
  }
  for (int lane = 0; lane < 32 && any_a && any_b; ++lane) {
    for (int i = 0; i < rows / 4; ++i) {
      const int8_t *row = a[(lane >> 2) + i / 2 * 8], *column = b[lane % 4 * 2 + i % 2];
      int terms = 0;
      for (int k = 0; k < 32; ++k) terms += row[k] * column[k];
      const int64_t sum = int64_t{*warp[lane].c[i]} + terms;
      *warp[lane].c[i] = static_cast<int>(sum > INT32_MAX ? INT32_MAX : sum < INT32_MIN ? INT32_MIN : sum);
    }
  }
}

static void count_votes(Fiber* warp) {
  unsigned int votes = 0;
  for (int lane = 0; lane < 32; ++lane) votes |= warp[lane].vote << lane;
  for (int lane = 0; lane < 32; ++lane) warp[lane].vote = votes;
}

static bool agree(const Fiber* first, unsigned int count) {
  for (unsigned int at = 1; at < count; ++at) {
    if (first[at].state != first->state || first[at].site != first->site) return false;
  }
  return true;
}

static void run_block() {
  do {
    for (unsigned int warp = 0; warp < blockDim.x; warp += 32) {
      for (;;) {
        for (unsigned int lane = 0; lane < 32; ++lane) resume(warp + lane);
        if (!agree(&fibers[warp], 32)) fault = "the lanes of a warp did not all reach the same vote, mma or barrier";
        if (fault || (fibers[warp].state != kAtMma && fibers[warp].state != kAtVote)) break;
        (fibers[warp].state == kAtMma ? multiply : count_votes)(&fibers[warp]);
      }
      if (fault) return;
    }
    if (!agree(fibers.data(), blockDim.x)) fault = "the threads of a block did not all reach the same barrier";
  } while (!fault && fibers[0].state == kAtBarrier);
}

// Returns what went wrong, or null.
static const char* launch(unsigned int blocks, unsigned int threads, bool cooperates, std::function<void()> body) {
  kernel = body;
  has_fibers = cooperates;
  fault = cooperates && threads % 32 ? "a block must be whole warps" : nullptr;
  blockDim.x = threads, gridDim.x = blocks;
  for (unsigned int done = 0; done < blocks && !fault; ++done) {
    blockIdx.x = blocks - 1 - done;  // no order is promised
    if (cooperates) {
      run_block();
    } else {
      for (threadIdx.x = 0; threadIdx.x < threads; ++threadIdx.x) kernel();
    }
  }
  if (fault) {
    for (Fiber& fiber : fibers) fiber.started = false;
  }
  return fault;
}

// An operation in one of IEEE 754's directions. The empty statements keep the compiler from moving it out of the mode.
template <class Real, class Operation>
inline Real rounded(int direction, Real a, Real b, Operation operation) {
#ifdef __x86_64__
  const unsigned int usual = __builtin_ia32_stmxcsr();
  __builtin_ia32_ldmxcsr((usual & ~0x6000) | direction << 3);
#else
  const int usual = fegetround();
  fesetround(direction);
#endif
  asm volatile("" : "+m"(a), "+m"(b) : : "memory");
  Real result = operation(a, b);
  asm volatile("" : "+m"(result) : : "memory");
#ifdef __x86_64__
  __builtin_ia32_ldmxcsr(usual);
#else
  fesetround(usual);
#endif
  return result;
}

}  // namespace emulator

#define PA_DIRECTED(name, sign)                                                               \
  inline double __d##name##_rd(double a, double b) {                                          \
    return emulator::rounded(FE_DOWNWARD, a, b, [](double x, double y) { return x sign y; }); \
  }                                                                                           \
  inline double __d##name##_ru(double a, double b) {                                          \
    return emulator::rounded(FE_UPWARD, a, b, [](double x, double y) { return x sign y; });   \
  }                                                                                           \
  inline float __f##name##_rd(float a, float b) {                                             \
    return emulator::rounded(FE_DOWNWARD, a, b, [](float x, float y) { return x sign y; });   \
  }                                                                                           \
  inline float __f##name##_ru(float a, float b) {                                             \
    return emulator::rounded(FE_UPWARD, a, b, [](float x, float y) { return x sign y; });     \
  }
PA_DIRECTED(add, +)
PA_DIRECTED(sub, -)
PA_DIRECTED(mul, *)
PA_DIRECTED(div, /)

inline long long __double_as_longlong(double value) {
  long long bits;
  __builtin_memcpy(&bits, &value, sizeof bits);
  return bits;
}
inline int __float_as_int(float value) { return __builtin_bit_cast(int, value); }
inline float __int_as_float(int bits) { return __builtin_bit_cast(float, bits); }
inline int __double2hiint(double value) { return static_cast<int>(__double_as_longlong(value) >> 32); }
inline int __ffsll(long long bits) { return __builtin_ffsll(bits); }
inline int __popc(unsigned int bits) { return __builtin_popcount(bits); }
inline int __popcll(unsigned long long bits) { return __builtin_popcountll(bits); }
inline void __threadfence() {}

#define PA_ATOMIC(name, result)              \
  template <class Integer>                   \
  Integer name(Integer* at, Integer value) { \
    const Integer old = *at;                 \
    *at = result;                            \
    return old;                              \
  }
PA_ATOMIC(atomicAdd, old + value)
PA_ATOMIC(atomicOr, old | value)
PA_ATOMIC(atomicAnd, old& value)
PA_ATOMIC(atomicMin, value < old ? value : old)
PA_ATOMIC(atomicMax, value > old ? value : old)
PA_ATOMIC(atomicExch, value)

template <class Integer>
Integer atomicCAS(Integer* at, Integer expected, Integer value) {
  return atomicExch(at, *at == expected ? value : *at);
}

inline unsigned int __ballot_sync(unsigned int lanes, bool vote) {
  if (lanes != 0xffffffff) emulator::fault = "only votes of a whole warp are emulated";
  emulator::Fiber& self = emulator::fibers[threadIdx.x];
  self.vote = vote;
  emulator::yield(emulator::kAtVote, "vote");
  return self.vote;
}

#define PA_TEXT(line) #line
#define PA_SITE(line) "barrier " PA_TEXT(line)
#define __syncthreads() emulator::yield(emulator::kAtBarrier, PA_SITE(__LINE__))

namespace pa {

inline void mma_m8n8k16(int& c0, int& c1, unsigned int a, unsigned int b) {
  emulator::Fiber& self = emulator::fibers[threadIdx.x];
  if (__CUDA_ARCH__ < 750) emulator::fault = "mma.m8n8k16 needs sm_75";
  self.rows = 8, self.c[0] = &c0, self.c[1] = &c1, self.a[0] = a, self.b[0] = b;
  emulator::yield(emulator::kAtMma, "m8n8k16");
}

inline void mma_m16n8k32(int (&c)[4], const unsigned int (&a)[4], const unsigned int (&b)[2]) {
  emulator::Fiber& self = emulator::fibers[threadIdx.x];
  if (__CUDA_ARCH__ < 800) emulator::fault = "mma.m16n8k32 needs sm_80";
  self.rows = 16, self.b[0] = b[0], self.b[1] = b[1];
  for (int i = 0; i < 4; ++i) self.c[i] = &c[i], self.a[i] = a[i];
  emulator::yield(emulator::kAtMma, "m16n8k32");
}

}  // namespace pa
