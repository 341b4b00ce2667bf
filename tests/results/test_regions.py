import pickle

import numpy as np
import pytest

import pa_gpu as pa

PLANE, XY = dict.fromkeys("xy", (-2.1, 2, 80)), ["x", "y"]
BOX = 4.1**2


def solve(relations, latent=None, **options):
    return pa.solve(relations, PLANE | (latent or {}), XY, **options)


def check(solution, truth, area=None, gap=1.5):
    """No solution is lost, no point of `inside` is false, and the volume is bracketed closely."""
    points = np.random.default_rng(0).uniform(-2.1, 2, (60_000, 2))
    with np.errstate(all="ignore"):
        holds = truth(*points.T)
    assert solution.contains(points[holds]).all() and holds[solution.inside.contains(points)].all()
    low, high = solution.volume()
    slack = 0.1 if area is None else 0
    area = BOX * holds.mean() if area is None else area
    assert low - slack <= area <= high + slack and high - low < gap


@pytest.mark.parametrize("options", [{}, {"sharpen": False}, {"backend": "numpy", "sharpen": False}])
@pytest.mark.parametrize(
    ("relation", "truth"),
    [
        ("x^2 + y^2 < 2", lambda x, y: x**2 + y**2 < 2),
        ("sqrt(x - y) >= -1", lambda x, y: x >= y),
        ("not log(x) > y", lambda x, y: np.log(x) <= y),
        ("floor(x) != 0", lambda x, y: np.floor(x) != 0),
        ("1/x < y or y > 1.9", lambda x, y: (1 / x < y) | (y > 1.9)),
        ("max(x, 0) == 0", lambda x, y: x <= 0),
    ],
)
def test_a_region_and_its_complement_are_sound(relation, truth, options):
    region = solve(relation, **options)
    check(region, truth)
    check(~region, lambda x, y: ~truth(x, y))
    assert np.array_equal(~~region, region) and np.array_equal((~region).proven, ~region.to_numpy())


def test_a_missing_line_is_not_inside():
    cut = solve("x != 0.3")
    assert cut.count == 6400 and cut.inside.count == 6320 and (~cut).count == 80 and not (~cut).proven


@pytest.mark.parametrize(
    ("relations", "latent", "area"),
    [
        ("x^2 + y^2 + (z - x)^2 <= 1", {"z": (-2, 3)}, np.pi),
        ("(x - t)^2 + y^2 <= 1", {"t": (0, 0.5)}, np.pi + 1),
        ("(x - n)^2 + y^2 <= 0.16", {"n": pa.Range(-1, 1, integer=True)}, 0.48 * np.pi),
        (["w == 1 - y^2", "x^2 <= w"], {"w": (-4, 4)}, np.pi),
        (["x == r*cos(t)", "y == r*sin(t)"], {"r": (1, 1.5), "t": (-4, 4)}, 1.25 * np.pi),
        ("x == floor(t)", {"t": (-1, 1)}, 0),
    ],
)
def test_latent_variables_leave_a_useful_inside(relations, latent, area):
    low, high = solve(relations, latent).volume()
    assert 0.55 * area <= low <= area <= high


def test_for_all_has_an_inside():
    lens = solve("(x - u)^2 + y^2 <= 1", {"u": (-0.5, 0.5)}, for_all=["u"])
    check(lens, lambda x, y: (abs(x) + 0.5) ** 2 + y**2 <= 1, gap=0.6)
    low, high = lens.project("y").volume()
    assert 1.4 < low <= 3**0.5 <= high


def test_chains_survive_saving_and_pickling(tmp_path):
    disc, half = solve("x^2 + y^2 <= 2"), pa.solve("y >= x/3", PLANE, ["y", "x"])
    shadow = pa.solve("(x - 1)^2 + y^2 + z^2 <= 0.5", PLANE | {"z": (-1, 1, 20)}, ["z", *XY]).project(XY)
    made = ~(disc - half) & (disc | shadow)

    def truth(x, y):
        first, second = x**2 + y**2 <= 2, (x - 1) ** 2 + y**2 <= 0.5
        return ~(first & (y < x / 3)) & (first | second)

    made.save(tmp_path / "made.npz")
    for copy in (made, pa.Solution.load(tmp_path / "made.npz"), pickle.loads(pickle.dumps(made))):
        check(copy, truth)
        assert np.array_equal(copy.inside, made.inside)
        assert (~copy.project("x")).volume()[0] == pytest.approx(4.1 - 2**0.5 - 1 - 0.5**0.5, abs=0.2)


def test_a_long_chain_does_not_recurse():
    made = disc = solve("x^2 + y^2 <= 2")
    for _ in range(350):
        made = (made & made) | disc
    assert np.array_equal(pickle.loads(pickle.dumps(made)).inside, disc.inside)


def test_a_difference_proves_only_what_the_second_does_not_touch():
    disc, small = solve("x^2 + y^2 <= 2"), solve("x^2 + y^2 <= 1")
    assert np.array_equal((disc - small).proven, disc.proven.to_numpy() & ~small.to_numpy())
    assert not (disc - disc).proven and (disc - disc).volume()[0] == 0
    assert (disc - disc.inside).count == disc.count - disc.inside.count
    assert disc.inside.volume() == pytest.approx([disc.volume()[0]] * 2)
    assert "undecided" not in repr(disc - small)


def test_a_picture_that_is_not_guaranteed_proves_nothing_outside_it():
    sampled = solve("x^2 + y^2 <= 1", method="center", tolerance=0.0)
    assert (~sampled).guaranteed and not (~sampled).proven and not (~sampled).inside
    with pytest.warns(UserWarning, match="not guaranteed"):
        low, high = sampled.volume()
    assert 2.8 < low < np.pi and high == pytest.approx(BOX)


def test_a_solution_among_the_relations_gives_no_inside_but_an_array_does():
    assert not solve([solve("x^2 + y^2 == 1"), "x > -5"]).inside
    mask = np.random.default_rng(0).random((80, 80)) < 0.5
    assert np.array_equal(solve([(mask, ["y", "x"])]).inside, mask.T)


def test_a_stopped_run_is_still_sound(ticking):
    disc = pa.solve("x^2 + y^2 <= 2", dict.fromkeys("xy", (-2.1, 2, 3000)), XY, time_limit=25, strategy="refine")
    assert not disc.complete
    check(~disc, lambda x, y: x**2 + y**2 > 2, BOX - 2 * np.pi, gap=BOX)


def test_whole_numbers_are_counted():
    whole = dict.fromkeys("xy", pa.Range(-6, 6, integer=True))
    disc = pa.solve("x^2 + y^2 <= 25", whole, XY)
    assert disc.volume() == (81, 81) and (~disc).volume() == (88, 88)
    assert pa.solve("x^2 + y^2 <= 25", whole, XY, sharpen=False).volume()[0] == 81
    low, high = pa.solve("0 <= y <= x/2", whole | {"y": (-1, 4, 500)}, XY).volume()
    assert 10.3 < low <= 10.5 <= high < 10.7


@pytest.mark.parametrize("count", [0, 1, 3, 4])
def test_any_number_of_logarithmic_axes(count):
    names = list("abcd"[:count])
    ranges = dict.fromkeys("abcd", pa.Range(0.1, 10, 20, log=True))
    cube = pa.solve([f"{name} <= 2" for name in "abcd"], ranges, names)
    for solution, volume in ((cube, 1.9**count), (~cube, 9.9**count - 1.9**count)):
        low, high = solution.volume()
        assert 0.9 * volume <= low <= volume <= high <= 3 * volume


def test_a_huge_picture_has_a_difference_but_no_complement():
    plane = dict.fromkeys("xy", (-2.1, 2, 2**30))
    first, second = (pa.solve(f"x^2 + y^2 <= {square}", plane, XY) for square in (4e-13, 1e-13))
    low, high = (first - second).volume()
    assert low <= 3e-13 * np.pi <= high < 1.05 * low
    with pytest.raises(pa.LimitError, match="The complement"):
        _ = ~first


def test_nothing_is_certain_beyond_a_bound_that_is_known_only_roughly(tmp_path):
    def on(bounds, relation="x >= -1"):
        text = f"Constants\n c in [0.3, 0.75];\nVariables\n x in {bounds};\nConstraints\n {relation};\nend\n"
        (tmp_path / "p.bch").write_text(text)
        return pa.load(tmp_path / "p.bch").replace(expose=["x"]).solve(resolution=12)

    rough, exact, empty = on("[0, c]"), on("[0, 0.75]"), on("[0, c]", "x <= -1")
    assert rough.inside.count == (~empty).inside.count == (~empty).proven.count == 4 and (~empty).count == 12
    assert (exact - rough).count == 8 and (exact & rough).volume()[0] < 0.3
    assert not (~on("[c, c + 0.1]", "x <= -1")).proven
    assert not ~pa.solve("x >= 0", {"x": (0.1, "2*pi")}, ["x"])
