"""Gathers the results of slices into one."""

from typing import Any

import numpy as np

from .._errors import LimitError, format_bytes
from .._pixel_sets.bits import Bits
from .._pixel_sets.cells import Cells, tidy
from .._pixel_sets.semirings import BOOL, Semiring
from .pixels import DensePixels, Pixels, SparsePixels, add, add_cells, blank


class Collector:
    """Sums the pixels of slices. They are kept as cells until a dense grid would be smaller."""

    def __init__(self, spans: tuple[range, ...], semiring: Semiring, room: int) -> None:
        values: np.ndarray | None = None if semiring is BOOL else np.zeros(0, semiring.dtype)
        self._whole = SparsePixels(Cells(np.zeros((0, len(spans)), np.int64), values), spans, semiring)
        self._parts, self._held, self._room = [self._whole.unordered], 0, room
        self._grid: Bits | np.ndarray | None = None
        self._windows = np.zeros((0, len(spans), 2), np.int64)
        self._may_repeat = False

    def add(self, pixels: Pixels) -> None:
        whole = self._whole
        self._note_window(pixels)
        if self._grid is None and self._held + pixels.sparse_bytes > min(whole.dense_bytes, self._room):
            self._make_room(pixels.sparse_bytes)
        if self._grid is None:
            self._parts.append(pixels.unordered if isinstance(pixels, SparsePixels) else pixels.cells)
            self._held += pixels.sparse_bytes
        elif isinstance(pixels, SparsePixels):
            self._add_cells(pixels.unordered)
        else:
            self._paste(pixels.grid, pixels.origin - whole.origin)

    def _note_window(self, pixels: Pixels) -> None:
        """While no two windows meet, no pixel repeats, and the sort that finds repeats can be spared."""
        if not self._may_repeat:
            window = np.array([(span.start, span.stop) for span in pixels.spans], np.int64).reshape(1, -1, 2)
            meets = (self._windows[..., 0] < window[..., 1]) & (window[..., 0] < self._windows[..., 1])
            self._may_repeat, self._windows = bool(meets.all(axis=1).any()), np.concatenate([self._windows, window])

    def _make_room(self, needed: int) -> None:
        whole = self._whole
        if whole.dense_bytes <= self._room:
            self._grid = blank(whole.shape, whole.semiring)
            while self._parts:
                self._add_cells(self._parts.pop())
            return
        self._parts = [self._merged()]
        self._held = self._parts[0].nbytes
        if self._held + needed > self._room:
            raise LimitError(
                f"The result takes more than the {format_bytes(self._room)} of memory that it is allowed. "
                "Lower the resolution, expose fewer variables, or raise memory_limit."
            )

    def _add_cells(self, cells: Cells) -> None:
        assert self._grid is not None
        add_cells(self._grid, cells.rows - self._whole.origin, cells.values, self._whole.semiring)

    def _paste(self, grid: Bits | np.ndarray, offsets: np.ndarray) -> None:
        target: Any = self._grid
        place = [slice(offset, offset + length) for offset, length in zip(offsets.tolist(), grid.shape)]
        if not isinstance(grid, Bits):
            target[tuple(place)] = add(target[tuple(place)], grid, self._whole.semiring)
            return
        word, bit = divmod(place[-1].start, 64) if place else (0, 0)
        words = target.words[(*place[:-1], slice(word, word + grid.words.shape[-1] + 1))]
        words[..., : grid.words.shape[-1]] |= grid.words << np.uint64(bit)
        if bit:
            words[..., 1:] |= (grid.words >> np.uint64(64 - bit))[..., : words.shape[-1] - 1]

    def _merged(self) -> Cells:
        """Each part is let go as it is copied."""
        semiring, stop = self._whole.semiring, sum(len(part.rows) for part in self._parts)
        rows = np.empty((stop, len(self._whole.spans)), np.int64)
        values: Any = None if semiring is BOOL else np.empty(stop, semiring.dtype)
        while self._parts:
            part = self._parts.pop()
            place, stop = slice(stop - len(part.rows), stop), stop - len(part.rows)
            rows[place] = part.rows
            if values is not None:
                values[place] = part.values
        return tidy(Cells(rows, values), semiring) if self._may_repeat else Cells(rows, values)

    def finish(self) -> Pixels:
        whole = self._whole
        if self._grid is not None:
            return DensePixels(self._grid, None, whole.spans, whole.semiring)
        return SparsePixels(self._merged(), whole.spans, whole.semiring, ordered=self._may_repeat)
