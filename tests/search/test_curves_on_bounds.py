"""Solutions that no proof has room for: on bounds, on the edges of inequalities, and under spare equations."""

import random

import numpy as np
import pytest
from scipy.spatial import KDTree

import pa_gpu as pa
from pa_gpu._search import curves as tracing

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
PLANE, SQUARE = dict.fromkeys("xy", (-2, 2.1)), dict.fromkeys("xy", (0, 1))


def solved(relations, variables, **options):
    return pa.solve(relations, variables, list(variables)[:2], resolution=32, **options)


def ends(curves):
    return sorted(branch[[0, -1]].round(3).ravel().tolist() for branch in curves)


@pytest.mark.parametrize(
    ("relations", "variables", "expected"),
    [
        ("z == 1 - exp(-R*z)", {"R": (0, 3), "z": (0, 1)}, [[0, 0, 3, 0], [1, 0, 3, 0.94]]),
        (
            "s == exp(R*(s - 1))",
            {"R": pa.Range(0.1, 3, log=True), "s": pa.Range(0.01, 1, log=True)},
            [[0.1, 1, 3, 1], [1, 1, 3, 0.06]],
        ),
        (["y^2 - 0.1*y == x*y - 0.1*x", "y >= 0.1"], PLANE, [[-2, 0.1, 2.1, 0.1], [0.1, 0.1, 2.1, 2.1]]),
        ("sqrt(y) == x*y", {"x": (0, 2), "y": (0, 1)}, [[0, 0, 2, 0], [1, 1, 2, 0.25]]),  # an infinite slope
        ("y^2 == x*y^3", {"x": (0, 2), "y": (0, 1)}, [[0, 0, 2, 0], [1, 1, 2, 0.5]]),  # a double root
        ("y == log(1 + x*y)", {"x": (0.5, 2), "y": (-0.2, 1)}, [[0.5, 0, 2, 0], [0.906, -0.2, 1.718, 1]]),  # rounding
        ("sin(x*y) == 0", SQUARE, [[0, 1, 1, 0]]),  # round a corner of the box
        (["y == x^2", "exp(t) == 1 + t*x/9"], SQUARE | {"t": (0, 1)}, [[0, 0, 1, 1]]),  # a latent variable on its bound
        (["y == exp(x)", "log(y) == x"], PLANE, [[-2, 0.135, 0.742, 2.1]]),
        (["y == x + floor(x)", "x >= 0"], PLANE, [[0, 0, 1, 1], [1, 2, 1.1, 2.1]]),  # nothing along the jump
        (
            ["0.1 - b*S*I - 0.1*S == 0", "b*S*I == 0.4*I", "0.3*I == 0.1*R", "S + I + R == 1"],
            {"b": (0, 2), "I": (0, 1), "S": (0, 1), "R": (0, 1)},
            [[0, 0, 2, 0], [0.4, 0, 2, 0.2]],
        ),
    ],
)
def test_branches_without_a_proof_are_followed(relations, variables, expected):
    found = solved(relations, variables, sharpen=False).curves()
    assert found.complete and ends(found) == expected


@pytest.mark.parametrize("people", [1, 1e4, 8e7])
def test_the_branch_at_zero_runs_straight_on_for_any_population(people):
    found = solved(f"z == {people}*(1 - exp(-R*z/{people}))", {"R": (0, 2), "z": (0, people)}).curves()
    assert found.complete and ends(branch / [1, people] for branch in found) == [[0, 0, 2, 0], [1, 0, 2, 0.797]]


@pytest.mark.slow("numpy")
def test_a_branch_on_a_bound_is_exactly_on_it(host):
    trivial, _ = solved("y == tanh(x*y)", {"x": (0, 2), "y": (0, 1)}, backend=host).curves()
    assert (
        abs(trivial[:, 1]).max() < 1e-15 and 0 < np.diff(trivial[:, 0]).min() <= np.diff(trivial[:, 0]).max() <= 2 / 256
    )


@pytest.mark.parametrize(
    ("relations", "variables", "points"),
    [
        ("sin(x) + exp(y) == 1", SQUARE, [[0, 0]]),
        ("x^2 + y^2 == 2", dict.fromkeys("xy", (-1, 1)), [[-1, -1], [-1, 1], [1, -1], [1, 1]]),
        (["x^2 + y^2 == 1", "x + y >= sqrt(2)"], PLANE, [[0.5**0.5] * 2]),
        ("cos(x - 1) + cos(y) == 2", PLANE, [[1, 0]]),
        ("(x + y)*(x + 2*y) == 0", SQUARE, [[0, 0]]),
    ],
)
def test_an_isolated_solution_is_one_point(relations, variables, points):
    found = solved(relations, variables).curves()
    assert found.complete and np.concatenate(found) == pytest.approx(np.array(points), abs=1e-6)


@pytest.mark.parametrize(
    ("relations", "expected"),
    [(["y == tanh(2*x*y)", "y > 0"], [[0.5, 0, 1, 0.958]]), ("y*log(1/y) == x*y", [[0, 1, 1, 0.368]])],
)
@pytest.mark.slow(one_in=2)
def test_a_branch_that_is_excluded_only_by_rounding_is_left_out_and_reported(relations, expected):
    with pytest.warns(UserWarning, match="left out, as near x = "):
        found = solved(relations, SQUARE, sharpen=False).curves()
    assert not found.complete and np.array(ends(found)) == pytest.approx(np.array(expected), abs=0.01)


@pytest.mark.parametrize("lost", [slice(1, None), slice(1)])
def test_a_lost_branch_is_noticed_though_it_has_no_proven_pixel(lost, monkeypatch):
    join = tracing.joined
    monkeypatch.setattr(tracing, "joined", lambda *given: (join(*given)[0][lost], join(*given)[1]))
    with pytest.warns(UserWarning, match="left out"):
        assert not solved("y == tanh(2*x*y)", SQUARE, sharpen=False).curves().complete


def test_equations_that_repeat_each_other_are_counted_once():
    with pytest.raises(pa.InputError, match="1 independent equation in 3 unknowns"):
        solved(["x + y == z", "2*z == 2*x + 2*y"], dict.fromkeys("xyz", (0, 1)), sharpen=False).curves()


def planted(seed):
    """A system with a whole branch on y = edge, which is a bound or the edge of an inequality, and that edge."""
    pick = random.Random(seed).choice
    edge, sign, is_log = pick([0, 0, 0.1, 0.3, 1, 7]), pick([1, -1]), pick([False, True])
    gap = f"({sign}*(y - {edge}))"
    rising = pick(["sin({})", "tanh({})", "(1 - exp(-{}))", "log(1 + {})", "({0} + {0}^2)", "{0}/(1 + {0})"])
    rate = pick(["x", "x^2", "(1 + sin(3*x))", "(x + y/9)", "3/x"])
    relations = [f"{pick([0.7, 1, 1.3])}*{gap} == {rising.format(f'({rate}*{gap})')}"]
    is_bound, far = pick([True, True, False]), edge + sign * pick([0.9, 1, 2.5])
    low, high = sorted([edge if is_bound else edge - 0.05 * sign, far])
    variables = {
        "x": pa.Range(pick([0.2, 0.5]), pick([2, 3.1]), log=is_log),
        "y": pa.Range(low, high, log=is_log and low > 0),
    }
    relations += [] if is_bound else [f"{gap} >= 0"]
    if latent := pick([None, f"t + t^3 == x*{gap}", "exp(t) == 1 - t*x", f"t == 9*cos({gap})"]):
        relations, variables = [*relations, latent], variables | {"t": (0, 9)}
    if pick([True, False, False]):
        relations.append(" == ".join(f"3*({side})" for side in relations[0].split(" == ")))
    return relations, variables, edge


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow(one_in=2)
def test_curves_and_pictures_agree_on_random_systems(seed):
    relations, variables, edge = planted(seed)
    picture = solved(relations, variables)
    found = picture.curves()
    points = np.concatenate(found)
    places = np.column_stack(
        [np.interp(values, picture.edges(name), range(33)) for name, values in zip("xy", points.T)]
    )
    assert found.complete and len(found) <= 5
    assert KDTree(places).query(picture.cells() + 0.5, p=np.inf)[0].max() <= 1.5
    assert KDTree(picture.cells() + 0.5).query(places, p=np.inf)[0].max() <= 0.51
    assert np.diff(np.sort([0, 32, *places[abs(points[:, 1] - edge) < 1e-9, 0]])).max() <= 0.25
