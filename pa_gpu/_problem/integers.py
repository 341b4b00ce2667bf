"""A picture's view of whole variables: real ones, with a pixel around each whole number and an added equation."""

import math
from dataclasses import replace

from .._expression import graph
from .._rewriting.exact import with_whole_gaps
from .problem import Problem
from .ranges import Variable
from .relations import Source, Symbolic
from .replacing import base_of

_HALF = graph.decimal("0.5")


def with_real_variables(problem: Problem) -> Problem:
    """The same solutions. The relations see each variable rounded, which is exact on a small box around a solution."""
    whole = {name: one for name, one in problem.variables.items() if one.integer}
    if not whole:
        return problem
    nodes = [graph.variable(name) for name in whole]
    rounded = {node: graph.apply("floor", graph.apply("add", node, _HALF)) for node in nodes}
    relations, variables = dict(problem.relations), dict(problem.variables)
    for name, relation in relations.items():
        if isinstance(relation, Symbolic):
            node = graph.all_of(with_whole_gaps(graph.conjuncts(relation.node), whole))
            relations[name] = replace(relation, node=graph.substitute(node, rounded))
    for node, (name, (low, high, _)) in zip(nodes, whole.items()):
        equation = graph.as_relation(graph.apply("sin", graph.apply("multiply", graph.PI, node)))
        relations[f"integer({name})"] = Symbolic(f"integer({name})", equation, Source(None, [base_of(name)]))
        variables[name] = Variable(low - 0.5, high + 0.5, int(high - low) + 1 if math.isfinite(high - low) else None)
    return replace(problem, relations=relations, variables=variables, original=problem.as_declared)
