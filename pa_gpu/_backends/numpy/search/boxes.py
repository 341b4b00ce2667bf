"""What the searches for roots and for pixels both do with a batch of boxes: narrow them, and cut them."""

from typing import NamedTuple

import numpy as np

from ...._pixel_sets.boxes import half_widths, magnitudes, nonempty
from .conditions import Conditions
from .linear import Linearization

_SWEEPS, _SLICES = 3, 16
_SIDES_AT_ONCE = 2**18
# A side this short, relative to its place, is not cut again.
_SHORTEST = 2.0**-44
# Off centre, since solutions are often at round numbers.
_CUT_AT = 0.4873


class Narrowed(NamedTuple):
    """The boxes that may hold a solution."""

    places: np.ndarray  # where they were in the batch
    boxes: np.ndarray
    shares: np.ndarray  # each variable's share in the width of each equation, summed over the equations
    rough: np.ndarray  # whether an equation may have a pole, a jump or the edge of its domain there
    lone: np.ndarray  # whether there is certainly at most one solution


def narrow(conditions: Conditions, boxes: np.ndarray) -> Narrowed:
    boxes = conditions.propagate(boxes, _SWEEPS)
    places = np.flatnonzero(nonempty(boxes))
    boxes = boxes[places]
    shares, (rough, lone) = np.zeros(boxes.shape[:2]), np.zeros((2, len(boxes)), bool)
    if conditions.equation_count and len(boxes):
        linear = Linearization(conditions, boxes)
        boxes, rough = linear.narrowed(), ~linear.smooth.all(axis=1)
        # Where a slope is unknown, the variables that the equation depends on have equal shares.
        smears = np.where(linear.smooth[..., None], linear.smears, linear.smears != 0)
        shares = (smears / (smears.sum(axis=2, keepdims=True) + 1e-300)).sum(axis=1)
        lone = linear.at_most_one() if conditions.equation_count >= conditions.size else lone
    kept = nonempty(boxes)
    kept[kept] = conditions.possibly(boxes[kept])
    return Narrowed(places[kept], boxes[kept], shares[kept], rough[kept], lone[kept])


def shave(conditions: Conditions, boxes: np.ndarray) -> np.ndarray:
    """Slices each variable in turn, propagates the slices, and keeps the hull of what is left of them.

    On a chain this makes each local choice once. Cutting would make it again for every choice made elsewhere.
    """
    boxes, size = boxes.copy(), conditions.size
    at_once = max(_SIDES_AT_ONCE // (_SLICES * size), 1)
    waiting = np.ones(boxes.shape[:2], bool)
    while waiting.any():
        owners, variables = np.argwhere(waiting)[:at_once].T
        waiting[owners, variables] = False
        slices, before = boxes[owners], half_widths(boxes)
        while len(slices) < _SLICES * len(owners):
            slices = halves(slices, variables, cut_points(slices[np.arange(len(slices)), variables]))
            variables = np.repeat(variables, 2)
        slices = conditions.propagate(slices, _SWEEPS, variables[:, None] == np.arange(size))
        slices = slices.reshape(len(owners), _SLICES, size, 2)
        np.maximum.at(boxes[..., 0], owners, np.fmin.reduce(slices[..., 0], axis=1))
        np.minimum.at(boxes[..., 1], owners, np.fmax.reduce(slices[..., 1], axis=1))
        # A side that has shrunk is sliced again, until it is short enough for the linear step to do better.
        again = (half_widths(boxes) < 0.8 * before) & (relative_widths(conditions, boxes, 1) > 0.01)
        waiting = (waiting | again) & nonempty(boxes)[:, None]
    return boxes


def relative_widths(conditions: Conditions, boxes: np.ndarray, floor: float) -> np.ndarray:
    """Each side's length over its distance from 0. `floor` is added to that, in units of 1 or of a shorter range."""
    unit = np.minimum(half_widths(conditions.model.outer), 1)
    return 2 * half_widths(boxes).clip(max=1e300) / (magnitudes(boxes).clip(max=1e300) + floor * unit + 1e-300)


def can_cut(conditions: Conditions, boxes: np.ndarray) -> np.ndarray:
    beyond_floats = (boxes[..., 0] > 1e307) | (boxes[..., 1] < -1e307)
    return (relative_widths(conditions, boxes, _SHORTEST) > _SHORTEST) & ~(beyond_floats & np.isinf(boxes).any(axis=2))


def scores(shares: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """The variable of highest score is cut. Its own width counts too, so that none is passed over for ever."""
    return np.asarray((shares + 0.05) * np.sqrt(widths / (widths.max(axis=1, keepdims=True) + 1e-300)))


def cut_points(sides: np.ndarray) -> np.ndarray:
    """A side that spans many orders of magnitude is cut in the middle of those."""
    low, high = sides.clip(-1.7e308, 1.7e308).T
    by_ratio = np.sign(high) * np.abs(low) ** (1 - _CUT_AT) * np.abs(high) ** _CUT_AT
    by_magnitude = np.sinh((1 - _CUT_AT) * np.arcsinh(low) + _CUT_AT * np.arcsinh(high))
    spans_decades = ((low > 0) & (high > 1e3 * low)) | ((high < 0) & (low < 1e3 * high))
    cuts = np.where(spans_decades & (np.abs(high / low) < 1e30) & (np.abs(low / high) < 1e30), by_ratio, np.nan)
    cuts = np.where(np.arcsinh(high) - np.arcsinh(low) > 8, by_magnitude, cuts)
    return np.where(np.isnan(cuts), (1 - _CUT_AT) * low + _CUT_AT * high, cuts).clip(*sides.T)


def halves(records: np.ndarray, columns: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """Each record twice, with the lower and then the upper part of one of its intervals."""
    both, every = np.repeat(records, 2, axis=0), 2 * np.arange(len(records))
    both[every, columns, 1] = both[every + 1, columns, 0] = cuts
    return both


def halved_shares(shares: np.ndarray, variables: np.ndarray) -> np.ndarray:
    """A guess at the shares in the halves, for cutting them again before they are narrowed."""
    return np.repeat(np.where(np.arange(shares.shape[1]) == variables[:, None], 0.5 * shares, shares), 2, axis=0)
