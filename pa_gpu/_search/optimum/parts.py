"""Splits a problem into parts that share no variable. Its least objective is the sum of theirs."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..._expression import graph
from ..._expression.graph import Node
from ..._model.model import Model, cases
from ..._problem.ranges import Variable
from ..._rewriting.singularities import bound_singularities
from ..._rewriting.terms import terms_of, total_of, with_convex_products

# No variable of a user's can have this name.
_OBJECTIVE = "#objective"
_MOST_TERMS = 200_000


class Part(NamedTuple):
    objective: Node
    conjuncts: list[Node]
    variables: dict[str, Variable]  # the whole ones first

    def models(self) -> list[Model]:
        """One for each case. Its last variable, in its last conjunct, is at least the objective."""
        positive = {name for name, variable in self.variables.items() if variable.low >= 0}
        bound = graph.compare("<=", with_convex_products(self.objective, positive), graph.variable(_OBJECTIVE))
        variables = {**self.variables, _OBJECTIVE: Variable(-np.inf, np.inf)}
        outer, inner = np.array([(one[:2], one.inner) for one in variables.values()], float).transpose(1, 0, 2)
        last = bound_singularities([bound], variables)
        return [
            Model((*case, *last), tuple(variables), outer, inner, prefer_dense=True)
            for case in cases(self.conjuncts, of_regions=True)
        ]


def split(objective: Node, conjuncts: Sequence[Node], variables: Mapping[str, Variable]) -> list[Part]:
    """The first part also has whatever uses no variable, and the variables that nothing uses."""
    terms = terms_of(objective, _MOST_TERMS)
    leaders: dict[Node, Node] = {}

    def leader(node: Node) -> Node:
        while leaders[node] is not node:
            leaders[node] = leaders[leaders[node]]
            node = leaders[node]
        return node

    for node in graph.walk([*(node for _, node in terms), *conjuncts]):
        below = [leader(one) for one in node.arguments if one in leaders]
        if below or node.operation == "variable":
            leaders |= dict.fromkeys([*below, node], below[0] if below else node)
    numbers = {one: number for number, one in enumerate(dict.fromkeys(map(leader, list(leaders))))}

    def number_of(node: Node) -> int:
        return numbers[leader(node)] if node in leaders else 0

    groups: list[tuple[list, list, dict]] = [([], [], {}) for _ in range(max(len(numbers), 1))]
    for term in terms:
        groups[number_of(term[1])][0].append(term)
    for conjunct in conjuncts:
        groups[number_of(conjunct)][1].append(conjunct)
    for name in sorted(variables, key=lambda name: not variables[name].integer):
        groups[number_of(graph.variable(name))][2][name] = variables[name]
    return [Part(total_of(own) if len(groups) > 1 else objective, held, ranges) for own, held, ranges in groups]
