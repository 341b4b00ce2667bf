"""Launches the plot kernels of kernels/cuda/plot.cuh."""

import math
from typing import Any

import numpy as np

from ..._control import Control
from ..._expression.tape import Tape
from ..base import Columns, Plot
from . import source
from .device import Device

_CULL, _FILL, _MEASURE, _ENCLOSE = range(4)
_THREADS = 128
_TILE_BITS = 8
# Short enough for a display's watchdog, and for the lists of tiles to stay small beside the grid.
_ITEMS_A_LAUNCH = 2**22


class Plotter:
    def __init__(self, device: Device) -> None:
        self._device, self._cupy = device, device.cupy
        self._kernels: dict[Tape, Any] = {}

    def _launch(self, tape: Tape, mode: int, center: bool, base: int, count: int, **arrays: Any) -> None:
        if tape not in self._kernels:
            name, text = source.plot_kernel(tape)
            self._kernels[tape] = self._device.kernel(source.plot_preamble() + text, name)
        pointers = (arrays.get(name) for name in ("constants", "axes", "ports", "live", "states", "grid", "numbers"))
        self._device.launch(self._kernels[tape], -(-count // _THREADS), _THREADS, mode, center, base, count, *pointers)

    def _upload(self, plot: Plot, shifts: list[int], strides: dict[int, int]) -> tuple[dict[str, Any], int]:
        """The arrays that describe a plot to its kernel, and how many tiles it has."""
        ports = []
        for axis, (span, shift) in enumerate(zip(plot.window, shifts)):
            first, last = span.start >> shift, (span.stop - 1) >> shift
            ports.append((span.start, span.stop, shift, first, last - first + 1, strides.get(axis, 0)))
        arrays = {
            "constants": self._cupy.asarray(plot.formula.constants),
            "axes": self._cupy.asarray(np.array([axis.parameters for axis in plot.axes], np.float64)),
            "ports": self._cupy.asarray(np.array(ports, np.int64)),
        }
        return arrays, math.prod(port[4] for port in ports)

    def plot(self, plot: Plot, kept: Columns, control: Control) -> Any:
        """One thread tests each tile. Only the tiles that may hold a solution then get a thread for each pixel."""
        cupy, tape = self._cupy, plot.formula.tape
        shape = [plot.shape[axis] for axis in kept]
        grid = cupy.zeros(tuple(shape), np.bool_)
        shifts = _tile_shifts(plot)
        arrays, tiles = self._upload(plot, shifts, {axis: math.prod(shape[at + 1 :]) for at, axis in enumerate(kept)})
        for base in range(0, tiles, _ITEMS_A_LAUNCH):
            states = cupy.empty(min(_ITEMS_A_LAUNCH, tiles - base), np.uint8)
            self._launch(tape, _CULL, plot.center, base, states.size, states=states, **arrays)
            live, run = cupy.flatnonzero(states), max(1, _ITEMS_A_LAUNCH >> sum(shifts))
            control.check()
            for start in range(0, live.size, run):
                if start:
                    self._device.pause(control)
                part = live[start : start + run]
                count = part.size << sum(shifts)
                self._launch(tape, _FILL, plot.center, base, count, live=part, states=states, grid=grid, **arrays)
        return grid

    def measure(self, plot: Plot, control: Control) -> Any:
        arrays, count = self._upload(plot, [0] * len(plot.axes), {})
        values = self._cupy.empty(count, np.float64)
        for base in range(0, count, _ITEMS_A_LAUNCH):
            if base:
                self._device.pause(control)
            part = values[base : base + _ITEMS_A_LAUNCH]
            self._launch(plot.formula.tape, _MEASURE, plot.center, base, part.size, numbers=part, **arrays)
        return values.reshape(plot.shape)

    def evaluate(self, tape: Tape, constants: np.ndarray, boxes: np.ndarray) -> np.ndarray:
        results = self._cupy.empty((len(boxes), len(tape.outputs), 3), np.float64)
        if len(boxes):
            arrays = {
                "constants": self._cupy.asarray(constants),
                "axes": self._cupy.asarray(np.ascontiguousarray(boxes)),
            }
            self._launch(tape, _ENCLOSE, False, 0, len(boxes), numbers=results, **arrays)
        return results.get()


def _tile_shifts(plot: Plot) -> list[int]:
    """A tile is as near to a cube as the axes allow, and longest along the last."""
    shifts = [0] * len(plot.axes)
    for _ in range(_TILE_BITS):
        room = [axis for axis in reversed(range(len(shifts))) if 1 << shifts[axis] < plot.shape[axis]]
        if room:
            shifts[min(room, key=shifts.__getitem__)] += 1
    return shifts
