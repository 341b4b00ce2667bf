// Adds what a round of the search has found to a sorted bitset. The rows are those of search/core/bitset.h.
#pragma once

#include "table.h"

namespace pa {

// The union, sorted, of a sorted set and of rows that are in any order and may repeat a word.
Table unite(Rows sorted, Rows more, Team& team);

}  // namespace pa
