"""Guesses whether the least value is only approached, or does not exist. Nothing that is proven rests on it."""

import numpy as np

from ..._backends import host_backend
from ..._control import Control
from ..._expression import graph
from ..._expression.tape import compile_nodes
from .parts import Part

# A point this near a boundary, for its size, is taken to be pressed against it.
_NEAR = 1e-6
# A variable with no bound is moved this many times as far out, and must be this large to have run away.
_FURTHER, _FAR = 1e3, 5.0


def is_beside_pole(part: Part, point: np.ndarray) -> bool:
    """Whether the objective may fall without bound very near the best point."""
    reach = _NEAR * (np.abs(point) + 1)
    values = host_backend("auto").enclose(part.objective, dict(zip(part.variables, zip(point - reach, point + reach))))
    return values is not None and values[0] == -np.inf


@np.errstate(all="ignore")
def seems_unattained(part: Part, point: np.ndarray, control: Control) -> bool:
    """Whether the best point is pressed against a boundary that is no solution, or has run toward infinity."""
    outer = np.array([one[:2] for one in part.variables.values()], float).reshape(-1, 2)
    is_real = np.array([not one.integer for one in part.variables.values()], bool)
    strict = [graph.make("subtract", one.arguments) for one in part.conjuncts if one.operation == "less"]
    formula = compile_nodes([part.objective, *strict, *part.conjuncts], part.variables)
    reach = _NEAR * (np.abs(point) + np.minimum(np.diff(outer)[:, 0], 1)) * is_real
    around = np.stack([point - reach, point + reach], axis=-1).clip(outer[:, :1], outer[:, 1:])
    at_ends = np.where(
        around[:, 0] == outer[:, 0], outer[:, 0], np.where(around[:, 1] == outer[:, 1], outer[:, 1], point)
    )
    runs = (np.abs(point) > _FAR) & np.isinf(np.where(point > 0, outer[:, 1], outer[:, 0]))
    moved = [np.where(runs, point * factor, point).clip(*outer.T) for factor in (_FURTHER, 1 / _FURTHER)]
    boxes = np.array([around, *(np.stack([one, one], axis=-1) for one in (point, at_ends, *moved))])
    near, here, ends, further, nearer = host_backend("auto").evaluate(formula.tape, formula.constants, boxes, control)
    is_pressed = (near[1 : 1 + len(strict), 1] >= 0).any() and near[0, 0] < here[0, 0] - 1e-9 * abs(here[0, 0])
    has_run = (further[1 + len(strict) :, 1] > 0).all() and further[0, 0] <= here[0, 0] and here[0, 1] < nearer[0, 0]
    return bool(is_pressed or np.isnan(ends[0, 0]) or has_run)
