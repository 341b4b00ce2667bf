"""Backward propagation, as more graph: what each variable must lie in for a relation to hold."""

import math

from .._expression import graph
from .._expression.derivative import varying_nodes
from .._expression.graph import Node
from .._expression.operations import OPERATIONS
from .._expression.rule_text import rule_at
from .forms import difference

_TARGETS = {"equal": graph.ZERO, "less": graph.between(-math.inf, 0), "at_most": graph.between(-math.inf, 0)}


def narrowed(relation: Node) -> dict[str, Node]:
    """For each variable, an expression whose enclosure on a box holds its value at every solution in the box.

    The target is passed down only through operations that have an inverse. Those are undefined wherever an argument
    is, so no solution hides behind an `or` or a `where`.
    """
    names = graph.variables_of(relation)
    if relation.operation not in _TARGETS:
        return {name: graph.variable(name) for name in names}
    root = difference(relation)
    order = graph.walk([root])
    varying = varying_nodes(order)
    known = {root: graph.make("meet", (root, _TARGETS[relation.operation]))}
    for node in reversed(order):
        if node in known and node.arguments:
            for argument, inverse in zip(node.arguments, OPERATIONS[node.operation].inverses):
                if argument in varying:
                    known[argument] = graph.make(
                        "meet", (known.get(argument, argument), rule_at(inverse, node, known[node]))
                    )
    return {name: known.get(graph.variable(name), graph.variable(name)) for name in names}
