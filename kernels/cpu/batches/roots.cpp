// Roots in batches. A box is narrowed and cut in single precision until rounding blurs it, then in double precision,
// and what is left is a root or something hard. That goes to the task's own step, which alone proves anything.
#include "../../search/core/box.h"
#include "../../search/core/cut.h"
#include "batches.h"

namespace pa {

using namespace search;

namespace {

// The task's own step tries a proof on any box this small, and may give it up if the caller's `coarse` is larger.
constexpr double kSmallBox = 1e-5;

class RootBatches {
 public:
  explicit RootBatches(const Lanes& shared)
      : lanes_(shared),
        chunk_(shared.chunk),
        m_(chunk_.m),
        small_(greatest(kSmallBox, chunk_.call.settings[0])),
        length_(static_cast<int>(chunk_.call.length)),
        queues_{{lanes_, lanes::kNarrowing, kSingles, length_}, {lanes_, lanes::kNarrowing, kDoubles, length_}},
        record_(length_) {
    for (int v = 0; v < m_.variables; ++v)
      units_.push_back(greatest(unit_of(m_, v), 1 / lanes::Precision<float>::kHuge));
    lanes_.settings = {units_.data(), nullptr};
  }

  void run() {
    const auto admit = [&](const Interval* record) {
      const Tier tier = lanes_.model.suits(kSingles, record) ? kSingles : kDoubles;
      if (lanes_.model.suits(tier, record)) return void(queues_[tier].push(record));
      chunk_.take_step(record);
    };
    work_off(chunk_, {&queues_[kSingles], &queues_[kDoubles]}, admit, [&](int tier) {
      queues_[tier].run([&](Interval* record, const double* answers) { send_on(record, answers, tier); });
    });
  }

 private:
  void send_on(Interval* record, const double* answers, int tier) {
    const int v = static_cast<int>(answers[lanes::kVariable]);
    if (answers[lanes::kFate] == lanes::kShrunk) {
      queues_[tier].push(record);
    } else if (is_small(m_, record, small_) || !can_cut(record[v])) {
      settle(record);
    } else if (answers[lanes::kFate] == lanes::kStalled) {
      bisect_for_roots(record[v], [&] { queues_[tier].push(record); });
    } else if (tier == kSingles) {
      queues_[kDoubles].push(record);
    } else {
      settle(record);
    }
  }

  // The parts of a box that the lanes could not settle would fare no better there, so they stay with the task's step.
  void settle(const Interval* record) {
    const size_t others = chunk_.open_count();
    chunk_.take_step(record);
    while (chunk_.open_count() > others && chunk_.has_work_left() && chunk_.take(record_.data())) {
      chunk_.take_step(record_.data());
    }
  }

  Lanes lanes_;
  Chunk& chunk_;
  const Model& m_;
  const double small_;
  const int length_;
  Queue queues_[kTiers];
  std::vector<Interval> record_;
  std::vector<double> units_;
};

}  // namespace

bool find_roots_in_lanes(Lanes shared) {
  if (!shared.chunk.call.depth_first) return false;
  return RootBatches(shared).run(), true;
}

}  // namespace pa
