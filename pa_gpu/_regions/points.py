"""Asks the box search, for each of many boxes on the exposed variables, for one solution in it."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from .._backends import host_searcher
from .._backends.search import Chunks
from .._control import Control
from .._expression.graph import Node
from .._model.model import Model, cases
from .._pixel_sets.boxes import middles
from .._pixel_sets.cells import run_starts
from .._problem.problem import Problem
from .._search.models import models_of, needed_names
from .._search.rounds import SECOND

# The work that a box gets in its first round and at most, and how it grows from round to round.
_FIRST_WORK, _MOST_WORK, _GROWTH = 1e-5 * SECOND, 3e-3 * SECOND, 4
# The boxes of a call share this much work, and this much more for each of them.
_WORK_A_CALL, _WORK_A_BOX = 0.2 * SECOND, 5e-5 * SECOND


def whole_variables(problem: Problem) -> list[str]:
    return [name for name, variable in problem.as_declared.variables.items() if variable.integer]


def conjuncts_between(form: Mapping[str, Sequence[Node]], whole: Iterable[str]) -> list[Node]:
    """The conjuncts, less those that keep these variables whole. The others see each of them rounded."""
    dropped = {f"integer({name})" for name in whole}
    return [conjunct for name, conjuncts in form.items() if name not in dropped for conjunct in conjuncts]


def cases_of(problem: Problem, conjuncts: Sequence[Node]) -> list[Model]:
    """Each has the exposed variables, and then the latent ones that it uses."""
    return [one for case in cases(conjuncts) for one in models_of(problem, case, needed_names(problem, case))]


class PointSearch:
    def __init__(self, model: Model, control: Control) -> None:
        self.model, self._control, self.work = model, control, 0
        self._searcher = host_searcher("auto", model)

    def find(self, boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A solution to rounding in each box, or a row of NaN, and whether the work ran out before either was known.

        The boxes are on the model's first variables, and the others have their whole ranges.
        """
        records = np.zeros((len(boxes), len(self.model.names) + 1, 2))
        records[:, :-1], records[:, -1, 0] = self.model.outer, np.arange(len(boxes))
        records[:, : boxes.shape[1]] = boxes
        points, is_open = np.full((len(boxes), len(self.model.names)), np.nan), np.zeros(len(boxes), bool)
        allowance, until = _FIRST_WORK, self.work + _WORK_A_CALL + _WORK_A_BOX * len(boxes)
        while len(records) and allowance <= _MOST_WORK:
            starts = np.r_[run_starts(records[:, -1, 0]), len(records)]
            if allowance > _FIRST_WORK and self.work + allowance * (len(starts) - 1) > until:
                break
            found = self._searcher.prove_points(Chunks(records, starts, int(allowance)), self._control)
            for solved in (found.given_up, found.found):
                points[solved[:, -1, 0].astype(np.int64)] = middles(solved[:, :-1])
            labels = found.open[:, -1, 0].astype(np.int64)
            order = np.argsort(labels, kind="stable")
            records = found.open[order[np.isnan(points[labels[order], 0])]]
            self.work, allowance = self.work + found.work, _GROWTH * allowance
        is_open[records[:, -1, 0].astype(np.int64)] = True
        return points, is_open
