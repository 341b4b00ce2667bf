"""Rates of growth toward a point, and expressions for them whose enclosures are finite wherever their limits are."""

import math
from fractions import Fraction
from typing import NamedTuple

from ..._expression import graph
from ..._expression.graph import ONE, ZERO, Node, apply, rational
from ..polynomial import Rational
from .algebra import product

_ANYTHING = graph.between(-math.inf, math.inf, "anything")


class Scale(NamedTuple):
    """exp(-v)^decay t^power L^logs, for the distance t from the point, L = 1 + |log t|, and a v that is unbounded."""

    decay: Rational = 0
    power: Rational = 0
    logs: Rational = 0

    def plus(self, other: "Scale") -> "Scale":
        return Scale(self.decay + other.decay, self.power + other.power, self.logs + other.logs)

    def times(self, factor: Rational) -> "Scale":
        return Scale(self.decay * factor, self.power * factor, self.logs * factor)

    @property
    def rank(self) -> tuple[Rational, ...]:
        """It is the higher, the faster the scale tends to 0."""
        return self.decay, self.power, -self.logs

    @property
    def vanishes(self) -> bool:
        return self.rank > (0, 0, 0)

    @property
    def is_unbounded(self) -> bool:
        return self.rank < (0, 0, 0)


UNIT = Scale()


def unless_flagged(node: Node) -> Node:
    """The node's enclosure if it is defined on the whole box, and otherwise all numbers."""
    return node if graph.is_total(node) else apply("bounded", _ANYTHING, node)


def power_of(base: Node, exponent: Rational) -> Node:
    """For a base that is not negative."""
    if exponent.denominator <= 2:
        root = base if exponent.denominator == 1 else apply("sqrt", base)
        return product([(root, exponent.numerator)])
    return apply("power", base, rational(exponent))


def _one_plus(node: Node) -> Node:
    return apply("add", ONE, node)


class Scales:
    def __init__(self, distance: Node) -> None:
        self._t, self._log = distance, apply("log", distance)
        self._logs = _one_plus(apply("abs", self._log))
        self._exponent = ONE, UNIT

    def set_exponent(self, coefficient: Node, scale: Scale) -> None:
        """v is this coefficient, which is not negative, times this scale, which has a negative power and no decay."""
        self._exponent = coefficient, scale

    def node(self, scale: Scale) -> Node:
        decay, power, logs = scale
        if scale.is_unbounded and (decay or power * logs > 0):
            return product([(self.node(scale.times(-1)), -1)])
        if decay:
            return self._decaying(scale)
        if power * logs <= 0:
            return product([(power_of(self._t, power), 1), (power_of(self._logs, logs), 1)])
        # For s = t^(power/logs), s L is s + |s log s| logs/power.
        s = power_of(self._t, Fraction(power, logs))
        rest = product([(rational(Fraction(logs, power)), 1), (apply("abs", apply("xlogx", s)), 1)])
        return power_of(apply("add", s, rest), logs)

    def _decaying(self, scale: Scale) -> Node:
        """For u = decay v, exp(-u) is u^-n (u^n exp(-u)). The first factor outweighs the power of t, if n is large.

        The second is (n |s log s|)^n for s = exp(-u/n). Where u may be 0 the first is undefined, and nothing is known.
        """
        coefficient, growth = self._exponent
        rest, rate = scale._replace(decay=0), product([(rational(scale.decay), 1), (coefficient, 1)])
        u = product([(rate, 1), (self.node(growth), 1)])
        if not rest.is_unbounded:
            return product([(apply("exp", apply("negate", u)), 1), (self.node(rest), 1)])
        n = math.floor(Fraction(rest.power, growth.power)) + 1
        s = apply("exp", apply("divide", u, rational(-n)))
        hump = apply("regardless", apply("abs", apply("xlogx", s)))
        factor = unless_flagged(product([(rational(n), 1), (hump, 1), (rate, -1)]))
        return product([(factor, n), (self.node(rest.plus(growth.times(-n))), 1)])

    def logarithm_over_logs(self, scale: Scale) -> Node:
        """log(t^power L^logs) / L. In it, log(t) / L is 1 / L - 1 for t below 1, and 1 - 1 / L above."""
        below, above = (apply("max", side, ZERO) for side in (apply("negate", self._log), self._log))
        of_t = apply("subtract", product([(_one_plus(below), -1)]), product([(_one_plus(above), -1)]))
        total = product([(rational(scale.power), 1), (of_t, 1)])
        of_logs = product([(rational(scale.logs), 1), (apply("xlogx", product([(self._logs, -1)])), 1)])
        return apply("subtract", total, of_logs) if scale.logs else total
