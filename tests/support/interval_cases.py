"""Boxes, and points in them, on which to try each interval rule."""

import math
import sys
from functools import cache

import numpy as np

from pa_gpu._expression import graph
from pa_gpu._expression.operations import BESSEL_FUNCTIONS, OPERATIONS

BIG = sys.float_info.max
EDGES = [
    0.0,
    5e-324,
    1e-310,
    1e-200,
    1e-17,
    0.5,
    1 - 2**-53,
    1.0,
    1 + 2**-52,
    2.0,
    3.0,
    7.0,
    710.0,
    2.0**53,
    1e22,
    1e200,
    BIG,
]
EDGES += [math.pi / 2, math.nextafter(math.pi / 2, 2), math.pi, 1.5 * math.pi, 2 * math.pi, math.inf]
EDGES += [-edge for edge in EDGES]
# test_special.py has the functions that are summed from series, and test_removable.py has `bounded`.
ELSEWHERE = {*BESSEL_FUNCTIONS, "spherical", "hurwitz", "sinc", "gamma", "lgamma", "digamma", "bounded"}
NUMERIC = [name for name, row in OPERATIONS.items() if row.derivatives and name not in ELSEWHERE]
A, B = graph.variable("a"), graph.variable("b")


def random_boxes(generator, count):
    """Ends at the edges of domains, at random places, and a hair apart."""
    ends = generator.choice(EDGES, (count, 2, 2))
    ends = np.where(generator.random(ends.shape) < 0.45, generator.normal(0, 4, ends.shape), ends)
    close = (generator.random((count, 2)) < 0.4) & (abs(ends[..., 0]) < 1e300)
    ends[close, 1] = ends[close, 0] + generator.choice([0, 1e-12, 0.1, 1], close.sum())
    ends.sort(axis=-1)
    return ends[(ends[..., 0] < math.inf).all(axis=1) & (ends[..., 1] > -math.inf).all(axis=1)]


def points_in(generator, low, high):
    low, high = max(low, -BIG), min(high, BIG)
    special = [edge for edge in EDGES if low < edge < high]
    inner = min(max(generator.uniform(0, 1) * (high / 2 - low / 2) * 2 + low, low), high)
    return [low, high, inner, *generator.permutation(special)[:1].tolist()]


@cache
def cases(name, count=260):
    generator = np.random.default_rng(sum(name.encode()))
    boxes, arity = random_boxes(generator, count), OPERATIONS[name].arity
    if name == "whole_power":
        boxes[:, 1] = generator.choice([-9, -3, -2, -1, 1, 3, 4, 7, 8, 9, 40], len(boxes))[:, None]
    points = [
        [
            (a, b)[:arity]
            for a in points_in(generator, *box[0])
            for b in points_in(generator, *box[1])[: 4 if arity > 1 else 1]
        ]
        for box in boxes.tolist()
    ]
    return graph.make(name, (A, B)[:arity]), boxes, points
