"""Plots relations level by level, with the kernels of kernels/cuda/plot.cuh. It tests the boxes that the host would."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._control import Control
from ..._errors import NoRoomError
from ..._expression.tape import Tape
from ..._pixel_sets.cells import distinct
from ..base import Columns, Plot, Refiner
from . import layout, source, tiles
from .device import Device
from .tiles import Canvas, Stroke, Tiles

_SPLIT, _FINISH, _MEASURE, _ENCLOSE, _PROBE = range(5)
_THREADS = 128
_ARRAYS = ("constants", "axes", "ports", "parents", "cells", "counts", "numbers")
# Enough to fill any card, and few enough for a display's watchdog.
_ITEMS_A_LAUNCH = 2**20
_FEWEST_ITEMS = 2**10


class Batch(NamedTuple):
    """Plots of one tape, as their kernel sees them."""

    plots: Sequence[Plot]
    arrays: dict[str, Any]
    bits: np.ndarray  # for each plot and axis, the level at which cells are pixels

    def halved(self, level: int) -> int:
        """The most axes along which a cell of the level before is cut."""
        return int((self.bits >= level).sum(axis=1).max()) if level else 0


class Plotter:
    def __init__(self, device: Device, check: Callable[[Tape], None]) -> None:
        """`check` is called before a tape's kernel is used."""
        self._device, self._cupy, self._check = device, device.cupy, check
        self._kernels: dict[Tape, Any] = {}

    def _launch(self, tape: Tape, mode: int, count: int, settings: Sequence[int] = (0, 0, 0, 0), **arrays: Any) -> None:
        """The settings are the kernel's `center`, `level`, `halved` and `base`."""
        if tape not in self._kernels:
            name, text = source.plot_kernel(tape)
            self._kernels[tape] = self._device.kernel(source.plot_preamble([tape]) + text, name)
        arguments = (mode, *settings, count, *map(arrays.get, _ARRAYS))
        self._device.launch(self._kernels[tape], -(-count // _THREADS), _THREADS, *arguments)

    def batch(self, plots: Sequence[Plot]) -> Batch:
        self._check(plots[0].formula.tape)
        upload = self._device.upload
        ports = [[(span.start, span.stop, axis.bits) for axis, span in zip(one.axes, one.window)] for one in plots]
        arrays = {
            "constants": upload([one.formula.constants for one in plots], np.float64),
            "axes": upload([[axis.parameters for axis in one.axes] for one in plots], np.float64),
            "ports": upload(ports),
        }
        return Batch(plots, arrays, np.array([[axis.bits for axis in one.axes] for one in plots], np.int64))

    def children(
        self, batch: Batch, parents: Any, level: int, finish: bool, control: Control
    ) -> Iterator[tuple[Any, Any]]:
        """For each launch, the children that are undecided and those that are decided. To `finish`, all are decided."""
        plot, halved, width = batch.plots[0], batch.halved(level), parents.shape[1]
        # A list is held at each level on the way down.
        most = min(max(self._device.room // (8 * width * (plot.depth + 4)), _FEWEST_ITEMS), _ITEMS_A_LAUNCH)
        for base in range(0, len(parents) << halved, most):
            count = min(most, (len(parents) << halved) - base)
            cells, counts = self._cupy.empty((count, width), np.int64), self._cupy.zeros(2, np.uint32)
            arrays = {**batch.arrays, "parents": parents, "cells": cells, "counts": counts}
            settings = (plot.center, level, halved, base)
            self._launch(plot.formula.tape, _FINISH if finish else _SPLIT, count, settings, **arrays)
            doubtful, decided = counts.get().tolist()
            control.check()
            yield cells[:doubtful], cells[count - decided :]

    def plot(self, plot: Plot, kept: Columns, control: Control) -> Tiles:
        """Goes depth first, a launch at a time, so its lists stay small."""
        batch, where = self.batch([plot]), layout.compact([plot.shape[axis] for axis in kept])
        canvas, held = Canvas(self._device, where, control), 0
        root = self._cupy.zeros((1, 1 + len(plot.axes)), np.int64)
        stack = [self.children(batch, root, 0, plot.depth == 0, control)]
        while stack:
            if (found := next(stack[-1], None)) is None:
                stack.pop()
                continue
            (doubtful, decided), level = found, len(stack) - 1
            if len(decided):
                strokes = [Stroke(1 + axis, plot.axes[axis].shift(level), plot.window[axis].start) for axis in kept]
                canvas.draw(tiles.painting(self._device, where, decided, strokes, control))
                # The list keeps the whole of its launch's array alive.
                held += decided.base.nbytes
                if held > min(self._device.room // 4, 2**26):
                    canvas.flush()
                    held = 0
            if len(doubtful):
                stack.append(self.children(batch, doubtful, level + 1, level + 1 == plot.depth, control))
        return canvas.finish()

    def measure(self, plot: Plot, control: Control) -> Any:
        arrays = self.batch([plot]).arrays
        values = self._cupy.empty(plot.shape, np.float64).reshape(-1)
        for base in range(0, values.size, 4 * _ITEMS_A_LAUNCH):
            if base:
                self._device.pause(control)
            part, settings = values[base : base + 4 * _ITEMS_A_LAUNCH], (plot.center, plot.depth, 0, base)
            self._launch(plot.formula.tape, _MEASURE, part.size, settings, numbers=part, **arrays)
        return values.reshape(plot.shape)

    def evaluate(self, tape: Tape, constants: np.ndarray, boxes: np.ndarray) -> np.ndarray:
        self._check(tape)
        constants = self._device.upload(constants, np.float64)
        return self._on_boxes(tape, _ENCLOSE, boxes, len(tape.outputs), constants=constants)

    def probe(self, tape: Tape, boxes: np.ndarray) -> np.ndarray:
        """As `evaluate` would give for each of `source.probed(tape)`, by the very code that the tape's kernel calls."""
        return self._on_boxes(tape, _PROBE, boxes, len(source.probed(tape)))

    def _on_boxes(self, tape: Tape, mode: int, boxes: np.ndarray, outputs: int, **arrays: Any) -> np.ndarray:
        results = self._cupy.empty((len(boxes), outputs, 3), np.float64)
        if len(boxes):
            self._launch(tape, mode, len(boxes), axes=self._device.upload(boxes, np.float64), numbers=results, **arrays)
        return results.get()


class DeviceRefiner:
    """Splits cells on the device, with all the plots of a tape in one launch. The host's refiner prunes them."""

    def __init__(
        self, plotter: Plotter, device: Device, plots: Sequence[Plot], host: Refiner, control: Control
    ) -> None:
        self._plotter, self._device, self._control, self.prune = plotter, device, control, host.prune
        groups = defaultdict(list)
        for index, plot in enumerate(plots):
            groups[plot.formula.tape, plot.center].append(index)
        self._batches = [(group, plotter.batch([plots[index] for index in group])) for group in groups.values()]

    def split(self, tables: list[np.ndarray], level: int, room: int) -> list[np.ndarray]:
        found: dict[int, np.ndarray] = {}
        for group, batch in self._batches:
            numbers = np.repeat(np.arange(len(group)), [len(tables[index]) for index in group])
            parents = np.column_stack([numbers, np.concatenate([tables[index] for index in group])])
            parts = [parents[:0]]
            for _, cells in self._plotter.children(batch, self._device.upload(parents), level, True, self._control):
                if (room := room - cells.nbytes) < 0:
                    raise NoRoomError
                parts.append(cells.get())
            # Threads list their cells in any order, and sums of reals must not depend on it.
            rows = distinct(np.concatenate(parts))
            starts = np.searchsorted(rows[:, 0], np.arange(1, len(group)))
            found.update(zip(group, np.split(np.ascontiguousarray(rows[:, 1:]), starts)))
        return [found[index] for index in range(len(found))]
