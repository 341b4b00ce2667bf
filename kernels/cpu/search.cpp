#include "search.h"

#include <cstring>

#include "pixel_set.h"

// Clang refuses to hand a strip from a function for AVX2 to one for any x86-64, so it builds for CXXFLAGS alone.
#if !defined(__clang__)
#define PA_WIDE_STAGE static PA_VECTORIZED
#endif
#include "../search/tasks/pixels.h"

namespace pa {

using namespace search;

namespace {

void append(std::vector<Interval>& to, const Interval* from, int count) { to.insert(to.end(), from, from + count); }

struct RootSink {
  RootFindings& found;
  const int variables;

  void push(const Interval* box) { append(found.open, box, variables); }
  void give_up(const Interval* box) { append(found.given_up, box, variables); }
  void root(const Interval* box, const Interval* region) {
    append(found.roots, box, variables), append(found.roots, region, variables);
  }
};

class PixelSink {
 public:
  PixelSink(Work& w, const Pixels& pixels, PixelFindings& found)
      : w_(w),
        pixels_(pixels),
        found_(found),
        axes_(static_cast<int>(pixels.axes.size())),
        last_(std::max(axes_, 1) - 1),
        proven_(last_ + 1),
        given_up_(last_ + 1),
        place_(last_ + 1),
        tight_(last_ + 1) {}

  ~PixelSink() { found_.proven = std::move(proven_.rows), found_.given_up = std::move(given_up_.rows); }

  bool trim(Interval* window) {
    return cursor().trim(window, [&](Word bits) { return open_among(bits); });
  }

  void prove(const Interval* window) {
    cursor().each_word(window, [&](uint64_t bits) { proven_.add(place_.data(), bits); });
  }

  void give_up(const Interval* window) {
    cursor().each_word(window, [&](uint64_t bits) { given_up_.add(place_.data(), bits); });
  }

  void keep(const Interval* box) { append(found_.proofs, box, w_.m.variables); }

  void push(const Interval* box, const Interval* window, double doubts) {
    append(found_.open, box, w_.m.variables), append(found_.open, window, axes_);
    found_.open.push_back(point(doubts));
  }

 private:
  uint64_t open_among(uint64_t bits) {
    bits &= ~proven_.bits_at(place_.data());
    if (bits && given_up_.rows.count) bits &= ~given_up_.bits_at(place_.data());
    if (bits) bits &= ~bits_in(pixels_.settled), w_.spent += 30;
    return bits && pixels_.wanted.width ? bits & bits_in(pixels_.wanted) : bits;
  }

  WordCursor<int64_t> cursor() { return {w_, axes_, last_, place_.data(), tight_.data()}; }
  Word bits_in(const Rows& words) const {
    return SortedWords<int64_t>{words.data, words.count}.bits_at(place_.data(), last_ + 1);
  }

  Work& w_;
  const Pixels& pixels_;
  PixelFindings& found_;
  const int axes_, last_;
  PixelSet proven_, given_up_;
  std::vector<int64_t> place_;
  std::vector<Interval> tight_;
};

// Steps through a task's records, and those that they give rise to, until none is open or the allowance is spent.
template <class Step>
int64_t work_off(Work& w, const Tasks& tasks, int64_t task, size_t length, bool depth_first,
                 std::vector<Interval>& open, Team& team, Step step) {
  open.assign(tasks.records + tasks.starts[task] * length, tasks.records + tasks.starts[task + 1] * length);
  std::vector<Interval> record(length);
  size_t done = 0;
  int64_t checked = 0;
  begin_task(w);
  while (done < open.size() && w.spent < tasks.allowance) {
    std::copy_n(depth_first ? open.end() - length : open.begin() + done, length, record.begin());
    if (depth_first) {
      open.resize(open.size() - length);
    } else if (done += length; done > 4096 && 2 * done > open.size()) {
      open.erase(open.begin(), open.begin() + done), done = 0;
    }
    step(record.data());
    w.spent += 100;
    if (w.spent > checked + 500'000) checked = w.spent, team.checkpoint();
  }
  open.erase(open.begin(), open.begin() + done);
  return w.spent;
}

}  // namespace

struct Searcher::State {
  struct Worker {
    Work work;
    std::vector<double> memory;
  };

  std::vector<double> packed;
  Model model;
  std::vector<std::unique_ptr<Worker>> workers;

  // Calls run(work, task, findings) for each task. Each thread makes its workspace when it first needs it.
  template <class Findings, class Run>
  std::vector<Findings> share(const Tasks& tasks, Team& team, Run run) {
    std::vector<Findings> found(tasks.count);
    const int size = team.size_for(static_cast<double>(tasks.allowance) * static_cast<double>(tasks.count));
    workers.resize(std::max<size_t>(workers.size(), size));
    team.run(tasks.count, size, [&](int64_t task, int index) {
      if (!workers[index]) {
        auto worker = std::make_unique<Worker>();
        worker->memory.resize(lay_out(worker->work, model, nullptr) / sizeof(double) + 4);
        char* base = reinterpret_cast<char*>(worker->memory.data());
        lay_out(worker->work, model, base + -reinterpret_cast<uintptr_t>(base) % 32);
        workers[index] = std::move(worker);
      }
      found[task].work = run(workers[index]->work, task, found[task]);
    });
    return found;
  }
};

std::vector<std::string> node_kinds() {
#define PA_ENTRY(name) #name,
  return {PA_ALL(PA_ENTRY) PA_NODE_KINDS(PA_ENTRY)};
#undef PA_ENTRY
}

Searcher::Searcher(const char* packed, size_t bytes) : state_(new State) {
  state_->packed.resize(bytes / sizeof(double) + 1);
  std::memcpy(state_->packed.data(), packed, bytes);
  state_->model = unpack(reinterpret_cast<const char*>(state_->packed.data()));
}

Searcher::~Searcher() = default;

int Searcher::variables() const { return state_->model.variables; }

std::vector<RootFindings> Searcher::find_roots(const Tasks& tasks, double coarse, Team& team) {
  return state_->share<RootFindings>(tasks, team, [&](Work& w, int64_t task, RootFindings& found) {
    RootSink sink = {found, variables()};
    return work_off(w, tasks, task, variables(), true, found.open, team,
                    [&](const Interval* box) { root_step(w, box, coarse, sink); });
  });
}

std::vector<RootFindings> Searcher::probe(const Tasks& tasks, Team& team) {
  return state_->share<RootFindings>(tasks, team, [&](Work& w, int64_t task, RootFindings& found) {
    RootSink sink = {found, variables()};
    return work_off(w, tasks, task, variables(), true, found.open, team,
                    [&](const Interval* start) { probe_step(w, start, sink); });
  });
}

std::vector<PixelFindings> Searcher::sharpen(const Tasks& tasks, const Pixels& pixels, Team& team) {
  const Picture picture = {pixels.axes.data(), static_cast<int>(pixels.axes.size()), pixels.for_witness};
  return state_->share<PixelFindings>(tasks, team, [&](Work& w, int64_t task, PixelFindings& found) {
    PixelSink sink(w, pixels, found);
    return work_off(w, tasks, task, variables() + picture.axes + 1, pixels.depth_first, found.open, team,
                    [&](const Interval* record) { sharpen_step(w, picture, record, sink); });
  });
}

}  // namespace pa
