"""The equations' mean-value form on a box, preconditioned. It narrows the box, and it is the means of every proof.

Take a box X with centre c, any matrix Y, and an enclosure J of the slopes on X. Every solution x in X satisfies

    Y J (x - c) = -Y f(c),  and so  x - c  in  -Y f(c) + (I - Y J)(X - c).

Gauss-Seidel solves the first form for each variable. The second is Krawczyk's: if it maps some variables strictly into
their own sides, and Y draws on as many equations, then those equations have a solution for every value of the other
variables. If |I - Y J| v < v for some v > 0, the box holds at most one solution.

Matrices are kept as centres and radii, so that BLAS can multiply them. Any order of summing n products is off by at
most about n 2^-53 of the sum of their magnitudes, and `_slack` allows twice that.
"""

from functools import cached_property

import numpy as np

from ...._intervals.values import product_down, product_up, sum_down, sum_up
from ...._pixel_sets.boxes import middles
from .conditions import Conditions
from .pivoting import preconditioners

# Covers all underflow in a sum of products.
_UNDERFLOW = 1e-300


def at_points(points: np.ndarray) -> np.ndarray:
    return np.stack([points, points], axis=-1)


def radii(boxes: np.ndarray, centers: np.ndarray) -> np.ndarray:
    """An upper bound on how far each side is from the centre."""
    return sum_up(np.maximum(boxes[..., 1] - centers, centers - boxes[..., 0]))


def times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("bij,bj->bi", matrices, vectors)


class Linearization:
    """Each equation's pivot is a variable of large weight, and never one of weight 0. The default is by width.

    An equation that is not `smooth` on a box is left out there, as if it were 0 == 0.
    """

    def __init__(self, conditions: Conditions, boxes: np.ndarray, weights: np.ndarray | None = None) -> None:
        self.boxes, self._center = boxes, middles(boxes)
        self._slack = (conditions.size + conditions.equation_count + 8) * 2.0**-52
        self.ranges, slopes = conditions.slopes(boxes)
        values, radius = conditions.values(at_points(self._center)), radii(boxes, self._center)
        conditions.spend(300_000 + 60 * slopes.size + slopes.size * conditions.size // 16)

        # How much of each equation's width is due to each variable.
        steepest = np.maximum(-slopes[..., 0], slopes[..., 1])
        self.smears = np.where(steepest == 0, 0, steepest * radius[:, None])
        self.smooth = np.isfinite(self.smears.sum(axis=2) + values[..., 0] + values[..., 1])
        self.smooth &= ~np.isnan(self.ranges[..., 0])
        slopes[~self.smooth], values[~self.smooth] = 0, 0
        # No equation that is left depends on a variable that is unbounded.
        self._radius = np.where(np.isfinite(radius), radius, 0)

        self._slope, self._value = 0.5 * slopes[..., 0] + 0.5 * slopes[..., 1], middles(values)
        self._slope_radius = self._up(radii(slopes, self._slope) + self._slack * np.abs(self._slope))
        self._value_radius = self._up(radii(values, self._value) + self._slack * np.abs(self._value))
        if weights is None:
            weights = self._radius + 1e-12 * np.abs(self._center) + 1e-100
        self._inverse = preconditioners(conditions, self._slope, weights)
        self.pivots, self.used = np.asarray(self._inverse.any(axis=2)), np.asarray(self._inverse.any(axis=1))

        # Y J is within `_product_radius` of `_product`, and -Y f(c) is within `_error` of `_step`.
        self._product = self._inverse @ self._slope
        self._product_radius = self._up(np.abs(self._inverse) @ self._slope_radius)
        self._step = -times(self._inverse, self._value)
        self._error = self._up(times(np.abs(self._inverse), self._value_radius))
        self._step[~np.isfinite(self._step)] = np.nan

    def _up(self, bound: np.ndarray) -> np.ndarray:
        """Above the exact value of a sum of products of numbers that are not negative."""
        return bound * (1 + self._slack) + _UNDERFLOW

    def _from_center(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        return np.stack([sum_down(self._center + low), sum_up(self._center + high)], axis=-1)

    def narrowed(self) -> np.ndarray:
        """Solves each row, as given and as preconditioned, for each variable. A box with no solution becomes NaN."""
        slope = np.concatenate([self._product, self._slope], axis=1)
        slope_radius = np.concatenate([self._product_radius, self._slope_radius], axis=1)
        step = np.concatenate([self._step, -self._value], axis=1)[..., None]
        error = np.concatenate([self._error, self._value_radius], axis=1)[..., None]
        least, most = sum_down(np.abs(slope) - slope_radius), sum_up(np.abs(slope) + slope_radius)
        terms = most * self._radius[:, None]
        total = self._up(error + terms.sum(axis=2, keepdims=True))
        others, aim = sum_up(total - terms), np.sign(slope) * step
        low, high = sum_down(aim - others), sum_up(aim + others)
        # A variable whose own factor may be 0 learns nothing from the row.
        low = np.where(least > 0, low / np.where(low > 0, most, least), np.nan)
        high = np.where(least > 0, high / np.where(high < 0, most, least), np.nan)
        found = self._from_center(product_down(np.fmax.reduce(low, axis=1)), product_up(np.fmin.reduce(high, axis=1)))
        boxes = np.stack([np.fmax(self.boxes[..., 0], found[..., 0]), np.fmin(self.boxes[..., 1], found[..., 1])], -1)
        boxes[(np.abs(step) > total).any(axis=(1, 2))] = np.nan
        return boxes

    @cached_property
    def _spread(self) -> np.ndarray:
        """Above |I - Y J|."""
        return self._up(np.abs(np.eye(self.boxes.shape[1]) - self._product) + self._product_radius)

    def krawczyk(self) -> np.ndarray:
        """The image of the pivots' sides, and the other sides as they are."""
        reach = self._up(self._error + times(self._spread, self._radius))
        image = self._from_center(sum_down(self._step - reach), sum_up(self._step + reach))
        return np.where(self.pivots[..., None], image, self.boxes)

    def at_most_one(self) -> np.ndarray:
        start = self._radius + 1e-6 * self._radius.max(axis=1, keepdims=True) + 1e-150
        distances, shown = start, np.zeros(len(start), bool)
        for _ in range(5):
            image = self._up(times(self._spread, distances))
            shown |= (image < distances).all(axis=1)
            distances = start + image
        return shown
