"""The branches of a solution set of dimension one, as ordered points.

Continuation follows one branch from a known point, and so can miss the others. Here the search first covers all the
solutions with boxes over all the variables (`cover`). In nearly every box they are the graph of a function of one
variable, which orders them. Points are found where boxes touch and along each box (`points`), and are linked into paths
(`arcs`). Paths that meet at a crossing or a cusp are then joined (`joining`). Last, the boxes and the picture are
checked for solutions that no branch passes (`accounting`).
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..._backends import host_backend
from ..._errors import InputError, counted
from ..._expression import graph
from ..._expression.graph import ZERO, Node
from ..._model.model import Model, cases
from ..._model.rows import make_rows
from ..._pixel_sets.boxes import middles
from ..._problem.axis import Axis
from ..._problem.problem import Problem
from ..._problem.relations import Symbolic, label
from ..._results.record import Result
from ..models import conjuncts_of, models_of, needed_names
from .accounting import stray_box, stray_proof
from .arcs import paths_through
from .cover import SINGULAR, Coverer, search
from .joining import joined
from .limits import Limits
from .points import PointFinder
from .ruler import Ruler

# A search that was stopped is linked as if there were this many times the time left, since filling in can be left out.
_OPTIMISM = 1.5
_LONG_AXIS = 64


class Branches(NamedTuple):
    """`points` has a (count, variables) array for each branch, on all the variables in declared order."""

    points: list[np.ndarray]
    # A place, on the exposed variables, near which there are or may be solutions that no branch follows.
    missed: np.ndarray | None


def trace(result: Result, limits: Limits) -> Branches:
    """If `limits.cause` is set afterwards, solutions may be left out though no place is known."""
    problem, backend = result.record.problem, host_backend(result.record.options.backend).name
    axes, models = list(result.axes.values()), _models(problem)
    has_spares = _check_counts(models)
    coverers = []
    for model in models:
        scaled, units = _rescaled(model, axes)
        ruler = Ruler(axes, [problem.variables[name] for name in model.names[len(axes) :]], units)
        coverers.append(Coverer(scaled, ruler, backend, limits))
    limits.attempt(partial(search, coverers, limits))
    paths, places = [], []
    for coverer in sorted(coverers, key=lambda one: one.nbytes):
        own, unresolved = limits.attempt(partial(_follow, coverer, backend, limits)) or ([], coverer.unreached)
        paths += [(coverer.model.names, path * coverer.ruler.units) for path in own]
        places += [*(middles(unresolved[:1]) * coverer.ruler.units)[:, : len(axes)]]
    branches = limits.attempt(partial(_in_order, paths, result)) or []
    if not places and not limits.cause:
        columns = [*map(list(problem.variables).index, problem.exposed or ())]
        place = limits.attempt(lambda: stray_proof(result, [branch[:, columns] for branch in branches], limits))
        places += [] if place is None else [place]
    if has_spares and not places and not limits.cause and {*map(len, branches)} == {1}:
        raise _miscounted(models[0], "Its solutions are points, which roots() lists.")
    return Branches(branches, places[0] if places else None)


def _rescaled(model: Model, axes: list[Axis]) -> tuple[Model, np.ndarray]:
    """The model with each long linear axis in a unit of about its length, and each variable's unit.

    The search cuts as if much may happen near 0 on a scale of 1. For a population of a million, it would cut the
    branch at 0 into slices that differ only by rounding. The units are powers of two, so nothing is rounded.
    """
    units, replacements = np.ones(len(model.names)), {}
    for column, (name, axis) in enumerate(zip(model.names, axes)):
        if not axis.log and _LONG_AXIS < axis.high - axis.low < math.inf:
            units[column] = unit = 2 ** int(math.log2(axis.high - axis.low))
            replacements[graph.variable(name)] = graph.apply("multiply", graph.rational(unit), graph.variable(name))
    conjuncts = tuple(graph.substitute(one, replacements) for one in model.conjuncts)
    outer, inner = model.outer / units[:, None], model.inner / units[:, None]
    return replace(model, conjuncts=conjuncts, outer=outer, inner=inner), units


def _follow(coverer: Coverer, backend: str, limits: Limits) -> tuple[list[np.ndarray], np.ndarray]:
    """The branches of one model, and boxes that they do not account for."""
    ruler, finder = coverer.ruler, PointFinder(coverer.model, backend, limits)
    cover = coverer.cover(_OPTIMISM * limits.control.left(math.inf) if limits.cause else math.inf)
    linked = paths_through(cover, finder, ruler, limits)
    join = partial(joined, linked, cover.singular, finder, ruler, limits)
    paths, unresolved = limits.attempt(join) or (linked.paths, cover.singular)
    if not len(unresolved) and not limits.cause:
        stray = limits.attempt(partial(stray_box, coverer, paths, limits))
        unresolved = unresolved if stray is None else stray[None]
    return paths, np.concatenate([coverer.unreached, unresolved])


def _in_order(paths: list[tuple[tuple[str, ...], np.ndarray]], result: Result) -> list[np.ndarray]:
    """The paths on all the variables, each from its lower end, and without the lone points that another has too."""
    problem = result.record.problem
    declared, variables = list(problem.variables), list(problem.variables.values())
    columns, branches = [*map(declared.index, problem.exposed or ())], []
    center = middles(np.array([variable[:2] for variable in variables]))
    for names, path in sorted(paths, key=lambda pair: len(pair[1]) == 1):
        # A variable that this case does not use may have any value.
        branch = np.tile(center, (len(path), 1))
        branch[:, [*map(declared.index, names)]] = path
        branches.append(branch[::-1] if branch[-1, columns].tolist() < branch[0, columns].tolist() else branch)
    if lone := sum(len(branch) == 1 for branch in branches):
        places = Ruler([], variables).places(np.concatenate(branches))
        twins = KDTree(places).query_ball_point(places[-lone:], SINGULAR**2, p=np.inf)
        is_first = [min(near) == index for index, near in enumerate(twins, len(places) - lone)]
        branches[-lone:] = [branch for branch, kept in zip(branches[-lone:], is_first) if kept]
    return sorted(branches, key=lambda branch: branch[0, columns].tolist())


def _models(problem: Problem) -> list[Model]:
    """One for each case of an `or` and each factor of a product, on the variables that it needs."""
    for name, relation in problem.relations.items():
        if not isinstance(relation, Symbolic):
            raise InputError(f"{label(name, relation)} has no formula, so curves() cannot follow it.")
    conjuncts = [graph.map_comparisons(conjunct, _factored) for conjunct in conjuncts_of(problem)]
    return [one for case in cases(conjuncts) for one in models_of(problem, case, needed_names(problem, case))]


def _check_counts(models: list[Model]) -> bool:
    """Refuses too few equations, and says whether every model has too many. Only the search can tell if it has curves.

    One case whose equations depend on each other is no reason to refuse, since it may have no solution in the box.
    """
    advice = "Its solutions are surfaces or regions. Give some variables a value, with System.replace(constants=...)."
    loosest = max(models, key=lambda model: len(model.names) - model.equation_count)
    freedoms = [len(model.names) - _independent(model) for model in models]
    if len(loosest.names) - loosest.equation_count > 1 or min(freedoms) > 1:
        raise _miscounted(loosest, advice)
    return max(freedoms) < 1


def _independent(model: Model) -> int:
    """How many equations there are, less those that are exact linear combinations of others."""
    return len(make_rows(model.conjuncts, model.names).equations)


def _miscounted(model: Model, advice: str) -> InputError:
    count = _independent(model)
    equations = counted(count, "independent equation" if count < model.equation_count else "equation")
    return InputError(
        f"curves() needs one equation fewer than unknowns, and this system has "
        f"{equations} in {counted(len(model.names), 'unknown')}. {advice}"
    )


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
