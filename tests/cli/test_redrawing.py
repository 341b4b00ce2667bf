"""A saved solution on the command line."""

import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import pa_gpu as pa


@pytest.fixture
def ball(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    solution = pa.solve("x^2 + y^2 + z^2 <= 0.9", dict.fromkeys("xyz", (-2, 2, 8)), [*"xyz"])
    solution.save("ball.npz")
    monkeypatch.delattr(pa.System, "solve")
    return solution


def test_it_is_written_again_and_not_solved(ball, command):
    status, out, _ = command("solve", "ball.npz", "-o", "a.csv", "-o", "a.stl", "-o", "a.npz", "--json")
    assert status == 0 and json.loads(out)["count"] == ball.count and Path("a.stl").stat().st_size > 84
    assert np.array_equal(np.loadtxt("a.csv", delimiter=",", skiprows=1), ball.points())
    assert np.array_equal(pa.Solution.load("a.npz"), ball)


def test_fewer_axes_give_its_shadow(ball, command):
    assert "16 on, of 8 (z) x 8 (x)" in command("solve", "ball.npz", "-e", "z", "x", "-o", "a.svg")[1]
    assert Path("a.svg").read_text().startswith("<?xml")


def test_smooth_goes_to_the_outputs_that_can_be_smooth(ball, command):
    assert command("solve", "ball.npz", "--smooth", "--dpi", "20", "-o", "a.obj", "-o", "a.csv", "-o", "a.png")[0] == 0
    ball.save("plain.obj")
    ball.save("smooth.obj", smooth=True)
    assert Path("a.obj").read_text() == Path("smooth.obj").read_text() != Path("plain.obj").read_text()
    assert imread("a.png").shape[1] == 128


@pytest.mark.parametrize("words", ["roots x=y x=-y", "curves x=y"])
def test_roots_and_curves_take_dpi(words, command, tmp_path):
    outputs = ("-o", tmp_path / "a.png", "-o", tmp_path / "a.json")
    assert command(*words.split(), "x=-1:1:8", "y=-1:1:8", "--dpi", "20", *outputs)[0] == 0
    assert imread(tmp_path / "a.png").shape[1] == 128


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("solve ball.npz -r 9", "takes no --resolution"),
        ("solve ball.npz -c a=1", "takes no --constant"),
        ("solve ball.npz -e x -o ./ball.npz", "would overwrite"),
        ("solve ball.npz -e x -o a.csv -o a.stl", "needs three"),
        ("solve ball.npz x=0:1", "is a saved solution"),
        ("solve x=1 x=0:1 ball.npz", "when it stands alone"),
        ("solve ball.npz --smooth -o a.csv", "--smooth needs an output"),
        ("solve ball.npz --dpi 0 -o a.csv -o a.png", "at least 10"),
        ("solve none.npz", "cannot be read"),
    ],
)
def test_mistakes(words, message, ball, command):
    status, _, errors = command(*words.split())
    assert status == 2 and message in errors and not Path("a.csv").exists()
