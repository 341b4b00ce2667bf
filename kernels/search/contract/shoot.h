// Shooting along a chain: Gaussian elimination that relaxes each equation only when it gets there.
//
// By then the equations before it have narrowed its variables, so one sweep carries a narrow start a long way.
// Propagation cannot, since it forgets that neighbours move together. Here each variable is an affine form in
// *symbols*, which each lie in [-1, 1]. A variable starts as a symbol of its own. An equation says that some form lies
// in a range, and the place within that range replaces the symbol that weighs most. That is shooting while the
// variables ahead are wide, and a stable elimination once they are narrow. A substitution backward then bounds the
// first symbols again.
//
// Only the variables that a later equation uses are kept up to date, so a sweep takes quadratic time.
#ifndef PA_SEARCH_CONTRACT_SHOOT_H
#define PA_SEARCH_CONTRACT_SHOOT_H

#ifndef PA_SEARCH_CONTRACT_PROPAGATE_H
#include "propagate.h"
#endif
#ifndef PA_SEARCH_CORE_SIMD_H
#include "../core/simd.h"
#endif
#ifndef PA_SEARCH_LINEAR_RELAXATION_H
#include "../linear/relaxation.h"
#endif

namespace pa {
namespace search {

// A variable's own range replaces a symbol only if it is narrower than this share of that symbol's weight.
constexpr double kLeftThatReplaces = 0.9;
// There is room to use each equation twice, and each variable's range about once.
constexpr int kExchangesAVariable = 3;
// A form is used only while it is below kHugeFactor, so this covers all that underflows in one operation on forms.
constexpr double kUnderflowOfForms = 1e-200;

// At a solution, a quantity is within `error` of `middle` plus the sum of the weights times the symbols.
struct AffineForm {
  double* weight;
  double middle, error;
  double norm;  // at least the sum of the sizes of the weights
};

// A new symbol has taken the place of an old one. The form, in the old symbols, equals `radius` times the new one.
struct Exchange {
  AffineForm form;
  int symbol, length;
  double radius;
};

// Only a chain has this stage.
struct Shooter {
  PA_FUNCTION Shooter(Propagator& used, Relaxation& rows, Arena& arena)
      : m(used.m), ev(used.ev), propagator(used), relaxation(rows), stride(padded(m.variables)) {
    const long long n = is_chain(m) ? m.variables : 0;
    arena.take((1 + kExchangesAVariable) * n * stride, weights);
    arena.take(n, form, uses, symbol_of, start, live);
    arena.take(kExchangesAVariable * n, exchange);
    arena.take(n ? stride : 0, bound_middle, bound_radius);
  }

  const Model& m;
  Evaluator& ev;
  Propagator& propagator;
  Relaxation& relaxation;
  const int stride;
  int symbols = 0, live_count = 0, exchanges = 0;

  double* weights;  // a row for each variable, and then one for each exchange
  Exchange* exchange;
  int* live;  // the variables that have a form, and that some equation has yet to use

  // For each variable.
  AffineForm* form;
  int* uses;       // how many equations have yet to use it
  int* symbol_of;  // its own, or -1 until an equation uses it
  Ball* start;     // its range then, which that symbol spans

  double *bound_middle, *bound_radius;  // for each symbol, in the substitution
};

PA_FUNCTION Ball ball_of(Interval x) { return {center(x), reach(x, center(x))}; }
PA_FUNCTION Interval range_of(const AffineForm& f) {
  return f.norm + f.error + ::fabs(f.middle) < kHugeFactor ? around(f.middle, add_up(f.norm, f.error)) : everything();
}

PA_FUNCTION AffineForm zero_form(const Shooter& s, int row, int length) {
  double* const weight = s.weights + static_cast<long long>(row) * s.stride;
  for (int j = 0; j < length; j += kSimdWidth) simd_at(weight + j) = filled(0);
  return {weight, 0, 0, 0};
}

// Adds `factor` times (other - shift) to a form. The norm is left as the sum of the two, which may be far too large.
PA_FUNCTION void add_form(Shooter& s, AffineForm& to, double factor, const AffineForm& other, double shift) {
  const double moved = factor * (other.middle - shift), scale = ::fabs(factor);
  add_multiple(to.weight, other.weight, factor, padded(s.symbols));
  to.middle += moved, to.norm = at_least(to.norm + scale * other.norm, 4);
  to.error = at_least(to.error + scale * other.error, 2) + error_of(to.norm + ::fabs(moved) + ::fabs(to.middle), 2);
  to.error += kUnderflowOfForms;
  s.ev.spent += 25 + s.symbols / 3;
}

PA_FUNCTION void measure(Shooter& s, AffineForm& f) {
  f.norm = at_least(sum_of_sizes(f.weight, padded(s.symbols)), s.symbols);
  s.ev.spent += 25 + s.symbols / 3;
}

// The form of the next exchange, which `impose` completes.
PA_FUNCTION AffineForm& next_form(Shooter& s) {
  return s.exchange[s.exchanges].form = zero_form(s, s.m.variables + s.exchanges, padded(s.symbols));
}

// Uses that the form from `next_form` lies in `target`, if that is narrower than `share` of its heaviest symbol.
// Returns false if it cannot lie there.
PA_WIDE_STAGE bool impose(Shooter& s, Interval target, double share) {
  Exchange& made = s.exchange[s.exchanges];
  AffineForm& f = made.form;
  measure(s, f);
  const Interval range = range_of(f);
  if (!is_finite(width(range))) return true;
  if (is_empty(target = common(target, range))) return false;
  Largest heaviest(0);
  for (int j = 0; j < s.symbols; j += kSimdWidth) heaviest.offer(j, sizes_of(simd_at(f.weight + j)));
  const int j = made.symbol = heaviest.place();
  // The new symbol takes in the form's error, so that the errors of neighbours cancel as their values do.
  const Ball rest = ball_of(target - around(f.middle, f.error));
  if (j < 0 || !(rest.radius < share * ::fabs(f.weight[j])) || ::fabs(f.weight[j]) < 1 / kHugeFactor) return true;
  f.middle = -rest.middle, f.error = 0, made.radius = rest.radius, made.length = padded(s.symbols);
  for (int at = 0; at < s.live_count; ++at) {
    AffineForm& other = s.form[s.live[at]];
    if (other.weight[j] == 0) continue;
    // The old symbol cancels, to rounding. The error takes what is left of it, and the rounding of the new weight.
    const double factor = -other.weight[j] / f.weight[j];
    add_form(s, other, factor, f, 0);
    other.error += error_of(other.norm, 2);
    set_entry(other.weight, j, -factor * rest.radius);
    measure(s, other);
  }
  ++s.exchanges;
  return true;
}

// Brings the ranges under equation i up to date, and relaxes it. Returns false if the box has no solution.
PA_FUNCTION bool relax_afresh(Shooter& s, int i) {
  const Row& row = s.m.row[i];
  for (int at = row.cone_count - 1; at >= 0; --at) {
    const int k = s.m.cone[row.first_cone + at];
    const Node& node = s.m.node[k];
    if (node.count && node.strict && node.op != code_bounded && k != row.node) {
      if (!restrict_to(s.propagator, k, common(s.ev.range[k], image(s.ev, node)), false)) return false;
      s.ev.spent += cost(node);
    }
    relax_node(s.relaxation, k);
  }
  relax_row(s.relaxation, i, row.outer);
  return true;
}

PA_FUNCTION void introduce(Shooter& s, int v) {
  const Ball ball = s.start[v] = ball_of(s.ev.range[v]);
  AffineForm& f = s.form[v] = zero_form(s, v, s.stride);
  f.middle = ball.middle, f.norm = f.weight[s.symbol_of[v] = s.symbols++] = ball.radius;
  s.live[s.live_count++] = v;
  s.ev.spent += 10 + s.stride / 4;
}

// After `relax_afresh`: eliminates with equation i. Terms that it shares with other equations count as slack.
PA_WIDE_STAGE bool use_equation(Shooter& s, int i) {
  const Row& row = s.m.row[i];
  const LinearSystem& system = s.relaxation.system;
  const int first = row.first_entry, last = first + row.entry_count;
  for (int e = first; e < last; ++e) {
    if (const int v = s.m.entry_column[e]; v < s.m.variables && s.symbol_of[v] < 0) introduce(s, v);
  }
  if (!system.row[i].usable) return true;
  AffineForm& sum = next_form(s);
  double slack = system.row[i].slack;
  for (int e = first; e < last; ++e) {
    const int v = s.m.entry_column[e];
    // The row's slack has paid for the rounding of this quotient.
    const double slope = v < s.m.variables ? system.entry[e] / s.relaxation.radius[v] : 0;
    if (::fabs(slope) > 1 / kHugeFactor && ::fabs(slope) < kHugeFactor) {
      add_form(s, sum, slope, s.form[v], s.relaxation.middle[v]);
    } else {
      slack = add_up(slack, ::fabs(system.entry[e]));
    }
  }
  return impose(s, around(system.row[i].value, slack), 1);
}

// Narrows the live variables by their forms, and the forms by the variables' ranges. It leaves room for `reserved`
// more exchanges.
PA_WIDE_STAGE bool narrow_live(Shooter& s, int reserved) {
  for (int at = s.live_count - 1; at >= 0; --at) {
    const int v = s.live[at];
    if (!restrict_to(s.propagator, v, range_of(s.form[v]))) return false;
    const bool may_pay = width(s.ev.range[v]) < 2 * kLeftThatReplaces * s.form[v].norm;
    if (!may_pay || s.exchanges + reserved >= kExchangesAVariable * s.m.variables) continue;
    add_form(s, next_form(s), 1, s.form[v], 0);
    if (!impose(s, s.ev.range[v], kLeftThatReplaces)) return false;
  }
  return true;
}

// Drops the forms of the variables that equation i was the last to use.
PA_FUNCTION void retire(Shooter& s, int i) {
  const Row& row = s.m.row[i];
  for (int e = row.first_entry; e < row.first_entry + row.entry_count; ++e) {
    if (s.m.entry_column[e] < s.m.variables) --s.uses[s.m.entry_column[e]];
  }
  for (int at = s.live_count - 1; at >= 0; --at) {
    if (!s.uses[s.live[at]]) s.live[at] = s.live[--s.live_count];
  }
}

// Whether a term of equation i has a variable that no earlier equation has narrowed, as u u' has. The equation is then
// worth relaxing again once it has narrowed that variable itself.
PA_FUNCTION bool bends_ahead(const Shooter& s, int i) {
  const Row& row = s.m.row[i];
  for (int at = 0; at < row.cone_count; ++at) {
    const Node& node = s.m.node[s.m.cone[row.first_cone + at]];
    for (int which = 0; which < node.count && (at || node.op != code_sum); ++which) {
      if (const int k = child(s.m, node, which); k < s.m.variables && s.symbol_of[k] < 0) return true;
    }
  }
  return false;
}

// Undoes the exchanges from the last to the first, with bounds on the symbols. Those are then the variables' own.
PA_WIDE_STAGE bool substitute_back(Shooter& s) {
  for (int j = 0; j < s.stride; ++j) s.bound_middle[j] = 0, s.bound_radius[j] = 1;
  for (int at = s.exchanges - 1; at >= 0; --at) {
    const Exchange& made = s.exchange[at];
    const int j = made.symbol;
    const Interval own = made.radius * around(s.bound_middle[j], s.bound_radius[j]) - point(made.form.middle);
    set_entry(s.bound_middle, j, 0), set_entry(s.bound_radius, j, 0);
    Simd middle = filled(0), radius = middle;
    for (int k = 0; k < made.length; k += kSimdWidth) {
      const Simd weight = simd_at(made.form.weight + k);
      middle += weight * simd_at(s.bound_middle + k), radius += sizes_of(weight) * simd_at(s.bound_radius + k);
    }
    const Interval others = around(sum_of(middle), add_up(sum_of(radius), error_of(2 * made.form.norm, made.length)));
    const Interval bound = common({-1, 1}, hull(rule::quotient(own - others, point(made.form.weight[j]))));
    if (is_empty(bound)) return false;
    const Ball ball = ball_of(bound);
    set_entry(s.bound_middle, j, ball.middle), set_entry(s.bound_radius, j, ball.radius);
    s.ev.spent += 100 + made.length;
  }
  for (int v = 0; v < s.m.variables; ++v) {
    const int j = s.symbol_of[v];
    if (j < 0) continue;
    const Interval bound = around(s.bound_middle[j], s.bound_radius[j]);
    if (!restrict_to(s.propagator, v, point(s.start[v].middle) + s.start[v].radius * bound)) return false;
  }
  return true;
}

// One sweep along the chain. Returns false if the box has no solution. It overwrites the relaxation,
// and the nodes are to be propagated afterwards.
PA_STAGE bool shoot(Shooter& s) {
  const Model& m = s.m;
  for (int v = 0; v < m.variables; ++v) {
    if (!(size(s.ev.range[v]) < kHugeFactor)) return true;
    s.uses[v] = 0, s.symbol_of[v] = -1;
  }
  for (int i = 0; i < m.equations; ++i) {
    for (int e = m.row[i].first_entry; e < m.row[i].first_entry + m.row[i].entry_count; ++e) {
      if (m.entry_column[e] < m.variables) ++s.uses[m.entry_column[e]];
    }
  }
  s.symbols = s.live_count = s.exchanges = 0;
  for (int place = 0; place < m.equations; ++place) {
    const int i = m.band_row[place], left = m.equations - 1 - place;
    for (int turn = bends_ahead(s, i) ? 0 : 1; turn < 2; ++turn) {
      if (!relax_afresh(s, i) || !use_equation(s, i) || !narrow_live(s, 2 * left + 1 - turn)) return false;
    }
    retire(s, i);
  }
  return substitute_back(s);
}

}  // namespace search
}  // namespace pa

#endif
