"""The derivatives that users ask for. Unlike the slopes of derivative.py, they are exact, and undefined at a kink.

A derivative exists where the expression is defined, and no operation on the variable is at a kink or a jump.
"""

from .._errors import OperandError
from . import graph
from .graph import ONE, ZERO, Node
from .operations import COMPARISONS, OPERATIONS
from .rule_text import rule_at

MOST_ORDER = 12
_MOST_NODES = 10**6

# In place of the table's rules. The term 0/g is undefined where g is 0, and changes nothing elsewhere.
_AT_A_WHOLE_NUMBER = "0/(a - floor(a))"
_RULES = {
    "abs": ("sign(a) + 0/a",),
    "sign": ("0/a",),
    "floor": (_AT_A_WHOLE_NUMBER,),
    "ceil": (_AT_A_WHOLE_NUMBER,),
    "mod": ("1 + 0/f", "0/f - floor(a/b)"),
    "atan2": ("b/(a**2 + b**2) + 0/(abs(a) + max(b, 0))", "-a/(a**2 + b**2)"),
    "whole_power": ("b*a**(b - 1)", "0"),
    "power": ("b*a**(b - 1)", "f*log(a)"),
}


def derivative(root: Node, variable: Node, order: int = 1) -> Node:
    for _ in range(order):
        slope = _slope(root, variable)
        root = slope if graph.is_total(root) else _plus(slope, graph.make("multiply", (ZERO, root)))
    return root


def _plus(a: Node, b: Node) -> Node:
    return b if a is ZERO else a if b is ZERO else graph.apply("add", a, b)


def _times(a: Node, b: Node) -> Node:
    return ZERO if ZERO in (a, b) else b if a is ONE else a if b is ONE else graph.apply("multiply", a, b)


def _undefined_where_equal(a: Node, b: Node) -> Node:
    return graph.make("divide", (ZERO, graph.apply("subtract", a, b)))


def _slope(root: Node, variable: Node) -> Node:
    """A condition's slope is 0, and undefined where one of its comparisons turns. What is missing has the slope 0."""
    slopes, order = {variable: ONE}, graph.walk([root])
    if len(order) > _MOST_NODES:
        raise OperandError(f"this derivative has more than {_MOST_NODES:,} operations.")
    for node in order:
        inner = [slopes.get(argument, ZERO) for argument in node.arguments]
        is_zero = node.operation in ("multiply", "divide") and node.arguments[0] is ZERO
        if is_zero or all(one is ZERO for one in inner):
            continue
        if node.operation in COMPARISONS:
            slopes[node] = _undefined_where_equal(*node.arguments)
        elif node.operation in ("min", "max"):
            is_first = graph.compare("<" if node.operation == "min" else ">", *node.arguments)
            slopes[node] = _plus(graph.apply("where", is_first, *inner), _undefined_where_equal(*node.arguments))
        elif node.logical:
            slopes[node] = _plus(*inner)
        elif node.operation == "where":
            chosen = inner[1] if inner[1] is inner[2] else graph.apply("where", node.arguments[0], *inner[1:])
            slopes[node] = _plus(chosen, inner[0])
        else:
            rules = _RULES.get(node.operation) or OPERATIONS[node.operation].derivatives
            terms = [_times(_rule(rule, node), one) for rule, one in zip(rules, inner) if one is not ZERO]
            slopes[node] = _plus(terms[0], terms[-1]) if len(terms) > 1 else terms[0]
    return slopes.get(root, ZERO)


def _rule(text: str, node: Node) -> Node:
    if node.operation.endswith("power") and node.arguments[1] in (ZERO, ONE) and text.startswith("b*"):
        return node.arguments[1]
    return rule_at(text, node, node)
