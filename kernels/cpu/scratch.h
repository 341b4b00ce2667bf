// Memory that a thread keeps between calls.
#pragma once

#include <cstdint>
#include <cstdlib>
#include <memory>
#include <new>

namespace pa {

// One thread's memory for an arena. It is kept between calls, and pages that no stage touches cost nothing.
class Scratch {
 public:
  char* at_least(long long bytes) {
    if (bytes > bytes_) {
      block_.reset(static_cast<char*>(std::calloc(bytes + kAlignment, 1)));
      bytes_ = block_ ? bytes : 0;
      if (!block_) throw std::bad_alloc();
    }
    return block_.get() + -reinterpret_cast<uintptr_t>(block_.get()) % kAlignment;
  }

 private:
  static constexpr int kAlignment = 64;  // that of the widest vectors

  struct Free {
    void operator()(char* block) const { std::free(block); }
  };
  std::unique_ptr<char, Free> block_;
  long long bytes_ = 0;
};

}  // namespace pa
