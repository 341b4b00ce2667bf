"""Checks a trace against the function itself, on plain numbers at a few seeded points.

This catches a use of NumPy that the tracer misreads and nobody has yet found. It proves nothing, and speaks only if
the two clearly differ: floats find a suspect value, and intervals must then rule out rounding and jumps as its cause.
"""

import math
import operator
import random
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .._expression import graph
from .._expression.graph import Node
from .._expression.operations import BESSEL_FUNCTIONS, OPERATIONS
from . import arrays, matrices, scalars, watched
from .arrays import Value
from .complex_numbers import Complex, Scalar

Point = dict[str, float]
Ranges = Mapping[str, Sequence[Any]]  # each variable's low and high come first

# Points come from these parts of each range in turn. Small positive numbers are in the domain of most functions.
_WINDOWS = ((-math.inf, math.inf), (0.0, 1.0), (-3.0, 3.0), (1.0, 10.0), (-math.inf, math.inf), (0.0, 0.1))
_ENOUGH_POINTS = 2
_NODES_FOR_ONE_POINT = 20_000
_MOST_SUSPECTS = 3
_MOST_COMPARED = 10**4
# Wide enough for a function that works in float32.
_RELATIVE_BLUR, _RELATIVE_TOLERANCE = 1e-6, 1e-5


class Plain(NamedTuple):
    """The function on plain numbers."""

    ports: Sequence[str]
    constants: dict[str, Any]
    unknowns: Callable[[Point], dict[str, Any]]
    call: Callable[[dict[str, Any]], list[Any]]


def disagreement(plain: Plain, results: list[Value], compared: list[list[Value]], ranges: Ranges) -> str | None:
    """How the function clearly differs from its trace, whose comparisons have these sides. None if it does not."""
    outputs = [entry for value in results for entry in arrays.dense(value).flat]
    check = _Check(plain, outputs, _gaps(compared))
    wanted = 1 if len(check.order) > _NODES_FOR_ONE_POINT else _ENOUGH_POINTS
    for point in _points(plain.ports, ranges):
        with suppress(_NoAnswerError):
            if difference := check.at(point):
                return difference
            if not (wanted := wanted - 1):
                break
    return None


class _NoAnswerError(Exception):
    """Something is undefined at this point, where the manual and NumPy differ, or the function takes no numbers."""


def _gaps(compared: list[list[Value]]) -> list[list[Scalar]]:
    if sum(math.prod(arrays.broadcast_shape(*sides)) for sides in compared) > _MOST_COMPARED:
        return []
    gaps = (
        arrays.each(lambda a, b: scalars.apply("abs", scalars.apply("subtract", a, b)), *sides) for sides in compared
    )
    return [list(arrays.dense(gap).flat) for gap in gaps]


def _points(names: Sequence[str], ranges: Ranges) -> Iterator[Point]:
    generator = random.Random(0)

    def within(name: str, start: float, stop: float) -> float:
        low, high = ranges[name][:2]
        low, high = (max(low, start), min(high, stop)) if max(low, start) < min(high, stop) else (low, high)
        low = low if math.isfinite(low) else min(high, 0) - 10
        high = high if math.isfinite(high) else max(low, 0) + 10
        share = generator.uniform(0.05, 0.95)
        if 0 < 100 * low < high:
            return low ** (1 - share) * high**share
        return (1 - share) * low + share * high

    return ({name: within(name, *window) for name in names} for window in _WINDOWS)


def _parts(entry: Scalar) -> tuple[Node, ...]:
    return (entry.re, entry.im) if isinstance(entry, Complex) else (entry,)


class _Check:
    def __init__(self, plain: Plain, outputs: list[Scalar], gaps: list[list[Scalar]]) -> None:
        self.plain, self.outputs = plain, outputs
        self.order = graph.walk(part for entries in (outputs, *gaps) for entry in entries for part in _parts(entry))
        varying: set[Node] = set()
        for node in self.order if gaps else ():
            if node.operation == "variable" or not varying.isdisjoint(node.arguments):
                varying.add(node)
        self.gaps = [entries for entries in gaps if not varying.isdisjoint(entries)]

    def at(self, point: Point) -> str | None:
        """The trace does not know whether a whole constant was an int or a float, so either reading may agree."""
        values, difference = _in_floats(self.order, point), None
        for constants in self._readings(point):
            with suppress(_NoAnswerError):
                if not (difference := self._compare(values, point, *self._run(constants, point))):
                    return None
        if difference is None:
            raise _NoAnswerError
        return difference

    def _readings(self, point: Point) -> Iterator[dict[str, Any]]:
        constants = {name: _as_numpy(value) for name, value in self.plain.constants.items()}
        yield constants
        floats = {name: value * 1.0 for name, value in constants.items() if value.dtype.kind == "i"}
        for names in [floats, *([name] for name in floats)] if floats else ():
            with suppress(_NoAnswerError):
                self._run(trial := constants | {name: floats[name] for name in names}, point)
                yield (constants := trial)
                if names is floats:
                    return

    def _run(self, constants: dict[str, Any], point: Point) -> tuple[np.ndarray, list[Any]]:
        """What the function returns, as one vector, and the gaps in its comparisons."""
        arguments = {name: value.copy() for name, value in constants.items()}
        for name, value in self.plain.unknowns(point).items():
            arguments[name] = watched.watched(_as_numpy(value)) if self.gaps else _as_numpy(value)
        gaps: list[Any] = []
        token = watched.GAPS.set(gaps)
        try:
            with np.errstate(all="raise", under="ignore"), warnings.catch_warnings(action="ignore"):
                parts = [one.toarray() if matrices.is_scipy_sparse(one) else one for one in self.plain.call(arguments)]
                return np.concatenate([np.asarray(one).ravel() for one in parts], dtype=complex), gaps
        except Exception:
            raise _NoAnswerError from None
        finally:
            watched.GAPS.reset(token)

    def _compare(self, values: dict[Node, float], point: Point, results: np.ndarray, gaps: list[Any]) -> str | None:
        if len(results) != len(self.outputs):
            return f"it returns {len(results):,} values, and its trace has {len(self.outputs):,}"
        groups = [("it returns", self.outputs, results)]
        if [gap.size for gap in gaps] == [*map(len, self.gaps)]:
            groups += [("the sides of a comparison differ by", *pair) for pair in zip(self.gaps, gaps)]
        suspects = [
            (what, part, number)
            for what, entries, numbers in groups
            for entry, whole in zip(entries, np.asarray(numbers).ravel().tolist())
            for part, number in zip((*_parts(entry), graph.ZERO), (whole.real, whole.imag))
            if math.isfinite(number) and abs(values[part] - number) > _RELATIVE_TOLERANCE * abs(number)
        ]
        # Where a routine of LAPACK leaves rounding, the trace may have an exact 0.
        noise = 1e-12 * min(max(abs(value) for value in values.values() if value == value), 1e6) if suspects else 0
        for what, node, number in [one for one in suspects if abs(values[one[1]] - one[2]) > noise][:_MOST_SUSPECTS]:
            low, high = _enclosure(node, point)
            slack = noise + _RELATIVE_TOLERANCE * abs(number)
            if number < low - slack or number > high + slack:
                place = ", ".join(f"{name} = {value:.4g}" for name, value in [*point.items()][:4])
                more = ", ..." * (len(point) > 4)
                return f"at {place}{more} {what} {number:.6g}, and the trace gives {values[node]:.6g}"
        return None


def _as_numpy(value: Any) -> Any:
    """NumPy's scalars have the conditions that stand-ins have: Python's own `~True` is -2."""
    if isinstance(value, int) and not -(2**31) < value < 2**31:
        value = float(value)
    return np.array(value)[()] if isinstance(value, int | float | complex) else value


def _special(name: str) -> Callable[..., float]:
    def rule(*arguments: float) -> float:
        from scipy import special

        value = complex(getattr(special, name)(*arguments))
        return math.nan if value.imag else value.real

    return rule


_IN_FLOATS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in OPERATIONS if hasattr(math, name)},
    **{f"bessel{kind}": _special(f"{kind}v") for kind in "jyik"},
    "lambertw": _special("lambertw"), "expit": _special("expit"), "sinc": np.sinc,
    "negate": operator.neg, "add": operator.add, "subtract": operator.sub, "multiply": operator.mul,
    "divide": operator.truediv, "mod": operator.mod, "power": math.pow, "whole_power": math.pow,
    "square": lambda a: a * a, "abs": abs, "min": min, "max": max, "sign": lambda a: (a > 0) - (a < 0),
    "equal": operator.eq, "unequal": operator.ne, "less": operator.lt, "at_most": operator.le,
    "both": min, "either": max, "where": lambda test, a, b: a if test else b,
}  # fmt: skip


def _in_floats(order: list[Node], point: Point) -> dict[Node, float]:
    values = {graph.ZERO: 0.0, graph.UNDEFINED: math.nan}
    try:
        for node in order:
            if node is graph.UNDEFINED:
                continue
            if node.operation in _IN_FLOATS:
                value = _IN_FLOATS[node.operation](*map(values.__getitem__, node.arguments))
            elif node.operation == "variable":
                value = point[node.value]
            else:
                low, high = _enclosure(node, point) if node.arguments else node.value[:2]
                value = 0.5 * low + 0.5 * high if node.exact is None else float(node.exact)
            if not math.isfinite(value):
                raise _NoAnswerError
            values[node] = value
    except (ArithmeticError, ValueError):
        raise _NoAnswerError from None
    return values


@np.errstate(all="ignore")
def _enclosure(root: Node, point: Point) -> tuple[float, float]:
    """Every value that the node takes if each number in it is blurred. NaN if it may be undefined there."""
    from .._intervals.rules import RULES
    from .._intervals.values import Value as Interval

    def leaf(node: Node, blur: float = _RELATIVE_BLUR) -> Interval:
        low, high = (point[node.value],) * 2 if node.operation == "variable" else node.value[:2]
        return Interval(np.float64(low - blur * abs(low)), np.float64(high + blur * abs(high)))

    found: dict[Node, Interval] = {}
    for node in graph.walk([root]):
        arguments = [found[argument] for argument in node.arguments]
        if node.operation == "whole_power" or node.operation in BESSEL_FUNCTIONS:
            whole = int(node.operation == "whole_power")
            arguments[whole] = leaf(node.arguments[whole], 0)
        found[node] = RULES[node.operation](*arguments) if arguments else leaf(node)
    return (math.nan, math.nan) if found[root].partial else (float(found[root].lo), float(found[root].hi))
