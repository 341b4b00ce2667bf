// Records that wait for one stage in one precision. The latest go first, which keeps the queues short.
#pragma once

#include <vector>

#include "../chunk.h"
#include "lanes_model.h"

namespace pa {

// What the queues of a chunk have in common.
struct Lanes {
  Chunk& chunk;
  const LanesModel& model;
  Scratch& scratch;
  lanes::Settings settings;
};

class Queue {
 public:
  // An entry has `length` intervals and starts with the stage's box. The chunk's own record starts at `record_at`.
  Queue(const Lanes& shared, lanes::Stage stage, Tier tier, int length, int record_at = 0, int given_at = 0)
      : lanes_(shared),
        stage_(stage),
        tier_(tier),
        length_(length),
        record_at_(record_at),
        given_at_(given_at),
        work_(shared.model.work(stage, tier)),
        answer_count_(shared.model.answer_count(stage)),
        batch_(kBatch * length),
        answers_(kBatch * answer_count_) {}

  long long work() const { return work_; }
  int count() const { return count_; }
  bool is_full() const { return count_ >= kBatch; }

  // A new entry, for the caller to fill.
  Interval* push() {
    if (entries_.size() < static_cast<size_t>(++count_) * length_)
      entries_.resize(2 * static_cast<size_t>(count_) * length_);
    return entries_.data() + static_cast<size_t>(count_ - 1) * length_;
  }
  Interval* push(const Interval* entry) { return std::copy_n(entry, length_, push()) - length_; }

  // Runs the stage on a batch, and calls send_on(entry, answers) for each entry that may have a solution.
  template <class SendOn>
  void run(SendOn send_on) {
    const int taken = std::min(count_, kBatch);
    count_ -= taken;
    std::copy_n(entries_.data() + static_cast<size_t>(count_) * length_, taken * length_, batch_.data());
    const Batch batch = {batch_.data(), taken, length_, given_at_, answers_.data(), answer_count_};
    lanes_.model.run(stage_, tier_, lanes_.settings, batch, lanes_.scratch);
    lanes_.chunk.spent += work_, lanes_.chunk.found.lanes += kBatch, lanes_.chunk.found.full_lanes += taken;
    for (int at = 0; at < taken; ++at) {
      const double* const answers = answers_.data() + at * answer_count_;
      if (answers[lanes::kFate] != lanes::kNoSolution) send_on(batch_.data() + at * length_, answers);
    }
  }

  void leave_open() {
    for (int at = 0; at < count_; ++at)
      lanes_.chunk.leave_open(entries_.data() + static_cast<size_t>(at) * length_ + record_at_);
    count_ = 0;
  }

 private:
  const Lanes& lanes_;
  const lanes::Stage stage_;
  const Tier tier_;
  const int length_, record_at_, given_at_;
  const long long work_;
  const int answer_count_;
  int count_ = 0;
  std::vector<Interval> entries_, batch_;
  std::vector<double> answers_;
};

// A record that is left open starts from the first queue again. So however large the model, a chunk may run this many
// batches, which takes a box through all the queues.
constexpr int kLeastBatches = 10;

// Works a chunk off through queues, which are listed from the first that a box meets to the last. The last that is full
// goes next. If none is, admit(record) gets an open record, and only when there are none left does a short batch run.
template <size_t kCount, class Admit, class Run>
void work_off(Chunk& chunk, Queue* const (&queues)[kCount], Admit admit, Run run) {
  std::vector<Interval> record(chunk.call.length);
  const long long least_work = kLeastBatches * queues[kCount - 1]->work();
  while (chunk.has_work_left() || chunk.spent < least_work) {
    int full = -1, waiting = -1;
    for (int at = 0; at < static_cast<int>(kCount); ++at) {
      if (queues[at]->is_full()) full = at;
      if (queues[at]->count() && waiting < 0) waiting = at;
    }
    if (full < 0 && chunk.take(record.data())) {
      admit(record.data());
    } else if (waiting >= 0) {
      run(full >= 0 ? full : waiting);
    } else {
      break;
    }
  }
  for (Queue* queue : queues) queue->leave_open();
}

}  // namespace pa
