"""Quick ranges of expressions in plain floats. They only choose what is worth a closer look, and prove nothing."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ..._expression.graph import Node

Range = tuple[float, float]
Ranges = Mapping[str, Sequence[Any]]  # each variable's low and high come first

_ALL = (-math.inf, math.inf)
_RISING = {
    "sqrt": lambda x: math.sqrt(max(x, 0)),
    "exp": lambda x: math.exp(x) if x < 709 else math.inf,
    "log": lambda x: math.log(x) if x > 0 else -math.inf,
}


def rough_ranges(order: Sequence[Node], ranges: Ranges) -> dict[Node, Range]:
    """Of the nodes of a walk."""
    found: dict[Node, Range] = {}
    for node in order:
        if node.operation == "bounded":
            found[node] = _ALL
        elif node.arguments:
            low, high = _range(node, found[node.arguments[0]], found[node.arguments[-1]])
            found[node] = (low, high) if low <= high else _ALL
        else:
            low, high = (ranges.get(node.value, _ALL) if node.operation == "variable" else node.value)[:2]
            # A point on the edge counts, however the edge was rounded.
            found[node] = low - 1e-15 * abs(low), high + 1e-15 * abs(high)
    return found


def _range(node: Node, a: Range, b: Range) -> Range:
    size = max(a[0], -a[1], 0.0), max(-a[0], a[1])
    match node.operation:
        case "add":
            return a[0] + b[0], a[1] + b[1]
        case "subtract":
            return a[0] - b[1], a[1] - b[0]
        case "negate":
            return -a[1], -a[0]
        case "multiply":
            return _product(a, b)
        case "divide" if not b[0] <= 0 <= b[1]:
            return _product(a, (1 / b[1], 1 / b[0]))
        case "abs":
            return size
        case "square":
            return size[0] * size[0], size[1] * size[1]
        case "hypot":
            return max(size[0], b[0], -b[1]), math.inf
        case "power" | "whole_power" if a[0] >= 0 or (node.arguments[1].exact or 1) % 2 == 0:
            low, high = _product(b, (_RISING["log"](size[0]), _RISING["log"](size[1])))
            return _RISING["exp"](low), _RISING["exp"](high)
        case "sin" | "cos":
            return -1.0, 1.0
        case name if name in _RISING:
            return _RISING[name](a[0]), _RISING[name](a[1])
    return _ALL


def _product(a: Range, b: Range) -> Range:
    corners = [x * y if x and y else 0.0 for x in a for y in b]
    return min(corners), max(corners)
