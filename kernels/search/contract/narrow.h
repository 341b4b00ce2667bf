// The narrowing loop. It applies each contractor in turn, cheapest first, for as long as they pay.
#ifndef PA_SEARCH_CONTRACT_NARROW_H
#define PA_SEARCH_CONTRACT_NARROW_H

#ifndef PA_SEARCH_CONTRACT_MONOTONE_H
#include "monotone.h"
#endif
#ifndef PA_SEARCH_CONTRACT_SHAVE_H
#include "shave.h"
#endif
#ifndef PA_SEARCH_CONTRACT_SHOOT_H
#include "shoot.h"
#endif
#ifndef PA_SEARCH_CONTRACT_SIMPLEX_H
#include "simplex.h"
#endif

namespace pa {
namespace search {

// A side that is narrower than this gains nothing that matters by shrinking toward 0, which it could do for ever.
constexpr double kNegligibleWidth = 1e-60;
// Shaving costs many propagations, and has paid only if some side loses as much as a cut would take from it.
constexpr double kGainThatPaysForShaving = 0.5;

// How hard a task narrows. A gain is the share of its width that some side has lost in this pass.
struct Effort {
  double gain_that_skips_simplex, gain_that_repeats;
  int most_passes;
  int fewest_variables_to_shave;
  int shaving_patience;  // how many variables in a row may gain little
};

// For boxes that mostly hold solutions, and must be cut anyway. A box is narrowed again only for a large gain, and only
// a long model is shaved. Linear programs are seldom skipped, since they are what makes a box around a curve thin.
PA_FUNCTION Effort light_effort() {
  return {/*gain_that_skips_simplex=*/0.9, /*gain_that_repeats=*/0.5, /*most_passes=*/30,
          /*fewest_variables_to_shave=*/16, /*shaving_patience=*/1};
}

// For boxes that mostly hold none. Each one that is emptied saves a tree of cuts, so every contractor is used freely.
PA_FUNCTION Effort full_effort() {
  return {/*gain_that_skips_simplex=*/0.4, /*gain_that_repeats=*/0.3, /*most_passes=*/60,
          /*fewest_variables_to_shave=*/0, /*shaving_patience=*/3};
}

// What a task makes of the box after a step of Newton's method.
enum Verdict {
  kGoOn,
  kFinishCheaply,  // it will try a proof, so the box needs no shaving
  kStopNow,        // it will use the relaxation and the tableau as they are
};

enum Narrowed { kNoSolution, kStalled, kReadyForProof };

struct Narrower {
  PA_FUNCTION Narrower(const GaussSeidel& rows, Bisector& bisector, Newton& newton, Prover& prover, Arena& arena)
      : m(prover.m),
        ev(prover.ev),
        propagator(rows.propagator),
        gauss_seidel(rows),
        simplex(rows, arena),
        shaver(propagator, bisector, arena),
        shooter(propagator, rows.relaxation, arena),
        monotone(newton, prover, arena) {
    arena.take(m.variables, before);
  }

  const Model& m;
  Evaluator& ev;
  Propagator& propagator;
  const GaussSeidel gauss_seidel;
  Simplex simplex;
  Shaver shaver;
  Shooter shooter;
  Monotone monotone;
  Interval* before;  // the box at the start of this pass
};

PA_FUNCTION bool has_shrunk(const Narrower& s, double gain) {
  for (int v = 0; v < s.m.variables; ++v) {
    const Interval old = s.before[v];
    const bool has_room = width(old) > kResolution * least(size(old), kLargest) + kNegligibleWidth;
    if (has_room && is_notable(old, s.ev.range[v], gain)) return true;
  }
  return false;
}

// The first thing that is done to the evaluator's box. Returns false if it has no solution.
PA_STAGE bool begin_narrowing(Narrower& s) {
  if (!evaluate_and_propagate(s.propagator)) return false;
  return !s.m.band_entries || (collapse_if_regular(s.monotone) && evaluate_and_propagate(s.propagator));
}

// Follows `begin_narrowing`, and calls judge() for a Verdict in each pass. It leaves the last pass's relaxation.
//
// On a chain, shooting takes the place of linear programs and shaving. They add little to it, and the work of the
// programs grows with the fourth power of the length.
template <class Judge>
PA_STAGE Narrowed narrow(Narrower& s, const Effort effort, Judge judge) {
  const bool shoots = is_chain(s.m);
  const auto propagates = [&] {
    return s.ev.irregular ? evaluate_and_propagate(s.propagator) : propagate(s.propagator);
  };
  for (int pass = 0;; ++pass) {
    copy(s.m, s.ev.range, s.before);
    if (shoots && !(shoot(s.shooter) && propagates())) return kNoSolution;
    if (!eliminate_and_narrow(s.gauss_seidel)) return kNoSolution;
    const Verdict verdict = judge();
    if (verdict == kStopNow) return kReadyForProof;
    if (!shoots && !has_shrunk(s, effort.gain_that_skips_simplex) && !optimize_all(s.simplex)) return kNoSolution;
    if (!propagates()) return kNoSolution;
    const bool is_last = pass >= effort.most_passes;
    if (!is_last && has_shrunk(s, effort.gain_that_repeats)) continue;
    if (verdict == kFinishCheaply) return kReadyForProof;
    if (is_last || shoots || s.m.variables < effort.fewest_variables_to_shave || !s.shaver.backoff.is_due())
      return kStalled;
    const bool alive = shave_all(s.shaver, effort.shaving_patience);
    const bool paid = !alive || has_shrunk(s, kGainThatPaysForShaving);
    s.shaver.backoff.note(paid);
    if (!alive || !paid) return alive ? kStalled : kNoSolution;
  }
}

}  // namespace search
}  // namespace pa

#endif
