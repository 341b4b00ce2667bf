"""How a model is written does not matter."""

import math
import pickle
import random
from functools import reduce

import numpy as np
import pytest
import sympy
from support.arms import ARM, LENGTHS, as_function, by_matrices, by_recursion

import pa_gpu as pa
from pa_gpu._expression import graph
from pa_gpu._expression.constants import bounds_of
from pa_gpu._rewriting.normal import normalize


def conjuncts(relations, variables=ARM):
    problem = pa.System(relations, variables)._problem
    away_from_poles = dict.fromkeys(problem.variables, (1, 2))
    normal = normalize({name: relation.node for name, relation in problem.relations.items()}, away_from_poles)
    assert list(normal) == list(problem.relations)
    return [node for nodes in normal.values() for node in nodes]


def waves(nodes):
    return sum(node.operation in ("sin", "cos") for node in graph.walk(nodes))


def value(node, point):
    return bounds_of(graph.substitute(node, {graph.variable(name): graph.number(at) for name, at in point.items()}))


def test_every_grouping_gives_the_same_conjuncts():
    listed = conjuncts(["0 <= x", "x <= a", "y == a*b", "0 <= x"])
    assert len(listed) == 3
    assert conjuncts("0 <= x and (x <= a and y == a*b) and 0 <= x") == listed
    assert conjuncts(["0 <= x <= a", "y - a*b"]) == listed
    assert conjuncts(lambda x, y, a, b: [x >= 0, a - x >= 0, y - a * b]) == listed


def nested_arms():
    symbols = sympy.symbols("a b c d")
    for tip in (by_recursion, by_matrices):
        yield as_function(tip)
        for change in (sympy.sympify, sympy.expand):
            sides = [change(side) for side in tip(symbols, sympy)]
            yield [sympy.Eq(sympy.Symbol(name), side) for name, side in zip("xy", sides)]
            yield [f"{name} == {side}" for name, side in zip("xy", sides)]


@pytest.mark.parametrize("relations", list(nested_arms()))
def test_nested_rotations_become_sums_of_angles(relations):
    nodes = conjuncts(relations)
    assert waves(nodes) == 2 * len(LENGTHS)
    point = dict(zip("abcd", (0.3, -0.7, 1.9, 0.4)))
    tip = np.dot(LENGTHS, np.exp(1j * np.cumsum(list(point.values()))))
    assert [value(node.arguments[1], point)[0] for node in nodes] == pytest.approx([tip.real, tip.imag])


@pytest.mark.parametrize(
    "text",
    [
        "sin(a)*cos(b) + cos(c) == x",
        "sin(a)*sin(a)*sin(a)*sin(a)*sin(a) + cos(b) == x",
        "(x - cos(a) + 0.3*sin(a))^2 + (y - sin(a) - 0.3*cos(a))^2 <= 9",
        # These would be defined for a < 0.
        "sin(sqrt(a))^2 + cos(sqrt(a))^2 == x",
        "log(a)*sin(b)*cos(c) - log(a)*cos(c)*sin(b) == x",
        "sin(b)*cos(c)/a - cos(c)*sin(b)/a == x",
    ],
)
def test_what_would_be_no_simpler_or_defined_elsewhere_is_left(text):
    assert conjuncts(text) == [pa.System(text, ARM)._problem.relations["R1"].node]


def test_the_rewrite_keeps_every_value_and_domain():
    rng, changed = random.Random(0), 0
    for _ in range(150):
        x, y = rng.choices(["0", "1", "0.7", "x", "sqrt(y)", "cos(a)", "-x*y"], k=2)
        for angle in rng.choices(["a", "-a", "b", "a - b", "2*c + 1", "log(c)", "a*b", "0.3"], k=rng.randint(1, 3)):
            sign, scale = rng.choice("++-"), rng.choice(["", "", "/3", "/y", "*x"])
            x, y = f"(cos({angle})*{x} - sin({angle})*{y}){scale}", f"({x}*sin({angle}) {sign} cos({angle})*{y}){scale}"
        text = rng.choice([x, y, f"({x})^2 + ({y})^2", f"exp({x})*{y}"]) + " <= d"
        before, (after,) = pa.System(text, ARM)._problem.relations["R1"].node, conjuncts(text)
        changed += after is not before
        for _ in range(2 * (after is not before)):
            point = {name: rng.uniform(-0.7, 2) for name in ARM}
            old, new = (value(node.arguments[0], point) for node in (before, after))
            assert (old is None) == (new is None), text
            assert old is None or max(old[0], new[0]) <= min(old[1], new[1]), text
    assert changed > 50


def test_a_product_with_a_huge_series_is_left():
    names = [f"t{number}" for number in range(60)]
    text = "*".join(f"(cos({name}) + 2)" for name in names) + " + sin(t0) == 1"
    assert waves(conjuncts(text, dict.fromkeys(names, (0, math.pi)))) == 61
    tower = reduce(lambda node, _: graph.apply("square", node), range(200), graph.apply("cos", graph.variable("a")))
    relation = graph.compare("==", graph.apply("add", tower, graph.apply("sin", graph.variable("a"))), graph.ONE)
    assert normalize({"R": relation}, {}) == {"R": [relation]}


def test_the_grids_and_the_search_share_one_normal_form(monkeypatch):
    calls = []
    monkeypatch.setattr("pa_gpu._problem.problem.normalize", lambda *given: calls.append(given) or normalize(*given))
    system = pa.System("y == sin(x)/x", dict.fromkeys("xy", (-2, 2, 16)), ["x", "y"])
    solution = system.solve(sharpen=True, strategy="dense")
    assert solution.proven.count and solution.witness(solution.cells()[0]) and len(calls) == 1
    assert "normal_form" not in vars(pickle.loads(pickle.dumps(solution))._record.problem)
