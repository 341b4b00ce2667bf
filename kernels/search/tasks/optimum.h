// Branch and bound for the least value of the last variable, the objective. A record is a box.
//
// A box is dropped if it has no solution with an objective up to the cutoff, and is never cut along the objective.
// A found record is a box that holds a solution. Its last side runs from the cutoff that the task has used since, to
// a value of the objective at that solution. If that side is the whole line, the record is only a likely point.
#ifndef PA_SEARCH_TASKS_OPTIMUM_H
#define PA_SEARCH_TASKS_OPTIMUM_H

#ifndef PA_SEARCH_CONTRACT_ASYMPTOTIC_H
#include "../contract/asymptotic.h"
#endif
#ifndef PA_SEARCH_CONTRACT_DOMINANCE_H
#include "../contract/dominance.h"
#endif
#ifndef PA_SEARCH_CONTRACT_OUTER_H
#include "../contract/outer.h"
#endif
#ifndef PA_SEARCH_CONTRACT_WHOLE_H
#include "../contract/whole.h"
#endif
#ifndef PA_SEARCH_PROVE_FEASIBLE_H
#include "../prove/feasible.h"
#endif
#ifndef PA_SEARCH_TASK_H
#include "../task.h"
#endif

namespace pa {
namespace search {

class OptimumTask {
 public:
  struct Settings {
    double integers;      // how many of the first variables are whole
    double best, cutoff;  // the objective at the best solution so far, and the most that is still of interest
    double atol, rtol;    // a better solution lowers the cutoff to its objective, less the larger of these gaps
    double only_points;   // whether to look for a solution from the middle of each box, and then to drop the box
  };
  static constexpr bool kUsesPixels = false;
  static PA_FUNCTION int extra_length(const Settings&, const Canvas&) { return 0; }

  PA_FUNCTION OptimumTask(Stages& stages, const Settings& settings, const Canvas&, Arena& arena)
      : s_(stages),
        m_(stages.ev.m),
        settings_(settings),
        integers_(static_cast<int>(settings.integers)),
        objective_(m_.variables - 1),
        asymptotics_(stages.ev, arena),
        dominance_(stages.ev, arena),
        outer_(stages.propagator, stages.relaxation, arena),
        point_(stages.newton, stages.prover, {nullptr, 0}, arena) {
    arena.take(m_.variables, box_, seen_, vertex_, score_);
    arena.take(m_.own_nodes, price_);
  }

  template <class Sink>
  PA_FUNCTION void step(const Interval* record, Sink& sink) {
    if (settings_.only_points) {
      for (int v = 0; v < m_.variables; ++v) box_[v] = record[v], vertex_[v] = center(record[v]);
      return look_for_point(sink);
    }
    deadline_ = s_.ev.spent + kLongStep;
    if (fails_far_out(record)) return;
    copy(m_, record, s_.ev.range);
    if (!cut_off(s_.ev.range)) return;
    hold_dominated(dominance_, objective_);
    const bool alive = narrow_box();
    clear_queues(s_.propagator);
    if (!alive) return;
    copy(m_, s_.ev.range, box_);
    const int pair = open_complementarity(), v = variable_to_cut();
    if (v < 0 || point_backoff_.is_due()) look_for_point(sink);
    if (!cut_off(box_)) return;
    const auto push = [&] { sink.add(kOpenList, box_); };
    if (pair >= 0) return set_each_factor_to_zero(m_.node[pair], push);
    if (v < 0) return sink.add(kGivenUpList, box_);
    const double middle = divide_at(box_[v], kOffCenter), at = clamped(vertex_[v], box_[v]);
    if (v < integers_) {
      const double cut = is_fractional(v) ? at : middle;
      return bisect_whole(box_[v], cut, at < ::floor(cut) + 0.5, push);
    }
    const double cut = clamped(at, {divide_at(box_[v], kOffCenter - kLean), divide_at(box_[v], kOffCenter + kLean)});
    bisect(box_[v], strictly_inside(point(cut), box_[v]) ? cut : middle, at <= cut, push);
  }

 private:
  // Narrowing ends after so many passes or so much work, since only between steps can a search be stopped.
  static constexpr int kMostPasses = 20, kLongStep = 30'000'000;
  // A pass is repeated if it takes this share of some side.
  static constexpr double kGainThatRepeats = 0.6;
  // Each round of tangents leaves about a quarter of a convex term's error. With this many, a convex model needs no
  // cut.
  static constexpr int kRoundsOfTangents = 20;
  // Bounding the sides has paid if it halves the volume so often for the work of one program for the objective.
  // Emptying the box counts as this many halvings.
  static constexpr double kHalvingsAProgram = 1.5, kHalvingsOfEmptying = 5;
  // In a score, beside the errors that cost the bound most: the weights of all the errors, and of the bisector's score.
  static constexpr double kWeightOfErrors = 0.5, kWeightOfCurvature = 0.5;
  // A cut moves toward the vertex by up to this share of the side.
  static constexpr double kLean = 0.15;
  // A side that a vertex has come within this share of is not worth a program of its own.
  static constexpr double kGainThatPaysForBound = 0.1;
  // A vertex that is further than this from a whole number is cut off.
  static constexpr double kFractional = 1e-6;

  PA_FUNCTION bool cut_off(Interval* box) const {
    box[objective_].hi = least(box[objective_].hi, settings_.cutoff);
    return !is_empty(box[objective_]);
  }

  // Where intervals overflow, the leading terms may still show that the objective is above the cutoff.
  PA_FUNCTION bool fails_far_out(const Interval* box) {
    bool is_far = false;
    for (int v = 0; v < objective_; ++v) is_far |= size(box[v]) >= kFar;
    if (!is_far) return false;
    copy(m_, box, s_.ev.range);
    if (is_finite(settings_.cutoff)) s_.ev.range[objective_] = point(settings_.cutoff);
    return !evaluate_and_propagate(s_.propagator) || fails_asymptotically(asymptotics_);
  }

  PA_FUNCTION bool is_fractional(int v) const { return ::fabs(vertex_[v] - ::floor(vertex_[v] + 0.5)) > kFractional; }
  PA_FUNCTION bool settle() { return round_and_propagate(s_.propagator, integers_); }

  // Returns false if the box has no solution. It leaves a `vertex_` and a `score_` for each variable.
  PA_FUNCTION bool narrow_box() {
    if (!evaluate_and_propagate(s_.propagator) || !settle()) return false;
    for (int pass = 0;; ++pass) {
      copy(m_, s_.ev.range, s_.narrower.before);
      if (!linearize(s_.relaxation)) return false;
      score_variables(s_.bisector);
      for (int v = 0; v < m_.variables; ++v)
        score_[v] = s_.bisector.score[v], vertex_[v] = divide_at(s_.ev.range[v], 0.5);
      if (outer_.columns && !bound_by_programs()) return false;
      if (!settle()) return false;
      s_.narrower.before[objective_] = s_.ev.range[objective_];
      if (pass == kMostPasses || s_.ev.spent > deadline_ || !has_shrunk(s_.narrower, kGainThatRepeats)) return true;
    }
  }

  PA_FUNCTION double log_volume() const {
    double total = 0;
    for (int v = 0; v < objective_; ++v)
      total += ::log2(least(width(s_.ev.range[v]), kHuge) + kResolution * (1 + least(size(s_.ev.range[v]), kHuge)));
    return total;
  }

  // Bounds the objective, and then each side for as long as that pays.
  PA_FUNCTION bool bound_by_programs() {
    const long long start = s_.ev.spent;
    start_outer(outer_);
    if (!push_bound(outer_, objective_, 1, kRoundsOfTangents)) return false;
    for (int v = 0; v < m_.variables; ++v) {
      if (is_finite(outer_.value[v])) vertex_[v] = clamped(outer_.value[v], s_.ev.range[v]);
      seen_[v] = point(vertex_[v]);
    }
    score_by_errors();
    if (!sides_backoff_.is_due()) return true;
    const double before = log_volume(), first = static_cast<double>(s_.ev.spent - start);
    const bool alive = bound_sides();
    const double programs = static_cast<double>(s_.ev.spent - start) / first;
    sides_backoff_.note((alive ? before - log_volume() : kHalvingsOfEmptying) > kHalvingsAProgram * programs);
    return alive;
  }

  PA_FUNCTION bool bound_sides() {
    for (int turn = 0; turn < 2 * objective_ && s_.ev.spent < deadline_; ++turn) {
      const int v = turn % objective_;
      const Interval x = s_.ev.range[v];
      const double unseen = turn < objective_ ? seen_[v].lo - x.lo : x.hi - seen_[v].hi;
      if (!can_cut(x) || unseen < kGainThatPaysForBound * width(x)) continue;
      if (!push_bound(outer_, v, turn < objective_ ? 1 : -1, 0)) return false;
      for (int u = 0; u < objective_; ++u) seen_[u] = joined(seen_[u], point(outer_.value[u]));
    }
    return true;
  }

  // A node is to blame for the gap by how far the vertex is from its true value, times the multipliers of its cuts.
  PA_FUNCTION void score_by_errors() {
    double* const share = s_.bisector.share;
    for (int k = 0; k < m_.own_nodes; ++k) share[k] = price_[k] = 0, s_.newton.value[k] = outer_.value[k];
    for (int j = 0; j < outer_.columns; ++j)
      price_[outer_.active[j].node[0]] += ::fabs(outer_.multiplier[j] * outer_.active[j].weight[0]);
    double priced = kFloor, relative = kResolution;
    for (int k = m_.variables; k < m_.own_nodes; ++k) {
      const Node& node = m_.node[k];
      if (!is_outer_column(node) || !node.count) continue;
      const double length = least(width(s_.ev.range[k]), kHugeFactor);
      const double miss = ::fabs(value_at(s_.newton, node, s_.newton.slope + node.first) - outer_.value[k]);
      const double error = miss < length ? miss : length;
      priced += price_[k] = price_[k] < kHugeFactor ? price_[k] * error : 0;
      relative += share[k] = length > 0 ? error / length : 0;
      s_.ev.spent += cost(node);
    }
    for (int k = m_.variables; k < m_.own_nodes; ++k) {
      if (share[k] > 0) share[k] = price_[k] / priced + kWeightOfErrors * share[k] / relative;
    }
    hand_down_shares(s_.bisector);
    for (int v = 0; v < objective_; ++v) score_[v] = s_.bisector.score[v] + kWeightOfCurvature * score_[v];
  }

  PA_FUNCTION int variable_to_cut() {
    int chosen = -1;
    double best = 0;
    for (int v = 0; v < objective_; ++v) {
      if (!(v < integers_ ? can_cut_whole(box_[v]) : can_cut(box_[v]))) continue;
      const double fraction = v < integers_ ? ::fabs(vertex_[v] - ::floor(vertex_[v] + 0.5)) : 0;
      const double score = (score_[v] + kLeastScore + (fraction > kFractional) * (1 + fraction)) *
                           ::sqrt(::sqrt(width_by_size(m_, box_, v)));
      if (chosen < 0 || score > best) chosen = v, best = score;
    }
    return chosen;
  }

  // A product of two variables that must be 0, though neither is yet, or -1. Cutting would never get either to 0.
  PA_FUNCTION int open_complementarity() const {
    int chosen = -1;
    double worst = -1;
    for (int k = m_.variables; k < m_.own_nodes; ++k) {
      const Node& node = m_.node[k];
      if (node.op != code_multiply || !node.strict || size(s_.ev.range[k]) != 0) continue;
      const int i = child(m_, node, 0), j = child(m_, node, 1);
      if (i >= m_.variables || j >= m_.variables || size(box_[i]) == 0 || size(box_[j]) == 0) continue;
      if (::fabs(vertex_[i] * vertex_[j]) > worst) chosen = k, worst = ::fabs(vertex_[i] * vertex_[j]);
    }
    return chosen;
  }

  template <class Push>
  PA_FUNCTION void set_each_factor_to_zero(const Node& product, Push push) {
    for (int which = 0; which < 2; ++which) {
      Interval& side = box_[child(m_, product, which)];
      const Interval old = side;
      if (rule::holds_zero(old)) side = point(0), push(), side = old;
    }
  }

  template <class Sink>
  PA_FUNCTION void look_for_point(Sink& sink) {
    const Feasibility found = find_better_point(point_, s_.propagator, box_, vertex_, integers_, settings_.best);
    Interval* const solution = point_.solution;
    clear_queues(s_.propagator);
    point_backoff_.note(found == kProvenPoint);
    if (found == kNoBetterPoint) return;
    if (found == kProvenPoint) {
      const double best = settings_.best = solution[objective_].hi;
      settings_.cutoff = least(settings_.cutoff, best - greatest(settings_.atol, settings_.rtol * ::fabs(best)));
      solution[objective_].lo = settings_.cutoff;
    } else {
      for (int v = 0; v < objective_; ++v) solution[v] = point(s_.newton.at[v]);
      solution[objective_] = everything();
    }
    sink.add(kFoundList, solution);
  }

  Stages& s_;
  const Model& m_;
  Settings settings_;
  const int integers_, objective_;
  Asymptotics asymptotics_;
  Dominance dominance_;
  Outer outer_;
  PointProver point_;
  Backoff point_backoff_, sides_backoff_;
  long long deadline_ = 0;

  // For each variable.
  Interval* box_;   // as narrowing left it
  Interval* seen_;  // the hull of the vertices of this pass
  double* vertex_;  // where the relaxation has its least objective
  double* score_;

  double* price_;  // for each node: what its error costs the bound
};

}  // namespace search
}  // namespace pa

#endif
