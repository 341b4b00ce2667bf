"""A plan names the stages that `solve` then runs."""

import numpy as np
import pytest

import pa_gpu as pa
from pa_gpu._solving import picture

PLANE = dict.fromkeys("xy", (-1.31, 1.23, 24))
CIRCLE = pa.System("x**2 + y**2 == 1", PLANE, ["x", "y"])
MASKED = pa.System(["x**2 + y**2 == 1", (np.tri(24, dtype=bool), ["x", "y"])], PLANE, ["x", "y"])


@pytest.fixture
def started(monkeypatch):
    """The stages that do any work, in order."""
    stages = {}

    def note(stage, owner, name):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *arguments: stages.setdefault(stage) or original(*arguments))

    note("grids", picture, "run")
    note("search", picture.Sharpening, "advance")
    return stages


@pytest.mark.parametrize(
    ("system", "options", "stages"),
    [
        (CIRCLE, {}, ("search", "grids")),
        (CIRCLE, {"sharpen": False}, ("grids",)),
        (CIRCLE, {"strategy": "dense"}, ("grids",)),
        (CIRCLE, {"semiring": "count"}, ("grids",)),
        (CIRCLE, {"oversample": 2, "sharpen": True}, ("grids", "search")),
        (MASKED, {}, ("grids", "search")),
        (pa.System("1 < 2", {}, []), {}, ("grids",)),
    ],
)
def test_the_stages_are_those_of_solve(system, options, stages, started):
    plan = system.plan(**options)
    assert plan.stages == stages and not started
    assert ("no box search" in str(plan)) == ("search" not in stages) and "peak memory" in str(plan)
    system.solve(**options)
    # The search settles a circle before the grids are worth running.
    assert tuple(started) == (stages[:1] if stages[0] == "search" else stages)


def test_the_plan_gives_the_limits_of_the_search():
    assert "16 s of work" in str(CIRCLE.plan()) and "600 s of work" in str(CIRCLE.plan(sharpen=True))
    text = str(CIRCLE.plan(sharpen=True, time_limit=5, backend="numpy"))
    assert "of work" not in text and "time limit of 5 s" in text and "2 variables on numpy" in text
    assert "proves       nothing" in str(MASKED.plan())


def test_grids_that_are_out_of_reach_are_refused_only_where_solve_needs_them():
    names = [f"x{number}" for number in range(70)]
    system = pa.System([f"{name} == 0.3" for name in names], dict.fromkeys(names, (0, 1, 4)), names)
    plan, solution = system.plan(), system.solve()
    assert plan.stages == ("search",) and "more than 60 axes" in str(plan)
    assert (plan.strategy, plan.backend, plan.slices) == (solution.strategy, solution.backend, 1)
    for call in (system.plan, system.solve):
        with pytest.raises(pa.LimitError, match="more than 60 axes"):
            call(sharpen=False)
