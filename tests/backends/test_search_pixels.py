"""The search reads and writes exactly the right pixels of its tiles."""

import numpy as np
import pytest

import pa_gpu as pa
from pa_gpu._backends import searcher_for
from pa_gpu._backends.search import Canvas
from pa_gpu._control import Control
from pa_gpu._pixel_sets import bitset
from pa_gpu._problem.axis import Axis
from pa_gpu._search.models import conjuncts_of, models_of
from pa_gpu._search.rounds import as_chunks


def of_window(generator, shape):
    window = np.sort(generator.integers(0, shape, (2, len(shape))), axis=0).T + np.arange(2)
    return window, bitset.of_windows(window[None])


@pytest.mark.parametrize("shape", [(300,), (43, 70), (5, 20, 19), (3, 2, 9, 17)], ids=str)
def test_a_filled_window_is_cut_down_to_its_open_pixels(shape):
    names, generator = tuple("abcd"[: len(shape)]), np.random.default_rng(shape)
    problem = pa.System(" + ".join(names) + " < 9", dict.fromkeys(names, (0, 1)), list(names))._problem
    (model,) = models_of(problem, conjuncts_of(problem), names)
    searcher, axes = searcher_for("cpu", model), tuple(Axis(0, 1, length) for length in shape)
    for _ in range(60):
        (window, asked), *others = (of_window(generator, shape) for _ in range(4))
        settled, wanted = others[0][1], bitset.union(others[1][1], others[2][1])
        chunks = as_chunks(np.array([[*model.outer, *window, (0, 0)]]), 1e7)
        proven = bitset.union(searcher.sharpen(chunks, Canvas(axes, settled, wanted), Control(1)).proven)
        needed = bitset.to_cells(bitset.difference(bitset.intersection(asked, wanted), settled), len(shape))
        hull = np.c_[needed.min(axis=0), needed.max(axis=0) + 1][None] if len(needed) else window[None][:0]
        assert np.array_equal(proven, bitset.of_windows(hull))


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("powers", [(-1,), (2,), (2, -0.5)], ids=str)
def test_a_curve_has_exactly_the_pixels_that_it_crosses(powers, log, search_alone):
    names = ["x", *"yz"[: len(powers)]]
    ranges = {name: pa.Range(0.31 + n / 17, 2.9, resolution=3001 - 700 * n, log=log) for n, name in enumerate(names)}
    solution = pa.solve([f"{name} == x^({power})" for name, power in zip("yz", powers)], ranges, names, backend="cpu")
    edges = [solution.edges(name) for name in names]
    crossings = np.sort(np.concatenate([own ** (1 / power) for own, power in zip(edges, (1, *powers))]))
    between = (crossings[1:] + crossings[:-1]) / 2
    cells = np.transpose([np.searchsorted(own, between**power) - 1 for own, power in zip(edges, (1, *powers))])
    expected = np.unique(cells[((cells >= 0) & (cells < solution.shape)).all(axis=1)], axis=0)
    assert np.array_equal(solution.cells(), expected) and solution.proven.count == len(expected)
