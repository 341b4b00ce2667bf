"""Set operations, projections, and what can be done with a list of roots."""

import csv
import json
import pickle
import unicodedata

import numpy as np
import pytest
from matplotlib import pyplot

import pa_gpu as pa

PLANE, XY = {"x": (-2.1, 2, 70), "y": (-2.1, 2, 90)}, ["x", "y"]


def reloaded(solution, folder):
    solution.save(folder / "saved.npz")
    return pa.Solution.load(folder / "saved.npz")


def test_truth_and_points():
    assert not pa.solve("x^2 == -1", {"x": (-1, 1)}, []) and pa.solve("x^2 == 0.5", {"x": (-1, 1)}, [])
    solution = pa.solve("x*y <= 1", {"x": pa.Range(0.1, 10, 9, log=True), "y": (0, 3, 5)}, XY)
    middles = np.sqrt(solution.edges("x")[1:] * solution.edges("x")[:-1])
    np.testing.assert_allclose(solution.points()[:, 0], middles[solution.cells()[:, 0]])
    assert solution.contains(solution.points()).all()


def test_only_a_union_keeps_proofs(tmp_path):
    inner, outer = pa.solve("x^2 + y^2 == 1", PLANE, XY), pa.solve("x^2 + y^2 == 1.02", PLANE, ["y", "x"])
    both, either = reloaded(inner & outer, tmp_path), reloaded(inner | outer, tmp_path)
    assert np.array_equal(both, inner.to_numpy() & outer.to_numpy().T) and both and not both.proven
    assert np.array_equal(either, inner.to_numpy() | outer.to_numpy().T) and either.proven.count == either.count
    for result in (both, either, either.project("x")):
        assert result.guaranteed and result.residual_bound == np.inf
        with pytest.raises(pa.InputError, match=r"made by & or \|"):
            result.witness(result.cells()[0])
        with pytest.raises(pa.InputError, match=r"made by & or \|"):
            _ = result.system
    assert not (inner | pa.solve("x == y", PLANE, XY, method="center", tolerance=0.01)).guaranteed
    assert pa.solve([either, "x > 0"], PLANE, XY, sharpen=False).count < either.count


@pytest.mark.parametrize(
    ("change", "expose", "options", "message"),
    [
        ({"y": (-2.1, 2, 91)}, XY, {}, "axis 'y' has 90 pixels"),
        ({"x": (-2, 2, 70)}, XY, {}, "axis 'x'"),
        ({}, ["x"], {}, "only one solution has the axis 'y'"),
        ({}, XY, {"semiring": "count"}, "semiring 'bool'"),
    ],
)
def test_unequal_grids_are_refused(change, expose, options, message):
    with pytest.raises(pa.InputError, match=message):
        pa.solve("x < y", PLANE, XY) & pa.solve("x < y", PLANE | change, expose, **options)


@pytest.mark.parametrize("sharpen", [True, False])
@pytest.mark.parametrize("names", ["", "x", "z", "zx", "xz", "yx", "zyx"])
def test_a_projection_is_a_solution_of_the_same_system(names, sharpen, tmp_path):
    ranges = {"x": (-1.1, 1.2, 20), "y": (-1.1, 1.2, 30), "z": (-1.1, 1.2, 70), "t": (0, 3, 40)}
    whole = pa.solve(["x == cos(t)", "y == sin(t)", "z == t/3"], ranges, list("xyz"), sharpen=sharpen)
    shadow = reloaded(whole.project(list(names)), tmp_path)
    assert np.array_equal(shadow, np.einsum(f"xyz->{names}", whole.to_numpy()))
    assert np.array_equal(shadow.proven, np.einsum(f"xyz->{names}", whole.proven.to_numpy()))
    assert shadow.guaranteed and shadow.system.expose == tuple(names)
    found = shadow.witness(shadow.cells()[shadow.count // 2])
    assert found["x"] == pytest.approx(np.cos(found["t"]), abs=1e-9 if sharpen else 0.2)


@pytest.mark.parametrize("semiring", ["count", "real", "min-max"])
def test_a_projection_sums_in_the_semiring(semiring):
    system = pa.System("x^2 + y^2 <= 1", PLANE, XY)
    np.testing.assert_allclose(
        system.solve(semiring=semiring).project("x"), system.solve(semiring=semiring, expose="x")
    )


def test_names_of_axes():
    composed, apart = (unicodedata.normalize(form, "é") for form in ("NFC", "NFD"))
    solution = pa.solve(f"abs(z) < {composed}", {composed: (0, 1, 4), "z": (-1 - 1j, 1 + 1j, 4)}, [composed, "z"])
    assert len(solution.edges(apart)) == 5 and solution.rename({apart: "r"}).variables[0] == "r"
    assert solution.project("z").variables == ("re(z)", "im(z)")
    for names, message in ((["w"], "not among"), (["z", "re(z)"], "twice")):
        with pytest.raises(pa.InputError, match=message):
            solution.project(names)


def test_replace_leaves_the_system_as_it_was():
    system = pa.System("x == 2*a", {"x": (0, 9)}, ["x"], {"a": 1})
    assert system.replace(constants={"a": 3}).roots()[0]["x"] == pytest.approx(6)
    assert system.replace({"a": (0, 1)}, expose=["a", "x"]).expose == ("a", "x")
    assert system.constants == {"a": 1}


def test_an_old_file_s_residual_bound_covers_what_plain_intervals_leave_on(tmp_path):
    """Version 1 has no formulas of constants, and its pixels may come from packs without the mean-value form."""
    pa.solve("x*(x - 2) + 1 == 0", {"x": (0, 2.1, 50)}, ["x"], sharpen=False).save(path := tmp_path / "old.npz")
    arrays = dict(np.load(path))
    header = json.loads(arrays["header"].tobytes())
    del header["problem"]["formulas"]
    np.savez(path, **arrays | {"version": 1, "header": np.frombuffer(json.dumps(header).encode(), np.uint8)})
    edges = np.linspace(0, 2.1, 51)
    plainly_on = (edges[1:] * (edges[:-1] - 2) + 1 <= 0) & (edges[:-1] * (edges[1:] - 2) + 1 >= 0)
    assert pa.Solution.load(path).residual_bound >= ((edges[:-1][plainly_on] - 1) ** 2).max()


ROOTS = (["x^2 + proven^2 == 25", "(x - 3)*(x + 4)^2 == 0"], {"x": (-9, 9), "proven": (0, 9)})


def test_roots_print_as_a_table():
    found = pickle.loads(pickle.dumps(pa.roots(*ROOTS)))
    summary, heading, double, simple, remedy = repr(found).splitlines()
    assert summary == "1 proven root, and 1 unproven box that may hold more."
    assert heading.split()[0] == "x" and simple.split() == ["1", "3", "4", "yes"]
    assert double.split()[-2:] == ["no", "multiple"] and remedy.startswith("multiple: ")
    assert found._repr_html_().count("<tr>") == 3
    assert len(repr(pa.roots("sin(x) == 0", {"x": (1, 1000)})).splitlines()) == 23
    assert repr(pa.roots("x == 5", {"x": (0, 1)})) == "There is no root in the box."


def test_the_command_writes_roots(command, tmp_path):
    paths = [tmp_path / f"roots.{suffix}" for suffix in ("csv", "json", "svg")]
    assert command("roots", *ROOTS[0], "x=-9:9", "proven=0:9", *(f"-o{path}" for path in paths))[0] == 0
    double, simple = csv.DictReader(paths[0].read_text().splitlines())
    assert (double["proven_"], simple["proven_"]) == ("False", "True")
    assert float(simple["low(x)"]) <= float(simple["x"]) == pytest.approx(3)
    facts = json.loads(paths[1].read_text())
    assert facts["variables"] == ["x", "proven"] and facts["roots"][1]["point"] == pytest.approx([3, 4])
    assert command("roots", "x = 1", "x=0:2", "-o", tmp_path / "roots.stl")[0] == 2


def test_roots_are_drawn_on_a_solution_s_axes():
    ax = pa.solve("y == x^3", PLANE, ["y", "x"]).plot()
    pa.roots(["y == x^3", "x == 1.1"], dict.fromkeys("xy", (-np.inf, np.inf))).plot(ax)
    assert ax.lines[-1].get_xydata() == pytest.approx(np.array([[1.331, 1.1]])) and ax.get_xlim() == (-2.1, 2)
    low, high = pa.roots("x^2 == 4", {"x": (-np.inf, np.inf)}).plot().get_xlim()
    assert -3 < low < -2 and 2 < high < 3
    pyplot.close("all")
