// Chooses the side to cut in each lane: the one that makes most of the curvature that keeps the box alive.
#ifndef PA_LANES_SCORE_H
#define PA_LANES_SCORE_H

#ifndef PA_LANES_PROJECT_H
#include "project.h"
#endif
#ifndef PA_LANES_STAGE_H
#include "stage.h"
#endif

namespace pa {
namespace lanes {

// A row counts by its multiplier in the sum that came nearest to ruling the box out, as a share of their mean, plus
// this. The multipliers alone would pass over a row that is too curved to be of use yet.
constexpr double kWeightOfAnyRow = 0.4;
// A row that is linear still hands down this share, so that a linear model has scores. One with no form hands down 1.
constexpr double kShareOfAnyRow = 0.001;
// Added to each score, of which the highest is 1, so that a side that is wide enough is cut whatever its score.
constexpr double kLeastScore = 0.05;

template <class V>
struct Scorer {
  PA_LANE Scorer(const Projector<V>& used, const Settings& given, Arena& arena)
      : m(used.m), relaxation(used.relaxation), projector(used), settings(given) {
    arena.take(m.own_nodes, weight, share);
  }

  const Model& m;
  const Relaxation<V>& relaxation;
  const Projector<V>& projector;
  const Settings& settings;
  V* weight;  // for each node: how much a unit of its error costs the rows
  V* share;   // and the cost of its own error and of those above it that it causes. A variable is left with its score

  PA_LANE V measure(int v) const {
    const Bounds<V> x = relaxation.range[v];
    if (!settings.weight_of_ratio) return x.width() / (x.size() + settings.unit[v]);
    const V units = x.width() * (1 / settings.unit[v]);
    if (settings.weight_of_ratio[v] == 0) return units;
    return greatest(V::where(x.lo > 0, least(log_at(x.hi / x.lo).lo * settings.weight_of_ratio[v], 1), 0), units);
  }

  PA_LANE_STAGE V choose(const V* multipliers) {
    for (int k = 0; k < m.own_nodes; ++k) weight[k] = share[k] = 0;
    V total = V::kTiny;
    for (int i = 0; i < m.linear_rows; ++i) total += abs(multipliers[i]);
    const V unit = m.linear_rows / total;
    for (int i = 0; i < m.linear_rows; ++i) {
      weight[m.row[i].node] +=
          projector.scale[i] * (least(abs(multipliers[i]) * unit, m.linear_rows) + kWeightOfAnyRow);
      share[m.row[i].node] += V::where(relaxation.row[i].is_usable(), kShareOfAnyRow, 1);
    }
    for (int k = m.own_nodes - 1; k >= m.variables; --k) {
      if (m.node[k].strict && m.node[k].count)
        hand_down(m.node[k], weight[k], share[k] + weight[k] * relaxation.radius[k]);
    }
    V most = V::kTiny, best = -1, chosen = 0;
    for (int v = 0; v < m.variables; ++v) most = greatest(share[v], most);
    const V scale = 1 / most;
    for (int v = 0; v < m.variables; ++v) {
      // In a picture every side has to become narrow for its own sake, so there the widths count in full.
      const V width = settings.weight_of_ratio ? measure(v) : sqrt(measure(v));
      const V score = share[v] = (least(share[v] * scale, 1) + kLeastScore) * width;
      chosen = V::where(score > best, v, chosen), best = greatest(score, best);
    }
    return chosen;
  }

 private:
  // The terms of a sum share its cost by their widths, and the arguments of anything else alike.
  PA_LANE void hand_down(const Node& node, V own_weight, V cost) {
    const auto* const edge = relaxation.program.edge + node.first;
    for (int at = 0; at < node.count; ++at) {
      weight[edge[at].child] += own_weight * abs(relaxation.slope[node.first + at]);
    }
    const int count = live_edges(node);
    if (node.op != search::code_sum) {
      for (int at = 0; at < count; ++at) share[edge[at].child] += count == 1 ? cost : 0.5 * cost;
      return;
    }
    const auto width = [&](int at) {
      return edge[at].size * least(relaxation.range[edge[at].child].width(), V::kHuge);
    };
    V total = V::kTiny;
    for (int at = 0; at < count; ++at) total += width(at);
    const V unit = cost / total;
    for (int at = 0; at < count; ++at) share[edge[at].child] += unit * width(at);
  }
};

}  // namespace lanes
}  // namespace pa

#endif
