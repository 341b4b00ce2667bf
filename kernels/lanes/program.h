// A model as the stages read it.
#ifndef PA_LANES_PROGRAM_H
#define PA_LANES_PROGRAM_H

#ifndef PA_LANES_PRECISION_H
#include "precision.h"
#endif
#ifndef PA_SEARCH_CORE_MODEL_H
#include "../search/core/model.h"
#endif

namespace pa {
namespace lanes {

using search::Model;
using search::Node;
using search::Row;

// Hands out a stage's arrays. With no memory it only counts their bytes.
struct Arena {
  char* memory;
  long long used = 0;

  template <class... Items>
  PA_LANE void take(int count, Items*&... arrays) {
    ((arrays = memory ? reinterpret_cast<Items*>(memory + used) : nullptr, used += count * sizeof(Items)), ...);
  }
};

// The relaxation's entries by column: those of column j are from start[j] up to start[j + 1], in the order of their
// rows.
struct Columns {
  const int *start, *row, *entry;
};

// With this added to the sizes of a sum's terms, its error also covers what each loses to underflow.
template <class V>
constexpr double kLeastSizes = 2 * V::kTiny / V::kEpsilon;

// A model, with its numbers rounded to one precision. No coefficient but 0 is above kHuge or below its inverse.
template <class Real>
struct Program {
  struct Edge {
    Real factor, size, inverse_size;
    int child, is_negative;
  };
  struct Ends {
    Real lo, hi;
  };
  // `error` is the share of the sizes of the terms that the sum can be off by: count + 1 roundings, and their slack.
  struct Sum {
    Ends constant;
    Real error;
  };

  Model m;
  Columns columns;
  const Edge* edge;
  const Sum* sum;             // for each node. A constant is a sum of no terms
  const Ends *outer, *inner;  // for each row, rounded outward and inward
};

}  // namespace lanes
}  // namespace pa

#endif
