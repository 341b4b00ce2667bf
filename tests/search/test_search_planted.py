"""The box search loses no planted solution, and proves nothing where there is none."""

import random
from decimal import Decimal

import mpmath
import numpy as np
import pytest
from support.random_formulas import NUMBERS, UNARY, formula, text, value

import pa_gpu as pa
from pa_gpu._search import roots
from pa_gpu._solving import effort, picture

WILD_NUMBERS = (*NUMBERS, "1e-400", "1e-300", "1e-160", "1e20", "1e160", "1e300", "1e400")
WILD_POWERS = (-305, -200, -160, -100, -8, 0, 0, 2, 8, 30, 100, 154, 200, 305)


@pytest.fixture(autouse=True)
def brief(monkeypatch):
    """The search alone, with little work: its promises hold whenever it stops."""
    monkeypatch.setattr(effort, "AUTO_BUDGET", 0.005)
    monkeypatch.setattr(picture._Painter, "_run_grids_within", lambda *_: None)
    monkeypatch.setattr(roots, "_MOST_WORK", 0.005 * roots.SECOND)


def place(generator, wild):
    """A coordinate, and a range that holds it: often on a pixel's edge or on the range's own."""
    count, kind = generator.randint(1, 24), generator.random()
    if wild:
        at = generator.choice([-1, 1, 1]) * generator.uniform(1, 9) * 10.0 ** generator.choice(WILD_POWERS)
        if kind < 0.3 and at > 0:
            return at, pa.Range(max(at / 1e20, 1e-307), min(at * 1e9, 1e307), count, log=True)
        reach = abs(at) * 10 ** generator.uniform(-9, 1) if kind < 0.8 else max(abs(at), 1e300)
    else:
        at = generator.choice([0, 1, -1, 0.5, 2, -2, *(generator.uniform(-2, 2) for _ in range(10))])
        if kind < 0.6:
            return at, generator.choice([(-2, 2, 8), (-2, 2, 16), (at, at + 1, count), (at - 1, at, count)])
        reach = 10 ** generator.uniform(-4, 0.7)
    return at, (at - reach * generator.random(), at + reach * generator.random(), count)


def planted(generator, wild, square):
    """Relations that say `f(x) == f(point)` or `f(x) <= f(point)`, their ranges, and the point."""
    names = list("xyzw"[: generator.randint(1, 4)])
    places = {name: place(generator, wild) for name in names}
    point = {name: at for name, (at, _) in places.items()}
    digits = {name: f"{Decimal(at):e}" for name, at in point.items()}
    functions = generator.choice([UNARY, UNARY, ["sin", "cos"], ["exp", "log", "sqrt", "abs"]])
    equations = len(names) if square else generator.randint(max(len(names) - 2, 0), len(names))
    signs = ["=="] * equations + generator.choices(["<=", ">="], k=generator.randint(not equations, 1))
    relations = []
    while len(relations) < len(signs):
        tree = formula(generator, generator.randint(1, 4), names, WILD_NUMBERS if wild else NUMBERS, functions)
        tree = ("add", tree, names[len(relations) % len(names)])
        if value(tree, point) is not None:
            relations.append(f"{text(tree)} {signs[len(relations)]} {text(tree, digits)}")
    if generator.random() < 0.15:
        relations[0] += f" or {text(formula(generator, 2, names))} == 0.3"
    return relations, {name: bounds for name, (_, bounds) in places.items()}, point


@pytest.mark.parametrize("wild", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_a_planted_solution_is_on_whatever_the_threads(seed, wild):
    generator = random.Random(seed)
    relations, variables, point = planted(generator, wild, square=False)
    expose = generator.sample(list(point), generator.randint(0, min(len(point), 3)))
    one, three = (pa.solve(relations, variables, expose, threads=threads) for threads in (1, 3))
    assert one.contains([[point[name] for name in expose]])[0], relations
    assert np.array_equal(one, three) and np.array_equal(one.proven, three.proven), relations


@pytest.mark.parametrize("wild", [False, True])
@pytest.mark.parametrize("seed", range(30))
def test_a_planted_root_is_listed_and_proven_at_most_once(seed, wild):
    relations, variables, point = planted(random.Random(seed), wild, square=True)
    if seed % 3 == 0:
        variables["x"] = (-np.inf, np.inf)
    at = np.array(list(point.values()))
    found = [root for root in pa.roots(relations, variables) if ((root.box[:, 0] <= at) & (at <= root.box[:, 1])).all()]
    assert found and sum(root.proven for root in found) <= 1, relations


@pytest.mark.parametrize("seed", range(12))
def test_a_chain_that_is_nearly_monotone_keeps_both_its_roots(seed):
    """Two roots differ in one variable, whose own equation bends back, jumps or has a pole between them."""
    generator = random.Random(seed)
    size = generator.choice([12, 20, 40])
    odd = generator.randrange(size)
    point = [generator.randint(-7, 7) / 8 for _ in range(size)]
    offsets = [f"(x{index} - ({at}))" for index, at in enumerate(point)]
    twice = [
        "u*(1 - u)",
        "u - floor(u + 0.5)",
        "mod(u + 0.5, 1) - 0.5",
        "where(u < 0.5, u, u - 1)",
        "tan(pi*u)",
        "abs(u - 0.5) - 0.5",
        "u - 0.5 - 0.25/(u - 0.5)",
        "u - 0.5 - sign(u - 0.5)/2",
    ][seed % 8]
    relations = []
    for index, offset in enumerate(offsets):
        own = twice.replace("u", offset) if index == odd else f"{offset} + {offset}**3"
        others = [offsets[near] for near in (index - 1, index + 1) if 0 <= near < size and near != odd]
        relations.append(f"4*({own}) == {' + '.join(others) or 0}")
    variables = {f"x{index}": (at - 0.3, at + 1.2) for index, at in enumerate(point)}
    found = pa.roots(relations, variables)
    for at in np.array(point) + np.outer([0, 1], np.arange(size) == odd):
        assert any(((root.box[:, 0] <= at) & (at <= root.box[:, 1])).all() for root in found)
    assert all(np.ptp(root.box[odd]) < 0.5 for root in found if root.proven)


@pytest.mark.parametrize("seed", range(40))
def test_a_random_graph_is_covered_and_its_witnesses_lie_on_it(seed):
    generator = random.Random(seed)
    tree = ("add", formula(generator, 3, ["x"]), "x")
    solution = pa.solve(f"y == {text(tree)}", {"x": (-2.03, 2.11, 23), "y": (-3.07, 3.01, 19)}, ["x", "y"])
    samples = [(x, value(tree, {"x": x})) for x in (generator.uniform(-2, 2) for _ in range(25))]
    assert solution.contains(
        [(x, float(y)) for x, y in samples if y is not None and abs(y) < 3] or np.zeros((0, 2))
    ).all()
    for cell in solution.proven.cells()[::9]:
        x, y = solution.witness(cell).values()
        assert solution.contains([x, y])[0]
        assert mpmath.almosteq(value(tree, {"x": x}), y, 1e-7, 1e-7), text(tree)


NO_SOLUTION = {
    "near misses": [
        "x*x - 0.6*x + 0.09 + 1e-12 == 0",
        "x*x - 0.6*x + 0.09 + 1e-18 == 0",
        "x*x - 0.6*x + 0.09 < 0",
        "sin(x)**2 + cos(x)**2 == 1 + 1e-17",
        "abs(x - 0.25) + 1e-18 == 0",
        "x == 0.25 and x == 0.25 + 1e-18",
        "hypot(x, 1e-200) == 0",
    ],
    "poles": ["1/(x - 0.3) == 0", "1/(1/x) == 0", "1/gamma(x) == 0", "tan(x)*cos(x) == 1", "sec(x) == 0"],
    "jumps": [
        "floor(3*x) + x == 1.2",
        "x + floor(x) == 1",
        "sign(x - 0.3) + x == 0.5",
        "mod(x, 1) == 1",
        "atan2(x, -1) == 0",
        "atan2(x, -1) <= -pi",
        "where(x > 0.25, x + 1e-18, x - 1e-18) == 0.25",
        "where(sqrt(x) >= 0, x + 1e-30, x - 1e-30) == 0",
        "where(x == 0.25, 1, x - 0.25) == 0",
        "where(sin(x)/x > 0, x, 1) == 0",
    ],
    "undefined points": [
        "x*x/x == 0",
        "sin(x)/x + x == 1",
        "(x*x - 1)/(x - 1) == 2",
        "1/x - 1/x + x == 0",
        "0*log(abs(x - 0.25)) + x == 0.25",
        "sqrt(x - 1) - sqrt(x - 1) + x == 0.5",
        "(1/x)**0 + x == 1",
        "1**log(x + 0.4) + x == 0.5",
        "sin(1/x)**2 + cos(1/x)**2 + x == 1",
        "x + 0/sin(pi) == 1",
        "x + tan(pi/2) - tan(pi/2) == 1",
        "x == 1 and sqrt(-1e-400) <= 0",
    ],
    "open ends and edges": [
        "x == 0.25 and x != 0.25",
        "x == 0.1 and x > 0.1",
        "x == pi/4 and x < pi/4",
        "x == 2 + 1e-17",
        "x == 1e-400 and x <= 0",
        "x > 2",
        "acos(x) < 0",
    ],
    "overflow and underflow": [
        "exp(-1000*x*x - 800) == 0",
        "exp(1000 + x) >= exp(1001 + x)",
        "1/exp(1000 + x) == 0",
        "tanh(100 + x) == 1",
        "erfc(100 + x) <= 0",
        "x*sin(pi) > 0",
    ],
}


@pytest.mark.parametrize("relation", [one for kind in NO_SOLUTION.values() for one in kind])
def test_nothing_is_proven_where_there_is_no_solution(relation):
    for expose in (["x"], ["y"], []):
        assert not pa.solve(relation, {"x": (-2, 2, 16), "y": (0, 1, 2)}, expose).proven.count
    if " == " in relation.split(" and ")[0].split(")")[-1]:
        assert not any(root.proven for root in pa.roots(relation, {"x": (-2, 2)}))
