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
