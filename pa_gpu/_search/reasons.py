"""Why a box is unproven, or a list empty. These are likely causes, and no guarantee rests on them."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .._expression import graph
from .._model.model import Model
from .._pixel_sets.boxes import half_widths, magnitudes, middles
from .floats import LeastSquares, as_boxes, differences, enclosures, scales, scattered

# The search gives up boxes whose terms overflow from the first size on, and cuts no side below the second.
_FAR, _TINY = 1e100, 1e-200
# Huge terms that cancel leave boxes as far as this from a pole, relative to its place.
_BESIDE = 1e-3
# Least squares are dense, so a larger model gets no closer look.
_MOST_VARIABLES = 64
# A continuum is followed for this share of the scale, from so many points. Rounding blurs a multiple root less.
_STRIDE, _STARTS = 0.02, 16
# Data of four digits or more miss by less than this share of the scale. So many points are tried.
_NEAR_MISS, _TRIES = 1e-4, 128


class Reason(IntEnum):
    """Of boxes that are merged, the last reason stands for all."""

    MULTIPLE = 0
    SPARE_EQUATIONS = 1
    EDGE = 2
    POLE = 3
    INFINITY = 4
    CONTINUUM = 5
    STOPPED = 6

    @property
    def text(self) -> str:
        return self.name.lower().replace("_", " ")


class NearMiss(NamedTuple):
    point: np.ndarray
    residual: float  # the largest of the equations' there

    @property
    def tolerance(self) -> float:
        """Round, and large enough for the spare equations to take up the others' share."""
        return 10.0 ** math.ceil(math.log10(self.residual) + 1)


@np.errstate(all="ignore")
def reasons_for(model: Model, boxes: np.ndarray) -> np.ndarray:
    """For each box that the search gave up, from what the equations do on it and just around it."""
    values = differences(model)
    if not len(boxes) or not values:
        return np.full(len(boxes), Reason.CONTINUUM)
    nodes = graph.walk(values)
    divisors = [node.arguments[1] for node in nodes if node.operation == "divide"]
    steps = [node for node in nodes if node.operation in ("floor", "ceil", "sign") or node.logical]
    steps += [graph.apply("floor", graph.apply("divide", *node.arguments)) for node in nodes if node.operation == "mod"]
    margins = (magnitudes(boxes).clip(max=_FAR)[..., None] + 1e-285) * [-1, 1]
    found = np.full(len(boxes), Reason.SPARE_EQUATIONS if len(values) > len(model.names) else Reason.MULTIPLE)
    outputs = [*values, *divisors, *steps]
    for part in np.array_split(np.arange(len(boxes)), 1 + len(boxes) * len(outputs) // 2**20):
        results = enclosures(model, outputs, boxes[part] + 1e-15 * margins[part])
        value, divisor, step = np.split(results, np.cumsum([len(values), len(divisors)]), axis=1)
        found[part[np.isinf(enclosures(model, values, boxes[part] + _BESIDE * margins[part])).any(axis=(1, 2))]] = (
            Reason.POLE
        )
        found[part[value[..., 2].any(axis=1) | (step[..., 0] < step[..., 1]).any(axis=1)]] = Reason.EDGE
        divides_by_zero = ((divisor[..., 0] <= 0) & (divisor[..., 1] >= 0)).any(axis=1) & value[..., 2].any(axis=1)
        found[part[divides_by_zero | np.isinf(value).any(axis=(1, 2))]] = Reason.POLE
    found[(np.abs(boxes).min(axis=2) > _FAR).any(axis=1)] = Reason.INFINITY
    return found


def overflowing_sides(model: Model, boxes: np.ndarray) -> np.ndarray:
    """For each box, a variable so near 0 that an equation overflows even with the others held still, or else -1."""
    is_tiny, sides = magnitudes(boxes) < _TINY, np.full(len(boxes), -1)
    if len(some := np.flatnonzero(is_tiny.any(axis=1))) and model.equation_count:
        held = np.where(is_tiny[some, :, None], boxes[some], as_boxes(middles(boxes[some])))
        some = some[np.isinf(enclosures(model, differences(model), held)).any(axis=(1, 2))]
        sides[some] = is_tiny[some].argmax(axis=1)
    return sides


@np.errstate(all="ignore")
def is_wide(model: Model, boxes: np.ndarray) -> np.ndarray:
    return np.asarray((half_widths(boxes) > 0.1 * _STRIDE * scales(model, middles(boxes))).any(axis=1))


@np.errstate(all="ignore")
def meets_continuum(model: Model, boxes: np.ndarray) -> bool:
    """Whether a solution in some of the boxes goes on: another lies a stride away, and a third just beyond that."""
    if len(model.names) > _MOST_VARIABLES or not model.equation_count:
        return bool(is_wide(model, np.stack([boxes[..., 0].min(axis=0), boxes[..., 1].max(axis=0)], axis=-1)[None]))
    fit = LeastSquares(model)
    first = fit.descend(middles(boxes[np.arange(_STARTS) * len(boxes) // _STARTS]))
    strides = _STRIDE * scales(model, first)
    second = fit.descend(first + strides * np.random.default_rng(0).normal(size=first.shape))
    third = fit.descend(second + 0.01 * (second - first))
    far, further = (np.abs(step / strides).max(axis=1) for step in (second - first, third - second))
    goes_on = (far > 0.2) & (np.abs(further / far - 0.01) < 0.005)
    return bool((goes_on & (fit.misses(second) < 1e-10) & (fit.misses(third) < 1e-10)).any())


def near_miss(model: Model) -> NearMiss | None:
    """A point that all but solves a model with spare equations, and meets its other conditions."""
    if not len(model.names) < model.equation_count or len(model.names) * model.equation_count > _MOST_VARIABLES**2:
        return None
    fit = LeastSquares(model)
    points = fit.descend(scattered(model, _TRIES)[..., 0])
    residuals = np.abs(fit.linearized(points)[0]).max(axis=1)
    is_near = (fit.misses(points) < _NEAR_MISS) & (residuals > 0)
    if conditions := [one for one in model.conjuncts if one.operation != "equal"]:
        is_near &= enclosures(model, [graph.all_of(conditions)], as_boxes(points))[:, 0, 0] > 0
    best = np.where(is_near, residuals, np.inf).argmin()
    return NearMiss(points[best], float(residuals[best])) if is_near[best] else None
