"""Relations that are not text: solutions, arrays, functions and SymPy."""

import math

import numpy as np
import pytest
import sympy
import systems
from support import oracles

import pa_gpu as pa

BOX = dict.fromkeys("xy", (-2, 2, 60))
X, Y = sympy.symbols("x y")


@pytest.mark.parametrize("strategy", ["dense", "refine"])
def test_a_solution_stands_for_its_system(strategy, host):
    relations, variables, expose = systems.butterfly(100)
    inner = pa.solve(relations[1:], variables, ["w", "x"], sharpen=False)
    outer = pa.solve([relations[0], inner], variables, expose, strategy=strategy, backend=host)
    assert outer.guaranteed
    assert np.array_equal(outer, pa.solve(relations, variables, expose, sharpen=False))


def test_one_solution_used_many_times_under_new_names(backend):
    step = pa.solve("y == 1 - x**2", BOX, ["x", "y"])
    twice = pa.solve([step, step.rename(x="y", y="z")], {**BOX, "z": BOX["x"]}, ["x", "z"], backend=backend)
    assert np.array_equal(twice, step.to_numpy() @ step.to_numpy())
    assert np.array_equal(pa.solve([(step, ["x", "x"])], BOX, ["x"], backend=backend), step.to_numpy().diagonal())


@pytest.mark.parametrize(
    "options", [{}, {"oversample": 3}, {"oversample": 2, "strategy": "refine"}, {"semiring": "count"}]
)
def test_an_obstacle_map(options):
    free = np.random.default_rng(0).random((60, 60)) < 0.7
    masked = pa.solve(["x**2 + y**2 <= 2", (free, ["y", "x"])], BOX, ["x", "y"], **options)
    assert np.array_equal(masked, pa.solve("x**2 + y**2 <= 2", BOX, ["x", "y"], **options).to_numpy() * free.T)


def test_the_guarantee_is_not_gained_by_composing():
    sampled = pa.solve("x == y", BOX, ["x", "y"], method="center", tolerance=0.1)
    assert not pa.solve([sampled], BOX, ["x"]).guaranteed


@pytest.mark.parametrize("grid", [(-2, 2, 61), (-2, 3, 60)])
def test_grids_must_match(grid):
    with pytest.raises(pa.InputError, match="'y'"):
        pa.solve([pa.solve("x == y", BOX, ["x", "y"])], {**BOX, "y": grid}, ["x"])
    with pytest.raises(pa.InputError, match="'y'"):
        pa.solve([(np.ones((60, 7), bool), ["x", "y"])], BOX, ["x"])


@pytest.mark.parametrize(
    ("relation", "text"),
    [
        (lambda y, x: np.sin(x) + y**2 <= 1, "sin(x) + y**2 <= 1"),
        (lambda x, y: np.float64(2) * x - np.arctan2(y, 1) / np.pi, "2*x - atan2(y, 1)/pi"),
        (lambda x, y: ((x > 0.1) & ~(y > 0.1)) | (abs(x) % 1 == y), "x > 0.1 and not y > 0.1 or abs(x) % 1 == y"),
        (lambda x, y: np.where(x > 0, np.sqrt(x), 2**x) == y, "where(x > 0, sqrt(x), 2**x) == y"),
        (lambda x, /, y, k, shift=0.5: k * x + shift == np.clip(y, -1, 1), "k*x + 0.5 == min(max(y, -1), 1)"),
        (lambda x, y: np.sum(np.cos(np.array([1.0, 2.0]) * x)) - y, "cos(1*x) + cos(2*x) - y"),
        (lambda x, y: [x - y, x > 0.5], "x - y == 0 and x > 0.5"),
        (sympy.Eq(sympy.sin(X) + sympy.Rational(1, 3), Y), "sin(x) + 1/3 == y"),
        (sympy.sqrt(X) - sympy.Symbol("k") * Y / 0.7, "sqrt(x) - k*y/0.7"),
        ((X**2 < 1.1) & ~((Y > 0.1) | (sympy.Abs(X) < 0.3)), "x**2 < 1.1 and y <= 0.1 and abs(x) >= 0.3"),
        (
            sympy.Eq(sympy.Piecewise((sympy.pi * X, X > 0.1), (sympy.Max(X, -1.1), X < -0.5)), Y),
            "(x > 0.1 and pi*x == y) or (x < -0.5 and max(x, -1.1) == y)",
        ),
    ],
)
def test_functions_and_sympy_mean_what_their_text_does(relation, text):
    ours, theirs = (pa.solve([one], BOX, ["x", "y"], constants={"k": 0.37}) for one in (relation, text))
    assert ours.guaranteed
    assert ours.count > 10
    assert np.array_equal(ours, theirs)


def test_sympy_symbols_name_variables():
    solution = pa.solve([X**2 - 2], {X: (0, sympy.pi, 100)}, [X])
    assert solution.variables == ("x",)
    assert solution.contains([2**0.5])[0]


def catches_everything(x):
    try:
        return x - 1 if x > 0 else x + 1
    except TypeError:
        return x


@pytest.mark.parametrize(
    ("relation", "words"),
    [
        (lambda x, y: x if x > 0 else y, "np.where"),
        (lambda x: 0 < x < 1, "np.where"),
        (catches_everything, "np.where"),
        (lambda x: math.sin(x), "np.sin"),
        (lambda x: isinstance(x, float), "nothing that was computed"),
        (lambda x, yy: x + yy, "Did you mean 'y'"),
        (sympy.zeta(X), "zeta"),
        (sympy.Function("sin")(X), "no interval rule"),
        (X + sympy.Symbol("depth"), "depth"),
        (X == Y, "Eq"),
        (np.ones((60, 60), bool), "names"),
        ((np.full((60, 60), 0.5), ["x", "y"]), "boolean"),
    ],
)
def test_what_cannot_be_converted_says_why(relation, words):
    with pytest.raises(pa.InputError, match=words):
        pa.solve([relation], BOX, ["x"])


@pytest.mark.parametrize(
    "function",
    [
        lambda x, y: np.abs(np.ldexp(*np.frexp(x))) - y,
        lambda x, y: (x if x > 0 else -x) - y,
        lambda x, y: math.sqrt(x * x) - y,
    ],
)
def test_an_untraceable_function_is_sampled(function, backend):
    solution = pa.solve([function, "x < 1.01"], BOX, ["x", "y"], tolerance=0.1, backend=backend)
    x = oracles.centers(solution, "x")
    assert not solution.guaranteed
    assert np.array_equal(solution, (abs(abs(x[:, None]) - x) <= 0.1) & (x[:, None] < 1.04))
    residuals = pa.solve([function], BOX, ["x", "y"], method="center", semiring="min-max", backend=backend)
    np.testing.assert_allclose(residuals, abs(abs(x[:, None]) - x), atol=1e-14)


def test_a_function_that_can_be_traced_does_without_its_tolerance():
    relations = [lambda x, y: np.interp(x, [-2, 0, 2], [2, 0, 2]) - y]
    solution = pa.solve(relations, BOX, ["x", "y"], tolerance=0.1)
    assert solution.guaranteed
    assert np.array_equal(solution, pa.solve(relations, BOX, ["x", "y"]))


def test_a_sampled_function_is_false_where_undefined_and_other_faults_are_reported():
    assert pa.solve([lambda x: math.log(x)], BOX, ["x"], tolerance=0.05).cells().tolist() == [[44], [45]]
    with pytest.raises(pa.InputError, match="KeyError"):
        pa.solve([lambda x: {}[float(x)]], BOX, ["x"], tolerance=0.05)


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda x, y: (x > 0) * (y > 0), [True, False, False]),
        (lambda x, y: np.where(x > 0, y > 0, 0), [True, False, False]),
        (lambda x, y: (x > 0) + (y > 0), [True, True, False]),
        (lambda x, y: sum([x > 0, y > 0]) == 1, [False, True, False]),
        (lambda x, y: (x > 0) * (y - 0.6), [True, True, True]),
    ],
)
def test_conditions_joined_by_arithmetic(function, expected):
    solution = pa.solve(function, dict.fromkeys("xy", (-1, 1, 8)), ["x", "y"])
    assert solution.contains([[0.6, 0.6], [-0.6, 0.6], [-0.6, -0.6]]).tolist() == expected


def test_a_renamed_solutions_witness_keeps_the_systems_names():
    solution = pa.solve(*systems.circle())
    assert solution.rename(x="w").witness(solution.cells()[0]) == solution.witness(solution.cells()[0])


@pytest.mark.parametrize("pair", [tuple, list])
def test_a_solution_and_a_named_array_are_two_relations(pair):
    box = dict.fromkeys("xy", (-1, 1, 4))
    disc, half = pa.solve("x^2 + y^2 <= 1", box, ["x", "y"]), np.arange(4) < 2
    both = pa.solve([disc, pair([half, ["x"]])], box, ["x", "y"])
    assert both.count == 8 and (both.cells()[:, 0] < 2).all()
