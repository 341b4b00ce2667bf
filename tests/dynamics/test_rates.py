"""Rates of change, as text, functions and SymPy, and the totals that they conserve."""

import pickle

import numpy as np
import pytest
import sympy

import pa_gpu as pa

WIDE = (-3, 3.1)
EXCHANGE = ["a' = b - 2*a^2", "b' = 2*a^2 - b"]


def verdicts(found):
    return [root.stable for root in found]


@pytest.mark.parametrize(
    "relations",
    [
        "x' = x - x^3",
        " x ′ == x - x³",
        "x’=x-x^3",
        {"growth": "x' = x - x^3"},
        {"x'": "x - x^3"},
        {"x'": lambda x: x - x**3},
        {"x'": sympy.Symbol("x") - sympy.Symbol("x") ** 3},
    ],
)
def test_each_way_of_writing_a_rate(relations):
    found = pa.roots(relations, {"x": WIDE})
    assert verdicts(found) == [True, False, True]
    assert np.allclose([root.eigenvalues for root in found], [[-2], [1], [-2]])


def test_a_rate_is_a_relation_in_a_picture():
    ranges = dict.fromkeys("xy", WIDE)
    rate, plain = (pa.solve(text, ranges, ["x", "y"], resolution=40) for text in ("x' = 1 - x*y", "1 - x*y == 0"))
    assert np.array_equal(rate.cells(), plain.cells())


def test_a_primed_name_of_a_condition_or_of_no_variable_is_only_a_name():
    for relations in ({"x'": "x^2 == 1"}, {"f'": "x^2 - 1"}):
        assert verdicts(pa.roots(relations, {"x": WIDE})) == [None, None]


def test_arrays_and_complex_numbers_have_rates():
    (root,) = pa.roots("u' = A@u + 1", {"u": pa.Range(-9, 9, shape=2)}, constants={"A": [[-1, 2], [0, -3]]})
    assert root.stable is True and np.allclose(root.eigenvalues, [-1, -3])
    (root,) = pa.roots({"u'": lambda u: [u[1] - 1, u[0]]}, {"u": pa.Range(-9, 9, shape=2)})
    assert root.stable is False and np.allclose(root.eigenvalues, [1, -1])
    (root,) = pa.roots("z' = (-1 + 2j)*z + 1", {"z": (-2 - 2j, 2 + 2j)})
    assert root.stable is True and np.allclose(root.eigenvalues, [-1 + 2j, -1 - 2j])


@pytest.mark.parametrize(
    ("relations", "message"),
    [
        ("y' = x", "'y', which is not a declared variable"),
        ("k' = x", "'k', which is a constant"),
        ("x'' = -x", "Write two rates"),
        ("x' = x > 1", "not a condition"),
        ("x' = [x, 1]", "has shape"),
        ("x' = 1j*x", "is complex"),
        (["x' = x", "x' = 1 - x"], "a second rate"),
        ("2*x' = x", "stands alone"),
        ("x' = 1 + q", "column 10"),
    ],
)
def test_bad_rates_are_refused(relations, message):
    with pytest.raises(pa.InputError, match=message):
        pa.System(relations, {"x": WIDE}, constants={"k": 1})


def test_eigenvalues_are_taken_within_the_totals():
    (root,) = pa.roots([*EXCHANGE, "a + b == 1"], dict.fromkeys("ab", (0, 2)))
    assert root.stable is True and np.allclose(root.eigenvalues, [-3])


def test_a_total_may_have_constants_that_are_floats():
    rates = ["a' = (b - k*a)/V", "b' = (k*a - b)/W", "V*a + W*b == 1"]
    (root,) = pa.roots(rates, dict.fromkeys("ab", (0, 9)), constants={"k": 0.3, "V": 0.1, "W": 0.7})
    assert root.stable is True and np.allclose(root.eigenvalues, [-3 - 1 / 0.7])


def test_a_total_need_not_be_linear():
    (root,) = pa.roots(["a' = 1 - a", "b' = 2*a*(1 - a)", "b == a^2 + 2"], dict.fromkeys("ab", (0.1, 9)))
    assert root.stable is True and np.allclose(root.eigenvalues, [-1])


def test_missing_totals_are_named():
    enzyme = ["S' = -f*E*S + r*C", "E' = -f*E*S + (r + k)*C", "C' = f*E*S - (r + k)*C", "P' = k*C"]
    ranges, constants = dict.fromkeys("SECP", (0, 9)), {"f": 0.3, "r": 0.1, "k": 0.7}
    with pytest.raises(pa.InputError, match=r"conserve E \+ C and also S \+ C \+ P,"):
        pa.roots(enzyme, ranges, constants=constants)
    with pytest.raises(pa.InputError, match=r"conserve S \+ C \+ P, so"):
        pa.roots([*enzyme, "E + C == 1"], ranges, constants=constants)
    with pytest.raises(pa.InputError, match=r"conserve m \+ 2\*d,"):
        pa.roots(["m' = 2*(d - m^2)", "d' = m^2 - d"], dict.fromkeys("md", (0, 9)))


def test_other_equations_leave_stability_undecided_and_say_so():
    found = pa.roots(["x' = y - x", "y == 2*x - 1"], dict.fromkeys("xy", WIDE))
    assert found[0].proven and verdicts(found) == [None] and "relation R2 is neither" in repr(found)
    assert verdicts(pa.roots([*EXCHANGE, "a == 0.5"], dict.fromkeys("ab", (0, 2)))) == [None]


def test_an_equation_among_parameters_and_an_inequality_change_nothing():
    found = pa.roots(["x' = k*(x - 1)", "k^2 == 2", "x > 0"], dict.fromkeys("kx", WIDE))
    assert verdicts(found) == [True, False]


def test_rates_survive_replacing_saving_and_pickling(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text('expose = ["x"]\nrelations = ["x\' = k*(x - 1)"]\n[variables]\nx = [-3, 3]\n[constants]\nk = 2\n')
    system = pa.load(path)
    assert verdicts(system.roots()) == [False] and verdicts(system.replace(constants={"k": -1}).roots()) == [True]
    assert verdicts(pickle.loads(pickle.dumps(system.roots()))) == [False]
    system.solve().save(tmp_path / "text.npz")
    assert verdicts(pa.Solution.load(tmp_path / "text.npz").system.replace(constants={"k": -1}).roots()) == [True]
    pa.solve({"x'": lambda x: 1 - x}, {"x": WIDE}, ["x"]).save(tmp_path / "function.npz")
    assert verdicts(pa.Solution.load(tmp_path / "function.npz").system.roots()) == [True]
