import numpy as np
import pytest
from matplotlib import pyplot

import pa_gpu as pa
from pa_gpu._regions import smooth
from pa_gpu._regions.boundary import Detail

PLANE, XY = dict.fromkeys("xy", (-2.1, 2, 40)), ["x", "y"]


@pytest.fixture(autouse=True)
def coarse_lattices(monkeypatch):
    monkeypatch.setitem(smooth.FOR_FIGURES, 2, Detail(150, 230, 500))
    monkeypatch.setitem(smooth.FOR_FIGURES, 3, Detail(16, 16, 32))
    yield
    pyplot.close("all")


def solve(relations, latent=None, **options):
    return pa.solve(relations, PLANE | (latent or {}), XY, **options)


def loops_of(solution):
    (patch,) = solution.plot(smooth=True).patches
    return patch.get_path().to_polygons()


def area_of(loops):
    return abs(sum(np.sum(x[:-1] * y[1:] - x[1:] * y[:-1]) for x, y in map(np.transpose, loops))) / 2


@pytest.mark.parametrize(
    "make",
    [
        lambda: solve("1 <= x^2 + y^2 < 2.25"),
        lambda: solve("sqrt(x^2 + y^2 - 1) <= sqrt(1.25)", sharpen=False),
        lambda: solve("x^2 + y^2 <= 2.25") - pa.solve("x^2 + y^2 <= 1", PLANE, ["y", "x"]),
        lambda: ~solve("x^2 + y^2 > 2.25 or x^2 + y^2 < 1"),
        lambda: solve(["x == r*cos(t)", "y == r*sin(t)"], {"r": (1, 1.5), "t": (-4, 4)}),
        lambda: solve("abs(hypot(x, y) - 1.25 - u) <= 0.35", {"u": (-0.1, 0.1)}, for_all=["u"]),
        lambda: (
            pa.solve("x^2 + y^2 + z^2 <= 2.25", PLANE | {"z": (-2, 2, 9)}, [*XY, "z"])
            - pa.solve("sqrt(1 - x^2 - y^2) >= 0", PLANE | {"z": (-2, 2, 9)}, [*XY, "z"])
        ).project(XY),
    ],
)
def test_an_outline_is_on_the_true_boundary(make, tmp_path):
    make().save(tmp_path / "ring.npz")
    loops = loops_of(pa.Solution.load(tmp_path / "ring.npz"))
    assert len(loops) == 2 and area_of(loops) == pytest.approx(1.25 * np.pi, rel=1e-3)
    assert abs(abs(np.hypot(*np.concatenate(loops).T) - 1.25) - 0.25).max() < 1e-4


def test_an_outline_follows_logarithmic_axes():
    (loop,) = loops_of(
        pa.solve("log10(x)^2 + log10(y)^2 <= 4", dict.fromkeys("xy", pa.Range(1e-3, 1e3, 20, log=True)), XY)
    )
    assert abs(np.hypot(*np.log10(loop).T) - 2).max() < 1e-4


def test_curves_points_and_thin_bands_are_all_drawn():
    ax = solve("y == 1.5 + sin(x)/9 or (x == 0.01 and y == 0.02) or abs(x^2 + y^2 - 1) <= 1e-6").plot(smooth=True)
    curve, dot = (line.get_xydata() for line in ax.lines)
    assert abs(curve[:, 1] - 1.5 - np.sin(curve[:, 0]) / 9).max() < 1e-9 and np.ptp(curve[:, 0]) == pytest.approx(4.1)
    assert dot == pytest.approx(np.array([[0.01, 0.02]]), abs=0.02)
    band = [loop for loop in ax.patches[0].get_path().to_polygons() if len(loop) > 50]
    assert len(band) == 2 and abs(np.hypot(*np.concatenate(band).T) - 1).max() < 1e-3


def test_a_curve_ends_where_it_leaves_a_region():
    line, disc = solve("y == x/2"), solve("x^2 + y^2 <= 1.25")
    for part, ends in ((line & disc, [[-1, 1]]), (line - (line & disc), [[-2.1, -1], [1, 2]])):
        ax = part.plot(smooth=True)
        assert np.array([one.get_xdata()[[0, -1]] for one in ax.lines]) == pytest.approx(np.array(ends), abs=2e-3)


def test_what_is_added_and_subtracted_leaves_no_trace():
    disc = solve("x^2 + y^2 <= 2")
    assert np.concatenate(loops_of(disc - (disc & solve("y < 0.1"))))[:, 1].min() > 0.05


def test_without_a_formula_the_pixels_are_outlined():
    mask = np.zeros((40, 40), bool)
    mask[:20, 10:30] = mask[35, 35] = True
    loops = loops_of(solve([(mask, XY)]))
    assert len(loops) == 2 and area_of(loops) == pytest.approx(401 * (4.1 / 40) ** 2, rel=0.02)


def test_an_interval_has_its_true_ends():
    ax = pa.solve("x^2 <= 2", {"x": (-2, 2, 10)}, ["x"]).plot(smooth=True)
    assert ax.collections[0].get_paths()[0].get_extents().intervalx == pytest.approx([-(2**0.5), 2**0.5], abs=1e-4)


@pytest.mark.parametrize("expose", ["xy", "xyz"])
def test_a_vector_file_holds_no_bitmap(expose, tmp_path):
    solution = pa.solve("x^2 + y^2 + z^2 <= 1", dict.fromkeys("xyz", (-2, 2, 12)), list(expose))
    for name, mark in (("a.svg", b"<image"), ("a.pdf", b"/Subtype /Image")):
        for is_smooth in (False, True):
            solution.save(tmp_path / name, smooth=is_smooth)
            assert (mark in (tmp_path / name).read_bytes()) != is_smooth


def test_a_heat_map_has_no_boundary():
    with pytest.raises(pa.InputError, match="needs semiring 'bool'"):
        solve("x < y", semiring="count").plot(smooth=True)


@pytest.mark.parametrize("pixels", [31, 32])
def test_a_lone_point_in_space_gets_a_dot(pixels, monkeypatch):
    monkeypatch.setitem(smooth.FOR_FIGURES, 3, Detail(48, 48, 80))
    points = pa.solve(["x^2 == 1", "y^2 == 1", "z == x*y"], dict.fromkeys("xyz", (-2, 2, pixels)), [*"xyz"])
    dots = [np.ravel(line.get_data_3d()) for line in points.plot(smooth=True).lines if line.get_markersize() == 4]
    assert len(dots) == 4 and np.allclose(np.abs(dots), 1, atol=0.1)
