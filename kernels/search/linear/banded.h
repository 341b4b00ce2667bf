// Elimination for a long, sparse, square system, in time that is linear in its length.
//
// The factors keep, for each row of L and each column of U, the profile from its first entry up to the diagonal. There
// is no pivoting. A poor pivot only makes the bounds wide.
#ifndef PA_SEARCH_LINEAR_BANDED_H
#define PA_SEARCH_LINEAR_BANDED_H

#ifndef PA_SEARCH_CORE_EVALUATE_H
#include "../core/evaluate.h"
#endif
#ifndef PA_SEARCH_LINEAR_SYSTEM_H
#include "system.h"
#endif

namespace pa {
namespace search {

struct Band {
  PA_FUNCTION Band(Evaluator& evaluator, Arena& arena) : m(evaluator.m), ev(evaluator) {
    arena.take(m.band_entries, lower, upper);
    arena.take(m.band_places, solution, right_side, row_size);
  }

  const Model& m;
  Evaluator& ev;
  double *lower, *upper;  // the factors
  Interval* solution;     // for each variable: the result of `solve_band`
  Interval* right_side;   // for each place, during the substitutions
  double* row_size;       // for each place: the sum of the sizes of its row of U
};

// A row of L or a column of U, indexed by place. It ends on the diagonal.
struct Profile {
  double* diagonal;
  int first, last;

  PA_FUNCTION double& operator[](int place) const { return diagonal[place - last]; }
};

PA_FUNCTION Profile profile_of(double* factor, const int* start, int place) {
  return {factor + start[place + 1] - 1, place + 1 - (start[place + 1] - start[place]), place};
}

PA_FUNCTION Profile lower_row(const Band& s, int place) { return profile_of(s.lower, s.m.lower_start, place); }
PA_FUNCTION Profile upper_column(const Band& s, int place) { return profile_of(s.upper, s.m.upper_start, place); }

PA_FUNCTION double overlap(const Profile& row, const Profile& column, int stop) {
  double total = 0;
  for (int k = row.first > column.first ? row.first : column.first; k < stop; ++k) total += row[k] * column[k];
  return total;
}

// Factors the equations' entries in the variables' columns. Returns false at a pivot of 0.
PA_STAGE bool factor_band(Band& s, const LinearSystem& system) {
  const int n = s.m.variables;
  for (int at = 0; at < s.m.band_entries; ++at) s.lower[at] = s.upper[at] = 0;
  for (int i = 0; i < n; ++i) {
    const Row& row = s.m.row[s.m.band_row[i]];
    for (int e = row.first_entry; e < row.first_entry + row.entry_count; ++e) {
      if (s.m.entry_column[e] >= n) continue;
      const int j = s.m.band_place[s.m.entry_column[e]];
      (j < i ? lower_row(s, i)[j] : upper_column(s, j)[i]) = system.entry[e];
    }
  }
  for (int i = 0; i < n; ++i) {
    const Profile row = lower_row(s, i), column = upper_column(s, i);
    for (int j = row.first; j < i; ++j) row[j] = (row[j] - overlap(row, upper_column(s, j), j)) / upper_column(s, j)[j];
    for (int j = column.first; j <= i; ++j) column[j] -= overlap(lower_row(s, j), column, j);
    if (column[i] == 0 || !is_finite(column[i])) return false;
  }
  s.ev.spent += 30LL * s.m.band_entries + 1LL * s.m.band_entries * s.m.band_entries / (2 * n);
  return true;
}

// After `factor_band`, encloses each variable's column in `solution`. With `clip`, each is cut down to [-1, 1] as it is
// found. Returns false if that leaves nothing.
//
// L U differs from the entries by at most error_of(|L| |U|), and the columns are within [-1, 1], so that joins the
// slack. The substitutions are then in intervals.
PA_STAGE bool solve_band(Band& s, const LinearSystem& system, bool clip) {
  const int n = s.m.variables;
  double* sizes = s.row_size;
  Interval* right = s.right_side;
  for (int i = 0; i < n; ++i) sizes[i] = 0;
  for (int j = 0; j < n; ++j) {
    const Profile column = upper_column(s, j);
    for (int i = column.first; i <= j; ++i) sizes[i] += ::fabs(column[i]) + kLeastMargin;
  }
  for (int i = 0; i < n; ++i) {
    const Row& row = s.m.row[s.m.band_row[i]];
    const LinearRow& linear = system.row[s.m.band_row[i]];
    const Profile factors = lower_row(s, i);
    double slack = linear.slack, product = sizes[i];
    for (int e = row.first_entry; e < row.first_entry + row.entry_count; ++e) {
      if (s.m.entry_column[e] >= n) slack += ::fabs(system.entry[e]);
    }
    Interval value = point(linear.value);
    for (int j = factors.first; j < i; ++j)
      value = value - factors[j] * right[j], product += ::fabs(factors[j]) * sizes[j];
    slack += error_of(product, i - factors.first + 2);
    right[i] = linear.usable && is_finite(slack) ? value + Interval{-slack, slack} : everything();
  }
  for (int j = n - 1; j >= 0; --j) {
    const Profile column = upper_column(s, j);
    right[j] = hull(rule::quotient(right[j], point(column[j])));
    if (clip && is_empty(right[j] = common({-1, 1}, right[j]))) return false;
    for (int i = column.first; i < j; ++i) right[i] = right[i] - column[i] * right[j];
  }
  for (int v = 0; v < n; ++v) s.solution[v] = right[s.m.band_place[v]];
  s.ev.spent += 30LL * s.m.band_entries;
  return true;
}

}  // namespace search
}  // namespace pa

#endif
