// Sparse sets of cells: rows of indices, one column an axis.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <vector>

#include "parallel.h"

namespace pa {

// Rows that someone else owns.
struct Rows {
  const int64_t* data;
  int64_t count;
  int width;

  const int64_t* operator[](int64_t row) const { return data + row * width; }
  Rows range(int64_t first, int64_t stop) const { return {(*this)[first], stop - first, width}; }
};

// Rows that are being collected. Rows may have no columns, so they are counted apart.
struct Pile {
  std::vector<int64_t> data;
  int64_t count = 0;
};

// Finished rows, whose storage passes to NumPy.
struct Table {
  std::unique_ptr<int64_t[]> data;
  int64_t count = 0;
  int width = 0;

  Table() = default;
  Table(int64_t rows, int columns) : data(new int64_t[rows * columns + 1]), count(rows), width(columns) {}
  Rows rows() const { return {data.get(), count, width}; }
};

// Joins piles end to end, and frees each as it goes.
inline Table gather(Pile* first, Pile* stop, int width) {
  int64_t count = 0;
  for (const Pile* pile = first; pile != stop; ++pile) count += pile->count;
  Table table(count, width);
  int64_t* out = table.data.get();
  for (Pile* pile = first; pile != stop; ++pile) {
    out = std::copy(pile->data.begin(), pile->data.end(), out);
    *pile = Pile();
  }
  return table;
}

}  // namespace pa
