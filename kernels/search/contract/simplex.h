// Bounds the variables by linear programs over the relaxation, with the dual simplex method.
#ifndef PA_SEARCH_CONTRACT_SIMPLEX_H
#define PA_SEARCH_CONTRACT_SIMPLEX_H

#ifndef PA_SEARCH_CONTRACT_GAUSS_SEIDEL_H
#include "gauss_seidel.h"
#endif

namespace pa {
namespace search {

// Columns are scaled to [-1, 1], and one that is no further out than this counts as within its bounds.
constexpr double kFeasible = 1e-6;
// A column that would mend less than this share of a row's excess is rounding, and would make a wild pivot.
constexpr double kLeastHelp = 1e-9;
// So is an entry below this share of its row.
constexpr double kLeastPivot = 1e-9;
// A program stops after a pivot for each row and this many more. Its bound is valid at any time, so cycling is
// harmless.
constexpr int kSparePivots = 10;
// A side can gain no more than its distance from the vertices so far. Below this share of the width, it is skipped.
constexpr double kGainThatPaysForProgram = 0.12;

struct Simplex {
  PA_FUNCTION Simplex(const GaussSeidel& gauss_seidel, Arena& arena) : rows(gauss_seidel) {
    const Model& m = rows.tableau.m;
    arena.take(m.dense ? padded(m.columns) : 0, nonbasic_value, ratio, gain);
    arena.take(m.dense ? padded(m.linear_rows) : 0, basic_value);
    arena.take(m.dense ? m.variables : 0, seen);
  }

  const GaussSeidel rows;
  double *nonbasic_value, *basic_value;  // the present vertex, by position and by row
  double *ratio, *gain;                  // for each position, in the ratio test
  Interval* seen;                        // for each variable: the hull of the feasible vertices so far
};

// The row other than `skip` whose basic column is furthest out of bounds at the present vertex, or -1.
// The basic columns' values are left in `basic_value`.
PA_FUNCTION int most_violated(Simplex& s, int skip) {
  Tableau& t = s.rows.tableau;
  const int stride = t.stride;
  Largest worst(0);
  for (int i = 0; i < t.height; i += kSimdWidth) {
    const double* const rows = row_of(t, i);
    Simd products[kSimdWidth] = {}, squares[kSimdWidth] = {};
    for (int j = 0; j < stride; j += kSimdWidth) {
      for (int lane = 0; lane < kSimdWidth; ++lane) {
        const Simd entries = simd_at(rows + lane * stride + j);
        products[lane] += entries * simd_at(s.nonbasic_value + j), squares[lane] += entries * entries;
      }
    }
    const Simd value = simd_at(s.basic_value + i) = simd_at(t.constant + i) + sums_of(products);
    const Simd out = greatest(simd_at(t.row_low + i) - value, value - simd_at(t.row_high + i));
    const Simd weight = out < filled(kFeasible) ? filled(0) : out * out / (1 + sums_of(squares));
    worst.offer(i, indices(i) == filled(skip) ? filled(0) : weight);
  }
  t.ev.spent += t.height * (6 + stride / 3);
  return worst.place();
}

// The ratio test, in long steps: columns go to their other bound, cheapest first, until one suffices to mend row r.
// Returns that one, or -1 if all of them together do not.
PA_FUNCTION int entering(Simplex& s, int r, const double* costs, double excess) {
  Tableau& t = s.rows.tableau;
  const double* row = row_of(t, r);
  const int stride = t.stride;
  const Simd unhelpful = filled(-infinity());
  Simd helpful = filled(0);
  for (int j = 0; j < stride; j += kSimdWidth) {
    const Simd entries = simd_at(row + j);
    const Simd goal = entries * excess > filled(0) ? simd_at(t.low + j) : simd_at(t.high + j);
    const Simd gain = simd_at(s.gain + j) = sizes_of(entries * (goal - simd_at(s.nonbasic_value + j)));
    const Simd cheapness = -sizes_of(simd_at(costs + j) / entries);
    simd_at(s.ratio + j) = gain > filled(kLeastHelp * ::fabs(excess)) ? cheapness : unhelpful;
    helpful += gain > filled(kLeastHelp * ::fabs(excess)) ? filled(1) : filled(0);
  }
  t.ev.spent += 3 * t.breadth;
  int count = static_cast<int>(sum_of(helpful));
  for (double left = ::fabs(excess);; --count) {
    Largest cheapest(-infinity());
    for (int j = 0; j < stride; j += kSimdWidth) cheapest.offer(j, simd_at(s.ratio + j));
    const int j = cheapest.place();
    if (j < 0) return -1;
    t.ev.spent += 5 + count;
    if ((left -= s.gain[j]) <= 0) return j;
    set_entry(s.nonbasic_value, j, row[j] * excess > 0 ? t.low[j] : t.high[j]);
    set_entry(s.ratio, j, -infinity());
  }
}

// Pushes variable v as far in `direction` as the relaxation allows. Every column is bounded, so the dual method can
// start from any basis, and stop at any time with a valid bound. Returns false if the box has no solution.
PA_WIDE_STAGE bool optimize(Simplex& s, int v, double direction) {
  Tableau& t = s.rows.tableau;
  if (t.place[v] < 0) {
    const int c = -1 - t.place[v];
    int row = -1;
    double best = 0;
    for (int i = 0; i < t.height; ++i) {
      const double* entries = row_of(t, i);
      const double share = ::fabs(entries[c]) / (1 + sum_of_sizes(entries, t.stride));
      row = share > best ? i : row, best = greatest(share, best);
    }
    t.ev.spent += t.height * (6 + t.stride / 4);
    if (best < kLeastPivot) return true;
    pivot(t, row, c);
  }
  const int r = t.place[v];
  const double* costs = row_of(t, r);
  for (int j = 0; j < t.stride; j += kSimdWidth) {
    const Simd pull = simd_at(costs + j) == filled(0) ? simd_at(s.nonbasic_value + j) : simd_at(costs + j) * direction;
    simd_at(s.nonbasic_value + j) = pull > filled(0) ? simd_at(t.high + j) : simd_at(t.low + j);
  }
  for (int step = 0; step < kSparePivots + t.height; ++step) {
    const int row = most_violated(s, r);
    if (row < 0) {
      for (int u = 0; u < t.m.variables; ++u) {
        s.seen[u] =
            joined(s.seen[u], point(t.place[u] < 0 ? s.nonbasic_value[-1 - t.place[u]] : s.basic_value[t.place[u]]));
      }
      break;
    }
    if (direction > 0 ? s.basic_value[r] < t.bound[v].lo : s.basic_value[r] > t.bound[v].hi) break;
    const double excess = s.basic_value[row] - clamped(s.basic_value[row], t.bound[t.basic[row]]);
    const int c = entering(s, row, costs, excess);
    if (c < 0) {
      if (!narrow_by_row(s.rows, row)) return false;
      break;
    }
    set_entry(s.nonbasic_value, c, excess > 0 ? t.row_high[row] : t.row_low[row]);
    pivot(t, row, c);
  }
  return narrow_by_row(s.rows, r);
}

// After `eliminate_and_narrow`: bounds each variable. A side that some vertex has already come near is not tried.
PA_STAGE bool optimize_all(Simplex& s) {
  Tableau& t = s.rows.tableau;
  if (!t.m.dense || !t.height) return true;
  const Relaxation& relaxation = s.rows.relaxation;
  for (int j = 0; j < t.stride; j += kSimdWidth) simd_at(s.nonbasic_value + j) = filled(0);
  for (int v = 0; v < t.m.variables; ++v) s.seen[v] = {infinity(), -infinity()};
  for (int turn = 0; turn < 2 * t.m.variables; ++turn) {
    const int v = turn % t.m.variables;
    const bool upward = turn >= t.m.variables;
    const double unseen = upward ? t.bound[v].hi - s.seen[v].hi : s.seen[v].lo - t.bound[v].lo;
    if (unseen < kGainThatPaysForProgram * width(t.bound[v]) ||
        !(relaxation.radius[v] > kFinestResolution * ::fabs(relaxation.middle[v])))
      continue;
    if (!optimize(s, v, upward ? 1 : -1)) return false;
  }
  return true;
}

}  // namespace search
}  // namespace pa

#endif
