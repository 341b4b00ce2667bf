"""Sparse sets of pixels, as (n, d) int64 arrays of indices."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._problem.axis import Axis
from .semirings import BOOL, Semiring, compute


class Cells(NamedTuple):
    """Distinct pixels, with a value each in the semirings that have values."""

    rows: np.ndarray
    values: np.ndarray | None = None

    @property
    def nbytes(self) -> int:
        return self.rows.nbytes + (0 if self.values is None else self.values.nbytes)


def keys(*tables: np.ndarray) -> list[np.ndarray]:
    """One int64 for each row of each table. Keys compare as their rows do, from the first column."""
    rows = tables[0] if len(tables) == 1 else np.concatenate(tables)
    key, size = np.zeros(len(rows), np.int64), 1
    for column in rows.T if len(rows) else ():
        low = int(column.min())
        column, length = column - low, int(column.max()) - low + 1
        if size * length >= 2**63:
            (key, size), (column, length) = _ranks(key), _ranks(column)
        key *= length
        key += column
        size *= length
    return [key] if len(tables) == 1 else np.split(key, np.cumsum([len(table) for table in tables[:-1]]))


def _ranks(values: np.ndarray) -> tuple[np.ndarray, int]:
    distinct, ranks = np.unique(values, return_inverse=True)
    return ranks, len(distinct)


def run_starts(ordered: np.ndarray) -> np.ndarray:
    """Where each run of equal values begins."""
    first = np.ones(len(ordered), bool)
    np.not_equal(ordered[1:], ordered[:-1], out=first[1:])
    return np.flatnonzero(first)


def distinct(rows: np.ndarray) -> np.ndarray:
    """The rows, sorted and without repeats."""
    if not rows.size:
        return rows[:1]
    widths = [int(column.max()).bit_length() for column in rows.T]
    if sum(widths) > 63:
        return merged(Cells(rows), BOOL).rows
    # Sorting the rows packed into integers is several times faster than finding their order.
    key = rows[:, 0].copy()
    for column, width in zip(rows.T[1:], widths[1:]):
        key <<= width
        key |= column
    key.sort()
    key = key[run_starts(key)]
    result = np.empty((len(key), len(widths)), np.int64)
    for axis in reversed(range(len(widths))):
        np.bitwise_and(key, (1 << widths[axis]) - 1, out=result[:, axis])
        key >>= widths[axis]
    return result


def merged(cells: Cells, semiring: Semiring) -> Cells:
    """The cells in order, with the values of repeated rows summed."""
    (key,) = keys(cells.rows)
    order = np.argsort(key, kind="stable")
    starts = run_starts(key[order])
    rows = cells.rows[order[starts]]
    if cells.values is None or not len(rows):
        return Cells(rows, cells.values)
    add = getattr(np, semiring.plus)
    return Cells(
        rows, compute(semiring, lambda values: add.reduceat(values, starts), cells.values[order], terms=len(key))
    )


def tidy(cells: Cells, semiring: Semiring) -> Cells:
    return Cells(distinct(cells.rows)) if cells.values is None else merged(cells, semiring)


def find(ordered: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Where each row is among the sorted ones, or -1. A bisection on rows, so it costs nothing for each sorted row."""
    low, high = np.zeros(len(rows), np.int64), np.full(len(rows), len(ordered))
    if not len(ordered):
        return low - 1
    for _ in range(len(ordered).bit_length()):
        middle = np.minimum((low + high) // 2, len(ordered) - 1)
        before = np.zeros(len(rows), bool)
        for held, wanted in zip(ordered[middle].T[::-1], rows.T[::-1]):
            before = (held < wanted) | ((held == wanted) & before)
        low, high = np.where(before, middle + 1, low), np.where(before, high, middle)
    low = np.minimum(low, len(ordered) - 1)
    return np.where((ordered[low] == rows).all(axis=1), low, -1)


def expand(first: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ranges from each `first` of each count, end to end, and which range each number is from."""
    source = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(source)) + (first - (np.cumsum(counts) - counts))[source], source


def inside(rows: np.ndarray, window: Sequence[range]) -> np.ndarray:
    """Which rows lie in the window."""
    mask = np.ones(len(rows), bool)
    for column, span in zip(rows.T, window):
        mask &= (span.start <= column) & (column < span.stop)
    return mask


def regrid(rows: np.ndarray, sources: Sequence[Axis], targets: Sequence[Axis]) -> np.ndarray:
    """The pixels of other axes, over the same ranges and resolutions, that these pixels overlap."""
    if tuple(sources) == tuple(targets):
        return rows
    rows = rows.copy()
    for axis, (source, target) in enumerate(zip(sources, targets)):
        # A source pixel is top / bottom target pixels long.
        top, bottom = source.stride * target.oversample, target.stride * source.oversample
        top, bottom = top // math.gcd(top, bottom), bottom // math.gcd(top, bottom)
        first = rows[:, axis] * top // bottom
        if top > 1:
            last = np.minimum(((rows[:, axis] + 1) * top - 1) // bottom, target.count - 1)
            first, which = expand(first, last - first + 1)
            rows = rows[which]
        rows[:, axis] = first
    return distinct(rows)
