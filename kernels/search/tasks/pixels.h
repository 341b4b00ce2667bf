// Settles each pixel of a picture: it is proven to hold a solution, shown to hold none, or given up.
//
// A record is a box, then its window, and then the number of failed proofs in the box and those that it came from.
// Each proven pixel has a solution in the box of some record of the found list.
#ifndef PA_SEARCH_TASKS_PIXELS_H
#define PA_SEARCH_TASKS_PIXELS_H

#ifndef PA_SEARCH_CORE_BITSET_H
#include "../core/bitset.h"
#endif
#ifndef PA_SEARCH_PROVE_POINT_H
#include "../prove/point.h"
#endif
#ifndef PA_SEARCH_PROVE_ROOT_H
#include "../prove/root.h"
#endif
#ifndef PA_SEARCH_PROVE_TUBE_H
#include "../prove/tube.h"
#endif
#ifndef PA_SEARCH_TASK_H
#include "../task.h"
#endif

namespace pa {
namespace search {

class PixelsTask {
 public:
  struct Settings {
    double for_witness;  // if not 0, every proof must be of a point, and as tight as rounding allows
  };
  static constexpr bool kUsesPixels = true;
  static PA_FUNCTION int extra_length(const Settings&, const Canvas& canvas) { return canvas.axes + 1; }

  PA_FUNCTION PixelsTask(Stages& stages, const Settings& settings, const Canvas& canvas, Arena& arena)
      : s_(stages),
        m_(stages.ev.m),
        canvas_(canvas),
        for_witness_(settings.for_witness != 0),
        freedom_(m_.variables - m_.equations),
        point_(stages.newton, stages.prover, canvas, arena),
        tube_(stages.prover, canvas, arena) {
    arena.take(m_.variables, box_);
    arena.take(extra_length(settings, canvas), window_, tube_extra_);
    arena.take(canvas.axes, seed_window_);
  }

  // Where the solutions fill a region or a surface, most boxes hold some, so a proof is tried before the costly
  // narrowing. A box that holds solutions has its window cut, since cutting a latent variable could not empty it.
  template <class Sink>
  PA_FUNCTION void step(const Interval* record, Sink& sink) {
    if (!load(record, sink) || !begin_narrowing(s_.narrower)) return;
    Attempt attempt = kNoSeed;
    if (freedom_ > 1) {
      if (!keep_box(sink) || (attempt = try_to_prove(sink)) == kSettled) return;
      if (attempt == kSeed) {
        if (const int a = longest_axis(canvas_, window_); a >= 0) return cut_window(a, sink);
        copy(m_, box_, s_.ev.range);
        if (!evaluate_and_propagate(s_.propagator)) return;
      }
    }

    int parameter = -1;
    const auto judge = [&] { return !for_witness_ && (parameter = tube_parameter(tube_)) >= 0 ? kStopNow : kGoOn; };
    if (narrow(s_.narrower, light_effort(), judge) == kNoSolution || !keep_box(sink)) return;
    score_variables(s_.bisector);
    const bool is_irregular = s_.ev.irregular, has_flat_row = some_row_is_flat();

    if (parameter >= 0 && settle_tube(parameter, sink)) return;
    const double most_pixels = freedom_ == 1 ? kMostPixelsOfACurve : kMostPixelsOfAPoint;
    if (freedom_ <= 1 && (freedom_ >= canvas_.axes || pixel_count(canvas_, window_) <= most_pixels)) {
      if ((attempt = try_to_prove(sink)) == kSettled) return;
    }
    const int a = longest_axis(canvas_, window_);
    if (a >= 0 && (attempt == kSeed || parameter >= 0)) return cut_window(a, sink);
    cut_or_give_up(attempt == kSeed, is_irregular, has_flat_row, sink);
  }

 private:
  // A pixel is given up once this many boxes in a row have held a solution, to rounding, that could not be proven.
  static constexpr double kMostFailures = 3;
  // A seed proves one pixel, so it is sought or proven only in a window of so few. A longer curve waits for its tube,
  // and a larger region for the proof of a whole window.
  static constexpr double kMostPixelsOfACurve = 2, kMostPixelsOfAPoint = 8, kMostPixelsOfARegion = 4;
  // A box that spans less than this share of its window only touches it.
  static constexpr double kOnlyTouches = 1e-8;
  // A row is flat if its slopes give it less width than these shares of its curvature and its rounding.
  static constexpr double kFlatBesideCurvature = 0.1, kFlatBesideRounding = 4;
  // A box this small that is still open is searched for a solution that cannot be proven.
  static constexpr double kSmallBox = 1e-5;
  // And one this small at a pole or a jump is given up, since no cut will remove that.
  static constexpr double kTinyBox = 1e-9;
  // The widths count in full, since the box has to come down to the size of a pixel.
  static constexpr double kWeightOfWidth = 1;

  enum Attempt { kNoSeed, kSeed, kSettled };

  PA_FUNCTION double& failures() { return window_[canvas_.axes].lo; }

  // Gives the evaluator the part of a record's box whose pixels need work. Returns false if there is none.
  template <class Sink>
  PA_FUNCTION bool load(const Interval* record, Sink& sink) {
    for (int at = 0; at <= canvas_.axes; ++at) window_[at] = record[m_.variables + at];
    if (!sink.pixels.trim(window_)) return false;
    Interval* const range = s_.ev.range;
    copy(m_, record, range);
    for (int a = 0; a < canvas_.axes; ++a) {
      if (is_empty(range[a] = common(range[a], pixels(canvas_.axis[a], window_[a].lo, window_[a].hi)))) return false;
    }
    return true;
  }

  // Takes the box back from the evaluator, and fits the window to it. Returns false if no pixel is left.
  template <class Sink>
  PA_FUNCTION bool keep_box(Sink& sink) {
    copy(m_, s_.ev.range, box_);
    return fit_window(canvas_, box_, window_) && sink.pixels.trim(window_);
  }

  // Looks for a solution in the box. It proves the whole window from there if it can, or else the solution's own pixel.
  template <class Sink>
  PA_FUNCTION Attempt try_to_prove(Sink& sink) {
    if (!find_seed(point_, box_)) return kNoSeed;
    choose_basis(point_);
    const double count = pixel_count(canvas_, window_);
    if (count > 1 && words_in(window_, canvas_.axes) <= kMostWords && !for_witness_ && prove_window(point_, window_)) {
      sink.pixels.prove(window_), sink.add(kFoundList, point_.solution, window_);
      return kSettled;
    }
    if (count > kMostPixelsOfARegion && freedom_ >= canvas_.axes) return kSeed;
    for (int a = 0; a < canvas_.axes; ++a) seed_window_[a] = touched(canvas_.axis[a], point(s_.newton.at[a]));
    if (!sink.pixels.trim(seed_window_) || !prove_seed(point_, for_witness_)) return kSeed;
    for (int a = 0; for_witness_ && a < canvas_.axes; ++a) {
      if (!inside(point_.pixel[a], window_[a])) return kSeed;
    }
    sink.pixels.prove(point_.pixel), sink.add(kFoundList, point_.solution, window_);
    return sink.pixels.trim(window_) ? kSeed : kSettled;
  }

  // Returns false, with nothing done, unless the tube proves some pixel.
  template <class Sink>
  PA_FUNCTION bool settle_tube(int parameter, Sink& sink) {
    double length = 0;
    for (int a = 0; a < canvas_.axes; ++a) length += width(window_[a]);
    if (!(length <= kMostWords) || !prove_tube(tube_, box_, parameter)) return false;
    const auto prove = [&](const Interval* window) { sink.pixels.prove(window); };
    const auto leave_open = [&](const Interval* box, const Interval* window) {
      for (int a = 0; a < canvas_.axes; ++a) tube_extra_[a] = window[a];
      tube_extra_[canvas_.axes] = point(0);
      sink.add(kOpenList, box, tube_extra_);
    };
    if (!TubeRasterizer<decltype(prove), decltype(leave_open)>(tube_, box_, window_, prove, leave_open).run())
      return false;
    sink.add(kFoundList, box_, window_);
    return true;
  }

  // After `linearize`: whether some row has next to no slope, as one that holds on a whole region does.
  PA_FUNCTION bool some_row_is_flat() const {
    for (int i = 0; i < m_.linear_rows; ++i) {
      const RowWidth& row = s_.relaxation.widths[i];
      if (i >= m_.equations && inside(row.range, m_.row[i].inner)) continue;
      if (!s_.relaxation.system.row[i].usable) return true;
      if (row.linear <= kFlatBesideCurvature * row.curved + kFlatBesideRounding * row.rounding) return true;
    }
    return false;
  }

  PA_FUNCTION bool only_touches_window() const {
    for (int a = 0; a < canvas_.axes; ++a) {
      if (width(box_[a]) < kOnlyTouches * width(pixels(canvas_.axis[a], window_[a].lo, window_[a].hi))) return true;
    }
    return false;
  }

  PA_FUNCTION double relative_width(int v) const {
    if (v >= canvas_.axes) return width_by_range(m_, box_, v);
    const Axis& axis = canvas_.axis[v];
    return (place(axis, box_[v].hi) - place(axis, box_[v].lo)) / axis.count;
  }

  template <class Sink>
  PA_FUNCTION void cut_or_give_up(bool has_seed, bool is_irregular, bool has_flat_row, Sink& sink) {
    const int a = longest_axis(canvas_, window_);
    const int v = choose_variable(s_.bisector, box_, kWeightOfWidth, [&](int u) { return relative_width(u); });
    const bool is_one_pixel = a < 0, is_exposed = 0 <= v && v < canvas_.axes;
    const bool is_below_pixels = is_one_pixel || (is_exposed && width(window_[v]) == 1);
    const bool is_degenerate = is_below_pixels && has_flat_row && finds_near_solution(s_.newton, box_);
    if (is_one_pixel) {
      const bool may_be_unprovable =
          has_seed || failures() > 0 || only_touches_window() || is_small(m_, box_, kSmallBox);
      const bool has_failed = is_degenerate || (may_be_unprovable && finds_near_solution(s_.newton, box_));
      window_[canvas_.axes] = point(failures() + has_failed);
    } else if (v < 0 || is_degenerate) {
      return cut_window(a, sink);
    }
    if (v < 0 || failures() >= kMostFailures || (is_irregular && is_one_pixel && is_small(m_, box_, kTinyBox))) {
      // Another box may yet give the pixel its witness.
      if (!for_witness_) sink.pixels.give_up(window_);
    } else if (is_exposed && width(window_[v]) > 1) {
      cut_window(v, sink);
    } else {
      bisect(box_[v], divide_at(box_[v], kOffCenter), false, [&] { sink.add(kOpenList, box_, window_); });
    }
  }

  // Cuts the window in two along an axis. `load` will cut the box on the edge between the halves.
  template <class Sink>
  PA_FUNCTION void cut_window(int a, Sink& sink) {
    const double middle = ::floor(0.5 * (window_[a].lo + window_[a].hi));
    bisect(window_[a], middle, false, [&] { sink.add(kOpenList, box_, window_); });
  }

  Stages& s_;
  const Model& m_;
  const Canvas canvas_;
  const bool for_witness_;
  const int freedom_;  // the dimension of the solutions
  PointProver point_;
  Tube tube_;
  Interval *box_, *window_;  // the present record. The window is followed by its count of failures
  Interval* tube_extra_;     // the same two for what a tube leaves open
  Interval* seed_window_;    // the pixels that a seed touches
};

}  // namespace search
}  // namespace pa

#endif
