// One pass of narrowing: propagation, the linear relaxation, and a bound on each variable from sums of its rows.
#ifndef PA_LANES_STAGES_NARROWING_H
#define PA_LANES_STAGES_NARROWING_H

#ifndef PA_LANES_SCORE_H
#include "../score.h"
#endif

namespace pa {
namespace lanes {

template <class V>
class Narrowing {
  using B = Bounds<V>;

 public:
  PA_LANE Narrowing(const Program<typename V::Real>& program, const Settings& settings, Arena& arena)
      : m_(program.m),
        propagator_(program, arena),
        relaxation_(propagator_, arena),
        projector_(relaxation_, arena),
        scorer_(projector_, settings, arena),
        gap_(projector_.new_combination(arena)),
        sum_(projector_.new_combination(arena)) {
    arena.take(m_.variables, widths_, z_);
    arena.take(kNarrowingAnswers, answer);
  }

  V* answer;
  PA_LANE B* box() const { return propagator_.range; }
  PA_LANE B* given() const { return nullptr; }
  PA_LANE V* scores() const { return scorer_.share; }

  PA_LANE_STAGE void run() {
    for (int v = 0; v < m_.variables; ++v) widths_[v] = box()[v].width();
    propagator_.evaluate(m_.nodes);
    Mask<V> alive = propagator_.narrow(m_.nodes, m_.rows);
    answer[kFate] = kNoSolution;
    if (!any(alive)) return;

    relaxation_.linearize();
    for (int i = 0; i < m_.linear_rows; ++i) {
      const B wanted = common(relaxation_.range_of(i), propagator_.range[m_.row[i].node]);
      alive &= !wanted.is_empty();
      projector_.set_row(i, wanted, Mask<V>::all(true));
    }
    projector_.scale_entries(), projector_.factorize(), projector_.combine_for_values(gap_);
    alive &= !((abs(gap_.value) > projector_.at_least(gap_.sizes)) & (abs(gap_.value) < V::kMost));
    if (!any(alive)) return;

    bound_variables();
    answer[kVariable] = scorer_.choose(gap_.multiplier);
    const Mask<V> blurred = is_blurred();
    V volume = 1;
    for (int v = 0; v < m_.variables; ++v) {
      B& x = box()[v];
      x = B::where(relaxation_.radius[v] > 0, common(x, projector_.unscaled(v, z_[v])), x);
      alive &= !(z_[v].is_empty() | x.is_empty());
      const Mask<V> has_room = widths_[v] > x.size() * (kFewFloats * V::kEpsilon) + 1 / V::kHuge;
      volume *= V::where(has_room, x.width() / widths_[v], 1);
    }
    const V fate = V::where(volume < kVolumeThatRepeats, kShrunk, V::where(blurred, kBlurred, kStalled));
    answer[kFate] = V::where(alive, fate, kNoSolution);
  }

 private:
  // A pass that keeps less than this share of the volume has done more than a cut would.
  static constexpr double kVolumeThatRepeats = 0.45;
  // A side of so few floats has shrunk as far as it usefully can.
  static constexpr double kFewFloats = 100;
  // How far a variable's sum leans toward the one for the values, in units of their sizes. The best bound on each side
  // is at about this lean, and it is flat from 0.5 to 1.
  static constexpr double kLean = 0.7;
  // A row's curvature is lost in rounding below this many times its blur. The row itself is blurred above this share.
  static constexpr double kLeastCurvature = 4, kMostBlur = 0.1;
  // A blurred row matters only if one of its sides has more floats than this, and so is not simply solved.
  static constexpr double kManyFloats = 3000;
  // The multipliers are of no use once the factorization has lost all but two digits.
  static constexpr double kMostCancellation = 0.01;

  // Each variable has three bounds: from its own sum, and from that plus and minus some of the sum for the values,
  // which favours one side. The two sums' own errors do not cancel as their slacks may, so those are added apart.
  PA_LANE_STAGE void bound_variables() {
    const Projector<V>& p = projector_;
    V gap_error = 0;
    for (int i = 0; i < p.rows; ++i) gap_error += abs(gap_.multiplier[i]);
    gap_error = gap_error * (2 * p.error()) + gap_.sizes * (4 * V::kEpsilon);
    const V unit = kLean / (gap_.sizes + 1 / V::kHuge);
    for (int v = 0; v < m_.variables; ++v) {
      const auto bound = [&](V own, V total, V sizes) {
        z_[v] = common(z_[v], p.solved(own, total, p.at_least(sizes) - abs(own)));
      };
      z_[v] = {-1, 1};
      p.combine_for(v, sum_);
      bound(gap_.factor[v], gap_.value, gap_.sizes);
      bound(sum_.factor[v], sum_.value, sum_.sizes);
      const V lean = (sum_.sizes - abs(sum_.factor[v])) * unit;
      V more = abs(lean) * (gap_error + abs(gap_.value) * V::kEpsilon), less = more;
      for (int j = 0; j < p.width; ++j) {
        const V change = lean * gap_.factor[j];
        more += abs(sum_.factor[j] + change), less += abs(sum_.factor[j] - change);
      }
      bound(sum_.factor[v] + lean * gap_.factor[v], sum_.value + lean * gap_.value, more);
      bound(sum_.factor[v] - lean * gap_.factor[v], sum_.value - lean * gap_.value, less);
    }
  }

  // It also finds the largest share that curvature has in an equation's spread.
  PA_LANE Mask<V> is_blurred() {
    Mask<V> is_curved = !propagator_.regular, blurred = projector_.cancellation > kMostCancellation / V::kEpsilon;
    V nonlinearity = V::where(propagator_.regular, 0, 1);
    for (int i = 0; i < m_.linear_rows; ++i) {
      const LinearRow<V>& row = relaxation_.row[i];
      const V blur = relaxation_.blur_of(i);
      if (i < m_.equations) nonlinearity = greatest(least(row.curved() / row.spread(), 1), nonlinearity);
      is_curved |= !(row.is_usable() & (row.curved() < kLeastCurvature * blur));
      // With no pole, a row that has no form has overflowed.
      blurred |= propagator_.regular & !row.is_usable();
      const Mask<V> is_faint = row.is_usable() & (row.linear > 0) & (blur > kMostBlur * row.spread());
      if (any(is_faint)) blurred |= is_faint & has_wide_side(m_.row[i]);
    }
    answer[kNonlinearity] = nonlinearity;
    return blurred | !is_curved;
  }

  PA_LANE Mask<V> has_wide_side(const Row& row) const {
    Mask<V> found = Mask<V>::all(false);
    for (int e = row.first_entry; e < row.first_entry + row.entry_count; ++e) {
      const int v = m_.entry_column[e];
      if (v < m_.variables) found |= scorer_.measure(v) > kManyFloats * V::kEpsilon;
    }
    return found;
  }

  const Model& m_;
  Propagator<V> propagator_;
  Relaxation<V> relaxation_;
  Projector<V> projector_;
  Scorer<V> scorer_;
  Combination<V> gap_, sum_;  // the sum for the values, and that for one variable
  V* widths_;                 // of the sides before the pass
  B* z_;                      // the bounds on the variables' columns
};

}  // namespace lanes
}  // namespace pa

#endif
