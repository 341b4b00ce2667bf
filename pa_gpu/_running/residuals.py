"""Bounds how far the relations can be from holding inside a solution's on pixels."""

import math
from dataclasses import replace

import numpy as np

from .._backends import host_backend
from .._backends.numpy.plots import BOXES_AT_ONCE, cell_boxes
from .._control import Control
from .._expression import graph
from .._expression.derivative import gradient
from .._expression.graph import Node
from .._expression.tape import Rewriter
from .._planning.job import FormulaPack, Job
from .._rewriting.forms import differences, residual
from .refine import Refinement

# Past this, coarser cells stand in for the pixels. The bound still holds, and is only looser.
_MOST_TABLE_BYTES = 2**27


def residual_bound(job: Job, control: Control) -> float:
    """Any point of an on pixel extends to the latent variables with no relation's residual above this."""
    host = host_backend("auto")
    level, tables = Refinement(job, host, control).finest_within(_MOST_TABLE_BYTES)
    as_residual = Rewriter(lambda relation: [residual(relation)])
    errors: dict[str, float] = {}
    bounds = [0.0]
    for pack, table in _in_order_of_use(job, tables):
        formula = as_residual(pack.relation)
        plot = replace(job.plot(pack), center=False)
        bound = 0.0
        for start in range(0, len(table), 16 * BOXES_AT_ONCE):
            boxes = cell_boxes(plot, table[start : start + 16 * BOXES_AT_ONCE], level)
            bound = float(
                np.fmax.reduce(host.evaluate(formula.tape, formula.constants, boxes, control)[:, 0, 1], initial=bound)
            )
        bound += _carried(job, pack, errors, control)
        if pack.defines:
            errors[pack.defines] = bound
        else:
            bounds.append(bound)
    return max(bounds)


def _in_order_of_use(job: Job, tables: list[np.ndarray]) -> list[tuple[FormulaPack, np.ndarray]]:
    """The formula packs, each after those that define its hidden variables."""
    waiting = [(pack, table) for pack, table in zip(job.packs, tables) if isinstance(pack, FormulaPack) and len(table)]
    ordered = []
    while waiting:
        undefined = {pack.defines for pack, _ in waiting}
        ready = [undefined.isdisjoint(set(pack.links) - {pack.defines}) for pack, _ in waiting]
        ordered += [entry for entry, go in zip(waiting, ready) if go]
        waiting = [entry for entry, go in zip(waiting, ready) if not go]
    return ordered


def _carried(job: Job, pack: FormulaPack, errors: dict[str, float], control: Control) -> float:
    """How much the residual can grow when hidden variables are replaced by the expressions that they stand for."""
    hidden = [place for place, link in enumerate(pack.links) if link in errors]
    if not hidden:
        return 0.0

    def growth(relation: Node) -> list[Node]:
        totals = []
        for slopes in map(gradient, differences(relation)):
            total = graph.ZERO
            for place in hidden:
                error = graph.between(-errors[pack.links[place]], errors[pack.links[place]])
                total = graph.apply("add", total, graph.apply("multiply", slopes.get(str(place), graph.ZERO), error))
            totals.append(total)
        return totals

    formula = Rewriter(growth)(pack.relation)
    box = np.array([[(job.axes[link].low, job.axes[link].high) for link in pack.links]])
    results = host_backend("auto").evaluate(formula.tape, formula.constants, box, control)[0]
    return math.inf if results[:, 2].any() else float(results[:, 1].max())
