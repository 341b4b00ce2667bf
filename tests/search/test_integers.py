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
        (whole(0, "1 - 1e-20"), "in doubt whether 1 is"),
        (whole("1e-400", 1), "in doubt whether 0 is"),
        (whole(0, 2**53 + 3), "in doubt"),
        (pa.Range(0, 9, 5, integer=True), "no resolution"),
        (pa.Range(0, 9, integer=1), "True or False"),
    ],
)
def test_bad_ranges_are_refused(declared, words):
    with pytest.raises(pa.InputError, match=words):
        pa.roots("n == 1", {"n": declared})


def with_its_saved_copy(solution, tmp_path):
    solution.save(tmp_path / "saved.npz")
    return solution, pa.Solution.load(tmp_path / "saved.npz")


def counting():
    return pa.System("x == n + 0.5", {"x": (0, 20, 20), "y": (0, 1), "n": whole(0, "N")}, constants={"N": 3})


def network(tmp_path):
    """The steady state is A = n/k."""
    pytest.importorskip("libsbml")
    from support.sbml import sbml

    text = sbml(species={"A": 1}, parameters={"n": 2, "k": 1}, reactions=[" -> A; n", "A -> ; k*A"])
    (tmp_path / "made.xml").write_text(text)
    return pa.load(tmp_path / "made.xml")


def test_the_system_of_a_solution_follows_its_constants(tmp_path):
    for solution in with_its_saved_copy(counting().solve(expose=["n"]), tmp_path):
        assert solution.system.variables == counting().variables
        assert solution.system.replace(constants={"N": 9}).solve().points().ravel().tolist() == [*range(10)]


def test_a_network_keeps_its_whole_parameter(tmp_path):
    system = network(tmp_path).replace({"n": whole(1, 3)})
    for solution in with_its_saved_copy(system.solve(expose=["A"], resolution=16), tmp_path):
        assert solution.system.solve().count == solution.count == 3
        assert solution.system.minimize("A")["n"] == 1
        assert [root["A"] for root in solution.system.replace(constants={"k": 0.01}).roots()] == pytest.approx(
            [100, 200, 300]
        )


def test_a_network_forgets_the_range_that_a_picture_chose(tmp_path):
    for solution in with_its_saved_copy(network(tmp_path).solve(expose=["A"], resolution=16), tmp_path):
        assert [root["A"] for root in solution.system.replace(constants={"k": 0.01}).roots()] == pytest.approx([200])


def after_sliding(system, expose, name, value):
    explorer = system.explore(expose=expose, sliders={name: (1, 9)}, show=False, threads=1)
    before = explorer.wait()
    explorer.sliders[name].set_val(value)
    after = explorer.wait()
    explorer.close()
    assert all(np.array_equal(before.edges(one)[[0, -1]], after.edges(one)[[0, -1]]) for one in expose)
    return after


def test_sliders_keep_variables_whole(tmp_path):
    solution = after_sliding(counting().replace({"x": (0, 20)}), ["x", "y"], "N", 9)
    assert solution.contains([[9.5, 0.5], [9, 0.5], [10.5, 0.5]]).tolist() == [True, False, False]
    solution = after_sliding(network(tmp_path).replace({"n": whole(1, 3)}), ["n", "A"], "k", 2)
    assert solution.contains([[2, 1], [1.5, 0.75]]).tolist() == [True, False]
    assert [root["A"] for root in solution.system.replace(constants={"k": 0.01}).roots()] == pytest.approx(
        [100, 200, 300]
    )


def test_a_replaced_bound_is_exact_or_refused():
    system = pa.System("n >= 0", {"n": whole("1/3", "sqrt(N)")}, constants={"N": 5})
    assert [root["n"] for root in system.replace(constants={"N": 9}).roots()] == [1, 2, 3]
    with pytest.raises(pa.InputError, match="in doubt whether 3 is"):
        system.replace(constants={"N": "9 - 1e-20"})
