"""Asks the box search, for each of many boxes on the exposed variables, for one solution in it."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from scipy.spatial import KDTree

from .._backends import host_searcher
from .._backends.search import Chunks
from .._control import Control
from .._expression import graph
from .._expression.graph import Node
from .._model.model import Model, cases
from .._pixel_sets.boxes import half_widths, middles, overlaps
from .._pixel_sets.cells import run_starts
from .._problem.problem import Problem
from .._rewriting.forms import differences
from .._search.floats import as_boxes
from .._search.models import models_of, needed_names
from .._search.rounds import SECOND

# The work that a box gets in its first round and at most, and how it grows from round to round.
_FIRST_WORK, _MOST_WORK, _GROWTH = 1e-5 * SECOND, 3e-3 * SECOND, 4
# The boxes of a call share this much work, and this much more for each of them.
_WORK_A_CALL, _WORK_A_BOX = 0.2 * SECOND, 5e-5 * SECOND
# So many solutions are remembered as starting points. A start reaches this share of half a range each way.
_MOST_KNOWN, _NEARBY = 2**16, 0.2


def whole_variables(problem: Problem) -> list[str]:
    return [name for name, variable in problem.as_declared.variables.items() if variable.integer]


def conjuncts_between(form: Mapping[str, Sequence[Node]], whole: Iterable[str]) -> list[Node]:
    """The conjuncts, less those that keep these variables whole. The others see each of them rounded."""
    dropped = {f"integer({name})" for name in whole}
    return [conjunct for name, conjuncts in form.items() if name not in dropped for conjunct in conjuncts]


def failure_of(condition: Node) -> Node:
    """It holds wherever the condition does not. `not` leaves out the points where a side is undefined."""
    if all(map(graph.is_total, differences(condition))):
        return graph.negation(condition)
    return graph.compare("<", graph.apply("where", condition, graph.ONE, graph.ZERO), graph.ONE)


def cases_of(problem: Problem, conjuncts: Sequence[Node]) -> list[Model]:
    """Each has the exposed variables, and then the latent ones that it uses."""
    return [one for case in cases(conjuncts) for one in models_of(problem, case, needed_names(problem, case))]


class PointSearch:
    def __init__(self, model: Model, control: Control) -> None:
        self.model, self._control, self.work = model, control, 0
        self._searcher = host_searcher("auto", model)
        self._known = np.zeros((0, len(model.names)))

    def find(self, boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A solution to rounding in each box, or a row of NaN, and whether the work ran out before either was known.

        The boxes are on the model's first variables, and the others have their whole ranges.
        """
        starts = np.zeros((len(boxes), len(self.model.names) + 1, 2))
        starts[:, :-1], starts[:, -1, 0] = self.model.outer, np.arange(len(boxes))
        starts[:, : boxes.shape[1]] = boxes
        points, is_open = np.full((len(boxes), len(self.model.names)), np.nan), np.zeros(len(boxes), bool)
        allowance, until = _FIRST_WORK, self.work + _WORK_A_CALL + _WORK_A_BOX * len(boxes)
        records = self._round(starts, allowance, points)
        while len(records) and (allowance := _GROWTH * allowance) <= _MOST_WORK:
            labels = np.unique(_labels(records))
            if allowance > _GROWTH * _FIRST_WORK and boxes.shape[1] < len(self.model.names):
                self._round(self._near_known(starts[labels], points, boxes.shape[1]), _FIRST_WORK, points)
            if self.work + allowance * np.isnan(points[labels, 0]).sum() > until:
                break
            records = self._round(records, allowance, points)
        is_open[_labels(records)] = True
        self._known = np.concatenate([points[~np.isnan(points[:, 0])], self._known])[:_MOST_KNOWN]
        return points, is_open & np.isnan(points[:, 0])

    def _round(self, records: np.ndarray, allowance: float, points: np.ndarray) -> np.ndarray:
        """Notes the solutions that it finds, and returns the records that are still open."""
        records = records[np.isnan(points[_labels(records), 0])]
        if not len(records):
            return records
        records = records[np.argsort(_labels(records), kind="stable")]
        chunks = Chunks(records, np.r_[run_starts(_labels(records)), len(records)], int(allowance))
        found = self._searcher.prove_points(chunks, self._control)
        for solved in (found.given_up, found.found):
            points[_labels(solved)] = middles(solved[:, :-1])
        self.work += found.work
        return found.open[np.isnan(points[_labels(found.open), 0])]

    def _near_known(self, records: np.ndarray, points: np.ndarray, given: int) -> np.ndarray:
        """The records, cut down around the nearest known solution. Newton's method does better from there."""
        known, outer = np.concatenate([points[~np.isnan(points[:, 0])], self._known]), self.model.outer
        if not len(known) or not given:
            return records[:0]
        scales = half_widths(outer) + np.finfo(float).tiny
        nearest = KDTree(known[:, :given] / scales[:given]).query(middles(records[:, :given]) / scales[:given])[1]
        records[:, given:-1] = overlaps(as_boxes(known[nearest], _NEARBY * scales), outer)[:, given:]
        return records


def _labels(records: np.ndarray) -> np.ndarray:
    return records[:, -1, 0].astype(np.int64)
