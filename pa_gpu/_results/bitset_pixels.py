"""Boolean pixels that are kept as a sparse bitset, as the box search makes them."""

from functools import cached_property

import numpy as np

from .._memory import require
from .._pixel_sets import bitset
from .._pixel_sets.bits import Bits, packed_bytes
from .._pixel_sets.cells import Cells
from .._pixel_sets.semirings import BOOL
from .pixels import DensePixels, Pixels, SparsePixels


class BitsetPixels(Pixels):
    def __init__(self, rows: np.ndarray, shape: tuple[int, ...]) -> None:
        self.rows, self.spans, self.semiring = rows, tuple(map(range, shape)), BOOL

    @cached_property
    def count(self) -> int:
        return bitset.count(self.rows)

    @cached_property
    def cells(self) -> Cells:
        require(self.sparse_bytes, "The list of on pixels", "Use .count, .contains() or .to_numpy().")
        return Cells(bitset.to_cells(self.rows, len(self.spans)))

    @property
    def grid(self) -> Bits:
        return bitset.to_bits(self.rows, self.shape)

    def at(self, rows: np.ndarray) -> np.ndarray:
        return bitset.holds(self.rows, rows)


def from_bitset(rows: np.ndarray, shape: tuple[int, ...]) -> Pixels:
    """A dense grid where that is not much larger, as it is for a solid region."""
    pixels = BitsetPixels(rows, shape)
    return DensePixels(pixels.grid, None, pixels.spans, BOOL) if packed_bytes(shape) <= 4 * rows.nbytes else pixels


def without(pixels: Pixels, others: Pixels) -> Pixels:
    return from_bitset(bitset.difference(to_bitset(pixels), to_bitset(others)), pixels.shape)


def to_bitset(pixels: Pixels) -> np.ndarray:
    """The on pixels of a whole result."""
    if isinstance(pixels, BitsetPixels):
        return pixels.rows
    if isinstance(pixels, DensePixels) and isinstance(grid := pixels.grid, Bits):
        return bitset.of_bits(grid)
    return bitset.of_cells((pixels.unordered if isinstance(pixels, SparsePixels) else pixels.cells).rows)
