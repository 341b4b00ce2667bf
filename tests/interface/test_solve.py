"""The guarantee, on every backend."""

import itertools
import math
import pickle

import numpy as np
import pytest
import systems
from support import oracles

import pa_gpu as pa


@pytest.mark.parametrize(
    ("system", "points", "most"),
    [
        (systems.circle(), oracles.circle_points, 240),
        (systems.butterfly(), oracles.butterfly_points, 1900),
        (systems.regularity(40), oracles.regularity_points, 1400),
    ],
)
@pytest.mark.slow("cuda", one_in=3)
def test_the_papers_systems_lose_nothing(system, points, most, backend):
    solution = pa.solve(*system, backend=backend, sharpen=False)
    assert (solution.backend, solution.guaranteed, solution.complete) == (backend, True, True)
    assert solution.contains(points()).all()
    assert solution.count <= most
    assert np.array_equal(solution.cells(), np.argwhere(pa.solve(*system, backend="numpy", sharpen=False)))


def test_the_appendix_circle(backend):
    x = -1.2 + (np.arange(50) + 0.5) * 2.4 / 50
    expected = (abs(x - x[:, None] ** 2) < 0.05).astype(int) @ (abs(x[:, None] + x**2 - 1) < 0.05) > 0
    solution = pa.solve(*systems.circle(), method="center", tolerance=0.05, backend=backend)
    assert np.array_equal(solution, expected)
    assert not solution.guaranteed


@pytest.mark.parametrize(
    ("relation", "bounds", "on", "off"),
    [
        ("tan(x) == 0", (0, math.pi), [0], [math.pi / 2]),
        ("tan(x) + x == 0", (0, 10), [0, 2.028757838110434], [math.pi / 2, 1.5 * math.pi]),
        ("1/(x - 0.3) == 0.5", (-3, 3), [2.3], [0.3]),
        ("floor(x) == 0.5", (-3, 3), [], [0, 1]),
        ("sign(x) == 0", (-1, 1.1), [0], [0.5]),
        ("mod(x, 1) == 0.5", (-2, 2), [-1.5, 0.5], [-1, 0, 1]),
        ("atan2(x, -1) == 0", (-1, 1), [], [0]),
        ("not (sqrt(x) > 1)", (-2, 2), [0, 1], [-1, 1.5]),
        ("sqrt(x) > 1 or x < -1", (-2, 2), [-1.5, 1.5], [-0.5, 0.5]),
        ("log(x) < 100", (-2, 2), [1], [-1]),
        ("x**x == -1/27", (-4, 1), [-3], [0.5]),
        ("x == 0.5**1075 and x > 0", (0, 1), [0], [0.5]),
        ("exp(x) >= exp(800)", (0, 1000), [800, 1000], [100]),
        ("x**2 - x", (-1.7e308, 1.7e308), [0, 1], [-1e308]),
        ("x == 1", (0, 1), [1], [0.9]),
        ("x != x + 0*x", (0, 1), [], []),
    ],
)
@pytest.mark.parametrize("sharpen", [False, "auto"])
@pytest.mark.slow("cuda", one_in=5)
def test_poles_jumps_and_domains(relation, bounds, on, off, sharpen, backend):
    solution = pa.solve(relation, {"x": (*bounds, 1000)}, "x", backend=backend, sharpen=sharpen)
    assert solution.contains(on).all()
    assert not solution.contains(off).any()


def random_expression(generator, depth):
    if not depth:
        return generator.choice(["x", "y", "x", "y", "0.7", "2", "(-1.5)"])
    a, b, c = (random_expression(generator, depth - 1) for _ in range(3))
    unary = "abs sqrt cbrt exp log sin cos tan asin acos atan sinh tanh acosh atanh floor ceil sign".split()
    forms = [f"({a} {sign} {b})" for sign in "+-*/" * 2] + [f"{a}**{power}" for power in ("2", "3", "(-1)", "1.5")]
    forms += [f"{name}({a})" for name in generator.choice(unary, 8)] + [f"where({a} < {b}, {c}, {a})"]
    forms += [f"{name}({a}, {b})" for name in ("atan2", "hypot", "minimum", "mod")]
    return f"({generator.choice(forms)})"


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.slow("numpy", one_in=5)
def test_random_relations_keep_a_known_solution(seed, host):
    """The relation is made to hold at a random point. The mean-value form is tried on it as well."""
    generator = np.random.default_rng(seed)
    while True:
        text, point = random_expression(generator, 3), generator.uniform(-2, 2, 2)
        with np.errstate(all="raise"):
            try:
                value = eval(text.replace("(-1.5)", "float64(-1.5)"), {**vars(np), "x": point[0], "y": point[1]})
            except ArithmeticError:
                continue
        if abs(value) < 1e3:
            break
    relation = f"abs({text} - {float(value)!r}) <= 1e-7"
    box = {"x": (-2, 2, int(generator.integers(2, 300))), "y": (-2, 2, int(generator.integers(2, 300)))}
    dense, refined = (pa.solve(relation, box, ["x", "y"], backend=host, strategy=name) for name in ("dense", "refine"))
    assert dense.contains(point)[0], text
    assert np.array_equal(dense.cells(), refined.cells())
    assert pa.solve(relation, {"x": box["x"]}, "x", backend=host, constants={"y": point[1]}).contains(point[:1])[0]


def test_the_mean_value_form_tightens_a_triple_root(backend):
    solution = pa.solve("sin(x) - x == 0", {"x": (-10, 11, 1024)}, "x", backend=backend, sharpen=False)
    assert solution.contains([0])[0]
    assert solution.count <= 5


def test_a_loose_curve_is_tightened():
    system = pa.System("x*x*x - 3*x*x*y + 3*x*y*y - y*y*y == 0.01", dict.fromkeys("xy", (1, 3, 256)), ["x", "y"])
    assert "mean-value" in str(system.plan())
    assert system.solve(sharpen=False).count < 5 * 256


@pytest.mark.parametrize("relation", ["(x^2 + y^2)^2 == 2*(x^2 - y^2)", "y^2 == x^3 - x + 0.3", "sin(x*y) == x + y"])
@pytest.mark.parametrize("resolution", [256, 2048])
def test_the_grid_of_one_curve_is_nearly_sharp(relation, resolution):
    """Plain intervals give these 1.3 to 1.8 times the true pixels."""
    system = pa.System(relation, dict.fromkeys("xy", (-2.1, 2, resolution)), ["x", "y"])
    assert system.solve(sharpen=False).count < 1.05 * system.solve().count


@pytest.mark.parametrize(
    ("step", "is_tightened"),
    [("x + 0.01*x^2", True), ("x - 0.3*sin(3*x) + 0.01*x^3", True), ("x + 0.01*x^2 + 0.02*x^3 + 0.01*x^4", False)],
)
def test_a_fine_chain_is_tightened_if_that_is_cheap_or_its_slack_adds_up(step, is_tightened):
    relations = [f"x{i + 1} == {step.replace('x', f'x{i}')}" for i in range(20)]
    system = pa.System(relations, {f"x{i}": (0, 1, 1024) for i in range(21)}, ["x0", "x20"])
    assert ("mean-value" in str(system.plan())) == is_tightened


@pytest.mark.parametrize("factor", [2, 3, 8])
@pytest.mark.parametrize("strategy", ["dense", "refine"])
@pytest.mark.slow("numpy", one_in=5)
def test_oversampling_is_a_finer_solve_pooled(factor, strategy, host):
    solution = pa.solve(*systems.butterfly(67), oversample=factor, strategy=strategy, backend=host)
    fine = pa.solve(*systems.butterfly(67 * factor), backend=host, sharpen=False).to_numpy()
    assert np.array_equal(solution, fine.reshape(67, factor, 67, factor).any(axis=(1, 3)))


@pytest.mark.parametrize(
    ("relations", "expose", "expected"),
    [
        (["x == 0.6"], ["y", "x"], [[y, 2] for y in range(3)]),
        (["x == 0.6", "y == 0.1"], [], [[]]),
        (["x == 0.6", "y == 7"], ["x"], []),
        (["x == 0.6", "1 > 2"], ["x"], []),
        (["x == 0.6", "1 < 2"], ["x"], [[2]]),
        (["x > 0.3", "x < 0.7", "x > y + 0.55"], ["x"], [[2]]),
        ([], ["y"], [[0], [1], [2]]),
        ([], [], [[]]),
        (["z == 0.5", "x == y + z"], ["z"], [[0]]),
    ],
)
@pytest.mark.slow("cuda", one_in=4)
def test_any_wiring(relations, expose, expected, backend):
    variables = {"x": (0, 1, 4), "y": (0, 1, 3), "z": (0, 1, 1)}
    for strategy in ("dense", "refine")[: 1 if backend == "cuda" else 2]:
        solution = pa.solve(relations, variables, expose, backend=backend, strategy=strategy)
        assert solution.cells().tolist() == expected
        assert solution.to_numpy().sum() == solution.count == len(expected)


@pytest.mark.slow("cuda")
def test_more_variables_than_letters(backend):
    names = [f"v{number}" for number in range(70)]
    relations = ["v0 > 0.6", *(f"{b} >= floor(4*{a})/4 + 0.01" for a, b in itertools.pairwise(names))]
    solution = pa.solve(relations, dict.fromkeys(names, (0.001, 1.001, 4)), ["v69"], backend=backend, sharpen=False)
    assert solution.cells().tolist() == [[2], [3]]


def test_edges_and_contains_agree():
    solution = pa.solve("sin(40*x) > 0.9", {"x": (-0.3, 0.77, 333)}, "x")
    edges, grid = solution.edges("x"), solution.to_numpy()
    assert np.array_equal(edges, np.linspace(-0.3, 0.77, 334))
    assert np.array_equal(solution.contains(edges), [*grid, grid[-1]])
    assert np.array_equal(solution.contains(np.nextafter(edges[1:], -1)), grid)
    assert not solution.contains([math.nan, math.inf, -1]).any()
    with pytest.raises(pa.InputError, match="shape"):
        solution.contains([[1, 2]])


@pytest.mark.parametrize("strategy", ["dense", "refine"])
def test_a_solution_cannot_be_changed_through_what_it_returns(strategy):
    solution = pa.solve(*systems.circle(), strategy=strategy)
    before = solution.cells().tolist()
    solution.cells()[:] = 0
    solution.to_numpy()[:] = True
    assert solution.cells().tolist() == before == pickle.loads(pickle.dumps(solution)).cells().tolist()


def test_the_plan_prints_its_steps():
    system = pa.System(*systems.butterfly(), constants=None)
    text = str(system.plan(backend="numpy", tree=(("R1", "R3"), "R2")))
    for words in ("(('R1', 'R3'), 'R2')", "2r^3", "peak memory", "plot R3(x, y)", "summed over x", "dense on numpy"):
        assert words in text


def test_xarray_has_labelled_centres():
    solution = pa.solve(*systems.circle())
    array = solution.to_xarray()
    assert array.dims == ("x", "y")
    assert np.array_equal(array.x, oracles.centers(solution, "x"))
    assert array.sel(x=0.6, y=0.8, method="nearest")
