// Proves an isolated root of a square system, or finds a point that rounding cannot tell from a solution.
#ifndef PA_SEARCH_PROVE_ROOT_H
#define PA_SEARCH_PROVE_ROOT_H

#ifndef PA_SEARCH_PROVE_EXISTENCE_H
#include "existence.h"
#endif
#ifndef PA_SEARCH_PROVE_NEWTON_H
#include "newton.h"
#endif

namespace pa {
namespace search {

// The first box of a proof is this much wider than the given one, so that a root on a side is strictly inside.
constexpr double kRoomAroundRoot = 0.1;
// A region this many times as wide as the root's box shows that a root which is found again is the same one.
constexpr double kRoomyRegion = 100;
// A near solution may be off by this share of the box, or by this many floats.
constexpr double kNearShare = 1e-9, kNearFloats = 16;
// Newton's method starts within a small box, so if it stalls a few times there is nothing to find.
constexpr int kNearPatience = 3;

struct RootProver {
  PA_FUNCTION RootProver(Prover& used, Arena& arena) : m(used.m), ev(used.ev), prover(used) {
    arena.take(m.variables, solution, region, start);
  }

  const Model& m;
  Evaluator& ev;
  Prover& prover;
  // The results: the equations have exactly one solution in `region`, and it lies in `solution`.
  Interval *solution, *region;
  Interval* start;  // a point as a box
};

// Proves that one solution lies in or beside the box, and that the box holds no other.
PA_STAGE bool prove_root(RootProver& s, const Interval* box) {
  const int n = s.m.variables;
  if (s.m.equations != n) return false;
  for (int v = 0; v < n; ++v) s.prover.pinned[v] = false, s.ev.range[v] = inflated(box[v], kRoomAroundRoot);
  if (!find_invariant(s.prover, box, kRootInflations)) return false;
  tighten(s.prover, s.solution);
  for (int attempt = 0; attempt < 2; ++attempt) {
    for (int v = 0; v < n; ++v) s.ev.range[v] = s.region[v] = inflated(s.solution[v], attempt ? 0 : kRoomyRegion);
    if (at_most_one(s.prover)) return true;
  }
  return false;
}

PA_FUNCTION bool prove_root_at(RootProver& s, const double* at) {
  for (int v = 0; v < s.m.variables; ++v) s.start[v] = point(at[v]);
  return prove_root(s, s.start);
}

// Whether rounding hides whether the rows hold at the point `at`.
PA_FUNCTION bool is_near_solution(Newton& s) {
  for (int v = 0; v < s.m.variables; ++v) {
    s.ev.range[v] = around(s.at[v], kNearShare * s.scale[v] + kNearFloats * kUlp * ::fabs(s.at[v]));
  }
  evaluate(s.ev, s.m.own_nodes);
  for (int i = 0; i < s.m.own_rows; ++i) {
    if (is_empty(common(s.m.row[i].outer, s.ev.range[s.m.row[i].node]))) return false;
  }
  return true;
}

// Looks for such a point in a box, and leaves it in `at`. It tries 0 first: Newton's method is slow to reach a multiple
// root, and many of those are there.
PA_STAGE bool finds_near_solution(Newton& s, const Interval* box) {
  for (int v = 0; v < s.m.variables; ++v) {
    s.limits[v] = box[v], s.scale[v] = least(width(box[v]), kHugeFactor) + kFloor;
    s.at[v] = rule::holds_zero(box[v]) ? 0 : center(box[v]);
  }
  if (is_near_solution(s)) return true;
  for (int v = 0; v < s.m.variables; ++v) s.at[v] = center(box[v]);
  converge(s, 0, kNearPatience);
  return is_near_solution(s);
}

}  // namespace search
}  // namespace pa

#endif
