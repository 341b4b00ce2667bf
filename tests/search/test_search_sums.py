"""Repeated sums get variables of their own, and a 0/0 is bounded only when needed. Neither shows in a result."""

import math

import numpy as np
import pytest
from support.answers import assert_proven_exactly, covered

import pa_gpu as pa
from pa_gpu._rewriting.sums import repeated_sums
from pa_gpu._search import models, roots

SUM = "(x + y + z)"
BOX = dict.fromkeys("xyz", (0, 2))


@pytest.fixture
def lifted(monkeypatch):
    """Adds the variables from the start, and lists the models that got some."""
    made = []

    def noted(model):
        made.append(models.with_sums_as_variables(model))
        return made[-1]

    monkeypatch.setattr(roots, "_WORK_BEFORE_SUMS", -1)
    monkeypatch.setattr(roots, "with_sums_as_variables", noted)
    return made


def mean_field(count, shift="0.1"):
    rng, names = np.random.default_rng(1), [f"x{i}" for i in range(count)]
    a, b = ("(" + " + ".join(f"({rng.uniform(-1, 1):.2f})*{x}" for x in names) + ")" for _ in range(2))
    rows = [
        f"{x} == tanh({rng.normal():.2f}*{a}) + {rng.normal():.2f}*sin({b})*{a} + 0.2*{x}*{b} + {shift}" for x in names
    ]
    return rows, dict.fromkeys(names, (-2, 2.1))


@pytest.mark.parametrize(
    ("relations", "count"),
    [
        ([f"x*{SUM} == 1", f"y/{SUM} == 1", f"exp(2*{SUM} + 1) == z"], 1),
        ([f"sin{SUM} == x", f"cos{SUM} == y"], 0),
        ([f"2*{SUM} == x*y", f"{SUM}/3 == y*z", f"{SUM} == z*x"], 0),
        ([f"where(x > 1, {one}*(log(x - 1) + y + z), 0) == 0" for one in "xyz"], 0),
    ],
)
def test_which_sums_count_as_repeated(relations, count):
    assert len(repeated_sums(models.plain_conjuncts_of(pa.System(relations, BOX)._problem))) == count


@pytest.mark.parametrize(
    ("sides", "point"),
    [((1, 1, 2), [0.5, 0.5, 1]), ((12, 12, 12), [2, 2, 2]), ((0, 0, 1), [0, 0, 1])],
    ids=["inside", "where the sum is largest", "on an edge"],
)
def test_roots_keep_their_proofs(sides, point, lifted, host):
    found = pa.roots([f"{one}*{SUM} == {side}" for one, side in zip("xyz", sides)], BOX, backend=host)
    assert [len(model.names) for model in lifted] == [4]
    assert_proven_exactly(found, [point])


def test_a_multiple_root_and_a_sum_with_a_domain_are_kept(lifted):
    (root,) = pa.roots([f"{one}*{SUM} == 0" for one in "xyz"], BOX)
    assert not root.proven and covered([root], [0, 0, 0])
    found = pa.roots([f"{one}*(sqrt(x - 1) + y + z) == {side}" for one, side in zip("xyz", (2.5, 1, 2))], BOX)
    assert_proven_exactly(found, [[1.25, 0.5, 1]])
    assert all(lifted)


def test_a_stopped_search_covers_every_root(lifted, monkeypatch):
    system = pa.System(*mean_field(12))
    whole = system.roots()
    monkeypatch.setattr(roots, "_MOST_WORK", 1)
    part = system.roots()
    assert all(lifted) and whole.complete and len(whole) and not part.complete
    assert all(covered(part, root.point) for root in whole)


def test_a_search_that_depends_on_two_sums_is_short(monkeypatch):
    monkeypatch.setattr(roots, "_MOST_WORK", 0.1 * roots.SECOND)
    found = pa.roots(*mean_field(12))
    assert found.complete and len(found) and all(root.proven and root.box.shape == (12, 2) for root in found)


def test_a_0_over_0_is_bounded_only_if_the_search_meets_it(monkeypatch):
    calls = []
    monkeypatch.setattr(
        roots,
        "with_singularities_bounded",
        lambda model: calls.append(model) or models.with_singularities_bounded(model),
    )
    assert_proven_exactly(pa.roots(["sin(x)/x == y", "x == 1"], dict.fromkeys("xy", (-3, 3))), [[1, math.sin(1)]])
    assert not calls
    assert pa.roots(["(1 - cos(x))/x^2 == y", "y == 0.7 + x"], {"x": (-0.1, 3), "y": (-3, 3)}) == []
    assert len(calls) == 1


def test_a_picture_shows_no_added_variable(tmp_path, monkeypatch):
    relations = [f"x*{SUM} == p", f"y*{SUM} == 0.5", f"z*{SUM} == 1"]
    system = pa.System(relations, dict.fromkeys("pxyz", (0.01, 2, 32)), ["p", "x"])
    assert len(models.model_with_sums(system._problem, tuple("pxyz")).names) == 5
    system.solve(sharpen=True).save(tmp_path / "curve.npz")
    solution = pa.Solution.load(tmp_path / "curve.npz")
    witness = solution.witness(solution.cells()[0])
    assert witness["x"] == pytest.approx(witness["p"] / math.sqrt(witness["p"] + 1.5))
    assert solution._record.proofs.boxes.shape[1:] == (4, 2)
    monkeypatch.setattr("pa_gpu._solving.picture.model_with_sums", lambda *_: None)
    assert np.array_equal(system.solve(sharpen=True).cells(), solution.proven.cells())


@pytest.mark.slow
def test_a_0_over_0_in_a_repeated_sum_lights_no_pixel():
    """The sum is p, so a pixel beside p = 0 is ruled out only by the bound on the quotient."""
    relations = [f"sin{SUM}/{SUM} == x", f"exp{SUM} == exp(p)", f"y == cos{SUM}"]
    system = pa.System(relations, dict.fromkeys("pxyz", (-2.01, 2, 32)), ["p", "x"])
    assert models.model_with_sums(system._problem, tuple("pxyz"))
    solution = system.solve(sharpen=True)
    assert solution.complete and solution.count < 48 and solution.proven.count >= solution.count - 2


def test_a_guiding_box_bounds_the_sums_of_an_unbounded_model(lifted):
    system = pa.System([f"{one}*{SUM} == 3" for one in "xyz"], dict.fromkeys("xyz", (0, math.inf)))
    guide = roots.Guide(np.array([[0.0, 1.0]] * 3))
    found = roots.find_roots(system._problem, roots.Options(), roots.Control(1), guide)
    assert all(lifted) and found.proven.tolist() == [True] and found.points[0] == pytest.approx([1, 1, 1])
