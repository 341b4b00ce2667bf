"""The tuned backend: the C++ in kernels/cpu, with boolean grids as packed bits."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import _pa_gpu_cpu as native
import numpy as np

from ..._control import Control
from ..._errors import NoRoomError
from ..._expression.tape import Tape
from ..._pixel_sets.bits import Bits, packed_bytes
from ..._pixel_sets.cells import Cells
from ..._pixel_sets.semirings import BOOL, MIN_PLUS, Semiring
from ..base import Columns, Grid, HostBackend, Plot, Side, Support
from . import packed

# The kernels number a table's rows in 32 bits, and a row takes at least 8 bytes.
_MOST_TABLE_BYTES = 2**33


@lru_cache(maxsize=4)
def _program(tape: Tape) -> Any:
    return native.Program(tape.code, tape.outputs, tape.variable_count)


def _pack(plot: Plot, program: Any) -> Any:
    ports = [(*axis.parameters, axis.bits, span.start, span.stop) for axis, span in zip(plot.axes, plot.window)]
    return native.Pack(program, plot.formula.constants, ports, plot.center)


@contextmanager
def _watching_room() -> Iterator[None]:
    try:
        yield
    except native.NoRoom:
        raise NoRoomError from None


class CpuRefiner:
    def __init__(self, plots: Sequence[Plot], supports: Sequence[Support], control: Control) -> None:
        programs = {tape: _program(tape) for tape in {plot.formula.tape for plot in plots}}
        self._packs = [_pack(plot, programs[plot.formula.tape]) for plot in plots]
        self._supports = native.Supports(supports)
        self._control = control

    def split(self, tables: list[np.ndarray], level: int, room: int) -> list[np.ndarray]:
        with _watching_room():
            return native.split(self._packs, tables, level, min(room, _MOST_TABLE_BYTES), self._control)

    def prune(self, tables: list[np.ndarray], sweeps: int) -> list[np.ndarray]:
        counts = native.prune(tables, self._supports, sweeps, self._control)
        return [table[:count] for table, count in zip(tables, counts)]


class CpuBackend(HostBackend):
    name = "cpu"

    refiner = CpuRefiner

    def plot(self, plot: Plot, kept: Columns, control: Control) -> Bits:
        grid = Bits.zeros(tuple(plot.shape[axis] for axis in kept))
        strides = dict(zip(kept, [*(8 * stride for stride in packed.byte_strides(grid)), 1]))
        all_strides = [strides.get(axis, 0) for axis in range(len(plot.axes))]
        native.plot(_pack(plot, _program(plot.formula.tape)), all_strides, grid.words.reshape(-1), control)
        return grid

    def measure(self, plot: Plot, control: Control) -> np.ndarray:
        values = np.empty(plot.shape)
        native.measure(_pack(plot, _program(plot.formula.tape)), values.reshape(-1), control)
        return values

    def evaluate(self, tape: Tape, constants: np.ndarray, boxes: np.ndarray, control: Control) -> np.ndarray:
        results = np.empty((len(boxes), len(tape.outputs), 3))
        native.evaluate(_program(tape), constants if constants.ndim == 3 else constants[None], boxes, results, control)
        return results

    def unite(self, held: np.ndarray, more: np.ndarray, control: Control) -> np.ndarray:
        return native.unite(held, more, control)

    def join(self, left: Side, right: Side, semiring: Semiring, room: int, control: Control) -> Cells:
        if semiring is not BOOL:
            from ..numpy.sparse import join

            return join(left, right, semiring, room, control)
        a, b, room = left.cells.rows, right.cells.rows, min(room, _MOST_TABLE_BYTES)
        with _watching_room():
            return Cells(native.join(a, left.kept, left.shared, b, right.shared, right.kept, room, control))

    def grid_bytes(self, shape: tuple[int, ...], semiring: Semiring) -> int:
        return packed_bytes(shape) if semiring is BOOL else 8 * math.prod(shape)

    def store(self, array: Any) -> Grid:
        return Bits.from_array(array) if array.dtype == bool else array

    def to_array(self, grid: Grid) -> np.ndarray:
        return grid.to_array() if isinstance(grid, Bits) else grid

    def fetch(self, grid: Grid) -> Bits | np.ndarray:
        return grid

    def scatter(self, cells: Cells, shape: tuple[int, ...], semiring: Semiring) -> Grid:
        if semiring is not BOOL:
            return super().scatter(cells, shape, semiring)
        grid = Bits.zeros(shape)
        grid.turn_on(cells.rows)
        return grid

    def arrange(self, grid: Grid, kept: Columns, semiring: Semiring, control: Control) -> Grid:
        if semiring is BOOL:
            return packed.arrange(grid, kept, control)
        return super().arrange(grid, kept, semiring, control)

    def multiply(self, left: Grid, right: Grid, batch: int, summed: int, semiring: Semiring, control: Control) -> Grid:
        if semiring is BOOL:
            return packed.multiply(left, right, batch, summed, control)
        return super().multiply(left, right, batch, summed, semiring, control)

    def matmul(self, left: np.ndarray, right: np.ndarray, semiring: Semiring, control: Control) -> np.ndarray:
        product = np.empty((*left.shape[:2], right.shape[2]))
        native.multiply_tropical(*map(np.ascontiguousarray, (left, right)), semiring is MIN_PLUS, product, control)
        return product
