"""Roots on an edge are proven, and a box that is not says why."""

import json
import math
import re

import pytest

import pa_gpu as pa
from pa_gpu._search import roots as search

PLANE = dict.fromkeys("xy", (-2, 2.1))
HILL = "3*x^2.5/(1 + x^2.5)"


@pytest.mark.parametrize(
    ("relations", "variables", "count"),
    [
        ("x == 1 - exp(-2.5*x)", {"x": (0, 1)}, 2),
        ("cos(x) == 1 - x/2", {"x": (0, 5)}, 3),
        ("sin(pi*x) == 0", {"x": (0, 2)}, 3),
        (f"{HILL} == x", {"x": (0, 10)}, 3),
        (f"{HILL} == x", {"x": (-1, 10)}, 3),
        ("sqrt(x) == x", {"x": (0, 10)}, 2),
        ([f"{HILL} == y", "3*y^1.5/(1 + y^1.5) == x"], dict.fromkeys("xy", (0, 10)), 3),
        ([f"{HILL} == x*y", "y^2 == 2 + x"], dict.fromkeys("xy", (0, 10)), 1),
    ],
)
def test_a_simple_root_on_an_edge_is_proven(relations, variables, count, backend):
    roots = pa.roots(relations, variables, backend=backend)
    assert [(root.proven, root.reason) for root in roots] == [(True, None)] * count
    assert roots[0]["x"] == 0 and "reason" not in repr(roots)


@pytest.mark.parametrize(
    "relations",
    [
        "x + 1e-30 == 1 - exp(-0.5*x)",
        "cos(x) == 1 + x/2 + 1e-30",
        "sin(3.141592653589793*(x + 1)) == -1e-15 - x*(1 - x)*4",
        "sin(pi*(1 + x)*(1 + 1e-30)) == 0 and x < 0.5",
        "x^2.5 + x + 1e-400 == 0",
        "sqrt(x) + x == -1e-400",
        ["x^2.5 + x == 0", "x > 0"],
        # Two roots, which no floats can tell apart.
        "x^1.5 == 1e-200*x",
        "sqrt(x)*(sqrt(x) - 1e-200) == 0",
        "x + where(x > 0, -1e-250, 0) + x^2.5 == 0",
    ],
)
def test_a_near_miss_on_an_edge_is_not_proven(relations, host, monkeypatch):
    monkeypatch.setattr(search, "_MOST_WORK", 0.3 * search.SECOND)
    roots = pa.roots(relations, {"x": (0, 0.01)}, backend=host)
    assert not any(root.proven and root.box[0, 0] == 0 for root in roots)


@pytest.mark.parametrize(
    ("relations", "variables", "reason"),
    [
        ("(x - 1)^2*(x + 1) == 0", {"x": (0, 3)}, "multiple"),
        ("x^2*(x + 1) == 0", {"x": (0, 3)}, "multiple"),
        (["x*y == 1", "x^3*y^3 == 1"], dict.fromkeys("xy", (0.9, 1.1)), "continuum"),
        ("floor(x) == 1", {"x": (-3, 3)}, "continuum"),
        ("sin(x) == 0", {"x": (1, "pi")}, "edge"),
        ("sin(x)/x + 1/x == 1/sin(x) + 1", {"x": (-1e-9, 1e-9)}, "pole"),
        ("exp(x) - exp(x + 1) == -x^x", {"x": (1e308, math.inf)}, "infinity"),
        (["sin(x) == cos(x)", "tan(x) == 1"], {"x": (0, 1)}, "spare equations"),
    ],
)
@pytest.mark.slow("numpy", one_in=3)
def test_an_unproven_box_has_its_reason_and_the_table_a_remedy(relations, variables, reason, host):
    roots = pa.roots(relations, variables, backend=host)
    assert roots.complete and {root.reason for root in roots} == {reason}
    assert f"\n{reason}: " in repr(roots) and f"<p>{reason}: " in roots._repr_html_()


def test_what_a_limit_leaves_is_stopped(monkeypatch):
    monkeypatch.setattr(search, "_MOST_WORK", 1)
    roots = pa.roots(["sin(40*x*y) == x", "cos(30*x + y^2) == y"], PLANE)
    assert not roots.complete and {root.reason for root in roots if not root.proven} == {"stopped"}


def test_many_double_roots_are_no_continuum():
    roots = pa.roots("sin(x)^2*(2 + x) == 0", {"x": (1, 2000)})
    assert {root.reason for root in roots} == {"multiple"}


def test_a_surface_of_roots_ends_early_and_spares_a_root_beside_it(monkeypatch):
    monkeypatch.setattr(search, "_MOST_WORK", 3 * search.SECOND)
    relations = [f"(x^2 + y^2 + z^2 - 1)*({name} - 1.5) == 0" for name in "xyz"]
    roots = pa.roots(relations, dict.fromkeys("xyz", (-2, 2.1)))
    assert roots.complete and [root.reason for root in roots] == ["continuum", None]


def test_overflow_beside_zero_is_one_box(monkeypatch):
    monkeypatch.setattr(search, "_MOST_WORK", 2 * search.SECOND)
    roots = pa.roots(["x*(-2)^(1/y) == 1", "(1/x)^y == 3"], {"x": (0, 1), "y": (0, 0.0009)})
    assert roots.complete and [root.reason for root in roots] == ["pole"]


def test_rounded_data_get_a_tolerance_that_works(host):
    pose = {"cos(x) + cos(x + y)": 1.495639, "sin(x) + sin(x + y)": 1.136991, "cos(x + y)": 0.540302}
    equations = [f"{left} == {right}" for left, right in pose.items()]
    roots = pa.roots(equations, PLANE, backend=host)
    assert not roots and roots.complete and "x = 0.3, y = 0.7" in repr(roots)
    (tolerance,) = re.findall(r"<= (\S+)\.", repr(roots))
    (root,) = pa.roots([*equations[:2], f"abs(cos(x + y) - 0.540302) <= {tolerance}"], PLANE, backend=host)
    assert root.proven


@pytest.mark.parametrize("last", ["x*y == 1.2", "x*y == 1.000001 and x < 0"])
def test_a_plain_contradiction_gets_no_tolerance(last):
    assert repr(pa.roots(["x == 1", "y == 1", last], PLANE)) == "There is no root in the box."


def test_the_command_gives_reasons_and_advice(command):
    assert re.search(r"\(multiple\)\nmultiple: ", command("roots", "cos(x) = 1", "x=-1:1")[1])
    assert json.loads(command("roots", "cos(x) = 1", "x=-1:1", "--json")[1])["roots"][0]["reason"] == "multiple"
    assert "tolerance" in command("roots", "x^2 = 2", "x = 1.414214", "x=0:2")[1]
