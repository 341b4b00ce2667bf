"""Stability along branches, their special points, and the pictures of both."""

import csv
import json

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

import pa_gpu as pa
from pa_gpu._cli import cli

WIDE, FOLD = (-3, 3.1), 2 / 27**0.5
SWITCH = "x' = r + x - x^3", {"r": WIDE, "x": WIDE}
LORENZ = ["x' = 10*(y - x)", "y' = x*(r - z) - y", "z' = x*y - 8/3*z"]
EPIDEMIC = ["S' = I - r*S*I", "I' = r*S*I - I", "S + I == 0.7"]
CASES = {
    "folds": (*SWITCH, [("fold", -FOLD), ("fold", FOLD)]),
    "loop": ("x' = 1 - r^2 - x^2", {"r": (-2, 2), "x": (-2, 2)}, [("fold", -1), ("fold", 1)]),
    "corner": ("x' = r - abs(x)", dict.fromkeys("rx", (-1, 1.1)), [("fold", 0)]),
    "steep, with no fold": ("x' = r + x^3", {"r": (-2, 2), "x": (-2, 2)}, []),
    "crossing": ("x' = (x - sin(r))*(r - 1 - x + sin(1))", {"r": (0.3, 2), "x": WIDE}, [("branch", 1)]),
    "pitchfork": ("x' = r*x - x^3", {"r": (-2, 2), "x": (-2, 2)}, [("branch", 0)]),
    "subcritical": ("x' = r*x + x^3 - x^5", {"r": (-1, 1), "x": (-2, 2)}, [("fold", -0.25)] * 2 + [("branch", 0)]),
    "imperfect": ("x' = r*x - x^3 + 2e-6", {"r": (-1, 1), "x": (-2, 2)}, [("fold", 3e-4)]),
    "on a bound": (EPIDEMIC, {"r": (0.5, 4), "I": (0, 1), "S": (0, 1)}, [("branch", 1 / 0.7)]),
    "neutral saddle": (["x' = y", "y' = x + r*y"], {"r": WIDE, "x": WIDE, "y": WIDE}, []),
    "no friction": (["x' = y", "y' = r - x^2"], {"r": WIDE, "x": WIDE, "y": WIDE}, [("fold", 0)]),
    "Lorenz": (
        LORENZ,
        {"r": (0, 30), "x": (-10, 10), "y": (-10, 10), "z": (-1, 40)},
        [("branch", 1), ("hopf", 470 / 19), ("hopf", 470 / 19)],
    ),
}


def diagram(relations, variables):
    return pa.solve(relations, variables, list(variables)[:2]).curves()


@pytest.mark.parametrize("name", CASES)
def test_special_points(name):
    relations, variables, expected = CASES[name]
    found = [(point.kind, point["r"]) for point in diagram(relations, variables).bifurcations]
    assert found == [(kind, pytest.approx(at, abs=1e-8)) for kind, at in expected]


def test_each_point_has_its_stability():
    curves = diagram(*SWITCH)
    assert curves.stable[0].tolist() == (3 * curves[0][:, 1] ** 2 > 1).tolist()


def test_without_rates_or_with_other_equations_there_is_no_stability():
    assert diagram("r == x^2", SWITCH[1]).stable is None
    with pytest.warns(UserWarning, match="relation R2 is neither"):
        curves = diagram(["x' = r - y", "y == x^2"], dict.fromkeys("rxy", WIDE))
    assert curves.stable is None and not curves.bifurcations


def test_a_missing_total_is_named():
    with pytest.raises(pa.InputError, match=r"conserve S \+ I"):
        pa.solve(EPIDEMIC[:2], CASES["on a bound"][1], ["r", "I"], resolution=8).curves()


def test_pictures_files_and_the_command(tmp_path):
    ax = diagram(*SWITCH).plot(Figure().add_subplot())
    assert [line.get_linestyle() for line in ax.lines] == ["-", "--", "-", "None"]
    assert [text.get_text() for text in ax.get_legend().texts] == ["stable", "unstable", "fold"]
    outputs = ["-o", str(tmp_path / "a.csv"), "-o", str(tmp_path / "a.json")]
    output = CliRunner().invoke(cli, ["curves", SWITCH[0], "r=-1:1", "x=-2:2", *outputs]).output
    assert "stable, then unstable, then stable" in output and "fold    r = 0.384900179  x = -0.577350269" in output
    with open(tmp_path / "a.csv") as file:
        rows = list(csv.DictReader(file))
    assert {(row["stable"], row["bifurcation"]) for row in rows} == {("True", ""), ("False", ""), ("", "fold")}
    facts = json.loads((tmp_path / "a.json").read_text())
    assert len(facts["stable"][0]) == len(facts["curves"][0])
    assert facts["bifurcations"][1] == {"kind": "fold", "values": pytest.approx({"r": FOLD, "x": -(3**-0.5)})}


def test_one_command_goes_from_sbml_to_a_diagram(tmp_path):
    pytest.importorskip("libsbml")
    from support.sbml import sbml

    reactions = [" -> A; 100*k + 1000*A^2/(1e6 + A^2)", "A -> ; 0.4*A"]
    (path := tmp_path / "switch.xml").write_text(sbml(species={"A": 0}, parameters={"k": 0}, reactions=reactions))
    facts = json.loads(CliRunner().invoke(cli, ["curves", str(path), "k=0:1", "--json"]).output)
    assert facts["variables"] == ["k", "A"] and facts["complete"] and "a range was chosen" in facts["notes"][0]
    assert [point["kind"] for point in facts["bifurcations"]] == ["fold"]
    top = np.concatenate(facts["curves"])[:, 1].max()
    assert 0.4 * top == pytest.approx(100 + 1000 * top**2 / (1e6 + top**2)) and top > 2000


def test_the_explorer_shows_stability():
    def entries(explorer):
        explorer.wait()
        return sorted(text.get_text() for text in explorer.ax.get_legend().texts)

    explorer = pa.System("x' = r + a*x - x^3", SWITCH[1], ["r", "x"], {"a": 1}).explore(
        sliders={"a": (-1, 1)}, show=False
    )
    assert entries(explorer) == ["fold", "stable", "unstable"]
    explorer._explain(np.zeros(2))
    assert "solution: unstable" in explorer._window.note.get_text()
    explorer.sliders["a"].set_val(-1)
    assert entries(explorer) == ["stable"]
    explorer.close()
    explorer = pa.System(["x' = y", "y' = x - x^3 - y"], {"x": WIDE, "y": WIDE}, ["x", "y"]).explore(show=False)
    assert entries(explorer) == ["stable", "unstable"]
    explorer.close()
