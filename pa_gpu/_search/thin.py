"""Thin bands, such as `abs(f) <= 1e-12`. Newton's method cannot aim at one, but it can aim at its middle.

The middle lies in the band. So a search may take it as one more case, and the union of the cases stays the same.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from .._expression import graph
from .._expression.constants import bounds_of
from .._expression.graph import ZERO, Node
from .._model.model import Model
from .floats import enclosures, scattered

# A band is thin if its width is less than this share of the usual distance from it.
_THIN = 1e-4
# A fit has a band for each of its data, and those are alike.
_MOST_BANDS, _SAMPLES = 64, 15
_INEQUALITIES = ("less", "at_most")


class _Band(NamedTuple):
    """The conjuncts hold wherever each of `zeros` is 0 and the condition `has_room` holds."""

    conjuncts: tuple[Node, ...]
    zeros: tuple[Node, ...]
    has_room: Node
    width: Node


def through_middles(model: Model) -> Model | None:
    """The model with equations in the place of its thin bands, for as many as it has variables to spare."""
    bands = list(islice(_bands(model.conjuncts), _MOST_BANDS))
    room = len(model.names) - model.equation_count
    if not bands or room <= 0:
        return None
    nodes = [node for band in bands for node in (band.width, band.zeros[0])]
    sizes = np.abs(enclosures(model, nodes, scattered(model, _SAMPLES))[..., 1])
    is_thin = (sizes[:, ::2] < _THIN * sizes[:, 1::2]).sum(axis=0) > np.isfinite(sizes[:, 1::2]).sum(axis=0) / 2
    conjuncts = dict.fromkeys(model.conjuncts)
    for band, thin in zip(bands, is_thin):
        if thin and len(band.zeros) <= room and all(one in conjuncts for one in band.conjuncts):
            room -= len(band.zeros)
            for one in band.conjuncts:
                del conjuncts[one]
            conjuncts.update(dict.fromkeys(graph.make("equal", (one, ZERO)) for one in band.zeros))
            if graph.variables_of(band.has_room) or bounds_of(band.has_room) != (1, 1):
                conjuncts[band.has_room] = None
    return None if tuple(conjuncts) == model.conjuncts else replace(model, conjuncts=tuple(conjuncts))


def _bands(conjuncts: Sequence[Node]) -> Iterator[_Band]:
    inequalities = [one for one in conjuncts if one.operation in _INEQUALITIES]
    lower_limits = {one.arguments[1]: one for one in inequalities}
    for upper in inequalities:
        inside, high = upper.arguments
        if zeros := _zeros_of(inside):
            width = high if inside.operation in ("abs", "hypot", "max", "sqrt") else graph.apply("sqrt", high)
            yield _Band((upper,), zeros, graph.make(upper.operation, (ZERO, high)), width)
        if (lower := lower_limits.get(inside, upper)) is not upper and graph.variables_of(inside):
            low = lower.arguments[0]
            middle = graph.apply("divide", graph.apply("add", low, high), graph.rational(2))
            width, zero = graph.apply("subtract", high, low), graph.apply("subtract", inside, middle)
            yield _Band((lower, upper), (zero,), graph.make("less", (ZERO, width)), width)


def _zeros_of(norm: Node) -> tuple[Node, ...]:
    """The parts of a norm, such as `max(abs(u), abs(v))` or `u^2 + v^2`, which is 0 if they all are."""
    joins = ("max", "add", "sqrt")
    zeros: list[Node] = []
    for node in graph.walk([norm], descend=lambda node: node.operation in joins):
        if node.operation in ("abs", "square", "hypot"):
            zeros += node.arguments
        elif node.operation not in joins:
            return ()
    return tuple(dict.fromkeys(zeros))
