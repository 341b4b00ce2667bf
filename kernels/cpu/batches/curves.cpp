// Curves in batches. A box is narrowed and cut until it is nearly linear, and then proven to be a tube. A thick tube is
// cut into as many pieces as should each be thin, and a thin one is followed through its pixels. The corners that it
// leaves open are tubes again. Poles, crossings, ends and whatever lies along an edge go to the task's own step.
#include "../../search/core/box.h"
#include "../../search/core/cut.h"
#include "../../search/linear/system.h"
#include "../../search/prove/raster.h"
#include "batches.h"

namespace pa {

using namespace search;

namespace {

// A window of so few pixels that is not a tube is left to the task's own step, which can prove single points.
constexpr double kFewPixels = 2;
// With a larger share of curvature in some equation, a box would hardly map into itself.
constexpr double kMostNonlinearity = 0.25;
// A tube must lie strictly inside its box, so each side but the parameter gets this share of its width as room.
constexpr double kRoom = 0.1;
// The pieces of a thick tube are meant to be this share of what is thin enough. Fewer corners are then left open.
constexpr double kAimOfAPiece = 0.4;
constexpr int kMostPieces = 16;
// A tube that is not this many times as long as it is thick owes that to its other sides, so pieces would be no
// thinner.
constexpr double kLeastSlenderness = 4;
// A corner that is still open after this many tubes within tubes is on the curve, to rounding.
constexpr double kMostCornerTubes = 3;
// A side that spans ten decades counts as wide as the whole range, however small it is.
constexpr double kWeightOfLatentRatio = 0.0434;
// A model is taken for a mesh if it has this many equations, and each has less than this share of the variables.
constexpr int kSmallestMesh = 16;
constexpr double kMostShareOfAMesh = 1.0 / 3;

// The lanes measure a latent side against its range, so they would seldom cut one whose range is wider than this.
constexpr double kWidestLatentRange = 1e9;

// An entry for narrowing is a record, and then whether its tube has failed. An entry for a tube is the box to try, a
// record, and then whether that box has been enlarged and how deep it lies among corners.
class CurveBatches {
 public:
  explicit CurveBatches(const Lanes& shared)
      : lanes_(shared),
        chunk_(shared.chunk),
        m_(chunk_.m),
        canvas_(chunk_.canvas),
        n_(m_.variables),
        length_(static_cast<int>(chunk_.call.length)),
        narrowing_{{lanes_, lanes::kNarrowing, kSingles, length_ + 1},
                   {lanes_, lanes::kNarrowing, kDoubles, length_ + 1}},
        tubes_(lanes_, lanes::kTubes, kDoubles, n_ + length_ + 1, n_),
        memory_(bytes_of_a_shape() + kAlignment),
        arena_(memory_.data() + -reinterpret_cast<uintptr_t>(memory_.data()) % kAlignment),
        shape_(m_, canvas_, chunk_.spent, arena_),
        part_(length_) {
    for (int v = 0; v < n_; ++v) {
      const bool is_logarithmic_axis = v < canvas_.axes && is_logarithmic(canvas_.axis[v]);
      units_.push_back(greatest(width(m_.outer[v]), 1 / lanes::Precision<float>::kHuge));
      weights_.push_back(is_logarithmic_axis                      ? 1 / ::log(m_.outer[v].hi / m_.outer[v].lo)
                         : v < canvas_.axes || m_.outer[v].lo < 0 ? 0
                                                                  : kWeightOfLatentRatio);
    }
    lanes_.settings = {units_.data(), weights_.data()};
  }

  void run() {
    work_off(
        chunk_, {&narrowing_[kSingles], &narrowing_[kDoubles], &tubes_}, [&](Interval* record) { admit(record); },
        [&](int queue) {
          if (queue == kTiers)
            return tubes_.run([&](Interval* entry, const double* answers) { use_tube(entry, answers); });
          narrowing_[queue].run([&](Interval* entry, const double* answers) { use_narrowed(entry, answers, queue); });
        });
  }

 private:
  long long bytes_of_a_shape() {
    Arena counter(nullptr);
    const TubeShape shape(m_, canvas_, chunk_.spent, counter);
    return counter.used();
  }

  bool is_few(const Interval* record) const { return pixel_count(canvas_, record + n_) <= kFewPixels; }

  // Cuts the box down to its window. Returns false if nothing is left.
  bool clip(Interval* record) const {
    for (int a = 0; a < canvas_.axes; ++a) {
      record[a] = common(record[a], pixels(canvas_.axis[a], record[n_ + a].lo, record[n_ + a].hi));
      if (is_empty(record[a])) return false;
    }
    return true;
  }

  void admit(Interval* record) {
    if (is_few(record) || !lanes_.model.suits(kDoubles, record)) return chunk_.take_step(record);
    if (chunk_.pixels.trim(record + n_)) narrow(record, lanes_.model.suits(kSingles, record) ? kSingles : kDoubles);
  }

  void narrow(const Interval* record, int tier, bool tube_has_failed = false) {
    std::copy_n(record, length_, part_.begin());
    if (!clip(part_.data())) return;
    *std::copy_n(part_.begin(), length_, narrowing_[tier].push()) = point(tube_has_failed);
  }

  void use_narrowed(Interval* entry, const double* answers, int tier) {
    Interval* const window = entry + n_;
    const bool tube_has_failed = entry[length_].lo != 0;
    if (!fit_window(canvas_, entry, window) || !chunk_.pixels.trim(window)) return;
    const double fate = answers[lanes::kFate], nonlinearity = answers[lanes::kNonlinearity];
    if (fate == lanes::kShrunk) return narrow(entry, tier);
    if (nonlinearity < kMostNonlinearity && !tube_has_failed) return try_tube(entry, -1, 0);
    if (fate == lanes::kBlurred && tier == kSingles) return narrow(entry, kDoubles, tube_has_failed);
    const int v = static_cast<int>(answers[lanes::kVariable]);
    const bool is_irregular = nonlinearity == 1;
    const bool may_cut = v < canvas_.axes ? width(window[v]) > 1 : can_cut(entry[v]);
    if (fate == lanes::kBlurred || is_few(entry) || is_irregular || !may_cut) return chunk_.take_step(entry);
    const auto push = [&] { narrow(entry, tier); };
    if (v < canvas_.axes) return bisect(window[v], ::floor(0.5 * (window[v].lo + window[v].hi)), false, push);
    bisect(entry[v], divide_at(entry[v], kOffCenter), false, push);
  }

  static Interval with_room(Interval x) {
    const double room = kRoom * width(x) + 64 * kUlp * size(x) + 1e-100;
    return {x.lo - room, x.hi + room};
  }

  void try_tube(const Interval* record, int parameter, double corner_depth) {
    Interval* const entry = tubes_.push();
    for (int v = 0; v < n_; ++v) entry[v] = v == parameter || parameter < 0 ? record[v] : with_room(record[v]);
    *std::copy_n(record, length_, entry + n_) = {0, corner_depth};
  }

  void use_tube(Interval* entry, const double* answers) {
    Interval *const record = entry + n_, &state = record[length_];
    const auto fail = [&] {
      is_few(record) || state.hi > 0 ? chunk_.take_step(record) : narrow(record, kDoubles, true);
    };
    if (answers[lanes::kFate] == lanes::kBlurred) return fail();
    const int t = shape_.parameter = static_cast<int>(answers[lanes::kParameter]);
    for (int v = 0; v < n_; ++v) {
      const double* const side = answers + 3 * v;
      shape_.offset[v] = side[lanes::kTubeOffset], shape_.slope[v] = side[lanes::kTubeSlope];
      shape_.radius[v] = side[lanes::kTubeRadius];
    }
    if (!take_part(record, {-1, 1})) return;
    if (answers[lanes::kFate] == lanes::kStalled) {
      if (state.lo > 0) return fail();
      for (int v = 0; v < n_; ++v)
        entry[v] = v == t ? entry[v] : with_room(joined(entry[v], tube_over(shape_, v, {-1, 1})));
      return state.lo = 1, void(tubes_.push(entry));
    }
    if (!(width(entry[t]) > kShortestTube * size(entry[t]))) return chunk_.take_step(record);

    double thickness = 0, length = 0;
    for (int a = 0; a < canvas_.axes; ++a) {
      const Axis& axis = canvas_.axis[a];
      const double per_unit = axis.ratio / axis.step /
                              (is_logarithmic(axis) ? lanes::kLogOfTwo * greatest(entry[a].lo, axis.low) : axis.scale);
      thickness += per_unit * shape_.radius[a], length += per_unit * ::fabs(shape_.slope[a]);
    }
    const double excess =
        greatest(::sqrt(thickness / (kAimOfAPiece * kMostTubeThickness)),
                 greatest(::cbrt(thickness * length / (kAimOfAPiece * kMostTubeArea)), length / kMostWords));
    if (thickness < kMostTubeThickness && thickness * length < kMostTubeArea && length < kMostWords) {
      follow(entry);
    } else if (is_few(record) || state.hi > 0) {
      chunk_.take_step(record);
    } else if (length < kLeastSlenderness * thickness) {
      std::copy(part_.begin(), part_.end(), record);
      narrow(record, kDoubles, true);
    } else {
      const int pieces = static_cast<int>(least(::ceil(least(excess, length / thickness)), kMostPieces));
      for (int piece = 0; piece < pieces; ++piece) {
        const Interval z = {2.0 * piece / pieces - 1, 2.0 * (piece + 1) / pieces - 1};
        if (take_part(record, z) && fit_window(canvas_, part_.data(), &part_[n_]) && chunk_.pixels.trim(&part_[n_])) {
          try_tube(part_.data(), t, 0);
        }
      }
    }
  }

  // Sets `part_` to what the record has of the tube over z. Returns false if that is nothing.
  bool take_part(const Interval* record, Interval z) {
    std::copy_n(record, length_, part_.begin());
    for (int v = 0; v < n_; ++v) {
      if (is_empty(part_[v] = common(record[v], tube_over(shape_, v, z)))) return false;
    }
    return true;
  }

  void follow(const Interval* entry) {
    const Interval *const record = entry + n_, *const window = record + n_;
    const double depth = record[length_].hi + 1;
    shape_.is_near_border = !in_domain(m_, entry);
    const auto prove = [&](const Interval* pixel) { chunk_.pixels.prove(pixel); };
    const auto leave_open = [&](const Interval* box, const Interval* corner) {
      for (int v = 0; v < n_; ++v) {
        if (is_empty(part_[v] = common(box[v], record[v]))) return;
      }
      *std::copy_n(corner, canvas_.axes, &part_[n_]) = point(0);
      if (!chunk_.pixels.trim(&part_[n_])) return;
      depth < kMostCornerTubes ? try_tube(part_.data(), shape_.parameter, depth) : chunk_.take_step(part_.data());
    };
    if (!TubeRasterizer<decltype(prove), decltype(leave_open)>(shape_, entry, window, prove, leave_open).run()) {
      return chunk_.take_step(record);
    }
    chunk_.add(kFoundList, entry, window);
  }

  Lanes lanes_;
  Chunk& chunk_;
  const Model& m_;
  const Canvas canvas_;
  const int n_, length_;
  Queue narrowing_[kTiers], tubes_;
  std::vector<char> memory_;
  Arena arena_;
  TubeShape shape_;
  std::vector<Interval> part_;
  std::vector<double> units_, weights_;
};

}  // namespace

bool follow_curves_in_lanes(Lanes shared) {
  const Chunk& chunk = shared.chunk;
  if (!chunk.m.equations || chunk.m.equations + 1 != chunk.m.variables || !chunk.canvas.axes) return false;
  // On a chain or a mesh the lanes would cut a box into millions that shooting or a linear program empties at once.
  const bool is_sparse = chunk.m.entries < kMostShareOfAMesh * chunk.m.equations * chunk.m.variables;
  if (is_chain(chunk.m) || (is_sparse && chunk.m.equations >= kSmallestMesh)) return false;
  for (int v = chunk.canvas.axes; v < chunk.m.variables; ++v) {
    if (size(chunk.m.outer[v]) > kWidestLatentRange) return false;
  }
  return CurveBatches(shared).run(), true;
}

}  // namespace pa
