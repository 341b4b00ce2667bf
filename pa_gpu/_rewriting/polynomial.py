"""Sparse polynomials with exact coefficients.

Their variables are *atoms*: subexpressions that are kept whole, and go by their numbers. An exponent may be negative.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import TypeAlias, TypeVar

from .._expression.graph import Node

Rational = Fraction | int
# Atoms with their exponents, in order. The empty monomial is 1.
Monomial = tuple[tuple[int, int], ...]
_Basis = TypeVar("_Basis")
# The coefficient of each monomial, or of each member of another basis. None is 0.
Polynomial: TypeAlias = dict[_Basis, Rational]


class Atoms:
    """Numbers nodes in the order that they are met."""

    def __init__(self) -> None:
        self._nodes: list[Node] = []
        self._numbers: dict[Node, int] = {}

    def number(self, node: Node) -> int:
        if node not in self._numbers:
            self._numbers[node] = len(self._nodes)
            self._nodes.append(node)
        return self._numbers[node]

    def __getitem__(self, number: int) -> Node:
        return self._nodes[number]


def times(a: Monomial, b: Monomial) -> Monomial:
    """An atom keeps its positive and its negative exponent apart, since x/x is not 1 at 0."""
    if not a or not b or a[-1][0] < b[0][0]:
        return a + b
    exponents: dict[tuple[int, bool], int] = defaultdict(int)
    for atom, exponent in a + b:
        exponents[atom, exponent > 0] += exponent
    return tuple(sorted((atom, exponent) for (atom, _), exponent in exponents.items()))


def monomial_of(powers: Iterable[tuple[int, int]]) -> Monomial:
    """The product of these powers, with x/x cancelled. It equals them only where they are all defined."""
    exponents: dict[int, int] = defaultdict(int)
    for atom, exponent in powers:
        exponents[atom] += exponent
    return tuple(sorted(power for power in exponents.items() if power[1]))


def add_terms(total: Polynomial[_Basis], terms: Iterable[tuple[_Basis, Rational]]) -> Polynomial[_Basis]:
    """Changes `total`, and returns it."""
    for key, coefficient in terms:
        total[key] = total[key] + coefficient if key in total else coefficient
        if not total[key]:
            del total[key]
    return total


def plus(a: Polynomial[_Basis], b: Polynomial[_Basis], multiple: Rational = 1) -> Polynomial[_Basis]:
    return add_terms(dict(a), ((key, multiple * coefficient) for key, coefficient in b.items()))


def multiply(
    a: Polynomial[_Basis],
    b: Polynomial[_Basis],
    rule: Callable[[_Basis, _Basis, Rational], Iterable[tuple[_Basis, Rational]]],
) -> Polynomial[_Basis]:
    """`rule` gives the terms of the product of two members of the basis and a number."""
    return add_terms({}, (term for right, q in b.items() for left, p in a.items() for term in rule(left, right, p * q)))


def bit_length(value: Rational) -> int:
    return value.numerator.bit_length() + value.denominator.bit_length()
