// Runs a task of kernels/search on the device, with a thread to a box. _backends/cuda/search.py drives it.
//
// A step adds records to three lists. It stages them in whatever order the threads come, each with a tag of
// its box, its list and its turn. pa_search_place then moves them to the lists in the order of their boxes, so nothing
// depends on scheduling. A step only counts what there is no room to stage. It changes nothing that it reads, so the
// host can then run it again with more room.
namespace pa {
namespace search {

// A launch's tallies start with the records for each list. They end with the same for each group of boxes.
enum Tally { kStaged = kLists, kWords, kSpent, kGroups };
constexpr int kGroupSize = 128;

// A record is `length` intervals. The last holds how shaving has fared, which a box's children inherit.
struct Staging {
  Interval* records;
  long long* tags;
  long long room, length;
  int* counts;  // for each box and list
  Word* tallies;
};

class Sink {
 public:
  PA_FUNCTION Sink(Stages& stages, const Staging& staging, long long item, const PixelSets& sets, int axes,
                   Arena& arena)
      : pixels(sets, axes, stages.ev.spent, staging.tallies + kWords, arena),
        stages_(stages),
        staging_(staging),
        item_(item) {}

  PA_CALLED void add(List list, const Interval* box, const Interval* extra = nullptr) {
    const long long at = atomicAdd(staging_.tallies + kStaged, Word{1}), turn = counts_[list]++;
    if (at >= staging_.room) return;
    Interval* record = staging_.records + at * staging_.length;
    staging_.tags[at] = (item_ * kLists + list) << 32 | turn;
    const int variables = stages_.ev.m.variables;
    for (int k = 0; k < staging_.length - 1; ++k) record[k] = k < variables ? box[k] : extra[k - variables];
    const Backoff& shaving = stages_.narrower.shaver.backoff;
    record[staging_.length - 1] = {1.0 * shaving.wait, 1.0 * shaving.pause};
  }

  PA_FUNCTION void close() {
    for (int list = 0; list < kLists; ++list) {
      const Word count = staging_.counts[item_ * kLists + list] = counts_[list];
      if (!count) continue;
      atomicAdd(staging_.tallies + list, count);
      atomicAdd(staging_.tallies + kGroups + item_ / kGroupSize * kLists + list, count);
    }
    atomicAdd(staging_.tallies + kSpent, static_cast<Word>(stages_.ev.spent + kWorkOfAStep));
  }

  Pixels pixels;

 private:
  const Stages& stages_;
  const Staging staging_;
  const long long item_;
  int counts_[kLists] = {};
};

// The bytes that a thread needs, or -1 if the model, the number of settings or the length of a record is wrong.
template <class Task>
PA_FUNCTION long long measure(const long long* packed, long long bytes, const double* numbers, long long setting_count,
                              int axes, long long record_length) {
  Model model;
  if (!unpack(reinterpret_cast<const char*>(packed), bytes, model) || setting_count != kSettingCount<Task>) return -1;
  const Canvas canvas = {nullptr, axes};
  const auto settings = read_settings<Task>(numbers);
  if (record_length != model.variables + Task::extra_length(settings, canvas)) return -1;
  Arena arena(nullptr);
  long long spent = 0;
  const Pixels pixels({}, axes, spent, nullptr, arena);
  return bytes_for<Task>(model, settings, canvas) + arena.used();
}

// One step on one record, with a model that `measure` has accepted.
template <class Task>
PA_FUNCTION void run_step(const long long* packed, long long bytes, char* memory, const double* settings,
                          const Canvas& canvas, const PixelSets& sets, const Interval* records, long long item,
                          const Staging& staging) {
  Model model;
  unpack(reinterpret_cast<const char*>(packed), bytes, model);
  Arena arena(memory);
  Stages stages(model, arena);
  Task task(stages, read_settings<Task>(settings), canvas, arena);
  Sink sink(stages, staging, item, sets, canvas.axes, arena);
  const Interval* record = records + item * staging.length;
  const Interval shaving = record[staging.length - 1];
  stages.narrower.shaver.backoff = {static_cast<int>(shaving.lo), static_cast<int>(shaving.hi)};
  task.step(record, sink);
  if constexpr (Task::kUsesPixels) sink.pixels.flush();
  sink.close();
}

}  // namespace search
}  // namespace pa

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
