"""An operation on an undefined value is undefined, so both a comparison of it and the opposite one are false."""

import numpy as np
import pytest
import sympy
from support.truths import truth_at

import pa_gpu as pa
from pa_gpu._expression import graph
from pa_gpu._expression.constants import bounds_of
from pa_gpu._expression.graph import ONE, ZERO
from pa_gpu._language import arrays, numpy_calls
from pa_gpu._language.complex_numbers import Complex

NOTHING = graph.apply("sqrt", graph.rational(-1))
OPERANDS = [NOTHING, Complex(NOTHING, ZERO), Complex(NOTHING, ONE), Complex(ZERO, NOTHING), Complex(ONE, NOTHING)]
OTHERS = [ZERO, ONE, graph.rational(-2), Complex(ZERO, ZERO), Complex(ZERO, ONE)]


@pytest.mark.parametrize("name", sorted(numpy_calls.ENTRYWISE.keys() - numpy_calls.CONDITIONS.keys() - {"where"}))
def test_every_function_is_undefined_where_an_argument_is(name):
    checked = 0
    for one in OPERANDS:
        pairs = [(one, other) for other in OTHERS] + [(other, one) for other in OTHERS if name != "heaviside"]
        for operands in [(one,), (one, ZERO, ZERO), *pairs]:
            try:
                value = numpy_calls.ENTRYWISE[name](*operands)
            except (pa.InputError, TypeError, AssertionError):  # It takes other arguments.
                continue
            assert None in map(bounds_of, arrays.real_parts(value)), operands
            checked += 1
    assert checked


@pytest.mark.parametrize(
    "value",
    [
        *("det([[1, 0], [N, 1]])", "det([[0, 0], [N, 1]])", "det([[1, 0, 0], [0, 1, 0], [N*1j, 0, 1]])"),
        *("polyval([1], N)", "polyval([0, 1], N)", "interp(N, [0], [1])", "interp(N, [0, 1], [1, 1])", "clip(N, 0, 0)"),
        *("prod([0, N])", "max([9, N])", "norm([N, 1])", "mean([N, 1])", "cross([N, 0, 0], [0, 0, 0])[1]", "N^0"),
        *("N + 1j", "1j*N + 1", "1/(N + 1j)", "cumsum([N, 1])[1]"),
    ],
)
@pytest.mark.parametrize("form", ["{} == 7", "{} != 7", "not {} == 7", "not {} != 7", "not not {} == 7"])
def test_a_comparison_of_an_undefined_value_is_false(value, form):
    text = form.format(value.replace("N", "sqrt(x)"))
    assert not truth_at(text, x=-1)
    assert truth_at(text, x=1) == (form in ("{} != 7", "not {} == 7"))


@pytest.mark.parametrize(("x", "y"), [(x, y) for x in (-1, 0.25, 4) for y in (-1, 1)])
def test_not_of_a_choice_is_a_choice_of_nots(x, y):
    def choice(x, y):
        return np.where(np.sqrt(x) > 1, y > 0, y < 0)

    expected = y > 0 if x > 1 else y < 0
    assert truth_at(choice, x=x, y=y) == truth_at(lambda x, y: ~~choice(x, y), x=x, y=y) == expected
    assert truth_at(lambda x, y: ~(choice(x, y) & (y < 5)), x=x, y=y) != expected
    assert truth_at(lambda x, y: ~np.where(y > 0, np.sqrt(x) > 1, False), x=x, y=y) == (y < 0 or x == 0.25)


def test_two_real_equations_are_not_a_complex_one():
    assert truth_at("not (sqrt(x) == 0 and y == 0)", x=-1, y=1)
    assert not truth_at("not sqrt(x) + 1j*y == 0", x=-1, y=1)


def test_a_step_of_a_logarithm(host):
    def picture(relation):
        return pa.solve([relation], {"x": (-2.1, 2.9, 5)}, "x", backend=host).to_numpy().tolist()

    assert picture(lambda x: np.heaviside(np.log(x), 0)) == [0, 0, 0, 1, 1]
    assert picture(lambda x: np.heaviside(np.log(x), 0) < 0.5) == [0, 0, 1, 1, 0]
    assert picture(sympy.Heaviside(sympy.log(sympy.Symbol("x"))) < 0.7) == [0, 0, 1, 1, 0]
    with pytest.warns(UserWarning, match="built from conditions"):
        assert picture(lambda x: np.heaviside(np.log(x), 0) - 1) == [0, 0, 0, 1, 1]
