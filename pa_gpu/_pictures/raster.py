"""Shrinks a set of pixels to a screen's worth. A screen cell is on if any pixel in it is, so nothing thin is lost."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._pixel_sets.cells import Cells, merged
from .._pixel_sets.semirings import BOOL, REAL, Semiring
from .._results.components import runs
from .._results.pixels import Pixels


class Shadow(NamedTuple):
    """Pixels seen along some of their axes, as runs along the last of those."""

    firsts: np.ndarray
    lengths: np.ndarray
    values: np.ndarray | None
    semiring: Semiring

    def raster(self, window: Sequence[range], groups: Sequence[int]) -> np.ndarray:
        """The window with `groups` pixels to a cell. With values, a cell has its strongest, and NaN if it is off."""
        shape = [-(-len(span) // group) for span, group in zip(window, groups)]
        starts, stops = [span.start for span in window], [span.stop for span in window]
        lasts = self.firsts.copy()
        lasts[:, -1] += self.lengths - 1
        seen = ((lasts >= starts) & (self.firsts < stops)).all(axis=1)
        firsts = (np.maximum(self.firsts[seen], starts) - starts) // groups
        if self.values is not None:
            image = np.full(shape, np.nan)
            (np.fmin if self.semiring.tropical else np.fmax).at(image, tuple(firsts.T), self.values[seen])
            return image
        ends = (np.minimum(lasts[seen, -1], stops[-1] - 1) - starts[-1]) // groups[-1] + 1
        changes = np.zeros((*shape[:-1], shape[-1] + 1), np.int64)
        np.add.at(changes, tuple(firsts.T), 1)
        np.add.at(changes, (*firsts.T[:-1], ends), -1)
        return changes.cumsum(axis=-1)[..., :-1] > 0


class Shadows:
    def __init__(self, pixels: Pixels) -> None:
        self._pixels = pixels
        self._runs = runs(pixels) if pixels.semiring is BOOL else None

    def on(self, columns: Sequence[int]) -> Shadow:
        """The projection on these axes, in rising order."""
        semiring, last = self._pixels.semiring, len(self._pixels.shape) - 1
        if self._runs is None:
            rows, values = self._pixels.cells
            cells = Cells(rows[:, columns], np.asarray(values, float))
            rows, values = merged(cells, semiring if semiring.tropical else REAL) if len(columns) <= last else cells
            return Shadow(rows, np.ones(len(rows), np.int64), values, semiring)
        firsts, lengths = self._runs
        return Shadow(firsts[:, columns], lengths if columns[-1] == last else np.ones_like(lengths), None, semiring)


def groups_for(lengths: Sequence[int], most: Sequence[float]) -> list[int]:
    """How many pixels go to a cell along each axis, for there to be at most so many cells."""
    return [-(-length // max(int(limit), 1)) for length, limit in zip(lengths, most)]
