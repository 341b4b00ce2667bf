// The host's sets of pixels. Their rows are those of search/core/bitset.h.
#pragma once

#include <cstdint>
#include <vector>

#include "../search/core/bitset.h"
#include "table.h"

namespace pa {

// Reads a sorted set. Each word is sought outward from the one before, which is nearly always close by.
class PixelReader {
 public:
  explicit PixelReader(Rows rows) : rows_(rows) {}

  uint64_t bits_at(const int64_t* place) {
    const int axes = rows_.width - 1;
    const auto order = [&](long long row) { return search::compare_places(rows_[row], place, axes); };
    long long high = at_;
    for (long long step = 1; at_ > 0 && order(at_ - 1) >= 0; step *= 4) high = at_ - 1, at_ = std::max(at_ - step, 0LL);
    for (long long step = 1; high < rows_.count && order(high) < 0; step *= 4) at_ = high + 1, high += step;
    return search::SortedBitset<int64_t>{rows_.data, rows_.count}.bits_between(
        at_, std::min<long long>(high + 1, rows_.count), place, axes);
  }

 private:
  const Rows rows_;
  long long at_ = 0;
};

// A set that grows. Its rows are in the order of their first use.
class PixelSet {
 public:
  explicit PixelSet(int axes) : axes_(axes), index_(64, -1) {}

  uint64_t bits_at(const int64_t* place) const {
    const int32_t row = index_[slot_of(place)];
    return row < 0 ? 0 : (*this)[row][axes_];
  }

  void add(const int64_t* place, uint64_t bits) { latest_ = row_of(place), add_to_latest(bits); }

  // The row that was last added to, or null.
  const int64_t* latest() const { return latest_; }
  void add_to_latest(uint64_t bits) { latest_[axes_] |= static_cast<int64_t>(bits); }

  Pile rows;

 private:
  const int64_t* operator[](int64_t row) const { return rows.data.data() + row * (axes_ + 1); }

  bool same(const int64_t* a, const int64_t* b) const {
    for (int axis = 0; axis < axes_; ++axis) {
      if (a[axis] != b[axis]) return false;
    }
    return true;
  }

  size_t slot_of(const int64_t* place) const {
    uint64_t hash = 0;
    for (int axis = 0; axis < axes_; ++axis) hash = (hash + static_cast<uint64_t>(place[axis])) * 0x9e3779b97f4a7c15u;
    size_t slot = (hash >> 32) & (index_.size() - 1);
    while (index_[slot] >= 0 && !same(place, (*this)[index_[slot]])) slot = (slot + 1) & (index_.size() - 1);
    return slot;
  }

  int64_t* row_of(const int64_t* place) {
    if (2 * static_cast<size_t>(rows.count) >= index_.size()) {
      index_.assign(4 * index_.size(), -1);
      for (int32_t row = 0; row < rows.count; ++row) index_[slot_of((*this)[row])] = row;
    }
    int32_t& row = index_[slot_of(place)];
    if (row < 0) {
      for (int axis = 0; axis < axes_; ++axis) rows.data.push_back(place[axis]);
      rows.data.push_back(0);
      row = static_cast<int32_t>(rows.count++);
    }
    return rows.data.data() + int64_t{row} * (axes_ + 1);
  }

  const int axes_;
  std::vector<int32_t> index_;
  int64_t* latest_ = nullptr;
};

}  // namespace pa
