"""The GPU backend, through CuPy, on CuPy's current device and stream.

A boolean grid is `Tiles`, or a CuPy array until it is first used. Each part is compiled and checked when a job first
needs it.
"""

import math
import os
import threading
from collections.abc import Callable, Hashable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

import numpy as np

from ..._control import Control
from ..._errors import BackendError, warn
from ..._expression.tape import Tape
from ..._model.model import Model
from ..._pixel_sets import bitset
from ..._pixel_sets.bits import Bits, packed_bytes
from ..._pixel_sets.cells import Cells
from ..._pixel_sets.semirings import BOOL, REAL, Semiring
from ..._problem.axis import Axis
from .. import checks
from ..base import Backend, Columns, Grid, Plot, Refiner
from ..host import host_searcher
from ..search import Canvas, Chunks, Order, Searcher, StageProgram, Task, roots_task
from . import layout, products, tiles, verify
from .device import Device, find_cupy
from .entries import Entries
from .plots import DeviceRefiner, Plotter
from .search import DeviceSearch, stage_for
from .tiles import Tiles

TENSOR_CORES, WORDS = "tensor-core product", "product of words"
_TILES, _ARRAYS, _PLOTS = "tiles", "reading of arrays", "plots"
_THIN, _TROPICAL, _FLOATS = "thin product", "min-semiring product", "cuBLAS product"
_KERNELS = {TENSOR_CORES: products.ON_TENSOR_CORES, WORDS: products.BY_WORDS}
_SEARCH = "search"
# Nothing can stand in for these parts.
_VITAL = (_TILES, _ARRAYS, _PLOTS, _THIN, WORDS, _SEARCH)
# A result that packs into less than this is not worth counting.
_SMALL_BYTES = 2**20


class CudaBackend(Backend):
    name = "cuda"

    def __init__(self, cupy: Any) -> None:
        self.xp, self.device = cupy, Device(cupy)
        self.failure: str | None = None
        self._plotter = Plotter(self.device, self._check_tape)
        self._faults: dict[Hashable, str | None] = {}
        self._checking: set[Hashable] = set()
        self._lock = threading.RLock()
        self._checks: dict[str, Callable[[], bool]] = {
            _TILES: partial(verify.check_tiles, self.device),
            _ARRAYS: partial(verify.check_gather, self.device),
            **{path: partial(self._check_path, path) for path in _KERNELS},
            _THIN: partial(checks.check_thin_booleans, self, self._from_host),
            _TROPICAL: partial(checks.check_tropical, self, partial(products.tropical, self.device)),
            _FLOATS: partial(checks.check_floats, self, super().in_strips),
        }
        if not self.device.has_tensor_cores:
            del self._checks[TENSOR_CORES]
        # TF32 keeps only 11 bits of each factor.
        self.exact_in_float32 = 0 if os.environ.get("CUPY_TF32", "0") not in ("", "0") else Backend.exact_in_float32

    def works(self, part: str) -> bool:
        """Checks a part the first time. If a vital one fails, this raises, and the backend is not used again."""
        return part in self._checks and self._passes(part, part, self._checks[part])

    def _check_tape(self, tape: Tape) -> None:
        self._passes(tape, _PLOTS, partial(verify.check_kernel, self._plotter, self.device, tape))

    def search(self, host: Searcher, model: Model, stage: tuple[type[Entries], StageProgram]) -> DeviceSearch:
        return DeviceSearch(self.device, host, model, stage, lambda source, check: self._passes(source, _SEARCH, check))

    def _check_search(self, relation: str, task: Task) -> bool:
        """Runs a stage on a small model. It has nothing to check without the host's lanes."""
        model = checks.small_model(relation, -3.1, 3.3)
        host = host_searcher("auto", model)
        if not (stage := stage_for(model, task, host, 2**30)):
            return True
        results: list[bool] = []
        search = DeviceSearch(self.device, host, model, stage, lambda _, check: results.append(check()))
        window = [*((0, axis.count) for axis in task.canvas.axes), (0, 0)] if task.canvas else []
        search.run(task, Chunks(np.array([[*model.outer, *window]]), np.arange(2), 1), 2**24, Control(1))
        return results == [True]

    def _passes(self, key: Hashable, part: str, check: Callable[[], bool]) -> bool:
        with self._lock:
            # A check uses the very part that it checks.
            if key not in self._faults and key not in self._checking:
                self._checking.add(key)
                try:
                    with self.device.within(None):
                        self._faults[key] = fault = checks.fault_in(check)
                finally:
                    self._checking.remove(key)
                if fault:
                    outcome = "The cuda backend" if part in _VITAL else "That path"
                    report = f"The GPU failed the self-check of its {part}: {fault} {outcome} will not be used."
                    self.failure = report if part in _VITAL else self.failure
                    warn(report)
            if self._faults.get(key) and part in _VITAL:
                raise BackendError(self.failure)
            return not self._faults.get(key)

    def _from_host(self, array: np.ndarray) -> Tiles:
        return tiles.from_cells(self.device, np.argwhere(array), array.shape, Control(1))

    def _check_path(self, path: str) -> bool:
        def multiply(left: Tiles, right: Tiles, control: Control) -> Tiles:
            return products.of_matrices(self.device, _KERNELS[path], left, right, 1, 1, control)

        return checks.check_booleans(self, multiply, self._from_host)

    def self_check(self) -> dict[str, str | None]:
        whole: dict[str, Callable[[], bool]] = {**self._checks, _PLOTS: partial(checks.check_plots, self)}
        canvas = Canvas((Axis(-3.1, 3.3, 99),) * 2, bitset.none(2))
        for name, relation, task in (
            ("search for roots", "x*x + y*y == 5 and sin(x*y) == 0.3", roots_task(0, in_lanes=True)),
            ("search for pixels", "x*y < sin(3*x)", Task("pixels", Order.DEPTH_FIRST, (0,), canvas, in_lanes=True)),
        ):
            whole[name] = partial(self._check_search, relation, task)
        return {part: checks.fault_in(check) for part, check in whole.items()}

    def within(self, room: int | None) -> AbstractContextManager[None]:
        return self.device.within(room)

    def pause(self, control: Control) -> None:
        self.device.pause(control)

    def plot(self, plot: Plot, kept: Columns, control: Control) -> Tiles:
        return self._plotter.plot(plot, kept, control)

    def measure(self, plot: Plot, control: Control) -> Any:
        return self._plotter.measure(plot, control)

    def evaluate(self, tape: Tape, constants: np.ndarray, boxes: np.ndarray, control: Control) -> np.ndarray:
        return self._plotter.evaluate(tape, constants, boxes)

    def take_over_splits(self, refiner: Refiner, plots: Sequence[Plot], control: Control) -> Refiner:
        return DeviceRefiner(self._plotter, self.device, plots, refiner, control)

    def _tiled(self, grid: Grid, control: Control) -> Tiles:
        if isinstance(grid, Tiles):
            return grid
        self.works(_ARRAYS)
        return tiles.from_array(self.device, grid, control)

    def scatter(self, cells: Cells, shape: tuple[int, ...], semiring: Semiring) -> Grid:
        if semiring is BOOL:
            return tiles.from_cells(self.device, cells.rows, shape, Control())
        return super().scatter(cells, shape, semiring)

    def arrange(self, grid: Grid, kept: Columns, semiring: Semiring, control: Control) -> Grid:
        if semiring is not BOOL:
            return super().arrange(grid, kept, semiring, control)
        grid = self._tiled(grid, control)
        if len(kept) == len(grid.shape):
            return grid.transposed(kept)
        return tiles.moved(self.device, grid, kept, layout.compact([grid.shape[axis] for axis in kept]), control)

    def multiply(self, left: Grid, right: Grid, batch: int, summed: int, semiring: Semiring, control: Control) -> Grid:
        if semiring is not BOOL:
            return super().multiply(left, right, batch, summed, semiring, control)
        left, right = self._tiled(left, control), self._tiled(right, control)
        rows, columns = left.shape[batch : len(left.shape) - summed], right.shape[batch + summed :]
        if min(math.prod(rows), math.prod(columns)) < products.NARROWEST:
            self.works(_THIN)
            return products.thin(self.device, left, right, batch, summed, control)
        kernel = next(kernel for path, kernel in _KERNELS.items() if self.works(path))
        return products.of_matrices(self.device, kernel, left, right, batch, summed, control)

    def matmul(self, left: Any, right: Any, semiring: Semiring, control: Control) -> Any:
        if semiring.tropical and self.works(_TROPICAL):
            return products.tropical(self.device, left, right, semiring, control)
        return super().matmul(left, right, semiring, control)

    def in_strips(self, left: Any, right: Any, dtype: Any, control: Control) -> Any:
        if self.works(_FLOATS):
            return super().in_strips(left, right, dtype, control)
        return super().matmul(left, right, REAL, control)

    def grid_bytes(self, shape: tuple[int, ...], semiring: Semiring) -> int:
        return tiles.most_bytes(shape) if semiring is BOOL else super().grid_bytes(shape, semiring)

    def scratch_factor(self, semiring: Semiring) -> int:
        return 4

    def free_bytes(self) -> int:
        return self.device.free_bytes()

    def to_array(self, grid: Grid) -> Any:
        if not isinstance(grid, Tiles):
            return grid
        with self.device.current():
            array = tiles.to_array(self.device, grid)
            # The array may be read on another stream.
            self.pause(Control())
        return array

    def fetch(self, grid: Grid) -> Bits | np.ndarray:
        if not isinstance(grid, Tiles):
            return super().fetch(grid.get())
        with self.device.current():
            return tiles.to_bits(self.device, grid)

    def fetch_if_sparse(self, grid: Grid) -> np.ndarray | None:
        if not isinstance(grid, Tiles) or packed_bytes(grid.shape) < _SMALL_BYTES:
            return None
        count = tiles.count(self.device, grid)
        sparse = 8 * len(grid.shape) * count < packed_bytes(grid.shape)
        return tiles.to_cells(self.device, grid, count) if sparse else None


_started: dict[tuple[Any, int], CudaBackend] = {}
_starting = threading.Lock()


def has_started() -> bool:
    return bool(_started)


def has_compiled(tape: Tape) -> bool:
    return any(tape in backend._faults for backend in list(_started.values()))


def has_gpu() -> bool:
    try:
        return bool(current_backend())
    except BackendError:
        return False


def current_backend() -> CudaBackend:
    """The backend for CuPy's current device, unless it has failed a self-check."""
    cupy = find_cupy()
    with _starting:
        key = (cupy, cupy.cuda.runtime.getDevice())
        backend = _started[key] = _started.get(key) or CudaBackend(cupy)
    if failure := backend.failure or backend.device.fault:
        raise BackendError(failure)
    backend.works(_TILES)
    return backend
