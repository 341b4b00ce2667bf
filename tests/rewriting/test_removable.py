"""A 0/0 at one point is bounded there, and means what it meant."""

import math
from itertools import pairwise

import numpy as np
import pytest
from support.oracles import true_value

from pa_gpu._backends import get_backend
from pa_gpu._control import Control
from pa_gpu._expression import graph
from pa_gpu._expression.derivative import gradient
from pa_gpu._expression.tape import compile_nodes
from pa_gpu._language.parser import parse
from pa_gpu._rewriting.forms import mean_value
from pa_gpu._rewriting.singularities import bound_singularities
from pa_gpu._rewriting.singularities.removable import bound_removable_singularities

NAMES = {name: graph.variable(name) for name in "xy"}
NAMES |= {"tenth": graph.number(0.1), "minus_tenth": graph.number(-0.1), "rest": graph.number(40.1)}
Y = 0.75
# An expression, a place where it is undefined while y is Y, and its limit there.
LIMITS = [
    ("sin(x)/x", 0, 1),
    ("x/(exp(x) - 1)", 0, 1),
    ("(1 - cos(x))/x^2", 0, 0.5),
    ("(x^2 - 1)/(x - 1)", 1, 2),
    ("x*log(x)", 0, 0),
    ("0.1*(25 - x)/(exp((25 - x)/10) - 1)", 25, 1),
    ("tenth*(25 - x)/(exp((25 - x)/10) - 1)", 25, 1),
    ("(2.5 - 0.1*x)/(exp((25 - x)/10) - 1)", 25, 1),
    ("tenth*(x + rest)/(1 - exp(minus_tenth*(x + rest)))", -40.1, 1),
    ("(tenth*x + 4)/(1 - exp(minus_tenth*x - 4))", -40, 1),
    ("y*x*(3 - exp(-x/y))/(1 - exp(-x/y))", 0, 2 * Y * Y),
    ("sin(x)/x/2", 0, 0.5),
    ("sin(x)*x^-1", 0, 1),
    ("-(sin(pi*x)/(pi*x))^2", 0, -1),
    ("sin(x)^2/x/x", 0, 1),
    ("(x - sin(x))/x^3", 0, 1 / 6),
    ("(sin(x) - x + x^3/6)/x^5", 0, 1 / 120),
    ("x^3/expm1(x)", 0, 0),
    ("sqrt(x)*sin(x)/x", 0, 0),
    ("sin(sqrt(x))/sqrt(x)", 0, 1),
    ("(sqrt(x + 4) - 2)/x", 0, 0.25),
    ("log(x)/(x - 1)", 1, 1),
    ("log(1 + x)/x", 0, 1),
    ("(2^x - 1)/x", 0, math.log(2)),
    ("((1 + x)^360 - 1)/x", 0, 360),
    ("(1 - (1 + x)^(-y))/x", 0, Y),
    ("(x^y - 1)/(x - 1)", 1, Y),
    ("(x^2 - 3*x + 2)/(x^2 - 4*x + 3)", 1, 0.5),
    ("(x^3 - x)/(x^2 - 1)", -1, -1),
    ("(x^2 - y^2)/(x - y)", Y, 2 * Y),
    ("(exp(-x) - exp(-y))/(y - x)", Y, math.exp(-Y)),
    ("(x - y)/log(x/y)", Y, Y),
    ("(x - y)/(log(x) - log(y))", Y, Y),
    ("sin(x*y)/x", 0, Y),
    ("sin(x)*sin(y - 0.75)/(x*(y - 0.75))", 0, 1),
    ("sin(hypot(x, y - 0.75))/hypot(x, y - 0.75)", 0, 1),
    ("sin(x)/(x - pi)", math.pi, -1),
    ("sin(5*x)/sin(x)", 3 * math.pi, 5),
    ("sin(2*x)^2/sin(x/2)^2", 2 * math.pi, 16),
    ("x/(exp(x) - cos(x))", 0, 1),
    ("2*besselj(1, x)/x", 0, 1),
    ("x^2/abs(x)", 0, 0),
    ("-x*log2(x) - (1 - x)*log2(1 - x)", 1, 0),
    ("x^2*log(abs(x)/y)", 0, 0),
    ("x*log(1/x)", 0, 0),
    ("exp(sin(x)/x)*x/tan(x)", 0, math.e),
]
# These have no limit, or none that can be proven, and must lose nothing.
OTHERS = [
    ("sin(x)/x^2", 0),
    ("x/(1 - cos(x))", 0),
    ("sin(x)/abs(x)", 0),
    ("(x - 1e-12)/sin(x)", 0),
    ("x/(x/sin(x))", 0),
    ("x/(1/x)", 0),
    ("(abs(x) + x)/x", 0),
    ("(floor(x) + x)/x", 0),
    ("(1/(1 - 100*x) - 1)/x", 0),
    ("log(1 - 400*x^2*(1 - x^2))/x", 0),
    ("tan(40*x)/x", 0),
    ("sin(x)*log(x)/x", 0),
    ("x*log(x)^2", 0),
    ("x/sqrt(x)", 0),
    ("(x - 0.1)/(x - tenth)", 0.1),
    ("where(x == 0, 7, sin(x)/x)", 0),
]


def rewritten(text):
    node = parse(text, NAMES, "it")
    return node, bound_singularities([node], {})[0]


def evaluate(backend, nodes, spans):
    formula, boxes = compile_nodes(nodes, "xy"), np.array([[span, (Y, Y)] for span in spans], float)
    return get_backend(backend).evaluate(formula.tape, formula.constants, boxes, Control())


@pytest.mark.parametrize(("text", "place", "limit"), LIMITS)
def test_a_box_on_the_point_is_bounded_near_the_limit_and_flagged(text, place, limit, host):
    formula = compile_nodes([rewritten(text)[1]], "xy")
    boxes = np.array([[(place - 1e-8, place + 1e-8), (Y - 1e-8, Y + 1e-8)]])
    ((low, high, partial),) = get_backend(host).evaluate(formula.tape, formula.constants, boxes, Control())[0]
    assert partial and [low, high] == pytest.approx([limit, limit], rel=1e-4, abs=2e-4)


@pytest.mark.parametrize(("text", "place"), [case[:2] for case in LIMITS] + OTHERS)
@pytest.mark.slow("numpy", one_in=3)
def test_no_value_is_lost_and_the_domain_is_kept(text, place, host):
    old, new = rewritten(text)
    places = sorted(place + sign * step for step in (0, 1e-13, 1e-5, 0.011, 0.04, 0.3, 1.1, 4) for sign in (-1, 1))
    values = [true_value(old, {"x": x, "y": Y}) for x in places]
    spans = [(i, j) for i in range(len(places)) for j in range(i, len(places))]
    results = evaluate(host, [new, mean_value(new), old], [(places[i], places[j]) for i, j in spans])
    for (i, j), (*ours, before) in zip(spans, results.tolist()):
        for low, high, partial in ours:
            assert all(partial if value is None else low <= value <= high for value in values[i : j + 1]), (i, j)
            assert i < j or math.isnan(low) >= math.isnan(before[0])


@pytest.mark.parametrize(("text", "place"), [case[:2] for case in LIMITS[:7]])
def test_no_column_of_a_picture_is_lit(text, place, host):
    formula = compile_nodes([rewritten(f"y == {text}")[1]], "xy")
    xs, ys = place + np.linspace(-1, 1, 65), np.linspace(-3, 3, 65)
    pixels = np.array([[x, y] for x in pairwise(xs) for y in pairwise(ys)])
    lit = get_backend(host).evaluate(formula.tape, formula.constants, pixels, Control())[:, 0, 1].reshape(64, 64)
    assert lit[32].any() and lit[29:35].sum(axis=1).max() <= 3


def test_the_device_bounds_it_too(backend):
    texts = ("sin(x)/x", "x*log(x)", "(1 - cos(x))/x^2", "sin(x)/x^2")
    (results,) = evaluate(backend, [rewritten(text)[1] for text in texts], [(0, 1e-3)])
    expected = [[1, 1, 1], [1e-3 * math.log(1e-3), 0, 1], [0.5, 0.5, 1], [1000, math.inf, 1]]
    np.testing.assert_allclose(results, expected, rtol=1e-5, atol=1e-12)


def test_the_derivative_is_the_quotients_own():
    old, new = rewritten("sin(x)/x")
    assert new is not old
    np.testing.assert_allclose(*evaluate("numpy", [gradient(old)["x"], gradient(new)["x"]], [(1, 1.1)])[0])


@pytest.mark.parametrize("text", ["x*y + 1", "x/(1 + x)", "x^2/(y + x^2)", "sin(x)/y", "y*log(x)", "x*y/(x^2 + y^2)"])
def test_other_expressions_are_left_alone(text):
    node = parse(text, NAMES, "it")
    assert bound_removable_singularities([node], {}) == [node]


def test_a_second_pass_changes_nothing():
    for text, *_ in LIMITS + OTHERS:
        new = rewritten(f"y == {text}")[1]
        assert bound_removable_singularities([new], {}) == [new], text


def test_a_deep_graph_is_no_obstacle():
    inner = NAMES["x"]
    for _ in range(3000):
        inner = graph.apply("multiply", graph.apply("add", inner, NAMES["y"]), graph.ONE)
    (new,) = bound_removable_singularities([graph.apply("divide", graph.apply("sin", inner), inner)], {})
    ((low, high, _),) = evaluate("numpy", [new], [(-3000 * Y - 1e-3, -3000 * Y + 1e-3)])[0]
    assert 0.999 < low <= high <= 1.001
