// Elimination in a linear system.
//
// The tableau gives each basic column in terms of the others, in plain floats, and is never trusted. All that is taken
// from it is a multiplier for each row. `combine` adds the rows up again with those, and what follows from that sum
// holds whatever the multipliers are.
#ifndef PA_SEARCH_LINEAR_TABLEAU_H
#define PA_SEARCH_LINEAR_TABLEAU_H

#ifndef PA_SEARCH_CORE_SIMD_H
#include "../core/simd.h"
#endif
#ifndef PA_SEARCH_LINEAR_RELAXATION_H
#include "relaxation.h"
#endif

namespace pa {
namespace search {

// A label is a column, or for a row's slack the number of columns plus the row. Only a dense model has a tableau.
struct Tableau {
  PA_FUNCTION Tableau(Evaluator& evaluator, Arena& arena)
      : m(evaluator.m), ev(evaluator), breadth(m.columns), stride(padded(m.columns)) {
    const long long rows = m.dense ? padded(m.linear_rows) : 0, columns = m.dense ? stride : 0;
    arena.take(rows * columns, tableau);
    arena.take(rows, constant, basic, row_low, row_high, row_scale, pivot_row, pivot_position);
    arena.take(columns, nonbasic, low, high, combined, pivot_weight);
    arena.take(rows + columns, place, bound);
  }

  const Model& m;
  Evaluator& ev;
  const LinearSystem* system = nullptr;
  int height = 0;
  const int breadth, stride;
  double *tableau, *constant;
  int *basic, *nonbasic;            // the label of each row, and of each position among the rest
  int* place;                       // for each label: its row, or -1 less its position
  Interval* bound;                  // for each label
  double *low, *high;               // the bounds of the nonbasic columns, by position
  double *row_low, *row_high;       // and of the basic ones, by row
  double* row_scale;                // what each row of the system was multiplied by
  double* combined;                 // for each column: the result of `combine`
  double* pivot_weight;             // for each position: how much `eliminate` wants to make it basic
  int *pivot_row, *pivot_position;  // for each pivot of `eliminate`
};

PA_FUNCTION double* row_of(const Tableau& s, int row) { return s.tableau + static_cast<long long>(row) * s.stride; }

// Starts with each row's slack as its basic column.
// It takes the system's first `rows`, less any inequality that `widths` shows to hold on the whole box.
PA_WIDE_STAGE void start_tableau(Tableau& s, const LinearSystem& system, int rows, const RowWidth* widths = nullptr) {
  const int columns = s.m.columns, stride = s.stride;
  s.system = &system, s.height = 0;
  for (int j = 0; j < stride; ++j) s.nonbasic[j] = j, s.place[j] = -1 - j;
  for (int j = 0; j < stride; j += kSimdWidth) {
    simd_at(s.low + j) = filled(-1), simd_at(s.high + j) = filled(1);
  }
  for (int label = 0; label < stride + rows; ++label) s.bound[label] = {-1, 1};
  for (int at = 0; at < rows; ++at) {
    const int i = s.m.band_places && at < s.m.equations ? s.m.band_row[at] : at;
    const Row& row = s.m.row[i];
    const LinearRow& linear = system.row[i];
    if (!linear.usable || (widths && i >= s.m.equations && inside(widths[i].range, row.outer))) continue;
    const int r = s.height++;
    double* const to = row_of(s, r);
    const double scale = s.row_scale[i] = 1 / linear.slack;
    for (int j = 0; j < stride; j += kSimdWidth) simd_at(to + j) = filled(0);
    for (int e = row.first_entry; e < row.first_entry + row.entry_count; ++e)
      to[s.m.entry_column[e]] = -scale * system.entry[e];
    s.constant[r] = scale * linear.value, s.row_low[r] = -1, s.row_high[r] = 1;
    s.place[s.basic[r] = columns + i] = r;
  }
  // The rows that fill the last vector of rows never count, but must not hold slow numbers from an earlier box.
  for (int r = s.height; r % kSimdWidth; ++r) {
    for (int j = 0; j < stride; j += kSimdWidth) simd_at(row_of(s, r) + j) = filled(0);
    s.constant[r] = s.row_low[r] = s.row_high[r] = 0;
  }
  s.ev.spent += s.height * (10 + stride / 2);
}

// Exchanges the basic column of row r with the one at position c.
// With `defers`, the rows that have a variable already are left for `complete_rows`.
PA_WIDE_STAGE void pivot(Tableau& s, int r, int c, bool defers = false) {
  const int stride = s.stride;
  double* const from = row_of(s, r);
  const double inverse = 1 / from[c], constant = s.constant[r] *= -inverse;
  const int first = c - c % kSimdWidth;
  for (int j = 0; j < stride; j += kSimdWidth) simd_at(from + j) *= -inverse;
  set_entry(from, c, inverse);
  int updated = 1;
  for (int i = 0; i < s.height; ++i) {
    if (defers && s.basic[i] < s.m.columns) continue;
    double* const to = row_of(s, i);
    const double factor = to[c];
    if (i == r || factor == 0) continue;
    simd_at(to + first) = indices(first) == filled(c) ? filled(0) : simd_at(to + first);
    add_multiple(to, from, factor, stride);
    s.constant[i] += factor * constant;
    ++updated;
  }
  const int entering = s.nonbasic[c], leaving = s.basic[r];
  set_entry(s.low, c, s.bound[leaving].lo), set_entry(s.high, c, s.bound[leaving].hi);
  s.row_low[r] = s.bound[entering].lo, s.row_high[r] = s.bound[entering].hi;
  s.basic[r] = entering, s.nonbasic[c] = leaving;
  s.place[entering] = r, s.place[leaving] = -1 - c;
  s.ev.spent += 20 + s.height + updated * (2 + s.stride / 4);
}

// Substitutes each of the deferred pivots in the rows of those before it. A sparse model's row has few such entries,
// so this takes quadratic time, where updating every row at every pivot takes cubic time.
PA_WIDE_STAGE void complete_rows(Tableau& s, int pivots) {
  double* const factor = s.pivot_weight;
  for (int at = pivots - 2; at >= 0; --at) {
    const int r = s.pivot_row[at];
    double* const to = row_of(s, r);
    int last = at;
    for (int later = at + 1; later < pivots; ++later) {
      double& entry = to[s.pivot_position[later]];
      if ((factor[later] = entry) != 0) entry = 0, last = later;
    }
    for (int later = at + 1; later <= last; ++later) {
      if (factor[later] == 0) continue;
      add_multiple(to, row_of(s, s.pivot_row[later]), factor[later], s.stride);
      s.constant[r] += factor[later] * s.constant[s.pivot_row[later]];
      s.ev.spent += 2 + s.stride / 4;
    }
    s.ev.spent += pivots - at;
  }
}

// After `start_tableau`: makes a variable basic in each equation, as far as they allow, choosing by size times
// `priority` if that is given. Returns how many equations have one.
PA_WIDE_STAGE int eliminate(Tableau& s, const double* priority) {
  const auto is_waiting = [&](int r) { return s.basic[r] >= s.m.columns && s.basic[r] < s.m.columns + s.m.equations; };
  double* const weight = s.pivot_weight;
  const int length = padded(s.m.variables);
  for (int v = 0; v < length; ++v) weight[v] = v >= s.m.variables ? 0 : priority ? priority[v] : 1;
  const bool defers = s.m.band_places;
  int count = 0;
  for (int r = 0; r < s.height; ++r) {
    while (is_waiting(r)) {
      Largest largest(0);
      for (int j = 0; j < length; j += kSimdWidth)
        largest.offer(j, sizes_of(simd_at(row_of(s, r) + j)) * simd_at(weight + j));
      const int column = largest.place();
      if (column < 0) break;
      int row = r;
      double best = ::fabs(row_of(s, r)[column]);
      for (int i = r + 1; i < s.height; ++i) {
        const double entry = is_waiting(i) ? ::fabs(row_of(s, i)[column]) : 0;
        row = entry > best ? i : row, best = greatest(entry, best);
      }
      set_entry(weight, column, 0);
      pivot(s, s.pivot_row[count] = row, s.pivot_position[count] = column, defers);
      s.ev.spent += s.m.variables + s.height;
      ++count;
    }
  }
  if (defers) complete_rows(s, count);
  return count;
}

// Adds up the system's rows with the multipliers of tableau row r. The sum of `combined` times the columns then
// lies in the result at every solution.
PA_WIDE_STAGE Interval combine(Tableau& s, int r) {
  const int stride = s.stride;
  const double* const entries = row_of(s, r);
  const LinearSystem& system = *s.system;
  for (int j = 0; j < stride; j += kSimdWidth) simd_at(s.combined + j) = filled(0);
  double value = 0, slack = kFloor;
  int spent = 2 * s.breadth;
  for (int j = -1; j < s.breadth; ++j) {
    const int i = (j < 0 ? s.basic[r] : s.nonbasic[j]) - s.m.columns;
    if (i < 0 || (j >= 0 && entries[j] == 0)) continue;
    const double multiplier = (j < 0 ? 1 : -entries[j]) * s.row_scale[i];
    const Row& row = s.m.row[i];
    for (int e = row.first_entry; e < row.first_entry + row.entry_count; ++e) {
      s.combined[s.m.entry_column[e]] += multiplier * system.entry[e];
    }
    value += multiplier * system.row[i].value, slack += ::fabs(multiplier) * system.row[i].slack;
    spent += 6 + row.entry_count;
  }
  s.ev.spent += spent;
  return is_finite(value) && slack < kHuge ? around(value, slack) : everything();
}

// After `combine`: its result less all the columns but two, which may be -1, over their bounds.
PA_WIDE_STAGE Interval less_columns(const Tableau& s, Interval total, int kept, int also_kept) {
  Simd below = filled(0), above = below;
  for (int j = 0; j < s.stride; j += kSimdWidth) {
    const Simd others = indices(j) == filled(kept) ? filled(0) : simd_at(s.combined + j);
    const Simd factor = indices(j) == filled(also_kept) ? filled(0) : others;
    const Simd p = factor * lows(s.bound + j), q = factor * highs(s.bound + j);
    below += least(p, q), above += greatest(p, q);
  }
  const double lo = sum_of(below), hi = sum_of(above);
  return is_finite(lo) && is_finite(hi) ? total - Interval{lo, hi} : everything();
}

PA_FUNCTION Interval solved_for(const Tableau& s, Interval rest, int v) {
  const double factor = s.combined[v];
  return factor != 0 && is_finite(factor) ? hull(rule::quotient(rest, point(factor))) : everything();
}

// What tableau row r says its basic column can be, in plain floats.
PA_FUNCTION Interval estimate(const Tableau& s, int r) {
  const double* row = row_of(s, r);
  Simd below = filled(0), above = below;
  for (int j = 0; j < s.stride; j += kSimdWidth) {
    const Simd p = simd_at(row + j) * simd_at(s.low + j), q = simd_at(row + j) * simd_at(s.high + j);
    below += least(p, q), above += greatest(p, q);
  }
  return {s.constant[r] + sum_of(below), s.constant[r] + sum_of(above)};
}

}  // namespace search
}  // namespace pa

#endif
