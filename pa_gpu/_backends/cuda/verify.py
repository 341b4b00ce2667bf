"""The self-checks that only the GPU needs. Each compiles no more than the work that it guards."""

import numpy as np

from ..._control import Control
from ..._expression import graph
from ..._expression.operations import OPERATIONS
from ..._expression.tape import Formula, Tape, compile_nodes
from ..._pixel_sets.cells import distinct
from ..._problem.axis import Axis
from ..base import Plot
from ..host import host_backend
from ..numpy.plots import cell_boxes, children
from . import layout, source, tiles
from .device import Device
from .plots import Plotter
from .tiles import Stroke

# Negative and positive, inside and outside the usual domains, whole and not.
_POINTS = (-7.3, -2.0, -0.61, 0.1, 1 / 3, 0.97, 1.0, 1.7, 3.0, 19.4)


def check_tiles(device: Device) -> bool:
    """Paints cells into a ragged window, transposes it, and reads it back as bits and as a list."""
    control, where = Control(1), layout.compact((3, 70, 131))
    cells = np.array([(0, 0, 0), (2, 17, 4), (1, 16, 2), (2, 3, 1)])
    strokes = [Stroke(0, 0, 0), Stroke(1, 2, 1), Stroke(2, 5, 7)]
    expected = np.zeros((3, 72, 160), bool)
    for a, b, c in cells:
        expected[a, 4 * b : 4 * b + 4, 32 * c : 32 * c + 32] = True
    expected = expected[:, 1:71, 7:138]
    grid = tiles.drawn(device, where, tiles.painting(device, where, device.upload(cells), strokes, control), control)
    turned = tiles.moved(device, grid, [2, 1], layout.compact((131, 70)), control)
    return (
        np.array_equal(tiles.to_bits(device, grid).to_array(), expected)
        and (count := tiles.count(device, turned)) == expected.any(axis=0).sum()
        and np.array_equal(tiles.to_cells(device, turned, count), np.argwhere(expected.any(axis=0).T))
    )


def check_gather(device: Device) -> bool:
    array = np.random.default_rng(0).random((3, 67, 70)) < 0.2
    grid = tiles.from_array(device, device.cupy.asarray(array), Control(1))
    return np.array_equal(tiles.to_array(device, grid).get(), array)


def check_kernel(plotter: Plotter, device: Device, tape: Tape) -> bool:
    return _check_operations(plotter, tape) and _check_cells(plotter, device, tape)


def _check_operations(plotter: Plotter, tape: Tape) -> bool:
    """Two true enclosures of the same values must meet. These boxes are so small that a wrong one would not."""
    if not (names := source.probed(tape)):
        return True
    boxes = np.array([[(a, a + width), (b, b)] for a in _POINTS for b in _POINTS for width in (0, 1e-3)])
    leaves = graph.variable("a"), graph.variable("b")
    formula = compile_nodes([graph.make(name, leaves[: OPERATIONS[name].arity]) for name in names], "ab")
    ours = plotter.probe(tape, boxes)
    theirs = host_backend("auto").evaluate(formula.tape, formula.constants, boxes, Control(1))
    meet = (ours[..., 0] <= np.minimum(ours[..., 1], theirs[..., 1])) & (theirs[..., 0] <= ours[..., 1])
    return bool((meet | (theirs[..., 2] != 0)).all())


def _check_cells(plotter: Plotter, device: Device, tape: Tape) -> bool:
    """The children that the kernel keeps must be those that it accepts when the host works out their bounds."""
    width, control = tape.variable_count, Control(1)
    if not 0 < width <= 10:
        return True
    level = 10 // width
    axes = tuple(Axis(-2.1 + 0.1 * axis, 2.3, 3 * 2**level - 1) for axis in range(width))
    constants = np.linspace(0.3, 1.1, source.constant_count(tape)).repeat(2).reshape(-1, 2)
    plot = Plot(Formula(tape, (), constants), axes, tuple(range(1, axis.count) for axis in axes))
    parents = np.argwhere(np.ones([2 ** (level - 1)] * width, bool))
    cells = np.concatenate(list(children(plot, parents, level)))
    expected = cells[plotter.evaluate(tape, constants, cell_boxes(plot, cells, level))[:, 0, 1] > 0]
    rows = device.upload(np.insert(parents, 0, 0, axis=1))
    launches = plotter.children(plotter.batch([plot]), rows, level, False, control)
    found = np.concatenate([part.get() for pair in launches for part in pair])[:, 1:]
    return len(found) == len(expected) and np.array_equal(distinct(found), distinct(expected))
