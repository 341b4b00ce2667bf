// The pixels of a task's sink on the device. It comes before search.cuh.
//
// A step appends the words that it settles to a log, each followed by whether it was proven. pa_search_index then
// enters them in a hash table, which is all that the next step reads. So a box sees the pixels as they were before its
// launch, and its own latest word.
namespace pa {
namespace search {

PA_FUNCTION long long thread_index() { return static_cast<long long>(blockIdx.x) * blockDim.x + threadIdx.x; }

// A slot of the table is two words: 1 more than a row of the log that has its place, or 0, and then its bits.
struct LoggedWords {
  long long* log;
  long long used, room;
  Word* table;
  long long slots;  // a power of 2, above `room`

  PA_FUNCTION long long* row(long long index, int axes) const { return log + index * (axes + 2); }

  PA_FUNCTION long long first_slot(const long long* place, int axes) const {
    Word hash = 0;
    for (int axis = 0; axis < axes; ++axis) hash = (hash + place[axis]) * 0x9e3779b97f4a7c15ull;
    return hash >> 32 & (slots - 1);
  }

  PA_FUNCTION Word bits_at(const long long* place, int axes) const {
    for (long long slot = first_slot(place, axes); table[2 * slot]; slot = (slot + 1) & (slots - 1)) {
      if (!compare_places(row(table[2 * slot] - 1, axes), place, axes)) return table[2 * slot + 1];
    }
    return 0;
  }

  PA_FUNCTION void enter(long long index, int axes) const {
    const long long* place = row(index, axes);
    for (long long slot = first_slot(place, axes);; slot = (slot + 1) & (slots - 1)) {
      const Word owner = atomicCAS(table + 2 * slot, Word{0}, static_cast<Word>(index + 1));
      if (owner && compare_places(row(owner - 1, axes), place, axes)) continue;
      atomicOr(table + 2 * slot + 1, static_cast<Word>(place[axes]));
      return;
    }
  }
};

struct PixelSets {
  SortedBitset<long long> settled, wanted;  // the count of `wanted` is -1 if every pixel is
  LoggedWords logged;
};

class Pixels {
 public:
  // `logged` counts the words of the whole launch.
  PA_FUNCTION Pixels(const PixelSets& sets, int axes, long long& spent, Word* logged, Arena& arena)
      : sets_(sets), spent_(spent), logged_(logged), axes_(axes), last_(axes ? axes - 1 : 0) {
    arena.take(last_ + 1, tight_, place_, latest_place_);
  }

  PA_CALLED bool trim(Interval* window) {
    return cursor().trim(window, [&](Word bits) { return open_among(bits); });
  }

  PA_FUNCTION void prove(const Interval* window) { settle_window(window, true); }
  PA_FUNCTION void give_up(const Interval* window) { settle_window(window, false); }

  // Logs the latest word.
  PA_FUNCTION void flush() {
    if (!latest_bits_) return;
    const long long index = sets_.logged.used + atomicAdd(logged_, Word{1});
    if (index < sets_.logged.room) {
      long long* row = sets_.logged.row(index, last_ + 1);
      for (int a = 0; a <= last_; ++a) row[a] = latest_place_[a];
      row[last_ + 1] = latest_bits_, row[last_ + 2] = latest_is_proven_;
    }
    latest_bits_ = 0;
  }

 private:
  PA_FUNCTION bool is_at_latest() const { return latest_bits_ && !compare_places(place_, latest_place_, last_ + 1); }

  PA_CALLED void settle_window(const Interval* window, bool is_proven) {
    cursor().each_word(window, [&](Word bits) {
      if (!is_at_latest() || is_proven != latest_is_proven_) flush();
      for (int a = 0; a <= last_; ++a) latest_place_[a] = place_[a];
      latest_bits_ |= bits, latest_is_proven_ = is_proven;
    });
  }

  PA_CALLED Word open_among(Word bits) {
    if (is_at_latest()) bits &= ~latest_bits_;
    if (bits) bits &= ~sets_.logged.bits_at(place_, last_ + 1);
    if (bits) bits &= ~sets_.settled.bits_at(place_, last_ + 1), spent_ += kWorkOfALookup;
    return bits && sets_.wanted.count >= 0 ? bits & sets_.wanted.bits_at(place_, last_ + 1) : bits;
  }

  PA_FUNCTION BitsetCursor<long long> cursor() const { return {spent_, axes_, last_, place_, tight_}; }

  const PixelSets sets_;
  long long& spent_;
  Word* const logged_;
  const int axes_, last_;
  Interval* tight_;
  long long *place_, *latest_place_;
  Word latest_bits_ = 0;
  bool latest_is_proven_ = false;
};

}  // namespace search
}  // namespace pa

// A thread enters one row of the log in the table.
extern "C" __global__ void __launch_bounds__(128)
    pa_search_index(long long base, long long stop, long long axes, long long* log, unsigned long long* table,
                    long long slots) {
  using namespace pa::search;
  const long long index = base + thread_index();
  if (index < stop) LoggedWords{log, stop, stop, table, slots}.enter(index, static_cast<int>(axes));
}
