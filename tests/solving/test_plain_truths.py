"""Pictures that anyone can see to be true are proven, and their near misses are not."""

import numpy as np
import pytest

import pa_gpu as pa
from pa_gpu._solving import effort

pytestmark = pytest.mark.usefixtures("search_alone")
PLANE = dict.fromkeys("xy", (-2, 2.1))
SPACE = {**PLANE, "z": (-2, 2)}


def picture(relations, variables, backend, expose="xy", resolution=12):
    return pa.solve(relations, variables, list(expose), resolution=resolution, backend=backend)


def cells(solution):
    return set(map(tuple, solution.cells().tolist()))


@pytest.fixture
def brief(monkeypatch):
    monkeypatch.setattr(effort, "AUTO_BUDGET", 0.05)


@pytest.mark.parametrize(
    ("relation", "holds"),
    [
        (
            "where(abs(x) <= 0.3, 1, 0) + where(abs(y) <= 0.3, 1, 0) >= 2",
            lambda x, y: np.maximum(abs(x), abs(y)) <= 0.3,
        ),
        ("floor(x)^2 + floor(y) == 2", lambda x, y: (x // 1) ** 2 + y // 1 == 2),
        ("floor(floor(3*x)/3) + 1 >= 2^floor(y)", lambda x, y: x // 1 + 1 >= 2 ** (y // 1)),
    ],
)
def test_whole_numbers_prove_their_pixels(relation, holds, host):
    solution = picture(relation, PLANE, host)
    places = np.linspace(-2, 2.1, 12 * 40, endpoint=False) + 1e-3
    truth = holds(*np.meshgrid(places, places, indexing="ij")).reshape(12, 40, 12, 40)
    wanted = set(map(tuple, np.argwhere(truth.any(axis=(1, 3))).tolist()))
    # The last pixel also holds the sliver beyond 2.
    assert set(map(tuple, np.argwhere(truth.all(axis=(1, 3))).tolist())) <= cells(solution.proven) <= wanted
    assert wanted <= cells(solution) and solution.proven.count >= 0.9 * len(wanted)


@pytest.mark.parametrize(
    "relation", ["(where(x > 1, 1, 0) + where(y > 1, 1, 0))/10 >= 0.2", "floor(x)^2 + floor(x) + floor(y) == 2"]
)
def test_the_compiled_search_keeps_shares_and_polynomials_exact(relation):
    solution = picture(relation, PLANE, "auto")
    assert solution.proven.count == solution.count > 0


@pytest.mark.usefixtures("brief")
@pytest.mark.parametrize(
    "relation",
    [
        "where(x > 0, 1, 0) + where(y > 0, 1, 0) > 2",
        "where(x > 0, 1, 0) + where(y > 0, 1, 0) >= 2 + 1e-30",
        "floor(x)^2 + floor(x) + floor(y) == 2 + 1e-30",
        "floor(x + 2^53) + 1 == floor(x + 2^53) + 1e-30*floor(y + 3) + 1",
        "floor(x)*(1 + 1e-30) == floor(y) and x > 1",
    ],
)
def test_whole_numbers_that_just_miss_prove_nothing(relation, host):
    assert not picture(relation, PLANE, host).proven


def test_an_or_proves_what_its_sides_do(backend):
    sides = ["x^2 + y^2 + z^2 <= 1", "(x - 1)^2 + (y - 1)^2 + (z - 1)^2 <= 0.5"]
    either = picture(" or ".join(sides), SPACE, backend)
    assert cells(either.proven) == cells(either) == set.union(*(cells(picture(one, SPACE, backend)) for one in sides))


def test_a_pixel_that_one_side_gives_up_is_proven_by_the_other(host):
    solution = picture("(x - z)^2*(1 + y^2) + z^2 <= 0 or (x + y + z)^2 + y^2 < 1e-4 + x^2", SPACE, host)
    assert solution.proven.contains([[0, 0]])[0]


def test_an_or_holds_where_one_side_is_undefined_and_not_where_both_are(host):
    solution = picture("sqrt(x) + z^2 >= 0 or log(y) + z^2 < 9", SPACE, host)
    assert solution.proven.contains([[1, -1], [-1, 1], [-1, -1]]).tolist() == [True, True, False]


def test_an_or_of_inequalities_does_not_make_two_roots_of_one(host):
    (root,) = pa.roots(["x^2 == 2", "y^2 == 3", "x > 0 or y > 0", "x > 1", "y > 1"], PLANE, backend=host)
    assert root.proven


@pytest.mark.parametrize(
    "bands",
    [
        ["abs(x^2 + z - 1) <= 1e-12", "abs(z - y^3) < 1e-30"],
        ["1 - 1e-13 < x^2 + z < 1 + 1e-13", "z == y^3"],
        ["(x^2 + z - 1)^2 + (z - y^3)^2 <= 1e-24"],
    ],
)
def test_a_thin_band_is_proven_as_its_middle_is(bands, backend):
    band, middle = picture(bands, SPACE, backend), picture(["x^2 + z == 1", "z == y^3"], SPACE, backend)
    assert cells(band.proven) == cells(middle.proven) == cells(band)
    witness = band.witness(band.cells()[0])
    assert abs(witness["x"] ** 2 + witness["y"] ** 3 - 1) < 1e-11


@pytest.mark.usefixtures("brief")
@pytest.mark.parametrize(
    "relations",
    [
        ["abs(x^2 + z - y) < 0"],
        ["abs(x^2 + z - y) <= -1e-30"],
        ["abs(x^2 + z - y) <= 1e-30*(z - 3)"],
        ["1 < x^2 + z - y < 1"],
        ["1 + 1e-30 <= x^2 + z - y <= 1"],
        ["abs((x - y)^2 + z^2 + 2e-30) <= 1e-30"],
        ["abs(x - y + z) <= 1e-30", "abs(x - y + z - 3e-30) <= 1e-30"],
        ["abs(x - y + z) + 1e-20 <= 1e-30"],
        ["abs(sign(x - y + z) - 0.5) <= 1e-12"],
        ["abs(1/(x - y + z)) <= 1e-12"],
    ],
)
def test_an_empty_band_proves_nothing(relations, host):
    assert not picture(relations, SPACE, host).proven
