"""Gives variables exact values, and works out in rational numbers whatever follows from them.

Intervals round outward, so they can never show that 3² + 4² is 5², or that a point lies exactly on a boundary.
"""

import math
import operator
from collections.abc import Callable, Collection, Mapping, Sequence
from fractions import Fraction
from typing import Any

from .._expression import graph
from .._expression.graph import FALSE, TRUE, Node


def _square_root(a: Fraction) -> Fraction | None:
    root = Fraction(math.isqrt(abs(a.numerator)), math.isqrt(a.denominator))
    return root if root * root == a else None


# `graph.apply` does the arithmetic itself. None means that the result is no rational number.
_RULES: dict[str, Callable[..., Any]] = {
    "abs": abs,
    "min": min,
    "max": max,
    "floor": math.floor,
    "ceil": math.ceil,
    "sign": lambda a: (a > 0) - (a < 0),
    "mod": lambda a, b: a % b if b else None,
    "sqrt": _square_root,
    "hypot": lambda a, b: _square_root(a * a + b * b),
    "power": lambda a, b: None if b else 1,
    "equal": operator.eq,
    "unequal": operator.ne,
    "less": operator.lt,
    "at_most": operator.le,
}
_KEEP_WHOLE = frozenset({"add", "subtract", "negate", "multiply", "square", "abs", "min", "max", "mod"})


def _folded(operation: str, arguments: list[Node]) -> Node:
    first, last = arguments[0], arguments[-1]
    if operation in ("both", "either"):
        deciding, idle = (FALSE, TRUE) if operation == "both" else (TRUE, FALSE)
        if deciding in arguments or idle in arguments:
            return deciding if deciding in arguments else last if first is idle else first
    elif operation == "where" and first in (TRUE, FALSE):
        return arguments[1] if first is TRUE else last
    elif operation == "bounded" and first.exact is not None:
        return first
    elif operation in _RULES and all(one.exact is not None for one in arguments):
        result = _RULES[operation](*(one.exact for one in arguments))
        if result is not None:
            return (TRUE if result else FALSE) if isinstance(result, bool) else graph.rational(result)
    return graph.apply(operation, *arguments)


def pinned(conjuncts: Sequence[Node], values: Mapping[str, Fraction | int]) -> list[Node] | None:
    """The conjuncts at these values, less those that then hold. None if one of them fails."""
    new: dict[Node, Node] = {}
    for node in graph.walk(conjuncts):
        if node.arguments:
            new[node] = _folded(node.operation, [new[one] for one in node.arguments])
        else:
            is_pinned = node.operation == "variable" and node.value in values
            new[node] = graph.rational(values[node.value]) if is_pinned else node
    left = dict.fromkeys(part for one in conjuncts for part in graph.conjuncts(new[one]))
    return None if FALSE in left else [one for one in left if one is not TRUE]


def with_whole_gaps(conjuncts: Sequence[Node], integers: Collection[str]) -> list[Node]:
    """`a < b` as `a + 1 <= b` where both sides are whole, which rounding cannot blur."""
    whole: set[Node] = set()
    for node in graph.walk(conjuncts) if integers else ():
        is_power = node.operation == "whole_power" and node.arguments[1].value.low > 0
        if (
            isinstance(node.exact, int)
            or (node.operation == "variable" and node.value in integers)
            or ((is_power or node.operation in _KEEP_WHOLE) and whole.issuperset(node.arguments))
        ):
            whole.add(node)
    return [
        graph.compare("<=", graph.apply("add", one.arguments[0], graph.ONE), one.arguments[1])
        if one.operation == "less" and whole.issuperset(one.arguments)
        else one
        for one in conjuncts
    ]
