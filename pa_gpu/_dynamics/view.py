"""Chooses the axes of a network's picture. A species ranges to 1e30, which would put every state in one pixel."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from .._control import Control
from .._errors import InputError, LimitError
from .._problem.network import BOUND
from .._problem.options import Options
from .._problem.problem import Problem
from .._problem.ranges import Variable
from .._search.rounds import SECOND
from .flow import Flow

# The steady states are found at these places along the ranges of the freed parameters, each with this much work.
_PLACES, _WORK_AT_A_PLACE = (1.0, 0.01, 0.5, 0.25, 0.75), 0.1 * SECOND
_MARGIN, _SHARE_OF_TIME = 1.15, 0.3


def with_view(problem: Problem, options: Options) -> Problem:
    """The problem with a range around the steady states for each exposed state that the user gave none."""
    network = problem.network
    if not network or not (
        names := [one for one in network.unranged(problem.variables) if one in (problem.exposed or ())]
    ):
        return problem
    seen, variables = _samples(problem, options), dict(problem.variables)
    for name in names:
        values = [0.0, *(sample[name] for sample in seen if name in sample)]
        low, high = max(-_rounded_up(-min(values)), variables[name].low), _rounded_up(max(values))
        variables[name] = variables[name]._replace(low=low + 0.0, high=high if low < high else 1.0)
    shown = " and ".join(f"{name} from {variables[name].low:g} to {variables[name].high:g}" for name in names)
    remark = f"For the picture, a range was chosen around the states that were sampled: {shown}."
    network = replace(network, remarks=[*network.remarks, remark])
    return replace(problem, variables=variables, network=network, original=problem.as_declared)


def narrowed(problem: Problem, control: Control) -> Problem:
    """The same picture, with proven bounds on the latent states. The search cuts a variable by its range."""
    if not (network := problem.network):
        return problem
    names = [name for name in network.unranged(problem.variables) if name not in (problem.exposed or ())]
    from .reduction import with_near_bounds

    bounded = with_near_bounds(problem, Flow(problem), control).variables
    variables = {name: bounded[name] if name in names else one for name, one in problem.variables.items()}
    return replace(problem, variables=variables, network=replace(network, narrowed=names))


def _rounded_up(value: float) -> float:
    """With a margin, to two digits."""
    if value < 1e-100:
        return 0.0
    power = math.floor(math.log10(_MARGIN * value)) - 1
    return float(f"{math.ceil(_MARGIN * value / 10.0**power)}e{power}")


def _samples(problem: Problem, options: Options) -> list[dict[str, float]]:
    freed = {name: one for name, one in problem.variables.items() if name not in problem.rates}
    control = Control(options.threads, options.time_limit and _SHARE_OF_TIME * options.time_limit)
    proven, others = list[dict[str, float]](), list[dict[str, float]]()
    from .steady import find_steady_states

    for place in _PLACES if freed else _PLACES[:1]:
        # A value may leave nothing to find, as a rate constant of 0 can.
        with contextlib.suppress(InputError, LimitError):
            control.check()
            fixed = problem.replaced(constants={name: _at(one, place) for name, one in freed.items()}, expose=())
            found = find_steady_states(fixed, Flow(fixed), replace(options, client=None), control, _WORK_AT_A_PLACE)
            for point, is_proven in zip(found.points, found.proven):
                if is_proven or abs(point).max() < 1e-10 * BOUND:
                    (proven if is_proven else others).append(dict(zip(fixed.variables, point.tolist())))
    return proven or others


def _at(variable: Variable, place: float) -> float:
    return float((np.geomspace if variable.log else np.linspace)(variable.low, variable.high, 101)[round(100 * place)])
