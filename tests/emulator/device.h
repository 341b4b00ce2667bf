// Just enough of CUDA for the kernels' own text to run on the host.
//
// Each thread of a block is a fiber. A warp runs as far as it can before the next one starts, which is the schedule
// that a missing barrier is least likely to survive. Barriers and mma.sync check that all their threads take part.
#include <math.h>
#include <stdint.h>
#include <ucontext.h>

#include <functional>
#include <vector>

#define __global__
#define __device__
#define __forceinline__ inline
#define __noinline__
#define __launch_bounds__(...)
#define __shared__ static

struct Index {
  unsigned int x;
};
static Index threadIdx, blockIdx, blockDim;

inline double __longlong_as_double(long long bits) {
  double value;
  __builtin_memcpy(&value, &bits, sizeof value);
  return value;
}

namespace emulator {

enum State { kReady, kAtBarrier, kAtMma, kDone };

struct Fiber {
  void* jump[5];
  State state;
  const void* site;  // where it waits
  bool started = false;
  std::vector<char> stack;
  int* c[4];
  unsigned int a[4], b[2];
  int rows;  // of the mma that it waits at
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

// The fragment layouts of the PTX ISA, "Matrix Fragments for mma.m8n8k16" and "for mma.m16n8k32", element by element.
static void multiply(Fiber* warp) {
  const int rows = warp[0].rows, depth = 2 * rows;
  int8_t a[16][32], b[8][32];
  for (int lane = 0; lane < 32; ++lane) {
    const int group = lane >> 2, member = lane % 4;
    for (int i = 0; i < rows * depth / 32; ++i) {
      const int row = i < 4 || (8 <= i && i < 12) ? group : group + 8;
      a[row][member * 4 + (i & 3) + (i >= 8 ? 16 : 0)] = static_cast<int8_t>(warp[lane].a[i / 4] >> 8 * (i % 4));
    }
    for (int i = 0; i < depth / 4; ++i) {
      b[group][member * 4 + (i & 3) + (i >= 4 ? 16 : 0)] = static_cast<int8_t>(warp[lane].b[i / 4] >> 8 * (i % 4));
    }
  }
  for (int lane = 0; lane < 32; ++lane) {
    for (int i = 0; i < rows / 4; ++i) {
      int64_t sum = *warp[lane].c[i];
      for (int k = 0; k < depth; ++k) sum += a[(lane >> 2) + (i >= 2 ? 8 : 0)][k] * b[lane % 4 * 2 + (i & 1)][k];
      *warp[lane].c[i] = static_cast<int>(sum > INT32_MAX ? INT32_MAX : sum < INT32_MIN ? INT32_MIN : sum);
    }
  }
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
        if (!agree(&fibers[warp], 32)) fault = "the lanes of a warp did not all reach the same mma.sync or barrier";
        if (fault || fibers[warp].state != kAtMma) break;
        multiply(&fibers[warp]);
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
  blockDim.x = threads;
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

}  // namespace emulator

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
