"""Tells in which boxes one variable puts the solutions in order, and in which a branch may end.

If every matrix in the interval Jacobian is regular once column t is left out, then the box has at most one solution
for each value of variable t. So t puts them in order, though the curve may leave the box and come back.
"""

import numpy as np

from ..._backends import host_backend
from ..._control import Control
from ..._expression import graph
from ..._expression.derivative import gradient
from ..._expression.tape import compile_nodes
from ..._model.model import Model
from ..._pixel_sets.boxes import half_widths, magnitudes, middles
from ..._rewriting.forms import difference
from .limits import batch_size
from .points import grown_within, rounding_at

_OUTWARD = np.array([-1, 1])


class Judge:
    def __init__(self, model: Model, backend: str, control: Control) -> None:
        self._model, self._host, self._control = model, host_backend(backend), control
        self._batch = batch_size(len(model.names))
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
        chosen, step = np.full(len(boxes), -1), self._batch
        for start in range(0, len(boxes), step):
            chosen[start : start + step] = self._parameters(boxes[start : start + step])
        return chosen

    def line_parameters(self, boxes: np.ndarray) -> np.ndarray:
        """For each box that is a line to rounding, the variable along it, and else -1.

        That needs no slopes. Along y = 0 they are infinite in `sqrt(y) == x*y`, and 0 in `y^2 == x*y^3`.
        """
        is_long = half_widths(boxes) > rounding_at(middles(boxes), self._model) / 10
        return np.where(is_long.sum(axis=1) == 1, is_long.argmax(axis=1), -1)

    def is_beside_a_jump(self, boxes: np.ndarray) -> np.ndarray:
        """Narrowing may have cut a box off exactly at a jump, or where an equation stops being defined."""
        grown, step = grown_within(boxes, rounding_at(middles(boxes), self._model), self._model), self._batch
        parts = [self._slopes_on(grown[start : start + step])[1] for start in range(0, len(boxes), step)]
        return ~np.concatenate([np.zeros(0, bool), *parts])

    def _slopes_on(self, boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The entries of the Jacobian, and whether the equations are smooth on each box."""
        values = self._host.evaluate(self._slopes.tape, self._slopes.constants, boxes, self._control)
        return values, np.isfinite(values).all(axis=(1, 2)) & ~values[..., 2].any(axis=1)

    @np.errstate(all="ignore")
    def _parameters(self, boxes: np.ndarray) -> np.ndarray:
        count, size = boxes.shape[:2]
        values, smooth = self._slopes_on(boxes)
        if size == 1:
            return np.where(smooth, 0, -1)
        # Columns are scaled by the box's sides. A side of no length gets a little, or it would pass for the tangent.
        ranges, widths = half_widths(self._model.outer), half_widths(boxes)
        natural = np.where((boxes[..., 0] <= 0) & (boxes[..., 1] >= 0), ranges, np.minimum(magnitudes(boxes), ranges))
        scales = widths + 1e-3 * natural * ((widths / ranges).max(axis=1, keepdims=True) + 1e-12)
        bounds = np.zeros((count, self._model.equation_count, size, 2))
        bounds[:, self._rows, self._columns] = values[:, : len(self._rows), :2] * scales[:, self._columns, None]
        bounds /= abs(bounds).max(axis=(2, 3), keepdims=True).clip(min=1e-300)
        smooth &= np.isfinite(bounds).all(axis=(1, 2, 3))
        bounds[~smooth] = 0
        middle, radius = bounds.mean(axis=-1), half_widths(bounds)
        if self._model.equation_count >= size:
            middle, radius = _combined(middle, radius)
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


def _combined(middle: np.ndarray, radius: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From spare rows, one combination fewer than there are columns. The rows that vary least count most."""
    weights = 1 / (radius.max(axis=2, keepdims=True) + 1e-6)
    mixing = (weights * np.linalg.svd(weights * middle, full_matrices=False).U[..., :-1]).swapaxes(1, 2)
    mixing /= abs(mixing).max(axis=2, keepdims=True)
    return mixing @ middle, abs(mixing) @ (radius + 1e-14 * abs(middle))
