"""The grids plan from the normal form, and still speak of the user's relations."""

import numpy as np
import pytest
import systems
from support.arms import ARM, LENGTHS, as_function, by_matrices, by_recursion

import pa_gpu as pa

GRIDS = {"strategy": "refine", "resolution": 64}
CUSP = ["x == k*(1 - x)*exp(b*x)", "1 == k*exp(b*x)*(b*(1 - x) - 1)"], {"b": (3, 10), "k": (0.001, 0.15), "x": (0, 1)}
CHAIN = ["x^2 == u", "u <= v", "v <= 1 - y^2", "y >= -0.5"], dict.fromkeys("xyuv", (-1.2, 1.2))


def packs(system, **options):
    return [(pack.links, pack.formula.tape) for pack in system.plan(**options)._route.job.packs]


def test_every_grouping_gives_the_same_packs_and_pixels():
    listed, variables = CHAIN
    forms = [
        listed,
        " and ".join(listed),
        ["x^2 == u <= v <= 1 - y^2", "y >= -0.5", "u <= v"],
        lambda x, y, u, v: [x**2 - u, u <= v, v <= 1 - y**2, y >= -0.5],
    ]
    first, *others = (pa.System(form, variables, ["x", "y"]) for form in forms)
    assert len(packs(first)) == 3
    stated = first.solve(tree=("R1", "R2", "R3", "R4"), **GRIDS)
    for other in others:
        assert packs(other) == packs(first)
        assert np.array_equal(other.solve(**GRIDS), stated)


@pytest.mark.parametrize(
    "relations", [CHAIN[0], [" and ".join(CHAIN[0])], {"a": "x^2 == u <= v", "b": "v <= 1 - y^2", "again": "u <= v"}]
)
def test_the_plan_keeps_the_users_names(relations):
    system = pa.System(relations, CHAIN[1], ["x", "y"])
    plan = system.plan()
    assert plan.diagram.packs == system.diagram.packs
    assert plan.cost == system.diagram.cost(plan.tree)
    assert np.array_equal(system.solve(tree=plan.tree, **GRIDS), system.solve(**GRIDS))


def test_coupled_equations_get_the_mean_value_form():
    system = pa.System(*CUSP, ["b", "k"])
    assert "mean-value" in str(system.plan())
    # Plain intervals leave 2,614.
    assert system.solve(strategy="refine").count < 1000


@pytest.mark.parametrize("resolution", [1024, 4096, 32768])
def test_curves_that_are_tight_already_do_not_pay_for_it(resolution):
    assert "mean-value" not in str(pa.System(*systems.butterfly(resolution)).plan())


def test_a_fit_to_data_is_one_pack():
    times = np.linspace(0, 4, 300)
    data = 3 * np.exp(-2 * times) + np.exp(-0.3 * times)
    relations = [f"abs(a*exp(-b*{t:.4f}) + c*exp(-d*{t:.4f}) - {y:.4f}) <= 0.05" for t, y in zip(times, data)]
    system = pa.System(relations, {"a": (0, 5), "b": (1, 4), "c": (0, 5), "d": (0, 1)}, ["b", "d"])
    assert len(packs(system)) == 1
    assert system.solve(strategy="dense", resolution=32).contains([[2, 0.3], [3.9, 0.9]]).tolist() == [True, False]


@pytest.mark.parametrize("tip", [by_recursion, by_matrices])
def test_nested_rotations_are_as_sharp_as_sums_of_angles(tip):
    sums = [
        f"{name} == " + " + ".join(f"{size}*{wave}({'+'.join('abcd'[: n + 1])})" for n, size in enumerate(LENGTHS))
        for name, wave in (("x", "cos"), ("y", "sin"))
    ]
    nested, summed = (pa.System(form, ARM, ["x", "y"]) for form in (as_function(tip), sums))
    assert nested.plan(**GRIDS).cost == summed.plan(**GRIDS).cost
    assert np.array_equal(nested.solve(**GRIDS), summed.solve(**GRIDS))


def test_a_variable_that_cancels_keeps_its_axis():
    solution = pa.solve("sin(t)^2 + cos(t)^2 == x", {"x": (0, 3), "t": (0, 6)}, ["x", "t"], **GRIDS)
    assert solution.cells().tolist() == [[21, at] for at in range(64)]


def test_a_pixel_that_a_looser_plot_left_on_has_a_witness(monkeypatch, tmp_path):
    tight = pa.solve(*CUSP, ["b", "k"], **GRIDS).to_numpy()
    with monkeypatch.context() as patch:
        patch.setattr("pa_gpu._planning.prepare.tighten_loose_packs", lambda job, _: job)
        pa.solve(*CUSP, ["b", "k"], **GRIDS).save(tmp_path / "loose.npz")
    loose = pa.Solution.load(tmp_path / "loose.npz")
    cell = np.argwhere(loose.to_numpy() & ~tight)[0]
    at = loose.witness(cell)
    assert [np.searchsorted(loose.edges(name), at[name]) - 1 for name in "bk"] == cell.tolist()


@pytest.mark.parametrize("tree", [None, ("R1",)])
def test_zero_over_zero_lights_no_column(tree):
    solution = pa.solve("y == sin(x)/x", {"x": (-5, 6), "y": (-2, 2)}, ["x", "y"], tree=tree, **GRIDS)
    assert solution.contains([[0.01, 0.99998]])[0]
    assert solution.to_numpy().sum(axis=1).max() < 10


def test_a_chain_of_curves_on_a_small_grid_gets_the_mean_value_form():
    relations = ["sin(1.3*w + w) + 1.3*y + 0.4*y^2 == 0.3", "1.6*w + 1.2*x - x*w == 0.3"]
    assert str(pa.System(relations, dict.fromkeys("xyw", (-2, 2.1)), ["x", "y"]).plan()).count("mean-value") == 2


def test_one_loose_curve_of_a_fine_chain_does_not_make_the_others_pay():
    assert str(pa.System(*systems.butterfly(10240)).plan()).count("mean-value") == 1
