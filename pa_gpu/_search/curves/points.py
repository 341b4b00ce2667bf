"""Finds a solution in each of many boxes.

A proof needs room around the solution. On a bound or on the edge of an inequality there is none, and a spare equation
or a multiple root allows no proof either. Nor does rounding, close to a crossing. The box is then narrowed, and what is
left is tested to rounding. A box that lies just beside a branch would seem to hold a copy of it, pressed against one
side. So what is left must be clear of the box's sides, unless the caller marks the box as *lenient*.
"""

import numpy as np

from ..._backends import host_backend, searcher_for
from ..._expression import graph
from ..._expression.graph import Node
from ..._expression.operations import CONNECTIVES
from ..._expression.tape import compile_nodes
from ..._model.model import Model
from ..._pixel_sets.boxes import groups, half_widths, hulls_of, middles
from ..._rewriting.forms import difference
from ..rounds import as_chunks
from .limits import Limits, batch_size

_ROUNDS, _WORK_A_VARIABLE = 4, 5e4
# For each round of narrowing: the relative size at which a box that holds a solution is left whole, and its share
# of the work. The size grows, or the many boxes that rounding cannot tell from a solution would take all the work.
_NARROWING = ((1e-9, 1 / 16), (1e-6, 1 / 4), (1e-3, 1), (1e-3, 3))
# A point is a solution to rounding if the relations may hold this close to it, relative to its place.
_ROUNDING = 1e-11
# Crossing a box this many times as wide changes a continuous side at least twice as much. A jump stays the same.
_WIDER = 1e4


def exists(points: np.ndarray) -> np.ndarray:
    return np.asarray(~np.isnan(points[:, 0]))


def rounding_at(points: np.ndarray, model: Model) -> np.ndarray:
    """The distance along each variable within which solutions are not told apart."""
    return np.asarray(_ROUNDING * (abs(points) + 1e-3 * np.minimum(half_widths(model.outer), 1)))


def grown_within(boxes: np.ndarray, margins: np.ndarray, model: Model) -> np.ndarray:
    """The boxes with a margin on each side, as far as the ranges reach."""
    low, high = model.outer.T
    return np.stack([np.maximum(boxes[..., 0] - margins, low), np.minimum(boxes[..., 1] + margins, high)], axis=-1)


def _is_strict(condition: Node) -> bool:
    nodes = graph.walk([condition], descend=lambda node: node.operation in CONNECTIVES)
    return all(node.operation in (*CONNECTIVES, "less", "unequal") for node in nodes)


def _labelled(boxes: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Records of the search: each box, and then an interval whose low end is its label."""
    return np.concatenate([boxes, labels.reshape(-1, 1, 1) * [1.0, 0.0]], axis=1)


def _unlabelled(records: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return records[:, :-1], records[:, -1, 0].astype(np.intp)


class PointFinder:
    """`is_cut_short` says that a limit has left some box unsearched. Such a box seems to hold no solution."""

    def __init__(self, model: Model, backend: str, limits: Limits) -> None:
        self._model, self._host, self._limits = model, host_backend(backend), limits
        self._batch, self.is_cut_short = batch_size(len(model.names)), False
        self._searcher = searcher_for(backend, model)
        sides = [difference(one) for one in model.conjuncts if one.operation == "equal"]
        truths = [
            graph.all_of([graph.TRUE, *group]) for group in (model.conjuncts, filter(_is_strict, model.conjuncts))
        ]
        self._formula = compile_nodes([*truths, *sides], model.names)

    def within(self, boxes: np.ndarray, lenient: np.ndarray) -> np.ndarray:
        """A solution in each box, to rounding, or a row of NaN."""
        parts = self._limits.in_batches(lambda at: self._solutions(boxes[at], lenient[at]), len(boxes), self._batch)
        left_out = len(boxes) - sum(map(len, parts))
        self.is_cut_short |= left_out > 0
        return np.concatenate([*parts, np.full((left_out, boxes.shape[1]), np.nan)])

    def all_within(self, faces: np.ndarray, lenient: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Every solution on faces that the curve crosses, and the face of each. A solution may come more than once.

        It leaves half of the time for linking them.
        """

        def crossings(part: slice) -> tuple[np.ndarray, np.ndarray]:
            boxes, owners = self._narrowed(faces[part])
            # Rounding may scatter thousands of boxes about one solution.
            margins = np.column_stack([0 * owners, 10 * rounding_at(middles(boxes), self._model)])
            labels = groups(np.concatenate([owners.reshape(-1, 1, 1) + np.zeros(2), boxes], axis=1), margins)
            owners = owners[np.unique(labels, return_index=True)[1]]
            hulls = hulls_of(boxes, labels)
            points = self.within(hulls, lenient[part][owners] | self._is_clear(hulls, faces[part][owners]))
            return points[exists(points)], part.start + owners[exists(points)]

        parts = self._limits.in_batches(crossings, len(faces), self._batch, share=0.5)
        self.is_cut_short |= len(parts) * self._batch < len(faces)
        points, owners = map(np.concatenate, zip((faces[:0, :, 0], np.zeros(0, np.intp)), *parts))
        return points, owners

    def _solutions(self, boxes: np.ndarray, lenient: np.ndarray) -> np.ndarray:
        points = np.full(boxes.shape[:2], np.nan)
        proofs, owners = self._proven(boxes)
        self._choose(points, owners, proofs, middles(proofs))
        if len(rest := np.flatnonzero(~exists(points))):
            left, owners = self._narrowed(boxes[rest])
            homes, labels = np.unique(rest[owners], return_inverse=True)
            hulls, has_spares = hulls_of(left, labels), self._model.equation_count >= boxes.shape[1]
            counts = lenient[homes] | has_spares | self._is_clear(hulls, boxes[homes])
            # Rounding must not put a solution on the right side of a strict inequality, as z = 0 with z > 0.
            kept = (counts & (self._evaluate(hulls, _WIDER)[:, 1, 0] > 0))[labels]
            self._choose(points, rest[owners[kept]], left[kept], self._roundest(left[kept]))
        return points

    def _proven(self, boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Small boxes that are proven to hold a solution, and the box that each is from."""
        waiting, proofs = _labelled(boxes, np.arange(len(boxes))), []
        for _ in range(_ROUNDS):
            chunks = as_chunks(waiting, len(boxes) * boxes.shape[1] * _WORK_A_VARIABLE)
            result = self._searcher.prove_points(chunks, self._limits.control)
            proofs.append(result.found)
            if not len(waiting := result.open[~np.isin(result.open[:, -1, 0], result.found[:, -1, 0])]):
                break
        return _unlabelled(np.concatenate(proofs))

    def _narrowed(self, boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Boxes that hold all the solutions in these, and the box that each is from. Most are as small as rounding."""
        waiting, pieces = _labelled(boxes, np.arange(len(boxes))), []
        for coarse, share in _NARROWING:
            chunks = as_chunks(waiting, share * len(boxes) * boxes.shape[1] * _WORK_A_VARIABLE)
            found = self._searcher.find_roots(chunks, coarse, self._limits.control, labels=1)
            pieces += [found.given_up, found.roots[:, 0]]
            if not len(waiting := found.open):
                break
        return _unlabelled(np.concatenate([*pieces, waiting]))

    def _is_clear(self, parts: np.ndarray, boxes: np.ndarray) -> np.ndarray:
        """Whether each part keeps off the sides of its box, in the variables in which the box has room for that."""
        is_inside = (boxes[..., 0] < parts[..., 0]) & (parts[..., 1] < boxes[..., 1])
        # Rounding may leave a wide part about a branch at 0. A box beside that branch does not reach 0.
        is_inside |= (parts[..., 0] <= 0) & (parts[..., 1] >= 0)
        return np.asarray((is_inside | (half_widths(boxes) <= rounding_at(middles(boxes), self._model))).all(axis=1))

    def _roundest(self, boxes: np.ndarray) -> np.ndarray:
        """A point of each box. Each value is 0 if it can be, or else a bound of the range, or else the middle."""
        (low, high), (first, last) = np.moveaxis(boxes, -1, 0), self._model.outer.T
        return np.select([(low <= 0) & (high >= 0), low <= first, high >= last], [0.0, first, last], middles(boxes))

    def _choose(self, points: np.ndarray, owners: np.ndarray, boxes: np.ndarray, candidates: np.ndarray) -> None:
        """Gives each owner the candidate that is a solution and has the narrowest box."""
        candidates = candidates.clip(*self._model.outer.T)
        good = np.flatnonzero(self._holds(candidates))
        good = good[np.argsort(-half_widths(boxes[good]).max(axis=1), kind="stable")]
        points[owners[good]] = candidates[good]

    @np.errstate(invalid="ignore", over="ignore")
    def _holds(self, points: np.ndarray) -> np.ndarray:
        """Whether the relations may hold at each point, or else beside it where the sides are continuous."""
        exact, near, wide = (self._evaluate(np.stack([points] * 2, axis=-1), times) for times in (0, 1, _WIDER))
        is_continuous = (2 * half_widths(near[:, 2:]) < half_widths(wide[:, 2:])) & (near[:, 2:, 2] == 0)
        is_zero = (exact[:, 2:, 0] <= 0) & (exact[:, 2:, 1] >= 0)
        return np.asarray((near[:, 0, 1] > 0) & (is_zero | is_continuous).all(axis=1))

    def _evaluate(self, boxes: np.ndarray, times: float) -> np.ndarray:
        """All the relations, the strict ones and each equation's side, on boxes grown by `times` the rounding."""
        model, formula = self._model, self._formula
        grown = grown_within(boxes, times * rounding_at(middles(boxes), model), model)
        return self._host.evaluate(formula.tape, formula.constants, grown, self._limits.control)
