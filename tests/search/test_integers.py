"""Whole variables in roots, optima and pictures, against brute force."""

import itertools
import math

import numpy as np
import pytest

import pa_gpu as pa


def whole(low, high):
    return pa.Range(low, high, integer=True)


def test_triples_are_listed_and_proven(backend):
    found = pa.roots(["a^2 + b^2 == c^2", "a < b"], dict.fromkeys("abc", whole(1, 20)), backend=backend)
    expected = [[a, b, c] for a, b, c in itertools.combinations(range(1, 21), 3) if a * a + b * b == c * c]
    assert [root.point.tolist() for root in found] == expected and all(root.proven for root in found) and found.complete


def test_real_unknowns_are_solved_for_each_whole_value():
    found = pa.roots(["x^2 == n", "mod(n, 3) != 0"], {"x": (0, 9), "n": whole(0.5, 5.5)})
    assert [(root["n"], root.proven) for root in found] == [(1, True), (2, True), (4, True), (5, True)]
    assert [root["x"] for root in found] == pytest.approx(np.sqrt([1, 2, 4, 5]))


def test_what_cannot_be_decided_is_kept_unproven():
    assert [root.proven for root in pa.roots("n*x == 0", {"n": whole(0, 1), "x": (-1, 1)})] == [True, False]
    assert not pa.roots("3*n == 3000000000000001", {"n": whole(0, math.inf)})
    assert not pa.roots("n >= 0", {"n": whole(0, math.inf)}, time_limit=0.1).complete


@pytest.mark.parametrize("seed", range(12))
def test_optima_agree_with_brute_force(seed):
    generator = np.random.default_rng(seed)
    terms = ["a*b", "b*c", "a", "b", "c", "a*a", "c**3", "abs(a - c)"]
    objective, limited = (
        " + ".join(f"{generator.integers(-5, 6)}*{one}" for one in generator.choice(terms, 4)) for _ in "ab"
    )
    relation = f"{limited} {['<=', '<', '==', '!='][seed % 4]} {seed - 4}"
    grid = dict(zip("abc", np.meshgrid(*[np.arange(-6, 8)] * 3)))
    least = np.where(eval(relation, {}, grid), eval(objective, {}, grid), math.inf).min()
    best = pa.minimize(objective, dict.fromkeys("abc", whole(-6, 7)), relation)
    assert best.complete and best.low <= least <= best.high and (not best or best.value == pytest.approx(least))


def test_a_mixed_optimum(backend):
    best = pa.minimize("(x - 2.6)^2 + n/4", {"x": (0, 9), "n": whole(0, 9)}, "x^2 == n", backend=backend)
    assert best.complete and best["n"] == 4 and best.low <= 1.36 <= best.high


@pytest.mark.parametrize("relation", ["a*b == 12", "a*a + b*b < 25", "(a + b) % 3 == 1", "a != b"])
def test_an_axis_has_a_pixel_for_each_whole_number(relation):
    solution = pa.solve(relation, {"a": whole(-6, 6), "b": whole(0, 12)}, ["a", "b"])
    grid = dict(zip("ab", np.meshgrid(np.arange(-6, 7), np.arange(13), indexing="ij")))
    assert np.array_equal(solution.to_numpy(), eval(relation, {}, grid))
    assert np.array_equal(solution.edges("b"), np.arange(14) - 0.5)


def test_a_latent_whole_number_gives_separate_curves(tmp_path):
    solution = pa.solve("x^2 + y^2 == n^2", {"x": (-4.01, 4, 99), "y": (-4.02, 4, 99), "n": whole(1, 3)}, ["x", "y"])
    assert len(solution.components()) == 3 and solution.proven.count == solution.count
    solution.save(tmp_path / "rings.npz")
    assert pa.Solution.load(tmp_path / "rings.npz").system.solve().count == solution.count


@pytest.mark.parametrize(
    ("declared", "words"),
    [
        (whole(0.2, 0.8), "no whole number"),
        (pa.Range(0, 9, 5, integer=True), "no resolution"),
        (pa.Range(0, 9, integer=1), "True or False"),
    ],
)
def test_bad_ranges_are_refused(declared, words):
    with pytest.raises(pa.InputError, match=words):
        pa.roots("n == 1", {"n": declared})
