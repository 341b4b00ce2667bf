// One chunk of a call: its open records, the work that it has spent, and what it has found.
#pragma once

#include <functional>
#include <vector>

#include "../search/core/bitset.h"
#include "../search/core/canvas.h"
#include "../search/core/model.h"
#include "../search/lists.h"
#include "pixel_set.h"
#include "search.h"

namespace pa {

// The pixels that were settled before the call, and those that one chunk has settled since.
class Pixels {
 public:
  Pixels(const Call& call, long long& spent, Findings& found)
      : call_(call),
        spent_(spent),
        found_(found),
        axes_(static_cast<int>(call.axes.size())),
        last_(std::max(axes_, 1) - 1),
        settled_(call.settled),
        wanted_(call.wanted),
        proven_(last_ + 1),
        given_up_(last_ + 1),
        place_(last_ + 1),
        tight_(last_ + 1) {}

  void hand_over() {
    found_.proven_pixels = std::move(proven_.rows), found_.given_up_pixels = std::move(given_up_.rows);
  }

  bool trim(Interval* window) {
    return cursor().trim(window, [&](search::Word bits) { return open_among(bits); });
  }

  // Most proofs are of one pixel, and in the same tile as the one before.
  void prove(const Interval* window) {
    const int64_t* const tile = proven_.latest();
    if (!tile || axes_ < 2) return add(proven_, window);
    const int64_t line = static_cast<int64_t>(window[last_ - 1].lo), column = static_cast<int64_t>(window[last_].lo);
    bool fits = line >> 3 == tile[last_ - 1] && column >> 3 == tile[last_];
    fits &= search::width(window[last_ - 1]) + search::width(window[last_]) == 2;
    for (int a = 0; a + 1 < last_; ++a)
      fits &= search::width(window[a]) == 1 && static_cast<int64_t>(window[a].lo) == tile[a];
    fits ? proven_.add_to_latest(uint64_t{1} << (8 * (line & 7) + (column & 7))) : add(proven_, window);
  }

  void give_up(const Interval* window) { add(given_up_, window); }

 private:
  __attribute__((noinline)) void add(PixelSet& set, const Interval* window) {
    cursor().each_word(window, [&](uint64_t bits) { set.add(place_.data(), bits), spent_ += search::kWorkOfALookup; });
  }

  uint64_t open_among(uint64_t bits) {
    spent_ += search::kWorkOfALookup;
    bits &= ~proven_.bits_at(place_.data());
    if (bits && given_up_.rows.count) bits &= ~given_up_.bits_at(place_.data());
    if (bits) bits &= ~settled_.bits_at(place_.data());
    return bits && call_.wanted.width ? bits & wanted_.bits_at(place_.data()) : bits;
  }

  search::BitsetCursor<int64_t> cursor() { return {spent_, axes_, last_, place_.data(), tight_.data()}; }

  const Call& call_;
  long long& spent_;
  Findings& found_;
  const int axes_, last_;
  PixelReader settled_, wanted_;
  PixelSet proven_, given_up_;
  std::vector<int64_t> place_;
  std::vector<Interval> tight_;
};

class Chunk {
 public:
  Chunk(const search::Model& model, const Call& given, int64_t index, long long& work, Findings& findings, Team& team)
      : m(model),
        call(given),
        canvas{call.axes.data(), static_cast<int>(call.axes.size())},
        spent(work),
        found(findings),
        pixels(call, spent, found),
        team_(team),
        open_(found.lists[search::kOpenList]) {
    open_.assign(call.records + call.starts[index] * call.length, call.records + call.starts[index + 1] * call.length);
  }

  const search::Model& m;
  const Call& call;
  const search::Canvas canvas;
  long long& spent;
  Findings& found;
  Pixels pixels;
  std::function<void(const Interval*)> take_step;  // the task's own, on one record

  bool has_work_left() {
    if (spent > checked_ + kWorkBetweenChecks) checked_ = spent, team_.checkpoint();
    return spent < call.allowance;
  }

  void add(search::List list, const Interval* box, const Interval* extra = nullptr) {
    std::vector<Interval>& to = found.lists[list];
    to.insert(to.end(), box, box + m.variables);
    if (extra) to.insert(to.end(), extra, extra + (call.length - m.variables));
  }

  void leave_open(const Interval* record) { open_.insert(open_.end(), record, record + call.length); }
  size_t open_count() const { return (open_.size() - done_) / call.length; }

  // Takes the next open record, in the call's order. Returns false if there is none.
  bool take(Interval* record) {
    const size_t length = call.length;
    if (done_ == open_.size()) return false;
    std::copy_n(call.depth_first ? open_.end() - length : open_.begin() + done_, length, record);
    if (call.depth_first) {
      open_.resize(open_.size() - length);
    } else if (done_ += length; done_ > kLeastCompaction && 2 * done_ > open_.size()) {
      drop_done();
    }
    return true;
  }

  // Steps through the records, and those that they give rise to, until none is open or the allowance is spent.
  void work_off() {
    std::vector<Interval> record(call.length);
    while (has_work_left() && take(record.data())) take_step(record.data());
  }

  void finish() { drop_done(), pixels.hand_over(), found.work = spent; }

 private:
  // A chunk looks for Ctrl-C and the time limit about every half millisecond.
  static constexpr int64_t kWorkBetweenChecks = 500'000;
  // A queue is moved down over the records that are done once they take this many intervals, and half of it.
  static constexpr size_t kLeastCompaction = 4096;

  void drop_done() { open_.erase(open_.begin(), open_.begin() + done_), done_ = 0; }

  Team& team_;
  std::vector<Interval>& open_;
  size_t done_ = 0;
  int64_t checked_ = 0;
};

}  // namespace pa
