// Products and transposes of dense grids. Bit j of a row is bit j % 64 of its word j / 64; spare bits are 0.
#pragma once

#include <cstdint>

#include "parallel.h"

namespace pa {

// For each batch, `left` has `rows` rows of `groups` runs of `run` bits, each run padded to whole words, and `right`
// has groups * run rows of `words` words. `full` is the row of `right`'s shape with every pixel on.
struct BitProduct {
  int64_t batches, rows, groups, run, words;
  const uint64_t *left, *right, *full;
};

// ORs the boolean product into `out`, which has batches * rows rows and starts as zeros.
void multiply_bits(const BitProduct& product, uint64_t* out, Team& team);

// in[outer][row][middle][column bits] becomes out[outer][column][middle][row bits]. `out` starts as zeros.
void transpose_bits(const uint64_t* in, int64_t outers, int64_t rows, int64_t middles, int64_t columns, uint64_t* out,
                    Team& team);

// out[b][i][k] is the least over j of left[b][i][j] + right[b][j][k], or of the greater of the two.
void multiply_tropical(const double* left, const double* right, int64_t batches, int64_t rows, int64_t inner,
                       int64_t columns, bool add, double* out, Team& team);

}  // namespace pa
