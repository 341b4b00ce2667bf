import numpy as np
import pytest
from matplotlib import image, pyplot

import pa_gpu as pa

PLANE = dict.fromkeys("xy", (-2.1, 2, 60))
BOTH_WAYS = pytest.mark.parametrize("smooth", [False, True])


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def disc(center=0.0):
    return pa.solve(f"(x - {center})^2 + y^2 <= 1", PLANE, ["x", "y"])


def color_at(ax, point):
    ax.figure.canvas.draw()
    across, up = ax.transData.transform(point).astype(int)
    return np.asarray(ax.figure.canvas.buffer_rgba(), int)[::-1][up, across, :3]


@BOTH_WAYS
def test_overlaid_regions_show_through_each_other(smooth):
    ax = disc(0.5).plot(disc(-0.5).plot(smooth=smooth, color="blue"), smooth=smooth, color="red")
    first, both, second = (color_at(ax, (x, 0)) for x in (-1, 0, 1))
    assert first[0] > 60 and abs(both - first).max() > 40 and abs(both - second).max() > 40


@BOTH_WAYS
def test_keywords_reach_the_artists(smooth):
    ax = disc().plot(smooth=smooth, color="black", alpha=0.2, lw=4, zorder=7, label="disc", dpi=50)
    assert color_at(ax, (0, 0)) == pytest.approx([204] * 3, abs=1) and ax.figure.dpi == 50
    assert {artist.zorder for artist in [*ax.images, *ax.patches]} == {7} and ax.patches[0].get_linewidth() == 4
    assert [text.get_text() for text in ax.get_legend().texts] == ["disc"]


@BOTH_WAYS
@pytest.mark.parametrize("expose", ["x", "xyz", "xyzw"])
@pytest.mark.slow(one_in=2)
def test_every_kind_takes_keywords(expose, smooth, tmp_path):
    solution = pa.solve("x + y + z + w < 1", dict.fromkeys("xyzw", (0, 2, 4)), list(expose))
    look = {"color": "red", "alpha": 0.5, "linewidth": 1, "zorder": 2}
    solution.save(path := tmp_path / "a.png", smooth=smooth, dpi=30, figsize=(8, 6), **look)
    picture = image.imread(path)
    assert picture.shape[:2] == (180, 240) and (picture[..., 0] - picture[..., 2] > 0.3).sum() > 50


@pytest.mark.parametrize(
    ("name", "keywords", "advice"),
    [
        ("a.png", {"linewith": 2}, "Did you mean 'linewidth'"),
        ("a.png", {"alpha": 3}, "does not take alpha=3"),
        ("a.png", {"dpi": 0}, "dpi must be"),
        ("a.png", {"dpi": 1e6}, "Lower dpi"),
        ("a.svg", {"smooth": "yes"}, "True or False"),
        ("a.npz", {"smooth": True}, "no meaning in a .npz file"),
        ("a.csv", {"smoth": True}, "Did you mean 'smooth'"),
    ],
)
def test_a_bad_keyword_is_named(name, keywords, advice, tmp_path):
    with pytest.raises(pa.InputError, match=advice):
        disc().save(tmp_path / name, **keywords)
    assert not list(tmp_path.iterdir())


def test_roots_and_curves_take_the_keywords_of_lines(tmp_path):
    curves = pa.solve("x' = r + x - x^3", {"r": (-1, 1, 32), "x": (-2, 2, 32)}, ["r", "x"]).curves()
    ax = curves.plot(lw=4, alpha=0.5, ls=":")
    styles = {(line.get_linewidth(), line.get_alpha(), line.get_linestyle()) for line in ax.lines}
    assert styles == {(4, 0.5, ":"), (4, 0.5, "None")}
    found = pa.roots(["r == 0", "x == 1"], {"r": (-1, 1), "x": (-2, 2)})
    assert found.plot(ax, ms=20).lines[-1].get_markersize() == 20 > ax.lines[-2].get_markersize()
    found.save(tmp_path / "roots.svg", color="red", alpha=0.25)
    assert "fill: #ff0000; fill-opacity: 0.25" in (tmp_path / "roots.svg").read_text()
    with pytest.raises(pa.InputError, match="linewidth"):
        curves.plot(linewdth=2)
    with pytest.raises(pa.InputError, match="alpha has no meaning"):
        curves.save(tmp_path / "curves.csv", alpha=1)
