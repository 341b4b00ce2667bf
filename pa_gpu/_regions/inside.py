"""The pixels that are proven to hold nothing but solutions."""

from weakref import WeakKeyDictionary

import numpy as np

from .._control import Control
from .._pixel_sets import bitset
from .._pixel_sets.boxes import contains
from .._pixel_sets.cells import find
from .._problem.relations import Plotted, Symbolic
from .._results.bitset_pixels import from_bitset, to_bitset
from .._results.pixels import Pixels
from .._results.record import Result, Step
from .._results.sets import certain_window, origin_of, require_tiles
from .certainty import tests_of
from .points import whole_variables

# Blocks of 2**shift pixels a side are tried in turn, on what the larger ones left.
_SHIFTS = (5, 3, 2, 1, 0)
_WORDS_AT_ONCE = 2**12
# No two problems share their pixels, so those stand for a solved problem.
_known: "WeakKeyDictionary[Pixels, np.ndarray]" = WeakKeyDictionary()


def inside_of(result: Result) -> Pixels:
    # Only a dense grid can be far smaller than its tiles, and it is dense where its tiles are full.
    require_tiles(result.pixels.count / 64, len(result.axes), "The inside of this solution", "Lower the resolution.")
    found: dict[Step, np.ndarray] = {}
    for step in origin_of(result).steps:
        found[step] = words = _of_step(step, [found[one] for one in step.operands])
    return from_bitset(bitset.intersection(words, to_bitset(result.pixels)), result.pixels.shape)


def _of_step(step: Step, operands: list[np.ndarray]) -> np.ndarray:
    nothing = bitset.none(len(step.axes))
    if step.operation == "and":
        return bitset.intersection(*operands)
    if step.operation == "or":
        return bitset.union(*operands)
    if step.operation == "minus":
        return bitset.difference(operands[0], to_bitset(step.pixels)) if step.pixels else nothing
    if step.operation == "pixels" and step.pixels:
        return to_bitset(step.pixels)
    shadow = bitset.projected(operands[0], len(step.operands[0].axes), step.columns) if operands else nothing
    if not step.result:
        return shadow
    if step.result.pixels not in _known:
        _known[step.result.pixels] = _of_problem(step.result, shadow)
    return bitset.union(shadow, _known[step.result.pixels])


def _of_problem(result: Result, shadow: np.ndarray) -> np.ndarray:
    axes, pixels, record = list(result.axes.values()), result.pixels, result.record
    problem, nothing = record.problem, bitset.none(len(axes))
    exposed, declared = problem.exposed or (), problem.as_declared.variables
    masks = [one for one in problem.relations.values() if not isinstance(one, Symbolic)]
    if record.combined or not all(_is_mask(one, result) for one in masks):
        return nothing
    whole = [column for column, name in enumerate(exposed) if name in whole_variables(problem)]
    control, certain = Control(record.options.threads), certain_window(result)
    tests = tests_of(problem, bool(record.options.for_all), control)

    def passing(windows: np.ndarray) -> np.ndarray:
        boxes, is_allowed = np.empty(windows.shape), contains(certain, windows)
        for column, axis in enumerate(axes):
            boxes[:, column] = axis.edge(windows[:, column])
        for column in whole:
            # The pixel of a whole number reaches half way to its neighbours, but only the number counts.
            boxes[:, column], (low, high) = np.round(boxes[:, column] + [0.5, -0.5]), declared[exposed[column]].inner
            is_allowed &= (low <= boxes[:, column, 0]) & (boxes[:, column, 1] <= high)
        passed = np.zeros(len(windows), bool)
        for test in tests:
            if len(rows := np.flatnonzero(is_allowed & ~passed)):
                passed[rows] = test(boxes[rows])
        return windows[passed]

    found = [shadow]
    if record.proofs and len(whole) == len(axes) and all(axis.stride == 1 for axis in axes):
        # Each pixel is a single point.
        found.append(to_bitset(record.proofs.pixels))
    for on in bitset.in_parts(bitset.difference(to_bitset(pixels), bitset.union(*found)), _WORDS_AT_ONCE):
        left = on
        for shift in _SHIFTS:
            blocks = bitset.to_cells(bitset.coarsened(left, np.full(len(axes), shift)) if shift else left, len(axes))
            windows = np.minimum((blocks[..., None] + np.arange(2)) << shift, np.array(pixels.shape, np.int64)[:, None])
            if not len(left := bitset.difference(left, bitset.of_windows(passing(windows)))):
                break
        inside = bitset.difference(on, left)
        for mask in masks:
            assert isinstance(mask, Plotted)
            cells = bitset.to_cells(inside, len(axes))
            inside = bitset.of_cells(cells[find(mask.cells, cells[:, [*map(exposed.index, mask.ports)]]) >= 0])
        found.append(inside)
    return bitset.union(*found)


def _is_mask(relation: object, result: Result) -> bool:
    """Whether it is an array on the result's own pixels, each of which it then admits whole or not at all."""
    axes = dict(zip(result.record.problem.exposed or (), result.axes.values()))
    return (
        isinstance(relation, Plotted)
        and relation.axes is None
        and all(name in axes and axes[name].stride == 1 for name in relation.ports)
        and tuple(axes[name].count for name in relation.ports) == relation.shape
    )
