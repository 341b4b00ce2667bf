"""The pixels of a result, sparse or dense."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from .._backends.base import Backend
from .._memory import require
from .._pixel_sets.bits import Bits, packed_bytes
from .._pixel_sets.cells import Cells, find, tidy
from .._pixel_sets.semirings import BOOL, Semiring, compute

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


def blank(shape: tuple[int, ...], semiring: Semiring) -> Bits | np.ndarray:
    return Bits.zeros(shape) if semiring is BOOL else np.full(shape, semiring.zero, semiring.dtype)


def add_cells(grid: Bits | np.ndarray, rows: np.ndarray, values: np.ndarray | None, semiring: Semiring) -> None:
    if isinstance(grid, Bits):
        grid.turn_on(rows)
    elif len(rows):
        place = tuple(rows.T) if grid.ndim else np.newaxis
        grid[place] = add(grid[place], values, semiring)


def add(a: Any, b: Any, semiring: Semiring) -> Any:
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
        grid, cells = blank(self.shape, self.semiring), self._cells
        add_cells(grid, cells.rows - self.origin, cells.values, self.semiring)
        return grid

    def at(self, rows: np.ndarray) -> np.ndarray:
        return find(self.cells.rows, rows) >= 0


class DensePixels(Pixels):
    """The grid stays with its backend, which may be a GPU, until the host needs it."""

    def __init__(self, held: Any, backend: Backend | None, spans: tuple[range, ...], semiring: Semiring) -> None:
        self._held, self.backend, self.spans, self.semiring = held, backend, spans, semiring

    @property
    def native(self) -> Any:
        """The grid as an array of its backend's library, without passing through the host."""
        return self.backend.to_array(self._held) if self.backend else self._held

    def __reduce__(self) -> tuple[Any, ...]:
        return DensePixels, (self.grid, None, self.spans, self.semiring)

    @cached_property
    def grid(self) -> Bits | np.ndarray:
        return self.backend.fetch(self._held) if self.backend else self._held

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


def pixels_of(grid: Any, backend: Backend, spans: tuple[range, ...], semiring: Semiring) -> Pixels:
    """A backend's grid as a result. A large one with few on pixels leaves its device as a list of them."""
    if (rows := backend.fetch_if_sparse(grid)) is None:
        return DensePixels(grid, backend, spans, semiring)
    rows += [span.start for span in spans]
    return SparsePixels(Cells(rows), spans, semiring, ordered=True)
