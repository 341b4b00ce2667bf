"""Problems with the same steady states, which are easier to search."""

from dataclasses import replace

import numpy as np

from .._control import Control
from .._expression import graph
from .._model.rows import make_rows
from .._problem.problem import Problem
from .._problem.relations import Symbolic
from .._search.models import plain_conjuncts_of
from .._search.roots import first_bounds
from .bounds import FAR, monomial_bounds
from .flow import Flow, is_defined, split_states
from .stability import is_regular


@np.errstate(all="ignore")
def without_spare_rates(problem: Problem, flow: Flow) -> Problem:
    """Leaves out the rates that follow from the others, since a proof needs no more equations than unknowns.

    The totals' slopes times the rates are 0. So if the slopes by some states are regular on the whole box, the rates
    of those states are 0 wherever the others are. Spare rates help to narrow boxes, so they stay if they do no harm.
    """
    if not flow.totals or flow.refusal:
        return problem
    box = np.array([variable[:2] for variable in problem.variables.values()])
    slopes = flow.functions.slopes_on(box)[len(flow.rates) :][: len(flow.totals), flow.states]
    is_narrow = np.isclose(slopes[..., 0], slopes[..., 1], rtol=0.01, atol=0).all(axis=0)
    totals, bound, _ = split_states(np.where(is_narrow, slopes[..., 0], 0))
    if not len(totals) or not is_regular(slopes[np.ix_(totals, bound)]):
        return problem
    seen = len(make_rows(plain_conjuncts_of(problem), flow.names).equations)
    if seen <= flow.functions.count - len(totals):
        return problem
    spare, relations = {flow.names[state] for state in flow.states[bound]}, dict(problem.relations)
    for name, relation in relations.items():
        if isinstance(relation, Symbolic) and spare & relation.rates.keys():
            conditions = [
                is_defined(rate) if state in spare else graph.as_relation(rate)
                for state, rate in relation.rates.items()
            ]
            relations[name] = replace(relation, node=graph.all_of(conditions))
    return replace(problem, relations=relations)


def with_near_bounds(problem: Problem, flow: Flow, control: Control) -> Problem:
    """Cuts each vast latent range down to proven bounds. Curves measure a latent variable by its range."""
    variables = dict(problem.variables)
    vast = [name for name, one in variables.items() if one.high - one.low > FAR and name not in (problem.exposed or ())]
    if not vast or (box := first_bounds(problem)) is None:
        return problem
    box = monomial_bounds(flow, box, control)
    for name in vast:
        (low, high), old = box[flow.names.index(name)].tolist(), variables[name]
        # The margin keeps the branches off the new bounds.
        margin = 0.25 * max(-low, high) + 1e-12
        bounds = {"low": low - margin} if old.low < min(low - margin, -FAR) else {}
        variables[name] = old._replace(**bounds, **{"high": high + margin} if high + margin < old.high else {})
    return replace(problem, variables=variables)
