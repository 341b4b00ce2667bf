// Threads, interruption, and the choice of vector instructions.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <exception>
#include <functional>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

// Compiles a function, with all that it calls, once for AVX2 and once for any x86-64; the loader picks one.
// Such a function must not throw.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define PA_VECTORIZED __attribute__((target_clones("avx2", "default"), flatten))
#elif defined(__x86_64__) && defined(__GLIBC__) && __clang_major__ >= 14
#define PA_VECTORIZED __attribute__((target_clones("avx2", "default")))
#else
#define PA_VECTORIZED
#endif

namespace pa {

// Thrown when a sparse result would pass the memory that it was given.
struct NoRoom : std::exception {
  const char* what() const noexcept override { return "no room"; }
};

// The threads of one call. They are made for the call and end with it, so there is no state to share or to fork.
class Team {
 public:
  // `poll` runs on the calling thread every few milliseconds, and stops the work by throwing.
  Team(int threads, std::function<void()> poll) : threads_(threads), poll_(std::move(poll)) {}

  // How many threads `nanoseconds` of work repay: starting one costs tens of microseconds.
  int size_for(double nanoseconds) const {
    const double repaid = nanoseconds / 150e3;
    return repaid < 2 ? 1 : repaid < threads_ ? static_cast<int>(repaid) : threads_;
  }

  // Long tasks call this often. It throws once the work should stop.
  void checkpoint() {
    if (stopped_.load(std::memory_order_relaxed)) throw Stopped();
    if (std::this_thread::get_id() == caller_ && Clock::now() >= next_poll_) {
      poll_();
      next_poll_ = Clock::now() + kPollEvery;
    }
  }

  // Calls task(index, worker) for each index below `count`, on `size` workers. Rethrows the first exception.
  template <class Task>
  void run(int64_t count, int size, Task task) {
    std::atomic<int64_t> next{0};
    const auto work = [&](int worker) {
      for (int64_t index; (index = next.fetch_add(1)) < count;) {
        checkpoint();
        task(index, worker);
      }
    };
    if (size < 2 || count < 2) return work(0);

    std::atomic<size_t> finished{0};
    std::vector<std::thread> helpers;
    helpers.reserve(size);
    try {
      for (int worker = 1; worker < size && worker < count; ++worker) {
        helpers.emplace_back([&, worker] {
          guarded([&] { work(worker); });
          const std::lock_guard<std::mutex> lock(mutex_);
          ++finished;
          helper_done_.notify_one();
        });
      }
    } catch (const std::system_error&) {
      // The system grants no more threads. Those that started share the work.
    }
    guarded([&] {
      work(0);
      const auto all_done = [&] { return finished == helpers.size(); };
      // Waking from sleep takes longer than a last short task does.
      for (const auto until = Clock::now() + kSpinFor; !all_done() && Clock::now() < until;) std::this_thread::yield();
      while (!all_done()) {
        checkpoint();
        std::unique_lock<std::mutex> lock(mutex_);
        helper_done_.wait_for(lock, kPollEvery, all_done);
      }
    });
    for (std::thread& helper : helpers) helper.join();
    if (failure_) std::rethrow_exception(failure_);
  }

  // Calls task(first, stop) for the runs of `length` that make up `count`, each costing `nanoseconds` an item.
  template <class Task>
  void run_ranges(int64_t count, int64_t length, double nanoseconds, Task task) {
    run((count + length - 1) / length, size_for(nanoseconds * static_cast<double>(count)), [&](int64_t index, int) {
      task(index * length, count - index * length < length ? count : (index + 1) * length);
    });
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::milliseconds kPollEvery{20};
  static constexpr std::chrono::microseconds kSpinFor{200};
  struct Stopped {};

  template <class Body>
  void guarded(Body body) {
    try {
      body();
    } catch (const Stopped&) {
    } catch (...) {
      if (!stopped_.exchange(true)) failure_ = std::current_exception();
    }
  }

  const int threads_;
  const std::function<void()> poll_;
  const std::thread::id caller_ = std::this_thread::get_id();
  Clock::time_point next_poll_ = Clock::now() + kPollEvery;
  std::atomic<bool> stopped_{false};
  std::exception_ptr failure_;
  std::mutex mutex_;
  std::condition_variable helper_done_;
};

// Counts the bytes of a growing result across threads.
class Allowance {
 public:
  explicit Allowance(int64_t bytes) : left_(bytes) {}
  void spend(size_t bytes) {
    if (left_.fetch_sub(static_cast<int64_t>(bytes)) < static_cast<int64_t>(bytes)) throw NoRoom();
  }

 private:
  std::atomic<int64_t> left_;
};

}  // namespace pa
