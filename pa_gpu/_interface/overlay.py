"""The stability that the explorer draws over a picture of steady states."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._control import Control
from .._dynamics.flow import Flow
from .._dynamics.stability import stability_on
from .._dynamics.steady import find_steady_states
from .._errors import InputError, LimitError
from .._pictures.vectors import Marks
from .._results.record import Result
from .curves import traced


class Overlay(NamedTuple):
    """Branches or isolated states, on the exposed variables."""

    branches: list[np.ndarray]
    marks: Marks | None
    states: np.ndarray
    stable: list[bool | None]
    complete: bool

    def verdicts(self) -> tuple[np.ndarray, list[bool | None]]:
        """All the points, and the stability at each."""
        along = [one for part in (self.marks.stable if self.marks else ()) for one in part.tolist()]
        return np.concatenate([self.states, *self.branches]), [*self.stable, *along]


def overlay_of(result: Result, control: Control) -> Overlay | None:
    """None if the picture is of neither branches nor points, or stability has no meaning in it."""
    problem, options = result.record.problem, replace(result.record.options, client=None)
    if not problem.rates or (flow := Flow(problem)).refusal:
        return None
    try:
        if len(problem.variables) > flow.equation_count:
            curves, _, _ = traced(result, options, control)
            return Overlay([*curves], curves._marks(problem.exposed or ()), np.zeros((0, 2)), [], curves.complete)
        found = find_steady_states(problem, flow, options, control)
    except (InputError, LimitError):
        return None
    columns = [*map(flow.names.index, problem.exposed or ())]
    stable = [stability_on(flow, box).stable for box in found.boxes[found.proven]]
    return Overlay([], None, found.points[found.proven][:, columns], stable, bool(found.proven.all()))
