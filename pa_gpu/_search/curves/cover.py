"""Covers all the solutions with boxes, and finds in each a variable that the others are a function of.

If every matrix in the interval Jacobian is regular once column t is left out, then the box has at most one solution
for each value of variable t. So t puts them in order, though the curve may leave the box and come back.
"""

from typing import NamedTuple

import numpy as np

from ..._backends import host_backend
from ..._backends.search import Tasks, searcher_for
from ..._control import Control
from ..._expression import graph
from ..._expression.derivative import gradient
from ..._expression.tape import compile_nodes
from ..._model.model import Model
from ..._pixel_sets.boxes import half_widths, magnitudes
from ..._rewriting.forms import difference
from ..rounds import SECOND
from .ruler import Ruler

# The longest side, in pixels, of a regular box, of one in which a branch may end, and of a singular one.
_REGULAR, _AT_AN_END, _SINGULAR = 4.0, 1 / 8, 1 / 1024
# Past these, the boxes that are still open count as singular.
_MOST_WORK, _MOST_OPEN, _MOST_OPEN_BOUNDS = 60 * SECOND, 2**17, 2**23
_ENTRIES_AT_ONCE = 2**19
_OFF_ZERO = 0.0254317
_OUTWARD = np.array([-1, 1])


class Cover(NamedTuple):
    regular: np.ndarray
    parameters: np.ndarray  # for each regular box, its variable t
    may_end: np.ndarray  # for each regular box, whether it meets a bound or the edge of an inequality
    singular: np.ndarray  # at crossings, cusps, poles and isolated points, or where the search gave out


def cover_of(model: Model, ruler: Ruler, backend: str, limit: Control) -> Cover:
    """At the time limit, the round in hand is finished first."""
    control = Control(limit.threads)
    searcher, judge = searcher_for(backend, model), _Judge(model, backend, control)
    boxes, work = model.outer[None], 0
    regular, parameters, singular = [boxes[:0]], [np.zeros(0, np.intp)], []
    while len(boxes) and len(boxes) <= _MOST_OPEN and boxes.size <= _MOST_OPEN_BOUNDS and work < _MOST_WORK:
        if limit.is_out_of_time:
            break
        # A task of one box with the least allowance takes one step: it narrows the box, and cuts it in two.
        found = searcher.find_roots(Tasks(np.ascontiguousarray(boxes), np.arange(len(boxes) + 1), 1), 0.0, control)
        boxes, work = np.concatenate([_off_zero(found.open), found.given_up, found.roots[:, 0]]), work + found.work
        sizes = ruler.sizes(boxes)
        is_last = (sizes <= _SINGULAR) | (np.arange(len(boxes)) >= len(found.open))
        chosen = np.full(len(boxes), -1)
        ready = np.flatnonzero((sizes <= _REGULAR) | is_last)
        ready = ready[(sizes[ready] <= _AT_AN_END) | is_last[ready] | ~judge.may_end(boxes[ready], 1e-9)]
        chosen[ready] = judge.parameters(boxes[ready])
        regular.append(boxes[chosen >= 0])
        parameters.append(chosen[chosen >= 0])
        singular.append(boxes[(chosen < 0) & is_last])
        boxes = boxes[(chosen < 0) & ~is_last]
    kept = np.concatenate(regular)
    return Cover(kept, np.concatenate(parameters), judge.may_end(kept), np.concatenate([*singular, boxes]))


def _off_zero(halves: np.ndarray) -> np.ndarray:
    """Moves each cut that is at 0 a little to one side. A branch such as u = 0 would otherwise be in both halves."""
    halves = halves.copy()
    for column in range(halves.shape[1]):
        low, high = halves[:, column].T
        below, above = np.flatnonzero((low < 0) & (high == 0)), np.flatnonzero((low == 0) & (high > 0))
        if len(below) and len(above):
            others = np.delete(halves, column, axis=1)
            twins = {others[index].tobytes(): index for index in above.tolist()}
            for index in below.tolist():
                if (twin := twins.pop(others[index].tobytes(), None)) is not None:
                    high[index] = low[twin] = _OFF_ZERO * min(high[twin], -low[index])
    return halves


class _Judge:
    def __init__(self, model: Model, backend: str, control: Control) -> None:
        self._model, self._host, self._control = model, host_backend(backend), control
        sides = [difference(one) for one in model.conjuncts if one.operation == "equal"]
        column_of = {name: column for column, name in enumerate(model.names)}
        entries = {
            (row, column_of[name]): slope for row, one in enumerate(sides) for name, slope in gradient(one).items()
        }
        self._rows, self._columns = np.array(list(entries), np.intp).reshape(-1, 2).T
        self._slopes = compile_nodes([*entries.values(), *sides, graph.ZERO], model.names)
        conditions = [one for one in model.conjuncts if one.operation != "equal"]
        self._conditions = compile_nodes([graph.all_of(conditions)], model.names) if conditions else None

    def may_end(self, boxes: np.ndarray, thickness: float = -1) -> np.ndarray:
        """Whether each box meets the edge of an inequality, or a bound of a variable in which it is this thick.

        The thickness is relative. It tells a branch that crosses a bound from one that runs along it.
        """
        outer, widths = self._model.outer, half_widths(boxes)[..., None]
        sizes = np.minimum(half_widths(outer)[:, None], np.where(outer == 0, np.inf, abs(outer)))
        meets = np.asarray(((boxes * _OUTWARD >= outer * _OUTWARD) & (widths > thickness * sizes)).any(axis=(1, 2)))
        if (formula := self._conditions) and len(boxes):
            # Narrowing may have cut the box off exactly at the edge.
            grown = boxes + _OUTWARD * (1e-3 * widths + 4 * np.spacing(abs(boxes)))
            meets |= ~(self._host.evaluate(formula.tape, formula.constants, grown, self._control)[:, 0, 0] > 0)
        return meets

    def parameters(self, boxes: np.ndarray) -> np.ndarray:
        """For each box, a variable that orders its solutions, or -1."""
        size, chosen = len(self._model.names), np.full(len(boxes), -1)
        step = max(_ENTRIES_AT_ONCE // size**2, 1)
        for start in range(0, len(boxes) if self._model.equation_count == size - 1 else 0, step):
            chosen[start : start + step] = self._parameters(boxes[start : start + step])
        return chosen

    @np.errstate(all="ignore")
    def _parameters(self, boxes: np.ndarray) -> np.ndarray:
        count, size = boxes.shape[:2]
        values = self._host.evaluate(self._slopes.tape, self._slopes.constants, boxes, self._control)
        smooth = np.isfinite(values).all(axis=(1, 2)) & ~values[..., 2].any(axis=1)
        if size == 1:
            return np.where(smooth, 0, -1)
        # Columns are scaled by the box's sides. A side of no length gets a little, or it would pass for the tangent.
        ranges, widths = half_widths(self._model.outer), half_widths(boxes)
        natural = np.where((boxes[..., 0] <= 0) & (boxes[..., 1] >= 0), ranges, np.minimum(magnitudes(boxes), ranges))
        scales = widths + 1e-3 * natural * ((widths / ranges).max(axis=1, keepdims=True) + 1e-12)
        bounds = np.zeros((count, size - 1, size, 2))
        bounds[:, self._rows, self._columns] = values[:, : len(self._rows), :2] * scales[:, self._columns, None]
        bounds /= abs(bounds).max(axis=(2, 3), keepdims=True)
        smooth &= np.isfinite(bounds).all(axis=(1, 2, 3))
        bounds[~smooth] = 0
        middle, radius = bounds.mean(axis=-1), half_widths(bounds)
        chosen = abs(np.linalg.qr(middle.swapaxes(1, 2), "complete").Q[..., -1]).argmax(axis=1)

        others = (np.arange(size - 1) + (np.arange(size - 1) >= chosen[:, None]))[:, None]
        middle, radius, identity = *(np.take_along_axis(one, others, 2) for one in (middle, radius)), np.eye(size - 1)
        smooth &= np.linalg.slogdet(middle).sign != 0
        inverse = np.linalg.inv(np.where(smooth[:, None, None], middle, identity))
        spread = abs(inverse) @ (radius + 1e-14 * abs(middle)) + abs(identity - inverse @ middle)
        # The matrices are all regular if this one's spectral radius is under 1, which any positive vector can show.
        vector = np.ones((count, size - 1, 1))
        for _ in range(6):
            vector = spread @ vector + 1e-6 * vector
        return np.where(smooth & (spread @ vector < 0.9 * vector).all(axis=(1, 2)), chosen, -1)
