"""How long the grids of a job would take, counted at a small share of that cost and alike on every machine."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from ..._backends import host_backend
from ..._control import Control
from ..._planning import estimate
from ..._planning.job import FormulaPack, Job
from ..._results.pixels import DensePixels
from ..._wiring.order import without_private_links
from .counting import Allowance, CellCounts, Prices, alone, extrapolate, join_seconds, sample_cells

# Counting may take this share of the job's time, within these bounds in seconds.
_SHARE, _LEAST, _MOST = 0.06, 2e-4, 0.5
_CLEARLY_ABOVE = 3
# A plot skips the cells over pixels that are on already. It splits about this many cells to turn one pixel on.
_SPLITS_A_PIXEL = 1.3
_LEVELS_SPARED = 3


def grid_work(job: Job, most_seconds: float, control: Control, strategy: str = "auto") -> float:
    """The seconds that one core of the cpu backend would take, or infinity if they are clearly above `most_seconds`."""

    def allowance(seconds: float) -> float:
        return min(max(_SHARE * min(seconds, most_seconds), _LEAST), _MOST)

    dense, sparse = estimate.dense_estimate(job, None), estimate.sparse_estimate(job, "cpu")
    steps = [step.result for step in job.contraction.steps]
    as_dense = estimate.dense_step_seconds(job, "cpu")
    refined = sparse.total - sum(max(sparse.seconds[step] - as_dense[step], 0) for step in steps)
    if job.semiring.tropical:
        seconds = dense.total
    elif strategy == "dense" or (strategy == "auto" and dense.total <= refined):
        seconds = sum(dense.seconds[step] for step in steps) + plot_seconds(job, allowance, control)
    else:
        counts = extrapolate(job, allowance, control)
        seconds = counts.seconds
        if seconds <= _CLEARLY_ABOVE * most_seconds:
            joins, scale = join_seconds(job, counts, allowance, control), float(fullness(job, counts).mean())
            for step in steps:
                is_dense = as_dense[step] < sparse.seconds[step]
                seconds += as_dense[step] if is_dense else joins.get(step, scale * sparse.seconds[step])
    return seconds if seconds <= _CLEARLY_ABOVE * most_seconds else math.inf


def fullness(job: Job, counts: CellCounts) -> np.ndarray:
    """For each pack, its counted pixels over those that the plan expects. 0 if the count did not reach them."""
    if len(counts.cells) <= job.depth:
        return np.zeros(len(job.packs))
    most = estimate.freedom(job)
    expected = [
        estimate.cell_count(one.links, min(len(one.links) - one.equations, most), job.sizes) for one in job.packs
    ]
    return counts.cells[-1] / expected


def plot_seconds(job: Job, allowance: Allowance, control: Control, least: bool = False) -> float:
    """The time of the dense plots. With `least`, each doubt is decided in the job's favour.

    One pack is counted for all that differ from it only in their constants.
    """
    alike: dict[Any, list[tuple[FormulaPack, list[int]]]] = defaultdict(list)
    for pack, shared in zip(job.packs, without_private_links(job.contraction.packs, job.exposed)):
        if isinstance(pack, FormulaPack):
            kept = [pack.links.index(link) for link in (shared if job.semiring_name == "bool" else pack.links)]
            alike[pack.formula.tape, job.shape(pack.links), tuple(kept)].append((pack, kept))

    def each(seconds: float) -> float:
        return allowance(seconds * len(alike)) / len(alike)

    return sum(len(packs) * _one_plot(job, *packs[len(packs) // 2], each, control, least) for packs in alike.values())


def _one_plot(
    job: Job, pack: FormulaPack, kept: list[int], allowance: Allowance, control: Control, least: bool
) -> float:
    job = alone(job, pack)
    if len(pack.links) - pack.equations <= len(kept):
        counts = sample_cells(job, allowance, control, as_plot=True)
        # A sample that did not reach the pixels has seen only part of the work.
        if least or len(counts.cells) > job.depth:
            return counts.seconds
        return max(counts.seconds, extrapolate(job, allowance, control).seconds)
    # Many cells lie over each pixel, and most are skipped. So the work follows the pixels, as a coarse plot shows them.
    links = tuple(pack.links[place] for place in kept)
    a_pixel = _SPLITS_A_PIXEL * Prices(job, keeps_cells=False).split(0)
    pixels = estimate.volume(links, job.sizes)
    for level in range(min(2, job.depth), max(job.depth - _LEVELS_SPARED, min(2, job.depth)) + 1):
        coarse, host = job.at_level(level), host_backend("auto")
        if a_pixel * pixels * _share_of(links, coarse, job) > allowance(a_pixel * pixels):
            break
        grid = host.plot(coarse.plot(pack), kept, control)
        pixels = DensePixels(grid, host, coarse.spans(links), job.semiring).count / _share_of(links, coarse, job)
    if least and links and not pack.equations:
        # The inside of a region may be filled in large blocks, which leaves only its edge.
        pixels **= 1 - 1 / len(links)
    skipping = a_pixel * (pixels + job.depth)
    counts = sample_cells(job, lambda seconds: allowance(min(seconds, skipping)), control, as_plot=True)
    return min(skipping, counts.seconds) if least or len(counts.cells) > job.depth else skipping


def _share_of(links: tuple[str, ...], coarse: Job, job: Job) -> float:
    return estimate.volume(links, coarse.sizes) / estimate.volume(links, job.sizes)
