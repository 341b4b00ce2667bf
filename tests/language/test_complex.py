"""Complex unknowns and constants, against NumPy's complex functions."""

import itertools
import re

import numpy as np
import pytest
import sympy

import pa_gpu as pa
from pa_gpu._expression import graph
from pa_gpu._expression.derivative import gradient
from pa_gpu._intervals.rules import RULES
from pa_gpu._intervals.values import Value
from pa_gpu._language.complex_numbers import Complex
from pa_gpu._language.language import parse

SQUARE = (-2.1 - 2.1j, 2 + 2j, 24)
# Every quadrant, both axes on each side of 1, and the branch points.
POINTS = np.array([complex(*pair) for pair in itertools.product([-2.5, -1, -0.3, 0, 0.6, 1, 1.7], repeat=2)])
FORMULAS = [
    *(f"{name}(z)" for name in "exp log log2 log10 log1p expm1 sqrt sin cos tan sinh cosh tanh sign conj".split()),
    *(f"arc{name}(z)" for name in "sin cos tan sinh cosh tanh".split()),
    *"z**2 z**7 z**-3 z**0 z**0.3 z**(-1.5) z**(1+2j) z**(-1+2j) z**z 2**z (-2)**z 1/z z/1j 3/(z*1j)".split(),
    *"(z+1j)/(z-2) z*conj(z) sqrt(real(z)+0j) log(real(z)+0j) abs(z**3*exp(z)/(z+3))+0j angle(z)+0j".split(),
]


@np.errstate(all="ignore")
def enclosure(node):
    values = {}
    for one in graph.walk([node]):
        if one.operation == "variable":
            values[one] = Value(*[POINTS.real if one.value == "x" else POINTS.imag] * 2)
        else:
            parts = [values[argument] for argument in one.arguments]
            values[one] = RULES[one.operation](*parts) if parts else Value(*np.array(one.value[:2]))
    return values[node]


def lowered(formula):
    return parse(formula, {"z": Complex(graph.variable("x"), graph.variable("y"))}, "")


@np.errstate(all="ignore")
def numpy_values(formula, points):
    return eval(formula, {**vars(np), "z": points})


@pytest.mark.parametrize("formula", FORMULAS)
def test_values_and_domains_are_numpys(formula):
    expected = numpy_values(formula, POINTS)
    defined = np.isfinite(expected)
    for part, wanted in ((lowered(f"re({formula})"), expected.real), (lowered(f"im({formula})"), expected.imag)):
        value = enclosure(part)
        low, high, doubtful = np.broadcast_arrays(value.lo, value.hi, value.partial | value.empty, POINTS)[:3]
        assert ((low - 1e-12 <= wanted) & (wanted <= high + 1e-12))[defined].all()
        assert (high - low)[defined & ((POINTS != 0) | (formula != "sign(z)"))].max() < 1e-6
        assert doubtful[~defined].all()


@pytest.mark.parametrize("formula", FORMULAS)
def test_derivatives_exist_wherever_the_function_is_smooth(formula):
    step = 1e-6
    with np.errstate(all="ignore"):
        around = [numpy_values(formula, POINTS + step * way) for way in (1, -1, 1j, -1j)]
        slope = (around[0] - around[1]) / (2 * step)
        smooth = np.isfinite(numpy_values(formula, POINTS)) & (abs(np.array(around) - around[0]).max(axis=0) < 5e-4)
    smooth &= (POINTS != 0) & ((POINTS.real != 0) | ("real" not in formula))
    assert smooth.sum() > 15
    for part, wanted in ((lowered(formula).re, slope.real), (lowered(formula).im, slope.imag)):
        value = enclosure(gradient(part).get("x", graph.ZERO))
        low, doubtful, _ = np.broadcast_arrays(value.lo, value.partial, POINTS)
        assert not doubtful[smooth].any()
        assert low[smooth] == pytest.approx(wanted[smooth], abs=1e-5, rel=1e-5)


def test_a_part_is_undefined_where_the_number_is():
    assert pa.enclose("re(1 + 1j*sqrt(x))", {"x": (-2, -1)}) is None
    assert pa.enclose("abs(exp(1j*log(x)))", {"x": (-2, -1)}) is None
    assert pa.solve("1 + 1j*sqrt(x) != 0", {"x": (-2, -1)}, "x").count == 0


def test_roots_of_a_polynomial():
    system = pa.System("polyval(c, z) == 0", {"z": (-5 - 5j, 5 + 5j)}, constants={"c": [1, 1, 3, 1j]})
    roots = system.roots()
    assert [root.proven for root in roots] == [True] * 3
    found = [complex(*root.point) for root in roots]
    assert np.sort_complex(found) == pytest.approx(np.sort_complex(np.roots([1, 1, 3, 1j])))


Z = sympy.Symbol("z")


@pytest.mark.parametrize(
    "relation",
    [
        "abs(1 + z + z²/2 + c) ≤ 1",
        lambda z, c: np.abs(1 + z + z**2 / 2 + c) <= 1,
        lambda z: np.linalg.norm(np.array([1 + z + z**2 / 2 + 0.25j, 0])) <= 1,
        lambda z: np.hypot((w := np.array([1 + z + z * z / 2 + 0.25j])).real, w.imag) <= 1,
        lambda z: abs(np.polynomial.Polynomial([1 + 0.25j, 1, 0.5])(z)) <= 1,
        sympy.Abs(1 + Z + Z**2 / 2 + sympy.I / 4) <= 1,
    ],
)
def test_a_stability_region(relation, host):
    solution = pa.solve(relation, {"z": ("-2.1 - 2.1i", "2 + 2j", 24)}, "z", constants={"c": 0.25j}, backend=host)
    z = np.random.default_rng(0).uniform(-2, 2, (2000, 2)) @ [1, 1j]
    size, on = abs(1 + z + z**2 / 2 + 0.25j), solution.contains(np.c_[z.real, z.imag])
    assert solution.variables == ("re(z)", "im(z)")
    assert on[size <= 1].all() and not on[size > 1.8].any()


@pytest.mark.parametrize(
    ("relation", "words"),
    [
        ("z < 1", "column 3: complex numbers have no order"),
        ("max(z, 1) == 1", "no order"),
        (lambda z: z**2 >= 0, "no order"),
        (Z > 0, "no order"),
        ("gamma(z) == 1", "real numbers only"),
        ("z == 1 + i", "is written 1j"),
    ],
)
def test_what_has_no_complex_meaning(relation, words):
    with pytest.raises(pa.InputError, match=re.escape(words)):
        pa.System(relation, {"z": SQUARE})


def test_declared_names_win_over_the_new_ones():
    constants = {"j": 2, "i": 3, "re": 1, "gamma": "2j", "sum": "2i"}
    assert pa.solve("x == 2j + re + gamma + sum", {"x": (0.5, 20.5, 20)}, "x", constants=constants).cells() == 14


@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        ("(z - 1)/(z^2 + 1) == 2", np.roots([2, -1, 3])),
        ("1/z + 1/(z - 1)/2 - (z + 1j)^-1 == 0", np.roots([1, 3j, -2j])),
        ("-(1 + 1/z)^2 == 1", [-0.5 - 0.5j, -0.5 + 0.5j]),
        ("tan(z) == 1", [np.pi / 4, -3 * np.pi / 4]),
    ],
)
def test_a_pole_is_no_root(equation, expected):
    roots = pa.System(equation, {"z": (-3 - 4.1j, 3.2 + 3j)}).roots()
    found = np.array([complex(*root.point) for root in roots])
    assert [root.proven for root in roots] == [True] * len(expected)
    assert abs(found[:, None] - expected).min(axis=0).max() < 1e-9


@pytest.mark.parametrize("equation", ["z^2/z == 0", "1/(1/z) == 0"])
def test_a_cleared_denominator_still_may_not_be_zero(equation):
    assert not any(root.proven for root in pa.System(equation, {"z": (-1 - 1.1j, 1.2 + 1j)}).roots())
