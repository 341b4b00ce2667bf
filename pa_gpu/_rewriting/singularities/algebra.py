"""Exact algebra on small expressions, enough to prove that one is 0.

An expression becomes a sum of terms, each a rational number times whole powers of atoms. An atom is a node that the
algebra cannot open: a variable, a constant that is not rational, or a call. The sum equals the expression wherever the
expression is defined.
"""

import math
from collections.abc import Container, Iterable
from fractions import Fraction
from functools import reduce

from ..._expression import graph
from ..._expression.graph import ONE, PI, ZERO, Node
from ..polynomial import Atoms, Monomial, Polynomial, Rational, bit_length, monomial_of, multiply, plus
from .budget import Budget

Sum = Polynomial[Monomial]

_MOST_TERMS = 64
_HIGHEST_POWER = 16
_MOST_BITS = 2048
_THROUGH_ORIGIN = "sin tan asin atan sinh tanh asinh atanh erf expm1 log1p lambertw"
# The rational values of functions, by name and argument.
VALUES: dict[str, dict[int, Rational]] = {
    **{name: {0: 0} for name in _THROUGH_ORIGIN.split()},
    **{name: {0: 1} for name in ("exp", "cos", "cosh", "sec", "erfc", "sinc")},
    **{name: {1: 0} for name in ("log", "log2", "log10", "acos", "acosh")},
    "expit": {0: Fraction(1, 2)},
    "gamma": {1: 1, 2: 1},
    "lgamma": {1: 0, 2: 0},
}
_POLES_AT_ZERO = frozenset({"log", "log2", "log10", "cot", "csc", "gamma", "lgamma", "digamma"})


class UndefinedError(Exception):
    """The expression is defined nowhere."""


def constant(value: Rational) -> Sum:
    return {(): value} if value else {}


def rational_value(total: Sum) -> Rational | None:
    return total.get((), 0) if total.keys() <= {()} else None


def rational_root(value: Rational, degree: int) -> Fraction | None:
    """The real root that has the value's sign, if it is a modest rational number."""
    if max(abs(value.numerator), value.denominator) > 2**53:
        return None
    top, bottom = (round(abs(part) ** (1 / degree)) for part in (value.numerator, value.denominator))
    root = Fraction(-top if value < 0 else top, bottom)
    return root if root**degree == value else None


def _cancelling(a: Monomial, b: Monomial, factor: Rational) -> list[tuple[Monomial, Rational]]:
    return [(monomial_of(a + b) if a and b else a or b, factor)]


class Algebra:
    """Works out sums. It opens no node in `closed`, which keeps the work small in a large graph."""

    def __init__(self, closed: Container[Node], budget: Budget, name: str = "") -> None:
        """Algebras whose shares may meet in one expression need different names."""
        self.closed, self.budget, self._name = closed, budget, name
        self.atoms = Atoms()
        self._shares = 0

    def share(self) -> Node:
        """Some number from 0 to 1, unrelated to the earlier ones."""
        self._shares += 1
        return graph.between(0.0, 1.0, f"share {self._name}{self._shares}")

    def ratio(self, a: Node, b: Node) -> Fraction | None:
        """The rational number that a is of b wherever both are defined, if that is plain to see."""
        try:
            top, bottom = self.value(a, {}), self.value(b, {})
        except UndefinedError:
            return None
        ratios = {Fraction(top.get(monomial, 0), factor) for monomial, factor in bottom.items()}
        return ratios.pop() if len(ratios) == 1 and top.keys() == bottom.keys() else None

    def value(self, root: Node, known: dict[Node, Sum]) -> Sum:
        """The root as a sum, given those of some nodes. The sums of the nodes on the way are added to `known`."""
        for node in graph.walk([root], descend=lambda node: node not in known and node not in self.closed):
            if node in known:
                continue
            if node.arguments and node not in self.closed:
                known[node] = self.apply(node.operation, *(known[argument] for argument in node.arguments))
            elif node.exact is not None:
                known[node] = constant(node.exact)
            elif node.operation == "constant" and node.value.tag.startswith("float -"):
                # Whichever number a float stands for, its negative stands for the negative of that.
                size = graph.between(-node.value.high, -node.value.low, node.value.tag.replace("-", "", 1))
                known[node] = plus({}, self.atom(size), -1)
            else:
                known[node] = self.atom(node)
        return known[root]

    def atom(self, node: Node) -> Sum:
        return {((self.atoms.number(node), 1),): 1}

    def node(self, total: Sum) -> Node:
        """Equal sums give the same node."""
        self.budget.spend(sum(map(len, total)))
        terms = [
            product([(graph.rational(factor), 1), *((self.atoms[atom], power) for atom, power in monomial)])
            for monomial, factor in sorted(total.items())
        ]
        return graph.sum_of(terms) if terms else ZERO

    def apply(self, operation: str, *parts: Sum) -> Sum:
        self.budget.spend(
            1 + (len(parts[0]) * len(parts[-1]) if operation in ("multiply", "square") else len(parts[0]))
        )
        result = self._simplified(operation, *parts)
        if result is None or len(result) > _MOST_TERMS or max(map(bit_length, result.values()), default=0) > _MOST_BITS:
            return self.atom(graph.make(operation, tuple(map(self.node, parts))))
        return result

    def _simplified(self, operation: str, *parts: Sum) -> Sum | None:
        a, b = parts[0], parts[-1]
        first, last = rational_value(a), rational_value(b)
        match operation:
            case "add" | "subtract":
                return plus(a, b, 1 if operation == "add" else -1)
            case "negate":
                return plus({}, a, -1)
            case "multiply" | "square":
                return multiply(a, b, _cancelling)
            case "divide":
                return self.apply("multiply", a, self._reciprocal(b))
            case "power" | "whole_power" if last is not None and last == int(last) and abs(int(last)) <= _HIGHEST_POWER:
                factors = [a if last >= 0 else self._reciprocal(a)] * abs(int(last))
                return reduce(lambda p, q: self.apply("multiply", p, q), factors, constant(1))
            case "power" | "whole_power" if first == 1 or (first == 0 and last is not None and last > 0):
                return a
            case "sqrt" | "cbrt" if first is not None:
                root = rational_root(first, 2 if operation == "sqrt" else 3)
                return None if root is None else constant(root)
            case "abs" if first is not None:
                return constant(max(first, -first))
            case "min" | "max" if first is not None and last is not None:
                return a if (first < last) == (operation == "min") else b
            case "hypot" if first == 0 == last:
                return a
            case "floor" if first is not None:
                return constant(math.floor(first))
            case "besselj" | "besseli" if last == 0 and first is not None:
                return constant(int(first == 0))
            case "sin" | "cos" | "tan" if a:
                return _at_quarter_turn(operation, a, self.atoms)
        if first == 0 and operation in _POLES_AT_ZERO:
            raise UndefinedError
        values = VALUES.get(operation, {})
        return constant(values[int(first)]) if first is not None and first in values else None

    def _reciprocal(self, total: Sum) -> Sum:
        if not total:
            raise UndefinedError
        ((monomial, factor),) = (total if len(total) == 1 else self.atom(self.node(total))).items()
        return {tuple((atom, -power) for atom, power in monomial): 1 / Fraction(factor)}


def _at_quarter_turn(function: str, angle: Sum, atoms: Atoms) -> Sum | None:
    """The value at a multiple of pi/2, to which whole multiples of pi*floor(...) may be added."""
    quarters, sign_known = 0, True
    for monomial, factor in angle.items():
        others = tuple((atom, power) for atom, power in monomial if (atoms[atom], power) != (PI, 1))
        whole = all(atoms[atom].operation == "floor" and power > 0 for atom, power in others)
        if others == monomial or not whole or (factor if others else 2 * factor).denominator != 1:
            return None
        if others:
            sign_known &= factor % 2 == 0
        else:
            quarters = int(2 * factor)
    value = (0, 1, 0, -1)[(quarters + (function == "cos")) % 4]
    return constant(value) if value == 0 or (sign_known and function != "tan") else None


def product(factors: Iterable[tuple[Node, int]]) -> Node:
    """The product of whole powers. Nothing cancels, so it is undefined wherever a divisor is 0."""
    result = ONE
    for base, power in sorted(factors, key=lambda factor: factor[1] < 0):
        if base is not ONE and power:
            term = base if abs(power) == 1 else graph.apply("power", base, graph.rational(abs(power)))
            operation = "multiply" if power > 0 else "divide"
            result = term if result is ONE and power > 0 else graph.apply(operation, result, term)
    return result
