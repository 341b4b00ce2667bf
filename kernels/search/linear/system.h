// A sparse linear system with the pattern of the model's rows. The tableau and the banded factors each solve one.
#ifndef PA_SEARCH_LINEAR_SYSTEM_H
#define PA_SEARCH_LINEAR_SYSTEM_H

#ifndef PA_SEARCH_CORE_ARENA_H
#include "../core/arena.h"
#endif
#ifndef PA_SEARCH_CORE_MODEL_H
#include "../core/model.h"
#endif

namespace pa {
namespace search {

// A *chain* is a curve whose equations have an order, `band_row`, in which few variables link the earlier ones to the
// later ones. It has no banded factors.
PA_FUNCTION bool is_chain(const Model& m) { return m.band_places && !m.band_entries; }

// The sum of the row's entries times their columns, each in [-1, 1], is value +- slack.
struct LinearRow {
  double value, slack;
  bool usable;
};

struct LinearSystem {
  PA_FUNCTION LinearSystem(const Model& m, Arena& arena, bool is_needed = true) {
    arena.take(is_needed ? m.entries : 0, entry);
    arena.take(is_needed ? m.linear_rows : 0, row);
  }

  double* entry;  // in the order of the model's `entry_column`
  LinearRow* row;
};

}  // namespace search
}  // namespace pa

#endif
