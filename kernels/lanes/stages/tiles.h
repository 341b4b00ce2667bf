// Judges the parts of a tile, for a model whose variables are all axes and which has at most one equation.
//
// It is given a cut for each axis. Part p lies above the cut on axis a if bit a of p is set. One linear relaxation of
// the whole tile serves them all. A part is empty if some row misses its range there, and filled if every row holds
// throughout. It has a solution if the rows hold at one point of it, or if an equation changes sign along a segment on
// which the other rows hold. That point or segment is strictly inside the part, and inside the domain.
#ifndef PA_LANES_STAGES_TILES_H
#define PA_LANES_STAGES_TILES_H

#ifndef PA_LANES_RELAX_H
#include "../relax.h"
#endif
#ifndef PA_LANES_STAGE_H
#include "../stage.h"
#endif

namespace pa {
namespace lanes {

template <class V>
class Tiles {
  using B = Bounds<V>;

 public:
  PA_LANE Tiles(const Program<typename V::Real>& program, const Settings&, Arena& arena)
      : program_(program),
        m_(program.m),
        axes_(m_.variables),
        propagator_(program, arena),
        relaxation_(propagator_, arena) {
    arena.take(axes_, cut_, step_);
    arena.take(2 * axes_, half_);
    arena.take(m_.linear_rows * axes_, slope_);
    arena.take(m_.linear_rows, row_);
    arena.take(kTilesAnswers, answer);
  }

  V* answer;
  PA_LANE B* box() const { return propagator_.range; }
  PA_LANE B* given() const { return cut_; }

  PA_LANE_STAGE void run() {
    propagator_.evaluate(m_.own_nodes);
    relaxation_.linearize();
    for (int a = 0; a < axes_; ++a) halve(a);
    const Mask<V> regular = propagator_.regular, blurred = read_rows();
    V open = 0, filled = 0, solved = 0;
    for (int part = 0; part < 1 << axes_; ++part) {
      Mask<V> is_empty = Mask<V>::all(false), is_filled = regular;
      for (int i = 0; i < m_.linear_rows; ++i) {
        const B range = range_on(part, i);
        is_empty |= common(range, in_lanes<V>(program_.outer[i])).is_empty();
        is_filled &= row_[i].holds = range.is_inside(in_lanes<V>(program_.inner[i])) & Mask<V>::all(i >= m_.equations);
      }
      open += V::where(is_empty, 0, 1 << part), filled += V::where(is_filled, 1 << part, 0);
      if (V::kProves && any(regular & !is_empty)) {
        solved += V::where(regular & !is_empty & has_solution(part), 1 << part, 0);
      }
    }
    // Beside a pole or the edge of a domain, propagation sees what a range cannot.
    Mask<V> alive = open > 0;
    if (any(alive & !regular)) alive &= regular | propagator_.narrow(m_.own_nodes, m_.own_rows);
    answer[kFate] = V::where(alive, V::where(blurred, kBlurred, kStalled), kNoSolution);
    answer[kIsRegular] = V::where(regular, 1, 0);
    answer[kOpenParts] = open, answer[kFilledParts] = filled, answer[kPartsWithASolution] = solved;
  }

 private:
  // Rounding that takes more than this share of a row's spread keeps too many parts open.
  static constexpr double kMostBlur = 0.02;

  // One side of a part, in its variable's column. It lies within `outer` of the middle, and holds all within `inner`.
  struct Half {
    V middle, outer, inner;
  };

  struct RowOnPart {
    V center, noise;  // on the whole tile
    V value;          // at the middle of the present part
    Mask<V> holds;    // on all of that
  };

  PA_LANE void halve(int a) {
    const B x = box()[a], unit = reciprocal(exactly(relaxation_.radius[a]));
    const auto column = [&](B place) { return (place - exactly(relaxation_.center[a])) * unit; };
    const B domain = {rounded<typename V::Real>(m_.inner[a].lo, 1), rounded<typename V::Real>(m_.inner[a].hi, -1)};
    // The box was rounded outward, so what is surely in the tile starts a little way in.
    const B sure = common(domain, {B::near(x.lo, 3).hi + 512 * V::kTiny, B::near(x.hi, 3).lo - 512 * V::kTiny});
    const B cut = column(cut_[a]), inside = {column(exactly(sure.lo)).hi, column(exactly(sure.hi)).lo};
    const B outer[2] = {{-1, least(cut.hi, 1)}, {greatest(cut.lo, -1), 1}};
    const B inner[2] = {{inside.lo, least(cut.lo, inside.hi)}, {greatest(cut.hi, inside.lo), inside.hi}};
    for (int side = 0; side < 2; ++side) {
      const V middle = outer[side].center();
      const V room = least(inner[side].hi - middle, middle - inner[side].lo) - 4 * V::kEpsilon;
      half_[2 * a + side] = {middle, outer[side].reach(middle), room};
    }
  }

  // The noise also covers the rounding of a row's value and of its range on any part, whose columns are within 1.
  // Returns where rounding hides too much of a row that is in doubt.
  PA_LANE Mask<V> read_rows() {
    Mask<V> blurred = Mask<V>::all(false);
    for (int i = 0; i < m_.linear_rows; ++i) {
      const Row& row = m_.row[i];
      const LinearRow<V>& form = relaxation_.row[i];
      for (int a = 0; a < axes_; ++a) slope_[i * axes_ + a] = 0;
      for (int e = row.first_entry; e < row.first_entry + row.entry_count; ++e) {
        if (m_.entry_column[e] < axes_) slope_[i * axes_ + m_.entry_column[e]] = relaxation_.entry[e];
      }
      const V center = row_[i].center = relaxation_.center[row.node];
      row_[i].noise = form.curved() + form.rounding + (abs(center) + form.spread()) * ((2 * axes_ + 8) * V::kEpsilon);
      const Mask<V> is_faint = relaxation_.blur_of(i) > kMostBlur * form.spread();
      const Mask<V> is_in_doubt = !propagator_.range[row.node].is_inside(in_lanes<V>(program_.inner[i]));
      blurred |= is_in_doubt & ((form.is_usable() & is_faint) | (propagator_.regular & !form.is_usable()));
    }
    return blurred;
  }

  PA_LANE const Half& half(int part, int a) const { return half_[2 * a + (part >> a & 1)]; }

  PA_LANE B range_on(int part, int i) {
    V value = row_[i].center, reach = row_[i].noise;
    for (int a = 0; a < axes_; ++a) {
      const V slope = slope_[i * axes_ + a];
      value += slope * half(part, a).middle, reach += abs(slope) * half(part, a).outer;
    }
    row_[i].value = value;
    return common(propagator_.range[m_.row[i].node], {value - reach, value + reach});
  }

  // The segment is middle + t step, for t from -1 to 1. It is the diagonal along which the leading row rises most. That
  // row is the equation, or else the inequality that leaves least of the part, and t aims at the middle of what is
  // left. An equation, or a band that is thinner than the noise, meets that aim within `doubt` of t, if that is on the
  // segment.
  PA_LANE Mask<V> has_solution(int part) {
    Mask<V> found = Mask<V>::all(true);
    for (int a = 0; a < axes_; ++a) step_[a] = 0, found &= half(part, a).inner > 0;
    V least_share = infinity(), t = 0, doubt = 0, crossed = -1;
    for (int i = 0; i < (m_.equations ? 1 : m_.linear_rows); ++i) {
      V rise = 0;
      for (int a = 0; a < axes_; ++a) rise += abs(slope_[i * axes_ + a]) * half(part, a).inner;
      const B inner = in_lanes<V>(program_.inner[i]), reached = {row_[i].value - rise, row_[i].value + rise};
      const B wanted = m_.equations ? in_lanes<V>(program_.outer[i]) : common(inner, reached);
      const V aim = wanted.center(), unit = 1 / rise, share = wanted.width() * unit;
      const Mask<V> leads = (!row_[i].holds) & (share < least_share);
      const Mask<V> crosses =
          m_.equations ? leads : leads & (inner.width() < 2 * row_[i].noise) & exactly(aim).is_inside(inner);
      const V slack = row_[i].noise + (m_.equations ? wanted.reach(aim) : V(0));
      least_share = V::where(leads, share, least_share), t = V::where(leads, (aim - row_[i].value) * unit, t);
      doubt = V::where(crosses, slack * unit + 16 * V::kEpsilon, V::where(leads, 0, doubt));
      crossed = V::where(crosses, i, V::where(leads, -1, crossed));
      for (int a = 0; a < axes_; ++a) {
        step_[a] =
            V::where(leads, V::where(slope_[i * axes_ + a] < 0, -half(part, a).inner, half(part, a).inner), step_[a]);
      }
    }
    found &= (crossed < 0) | (abs(t) + doubt < 1);
    t = least(greatest(t, -1), 1);
    for (int i = 0; i < m_.linear_rows; ++i) {
      Mask<V> holds = row_[i].holds | (crossed == V(i));
      if (i >= m_.equations) {
        V rise = 0;
        for (int a = 0; a < axes_; ++a) rise += slope_[i * axes_ + a] * step_[a];
        const V value = row_[i].value + t * rise, reach = row_[i].noise + doubt * abs(rise);
        holds |= (reach < V::kHuge) & B{value - reach, value + reach}.is_inside(in_lanes<V>(program_.inner[i]));
      }
      found &= holds;
    }
    return found;
  }

  const Program<typename V::Real>& program_;
  const Model& m_;
  const int axes_;
  Propagator<V> propagator_;
  Relaxation<V> relaxation_;
  B* cut_;
  Half* half_;  // for each axis, the lower and then the upper
  V* slope_;    // of each row, by each axis's column
  RowOnPart* row_;
  V* step_;
};

}  // namespace lanes
}  // namespace pa

#endif
