// Boxes: an interval for each variable of a model.
#ifndef PA_SEARCH_CORE_BOX_H
#define PA_SEARCH_CORE_BOX_H

#ifndef PA_SEARCH_CORE_MODEL_H
#include "model.h"
#endif

namespace pa {
namespace search {

template <class Item>
PA_FUNCTION void copy(const Model& m, const Item* from, Item* to) {
  for (int v = 0; v < m.variables; ++v) to[v] = from[v];
}

PA_FUNCTION bool in_domain(const Model& m, const Interval* box) {
  for (int v = 0; v < m.variables; ++v) {
    if (!inside(box[v], m.inner[v])) return false;
  }
  return true;
}

// The size that counts as ordinary for a variable.
PA_FUNCTION double unit_of(const Model& m, int v) { return least(width(m.outer[v]), 1); }

// A variable's scale is its size, but no more than this many times its range, which may lie far from 0.
constexpr double kMostScaleOfRange = 1e3;
// Near 0 a size says nothing, so the scale is at least this share of the variable's unit.
constexpr double kLeastScaleOfUnit = 1e-3;
// A side of a few thousand floats is small by any measure.
constexpr double kAlwaysSmall = 1e-12;

// Whether each side is at most this share of its variable's scale.
PA_FUNCTION bool is_small(const Model& m, const Interval* box, double share) {
  for (int v = 0; v < m.variables; ++v) {
    const double magnitude = least(size(box[v]), kLargest);
    const double scale = least(magnitude, kMostScaleOfRange * width(m.outer[v])) + kLeastScaleOfUnit * unit_of(m, v);
    if (!(width(box[v]) <= share * scale + kAlwaysSmall * magnitude)) return false;
  }
  return true;
}

}  // namespace search
}  // namespace pa

#endif
