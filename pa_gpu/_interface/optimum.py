"""What `minimize` and `maximize` return."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._control import Control, keep_work
from .._expression import graph
from .._problem.layout import Layout
from .._problem.objective import read_gaps, read_objective
from .._problem.options import Options
from .._problem.problem import Problem

_MOST_ROWS = 20
_REMARKS = {
    "unbounded": "The objective seems to be unbounded.",
    "not attained": "That value seems to be approached, and not attained.",
    "stopped": "A limit stopped the search.",
    "undecided": "The gap cannot be closed: there is a pole, a point that cannot be proven, or too much rounding.",
}


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best value over the exact solutions is between `low` and `high`. It is false only if there is no solution.

    If `proven`, the (n, 2) `box` holds a solution that is as good as the bound on its side. `point` lies in the box,
    `value` is the objective there, and `optimum["x"]` is a value by name. If not, they are all NaN. `complete` says
    whether the gap is as small as was asked. `reason` is None, "empty", "unbounded", "not attained", "stopped" or
    "undecided".
    """

    low: float
    high: float
    value: float
    point: np.ndarray
    box: np.ndarray
    proven: bool
    complete: bool
    reason: str | None
    variables: tuple[str, ...]
    _kind: str = field(default="minimum", repr=False)

    def __bool__(self) -> bool:
        return self.reason != "empty"

    def __getitem__(self, name: Any) -> Any:
        return Layout(self.variables).value_of(name, self.point)

    def __repr__(self) -> str:
        if not self:
            return f"There is no solution in the box, and so no {self._kind}."
        low, high = _printed(self.low, -1), _printed(self.high, 1)
        lines = [f"The {self._kind} is between {low} and {high}. {_REMARKS.get(self.reason or '', '')}".strip()]
        if not self.proven:
            return lines[0] + " No solution has been proven."
        lines.append(f"A proven solution has the value {self.value:.9g}, at" + " no variable." * (not self.variables))
        width = max(map(len, self.variables[:_MOST_ROWS]), default=0)
        lines += [f"  {name:{width}} = {at + 0:.7g}" for name, at in zip(self.variables[:_MOST_ROWS], self.point)]
        return "\n".join(lines + ["  ..."] * (len(self.variables) > _MOST_ROWS))

    def _facts(self) -> dict[str, Any]:
        """For JSON, which has no infinity."""
        numbers = {"low": self.low, "high": self.high, "value": self.value}
        facts: dict[str, Any] = {key: one if math.isfinite(one) else None for key, one in numbers.items()}
        facts |= {"proven": self.proven, "complete": self.complete, "reason": self.reason}
        for key, array in (("point", self.point), ("box", self.box)):
            facts[key] = dict(zip(self.variables, array.tolist())) if self.proven else None
        return facts


def _printed(bound: float, direction: int) -> str:
    """Nine digits, rounded outward."""
    import decimal

    if not math.isfinite(bound):
        return str(bound)
    context = decimal.Context(9, decimal.ROUND_CEILING if direction > 0 else decimal.ROUND_FLOOR)
    return f"{float(context.create_decimal_from_float(bound)) + 0:.9g}"


def find_optimum(problem: Problem, objective: Any, kind: str, rtol: Any, atol: Any, options: Options) -> Optimum:
    """`kind` is "minimum" or "maximum"."""
    node, (rtol, atol) = read_objective(objective, problem), read_gaps(rtol, atol)

    from .._search.optimum import Least, find_least

    def optimum_of(least: Least) -> Optimum:
        numbers = least.low, least.high, least.value
        low, high, value = numbers if kind == "minimum" else (0 - least.high, 0 - least.low, 0 - least.value)
        rest = least.high < math.inf, least.complete, least.reason, tuple(problem.variables), kind
        return Optimum(low, high, value, least.point, least.box, *rest)

    try:
        with Control(options.threads, options.time_limit, options.progress) as control:
            node = node if kind == "minimum" else graph.apply("negate", node)
            return optimum_of(find_least(problem, node, atol, rtol, options, control))
    except KeyboardInterrupt as interrupt:
        least = getattr(interrupt, "least", None)
        keep_work(interrupt, "optimum", least and optimum_of(least))
        raise
