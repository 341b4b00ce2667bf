"""Cuts a dense job into slices that fit in memory. Slices of a latent link are summed, and of an exposed one, tiled."""

import math
from collections.abc import Iterator, Mapping
from itertools import product

from .._backends.base import Backend
from .estimate import dense_estimate
from .job import Job

MOST_SLICES = 2**14


def half(length: int) -> int:
    """About half, in whole words of packed bits where that costs little."""
    return -(-length // 128) * 64 if length > 128 else -(-length // 2)


def slice_count(job: Job, lengths: Mapping[str, int]) -> int:
    return math.prod(-(-job.sizes[link] // length) for link, length in lengths.items())


def fit(job: Job, backend: Backend, room: int) -> dict[str, int] | None:
    """The length of a slice along each link that must be cut, or None if no sensible number of slices will do."""
    lengths: dict[str, int] = {}
    estimate = dense_estimate(job, backend)
    while estimate.peak_bytes > room:
        if estimate.peak_bytes > room * MOST_SLICES or slice_count(job, lengths) >= MOST_SLICES:
            return None
        sizes = {**job.sizes, **lengths}
        trials = {
            link: dense_estimate(job, backend, {**sizes, link: half(sizes[link])})
            for link in estimate.widest
            if sizes[link] > 1
        }
        if not trials:
            return None
        best = min(trials, key=lambda link: (trials[link].peak_bytes * trials[link].total, link not in job.exposed))
        lengths[best], estimate = half(sizes[best]), trials[best]
    return lengths


def slices(job: Job, lengths: Mapping[str, int]) -> Iterator[Job]:
    cuts = [
        [job.window[link][start : start + length] for start in range(0, job.sizes[link], length)]
        for link, length in lengths.items()
    ]
    return (job.within(dict(zip(lengths, spans))) for spans in product(*cuts))
