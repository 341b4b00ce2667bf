"""The task that proves a solution in each box. A record's last interval is a label, and a count of failed proofs."""

import numpy as np

from ...search import Findings, Task
from .boxes import can_cut, cut_points, halves, narrow, relative_widths, scores
from .conditions import Conditions
from .linear import at_points
from .newton import find_seeds, prove_solutions

# A solution to rounding that so many boxes in a row could not prove is given up, as a point.
_MOST_FAILURES = 2


def prove_points(conditions: Conditions, _: Task, waiting: np.ndarray, allowed: int) -> Findings:
    found, given_up, at_once = [waiting[:0]], [waiting[:0]], conditions.step_size
    while len(waiting) and (len(found) == 1 or conditions.work < allowed):
        still_open, proven, stuck = _step(conditions, waiting[:at_once])
        waiting = np.concatenate([waiting[at_once:], still_open])
        found.append(proven)
        given_up.append(stuck)
    return Findings(waiting, np.concatenate(found), np.concatenate(given_up), conditions.work)


def _step(conditions: Conditions, records: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The records that are still open, those with a proof for their box, and those that are given up."""
    conditions.spend(1_500_000 + 600 * len(records))
    places, boxes, shares, _, _ = narrow(conditions, records[:, :-1])
    records = np.concatenate([boxes, records[places, -1:]], axis=1)
    points, weights, has_seed = find_seeds(conditions, boxes, 1)
    proofs, is_valid = prove_solutions(conditions, at_points(points[has_seed]), weights[has_seed])
    is_proven = np.zeros(len(records), bool)
    is_proven[has_seed] = is_valid
    records[:, -1, 1] += has_seed
    has_failed = ~is_proven & (records[:, -1, 1] >= _MOST_FAILURES)
    able = can_cut(conditions, boxes)
    records[is_proven, :-1], records[has_failed, :-1] = proofs[is_valid], at_points(points[has_failed])

    going = ~is_proven & ~has_failed & able.any(axis=1)
    variables = np.where(able, scores(shares, relative_widths(conditions, boxes, 1)), -1)[going].argmax(axis=1)
    parts = halves(records[going], variables, cut_points(boxes[np.flatnonzero(going), variables]))
    return parts, records[is_proven], records[~is_proven & ~going]
