"""Guesses at where an expression is 0. Each is a node inside it, and a value for that node. None is proven here."""

from collections import deque
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ..._expression.graph import PI, Node
from .algebra import VALUES, Algebra, Sum, UndefinedError, constant, rational_root, rational_value

Guess = tuple[Node, Sum]

_MOST_GUESSES = 32
_HIGHEST_DEGREE = 8
_HALF = constant(Fraction(1, 2))


def guesses(root: Node, algebra: Algebra, sums: dict[Node, Sum]) -> list[Guess]:
    """From the outside in. `sums` is a store for `algebra.value`."""
    found: list[Guess] = []
    waiting: deque[Guess] = deque([(root, {})])
    while waiting and len(found) < _MOST_GUESSES:
        node, target = waiting.popleft()
        if node.operation == "constant":
            continue
        found.append((node, target))
        if node.arguments and node not in algebra.closed:
            try:
                waiting += _inverted(node, target, algebra, sums)
            except UndefinedError:
                continue
    return found


def _inverted(node: Node, target: Sum, algebra: Algebra, sums: dict[Node, Sum]) -> Iterator[Guess]:
    """Values of its arguments that give the node the target value."""
    a, b, operation, number = node.arguments[0], node.arguments[-1], node.operation, rational_value(target)

    def solved(unknown: Node, inverse: str, given: Node, given_first: bool = False) -> Iterator[Guess]:
        if unknown.operation != "constant":
            parts = (target, algebra.value(given, sums))
            yield unknown, algebra.apply(inverse, *(parts[::-1] if given_first else parts))

    if operation == "negate":
        yield a, algebra.apply("negate", target)
    elif operation in ("add", "subtract"):
        yield from solved(a, "subtract" if operation == "add" else "add", b)
        yield from solved(b, "subtract", a, given_first=operation == "subtract")
        if not target and "constant" not in (a.operation, b.operation):
            yield from _polynomial_roots(algebra.value(node, sums), algebra)
            yield from ((a, {}), (b, {}))
        elif not target and len(total := algebra.value(node, sums)) > 2:
            yield from _polynomial_roots(total, algebra)
    elif operation == "multiply":
        yield from (*solved(a, "divide", b), *solved(b, "divide", a)) if target else ((a, {}), (b, {}))
    elif operation == "divide":
        yield from solved(a, "multiply", b)
        yield from solved(b, "divide", a, given_first=True) if target else ()
    elif operation in ("square", "whole_power"):
        degree = 2 if operation == "square" else b.exact
        for root in _roots(target, degree) if isinstance(degree, int) and 0 < degree <= 64 else ():
            yield a, root
    elif operation == "sqrt":
        yield a, algebra.apply("square", target)
    elif operation == "power" and number == 1:
        yield from ((a, target), (b, {}))
    elif operation in ("abs", "cbrt", "power", "hypot", "min", "max") and number == 0:
        yield from ((one, {}) for one in (node.arguments[:1] if operation == "power" else node.arguments))
    elif operation in ("besselj", "besseli") and number == 0:
        yield b, {}
    else:
        if (operation, number) in (("sin", 0), ("tan", 0), ("cos", 0), ("cos", 1), ("cos", -1)):
            yield a, _nearest_angle(algebra.value(a, sums), operation, number, algebra)
        yield from ((a, constant(place)) for place, value in VALUES.get(operation, {}).items() if value == number)


def _nearest_angle(angle: Sum, function: str, value: Fraction | int | None, algebra: Algebra) -> Sum:
    """The angle nearest to the given one at which the function has the value."""
    half_turns = 0 if function != "cos" or value == 1 else 1 if value else Fraction(1, 2)
    first, period = (algebra.apply("multiply", algebra.atom(PI), constant(n)) for n in (half_turns, 2 if value else 1))
    count = algebra.apply("add", algebra.apply("divide", algebra.apply("subtract", angle, first), period), _HALF)
    return algebra.apply("add", first, algebra.apply("multiply", period, algebra.apply("floor", count)))


def _roots(target: Sum, degree: int) -> list[Sum]:
    if len(target) != 1:
        return [] if target else [target]
    ((monomial, factor),) = target.items()
    root = rational_root(factor, degree)
    if root is None or any(power % degree for _, power in monomial):
        return []
    powers = tuple((atom, power // degree) for atom, power in monomial)
    return [{powers: sign * root} for sign in ((1,) if degree % 2 else (1, -1))]


def _polynomial_roots(total: Sum, algebra: Algebra) -> Iterator[Guess]:
    """Simple fractions near the real roots of a polynomial in one atom."""
    atoms = {atom for monomial in total for atom, _ in monomial}
    factors = {sum(power for _, power in monomial): factor for monomial, factor in total.items()}
    if len(atoms) != 1 or min(factors) < 0 or not 1 < max(factors) <= _HIGHEST_DEGREE:
        return
    if all(abs(factor.numerator) + factor.denominator < 2**100 for factor in factors.values()):
        (atom,) = atoms
        roots = np.roots([float(factors.get(power, 0)) for power in range(max(factors), -1, -1)])
        for root in sorted({Fraction(root.real).limit_denominator(1000) for root in roots}):
            if not sum(factor * root**power for power, factor in factors.items()):
                yield algebra.atoms[atom], constant(root)
