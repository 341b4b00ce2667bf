// Elimination in the linear relaxation.
//
// The tableau gives each basic column in terms of the others, in plain floats, and is never trusted. All that is taken
// from it is a multiplier for each row. `combine` adds the rows up again with those, and what follows from that sum
// holds whatever the multipliers are.
#ifndef PA_SEARCH_TABLEAU_H
#define PA_SEARCH_TABLEAU_H

#ifndef PA_SEARCH_LINEARIZE_H
#include "relaxation.h"
#endif

namespace pa {
namespace search {

PA_FUNCTION double* line(const Work& w, int row) { return w.tableau + static_cast<long long>(row) * w.stride; }

// Starts with each row's slack as its basic column. `place` is a label's row, or -1 less its position among the rest.
PA_WIDE_STAGE void start_tableau(Work& w, int rows) {
  const int columns = w.m.columns, stride = w.stride = padded(columns);
  w.height = 0, w.breadth = columns;
  for (int j = 0; j < stride; ++j) w.nonbasic[j] = j, w.place[j] = -1 - j;
  for (int j = 0; j < stride; j += kStrip) {
    strip(w.state + j) = filled(0), strip(w.low + j) = filled(-1), strip(w.high + j) = filled(1);
  }
  for (int label = 0; label < stride + rows; ++label) w.bound[label] = {-1, 1};
  for (int i = 0; i < rows; ++i) {
    const Row& row = w.m.row[i];
    const LinearRow& linear = w.linear[i];
    if (!linear.usable || (i >= w.m.equations && inside(linear.range, row.outer))) continue;
    const int r = w.height++;
    double* const to = line(w, r);
    const double scale = w.row_scale[i] = 1 / linear.slack;
    for (int j = 0; j < stride; j += kStrip) strip(to + j) = filled(0);
    for (int e = row.first_entry; e < row.first_entry + row.entry_count; ++e)
      to[w.m.entry_column[e]] = -scale * w.entry[e];
    w.constant[r] = scale * linear.value, w.row_low[r] = -1, w.row_high[r] = 1;
    w.place[w.basic[r] = columns + i] = r;
  }
  // The rows that fill the last strip of rows never count, but must not hold slow numbers from an earlier box.
  for (int r = w.height; r % kStrip; ++r) {
    for (int j = 0; j < stride; j += kStrip) strip(line(w, r) + j) = filled(0);
    w.constant[r] = w.row_low[r] = w.row_high[r] = 0;
  }
  w.spent += w.height * (10 + stride / 2);
}

// Exchanges the basic column of row r with the one at position c.
PA_WIDE_STAGE void pivot(Work& w, int r, int c) {
  const int stride = w.stride;
  double* const from = line(w, r);
  const double inverse = 1 / from[c], constant = w.constant[r] *= -inverse;
  const int first = c - c % kStrip;
  for (int j = 0; j < stride; j += kStrip) strip(from + j) *= -inverse;
  set_entry(from, c, inverse);
  int updated = 1;
  for (int i = 0; i < w.height; ++i) {
    double* const to = line(w, i);
    const double factor = to[c];
    if (i == r || factor == 0) continue;
    strip(to + first) = places(first) == filled(c) ? filled(0) : strip(to + first);
    add_multiple(to, from, factor, stride);
    w.constant[i] += factor * constant;
    ++updated;
  }
  const int entering = w.nonbasic[c], leaving = w.basic[r];
  set_entry(w.low, c, w.bound[leaving].lo), set_entry(w.high, c, w.bound[leaving].hi);
  w.row_low[r] = w.bound[entering].lo, w.row_high[r] = w.bound[entering].hi;
  w.basic[r] = entering, w.nonbasic[c] = leaving;
  w.place[entering] = r, w.place[leaving] = -1 - c;
  w.spent += 20 + w.height + updated * (2 + w.stride / 4);
}

// After `start_tableau`: makes a variable basic in each equation, as far as they allow, choosing by size times
// `priority` if that is given. Returns how many equations have one.
PA_WIDE_STAGE int eliminate(Work& w, const double* priority) {
  const auto is_waiting = [&](int r) { return w.basic[r] >= w.m.columns && w.basic[r] < w.m.columns + w.m.equations; };
  double* const weight = w.ratio;
  const int length = padded(w.m.variables);
  for (int v = 0; v < length; ++v) weight[v] = v >= w.m.variables ? 0 : priority ? priority[v] : 1;
  int count = 0;
  for (int r = 0; r < w.height; ++r) {
    while (is_waiting(r)) {
      Largest largest(0);
      for (int j = 0; j < length; j += kStrip) largest.offer(j, sizes_of(strip(line(w, r) + j)) * strip(weight + j));
      const int column = largest.place();
      if (column < 0) break;
      int row = r;
      double best = ::fabs(line(w, r)[column]);
      for (int i = r + 1; i < w.height; ++i) {
        const double entry = is_waiting(i) ? ::fabs(line(w, i)[column]) : 0;
        row = entry > best ? i : row, best = greatest(entry, best);
      }
      set_entry(weight, column, 0);
      pivot(w, row, column);
      w.spent += w.m.variables + w.height;
      ++count;
    }
  }
  return count;
}

// Adds up the relaxation's rows with the multipliers of tableau row r. The sum of `combined` times the columns then
// lies in the result at every solution.
PA_WIDE_STAGE Interval combine(Work& w, int r) {
  const int stride = w.stride;
  const double* const entries = line(w, r);
  for (int j = 0; j < stride; j += kStrip) strip(w.combined + j) = filled(0);
  double value = 0, slack = kFloor;
  int spent = 2 * w.breadth;
  for (int j = -1; j < w.breadth; ++j) {
    const int i = (j < 0 ? w.basic[r] : w.nonbasic[j]) - w.m.columns;
    if (i < 0 || (j >= 0 && entries[j] == 0)) continue;
    const double multiplier = (j < 0 ? 1 : -entries[j]) * w.row_scale[i];
    const Row& row = w.m.row[i];
    for (int e = row.first_entry; e < row.first_entry + row.entry_count; ++e) {
      w.combined[w.m.entry_column[e]] += multiplier * w.entry[e];
    }
    value += multiplier * w.linear[i].value, slack += ::fabs(multiplier) * w.linear[i].slack;
    spent += 6 + row.entry_count;
  }
  w.spent += spent;
  return is_finite(value) && slack < 1e300 ? around(value, slack) : everything();
}

// After `combine`: its result less all the columns but two, which may be -1, over their bounds.
PA_WIDE_STAGE Interval remainder(const Work& w, Interval total, int kept, int also_kept) {
  Strip below = filled(0), above = below;
  for (int j = 0; j < w.stride; j += kStrip) {
    const Strip others = places(j) == filled(kept) ? filled(0) : strip(w.combined + j);
    const Strip factor = places(j) == filled(also_kept) ? filled(0) : others;
    const Strip p = factor * lows(w.bound + j), q = factor * highs(w.bound + j);
    below += least(p, q), above += greatest(p, q);
  }
  const double lo = sum_of(below), hi = sum_of(above);
  return is_finite(lo) && is_finite(hi) ? total - Interval{lo, hi} : everything();
}

PA_FUNCTION Interval solved_for(const Work& w, Interval rest, int v) {
  const double factor = w.combined[v];
  return factor != 0 && is_finite(factor) ? hull(rule::quotient(rest, point(factor))) : everything();
}

PA_FUNCTION Interval unscaled(const Work& w, int v, Interval z) { return point(w.middle[v]) + w.radius[v] * z; }

// What tableau row r says its basic column can be, in plain floats.
PA_FUNCTION Interval estimate(const Work& w, int r) {
  const double* row = line(w, r);
  Strip below = filled(0), above = below;
  for (int j = 0; j < w.stride; j += kStrip) {
    const Strip p = strip(row + j) * strip(w.low + j), q = strip(row + j) * strip(w.high + j);
    below += least(p, q), above += greatest(p, q);
  }
  return {w.constant[r] + sum_of(below), w.constant[r] + sum_of(above)};
}

// Narrows the basic variable of row r if that looks worth verifying. Returns false if the box has no solution.
PA_WIDE_STAGE bool use_row(Work& w, int r) {
  const int label = w.basic[r];
  const Interval old = w.bound[label], hoped = common(old, estimate(w, r));
  const bool is_variable = label < w.m.variables;
  w.spent += 10 + w.breadth;
  if (!is_empty(hoped) && (!is_variable || width(hoped) > 0.99 * width(old))) return true;
  const Interval total = combine(w, r);
  if (!is_variable) return rule::holds_zero(remainder(w, total, -1, -1));
  w.bound[label] = common(old, solved_for(w, remainder(w, total, label, -1), label));
  w.row_low[r] = w.bound[label].lo, w.row_high[r] = w.bound[label].hi;
  return !is_empty(w.bound[label]) && restrict_to(w, label, unscaled(w, label, w.bound[label]));
}

}  // namespace search
}  // namespace pa

#endif
