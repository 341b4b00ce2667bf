// One step of the search for a sharp picture. A sink keeps the state of the pixels, and takes what the step finds:
//
//   trim(window)                cuts the window down to its pixels that are not settled, and says if there are any
//   prove(window)               each of these pixels holds a solution
//   keep(box)                   the solutions that were just proven lie in this box
//   give_up(window)             these pixels stay on, and no more work is spent on them
//   push(box, window, doubts)   a box that is still open, with the number of times that a proof has failed in it
#ifndef PA_SEARCH_SHARPEN_H
#define PA_SEARCH_SHARPEN_H

#ifndef PA_SEARCH_TUBE_H
#include "../prove/tube.h"
#endif
#ifndef PA_SEARCH_ROOTS_H
#include "roots.h"
#endif
#ifndef PA_SEARCH_WORDS_H
#include "../core/bitmap.h"
#endif

namespace pa {
namespace search {

// A pixel is given up once this many boxes in a row have held a solution, to rounding, that could not be proven.
constexpr double kMostDoubts = 3;

// The axis along which the window is longest, or -1 if it is one pixel.
PA_FUNCTION int longest_axis(const Picture& picture, const Interval* window) {
  int longest = -1;
  for (int a = 0; a < picture.axes; ++a) {
    if (width(window[a]) > (longest < 0 ? 1 : width(window[longest]))) longest = a;
  }
  return longest;
}

// The variable to cut, or -1: its score, weighted by its width relative to its range.
PA_FUNCTION int choose_for_picture(Work& w, const Picture& picture, const Interval* box) {
  const auto relative = [&](int v) {
    if (v < picture.axes)
      return (place(picture.axis[v], box[v].hi) - place(picture.axis[v], box[v].lo)) / picture.axis[v].count;
    // A positive range that spans decades counts as wide, however small it is.
    const double decades = box[v].lo > 0 ? ::log10(box[v].hi / box[v].lo) : 0;
    return greatest(least(width(box[v]), 1e300) / least(width(w.m.outer[v]), 1e300), least(0.1 * decades, 1));
  };
  double widest = kFloor;
  for (int v = 0; v < w.m.variables; ++v) widest = greatest(widest, relative(v));
  int chosen = -1;
  double best = -1;
  for (int v = 0; v < w.m.variables; ++v) {
    const double score = (w.score[v] + 0.05) * (relative(v) / widest);
    if (can_cut(box[v]) && score > best) best = score, chosen = v;
  }
  return chosen;
}

// Cuts the window in two along an axis, and the box on the edge between the halves.
template <class Sink>
PA_FUNCTION void cut_window(Work& w, const Interval* box, int a, double doubts, Sink& sink) {
  const Interval run = w.window[a];
  const double index = ::floor(0.5 * (run.lo + run.hi));
  for (int half = 0; half < 2; ++half) {
    w.window[a] = half ? Interval{index, run.hi} : Interval{run.lo, index};
    sink.push(box, w.window, doubts);
  }
}

template <class Sink>
PA_FUNCTION void cut_box(Work& w, Interval* box, int v, double doubts, Sink& sink) {
  const Interval side = box[v];
  const double cut = divide_at(side, kOffCenter);
  for (int half = 0; half < 2; ++half) {
    box[v] = half ? Interval{cut, side.hi} : Interval{side.lo, cut};
    sink.push(box, w.window, doubts);
  }
}

// Narrows the box until that stops paying, or it is a thin tube. Sets `t` for a tube.
PA_STAGE bool narrow_for_picture(Work& w, const Picture& picture, int& t) {
  for (int pass = 0;; ++pass) {
    copy(w, w.range, w.before);
    if (!eliminate_and_narrow(w)) return false;
    if ((t = tube_parameter(w, picture)) >= 0) return true;
    if (!has_shrunk(w, 0.9) && !optimize_all(w)) return false;
    if (!(w.irregular ? contract(w) : propagate(w))) return false;
    if (pass < 30 && has_shrunk(w, 0.5)) continue;
    if (w.m.variables < 16 || pass >= 30 || !shaving_is_due(w)) return true;
    const bool alive = shave_all(w, 1, 3), paid = !alive || has_shrunk(w, 0.5);
    note_shaving(w, paid);
    if (!alive || !paid) return alive;
  }
}

// Whether the box has next to no width along some axis, as it has when it only touches its pixel.
PA_FUNCTION bool is_flat(const Picture& picture, const Interval* box, const Interval* window) {
  for (int a = 0; a < picture.axes; ++a) {
    if (width(box[a]) < 1e-8 * width(pixels(picture.axis[a], window[a].lo, window[a].hi))) return true;
  }
  return false;
}

// After `linearize`: whether some row has next to no slope, as one that holds on a whole region does.
PA_FUNCTION bool has_idle_row(const Work& w) {
  for (int i = 0; i < w.m.linear_rows; ++i) {
    const LinearRow& row = w.linear[i];
    if (i >= w.m.equations && inside(row.range, w.m.row[i].inner)) continue;
    if (!row.usable || row.linear <= 0.1 * row.noise + 4 * row.rounding) return true;
  }
  return false;
}

enum Attempt { kNoSeed, kSeed, kSettled };

// Looks for a solution in the box. It proves the whole window from there if it can, or else the solution's own pixel.
template <class Sink>
PA_FUNCTION Attempt try_to_prove(Work& w, const Picture& picture, const Interval* box, Sink& sink) {
  if (!find_seed(w, picture, box)) return kNoSeed;
  choose_basis(w, picture);
  const double count = pixel_count(picture, w.window);
  for (int a = 0; a < picture.axes; ++a) w.block[a] = w.window[a];
  if (count > 1 && words_in(w.window, picture.axes) <= kMostWords && !picture.for_witness && prove_block(w, picture)) {
    sink.prove(w.window), sink.keep(w.image);
    return kSettled;
  }
  if (count > 4 && w.m.variables - w.m.equations >= picture.axes) return kSeed;
  for (int a = 0; a < picture.axes; ++a) w.block[a] = touched(picture.axis[a], point(w.at[a]));
  if (!sink.trim(w.block) || !prove_seed(w, picture)) return kSeed;
  for (int a = 0; picture.for_witness && a < picture.axes; ++a) {
    if (!inside(w.block[a], w.window[a])) return kSeed;
  }
  sink.prove(w.block), sink.keep(w.image);
  return sink.trim(w.window) ? kSeed : kSettled;
}

// A record is a box, then its window, then its doubts.
//
// Where the solutions fill a region or a surface, most boxes hold some, so a proof is tried before the costly
// narrowing. A box that holds solutions has its window cut, since cutting a latent variable could not empty it.
template <class Sink>
PA_FUNCTION void sharpen_step(Work& w, const Picture& picture, const Interval* record, Sink& sink) {
  const int n = w.m.variables, freedom = n - w.m.equations;
  Interval *const window = w.window, *const box = w.current;
  for (int a = 0; a < picture.axes; ++a) window[a] = record[n + a];
  double doubts = record[n + picture.axes].lo;
  if (!sink.trim(window)) return;
  copy(w, record, w.range);
  for (int a = 0; a < picture.axes; ++a) {
    if (is_empty(w.range[a] = common(w.range[a], pixels(picture.axis[a], window[a].lo, window[a].hi)))) return;
  }
  const auto keep_box = [&] {
    copy(w, w.range, box);
    return fit_window(picture, box, window) && sink.trim(window);
  };
  if (!begin_narrowing(w)) return;

  Attempt attempt = kNoSeed;
  if (freedom > 1) {
    if (!keep_box() || (attempt = try_to_prove(w, picture, box, sink)) == kSettled) return;
    if (const int a = longest_axis(picture, window); attempt == kSeed && a >= 0)
      return cut_window(w, box, a, doubts, sink);
    if (attempt == kSeed && (copy(w, box, w.range), !contract(w))) return;
  }
  int t = -1;
  if (!narrow_for_picture(w, picture, t) || !keep_box()) return;
  score_variables(w);
  const bool is_rough = w.irregular, relaxation_is_idle = has_idle_row(w);

  double length = 0;
  for (int a = 0; a < picture.axes; ++a) length += width(window[a]);
  if (t >= 0 && length <= kMostWords && prove_tube(w, box, t) && Walk<Sink>(w, picture, box, t, sink).run()) {
    return sink.keep(box);
  }
  if (freedom <= 1 && (freedom >= picture.axes || pixel_count(picture, window) <= (freedom == 1 ? 2 : 8))) {
    if ((attempt = try_to_prove(w, picture, box, sink)) == kSettled) return;
  }
  const int a = longest_axis(picture, window);
  if (a >= 0 && (attempt == kSeed || t >= 0)) return cut_window(w, box, a, doubts, sink);

  const int v = choose_for_picture(w, picture, box);
  const bool is_below_pixels = a < 0 || (0 <= v && v < picture.axes && width(window[v]) == 1);
  const bool is_degenerate = is_below_pixels && relaxation_is_idle && finds_near_solution(w, box);
  const bool is_suspect = attempt == kSeed || doubts > 0 || is_flat(picture, box, window) || is_small(w, box, 1e-5);
  doubts += a < 0 && (is_degenerate || (is_suspect && finds_near_solution(w, box)));
  if ((v < 0 || is_degenerate) && a >= 0) return cut_window(w, box, a, doubts, sink);
  if (v < 0 || doubts >= kMostDoubts || (is_rough && a < 0 && is_small(w, box, 1e-9))) {
    // Another box may yet give the pixel its witness.
    if (!picture.for_witness) sink.give_up(window);
    return;
  }
  v < picture.axes&& width(window[v]) > 1 ? cut_window(w, box, v, doubts, sink) : cut_box(w, box, v, doubts, sink);
}

}  // namespace search
}  // namespace pa

#endif
