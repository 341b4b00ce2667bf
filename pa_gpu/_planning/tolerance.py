"""Derives a tolerance that is valid in the paper's sense: no function moves further than it from a pixel's centre."""

import math
from collections.abc import Mapping

import numpy as np

from .._backends import host_backend
from .._control import Control
from .._errors import InputError
from .._expression import graph
from .._expression.derivative import gradient
from .._expression.graph import Node
from .._expression.tape import compile_nodes
from .._problem.axis import Axis
from .._problem.relations import Symbolic
from .._rewriting.forms import differences

_BLOCKS_A_ROUND = 2048
_MOST_BLOCKS = 2**17
_NEAR_THE_WORST = 0.9


def valid_tolerance(relation: Symbolic, axes: Mapping[str, Axis], label: str, control: Control) -> float:
    tolerance = max(_largest_change(side, axes, control) for side in differences(relation.node))
    if not math.isfinite(tolerance):
        raise InputError(
            f"{label} has no valid tolerance that can be shown: it has a pole in the box, or is undefined in part "
            "of it. Use the default method='interval', which needs none."
        )
    return tolerance


def _reach(name: str, axis: Axis) -> Node:
    """How far a point may be from the centre of its pixel."""
    if axis.log:
        # A pixel reaches from its centre c to c * sqrt(high / low). The margin covers the rounding of its edges.
        _, step, _, ratio, _, _ = axis.parameters
        share = 2 ** min(step / ratio / 2, 1023) * (1 + 1e-11) - 1
        return graph.apply("multiply", graph.variable(name), graph.between(-share, share))
    # Among subnormal numbers the step rounds badly, and the last pixel takes up what is left.
    last = axis.high - float(axis.edge(np.array(axis.count - 1)))
    radius = max(axis.width, last) / 2 + 4 * math.ulp(max(abs(axis.low), abs(axis.high)))
    return graph.between(-radius, radius)


def _largest_change(function: Node, axes: Mapping[str, Axis], control: Control) -> float:
    """Branch and bound over blocks of pixels. On a block, the change is bounded by the slopes and by the range."""
    by_slopes = graph.ZERO
    for name, slope in gradient(function).items():
        by_slopes = graph.apply("add", by_slopes, graph.apply("multiply", slope, _reach(name, axes[name])))
    formula = compile_nodes([function, by_slopes, graph.make("subtract", (function, function))])
    own = [axes[name] for name in formula.variables]

    def bounds(blocks: np.ndarray) -> np.ndarray:
        boxes = np.empty(blocks.shape)
        for column, axis in enumerate(own):
            boxes[:, column] = axis.edge(blocks[:, column])
        results = host_backend("auto").evaluate(formula.tape, formula.constants, boxes, control)
        usable = (results[:, 1:, 2] == 0) & (results[:, :1, 2] == 0)
        return np.where(usable, results[:, 1:, 1], np.inf).min(axis=1)

    blocks = np.array([[(0, axis.count) for axis in own]], np.int64).reshape(1, -1, 2)
    changes = bounds(blocks)
    while own and len(blocks) < _MOST_BLOCKS:
        lengths = blocks[:, :, 1] - blocks[:, :, 0]
        longest, worst = lengths.max(axis=1), changes.max()
        if worst == 0 or (longest[changes == worst] == 1).any():
            break
        # The smallest blocks go first, so that a pole is soon pinned to a pixel.
        chosen = np.flatnonzero((changes >= _NEAR_THE_WORST * worst) & (longest > 1))
        chosen = chosen[np.argsort(longest[chosen], kind="stable")[:_BLOCKS_A_ROUND]]
        lower, upper = blocks[chosen], blocks[chosen]
        place = (np.arange(len(chosen)), lengths[chosen].argmax(axis=1))
        lower[(*place, 1)] = upper[(*place, 0)] = lower[(*place, 0)] + longest[chosen] // 2
        blocks[chosen], changes[chosen] = lower, bounds(lower)
        blocks, changes = np.concatenate([blocks, upper]), np.concatenate([changes, bounds(upper)])
    return float(changes.max())
