"""Curves along a chain: their order, shooting, and the elimination that defers its substitutions."""

import random
from decimal import Decimal

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

import pa_gpu as pa
from pa_gpu._model.band import NO_BAND, find_chain
from pa_gpu._solving import effort, picture

# Each has a variable, the next one, and the parameter.
TERMS = [
    "{p}*exp({u})",
    "{p}*({u} - {u}^3)",
    "{p}*sin(3*{u})",
    "{u}*{w}",
    "{p}*{w}^2",
    "abs({u} - {p})",
    "floor(4*{u})",
    "1/({u} + 0.0123)",
    "sqrt({u}^2 + {p}^2)",
    "max({u}, {w})",
    "sin({u} + 0.0123)/({u} + 0.0123)",
]


@pytest.fixture(autouse=True)
def without_grids(monkeypatch):
    monkeypatch.setattr(picture._Painter, "_run_grids_within", lambda *_: None)


def diffusion(size, reaction, species="u"):
    u = ["0", *(f"{species}{at}" for at in range(size)), "0"]
    return [
        f"{u[at]} - 2*{u[at + 1]} + {u[at + 2]} + ({reaction.format(at=at)})/{(size + 1) ** 2} == 0"
        for at in range(size)
    ]


def bratu(size, rates):
    return diffusion(size, "p*exp(u{at})"), {"p": rates, **{f"u{at}": (0, 8) for at in range(size)}}


def bratu_from_the_middle(size, top):
    """The parameter and the values from the middle outward, of an odd chain whose middle value is `top`."""

    def values(rate):
        u = [top, top - rate * np.exp(top) / (size + 1) ** 2 / 2]
        while len(u) < size // 2 + 2:
            u.append(2 * u[-1] - u[-2] - rate * np.exp(u[-1]) / (size + 1) ** 2)
        return u

    rate = brentq(lambda rate: values(rate)[-1], 0, 4, xtol=1e-15)
    return rate, values(rate)


@pytest.mark.parametrize("seed", range(40))
def test_a_solution_that_is_planted_in_a_chain_is_kept(seed, monkeypatch):
    """The ranges go down to a few floats, and the solution is often at an end of one."""
    monkeypatch.setattr(effort, "AUTO_BUDGET", 0.003)
    generator = random.Random(seed)
    size, is_ring = generator.randint(13, 24), seed % 4 == 0
    point = {name: generator.uniform(-1.5, 1.5) for name in ["p", *(f"u{at}" for at in range(size))]}
    unit = generator.choice([1, 1, 1, 2.0**-300, 2.0**-40, 2.0**40, 2.0**300])
    terms, weight = generator.sample(TERMS, 2), generator.choice(["0.001", "0.1", "3"])
    middle, ahead = generator.choice([(-2, 1), (-2, 1), (1, 1), (0, 1), (-9, 0.01)])

    def side(at, names):
        before, u, w = (names[f"u{i % size}"] if is_ring or 0 <= i < size else "0.3" for i in (at - 1, at, at + 1))
        term = terms[at % 2].format(p=names["p"], u=u, w=w)
        return f"{before} + ({middle})*{u} + {ahead}*{w} + {weight}*({term} + {names['p']})"

    names = {name: f"({name}/{Decimal(unit):e})" for name in point}
    digits = {name: f"({Decimal(at):e})" for name, at in point.items()}
    relations = [f"{side(at, names)} == {side(at, digits)}" for at in range(size)]
    if seed % 3 == 0:
        generator.shuffle(relations)
    widest, variables = generator.choice([-13, -8, -3, -1, 0.5]), {}
    for name, at in point.items():
        reach = 10 ** (widest if generator.random() < 0.8 else generator.uniform(-14, 0.5))
        share = generator.choice([0, 1, generator.random(), generator.random()])
        variables[name] = (unit * (at - reach * share), unit * (at + reach * (1 - share)), 8)
    expose = generator.sample(list(point), 2)
    solution = pa.solve(relations, variables, expose)
    assert solution.contains([[unit * point[name] for name in expose]])[0]


@pytest.mark.parametrize("size", [11, 41])
@pytest.mark.parametrize("gap", [1e-3, 1e-6])
def test_a_chain_has_solutions_just_before_its_fold_and_none_just_past_it(size, gap):
    fold = -minimize_scalar(lambda top: -bratu_from_the_middle(size, top)[0], (1, 1.2, 1.4), tol=1e-10).fun
    assert pa.solve(*bratu(size, (fold - gap, fold + gap, 1)), ["p"]).proven.count == 1
    assert pa.solve(*bratu(size, (fold + gap, 4, 1)), ["p"]).count == 0


@pytest.mark.parametrize("gap", [1e-4, 1e-10])
def test_a_curve_that_just_misses_a_latent_range_is_not_proven(gap):
    rate, values = bratu_from_the_middle(31, 0.5)
    relations, variables = bratu(31, (0.2, rate, 1))
    variables["u15"] = (0, 1)
    for sign, count in ((-1, 1), (1, 0)):
        solution = pa.solve(relations, {**variables, "u20": (values[5] + sign * gap, 1)}, ["p"])
        assert solution.count == solution.proven.count == count


def test_a_long_diagram_is_the_true_one():
    size, count = 101, 32
    relations, variables = bratu(size, (0.2, 4))
    solution = pa.solve(relations, variables, ["p", "u50"], resolution=count, sharpen=True)
    truth = np.zeros((count, count), bool)
    for row in range(count):
        rates = [bratu_from_the_middle(size, top)[0] for top in np.linspace(max(row, 1e-6), row + 1, 9) * 8 / count]
        low, high = (int(np.floor((rate - 0.2) / 3.8 * count)) for rate in (min(rates), max(rates)))
        truth[max(low, 0) : max(high + 1, 0), row] = True
    assert np.array_equal(solution, truth) and np.array_equal(solution.proven, truth)


@pytest.mark.parametrize("size", [10, 40])
def test_the_pitchforks_of_a_chain_take_little_work(size, monkeypatch):
    monkeypatch.setattr(effort, "AUTO_BUDGET", 0.5)
    variables = {"p": (1, 120), **{f"u{at}": (-1.2, 1.13) for at in range(size)}}
    solution = pa.solve(diffusion(size, "p*(u{at} - u{at}^3)"), variables, ["p", f"u{size // 5}"], resolution=32)
    assert solution.count == solution.proven.count
    assert np.asarray(solution)[-1].sum() >= 5


def test_two_species_that_are_written_apart_agree_with_one(monkeypatch):
    """Each drives the other. Their difference satisfies a maximum principle, so they are equal."""
    monkeypatch.setattr(effort, "AUTO_BUDGET", 0.5)
    relations, variables = bratu(12, (0.2, 4))
    one = pa.solve(relations, variables, ["p", "u5"], resolution=32)
    variables |= {f"v{at}": (0, 8) for at in range(12)}
    both = diffusion(12, "p*exp(v{at})") + diffusion(12, "p*exp(u{at})", "v")
    two = pa.solve(both, variables, ["p", "v5"], resolution=32)
    assert np.array_equal(one, two) and np.array_equal(one, two.proven)


def test_a_small_mesh_takes_little_work(monkeypatch):
    monkeypatch.setattr(effort, "AUTO_BUDGET", 0.2)
    names = {(x, y): f"u{x}{y}" for x in range(5) for y in range(5)}
    relations = []
    for (x, y), u in names.items():
        around = " + ".join(names.get(near, "0") for near in ((x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1)))
        relations.append(f"{around} - 4*{u} + p*({u} - {u}^3)/36 == 0")
    variables = {"p": (1, 40), **dict.fromkeys(names.values(), (-1.2, 1.13))}
    solution = pa.solve(relations, variables, ["p", "u11"], resolution=32)
    assert solution.count == solution.proven.count > 32


def test_a_shuffled_chain_is_ordered_from_end_to_end():
    size = 30
    places = random.Random(1).sample(range(size), size)
    pattern = [[0, *(1 + near for near in (at - 1, at, at + 1) if 0 <= near < size)] for at in places]
    chain = find_chain(pattern)
    assert [places[row] for row in chain.rows[:size]] in (list(range(size)), list(range(size))[::-1])
    assert sorted(chain.places) == list(range(size + 1)) and chain.places[0] >= size - 2


def test_a_square_grid_is_no_chain():
    side = 14
    cells = [(x, y) for x in range(side) for y in range(side)]
    pattern = [[0, *(1 + at for at, (a, b) in enumerate(cells) if abs(a - x) + abs(b - y) < 2)] for x, y in cells]
    assert find_chain(pattern) is NO_BAND


@pytest.mark.parametrize("size", [30, 321])
def test_a_chain_whose_second_pivot_is_zero_is_proven(size):
    x = ["0", *(f"x{at}" for at in range(size)), "0"]
    relations = [f"{x[at]} + {x[at + 1]} + {x[at + 2]} == 1" for at in range(size)]
    (root,) = pa.roots(relations, dict.fromkeys(x[1:-1], (-10, 10)))
    assert root.proven and root.point == pytest.approx(np.arange(size) % 3 % 2)
