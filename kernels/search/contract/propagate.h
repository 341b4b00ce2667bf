// Forward and backward propagation (HC4): each node narrows itself from its children, and its children from itself.
// Only nodes beside a change are revisited, so a trial on one variable of a long chain costs little.
#ifndef PA_SEARCH_CONTRACT_PROPAGATE_H
#define PA_SEARCH_CONTRACT_PROPAGATE_H

#ifndef PA_SEARCH_CORE_EVALUATE_H
#include "../core/evaluate.h"
#endif

namespace pa {
namespace search {

// A node wakes its neighbours if it loses this share of its width. Smaller gains die out, and mostly cost passes.
constexpr double kGainThatPropagates = 0.15;
// An end near 0 that grows by this factor counts too, since a quotient or a logarithm of it gains much. It must grow
// past kNotableSize, or a creep through the smallest floats would count.
constexpr double kNotableFactor = 4, kNotableSize = 1e-200;
// If a sum less one term is below this share of the term, six digits have cancelled, and the others are added afresh.
constexpr double kCancellation = 1e-6;
// That is done for only so many terms, so that a long sum takes linear time.
constexpr int kMostResummedTerms = 4;
// Beyond this, the rounding of an angle's count of half turns is no longer well within the margin of kPastHalfATurn.
constexpr double kLargestInvertedAngle = 1e12, kPastHalfATurn = 0.51;
// The work for each node at which propagation stops, which allows about a hundred sweeps. A trial of shaving gets a
// third of that, and no more on a long chain than on a model of kMostTrialNodes.
constexpr long long kPropagationWorkANode = 8000, kTrialWorkANode = 2500;
constexpr int kMostTrialNodes = 100;

PA_FUNCTION int word_count(int bits) { return (bits + 63) / 64; }

struct Propagator {
  PA_FUNCTION Propagator(Evaluator& evaluator, Arena& arena)
      : m(evaluator.m), ev(evaluator), first_word(word_count(m.nodes)) {
    arena.take_zeroed(word_count(m.nodes), forward);
    arena.take_zeroed(word_count(m.nodes), backward);
    arena.take_zeroed(m.nodes, saved_at);
    arena.take(m.nodes, trail);
  }

  struct Saved {
    Interval range;
    int node;
  };

  const Model& m;
  Evaluator& ev;

  // The queues have a bit for each node that is to narrow itself, or its children. Only these words have any.
  Word *forward, *backward;
  int first_word, last_word = -1;

  // A trial is a propagation that will be undone. The trail has the old range of each node that it has changed.
  Saved* trail;
  int* saved_at;  // for each node: the last trial that saved it
  int trail_length = 0;
  int trial = 0, trials = 0;  // the number of the present one or 0, and of the latest
};

PA_FUNCTION void schedule(Propagator& s, Word* queue, int node) {
  const int word = node >> 6;
  queue[word] |= Word{1} << (node & 63);
  s.first_word = word < s.first_word ? word : s.first_word;
  s.last_word = word > s.last_word ? word : s.last_word;
}

// Whether a change is worth passing on: it takes a share of the width, or moves an end near 0 by a large factor.
PA_FUNCTION bool is_notable(Interval old, Interval now, double share) {
  const double removed = (now.lo > old.lo ? now.lo - old.lo : 0) + (now.hi < old.hi ? old.hi - now.hi : 0);
  if (removed > share * width(old) || (old.lo >= 0 && now.lo > kNotableFactor * old.lo + kNotableSize)) return true;
  if (old.hi <= 0 && now.hi < kNotableFactor * old.hi - kNotableSize) return true;
  return !is_finite(width(old)) && removed >= least(::fabs(old.lo), ::fabs(old.hi)) && removed > 0;
}

// Cuts a node's range down to `to`. Returns false if nothing is left. A trial keeps the old range, to undo it.
PA_FUNCTION bool restrict_to(Propagator& s, int k, Interval to, bool from_above = true) {
  const Interval old = s.ev.range[k], now = common(old, to);
  if (now.lo == old.lo && now.hi == old.hi) return true;
  if (is_empty(now)) return false;
  if (s.trial && s.saved_at[k] != s.trial) {
    s.saved_at[k] = s.trial;
    s.trail[s.trail_length++] = {old, k};
  }
  s.ev.range[k] = now;
  if (!is_notable(old, now, kGainThatPropagates)) return true;
  const Node& node = s.m.node[k];
  for (int at = 0; at < node.parent_count; ++at) schedule(s, s.forward, s.m.parent[node.first_parent + at]);
  if (from_above && node.strict && node.count) schedule(s, s.backward, k);
  return true;
}

PA_FUNCTION bool restrict_to(Propagator& s, int k, const Value& to) {
  return restrict_to(s, k, common(s.ev.range[k], to));
}

// A term is cut only if it is wider than the room that the sum leaves. The others then add up to the sum less that
// term, except where that would cancel most of the digits.
PA_FUNCTION bool narrow_terms(Propagator& s, const Node& node, Interval f) {
  const Interval total = partial_sum(s.ev, node, -1);
  const double room = least(f.hi - total.lo, total.hi - f.lo);
  int resummed = 0;
  for (int edge = node.first; edge < node.first + node.count; ++edge) {
    const double factor = s.m.coefficient[edge];
    const Interval x = s.ev.range[s.m.child[edge]];
    if (factor == 0 || ::fabs(factor) * width(x) < room) continue;
    const double p = factor * x.lo, q = factor * x.hi, low = least(p, q), high = greatest(p, q);
    Interval others = {add_down(total.lo, -low), add_up(total.hi, -high)};
    const bool cancels =
        !(::fabs(others.lo) >= kCancellation * ::fabs(low)) || !(::fabs(others.hi) >= kCancellation * ::fabs(high));
    if (node.count <= 2 || ((cancels || !is_finite(high - low)) && ++resummed <= kMostResummedTerms)) {
      others = partial_sum(s.ev, node, edge);
    } else if (!is_finite(high - low)) {
      continue;
    }
    const Interval term = f - others;
    const double first = (factor > 0 ? term.lo : term.hi) / factor, last = (factor > 0 ? term.hi : term.lo) / factor;
    const double error = 2 * node.slack + 2 * kUlp;
    if (!restrict_to(s, s.m.child[edge], Interval{below(first, error, kUnderflow), -below(-last, error, kUnderflow)})) {
      return false;
    }
  }
  return true;
}

// The least x from `from` on that lies in some (k + phase) pi + part. If `alternates`, the part of an odd k is
// mirrored within its half turn.
PA_FUNCTION double next_turn(double from, double phase, Interval part, bool alternates) {
  if (!(::fabs(from) < kLargestInvertedAngle)) return from;
  const double first = ::floor(from / kPiBelow - phase - kPastHalfATurn);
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

PA_FUNCTION bool narrow_children(Propagator& s, const Node& node, Interval f) {
  if (node.op == code_sum) return narrow_terms(s, node, f);
  const int i = child(s.m, node, 0), j = child(s.m, node, 1);
  const Interval &a = s.ev.range[i], &b = s.ev.range[j];
  switch (node.op) {
    case code_multiply:
      return restrict_to(s, i, rule::cofactor(f, b)) && restrict_to(s, j, rule::cofactor(f, a));
    case code_divide:
      return restrict_to(s, i, f * b) && restrict_to(s, j, rule::cofactor(a, f));
    case code_reciprocal:
      return restrict_to(s, i, rule::divide({1, 1}, f));
    case code_saturation:
      return restrict_to(s, i, op::multiply(whole(-b), saturation(f, point(-1))));
    case code_square:
      return restrict_to(s, i, rule::mirror(hull(rule::sqrt(f))));
    case code_whole_power:
      return restrict_to(s, i, apply(code_whole_root, whole(f), whole(b), whole(b)));
    case code_cubic:
      return restrict_to(s, i, cubic_of(s.m, node).preimage(a, f));
    case code_exp:
      return restrict_to(s, i, rule::log(f));
    case code_sin:
    case code_cos:
    case code_tan:
      return restrict_to(s, i, angles_with(node.op, a, f));
    case code_min:
      return restrict_to(s, i, lesser_with(b, f)) && restrict_to(s, j, lesser_with(a, f));
    case code_max:
      return restrict_to(s, i, -lesser_with(-b, -f)) && restrict_to(s, j, -lesser_with(-a, -f));
    case code_floor:
      return restrict_to(s, i, Interval{::ceil(f.lo), add_up(::floor(f.hi), 1)});
    case code_ceil:
      return restrict_to(s, i, Interval{add_down(::ceil(f.lo), -1), ::floor(f.hi)});
    case code_sign:
      return restrict_to(s, i, Interval{f.lo > -1 ? 0 : -infinity(), f.hi < 1 ? 0 : infinity()});
    case code_hypot:
      return restrict_to(s, i, Interval{-f.hi, f.hi}) && restrict_to(s, j, Interval{-f.hi, f.hi});
    case code_power:
      // With no whole exponent in reach, the base is not negative.
      if (::ceil(b.lo) <= b.hi) return true;
      return restrict_to(s, i, rule::power_corners({greatest(f.lo, 0), f.hi}, hull(rule::quotient({1, 1}, b))));
  }
  return restrict_to(s, i, apply_recipe(s.ev, node, kInverse, a, b, f)) &&
         (node.count < 2 || restrict_to(s, j, apply_recipe(s.ev, node, kInverse + 1, a, b, f)));
}

PA_FUNCTION bool sweep(Propagator& s) {
  for (int word = s.first_word; word <= s.last_word; ++word) {
    while (s.forward[word]) {
      const int k = 64 * word + lowest_bit(s.forward[word]);
      s.forward[word] &= s.forward[word] - 1;
      const Node& node = s.m.node[k];
      // Only `evaluate` knows whether the bound of a `bounded` holds.
      const Value result = node.op == code_bounded ? whole(s.ev.range[child(s.m, node, 0)]) : image(s.ev, node);
      s.ev.spent += 8 + cost(node);
      // A node can narrow its children only if it is narrower than they make it.
      if (result.flags || !inside(hull(result), s.ev.range[k])) schedule(s, s.backward, k);
      if (!restrict_to(s, k, common(s.ev.range[k], result), false)) return false;
    }
  }
  for (int word = s.last_word; word >= s.first_word; --word) {
    while (s.backward[word]) {
      const int bit = highest_bit(s.backward[word]), k = 64 * word + bit;
      s.backward[word] ^= Word{1} << bit;
      s.ev.spent += 16 + 3 * cost(s.m.node[k]);
      if (!narrow_children(s, s.m.node[k], s.ev.range[k])) return false;
    }
  }
  while (s.first_word <= s.last_word && !s.forward[s.first_word]) ++s.first_word;
  while (s.first_word <= s.last_word && !s.forward[s.last_word]) --s.last_word;
  return true;
}

PA_FUNCTION void clear_queues(Propagator& s) {
  for (int word = s.first_word; word <= s.last_word; ++word) s.forward[word] = s.backward[word] = 0;
  s.first_word = word_count(s.m.nodes), s.last_word = -1;
}

// Works off the queues. Returns false if the box has no solution. A slow creep toward a limit is cut short,
// and so is a trial that runs far along a chain.
PA_STAGE bool propagate(Propagator& s) {
  const long long most =
      s.ev.spent + (s.trial ? kTrialWorkANode * (s.m.nodes < kMostTrialNodes ? s.m.nodes : kMostTrialNodes)
                            : kPropagationWorkANode * s.m.nodes);
  bool alive = true;
  while (alive && s.first_word <= s.last_word && s.ev.spent < most) alive = sweep(s);
  clear_queues(s);
  return alive;
}

// Evaluates the box, and propagates the rows' ranges. Every node then holds its values at the box's solutions.
PA_STAGE bool evaluate_and_propagate(Propagator& s) {
  clear_queues(s);
  evaluate(s.ev, s.m.nodes);
  for (int k = s.m.variables; s.ev.irregular && k < s.m.nodes; ++k) {
    if (s.m.node[k].strict && s.ev.exact[k].flags) schedule(s, s.backward, k);
  }
  for (int i = 0; i < s.m.rows; ++i) {
    const Row& row = s.m.row[i];
    const Interval old = s.ev.range[row.node];
    if (!restrict_to(s, row.node, s.ev.irregular ? common(row.outer, s.ev.exact[row.node]) : row.outer)) return false;
    if (s.m.node[row.node].strict && s.m.node[row.node].count && !inside(old, row.outer))
      schedule(s, s.backward, row.node);
  }
  if (!propagate(s)) return false;
  for (int i = s.m.equations; i < s.m.own_rows; ++i) {
    if (on_open_end(s.m.row[i], s.ev.range[s.m.row[i].node])) return false;
  }
  return true;
}

PA_FUNCTION void begin_trial(Propagator& s) {
  if (s.trials == 0x7fffffff) {
    for (int k = 0; k < s.m.nodes; ++k) s.saved_at[k] = 0;
    s.trials = 0;
  }
  s.trial = ++s.trials;
}

// Calls changed(node) for each node that the trial has narrowed, and then gives that node its old range back.
template <class Changed>
PA_FUNCTION void undo_trial(Propagator& s, Changed changed) {
  for (int at = 0; at < s.trail_length; ++at) {
    changed(s.trail[at].node);
    s.ev.range[s.trail[at].node] = s.trail[at].range;
  }
  s.trial = s.trail_length = 0;
}

}  // namespace search
}  // namespace pa

#endif
