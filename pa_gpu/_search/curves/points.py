"""Finds a solution in each of many boxes, by the search's own Newton's method and proofs."""

from dataclasses import replace

import numpy as np

from ..._backends import host_backend
from ..._backends.search import Canvas, searcher_for
from ..._control import Control
from ..._expression import graph
from ..._expression.tape import compile_nodes
from ..._model.model import Model
from ..._pixel_sets import bitset
from ..._pixel_sets.boxes import half_widths, middles
from ..._problem.axis import Axis
from ..rounds import as_tasks

_BOXES_AT_ONCE = 2**14
_ROUNDS, _WORK_A_VARIABLE = 4, 5e4
# Relative to its place, a box this small holds one solution at most.
_FINEST = 1e-9
# No variable of a user's can have this name.
_LABEL = "box number"


def exists(points: np.ndarray) -> np.ndarray:
    return np.asarray(~np.isnan(points[:, 0]))


class PointFinder:
    """The search settles pixels. So each box gets a pixel of its own, on an added variable that no relation uses."""

    def __init__(self, model: Model, backend: str, control: Control) -> None:
        self._model, self._host, self._control = model, host_backend(backend), control
        self._axis, span = Axis(0.0, float(_BOXES_AT_ONCE), _BOXES_AT_ONCE), [(0.0, _BOXES_AT_ONCE)]
        outer, inner = np.vstack([span, model.outer]), np.vstack([span, model.inner])
        self._searcher = searcher_for(backend, replace(model, names=(_LABEL, *model.names), outer=outer, inner=inner))
        equations = [one for one in model.conjuncts if one.operation == "equal"]
        self._equations, self._conditions = (
            compile_nodes([graph.all_of(group or [graph.TRUE])], model.names)
            for group in (equations, [one for one in model.conjuncts if one not in equations])
        )

    def within(self, boxes: np.ndarray) -> np.ndarray:
        """A solution in each box, to rounding, or a row of NaN."""
        points = np.full(boxes.shape[:2], np.nan)
        for start in range(0, len(boxes), _BOXES_AT_ONCE):
            self._fill(points[start : start + _BOXES_AT_ONCE], boxes[start : start + _BOXES_AT_ONCE])
        return points

    def at(self, boxes: np.ndarray, variables: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The same, with one variable of each box held at a value."""
        pinned = boxes.copy()
        pinned[np.arange(len(boxes)), variables] = values[:, None]
        return self.within(pinned)

    def all_within(self, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Every solution on faces that the curve crosses, and the face of each. A solution may come more than once."""
        found = [np.zeros((0, faces.shape[1] + 1, 2))]
        for start in range(0, len(faces), _BOXES_AT_ONCE):
            part = faces[start : start + _BOXES_AT_ONCE]
            boxes, pieces = np.concatenate([np.arange(len(part))[:, None, None] + np.full(2, 0.5), part], axis=1), []
            for _ in range(_ROUNDS):
                tasks = as_tasks(boxes, len(part) * part.shape[1] * _WORK_A_VARIABLE)
                boxes, roots, given_up, _ = self._searcher.find_roots(tasks, _FINEST, self._control)
                pieces += [given_up, roots[:, 0]]
                if not len(boxes):
                    break
            found.append(np.concatenate([*pieces, boxes]))
            found[-1][:, 0] += start
        boxes = np.concatenate(found)
        points = self.within(boxes[:, 1:])
        return points[exists(points)], boxes[exists(points), 0, 0].astype(np.intp)

    def _fill(self, points: np.ndarray, boxes: np.ndarray) -> None:
        labels = np.arange(len(boxes))[:, None, None]
        records = np.concatenate(
            [labels + np.full(2, 0.5), boxes, labels + np.arange(2.0), labels * np.zeros(2)], axis=1
        )
        proven = given_up = bitset.none(1)
        kept = []
        for _ in range(_ROUNDS):
            tasks = as_tasks(records, len(boxes) * boxes.shape[1] * _WORK_A_VARIABLE)
            canvas = Canvas((self._axis,), bitset.union(proven, given_up), for_witness=True)
            found = self._searcher.sharpen(tasks, canvas, self._control)
            proven, given_up = bitset.union(proven, found.proven), bitset.union(given_up, found.given_up)
            kept.append(found.proofs)
            if not len(records := found.open):
                break
        # What the search could neither prove nor rule out, as on a boundary, may still be a solution to rounding.
        candidates = np.concatenate([*kept, records[:, :-2]])
        labels, middle = middles(candidates)[:, 0].astype(np.intp), middles(candidates)[:, 1:]
        middle = middle.clip(*self._model.outer.T)
        good = np.flatnonzero(self._holds(middle))
        # Where a box has several, the last to be written is the narrowest.
        good = good[np.argsort(-half_widths(candidates[good, 1:]).max(axis=1))]
        points[labels[good]] = middle[good]

    def _holds(self, points: np.ndarray) -> np.ndarray:
        holds = np.ones(len(points), bool)
        for formula, share in ((self._equations, 1e-11), (self._conditions, 1e-14)) if len(points) else ():
            margins = share * (abs(points) + 1e-3 * np.minimum(half_widths(self._model.outer), 1))
            boxes = np.stack([points - margins, points + margins], axis=-1)
            holds &= self._host.evaluate(formula.tape, formula.constants, boxes, self._control)[:, 0, 1] > 0
        return holds
