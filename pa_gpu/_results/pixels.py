"""The pixels of a result, sparse or dense, and the gathering of slices into one."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from .._backends.base import Backend
from .._errors import LimitError, format_bytes
from .._grids.bits import Bits, packed_bytes
from .._grids.cells import Cells, find, tidy
from .._grids.semirings import BOOL, Semiring, compute
from .._memory import require

_SPARSELY = "Use .cells(), .count or .contains(), which need no dense grid."


class Pixels(ABC):
    """Values on a window of the exposed variables. A pixel is on if its value is not the semiring's zero."""

    spans: tuple[range, ...]
    semiring: Semiring

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.spans))

    @property
    def origin(self) -> np.ndarray:
        return np.array([span.start for span in self.spans], np.int64)

    @property
    def sparse_bytes(self) -> int:
        return 8 * self.count * (len(self.spans) + (self.semiring is not BOOL))

    @property
    def dense_bytes(self) -> int:
        return _dense_bytes(self.shape, self.semiring)

    @property
    @abstractmethod
    def count(self) -> int: ...

    @property
    @abstractmethod
    def cells(self) -> Cells:
        """The on pixels in order, counted from pixel 0 of each axis."""

    @property
    @abstractmethod
    def grid(self) -> Bits | np.ndarray:
        """The dense grid on the host."""

    @abstractmethod
    def at(self, rows: np.ndarray) -> np.ndarray:
        """Whether each of these pixels is on."""

    def to_array(self) -> np.ndarray:
        require(math.prod(self.shape) * (1.125 if self.semiring is BOOL else 16), "The dense grid", _SPARSELY)
        grid = self.grid
        return grid.to_array() if isinstance(grid, Bits) else grid.copy()

    def compact(self) -> "Pixels":
        """The same pixels on the host, in the smaller form."""
        if self.sparse_bytes <= self.dense_bytes:
            return SparsePixels(self.cells, self.spans, self.semiring, ordered=True)
        return DensePixels(self.grid, None, self.spans, self.semiring)


def _dense_bytes(shape: tuple[int, ...], semiring: Semiring) -> int:
    return packed_bytes(shape) if semiring is BOOL else 8 * math.prod(shape)


def _blank(shape: tuple[int, ...], semiring: Semiring) -> Bits | np.ndarray:
    return Bits.zeros(shape) if semiring is BOOL else np.full(shape, semiring.zero, semiring.dtype)


def _add_cells(grid: Bits | np.ndarray, rows: np.ndarray, values: np.ndarray | None, semiring: Semiring) -> None:
    if isinstance(grid, Bits):
        grid.turn_on(rows)
    elif len(rows):
        place = tuple(rows.T) if grid.ndim else np.newaxis
        grid[place] = _sum(grid[place], values, semiring)


def _sum(a: Any, b: Any, semiring: Semiring) -> Any:
    return compute(semiring, lambda both: getattr(np, semiring.total)(both, axis=0), np.stack([a, b]))


class SparsePixels(Pixels):
    def __init__(self, cells: Cells, spans: tuple[range, ...], semiring: Semiring, ordered: bool = False) -> None:
        self._cells, self.spans, self.semiring, self._ordered = cells, spans, semiring, ordered

    @property
    def count(self) -> int:
        return len(self._cells.rows)

    @property
    def cells(self) -> Cells:
        if not self._ordered:
            self._cells, self._ordered = tidy(self._cells, self.semiring), True
        return self._cells

    @property
    def unordered(self) -> Cells:
        return self._cells

    @property
    def grid(self) -> Bits | np.ndarray:
        grid, cells = _blank(self.shape, self.semiring), self._cells
        _add_cells(grid, cells.rows - self.origin, cells.values, self.semiring)
        return grid

    def at(self, rows: np.ndarray) -> np.ndarray:
        return find(self.cells.rows, rows) >= 0


class DensePixels(Pixels):
    """The grid stays with its backend, which may be a GPU, until the host needs it."""

    def __init__(self, native: Any, backend: Backend | None, spans: tuple[range, ...], semiring: Semiring) -> None:
        self.native, self.backend, self.spans, self.semiring = native, backend, spans, semiring

    def __reduce__(self) -> tuple[Any, ...]:
        return DensePixels, (self.grid, None, self.spans, self.semiring)

    @cached_property
    def grid(self) -> Bits | np.ndarray:
        return self.backend.fetch(self.native) if self.backend else self.native

    @cached_property
    def count(self) -> int:
        return (
            self.grid.count() if isinstance(self.grid, Bits) else int(np.count_nonzero(self.grid != self.semiring.zero))
        )

    @property
    def cells(self) -> Cells:
        require(self.sparse_bytes, "The list of on pixels", "Use .count, .contains() or .to_numpy().")
        if isinstance(self.grid, Bits):
            cells = Cells(self.grid.cells())
        else:
            on = self.grid != self.semiring.zero
            cells = Cells(np.ascontiguousarray(np.argwhere(on), np.int64), self.grid[on])
        if self.origin.any():
            np.add(cells.rows, self.origin, out=cells.rows)
        return cells

    def at(self, rows: np.ndarray) -> np.ndarray:
        rows = rows - self.origin
        if isinstance(self.grid, Bits):
            return self.grid.at(rows)
        return np.broadcast_to(self.grid[tuple(rows.T)] != self.semiring.zero, len(rows))


class Collector:
    """Sums the pixels of slices. They are kept as cells until a dense grid would be smaller."""

    def __init__(self, spans: tuple[range, ...], semiring: Semiring, room: int) -> None:
        values: np.ndarray | None = None if semiring is BOOL else np.zeros(0, semiring.dtype)
        self._whole = SparsePixels(Cells(np.zeros((0, len(spans)), np.int64), values), spans, semiring)
        self._parts, self._held, self._room = [self._whole.unordered], 0, room
        self._grid: Bits | np.ndarray | None = None

    def add(self, pixels: Pixels) -> None:
        whole = self._whole
        if self._grid is None and self._held + pixels.sparse_bytes > min(whole.dense_bytes, self._room):
            self._make_room(pixels.sparse_bytes)
        if self._grid is None:
            self._parts.append(pixels.unordered if isinstance(pixels, SparsePixels) else pixels.cells)
            self._held += pixels.sparse_bytes
        elif isinstance(pixels, SparsePixels):
            self._add_cells(pixels.unordered)
        else:
            self._paste(pixels.grid, pixels.origin - whole.origin)

    def _make_room(self, needed: int) -> None:
        whole = self._whole
        if whole.dense_bytes <= self._room:
            self._grid = _blank(whole.shape, whole.semiring)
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
        _add_cells(self._grid, cells.rows - self._whole.origin, cells.values, self._whole.semiring)

    def _paste(self, grid: Bits | np.ndarray, offsets: np.ndarray) -> None:
        target: Any = self._grid
        place = [slice(offset, offset + length) for offset, length in zip(offsets.tolist(), grid.shape)]
        if not isinstance(grid, Bits):
            target[tuple(place)] = _sum(target[tuple(place)], grid, self._whole.semiring)
            return
        word, bit = divmod(place[-1].start, 64) if place else (0, 0)
        words = target.words[(*place[:-1], slice(word, word + grid.words.shape[-1] + 1))]
        words[..., : grid.words.shape[-1]] |= grid.words << np.uint64(bit)
        if bit:
            words[..., 1:] |= (grid.words >> np.uint64(64 - bit))[..., : words.shape[-1] - 1]

    def _merged(self) -> Cells:
        values: Any = [part.values for part in self._parts]
        rows = np.concatenate([part.rows for part in self._parts])
        self._parts = []
        return tidy(Cells(rows, None if values[0] is None else np.concatenate(values)), self._whole.semiring)

    def finish(self) -> Pixels:
        whole = self._whole
        if self._grid is not None:
            return DensePixels(self._grid, None, whole.spans, whole.semiring)
        return SparsePixels(self._merged(), whole.spans, whole.semiring, ordered=True)
