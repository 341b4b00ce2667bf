// Sparse bitsets of pixels, which each backend's sink reads and writes 64 pixels at a time, along the last axis.
//
// A row of a bitset is one 64-bit word: its place on each axis, and then its bits. With no axes there is one pixel, on
// one axis.
#ifndef PA_SEARCH_CORE_BITSET_H
#define PA_SEARCH_CORE_BITSET_H

#ifndef PA_SEARCH_CORE_ARITHMETIC_H
#include "arithmetic.h"
#endif

namespace pa {
namespace search {

// A window of more words than this is never read or written whole, so that each step takes a bounded time.
constexpr double kMostWords = 8192;

// The work of finding a word in a sorted bitset.
constexpr int kWorkOfALookup = 30;

PA_FUNCTION double words_in(const Interval* window, int axes) {
  double count = 1;
  for (int a = 0; a < axes; ++a) count *= a + 1 < axes ? width(window[a]) : width(window[a]) / 64 + 1;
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
    for (long long low = 0, high = count; low < high;) {
      const long long middle = (low + high) / 2;
      const int order = compare_places(rows + middle * (axes + 1), place, axes);
      if (!order) return rows[middle * (axes + 1) + axes];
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
    const Index from = axes ? static_cast<Index>(window[last].lo) : 0;
    const Index to = axes ? static_cast<Index>(window[last].hi) - 1 : 0;
    for (int a = 0; a < last; ++a) place[a] = static_cast<Index>(window[a].lo);
    for (int a = 0; a >= 0;) {
      for (Index word = from >> 6; word <= to >> 6; ++word) {
        const Word bits = word == from >> 6 ? ~Word{0} << (from & 63) : ~Word{0};
        place[last] = word;
        visit(word == to >> 6 ? bits & (~Word{0} >> (63 - (to & 63))) : bits);
        spent += 20;
      }
      for (a = last - 1; a >= 0 && ++place[a] == static_cast<Index>(window[a].hi); --a) {
        place[a] = static_cast<Index>(window[a].lo);
      }
    }
  }

  // Cuts the window down to the pixels that open_among(bits) leaves of the word at `place`, and says if there are any.
  template <class OpenAmong>
  PA_FUNCTION bool trim(Interval* window, OpenAmong open_among) const {
    if (open_among(corner(window, false)) && open_among(corner(window, true))) return true;
    if (words_in(window, axes) > kMostWords) return true;
    bool any = false;
    each_word(window, [&](Word bits) {
      if (!(bits = open_among(bits))) return;
      for (int a = 0; a <= last; ++a) {
        const double from = static_cast<double>(a < last ? place[a] : 64 * place[a] + lowest_bit(bits));
        const double to = static_cast<double>(a < last ? place[a] : 64 * place[a] + highest_bit(bits));
        tight[a] = any ? joined(tight[a], {from, to + 1}) : Interval{from, to + 1};
      }
      any = true;
    });
    for (int a = 0; any && a < axes; ++a) window[a] = tight[a];
    return any;
  }

  // Moves to the word of the window's first or last pixel, and returns that pixel's bit.
  PA_FUNCTION Word corner(const Interval* window, bool far) const {
    place[last] = 0;
    for (int a = 0; a < axes; ++a) place[a] = static_cast<Index>(far ? window[a].hi - 1 : window[a].lo);
    const int bit = place[last] & 63;
    place[last] >>= 6;
    return Word{1} << bit;
  }
};

}  // namespace search
}  // namespace pa

#endif
