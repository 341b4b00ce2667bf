"""Takes a node apart: into its terms, its factors, simpler functions, and what it divides by."""

from collections.abc import Container

from ..._expression.graph import Node
from ..._expression.rule_text import rule_at

SUMS = frozenset({"add", "subtract", "negate"})
PRODUCTS = frozenset({"multiply", "divide", "square", "whole_power"})
# Each has the same domain as its function.
SPELLED_OUT = {
    "tan": "sin(a)/cos(a)",
    "cot": "cos(a)/sin(a)",
    "sec": "1/cos(a)",
    "csc": "1/sin(a)",
    "sinh": "(exp(a) - exp(-a))/2",
    "cosh": "(exp(a) + exp(-a))/2",
    "expm1": "exp(a) - 1",
    "log1p": "log(1 + a)",
    "log2": "log(a)/log(2)",
    "log10": "log(a)/log(10)",
    "hypot": "sqrt(a**2 + b**2)",
    "acos": "2*asin(sqrt((1 - a)/2))",
    "acosh": "2*asinh(sqrt((a - 1)/2))",
    "atanh": "(log(1 + a) - log(1 - a))/2",
}
# Each function is undefined where this is 0.
_DIVISORS = {
    **dict.fromkeys(("log", "log2", "log10", "gamma"), "a"),
    **dict.fromkeys(("cot", "csc"), "sin(a)"),
    **dict.fromkeys(("tan", "sec"), "cos(a)"),
    "log1p": "1 + a",
    "atanh": "1 - a**2",
}
SINGULAR = frozenset({"divide", "power", "whole_power", *_DIVISORS})
_LARGEST_POWER = 64
_MOST_TERMS = 32

SignedNode = tuple[Node, int]  # a term of a sum, and its sign


def spelled_out(node: Node) -> Node:
    return rule_at(SPELLED_OUT[node.operation], node, node) if node.operation in SPELLED_OUT else node


def divisor_of(node: Node) -> Node | None:
    """What leaves the node undefined by being 0."""
    if node.operation in _DIVISORS:
        return rule_at(_DIVISORS[node.operation], node, node)
    if node.operation == "divide":
        return node.arguments[1]
    is_negative_power = node.operation in ("power", "whole_power") and (node.arguments[1].exact or 0) < 0
    return node.arguments[0] if is_negative_power else None


def vanishing_part(node: Node) -> Node | None:
    """Its divisor, or the base of a power that may be 0^0."""
    is_variable_power = node.operation == "power" and node.arguments[1].operation != "constant"
    return node.arguments[0] if is_variable_power else divisor_of(node)


def parts_of(root: Node, closed: Container[Node]) -> list[tuple[Node, int]]:
    """Whole powers whose product is the root wherever it is defined."""
    parts: list[tuple[Node, int]] = []
    stack = [(root, 1)]
    while stack:
        node, power = stack.pop()
        is_short = len(parts) + len(stack) < _MOST_TERMS and abs(power) <= _LARGEST_POWER
        if node in closed or node.operation not in PRODUCTS or not is_short:
            parts.append((node, power))
        elif node.operation in ("multiply", "divide"):
            stack += zip(node.arguments[::-1], (power if node.operation == "multiply" else -power, power))
        else:
            stack.append(
                (node.arguments[0], power * (2 if node.operation == "square" else int(node.arguments[1].exact or 0)))
            )
    return parts


def terms_of(root: Node, closed: Container[Node]) -> list[SignedNode]:
    terms: list[SignedNode] = []
    stack = [(root, 1)]
    while stack:
        node, sign = stack.pop()
        if node.operation in SUMS and node not in closed and len(terms) + len(stack) < _MOST_TERMS:
            stack.append((node.arguments[-1], sign if node.operation == "add" else -sign))
            stack += [(node.arguments[0], sign)] * (node.operation != "negate")
        else:
            terms.append((node, sign))
    return terms
