"""What a backend offers: a few primitives, and no policy."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._control import Control
from .._errors import NoRoomError
from .._expression.graph import Node
from .._expression.tape import Formula, Tape, compile_nodes
from .._pixel_sets import bitset
from .._pixel_sets.bits import Bits
from .._pixel_sets.cells import Cells
from .._pixel_sets.semirings import BOOL, COUNT, Semiring, compute, largest_sum
from .._problem.axis import Axis

# A dense grid in the backend's own form. It has a `shape`.
Grid = Any
Columns = Sequence[int]


class DeviceFullError(NoRoomError):
    """The GPU has no more memory to give. A smaller slice may fit, and so may the host."""


@dataclass(frozen=True, eq=False)
class Plot:
    """A formula on a window of its variables' pixels."""

    formula: Formula
    axes: tuple[Axis, ...]
    window: tuple[range, ...]
    center: bool = False  # evaluate at pixels' centres, not over their extent

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.window))

    @property
    def depth(self) -> int:
        """The level at which cells are pixels."""
        return max((axis.bits for axis in self.axes), default=0)


class Support(NamedTuple):
    """The target table keeps the rows whose key is in the source table."""

    target: int
    target_columns: Columns
    source: int
    source_columns: Columns


class Refiner(Protocol):
    """Sparse tables of cells for a list of plots, one level at a time."""

    def split(self, tables: list[np.ndarray], level: int, room: int) -> list[np.ndarray]:
        """The children at this level where each relation may hold. Raises NoRoomError past `room` bytes."""

    def prune(self, tables: list[np.ndarray], sweeps: int) -> list[np.ndarray]:
        """Drops unsupported cells, not necessarily all of them. The tables' storage may be reused."""


class Backend(ABC):
    """Dense plots and products. The defaults serve any array library that mirrors NumPy."""

    name: str
    xp: Any = np
    exact_in_float32 = 2**24

    @abstractmethod
    def plot(self, plot: Plot, kept: Columns, control: Control) -> Grid:
        """Where the relation may hold, on the kept axes in that order. The others are summed away."""

    @abstractmethod
    def measure(self, plot: Plot, control: Control) -> Any:
        """The lower bound of the formula on each pixel, and infinity where it is undefined."""

    @abstractmethod
    def evaluate(self, tape: Tape, constants: np.ndarray, boxes: np.ndarray, control: Control) -> np.ndarray:
        """(low, high, possibly undefined) for each box and output, with NaN bounds where it is defined nowhere.

        `boxes` is (n, variables, 2). `constants` is (count, 2), or on the host (n, count, 2) for a set for each box.
        """

    def matmul(self, left: Any, right: Any, semiring: Semiring, control: Control) -> Any:
        """The batched product of two 3-D arrays, in a semiring that BLAS does not do. This way is term by term."""
        plus, times = getattr(self.xp, semiring.plus), getattr(self.xp, semiring.times)
        product = times(left[:, :, 0, None], right[:, None, 0])
        for j in range(1, left.shape[2]):
            if j % 16 == 0 or self.xp is np:
                self.pause(control)
            plus(product, times(left[:, :, j, None], right[:, None, j]), out=product)
        return product

    def pause(self, control: Control) -> None:
        """Waits for any work that is still queued, and gives Ctrl-C and the time limit their chance."""
        control.check()

    def enclose(self, node: Node, box: Mapping[str, tuple[float, float]]) -> tuple[float, float] | None:
        formula = compile_nodes([node])
        bounds = np.array([box[name] for name in formula.variables], float).reshape(1, -1, 2)
        low, high, _ = self.evaluate(formula.tape, formula.constants, bounds, Control(1))[0, 0].tolist()
        return None if math.isnan(low) else (low, high)

    def grid_bytes(self, shape: tuple[int, ...], semiring: Semiring) -> int:
        return math.prod(shape) * (1 if semiring is BOOL else 8)

    def scratch_factor(self, semiring: Semiring) -> int:
        """The memory that a product takes at its peak, over that of its operands and result."""
        return 4 if semiring is COUNT else 3

    def free_bytes(self) -> int | None:
        """The free memory of the device, if it has its own."""
        return None

    def within(self, room: int | None) -> AbstractContextManager[None]:
        """Inside it, a grid that outgrows `room` bytes is a NoRoomError, and a full device a DeviceFullError.

        Only a device needs it. On the host, a grid's size follows from its shape, and the plan has allowed for it.
        """
        return nullcontext()

    def take_over_splits(self, refiner: Refiner, plots: Sequence[Plot], control: Control) -> Refiner:
        """A host's refiner for these plots, changed to test its boxes on this backend's device, if it has one."""
        return refiner

    def store(self, array: Any) -> Grid:
        return self.xp.asarray(array)

    def to_array(self, grid: Grid) -> Any:
        """The grid as an array of `xp`."""
        return grid

    def fetch(self, grid: Grid) -> Bits | np.ndarray:
        """The grid on the host, packed if it is boolean."""
        return Bits.from_array(grid) if grid.dtype == bool else np.asarray(grid)

    def fetch_if_sparse(self, grid: Grid) -> np.ndarray | None:
        """The on pixels in order, if the grid is on a device and they are much less to download."""
        return None

    def scatter(self, cells: Cells, shape: tuple[int, ...], semiring: Semiring) -> Grid:
        array: np.ndarray = np.full(shape, semiring.zero, semiring.dtype)
        places = np.ravel_multi_index(tuple(cells.rows.T), shape) if shape else np.zeros(len(cells.rows), np.intp)
        array.reshape(-1)[places] = True if cells.values is None else cells.values
        return self.store(array)

    def arrange(self, grid: Grid, kept: Columns, semiring: Semiring, control: Control) -> Grid:
        """The kept axes in that order, summed over the others."""
        summed = tuple(axis for axis in range(grid.ndim) if axis not in kept)
        if summed:
            total = getattr(self.xp, semiring.total)
            grid = self.xp.asarray(compute(semiring, lambda array: total(array, axis=summed), grid, terms=grid.size))
        return grid.transpose([sorted(kept).index(axis) for axis in kept])

    def multiply(self, left: Grid, right: Grid, batch: int, summed: int, semiring: Semiring, control: Control) -> Grid:
        """(batch, left, summed) axes times (batch, summed, right) axes. The numbers say how many axes those are."""
        split = left.ndim - summed
        shape = (*left.shape[:split], *right.shape[batch + summed :])
        batches, inner = math.prod(left.shape[:batch]), math.prod(left.shape[split:])
        left, right = left.reshape(batches, -1, inner), right.reshape(batches, inner, -1)
        times = getattr(self.xp, semiring.times)
        if inner == 1:
            product = compute(semiring, times, left, right)
        elif left.shape[1] == 1 or right.shape[2] == 1:
            pair = (left, right.transpose(0, 2, 1))
            total = getattr(self.xp, semiring.total)
            product = compute(semiring, lambda a, b: total(times(a, b), axis=2), *pair, terms=inner)
        elif semiring is BOOL or semiring.tropical:
            product = self.matmul(left, right, semiring, control)
        else:
            product = self._arithmetic_matmul(left, right, semiring, control)
        return product.reshape(shape)

    def _arithmetic_matmul(self, left: Any, right: Any, semiring: Semiring, control: Control) -> Any:
        """Counts go through BLAS in the narrowest float that holds every partial sum exactly."""
        largest = largest_sum((left, right), left.shape[2]) if semiring is COUNT else 2**24
        if largest > 2**53:
            return compute(
                semiring, lambda a, b: self.in_strips(a, b, a.dtype, control), left, right, terms=left.shape[2]
            )
        return self.in_strips(left, right, np.float32 if largest < self.exact_in_float32 else np.float64, control)

    def in_strips(self, left: Any, right: Any, dtype: Any, control: Control) -> Any:
        """`matmul` in the given type, a strip at a time, so that it can be interrupted and converts little at once."""
        (batches, rows, inner), columns = left.shape, right.shape[2]
        product = self.xp.empty((batches, rows, columns), left.dtype)
        work = 2**33 if np.dtype(dtype).kind == "f" else 2**27
        height = max(1, min(work // (inner * columns), max(rows // 4, 256)))
        depth = max(1, min(2**22 // (rows * inner * columns), batches // 4))
        for first in range(0, batches, depth):
            factor = right[first : first + depth].astype(dtype, copy=False)
            for row in range(0, rows, height):
                self.pause(control)
                strip = (slice(first, first + depth), slice(row, row + height))
                product[strip] = self.xp.matmul(left[strip].astype(dtype, copy=False), factor)
        return product


class HostBackend(Backend):
    """A backend that also works on sparse cells."""

    def unite(self, held: np.ndarray, more: np.ndarray, control: Control) -> np.ndarray:
        """The union of two bitsets. The second may be in any order, and repeat words."""
        return bitset.union(held, more)

    @abstractmethod
    def refiner(self, plots: Sequence[Plot], supports: Sequence[Support], control: Control) -> Refiner:
        """The supports may also name tables after those of the plots, which are pruned but not split."""

    @abstractmethod
    def join(self, left: "Side", right: "Side", semiring: Semiring, room: int, control: Control) -> Cells:
        """The distinct rows of (left's kept columns, right's kept columns) that agree on the shared columns."""


class Side(NamedTuple):
    """One operand of a sparse product."""

    cells: Cells
    kept: Columns
    shared: Columns
