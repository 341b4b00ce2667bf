"""The connected pieces of a set of pixels. Pixels that touch, even at a corner, are connected."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from .._pixel_sets.bits import Bits
from .._pixel_sets.cells import expand, keys, run_starts
from .._problem.axis import Axis
from .pixels import DensePixels, Pixels

# With more axes than this, looking up each of the 3**d neighbouring lines costs more than a search tree does.
_MOST_AXES_FOR_LOOKUP = 5


@dataclass(frozen=True, eq=False)
class Component:
    """`box` is a (d, 2) array of the low and high edges on each exposed variable. `count` is the number of pixels."""

    box: np.ndarray
    count: int
    _firsts: np.ndarray = field(repr=False)
    _lengths: np.ndarray = field(repr=False)

    def cells(self) -> np.ndarray:
        """The sorted (count, d) indices of its pixels."""
        return _run_cells(self._firsts, self._lengths)


def _run_cells(firsts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    if not firsts.shape[1]:
        return firsts.copy()
    last, which = expand(firsts[:, -1], lengths)
    return np.column_stack([firsts[which, :-1], last])


def runs(pixels: Pixels) -> tuple[np.ndarray, np.ndarray]:
    """The first pixel and the length of each run along the last axis, in order. A solid region has few."""
    if not pixels.shape or not pixels.count:
        return pixels.cells.rows, np.ones(pixels.count, np.int64)
    if isinstance(pixels, DensePixels) and isinstance(grid := pixels.grid, Bits):
        before, after = grid.words << np.uint64(1), grid.words >> np.uint64(1)
        before[..., 1:] |= grid.words[..., :-1] >> np.uint64(63)
        after[..., :-1] |= grid.words[..., 1:] << np.uint64(63)
        firsts, lasts = (Bits(grid.words & ~beside, grid.shape).cells() for beside in (before, after))
        return firsts, lasts[:, -1] - firsts[:, -1] + 1
    rows = pixels.cells.rows
    breaks = np.diff(rows[:, -1]) != 1
    for column in rows.T[:-1]:
        breaks |= column[1:] != column[:-1]
    starts = np.flatnonzero(np.r_[True, breaks])
    return rows[starts], np.diff(starts, append=len(rows))


def most_runs(pixels: Pixels) -> int:
    """A bound on the number of runs, which takes little memory to find."""
    if isinstance(pixels, DensePixels) and isinstance(grid := pixels.grid, Bits):
        return Bits(grid.words & ~(grid.words << np.uint64(1)), grid.shape).count()
    return pixels.count


def label_runs(firsts: np.ndarray, lengths: np.ndarray) -> tuple[int, np.ndarray]:
    """How many components there are, and the component of each run. They are numbered by their first pixel."""
    if firsts.shape[1] < 2 or len(firsts) < 2:
        return len(firsts), np.arange(len(firsts))
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    touching = _by_lookup if firsts.shape[1] <= _MOST_AXES_FOR_LOOKUP else _by_tree
    ours, theirs = touching(firsts, lengths)
    return connected_components(
        coo_array((np.ones(len(ours), bool), (ours, theirs)), (len(firsts),) * 2), directed=False
    )


def _by_lookup(firsts: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    lasts = firsts.copy()
    lasts[:, -1] += lengths - 1
    pairs = []
    for offset in product((-1, 0, 1), repeat=firsts.shape[1] - 1):
        if offset > (0,) * len(offset):
            starts, ends, reach_from, reach_to = keys(firsts, lasts, firsts + (*offset, -1), lasts + (*offset, 1))  # noqa: RUF005
            first = np.searchsorted(ends, reach_from)
            pairs.append(expand(first, np.searchsorted(starts, reach_to, side="right") - first))
    return np.concatenate([pair[0] for pair in pairs]), np.concatenate([pair[1] for pair in pairs])


def _by_tree(firsts: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    from scipy.spatial import KDTree

    pairs = KDTree(_run_cells(firsts, lengths)).query_pairs(1, p=np.inf, output_type="ndarray")
    run = np.repeat(np.arange(len(firsts)), lengths)
    return run[pairs[:, 0]], run[pairs[:, 1]]


def components(pixels: Pixels, axes: Sequence[Axis]) -> list[Component]:
    firsts, lengths = runs(pixels)
    return _gather(firsts, lengths, label_runs(firsts, lengths)[1], axes)


def first_boxes(pixels: Pixels, axes: Sequence[Axis], most: int) -> tuple[int, list[Any]]:
    """How many components there are, and the boxes of at most so many, as lists."""
    firsts, lengths = runs(pixels)
    count, labels = label_runs(firsts, lengths)
    early = labels < most
    return int(count), [one.box.tolist() for one in _gather(firsts[early], lengths[early], labels[early], axes)]


def _gather(firsts: np.ndarray, lengths: np.ndarray, labels: np.ndarray, axes: Sequence[Axis]) -> list[Component]:
    if not len(labels):
        return []
    order = np.argsort(labels, kind="stable")
    firsts, lengths, starts = firsts[order], lengths[order], run_starts(labels[order])
    boxes = np.empty((len(starts), len(axes), 2))
    for column, axis in enumerate(axes):
        stops = firsts[:, column] + (lengths if column == len(axes) - 1 else 1)
        boxes[:, column, 0] = axis.edge(np.minimum.reduceat(firsts[:, column], starts))
        boxes[:, column, 1] = axis.edge(np.maximum.reduceat(stops, starts))
    sizes, bounds = np.add.reduceat(lengths, starts).tolist(), [*starts.tolist(), len(firsts)]
    return [
        Component(box, size, firsts[a:b], lengths[a:b]) for box, size, a, b in zip(boxes, sizes, bounds, bounds[1:])
    ]
