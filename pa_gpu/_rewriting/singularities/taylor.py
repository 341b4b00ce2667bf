"""How expressions behave where a node u inside them takes a value u0.

If f and its first k - 1 derivatives by u are 0 there, Taylor's theorem gives f = (u - u0)^k f^(k)(t) / k! for some t
between u0 and u. All else in f is held fixed, so u0 may depend on the variables. The theorem needs f to be smooth from
u0 to u, and the coefficient made here has a flag on any box where it may not be.
"""

import math
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from ..._expression import graph
from ..._expression.graph import ONE, ZERO, Node
from ..._expression.operations import OPERATIONS
from ..._expression.rule_text import rule_at
from .algebra import Algebra, Sum, UndefinedError, product

_HIGHEST_ORDER = 6
_MOST_NODES = 2000
_KINKED = frozenset({"abs", "min", "max", "bounded"})
# a^b may have a first derivative at 0, but not every one, so here its slope must be undefined there.
_SLOPES = {("power", 0): "b*f/a"}
_STAND_IN = graph.make("stand-in")


class Expansion(NamedTuple):
    """An expression as (u - u0)^order times a coefficient."""

    order: int
    coefficient: Node


class Point:
    def __init__(self, algebra: Algebra, pivot: Node, place: Sum, others: "Iterable[Point]" = ()) -> None:
        """`is_zero` takes the pivots of the `others` to be at their places as well."""
        self.pivot, self.place, self._algebra = pivot, place, algebra
        self._sums = {point.pivot: point.place for point in (*others, self)}
        self._expansions: dict[Node, Expansion] = {}

    @property
    def offset(self) -> Node:
        """u - u0. A square root is extended to negative numbers, so that a box across its edge has a bound too."""
        u = self.pivot
        if u.operation == "sqrt":
            u = graph.apply("sqrt", graph.apply("max", u.arguments[0], ZERO))
        return graph.apply("subtract", u, self._algebra.node(self.place)) if self.place else u

    def is_zero(self, node: Node) -> bool:
        try:
            return not self._algebra.value(node, self._sums)
        except UndefinedError:
            return False

    def lies_on(self, other: "Point") -> bool:
        return self.is_zero(graph.apply("subtract", other.pivot, self._algebra.node(other.place)))

    def expand(self, node: Node) -> Expansion:
        """Order 0, and the node itself, unless it is proven to vanish smoothly."""
        if node not in self._expansions:
            try:
                self._expansions[node] = (self.is_zero(node) and self._expansion(node)) or Expansion(0, node)
            except UndefinedError:
                self._expansions[node] = Expansion(0, node)
        return self._expansions[node]

    def _expansion(self, node: Node) -> Expansion | None:
        derivatives, sums = [self._replaced(node, self.pivot, _STAND_IN)], {_STAND_IN: self.place}
        while not self._algebra.value(derivatives[-1], sums) and len(derivatives) <= _HIGHEST_ORDER:
            slope = self._derivative(derivatives[-1])
            if slope is None:
                return None
            derivatives.append(slope)
        *lower, last = derivatives
        between = _plus(self._algebra.node(self.place), graph.apply("multiply", self._algebra.share(), self.offset))
        coefficient = product([(last, 1), (graph.rational(math.factorial(len(lower))), -1)])
        for derivative in lower:
            if not graph.is_total(self._replaced(derivative, _STAND_IN, graph.variable("t"))):
                coefficient = graph.apply("add", coefficient, graph.apply("multiply", ZERO, derivative))
        return Expansion(len(lower), self._replaced(coefficient, _STAND_IN, between))

    def _walk(self, root: Node) -> list[Node]:
        order = graph.walk([root], descend=lambda node: node not in self._algebra.closed)
        self._algebra.budget.spend(len(order))
        return order

    def _replaced(self, root: Node, old: Node, new: Node) -> Node:
        changed = {old: new}
        for node in self._walk(root):
            if node is not old and node not in self._algebra.closed and not changed.keys().isdisjoint(node.arguments):
                changed[node] = graph.make(node.operation, tuple(changed.get(one, one) for one in node.arguments))
        return changed.get(root, root)

    def _derivative(self, root: Node) -> Node | None:
        """By the stand-in for u. None if it is absent, or passes through an operation that is not smooth."""
        slopes, order = {_STAND_IN: ONE}, self._walk(root)
        for node in order if len(order) < _MOST_NODES else ():
            for index, argument in enumerate(node.arguments):
                if argument in slopes:
                    if not _is_smooth(node.operation, index):
                        return None
                    text = _SLOPES.get((node.operation, index), OPERATIONS[node.operation].derivatives[index])
                    linear = node.operation == "whole_power" and node.arguments[1] is ONE
                    term = product([(ONE if linear else rule_at(text, node, node), 1), (slopes[argument], 1)])
                    slopes[node] = _plus(slopes.get(node, ZERO), term)
        return slopes.get(root)


@cache
def _is_smooth(operation: str, index: int) -> bool:
    """Whether it has every derivative by this argument, wherever the first is defined."""
    texts = OPERATIONS[operation].derivatives
    return bool(texts) and operation not in _KINKED and texts[index] != "0" and "steady" not in texts[index]


def _plus(a: Node, b: Node) -> Node:
    return b if a is ZERO else graph.apply("add", a, b)
