// The relations as the box search sees them. pa_gpu/_model/packing.py writes these arrays.
// Like the headers above it, everything in this folder is both host and device code: it allocates nothing.
#ifndef PA_SEARCH_MODEL_H
#define PA_SEARCH_MODEL_H

#ifndef PA_OPCODES_H
#include "../../opcodes.h"
#endif

// A stage is a whole pass over a box, and is compiled once. A wide one works along rows of the tableau, and the host
// compiles it for each kind of vector unit.
#define PA_STAGE PA_CALLED
#ifndef PA_WIDE_STAGE
#define PA_WIDE_STAGE PA_STAGE
#endif
// The host may inline a bulky function, but the device calls it.
#ifndef PA_BULKY
#define PA_BULKY PA_FUNCTION
#endif

namespace pa {
namespace search {

#define PA_NODE_KINDS(X) X(variable) X(constant) X(sum) X(cubic) X(reciprocal) X(saturation)

// The kinds of node that are not operations of rules.h.
#define PA_ENTRY(name) code_##name,
enum Kind { kLastOpcode = kOpcodes - 1, PA_NODE_KINDS(PA_ENTRY) };
#undef PA_ENTRY

// A sum is `constant` plus its children times their coefficients, each of which is right to a relative `slack`.
// A cubic is the sum of the first three powers of its first child times the three coefficients from `first` on.
// A saturation is a / (a + b), where b is a constant other than 0.
struct Node {
  int op;
  int first, count;                // its edges
  int first_parent, parent_count;  // the nodes that propagation revisits when this one shrinks
  int column;                      // in the linear relaxation, or -1 if at most one row depends on it
  int recipes;                     // the first of its kRecipes, or -1
  int strict;                      // whether it and its children are defined at every solution
  double slack;
  Interval constant;
};

// A node that must lie in a range. Every solution has it in `outer`, and having it in `inner` is enough.
struct Row {
  int node;
  int open;                    // bit 0 if it must be above outer.lo, and bit 1 if below outer.hi
  int first_cone, cone_count;  // the nodes under it, parents first
  int first_entry, entry_count;
  Interval outer, inner;
};

// A recipe is a rule from the table of operations: steps over slots, of which the first three hold a, b and f.
struct Step {
  int op, a, b, c;
};

enum Recipe { kInverse = 0, kSlope = 2, kCurvature = 4, kRecipes = 6 };  // add the argument's index

// The variables are the first nodes, and children come before their parents. The rows are the equations, the
// inequalities, the tests, and then rows that follow from those. Only the last use the nodes from `own_nodes` on.
struct Sizes {
  int variables, own_nodes, nodes, edges;
  int equations, linear_rows, own_rows, rows;
  int columns, entries, slots;
  int dense;         // whether a tableau of all the linear rows is affordable
  int band_entries;  // the size of each banded factor, or 0 if there are none
  int has_wide_constants;
};

struct Model : Sizes {
  const Node* node;
  const int* child;
  const double* coefficient;
  const int* parent;
  const Row* row;
  const int* cone;
  const int* entry_column;
  const int* recipe_start;
  const Step* step;
  const Interval* step_constant;
  const Interval* outer;  // the variables' ranges, rounded outward
  const Interval* inner;  // and inward
  const int* band_row;    // the equation at each place of the band
  const int* band_place;  // the place of each variable
  const int* lower_start;
  const int* upper_start;
};

PA_FUNCTION void unpack_arrays(const char*) {}

template <class Item, class... Arrays>
PA_FUNCTION void unpack_arrays(const char* at, const Item*& array, Arrays&... more) {
  array = reinterpret_cast<const Item*>(at + 8);
  unpack_arrays(at + 8 + *reinterpret_cast<const long long*>(at), more...);
}

// A packed model is its sizes, and then each array after its length in bytes, which is a multiple of 8.
PA_FUNCTION Model unpack(const char* packed) {
  Model m;
  static_cast<Sizes&>(m) = *reinterpret_cast<const Sizes*>(packed);
  unpack_arrays(packed + sizeof(Sizes), m.node, m.child, m.coefficient, m.parent, m.row, m.cone, m.entry_column,
                m.recipe_start, m.step, m.step_constant, m.outer, m.inner, m.band_row, m.band_place, m.lower_start,
                m.upper_start);
  return m;
}

// ---- Small things that every stage uses.

PA_FUNCTION Interval point(double x) { return {x, x}; }
PA_FUNCTION Interval everything() { return {-infinity(), infinity()}; }
PA_FUNCTION Value whole(Interval a) { return span(a.lo, a.hi); }
PA_FUNCTION double width(Interval a) { return a.hi - a.lo; }
PA_FUNCTION double size(Interval a) { return greatest(-a.lo, a.hi); }
PA_FUNCTION bool is_finite(double x) { return ::fabs(x) <= kLargest; }
PA_FUNCTION bool is_empty(Interval a) { return !(a.lo <= a.hi); }
PA_FUNCTION bool inside(Interval a, Interval b) { return b.lo <= a.lo && a.hi <= b.hi; }
PA_FUNCTION double center(Interval a) { return rule::middle(a).lo; }
PA_FUNCTION double clamped(double x, Interval a) { return least(greatest(x, a.lo), a.hi); }
PA_FUNCTION Interval joined(Interval a, Interval b) { return {least(a.lo, b.lo), greatest(a.hi, b.hi)}; }

// A bound of `b` that is NaN says nothing.
PA_FUNCTION Interval common(Interval a, Interval b) { return {greatest(b.lo, a.lo), least(b.hi, a.hi)}; }

PA_FUNCTION Interval operator-(Interval a) { return {-a.hi, -a.lo}; }
PA_FUNCTION Interval operator+(Interval a, Interval b) { return hull(rule::add(a, b)); }
PA_FUNCTION Interval operator-(Interval a, Interval b) { return hull(rule::subtract(a, b)); }
PA_FUNCTION Interval operator*(Interval a, Interval b) { return hull(rule::multiply(a, b)); }

// For a finite factor.
PA_FUNCTION Interval operator*(double factor, Interval a) {
  if (factor == 0) return {0, 0};
  return {multiply_down(factor, factor > 0 ? a.lo : a.hi), multiply_up(factor, factor > 0 ? a.hi : a.lo)};
}

// An upper bound on the distance from `from` to any point of `a`.
PA_FUNCTION double reach(Interval a, double from) { return greatest(add_up(a.hi, -from), add_up(from, -a.lo)); }
PA_FUNCTION Interval around(double middle, double radius) {
  return {add_down(middle, -radius), add_up(middle, radius)};
}

// The numbers within a relative `slack` of x.
PA_FUNCTION Interval loosened(double x, double slack) {
  return slack == 0 || x == 0 ? point(x) : around(x, multiply_up(::fabs(x), slack));
}

// ---- Rounding of long sums, which is bounded once for the whole sum.
//
// A sum of `terms` rounded products is off by less than (terms + 1) 2^-53 of the sum of their sizes, and by at most
// the smallest float for each underflow. `error_of` allows twice that, which also covers its own rounding.

constexpr double kFloor = 1e-300;

PA_FUNCTION double error_of(double sizes, int terms) { return sizes * ((terms + 2) * kUlp) + kFloor; }
PA_FUNCTION double at_least(double sizes, int terms) { return sizes + error_of(sizes, terms); }

}  // namespace search
}  // namespace pa

#endif
