"""Lines and circles that pass through a pixel's corner or just miss it, against exact arithmetic."""

import itertools
import random
from fractions import Fraction

import numpy as np

import pa_gpu as pa

NUDGES = [0, 0, *(sign * Fraction(1, 10**power) for sign in (1, -1) for power in (6, 12, 15, 17, 30))]


def plane(generator):
    """Two ranges, and their edges as fractions."""
    choices = [(-2, 2, 8), (-1.2, 1.3, 11), (0, 1, 10), (1e6, 1e6 + 1, 7), pa.Range(1e-3, 10, 9, log=True)]
    ranges = dict(zip("xy", generator.choices(choices, k=2)))
    everything = pa.solve([], ranges, ["x", "y"], sharpen=False)
    return ranges, [[*map(Fraction, everything.edges(name))] for name in "xy"]


def crosses_zero(terms, edges):
    """For each pixel, whether the sum of the two terms is 0 in it.

    A term gives its values on a run: at the low edge, at the high one, and at any turning point between them.
    The high edge belongs to the next pixel, except in the last.
    """
    spans = []
    for term, side in zip(terms, edges):
        spans.append([])
        for low, high in itertools.pairwise(side):
            first, last, *turns = term(low, high)
            taken = [first, *turns, *[last] * (high == side[-1])]
            spans[-1].append((min(*taken, last), max(*taken, last), taken))
    truth = np.zeros([len(side) for side in spans], bool)
    for (i, a), (j, b) in itertools.product(*map(enumerate, spans)):
        low, high = a[0] + b[0], a[1] + b[1]
        at_an_end = any(a[end] + b[end] == 0 and a[end] in a[2] and b[end] in b[2] for end in (0, 1))
        truth[i, j] = low < 0 < high or at_an_end
    return truth


def assert_between(solution, truth):
    assert not (truth & ~solution.to_numpy()).any()
    assert not (solution.proven.to_numpy() & ~truth).any()


def check_a_line_beside_a_corner(seed):
    generator = random.Random(seed)
    ranges, edges = plane(generator)
    x, y = map(generator.choice, edges)
    a, b = generator.choice([(1, 1), (1, -1), (1, 0), (0, 1), (3, -7), (-1, 1000)])
    c = a * x + b * y + generator.choice(NUDGES)
    truth = crosses_zero([lambda *run: [a * at - c for at in run], lambda *run: [b * at for at in run]], edges)
    assert_between(pa.solve(f"({a})*x + ({b})*y == {c}", ranges, ["x", "y"]), truth)
    through_t = [f"t == ({a})*x", f"t + ({b})*y == {c}"]
    assert_between(pa.solve(through_t, ranges | {"t": (-1e7, 1e7)}, ["x", "y"]), truth)


def check_a_circle_beside_a_corner_or_along_an_edge(seed):
    generator = random.Random(seed)
    ranges, edges = plane(generator)
    x, y = (generator.choice(side) + generator.choice([0, Fraction(1, 30)]) for side in edges)
    square = (generator.choice(edges[0]) - x) ** 2 + seed % 2 * (generator.choice(edges[1]) - y) ** 2
    square += generator.choice(NUDGES)

    def term(center, less):
        return lambda low, high: [(at - center) ** 2 - less for at in (low, high, *[center] * (low < center < high))]

    solution = pa.solve(f"(x - ({x}))**2 + (y - ({y}))**2 == {square}", ranges, ["x", "y"])
    assert_between(solution, crosses_zero([term(x, square), term(y, 0)], edges))
