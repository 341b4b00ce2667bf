"""Takes a sum apart into its terms, and writes products so that the search can see them to be convex."""

from collections.abc import Container, Iterable
from fractions import Fraction
from itertools import permutations

from .._expression import graph
from .._expression.graph import ONE, Node

# A constant factor, and the rest.
Term = tuple[Node, Node]

_MINUS_ONE = graph.rational(-1)
# Only a short sum is looked into for a product's sake.
_FEW_TERMS = 8


def _times(a: Node, b: Node) -> Node:
    return b if a is ONE else a if b is ONE else graph.apply("multiply", a, b)


def terms_of(root: Node, most: int) -> list[Term]:
    """Terms that add up to the expression, and are defined where it is. Past `most` of them, it stays whole."""
    terms: list[Term] = []
    stack = [(ONE, root)]
    while stack:
        if len(terms) + len(stack) > most:
            return [(ONE, root)]
        factor, node = stack.pop()
        a, b = (node.arguments[0], node.arguments[-1]) if node.arguments else (node, node)
        if node.operation in ("add", "subtract"):
            stack += [(factor if node.operation == "add" else _times(factor, _MINUS_ONE), b), (factor, a)]
        elif node.operation == "negate":
            stack.append((_times(factor, _MINUS_ONE), a))
        elif node.operation == "multiply" and "constant" in (a.operation, b.operation):
            stack.append((_times(factor, a), b) if a.operation == "constant" else (_times(factor, b), a))
        elif node.operation == "divide" and b.operation == "constant":
            stack.append((graph.apply("divide", factor, b), a))
        else:
            terms.append((factor, node))
    return terms


def total_of(terms: Iterable[Term]) -> Node:
    return graph.sum_of([_times(*term) for term in terms] or [graph.ZERO])


def _as_line(terms: list[Term]) -> tuple[Node, Fraction, Fraction] | None:
    """The sum as slope*(x + shift): x, the slope and the shift."""
    sums = {ONE: Fraction(0)}
    for factor, node in terms:
        if factor.exact is None:
            return None
        key, size = (node, 1) if node.exact is None else (ONE, node.exact)
        sums[key] = sums.get(key, Fraction(0)) + factor.exact * size
    constant = sums.pop(ONE)
    if len(sums) != 1 or not all(sums.values()):
        return None
    ((x, slope),) = sums.items()
    return x, slope, constant / slope


def _with_ratio(x: Node, terms: list[Term]) -> list[Term]:
    """Takes log(x) - log(y) together, which has the same domain as log(x/y) if x is never negative."""
    logs = [term for term in terms if term[1].operation == "log" and term[0].exact]
    for own, other in permutations(logs, 2):
        if own[1].arguments[0] is x and graph.apply("add", own[0], other[0]) is graph.ZERO:
            rest = list(terms)
            rest.remove(own)
            rest.remove(other)
            return [(own[0], graph.apply("log", graph.apply("divide", x, other[1].arguments[0]))), *rest]
    return terms


def _product(a: Node, b: Node, positive: Container[str]) -> Node:
    left, right = terms_of(a, _FEW_TERMS), terms_of(b, _FEW_TERMS)
    one, other = _as_line(left), _as_line(right)
    if one and other and one[0] is other[0] and one[2] and other[2]:
        square = graph.apply("square", graph.apply("add", one[0], graph.rational((one[2] + other[2]) / 2)))
        less = graph.apply("subtract", square, graph.rational((one[2] - other[2]) ** 2 / 4))
        return _times(graph.rational(one[1] * other[1]), less)
    for x, terms in ((a, right), (b, left)):
        inner = [node.arguments[0] for _, node in terms if node.operation == "log"]
        if len(terms) > 1 and any(y is x or (y.operation == "divide" and y.arguments[0] is x) for y in inner):
            terms = _with_ratio(x, terms) if x.operation == "variable" and x.value in positive else terms
            return total_of((factor, _times(x, node)) for factor, node in terms)
    return graph.apply("multiply", a, b)


def with_convex_products(root: Node, positive: Container[str]) -> Node:
    """Completes the square in `(x - 1)*(2*x - 6)`, and multiplies out `x*(log(x/y) + c)`.

    `positive` has the variables that are never negative.
    """
    new: dict[Node, Node] = {}
    for node in graph.walk([root]):
        arguments = tuple(new[one] for one in node.arguments)
        if node.operation == "multiply" and all(one.operation != "constant" for one in arguments):
            new[node] = _product(arguments[0], arguments[1], positive)
        else:
            new[node] = node if arguments == node.arguments else graph.make(node.operation, arguments)
    return new[root]
