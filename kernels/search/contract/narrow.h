// Narrows a box by each method in turn, cheapest first, and chooses where to cut what is left.
#ifndef PA_SEARCH_NARROW_H
#define PA_SEARCH_NARROW_H

#ifndef PA_SEARCH_MONOTONE_H
#include "monotone.h"
#endif
#ifndef PA_SEARCH_SHAVE_H
#include "shave.h"
#endif
#ifndef PA_SEARCH_SIMPLEX_H
#include "simplex.h"
#endif

namespace pa {
namespace search {

// Whether the box has shrunk enough since `before` for another pass to pay.
PA_FUNCTION bool has_shrunk(const Work& w, double share) {
  for (int v = 0; v < w.m.variables; ++v) {
    const Interval old = w.before[v];
    if (width(old) > 1e-13 * least(size(old), kLargest) + 1e-60 && is_notable(old, w.range[v], share)) return true;
  }
  return false;
}

// After `linearize`: the largest share of an equation's width that curvature takes, beyond rounding.
PA_FUNCTION double nonlinearity(const Work& w) {
  double worst = 0;
  for (int i = 0; i < w.m.equations; ++i) {
    const LinearRow& row = w.linear[i];
    if (!row.usable || w.broken[w.m.row[i].node]) return infinity();
    worst = greatest(worst, row.noise / (row.linear + 1e5 * row.rounding));
  }
  return worst;
}

// One step of Newton's method in intervals, by elimination in the relaxation. False if the box has no solution.
PA_STAGE bool eliminate_and_narrow(Work& w) {
  if (!linearize(w)) return false;
  if (w.m.dense) {
    start_tableau(w, w.m.linear_rows);
    eliminate(w, nullptr);
    for (int r = 0; r < w.height; ++r) {
      if (!use_row(w, r)) return false;
    }
  } else if (w.m.band_entries && factor_band(w)) {
    if (!solve_band(w, true)) return false;
    for (int v = 0; v < w.m.variables; ++v) {
      if (is_finite(width(w.range[v])) && !restrict_to(w, v, unscaled(w, v, w.bound[v]))) return false;
    }
  }
  return true;
}

// How much of a node's width a child accounts for, up to a factor that is the same for all its children.
PA_FUNCTION double contribution(const Work& w, const Node& node, int which) {
  const auto bounded = [](double x) { return least(x, 1e140); };
  const Interval x = w.range[child(w, node, which)];
  if (node.op == code_sum) return bounded(::fabs(w.m.coefficient[node.first + which])) * bounded(width(x));
  if (node.op == code_multiply || node.op == code_divide) return bounded(width(x)) / (bounded(size(x)) + kFloor);
  if (node.op == code_cubic || node.op == code_bounded) return which == 0;
  if (node.op == code_where) return passed_on(w, node) < 0 ? which == 0 : which == passed_on(w, node);
  return width(x) > 0 && !is_fixed(w, child(w, node, which));
}

// Scores each variable, from 0 to 1, by how much of the relaxation's error cutting it could remove. Each row hands down
// a weight that grows with its curvature, and a curved term gets more for its own share of that.
PA_STAGE void score_variables(Work& w) {
  double* share = w.value;
  for (int k = 0; k < w.m.own_nodes; ++k) share[k] = 0;
  for (int i = 0; i < w.m.own_rows; ++i) {
    const Row& row = w.m.row[i];
    const bool settled =
        i >= w.m.equations && (i < w.m.linear_rows ? inside(w.linear[i].range, row.outer) && is_defined(w, row.node)
                                                   : certainly_holds(w, row));
    if (settled) continue;
    const bool relaxed = i < w.m.linear_rows && w.linear[i].usable;
    const double mass = relaxed ? w.linear[i].noise + w.linear[i].linear + kFloor : 1;
    const double curved = relaxed ? w.linear[i].noise / mass : 1;
    share[row.node] += 0.001 + ::sqrt(curved);
    const Node& node = w.m.node[row.node];
    for (int which = 0; relaxed && node.op == code_sum && which < node.count; ++which) {
      const int k = child(w, node, which);
      if (k >= w.m.variables) share[k] += 3 * ::fabs(w.m.coefficient[node.first + which]) * w.rest[k].hi / mass;
    }
  }
  for (int k = w.m.own_nodes - 1; k >= w.m.variables; --k) {
    const Node& node = w.m.node[k];
    if (share[k] == 0) continue;
    double total = kFloor;
    for (int which = 0; which < node.count; ++which) total += contribution(w, node, which);
    for (int which = 0; which < node.count; ++which)
      share[child(w, node, which)] += share[k] * (contribution(w, node, which) / total);
    w.spent += 10 * node.count;
  }
  double most = kFloor;
  for (int v = 0; v < w.m.variables; ++v) most = greatest(most, share[v]);
  for (int v = 0; v < w.m.variables; ++v) w.score[v] = share[v] / most;
}

PA_FUNCTION bool can_cut(Interval x) {
  return width(x) > 1e-13 * least(size(x), kLargest) + 1e-200 && rule::magnitude(x).lo < 1e307;
}

// The size that counts as ordinary for a variable.
PA_FUNCTION double unit_of(const Work& w, int v) { return least(width(w.m.outer[v]), 1); }

// Each time that shaving fails to pay, twice as many boxes go without it.
PA_FUNCTION bool shaving_is_due(Work& w) { return w.shaving_wait-- <= 0; }

PA_FUNCTION void note_shaving(Work& w, bool paid) {
  w.shaving_pause = paid ? w.shaving_pause / 2 : w.shaving_pause < 32 ? 2 * w.shaving_pause + 1 : w.shaving_pause;
  w.shaving_wait = paid ? 0 : w.shaving_pause;
}

// Shaves the variables in order of their scores, until `patience` in a row gain little.
PA_STAGE bool shave_all(Work& w, int patience, int slices) {
  const int n = w.m.variables;
  int idle = 0;
  if (n > 64) {
    // Along a chain a gain passes on to the next variable only once it is complete.
    for (int turn = 0; turn < n; ++turn) {
      double gain = 1;
      for (int repeat = 0; repeat < 8 && gain > 0.2; ++repeat)
        gain = shave(w, turn & 1 ? n - 1 - turn / 2 : turn / 2, slices);
      if (gain < 0) return false;
    }
    return true;
  }
  score_variables(w);
  for (int turn = 0; turn < n && idle < patience; ++turn) {
    int best = 0;
    for (int v = 1; v < n; ++v) best = w.score[v] > w.score[best] ? v : best;
    w.score[best] = -1;
    const double gain = shave(w, best, slices);
    if (gain < 0) return false;
    idle = gain > 0.2 ? 0 : idle + 1;
  }
  return true;
}

}  // namespace search
}  // namespace pa

#endif
