"""Decides which relations get the mean-value form, which costs about three plain evaluations.

A relation gets it if a sample of its pixels shows plain intervals to be loose: on a finer look many turn off, or
an equation is seen to fill them as a region would.
The choice is made once for a job, on the host, so that every backend, strategy and slice tests a pixel alike.
"""

from dataclasses import replace

import numpy as np

from .._backends import host_backend
from .._backends.base import Plot
from .._control import Control
from .._expression.forms import tightened
from .._expression.tape import Rewriter
from .job import FormulaPack, Job

_SAMPLE = 24
_CLOSER_LEVELS = 2
_SPURIOUS_SHARE = 0.4
_FILLED_SHARE = 0.5
_WIDEST = 5
_ROOM = 2**30


def tighten_loose_packs(job: Job, control: Control) -> Job:
    candidates = {
        pack.formula.tape: pack
        for pack in reversed(job.packs)
        if isinstance(pack, FormulaPack) and len(pack.links) <= _WIDEST and pack.formula.tape.repeats_variables
    }
    # One variable means few cells, so there is no cost to weigh.
    loose = {tape for tape, pack in candidates.items() if len(pack.links) == 1 or _is_loose(job, pack, control)}
    tighten = Rewriter(lambda relation: [tightened(relation)])
    packs = tuple(
        replace(pack, formula=tighten(pack.formula))
        if isinstance(pack, FormulaPack) and pack.formula.tape in loose
        else pack
        for pack in job.packs
    )
    return replace(job, packs=packs) if loose else job


def _is_loose(job: Job, pack: FormulaPack, control: Control) -> bool:
    plot = job.plot(pack)
    axes = tuple(replace(axis, oversample=axis.oversample << _CLOSER_LEVELS) for axis in plot.axes)
    closer = Plot(plot.formula, axes, tuple(range(axis.count) for axis in axes))
    refiner = host_backend("auto").refiner([closer], [], control)
    cells = sample = np.zeros((1, len(axes)), np.int64)
    for level in range(closer.depth + 1):
        (cells,) = refiner.split([cells], level, _ROOM)
        if level <= plot.depth:
            if not len(cells):
                return False
            cells = sample = cells[:: -(-len(cells) // _SAMPLE)].copy()
    if pack.equations and len(cells) > _FILLED_SHARE * (len(sample) << _CLOSER_LEVELS * len(axes)):
        return True
    confirmed = set(map(tuple, (cells >> [axis.shift(plot.depth) for axis in axes]).tolist()))
    return len(confirmed) <= (1 - _SPURIOUS_SHARE) * len(sample)
