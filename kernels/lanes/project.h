// Combines the rows of a relaxation, with multipliers that come from least squares.
//
// The rows say A z = b for some z in [-1, 1]^n, where each row's slack is one more column. Any multipliers y give
// (y A) z = y b, which bounds each z by the sum of the sizes of the others' factors. A linear program would find the y
// for which that sum is least, but its pivots differ from box to box. The y for which the sum of their squares is least
// is nearly as good, and comes from one Cholesky factorization of A A', which needs no pivots and so no branches.
// The multipliers are never trusted: the bounds hold whatever they are.
#ifndef PA_LANES_PROJECT_H
#define PA_LANES_PROJECT_H

#ifndef PA_LANES_RELAX_H
#include "relax.h"
#endif

namespace pa {
namespace lanes {

// A sum of the rows: its factors times their columns add up to its value.
template <class V>
struct Combination {
  V* multiplier;  // for each row
  V* factor;      // for each column, and then for each row's slack
  V value, sizes;
};

template <class V>
struct Projector {
  using B = Bounds<V>;

  PA_LANE Projector(const Relaxation<V>& used, Arena& arena)
      : m(used.m), relaxation(used), columns(used.program.columns), rows(m.linear_rows), width(m.columns + rows) {
    arena.take(m.entries, entry);
    arena.take(rows, scale, value, slack, inverse_pivot);
    arena.take(rows * (rows + 1) / 2, triangle);
  }

  PA_LANE Combination<V> new_combination(Arena& arena) const {
    Combination<V> sum = {nullptr, nullptr, 0, 0};
    arena.take(rows, sum.multiplier), arena.take(width, sum.factor);
    return sum;
  }

  const Model& m;
  const Relaxation<V>& relaxation;
  const Columns columns;
  const int rows, width;
  V* scale;                  // what each row was multiplied by, or 0 if it is left out
  V *entry, *value, *slack;  // of the scaled rows. The entries are in the order of the columns
  V *triangle, *inverse_pivot;
  V cancellation;  // by what factor the factorization has magnified rounding

  // A scaled row's sizes add up to 1. This covers the rounding of the scaling, and of any sum over the rows.
  PA_LANE double error() const { return (0.5 * rows + 8) * V::kEpsilon; }

  // Takes row i to say that its node is in `wanted`. It is left out where it has no linear form, or is not `used`.
  PA_LANE void set_row(int i, B wanted, Mask<V> used) {
    const LinearRow<V>& row = relaxation.row[i];
    const V middle = wanted.center(), away = middle - relaxation.center[m.row[i].node];
    const V loose = wanted.reach(middle) + row.own + row.rounding, sizes = row.linear + row.shared + loose + abs(away);
    used &= sizes < V::kHuge;
    scale[i] = V::where(used, 1 / sizes, 0);
    value[i] = V::where(used, away * scale[i], 0);
    slack[i] = V::where(used, loose * scale[i] + error(), 1);
  }

  PA_LANE_STAGE void scale_entries() {
    for (int at = 0; at < m.entries; ++at) {
      const V unit = scale[columns.row[at]];
      entry[at] = V::where(unit > 0, relaxation.entry[columns.entry[at]] * unit, 0);
    }
  }

  // Factors A A' as L D L'. With `weights`, only the variables' columns count, each by its weight.
  PA_LANE_STAGE void factorize(const V* weights = nullptr) {
    for (int i = 0; i < rows; ++i) {
      for (int k = 0; k < i; ++k) line(i)[k] = 0;
      line(i)[i] = weights ? V::where(scale[i] > 0, 0, 1) : slack[i] * slack[i];
    }
    for (int j = 0; j < (weights ? m.variables : m.columns); ++j) {
      for (int at = columns.start[j]; at < columns.start[j + 1]; ++at) {
        V* const to = line(columns.row[at]);
        const V weighted = weights ? weights[j] * entry[at] : entry[at];
        for (int other = columns.start[j]; other <= at; ++other) to[columns.row[other]] += weighted * entry[other];
      }
    }
    cancellation = 1;
    for (int i = 0; i < rows; ++i) {
      V* const own = line(i);
      for (int k = 1; k < i; ++k) own[k] -= dot(own, line(k), k);
      V pivot = own[i];
      for (int k = 0; k < i; ++k) {
        const V multiple = own[k] * inverse_pivot[k];
        pivot -= own[k] * multiple, own[k] = multiple;
      }
      inverse_pivot[i] = 1 / greatest(pivot, own[i] * (4 * V::kEpsilon));
      cancellation = greatest(own[i] * inverse_pivot[i], cancellation);
    }
  }

  // The sum whose factors are the least z with A z = b. If any sum shows that there is no z, this one tends to.
  PA_LANE void combine_for_values(Combination<V>& sum) const {
    for (int i = 0; i < rows; ++i) sum.multiplier[i] = value[i];
    combine(sum, 0);
  }

  // The sum that comes nearest to having variable v alone.
  PA_LANE void combine_for(int v, Combination<V>& sum) const {
    for (int i = 0; i < rows; ++i) sum.multiplier[i] = 0;
    for (int at = columns.start[v]; at < columns.start[v + 1]; ++at) sum.multiplier[columns.row[at]] = entry[at];
    combine(sum, columns.start[v] < columns.start[v + 1] ? columns.row[columns.start[v]] : rows);
  }

  // Replaces the multipliers y by (A A')^-1 y, and adds the rows up with them. Those before `first` are 0.
  PA_LANE_STAGE void combine(Combination<V>& sum, int first) const {
    V* const y = sum.multiplier;
    for (int i = first + 1; i < rows; ++i) y[i] -= dot(line(i) + first, y + first, i - first);
    for (int i = first; i < rows; ++i) y[i] *= inverse_pivot[i];
    for (int i = rows - 1; i > 0; --i) {
      const V known = y[i], *const factors = line(i);
      for (int k = 0; k < i; ++k) y[k] -= factors[k] * known;
    }
    V total = 0, sizes = 0;
    for (int j = 0; j < m.columns; ++j) {
      V factor = 0;
      for (int at = columns.start[j]; at < columns.start[j + 1]; ++at) factor += y[columns.row[at]] * entry[at];
      sum.factor[j] = factor, sizes += abs(factor);
    }
    for (int i = 0; i < rows; ++i) sizes += abs(sum.factor[m.columns + i] = y[i] * slack[i]), total += y[i] * value[i];
    sum.value = total, sum.sizes = sizes;
  }

  // An upper bound on a sum of `width` sizes, with what their terms may have lost to underflow.
  PA_LANE V at_least(V sizes) const { return sizes * (1 + (width + 4) * V::kEpsilon) + 1 / V::kHuge; }

  // The z for which `own` times z is within `others` of `total`. A sum that overflowed says nothing.
  PA_LANE static B solved(V own, V total, V others) {
    const V inverse = 1 / own, middle = total * inverse, reach = others * abs(inverse);
    const B found = B::around(middle, (abs(middle) + reach) * (4 * V::kEpsilon) + reach);
    return B::where(abs(own) + abs(total) + others < 1 / V::kTiny, found, B::everything());
  }

  PA_LANE B unscaled(int v, B z) const { return exactly(relaxation.center[v]) + relaxation.radius[v] * z; }

 private:
  PA_LANE V* line(int i) const { return triangle + i * (i + 1) / 2; }

  // In two sums, so that neither waits for the other.
  PA_LANE static V dot(const V* a, const V* b, int count) {
    V even = count & 1 ? a[count - 1] * b[count - 1] : V(0), odd = 0;
    for (int at = 1; at < count; at += 2) even += a[at - 1] * b[at - 1], odd += a[at] * b[at];
    return even + odd;
  }
};

}  // namespace lanes
}  // namespace pa

#endif
