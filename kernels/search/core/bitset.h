// Sparse bitsets of pixels, which each backend's sink reads and writes one tile at a time.
//
// A tile is the 64 pixels of one word: 8 by 8 on the last two axes, with a byte for each line along the last, or 64 in
// a line if there is one axis. A row of a bitset is a tile's place on each axis, and then its bits. With no axes there
// is one pixel, on one axis.
#ifndef PA_SEARCH_CORE_BITSET_H
#define PA_SEARCH_CORE_BITSET_H

#ifndef PA_SEARCH_CORE_ARITHMETIC_H
#include "arithmetic.h"
#endif

namespace pa {
namespace search {

// A window of more words than this is never read or written whole, so that each step takes a bounded time.
constexpr double kMostWords = 8192;

// The work of visiting a word, and of finding it in a sorted bitset.
constexpr int kWorkOfAWord = 10, kWorkOfALookup = 30;

// A tile is 2^this pixels long on axis a.
PA_FUNCTION int tile_shift(int a, int axes) { return axes < 2 ? 6 : a + 2 >= axes ? 3 : 0; }

PA_FUNCTION double words_in(const Interval* window, int axes) {
  double count = 1;
  for (int a = 0; a < axes; ++a) count *= (width(window[a]) - 1) / (1 << tile_shift(a, axes)) + 1;
  return count;
}

template <class Index>
PA_FUNCTION int compare_places(const Index* a, const Index* b, int axes) {
  for (int axis = 0; axis < axes; ++axis) {
    if (a[axis] != b[axis]) return a[axis] < b[axis] ? -1 : 1;
  }
  return 0;
}

template <class Index>
struct SortedBitset {
  const Index* rows;
  long long count;

  PA_FUNCTION Word bits_at(const Index* place, int axes) const {
    long long low = 0;
    return bits_between(low, count, place, axes);
  }

  // Looks only at the rows from `low` up to `high`, and leaves `low` where the word is or would be.
  PA_FUNCTION Word bits_between(long long& low, long long high, const Index* place, int axes) const {
    while (low < high) {
      const long long middle = (low + high) / 2;
      const int order = compare_places(rows + middle * (axes + 1), place, axes);
      if (!order) return low = middle, rows[middle * (axes + 1) + axes];
      order < 0 ? low = middle + 1 : high = middle;
    }
    return 0;
  }
};

// `place` and `tight` are scratch, with an entry for each axis up to `last`.
template <class Index>
struct BitsetCursor {
  long long& spent;
  int axes, last;
  Index* place;
  Interval* tight;

  // Calls visit(bits) with `place` at each word that the window meets.
  template <class Visit>
  PA_FUNCTION void each_word(const Interval* window, Visit visit) const {
    go_to_corner(window, false);
    do visit(bits_in(window));
    while (go_on(window));
  }

  // Cuts the window down to the pixels that open_among(bits) leaves of the word at `place`, and says if there are any.
  template <class OpenAmong>
  PA_FUNCTION bool trim(Interval* window, OpenAmong open_among) const {
    bool any = false;
    const auto fills_window = [&] {
      const Word bits = open_among(bits_in(window));
      if (!bits) return false;
      bool fills = true;
      for (int a = 0; a < axes; ++a) {
        tight[a] = any ? joined(tight[a], run_of(bits, a)) : run_of(bits, a);
        fills &= inside(window[a], tight[a]);
      }
      return any = true, fills;
    };
    // Most windows have open pixels on all their sides, and two opposite corners show that.
    go_to_corner(window, true);
    if (fills_window()) return true;
    if (words_in(window, axes) > kMostWords) return true;
    go_to_corner(window, false);
    do {
      if (fills_window()) return true;
    } while (go_on(window));
    for (int a = 0; any && a < axes; ++a) window[a] = tight[a];
    return any;
  }

  PA_FUNCTION Index place_of(int a, double pixel) const { return static_cast<Index>(pixel) >> tile_shift(a, axes); }

  // Moves to the word of the window's first or last pixel.
  PA_FUNCTION void go_to_corner(const Interval* window, bool far) const {
    place[0] = 0;
    for (int a = 0; a < axes; ++a) place[a] = place_of(a, far ? window[a].hi - 1 : window[a].lo);
  }

  // Moves to the window's next word. Returns false if there is none.
  PA_FUNCTION bool go_on(const Interval* window) const {
    spent += kWorkOfAWord;
    for (int a = axes - 1; a >= 0; --a) {
      if (++place[a] <= place_of(a, window[a].hi - 1)) return true;
      place[a] = place_of(a, window[a].lo);
    }
    return false;
  }

  // The window's pixels in the word at `place`.
  PA_FUNCTION Word bits_in(const Interval* window) const {
    if (axes < 2) return axes ? bits_along(window, 0, 64, 1) : 1;
    return bits_along(window, last - 1, 8, 8) & (bits_along(window, last, 8, 1) * 0x0101010101010101);
  }

  // `stride` bits for each of the tile's `length` pixels on axis a, which are set for those in the window.
  PA_FUNCTION Word bits_along(const Interval* window, int a, int length, int stride) const {
    const Index before = static_cast<Index>(window[a].lo) - length * place[a];
    const Index stop = static_cast<Index>(window[a].hi) - length * place[a];
    return (~Word{0} << stride * (before > 0 ? before : 0)) &
           (~Word{0} >> (64 - stride * (stop < length ? stop : length)));
  }

  // The first and the stop, on axis a, of some pixels of the word at `place`.
  PA_FUNCTION Interval run_of(Word bits, int a) const {
    const int shift = tile_shift(a, axes), to_pixels = a < last ? 6 - shift : 0;
    if (a == last && last) bits |= bits >> 32, bits |= bits >> 16, bits = (bits | bits >> 8) & 255;
    const Index start = place[a] << shift;
    return {static_cast<double>(start + (lowest_bit(bits) >> to_pixels)),
            static_cast<double>(start + (highest_bit(bits) >> to_pixels) + 1)};
  }
};

}  // namespace search
}  // namespace pa

#endif
