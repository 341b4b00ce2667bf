"""Gives the mean-value form to the relations that it can tighten: those in which a comparison repeats a variable.

It costs about three plain evaluations. A fine chain of long formulas spends nearly all its time on those, so there a
sample of the pixels first shows whether there is much to gain.
The choice is made once for a job, on the host, so that every backend, strategy and slice tests a pixel alike.
"""

import math
from dataclasses import replace

import numpy as np

from .._backends import host_backend
from .._backends.base import Plot
from .._control import Control
from .._expression.tape import Rewriter
from .._rewriting.forms import tightened
from .job import FormulaPack, Job

_COARSE_DEPTH = 9
_SHORT_TAPE = 10
_SAMPLE = 24
_CLOSER_LEVELS = 2
_NOISE = 2 / _SAMPLE
_LEAST_GAIN = 0.25
_FILLED_SHARE = 0.5
_ROOM = 2**30


def tighten_loose_packs(job: Job, control: Control) -> Job:
    loose = [pack for pack in job.packs if isinstance(pack, FormulaPack) and pack.formula.tape.repeats_variables]
    dear = [pack for pack in loose if _is_dear(pack)] if _is_fine_chain(job) else []
    samples = {pack.formula.tape: pack for pack in reversed(dear)}
    shares = {tape: _true_share(job, pack, control) for tape, pack in samples.items()}
    # The slack of each link multiplies that of the others. So would the sample's noise, if it were not left out.
    together = math.prod(min(shares[pack.formula.tape] + _NOISE, 1) for pack in dear)
    spared = {tape for tape, share in shares.items() if min(share, together) > 1 - _LEAST_GAIN}
    loose = [pack for pack in loose if pack.formula.tape not in spared]
    tighten = Rewriter(lambda relation: [tightened(relation)])
    tight = {id(pack): replace(pack, formula=tighten(pack.formula)) for pack in loose}
    return replace(job, packs=tuple(tight.get(id(pack), pack) for pack in job.packs)) if tight else job


def _is_fine_chain(job: Job) -> bool:
    return len(job.packs) > 1 and job.depth > _COARSE_DEPTH and all(len(pack.links) <= 2 for pack in job.packs)


def _is_dear(pack: FormulaPack) -> bool:
    """Whether it is one long condition on a curve. One variable has few cells, and conditions together are coupled."""
    code = pack.formula.tape.code
    return len(pack.links) == 2 and len(code) > _SHORT_TAPE and code[-1][0] != "both"


def _true_share(job: Job, pack: FormulaPack, control: Control) -> float:
    """About what share of the pack's pixels stay on at a finer look. It is 0 if an equation fills them as a region."""
    plot = job.plot(pack)
    axes = tuple(replace(axis, oversample=axis.oversample << _CLOSER_LEVELS) for axis in plot.axes)
    closer = Plot(plot.formula, axes, tuple(range(axis.count) for axis in axes))
    refiner = host_backend("auto").refiner([closer], [], control)
    cells = sample = np.zeros((1, len(axes)), np.int64)
    is_thinned = False
    for level in range(closer.depth + 1):
        (cells,) = refiner.split([cells], level, _ROOM)
        if level <= plot.depth:
            if not len(cells):
                # If the whole sample was spurious, so are many of the cells that it stood for.
                return float(not is_thinned)
            is_thinned |= len(cells) > _SAMPLE
            cells = sample = cells[:: -(-len(cells) // _SAMPLE)].copy()
    if pack.equations and len(cells) > _FILLED_SHARE * (len(sample) << _CLOSER_LEVELS * len(axes)):
        return 0
    return len(set(map(tuple, (cells >> [axis.shift(plot.depth) for axis in axes]).tolist()))) / len(sample)
