// Newton's method in plain floats, damped in the manner of Levenberg and Marquardt. It only ever suggests a point.
#ifndef PA_SEARCH_NEWTON_H
#define PA_SEARCH_NEWTON_H

#ifndef PA_SEARCH_TABLEAU_H
#include "../linear/tableau.h"
#endif
#ifndef PA_SEARCH_BANDED_H
#include "../linear/banded.h"
#endif

namespace pa {
namespace search {

PA_FUNCTION double not_a_number() { return infinity() - infinity(); }
PA_FUNCTION double middle_of(const Value& value) { return value.flags & kEmpty ? not_a_number() : center(hull(value)); }

// The value of a node at a point, and its slopes.
PA_FUNCTION double value_at(Work& w, const Node& node, double* slope) {
  if (node.op == code_constant) return center(node.constant);
  if (node.op == code_sum) {
    double total = center(node.constant);
    for (int at = 0; at < node.count; ++at)
      total += (slope[at] = w.m.coefficient[node.first + at]) * w.value[child(w, node, at)];
    return total;
  }
  for (int at = 0; at < node.count; ++at) slope[at] = 0;
  const double a = w.value[child(w, node, 0)], b = w.value[child(w, node, 1)];
  switch (node.op) {
    case code_multiply:
      return slope[0] = b, slope[1] = a, a * b;
    case code_square:
      return slope[0] = 2 * a, a * a;
    case code_divide:
      return slope[0] = 1 / b, slope[1] = -a / b / b, a / b;
    case code_reciprocal:
      return slope[0] = -1 / a / a, 1 / a;
    case code_saturation:
      return slope[0] = b / (a + b) / (a + b), a / (a + b);
    case code_cubic:
      return slope[0] = cubic_of(w, node).slope_at(a), cubic_of(w, node).at(a);
    case code_exp:
      if (!kNeeded<code_exp>) break;
      return slope[0] = ::exp(a);
    case code_sin:
      if (!kNeeded<code_sin>) break;
      return slope[0] = ::cos(a), ::sin(a);
    case code_cos:
      if (!kNeeded<code_cos>) break;
      return slope[0] = -::sin(a), ::cos(a);
    case code_bounded:
      return slope[0] = 1, a;
    case code_where:
      return slope[a > 0 ? 1 : 2] = 1, w.value[child(w, node, a > 0 ? 1 : 2)];
  }
  if (!is_finite(a) || !is_finite(b)) return not_a_number();
  const Value f = apply(node.op, span(a, a), span(b, b), span(b, b));
  for (int which = 0; which < node.count && node.recipes >= 0; ++which) {
    if (!is_fixed(w, child(w, node, which)))
      slope[which] = middle_of(slopes_on(w, node, which, point(a), point(b), hull(f)));
  }
  return middle_of(f);
}

PA_STAGE void evaluate_at(Work& w) {
  for (int v = 0; v < w.m.variables; ++v) w.value[v] = w.at[v];
  for (int k = w.m.variables; k < w.m.own_nodes; ++k) {
    w.value[k] = value_at(w, w.m.node[k], w.slope + w.m.node[k].first);
    w.spent += cost(w.m.node[k]);
  }
}

// Row i's slopes by the variables, in units of `scale`. Its `slack` is their length.
PA_FUNCTION void differentiate(Work& w, int i) {
  const Row& row = w.m.row[i];
  double* entry = w.entry + row.first_entry;
  double largest = 0, squares = 0;
  w.adjoint[row.node] = 1;
  for (int at = 0; at < row.cone_count; ++at) {
    const int k = w.m.cone[row.first_cone + at];
    const Node& node = w.m.node[k];
    const double weight = w.adjoint[k];
    w.adjoint[k] = 0;
    if (node.column >= 0) largest = greatest(largest, ::fabs(*entry++ = k < w.m.variables ? weight * w.scale[k] : 0));
    for (int edge = node.first; edge < node.first + node.count && weight != 0; ++edge) {
      if (w.slope[edge] != 0) w.adjoint[w.m.child[edge]] += weight * w.slope[edge];
    }
  }
  const double unit = 1 / (largest + kFloor);
  for (int e = row.first_entry; e < row.first_entry + row.entry_count; ++e)
    squares += (w.entry[e] * unit) * (w.entry[e] * unit);
  w.linear[i].slack = largest * ::sqrt(squares) + kFloor;
  w.linear[i].usable = true;
  w.spent += 20 + 4 * row.cone_count;
}

// How far row i's value must move. An inequality is to hold by `margin`, in units of its slope.
PA_FUNCTION double shortfall(const Work& w, int i, double margin) {
  const Row& row = w.m.row[i];
  const double value = w.value[row.node];
  if (i < w.m.equations) return center(row.outer) - value;
  if (w.linear[i].slack <= kFloor && inside(point(value), row.inner)) return 0;
  const double room = least(margin * w.linear[i].slack, 0.25 * width(row.inner));
  return clamped(value, {row.inner.lo + room, row.inner.hi - room}) - value;
}

PA_FUNCTION double misfit(const Work& w, double margin) {
  double total = 0;
  for (int i = 0; i < w.m.linear_rows; ++i) {
    const double scaled = shortfall(w, i, margin) / w.linear[i].slack;
    total += scaled * scaled;
  }
  return total;
}

// Sets `move` to the damped least-squares step. A variable that is pressed against its limit stays there.
PA_WIDE_STAGE bool dense_step(Work& w, double damping) {
  const int n = w.m.variables;
  w.stride = padded(n);
  for (int v = 0; v < n; ++v) {
    w.move[v] = 0;
    for (int u = 0; u < w.stride; ++u) line(w, v)[u] = 0;
  }
  for (int i = 0; i < w.m.linear_rows; ++i) {
    if (i >= w.m.equations && w.linear[i].value == 0) continue;
    const Row& row = w.m.row[i];
    const double unit = 1 / w.linear[i].slack;
    // A row's entries are in falling order of their nodes, so the variables come last.
    for (int e = row.first_entry + row.entry_count - 1; e >= row.first_entry && w.m.entry_column[e] < n; --e) {
      const int v = w.m.entry_column[e];
      const double slope = w.entry[e] * unit;
      w.move[v] += slope * (w.linear[i].value * unit);
      for (int other = e; other >= row.first_entry && w.m.entry_column[other] < n; --other) {
        line(w, v)[w.m.entry_column[other]] += slope * (w.entry[other] * unit);
      }
    }
    w.spent += row.entry_count * row.entry_count / 2;
  }
  for (int v = 0; v < n; ++v) {
    const bool pressed = w.move[v] > 0 ? w.at[v] >= w.limits[v].hi : w.at[v] <= w.limits[v].lo;
    line(w, v)[v] += pressed ? 1e30 : damping + 1e-14 * line(w, v)[v];
  }
  for (int v = 0; v < n; ++v) {
    const double* row = line(w, v);
    if (!(row[v] > 0)) return false;
    for (int u = v + 1; u < n; ++u) {
      if (row[u] == 0) continue;
      const double factor = -row[u] / row[v];
      add_multiple(line(w, u) + (u & ~3), row + (u & ~3), factor, w.stride - (u & ~3));
      w.move[u] += factor * w.move[v];
      w.spent += 5 + (n - u) / 4;
    }
  }
  for (int v = n - 1; v >= 0; --v) {
    for (int u = v + 1; u < n; ++u) w.move[v] -= line(w, v)[u] * w.move[u];
    w.move[v] /= line(w, v)[v];
  }
  w.spent += 30 + 2 * n * n;
  return true;
}

PA_FUNCTION bool banded_step(Work& w) {
  for (int i = 0; i < w.m.equations; ++i) w.linear[i].noise = w.linear[i].slack, w.linear[i].slack = 0;
  const bool solved = factor_band(w) && solve_band(w, false);
  for (int i = 0; i < w.m.equations; ++i) w.linear[i].slack = w.linear[i].noise, w.move[i] = center(w.bound[i]);
  return solved;
}

// Moves `at` within `limits` until the equations hold to `tolerance`, in units of `scale`, and the inequalities hold
// with a little to spare. It gives up after `patience` steps that gain little. On success the entries are the slopes.
PA_STAGE bool settle(Work& w, double tolerance, int patience) {
  if (!w.m.dense && !w.m.band_entries) return false;
  double margin = 0.1, caution = 0.1;
  evaluate_at(w);
  for (int step = 0; step < 20 + 10 * patience; ++step) {
    for (int i = 0; i < w.m.linear_rows; ++i) differentiate(w, i);
    if (misfit(w, 2e-5) <= tolerance * tolerance) return true;
    const double before = misfit(w, margin);
    if (!is_finite(before) || patience <= 0) return false;
    for (int i = 0; i < w.m.linear_rows; ++i) w.linear[i].value = shortfall(w, i, margin);
    if (!(w.m.band_entries && (!w.m.dense || w.m.variables > 64) ? banded_step(w)
                                                                 : dense_step(w, caution * least(before, 1))))
      return false;

    copy(w, w.at, w.best);
    double after = infinity(), share = 1;
    for (int attempt = 0; attempt < 4 && !(after < before); ++attempt, share *= 0.3) {
      for (int v = 0; v < w.m.variables; ++v)
        w.at[v] = clamped(w.best[v] + share * w.move[v] * w.scale[v], w.limits[v]);
      evaluate_at(w);
      after = misfit(w, margin);
      caution *= after < before ? 0.3 : 8;
    }
    if (!(after < before)) {
      copy(w, w.best, w.at);
      evaluate_at(w);
    }
    patience -= !(after < 0.5 * before);
    margin = greatest(margin * (after < 0.5 * before ? 0.4 : 0.05), 1e-4);
  }
  return false;
}

}  // namespace search
}  // namespace pa

#endif
