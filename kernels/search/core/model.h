// The relations as the box search sees them.
//
// The lists below are the one statement of the packed model's layout. They make the structs, and each backend hands
// them to pa_gpu/_model/packing.py, which fills the fields by name and refuses a layout whose names are not its own.
#ifndef PA_SEARCH_CORE_MODEL_H
#define PA_SEARCH_CORE_MODEL_H

#ifndef PA_SEARCH_CORE_ARITHMETIC_H
#include "arithmetic.h"
#endif

namespace pa {
namespace search {

#define PA_NODE_KINDS(X) X(variable) X(constant) X(sum) X(cubic) X(reciprocal) X(saturation)

// The kinds of node that are not operations of rules.h.
#define PA_ENTRY(name) code_##name,
enum Kind { kLastOpcode = kOpcodes - 1, PA_NODE_KINDS(PA_ENTRY) };
#undef PA_ENTRY

// clang-format off

// A sum is `constant` plus its children times their coefficients, each of which is right to a relative `slack`.
// A cubic is the sum of the first three powers of its first child times the three coefficients from `first` on.
// A saturation is a / (a + b), where b is a constant other than 0.
#define PA_FIELDS_Node(X)                                                                                       \
  X(int, op)                                                                                                    \
  X(int, first) X(int, count)                /* its edges */                                                    \
  X(int, first_parent) X(int, parent_count)  /* the nodes that propagation revisits when this one shrinks */    \
  X(int, column)                             /* in the relaxation, or -1 if at most one row depends on it */    \
  X(int, recipes)                            /* the first of its kRecipes, or -1 */                             \
  X(int, strict)                             /* whether it and its children are defined at every solution */    \
  X(double, slack) X(Interval, constant)

// A node that must lie in a range. Every solution has it in `outer`, and having it in `inner` is enough.
#define PA_FIELDS_Row(X)                                                                                        \
  X(int, node)                                                                                                  \
  X(int, open)                               /* bit 0 if it must be above outer.lo, bit 1 if below outer.hi */  \
  X(int, first_cone) X(int, cone_count)      /* the nodes under it, parents first */                            \
  X(int, first_entry) X(int, entry_count)    /* the columns of those that have one */                           \
  X(Interval, outer) X(Interval, inner)

// A recipe is a rule from the table of operations: steps over slots, of which the first three hold a, b and f.
#define PA_FIELDS_Step(X) X(int, op) X(int, a) X(int, b) X(int, c)

// The variables are the first nodes, and children come before their parents. The rows are the equations, the
// inequalities, the tests, and then rows that follow from those. Only the last use the nodes from `own_nodes` on.
#define PA_FIELDS_Sizes(X)                                                                                      \
  X(int, variables) X(int, own_nodes) X(int, nodes) X(int, edges) X(int, parents)                               \
  X(int, equations) X(int, linear_rows) X(int, own_rows) X(int, rows)                                           \
  X(int, cone_nodes) X(int, columns) X(int, entries)                                                            \
  X(int, recipe_starts) X(int, steps) X(int, step_constants) X(int, slots)                                      \
  X(int, dense)                              /* whether a tableau of all the linear rows is affordable */       \
  X(int, band_entries)                       /* the size of each banded factor, or 0 if there are none */       \
  X(int, band_places) X(int, band_starts)                                                                       \
  X(int, has_wide_constants)

// Each array's type, its name, and the size that counts its items.
#define PA_ARRAYS(X)                                                                                            \
  X(Node, node, nodes) X(int, child, edges) X(double, coefficient, edges) X(int, parent, parents)               \
  X(Row, row, rows) X(int, cone, cone_nodes) X(int, entry_column, entries)                                      \
  X(int, recipe_start, recipe_starts) X(Step, step, steps) X(Interval, step_constant, step_constants)           \
  X(Interval, outer, variables)              /* the variables' ranges, rounded outward */                       \
  X(Interval, inner, variables)              /* and inward */                                                   \
  X(int, band_row, band_places)              /* the equation at each place of the band */                       \
  X(int, band_place, band_places)            /* the place of each variable */                                   \
  X(int, lower_start, band_starts) X(int, upper_start, band_starts)

#define PA_FIELD(Type, name) Type name;
struct Node { PA_FIELDS_Node(PA_FIELD) };
struct Row { PA_FIELDS_Row(PA_FIELD) };
struct Step { PA_FIELDS_Step(PA_FIELD) };
struct Sizes { PA_FIELDS_Sizes(PA_FIELD) };
#undef PA_FIELD

#define PA_ARRAY(Type, name, count) const Type* name;
struct Model : Sizes { PA_ARRAYS(PA_ARRAY) };
#undef PA_ARRAY

// clang-format on

enum Recipe { kInverse = 0, kSlope = 2, kCurvature = 4, kRecipes = 6 };  // add the argument's index

// A packed model is its sizes and then its arrays. Each part follows its length in bytes, and is padded to 8 of them.
class Unpacker {
 public:
  PA_FUNCTION Unpacker(const char* packed, long long bytes) : at_(packed), left_(bytes) {}

  // Returns false unless the next part is exactly that many items.
  template <class Item>
  PA_FUNCTION bool read(const Item*& items, long long count) {
    const long long length = count * static_cast<long long>(sizeof(Item)), taken = 8 + (length + 7) / 8 * 8;
    if (count < 0 || taken > left_ || *reinterpret_cast<const long long*>(at_) != length) return false;
    items = reinterpret_cast<const Item*>(at_ + 8);
    at_ += taken, left_ -= taken;
    return true;
  }

  PA_FUNCTION bool is_at_end() const { return !left_; }

 private:
  const char* at_;
  long long left_;
};

// Returns false if any length differs from what the sizes say.
PA_CALLED bool unpack(const char* packed, long long bytes, Model& m) {
  Unpacker parts(packed, bytes);
  const Sizes* sizes = nullptr;
  if (!parts.read(sizes, 1)) return false;
  static_cast<Sizes&>(m) = *sizes;
#define PA_ARRAY(Type, name, count) parts.read(m.name, m.count) &&
  return PA_ARRAYS(PA_ARRAY) parts.is_at_end();
#undef PA_ARRAY
}

PA_FUNCTION int child(const Model& m, const Node& node, int index) {
  return m.child[node.first + (index < node.count ? index : 0)];
}

PA_FUNCTION bool is_fixed(const Model& m, int k) { return m.node[k].op == code_constant; }

}  // namespace search
}  // namespace pa

#endif
