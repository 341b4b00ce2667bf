"""The GPU backend, through CuPy, on CuPy's current device and stream."""

import os
import threading
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..._control import Control
from ..._errors import BackendError, warn
from ..._expression.tape import Tape
from ..._grids.bits import Bits
from ..._grids.semirings import BOOL, REAL, Semiring
from .. import checks
from ..base import Backend, Columns, Grid, Plot
from . import products
from .device import Device, find_cupy
from .plots import Plotter

_FIRST_WITH_TENSOR_CORES = 75
TENSOR_CORES, CUPY_MATMUL, TROPICAL, PLOTS = (
    "tensor-core product",
    "cupy.matmul product",
    "min-semiring product",
    "plots",
)

_FLOATS = "cuBLAS product"


class CudaBackend(Backend):
    name = "cuda"

    def __init__(self, cupy: Any) -> None:
        self.xp, self.device = cupy, Device(cupy)
        self._plotter = Plotter(self.device)
        # TF32 keeps only 11 bits of each factor.
        self.exact_in_float32 = 0 if os.environ.get("CUPY_TF32", "0") not in ("", "0") else Backend.exact_in_float32
        self.boolean_paths: dict[str, Callable[[Any, Any, Control], Any]] = {}
        self.faults = self._check_paths()

    def _check_paths(self) -> dict[str, str | None]:
        """Tries each path against NumPy, and keeps those that agree."""
        paths = {TENSOR_CORES: products.on_tensor_cores, CUPY_MATMUL: products.by_cupy_matmul}
        if self.device.capability < _FIRST_WITH_TENSOR_CORES:
            del paths[TENSOR_CORES]
        faults = {PLOTS: checks.fault_in(checks.check_plots, self)}
        for name, path in paths.items():
            faults[name] = checks.fault_in(checks.check_booleans, self, partial(path, self.device))
            if faults[name] is None:
                self.boolean_paths[name] = partial(path, self.device)
        faults[TROPICAL] = checks.fault_in(checks.check_tropical, self, partial(products.tropical, self.device))
        return faults

    def self_check(self) -> dict[str, str | None]:
        return {**self.faults, _FLOATS: self._float_fault}

    @cached_property
    def _float_fault(self) -> str | None:
        """cuBLAS is slow to load, so it is checked only once counts or reals need it."""
        if fault := checks.fault_in(checks.check_floats, self, super().in_strips):
            warn(f"The GPU failed the self-check of its {_FLOATS}: {fault} That path will not be used.")
        return fault

    def in_strips(self, left: Any, right: Any, dtype: Any, control: Control) -> Any:
        if self._float_fault:
            return super().matmul(left, right, REAL, control)
        return super().in_strips(left, right, dtype, control)

    def pause(self, control: Control) -> None:
        self.device.pause(control)

    def plot(self, plot: Plot, kept: Columns, control: Control) -> Any:
        return self._plotter.plot(plot, kept, control)

    def measure(self, plot: Plot, control: Control) -> Any:
        return self._plotter.measure(plot, control)

    def evaluate(self, tape: Tape, constants: np.ndarray, boxes: np.ndarray, control: Control) -> np.ndarray:
        return self._plotter.evaluate(tape, constants, boxes)

    def matmul(self, left: Any, right: Any, semiring: Semiring, control: Control) -> Any:
        # A sum shorter than one chunk would be mostly padding.
        if semiring is BOOL and left.shape[2] >= products.CHUNK:
            return next(iter(self.boolean_paths.values()))(left, right, control)
        if semiring.tropical and self.faults[TROPICAL] is None:
            return products.tropical(self.device, left, right, semiring, control)
        return super().matmul(left, right, semiring, control)

    def scratch_factor(self, semiring: Semiring) -> int:
        return 4

    def free_bytes(self) -> int:
        return self.device.free_bytes()

    def fetch(self, grid: Grid) -> Bits | np.ndarray:
        return super().fetch(grid.get())


_started: dict[tuple[Any, int], CudaBackend | str] = {}
_starting = threading.Lock()


def has_started() -> bool:
    return bool(_started)


def current_backend() -> CudaBackend:
    """The backend for CuPy's current device. It checks itself the first time."""
    cupy = find_cupy()
    with _starting:
        key = (cupy, cupy.cuda.runtime.getDevice())
        if key not in _started:
            _started[key] = _start(cupy)
    if isinstance(backend := _started[key], str):
        raise BackendError(backend)
    return backend


def _start(cupy: Any) -> CudaBackend | str:
    backend = CudaBackend(cupy)
    faults = {name: fault for name, fault in backend.faults.items() if fault}
    usable = PLOTS not in faults and bool(backend.boolean_paths)
    report = " ".join(f"The GPU failed the self-check of its {name}: {fault}" for name, fault in faults.items())
    if faults:
        report += " That path will not be used." if usable else " The cuda backend will not be used."
        warn(report)
    return backend if usable else report
