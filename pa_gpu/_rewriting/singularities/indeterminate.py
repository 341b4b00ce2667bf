"""Bounds for expressions that are 0/0, 0 * inf, inf - inf or 0^0 at a point of the variables' ranges.

On any box that touches such a point, intervals give every number, and would light a whole column. The expression's
asymptotic form (asymptotics.py) bounds it there. The expression itself stays in the graph, so it keeps its domain.
Smooth quotients such as sin(x)/x get a cheaper bound from removable.py, and are left to it.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce

from ..._expression import graph
from ..._expression.graph import ONE, ZERO, Node, apply
from ..._expression.operations import CONNECTIVES
from .algebra import Algebra, Sum, rational_value
from .asymptotics import Asymptotics
from .budget import Budget
from .parts import PRODUCTS, SUMS, parts_of, terms_of, vanishing_part
from .removable import UNOPENED, bound_removable_singularities, cancelling_factors, closed_around, nearby
from .rough_ranges import Range, Ranges, rough_ranges
from .taylor import Point
from .zeros import guesses

Bounds = dict[Node, list[Node]]

_MOST_USERS = 100
_MOST_OPENED = 200
_DEEPEST = 32
_MOST_VARIABLES = 4
_LONGEST_ROW = 8


def indeterminate_bounds(order: Sequence[Node], candidates: Sequence[Node], ranges: Ranges) -> Bounds:
    """For some of the nodes, expressions that hold their values. Those of a comparison hold its left less its right."""
    causes: dict[Node, list[Node]] = defaultdict(list)
    for node in candidates:
        if divisor := vanishing_part(node):
            causes[divisor].append(node)
    rough = rough_ranges(graph.walk(causes), ranges)
    users: dict[Node, list[Node]] = defaultdict(list)
    for node in order:
        if node.operation not in UNOPENED and node.operation not in CONNECTIVES:
            for argument in node.arguments:
                users[argument].append(node)
    singular: dict[frozenset[tuple[Node, Node]], tuple[dict[Node, Node], list[Node]]] = {}
    budget = Budget(len(order))
    for divisor in causes:
        with budget.attempt():
            for places in _zeros(divisor, rough, ranges, budget):
                singular.setdefault(frozenset(places.items()), (places, []))[1].extend(causes[divisor])
    bounds: Bounds = defaultdict(list)
    for places, nodes in singular.values():
        if budget.is_spent:
            break
        for start in range(0, len(nodes), _MOST_USERS // 2):
            above = _users_of(nodes[start : start + _MOST_USERS // 2], users)
            with budget.attempt():
                for node, bound in _bounds_at(places, above, budget):
                    if bound not in bounds[node]:
                        bounds[node].append(bound)
    return bounds


def _algebra(opened: Mapping[Node, None], budget: Budget) -> Algebra:
    """It opens only these nodes, and no long chain of them."""
    closed = closed_around(opened)
    heights: dict[Node, int] = {}
    for node in graph.walk(opened, descend=lambda node: node in opened):
        heights[node] = 0 if node in closed else 1 + max((heights[one] for one in node.arguments), default=0)
        if heights[node] > _DEEPEST:
            heights[node] = 0
            closed.add(node)
    return Algebra(closed, budget, "asymptotic")


def _zeros(divisor: Node, rough: Mapping[Node, Range], ranges: Ranges, budget: Budget) -> Iterator[dict[Node, Node]]:
    """Points at which the divisor is 0. Each gives values to some of the nodes inside it, variables if it can."""
    algebra = _algebra(nearby([divisor]), budget)
    alone: list[Point] = []
    jointly: dict[Node, Point] = {}
    for pivot, place in guesses(divisor, algebra, {}):
        point, number = Point(algebra, pivot, place), rational_value(place)
        low, high = rough.get(pivot, (0.0, 0.0))
        if (number is not None and not low <= number <= high) or not graph.is_total(algebra.node(place)):
            continue
        if point.is_zero(divisor):
            alone = [*(other for other in alone if not point.lies_on(other)), point]
        elif pivot.operation == "variable" and number is not None:
            jointly.setdefault(pivot, point)
    points = list(jointly.values())
    if 1 < len(points) <= _MOST_VARIABLES and Point(algebra, points[0].pivot, points[0].place, points).is_zero(divisor):
        yield {point.pivot: algebra.node(point.place) for point in points}
    for point in alone:
        yield from ({point.pivot: place} for place in _each_place(algebra.node(point.place), ranges))


def _each_place(place: Node, ranges: Ranges) -> list[Node]:
    """A row of places, such as the zeros of a sine, is numbered by a floor. A short one is taken place by place."""
    order = graph.walk([place])
    number = next((node for node in reversed(order) if node.operation == "floor"), None)
    if number is not None:
        low, high = rough_ranges(order, ranges)[number.arguments[0]]
        if high - low < _LONGEST_ROW:
            wholes = range(math.ceil(low - 0.501), math.floor(high - 0.499) + 1)
            return [graph.substitute(place, {number: graph.rational(whole)}) for whole in wholes]
    return [place]


def _users_of(nodes: list[Node], users: Mapping[Node, list[Node]]) -> dict[Node, None]:
    """The nodes, and those closest above them."""
    found: dict[Node, None] = {}
    waiting = deque(nodes)
    while waiting and len(found) < _MOST_USERS:
        if (node := waiting.popleft()) not in found:
            found[node] = None
            waiting += users.get(node, ())[:_MOST_USERS]
    return found


def _bounds_at(places: dict[Node, Node], above: dict[Node, None], budget: Budget) -> Iterator[tuple[Node, Node]]:
    """Each outermost node that is indeterminate at the point, with its bound."""
    near = nearby([*places.values(), *above])
    algebra = _algebra(above | dict.fromkeys(list(near)[:_MOST_OPENED]), budget)
    sums: dict[Node, Sum] = {}
    points = [Point(algebra, pivot, algebra.value(place, sums)) for pivot, place in places.items()]
    rising, falling = Asymptotics(algebra, points), Asymptotics(algebra, points, rising=False)
    used = {one for node in above for one in node.arguments}
    waiting, visited = [node for node in above if node not in used], set()
    while waiting:
        if (node := waiting.pop()) in above and node not in visited:
            visited.add(node)
            value = graph.make("subtract", node.arguments) if node.logical else node
            parts, is_indeterminate = _examined(value, rising)
            if is_indeterminate or (rising.exponent and _examined(value, falling)[1]):
                yield node, _bound(value, algebra, points)
            else:
                waiting += parts


def _examined(node: Node, forms: Asymptotics) -> tuple[Sequence[Node], bool]:
    """The parts that make up the node, and whether their limits leave its own open."""
    if node.operation == "power" and node.arguments[1].operation != "constant":
        # A power is the exponential of a product.
        both = [forms.of(node.arguments[1]).scale, forms.logarithm_of_size(node.arguments[0]).scale]
        is_open = any(scale.vanishes for scale in both) and any(scale.is_unbounded for scale in both)
        return node.arguments, is_open and (forms.is_singular(node) or all(map(forms.whole.is_zero, node.arguments)))
    if not forms.is_singular(node):
        return node.arguments, False
    if node.operation in SUMS:
        terms = [term for term, _ in terms_of(node, forms.closed)]
        return terms, sum(forms.is_singular(term) and forms.of(term).scale.is_unbounded for term in terms) > 1
    if node.operation not in PRODUCTS:
        return node.arguments, False
    factors = parts_of(node, forms.closed)
    scales = [(base, forms.of(base).scale.times(power)) for base, power in factors]
    small = {base for base, scale in scales if scale.vanishes}
    large = {base for base, scale in scales if scale.is_unbounded}
    # In several variables a factor may be unbounded in some directions only, which its scale does not show.
    uneven = forms.dimension > 1 and any(forms.is_singular(base) for base, _ in factors)
    is_open = bool(small) and (uneven or (bool(large) and not small | large <= cancelling_factors(node, forms.budget)))
    return [base for base, _ in factors], is_open


def _bound(node: Node, algebra: Algebra, points: list[Point]) -> Node:
    """The node's asymptotic form, in whichever case holds. At the point itself it has a value only if it is 0^0."""

    def with_farthest(at: int) -> Node:
        forms = Asymptotics(algebra, points, at)
        if not forms.is_singular(node):
            away = apply("less", ZERO, distances[at])
            return apply("where", away, forms.value(forms.power(*node.arguments)), ONE)
        bound = forms.value(forms.of(node))
        if forms.exponent is None:
            return bound
        falling = Asymptotics(algebra, points, at, rising=False)
        rises = apply("less", ZERO, forms.signed(forms.of(forms.exponent)))
        return apply("where", rises, bound, falling.value(falling.of(node)))

    distances = [apply("abs", point.offset) for point in points]
    bound = with_farthest(0)
    for at in range(1, len(points)):
        is_farther = apply("less", reduce(lambda a, b: apply("max", a, b), distances[:at]), distances[at])
        bound = apply("where", is_farther, with_farthest(at), bound)
    # Along an axis through the point a product may be 0 * inf again, as x log(x/(x + y)) is.
    return apply(
        "regardless", bound_removable_singularities([bound], {}, algebra.budget)[0] if len(points) > 1 else bound
    )
