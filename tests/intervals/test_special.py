"""The special functions against mpmath: at poles, zeros, extrema, the seams between methods, and the ends of floats."""

import math
import sys
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
import scipy.special
from support.oracles import exact

import pa_gpu as pa
from pa_gpu._backends import get_backend
from pa_gpu._control import Control
from pa_gpu._expression import graph
from pa_gpu._expression.derivative import gradient
from pa_gpu._expression.operations import MOST_ORDER, OPERATIONS
from pa_gpu._expression.tape import compile_nodes

BIG = sys.float_info.max
GAMMA = [1, 2, 10, 171.6, 172, -1, -2, -3, -20, -170.5, -190.5, 0.5 - 2**52, -(2**52), 1.4616321449683622]
GAMMA += [-0.5040830082644554, -1.5734984731623904, -2.4570247382208006, -2.7476826467274127, -3.14358088834998]
ANGLES = [math.pi * k / 2 for k in (-2, -1, 1, 2, 3, 1000)]
LANDMARKS = {
    "expm1": [-40, 709.7],
    "log1p": [-1],
    "erfc": [-6, 26, 27.2],
    "expit": [-700, 40],
    "cot": ANGLES,
    "sec": ANGLES,
    "csc": ANGLES,
    "sinc": [1, -2, 1.25, 1.4302966531242027, 1e-100, 1e6],
    "spherical": [1, 1.25, 1.4302966531242027],
    "hurwitz": [-1, -2.3, 47.5, 48],
    "xlogx": [1, 1 / math.e, -1 / math.e],
    "lambertw": [-1 / math.e, -0.3678794, -0.25, math.e],
    **dict.fromkeys(("gamma", "lgamma", "digamma", "trigamma"), GAMMA),
    **dict.fromkeys(("besselj", "bessely"), (1, 4)),
    **dict.fromkeys(("besseli", "besselk"), (2, 700, 1500)),
}
ORDERS = {name: (0, 1, -3, 40) for name in LANDMARKS if name.startswith("bessel")} | {
    "spherical": (1, 2),
    "hurwitz": (3, 4),
}
FUNCTIONS = [(name, order) for name in LANDMARKS for order in [(n,) for n in ORDERS.get(name, ())] or [()]]
each_function = pytest.mark.parametrize(("name", "order"), FUNCTIONS, ids=str)


def node_of(name, order):
    return graph.apply(name, *map(graph.rational, order), graph.variable("x"))


def evaluate(backend, node, boxes):
    formula, boxes = compile_nodes([node], "x"), np.array(boxes, float)[:, None]
    return get_backend(backend).evaluate(formula.tape, formula.constants, boxes, Control())[:, 0]


def enclose(backend, name, order, boxes):
    """On cuda one tape has every function, so that it compiles once. The others get an argument that is quick."""
    if backend != "cuda":
        return evaluate(backend, node_of(name, order), boxes)
    nodes = [graph.make(one, (graph.variable("n"),) * (one in ORDERS) + (graph.variable(one),)) for one in LANDMARKS]
    formula, column = compile_nodes(nodes, [*LANDMARKS, "n"]), list(LANDMARKS).index(name)
    wide = np.zeros((len(boxes), len(nodes) + 1, 2))
    wide[:, column], wide[:, -1] = boxes, sum(order)
    return get_backend(backend).evaluate(formula.tape, formula.constants, wide, Control())[:, column]


@cache
def points(name, order):
    marks = [0, *LANDMARKS[name]]
    if name in ("besselj", "bessely"):
        n = abs(order[0])
        marks += [n, *(zeros[0] for zeros in scipy.special.jnyn_zeros(n, 1))]
    beside = [math.nextafter(mark, end) for mark in marks for end in (-math.inf, math.inf)]
    scattered = np.random.default_rng(sum(name.encode())).normal(0, [1] * 4 + [5] * 8 + [30] * 4).tolist()
    return sorted({*map(float, marks), *beside, *scattered, -BIG, -1e-20, 1e-200, 1e-9, 1e5 + 0.3, 1e22, BIG})


@each_function
def test_an_enclosure_holds_every_value_between_its_ends(name, order, backend):
    places = points(name, order)
    values = [exact(name, *order, x) for x in places]
    ends = [-math.inf, *places, math.inf]
    spans = [(i, min(i + reach, len(ends) - 1)) for i in range(len(ends) - 1) for reach in (0, 1, 2, 3, 7, 99)][1:]
    results = enclose(backend, name, order, [(ends[i], ends[j]) for i, j in spans])
    for (i, j), (low, high, partial) in zip(spans, results.tolist()):
        assert not low > high and low != math.inf and high != -math.inf
        for value in values[max(i - 1, 0) : j]:
            assert partial if value is None else low <= value <= high, (ends[i], ends[j], value, low, high)


@each_function
def test_a_point_is_enclosed_tightly_and_without_a_flag(name, order, backend):
    # The slope of lambertw is infinite at -1/e, which magnifies rounding there.
    places = [x for x in points(name, order) if 1e-250 < abs(x) < 1e6 and abs(x + 1 / math.e) > 1e-9]
    for x, (low, high, partial) in zip(places, enclose(backend, name, order, [(x, x) for x in places]).tolist()):
        value = exact(name, *order, x)
        if value is None:
            assert partial
        elif abs(value) < 1e300:
            crosses_zero = name in ("lgamma", "digamma", "spherical", "hurwitz", "besselj", "bessely")
            assert not partial and high - low < 2e-11 * abs(value) + (1e-12 if crosses_zero else 1e-300), x


@each_function
@pytest.mark.slow("numpy", one_in=3)
def test_an_enclosure_shrinks_with_its_interval(name, order, host):
    starts = np.array([0.3, 0.9, 1.46, 2.4, 3.83, 7.1, 40.5, 43.2])
    for width in (1e-2, 1e-5):
        low, high, _ = evaluate(host, node_of(name, order), np.stack([starts, starts + width], 1)).T
        at_ends = evaluate(host, node_of(name, order), np.stack([starts, starts + width]).reshape(-1, 1).repeat(2, 1))
        change = abs(at_ends[:8, 0] - at_ends[8:, 0])
        assert (high - low <= change + 3 * width * abs(high) + 0.2 * width).all()


@pytest.mark.parametrize(("name", "order"), [case for case in FUNCTIONS if OPERATIONS[case[0]].derivatives], ids=str)
@pytest.mark.slow("numpy", one_in=3)
def test_a_derivative_holds_the_slope_of_each_chord(name, order, host):
    places = [x for x in points(name, order) if abs(x) < 100]
    chords = [(a, b) for a, b in pairwise(places) if b - a > 1e-20]
    node = node_of(name, order)
    values, slopes = evaluate(host, node, chords), evaluate(host, gradient(node)["x"], chords)
    usable = (values[:, 2] == 0) & (slopes[:, 2] == 0)
    assert usable.sum() > 5
    for (a, b), (low, high, _) in zip(np.array(chords)[usable].tolist(), slopes[usable].tolist()):
        rise = exact("subtract", exact(name, *order, b), exact(name, *order, a))
        slack = 1e-25 * abs(exact(name, *order, a)) / (b - a)
        assert low - slack <= rise / exact("subtract", b, a) <= high + slack, (a, b)


@pytest.mark.parametrize("name", ["besselj", "bessely", "besseli", "besselk"])
def test_the_highest_order_keeps_nine_digits(name, host):
    places = [700.0, 999.5, 1000.5] + [1500.0] * (name in ("besselj", "bessely"))
    for x, (low, high, _) in zip(places, evaluate(host, node_of(name, (MOST_ORDER,)), [(x, x) for x in places])):
        value = exact(name, MOST_ORDER, x)
        assert low <= value <= high and high - low < 1e-9 * abs(value)


def test_sinc_is_smooth_through_zero(host):
    slope = gradient(node_of("sinc", ()))["x"]
    box = [(-1e-9, 1e-9)]
    assert evaluate(host, slope, box)[0] == pytest.approx([-(math.pi**2) / 3e9, math.pi**2 / 3e9, 0])
    assert evaluate(host, gradient(slope)["x"], box)[0] == pytest.approx([-(math.pi**2) / 3] * 2 + [0])


@pytest.mark.parametrize(("name", "pole"), [("gamma", 0), ("gamma", -3), ("cot", 0), ("csc", 0), ("sec", math.pi / 2)])
def test_the_sides_of_a_pole_stay_apart(name, pole, host):
    assert not pa.solve([f"{name}(x) == 0"], {"x": (pole - 0.4, pole + 0.5, 1)}, ["x"], backend=host).to_numpy().any()
