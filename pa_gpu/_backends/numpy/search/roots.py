"""The tasks that find roots: the search for all of them, and probes by Newton's method."""

import numpy as np

from ...._pixel_sets.boxes import half_widths, magnitudes, middles, nonempty
from ...search import Findings, Task
from .boxes import can_cut, cut_points, halved_shares, halves, narrow, relative_widths, scores, shave
from .conditions import Conditions
from .linear import Linearization, at_points
from .newton import hulls, inflated, look_like_solutions, newton, prove

# Newton's method may wander for longer from a random point than from within a small box.
_PATIENCE, _PATIENCE_OF_A_PROBE = 6, 30
# Sparse systems of this many unknowns are shaved.
_LONG = 16


def find_roots(conditions: Conditions, task: Task, waiting: np.ndarray, allowed: int) -> Findings:
    (coarse, _), at_once = task.settings, conditions.step_size
    roots: list[np.ndarray] = []
    given_up = []
    while not roots or (len(waiting) and conditions.work < allowed):
        if len(waiting) > at_once:
            conditions.spend(15 * waiting.size)
            sizes = relative_widths(conditions, waiting[:, : conditions.size], 1).max(axis=1)
            waiting = waiting[np.argsort(sizes, kind="stable")]
        still_open, proven, stuck = _root_step(conditions, waiting[:at_once], coarse)
        waiting = np.concatenate([still_open, waiting[at_once:]])
        roots.append(proven)
        given_up.append(stuck)
    return Findings(waiting, _as_records(roots), np.concatenate(given_up), conditions.work)


def probe(conditions: Conditions, _: Task, boxes: np.ndarray, allowed: int) -> Findings:
    roots: list[np.ndarray] = []
    points = boxes[..., 0]
    while not roots or (len(points) and conditions.work < allowed):
        roots.append(_probe_step(conditions, points[: conditions.batch]))
        points = points[conditions.batch :]
    return Findings(boxes[:0], _as_records(roots), boxes[:0], conditions.work)


def _as_records(roots: list[np.ndarray]) -> np.ndarray:
    """Each root's box, and then its region."""
    pairs = np.concatenate(roots)
    return pairs.reshape(2 * len(pairs), *pairs.shape[2:])


def _root_step(conditions: Conditions, records: np.ndarray, coarse: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The records that are still open, the roots with their regions, and the records that are given up."""
    starts = records[:, : conditions.size]
    places, boxes, shares, rough, lone = narrow(conditions, starts)
    labels = records[places, conditions.size :]
    size = relative_widths(conditions, boxes, 1e-3).max(axis=1)
    stuck = ~can_cut(conditions, boxes).any(axis=1) | (rough & (size <= 1e-4 * coarse))

    tried = np.flatnonzero((lone | stuck | (size <= coarse)) & np.isfinite(boxes).all(axis=(1, 2)))
    limits, weights = inflated(boxes[tried], 1), half_widths(inflated(boxes[tried], 0))
    points = newton(conditions, middles(boxes[tried]), limits, weights, _PATIENCE)
    roots = _prove_roots(conditions, points, boxes[tried])
    is_proven = nonempty(roots[:, 1])
    # A small box around what rounding cannot tell from a root is at a multiple root, or on a curve of solutions.
    unproven = ~nonempty(roots[:, 0]) | (conditions.equation_count > conditions.size)
    unproven |= ~is_proven & (conditions.values(boxes[tried]) == 0).all(axis=2).any(axis=1)
    unproven &= size[tried] <= coarse
    stuck[tried[unproven]] |= look_like_solutions(conditions, points[unproven], 1e-9 * weights[unproven])
    going = ~stuck
    stuck[tried[is_proven]] = going[tried[is_proven]] = False

    # A box that has just shrunk a lot is likely to shrink again without a cut.
    shrinking = (half_widths(boxes) < 0.3 * half_widths(starts[places])).sum(axis=1) > conditions.size // 2
    if conditions.is_sparse and conditions.size >= _LONG:
        chosen = going & ~shrinking
        shaved = shave(conditions, boxes[chosen])
        shrinking[chosen] = (half_widths(shaved) < 0.8 * half_widths(boxes[chosen])).any(axis=1)
        boxes[chosen], going[chosen] = shaved, nonempty(shaved)
    records = np.concatenate([boxes, labels], axis=1)
    parts = _cut(conditions, records[going & ~shrinking], shares[going & ~shrinking])
    roots = np.concatenate([roots, labels[tried, None].repeat(2, axis=1)], axis=2)
    return np.concatenate([records[going & shrinking], parts]), roots[is_proven], records[stuck]


def _probe_step(conditions: Conditions, points: np.ndarray) -> np.ndarray:
    """The roots that Newton's method finds from these points, with their regions."""
    limits = np.broadcast_to(conditions.model.outer, (*points.shape, 2))
    points = newton(conditions, points, limits, np.abs(points) + 1, _PATIENCE_OF_A_PROBE)
    points = points[look_like_solutions(conditions, points, 1e-9 * np.abs(points) + 1e-12)]
    roots = _prove_roots(conditions, points, at_points(points))
    return roots[nonempty(roots[:, 1])]


def _prove_roots(conditions: Conditions, points: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """A root beside each point, and a region that holds both it and the box but no other root. NaN if not shown."""
    roots = np.full((len(points), 2, conditions.size, 2), np.nan)
    if conditions.equation_count < conditions.size:
        return roots
    roots[:, 0] = prove(conditions, at_points(points), np.ones(points.shape))
    # A roomy region shows that a root which is found again from another box is the same one.
    for room in (100, 0):
        if (left := nonempty(roots[:, 0]) & ~nonempty(roots[:, 1])).any():
            around = roots[left, 0] + (1e-14 * room * magnitudes(roots[left, 0]))[..., None] * [-1, 1]
            regions = hulls(boxes[left], inflated(around, room))
            roots[left, 1] = np.where(Linearization(conditions, regions).at_most_one()[:, None, None], regions, np.nan)
    return roots


def _cut(conditions: Conditions, records: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Cuts each box in two, and again while there are too few for a batch."""
    done = [records[:0]]
    while len(records):
        boxes = records[:, : conditions.size]
        conditions.spend(200_000 + 40 * boxes.size)
        score = np.where(can_cut(conditions, boxes), scores(shares, relative_widths(conditions, boxes, 1)), -1)
        able = score.max(axis=1) >= 0
        done.append(records[~able])
        records, shares, variables = records[able], shares[able], score[able].argmax(axis=1)
        records = halves(records, variables, cut_points(records[np.arange(len(records)), variables]))
        shares = halved_shares(shares, variables)
        if 2 * len(records) > conditions.batch or conditions.size >= _LONG:
            break
    return np.concatenate([*done, records])
