import csv
import json

import numpy as np
import pytest
from matplotlib import pyplot

import pa_gpu as pa

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
PLANE, XY = dict.fromkeys("xy", (-2.1, 2)), ["x", "y"]


def curves_of(relations, more=None, **options):
    return pa.solve(relations, PLANE | (more or {}), XY, resolution=32, **options).curves()


def length(branch):
    return np.linalg.norm(np.diff(branch, axis=0), axis=1).sum()


def is_loop(branch):
    return len(branch) > 1 and (branch[0] == branch[-1]).all()


def test_a_loop_is_closed_ordered_and_exact(host):
    found = curves_of("x^2 + y^2 == 1", backend=host)
    (loop,) = found
    assert found.complete and is_loop(loop) and abs(np.hypot(*loop.T) - 1).max() < 1e-12
    assert length(loop) == pytest.approx(2 * np.pi, rel=1e-4)
    assert abs(np.diff(loop, axis=0)).max() <= 4.1 / 256


@pytest.mark.parametrize(
    ("relation", "lengths"),
    [
        ("(x^2 + y^2)^2 == 2*(x^2 - y^2)", [7.4163]),  # a figure of eight
        ("x^2 == y^2", [4 * 2**0.5, 4.1 * 2**0.5]),  # through the corners of boxes
        ("y^2 == x^3 and x <= 1", [2 * (13**1.5 - 8) / 27]),  # a cusp
        ("y == sqrt(1 - x^2)", [np.pi]),
        ("x^2 + y^2 == 1 and y > x/2", [np.pi]),
        ("y == 0.3 and x^2 >= 1e-5", [2 - 1e-5**0.5, 2.1 - 1e-5**0.5]),  # a gap within one pixel
        ("x == 1.5 or x^2 + y^2 == 1 or (x == 0.1 and y == 0.2)", [0, 4.1, 2 * np.pi]),
        ("(x^2 + y^2 - 1)^2 * (x^2 + y^2 - 1.000001) == 0", [2 * np.pi] * 2),
        ("(x^2 + y^2)^2 - 2.01*(x^2 + y^2) + 1.01 == 0", [2 * np.pi, 2 * np.pi * 1.01**0.5]),  # in the same pixels
        ("(x - 0.3)^2 + (y - 0.4)^2 == 1e-6", [2e-3 * np.pi]),  # within one pixel
        ("y == floor(x/2) + 0.3 and -1 < x < 1", [1, 1]),
        ("x^2 + y^2 == -1", []),
    ],
)
def test_branches_have_their_true_lengths(relation, lengths):
    found = curves_of(relation, sharpen=False)
    assert found.complete and sorted(map(length, found)) == pytest.approx(lengths, rel=5e-4, abs=5e-4)


def test_a_branch_goes_round_a_corner():
    (branch,) = curves_of("y == abs(x)", sharpen=False)
    assert (np.diff(branch[:, 0]) > 0).all() and branch[:, 1].min() < 4.1 / 256
    assert branch[[0, -1]] == pytest.approx(np.array([[-2, 2], [2, 2]]))


def test_branches_that_hide_behind_each_other_are_all_found(host):
    found = curves_of(["x^2 + y^2 == 1", "z^2 == 2 + x"], {"z": (-3, 3)}, backend=host)
    assert [*map(is_loop, found)] == [True, True]
    assert sorted(np.sign(z).mean() for z in found.values("z")) == [-1, 1]
    assert all(abs(z**2 - 2 - branch[:, 0]).max() < 1e-12 for z, branch in zip(found.values("z"), found))


def test_a_pitchfork_with_a_vector_of_latent_values():
    second = np.eye(3, k=1) + np.eye(3, k=-1) - 2 * np.eye(3)
    ranges = {"r": (0, 1.5), "u": pa.Range(-1.1, 1.2, shape=3)}
    found = pa.solve([lambda r, u: second @ u + r * (u - u**3)], ranges, ["r", "u[1]"], sharpen=False).curves()
    trivial, fork = found
    assert (np.diff(trivial[:, 0]) > 0).all() and len(trivial) < 1000
    assert trivial[[0, -1], 0].tolist() == [0, 1.5] and abs(trivial[:, 1]).max() < 1e-9
    assert fork[:, 0].min() == pytest.approx(2 - 2**0.5, abs=1e-4) and fork[0, 1] == pytest.approx(-fork[-1, 1])
    u = found.values("u")[1]
    assert u.shape == (len(fork), 3) and abs(u @ second + fork[:, :1] * (u - u**3)).max() < 1e-9


def test_points_are_spread_over_a_logarithmic_axis():
    ranges = {"dose": pa.Range(1e-9, 1e-2, log=True), "bound": (0, 1)}
    (branch,) = pa.solve("bound == dose/(dose + 3e-6)", ranges, ["dose", "bound"]).curves()
    steps = np.diff(np.log10(branch[:, 0]))
    assert steps.min() > 0 and steps.max() <= 7 / 256 and steps.sum() == pytest.approx(7)


def test_a_latent_variable_of_one_case_only():
    assert len(curves_of("(x == cos(t) and y == sin(t)) or y == 1.5", {"t": (0, 3)})) == 2


def test_what_cannot_be_followed_is_reported():
    with pytest.warns(UserWarning, match=r"left out, as near x = .*multiple root"):
        found = curves_of("(x^2 - 2*x*y + y^2 == 0 and 0 < x < 0.2) or x == 1.5", sharpen=False)
    assert len(found) == 1 and not found.complete and "incomplete" in repr(found)


def test_a_time_limit_leaves_the_curves_incomplete(ticking):
    with pytest.warns(UserWarning, match="time_limit has passed"):
        assert not pa.solve("x == y^2", PLANE, XY, resolution=8).curves(time_limit=3).complete


@pytest.mark.parametrize(
    ("relations", "message"),
    [("x < y", "regions"), (["x == 1", "y == 1"], "roots"), ([(np.eye(32, dtype=bool), XY)], "no formula")],
)
def test_other_solution_sets_are_refused(relations, message):
    with pytest.raises(pa.InputError, match=message):
        curves_of(relations)


def test_curves_are_written_and_drawn_as_lines(command, tmp_path):
    words = ["x = cos(t)", "y = sin(t)", "t=0:3", "x=-2:2", "y=-2:2", "-e", "x", "y"]
    status, output, _ = command("curves", *words, "-o", tmp_path / "arc.csv", "-o", tmp_path / "arc.svg")
    assert status == 0 and "1 branch in (x, y)" in output and "to (1, " in output
    header, *rows = csv.reader((tmp_path / "arc.csv").read_text().splitlines())
    branch, x, _, t = np.array(rows, float).T
    assert header == ["branch", "x", "y", "t"] and not branch.any() and x == pytest.approx(np.cos(t))
    assert "<image" not in (tmp_path / "arc.svg").read_text()
    assert len(json.loads(command("curves", *words, "--json")[1])["curves"][0]) == len(rows)


def test_renamed_and_saved_solutions_have_curves(tmp_path):
    pa.solve(["x == t", "y == t/2"], PLANE | {"t": (0, 1)}, XY).rename(x="a").save(tmp_path / "line.npz")
    found = pa.Solution.load(tmp_path / "line.npz").curves()
    assert found.variables == ("a", "y") and found.values("a")[0] == pytest.approx(found.values("t")[0])
    ax = found.plot(variables=["t", "y"])
    assert ax.get_xlabel() == "t" and ax.lines[0].get_xydata()[-1] == pytest.approx([1, 0.5])
    pyplot.close("all")
