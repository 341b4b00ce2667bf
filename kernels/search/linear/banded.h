// Elimination for a long, sparse, square system, in time that is linear in its length.
//
// The factors keep, for each row of L and each column of U, the run from its first entry up to the diagonal. There is
// no pivoting. A poor pivot only makes the bounds wide.
#ifndef PA_SEARCH_BANDED_H
#define PA_SEARCH_BANDED_H

#ifndef PA_SEARCH_LINEARIZE_H
#include "relaxation.h"
#endif

namespace pa {
namespace search {

// A row of L or a column of U, indexed by place. It ends on the diagonal.
struct Run {
  double* diagonal;
  int first, last;

  PA_FUNCTION double& operator[](int place) const { return diagonal[place - last]; }
};

PA_FUNCTION Run run_of(double* factor, const int* start, int place) {
  return {factor + start[place + 1] - 1, place + 1 - (start[place + 1] - start[place]), place};
}

PA_FUNCTION Run lower_row(const Work& w, int place) { return run_of(w.lower, w.m.lower_start, place); }
PA_FUNCTION Run upper_column(const Work& w, int place) { return run_of(w.upper, w.m.upper_start, place); }

PA_FUNCTION double overlap(const Run& row, const Run& column, int stop) {
  double total = 0;
  for (int k = row.first > column.first ? row.first : column.first; k < stop; ++k) total += row[k] * column[k];
  return total;
}

// Factors the equations' entries in the variables' columns. Returns false at a pivot of 0.
PA_STAGE bool factor_band(Work& w) {
  const int n = w.m.variables;
  for (int at = 0; at < w.m.band_entries; ++at) w.lower[at] = w.upper[at] = 0;
  for (int i = 0; i < n; ++i) {
    const Row& row = w.m.row[w.m.band_row[i]];
    for (int e = row.first_entry; e < row.first_entry + row.entry_count; ++e) {
      if (w.m.entry_column[e] >= n) continue;
      const int j = w.m.band_place[w.m.entry_column[e]];
      (j < i ? lower_row(w, i)[j] : upper_column(w, j)[i]) = w.entry[e];
    }
  }
  for (int i = 0; i < n; ++i) {
    const Run row = lower_row(w, i), column = upper_column(w, i);
    for (int j = row.first; j < i; ++j) row[j] = (row[j] - overlap(row, upper_column(w, j), j)) / upper_column(w, j)[j];
    for (int j = column.first; j <= i; ++j) column[j] -= overlap(lower_row(w, j), column, j);
    if (column[i] == 0 || !is_finite(column[i])) return false;
  }
  w.spent += 30LL * w.m.band_entries + 1LL * w.m.band_entries * w.m.band_entries / (2 * n);
  return true;
}

// After `factor_band`, encloses each variable's column in `bound`. With `clip`, each is cut down to [-1, 1] as it is
// found. Returns false if that leaves nothing.
//
// L U differs from the entries by at most error_of(|L| |U|), and the columns are within [-1, 1], so that joins the
// slack. The substitutions are then in intervals.
PA_STAGE bool solve_band(Work& w, bool clip) {
  const int n = w.m.variables;
  double* sizes = w.ratio;
  Interval* right = w.seen;
  for (int i = 0; i < n; ++i) sizes[i] = 0;
  for (int j = 0; j < n; ++j) {
    const Run column = upper_column(w, j);
    for (int i = column.first; i <= j; ++i) sizes[i] += ::fabs(column[i]) + 1e-280;
  }
  for (int i = 0; i < n; ++i) {
    const Row& row = w.m.row[w.m.band_row[i]];
    const LinearRow& linear = w.linear[w.m.band_row[i]];
    const Run factors = lower_row(w, i);
    double slack = linear.slack, product = sizes[i];
    for (int e = row.first_entry; e < row.first_entry + row.entry_count; ++e) {
      if (w.m.entry_column[e] >= n) slack += ::fabs(w.entry[e]);
    }
    Interval value = point(linear.value);
    for (int j = factors.first; j < i; ++j)
      value = value - factors[j] * right[j], product += ::fabs(factors[j]) * sizes[j];
    slack += error_of(product, i - factors.first + 2);
    right[i] = linear.usable && is_finite(slack) ? value + Interval{-slack, slack} : everything();
  }
  for (int j = n - 1; j >= 0; --j) {
    const Run column = upper_column(w, j);
    right[j] = hull(rule::quotient(right[j], point(column[j])));
    if (clip && is_empty(right[j] = common({-1, 1}, right[j]))) return false;
    for (int i = column.first; i < j; ++i) right[i] = right[i] - column[i] * right[j];
  }
  for (int v = 0; v < n; ++v) w.bound[v] = right[w.m.band_place[v]];
  w.spent += 30LL * w.m.band_entries;
  return true;
}

}  // namespace search
}  // namespace pa

#endif
