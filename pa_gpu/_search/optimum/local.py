"""Looks for a local minimum with SciPy's SLSQP. It only ever suggests a point."""

import warnings
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..._backends import host_backend
from ..._control import Control
from ..._expression import graph
from ..._expression.graph import Node
from ..._expression.tape import compile_nodes

# A step of the solver takes cubic time.
_MOST_VARIABLES, _MOST_ROWS = 300, 2000
_MOST_ITERATIONS = 100
# It stops once the scaled objective gains less than this. The second is for a point that the user will see.
_ROUGH, _FINE = 1e-8, 1e-13
# The step of a central difference, relative to the variable's size, and the size below which it no longer shrinks.
_STEP, _LEAST_SIZE = 1e-6, 1e-3
# The work of evaluating: for the call, and for each operation at each point.
_WORK_A_CALL, _WORK_AN_OPERATION = 150_000, 12
# What stands for the value of an undefined objective.
_WALL = 1e100


class LocalSolver:
    """The first `integers` variables are held where they start."""

    def __init__(
        self, objective: Node, conjuncts: Sequence[Node], names: Sequence[str], ranges: np.ndarray, integers: int
    ) -> None:
        free = set(names[integers:])
        moving = [one for one in conjuncts if not integers or not free.isdisjoint(graph.variables_of(one))]
        equations = [one for one in moving if one.operation == "equal"]
        inequalities = [one for one in moving if one.operation in ("less", "at_most")]
        slacks = [graph.make("subtract", one.arguments[::-1]) for one in equations + inequalities]
        formula = compile_nodes([objective, *slacks], names)
        self._evaluate = partial(host_backend("auto").evaluate, formula.tape, formula.constants)
        self._operations = len(formula.tape.code)
        self._ranges, self._integers, self._equations = ranges[integers:], integers, len(equations)
        self._units = np.minimum(np.diff(self._ranges)[:, 0], 1)
        self._is_able = 0 < len(free) <= _MOST_VARIABLES and len(slacks) <= _MOST_ROWS
        self.work = 0

    def values(self, points: np.ndarray, control: Control) -> np.ndarray:
        """For each point: the objective, the equations, and the inequalities, which hold where they are >= 0."""
        self.work += _WORK_A_CALL + _WORK_AN_OPERATION * len(points) * self._operations
        results = self._evaluate(points[..., None].repeat(2, axis=-1), control)
        return 0.5 * results[..., 0] + 0.5 * results[..., 1]

    def _slopes(self, point: np.ndarray, control: Control) -> np.ndarray:
        """By each free variable. The difference is one-sided at an end of a range or of a domain."""
        x = point[self._integers :]
        count, steps = len(x), _STEP * (np.abs(x) + _LEAST_SIZE * self._units)
        sides = np.clip([x - steps, x + steps], *self._ranges.T)
        points = np.tile(point, (2 * count + 1, 1))
        points[np.arange(2 * count), self._integers + np.arange(2 * count) % count] = sides.ravel()
        values = self.values(points, control)
        beside = values[:-1].reshape(2, count, -1)
        is_known = np.isfinite(beside)
        heights, places = np.where(is_known, beside, values[-1]), np.where(is_known, sides[..., None], x[:, None])
        self.work += count * count * (count + values.shape[1])
        slopes = (heights[1] - heights[0]) / (places[1] - places[0])
        return np.where(np.isfinite(slopes), slopes, 0).T

    @np.errstate(all="ignore")
    def descend(self, start: np.ndarray, finely: bool, control: Control) -> np.ndarray:
        """The variables are scaled by their sizes, and the rows by their slopes, since SLSQP scales nothing itself."""
        if not self._is_able:
            return start
        from scipy.optimize import minimize

        held, first = start[: self._integers], start[self._integers :]
        scale = np.maximum(np.abs(first), self._units) + 1e-300
        lengths = np.abs(self._slopes(start, control) * scale).max(axis=1)
        units = 1 / np.where(lengths > 0, lengths, 1)
        units[0] = 1 / max(lengths[0], min(abs(self.values(start[None], control)[0, 0]), 1), 1e-6)
        low, high = self._ranges.clip(-1e300, 1e300).T
        known: dict[bool, tuple[bytes, np.ndarray]] = {}

        def point_of(x: np.ndarray) -> np.ndarray:
            return np.concatenate([held, np.fmin(np.fmax(x * scale, low), high)])

        def at(x: np.ndarray, with_slopes: bool) -> np.ndarray:
            if known.get(with_slopes, (None,))[0] != x.tobytes():
                control.check()
                if with_slopes:
                    result = np.ascontiguousarray(self._slopes(point_of(x), control) * scale * units[:, None])
                else:
                    result = self.values(point_of(x)[None], control)[0] * units
                    result[~np.isfinite(result)] = _WALL
                known[with_slopes] = x.tobytes(), result
            return known[with_slopes][1]

        rows = {"eq": slice(1, 1 + self._equations), "ineq": slice(1 + self._equations, len(units))}
        constraints = [
            {
                "type": kind,
                "fun": lambda x, part=part: at(x, False)[part],
                "jac": lambda x, part=part: at(x, True)[part],
            }
            for kind, part in rows.items()
            if part.stop > part.start
        ]
        with warnings.catch_warnings(action="ignore"):
            result = minimize(
                lambda x: at(x, False)[0],
                first / scale,
                jac=lambda x: at(x, True)[0],
                method="SLSQP",
                bounds=self._ranges / scale[:, None],
                constraints=constraints,
                options={"maxiter": _MOST_ITERATIONS, "ftol": _FINE if finely else _ROUGH},
            )
        return point_of(result.x)
