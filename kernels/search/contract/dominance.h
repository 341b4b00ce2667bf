// Holds a variable at one end of its side if moving it there can break no condition. That loses solutions, but for
// each of them it keeps one with the same values of the other variables, and so with the same objective.
#ifndef PA_SEARCH_CONTRACT_DOMINANCE_H
#define PA_SEARCH_CONTRACT_DOMINANCE_H

#ifndef PA_SEARCH_CORE_DERIVATIVES_H
#include "../core/derivatives.h"
#endif

namespace pa {
namespace search {

struct Dominance {
  PA_FUNCTION Dominance(Evaluator& evaluator, Arena& arena) : m(evaluator.m), ev(evaluator) {
    arena.take(m.variables, may_fall, may_rise);
    arena.take(m.own_nodes, adjoint);
  }

  const Model& m;
  Evaluator& ev;
  bool *may_fall, *may_rise;  // for each variable
  Interval* adjoint;          // for each node: the slopes of a row by it
};

// After `evaluate`: forbids the moves that may take a row out of its range.
PA_FUNCTION void forbid_harmful_moves(Dominance& s, const Row& row) {
  const int* const cone = s.m.cone + row.first_cone;
  const bool may_be_low = !(s.ev.range[row.node].lo >= row.inner.lo),
             may_be_high = !(s.ev.range[row.node].hi <= row.inner.hi);
  for (int at = 0; at < row.cone_count; ++at) s.adjoint[cone[at]] = point(at == 0);
  for (int at = 0; at < row.cone_count; ++at) {
    const int k = cone[at];
    const Node& node = s.m.node[k];
    const Interval weight = s.adjoint[k];
    if (size(weight) == 0) continue;
    if (k < s.m.variables) {
      const bool rises = !(weight.hi <= 0), falls = !(weight.lo >= 0);
      if ((may_be_high && rises) || (may_be_low && falls)) s.may_rise[k] = false;
      if ((may_be_high && falls) || (may_be_low && rises)) s.may_fall[k] = false;
    }
    const int passed = passed_on(s.ev, node);
    for (int which = 0; which < (node.op == code_cubic ? 1 : node.count); ++which) {
      const int below = child(s.m, node, which);
      if (is_fixed(s.m, below) || (passed >= 0 && which != passed)) continue;
      const Value slopes = passed >= 0           ? span(1, 1)
                           : node.op == code_sum ? whole(loosened(s.m.coefficient[node.first + which], node.slack))
                                                 : slopes_on(s.ev, node, which, s.ev.range[child(s.m, node, 0)],
                                                             s.ev.range[child(s.m, node, 1)], s.ev.range[k]);
      const Interval part = slopes.flags & kUndefined ? everything() : weight * hull(slopes);
      s.adjoint[below] = size(s.adjoint[below]) == 0 ? part : s.adjoint[below] + part;
    }
    s.ev.spent += 10 * node.count + cost(node);
  }
}

// Works on the evaluator's box, and leaves variable `kept` alone. The nodes must be evaluated again afterwards.
PA_STAGE void hold_dominated(Dominance& s, int kept) {
  const Model& m = s.m;
  for (int v = 0; v < m.variables; ++v) s.may_fall[v] = s.may_rise[v] = v != kept && width(s.ev.range[v]) > 0;
  for (int i = 0; i < m.equations; ++i) {
    for (int e = m.row[i].first_entry; e < m.row[i].first_entry + m.row[i].entry_count; ++e) {
      if (const int v = m.entry_column[e]; v < m.variables) s.may_fall[v] = s.may_rise[v] = false;
    }
  }
  const auto any_may_move = [&] {
    for (int v = 0; v < m.variables; ++v) {
      if (s.may_fall[v] || s.may_rise[v]) return true;
    }
    return false;
  };
  if (!any_may_move()) return;
  evaluate(s.ev, m.own_nodes);
  // The condition of a `where` is not among a row's entries, so none may be open.
  for (int k = m.variables; k < m.own_nodes; ++k) {
    if (m.node[k].op == code_where && passed_on(s.ev, m.node[k]) < 0) return;
  }
  for (int i = 0; i < m.own_rows; ++i) {
    const Row& row = m.row[i];
    if (!is_defined(s.ev, row.node)) return;
    if (i < m.equations || certainly_holds(s.ev, row)) continue;
    if (i >= m.linear_rows) return;
    forbid_harmful_moves(s, row);
    if (!any_may_move()) return;
  }
  // The true end of a range lies between its outer and its inner bound.
  for (int v = 0; v < m.variables; ++v) {
    Interval& x = s.ev.range[v];
    if (s.may_fall[v] && x.lo > -kLargest) {
      x.hi = clamped(m.inner[v].lo, x);
    } else if (s.may_rise[v] && x.hi < kLargest) {
      x.lo = clamped(m.inner[v].hi, x);
    }
  }
}

}  // namespace search
}  // namespace pa

#endif
