"""Turns products of sines and cosines into sums of angles: `cos(a)*cos(b) - sin(a)*sin(b)` becomes `cos(a + b)`.

Nested rotations name each angle many times over, and every repeat widens an interval. So each polynomial in sines and
cosines is multiplied out, in exact arithmetic, into a *series*: a sum of terms with one sine or cosine each. A sum is
replaced by its series if terms cancel in it and the series names variables fewer times.
"""

from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from .._expression import graph
from .._expression.graph import ONE, ZERO, Node

Rational = Fraction | int
# An atom is a subexpression that is kept whole, and goes by its number. An angle is a sum of multiples of atoms.
Angle = tuple[tuple[int, Rational], ...]
# Atoms multiplied together, times the sine (if True) or the cosine of an angle. The empty angle's cosine is 1.
Term = tuple[tuple[int, ...], bool, Angle]
Series = dict[Term, Rational]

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
        self._atoms: list[Node] = []
        self._numbers: dict[Node, int] = {}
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
                atoms = [atom for factors, _, angle in expansion.series for atom in (*factors, *dict(angle))]
                fewer = sum(self._mentions.get(self._atoms[atom], 0) for atom in atoms)
                if fewer < mentions and expansion.partial.issubset(atoms):
                    new, mentions = self._node(expansion.series), fewer
            self._new[node], self._mentions[new] = new, min(mentions, _MOST_MENTIONS)
        return self._new[nodes[-1]]

    def _expand(self, node: Node) -> bool:
        """Notes the node's series, and says whether sines or cosines cancelled in it."""
        if node.operation in _WAVES:
            multiples = self._multiples(node.arguments[0])
            series: Series = {}
            _add_term(series, (), node.operation == "sin", multiples, 1)
            self._expansions[node] = _Expansion(series, self._partial(multiples))
            return False
        parts = [
            self._expansions[argument] if argument in self._degrees else self._factor(argument, inverted)
            for argument, inverted in zip(node.arguments, (False, node.operation == "divide"))
        ]
        first, last, cancelled = parts[0].series, parts[-1].series, False
        if node.operation in _SUMS:
            self._work -= len(first) // 8 + len(last)
            series, sign = dict(first) if len(parts) > 1 else {}, _SUMS[node.operation][-1]
            for term, coefficient in last.items():
                series[term] = series.get(term, 0) + sign * coefficient
                if not series[term]:
                    del series[term]
                    cancelled |= bool(term[2])
        else:
            self._work -= len(first) * len(last)
            if self._work <= 0:
                return False
            series = _product(first, last)
            # Powers of powers double in length at each step.
            self._work -= sum(len(term[0]) // 8 + _bits(value) // 512 for term, value in series.items())
        self._expansions[node] = _Expansion(series, parts[0].partial | parts[-1].partial)
        return cancelled and self._degrees[node] > 1

    def _atom(self, node: Node) -> int:
        if node not in self._numbers:
            self._numbers[node] = len(self._atoms)
            self._atoms.append(node)
        return self._numbers[node]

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
                atoms.append(self._atom(graph.number(-float(node.value.tag.removeprefix("float ")))))
            else:
                atoms.append(self._atom(node))
        return _Expansion({(tuple(sorted(atoms)), False, ()): coefficient} if coefficient else {}, self._partial(atoms))

    def _multiples(self, angle: Node) -> dict[int, Rational]:
        multiples: dict[int, Rational] = {}
        stack: list[tuple[Node, Rational]] = [(angle, 1)]
        while stack:
            node, times = stack.pop()
            self._work -= 1
            operation = node.operation if self._work > 0 else ""
            if operation in _SUMS:
                stack += reversed([(one, times * sign) for one, sign in zip(node.arguments, _SUMS[operation])])
            elif operation == "multiply" and (exact := node.arguments[0].exact):
                stack.append((node.arguments[1], times * exact))
            elif node is not ZERO:
                atom = self._atom(self._new[node])
                multiples[atom] = multiples.get(atom, 0) + times
        return multiples

    def _node(self, series: Series) -> Node:
        """Short angles come first, and in each the commonest atoms, so that the angles share their partial sums."""
        uses = Counter(atom for _, _, angle in series for atom, _ in angle)
        terms = []
        for (factors, is_sine, angle), coefficient in sorted(series.items(), key=lambda item: len(item[0][2])):
            nodes = [self._atoms[atom] for atom in factors]
            if angle:
                ordered = sorted(angle, key=lambda pair: -uses[pair[0]])
                total = _total([(times, [self._atoms[atom]]) for atom, times in ordered])
                nodes.append(graph.apply("sin" if is_sine else "cos", total))
            terms.append((coefficient, nodes))
        return _total(terms)


def _bits(value: Rational) -> int:
    return value.numerator.bit_length() + value.denominator.bit_length()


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


def _add_term(
    series: Series, factors: tuple[int, ...], is_sine: bool, multiples: dict[int, Rational], coefficient: Rational
) -> None:
    """An angle and its negative are one, with the first multiple positive."""
    angle = sorted(pair for pair in multiples.items() if pair[1])
    if angle and angle[0][1] < 0:
        angle = [(atom, -times) for atom, times in angle]
        coefficient = -coefficient if is_sine else coefficient
    if angle or not is_sine:
        term = (factors, is_sine, tuple(angle))
        series[term] = series[term] + coefficient if term in series else coefficient
        if not series[term]:
            del series[term]


def _product(left: Series, right: Series) -> Series:
    """With u the sum of two angles a and b, and v their difference:

    2 cos a cos b = cos u + cos v        2 sin a cos b = sin u + sin v
    2 sin a sin b = -cos u + cos v       2 cos a sin b = sin u - sin v
    """
    series: Series = {}
    for (right_factors, right_sine, b), right_coefficient in right.items():
        for (left_factors, left_sine, a), left_coefficient in left.items():
            factors, is_sine = tuple(sorted(left_factors + right_factors)), left_sine != right_sine
            coefficient = left_coefficient * right_coefficient
            if not (a and b):
                _add_term(series, factors, is_sine, dict(a or b), coefficient)
                continue
            half, plus, minus = Fraction(coefficient, 2), dict(a), dict(a)
            for atom, times in b:
                plus[atom], minus[atom] = plus.get(atom, 0) + times, minus.get(atom, 0) - times
            _add_term(series, factors, is_sine, plus, -half if left_sine and right_sine else half)
            _add_term(series, factors, is_sine, minus, -half if right_sine and not left_sine else half)
    return series
