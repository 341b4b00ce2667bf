// The scratch memory of one searcher: a thread on the host or on the device.
#ifndef PA_SEARCH_WORKSPACE_H
#define PA_SEARCH_WORKSPACE_H

#ifndef PA_SEARCH_MODEL_H
#include "model.h"
#endif
#ifndef PA_SEARCH_STRIP_H
#include "simd.h"
#endif

namespace pa {
namespace search {

typedef unsigned long long Word;

// One row of the linear relaxation: the sum of its entries times their columns, each in [-1, 1], is value +- slack.
struct LinearRow {
  double value, slack;
  double linear, noise, rounding;  // how much of its width is from variables, from curvature and from rounding
  Interval range;                  // of the row's node
  int usable;
};

struct Saved {
  Interval range;
  int node;
};

struct Work {
  Model m;
  long long spent;  // the work so far, in about nanoseconds

  // For each node. The first ranges are the box.
  Interval* range;
  Value* exact;
  Interval* rest;
  double *adjoint, *extent, *value;
  unsigned char* broken;
  int* saved_at;
  double* slope;  // for each edge
  Value* slot;    // of a recipe
  bool irregular;

  // Propagation.
  Word *rising, *falling;
  int first_word, last_word;
  Saved* trail;
  int trail_length, trial, trials;
  int* touched;
  int shaving_wait, shaving_pause;

  // The relaxation.
  double *middle, *radius, *combined;  // for each column
  double* entry;
  LinearRow* linear;

  // The tableau. A label is a column, or for a row's slack the number of columns plus the row.
  double *tableau, *constant, *state, *vertex, *ratio, *gain;
  int *basic, *nonbasic, *place;
  Interval *bound, *seen;
  double *low, *high;          // the bounds of the nonbasic columns, by position
  double *row_low, *row_high;  // and of the basic ones, by row
  double* row_scale;           // what each row of the relaxation was multiplied by
  int height, breadth, stride;
  double *lower, *upper;  // the banded factors

  // For each variable.
  Interval *before, *kept, *trial_box, *image, *spare, *limits, *window, *block, *pending, *current;
  double *blur, *drift, *offset, *score, *at, *scale, *move, *best, *last_seed, *priority;
  bool has_last_seed;
  int* hits;
  unsigned char* pinned;
};

class Carver {
 public:
  PA_FUNCTION explicit Carver(char* base) : base_(base) {}

  template <class Item>
  PA_FUNCTION void take(Item*& array, long long count) {
    if (base_) array = reinterpret_cast<Item*>(base_ + used);
    used += (count * static_cast<long long>(sizeof(Item)) + 31) / 32 * 32;
  }

  template <class Item, class... Arrays>
  PA_FUNCTION void each(long long count, Item*& array, Arrays&... more) {
    take(array, count);
    each(count, more...);
  }
  PA_FUNCTION void each(long long) {}

  long long used = 0;

 private:
  char* base_;
};

PA_FUNCTION int word_count(int bits) { return (bits + 63) / 64; }

// Nothing that one task has learnt may steer the next, which another thread might have run.
PA_FUNCTION void begin_task(Work& w) {
  w.spent = w.shaving_wait = w.shaving_pause = 0;
  w.has_last_seed = false;
}

// Lays the arrays out from `base`, which must be zeroed, and returns their bytes. With no base it only counts.
PA_CALLED long long lay_out(Work& w, const Model& m, char* base) {
  w.m = m;
  w.trail_length = w.trial = w.trials = 0;
  begin_task(w);
  w.first_word = word_count(m.nodes), w.last_word = -1;
  const int labels = padded(m.columns) + m.linear_rows + 4;
  const long long height = m.dense ? padded(m.linear_rows > m.variables ? m.linear_rows : m.variables) : 0;
  Carver carver(base);
  carver.each(m.nodes, w.range, w.exact, w.rest, w.adjoint, w.extent, w.value, w.broken, w.saved_at, w.trail);
  carver.take(w.slope, m.edges);
  carver.take(w.slot, m.slots);
  carver.each(word_count(m.nodes), w.rising, w.falling);
  carver.each(labels, w.middle, w.radius, w.combined, w.constant, w.state, w.ratio, w.gain);
  carver.each(labels, w.basic, w.nonbasic, w.place, w.bound, w.seen);
  carver.each(m.dense ? padded(m.columns) : 0, w.low, w.high);
  carver.each(height, w.row_low, w.row_high, w.row_scale, w.vertex);
  carver.take(w.entry, m.entries);
  carver.take(w.linear, m.linear_rows);
  carver.take(w.tableau, height * padded(m.columns));
  carver.each(m.band_entries, w.lower, w.upper);
  carver.each(m.variables, w.before, w.kept, w.trial_box, w.image, w.spare, w.limits, w.hits, w.touched, w.pinned);
  carver.each(m.variables, w.window, w.block, w.pending, w.current, w.blur, w.drift, w.offset, w.score, w.at, w.scale,
              w.move, w.best, w.last_seed, w.priority);
  return carver.used;
}

template <class Item>
PA_FUNCTION void copy(const Work& w, const Item* from, Item* to) {
  for (int v = 0; v < w.m.variables; ++v) to[v] = from[v];
}

}  // namespace search
}  // namespace pa

#endif
