import contextlib
import csv
import os

import numpy as np
import pytest
import systems
from support.paths import DATA

import pa_gpu as pa
from pa_gpu._files import archive

VERSION_1 = DATA / "version_1"


def assert_same(loaded, solution):
    for name in ("variables", "shape", "count", "guaranteed", "complete", "semiring"):
        assert getattr(loaded, name) == getattr(solution, name)
    # Residuals are real numbers, whose last bits depend on how the version that computed them rounded.
    assert np.allclose(loaded, solution, rtol=0, atol=1e-15)
    assert all(np.array_equal(loaded.edges(name), solution.edges(name)) for name in solution.variables)


CASES = {
    "sparse": (systems.circle(2000), {}),
    "bits": (systems.solid(70), {"oversample": 2, "tree": (("R1", "R3"), "R2")}),
    "count": (systems.circle(40), {"semiring": "count"}),
    "residuals": (systems.circle(12), {"semiring": "min-max", "method": "center"}),
    "tolerance": (systems.circle(), {"method": "center", "tolerance": [0.05, 0.1]}),
    "nothing exposed": ((*systems.circle()[:2], []), {}),
    "empty": ((["θ**2 == -c"], {"θ": (0, 1)}, ["θ"]), {"constants": {"c": "pi/3"}}),
    "array": (([(np.eye(9, dtype=bool), ["x", "y"]), "x + y < 1"], dict.fromkeys("xy", (0, 1, 9)), ["x"]), {}),
}


@pytest.mark.parametrize("name", CASES)
def test_a_saved_solution_has_its_pixels_and_its_problem(name, tmp_path):
    system, options = CASES[name]
    solution = pa.solve(*system, **options, sharpen=False)
    solution.save(tmp_path / "saved.npz")
    assert np.array_equal(pa.Solution.load(tmp_path / "saved.npz"), solution)
    for path in (tmp_path / "saved.npz", VERSION_1 / f"{name.replace(' ', '_')}.npz"):
        loaded = pa.Solution.load(path)
        assert_same(loaded, solution)
        assert_same(loaded.system.solve(), solution)
        assert all(loaded.witness(cell) == solution.witness(cell) for cell in solution.cells()[:1])
    with np.load(tmp_path / "saved.npz", allow_pickle=False) as plain:
        assert all(plain[key].dtype != object for key in plain)
        assert plain["version"] == 2


def test_a_sparse_result_stays_sparse(tmp_path):
    solution = pa.solve("x == y", dict.fromkeys("xy", (0, 1, 2**17)), ["x", "y"])
    solution.save(tmp_path / "line.npz")
    assert (tmp_path / "line.npz").stat().st_size < 2**21
    assert np.array_equal(pa.Solution.load(tmp_path / "line.npz").cells(), solution.cells())


def test_damage_is_an_error_or_harmless(tmp_path):
    solution, path = pa.solve(*systems.circle()), tmp_path / "saved.npz"
    solution.save(path)
    whole, refused = path.read_bytes(), 0
    for at in range(0, len(whole), 7):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 0x14]) + whole[at + 1 :]):
            path.write_bytes(damaged)
            try:
                assert_same(pa.Solution.load(path), solution)
            except (pa.InputError, pa.LimitError) as error:
                refused += "saved.npz" in str(error)
    assert refused > len(whole) / 7


def test_other_files_are_refused(tmp_path, monkeypatch):
    np.savez(tmp_path / "other.npz", format=np.array([{}], object))
    with pytest.raises(pa.InputError, match="not a saved solution"):
        pa.Solution.load(tmp_path / "other.npz")
    with monkeypatch.context() as future:
        future.setattr(archive, "VERSION", archive.VERSION + 1)
        pa.solve(*systems.circle()).save(tmp_path / "new.npz")
    with pytest.raises(pa.InputError, match="newer pa-gpu"):
        pa.Solution.load(tmp_path / "new.npz")


@pytest.mark.parametrize("suffix", ["npz", "csv", "png"])
@pytest.mark.parametrize("fault", [KeyboardInterrupt, OSError])
def test_a_failed_write_leaves_the_earlier_file(suffix, fault, tmp_path, monkeypatch):
    def fail(_):
        raise fault

    (path := tmp_path / f"result.{suffix}").write_text("earlier")
    monkeypatch.setattr(os, "fsync", fail)
    with contextlib.suppress(fault):
        pa.solve(*systems.circle()).save(path)
    assert path.read_text() == "earlier"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("semiring", ["bool", "count"])
def test_csv_has_the_centres(semiring, tmp_path):
    solution = pa.solve(*systems.circle(), semiring=semiring).rename(y="θ")
    solution.save(tmp_path / "points.csv")
    header, *rows = csv.reader((tmp_path / "points.csv").read_text(encoding="utf-8").splitlines())
    table = np.array(rows, float)
    assert header == ["x", "θ", "value"][: 2 + (semiring == "count")]
    np.testing.assert_allclose(table[:, :2], -1.2 + (solution.cells() + 0.5) * 2.4 / 50, atol=1e-14)
    assert semiring == "bool" or table[:, 2].sum() == solution.to_numpy().sum()


def test_xarray_has_labelled_coordinates():
    array = pa.solve(*systems.circle()).to_xarray()
    assert array.dims == ("x", "y")
    assert array.sel(x=0.6, y=0.8, method="nearest") and not array.sel(x=0, y=0, method="nearest")
