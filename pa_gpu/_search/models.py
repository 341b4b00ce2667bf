"""From a problem to the models that a backend searches."""

from collections.abc import Sequence

import numpy as np

from .._expression import graph
from .._expression.graph import Node
from .._model.model import Model, cases
from .._problem.problem import Problem


def conjuncts_of(problem: Problem) -> list[Node]:
    """Those of the relations that have a formula."""
    return [conjunct for conjuncts in problem.normal_form.values() for conjunct in conjuncts]


def needed_names(problem: Problem, conjuncts: Sequence[Node]) -> tuple[str, ...]:
    """The exposed variables, and then the others that the conjuncts use."""
    exposed = problem.exposed or ()
    latent = set(graph.variables_of(*conjuncts)).difference(exposed)
    return (*exposed, *(name for name in problem.variables if name in latent))


def models_of(problem: Problem, conjuncts: Sequence[Node], names: tuple[str, ...]) -> list[Model]:
    """A model for each case. The solutions are those of all of them together."""
    variables = [problem.variables[name] for name in names]
    outer = np.array([variable[:2] for variable in variables], float).reshape(-1, 2)
    inner = np.array([variable.inner for variable in variables], float).reshape(-1, 2)
    return [Model(case, names, outer, inner) for case in cases(conjuncts)]
