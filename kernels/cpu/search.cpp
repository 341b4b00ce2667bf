#include "search.h"

#include <cstdlib>
#include <cstring>
#include <type_traits>

#include "pixel_set.h"

// Clang refuses to hand a vector from a function for AVX2 to one for any x86-64, so it builds for CXXFLAGS alone.
#if !defined(__clang__)
#define PA_WIDE_STAGE static PA_VECTORIZED
#endif
#include "../search/tasks/all.h"

namespace pa {

using namespace search;

namespace {

static_assert(std::extent_v<decltype(Findings::lists)> == kLists);

// A chunk looks for Ctrl-C and the time limit about every half millisecond.
constexpr int64_t kWorkBetweenChecks = 500'000;
// A queue is moved down over the records that are done once they take this many intervals, and half of it.
constexpr size_t kLeastCompaction = 4096;

// The pixels that were settled before the call, and those that one chunk has settled since.
class Pixels {
 public:
  Pixels(const Call& call, long long& spent, Findings& found)
      : call_(call),
        spent_(spent),
        found_(found),
        axes_(static_cast<int>(call.axes.size())),
        last_(std::max(axes_, 1) - 1),
        proven_(last_ + 1),
        given_up_(last_ + 1),
        place_(last_ + 1),
        tight_(last_ + 1) {}

  ~Pixels() { found_.proven_pixels = std::move(proven_.rows), found_.given_up_pixels = std::move(given_up_.rows); }

  bool trim(Interval* window) {
    return cursor().trim(window, [&](Word bits) { return open_among(bits); });
  }

  void prove(const Interval* window) {
    cursor().each_word(window, [&](uint64_t bits) { proven_.add(place_.data(), bits); });
  }

  void give_up(const Interval* window) {
    cursor().each_word(window, [&](uint64_t bits) { given_up_.add(place_.data(), bits); });
  }

 private:
  uint64_t open_among(uint64_t bits) {
    bits &= ~proven_.bits_at(place_.data());
    if (bits && given_up_.rows.count) bits &= ~given_up_.bits_at(place_.data());
    if (bits) bits &= ~bits_in(call_.settled), spent_ += kWorkOfALookup;
    return bits && call_.wanted.width ? bits & bits_in(call_.wanted) : bits;
  }

  BitsetCursor<int64_t> cursor() { return {spent_, axes_, last_, place_.data(), tight_.data()}; }
  Word bits_in(const Rows& bitset) const {
    return SortedBitset<int64_t>{bitset.data, bitset.count}.bits_at(place_.data(), last_ + 1);
  }

  const Call& call_;
  long long& spent_;
  Findings& found_;
  const int axes_, last_;
  PixelSet proven_, given_up_;
  std::vector<int64_t> place_;
  std::vector<Interval> tight_;
};

struct NoPixels {
  NoPixels(const Call&, long long&, Findings&) {}
};

template <class Task>
struct Sink {
  Findings& found;
  const int64_t variables, extra_length;
  std::conditional_t<Task::kUsesPixels, Pixels, NoPixels> pixels;

  void add(List list, const Interval* box, const Interval* extra = nullptr) {
    std::vector<Interval>& to = found.lists[list];
    to.insert(to.end(), box, box + variables);
    if (extra) to.insert(to.end(), extra, extra + extra_length);
  }
};

// Steps through a chunk's records, and those that they give rise to, until none is open or the allowance is spent.
template <class Task>
void work_off(Task& task, Stages& stages, const Call& call, int64_t chunk, Findings& found, Team& team) {
  long long& spent = stages.ev.spent;
  const int64_t variables = stages.ev.m.variables;
  Sink<Task> sink = {found, variables, call.length - variables, {call, spent, found}};
  const size_t length = call.length;
  std::vector<Interval>& open = found.lists[kOpenList];
  open.assign(call.records + call.starts[chunk] * length, call.records + call.starts[chunk + 1] * length);
  std::vector<Interval> record(length);
  size_t done = 0;
  int64_t checked = 0;
  while (done < open.size() && spent < call.allowance) {
    std::copy_n(call.depth_first ? open.end() - length : open.begin() + done, length, record.begin());
    if (call.depth_first) {
      open.resize(open.size() - length);
    } else if (done += length; done > kLeastCompaction && 2 * done > open.size()) {
      open.erase(open.begin(), open.begin() + done), done = 0;
    }
    task.step(record.data(), sink);
    spent += kWorkOfAStep;
    if (spent > checked + kWorkBetweenChecks) checked = spent, team.checkpoint();
  }
  open.erase(open.begin(), open.begin() + done);
  found.work = spent;
}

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
  struct Free {
    void operator()(char* block) const { std::free(block); }
  };
  std::unique_ptr<char, Free> block_;
  long long bytes_ = 0;
};

void require(bool holds, const char* fault) {
  if (!holds) throw Mismatch(fault);
}

}  // namespace

struct Searcher::State {
  std::vector<double> packed;
  Model model;
  std::vector<Scratch> scratch;  // for each thread

  template <class Task>
  std::vector<Findings> run(const Call& call, Team& team) {
    const Canvas canvas = {call.axes.data(), static_cast<int>(call.axes.size())};
    const int64_t row = std::max(canvas.axes, 1) + 1;
    require(call.settings.size() == size_t{kSettingCount<Task>}, "the task has another number of settings");
    const auto settings = read_settings<Task>(call.settings.data());
    require(call.length == model.variables + Task::extra_length(settings, canvas),
            "the task's records have another length");
    require(canvas.axes <= model.variables, "there are more axes than variables");
    require(!Task::kUsesPixels || (call.settled.width == row && (!call.wanted.width || call.wanted.width == row)),
            "the sets of pixels do not fit the axes");
    const long long bytes = bytes_for<Task>(model, settings, canvas);

    std::vector<Findings> found(call.chunks);
    const int size = team.size_for(static_cast<double>(call.allowance) * static_cast<double>(call.chunks));
    scratch.resize(std::max<size_t>(scratch.size(), size));
    team.run(call.chunks, size, [&](int64_t chunk, int thread) {
      // Nothing that one chunk has learnt may steer the next, which another thread might have run.
      Arena arena(scratch[thread].at_least(bytes));
      Stages stages(model, arena);
      Task task(stages, settings, canvas, arena);
      work_off(task, stages, call, chunk, found[chunk], team);
    });
    return found;
  }
};

std::vector<std::string> node_kinds() {
#define PA_ENTRY(name) #name,
  return {PA_ALL(PA_ENTRY) PA_NODE_KINDS(PA_ENTRY)};
#undef PA_ENTRY
}

std::vector<std::tuple<std::string, std::string, std::string>> model_fields() {
  std::vector<std::tuple<std::string, std::string, std::string>> fields;
  const char* owner;
#define PA_FIELD(Type, name) fields.emplace_back(owner, #Type, #name);
#define PA_ARRAY(Type, name, count) fields.emplace_back("Model", #Type, #name);
#define PA_STRUCT(Name) \
  owner = #Name;        \
  PA_FIELDS_##Name(PA_FIELD)
  PA_STRUCT(Node) PA_STRUCT(Row) PA_STRUCT(Step) PA_STRUCT(Sizes) PA_ARRAYS(PA_ARRAY);
#undef PA_STRUCT
#undef PA_ARRAY
#undef PA_FIELD
  return fields;
}

Searcher::Searcher(const char* packed, size_t bytes) : state_(new State) {
  state_->packed.resize(bytes / sizeof(double) + 1);
  std::memcpy(state_->packed.data(), packed, bytes);
  require(unpack(reinterpret_cast<const char*>(state_->packed.data()), static_cast<long long>(bytes), state_->model),
          "the arrays of the packed model do not have its sizes");
}

Searcher::~Searcher() = default;

std::vector<Findings> Searcher::run(const Call& call, Team& team) {
#define PA_TASK(name, Task) \
  if (call.task == #name) return state_->run<Task>(call, team);
  PA_TASKS(PA_TASK)
#undef PA_TASK
  throw Mismatch("there is no task called " + call.task);
}

}  // namespace pa
