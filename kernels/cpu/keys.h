// Numbers the distinct keys of a table, a key being some of a row's columns.
#pragma once

#include <cstdint>
#include <vector>

#include "table.h"

namespace pa {

using Columns = std::vector<int>;

// Where the keys fill much of their bounding box, as on a curve's projection, a key's number is its place in that
// box, and no hashing is needed. Elsewhere it is its slot in an open-addressed hash table.
class Keys {
 public:
  // `slack` is how many places in the box a row may cost before hashing is the better choice.
  Keys(Rows rows, const Columns& columns, int64_t slack) : rows_(rows), columns_(columns) {
    double places = 1;
    for (int column : columns) {
      int64_t low = INT64_MAX, high = 0;
      for (int64_t row = 0; row < rows.count; ++row) {
        low = std::min(low, rows[row][column]);
        high = std::max(high, rows[row][column]);
      }
      box_.push_back({low, rows.count ? static_cast<uint64_t>(high - low) + 1 : 0});
      places *= static_cast<double>(box_.back().size);
    }
    hashed_ = places > static_cast<double>(slack * rows.count + 64);
    if (!hashed_) {
      size_ = static_cast<int64_t>(places);
      return;
    }
    while ((int64_t{1} << bits_) < 2 * rows.count) ++bits_;
    size_ = int64_t{1} << bits_;
    holders_.assign(size_, kFree);
  }

  // All numbers are below this. Not all of those below it are keys.
  int64_t size() const { return size_; }

  // The number of the key of one of the table's own rows.
  int64_t add(int64_t row) {
    if (!hashed_) return place(rows_[row], columns_);
    const int64_t slot = probe(rows_[row], columns_);
    if (holders_[slot] == kFree) holders_[slot] = static_cast<uint32_t>(row);
    return slot;
  }

  // The number that the key in `columns` of any row would have, or -1 if it is surely not among those added.
  int64_t find(const int64_t* row, const Columns& columns) const {
    if (!hashed_) return place(row, columns);
    const int64_t slot = probe(row, columns);
    return holders_[slot] == kFree ? -1 : slot;
  }

 private:
  static constexpr uint32_t kFree = UINT32_MAX;
  struct Range {
    int64_t low;
    uint64_t size;
  };

  int64_t place(const int64_t* row, const Columns& columns) const {
    uint64_t number = 0;
    bool inside = true;
    for (size_t at = 0; at < box_.size(); ++at) {
      const uint64_t offset = static_cast<uint64_t>(row[columns[at]] - box_[at].low);
      inside &= offset < box_[at].size;
      number = number * box_[at].size + offset;
    }
    return inside ? static_cast<int64_t>(number) : -1;
  }

  int64_t probe(const int64_t* row, const Columns& columns) const {
    uint64_t hash = 0;
    for (int column : columns) hash = ((hash ^ hash >> 29) + static_cast<uint64_t>(row[column])) * 0x9e3779b97f4a7c15;
    for (int64_t slot = static_cast<int64_t>(hash >> (64 - bits_));; slot = (slot + 1) & (size_ - 1)) {
      if (holders_[slot] == kFree) return slot;
      const int64_t* held = rows_[holders_[slot]];
      size_t at = 0;
      while (at < columns.size() && held[columns_[at]] == row[columns[at]]) ++at;
      if (at == columns.size()) return slot;
    }
  }

  const Rows rows_;
  const Columns& columns_;
  std::vector<Range> box_;
  std::vector<uint32_t> holders_;
  bool hashed_;
  int bits_ = 1;
  int64_t size_;
};

}  // namespace pa
