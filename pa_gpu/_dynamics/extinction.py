"""Settles boxes in which some states are exactly 0, as an extinct species is. Intervals can only say nearly 0.

Such states z make some equations of the form Q z = 0. If Q has full rank all over the box, every solution in the box
has z = 0. With z gone, what is left has its root away from the edge, and from any pole or fractional power at 0.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from .._expression import graph
from .._expression.constants import bounds_of
from .._expression.graph import ONE, ZERO, Node
from .._problem.problem import Problem
from .._problem.ranges import Variable
from .._problem.relations import Symbolic
from .._rewriting.forms import difference
from .flow import Flow, is_defined, ranges_on, split_states
from .stability import is_regular

# An expression as a sum of variables, each with a factor. None if it has no such form.
Factors = dict[str, Node] | None

_MOST_SUSPECTS = 200


def without_extinct(problem: Problem, flow: Flow) -> tuple[Problem, list[int]]:
    """The problem with 0 for each state that must be, and their columns."""
    conjuncts = [
        part for one in problem.relations.values() if isinstance(one, Symbolic) for part in graph.conjuncts(one.node)
    ]
    rates, gone = dict(flow.rates), list[str]()
    box = np.array([variable[:2] for variable in problem.variables.values()])
    suspects = [name for name, one in problem.variables.items() if name in rates and one.inner[0] <= 0 <= one.inner[1]]
    while len(suspects) <= _MOST_SUSPECTS and (zeros := _next_zeros(conjuncts, rates, suspects, flow.names, box)):
        values = {graph.variable(name): ZERO for name in zeros}
        conjuncts = [_at_zero(one, zeros) for one in conjuncts]
        rates = {name: graph.substitute(rate, values) for name, rate in rates.items()}
        suspects, gone = [name for name in suspects if name not in zeros], gone + zeros
    if not gone:
        return problem, []
    conjuncts += [graph.as_relation(graph.variable(name)) for name in gone]
    variables = dict(problem.variables) | dict.fromkeys(gone, Variable(-1.0, 1.0))
    relations = {"all": Symbolic("", graph.all_of(conjuncts))}
    return replace(problem, relations=relations, variables=variables), [*map(flow.names.index, gone)]


def _at_zero(conjunct: Node, zeros: list[str]) -> Node:
    """An equation that vanishes need only be defined."""
    changed = graph.substitute(conjunct, {graph.variable(name): ZERO for name in zeros})
    vanishes = conjunct.operation == "equal" and _factors(difference(conjunct), zeros) is not None
    return is_defined(difference(changed)) if vanishes else changed


def _next_zeros(
    conjuncts: list[Node], rates: dict[str, Node], suspects: list[str], names: Sequence[str], box: np.ndarray
) -> list[str]:
    """Those that their own rates show to be 0, or else a set in which each is made only from the others."""
    alone = {name: factors[name] for name in suspects if (factors := _factors(rates[name], [name]))}
    ranges = ranges_on([*alone.values()], names, box)
    if zeros := [name for name, (low, high) in zip(alone, ranges.tolist()) if low > 0 or high < 0]:
        return zeros
    zeros = suspects
    while len(closed := [name for name in zeros if _factors(rates[name], zeros) is not None]) < len(zeros):
        zeros = closed
    sides = [*(rates[name] for name in zeros), *(difference(one) for one in conjuncts if one.operation == "equal")]
    rows = [factors for side in dict.fromkeys(sides) if (factors := _factors(side, zeros))]
    if not rows:
        return []
    matrix = ranges_on([row.get(name, ZERO) for row in rows for name in zeros], names, box).reshape(len(rows), -1, 2)
    matrix = matrix[np.isfinite(matrix).all(axis=(1, 2))]
    chosen, columns, others = split_states(matrix.mean(axis=-1))
    return zeros if not len(others) and is_regular(matrix[np.ix_(chosen, columns)]) else []


def _factors(root: Node, zeros: Collection[str]) -> Factors:
    """The sum equals the expression wherever that is defined."""
    found: dict[Node, Factors] = {}
    for node in graph.walk([root]):
        if node.operation == "variable":
            found[node] = {node.value: ONE} if node.value in zeros else None
        else:
            found[node] = {} if node is ZERO else _combined(node, [found[one] for one in node.arguments])
    return found[root]


def _combined(node: Node, parts: list[Factors]) -> Factors:
    def each(factors: dict[str, Node], operation: str, *more: Node) -> Factors:
        return {name: graph.apply(operation, factor, *more) for name, factor in factors.items()}

    match node.operation, parts, node.arguments:
        case "negate", [dict(a)], _:
            return each(a, "negate")
        case "add" | "subtract", [dict(a), dict(b)], _:
            return {name: graph.apply(node.operation, a.get(name, ZERO), b.get(name, ZERO)) for name in a | b}
        case "multiply", [dict(a), _], [_, other]:
            return each(a, "multiply", other)
        case "multiply", [_, dict(b)], [other, _]:
            return each(b, "multiply", other)
        case "divide", [dict(a), _], [_, other]:
            return each(a, "divide", other)
        case "square", [dict(a)], [base]:
            return each(a, "multiply", base)
        case "power" | "whole_power", [dict(a), _], [base, exponent] if not graph.variables_of(exponent):
            if (bounds := bounds_of(exponent)) and bounds[0] >= 1:
                rest = ONE if exponent is ONE else graph.apply("power", base, graph.apply("subtract", exponent, ONE))
                return each(a, "multiply", rest)
    return None
