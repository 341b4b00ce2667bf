"""Goes back to a solution's problem, to say why a pixel is on and how far its points can be from solutions."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._control import Control
from .._errors import LimitError
from .._planning.job import FormulaPack, Job
from .._planning.prepare import prepare
from .._problem.relations import Opaque, Plotted
from .._results.record import Result
from .._running.residuals import residual_bound
from .._running.witness import Witnesses
from .._search.witness import SearchedWitnesses


class Evidence:
    def __init__(self, result: Result, job: Job | None) -> None:
        """`job` is the one that made the pixels, if it is at hand."""
        self._axes, self._pixels, self._record = list(result.axes.values()), result.pixels, result.record
        self._known_job = job

    def witness(self, cell: np.ndarray) -> dict[str, float]:
        proofs, problem = self._record.proofs, self._record.problem
        is_proven = proofs is not None and bool(proofs.pixels.at(cell[None])[0])
        found = self._searched_witnesses.find(cell, is_proven) if is_proven or not self._record.gridded else None
        found = found or self._grid_witness(cell)
        # A run that stopped early may have cells that straddle the reported pixels.
        for name, at, axis in zip(problem.exposed or (), cell.tolist(), self._axes):
            low, high = axis.edge(np.array([at, at + 1])).tolist()
            found[name] = max(low, min(found[name], math.nextafter(high, low)))
        return {name: found.get(name, 0.5 * low + 0.5 * high) for name, (low, high, _) in problem.variables.items()}

    def _grid_witness(self, cell: np.ndarray) -> dict[str, float]:
        """The centres of pixels of all the variables that together support this one."""
        choice = {}
        for name, at, axis in zip(self._job.exposed, cell.tolist(), self._axes):
            fine = self._job.axes[name]
            scale = axis.stride * fine.oversample
            choice[name] = range(at * scale // fine.stride, min(-(-(at + 1) * scale // fine.stride), fine.count))
        found = self._witnesses.find(choice)
        if found is None:
            raise LimitError(f"Cell {cell.tolist()} is undecided, and a closer look finds nothing that supports it.")
        return found

    def residual_bound(self) -> float:
        record, relations = self._record, self._record.problem.relations.values()
        if record.combined or self._pixels.semiring.tropical or any(isinstance(one, Opaque) for one in relations):
            return math.inf
        if record.options.for_all:
            return math.inf
        job = self._job
        if not record.gridded and record.proofs and record.proofs.pixels.count < self._pixels.count:
            # The grids need not support a pixel that the search left undecided.
            job = job.at_level(0)
        elif self._known_job is None and record.problem.formulas is None and not job.center:
            # A file of version 1 may have pixels that only plain intervals leave on.
            packs = (replace(one, formula=one.relation) if isinstance(one, FormulaPack) else one for one in job.packs)
            job = replace(job, packs=tuple(packs))
        bound = residual_bound(job, Control(record.options.threads))
        if job.center and record.guaranteed:
            # The paper's theorem on valid tolerances, with room for rounding.
            tolerances = [pack.tolerance or 0.0 for pack in job.packs if isinstance(pack, FormulaPack)]
            bound = min(bound, 2.000001 * max(tolerances, default=0.0))
        return max([bound, *(one.residual_bound() for one in relations if isinstance(one, Plotted))])

    @cached_property
    def _job(self) -> Job:
        record = self._record
        job = self._known_job or prepare(record.problem, record.options, Control())
        return job if self._known_job or record.level is None else job.at_level(record.level)

    @cached_property
    def _witnesses(self) -> Witnesses:
        return Witnesses(self._job, self._record.options)

    @cached_property
    def _searched_witnesses(self) -> SearchedWitnesses:
        assert self._record.proofs is not None
        return SearchedWitnesses(self._record, self._record.proofs, self._axes)
