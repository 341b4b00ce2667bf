"""The inverses and derivatives in the table of operations, as short programs that the search interprets."""

from functools import cache
from typing import NamedTuple

from .._expression import graph
from .._expression.derivative import gradient
from .._expression.graph import Node
from .._expression.operations import OPERATIONS
from .._expression.rule_text import rule_at
from .numbers import Bounds

_SLOTS = {graph.variable(name): slot for slot, name in enumerate("abf")}
_A, _B, _F = _SLOTS
# The kernels have all the rules of these.
_BUILT_IN = frozenset(
    {"multiply", "divide", "square", "whole_power", "exp", "sin", "cos", "cubic", "reciprocal", "saturation"}
)


class Step(NamedTuple):
    """Its result goes in the next free slot. A "variable" copies a slot, and a "constant" has bounds."""

    operation: str
    slots: tuple[int, ...] = (0,)
    bounds: Bounds | None = None


Recipe = tuple[Step, ...]


@cache
def recipes_of(operation: str) -> tuple[Recipe, ...] | None:
    """The inverse, the slope and the curvature by each of two arguments, empty where there is none.

    None if the operation has no derivative at all.
    """
    if operation in _BUILT_IN:
        return ((),) * 6
    row = OPERATIONS.get(operation)
    if row is None or not row.derivatives:
        return None
    node = graph.make(operation, (_A, _B)[: row.arity])
    inverses = [rule_at(text, node, _F) for text in row.inverses]
    slopes = [rule_at(text, node, _F) for text in row.derivatives]
    curvatures = [_second(rule_at(text, node, node), name, node) for text, name in zip(row.derivatives, "ab")]
    return tuple(_steps(one) for group in (inverses, slopes, curvatures) for one in [*group, None, None][:2])


def _second(slope: Node, name: str, function: Node) -> Node | None:
    if any(
        one.arguments and not one.logical and not OPERATIONS[one.operation].derivatives for one in graph.walk([slope])
    ):
        return None
    return graph.substitute(gradient(slope).get(name, graph.ZERO), {function: _F})


def _steps(root: Node | None) -> Recipe:
    if root is None:
        return ()
    slots, steps = dict(_SLOTS), []
    for node in graph.walk([root]):
        if node not in slots:
            slots[node] = len(slots)
            arguments = tuple(map(slots.__getitem__, node.arguments))
            steps.append(Step(node.operation, arguments) if arguments else Step("constant", bounds=node.value[:2]))
    return tuple(steps) or (Step("variable", (slots[root],)),)
