"""Coefficients that add and multiply exactly wherever they can, so that equal terms cancel."""

import math
from collections.abc import Hashable
from fractions import Fraction

import numpy as np

from .._expression import graph
from .._expression.graph import Node
from .._rewriting.polynomial import Rational

Bounds = tuple[float, float]
# A rational times a symbol. A symbol is a number that is known only by its bounds, and symbol 0 is the number 1.
Number = tuple[Rational, int]
ZERO: Number = (0, 0)
ONE: Number = (1, 0)

_MOST_BITS = 2048
_ULP = 2.0**-52
# A coefficient is a float with a relative error, if that error is at most this.
_MOST_SLACK = 1e-12
# The rules round these outward like any other value.
_EXACT: dict[tuple[str, tuple[Number, ...]], Number] = {
    **{(name, (ZERO,)): ONE for name in ("exp", "cos", "cosh")},
    ("sqrt", (ONE,)): ONE,
}


def _outward(values: list[float]) -> Bounds:
    """A product that is NaN is 0 times an infinite limit."""
    values = [0.0 if math.isnan(value) else value for value in values]
    return math.nextafter(min(values), -math.inf), math.nextafter(max(values), math.inf)


def negated(number: Number) -> Number:
    return -number[0], number[1]


class Numbers:
    """The symbols of one model. The same computation always gives the same symbol, and no other does."""

    def __init__(self) -> None:
        self._symbols: dict[Hashable, int] = {}
        self._bounds: list[Bounds] = [(1.0, 1.0)]
        self._floats: dict[Hashable, tuple[float, float] | None] = {}

    def _symbol(self, origin: Hashable, bounds: Bounds) -> int:
        if origin not in self._symbols:
            self._symbols[origin] = len(self._bounds)
            self._bounds.append(bounds)
        return self._symbols[origin]

    def of_constant(self, node: Node) -> Number:
        return (1, self._symbol(node, node.value[:2])) if node.value.exact is None else (node.value.exact, 0)

    def bounds(self, number: Number) -> Bounds:
        rational, symbol = number
        own = graph.floats_around(*rational.as_integer_ratio())
        if not symbol or not rational:
            return own
        low, high = self._bounds[symbol]
        if abs(rational) == 1:
            return (low, high) if rational == 1 else (-high, -low)
        return _outward([end * factor for end in (low, high) for factor in own])

    def as_float(self, number: Number) -> tuple[float, float] | None:
        """A float and its relative error, or None if no float is near enough."""
        key = number[0].as_integer_ratio(), number[1]  # which is quicker to hash than a fraction
        if key not in self._floats:
            low, high = self.bounds(number)
            if low == high:
                self._floats[key] = (low, 0.0)
            else:
                slack = (high - low) / max(abs(low), 1e-290) * (1 + 4 * _ULP)
                self._floats[key] = (low, slack) if slack < _MOST_SLACK and abs(low) > 1e-290 else None
        return self._floats[key]

    def _tamed(self, rational: Rational, symbol: int) -> Number:
        top, bottom = rational.as_integer_ratio()
        if top.bit_length() + bottom.bit_length() > _MOST_BITS:
            return 1, self._symbol((rational, symbol), self.bounds((rational, symbol)))
        return (top if bottom == 1 else rational, symbol) if top else ZERO

    def add(self, a: Number, b: Number) -> Number:
        if a[1] == b[1] or not a[0] or not b[0]:
            return self._tamed(a[0] + b[0], a[1] or b[1])
        (a_low, a_high), (b_low, b_high) = self.bounds(a), self.bounds(b)
        return 1, self._symbol(("+", a, b), _outward([a_low + b_low, a_high + b_high]))

    def multiply(self, a: Number, b: Number) -> Number:
        if a is ONE or b == ONE:
            return b if a is ONE else a
        symbol = a[1] or b[1]
        if a[1] and b[1]:
            corners = [x * y for x in self._bounds[a[1]] for y in self._bounds[b[1]]]
            symbol = self._symbol(("*", *sorted((a[1], b[1]))), _outward(corners))
        return self._tamed(a[0] * b[0], symbol)

    def reciprocal(self, number: Number) -> Number | None:
        """None if the number may be 0."""
        rational, symbol = number
        low, high = self._bounds[symbol]
        if not rational or low <= 0 <= high:
            return None
        return self._tamed(
            1 / Fraction(rational), symbol and self._symbol(("/", symbol), _outward([1 / low, 1 / high]))
        )

    @np.errstate(all="ignore")
    def function(self, operation: str, arguments: tuple[Number, ...]) -> Number | None:
        """None if the result may be undefined."""
        if (operation, arguments) in _EXACT:
            return _EXACT[operation, arguments]
        if (origin := (operation, arguments)) in self._symbols:
            return 1, self._symbols[origin]
        from .._intervals.rules import RULES
        from .._intervals.values import Value

        result = RULES[operation](*(Value(*np.array(self.bounds(argument))) for argument in arguments))
        low, high = float(result.lo), float(result.hi)
        if result.partial or math.isnan(low):
            return None
        return self._tamed(Fraction(low), 0) if low == high else (1, self._symbol(origin, (low, high)))
