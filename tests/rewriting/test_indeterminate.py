"""An expression that is 0/0, 0 * inf, inf - inf or 0^0 at a point is bounded there, and means what it meant."""

import math
import random
from itertools import combinations_with_replacement, product

import numpy as np
import pytest
from support.oracles import true_value

import pa_gpu as pa
from pa_gpu._backends import get_backend
from pa_gpu._control import Control
from pa_gpu._expression import graph
from pa_gpu._expression.tape import compile_nodes
from pa_gpu._language.parser import parse
from pa_gpu._planning.grouping import Conjunct
from pa_gpu._planning.wide import split_wide
from pa_gpu._problem.axis import Axis
from pa_gpu._rewriting.singularities import bound_singularities
from pa_gpu._rewriting.singularities.algebra import Algebra
from pa_gpu._rewriting.singularities.removable import bound_removable_singularities
from pa_gpu._rewriting.singularities.screening import singular_candidates

NAMES = {name: graph.variable(name) for name in "xy"}
RANGES = dict.fromkeys("xy", (-4, 4))
INF = math.inf
# An expression, a place, and its limit from above there while y is 0.75.
LIMITS = [
    ("1/x - cot(x)", 0, 0),
    ("1/tanh(x) - 1/x", 0, 0),
    ("y/tanh(y*x) - 1/x", 0, 0),
    ("1/x - 1/expm1(x)", 0, 0.5),
    ("1/sin(x)^2 - x^-2", 0, 1 / 3),
    ("abs(x) + 1/x + y - cot(x)", 0, 0.75),
    ("1/log(x) - 1/(x - 1)", 1, 0.5),
    ("1/(x - y) - 1/sin(x - y)", 0.75, 0),
    ("sec(x) - tan(x)", math.pi / 2, 0),
    ("(pi/2 - x)*tan(x)", math.pi / 2, 1),
    ("(sin(x)/x - 1)/x^2", 0, -1 / 6),
    ("sin(x)/x^2 - 1/x", 0, 0),
    ("x*(log(x) - 1)", 0, 0),
    ("sqrt(x)*log(x)", 0, 0),
    ("x^0.9*log2(x)^2", 0, 0),
    ("x*log(-log(x))", 0, 0),
    ("x*log(1 + 1/x)", 0, 0),
    ("log(2*x) - log(sin(x))", 0, math.log(2)),
    ("log(sin(x)/x)/x^2", 0, -1 / 6),
    ("sin(x*log(x))/sqrt(x)", 0, 0),
    ("(x - 1)*atanh(2 - x)", 1, 0),
    ("x/sqrt(x)", 0, 0),
    ("x/(x + sqrt(x))", 0, 0),
    ("tanh(x)/cbrt(abs(x))", 0, 0),
    ("sqrt(1 - cos(x))/x", 0, math.sqrt(0.5)),
    ("(exp(sqrt(x)) - 1)/sqrt(x)", 0, 1),
    ("acosh(x)/sqrt(x - 1)", 1, math.sqrt(2)),
    ("(x + abs(x))/x", 0, 2),
    ("min(x, 1)/x", 0, 1),
    ("(1 + 1/x)/(2 + 3/x)", 0, 1 / 3),
    ("x*gamma(x)", 0, 1),
    ("x^x", 0, 1),
    ("(1 + y*x)^(1/x)", 0, math.exp(0.75)),
    ("exp(-y/x)/x", 0, 0),
    ("exp(-1/x^2)/x^3", 0, 0),
    ("1/(x^5*(exp(y/x) - 1))", 0, 0),
    ("exp(1/x)/(x*(exp(1/x) - 1))^2", 0, 0),
    ("1/(x*sinh(1/x))^2", 0, 0),
    ("x*log(1 + exp(1/x))", 0, 1),
    ("where(y > 0, x*(log(x) - 1), 7)", 0, 0),
    ("1/x^12 - 1/x^6", 0, INF),
    ("-1/x - log(x)", 0, -INF),
]
# An expression, and bounds on it near the origin where both variables are positive.
CORNERS = [
    ("x/(x + y)", 0, 1),
    ("x*y/(x + y)", 0, 0),
    ("x/hypot(x, y)", 0, 1),
    ("x^2*y/(x^2 + y^2)", 0, 0),
    ("sin(x)/(2*x + y)", 0, 1),
    ("x*log(x/(x + y))", 0, 0),
]


def rewritten(text, ranges=RANGES):
    node = parse(text, NAMES, "it")
    return node, bound_singularities([node], ranges)[0]


def evaluate(backend, nodes, boxes, names="xy"):
    formula = compile_nodes(nodes, names)
    return get_backend(backend).evaluate(formula.tape, formula.constants, np.array(boxes, float), Control())


def assert_nothing_is_lost(text, xs, ys, backend):
    """Each value lies in the enclosure on each box that holds its point, and in no gap. The domain is as it was."""
    old, new = rewritten(text)
    values = {point: true_value(old, dict(zip("xy", point)), most_bits=3000) for point in product(xs, ys)}
    boxes = list(product(*(combinations_with_replacement(sorted(one), 2) for one in (xs, ys))))
    inside = [(box, at) for box in boxes for at in values if all(a <= b <= c for b, (a, c) in zip(at, box))]
    cases = [(box, float(values[at])) for box, at in inside if values[at] is not None and abs(values[at]) < 1e300]
    probes = [
        (*box, (value - 1e-15 * abs(value) - 1e-100, value + 1e-15 * abs(value) + 1e-100)) for box, value in cases
    ]
    if probes:
        meets = evaluate(backend, [graph.make("equal", (new, graph.variable("v")))], probes, "xyv")[:, 0, 1]
        assert meets.all(), (text, cases[meets.argmin()])
    flags = dict(zip(boxes, evaluate(backend, [new], boxes)[:, 0, 2]))
    assert all(flags[box] for box, at in inside if values[at] is None), text
    return new is not old


@pytest.mark.parametrize(("text", "place", "limit"), LIMITS)
def test_a_box_on_the_point_is_bounded_near_the_limit(text, place, limit, host):
    width = 1e-9 if place else 1e-12
    box = [(math.nextafter(place, 2) if place % 1 else place, place + width), (0.75, 0.75)]
    ((low, high, _),) = evaluate(host, [rewritten(text)[1]], [box])[0]
    assert np.clip([low, high], -1e6, 1e6) == pytest.approx([np.clip(limit, -1e6, 1e6)] * 2, abs=1e-3)


@pytest.mark.parametrize(("text", "low", "high"), CORNERS)
def test_a_point_in_two_variables_is_bounded(text, low, high, host):
    assert evaluate(host, [rewritten(text)[1]], [[(0, 1e-9), (0, 1e-9)]])[0, 0] == pytest.approx(
        [low, high, 1], abs=1e-6
    )


def around(place, steps=(1e-13, 2e-4, 0.011, 0.3, 1.1, 3.9)):
    return [place, *(place + sign * step for step in steps for sign in (-1, 1))]


@pytest.mark.parametrize(("text", "place"), [case[:2] for case in LIMITS])
@pytest.mark.slow("numpy", one_in=3)
def test_no_value_is_lost_and_the_domain_is_kept(text, place, host):
    assert assert_nothing_is_lost(text, around(place), [-1, 0, 0.75], host)


@pytest.mark.parametrize("text", [case[0] for case in CORNERS])
def test_no_value_is_lost_around_a_point_in_two_variables(text, host):
    assert assert_nothing_is_lost(text, around(0, (1e-9, 0.3)), around(0, (1e-9, 0.2)), host)


def random_expression(generator, depth):
    """Most of its parts are 0, 1 or unbounded at x = 0."""
    if not depth:
        return generator.choice(["x", "x", "(1/x)", "log(x)", "(x*y)", "(x + y)", "y", "2", "exp(-y/x)", "(1 + x)"])
    shapes = ["{} + {}", "{} - {}", "{}*{}", "{}*{}", "{}/{}", "{}/{}", "{}^{}", "max({}, {})", "hypot({}, {})"]
    shapes += ["{}^2", "{}^-3", "{}^0.3", "{}^-1.5", "exp({}) - 1", "1 - cos({})", "-{}"]
    shapes += [f"{generator.choice(FUNCTIONS)}({{}})" for _ in range(6)]
    parts = (random_expression(generator, generator.randrange(depth)) for _ in range(2))
    return f"({generator.choice(shapes).format(*parts)})"


FUNCTIONS = "sin cot tan sec sqrt cbrt abs log log1p exp sinh cosh tanh atan acos acosh atanh gamma floor sign".split()


def random_quotient(generator):
    return generator.choice("/*-").join(random_expression(generator, generator.randint(1, 3)) for _ in range(2))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow("numpy", one_in=3)
def test_random_expressions_lose_nothing(seed, host):
    generator = random.Random(seed)
    texts = [random_quotient(generator) for _ in range(15)]
    assert sum(assert_nothing_is_lost(text, around(0, (1e-3, 0.4, 2)), [-1, 0, 0.5], host) for text in texts)


def test_the_device_bounds_it_too(backend):
    texts = ("1/x - cot(x)", "sqrt(x)*log(x)", "sqrt(1 - cos(x))/x")
    (results,) = evaluate(backend, [rewritten(text)[1] for text in texts], [[(-1e-12, 1e-12), (1, 1)]])
    np.testing.assert_allclose(results, [[0, 0, 1], [0, 0, 1], [-(0.5**0.5), 0.5**0.5, 1]], atol=1e-4)


@pytest.mark.parametrize(
    ("relation", "function"),
    [
        ("y == 1/x - cot(x)", lambda x: 1 / x - 1 / np.tan(x)),
        ("y + 1/x == 1/tanh(x)", lambda x: 1 / np.tanh(x) - 1 / x),
        ("y == x*(log(x) - 1)", lambda x: x * (np.log(x) - 1)),
        ("y == sqrt(x)*log(x)", lambda x: np.sqrt(x) * np.log(x)),
        ("y == 0.1/(x^5*(exp(1/x) - 1))", lambda x: 0.1 / (x**5 * np.expm1(1 / x))),
    ],
)
@np.errstate(all="ignore")
def test_a_picture_has_its_true_pixels_and_no_column(relation, function):
    x = np.r_[np.linspace(-2, 2.1, 400_001), np.geomspace(1e-6, 0.1, 1000)]
    truth = np.histogram2d(x, function(x), 128, [(-2, 2.1), (-3, 3.1)])[0] > 0
    system = pa.System([relation], {"x": (-2, 2.1), "y": (-3, 3.1)}, ["x", "y"])
    sharp, plain = (system.solve(resolution=128, sharpen=sharpen).to_numpy() for sharpen in ("auto", False))
    assert not (truth & ~sharp).any() and not (sharp & ~plain).any()
    assert (sharp & ~truth).sum() <= 2 and plain[62].sum() < 70


def test_a_rate_of_zero_loses_nothing(host):
    def picture(relation):
        return pa.solve([relation], {"x": (0, 2.1), "y": (-3, 3.1)}, ["x", "y"], resolution=32, backend=host).to_numpy()

    assert (picture("y == exp(-0/x)/x") >= picture("y == 1/x")).all()


def test_a_share_of_a_sum_stays_below_one():
    solution = pa.solve(["s == a/(a + b)"], {"a": (0, 1), "b": (0, 1), "s": (-1.01, 3)}, ["a", "s"], resolution=64)
    shares = solution.points()[:, 1]
    assert shares.min() > -0.05 and shares.max() < 1.05 and solution.to_numpy()[0].sum() == 17


def test_no_root_is_left_in_doubt_at_the_point():
    roots = pa.roots(["1/tanh(x) - 1/x == 0.5"], {"x": (-5, 5)})
    assert [(root["x"], root.proven) for root in roots] == [(pytest.approx(1.796756), True)]


def test_a_wide_relation_hides_no_part_of_a_bound():
    """Taylor's bound needs every share from 0 to 1 of a distance, and a hidden variable has one value."""
    names = {name: graph.variable(name) for name in "xyabc"}
    node = parse("y == sin(x*a*b*c)/x", names, "it")
    (new,) = bound_removable_singularities([node], {})
    axes = dict.fromkeys(names, Axis(0.5, 1, 16))
    packs, _ = split_wide([[Conjunct("R", "R", new, compile_nodes([new]))]], ("x", "y"), axes, Control())
    assert len(packs) > 1 and all(len(pack.links) <= 3 for pack in packs)
    assert not any([0, 1] in pack.formula.constants.tolist() for pack in packs)


@pytest.mark.parametrize("text", ["1/x + y", "x/(1 + x)", "y/x", "1/x - 1/(x - 1)", "sin(x)/x", "x*log(x)", "log(x)/x"])
def test_other_expressions_get_no_such_bound(text):
    old, new = rewritten(text)
    assert [new] == bound_removable_singularities([old], {})


@pytest.mark.parametrize(
    "text",
    [
        "tan(x + y)/(x - 2)/(x + 3)/y^2",
        "cos(log(x^2 + y)) + 1/x",
        "1/x - 1/(x - 1)",
        "1/sqrt(x^2 + y^2) + 1/hypot(x - 1, y)",
    ],
)
def test_plain_poles_need_no_algebra(text):
    assert not singular_candidates(graph.walk([parse(text, NAMES, "it")]), RANGES)


def test_a_point_outside_the_ranges_costs_nothing():
    for text in ("1/x^12 - 1/x^6", "x*y/(x + y)", "x^x"):
        old, new = rewritten(text, dict.fromkeys("xy", (0.5, 3)))
        assert new is old


def test_long_and_deep_graphs_are_no_obstacle():
    term, inner = parse("1/x - cot(x)", NAMES, "it"), NAMES["y"]
    total = term
    for number in range(2000):
        inner = graph.apply("sin", graph.apply("add", inner, NAMES["x"]))
        total = graph.apply("add", total, graph.apply("divide", inner, graph.rational(number + 1)))
    (new,) = bound_singularities([total], RANGES)
    assert np.isfinite(evaluate("numpy", [new], [[(-1e-3, 1e-3), (1, 1)]])).all()


def ladder(steps):
    x, y = NAMES.values()
    u = x
    for _ in range(steps):
        u = graph.apply("add", graph.apply("divide", graph.apply("multiply", u, y), graph.apply("add", u, y)), x)
    return u


@pytest.mark.parametrize("node", [ladder(20), parse("+".join(f"tan({k}*x)" for k in range(1, 21)), NAMES, "it")])
def test_the_algebra_is_bounded_where_many_poles_meet(node, monkeypatch):
    calls, apply = [], Algebra.apply
    monkeypatch.setattr(Algebra, "apply", lambda *arguments: calls.append(0) or apply(*arguments))
    (new,) = bound_singularities([node], RANGES)
    assert len(calls) < 50_000 and len(graph.walk([new])) < 3000
    np.testing.assert_allclose(*evaluate("numpy", [node, new], [[(0.33, 0.33), (1, 1)]])[0], rtol=1e-9)


@pytest.mark.parametrize("step", ["y + y", "hypot(y, y)", "y*y", "1/(1/y^2 + 1/y^2)", "exp(y) - exp(-y)"])
def test_a_node_that_is_used_twice_at_each_step_is_no_obstacle(step):
    u = parse("x^2 + y^2", NAMES, "it")
    for _ in range(100):
        u = parse(step, {"y": u}, "it")
    (new,) = bound_singularities([graph.apply("divide", NAMES["x"], u)], RANGES)
    assert len(graph.walk([new])) < 5000
