"""How a number that is built from conditions alone, such as (x > 0) * (1 - (y > 0)), is read as a relation."""

import math
from fractions import Fraction

from .._expression import graph
from .._expression.constants import bounds_of
from .._expression.graph import ZERO, Node


def _numbers(root: Node) -> list[Node]:
    """The nodes down to the conditions, and not those inside them."""
    return graph.walk([root], descend=lambda node: not node.logical)


def is_indicator(root: Node) -> bool:
    """Whether this number depends on the variables, but only through conditions."""
    stack, seen, conditions = [root], set(), []
    while stack:
        node = stack.pop()
        if node.operation == "variable":
            return False
        if node not in seen:
            seen.add(node)
            if node.logical:
                conditions.append(node)
            else:
                stack += node.arguments
    return not root.logical and bool(graph.variables_of(*conditions))


def goes_negative(root: Node) -> bool:
    """Whether it is below 0 when none of its conditions holds, or when all do, as a count less its target is."""
    nodes = _numbers(root)
    conditions = [node for node in nodes if node.logical]
    domains = {node.arguments[0]: graph.TRUE for node in nodes if node.arguments[2:] == (graph.UNDEFINED,)}
    truths = (dict.fromkeys(conditions, truth) | domains for truth in (graph.FALSE, graph.TRUE))
    ends = (bounds_of(graph.substitute(root, truth)) for truth in truths)
    return any(bounds is not None and bounds[1] < 0 for bounds in ends)


def is_nonzero(root: Node) -> Node:
    """The condition that an indicator is not 0. A product is not 0 where none of its factors is."""
    nodes = graph.walk([root], descend=lambda node: node.operation in ("multiply", "divide", "square"))
    factors = [node for node in nodes if node.operation not in ("multiply", "divide", "square")]
    return graph.all_of([_factor_is_nonzero(node) for node in factors if not _is_plainly_nonzero(node)] or [graph.TRUE])


def is_whole(root: Node) -> bool:
    """Whether every value of this number is plainly a whole number."""
    unit = _units(root).get(root)
    return root.operation in ("floor", "ceil", "sign") or (unit is not None and unit.denominator == 1)


def _is_plainly_nonzero(node: Node) -> bool:
    return node.operation == "constant" and (node.value.low > 0 or node.value.high < 0)


def _factor_is_nonzero(node: Node) -> Node:
    if node.operation == "where" and node.arguments[2] is ZERO and _is_plainly_nonzero(node.arguments[1]):
        return node.arguments[0]
    # Rounding widens 1 - 1*1 to an interval round 0, which may not be 0. So test against half the least step.
    units = _units(node)
    if not units.get(node):
        return graph.compare("!=", node, ZERO)
    steady: dict[Node, Node] = {}
    for one, unit in units.items():
        parts = [steady.get(argument, argument) for argument in one.arguments]
        if one.operation == "mod" and (parts[1].exact or 0) > 0:
            # Half a step along, the dividend is clear of the remainder's jumps.
            half = graph.rational(unit / 2)
            steady[one] = graph.apply(
                "subtract", graph.apply("mod", graph.apply("add", parts[0], half), parts[1]), half
            )
        elif parts:
            steady[one] = graph.make(one.operation, tuple(parts))
    return graph.compare(">", graph.apply("abs", steady.get(node, node)), graph.rational(units[node] / 2))


def _units(root: Node) -> dict[Node, Fraction]:
    """For each part of an indicator, a number of which its every value is a whole multiple. Empty if one has none."""
    units: dict[Node, Fraction] = {}
    for node in _numbers(root):
        if node.logical:
            continue
        parts = [units[argument] for argument in node.arguments if not argument.logical]
        last = node.arguments[-1].exact if node.arguments else None
        if node.exact is not None:
            unit = abs(Fraction(node.exact))
        elif node is graph.UNDEFINED:
            unit = Fraction(0)
        elif node.operation in ("add", "subtract", "negate", "abs", "min", "max", "mod", "where"):
            unit = Fraction(math.gcd(*(one.numerator for one in parts)), math.lcm(*(one.denominator for one in parts)))
        elif node.operation in ("multiply", "square"):
            unit = parts[0] * parts[-1]
        elif node.operation == "divide" and last:
            unit = parts[0] / parts[1]
        elif node.operation == "whole_power" and isinstance(last, int) and 0 < last <= 64:
            unit = parts[0] ** last
        else:
            return {}
        if max(unit.numerator, unit.denominator) > 2**64:
            return {}
        units[node] = unit
    return units
