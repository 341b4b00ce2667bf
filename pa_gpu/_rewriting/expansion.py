"""Multiplies expressions out, so that terms which cancel between them can be seen.

An expansion equals its expression wherever that is defined. What is no polynomial, or would be too long, becomes an
atom. Two expansions may therefore differ though the expressions are equal, but never the other way round.
"""

from collections.abc import Hashable
from fractions import Fraction

from .._expression import graph
from .._expression.constants import bounds_of
from .._expression.graph import Node
from .polynomial import Atoms, Monomial, Polynomial, monomial_of, multiply, plus

Terms = Polynomial[Monomial]

_MOST_TERMS, _HIGHEST_POWER = 400, 64


def product(a: Terms, b: Terms) -> Terms:
    return multiply(a, b, lambda left, right, size: [(monomial_of(left + right), size)])


class Expander:
    """With `nominal`, a constant that is only known to rounding is taken for a decimal. That proves nothing."""

    def __init__(self, nominal: bool = False) -> None:
        self.atoms, self._nominal = Atoms(), nominal
        self._known: dict[Node, Terms] = {}
        self._numbers: dict[Hashable, int] = {}
        self._variables: dict[int, frozenset[str]] = {}

    def __call__(self, root: Node) -> Terms:
        """The result is shared, and must not be changed."""
        for node in graph.walk([root], descend=lambda node: node not in self._known):
            if node not in self._known:
                self._known[node] = self._expand(node, [self._known[argument] for argument in node.arguments])
        return self._known[root]

    def variables_of(self, *expansions: Terms) -> frozenset[str]:
        atoms = {atom for terms in expansions for monomial in terms for atom, _ in monomial}
        return frozenset().union(*map(self._variables.__getitem__, atoms))

    def _expand(self, node: Node, parts: list[Terms]) -> Terms:
        match node.operation:
            case "constant" if node.exact is not None:
                return {(): node.exact} if node.exact else {}
            case "add" | "subtract":
                return plus(parts[0], parts[1], 1 if node.operation == "add" else -1)
            case "negate":
                return plus({}, parts[0], -1)
            case "multiply" if min(map(len, parts)) <= 1 or len(parts[0]) * len(parts[1]) <= _MOST_TERMS:
                return product(*parts)
            case "multiply":
                return product(*(self._whole(*pair) for pair in zip(node.arguments, parts)))
            case "divide" if parts[1]:
                return product(parts[0], self._power(node.arguments[1], parts[1], -1))
            case "square":
                return self._power(node.arguments[0], parts[0], 2)
            case "whole_power" if parts[0] and abs(whole := int(node.arguments[1].exact or 0)) <= _HIGHEST_POWER:
                return self._power(node.arguments[0], parts[0], whole)
            case "where" if parts[0] in ({}, {(): 1}):
                return parts[1 if parts[0] else 2]
        if not self.variables_of(*parts) and not graph.variables_of(node) and (bounds := bounds_of(node)):
            low, high = bounds
            if high - low == 0 or (self._nominal and high - low < 1e-9 * abs(low)):
                value = Fraction(low) if low == high else Fraction(min(repr(low), repr(high), key=len))
                return {(): value} if value else {}
        return self._atom(node, (node.operation, node.value, *(frozenset(part.items()) for part in parts)), parts)

    def _power(self, node: Node, terms: Terms, exponent: int) -> Terms:
        if exponent >= 0 and len(terms) != 1 and len(terms) ** exponent <= _MOST_TERMS:
            result: Terms = {(): 1}
            for _ in range(exponent):
                result = product(result, terms)
            return result
        ((monomial, size),) = self._whole(node, terms).items()
        return {monomial_of((atom, power * exponent) for atom, power in monomial): Fraction(size) ** exponent}

    def _whole(self, node: Node, terms: Terms) -> Terms:
        """A sum as a single term."""
        return terms if len(terms) <= 1 else self._atom(node, frozenset(terms.items()), [terms])

    def _atom(self, node: Node, key: Hashable, parts: list[Terms]) -> Terms:
        if key not in self._numbers:
            number = self._numbers[key] = self.atoms.number(node)
            own = [node.value] if node.operation == "variable" else []
            self._variables[number] = self.variables_of(*parts).union(own)
        return {((self._numbers[key], 1),): 1}
