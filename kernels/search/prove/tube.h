// Settles a whole stretch of a curve at once, with a parallelotope around it.
//
// With one more variable than equations, elimination leaves each variable as offset + slope z +- radius, where z in
// [-1, 1] is the column of the variable that is left over. Every solution in the box lies in that tube, and if the box
// maps into itself there is one for each z. So where the tube lies within one pixel, that pixel is proven, and the
// pixels that it misses are off. Only where it passes a corner is anything left to do.
#ifndef PA_SEARCH_PROVE_TUBE_H
#define PA_SEARCH_PROVE_TUBE_H

#ifndef PA_SEARCH_PROVE_RASTER_H
#include "raster.h"
#endif
#ifndef PA_SEARCH_PROVE_EXISTENCE_H
#include "existence.h"
#endif

namespace pa {
namespace search {

// With more curvature than this in some row, the box would hardly map into itself.
constexpr double kMostTubeNonlinearity = 0.5;
// The tableau predicts the image well, so its box needs little room and few attempts.
constexpr double kRoomAroundTube = 0.05;
constexpr int kTubeInflations = 2;
// More than the operations that `TubeRasterizer` rounds between the tube and an edge.
constexpr int kRasterRoundings = 16;

struct Tube : TubeShape {
  PA_FUNCTION Tube(Prover& used, const Canvas& pixels, Arena& arena)
      : TubeShape(used.m, pixels, used.ev.spent, arena), ev(used.ev), prover(used) {}

  Evaluator& ev;
  Prover& prover;
};

// After `eliminate_and_narrow`: the variable that is left over, if the tube looks thin enough to be worth proving.
// Else -1.
PA_FUNCTION int tube_parameter(const Tube& s) {
  if (s.m.equations + 1 != s.m.variables || !s.m.dense) return -1;
  const Tableau& tableau = s.prover.tableau;
  const double *middle = s.prover.relaxation.middle, *radius = s.prover.relaxation.radius;
  int t = -1;
  for (int v = 0; v < s.m.variables; ++v) {
    if (tableau.place[v] < 0 && t >= 0) return -1;
    if (tableau.place[v] < 0) t = v;
  }
  if (t < 0 || !(radius[t] > kShortestTube * ::fabs(middle[t]))) return -1;
  if (!(nonlinearity(s.prover.relaxation) < kMostTubeNonlinearity)) return -1;
  double thickness = 0, length = 0;
  for (int a = 0; a < s.canvas.axes; ++a) {
    const Axis& axis = s.canvas.axis[a];
    const double pixel_radius = 0.5 * (place(axis, middle[a] + radius[a]) - place(axis, middle[a] - radius[a]));
    if (a == t) {
      length += pixel_radius;
      continue;
    }
    const double* row = row_of(tableau, tableau.place[a]);
    const double slope = ::fabs(row[-1 - tableau.place[t]]);
    thickness += pixel_radius * (sum_of_sizes(row, tableau.stride) - slope);
    length += pixel_radius * slope;
  }
  return thickness < kMostTubeThickness && thickness * length < kMostTubeArea ? t : -1;
}

// After `tube_parameter` has given t: proves the tube through a box. The solutions lie strictly inside it.
PA_STAGE bool prove_tube(Tube& s, const Interval* box, int t) {
  Tableau& tableau = s.prover.tableau;
  const Relaxation& relaxation = s.prover.relaxation;
  for (int v = 0; v < s.m.variables; ++v) {
    Interval expected = box[v];
    if (v != t) {
      const double spread = sum_of_sizes(row_of(tableau, tableau.place[v]), tableau.stride);
      expected = joined(expected, unscaled(relaxation, v, around(tableau.constant[tableau.place[v]], spread)));
    }
    s.prover.pinned[v] = v == t;
    s.ev.range[v] = v == t ? box[v] : inflated(expected, kRoomAroundTube);
  }
  if (!find_invariant(s.prover, box, kTubeInflations) || !conditions_hold(s.prover)) return false;
  for (int v = 0; v < s.m.variables; ++v) {
    Interval offset = point(relaxation.middle[v]), slope = point(relaxation.radius[v]);
    if (v != t) {
      const Interval rest = less_columns(tableau, combine(tableau, tableau.place[v]), v, t);
      offset = unscaled(relaxation, v, solved_for(tableau, rest, v));
      slope = relaxation.radius[v] * solved_for(tableau, point(-tableau.combined[t]), v);
    }
    s.offset[v] = center(offset), s.slope[v] = center(slope);
    const double radius = reach(offset, s.offset[v]) + reach(slope, s.slope[v]);
    s.radius[v] = radius + error_of(radius + ::fabs(s.offset[v]) + ::fabs(s.slope[v]), kRasterRoundings);
    if (!is_finite(s.radius[v])) return false;
  }
  s.parameter = t, s.is_near_border = !in_domain(s.m, s.prover.image);
  return true;
}

}  // namespace search
}  // namespace pa

#endif
