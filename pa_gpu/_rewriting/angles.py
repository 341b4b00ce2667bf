"""Turns products of sines and cosines into sums of angles: `cos(a)*cos(b) - sin(a)*sin(b)` becomes `cos(a + b)`.

Nested rotations name each angle many times over, and every repeat widens an interval. So each polynomial in sines and
cosines is multiplied out, in exact arithmetic, into a *series*: a sum of terms with one sine or cosine each. A sum is
replaced by its series if terms cancel in it and the series names variables fewer times.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from .._expression import graph
from .._expression.graph import ONE, ZERO, Node
from .polynomial import Atoms, Monomial, Polynomial, Rational, add_terms, bit_length, monomial_of, multiply, plus, times

# An angle is a sum of multiples of atoms.
Angle = tuple[tuple[int, Rational], ...]
# A monomial times the sine (if True) or the cosine of an angle. The empty angle's cosine is 1.
Harmonic = tuple[Monomial, bool, Angle]
Series = Polynomial[Harmonic]

_SUMS = {"add": (1, 1), "subtract": (1, -1), "negate": (-1,)}
_POLYNOMIAL = frozenset({*_SUMS, "multiply", "square", "divide"})
_WAVES = ("sin", "cos")
# The work on a condition, in terms handled, is bounded by its size. What is not reached stays as it was written.
_WORK_A_NODE = 100
_MOST_MENTIONS = 2**62


def with_summed_angles(conditions: list[Node]) -> list[Node]:
    """The conditions, each with the same meaning and the same domain."""
    degrees = _degrees(conditions)
    if not degrees:
        return conditions
    rewritten = []
    for condition in conditions:
        nodes = graph.walk([condition])
        has_products = any(degrees.get(node, 0) > 1 and node.operation in _SUMS for node in nodes)
        rewritten.append(_Expander(degrees).rewrite(nodes) if has_products else condition)
    return rewritten


def _degrees(conditions: list[Node]) -> dict[Node, int]:
    """For each polynomial in sines and cosines, 2 if it multiplies them together and else 1. Empty if none does."""
    seen, stack, waves = set(conditions), list(conditions), 0
    while stack:
        node = stack.pop()
        waves += node.operation in _WAVES
        for argument in node.arguments:
            if argument.arguments and argument not in seen:
                seen.add(argument)
                stack.append(argument)
    degrees: dict[Node, int] = {}
    for node in graph.walk(conditions) if waves > 1 else ():
        if node.operation in _WAVES:
            degrees[node] = 1
        elif node.operation == "square" and node.arguments[0].operation in _SUMS:
            continue  # The square of a sum is tighter than its series.
        elif node.operation in _POLYNOMIAL:
            first, last = degrees.get(node.arguments[0], 0), degrees.get(node.arguments[-1], 0)
            if (first or last) and not (node.operation == "divide" and last):
                degrees[node] = max(first, last) if node.operation in _SUMS else min(first + last, 2)
    return degrees if 2 in degrees.values() else {}


class _Expansion(NamedTuple):
    series: Series
    # The atoms that went into it and may be undefined somewhere. If one cancelled, the domain would grow.
    partial: frozenset[int]


class _Expander:
    def __init__(self, degrees: dict[Node, int]) -> None:
        self._degrees = degrees
        self._atoms = Atoms()
        self._new: dict[Node, Node] = {}
        self._mentions: dict[Node, int] = {}
        self._expansions: dict[Node, _Expansion] = {}
        self._work = 0

    def rewrite(self, nodes: list[Node]) -> Node:
        """The last node of a walk, rewritten."""
        self._work = _WORK_A_NODE * len(nodes)
        for node in nodes:
            arguments = tuple(self._new[argument] for argument in node.arguments)
            new = node if arguments == node.arguments else graph.apply(node.operation, *arguments)
            mentions = (node.operation == "variable") + sum(self._mentions[argument] for argument in arguments)
            if node in self._degrees and self._work > 0 and self._expand(node):
                expansion = self._expansions[node]
                atoms = [atom for factors, _, angle in expansion.series for atom in (*_repeated(factors), *dict(angle))]
                fewer = sum(self._mentions.get(self._atoms[atom], 0) for atom in atoms)
                if fewer < mentions and expansion.partial.issubset(atoms):
                    new, mentions = self._node(expansion.series), fewer
            self._new[node], self._mentions[new] = new, min(mentions, _MOST_MENTIONS)
        return self._new[nodes[-1]]

    def _expand(self, node: Node) -> bool:
        """Notes the node's series, and says whether sines or cosines cancelled in it."""
        if node.operation in _WAVES:
            multiples = self._multiples(node.arguments[0])
            series = add_terms({}, _harmonic((), node.operation == "sin", multiples, 1))
            self._expansions[node] = _Expansion(series, self._partial(multiples))
            return False
        parts = [
            self._expansions[argument] if argument in self._degrees else self._factor(argument, inverted)
            for argument, inverted in zip(node.arguments, (False, node.operation == "divide"))
        ]
        first, last, cancelled = parts[0].series, parts[-1].series, False
        if node.operation in _SUMS:
            self._work -= len(first) // 8 + len(last)
            series = plus(first if len(parts) > 1 else {}, last, _SUMS[node.operation][-1])
            cancelled = any(term[2] and term not in series for term in last)
        else:
            self._work -= len(first) * len(last)
            if self._work <= 0:
                return False
            series = multiply(first, last, _product)
            # Powers of powers double in length at each step.
            self._work -= sum(_degree(term[0]) // 8 + bit_length(value) // 512 for term, value in series.items())
        self._expansions[node] = _Expansion(series, parts[0].partial | parts[-1].partial)
        return cancelled and self._degrees[node] > 1

    def _partial(self, atoms: Iterable[int]) -> frozenset[int]:
        return frozenset(atom for atom in atoms if self._atoms[atom].arguments)

    def _factor(self, node: Node, inverted: bool) -> _Expansion:
        """A node with no sine or cosine to multiply out, or its reciprocal, as a number times atoms."""
        node = self._new[node]
        if inverted:
            node, mentions = graph.apply("divide", ONE, node), self._mentions[node]
            self._mentions[node] = mentions
        coefficient: Rational = 1
        atoms, stack = [], [node]
        while stack:
            node = stack.pop()
            self._work -= 1
            if node.exact is not None:
                coefficient *= node.exact
            elif node.operation in ("multiply", "negate") and self._work > 0:
                coefficient *= -1 if node.operation == "negate" else 1
                stack += node.arguments
            elif node.operation == "constant" and node.value.tag.startswith("float -"):
                # SymPy moves a term's sign into its float.
                coefficient *= -1
                atoms.append(self._atoms.number(graph.number(-float(node.value.tag.removeprefix("float ")))))
            else:
                atoms.append(self._atoms.number(node))
        term: Harmonic = (monomial_of((atom, 1) for atom in atoms), False, ())
        return _Expansion(add_terms({}, [(term, coefficient)]), self._partial(atoms))

    def _multiples(self, angle: Node) -> dict[int, Rational]:
        multiples: dict[int, Rational] = {}
        stack: list[tuple[Node, Rational]] = [(angle, 1)]
        while stack:
            node, multiple = stack.pop()
            self._work -= 1
            operation = node.operation if self._work > 0 else ""
            if operation in _SUMS:
                stack += reversed([(one, multiple * sign) for one, sign in zip(node.arguments, _SUMS[operation])])
            elif operation == "multiply" and (exact := node.arguments[0].exact):
                stack.append((node.arguments[1], multiple * exact))
            elif node is not ZERO:
                atom = self._atoms.number(self._new[node])
                multiples[atom] = multiples.get(atom, 0) + multiple
        return multiples

    def _node(self, series: Series) -> Node:
        """Short angles come first, and in each the commonest atoms, so that the angles share their partial sums."""
        uses = Counter(atom for _, _, angle in series for atom, _ in angle)
        terms = []
        for (factors, is_sine, angle), coefficient in sorted(series.items(), key=lambda item: len(item[0][2])):
            nodes = [self._atoms[atom] for atom in _repeated(factors)]
            if angle:
                ordered = sorted(angle, key=lambda pair: -uses[pair[0]])
                total = _total([(multiple, [self._atoms[atom]]) for atom, multiple in ordered])
                nodes.append(graph.apply("sin" if is_sine else "cos", total))
            terms.append((coefficient, nodes))
        return _total(terms)


def _degree(monomial: Monomial) -> int:
    return sum(exponent for _, exponent in monomial)


def _repeated(monomial: Monomial) -> list[int]:
    return [atom for atom, exponent in monomial for _ in range(exponent)]


def _total(terms: list[tuple[Rational, list[Node]]]) -> Node:
    """The sum of each number times its nodes."""
    total = ZERO
    for coefficient, nodes in terms:
        size = coefficient if coefficient > 0 else -coefficient
        factors = nodes if nodes and size == 1 else [graph.rational(size), *nodes]
        term = reduce(lambda a, b: graph.apply("multiply", a, b), factors)
        if total is ZERO:
            total = term if coefficient > 0 else graph.apply("negate", term)
        else:
            total = graph.apply("add" if coefficient > 0 else "subtract", total, term)
    return total


def _harmonic(
    factors: Monomial, is_sine: bool, multiples: dict[int, Rational], coefficient: Rational
) -> Iterator[tuple[Harmonic, Rational]]:
    """The term, unless it is the sine of 0. An angle and its negative are one, with the first multiple positive."""
    angle = sorted(pair for pair in multiples.items() if pair[1])
    if angle and angle[0][1] < 0:
        angle = [(atom, -multiple) for atom, multiple in angle]
        coefficient = -coefficient if is_sine else coefficient
    if angle or not is_sine:
        yield (factors, is_sine, tuple(angle)), coefficient


def _product(left: Harmonic, right: Harmonic, coefficient: Rational) -> Iterator[tuple[Harmonic, Rational]]:
    """With u the sum of two angles a and b, and v their difference:

    2 cos a cos b = cos u + cos v        2 sin a cos b = sin u + sin v
    2 sin a sin b = -cos u + cos v       2 cos a sin b = sin u - sin v
    """
    (left_factors, left_sine, a), (right_factors, right_sine, b) = left, right
    factors, is_sine = times(left_factors, right_factors), left_sine != right_sine
    if not (a and b):
        yield from _harmonic(factors, is_sine, dict(a or b), coefficient)
        return
    half, u, v = Fraction(coefficient, 2), plus(dict(a), dict(b)), plus(dict(a), dict(b), -1)
    yield from _harmonic(factors, is_sine, u, -half if left_sine and right_sine else half)
    yield from _harmonic(factors, is_sine, v, -half if right_sine and not left_sine else half)
