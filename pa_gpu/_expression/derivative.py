"""Derivatives of the expression graph, as more graph.

On a box where the expression and its derivatives are all defined throughout, the expression is Lipschitz there and
the derivatives' enclosures hold its slopes. A pole, a jump or the edge of a domain leaves one of them partly undefined.
"""

from . import graph
from .graph import ONE, ZERO, Node
from .operations import OPERATIONS
from .rule_text import rule_at

_MINUS_ONE = graph.rational(-1)


def varying_nodes(order: list[Node]) -> set[Node]:
    """Those of a walk that depend on a variable."""
    varying: set[Node] = set()
    for node in order:
        if node.operation == "variable" or not varying.isdisjoint(node.arguments):
            varying.add(node)
    return varying


def gradient(root: Node) -> dict[str, Node]:
    """The partial derivative of a numeric expression by each variable in it."""
    order = graph.walk([root])
    varying = varying_nodes(order)
    adjoints = {root: ONE}
    guard = ZERO
    for node in reversed(order):
        if node not in adjoints or node not in varying:
            continue
        if node.operation == "where":
            guard = _plus(guard, graph.apply("steady", node.arguments[0]))
        slopes = OPERATIONS[node.operation].derivatives if node.arguments else ()
        for index, argument in enumerate(node.arguments):
            if argument in varying and not argument.logical and slopes[index : index + 1] != ("0",):
                adjoints[argument] = _plus(adjoints.get(argument, ZERO), _pull_back(node, index, adjoints[node]))
    return {node.value: _plus(adjoints.get(node, ZERO), guard) for node in order if node.operation == "variable"}


def _pull_back(node: Node, index: int, adjoint: Node) -> Node:
    if node.operation == "where":
        branches = (adjoint, ZERO) if index == 1 else (ZERO, adjoint)
        return graph.apply("where", node.arguments[0], *branches)
    slope = rule_at(OPERATIONS[node.operation].derivatives[index], node, node)
    for factor, other in ((slope, adjoint), (adjoint, slope)):
        if factor is ONE:
            return other
        if factor is _MINUS_ONE:
            return graph.apply("negate", other)
    return graph.apply("multiply", adjoint, slope)


def _plus(a: Node, b: Node) -> Node:
    return b if a is ZERO else a if b is ZERO else graph.apply("add", a, b)
