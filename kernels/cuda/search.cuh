// Runs the box search of kernels/search on the device, with a thread to a box. _backends/cuda/search.py drives it.
//
// A step adds records to three lists. It writes them to a stage in whatever order the threads come, each with a tag of
// its box, its list and its turn. pa_search_place then moves them to the lists in the order of their boxes, so nothing
// depends on scheduling. A step only counts what the stage has no room for. It changes nothing that it reads, so the
// host can then run it again with more room.
namespace pa {
namespace search {

enum List { kOpenList, kFoundList, kGivenUpList, kLists };

// A launch's tallies start with the records for each list. They end with the same for each group of boxes.
enum Tally { kStaged = kLists, kWords, kSpent, kGroups };
constexpr int kGroupSize = 128;

// A record is `length` intervals. The last holds how shaving has fared, which a box's children inherit.
struct Stage {
  Interval* records;
  long long* tags;
  long long room, length;
  int* counts;  // for each box and list
  Word* tallies;
};

class Outbox {
 public:
  PA_FUNCTION Outbox(const Work& w, const Stage& stage, long long item) : w_(w), stage_(stage), item_(item) {}

  // Returns the record, which starts with the box, or null if there is no room.
  PA_CALLED Interval* add(List list, const Interval* box) {
    const long long at = atomicAdd(stage_.tallies + kStaged, Word{1}), turn = counts_[list]++;
    if (at >= stage_.room) return nullptr;
    Interval* record = stage_.records + at * stage_.length;
    stage_.tags[at] = (item_ * kLists + list) << 32 | turn;
    copy(w_, box, record);
    record[stage_.length - 1] = {1.0 * w_.shaving_wait, 1.0 * w_.shaving_pause};
    return record;
  }

  PA_FUNCTION void close() {
    for (int list = 0; list < kLists; ++list) {
      const Word count = stage_.counts[item_ * kLists + list] = counts_[list];
      if (!count) continue;
      atomicAdd(stage_.tallies + list, count);
      atomicAdd(stage_.tallies + kGroups + item_ / kGroupSize * kLists + list, count);
    }
    atomicAdd(stage_.tallies + kSpent, static_cast<Word>(w_.spent + 100));
  }

 private:
  const Work& w_;
  const Stage stage_;
  const long long item_;
  int counts_[kLists] = {};
};

// Lays out a thread's memory for one step, and returns what follows the workspace. The count of trials and the agenda
// start afresh, so the marks that an earlier step has left of them must go.
PA_FUNCTION char* begin_step(Work& w, const long long* model, char* memory, Interval shaving) {
  const long long used = lay_out(w, unpack(reinterpret_cast<const char*>(model)), memory);
  for (int k = 0; k < w.m.nodes; ++k) w.saved_at[k] = 0;
  for (int word = 0; word < word_count(w.m.nodes); ++word) w.rising[word] = w.falling[word] = 0;
  w.shaving_wait = static_cast<int>(shaving.lo), w.shaving_pause = static_cast<int>(shaving.hi);
  return memory + used;
}

PA_FUNCTION long long thread_index() { return static_cast<long long>(blockIdx.x) * blockDim.x + threadIdx.x; }

}  // namespace search
}  // namespace pa

extern "C" __global__ void __launch_bounds__(1) pa_search_measure(const long long* model, long long* bytes) {
  using namespace pa::search;
  Work w;
  *bytes = lay_out(w, unpack(reinterpret_cast<const char*>(model)), nullptr);
}

// A thread moves one staged record. Each list is given from its first free record on.
extern "C" __global__ void __launch_bounds__(128)
    pa_search_place(long long count, long long length, const double* staged, const long long* tags, const int* counts,
                    const unsigned long long* tallies, double* open, double* found, double* given_up) {
  using namespace pa::search;
  const long long at = thread_index();
  if (at >= count) return;
  const long long item = (tags[at] >> 32) / kLists, list = (tags[at] >> 32) % kLists, group = item / kGroupSize;
  long long place = tags[at] & 0xffffffff;
  for (long long before = 0; before < group; ++before) place += tallies[kGroups + before * kLists + list];
  for (long long before = group * kGroupSize; before < item; ++before) place += counts[before * kLists + list];
  double* to = (list == kOpenList ? open : list == kFoundList ? found : given_up) + 2 * length * place;
  for (long long number = 0; number < 2 * length; ++number) to[number] = staged[2 * length * at + number];
}
