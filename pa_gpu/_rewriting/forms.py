"""Other forms of a relation: its mean-value form, and its residual."""

from .._expression import graph
from .._expression.derivative import gradient
from .._expression.graph import ZERO, Node
from .._expression.operations import CONNECTIVES
from .._expression.tape import tape_of


def difference(comparison: Node) -> Node:
    left, right = comparison.arguments
    return left if right is ZERO else graph.apply("subtract", left, right)


def differences(relation: Node) -> list[Node]:
    """Left less right, for each comparison in the relation."""
    nodes = graph.walk([relation], descend=lambda node: node.operation in CONNECTIVES)
    return [difference(node) for node in nodes if node.operation not in CONNECTIVES]


def mean_value(expression: Node) -> Node:
    """The expression, enclosed also by f(m) + f'(box) (box - m) about the box's middle m.

    The excess width of that form shrinks with the square of the box, where the plain interval's shrinks linearly.
    """
    slopes = gradient(expression)
    middles = {graph.variable(name): graph.apply("middle", graph.variable(name)) for name in slopes}
    total = graph.substitute(expression, middles)
    for (variable, middle), slope in zip(middles.items(), slopes.values()):
        total = graph.apply("add", total, graph.apply("multiply", slope, graph.apply("subtract", variable, middle)))
    return graph.apply("tighten", expression, total)


def tightened(relation: Node, connective: str = "both") -> Node:
    """The same relation, with each comparison that repeats a variable tested on its mean-value form as well.

    Joined by "both", the two tests rule out more boxes. Joined by "either", they show more to hold throughout.
    """

    def change(comparison: Node) -> Node:
        if not tape_of(comparison).repeats_variables:
            return comparison
        tight = graph.make(comparison.operation, (mean_value(difference(comparison)), ZERO))
        return graph.apply(connective, comparison, tight)

    return graph.map_comparisons(relation, change)


def residual(relation: Node) -> Node:
    """How far the relation is from holding: |f| for f == 0, and the excess for an inequality.

    `and` takes the larger residual and `or` the smaller. It is undefined where the relation is.
    """

    def change(comparison: Node) -> Node:
        excess = difference(comparison)
        if comparison.operation == "equal":
            return graph.apply("abs", excess)
        if comparison.operation == "unequal":
            return graph.apply("min", graph.apply("abs", excess), ZERO)
        return graph.apply("max", excess, ZERO)

    return graph.map_comparisons(relation, change, both="max", either="lesser")
