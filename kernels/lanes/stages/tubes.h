// Encloses a stretch of a curve in a tube, as search/prove/tube.h does, for a model with one variable to spare.
//
// The parameter is the variable along which the curve runs most. A sum of the equations for each other variable puts it
// at offset + slope z +- radius, where z is the parameter's column. Every solution in the box lies in that tube. If the
// model is regular on the box and the tube lies strictly inside it, the proof in search/prove/existence.h gives a
// solution of the equations for each z at which the parameter is in the box.
#ifndef PA_LANES_STAGES_TUBES_H
#define PA_LANES_STAGES_TUBES_H

#ifndef PA_LANES_PROJECT_H
#include "../project.h"
#endif
#ifndef PA_LANES_STAGE_H
#include "../stage.h"
#endif

namespace pa {
namespace lanes {

template <class V>
class Tubes {
  using B = Bounds<V>;

 public:
  PA_LANE Tubes(const Program<typename V::Real>& program, const Settings&, Arena& arena)
      : program_(program),
        m_(program.m),
        propagator_(program, arena),
        relaxation_(propagator_, arena),
        projector_(relaxation_, arena),
        sum_(projector_.new_combination(arena)) {
    arena.take(m_.variables, weights_);
    arena.take(kTubeOffset + 3 * m_.variables, answer);
  }

  V* answer;
  PA_LANE B* box() const { return propagator_.range; }
  PA_LANE B* given() const { return nullptr; }

  // The fate is kShrunk if the tube is proven, kStalled if it only leaves the box, and else kBlurred.
  PA_LANE_STAGE void run() {
    propagator_.evaluate(m_.own_nodes);
    relaxation_.linearize();
    Mask<V> is_tube = propagator_.regular, is_inside = Mask<V>::all(true);
    for (int i = 0; i < m_.linear_rows; ++i) {
      projector_.set_row(i, in_lanes<V>(program_.outer[i]), Mask<V>::all(i < m_.equations));
      const B range = common(relaxation_.range_of(i), propagator_.range[m_.row[i].node]);
      is_tube &= i < m_.equations ? projector_.scale[i] > 0 : range.is_inside(in_lanes<V>(program_.inner[i]));
    }
    projector_.scale_entries();
    const V parameter = answer[kParameter] = choose_parameter();
    for (int v = 0; v < m_.variables; ++v) weights_[v] = V::where(parameter == V(v), 0, 1);
    projector_.factorize(weights_);

    for (int v = 0; v < m_.variables; ++v) {
      projector_.combine_for(v, sum_);
      V along = 0;
      for (int u = 0; u < m_.variables; ++u) along = V::where(parameter == V(u), sum_.factor[u], along);
      const V own = sum_.factor[v], others = (projector_.at_least(sum_.sizes) - abs(own)) - abs(along);
      const Mask<V> is_parameter = parameter == V(v);
      const B offset =
          projector_.unscaled(v, B::where(is_parameter, {0, 0}, projector_.solved(own, sum_.value, others)));
      const V slope = relaxation_.radius[v] * V::where(is_parameter, 1, -along / own), middle = offset.center();
      const V reach = offset.reach(middle),
              radius = reach + (abs(middle) + abs(slope) + reach) * (kRoundings * V::kEpsilon);
      answer[kTubeOffset + 3 * v] = middle, answer[kTubeSlope + 3 * v] = slope, answer[kTubeRadius + 3 * v] = radius;
      const V far = abs(slope) + radius;
      is_tube &= (far < V::kHuge) & (relaxation_.radius[v] > 0);
      is_inside &= is_parameter | ((box()[v].lo < middle - far) & (middle + far < box()[v].hi));
    }
    answer[kFate] = V::where(is_tube, V::where(is_inside, kShrunk, kStalled), kBlurred);
  }

 private:
  // The radius has room for the roundings of the slope, of the test above, and of the tube's way through the pixels.
  static constexpr double kRoundings = 24;

  // The curve's direction is what is left of any vector once its part along the rows is taken out. The entries of this
  // one differ, so that no symmetry of a model puts it across the curve.
  PA_LANE V choose_parameter() {
    const auto start = [](int v) { return 1 + 0.618 * v; };
    const Columns& columns = projector_.columns;
    for (int i = 0; i < m_.linear_rows; ++i) sum_.multiplier[i] = 0;
    for (int v = 0; v < m_.variables; ++v) {
      weights_[v] = 1;
      for (int at = columns.start[v]; at < columns.start[v + 1]; ++at) {
        sum_.multiplier[columns.row[at]] += start(v) * projector_.entry[at];
      }
    }
    projector_.factorize(weights_), projector_.combine(sum_, 0);
    V longest = -1, chosen = 0;
    for (int v = 0; v < m_.variables; ++v) {
      const V length = abs(start(v) - sum_.factor[v]);
      chosen = V::where(length > longest, v, chosen), longest = greatest(length, longest);
    }
    return chosen;
  }

  const Program<typename V::Real>& program_;
  const Model& m_;
  Propagator<V> propagator_;
  Relaxation<V> relaxation_;
  Projector<V> projector_;
  Combination<V> sum_;
  V* weights_;
};

}  // namespace lanes
}  // namespace pa

#endif
