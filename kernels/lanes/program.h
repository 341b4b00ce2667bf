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

// The relaxation's entries by column: those of column j are from start[j] up to start[j + 1], in the order of their
// rows.
struct Columns {
  const int *start, *row, *entry;
};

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

  Model m;
  Columns columns;
  const Edge* edge;
  const Ends* constant;       // for each node, rounded outward
  const Ends *outer, *inner;  // for each row, rounded outward and inward
};

}  // namespace lanes
}  // namespace pa

#endif
