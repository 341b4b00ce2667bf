#include "unite.h"

#include <cstring>
#include <numeric>
#include <stdexcept>

#include "../search/core/bitset.h"

namespace pa {

namespace {

// The sort takes this many bits of a place at a time. Their counts then fit in the first level of the cache.
constexpr int kDigitBits = 9;
constexpr int64_t kDigits = int64_t{1} << kDigitBits;
// The new rows are cut along the first axis into slabs of about this many, which threads share and a cache can hold.
constexpr int64_t kRowsASlab = 2048, kMostSlabs = 64;
constexpr double kNanosecondsANewRow = 30, kNanosecondsAnOldRow = 4;

// A `Width` is a number, or a constant for which the loops over a row are unrolled.
template <class Width>
int64_t* copy_row(const int64_t* row, Width width, int64_t* to) {
  for (int column = 0; column < width; ++column) to[column] = row[column];
  return to + width;
}

// Copies the rows in the order of their keys, which are below `keys`. Returns where the rows of each key end.
template <class Width, class Key>
std::vector<int64_t> deal(const int64_t* rows, int64_t count, Width width, int64_t keys, Key key, int64_t* to) {
  std::vector<int64_t> next(keys + 1);
  const int64_t* const stop = rows + count * width;
  for (const int64_t* row = rows; row != stop; row += width) ++next[key(row) + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  for (const int64_t* row = rows; row != stop; row += width) copy_row(row, width, to + next[key(row)]++ * width);
  return next;
}

// A radix sort, which skips the digits that all the rows share. Returns whichever of the two arrays it ends in.
template <class Width>
const int64_t* sort_rows(int64_t* rows, int64_t count, Width width, int64_t* spare) {
  for (int axis = width - 2; axis >= 0; --axis) {
    uint64_t differing = 0;
    for (int64_t row = 0; row < count; ++row) differing |= rows[row * width + axis] ^ rows[axis];
    for (int shift = 0; shift < 64; shift += kDigitBits) {
      if (!(differing >> shift & (kDigits - 1))) continue;
      const auto digit = [=](const int64_t* row) { return row[axis] >> shift & (kDigits - 1); };
      deal(rows, count, width, kDigits, digit, spare);
      std::swap(rows, spare);
    }
  }
  return rows;
}

// Both are sorted. Returns where the union ends.
template <class Width>
int64_t* merge(Rows distinct, Rows more, Width width, int64_t* const first) {
  const int axes = width - 1;
  const int64_t *old = distinct.data, *const end = distinct[distinct.count];
  int64_t* out = first;
  for (const int64_t *row = more.data, *const stop = more[more.count]; row != stop; row += width) {
    for (; old != end && search::compare_places(old, row, axes) <= 0; old += width) out = copy_row(old, width, out);
    if (out != first && !search::compare_places(out - width, row, axes)) {
      out[-1] |= row[axes];
    } else {
      out = copy_row(row, width, out);
    }
  }
  return std::copy(old, end, out);
}

// How many rows are below this place on the first axis.
int64_t rows_below(Rows sorted, int64_t place) {
  int64_t low = 0;
  for (int64_t high = sorted.count; low < high;) {
    const int64_t middle = (low + high) / 2;
    sorted[middle][0] < place ? low = middle + 1 : high = middle;
  }
  return low;
}

template <class Width>
Table unite_rows(Rows sorted, Rows more, Width width, Team& team) {
  int64_t highest = 0;
  for (int64_t row = 0; row < more.count; ++row) {
    if (more[row][0] < 0) throw std::invalid_argument("a tile has a negative place");
    highest = std::max(highest, more[row][0]);
  }
  int shift = 0;
  while (highest >> shift > std::min(more.count / kRowsASlab, kMostSlabs - 1)) ++shift;
  const int64_t slabs = (highest >> shift) + 1;
  const Table dealt(more.count, width);
  const std::vector<int64_t> stops =
      deal(more.data, more.count, width, slabs, [=](const int64_t* row) { return row[0] >> shift; }, dealt.data.get());

  // Each slab is written where it would start if no word were repeated, and then moved down.
  Table all(sorted.count + more.count, width);
  std::vector<Rows> united(slabs);
  const double nanoseconds = kNanosecondsANewRow * more.count + kNanosecondsAnOldRow * sorted.count;
  team.run(slabs, team.size_for(nanoseconds), [&](int64_t slab, int) {
    const int64_t first = slab ? stops[slab - 1] : 0, count = stops[slab] - first;
    const int64_t first_old = slab ? rows_below(sorted, slab << shift) : 0;
    const int64_t stop_old = slab + 1 < slabs ? rows_below(sorted, (slab + 1) << shift) : sorted.count;
    const Table spare(count, width);
    const Rows ordered = {sort_rows(dealt.data.get() + first * width, count, width, spare.data.get()), count, width};
    int64_t* const out = all.data.get() + (first_old + first) * width;
    united[slab] = {out, (merge(sorted.range(first_old, stop_old), ordered, width, out) - out) / width, width};
  });
  all.count = 0;
  for (const Rows& rows : united) {
    std::memmove(all.data.get() + all.count * width, rows.data, rows.count * width * sizeof(int64_t));
    all.count += rows.count;
  }
  return all;
}

}  // namespace

Table unite(Rows sorted, Rows more, Team& team) {
  if (sorted.width < 2 || more.width != sorted.width) throw std::invalid_argument("the sets have other axes");
  if (sorted.width == 3) return unite_rows(sorted, more, std::integral_constant<int, 3>(), team);
  if (sorted.width == 4) return unite_rows(sorted, more, std::integral_constant<int, 4>(), team);
  return unite_rows(sorted, more, sorted.width, team);
}

}  // namespace pa
