"""Races on a few of the open boxes, which show by counted work the quicker way to go on. What they find is dropped."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from .._backends.search import Findings, Searcher, roots_task
from .._control import Control
from .._expression import graph
from .._model.model import Model
from .._problem.options import Options
from .._rewriting.sums import has_product_of_sums
from .rounds import SECOND, as_chunks
from .shared import searchers_for

# The forms first race after this much work, or this much for each node, which is some times what a second model costs.
_FIRST_RACE, _FIRST_RACE_A_NODE = 0.02 * SECOND, 1e-4 * SECOND
# They race again each time that the work has grown by this factor. Each gets a share of the work so far, up to a limit.
_GROWTH, _SHARE, _LONGEST_HEAT = 4, 1 / 16, 0.01 * SECOND
_RACED_BOXES = 32
# A race is too rough to show a smaller gain than the first figure. An expansion that loses by the second is dropped.
_CLEAR_GAIN, _HOPELESS_LOSS = 1.4, 2


def entrants(boxes: np.ndarray, count: int) -> np.ndarray:
    """Records of evenly spaced boxes, each with its number as a label. A search takes the smallest first."""
    sample = boxes[np.arange(count) * len(boxes) // count]
    with np.errstate(all="ignore"):
        sample = sample[np.argsort(-np.log(np.diff(sample)).clip(-700, 700).sum(axis=(1, 2)), kind="stable")]
    return np.concatenate([sample, np.arange(count, dtype=float).repeat(2).reshape(-1, 1, 2)], axis=1)


def finished(records: np.ndarray, found: Findings) -> np.ndarray:
    return records[~np.isin(records[:, -1, 0], found.open[:, -1, 0])]


class Forms:
    """The model as it was written, and with its small products of sums multiplied out for the relaxation.

    Expansion shows terms that cancel between equations, but it also loses the tight range of each factor. Either form
    can be twenty times as fast as the other, and no count of terms tells which.
    """

    def __init__(self, model: Model, written: Searcher, options: Options) -> None:
        self._model, self._options, self._due = model, options, _FIRST_RACE
        self.written = self.best = written

    @cached_property
    def _expanded(self) -> Searcher:
        return searchers_for([replace(self._model, expanded=True)], self._options)[0]

    def drop_expansion(self) -> None:
        self.best, self._due = self.written, np.inf

    def race(self, boxes: np.ndarray, work: float, in_lanes: bool, coarse: float, control: Control) -> int:
        """Chooses `best`, if a race is due after so much work. Returns the work that it took."""
        if work < self._due or len(boxes) < _RACED_BOXES:
            return 0
        self._due = _FIRST_RACE_A_NODE * len(graph.walk(self._model.conjuncts))
        if work < self._due:
            return 0
        if not has_product_of_sums(self._model.conjuncts):
            self.drop_expansion()
            return 0
        self._due, allowed = _GROWTH * work, min(_SHARE * work, _LONGEST_HEAT)
        task, forms = roots_task(coarse, labels=1, in_lanes=in_lanes), (self.written, self._expanded)
        records = entrants(boxes, _RACED_BOXES)
        heats = [form.run(task, as_chunks(records, allowed, 1), control) for form in forms]
        spent = sum(heat.work for heat in heats)
        # Work can be compared only on boxes that were finished, so both run again on those of the leader.
        if not len(records := max((finished(records, heat) for heat in heats), key=len)):
            return spent
        if any(len(heat.open) for heat in heats):
            heats = [form.run(task, as_chunks(records, _HOPELESS_LOSS * allowed, 1), control) for form in forms]
            spent += sum(heat.work for heat in heats)
        written, expanded = heats
        self.best = self._expanded if written.work > _CLEAR_GAIN * expanded.work else self.written
        if expanded.work > _HOPELESS_LOSS * written.work or len(expanded.given_up) > len(written.given_up):
            self.drop_expansion()
        return spent
