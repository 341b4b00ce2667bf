"""The pixels that a search has yet to settle, and the windows of pixels that its boxes answer for.

A box answers for the pixels of its window, each with both its edges. A proof needs a solution below the upper edge.
"""

import numpy as np

from ...._pixel_sets import bitset
from ...._pixel_sets.cells import find
from ...search import Canvas

# A window of more words than this is never read or written whole, so that each step takes a bounded time.
_MOST_WORDS = 256


class Pixels:
    """Windows are (count, axes, 2) arrays of firsts and stops, in floats as they are in a record."""

    def __init__(self, canvas: Canvas) -> None:
        self.axes, self._canvas = canvas.axes, canvas
        self.proven = self.given_up = bitset.none(len(self.axes))

    def prove(self, windows: np.ndarray) -> None:
        if len(windows):
            self.proven = bitset.union(self.proven, bitset.of_windows(windows.astype(np.int64)))

    def give_up(self, windows: np.ndarray) -> None:
        if len(windows):
            self.given_up = bitset.union(self.given_up, bitset.of_windows(windows.astype(np.int64)))

    def are_small(self, windows: np.ndarray) -> np.ndarray:
        return bitset.rows_in_each(windows.astype(np.int64)) <= _MOST_WORDS

    def need_work(self, windows: np.ndarray) -> np.ndarray:
        """Whether each window may have a pixel that is wanted and not settled."""
        needed = ~self.are_small(windows)
        small = np.flatnonzero(~needed)
        rows, owners = bitset.tiles_of(windows[small].astype(np.int64))
        places, bits = rows[:, :-1], rows[:, -1]
        if self._canvas.wanted is not None:
            bits = bits & _bits_at(self._canvas.wanted, places)
        for settled in (self._canvas.settled, self.proven, self.given_up):
            bits = bits & ~_bits_at(settled, places)
        needed[small[owners[bits != 0]]] = True
        return needed

    def edges(self, windows: np.ndarray) -> np.ndarray:
        edges = np.empty(windows.shape)
        for column, axis in enumerate(self.axes):
            edges[:, column] = axis.edge(windows[:, column])
        return edges

    def centers(self, windows: np.ndarray) -> np.ndarray:
        """From the centre of each window's first pixel to that of its last."""
        centers = np.empty(windows.shape)
        for column, axis in enumerate(self.axes):
            centers[:, column] = axis.center(windows[:, column] - [0, 1])
        return centers

    def holding(self, boxes: np.ndarray) -> np.ndarray:
        """The windows of the pixels that hold some point of each box."""
        windows = np.empty((len(boxes), len(self.axes), 2))
        for column, axis in enumerate(self.axes):
            windows[:, column] = axis.locate(boxes[:, column].clip(axis.low, axis.high)) + np.arange(2)
        return windows

    def touched(self, boxes: np.ndarray) -> np.ndarray:
        """The same, and the pixels that a box meets only on their upper edge."""
        windows = self.holding(boxes)
        windows[..., 0] -= self.edges(windows)[..., 0] == boxes[:, : len(self.axes), 0]
        return windows


def _bits_at(pixels: np.ndarray, places: np.ndarray) -> np.ndarray:
    if not len(pixels):
        return np.zeros(len(places), np.int64)
    rows = find(pixels[:, :-1], places)
    return np.where(rows >= 0, pixels[rows, -1], 0)
