"""Newton's method, which suggests a solution, and Krawczyk's test, which proves it."""

import numpy as np

from ...._pixel_sets.boxes import contains, half_widths, magnitudes, middles, nonempty
from .conditions import Conditions
from .linear import Linearization, at_points, times
from .pivoting import preconditioners

_INFLATIONS, _MOST_STEPS = 6, 60
# A point that has been stopped by its limits this often is left there.
_MOST_STOPS = 3
# Most boxes in which Newton's method is slow have no solution.
_PATIENCE_FOR_A_SEED = 3


def newton(
    conditions: Conditions, points: np.ndarray, limits: np.ndarray, weights: np.ndarray, patience: int
) -> np.ndarray:
    """Moves one variable for each equation. A variable that meets its limit stops there, and others take its place.

    After `patience` steps, a point goes on only while its steps get shorter, as they slowly do at a multiple root.
    """
    points, weights, active = points.copy(), weights.copy(), np.arange(len(points))
    stops, lengths = np.zeros(len(points), np.int64), np.full(len(points), np.inf)
    for step in range(_MOST_STEPS if conditions.equation_count else 0):
        if not len(active):
            break
        values, slopes = conditions.slopes(at_points(points[active]))
        conditions.spend(150_000 + 10 * slopes.size)
        going = ~holds_zero(values).all(axis=1) & np.isfinite(values).all(axis=(1, 2))
        active, slopes = active[going], np.nan_to_num(slopes[going, ..., 0], posinf=0, neginf=0)
        inverses = preconditioners(conditions, slopes, weights[active])
        aims = points[active] - np.nan_to_num(times(inverses, middles(values[going])))
        moved = np.nan_to_num(aims.clip(limits[active, :, 0], limits[active, :, 1]))
        stopped = moved != aims
        weights[active] *= np.where(stopped, 1e-4, 1)
        stops[active] += stopped.any(axis=1)
        # Convergence is quadratic, so a step this short is the last that matters.
        going = (np.abs(aims - points[active]) > 1e-13 * np.abs(moved)).any(axis=1)
        length = np.abs(moved - points[active]).max(axis=1)
        going &= (step < patience) | (length < 0.8 * lengths[active])
        points[active], lengths[active] = moved, length
        active = active[going & (stops[active] < _MOST_STOPS)]
    return points


def holds_zero(intervals: np.ndarray) -> np.ndarray:
    return (intervals[..., 0] <= 0) & (intervals[..., 1] >= 0)


def inflated(boxes: np.ndarray, share: float) -> np.ndarray:
    margin = share * (boxes[..., 1] - boxes[..., 0]) + 8 * np.spacing(magnitudes(boxes)) + 1e-280
    return boxes + margin[..., None] * [-1, 1]


def hulls(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.stack([np.minimum(a[..., 0], b[..., 0]), np.maximum(a[..., 1], b[..., 1])], axis=-1)


def look_like_solutions(conditions: Conditions, points: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """Whether the equations may hold within this reach of each point, or within rounding of it."""
    boxes = inflated(np.stack([points - reach, points + reach], axis=-1), 0)
    # Beyond the domain an equation may be undefined, as x^2.5 is below 0.
    values = conditions.values(boxes.clip(conditions.model.outer[:, :1], conditions.model.outer[:, 1:]))
    return np.asarray(holds_zero(values).all(axis=1))


def prove(conditions: Conditions, starts: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each start, a box beside it that holds a solution of the equations, or NaN.

    Only the pivots' sides differ from the start's, and there is a solution for every value of the other variables.
    An equation that is exactly 0 on the whole box needs no pivot.
    """
    if not conditions.equation_count:
        return starts.copy()
    proven, active, boxes = np.full(starts.shape, np.nan), np.arange(len(starts)), starts
    for attempt in range(_INFLATIONS):
        if not len(active):
            break
        linear = Linearization(conditions, boxes, weights[active])
        image, vanishes = linear.krawczyk(), (linear.ranges == 0).all(axis=2)
        inside = (boxes[..., 0] < image[..., 0]) & (image[..., 1] < boxes[..., 1])
        square = linear.pivots.sum(axis=1) == linear.used.sum(axis=1)
        covered = square & (vanishes | (linear.used & linear.smooth)).all(axis=1)
        exact, shown = vanishes.all(axis=1), covered & (inside | ~linear.pivots).all(axis=1)
        proven[active[shown]] = image[shown]
        proven[active[exact]] = boxes[exact]

        wider = np.where(linear.pivots[..., None], inflated(hulls(image, starts[active]), 0.2), starts[active])
        going = covered & ~shown & ~exact & nonempty(wider) & np.isfinite(wider).all(axis=(1, 2))
        if attempt > 1:
            lengths = np.diff(wider)[..., 0]
            going &= (lengths <= 3 * np.diff(boxes)[..., 0] + 1e-9 * magnitudes(wider) + 1e-12).all(axis=1)
        active, boxes = active[going], wider[going]
    return proven


def find_seeds(
    conditions: Conditions, boxes: np.ndarray, mobility: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A point in each box, how freely each variable moved to reach it, and whether it is a solution to rounding."""
    reach = 1e-9 * half_widths(boxes)
    weights = (half_widths(boxes) + 1e-12 * magnitudes(boxes) + 1e-100) * mobility
    points = newton(conditions, middles(boxes), boxes, weights, _PATIENCE_FOR_A_SEED)
    found = look_like_solutions(conditions, points, reach)
    found[found] = conditions.possibly(at_points(points[found]) + reach[found, :, None] * [-1, 1])
    return points, weights, found


def prove_solutions(conditions: Conditions, starts: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The boxes that `prove` gives, and whether each is in the domain and meets the other conditions."""
    proofs = prove(conditions, starts, weights)
    valid = contains(conditions.model.inner, proofs)
    valid[valid] = conditions.certainly(proofs[valid])
    return proofs, valid
