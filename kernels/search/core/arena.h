// Hands out the scratch memory of one thread. Each stage takes its own arrays from it.
#ifndef PA_SEARCH_CORE_ARENA_H
#define PA_SEARCH_CORE_ARENA_H

#ifndef PA_SEARCH_CORE_ARITHMETIC_H
#include "arithmetic.h"
#endif

namespace pa {
namespace search {

// That of the host's vectors in simd.h.
constexpr int kAlignment = 32;

class Arena {
 public:
  // The memory must start on a multiple of kAlignment, and be zeroed before its first use. With none, this only counts.
  PA_FUNCTION explicit Arena(char* memory) : memory_(memory) {}

  // Gives each array `count` items, which hold whatever an earlier user has left there.
  template <class... Items>
  PA_FUNCTION void take(long long count, Items*&... arrays) {
    ((arrays = static_cast<Items*>(next(count * static_cast<long long>(sizeof(Items))))), ...);
  }

  template <class Item>
  PA_FUNCTION void take_zeroed(long long count, Item*& array) {
    take(count, array);
    for (long long at = 0; memory_ && at < count; ++at) array[at] = 0;
  }

  PA_FUNCTION long long used() const { return used_; }

 private:
  PA_FUNCTION void* next(long long bytes) {
    char* const start = memory_ ? memory_ + used_ : nullptr;
    used_ += (bytes + kAlignment - 1) / kAlignment * kAlignment;
    return start;
  }

  char* const memory_;
  long long used_ = 0;
};

}  // namespace search
}  // namespace pa

#endif
