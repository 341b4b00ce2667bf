"""Shares the chunks of a search among the workers of a Dask cluster, with the result that they would have here."""

import os
import pickle
import threading
from collections.abc import Sequence
from contextlib import closing
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._backends import host_searcher, searcher_for, searching_backend
from .._backends.search import Chunks, Findings, Searcher, Task, joined
from .._control import Control
from .._model.model import Model
from .._problem.options import Options
from .._running.cluster import Cluster
from .rounds import SECOND

_RUNS_A_THREAD = 2
# A call that may take no more than this is over before a worker could answer.
_BRIEF = 0.002 * SECOND

_kept = threading.local()


def searchers_for(models: Sequence[Model], options: Options) -> list[Searcher]:
    """A searcher for each model. Each is built when it is first used, here or on the client's workers."""
    search = _Search(options)
    return [_Placed(search, case, model) for case, model in enumerate(models)]


class _Call(NamedTuple):
    search: str
    case: int
    model: bytes  # pickled, so that a worker that has its searcher already need not read it
    backend: str
    threads: int
    task: Task


def search_chunks(call: _Call, chunks: Chunks) -> Findings:
    """Runs on a worker. A searcher serves one thread, which keeps those of the latest search."""
    if getattr(_kept, "search", None) != call.search:
        _kept.search, _kept.searchers = call.search, {}
    if call.case not in _kept.searchers:
        _kept.searchers[call.case] = searcher_for(call.backend, pickle.loads(call.model))
    return _kept.searchers[call.case].run(call.task, chunks, Control(call.threads))


class _Search:
    """What the cases of one search have in common."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self._reached: tuple[Control, Cluster] | None = None

    @cached_property
    def name(self) -> str:
        return os.urandom(16).hex()

    def cluster(self, control: Control) -> Cluster:
        if self._reached is None or self._reached[0] is not control:
            self._reached = control, Cluster(self.options.client, control)
        return self._reached[1]


class _Placed(Searcher):
    def __init__(self, search: _Search, case: int, model: Model) -> None:
        self._search, self._case, self._model = search, case, model

    @cached_property
    def _here(self) -> Searcher:
        options = self._search.options
        return searcher_for(options.backend, self._model, options.memory_limit)

    @cached_property
    def _pickled(self) -> bytes:
        return pickle.dumps(self._model)

    @cached_property
    def has_lanes(self) -> bool:
        options = self._search.options
        is_remote = options.client is not None and options.backend == "cuda"
        return (host_searcher("auto", self._model) if is_remote else self._here).has_lanes

    def run(self, task: Task, chunks: Chunks, control: Control) -> Findings:
        options, count = self._search.options, len(chunks.starts) - 1
        # The client need not have a GPU.
        if options.client is None or (count * chunks.allowance <= _BRIEF and options.backend != "cuda"):
            return self._here.run(task, chunks, control)
        cluster = self._search.cluster(control)
        # The other backends pool the chunks of a call, so cutting it would change what they find.
        parts = min(count, _RUNS_A_THREAD * cluster.threads) if searching_backend(options.backend) == "cpu" else 1
        threads = options.threads or 1
        call = _Call(self._search.name, self._case, self._pickled, searching_backend(options.backend), threads, task)
        with closing(cluster.map(search_chunks, call, _runs(chunks, parts))) as results:
            found = [findings for _, findings in sorted(results, key=lambda result: result[0])]
        return joined(found)


def _runs(chunks: Chunks, parts: int) -> list[Chunks]:
    records, starts, allowance = chunks
    return [
        Chunks(records[starts[first] : starts[stop]], starts[first : stop + 1] - starts[first], allowance)
        for first, stop in pairwise(np.arange(parts + 1) * (len(starts) - 1) // parts)
    ]
