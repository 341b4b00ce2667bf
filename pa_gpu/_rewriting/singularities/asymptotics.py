"""How fast expressions grow or vanish toward a point.

Let t be the distance from the point. The germ of an expression writes it as a coefficient times a scale, such as
t^(1/2) (1 + |log t|). Scales multiply and divide exactly, so 0/0 and 0 * inf cancel before any interval is taken.

A germ is an identity and no approximation: wherever the expression is defined and t is not 0, the germ is defined and
equal to it, for some value of each constant that is an interval. Its enclosure therefore holds the expression's values,
whatever flags it has.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from ..._expression import graph
from ..._expression.derivative import rule_at
from ..._expression.graph import ONE, ZERO, Node, apply, rational
from .algebra import Algebra, constant, product
from .parts import PRODUCTS, SPELLED_OUT, SUMS, Term, divisor_of, parts_of, spelled_out, terms_of
from .scales import UNIT, Scale, Scales, power_of, unless_flagged
from .taylor import Point

_LARGEST_POWER = 64
_MOST_DENOMINATORS = 3
_FEW_TERMS = 4


class Germ(NamedTuple):
    """The coefficient times the scale, and if it is `odd`, times the sign of the offset from the point."""

    coefficient: Node
    scale: Scale = UNIT
    odd: bool = False


class Germs:
    """The germs at one point, in one case. It recurses, so the algebra must leave only a few nodes open.

    A point in several variables has a `Point` for each. There t is the offset of the one at `farthest`, and the germs
    hold where no other offset is larger. If an exponential of something unbounded is met, `exponent` becomes that.
    The germs then hold where it is positive if `rising`, and where it is not otherwise.
    """

    def __init__(self, algebra: Algebra, points: Sequence[Point], farthest: int = 0, rising: bool = True) -> None:
        self._algebra, self._points, self._rising = algebra, points, rising
        self.whole = Point(algebra, points[0].pivot, points[0].place, points[1:])
        self.closed, self.budget, self.dimension = algebra.closed, algebra.budget, len(points)
        self.exponent: Node | None = None
        self._scales = Scales(apply("abs", points[farthest].offset))
        self._side = apply("side", points[farthest].offset)
        self._offsets = [
            Germ(ONE, Scale(0, 1), True) if at == farthest else Germ(_share_of(point, algebra), Scale(0, 1))
            for at, point in enumerate(points)
        ]
        self._germs: dict[Node, Germ] = {}
        self._singular: dict[Node, bool] = {}

    def is_singular(self, node: Node) -> bool:
        """Whether it is proven to be undefined at the point."""
        if node not in self._singular:
            self._singular[node] = node not in self.closed and (
                any(map(self.is_singular, node.arguments))
                or ((divisor := divisor_of(node)) is not None and self.whole.is_zero(divisor))
            )
        return self._singular[node]

    def signed(self, germ: Germ) -> Node:
        """The coefficient of the scale alone."""
        return product([(germ.coefficient, 1), (self._side, germ.odd)])

    def value(self, germ: Germ) -> Node:
        return product([(self.signed(germ), 1), (self._scales.node(germ.scale), 1)])

    def of(self, node: Node) -> Germ:
        if node not in self._germs:
            self._germs[node] = Germ(node)
            if self.is_singular(node) or (node.operation != "constant" and self.whole.is_zero(node)):
                self._germs[node] = self._worked_out(node)
        return self._germs[node]

    def _worked_out(self, node: Node) -> Germ:
        self.budget.spend(10)
        if not self.is_singular(node) and (smooth := self._smooth(node)):
            return smooth
        if node in self.closed or not node.arguments:
            return Germ(node)
        operation, first = node.operation, node.arguments[0]
        if operation in PRODUCTS:
            return self._product((self.of(base), power) for base, power in parts_of(node, self.closed))
        if operation == "abs":
            return Germ(apply("abs", self.of(first).coefficient), self.of(first).scale)
        if operation in ("sqrt", "cbrt"):
            root = Fraction(1, 2 if operation == "sqrt" else 3)
            return Germ(apply(operation, self.signed(self.of(first))), self.of(first).scale.times(root))
        if operation == "power":
            return self.power(*node.arguments)
        if operation in ("min", "max"):
            return self._extreme(node)
        if operation == "gamma" and not self.is_singular(first):
            return self.of(rule_at("gamma(a + 1)/a", node, node))
        terms = terms_of(node, self.closed)
        if len(terms) <= _FEW_TERMS and (composed := self._composed(node)):
            return composed
        if operation in SUMS:
            return self._sum_of_terms(terms)
        if operation == "log":
            return self.logarithm(self.of(first))
        if operation == "exp" and (growing := self._exponential(first)):
            return growing
        if operation in SPELLED_OUT:
            return self.of(spelled_out(node))
        return Germ(graph.make(operation, tuple(self.value(self.of(one)) for one in node.arguments)))

    def _product(self, factors: Iterable[tuple[Germ, int]]) -> Germ:
        listed = list(factors)
        return Germ(
            product((germ.coefficient, power) for germ, power in listed),
            reduce(Scale.plus, (germ.scale.times(power) for germ, power in listed), UNIT),
            sum(germ.odd * power for germ, power in listed) % 2 == 1,
        )

    def _smooth(self, node: Node) -> Germ | None:
        """By Taylor's theorem in one of the point's own variables."""
        for point, offset in zip(self._points, self._offsets):
            if node.operation not in PRODUCTS or node is point.pivot:
                order, coefficient = point.expand(node)
                if order:
                    return self._product([(Germ(unless_flagged(coefficient)), 1), (offset, order)])
        return None

    def _composed(self, node: Node) -> Germ | None:
        """By Taylor's theorem in a part that tends to 0 or to 1, as in exp(x log x) - 1 and log(sin(x)/x)."""
        waiting, seen = list(node.arguments), set()
        while waiting:
            if (part := waiting.pop()) in seen:
                continue
            seen.add(part)
            place, offset = 0, self.of(part)
            if offset.scale == UNIT and self.is_singular(part):
                place, offset = 1, self._sum_of_terms([*terms_of(part, self.closed), (ONE, -1)])
            if not offset.scale.vanishes:
                waiting += () if part in self.closed else part.arguments
                continue
            order, coefficient = Point(self._algebra, part, constant(place)).expand(node)
            if order:
                inner = apply("regardless", apply("add", rational(place), self.value(offset)))
                coefficient = unless_flagged(graph.substitute(coefficient, {part: inner}))
                return self._product([(Germ(coefficient), 1), (offset, order)])
        return None

    def _in_units_of(self, unit: Germ, germ: Germ) -> Node:
        return self.value(Germ(germ.coefficient, germ.scale.plus(unit.scale.times(-1)), germ.odd != unit.odd))

    def _extreme(self, node: Node) -> Germ:
        """Any scale can be taken out of a minimum or a maximum, since it is positive."""
        germs = [*map(self.of, node.arguments)]
        scales = [germ.scale for germ in germs if germ.scale.vanishes or self.is_singular(node)]
        unit = Germ(ONE, min(scales, key=lambda scale: scale.rank, default=UNIT))
        return Germ(apply(node.operation, *(self._in_units_of(unit, germ) for germ in germs)), unit.scale)

    def _sum(self, germs: Sequence[Germ]) -> Germ:
        """The largest scale is taken out."""
        largest = min(germs, key=lambda germ: germ.scale.rank)
        return largest._replace(coefficient=graph.sum_of(self._in_units_of(largest, germ) for germ in germs))

    def _sum_of_terms(self, terms: list[Term]) -> Germ:
        """If the largest terms may cancel, as in 1/x - cot(x), they are also tried over a common denominator.

        Logarithms are joined into one.
        """

        def germ(term: Term) -> Germ:
            return self._product([(Germ(rational(term[1])), 1), (self.of(term[0]), 1)])

        logarithms = [(self.of(node.arguments[0]), sign) for node, sign in terms if node.operation == "log"]
        if len(logarithms) > 1:
            others = (germ(term) for term in terms if term[0].operation != "log")
            return self._sum([self.logarithm(self._product(logarithms)), *others])
        best = self._sum([*map(germ, terms)])
        largest = [term for term in terms if self.of(term[0]).scale == best.scale]
        if len(largest) > 1 and any(self.is_singular(node) for node, _ in largest):
            more = (
                [term for term in terms if self._fraction(term[0])] if len(largest) < len(terms) <= _FEW_TERMS else []
            )
            for some in (largest, more):
                if fraction := self._over_one_denominator(some):
                    joined = self._product((self.of(base), power) for base, power in _factors(fraction))
                    total = self._sum([joined, *(germ(term) for term in terms if term not in some)])
                    best = max(best, total, key=lambda one: one.scale.rank)
        return best

    def _fraction(self, node: Node) -> "_Fraction | None":
        """The node as a quotient of expressions that are defined at the point."""
        self.budget.spend(1)
        if not self.is_singular(node):
            return _Fraction(node, Counter())
        node = spelled_out(node)
        if node.operation in SUMS:
            return self._over_one_denominator(terms_of(node, self.closed))
        if node.operation not in PRODUCTS:
            return None
        tops, bottom = [], Counter[Node]()
        for base, power in parts_of(node, self.closed):
            if (fraction := self._fraction(base)) is None:
                return None
            for part, exponent in _factors(fraction):
                if exponent * power < 0 and self.whole.is_zero(part):
                    bottom[part] -= exponent * power
                else:
                    tops.append((part, exponent * power))
        return _Fraction(product(tops), bottom)

    def _over_one_denominator(self, terms: list[Term]) -> "_Fraction | None":
        fractions = [fraction for node, _ in terms if (fraction := self._fraction(node))]
        if len(fractions) < len(terms) or not terms:
            return None
        common = reduce(Counter.__or__, (fraction.bottom for fraction in fractions))
        if len(common) > _MOST_DENOMINATORS:
            return None
        parts = [
            product([(rational(sign), 1), (top, 1), *(common - bottom).items()])
            for (top, bottom), (_, sign) in zip(fractions, terms)
        ]
        return _Fraction(graph.sum_of(parts), common)

    def logarithm(self, germ: Germ) -> Germ:
        """The logarithm of the coefficient, plus that of each part of the scale."""
        terms = [Germ(apply("log", self.signed(germ)))]
        if germ.scale.power or germ.scale.logs:
            terms.append(Germ(self._scales.logarithm_over_logs(germ.scale), Scale(0, 0, 1)))
        if germ.scale.decay and self.exponent:
            size = self.of(apply("abs", self.exponent))
            terms.append(self._product([(Germ(rational(-germ.scale.decay)), 1), (size, 1)]))
        return self._sum(terms)

    def power(self, base: Node, exponent: Node) -> Germ:
        """Where a is not 0, a^b is sign(a)^b exp(b log|a|)."""
        germ, exact = self.of(base), exponent.exact
        if exact and exact.denominator > 1 and -_LARGEST_POWER <= exact <= _LARGEST_POWER:
            return Germ(power_of(self.signed(germ), exact), germ.scale.times(exact))
        size = apply("exp", self.value(self._product([(self.of(exponent), 1), (self.logarithm_of_size(base), 1)])))
        bound = apply("multiply", apply("power", apply("side", self.signed(germ)), exponent), size)
        is_sized = apply("less", ZERO, self.signed(self.of(self._size(base))))
        return Germ(apply("where", is_sized, bound, apply("power", base, exponent)))

    def logarithm_of_size(self, node: Node) -> Germ:
        return self.of(apply("log", self._size(node)))

    def _size(self, node: Node) -> Node:
        """|node|, wherever it is positive. A base that tends to 1 goes without the `abs`, which is not smooth."""
        return node if self.of(node).scale == UNIT else apply("abs", node)

    def _exponential(self, argument: Node) -> Germ | None:
        """Only multiples of one exponent become part of the scale."""
        germ = self.of(argument)
        if germ.scale.decay or germ.scale.power >= 0:
            return None
        if self.exponent is None:
            self.exponent = argument
            self._scales.set_exponent(apply("abs", germ.coefficient), germ.scale)
        multiple = self._algebra.ratio(argument, self.exponent)
        return Germ(ONE, Scale(-multiple if self._rising else multiple)) if multiple else None


class _Fraction(NamedTuple):
    top: Node
    bottom: Counter[Node]  # the factors that are 0 at the point, with their powers


def _factors(fraction: _Fraction) -> list[tuple[Node, int]]:
    return [(fraction.top, 1), *((base, -power) for base, power in fraction.bottom.items())]


def _share_of(point: Point, algebra: Algebra) -> Node:
    """A smaller offset over the largest. It is one node to the algebra, so that it can cancel against itself."""
    return apply("regardless", apply("multiply", algebra.share(), apply("sign", point.offset)))
