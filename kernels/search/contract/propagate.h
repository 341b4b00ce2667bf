// Propagation: each node narrows itself from its children, and its children from itself, until little changes.
// Only nodes beside a change are revisited, so a trial on one variable of a long chain costs little.
#ifndef PA_SEARCH_PROPAGATE_H
#define PA_SEARCH_PROPAGATE_H

#ifndef PA_SEARCH_EVALUATE_H
#include "../core/evaluate.h"
#endif

namespace pa {
namespace search {

constexpr double kPiBelow = 3.141592653589793;

PA_FUNCTION int lowest_bit(Word word) {
#if defined(__CUDACC__) || defined(__CUDACC_RTC__)
  return __ffsll(word) - 1;
#else
  return __builtin_ctzll(word);
#endif
}

PA_FUNCTION int highest_bit(Word word) {
#if defined(__CUDACC__) || defined(__CUDACC_RTC__)
  return 63 - __clzll(word);
#else
  return 63 - __builtin_clzll(word);
#endif
}

PA_FUNCTION void schedule(Work& w, Word* agenda, int node) {
  const int word = node >> 6;
  agenda[word] |= Word{1} << (node & 63);
  w.first_word = word < w.first_word ? word : w.first_word;
  w.last_word = word > w.last_word ? word : w.last_word;
}

// Whether a change is worth passing on: it takes a share of the width, or moves an end near 0 by a large factor.
PA_FUNCTION bool is_notable(Interval old, Interval now, double share) {
  const double removed = (now.lo > old.lo ? now.lo - old.lo : 0) + (now.hi < old.hi ? old.hi - now.hi : 0);
  if (removed > share * width(old) || (old.lo >= 0 && now.lo > 4 * old.lo + 1e-200)) return true;
  if (old.hi <= 0 && now.hi < 4 * old.hi - 1e-200) return true;
  return !is_finite(width(old)) && removed >= least(::fabs(old.lo), ::fabs(old.hi)) && removed > 0;
}

// Cuts a node's range down to `to`. Returns false if nothing is left. A trial keeps the old range, to undo it.
PA_FUNCTION bool restrict_to(Work& w, int k, Interval to, bool from_above = true) {
  const Interval old = w.range[k], now = common(old, to);
  if (now.lo == old.lo && now.hi == old.hi) return true;
  if (is_empty(now)) return false;
  if (w.trial && w.saved_at[k] != w.trial) {
    w.saved_at[k] = w.trial;
    w.trail[w.trail_length++] = {old, k};
  }
  w.range[k] = now;
  if (!is_notable(old, now, 0.15)) return true;
  const Node& node = w.m.node[k];
  for (int at = 0; at < node.parent_count; ++at) schedule(w, w.rising, w.m.parent[node.first_parent + at]);
  if (from_above && node.strict && node.count) schedule(w, w.falling, k);
  return true;
}

PA_FUNCTION bool restrict_to(Work& w, int k, const Value& to) { return restrict_to(w, k, common(w.range[k], to)); }

// A term is cut only if it is wider than the room that the sum leaves. The others then add up to the sum less that
// term, except where that would cancel most of the digits.
PA_FUNCTION bool narrow_terms(Work& w, const Node& node, Interval f) {
  const Interval total = partial_sum(w, node, -1);
  const double room = least(f.hi - total.lo, total.hi - f.lo);
  int unbounded = 0;
  for (int edge = node.first; edge < node.first + node.count; ++edge) {
    const double factor = w.m.coefficient[edge];
    const Interval x = w.range[w.m.child[edge]];
    if (factor == 0 || ::fabs(factor) * width(x) < room) continue;
    const double p = factor * x.lo, q = factor * x.hi, low = least(p, q), high = greatest(p, q);
    Interval others = {add_down(total.lo, -low), add_up(total.hi, -high)};
    const bool cancels = !(::fabs(others.lo) >= 1e-6 * ::fabs(low)) || !(::fabs(others.hi) >= 1e-6 * ::fabs(high));
    if (node.count <= 2 || ((cancels || !is_finite(high - low)) && ++unbounded <= 4)) {
      others = partial_sum(w, node, edge);
    } else if (!is_finite(high - low)) {
      continue;
    }
    const Interval term = f - others;
    const double first = (factor > 0 ? term.lo : term.hi) / factor, last = (factor > 0 ? term.hi : term.lo) / factor;
    const double doubt = 2 * node.slack + 2 * kUlp;
    if (!restrict_to(w, w.m.child[edge], Interval{below(first, doubt, kUnderflow), -below(-last, doubt, kUnderflow)})) {
      return false;
    }
  }
  return true;
}

// The least x from `from` on that lies in some (k + phase) pi + part. If `alternates`, the part of an odd k is
// mirrored within its half turn.
PA_FUNCTION double next_turn(double from, double phase, Interval part, bool alternates) {
  if (!(::fabs(from) < 1e12)) return from;
  const double first = ::floor(from / kPiBelow - phase - 0.51);
  for (double k = first; k < first + 4; ++k) {
    const bool mirrored = alternates && !rule::is_even(k);
    const Interval piece = (k + mirrored + phase) * Interval{kPiBelow, kPiAbove} + (mirrored ? -part : part);
    if (piece.hi >= from) return greatest(from, piece.lo);
  }
  return from;
}

// sin x is cos(x - pi/2), and sin(-x) is cos(x + pi/2).
PA_CALLED Interval angles_with(int op, Interval x, Interval f) {
  if (op == code_tan) {
    const Interval part = hull(rule::atan(f));
    return {next_turn(x.lo, 0, part, false), -next_turn(-x.hi, 0, -part, false)};
  }
  const Interval part = hull(rule::acos(f));
  const double phase = op == code_sin ? 0.5 : 0;
  return {next_turn(x.lo, phase, part, true), -next_turn(-x.hi, -phase, part, true)};
}

// The smaller of two numbers is in f: both are at least f.lo, and if one is above f.hi the other is in f.
PA_FUNCTION Interval lesser_with(Interval other, Interval f) { return {f.lo, other.lo > f.hi ? f.hi : infinity()}; }

PA_FUNCTION bool narrow_children(Work& w, const Node& node, Interval f) {
  if (node.op == code_sum) return narrow_terms(w, node, f);
  const int i = child(w, node, 0), j = child(w, node, 1);
  const Interval &a = w.range[i], &b = w.range[j];
  switch (node.op) {
    case code_multiply:
      return restrict_to(w, i, rule::cofactor(f, b)) && restrict_to(w, j, rule::cofactor(f, a));
    case code_divide:
      return restrict_to(w, i, f * b) && restrict_to(w, j, rule::cofactor(a, f));
    case code_reciprocal:
      return restrict_to(w, i, rule::divide({1, 1}, f));
    case code_saturation:
      return restrict_to(w, i, op::multiply(whole(-b), saturation(f, point(-1))));
    case code_square:
      return restrict_to(w, i, rule::mirror(hull(rule::sqrt(f))));
    case code_whole_power:
      return restrict_to(w, i, apply(code_whole_root, whole(f), whole(b), whole(b)));
    case code_cubic:
      return restrict_to(w, i, cubic_of(w, node).preimage(a, f));
    case code_exp:
      if (!kNeeded<code_exp>) break;
      return restrict_to(w, i, rule::log(f));
    case code_sin:
    case code_cos:
    case code_tan:
      if (!kNeeded<code_sin> && !kNeeded<code_cos> && !kNeeded<code_tan>) break;
      return restrict_to(w, i, angles_with(node.op, a, f));
    case code_min:
      return restrict_to(w, i, lesser_with(b, f)) && restrict_to(w, j, lesser_with(a, f));
    case code_max:
      return restrict_to(w, i, -lesser_with(-b, -f)) && restrict_to(w, j, -lesser_with(-a, -f));
    case code_floor:
      return restrict_to(w, i, Interval{::ceil(f.lo), add_up(::floor(f.hi), 1)});
    case code_ceil:
      return restrict_to(w, i, Interval{add_down(::ceil(f.lo), -1), ::floor(f.hi)});
    case code_sign:
      return restrict_to(w, i, Interval{f.lo > -1 ? 0 : -infinity(), f.hi < 1 ? 0 : infinity()});
    case code_hypot:
      return restrict_to(w, i, Interval{-f.hi, f.hi}) && restrict_to(w, j, Interval{-f.hi, f.hi});
    case code_power:
      if (!kNeeded<code_power>) break;
      // With no whole exponent in reach, the base is not negative.
      if (::ceil(b.lo) <= b.hi) return true;
      return restrict_to(w, i, rule::power_corners({greatest(f.lo, 0), f.hi}, hull(rule::quotient({1, 1}, b))));
  }
  return restrict_to(w, i, cook(w, node, kInverse, a, b, f)) &&
         (node.count < 2 || restrict_to(w, j, cook(w, node, kInverse + 1, a, b, f)));
}

PA_FUNCTION bool sweep(Work& w) {
  for (int word = w.first_word; word <= w.last_word; ++word) {
    while (w.rising[word]) {
      const int k = 64 * word + lowest_bit(w.rising[word]);
      w.rising[word] &= w.rising[word] - 1;
      const Node& node = w.m.node[k];
      // Only `evaluate` knows whether the bound of a `bounded` holds.
      const Value result = node.op == code_bounded ? whole(w.range[child(w, node, 0)]) : image(w, node);
      w.spent += 8 + cost(node);
      // A node can narrow its children only if it is narrower than they make it.
      if (result.flags || !inside(hull(result), w.range[k])) schedule(w, w.falling, k);
      if (!restrict_to(w, k, common(w.range[k], result), false)) return false;
    }
  }
  for (int word = w.last_word; word >= w.first_word; --word) {
    while (w.falling[word]) {
      const int bit = highest_bit(w.falling[word]), k = 64 * word + bit;
      w.falling[word] ^= Word{1} << bit;
      w.spent += 16 + 3 * cost(w.m.node[k]);
      if (!narrow_children(w, w.m.node[k], w.range[k])) return false;
    }
  }
  while (w.first_word <= w.last_word && !w.rising[w.first_word]) ++w.first_word;
  while (w.first_word <= w.last_word && !w.rising[w.last_word]) --w.last_word;
  return true;
}

PA_FUNCTION void clear_agenda(Work& w) {
  for (int word = w.first_word; word <= w.last_word; ++word) w.rising[word] = w.falling[word] = 0;
  w.first_word = word_count(w.m.nodes), w.last_word = -1;
}

// Works off the agenda. Returns false if the box has no solution. A slow creep toward a limit is cut short,
// and so is a trial that runs far along a chain.
PA_STAGE bool propagate(Work& w) {
  const long long most = w.spent + (w.trial ? 2500LL * (w.m.nodes < 100 ? w.m.nodes : 100) : 8000LL * w.m.nodes);
  bool alive = true;
  while (alive && w.first_word <= w.last_word && w.spent < most) alive = sweep(w);
  clear_agenda(w);
  return alive;
}

// Evaluates the box, and propagates the rows' ranges. Every node then holds its values at the box's solutions.
PA_STAGE bool contract(Work& w) {
  clear_agenda(w);
  evaluate(w, w.m.nodes);
  for (int k = w.m.variables; w.irregular && k < w.m.nodes; ++k) {
    if (w.m.node[k].strict && w.exact[k].flags) schedule(w, w.falling, k);
  }
  for (int i = 0; i < w.m.rows; ++i) {
    const Row& row = w.m.row[i];
    const Interval old = w.range[row.node];
    if (!restrict_to(w, row.node, w.irregular ? common(row.outer, w.exact[row.node]) : row.outer)) return false;
    if (w.m.node[row.node].strict && w.m.node[row.node].count && !inside(old, row.outer))
      schedule(w, w.falling, row.node);
  }
  if (!propagate(w)) return false;
  for (int i = w.m.equations; i < w.m.own_rows; ++i) {
    if (on_open_end(w.m.row[i], w.range[w.m.row[i].node])) return false;
  }
  return true;
}

}  // namespace search
}  // namespace pa

#endif
