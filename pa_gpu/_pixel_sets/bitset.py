"""Sparse bitsets of pixels, 64 to a word along the last axis. They stay small for thin curves and for solid regions.

A set is an int64 array with a row for each word: its index on each axis, the last counted in words, and then its bits.
The rows are sorted, distinct and not 0, unless a function says otherwise. With no axes there is one pixel, on one axis.
"""

import numpy as np

from .bits import WORD, Bits
from .cells import distinct, expand, find, keys, run_starts

_ALL = np.uint64(2**64 - 1)
_WORDS_AT_ONCE = 2**16


def none(axes: int) -> np.ndarray:
    return np.zeros((0, max(axes, 1) + 1), np.int64)


def count(words: np.ndarray) -> int:
    return int(np.bitwise_count(words[:, -1].view(WORD)).sum(dtype=np.int64))


def union(*sets: np.ndarray) -> np.ndarray:
    """The sets may be in any order, and repeat words."""
    words = np.concatenate(sets)
    if not len(words):
        return words
    (key,) = keys(words[:, :-1])
    order = np.argsort(key, kind="stable")
    starts = run_starts(key[order])
    merged = words.take(order[starts], axis=0)
    merged[:, -1] = np.bitwise_or.reduceat(words[order, -1], starts)
    return merged


def _rows_of(words: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The row of the other set at the place of each word, or -1."""
    ours, theirs = keys(words[:, :-1], other[:, :-1])
    rows = np.searchsorted(theirs, ours).clip(max=len(other) - 1)
    return np.where(theirs[rows] == ours, rows, -1)


def _masked(words: np.ndarray, other: np.ndarray, invert: bool) -> np.ndarray:
    if not len(other) or not len(words):
        return words if invert else words[:0]
    rows = _rows_of(words, other)
    bits = np.where(rows >= 0, other[rows, -1], 0)
    bits = words[:, -1] & (~bits if invert else bits)
    kept = words[bits != 0]
    kept[:, -1] = bits[bits != 0]
    return kept


def intersection(words: np.ndarray, other: np.ndarray) -> np.ndarray:
    return _masked(words, other, False)


def difference(words: np.ndarray, other: np.ndarray) -> np.ndarray:
    return _masked(words, other, True)


def _word_windows(windows: np.ndarray) -> np.ndarray:
    spans = windows.copy()
    spans[:, -1] = (spans[:, -1] + [0, 63]) >> 6
    return spans


def rows_in_windows(windows: np.ndarray) -> float:
    """How many rows `of_windows` would go through."""
    return float(np.diff(_word_windows(windows)).prod(axis=1, dtype=float).sum()) if windows.size else len(windows)


def of_windows(windows: np.ndarray) -> np.ndarray:
    """The pixels of blocks, which are given as a (count, axes, 2) array of firsts and stops."""
    if not windows.size:
        return np.array([[0, 1]], np.int64) if len(windows) else none(windows.shape[1])
    spans, owners = _word_windows(windows), np.arange(len(windows))
    columns: list[np.ndarray] = []
    for first, stop in spans.transpose(1, 2, 0):
        column, source = expand(first[owners], (stop - first)[owners])
        columns, owners = [*(earlier[source] for earlier in columns), column], owners[source]
    low, high = (windows[owners, -1] - 64 * columns[-1][:, None]).clip(0, 64).astype(WORD).T
    return union(np.column_stack([*columns, ((_ALL << low) & (_ALL >> (64 - high))).view(np.int64)]))


def _places(cells: np.ndarray) -> np.ndarray:
    """A row of one bit for each pixel."""
    cells = cells if cells.shape[1] else np.zeros((len(cells), 1), np.int64)
    return np.column_stack([cells[:, :-1], cells[:, -1] >> 6, 1 << (cells[:, -1] & 63)])


def of_cells(cells: np.ndarray) -> np.ndarray:
    return union(_places(cells))


def of_bits(grid: Bits) -> np.ndarray:
    places = np.nonzero(grid.words)
    return np.column_stack([*places, grid.words[places].view(np.int64)])


def to_bits(words: np.ndarray, shape: tuple[int, ...]) -> Bits:
    grid = Bits.zeros(shape)
    grid.words[tuple(words[:, :-1].T)] = words[:, -1].view(WORD)
    return grid


def to_cells(words: np.ndarray, axes: int) -> np.ndarray:
    cells, done = np.empty((count(words), axes), np.int64), 0
    for part in _parts(words) if axes else ():
        bits = np.ascontiguousarray(part[:, -1]).view(np.uint8)
        on = np.flatnonzero(np.unpackbits(bits, bitorder="little").view(bool))
        rows = cells[done : done + len(on)]
        rows[:] = part[:, :-1].take(on >> 6, axis=0)
        rows[:, -1] = 64 * rows[:, -1] + (on & 63)
        done += len(on)
    return cells


def _parts(words: np.ndarray) -> list[np.ndarray]:
    return [words[start : start + _WORDS_AT_ONCE] for start in range(0, len(words), _WORDS_AT_ONCE)]


def holds(words: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Whether each of these pixels is in the set."""
    places = _places(cells)
    if not len(words) or not len(cells):
        return np.zeros(len(cells), bool)
    # A search for a few pixels must not cost a pass over the set.
    rows = find(words[:, :-1], places[:, :-1]) if 64 * len(cells) < len(words) else _rows_of(places, words)
    return (rows >= 0) & (words[rows, -1] & places[:, -1] != 0)


def coarsened(words: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """The cells, each 2**shift pixels long, that hold a pixel of the set."""
    words = union(np.column_stack([words[:, :-2] >> shifts[:-1], words[:, -2:]]))
    if shifts[-1] >= 6:
        return of_cells(np.column_stack([words[:, :-2], words[:, -2] >> (shifts[-1] - 6)]))
    last = np.r_[shifts[:-1] * 0, shifts[-1]]
    return union(words[:0], *(of_cells(to_cells(part, len(shifts)) >> last) for part in _parts(words)))


def in_windows(words: np.ndarray, windows: np.ndarray, most_rows: int) -> np.ndarray:
    """The words of the set that may meet a window. The windows are widened until they take `most_rows` to draw."""
    spans, shift = _word_windows(windows), 0
    while rows_in_windows(spans) > most_rows and spans[..., 1].max() > 1:
        spans, shift = halved(spans, np.ones(spans.shape[1], np.int64)), shift + 1
    return words[holds(of_windows(spans), words[:, :-1] >> shift)]


def halved(windows: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """The distinct windows of cells that are twice as long on each axis whose shift is 1."""
    windows = (windows + shifts[:, None] * np.arange(2)) >> shifts[:, None]
    return distinct(windows.reshape(len(windows), -1)).reshape(-1, len(shifts), 2)
