"""How fast expressions grow or vanish toward a point.

Let t be the distance from the point. The asymptotic form of an expression writes it as a coefficient times a scale,
such as t^(1/2) (1 + |log t|). Scales multiply and divide exactly, so 0/0 and 0 * inf cancel before intervals are taken.

The form is an identity and no approximation: wherever the expression is defined and t is not 0, the form is defined and
equal to it, for some value of each constant that is an interval. Its enclosure therefore holds the expression's values,
whatever flags it has.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from ..._expression import graph
from ..._expression.graph import ONE, ZERO, Node, apply, rational
from ..._expression.rule_text import rule_at
from .algebra import Algebra, constant, product
from .parts import PRODUCTS, SPELLED_OUT, SUMS, SignedNode, divisor_of, parts_of, spelled_out, terms_of
from .scales import UNIT, Scale, Scales, power_of, unless_flagged
from .taylor import Point

_LARGEST_POWER = 64
_MOST_DENOMINATORS = 3
_FEW_TERMS = 4


class Asymptotic(NamedTuple):
    """The coefficient times the scale, and if it is `odd`, times the sign of the offset from the point."""

    coefficient: Node
    scale: Scale = UNIT
    odd: bool = False


class Asymptotics:
    """The asymptotic forms at one point, in one case. It recurses, so the algebra must leave only a few nodes open.

    A point in several variables has a `Point` for each. There t is the offset of the one at `farthest`, and the forms
    hold where no other offset is larger. If an exponential of something unbounded is met, `exponent` becomes that.
    The forms then hold where it is positive if `rising`, and where it is not otherwise.
    """

    def __init__(self, algebra: Algebra, points: Sequence[Point], farthest: int = 0, rising: bool = True) -> None:
        self._algebra, self._points, self._rising = algebra, points, rising
        self.whole = Point(algebra, points[0].pivot, points[0].place, points[1:])
        self.closed, self.budget, self.dimension = algebra.closed, algebra.budget, len(points)
        self.exponent: Node | None = None
        self._scales = Scales(apply("abs", points[farthest].offset))
        self._side = apply("side", points[farthest].offset)
        self._offsets = [
            Asymptotic(ONE, Scale(0, 1), True) if at == farthest else Asymptotic(_share_of(point, algebra), Scale(0, 1))
            for at, point in enumerate(points)
        ]
        self._forms: dict[Node, Asymptotic] = {}
        self._singular: dict[Node, bool] = {}

    def is_singular(self, node: Node) -> bool:
        """Whether it is proven to be undefined at the point."""
        if node not in self._singular:
            self._singular[node] = node not in self.closed and (
                any(map(self.is_singular, node.arguments))
                or ((divisor := divisor_of(node)) is not None and self.whole.is_zero(divisor))
            )
        return self._singular[node]

    def signed(self, form: Asymptotic) -> Node:
        """The coefficient of the scale alone."""
        return product([(form.coefficient, 1), (self._side, form.odd)])

    def value(self, form: Asymptotic) -> Node:
        return product([(self.signed(form), 1), (self._scales.node(form.scale), 1)])

    def of(self, node: Node) -> Asymptotic:
        if node not in self._forms:
            self._forms[node] = Asymptotic(node)
            if self.is_singular(node) or (node.operation != "constant" and self.whole.is_zero(node)):
                self._forms[node] = self._worked_out(node)
        return self._forms[node]

    def _worked_out(self, node: Node) -> Asymptotic:
        self.budget.spend(10)
        if not self.is_singular(node) and (smooth := self._smooth(node)):
            return smooth
        if node in self.closed or not node.arguments:
            return Asymptotic(node)
        operation, first = node.operation, node.arguments[0]
        if operation in PRODUCTS:
            return self._product((self.of(base), power) for base, power in parts_of(node, self.closed))
        if operation == "abs":
            return Asymptotic(apply("abs", self.of(first).coefficient), self.of(first).scale)
        if operation in ("sqrt", "cbrt"):
            root = Fraction(1, 2 if operation == "sqrt" else 3)
            return Asymptotic(apply(operation, self.signed(self.of(first))), self.of(first).scale.times(root))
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
        return Asymptotic(graph.make(operation, tuple(self.value(self.of(one)) for one in node.arguments)))

    def _product(self, factors: Iterable[tuple[Asymptotic, int]]) -> Asymptotic:
        listed = list(factors)
        return Asymptotic(
            product((form.coefficient, power) for form, power in listed),
            reduce(Scale.plus, (form.scale.times(power) for form, power in listed), UNIT),
            sum(form.odd * power for form, power in listed) % 2 == 1,
        )

    def _smooth(self, node: Node) -> Asymptotic | None:
        """By Taylor's theorem in one of the point's own variables."""
        for point, offset in zip(self._points, self._offsets):
            if node.operation not in PRODUCTS or node is point.pivot:
                order, coefficient = point.expand(node)
                if order:
                    return self._product([(Asymptotic(unless_flagged(coefficient)), 1), (offset, order)])
        return None

    def _composed(self, node: Node) -> Asymptotic | None:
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
                return self._product([(Asymptotic(coefficient), 1), (offset, order)])
        return None

    def _in_units_of(self, unit: Asymptotic, form: Asymptotic) -> Node:
        return self.value(Asymptotic(form.coefficient, form.scale.plus(unit.scale.times(-1)), form.odd != unit.odd))

    def _extreme(self, node: Node) -> Asymptotic:
        """Any scale can be taken out of a minimum or a maximum, since it is positive."""
        forms = [*map(self.of, node.arguments)]
        scales = [form.scale for form in forms if form.scale.vanishes or self.is_singular(node)]
        unit = Asymptotic(ONE, min(scales, key=lambda scale: scale.rank, default=UNIT))
        return Asymptotic(apply(node.operation, *(self._in_units_of(unit, form) for form in forms)), unit.scale)

    def _sum(self, forms: Sequence[Asymptotic]) -> Asymptotic:
        """The largest scale is taken out."""
        largest = min(forms, key=lambda form: form.scale.rank)
        return largest._replace(coefficient=graph.sum_of(self._in_units_of(largest, form) for form in forms))

    def _sum_of_terms(self, terms: list[SignedNode]) -> Asymptotic:
        """If the largest terms may cancel, as in 1/x - cot(x), they are also tried over a common denominator.

        Logarithms are joined into one.
        """

        def form(term: SignedNode) -> Asymptotic:
            return self._product([(Asymptotic(rational(term[1])), 1), (self.of(term[0]), 1)])

        logarithms = [(self.of(node.arguments[0]), sign) for node, sign in terms if node.operation == "log"]
        if len(logarithms) > 1:
            others = (form(term) for term in terms if term[0].operation != "log")
            return self._sum([self.logarithm(self._product(logarithms)), *others])
        best = self._sum([*map(form, terms)])
        largest = [term for term in terms if self.of(term[0]).scale == best.scale]
        if len(largest) > 1 and any(self.is_singular(node) for node, _ in largest):
            more = (
                [term for term in terms if self._fraction(term[0])] if len(largest) < len(terms) <= _FEW_TERMS else []
            )
            for some in (largest, more):
                if fraction := self._over_one_denominator(some):
                    joined = self._product((self.of(base), power) for base, power in _factors(fraction))
                    total = self._sum([joined, *(form(term) for term in terms if term not in some)])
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

    def _over_one_denominator(self, terms: list[SignedNode]) -> "_Fraction | None":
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

    def logarithm(self, form: Asymptotic) -> Asymptotic:
        """The logarithm of the coefficient, plus that of each part of the scale."""
        terms = [Asymptotic(apply("log", self.signed(form)))]
        if form.scale.power or form.scale.logs:
            terms.append(Asymptotic(self._scales.logarithm_over_logs(form.scale), Scale(0, 0, 1)))
        if form.scale.decay and self.exponent:
            size = self.of(apply("abs", self.exponent))
            terms.append(self._product([(Asymptotic(rational(-form.scale.decay)), 1), (size, 1)]))
        return self._sum(terms)

    def power(self, base: Node, exponent: Node) -> Asymptotic:
        """Where a is not 0, a^b is sign(a)^b exp(b log|a|)."""
        form, exact = self.of(base), exponent.exact
        if exact and exact.denominator > 1 and -_LARGEST_POWER <= exact <= _LARGEST_POWER:
            return Asymptotic(power_of(self.signed(form), exact), form.scale.times(exact))
        size = apply("exp", self.value(self._product([(self.of(exponent), 1), (self.logarithm_of_size(base), 1)])))
        bound = apply("multiply", apply("power", apply("side", self.signed(form)), exponent), size)
        is_sized = apply("less", ZERO, self.signed(self.of(self._size(base))))
        return Asymptotic(apply("where", is_sized, bound, apply("power", base, exponent)))

    def logarithm_of_size(self, node: Node) -> Asymptotic:
        return self.of(apply("log", self._size(node)))

    def _size(self, node: Node) -> Node:
        """|node|, wherever it is positive. A base that tends to 1 goes without the `abs`, which is not smooth."""
        return node if self.of(node).scale == UNIT else apply("abs", node)

    def _exponential(self, argument: Node) -> Asymptotic | None:
        """Only multiples of one exponent become part of the scale."""
        form = self.of(argument)
        if form.scale.decay or form.scale.power >= 0:
            return None
        if self.exponent is None:
            self.exponent = argument
            self._scales.set_exponent(apply("abs", form.coefficient), form.scale)
        multiple = self._algebra.ratio(argument, self.exponent)
        return Asymptotic(ONE, Scale(-multiple if self._rising else multiple)) if multiple else None


class _Fraction(NamedTuple):
    top: Node
    bottom: Counter[Node]  # the factors that are 0 at the point, with their powers


def _factors(fraction: _Fraction) -> list[tuple[Node, int]]:
    return [(fraction.top, 1), *((base, -power) for base, power in fraction.bottom.items())]


def _share_of(point: Point, algebra: Algebra) -> Node:
    """A smaller offset over the largest. It is one node to the algebra, so that it can cancel against itself."""
    return apply("regardless", apply("multiply", algebra.share(), apply("sign", point.offset)))
