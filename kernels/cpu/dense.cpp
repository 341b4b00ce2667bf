#include "dense.h"

#include <algorithm>
#include <cstring>

#include "../interval.h"

namespace pa {
namespace {

int64_t words_for(int64_t bits) { return (bits + 63) / 64; }

// The words of a row outside which it is zero. On a curve that is one or two.
struct Extent {
  int64_t first, stop;
};

PA_VECTORIZED void find_extents(const uint64_t* rows, int64_t words, int64_t first, int64_t stop, Extent* extents) {
  for (int64_t row = first; row < stop; ++row) {
    const uint64_t* data = rows + row * words;
    int64_t from = 0, to = words;
    while (from + 4 <= to && !(data[from] | data[from + 1] | data[from + 2] | data[from + 3])) from += 4;
    while (from < to && !data[from]) ++from;
    while (from + 4 <= to && !(data[to - 1] | data[to - 2] | data[to - 3] | data[to - 4])) to -= 4;
    while (from < to && !data[to - 1]) --to;
    extents[row] = {from, to};
  }
}

// ORs into `out` the rows of `right` that the bits of `left` pick. Stops once every pixel of `out` is on.
inline void combine_row(const BitProduct& p, const uint64_t* left, const uint64_t* right, const Extent* extents,
                        uint64_t* __restrict out) {
  const int64_t run_words = words_for(p.run), words = p.words;
  int64_t saturated = 0;
  for (int64_t group = 0; group < p.groups; ++group) {
    for (int64_t word = 0; word < run_words; ++word) {
      uint64_t bits = left[group * run_words + word];
      if (!bits) continue;
      for (; bits; bits &= bits - 1) {
        const int64_t row = group * p.run + word * 64 + __builtin_ctzll(bits);
        const uint64_t* __restrict source = right + row * words;
        const Extent extent = extents[row];
        for (int64_t at = std::max(extent.first, saturated); at < extent.stop; ++at) out[at] |= source[at];
      }
      while (saturated < words && out[saturated] == p.full[saturated]) ++saturated;
      if (saturated == words) return;
    }
  }
}

PA_VECTORIZED void combine_rows(const BitProduct p, const Extent* extents, int64_t first, int64_t stop, uint64_t* out) {
  const int64_t inner = p.groups * p.run, left_words = p.groups * words_for(p.run);
  for (int64_t row = first; row < stop; ++row) {
    const int64_t base = row / p.rows * inner;
    combine_row(p, p.left + row * left_words, p.right + base * p.words, extents + base, out + row * p.words);
  }
}

// Transposes 64 x 64 bits by swapping the off-diagonal quarters of ever smaller squares.
PA_VECTORIZED void transpose_block(uint64_t* block) {
  uint64_t mask = 0x00000000ffffffff;
#pragma GCC unroll 6
  for (int size = 32; size; size /= 2, mask ^= mask << size) {
    for (int base = 0; base < 64; base += 2 * size) {
      for (int row = base; row < base + size; ++row) {
        const uint64_t swapped = ((block[row] >> size) ^ block[row + size]) & mask;
        block[row] ^= swapped << size;
        block[row + size] ^= swapped;
      }
    }
  }
}

constexpr int64_t kTropicalRows = 16, kTropicalColumns = 256;

// A tile of `out` stays in cache while the rows of `right` stream past it.
PA_VECTORIZED void tropical_rows(const double* left, const double* right, int64_t rows, int64_t inner, int64_t columns,
                                 int64_t first, int64_t stop, bool add, double* out) {
  for (int64_t row = 0; row < rows; ++row)
    std::fill(out + row * columns + first, out + row * columns + stop, infinity());
  for (int64_t j = 0; j < inner; ++j) {
    const double* __restrict source = right + j * columns;
    for (int64_t row = 0; row < rows; ++row) {
      const double a = left[row * inner + j];
      double* __restrict target = out + row * columns;
      if (a == infinity()) continue;
      if (add) {
        for (int64_t k = first; k < stop; ++k) target[k] = least(a + source[k], target[k]);
      } else {
        for (int64_t k = first; k < stop; ++k) target[k] = least(greatest(a, source[k]), target[k]);
      }
    }
  }
}

}  // namespace

void multiply_bits(const BitProduct& p, uint64_t* out, Team& team) {
  const int64_t inner = p.groups * p.run;
  const std::unique_ptr<Extent[]> extents(new Extent[p.batches * inner]);
  team.run_ranges(p.batches * inner, 1 + 65536 / p.words, 2 + 0.3 * static_cast<double>(p.words),
                  [&](int64_t first, int64_t stop) { find_extents(p.right, p.words, first, stop, extents.get()); });
  const double row_nanoseconds = static_cast<double>(p.words + words_for(inner)) + 10;
  const int64_t length = std::clamp<int64_t>((1 << 23) / (inner * p.words), 1, 4096);
  team.run_ranges(p.batches * p.rows, length, row_nanoseconds,
                  [&](int64_t first, int64_t stop) { combine_rows(p, extents.get(), first, stop, out); });
}

void transpose_bits(const uint64_t* in, int64_t outers, int64_t rows, int64_t middles, int64_t columns, uint64_t* out,
                    Team& team) {
  const int64_t in_words = words_for(columns), out_words = words_for(rows);
  const auto strip = [&](int64_t outer, int64_t middle, int64_t out_word) {
    const int64_t height = std::min<int64_t>(64, rows - 64 * out_word);
    const uint64_t* source = in + ((outer * rows + 64 * out_word) * middles + middle) * in_words;
    for (int64_t in_word = 0; in_word < in_words; ++in_word) {
      uint64_t block[64], any = 0;
      for (int64_t row = 0; row < height; ++row) any |= block[row] = source[row * middles * in_words + in_word];
      if (!any) continue;
      std::fill(block + height, block + 64, 0);
      transpose_block(block);
      uint64_t* target = out + ((outer * columns + 64 * in_word) * middles + middle) * out_words + out_word;
      for (int64_t column = 0; column < std::min<int64_t>(64, columns - 64 * in_word); ++column) {
        target[column * middles * out_words] = block[column];
      }
    }
  };
  team.run_ranges(outers * middles * out_words, 8 * (1 + 64 / in_words), 150 * static_cast<double>(in_words),
                  [&](int64_t first, int64_t stop) {
                    for (int64_t at = first; at < stop; ++at) {
                      strip(at / out_words / middles, at / out_words % middles, at % out_words);
                    }
                  });
}

void multiply_tropical(const double* left, const double* right, int64_t batches, int64_t rows, int64_t inner,
                       int64_t columns, bool add, double* out, Team& team) {
  const int64_t strips = (rows + kTropicalRows - 1) / kTropicalRows;
  const int64_t tiles = (columns + kTropicalColumns - 1) / kTropicalColumns;
  const int64_t work = std::min(rows, kTropicalRows) * inner * std::min(columns, kTropicalColumns);
  team.run_ranges(batches * strips * tiles, 1 + 65536 / (work + 1), 0.3 * static_cast<double>(work),
                  [&](int64_t first, int64_t stop) {
                    for (int64_t at = first; at < stop; ++at) {
                      const int64_t batch = at / tiles / strips, row = at / tiles % strips * kTropicalRows;
                      const int64_t column = at % tiles * kTropicalColumns, start = batch * rows + row;
                      tropical_rows(left + start * inner, right + batch * inner * columns,
                                    std::min(kTropicalRows, rows - row), inner, columns, column,
                                    std::min(column + kTropicalColumns, columns), add, out + start * columns);
                    }
                  });
}

}  // namespace pa
