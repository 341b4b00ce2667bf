"""Runs the stages of kernels/lanes directly."""

import pytest

from pa_gpu._problem.problem import read_problem
from pa_gpu._search.models import conjuncts_of, models_of

native = pytest.importorskip("_pa_gpu_cpu")

from pa_gpu._backends.cpu.search import CpuSearcher  # noqa: E402

NARROWING, TILES, TUBES = range(3)
NO_SOLUTION, SHRUNK, STALLED, BLURRED = range(4)
FUNCTIONS = "abs sqrt exp log log2 log10 sin cos tan atan sinh cosh tanh".split()


def searcher(relations, variables):
    problem = read_problem(relations, variables, None, None)
    (model,) = models_of(problem, conjuncts_of(problem), tuple(variables))
    return CpuSearcher(model)


def run_stage(one, stage, is_single, records):
    """The records as the stage leaves them, and a row of answers for each. None if it cannot run so."""
    try:
        return one.run_stage(stage, is_single, records)
    except ValueError:
        return None
