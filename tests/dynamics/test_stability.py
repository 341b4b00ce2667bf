"""`root.stable` is proven or None, and is shown wherever roots are."""

import csv
import json

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

import pa_gpu as pa
from pa_gpu._cli import cli

WIDE = (-3, 3.1)
DUFFING = ["x' = y", "y' = x - x^3 - 0.2*y"]


def linear(matrix):
    ranges = {"u": pa.Range(-3, 3.1, shape=len(matrix))}
    (root,) = pa.roots("u' = A@u", ranges, constants={"A": np.array(matrix)})
    assert root.proven
    return root.stable


def test_random_matrices_agree_with_their_planted_eigenvalues():
    generator = np.random.default_rng(1)
    for _ in range(25):
        size = generator.integers(2, 7)
        values = 10 ** generator.uniform(-4, 3, size) * np.where(generator.random(size) < 0.2, 1, -1)
        basis = generator.normal(size=(size, size))
        assert linear(basis @ np.diag(values) @ np.linalg.inv(basis)) is bool(values.max() < 0)


def test_eigenvalues_on_the_axis_are_never_classed():
    generator = np.random.default_rng(2)
    for _ in range(15):
        lower, upper = (np.eye(3) + part(generator.integers(-3, 4, (3, 3)), side) for part, side in SHEARS)
        matrix = lower @ upper @ [[0, 3, 0], [-2, 0, 0], [0, 0, -1]] @ np.linalg.inv(lower @ upper).round()
        assert linear(matrix) is None


SHEARS = ((np.tril, -1), (np.triu, 1))


@pytest.mark.parametrize(
    ("matrix", "stable"),
    [
        ([[-1e-12, 1], [-1, 0]], True),
        ([[1e-12, 1], [-1, 0]], False),
        ([[0, 1], [-1, -2]], True),
        ([[0, 1, 0], [0, 0, 1], [-1, -3, -3]], True),
        ([[0, 1, 0], [0, 0, 1], [1, -1, 1]], False),
        (np.eye(12, k=-1) - np.eye(12), True),
    ],
)
def test_slow_and_repeated_eigenvalues(matrix, stable):
    assert linear(matrix) is stable


def test_a_kink_is_judged_on_both_its_sides():
    for text, stable in (("x' = -2*x + abs(x)", True), ("x' = -x + 2*abs(x)", None)):
        assert [root.stable for root in pa.roots(text, {"x": WIDE})] == [stable]


def test_an_unproven_root_has_no_stability():
    (root,) = pa.roots("x' = -x^3", {"x": WIDE})
    assert not root.proven and root.stable is None and root.eigenvalues is None


def test_tables_files_and_pictures_show_stability(tmp_path):
    found = pa.roots(DUFFING, dict.fromkeys("xy", WIDE))
    assert [line.split()[-1] for line in repr(found).splitlines()[1:]] == ["stable", "yes", "no", "yes"]
    assert "<th>stable</th>" in found._repr_html_()
    found.save(tmp_path / "roots.csv")
    with open(tmp_path / "roots.csv") as file:
        assert [row["stable"] for row in csv.DictReader(file)] == ["True", "False", "True"]
    found.save(tmp_path / "roots.json")
    first = json.loads((tmp_path / "roots.json").read_text())["roots"][0]
    assert first["stable"] is True and np.allclose(first["eigenvalues"], [[-0.1, 1.99**0.5], [-0.1, -(1.99**0.5)]])
    ax = found.plot(Figure().add_subplot())
    assert {line.get_label(): line.get_xdata().round().tolist() for line in ax.lines} == {
        "stable": [-1, 1],
        "unstable": [0],
    }


def test_the_command_shows_stability():
    output = CliRunner().invoke(cli, ["roots", *DUFFING, "x=-3:3", "y=-3:3"]).output
    assert [line.split()[1] for line in output.splitlines()[1:]] == ["stable", "unstable", "stable"]
