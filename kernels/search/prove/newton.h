// Newton's method in plain floats, damped in the manner of Levenberg and Marquardt. It only ever suggests a point.
#ifndef PA_SEARCH_PROVE_NEWTON_H
#define PA_SEARCH_PROVE_NEWTON_H

#ifndef PA_SEARCH_CORE_DERIVATIVES_H
#include "../core/derivatives.h"
#endif
#ifndef PA_SEARCH_CORE_SIMD_H
#include "../core/simd.h"
#endif
#ifndef PA_SEARCH_LINEAR_BANDED_H
#include "../linear/banded.h"
#endif

namespace pa {
namespace search {

// Above this many variables, banded factors are used where the model has them: a dense step takes cubic time.
constexpr int kMostDenseVariables = 64;
// The most steps, so that a slow but steady descent, as toward a multiple root, ends too.
constexpr int kNewtonSteps = 20, kStepsAPatience = 10;
// A step that leaves more than this share of the squared misfit uses up some patience.
constexpr double kLeftByAGoodStep = 0.5;
// A step that makes the misfit worse is shortened, down to about a fortieth.
constexpr int kBacktracks = 4;
constexpr double kBacktrackShare = 0.3;
// The damping, as a share of the misfit. It rises faster than it falls, since a failed step costs evaluations.
constexpr double kFirstDamping = 0.1, kDampingAfterGain = 0.3, kDampingAfterLoss = 8;
// A chain that is no longer than this converges with that damping too.
constexpr int kLongestDampedChain = 16;
// On the diagonal of the normal equations, whose rows have unit length, this holds a variable still.
constexpr double kRigid = 1e30;
// A proof needs room inside each inequality, so the steps aim for a margin, in units of `scale`. It shrinks as they go,
// and faster when they stall, as they do in a thin region. Less is accepted than is aimed for, so that they end.
constexpr double kFirstMargin = 0.1, kMarginAfterGoodStep = 0.4, kMarginAfterPoorStep = 0.05;
constexpr double kLeastAimedMargin = 1e-4, kAcceptedMargin = 2e-5;
// The margins at the two ends of a range must leave some of it.
constexpr double kMostMarginOfRange = 0.25;

PA_FUNCTION bool takes_banded_steps(const Model& m) {
  return m.band_entries && (!m.dense || m.variables > kMostDenseVariables);
}

struct Newton {
  PA_FUNCTION Newton(Band& factors, Arena& arena) : m(factors.m), ev(factors.ev), band(factors), jacobian(m, arena) {
    arena.take(m.variables, at, limits, scale, move, previous);
    arena.take(m.linear_rows, norm);
    arena.take(m.own_nodes, value);
    arena.take_zeroed(m.own_nodes, adjoint);
    arena.take(m.edges, slope);
    arena.take(m.dense && !takes_banded_steps(m) ? 1LL * m.variables * padded(m.variables) : 0, normal_matrix);
  }

  const Model& m;
  Evaluator& ev;
  Band& band;

  // For each variable. The caller sets these, and `at` is also the result.
  double* at;
  Interval* limits;
  double* scale;

  LinearSystem jacobian;    // its values are how far each row must move
  double* norm;             // for each linear row: the length of its slopes
  double *move, *previous;  // for each variable: a step, and where it starts
  double *value, *adjoint;  // for each node. The adjoints are 0 between rows
  double* slope;            // for each edge
  double* normal_matrix;
};

PA_FUNCTION double not_a_number() { return infinity() - infinity(); }
PA_FUNCTION double middle_of(const Value& value) { return value.flags & kEmpty ? not_a_number() : center(hull(value)); }

// The value of a node at a point, and its slopes.
PA_FUNCTION double value_at(Newton& s, const Node& node, double* slope) {
  if (node.op == code_constant) return center(node.constant);
  if (node.op == code_sum) {
    double total = center(node.constant);
    for (int at = 0; at < node.count; ++at)
      total += (slope[at] = s.m.coefficient[node.first + at]) * s.value[child(s.m, node, at)];
    return total;
  }
  for (int at = 0; at < node.count; ++at) slope[at] = 0;
  const double a = s.value[child(s.m, node, 0)], b = s.value[child(s.m, node, 1)];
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
      return slope[0] = cubic_of(s.m, node).slope_at(a), cubic_of(s.m, node).at(a);
    case code_exp:
      return slope[0] = ::exp(a);
    case code_sin:
      return slope[0] = ::cos(a), ::sin(a);
    case code_cos:
      return slope[0] = -::sin(a), ::cos(a);
    case code_bounded:
      return slope[0] = 1, a;
    case code_where:
      return slope[a > 0 ? 1 : 2] = 1, s.value[child(s.m, node, a > 0 ? 1 : 2)];
  }
  if (!is_finite(a) || !is_finite(b)) return not_a_number();
  const Value f = apply(node.op, span(a, a), span(b, b), span(b, b));
  for (int which = 0; which < node.count && node.recipes >= 0; ++which) {
    if (!is_fixed(s.m, child(s.m, node, which)))
      slope[which] = middle_of(slopes_on(s.ev, node, which, point(a), point(b), hull(f)));
  }
  return middle_of(f);
}

PA_STAGE void evaluate_at(Newton& s) {
  for (int v = 0; v < s.m.variables; ++v) s.value[v] = s.at[v];
  for (int k = s.m.variables; k < s.m.own_nodes; ++k) {
    s.value[k] = value_at(s, s.m.node[k], s.slope + s.m.node[k].first);
    s.ev.spent += cost(s.m.node[k]);
  }
}

// Row i's slopes by the variables, in units of `scale`. It sets their length in `norm`.
PA_FUNCTION void differentiate(Newton& s, int i) {
  const Row& row = s.m.row[i];
  double* entry = s.jacobian.entry + row.first_entry;
  double largest = 0, squares = 0;
  s.adjoint[row.node] = 1;
  for (int at = 0; at < row.cone_count; ++at) {
    const int k = s.m.cone[row.first_cone + at];
    const Node& node = s.m.node[k];
    const double weight = s.adjoint[k];
    s.adjoint[k] = 0;
    if (node.column >= 0) largest = greatest(largest, ::fabs(*entry++ = k < s.m.variables ? weight * s.scale[k] : 0));
    for (int edge = node.first; edge < node.first + node.count && weight != 0; ++edge) {
      if (s.slope[edge] != 0) s.adjoint[s.m.child[edge]] += weight * s.slope[edge];
    }
  }
  const double unit = 1 / (largest + kFloor);
  for (int e = row.first_entry; e < row.first_entry + row.entry_count; ++e)
    squares += (s.jacobian.entry[e] * unit) * (s.jacobian.entry[e] * unit);
  s.norm[i] = largest * ::sqrt(squares) + kFloor;
  s.jacobian.row[i] = {0, 0, true};
  s.ev.spent += 20 + 4 * row.cone_count;
}

// How far row i's value must move. An inequality is to hold by `margin`, in units of its slope.
PA_FUNCTION double shortfall(const Newton& s, int i, double margin) {
  const Row& row = s.m.row[i];
  const double value = s.value[row.node];
  if (i < s.m.equations) return center(row.outer) - value;
  if (s.norm[i] <= kFloor && inside(point(value), row.inner)) return 0;
  const double room = least(margin * s.norm[i], kMostMarginOfRange * width(row.inner));
  return clamped(value, {row.inner.lo + room, row.inner.hi - room}) - value;
}

PA_FUNCTION double misfit(const Newton& s, double margin) {
  double total = 0;
  for (int i = 0; i < s.m.linear_rows; ++i) {
    const double scaled = shortfall(s, i, margin) / s.norm[i];
    total += scaled * scaled;
  }
  return total;
}

// Sets `move` to the damped least-squares step. A variable that is pressed against its limit stays there.
PA_WIDE_STAGE bool dense_step(Newton& s, double damping) {
  const int n = s.m.variables, stride = padded(n);
  const auto normal = [&](int v) { return s.normal_matrix + static_cast<long long>(v) * stride; };
  // A chain's variables are eliminated in its own order, with the parameter last, so that the matrix stays sparse.
  const bool is_reordered = is_chain(s.m);
  const auto place = [&](int v) { return is_reordered ? s.m.band_place[v] : v; };
  double* const move = s.previous;
  for (int v = 0; v < n; ++v) {
    move[v] = 0;
    for (int u = 0; u < stride; ++u) normal(v)[u] = 0;
  }
  for (int i = 0; i < s.m.linear_rows; ++i) {
    if (i >= s.m.equations && s.jacobian.row[i].value == 0) continue;
    const Row& row = s.m.row[i];
    const double unit = 1 / s.norm[i];
    // A row's entries are in falling order of their nodes, so the variables come last.
    for (int e = row.first_entry + row.entry_count - 1; e >= row.first_entry && s.m.entry_column[e] < n; --e) {
      const int v = place(s.m.entry_column[e]);
      const double slope = s.jacobian.entry[e] * unit;
      move[v] += slope * (s.jacobian.row[i].value * unit);
      for (int other = e; other >= row.first_entry && s.m.entry_column[other] < n; --other) {
        const int u = place(s.m.entry_column[other]);
        (u < v ? normal(u)[v] : normal(v)[u]) += slope * (s.jacobian.entry[other] * unit);
      }
    }
    s.ev.spent += row.entry_count * row.entry_count / 2;
  }
  for (int v = 0; v < n; ++v) {
    const bool pressed = move[place(v)] > 0 ? s.at[v] >= s.limits[v].hi : s.at[v] <= s.limits[v].lo;
    double& diagonal = normal(place(v))[place(v)];
    diagonal += pressed ? kRigid : damping + kFinestResolution * diagonal;
  }
  for (int v = 0; v < n; ++v) {
    const double* row = normal(v);
    if (!(row[v] > 0)) return false;
    for (int u = v + 1; u < n; ++u) {
      if (row[u] == 0) continue;
      const double factor = -row[u] / row[v];
      add_multiple(normal(u) + (u & ~3), row + (u & ~3), factor, stride - (u & ~3));
      move[u] += factor * move[v];
      s.ev.spent += 5 + (n - u) / 4;
    }
  }
  for (int v = n - 1; v >= 0; --v) {
    for (int u = v + 1; u < n; ++u) move[v] -= normal(v)[u] * move[u];
    move[v] /= normal(v)[v];
  }
  for (int v = 0; v < n; ++v) s.move[v] = move[place(v)];
  s.ev.spent += 30 + 2 * n * n;
  return true;
}

PA_FUNCTION bool banded_step(Newton& s) {
  if (!factor_band(s.band, s.jacobian) || !solve_band(s.band, s.jacobian, false)) return false;
  for (int v = 0; v < s.m.variables; ++v) s.move[v] = center(s.band.solution[v]);
  return true;
}

// Moves `at` within `limits` until the equations hold to `tolerance`, in units of `scale`, and the inequalities hold
// with a little to spare. It gives up after `patience` steps that gain little. On success it leaves the Jacobian.
PA_STAGE bool converge(Newton& s, double tolerance, int patience, double margin = kFirstMargin) {
  if (!s.m.dense && !s.m.band_entries) return false;
  // The normal equations of a chain have eigenvalues down to about 1 / length^4, and more damping would stall those.
  const double length = is_chain(s.m) && s.m.variables > kLongestDampedChain ? s.m.variables : 1;
  double caution = kFirstDamping / (length * length * length * length);
  evaluate_at(s);
  for (int step = 0; step < kNewtonSteps + kStepsAPatience * patience; ++step) {
    for (int i = 0; i < s.m.linear_rows; ++i) differentiate(s, i);
    if (misfit(s, kAcceptedMargin) <= tolerance * tolerance) return true;
    const double before = misfit(s, margin);
    if (!is_finite(before) || patience <= 0) return false;
    for (int i = 0; i < s.m.linear_rows; ++i) s.jacobian.row[i].value = shortfall(s, i, margin);
    if (!(takes_banded_steps(s.m) ? banded_step(s) : dense_step(s, caution * least(before, 1)))) return false;

    copy(s.m, s.at, s.previous);
    double after = infinity(), share = 1;
    for (int attempt = 0; attempt < kBacktracks && !(after < before); ++attempt, share *= kBacktrackShare) {
      for (int v = 0; v < s.m.variables; ++v)
        s.at[v] = clamped(s.previous[v] + share * s.move[v] * s.scale[v], s.limits[v]);
      evaluate_at(s);
      after = misfit(s, margin);
      caution *= after < before ? kDampingAfterGain : kDampingAfterLoss;
    }
    if (!(after < before)) {
      copy(s.m, s.previous, s.at);
      evaluate_at(s);
    }
    const bool was_good = after < kLeftByAGoodStep * before;
    patience -= !was_good;
    margin = greatest(margin * (was_good ? kMarginAfterGoodStep : kMarginAfterPoorStep), kLeastAimedMargin);
  }
  return false;
}

}  // namespace search
}  // namespace pa

#endif
