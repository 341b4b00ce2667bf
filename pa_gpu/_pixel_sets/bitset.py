"""Sparse bitsets of pixels, in tiles of one word. They stay small for thin curves and for solid regions.

A tile is 8 by 8 pixels on the last two axes, with a byte for each line along the last. With one axis it is 64 pixels.
A set is an int64 array with a row for each tile: its place on each axis, counted in tiles, and then its bits.
The rows are sorted, distinct and not 0, unless a function says otherwise. With no axes there is one pixel, on one axis.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from .bits import WORD, Bits, word_shape
from .cells import distinct, expand, find, keys, run_starts

_ALL = np.uint64(2**64 - 1)
_WORDS_AT_ONCE = 2**14
# The bits whose own number has a 0 in this binary place.
_EVEN_BITS = [np.uint64((2**64 - 1) // (2 ** (1 << place) + 1)) for place in range(6)]
_FIRST_LINE, _FIRST_COLUMN = np.uint64(255), _ALL // np.uint64(255)


def _tile_shifts(axes: int) -> np.ndarray:
    """A tile is 2**shift pixels long on each axis."""
    return np.array([6] if axes < 2 else [0] * (axes - 2) + [3, 3])


def _rows(places: np.ndarray, bits: np.ndarray) -> np.ndarray:
    return np.column_stack([places, bits.view(np.int64)])


def _bytes_of(words: np.ndarray) -> np.ndarray:
    return words[:, -1].astype(WORD).view(np.uint8).reshape(-1, 8)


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
    return _covering(windows, _tile_shifts(windows.shape[1]))


def _covering(windows: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """The windows of cells, each 2**shift pixels long, that cover these."""
    return ((windows - np.arange(2)) >> shifts[:, None]) + np.arange(2)


def rows_in_each(windows: np.ndarray) -> np.ndarray:
    """How many tiles each window meets."""
    return np.diff(_word_windows(windows)).prod(axis=(1, 2), dtype=float)


def rows_in_windows(windows: np.ndarray) -> float:
    """How many rows `of_windows` would go through."""
    return float(rows_in_each(windows).sum())


def of_windows(windows: np.ndarray) -> np.ndarray:
    """The pixels of blocks, which are given as a (count, axes, 2) array of firsts and stops."""
    return union(tiles_of(windows)[0])


def tiles_of(windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows of each window in turn, and the number of the window that each row is of."""
    if not windows.shape[1]:
        windows = np.tile(np.arange(2), (len(windows), 1, 1))
    spans, owners = _word_windows(windows), np.arange(len(windows))
    columns: list[np.ndarray] = []
    for first, stop in spans.transpose(1, 2, 0):
        column, source = expand(first[owners], (stop - first)[owners])
        columns, owners = [*(earlier[source] for earlier in columns), column], owners[source]

    def along(axis: int, length: int, stride: int) -> np.ndarray:
        low, high = stride * (windows[owners, axis] - length * columns[axis][:, None]).clip(0, length).astype(WORD).T
        return np.asarray((_ALL << low) & (_ALL >> (64 - high)))

    bits = along(-1, 64, 1) if len(columns) == 1 else along(-2, 8, 8) & (along(-1, 8, 1) * _FIRST_COLUMN)
    return _rows(np.column_stack(columns), bits), owners


def _places(cells: np.ndarray) -> np.ndarray:
    """A row of one bit for each pixel."""
    cells = cells if cells.shape[1] else np.zeros((len(cells), 1), np.int64)
    bit = cells[:, 0] & 63 if cells.shape[1] == 1 else 8 * (cells[:, -2] & 7) + (cells[:, -1] & 7)
    return _rows(cells >> _tile_shifts(cells.shape[1]), np.int64(1) << bit)


def of_cells(cells: np.ndarray) -> np.ndarray:
    return union(_places(cells))


def _in_bands(lines: np.ndarray) -> np.ndarray:
    """A view of a dense grid with one more axis, the last, for the eight lines of a band of tiles."""
    return lines.reshape(*lines.shape[:-2], -1, 8, lines.shape[-1]).swapaxes(-1, -2)


def of_bits(grid: Bits) -> np.ndarray:
    words = grid.words
    if words.ndim == 1:
        return _rows(np.flatnonzero(words), words[words != 0])
    if spare := -words.shape[-2] % 8:
        words = np.concatenate([words, np.zeros((*words.shape[:-2], spare, words.shape[-1]), WORD)], axis=-2)
    blocks = np.argwhere(np.bitwise_or.reduce(_in_bands(words), axis=-1))
    # A block is eight lines of eight bytes, and so eight tiles.
    lines = np.ascontiguousarray(_in_bands(words)[tuple(blocks.T)]).view(np.uint8).reshape(-1, 8, 8)
    tiles = np.ascontiguousarray(lines.swapaxes(1, 2)).view(WORD).ravel()
    on = np.flatnonzero(tiles)
    rows = _rows(blocks.take(on >> 3, axis=0), tiles[on])
    rows[:, -2] = 8 * rows[:, -2] + (on & 7)
    return rows


def to_bits(words: np.ndarray, shape: tuple[int, ...]) -> Bits:
    if len(shape) < 2:
        grid = Bits.zeros(shape)
        grid.words[words[:, 0]] = words[:, -1].view(WORD)
        return grid
    lines = np.zeros(word_shape((*shape[:-2], shape[-2] + -shape[-2] % 8, shape[-1])), WORD)
    _in_bands(lines.view(np.uint8))[tuple(words[:, :-1].T)] = _bytes_of(words)
    return Bits(np.ascontiguousarray(lines[..., : shape[-2], :]), shape)


def to_cells(words: np.ndarray, axes: int) -> np.ndarray:
    """The pixels, sorted."""
    cells, done = np.empty((count(words), axes), np.int64), 0
    for part in _parts(words) if axes else ():
        lines = _bytes_of(part).ravel()
        held = np.flatnonzero(lines)
        if axes > 1:
            bands = np.cumsum(_starts_a_band(part))
            held = held[np.argsort(8 * bands[held >> 3] + (held & 7), kind="stable")]
        firsts = (part[:, :-1] << _tile_shifts(axes)).take(held >> 3, axis=0)
        firsts[:, max(axes - 2, 0)] += (held & 7) * (1 if axes > 1 else 8)
        on = np.flatnonzero(np.unpackbits(lines[held], bitorder="little").view(bool))
        rows = firsts.take(on >> 3, axis=0, out=cells[done : done + len(on)], mode="clip")
        rows[:, -1] += on & 7
        done += len(on)
    return cells


def _starts_a_band(words: np.ndarray) -> np.ndarray:
    """A band is the tiles that differ only on the last axis. The sorted pixels of two bands do not mingle."""
    starts = np.full(len(words), words.shape[1] == 2)
    for column in words.T[:-2]:
        starts[1:] |= column[1:] != column[:-1]
    return starts


def _parts(words: np.ndarray) -> list[np.ndarray]:
    """Whole bands, of about `_WORDS_AT_ONCE` in all."""
    starts = np.flatnonzero(_starts_a_band(words))
    return np.split(words, starts[run_starts(starts // _WORDS_AT_ONCE)[1:]])


def in_parts(words: np.ndarray, most: int = _WORDS_AT_ONCE) -> list[np.ndarray]:
    return [words[start : start + most] for start in range(0, len(words), most)]


def whole_window(shape: tuple[int, ...]) -> np.ndarray:
    """A batch of one window, with every pixel."""
    return np.array([(0, length) for length in shape], np.int64).reshape(1, len(shape), 2)


def windows_of(words: np.ndarray, axes: int) -> Iterator[np.ndarray]:
    """The set as batches of windows that do not overlap: its full tiles, and its other pixels."""
    for part in in_parts(words):
        is_full = part[:, -1] == -1
        if is_full.any():
            yield (part[is_full, :-1, None] + np.arange(2)) << _tile_shifts(axes)[:, None]
        yield to_cells(part[~is_full], axes)[..., None] + np.arange(2)


def extents(words: np.ndarray, axes: int) -> np.ndarray:
    """The window around a set that is not empty, as an (axes, 2) array of firsts and stops."""
    places = words[:, :-1]
    outermost = words[np.asarray(((places == places.min(axis=0)) | (places == places.max(axis=0))).any(axis=1))]
    ends = [(cells.min(axis=0), cells.max(axis=0)) for cells in (to_cells(part, axes) for part in in_parts(outermost))]
    return np.column_stack([np.min(ends, axis=(0, 1)), np.max(ends, axis=(0, 1)) + 1])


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
    parts = _parts(_folded(words, shifts))
    return union(*(of_cells(to_cells(part, len(shifts)) >> shifts) for part in parts))


def projected(words: np.ndarray, axes: int, columns: Sequence[int]) -> np.ndarray:
    """The shadow of the set on some of its axes, in the given order."""
    if list(columns[-2:]) == [axes - 2, axes - 1]:
        return union(words[:, [*columns, -1]])
    parts = _parts(_folded(words, np.array([0 if axis in columns else 63 for axis in range(axes)], np.int64)))
    return union(*(of_cells(to_cells(part, axes)[:, list(columns)]) for part in parts))


def _folded(words: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """The first pixel of each cell of `coarsened`. It works on whole words, and leaves few pixels to list."""
    if not len(shifts):
        return words
    own, bits = _tile_shifts(len(shifts)), words[:, -1].view(WORD)
    within = np.minimum(shifts, own)
    for place in (*range(within[-1]), *range(3, 3 + within[-2:-1].sum())):
        bits = (bits | (bits >> np.uint64(1 << place))) & _EVEN_BITS[place]
    return union(_rows(words[:, :-1] >> (shifts - within) << (shifts - within), bits))


def exposed(words: np.ndarray, axis: int, sign: int) -> np.ndarray:
    """The pixels whose neighbour on that side, -1 or 1, is not in the set. There must be at least two axes."""
    places, bits, behind_last = words[:, :-1], words[:, -1].view(WORD), words.shape[1] - 2 - axis
    next_places = places - sign * (np.arange(places.shape[1]) == axis)
    if behind_last > 1:
        return difference(words, _rows(next_places, bits))
    first, stride = (_FIRST_LINE, np.uint64(8)) if behind_last else (_FIRST_COLUMN, np.uint64(1))
    across = 7 * stride
    if sign > 0:
        inner, outer = (bits & ~first) >> stride, (bits & first) << across
    else:
        inner, outer = (bits << stride) & ~first, (bits >> across) & first
    return difference(difference(words, _rows(places, inner)), _rows(next_places, outer))


def in_windows(words: np.ndarray, windows: np.ndarray, most_rows: int) -> np.ndarray:
    """The words of the set that may meet a window. The windows are widened until they take `most_rows` to draw."""
    spans, shift = _word_windows(windows), 0
    while rows_in_windows(spans) > most_rows and spans[..., 1].max() > 1:
        spans, shift = halved(spans, np.ones(spans.shape[1], np.int64)), shift + 1
    return words[holds(of_windows(spans), words[:, :-1] >> shift)]


def halved(windows: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """The distinct windows of cells that are twice as long on each axis whose shift is 1."""
    return distinct(_covering(windows, shifts).reshape(len(windows), -1)).reshape(-1, len(shifts), 2)
