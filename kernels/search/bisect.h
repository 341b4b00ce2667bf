// The bisector: which variable of a box to cut. core/cut.h says where.
#ifndef PA_SEARCH_BISECT_H
#define PA_SEARCH_BISECT_H

#ifndef PA_SEARCH_CORE_CUT_H
#include "core/cut.h"
#endif
#ifndef PA_SEARCH_LINEAR_RELAXATION_H
#include "linear/relaxation.h"
#endif

namespace pa {
namespace search {

// Widths and coefficients are capped at this, so that a sum of their products is finite.
constexpr double kMostContribution = 1e140;
// A row that is linear still hands down this weight, so that a linear model has scores.
constexpr double kWeightOfAnyRow = 0.001;
// A term that makes all of a row's width by its curvature counts this many times as much as the row.
constexpr double kWeightOfCurvedTerm = 3;
// Added to each score, so that a variable that is wide enough is cut whatever its score.
constexpr double kLeastScore = 0.05;
// Shooting reaches about as far as the square roots of the equations' shares of curvature add up to this. For a
// boundary-value problem of second order, that sum does not depend on the mesh.
constexpr double kReachOfShooting = 0.5;
// The variables at that place score this much, since they must often get far narrower than those beyond them.
constexpr double kScoreAtReach = 30;

struct Bisector {
  PA_FUNCTION Bisector(const Relaxation& used, Arena& arena) : m(used.m), ev(used.ev), relaxation(used) {
    arena.take(m.variables, score);
    arena.take(m.own_nodes, share);
  }

  const Model& m;
  Evaluator& ev;
  const Relaxation& relaxation;
  double* score;  // for each variable: the result of `score_variables`
  double* share;  // for each node: the weight that the rows have handed it
};

// How much of a node's width a child accounts for, up to a factor that is the same for all its children.
PA_FUNCTION double contribution(const Evaluator& ev, const Node& node, int which) {
  const auto bounded = [](double x) { return least(x, kMostContribution); };
  const Interval x = ev.range[child(ev.m, node, which)];
  if (node.op == code_sum) return bounded(::fabs(ev.m.coefficient[node.first + which])) * bounded(width(x));
  if (node.op == code_multiply || node.op == code_divide) return bounded(width(x)) / (bounded(size(x)) + kFloor);
  if (node.op == code_cubic || node.op == code_bounded) return which == 0;
  if (node.op == code_where) return passed_on(ev, node) < 0 ? which == 0 : which == passed_on(ev, node);
  return width(x) > 0 && !is_fixed(ev.m, child(ev.m, node, which));
}

// Passes each node's share down to the variables, and sets their scores from that.
PA_STAGE void hand_down_shares(Bisector& s) {
  double* share = s.share;
  for (int k = s.m.own_nodes - 1; k >= s.m.variables; --k) {
    const Node& node = s.m.node[k];
    if (share[k] == 0) continue;
    double total = kFloor;
    for (int which = 0; which < node.count; ++which) total += contribution(s.ev, node, which);
    for (int which = 0; which < node.count; ++which)
      share[child(s.m, node, which)] += share[k] * (contribution(s.ev, node, which) / total);
    s.ev.spent += 10 * node.count;
  }
  double most = kFloor;
  for (int v = 0; v < s.m.variables; ++v) most = greatest(most, share[v]);
  for (int v = 0; v < s.m.variables; ++v) s.score[v] = share[v] / most;
}

// A cut in the middle of a wide chain narrows nothing else. It pays where shooting begins to lose its grip, since it
// then narrows all before that place and much after it. So the variables of that equation get the whole score.
PA_FUNCTION void score_along_chain(Bisector& s) {
  double total = 0;
  for (int place = 0; place < s.m.equations; ++place) {
    const int i = s.m.band_row[place];
    const RowWidth& widths = s.relaxation.widths[i];
    total += ::sqrt(widths.curved / (widths.curved + widths.linear + kFloor));
    if (total < kReachOfShooting) continue;
    const Row& row = s.m.row[i];
    for (int v = 0; v < s.m.variables; ++v) s.score[v] = 0;
    for (int e = row.first_entry; e < row.first_entry + row.entry_count; ++e) {
      if (s.m.entry_column[e] < s.m.variables) s.score[s.m.entry_column[e]] = kScoreAtReach;
    }
    return;
  }
}

// After `linearize`: scores each variable by how much of the relaxation's error cutting it could remove.
// Each row hands down a weight that grows with its curvature, and a curved term gets more for its own share of that.
// The scores go from 0 to 1, except on a chain.
PA_STAGE void score_variables(Bisector& s) {
  const RowWidth* const widths = s.relaxation.widths;
  double* share = s.share;
  for (int k = 0; k < s.m.own_nodes; ++k) share[k] = 0;
  for (int i = 0; i < s.m.own_rows; ++i) {
    const Row& row = s.m.row[i];
    const bool settled =
        i >= s.m.equations && (i < s.m.linear_rows ? inside(widths[i].range, row.outer) && is_defined(s.ev, row.node)
                                                   : certainly_holds(s.ev, row));
    if (settled) continue;
    const bool relaxed = i < s.m.linear_rows && s.relaxation.system.row[i].usable;
    const double mass = relaxed ? widths[i].curved + widths[i].linear + kFloor : 1;
    const double curved = relaxed ? widths[i].curved / mass : 1;
    share[row.node] += kWeightOfAnyRow + ::sqrt(curved);
    const Node& node = s.m.node[row.node];
    for (int which = 0; relaxed && node.op == code_sum && which < node.count; ++which) {
      const int k = child(s.m, node, which);
      // A term that has cancelled stays with the coefficient 0, and its remainder may be infinite.
      if (k >= s.m.variables && s.m.coefficient[node.first + which] != 0)
        share[k] +=
            kWeightOfCurvedTerm * ::fabs(s.m.coefficient[node.first + which]) * s.relaxation.remainder[k].radius / mass;
    }
  }
  hand_down_shares(s);
  if (is_chain(s.m)) score_along_chain(s);
}

// After `score_variables`: the variable to cut, or -1 if none can be. Each score is weighted by the task's own measure
// of the side, relative_width(v), to the power `weight_of_width`. So no variable is passed over for ever.
template <class RelativeWidth>
PA_FUNCTION int choose_variable(const Bisector& s, const Interval* box, double weight_of_width,
                                RelativeWidth relative_width) {
  double widest = kFloor, best = -1;
  for (int v = 0; v < s.m.variables; ++v) widest = greatest(widest, relative_width(v));
  int chosen = -1;
  for (int v = 0; v < s.m.variables; ++v) {
    const double share = relative_width(v) / widest;
    const double score = (s.score[v] + kLeastScore) * (weight_of_width == 1 ? share : ::pow(share, weight_of_width));
    if (can_cut(box[v]) && score > best) best = score, chosen = v;
  }
  return chosen;
}

// A measure of a side for `choose_variable`: its width over its size, which suits any range, even an unbounded one.
PA_FUNCTION double width_by_size(const Model& m, const Interval* box, int v) {
  return least(width(box[v]), kHuge) / (least(size(box[v]), kHuge) + unit_of(m, v) + kFloor);
}

// A positive side that spans ten decades counts as wide as the whole range, however small it is.
constexpr double kWidthOfADecade = 0.1;

// Another: its share of the variable's range.
PA_FUNCTION double width_by_range(const Model& m, const Interval* box, int v) {
  const double decades = box[v].lo > 0 ? ::log10(box[v].hi / box[v].lo) : 0;
  return greatest(least(width(box[v]), kHuge) / least(width(m.outer[v]), kHuge), least(kWidthOfADecade * decades, 1));
}

}  // namespace search
}  // namespace pa

#endif
