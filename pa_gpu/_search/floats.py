"""A look at a model outside the search: its values on a few boxes, and least squares in plain floats."""

from collections.abc import Sequence

import numpy as np

from .._backends import host_backend
from .._control import Control
from .._expression.derivative import gradient
from .._expression.graph import ZERO, Node
from .._expression.tape import Formula, compile_nodes
from .._model.model import Model
from .._pixel_sets.boxes import half_widths, middles
from .._rewriting.forms import difference

# Enough for a slow approach to a multiple root.
_MOST_STEPS = 40
# An unbounded range is sampled no further than this from its point that is nearest to 0.
_REACH = 10


def enclosures(model: Model, nodes: Sequence[Node], boxes: np.ndarray) -> np.ndarray:
    """(low, high, possibly undefined) for each box and node."""
    return evaluate(compile_nodes(nodes, model.names), boxes)


def evaluate(formula: Formula, boxes: np.ndarray, control: Control | None = None) -> np.ndarray:
    boxes = np.ascontiguousarray(boxes)
    return host_backend("auto").evaluate(formula.tape, formula.constants, boxes, control or Control(1))


def as_boxes(points: np.ndarray, reach: np.ndarray | float = 0.0) -> np.ndarray:
    return np.stack([points - reach, points + reach], axis=-1)


def scattered(model: Model, count: int) -> np.ndarray:
    """The same random points of the domain each time, as boxes."""
    near = as_boxes(np.clip(0, *model.outer.T), _REACH).clip(model.outer[:, :1], model.outer[:, 1:])
    low, high = np.where(np.isfinite(model.outer).all(axis=1, keepdims=True), model.outer, near).T
    shares = np.random.default_rng(0).random((count, len(low)))
    return as_boxes((1 - shares) * low + shares * high)


def scales(model: Model, points: np.ndarray) -> np.ndarray:
    """The length that counts as ordinary for each variable, at each point."""
    return np.minimum(np.abs(points) + 1, half_widths(model.outer)) + 1e-300


def differences(model: Model) -> list[Node]:
    """Left less right, for each equation."""
    return [difference(one) for one in model.conjuncts if one.operation == "equal"]


class LeastSquares:
    """The Gauss-Newton method, with the shortest step wherever the equations leave a choice. It proves nothing."""

    def __init__(self, model: Model) -> None:
        self._model, nodes = model, []
        for value in differences(model):
            slopes = gradient(value)
            nodes += [value, *(slopes.get(name, ZERO) for name in model.names)]
        self._formula = compile_nodes(nodes, model.names)

    @np.errstate(all="ignore")
    def linearized(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The equations' values, which are 0 if rounding hides them, and their slopes in units of `scales`."""
        results = evaluate(self._formula, as_boxes(points)).reshape(len(points), -1, points.shape[1] + 1, 3)
        low, high = results[:, :, 0, 0], results[:, :, 0, 1]
        slopes = middles(results[:, :, 1:, None, :2])[..., 0] * scales(self._model, points)[:, None]
        return np.where((low <= 0) & (high >= 0), 0, 0.5 * low + 0.5 * high), np.where(np.isfinite(slopes), slopes, 0)

    @np.errstate(all="ignore")
    def descend(self, points: np.ndarray) -> np.ndarray:
        for _ in range(_MOST_STEPS):
            points = points.clip(*self._model.outer.T)
            values, slopes = self.linearized(points)
            steps = np.nan_to_num(np.linalg.pinv(slopes, 1e-10) @ values[..., None], posinf=0, neginf=0)[..., 0]
            lengths = np.abs(steps).max(axis=1, keepdims=True)
            points = points - steps / np.maximum(2 * lengths, 1) * scales(self._model, points)
            if lengths.max() < 1e-13:
                break
        return points.clip(*self._model.outer.T)

    def misses(self, points: np.ndarray) -> np.ndarray:
        """How far each point is from solving the equations, in units of `scales`. NaN where they are undefined."""
        values, slopes = self.linearized(points)
        with np.errstate(over="ignore"):
            return np.asarray((np.abs(values) / (np.abs(slopes).sum(axis=2) + 1e-300)).max(axis=1))
