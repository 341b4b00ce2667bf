"""Runs tapes over boxes, and plots relations top-down on the levels that kernels/cpu/plot.h describes."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._control import Control
from ..._expression.tape import Tape
from ..._intervals.rules import RULES
from ..._intervals.values import Value
from ..._pixel_sets.cells import inside
from ..base import Columns, Plot

# Enough to hide NumPy's cost for each call, and few enough to stay in cache.
BOXES_AT_ONCE = 2**13


@np.errstate(all="ignore")
def evaluate(tape: Tape, constants: np.ndarray, boxes: np.ndarray, control: Control) -> np.ndarray:
    last_use = {
        argument: at for at, (name, arguments) in enumerate(tape.code) if name in RULES for argument in arguments
    }
    last_use.update(dict.fromkeys(tape.outputs, -1))
    results = np.empty((len(boxes), len(tape.outputs), 3))
    for start in range(0, len(boxes), BOXES_AT_ONCE):
        part = slice(start, start + BOXES_AT_ONCE)
        leaves = {"variable": boxes[part], "constant": constants[part] if constants.ndim == 3 else constants[None]}
        values: dict[int, Value] = {}
        for at, (name, arguments) in enumerate(tape.code):
            if at % 64 == 0:
                control.check()
            if name in leaves:
                values[at] = Value(*np.ascontiguousarray(leaves[name][:, arguments[0]].T))
                continue
            values[at] = RULES[name](*(values[argument] for argument in arguments))
            for argument in set(arguments):
                if last_use[argument] == at:
                    del values[argument]
        for column, output in enumerate(tape.outputs):
            for field in range(3):
                results[part, column, field] = values[output][field]
    return results


def cell_boxes(plot: Plot, cells: np.ndarray, level: int) -> np.ndarray:
    boxes = np.empty((*cells.shape, 2))
    for column, axis in enumerate(plot.axes):
        first = cells[:, column] << axis.shift(level)
        stop = np.minimum(first + (1 << axis.shift(level)), axis.count)
        bounds = (axis.center(first), axis.center(stop - 1)) if plot.center else (axis.edge(first), axis.edge(stop))
        boxes[:, column, 0], boxes[:, column, 1] = bounds
    return boxes


def level_window(plot: Plot, level: int) -> list[range]:
    shifts = (axis.shift(level) for axis in plot.axes)
    return [range(span.start >> shift, ((span.stop - 1) >> shift) + 1) for span, shift in zip(plot.window, shifts)]


def children(plot: Plot, parents: np.ndarray, level: int) -> Iterator[np.ndarray]:
    """The children in the window, a batch at a time. Level 0's parent is itself."""
    halves = np.array([0 < level <= axis.bits for axis in plot.axes], np.int64)
    each = 1 << int(halves.sum())
    places = halves[::-1].cumsum()[::-1] - halves
    for start in range(0, len(parents) * each, BOXES_AT_ONCE):
        number = np.arange(start, min(start + BOXES_AT_ONCE, len(parents) * each))
        cells = (parents[number // each] << halves) | ((number[:, None] >> places) & halves)
        yield cells[inside(cells, level_window(plot, level))]


def plot_grid(plot: Plot, kept: Columns, control: Control) -> np.ndarray:
    grid = np.zeros([plot.shape[axis] for axis in kept], bool)
    _descend(grid, plot, kept, np.zeros((1, len(plot.axes)), np.int64), 0, control)
    return grid


def _descend(grid: np.ndarray, plot: Plot, kept: Columns, parents: np.ndarray, level: int, control: Control) -> None:
    for cells in children(plot, parents, level):
        verdicts = evaluate(plot.formula.tape, plot.formula.constants, cell_boxes(plot, cells, level), control)
        certainly, possibly = verdicts[:, 0, 0] > 0, verdicts[:, 0, 1] > 0
        decided = possibly if level == plot.depth else certainly
        _fill(grid, plot, kept, cells[decided], level)
        _descend(grid, plot, kept, cells[possibly & ~decided], level + 1, control)


def _fill(grid: np.ndarray, plot: Plot, kept: Columns, cells: np.ndarray, level: int) -> None:
    if not len(cells):
        return
    sizes = [1 << plot.axes[axis].shift(level) for axis in kept]
    firsts = cells[:, list(kept)] * sizes - [plot.window[axis].start for axis in kept]
    if np.prod(sizes, dtype=float) > 64:
        for first in firsts.tolist():
            grid[tuple(slice(max(start, 0), start + size) for start, size in zip(first, sizes))] = True
        return
    for offset in np.ndindex(*sizes):
        pixels = firsts + offset
        grid[tuple(pixels[inside(pixels, [range(length) for length in grid.shape])].T)] = True


def measure(plot: Plot, control: Control) -> np.ndarray:
    values = np.empty(plot.shape)
    for start in range(0, values.size, BOXES_AT_ONCE):
        places = np.arange(start, min(start + BOXES_AT_ONCE, values.size))
        boxes = cell_boxes(plot, pixels_at(places, plot.window), plot.depth)
        lows = evaluate(plot.formula.tape, plot.formula.constants, boxes, control)[:, 0, 0]
        values.reshape(-1)[places] = np.where(np.isnan(lows), np.inf, lows)
    return values


def pixels_at(places: np.ndarray, window: Sequence[range]) -> np.ndarray:
    """The pixels at these places of the window, counted in C order."""
    pixels = np.empty((len(places), len(window)), np.int64)
    for column, span in reversed(list(enumerate(window))):
        places, pixels[:, column] = np.divmod(places, len(span))
        pixels[:, column] += span.start
    return pixels
