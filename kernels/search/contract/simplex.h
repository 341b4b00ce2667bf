// Bounds the variables by linear programs over the relaxation, with the dual simplex method.
#ifndef PA_SEARCH_SIMPLEX_H
#define PA_SEARCH_SIMPLEX_H

#ifndef PA_SEARCH_TABLEAU_H
#include "../linear/tableau.h"
#endif

namespace pa {
namespace search {

// The row other than `skip` whose basic column is furthest out of bounds at the present vertex, or -1.
// The basic columns' values are left in `vertex`.
PA_FUNCTION int most_violated(Work& w, int skip) {
  const int stride = w.stride;
  Largest worst(0);
  for (int i = 0; i < w.height; i += kStrip) {
    const double* const rows = line(w, i);
    Strip products[kStrip] = {}, squares[kStrip] = {};
    for (int j = 0; j < stride; j += kStrip) {
      for (int lane = 0; lane < kStrip; ++lane) {
        const Strip entries = strip(rows + lane * stride + j);
        products[lane] += entries * strip(w.state + j), squares[lane] += entries * entries;
      }
    }
    const Strip value = strip(w.vertex + i) = strip(w.constant + i) + sums_of(products);
    const Strip out = greatest(strip(w.row_low + i) - value, value - strip(w.row_high + i));
    const Strip weight = out < filled(1e-6) ? filled(0) : out * out / (1 + sums_of(squares));
    worst.offer(i, places(i) == filled(skip) ? filled(0) : weight);
  }
  w.spent += w.height * (6 + stride / 3);
  return worst.place();
}

// The ratio test, in long steps: columns go to their other bound, cheapest first, until one suffices to mend row r.
// Returns that one, or -1 if all of them together do not.
PA_FUNCTION int entering(Work& w, int r, const double* costs, double excess) {
  const double* row = line(w, r);
  const int stride = w.stride;
  const Strip unhelpful = filled(-infinity());
  Strip helpful = filled(0);
  for (int j = 0; j < stride; j += kStrip) {
    const Strip entries = strip(row + j);
    const Strip goal = entries * excess > filled(0) ? strip(w.low + j) : strip(w.high + j);
    const Strip gain = strip(w.gain + j) = sizes_of(entries * (goal - strip(w.state + j)));
    const Strip cheapness = -sizes_of(strip(costs + j) / entries);
    strip(w.ratio + j) = gain > filled(1e-9 * ::fabs(excess)) ? cheapness : unhelpful;
    helpful += gain > filled(1e-9 * ::fabs(excess)) ? filled(1) : filled(0);
  }
  w.spent += 3 * w.breadth;
  int count = static_cast<int>(sum_of(helpful));
  for (double left = ::fabs(excess);; --count) {
    Largest cheapest(-infinity());
    for (int j = 0; j < stride; j += kStrip) cheapest.offer(j, strip(w.ratio + j));
    const int j = cheapest.place();
    if (j < 0) return -1;
    w.spent += 5 + count;
    if ((left -= w.gain[j]) <= 0) return j;
    set_entry(w.state, j, row[j] * excess > 0 ? w.low[j] : w.high[j]);
    set_entry(w.ratio, j, -infinity());
  }
}

// Pushes variable v as far in `direction` as the relaxation allows. Every column is bounded, so the dual method can
// start from any basis, and stop at any time with a valid bound. Returns false if the box has no solution.
PA_WIDE_STAGE bool optimize(Work& w, int v, double direction) {
  if (w.place[v] < 0) {
    const int c = -1 - w.place[v];
    int row = -1;
    double best = 0;
    for (int i = 0; i < w.height; ++i) {
      const double* entries = line(w, i);
      const double share = ::fabs(entries[c]) / (1 + sum_of_sizes(entries, w.stride));
      row = share > best ? i : row, best = greatest(share, best);
    }
    w.spent += w.height * (6 + w.stride / 4);
    if (best < 1e-9) return true;
    pivot(w, row, c);
  }
  const int r = w.place[v];
  const double* costs = line(w, r);
  for (int j = 0; j < w.stride; j += kStrip) {
    const Strip pull = strip(costs + j) == filled(0) ? strip(w.state + j) : strip(costs + j) * direction;
    strip(w.state + j) = pull > filled(0) ? strip(w.high + j) : strip(w.low + j);
  }
  for (int step = 0; step < 10 + w.height; ++step) {
    const int row = most_violated(w, r);
    if (row < 0) {
      for (int u = 0; u < w.m.variables; ++u) {
        w.seen[u] = joined(w.seen[u], point(w.place[u] < 0 ? w.state[-1 - w.place[u]] : w.vertex[w.place[u]]));
      }
      break;
    }
    if (direction > 0 ? w.vertex[r] < w.bound[v].lo : w.vertex[r] > w.bound[v].hi) break;
    const double excess = w.vertex[row] - clamped(w.vertex[row], w.bound[w.basic[row]]);
    const int c = entering(w, row, costs, excess);
    if (c < 0) {
      if (!use_row(w, row)) return false;
      break;
    }
    set_entry(w.state, c, excess > 0 ? w.row_high[row] : w.row_low[row]);
    pivot(w, row, c);
  }
  return use_row(w, r);
}

// Bounds the variables by linear programs. A side that some vertex has already come near is not tried.
PA_STAGE bool optimize_all(Work& w) {
  if (!w.m.dense || !w.height) return true;
  for (int v = 0; v < w.m.variables; ++v) w.seen[v] = {infinity(), -infinity()};
  for (int turn = 0; turn < 2 * w.m.variables; ++turn) {
    const int v = turn % w.m.variables;
    const bool upward = turn >= w.m.variables;
    const double unseen = upward ? w.bound[v].hi - w.seen[v].hi : w.seen[v].lo - w.bound[v].lo;
    if (unseen < 0.12 * width(w.bound[v]) || !(w.radius[v] > 1e-14 * ::fabs(w.middle[v]))) continue;
    if (!optimize(w, v, upward ? 1 : -1)) return false;
  }
  return true;
}

}  // namespace search
}  // namespace pa

#endif
