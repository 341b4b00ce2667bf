"""When the grids join the search, and when the default stops."""

import math

import pytest
import systems

import pa_gpu as pa
from pa_gpu._search.sharpening import Sharpening
from pa_gpu._solving import effort, picture

GYROID = ["abs(sin(x)*cos(y) + sin(y)*cos(z) + sin(z)*cos(x)) <= 0.4", "x^2 + y^2 + z^2 <= 36"]


@pytest.fixture
def no_grids(monkeypatch):
    monkeypatch.setattr(picture, "prepare", lambda *_: pytest.fail("The grids were planned."))


@pytest.mark.parametrize(
    "system",
    [
        (GYROID, dict.fromkeys("xyz", (-6.2, 6.3, 128)), list("xyz")),
        ("sin(x*y) + cos(x^2 - y) >= 0.3", dict.fromkeys("xy", (-6, 6.1, 1024)), list("xy")),
    ],
)
def test_with_no_latent_variable_the_default_proves_a_large_picture_alone(system, no_grids, monkeypatch):
    monkeypatch.setattr(effort, "_MILESTONES", (0.01, 0.03))
    solution = pa.solve(*system, backend="cpu")
    assert solution.proven.count == solution.count > 300_000


def test_the_default_finishes_a_long_curve_that_is_cheap():
    solution = pa.solve(*systems.circle(2**18), backend="cpu")
    assert solution.proven.count == solution.count > 800_000


def test_the_grids_do_not_cut_short_the_search_of_a_large_region(monkeypatch):
    monkeypatch.setattr(effort, "_MILESTONES", (0.02,))
    monkeypatch.setattr(effort, "_SHARE_TO_GUIDE", 1000)
    monkeypatch.setattr(effort, "_A_MOMENT", 0)
    variables = {"x": (-4, 4.1, 512), "y": (-4, 4.1, 512), "t": (0.5, 0.6, 4)}
    solution = pa.solve("sin(x*y) >= t", variables, ["x", "y"], backend="cpu")
    assert solution._record.gridded and solution.proven.count >= 0.99 * solution.count > 65_536


def test_the_grids_end_the_search_of_a_long_curve_that_is_dear():
    solution = pa.solve(*systems.butterfly(2**15), backend="cpu")
    assert solution._record.gridded and solution.complete and 0 < solution.proven.count < 0.9 * solution.count


@pytest.mark.parametrize(("resolution", "gridded"), [(64, True), (4096, False)])
def test_the_grids_follow_a_finished_search_only_if_it_gave_up_a_share_of_the_pixels(resolution, gridded):
    relations = ["(x - 0.3)^2 + (y - 0.2)^2 == w", "w*(w - 1) == 0"]
    solution = pa.solve(relations, dict.fromkeys("xyw", (-1.37, 1.41, resolution)), ["x", "y"], backend="cpu")
    assert solution.count == solution.proven.count + 1 and solution._record.gridded == gridded


def test_a_region_that_outgrows_the_memory_stops_soon_and_gets_the_picture_of_the_grids(monkeypatch):
    sizes, advance = [], Sharpening.advance
    monkeypatch.setattr(Sharpening, "advance", lambda one, *rest: advance(one, *rest) or sizes.append(one.nbytes))
    solution = pa.solve("x^2 + y^2 <= 3", dict.fromkeys("xy", (-2, 2.02, 2**14)), ["x", "y"], memory_limit="100MB")
    assert not solution.complete and max(sizes) < 80e6
    assert solution.count == pytest.approx(3 * math.pi * (2**14 / 4.02) ** 2, rel=1e-3)


def test_the_search_of_a_region_leaves_room_for_its_grid(monkeypatch):
    held, advance = [], Sharpening.advance
    monkeypatch.setattr(
        Sharpening, "advance", lambda search, *rest: (held.append(search.nbytes), advance(search, *rest))
    )
    solution = pa.solve("x^2 + y^2 <= 3", dict.fromkeys("xy", (-2, 2.02, 20_000)), ["x", "y"], memory_limit="200MB")
    assert 3 * max(held) + 2 * 20_000**2 / 8 <= 210e6
    assert solution.count == pytest.approx(3 * 3.14159 * (20_000 / 4.02) ** 2, rel=1e-3)
