"""The search for the least value of an objective. Whenever it stops, that value is between the bounds that it has."""

import contextlib
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..._backends import host_backend
from ..._control import Control
from ..._errors import LimitError
from ..._expression import graph
from ..._expression.graph import Node
from ..._memory import budget
from ..._problem.options import Options
from ..._problem.problem import Problem
from ..._rewriting.exact import with_whole_gaps
from ..models import conjuncts_of, require_formulas
from ..rounds import SECOND
from .attainment import is_beside_pole, seems_unattained
from .branching import Branching, middle_of
from .parts import split

# Without a time limit, the search stops after this much work.
_MOST_WORK = 120 * SECOND
# Once a box that cannot be cut holds the gap open, a part goes on for this much more work, and this many times its own.
_GRACE, _GRACE_FACTOR = 0.1 * SECOND, 3
# A solution with an objective below this ends a search that has no lower bound.
_AS_GOOD_AS_UNBOUNDED = -1e100
# The search aims for this share of the gap, so that the rounding of the bounds cannot leave it just short.
_SHARE_OF_THE_GAP = 0.99
# A round holds this many copies of its boxes.
_COPIES = 4


class Least(NamedTuple):
    """`box` holds a solution whose objective is at most `high`. It and `point` are NaN if none was proven."""

    low: float
    high: float
    box: np.ndarray
    point: np.ndarray
    value: float
    complete: bool
    reason: str | None


def find_least(
    problem: Problem, objective: Node, atol: float, rtol: float, options: Options, control: Control
) -> Least:
    """A KeyboardInterrupt of the search leaves with the attribute `least`: the bounds so far."""
    require_formulas(problem, "an optimum")
    integers = {name for name, variable in problem.variables.items() if variable.integer}
    parts = split(objective, with_whole_gaps(conjuncts_of(problem), integers), problem.variables)
    search = _Search([Branching(part, options) for part in parts], atol, rtol)
    try:
        with contextlib.suppress(LimitError, MemoryError):
            search.run(budget(options.memory_limit), control)
        return search.result(problem, objective)
    except KeyboardInterrupt as interrupt:
        interrupt.least = search.result(problem, objective)  # type: ignore[attr-defined]
        raise


def _sum(numbers: Sequence[float], side: int) -> float:
    """Rounded down for side 0, and up for side 1. An empty part, at infinity, decides the whole."""
    if not all(map(math.isfinite, numbers)):
        return math.inf if math.inf in numbers else -math.inf
    return float(graph.rational(sum(map(Fraction, numbers))).value[side])


class _Search:
    def __init__(self, parts: list[Branching], atol: float, rtol: float) -> None:
        self._parts, self._atol, self._rtol = parts, atol, rtol
        self._was_stopped = True

    def _bounds(self) -> tuple[float, float]:
        return _sum([part.low for part in self._parts], 0), _sum([part.best for part in self._parts], 1)

    def _is_closed(self, low: float, high: float) -> bool:
        return low == math.inf or (high < math.inf and high - low <= max(self._atol, self._rtol * abs(high)))

    def run(self, room: int, control: Control) -> None:
        parts, work = self._parts, 0.0
        ends = dict.fromkeys(parts, math.inf)
        while not self._is_closed(*(bounds := self._bounds())):
            waiting = [part for part in parts if part.is_open and part.work < ends[part]]
            if not waiting or (bounds[0] == -math.inf and bounds[1] < _AS_GOOD_AS_UNBOUNDED):
                break
            if (control.time_limit is None and work > _MOST_WORK) or (
                work and _COPIES * sum(part.nbytes for part in parts) > room
            ):
                return
            # Parts may cancel, so each gets a share of the gap that the smallest possible total would allow.
            least_gap = max(self._atol, self._rtol * max(bounds[0], -bounds[1], 0))
            gaps = (least_gap / len(parts), 0) if len(parts) > 1 else (self._atol, self._rtol)
            for part in waiting:
                control.check()
                before = part.work
                part.advance(_SHARE_OF_THE_GAP * gaps[0], _SHARE_OF_THE_GAP * gaps[1], control)
                ends[part] = min(ends[part], _GRACE_FACTOR * part.work + _GRACE) if part.is_stuck else math.inf
                work += part.work - before
                control.advance((part.work - before) / _MOST_WORK * (control.time_limit is None))
        self._was_stopped = False
        for part in parts if math.isfinite(bounds[0]) else ():
            part.polish(control)

    def result(self, problem: Problem, objective: Node) -> Least:
        (low, high), names, host = self._bounds(), problem.variables, host_backend("auto")
        box, value = np.full((len(names), 2), np.nan), math.nan
        point = box[:, 0].copy()
        solved = [(part.part, part.box) for part in self._parts if part.box is not None]
        if len(solved) == len(self._parts):
            sides = {name: side for part, own in solved for name, side in zip(part.variables, own.tolist())}
            box = np.array([sides[name] for name in names]).reshape(-1, 2)
            point = middle_of(box)
            high = min(high, (host.enclose(objective, sides) or (high, high))[1])
            values = host.enclose(objective, {name: (at, at) for name, at in zip(names, point.tolist())})
            value = max(min(0.5 * values[0] + 0.5 * values[1] if values else high, high), low)
        complete = self._is_closed(low, high)
        if low == math.inf:
            reason: str | None = "empty"
        elif complete:
            is_unattained = any(seems_unattained(part, middle_of(own), Control(1)) for part, own in solved)
            reason = "not attained" if is_unattained else None
        elif self._was_stopped:
            reason = "stopped"
        else:
            falls = high < _AS_GOOD_AS_UNBOUNDED or any(is_beside_pole(part, middle_of(own)) for part, own in solved)
            reason = "unbounded" if low == -math.inf and high < math.inf and falls else "undecided"
        return Least(low, high, box, point, value, complete, reason)
