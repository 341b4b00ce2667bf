"""Each rule in lanes keeps every true value, in both precisions and on every vector unit."""

import mpmath
import numpy as np
import pytest
from support import lanes
from support.lanes import NARROWING, NO_SOLUTION

RULES = {
    **{f"{name}(x)": getattr(mpmath, name) for name in "sqrt exp log log10 sin cos tan atan sinh cosh tanh".split()},
    "log2(x)": lambda x: mpmath.log(x, 2),
    "abs(x)": abs,
    "x**2": lambda x: x**2,
    "x**3": lambda x: x**3,
    "x**6": lambda x: x**6,
    "x**7": lambda x: x**7,
    "x**2.5": lambda x: x ** mpmath.mpf("2.5"),
    "x**0.3": lambda x: x ** mpmath.mpf("0.3"),
    "x**-1.5": lambda x: x ** mpmath.mpf("-1.5"),
    "1/x": lambda x: 1 / x,
    "x/(x + 0.1)": lambda x: x / (x + mpmath.mpf("0.1")),
    "x/(x - 3)": lambda x: x / (x - 3),
    "x**2 - 0.7*x": lambda x: x**2 - mpmath.mpf("0.7") * x,
    "x**3 - 2*x": lambda x: x**3 - 2 * x,
    "x**3/1000 + 3*x**2 + x": lambda x: x**3 / 1000 + 3 * x**2 + x,
    "x*(x + 1)*(x - 2)*(x + 3)": lambda x: x * (x + 1) * (x - 2) * (x + 3),
    "(x + 1)/(x**2 - 2)": lambda x: (x + 1) / (x**2 - 2),
    "min(x, 1 - x)": lambda x: min(x, 1 - x),
    "max(x**2, x + 1)": lambda x: max(x**2, x + 1),
}
SPECIAL = [0, 1, 2, 3, 0.1, np.pi, np.pi / 2, 1e-45, 1e-38, 1e-310, 83.9, 88.8, 700.5, 2.0**22 * np.pi, 3e38, 1e300]


def graph_points(function, generator):
    """Arguments of every size, each with the floats on either side of its true value."""
    sizes = np.r_[
        SPECIAL, generator.uniform(0, 7, 60), 10 ** generator.uniform(-9, 9, 40), 10 ** generator.uniform(-50, 50, 20)
    ]
    points = []
    with mpmath.workprec(1200):
        for x in np.r_[sizes, -sizes].tolist():
            try:
                y = function(mpmath.mpf(x))
            except (ZeroDivisionError, OverflowError, MemoryError):
                continue
            if isinstance(y, mpmath.mpf) and abs(y) < 1e305:
                near = float(y)
                points.append(
                    [
                        [x, x],
                        [
                            near if near <= y else np.nextafter(near, -np.inf),
                            near if near >= y else np.nextafter(near, np.inf),
                        ],
                    ]
                )
    return np.array(points)


def boxes_around(points, generator):
    """Each side reaches out by nothing, by a share of its size, by some units, or without end."""
    points = points.repeat(40, axis=0)
    share = np.abs(points) * 10 ** generator.uniform(-16, 1, points.shape)
    kinds = [
        0 * share,
        share,
        share,
        generator.uniform(0, 8, points.shape),
        10 ** generator.uniform(-6, 0, points.shape),
        share + np.inf,
    ]
    return points, points + np.choose(generator.integers(len(kinds), size=points.shape), kinds) * [-1, 1]


def model(formula):
    return lanes.searcher(f"y == {formula}", dict.fromkeys("xy", (-np.inf, np.inf)))


@pytest.mark.parametrize("formula", RULES)
def test_no_point_of_a_graph_is_lost_and_every_unit_agrees(formula, monkeypatch):
    generator = np.random.default_rng(0)
    limited = (
        (lambda x: RULES[formula](x if abs(x) < 1e4 else 1e4 * mpmath.sign(x)))
        if "h(" in formula or "exp" in formula
        else RULES[formula]
    )
    points, boxes = boxes_around(graph_points(limited, generator), generator)
    for is_single in (True, False):
        results = []
        for unit in lanes.native.vector_units():
            monkeypatch.setattr(lanes.CpuSearcher, "vector_unit", unit)
            results.append(lanes.run_stage(model(formula), NARROWING, is_single, boxes))
        narrowed, answers = results[0]
        lost = (answers[:, 0] == NO_SOLUTION) | (
            (narrowed[..., 0] > points[..., 1]) | (narrowed[..., 1] < points[..., 0])
        ).any(axis=1)
        assert not lost.any(), (is_single, boxes[lost][0].tolist(), points[lost][0].tolist())
        assert all(
            np.array_equal(one, other, equal_nan=True) for result in results for one, other in zip(result, results[0])
        )


@pytest.mark.parametrize(("is_single", "tolerance"), [(True, 1e-4), (False, 1e-12)])
@pytest.mark.parametrize("formula", RULES)
def test_a_value_is_tight_and_a_near_miss_is_dropped(formula, is_single, tolerance):
    x = np.array([0.27, 0.83, 1.9, 2.6, 4.1])
    y = np.array([float(RULES[formula](mpmath.mpf(one))) for one in x])
    room = tolerance * (1 + abs(y))
    at = np.stack([x, x], axis=1)
    narrowed, _ = lanes.run_stage(model(formula), NARROWING, is_single, np.stack([at, 0 * at + [-3e4, 3e4]], axis=1))
    assert (np.ptp(narrowed[:, 1], axis=1) < room).all()
    above = np.stack([at, np.stack([y + room, y + 1], axis=1)], axis=1)
    assert (lanes.run_stage(model(formula), NARROWING, is_single, above)[1][:, 0] == NO_SOLUTION).all()


@pytest.mark.parametrize("relation", ["floor(x) == y", "x**y == 2", "gamma(x) == y", "x <= y or x*y <= 1"])
def test_a_model_with_no_rule_stays_out_of_the_lanes(relation):
    assert not lanes.searcher(relation, dict.fromkeys("xy", (1, 2))).has_lanes


def test_a_coefficient_beyond_single_precision_stays_out_of_it():
    one, box = model("1e-30*x"), [[[1, 2], [0, 1]]]
    assert lanes.run_stage(one, NARROWING, True, box) is None
    assert np.allclose(lanes.run_stage(one, NARROWING, False, box)[0][0, 1], [1e-30, 2e-30], rtol=1e-9, atol=0)
