// Semijoins and products of sparse sets of cells. A table has fewer than 2^31 rows.
#pragma once

#include <cstdint>
#include <tuple>
#include <vector>

#include "keys.h"
#include "table.h"

namespace pa {

// A table whose rows may be dropped in place.
struct Prunable {
  int64_t* data;
  int64_t count;
  int width;

  Rows rows() const { return {data, count, width}; }
};

// The target table keeps the rows whose key the source table has: target, its columns, source, its columns.
using Support = std::tuple<size_t, Columns, size_t, Columns>;

// Applies the supports in order, up to `sweeps` times or until little changes.
void prune(std::vector<Prunable>& tables, const std::vector<Support>& supports, int sweeps, Team& team);

// The distinct rows (a's kept columns, b's kept columns) over the pairs of rows that agree on the shared columns.
// b's kept columns are not shared ones.
Table join(Rows a, const Columns& a_kept, const Columns& a_shared, Rows b, const Columns& b_shared,
           const Columns& b_kept, int64_t room, Team& team);

}  // namespace pa
