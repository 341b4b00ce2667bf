"""The branches of a solution set of dimension one, as ordered points.

Continuation follows one branch from a known point, and so can miss the others. Here the search first covers all the
solutions with boxes over all the variables (`cover`). In nearly every box they are the graph of a function of one
variable, which orders them. Points are found where boxes touch and along each box (`points`), and are linked into paths
(`arcs`). Paths that meet at a crossing or a cusp are then joined (`joining`).
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..._backends import host_backend
from ..._control import Control
from ..._errors import InputError, counted
from ..._expression import graph
from ..._expression.graph import ZERO, Node
from ..._model.model import Model, cases
from ..._pixel_sets.boxes import middles
from ..._problem.problem import Problem
from ..._problem.relations import Symbolic, label
from ..._results.record import Result
from ..models import conjuncts_of, models_of, needed_names
from .arcs import paths_through
from .cover import cover_of
from .joining import joined
from .points import PointFinder
from .ruler import Ruler


class Branches(NamedTuple):
    """`points` has a (count, variables) array for each branch, on all the variables in declared order."""

    points: list[np.ndarray]
    # Places, on the exposed variables, near which there are or may be solutions that no branch follows.
    missed: np.ndarray


def trace(result: Result, control: Control) -> Branches:
    """The time limit ends the search for boxes. Those that were found are still linked."""
    problem, backend = result.record.problem, host_backend(result.record.options.backend).name
    axes, declared = list(result.axes.values()), list(problem.variables)
    ranges = np.array([variable[:2] for variable in problem.variables.values()])
    branches, missed = [], [np.zeros((0, len(axes)))]
    for model in _models(problem):
        ruler = Ruler(axes, [problem.variables[name] for name in model.names[len(axes) :]])
        cover, finder = cover_of(model, ruler, backend, control), PointFinder(model, backend, Control(control.threads))
        paths, unresolved = joined(*paths_through(cover, finder, ruler), cover.singular, finder, ruler)
        missed.append(middles(unresolved)[:, : len(axes)])
        for path in paths:
            # A variable that this case does not use may have any value.
            branches.append(np.tile(middles(ranges), (len(path), 1)))
            branches[-1][:, [*map(declared.index, model.names)]] = path
    columns = [*map(declared.index, problem.exposed or ())]
    branches = [one[::-1] if one[-1, columns].tolist() < one[0, columns].tolist() else one for one in branches]
    branches.sort(key=lambda branch: branch[0, columns].tolist())
    missed.append(_stray_proofs(result, [branch[:, columns] for branch in branches]))
    return Branches(branches, np.concatenate(missed))


def _models(problem: Problem) -> list[Model]:
    """One for each case of an `or` and each factor of a product, on the variables that it needs."""
    for name, relation in problem.relations.items():
        if not isinstance(relation, Symbolic):
            raise InputError(f"{label(name, relation)} has no formula, so curves() cannot follow it.")
    conjuncts = [graph.map_comparisons(conjunct, _factored) for conjunct in conjuncts_of(problem)]
    models = [one for case in cases(conjuncts) for one in models_of(problem, case, needed_names(problem, case))]
    loosest = max(models, key=lambda model: len(model.names) - model.equation_count)
    if (freedom := len(loosest.names) - loosest.equation_count) != 1:
        advice = (
            "Its solutions are surfaces or regions. Give some variables a value, with System.replace(constants=...)."
            if freedom > 1
            else "Its solutions are points, which roots() lists. If an equation follows from the others, leave it out."
        )
        raise InputError(
            f"curves() needs one equation fewer than unknowns, and this system has "
            f"{counted(loosest.equation_count, 'equation')} in {counted(len(loosest.names), 'unknown')}. {advice}"
        )
    return models


def _factored(comparison: Node) -> Node:
    """`a * b**2 == 0` as `a == 0 or b == 0`. The factors' curves are regular where the product's cross or touch."""
    if comparison.operation != "equal" or ZERO not in comparison.arguments:
        return comparison
    product = comparison.arguments[comparison.arguments[0] is ZERO]
    factors = [one for one in dict.fromkeys(_factors(product)) if one.operation != "constant" or not one.exact]
    if not factors or (len(factors) > 1 and not graph.is_total(product)):
        return comparison
    condition = graph.as_relation(factors[0])
    for factor in factors[1:]:
        condition = graph.make("either", (condition, graph.as_relation(factor)))
    return condition


def _factors(product: Node) -> Iterator[Node]:
    def inner(node: Node) -> Sequence[Node]:
        if node.operation == "whole_power":
            return node.arguments[:1] if (node.arguments[1].exact or 0) > 0 else ()
        return node.arguments if node.operation in ("multiply", "square", "negate") else ()

    stack, seen = [product], set()
    while stack:
        if (node := stack.pop()) not in seen:
            seen.add(node)
            stack += reversed(inner(node))
            yield from () if inner(node) else (node,)


def _stray_proofs(result: Result, branches: list[np.ndarray]) -> np.ndarray:
    """The centres of the proven pixels that no branch passes. This checks the tracing against the picture."""
    axes, proofs = list(result.axes.values()), result.record.proofs
    if proofs is None or not proofs.pixels.count:
        return np.zeros((0, len(axes)))
    ruler, cells = Ruler(axes, []), proofs.pixels.cells.rows
    centers = np.column_stack([axis.center(column) for axis, column in zip(axes, cells.T)])
    if not branches:
        return centers
    reach = 1 + np.max(ruler.counts / [axis.count for axis in axes])
    distances, _ = KDTree(ruler.places(np.concatenate(branches))).query(ruler.places(centers), p=np.inf)
    return centers[distances > reach]
