import io

import numpy as np
import pytest
import systems
from matplotlib import image, pyplot
from scipy import ndimage

import pa_gpu as pa


@pytest.fixture(autouse=True)
def close_figures():
    pyplot.close("all")
    yield
    pyplot.close("all")


def ink(ax):
    """Where the blue of on pixels is, in the axes' own units."""
    ax.figure.canvas.draw()
    colors = np.asarray(ax.figure.canvas.buffer_rgba(), int)[::-1]
    mask = colors[..., 2] - colors[..., 0] > 60
    return mask, ax.transData.inverted().transform(np.argwhere(mask)[:, ::-1] + 0.5)


def test_pixels_are_drawn_where_they_are():
    _, given = pyplot.subplots()
    solution = pa.solve(["2 <= a <= 3", "b >= 40"], {"b": (0, 50, 100), "a": (0, 10, 70)}, ["a", "b"])
    assert solution.plot(given) is given
    assert (given.get_xlabel(), given.get_ylabel(), given.get_xlim(), given.get_ylim()) == ("a", "b", (0, 10), (0, 50))
    points = ink(given)[1]
    np.testing.assert_allclose([points.min(axis=0), points.max(axis=0)], [[1.9, 39.5], [3.1, 50]], rtol=0.05)


@pytest.mark.parametrize("view", [None, (0.59999, 0.60001, 0.79999, 0.80001)])
def test_a_thin_curve_stays_whole(view):
    ax = pa.solve("x**2 + y**2 == 1", dict.fromkeys("xy", (-2, 2, 2**18)), ["x", "y"]).plot()
    ax.axis(view)
    mask, points = ink(ax)
    assert ndimage.label(mask, np.ones((3, 3)))[1] == 1
    assert abs(np.hypot(*points.T) - 1).max() < (3e-5 if view else 0.03)
    assert view or ndimage.label(~mask)[1] == 2


@pytest.mark.parametrize("expose", ["x", "xy", "xyz"])
def test_a_lone_root_is_marked(expose):
    ax = pa.solve(["x == 0.3", "y == 0.3", "z == 0.3"], dict.fromkeys("xyz", (0, 1, 2**20)), list(expose)).plot()
    (ring,) = ax.lines
    assert ring.get_xdata() == pytest.approx([0.3], abs=1e-5)
    assert (ax.name == "3d") == (len(expose) == 3)


def test_more_variables_are_drawn_in_pairs():
    grid = pa.solve(*systems.butterfly(40)[:2], list("wxyz")).plot()
    labels = [ax.get_xlabel() + ax.get_ylabel() for ax in grid.flat if ax.axison]
    assert labels == ["wx", "wy", "xy", "wz", "xz", "yz"]
    assert [ax.get_xlabel() for ax in grid.flat if ax.axison and ax.xaxis.label.get_visible()] == ["w", "x", "y"]


@pytest.mark.parametrize("semiring", ["count", "real", "min-plus", "min-max"])
def test_heat_maps_show_the_values(semiring):
    solution = pa.solve(*systems.solid(30), semiring=semiring)
    ax = solution.plot(cmap="magma")
    shown = ax.images[0].get_array().T
    assert shown.count() == solution.count
    assert shown.max() == solution.to_numpy()[tuple(solution.cells().T)].max()
    assert len(ax.figure.axes) == 2


@pytest.mark.parametrize("relation", ["x + y + z + w < 1", "x > 5"])
@pytest.mark.parametrize("semiring", ["bool", "count"])
@pytest.mark.parametrize("expose", ["x", "xy", "xyz", "xyzw"])
@pytest.mark.slow(one_in=3)
def test_every_kind_shows_in_a_notebook(expose, semiring, relation):
    solution = pa.solve(relation, dict.fromkeys("xyzw", (0, 1, 6)), list(expose), semiring=semiring)
    assert image.imread(io.BytesIO(solution._repr_png_())).std() > 0.02
    assert not pyplot.get_fignums()


def test_a_diagram_shows_its_names_as_text_and_its_clusters():
    diagram = pa.WiringDiagram({"$\\oops$": "ab", "B": "bc", "C": "cd", "D": "dd"}, "a")
    ax = diagram.plot((("$\\oops$", "B"), ("C", "D")))
    ax.figure.canvas.draw()
    assert {text.get_text() for text in ax.texts} == {"$\\oops$", *"BCDabcd"}
    assert sum(patch.get_linestyle() == "--" for patch in ax.patches) == 2


PLANE = dict.fromkeys("xy", (-2.1, 2, 100))


@pytest.mark.parametrize("view", [None, (1e-4, 1e-7, 0.2, 0.9)])
def test_a_logarithmic_axis_is_drawn_to_its_scale(view):
    ranges = {"dose": pa.Range(1e-9, 1e-2, 1000, log=True), "bound": (0, 1, 1000)}
    ax = pa.solve("bound == dose/(dose + 3e-6)", ranges, ["dose", "bound"]).plot()
    ax.axis(view)
    mask, points = ink(ax)
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "linear")
    assert ndimage.label(mask, np.ones((3, 3)))[1] == 1
    assert abs(points[:, 1] - points[:, 0] / (points[:, 0] + 3e-6)).max() < 0.025


@pytest.mark.parametrize("expose", ["x", "xyz"])
def test_every_kind_takes_logarithmic_axes(expose):
    solution = pa.solve("x*y*z*w < 1", dict.fromkeys("xyzw", pa.Range(1e-3, 1e3, 6, log=True)), list(expose))
    assert image.imread(io.BytesIO(solution._repr_png_())).std() > 0.02


def test_the_terminal_names_a_logarithmic_axis(command):
    status, output, _ = command("solve", "y = log10(x)", "x=1e-3:1e3:log", "y=-3:3", "--picture")
    assert status == 0 and "x (log)" in output


def test_a_second_solution_is_told_apart_and_keeps_the_limits():
    ax = pa.solve("x^2 + y^2 == 1", PLANE, ["x", "y"]).plot()
    assert ax.get_legend() is None
    pa.solve("y == 1.5", dict.fromkeys("xy", (-9.1, 9, 500)), ["y", "x"]).plot(ax, label="level")
    assert (ax.axis(), ax.get_xlabel()) == ((-2.1, 2, -2.1, 2), "x")
    assert [text.get_text() for text in ax.get_legend().texts] == ["x^2 + y^2 == 1", "level"]
    first, second = ax.images
    assert first.cmap(1.0) != second.cmap(1.0)
    assert second.get_array().any(axis=1).sum() == 1


def test_a_picture_says_what_is_proven():
    solution = pa.solve("(x^2 + y^2 - 1)^2 * (y - 1.51) == 0", PLANE, ["x", "y"])
    caption = solution.plot().texts[0].get_text()
    assert f"{solution.proven.count} proven" in caption and "undecided" in caption
    assert not solution.plot(caption=False).texts
    points = ink(ax := solution.plot(undecided=True, label="proven"))[1]
    assert len(ax.images) == 2 and np.median(points[:, 1]) == pytest.approx(1.51, abs=0.05)
    with pytest.raises(pa.InputError, match="No proof was tried"):
        pa.solve("x == y", PLANE, ["x", "y"], sharpen=False).plot(undecided=True)


def test_the_caption_makes_way_for_a_title():
    ax = pa.solve("x < y", dict.fromkeys("xy", pa.Range(1, 99, 20, log=True)), ["x", "y"]).plot()
    for title in ("", "A title"):
        ax.set_title(title)
        ax.figure.canvas.draw()
        box = ax.texts[0].get_window_extent()
        assert box.y0 >= 0 and box.y1 <= ax.figure.bbox.y1 and (box.y1 < ax.bbox.y0) == bool(title)


def test_a_picture_says_that_it_stopped_early(ticking):
    solution = pa.solve(*systems.circle(4096), time_limit=40, strategy="refine")
    assert not solution.complete and "Stopped early" in solution.plot().texts[0].get_text()


@pytest.mark.parametrize(
    ("resolution", "place", "rings"), [(400, "x == 1.503", 1), (400, "x == 1.043", 0), (20, "x == 1.503", 0)]
)
def test_only_specks_that_would_be_missed_are_ringed(resolution, place, rings):
    relation = f"x^2 + y^2 == 1 or ({place} and y == 0.001)"
    assert len(pa.solve(relation, dict.fromkeys("xy", (-2.1, 2, resolution)), ["x", "y"]).plot().lines) == rings


def test_a_narrow_range_has_true_ticks():
    ax = pa.solve("y == x", dict.fromkeys("xy", (1.41421356237, 1.41421356238, 50)), ["x", "y"]).plot()
    ax.figure.canvas.draw()
    for axis in (ax.xaxis, ax.yaxis):
        labels = [float(label.get_text()) for label in axis.get_ticklabels()]
        assert len(labels) > 1 and labels == list(axis.get_ticklocs()) and not axis.get_offset_text().get_text()


def test_a_solid_is_lit_and_to_scale():
    ranges = {"x": (-2, 2, 20), "y": (-2, 2, 20), "z": (-1, 1, 10)}
    ax = pa.solve("x^2 + y^2 + z^2 <= 0.9", ranges, list("xyz")).plot()
    assert ax.get_box_aspect() / ax.get_box_aspect()[2] == pytest.approx([2, 2, 1])
    assert np.ptp(ax.collections[0].pa_gpu_faces[1][:, 2]) > 0.3
