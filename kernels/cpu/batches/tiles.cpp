// Regions and surfaces with no latent variable, in batches: a walk down a tree of tiles.
//
// A tile is a window and the box of its pixels. Each pass cuts it in two on every axis, and judges the parts. Single
// precision only discards. A tile goes to double precision once it looks filled or its parts are pixels, and there a
// part is proven whole, or one pixel by a point. A pixel that is still open shrinks to those of its own parts that are,
// for a few passes, and then goes to the task's own step. So does any tile at a pole or the edge of a domain, since
// the step knows the gaps in a range and the bound on a 0/0.
#include "../../search/core/box.h"
#include "batches.h"

namespace pa {

using namespace search;

namespace {

// A tile has two parts for each axis, and the bits of a float hold a set of sixteen.
constexpr int kMostAxes = 4;
// A larger tile waits its turn among the open records, so that a picture which is cut short is sharp evenly.
constexpr double kMostPixelsInAQueue = 4096;
// Each pass on a pixel quarters the curvature if it shrinks every side. After this many, it lies along an edge.
constexpr double kMostPassesOnAPixel = 10;

// An entry is a record, then the cuts, and then how many passes have been made within its pixel.
class TileBatches {
 public:
  explicit TileBatches(const Lanes& shared)
      : lanes_(shared),
        chunk_(shared.chunk),
        axis_(chunk_.canvas.axis),
        axes_(chunk_.canvas.axes),
        cuts_at_(2 * axes_ + 1),
        passes_at_(cuts_at_ + axes_),
        queues_{{lanes_, lanes::kTiles, kSingles, passes_at_ + 1, 0, cuts_at_},
                {lanes_, lanes::kTiles, kDoubles, passes_at_ + 1, 0, cuts_at_}} {}

  void run() {
    work_off(
        chunk_, {&queues_[kSingles], &queues_[kDoubles]}, [&](Interval* record) { admit(record); },
        [&](int tier) {
          queues_[tier].run([&](Interval* entry, const double* answers) { send_on(entry, answers, tier); });
        });
    chunk_.add(kFoundList, chunk_.m.outer, whole_window().data());
  }

 private:
  static double middle_of(Interval run) { return width(run) > 1 ? ::floor(0.5 * (run.lo + run.hi)) : run.hi; }

  std::vector<Interval> whole_window() const {
    std::vector<Interval> window(axes_ + 1, point(0));
    for (int a = 0; a < axes_; ++a) window[a].hi = axis_[a].count;
    return window;
  }

  // The task's own step cuts a box, and not its window, only along an axis of one pixel. Such a record stays with it.
  // Any other answers for all the solutions in its pixels, so it can have their whole box back.
  void admit(Interval* record) {
    Interval* const window = record + axes_;
    bool is_whole = window[axes_].lo == 0;
    for (int a = 0; a < axes_ && is_whole; ++a) {
      is_whole = width(window[a]) > 1 || inside(pixels(axis_[a], window[a].lo, window[a].hi), record[a]);
    }
    if (!is_whole || !lanes_.model.suits(kDoubles, record)) return chunk_.take_step(record);
    if (!chunk_.pixels.trim(window)) return;
    for (int a = 0; a < axes_; ++a) record[a] = pixels(axis_[a], window[a].lo, window[a].hi);
    enqueue(record, lanes_.model.suits(kSingles, record) ? kSingles : kDoubles);
  }

  void enqueue(const Interval* record, int tier, double passes = 0) {
    const Interval* const window = record + axes_;
    double longest = 1;
    for (int a = 0; a < axes_; ++a) longest = greatest(longest, width(window[a]));
    Interval* const entry = queues_[longest <= 2 ? int{kDoubles} : tier].push();
    std::copy_n(record, cuts_at_, entry);
    for (int a = 0; a < axes_; ++a) {
      const bool is_cut = width(window[a]) > 1;
      const double cut = longest == 1 ? center(record[a])
                         : is_cut     ? edge(axis_[a], middle_of(window[a]))
                                      : record[a].hi;
      entry[cuts_at_ + a] = point(cut);
    }
    entry[passes_at_] = point(passes);
  }

  void send_on(Interval* entry, const double* answers, int tier) {
    const bool is_blurred = answers[lanes::kFate] == lanes::kBlurred, is_regular = answers[lanes::kIsRegular] != 0;
    const bool is_pixel = pixel_count(chunk_.canvas, entry + axes_) == 1;
    const int open = static_cast<int>(answers[lanes::kOpenParts]),
              filled = static_cast<int>(answers[lanes::kFilledParts]);
    const int solved = static_cast<int>(answers[lanes::kPartsWithASolution]);
    if (is_blurred && tier == kSingles) return void(queues_[kDoubles].push(entry));
    if (is_pixel && solved) return chunk_.pixels.prove(entry + axes_);
    if (is_blurred || !is_regular) return chunk_.take_step(entry);
    if (is_pixel) return shrink_pixel(entry, open);

    Interval part[2 * kMostAxes + 1], *const window = part + axes_;
    window[axes_] = point(0);
    for (int bits = 0; bits < 1 << axes_; ++bits) {
      if (!(open >> bits & 1)) continue;
      double count = 1;
      for (int a = 0; a < axes_; ++a) {
        const Interval run = entry[axes_ + a];
        const double middle = middle_of(run), cut = entry[cuts_at_ + a].lo;
        window[a] = bits >> a & 1 ? Interval{middle, run.hi} : Interval{run.lo, middle};
        part[a] = bits >> a & 1 ? Interval{cut, entry[a].hi} : Interval{entry[a].lo, cut};
        count *= width(window[a]);
      }
      if (count == 0) continue;
      const bool is_filled = (filled >> bits & 1) && words_in(window, axes_) <= kMostWords;
      if (tier == kDoubles && (is_filled || (count == 1 && (solved >> bits & 1)))) {
        chunk_.pixels.prove(window);
      } else if (count > kMostPixelsInAQueue && !is_filled) {
        chunk_.leave_open(part);
      } else {
        enqueue(part, is_filled ? int{kDoubles} : tier);
      }
    }
  }

  void shrink_pixel(Interval* entry, int open) {
    bool has_shrunk = false;
    for (int a = 0; a < axes_; ++a) {
      int sides = 0;
      for (int bits = 0; bits < 1 << axes_; ++bits) sides |= (open >> bits & 1) << (bits >> a & 1);
      if (sides != 3) (sides == 1 ? entry[a].hi : entry[a].lo) = entry[cuts_at_ + a].lo, has_shrunk = true;
    }
    const double passes = entry[passes_at_].lo + 1;
    has_shrunk&& passes < kMostPassesOnAPixel ? enqueue(entry, kDoubles, passes) : chunk_.take_step(entry);
  }

  Lanes lanes_;
  Chunk& chunk_;
  const Axis* const axis_;
  const int axes_, cuts_at_, passes_at_;
  Queue queues_[kTiers];
};

}  // namespace

bool settle_tiles_in_lanes(Lanes shared) {
  const Model& m = shared.chunk.m;
  const Canvas& canvas = shared.chunk.canvas;
  if (canvas.axes != m.variables || canvas.axes > kMostAxes || m.equations > 1 || m.equations >= m.variables)
    return false;
  // A filled tile proves its pixels by their middles, so those must be in the domain.
  for (int a = 0; a < canvas.axes; ++a) {
    if (!inside(centers(canvas.axis[a], 0, canvas.axis[a].count), m.inner[a])) return false;
  }
  return TileBatches(shared).run(), true;
}

}  // namespace pa
