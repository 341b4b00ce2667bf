"""From a problem to the models that a backend searches."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._backends import host_backend
from .._control import Control
from .._errors import InputError
from .._expression import graph
from .._expression.graph import Node
from .._expression.tape import compile_nodes
from .._memory import without_collections
from .._model.model import Model, cases
from .._problem.problem import Problem
from .._problem.relations import Opaque, Symbolic, label
from .._rewriting.singularities import bound_singularities
from .._rewriting.sums import repeated_sums
from .thin import through_middles

# With about as many sums as variables, cutting the sums is no shorter a way.
_MOST_SUMS, _MOST_SUMS_A_VARIABLE = 8, 0.7
_MARGIN, _WIDEST = 1 / 64, 1e300


def conjuncts_of(problem: Problem) -> list[Node]:
    """Those of the relations that have a formula."""
    return [conjunct for conjuncts in problem.normal_form.values() for conjunct in conjuncts]


def plain_conjuncts_of(problem: Problem) -> list[Node]:
    """The same with no bounds on a 0/0."""
    return [conjunct for conjuncts in problem.plain_form.values() for conjunct in conjuncts]


@without_collections()
def with_singularities_bounded(model: Model) -> Model:
    """The model itself, if it has no 0/0 that can be bounded."""
    conjuncts = tuple(bound_singularities(list(model.conjuncts), dict(zip(model.names, model.outer.tolist()))))
    return model if conjuncts == model.conjuncts else replace(model, conjuncts=conjuncts)


def with_sums_as_variables(model: Model) -> Model | None:
    """The model with a variable after its own for each repeated sum, if that is likely to pay.

    Such a sum then has its own bounds, and can be cut. The solutions of the two models match one to one.
    """
    sums = repeated_sums(model.conjuncts)
    if not 0 < len(sums) <= min(_MOST_SUMS, _MOST_SUMS_A_VARIABLE * len(model.names)):
        return None
    formula = compile_nodes(sums, model.names)
    values = host_backend("auto").evaluate(formula.tape, formula.constants, model.outer[None], Control(1))[0]
    # With a margin, no solution is on the edge of an added range, where it would be harder to prove.
    ranges = {
        node: (low - (high - low) * _MARGIN, high + (high - low) * _MARGIN)
        for node, (low, high, _) in zip(sums, values.tolist())
        if -_WIDEST < low < high < _WIDEST
    }
    if not ranges:
        return None
    # No declared name has a space.
    added = {node: graph.variable(f"sum {number}") for number, node in enumerate(ranges)}
    conjuncts = [graph.substitute(conjunct, added) for conjunct in model.conjuncts]
    conjuncts += [graph.compare("==", added[node], graph.substitute(node, added, keep={node})) for node in added]
    return replace(
        model,
        conjuncts=tuple(conjuncts),
        names=(*model.names, *(variable.value for variable in added.values())),
        outer=np.vstack([model.outer, *ranges.values()]),
        inner=np.vstack([model.inner, *ranges.values()]),
    )


def model_with_sums(problem: Problem, names: tuple[str, ...]) -> Model | None:
    """For a picture whose equations fix its latent variables. Its 0/0s are not bounded, so it may give up more."""
    conjuncts, latent = plain_conjuncts_of(problem), len(names) - len(problem.exposed or ())
    operations = [conjunct.operation for conjunct in conjuncts]
    if not 0 < latent <= operations.count("equal") or "either" in operations:
        return None
    return with_sums_as_variables(*models_of(problem, conjuncts, names))


def require_formulas(problem: Problem, user: str) -> None:
    for name, relation in problem.relations.items():
        if not isinstance(relation, Symbolic):
            reason = relation.reason if isinstance(relation, Opaque) else ""
            advice = f" It cannot be traced: {reason}" if reason else ""
            raise InputError(f"{label(name, relation)} has no formula, so {user} cannot use it.{advice}")


def needed_names(problem: Problem, conjuncts: Sequence[Node]) -> tuple[str, ...]:
    """The exposed variables, and then the others that the conjuncts use."""
    exposed = problem.exposed or ()
    latent = set(graph.variables_of(*conjuncts)).difference(exposed)
    return (*exposed, *(name for name in problem.variables if name in latent))


def models_of(
    problem: Problem, conjuncts: Sequence[Node], names: tuple[str, ...], of_regions: bool = False
) -> list[Model]:
    """A model for each case. The solutions are those of all of them together."""
    variables = [problem.variables[name] for name in names]
    outer = np.array([variable[:2] for variable in variables], float).reshape(-1, 2)
    inner = np.array([variable.inner for variable in variables], float).reshape(-1, 2)
    return [Model(case, names, outer, inner) for case in cases(conjuncts, of_regions)]


def models_for_pixels(problem: Problem, names: tuple[str, ...]) -> list[Model]:
    """The cases of a picture, which may overlap. Those through the middle of thin bands come first, to prove pixels."""
    conjuncts = conjuncts_of(problem)
    # Where the equations leave no more than a curve, an `or` between inequalities only says which parts of it count.
    equations = sum(one.operation == "equal" for one in conjuncts)
    models = models_of(problem, conjuncts, names, of_regions=len(names) - equations > 1)
    return [*filter(None, map(through_middles, models)), *models]
