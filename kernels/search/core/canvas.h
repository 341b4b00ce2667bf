// The pixels of a picture. Its axes are the model's first variables, which are the exposed ones.
//
// A window is a block of pixels: for each axis, its first and its stop. A box answers for the pixels of its window,
// each with both its edges. A proof needs a solution below the upper edge.
#ifndef PA_SEARCH_CORE_CANVAS_H
#define PA_SEARCH_CORE_CANVAS_H

#ifndef PA_SEARCH_CORE_ARITHMETIC_H
#include "arithmetic.h"
#endif
#ifndef PA_GRID_H
#include "../../grid.h"
#endif

namespace pa {
namespace search {

struct Canvas {
  const Axis* axis;
  int axes;
};

// The last pixel whose low edge is at most x, or 0.
PA_FUNCTION double locate(const Axis& axis, double x) {
  double index = least(::floor(place(axis, x)), axis.count - 1);
  while (index > 0 && edge(axis, index) > x) --index;
  while (index + 1 < axis.count && edge(axis, index + 1) <= x) ++index;
  return index;
}

PA_FUNCTION Interval touched(const Axis& axis, Interval x) {
  const double first = locate(axis, x.lo);
  return {first - (first > 0 && edge(axis, first) == x.lo), locate(axis, x.hi) + 1};
}

PA_FUNCTION double pixel_count(const Canvas& canvas, const Interval* window) {
  double count = 1;
  for (int a = 0; a < canvas.axes; ++a) count *= width(window[a]);
  return count;
}

// Cuts the window down to the pixels that the box touches. Returns false if there are none.
PA_FUNCTION bool fit_window(const Canvas& canvas, const Interval* box, Interval* window) {
  for (int a = 0; a < canvas.axes; ++a) {
    window[a] = common(window[a], touched(canvas.axis[a], box[a]));
    if (!(window[a].lo < window[a].hi)) return false;
  }
  return true;
}

// Sets `pixel` to the one pixel that holds all of the box, if there is one.
PA_FUNCTION bool in_one_pixel(const Canvas& canvas, const Interval* box, Interval* pixel) {
  for (int a = 0; a < canvas.axes; ++a) {
    const double index = locate(canvas.axis[a], box[a].lo);
    if (index != locate(canvas.axis[a], box[a].hi)) return false;
    pixel[a] = {index, index + 1};
  }
  return true;
}

// The axis along which the window is longest, or -1 if it is one pixel.
PA_FUNCTION int longest_axis(const Canvas& canvas, const Interval* window) {
  int longest = -1;
  for (int a = 0; a < canvas.axes; ++a) {
    if (width(window[a]) > (longest < 0 ? 1 : width(window[longest]))) longest = a;
  }
  return longest;
}

}  // namespace search
}  // namespace pa

#endif
