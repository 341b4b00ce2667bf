"""Whole searches in batches agree with those in single steps, and are the same on any vector unit and threads."""

import random

import numpy as np
import pytest
from support import lanes
from support.random_formulas import formula, text

import pa_gpu as pa
from pa_gpu._backends.search import roots_task
from pa_gpu._control import Control
from pa_gpu._search.rounds import as_chunks
from pa_gpu._solving import effort

pytestmark = pytest.mark.usefixtures("search_alone")

KATSURA = [
    "a^2 + 2*b^2 + 2*c^2 + 2*d^2 + 2*e^2 == a",
    "2*a*b + 2*b*c + 2*c*d + 2*d*e == b",
    "2*a*c + b^2 + 2*b*d + 2*c*e == c",
    "2*a*d + 2*b*c + 2*b*e == d",
    "a + 2*b + 2*c + 2*d + 2*e == 1",
]
WAVES = ["sin(7*x + y) == 0.3*z", "cos(5*y - z) == 0.2*x", "sin(3*z) == tanh(x*y)"]
SPACE = dict.fromkeys("xyz", (-2.03, 2.11))
JOBS = {
    "roots": lambda **options: pa.roots(WAVES, SPACE, **options),
    "solid": lambda **options: pa.solve(
        ["abs(sin(3*x) + y*z) <= 0.4", "x^2 + y^2 <= 3"], SPACE, list("xyz"), resolution=40, **options
    ),
    "surface": lambda **options: pa.solve("x^3 + y^2 - z*exp(y) == 0.2", SPACE, list("xyz"), resolution=50, **options),
    "curve": lambda **options: pa.solve(WAVES[:2], SPACE, list("xy"), resolution=1500, **options),
}


@pytest.fixture
def calls(monkeypatch):
    """The findings of each call of the search."""
    made, run = [], lanes.CpuSearcher.run
    monkeypatch.setattr(lanes.CpuSearcher, "run", lambda *arguments: made.append(run(*arguments)) or made[-1])
    return made


def in_steps(monkeypatch, job):
    with monkeypatch.context() as patch:
        run = lanes.CpuSearcher.run
        patch.setattr(lanes.CpuSearcher, "run", lambda one, task, *rest: run(one, task._replace(in_lanes=False), *rest))
        return job()


def arrays(result):
    if isinstance(result, pa.Solution):
        return result.to_numpy(), result.proven.to_numpy()
    return np.array([root.box for root in result]), np.array([root.proven for root in result])


@pytest.mark.parametrize("job", JOBS)
def test_the_lanes_are_used_and_their_result_is_the_same_on_any_unit_and_threads(job, monkeypatch, calls):
    first = arrays(JOBS[job](threads=1))
    assert sum(call.full_lanes for call in calls) > 0.5 * sum(call.lanes for call in calls) > 500
    for unit in lanes.native.vector_units():
        monkeypatch.setattr(lanes.CpuSearcher, "vector_unit", unit)
        assert all(map(np.array_equal, first, arrays(JOBS[job](threads=3))))


@pytest.mark.parametrize("job", JOBS)
def test_batches_find_what_steps_find(job, monkeypatch):
    ours, theirs = (
        arrays(result)
        for result in (JOBS[job](sharpen=True) if job != "roots" else JOBS[job](), in_steps(monkeypatch, JOBS[job]))
    )
    assert ours[1].sum() == theirs[1].sum() > 20 and np.allclose(ours[0], theirs[0], rtol=0, atol=1e-9)


@pytest.mark.parametrize("seed", range(45))
def test_neither_way_proves_a_pixel_that_the_other_rules_out(seed, monkeypatch):
    monkeypatch.setattr(effort, "AUTO_BUDGET", 0.02)
    generator = random.Random(seed)
    names, shown, signs = [
        ("xy", "xy", ["<="]),
        ("xy", "xy", ["=="]),
        ("xyz", "xyz", ["==", ">="]),
        ("xyz", "xy", ["==", "=="]),
        ("xyz", "xy", ["==", "<="]),
    ][seed % 5]
    sides = [formula(generator, 3, list(names), unary=lanes.FUNCTIONS, plain=True) for _ in signs]
    relations = [f"{text(side)} + {name} {sign} 0.3" for side, name, sign in zip(sides, names, signs)]
    variables = {name: generator.choice([(-2, 2), (-1.93, 2.2), (0, 3), pa.Range(0.01, 9, log=True)]) for name in names}

    def job():
        return pa.solve(relations, variables, list(shown), resolution=16 if len(shown) == 3 else 64)

    ours, theirs = job(), in_steps(monkeypatch, job)
    assert not (ours.proven.to_numpy() & ~theirs.to_numpy()).any(), relations
    assert not (theirs.proven.to_numpy() & ~ours.to_numpy()).any(), relations


@pytest.mark.parametrize(("scale", "shift"), [("1", "0"), ("1e-25", "0"), ("1e40", "0"), ("1", "1e6")])
def test_a_badly_scaled_system_has_all_its_roots_proven(scale, shift):
    constants = {name: f"({name.upper()} - {shift})/{scale}" for name in "abcde"}
    relations = [one.translate({ord(name): f"({meaning})" for name, meaning in constants.items()}) for one in KATSURA]
    reach = tuple(float(shift) + float(scale) * end for end in (-1.1, 1.2))
    assert [root.proven for root in pa.roots(relations, dict.fromkeys("ABCDE", reach))] == [True] * 12


def test_a_tube_that_is_thick_for_its_latent_sides_is_not_cut_along_its_length(calls):
    rows = [f"u{i - 1} - 2*u{i} + u{i + 1} + k*(u{i} - u{i}^3)/49 == 0" for i in range(1, 7)]
    variables = {"k": (1, 60)} | {f"u{i}": (-1.2, 1.13) for i in range(1, 7)}
    solution = pa.solve(rows, variables, ["k", "u2"], constants={"u0": 0, "u7": 0}, resolution=128)
    assert solution.proven.count == solution.count and sum(call.work for call in calls) < 3e8


def test_rounds_that_are_shorter_than_a_batch_still_reach_the_roots():
    searcher, boxes, count = lanes.searcher("sin(3*x) == 0.2*x + 0.1", {"x": (-2, 2)}), np.array([[[-2.0, 2.0]]]), 0
    for _ in range(20):
        found = searcher.run(roots_task(1e-7, in_lanes=True), as_chunks(boxes, 1, 1), Control(1))
        boxes, count = found.open, count + len(found.found) // 2
        if not len(boxes):
            break
    assert count == 3 and not len(boxes)


def test_a_deep_zoom_is_as_sharp_as_a_wide_view():
    near = {"x": (0.6 - 1e-9, 0.6 + 1.1e-9), "y": (0.8 - 1.2e-9, 0.8 + 1e-9)}
    for relation in ("x^2 + y^2 == 1", "x^2 + y^2 <= 1"):
        solution = pa.solve(relation, near, ["x", "y"], resolution=200)
        assert solution.proven.count >= 0.98 * solution.count > 200


def test_a_pixel_that_a_tile_proved_has_a_witness():
    solution = JOBS["surface"]()
    for cell in solution.proven.cells()[::400]:
        x, y, z = solution.witness(cell).values()
        assert abs(x**3 + y**2 - z * np.exp(y) - 0.2) < 1e-12


def test_steps_take_over_where_the_lanes_are_stuck(calls):
    """The lanes cannot empty a box on the pole, since they do without the bound on a 0/0."""
    relations = ["sin(x - y)/(x - y) + sin(9*z) == 1.5", "sin(8*x)*cos(7*y) == 0.3", "x*y + sin(5*z) == 0.2"]
    found = pa.roots(relations, SPACE)
    assert found.complete and sum(root.proven for root in found) == 124
    assert sum(call.work for call in calls) < 1e9
