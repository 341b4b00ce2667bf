"""Products of sums are multiplied out for the relaxation where a race shows a gain. That never shows in a result."""

import numpy as np
import pytest
from support.answers import assert_proven_exactly, covered

import pa_gpu as pa
from pa_gpu._rewriting.sums import has_product_of_sums
from pa_gpu._search import methods, models, races

pytestmark = pytest.mark.skipif("cpu" not in pa.backends(), reason="the extension is not built")


@pytest.fixture
def expanded(monkeypatch):
    """The expanded form takes every round from the first, until it gives a box up."""

    def race(forms, *_):
        forms.best = forms._expanded if forms._due < np.inf else forms.written
        return 0

    monkeypatch.setattr(races.Forms, "race", race)
    monkeypatch.setattr(methods.Methods, "advance", methods.Methods._round)


def power_flow(buses):
    e, f = ["1", *(f"e{i}" for i in range(buses))], ["0", *(f"f{i}" for i in range(buses))]
    rows = []
    for i in range(1, buses + 1):
        de, df = (" + ".join(f"{1 + (i + j) % 3}*({v[i]} - {v[j]})" for j in range(buses + 1)) for v in (e, f))
        rows += [f"{e[i]}*({df}) - {f[i]}*({de}) == -0.{i}", f"{f[i]}*({df}) + {e[i]}*({de}) == -0.0{i}"]
    return rows, dict.fromkeys(e[1:] + f[1:], (-1.5, 1.6))


def competing_species(count):
    rng, x = np.random.default_rng(1), [f"x{i}" for i in range(count)]
    rows = [f"{v}*(" + " + ".join(f"({rng.normal():.2f})*{u}" for u in x) + " + 1) == 0.1" for v in x]
    return rows, dict.fromkeys(x, (-5, 5.1))


@pytest.mark.parametrize(
    ("relation", "has_one"),
    [
        ("x*(y + 1) == 1", True),
        ("exp((2*(x - y))^2) == 3", True),
        ("2*(x + y) + x*y == 1", False),
        ("x*sin(x + y) == 1/(x + y)", False),
    ],
)
def test_which_models_have_a_product_of_sums(relation, has_one):
    problem = pa.System(relation, dict.fromkeys("xy", (0, 1)))._problem
    assert has_product_of_sums(models.plain_conjuncts_of(problem)) == has_one


@pytest.mark.parametrize(("system", "is_expanded"), [(power_flow(6), True), (competing_species(9), False)])
def test_the_race_chooses_the_quicker_form_and_keeps_the_roots(system, is_expanded, monkeypatch):
    chosen, race = [], races.Forms.race

    def noted(forms, *arguments):
        work = race(forms, *arguments)
        chosen.extend([forms.best is not forms.written] * bool(work))
        return work

    monkeypatch.setattr(races.Forms, "race", noted)
    found = pa.roots(*system, backend="cpu")
    assert chosen[0] == is_expanded
    monkeypatch.setattr(races, "_FIRST_RACE", np.inf)
    assert_proven_exactly(found, [list(root.point) for root in pa.roots(*system, backend="cpu")])


@pytest.mark.parametrize("seed", range(12))
def test_an_expansion_keeps_a_planted_root(seed, expanded):
    rng = np.random.default_rng(seed)
    point = rng.integers(-16, 16, 3) / 8 * 10.0 ** (seed % 3)

    def a_sum():
        return "(" + " + ".join(f"({rng.integers(-9, 10) / 4})*{v}" for v in "xyz") + f" + {rng.integers(9) / 2})"

    rows = [f"{a_sum()}*{a_sum()} - {a_sum()}**2*{v}" for v in "xyz"]
    sides = [eval(row, dict(zip("xyz", point.tolist()))) for row in rows]
    box = {v: (p - 3.1, p + 2.3) for v, p in zip("xyz", point)}
    assert covered(pa.roots([f"{row} == {float(side)!r}" for row, side in zip(rows, sides)], box), point)


def test_an_expansion_keeps_the_domain_of_a_term_that_cancels(expanded):
    found = pa.roots(["(x + sqrt(y))*(x - 1) - sqrt(y)*(x - 1) == 0", "y^2 == 1"], dict.fromkeys("xy", (-2, 2.1)))
    assert_proven_exactly(found, [[0, 1], [1, 1]])


def test_what_an_expansion_blurs_goes_back_to_the_written_form(expanded):
    box = {"x": (1e8 - 3, 1e8 + 4), "y": (-2, 2.1)}
    found = pa.roots(["(x - 1e8)^2 + y^2 == 2", "(x - 1e8)*(y + 1) == 2"], box)
    assert covered(found, [1e8 + 1, 1]) and all(root.proven for root in found)
