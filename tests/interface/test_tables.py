"""Roots and curves as tables, and what a notebook shows."""

import io
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread

import pa_gpu as pa


def test_roots_have_a_column_for_each_real_variable():
    ranges = {"u": pa.Range(0, 9, shape=2), "z": (-2 - 2j, 2 + 2j), "n": pa.Range(2, 3, integer=True)}
    roots = pa.roots(["u == [n, 2*n]", "z == 0.5 + 1j"], ranges)
    frame = roots.to_pandas()
    assert [*frame] == ["u[0]", "u[1]", "re(z)", "im(z)", "n", "proven", "reason"] and frame.attrs["complete"]
    assert roots.to_numpy() == pytest.approx(np.array([[2, 4, 0.5, 1, 2], [3, 6, 0.5, 1, 3]]))
    assert np.array_equal(frame[[*roots.variables]], roots.to_numpy()) and frame["n"].dtype == np.int64


def test_stability_and_reasons_give_way_to_the_variables():
    frame = pa.roots("stable' = stable^2*(1 - stable^2)", {"stable": (-2, 2)}).to_pandas()
    assert frame["stable"].tolist() == pytest.approx([-1, 0, 1], abs=1e-6)
    assert frame["stable_"].isna().tolist() == [False, True, False] and frame[frame["stable_"]].index.tolist() == [2]
    assert frame[~frame["proven"]]["reason"].tolist() == ["multiple"]


def test_an_empty_table_keeps_its_columns():
    roots = pa.roots(["x' = 1 + x^2", "y' = y"], dict.fromkeys("xy", (0, 1)))
    assert roots.to_numpy().shape == (0, 2) and [*roots.to_pandas()] == ["x", "y", "proven", "reason", "stable"]
    curves = pa.solve("x^2 + y^2 == -1", dict.fromkeys("xy", (0, 1)), ["x", "y"]).curves()
    assert curves.to_pandas().shape == (0, 3) and curves._repr_png_().startswith(b"\x89PNG")


def test_curves_have_a_row_for_each_point():
    ranges = {"x": (-2, 2), "branch": (-9, 9), "a": (-1, 1)}
    curves = pa.solve(["x' = a - x^2", "branch' = 2*x - branch"], ranges, ["a", "x"], resolution=32).curves()
    frame = curves.to_pandas()
    assert [*frame] == ["branch_", "a", "x", "branch", "stable"] and set(frame["branch_"]) == {0}
    assert np.array_equal(frame[["a", "x"]], curves[0]) and np.allclose(frame["branch"], 2 * frame["x"])
    clear = frame[abs(frame["x"]) > 1e-3]
    assert (clear["stable"] == (clear["x"] > 0)).all()
    assert imread(io.BytesIO(curves._repr_png_())).std() > 0.01


def test_an_integer_variable_is_whole_on_curves():
    ranges = {"x": (0, 1), "y": (0, 3), "n": pa.Range(1, 2, integer=True)}
    frame = pa.solve("y == n*x", ranges, ["x", "y"], resolution=16).curves().to_pandas()
    assert frame["n"].dtype == np.int64 and set(frame["n"]) == {1, 2}


def test_pandas_is_optional(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    roots = pa.roots("x == c[0]", {"x": (0, 2)}, constants={"c": [1]})
    assert roots.to_numpy().tolist() == [[1]]
    with pytest.raises(ImportError, match="install pandas"):
        roots.to_pandas()


def test_a_notebook_shows_a_system_as_text():
    relations = {"<script>$a$</script>": "u[0]<x and x>g*t[0]"} | {f"R{n}": f"x <= {n}" for n in range(40)}
    ranges = {"x": pa.Range(1, 9, log=True), "u": pa.Range(0, 1, shape=50)}
    system = pa.System(relations, ranges, ["x"], {"g": 0.25, "t": np.arange(9), "c": [1j, 2]})
    page = ElementTree.fromstring(f"<div>{system._repr_html_()}</div>")
    rows = dict([cell.text for cell in row.iter("code")] for row in page.iter("tr") if row.find("td") is not None)
    assert rows["<script>$a$</script>"] == "u[0]<x and x>g*t[0]" and rows["..."] == "11 more"
    assert (rows["x"], rows["u[0] ... u[49]"]) == ("from 1 to 9, logarithmic", "from 0 to 1")
    assert (rows["g"], rows["t"], rows["c"]) == ("0.25", "an array of 9 entries", "[0+1j, 2+0j]")
