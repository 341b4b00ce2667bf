"""The tasks that find an optimum, and the values of whole variables. kernels/search/tasks describes their records."""

import numpy as np

from ...._pixel_sets.boxes import half_widths, middles, nonempty
from ...search import Findings, Task
from .boxes import can_cut, cut_points, halves, narrow, relative_widths
from .conditions import Conditions
from .linear import at_points
from .newton import find_seeds, prove_solutions

# While the other variables are solved for, the objective stands here, where it constrains nothing.
_IDLE = 1e200
# The objective's lower bound at a solution is raised by these shares of its size, until it is an upper bound.
_RAISES = (1e-14, 1e-12, 1e-9, 1e-6)
# A step looks for solutions in this many of its best boxes. Around a given point, it tries this many others.
_MOST_TRIED, _NEIGHBOURS = 32, 24
_LARGEST_WHOLE = 2.0**52


def _narrowed(conditions: Conditions, boxes: np.ndarray, integers: int) -> np.ndarray:
    conditions.spend(1_000_000 + 600 * len(boxes))
    boxes = narrow(conditions, boxes).boxes
    boxes[:, :integers] = np.stack([np.ceil(boxes[:, :integers, 0]), np.floor(boxes[:, :integers, 1])], axis=-1)
    return boxes[nonempty(boxes)]


def _cut(conditions: Conditions, boxes: np.ndarray, integers: int, among: int) -> tuple[np.ndarray, np.ndarray]:
    """Cuts the widest of the first variables, until there is a batch. Returns the parts, and the boxes that resist."""
    resisting = None
    while resisting is None or 0 < 8 * len(boxes) < conditions.batch:
        able = can_cut(conditions, boxes) & (np.arange(conditions.size) < among)
        going = able.any(axis=1)
        if resisting is not None and not going.all():
            break
        resisting = boxes[~going] if resisting is None else resisting
        variables = np.where(able, relative_widths(conditions, boxes, 1), -1)[going].argmax(axis=1)
        sides, is_whole = boxes[np.flatnonzero(going), variables], variables < integers
        cuts = np.where(is_whole, np.minimum(np.floor(cut_points(sides)), sides[:, 1] - 1), cut_points(sides))
        boxes = halves(boxes[going], variables, cuts)
        boxes[2 * np.arange(len(cuts)) + 1, variables, 0] += is_whole & (np.abs(cuts) < _LARGEST_WHOLE)
    return boxes, resisting


def list_integers(conditions: Conditions, task: Task, waiting: np.ndarray, allowed: int) -> Findings:
    integers, ended, at_once = int(task.settings[0]), [waiting[:0]], conditions.step_size
    while len(waiting) and (not conditions.work or conditions.work < allowed):
        parts, resisting = _cut(conditions, _narrowed(conditions, waiting[-at_once:], integers), integers, integers)
        waiting = np.concatenate([waiting[:-at_once], parts])
        ended.append(resisting)
    boxes = np.concatenate(ended)
    is_fixed = (boxes[:, :integers, 0] == boxes[:, :integers, 1]).all(axis=1)
    return Findings(waiting, boxes[is_fixed], boxes[~is_fixed], conditions.work)


def find_optimum(conditions: Conditions, task: Task, waiting: np.ndarray, allowed: int) -> Findings:
    count, best, cutoff, atol, rtol, only_points = task.settings
    integers, found, given_up = int(count), [waiting[:0]], [waiting[:0]]
    while len(waiting) and (not conditions.work or conditions.work < allowed):
        if only_points:
            tried, waiting = _neighbours(waiting), waiting[:0]
        else:
            waiting = waiting[np.argsort(waiting[:, -1, 0], kind="stable")]
            boxes, waiting = np.split(waiting, [conditions.step_size])
            boxes[:, -1, 1] = np.minimum(boxes[:, -1, 1], cutoff)
            boxes = _narrowed(conditions, boxes[nonempty(boxes)], integers)
            tried = boxes[np.argsort(boxes[:, -1, 0], kind="stable")[:_MOST_TRIED]]
            parts, resisting = _cut(conditions, boxes, integers, conditions.size - 1)
            waiting = np.concatenate([waiting, parts])
            given_up.append(resisting)
        solutions = _solutions_in(conditions, tried, integers)
        if len(solutions) and solutions[:, -1, 1].min() < best:
            record = solutions[[solutions[:, -1, 1].argmin()]]
            best = float(record[0, -1, 1])
            cutoff = record[0, -1, 0] = min(cutoff, best - max(atol, rtol * abs(best)))
            found.append(record)
        if only_points:
            found.append(np.concatenate([at_points(middles(tried[:1, :-1])), [[(-np.inf, np.inf)]]], axis=1))
    return Findings(waiting, np.concatenate(found), np.concatenate(given_up), conditions.work)


def _neighbours(boxes: np.ndarray) -> np.ndarray:
    """The boxes, and others whose middles are a little off theirs, of which some should be inside every inequality."""
    shares = np.random.default_rng(0).uniform(-0.1, 0.1, (_NEIGHBOURS, *boxes.shape[:2]))
    shares *= np.logspace(-3, 0, _NEIGHBOURS)[:, None, None]
    return np.concatenate([boxes, *(boxes + (shares * half_widths(boxes))[..., None])])


def _solutions_in(conditions: Conditions, boxes: np.ndarray, integers: int) -> np.ndarray:
    """Boxes that hold a solution, with a value of the objective there for their last side."""
    inner = conditions.model.inner
    boxes = boxes.clip(inner[:, :1], inner[:, 1:])
    boxes[:, :integers], boxes[:, -1] = at_points(middles(boxes[:, :integers]).round()), _IDLE
    places = np.arange(conditions.size)
    points, weights, has_seed = find_seeds(conditions, boxes, (integers <= places) & (places < conditions.size - 1))
    proofs, is_valid = prove_solutions(conditions, at_points(points[has_seed]), weights[has_seed])
    proofs = proofs[is_valid]
    proofs[:, -1] = -np.inf, np.inf
    lows, results = np.maximum(conditions.propagate(proofs, 1)[:, -1, 0], -1e300), [proofs[:0]]
    for share in _RAISES:
        proofs[:, -1] = at_points(lows + share * (np.abs(lows) + 1e-3))
        holds = np.isfinite(lows) & conditions.certainly(np.nan_to_num(proofs))
        results.append(proofs[holds])
        proofs, lows = proofs[~holds], lows[~holds]
    return np.concatenate(results)
