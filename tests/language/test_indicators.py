import itertools

import numpy as np
import pytest

import pa_gpu as pa

BOX = dict.fromkeys("xy", (-1, 1.1, 8))
CORNERS = list(itertools.product((-0.6, 0.6), repeat=2))


@pytest.mark.parametrize(
    "text",
    [
        "1 - (y > 0)",
        "np.where(x > 0, 1, 0)",
        "np.where(x > 0, 0.0, 0.3)",
        "(x > 0) * (1 - (y > 0))",
        "1 - (x > 0) * (y > 0)",
        "(x > 0) + (y > 0) - (x > 0) * (y > 0)",
        "abs((x > 0) - (y > 0))",
        "(x > -2) - (x > 0)",
        "0.1 * (1 - (x > 0) * (y > 0)) / 3",
        "(1 - (x > 0)) ** 2 * np.pi",
        "np.maximum(x > 0, 1 - (y > 0))",
        "np.heaviside(x, 1)",
        "np.prod(np.array([x, y]) > 0)",
        "((x > 0) + (y > 0)) % 2",
    ],
)
def test_an_indicator_holds_where_it_is_not_zero(text):
    function = eval(f"lambda x, y: {text}")
    solution = pa.solve(function, BOX, ["x", "y"], strategy="dense")
    assert solution.contains(CORNERS).tolist() == [function(*corner) != 0 for corner in CORNERS]


@pytest.mark.parametrize("relation", [lambda x, y: (x > 0) + (y > 0) - 1, "where(x*y < 0, 0, 1)"])
def test_a_doubtful_number_is_an_equation_and_says_so(relation):
    with pytest.warns(UserWarning, match="read as `== 0`"):
        assert pa.solve(relation, BOX, ["x", "y"]).contains(CORNERS).tolist() == [False, True, True, False]


def test_a_sampled_indicator():
    with pytest.warns(UserWarning, match="indicator"):
        solution = pa.solve(lambda x, y: 1 if x > 0 > y else 0, BOX, ["x", "y"], tolerance=0.1)
    assert solution.contains(CORNERS).tolist() == [False, False, True, False]


def test_an_enclosed_indicator_is_a_number():
    assert pa.enclose(lambda x: np.where(x > 0, 3, 0), {"x": (-1, 1)}) == (0, 3)
