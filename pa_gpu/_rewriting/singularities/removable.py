"""Bounds for products that are 0/0, or 0 times log(0), at a point.

Intervals see a pole in sin(x)/x on any box that touches 0, and would light a whole column. Where the factors of a
product provably vanish together, each is written as a power of the distance from that point times a coefficient
(taylor.py). The powers cancel, and what is left bounds the product on such boxes too. The product itself stays in the
graph, so it is still undefined at the point.
"""

from collections import deque
from collections.abc import Callable, Collection, Mapping
from functools import reduce
from typing import NamedTuple

from ..._expression import graph
from ..._expression.graph import Node
from ..forms import difference
from .algebra import Algebra, Sum, product
from .budget import Budget
from .taylor import Expansion, Point
from .zeros import guesses

Factor = tuple[Node, int]

_PRODUCTS = frozenset({"multiply", "divide"})
_LOGARITHMS = {"log": None, "log2": 2, "log10": 10}
# These may have a value where an argument has none, and the algebra does not keep track of domains.
UNOPENED = frozenset({"where", "bounded"})
_MOST_FACTORS = 32
_HIGHEST_POWER = 64
_NODES_OPENED = 64  # in each factor
_MINUS_ONE = graph.rational(-1)


class _Cancellation(NamedTuple):
    point: Point
    expansions: dict[int, Expansion]  # of the factors that take part, by position
    order: int  # of their product


def bound_removable_singularities(
    nodes: list[Node], bounds: Mapping[Node, list[Node]], budget: Budget | None = None
) -> list[Node]:
    """The same expressions or relations, with the same domains, and with bounds beside the 0/0 that can be proven.

    `bounds` are more of those, from indeterminate.py.
    """
    order = graph.walk(nodes, descend=lambda node: node.operation != "bounded")
    budget = budget or Budget(len(order))
    plans: dict[Node, tuple[list[Factor], list[_Cancellation]]] = {}
    needed, cleared = set(nodes), set()
    for node in reversed(order):
        if node not in needed or node.operation == "bounded":
            continue
        if node.operation in _PRODUCTS and node not in cleared:
            factors, inner = _factors(node)
            if cancellations := _cancellations(factors, budget):
                plans[node] = factors, cancellations
                needed.update(base for base, _ in factors)
                continue
            cleared.update(inner)
        needed.update(node.arguments)
    if not plans and not bounds:
        return nodes
    new: dict[Node, Node] = {}
    for node in order:
        if node in plans:
            new[node] = _rewritten(*plans[node], lambda old: new.get(old, old))
        elif node in needed and node.operation != "bounded" and not new.keys().isdisjoint(node.arguments):
            new[node] = graph.make(node.operation, tuple(new.get(one, one) for one in node.arguments))
        if node in bounds:
            new[node] = _with_bounds(new.get(node, node), bounds[node])
    return [new.get(node, node) for node in nodes]


def _with_bounds(node: Node, bounds: list[Node]) -> Node:
    value = reduce(lambda a, b: graph.apply("bounded", a, b), bounds, difference(node) if node.logical else node)
    return graph.make(node.operation, (value, graph.ZERO)) if node.logical else value


def cancelling_factors(root: Node, budget: Budget) -> set[Node]:
    """The factors of a product that `bound_removable_singularities` cancels."""
    factors = _factors(root)[0]
    return {factors[at][0] for one in _cancellations(factors, budget) for at in one.expansions}


def _factors(root: Node) -> tuple[list[Factor], list[Node]]:
    """Whole powers whose product has the root's value and domain, and the nodes that were taken apart to find them.

    A divisor inside a divisor stays where it is, since 1/(1/x) is undefined at 0.
    """
    factors, inner, stack = [], [], [(root, 1)]
    while stack:
        node, power = stack.pop()
        operation, parts = node.operation, []
        if operation == "multiply":
            parts = [(argument, power) for argument in node.arguments]
        elif operation == "divide" and (power > 0 or node.arguments[1].exact):
            parts = [(node.arguments[0], power), (node.arguments[1], -power)]
        elif operation == "negate":
            parts = [(_MINUS_ONE, power), (node.arguments[0], power)]
        elif operation in ("square", "whole_power"):
            exponent = 2 if operation == "square" else int(node.arguments[1].exact or 0)
            if 0 < abs(exponent * power) <= _HIGHEST_POWER and max(exponent, power) > 0:
                parts = [(node.arguments[0], exponent * power)]
        if parts:
            inner.append(node)
            stack += parts[::-1]
        else:
            factors.append((node, power))
        if len(inner) > _MOST_FACTORS:
            return [(root, 1)], []
    return factors, inner


def _unsigned(node: Node) -> Node:
    return node.arguments[0] if node.operation == "abs" else node


def _inside_logarithm(factor: Factor) -> list[Factor]:
    """Factors whose product has the size of a logarithm's argument. Any other factor gives none."""
    base, power = factor
    if base.operation not in _LOGARITHMS or power != 1:
        return []
    return [(_unsigned(part), exponent) for part, exponent in _factors(_unsigned(base.arguments[0]))[0]]


def nearby(roots: list[Node]) -> dict[Node, None]:
    """The nodes closest below each root."""
    found: dict[Node, None] = {}
    for root in roots:
        waiting, limit = deque([root]), len(found) + _NODES_OPENED
        while waiting and len(found) < limit:
            if (node := waiting.popleft()) not in found and node.operation != "constant":
                found[node] = None
                waiting += () if node.operation in UNOPENED else node.arguments
    return found


def closed_around(opened: Collection[Node]) -> set[Node]:
    """The nodes that an algebra must leave closed, to open only these."""
    below = {one for node in opened for one in node.arguments if one not in opened and one.arguments}
    return below | {node for node in opened if node.operation in UNOPENED}


def _cancellations(factors: list[Factor], budget: Budget) -> list[_Cancellation]:
    """The points at which a factor above vanishes together with a divisor, or with the argument of a logarithm."""
    singular = [_unsigned(base) for base, power in factors if power < 0]
    singular += [part for factor in factors for part, _ in _inside_logarithm(factor)]
    singular = [node for node in singular if node.operation != "constant"]
    tops = [_unsigned(base) for base, power in factors if power > 0 and base.operation != "constant"]
    if not singular or not tops or len(factors) < 2 or budget.is_spent:
        return []
    above, below = nearby(tops), nearby(singular)
    if above.keys().isdisjoint(below):
        return []
    algebra = Algebra(closed_around(above | below), budget)
    sums: dict[Node, Sum] = {}
    found, tried = [], set()
    kept: list[_Cancellation] = []
    with budget.attempt():
        for root in dict.fromkeys([*singular, *tops]):
            for pivot, place in guesses(root, algebra, sums):
                if pivot in above and pivot in below and (key := (pivot, frozenset(place.items()))) not in tried:
                    tried.add(key)
                    point = Point(algebra, pivot, place)
                    if any(map(point.is_zero, tops)) and any(map(point.is_zero, singular)):
                        found += _cancellation_at(point, factors)
        # One point can be named in several ways, such as 25 - v = 0 and v = 25. The way that cancels most is kept.
        for one in sorted(found, key=lambda one: (-len(one.expansions), -one.order)):
            if not any(
                one.expansions.keys() <= other.expansions.keys() and one.point.lies_on(other.point) for other in kept
            ):
                kept.append(one)
    return kept


def _cancellation_at(point: Point, factors: list[Factor]) -> list[_Cancellation]:
    expansions = {at: point.expand(_unsigned(base)) for at, (base, _) in enumerate(factors)}
    expansions = {at: expansion for at, expansion in expansions.items() if expansion.order}
    order = sum(expansion.order * factors[at][1] for at, expansion in expansions.items())
    for at, factor in enumerate(factors):
        if order > 0 and at not in expansions and (logarithm := _expanded_logarithm(point, factor)):
            expansions[at], order = logarithm, order - 1
    signs = {expansion.order * factors[at][1] > 0 for at, expansion in expansions.items()}
    return [_Cancellation(point, expansions, order)] if len(signs) == 2 else []


def _expanded_logarithm(point: Point, factor: Factor) -> Expansion | None:
    """For the offset w, log(w^m c) is (m xlogx(w) + w log|c|) / w."""
    parts = [(point.expand(part), power) for part, power in _inside_logarithm(factor)]
    order = sum(expansion.order * power for expansion, power in parts)
    if not order:
        return None
    rest = graph.apply("log", graph.apply("abs", product((one.coefficient, power) for one, power in parts)))
    singular = product([(graph.rational(order), 1), (graph.apply("xlogx", point.offset), 1)])
    natural = graph.apply("add", singular, graph.apply("multiply", point.offset, rest))
    base = _LOGARITHMS[factor[0].operation]
    return Expansion(-1, graph.apply("divide", natural, graph.apply("log", graph.rational(base))) if base else natural)


def _rewritten(factors: list[Factor], cancellations: list[_Cancellation], new: Callable[[Node], Node]) -> Node:
    """The factors that cancel are multiplied first, so that the domains of the others do not spoil their bound."""
    groups: list[set[int]] = []
    for one in cancellations:
        touching = [group for group in groups if not group.isdisjoint(one.expansions)]
        groups = [*(group for group in groups if group not in touching), set(one.expansions).union(*touching)]
    result = [(new(base), power) for at, (base, power) in enumerate(factors) if not any(at in g for g in groups)]
    for group in groups:
        members = {at: (new(_unsigned(factors[at][0])), factors[at][1]) for at in sorted(group)}
        core = product(members.values())
        for one in cancellations:
            if one.expansions.keys() <= group:
                core = _bounded(core, members, one)
        odd_sizes = [at for at, (_, power) in members.items() if factors[at][0].operation == "abs" and power % 2]
        result += [(core, 1), *((graph.apply("sign", members[at][0]), 1) for at in odd_sizes)]
    return product(result)


def _bounded(core: Node, members: dict[int, Factor], cancellation: _Cancellation) -> Node:
    point, expansions, order = cancellation
    bound = [(expansions[at].coefficient if at in expansions else base, power) for at, (base, power) in members.items()]
    if order >= 0:
        return graph.apply("bounded", core, product([*bound, (point.offset, order)]))
    # A pole remains, as in sin(x)/x**2. The product is bounded with one divisor left out, and then divided by that.
    at = next(at for at in expansions if members[at][1] < 0)
    divisor, count = members[at][0], -(order // expansions[at].order)
    bound += [(expansions[at].coefficient, count), (point.offset, order + count * expansions[at].order)]
    finite = graph.apply("bounded", product([(core, 1), (divisor, count)]), product(bound))
    return graph.apply("bounded", product([(finite, 1), (divisor, -count)]), core)
