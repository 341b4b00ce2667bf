"""`derivative` in text and in SymPy, against mpmath."""

import mpmath
import pytest
import sympy

import pa_gpu as pa


def at(text, x):
    return pa.enclose(text, {"x": (x, x)})


@pytest.mark.parametrize("order", range(5))
@pytest.mark.parametrize(
    "text",
    ["x**x", "tan(x)/(1 + x**2)", "abs(x - 2)**3", "floor(3*x)*x**4", "x**2.5 + x**1 + x**0", "erf(x)*besselj(1, x)",
     "atan2(x, 1 - x)", "max(x**3, x**2)", "x**3 % 0.25",
     "lambertw(x)", "gamma(x) + gamma(x - 3)", "hypot(x, 2)*x**-2"],
)  # fmt: skip
def test_it_encloses_the_true_derivative(text, order):
    with mpmath.workdps(40):
        expected = mpmath.diff(lambda x: eval(text, {**vars(mpmath), "x": x}).real, mpmath.mpf(0.75), order)
    low, high = at(f"derivative({text}, x, {order})", 0.75)
    assert low - 1e-20 <= expected <= high + 1e-20 and high - low < 1e-8 * (1 + abs(high))


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize(
    ("text", "x"),
    [
        ("abs(x)", 0),
        ("floor(x)", 0),
        ("sign(x)", 0),
        ("max(x, 0)", 0),
        ("where(x < 0, 1, x)", 0),
        ("log(x)", -1),
        ("sqrt(x)", 0),
    ],
)
def test_it_is_undefined_at_a_kink_a_jump_or_outside_the_domain(text, x, order):
    assert at(f"derivative({text}, x, {order})", x) is None


def test_stationary_points_leave_out_the_kink():
    found = pa.roots("derivative(x^2 - 2*abs(x), x) == 0", {"x": (-3, 3)})
    assert [root["x"] for root in found] == pytest.approx([-1, 1]) and all(root.proven for root in found)


def test_gradients_and_sympy():
    (root,) = pa.roots("derivative(sum((u - [1, 2])^2) + u[0]*u[1], u) == 0", {"u": pa.Range(-9, 9, shape=2)})
    assert root.proven and root["u"] == pytest.approx([0, 2])
    x, y = sympy.symbols("x y")
    assert pa.enclose(sympy.Derivative(x**3 * y**2, (x, 2), y), {"x": (2, 2), "y": (3, 3)}) == pytest.approx((72, 72))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("diff(x^2, x)", r"derivative\(f, x\)"),
        ("diff(x^2, x, 2)", r"derivative\(f, x\)"),
        ("derivative(x, 2*x)", "real variable"),
        ("derivative(x, x, 99)", "from 0 to"),
        ("derivative(x, x, 0.5)", "whole"),
    ],
)
def test_bad_calls_are_refused(text, words):
    with pytest.raises(pa.InputError, match=words):
        at(text, 1)
