"""The task that settles the pixels where the conditions hold for every value of the variables that have no axis."""

import numpy as np

from ...._pixel_sets.boxes import half_widths, middles, nonempty, overlaps
from ...search import Findings, Task
from .boxes import cut_points, halves, relative_widths
from .canvas import Pixels
from .conditions import Conditions
from .linear import at_points

# The parameters' ranges are cut this often at most, and into at most so many parts at a time.
_MOST_CUTS, _MOST_PARTS, _FEW_PARTS = 40, 128, 16
# A pixel is given up once a box of this share of its sides is undecided, or a larger one if not even its middle is.
_FINEST, _FINEST_IN_DOUBT = 1 / 20, 0.6
_RECORDS_AT_ONCE = 2048


def settle_for_all(conditions: Conditions, task: Task, waiting: np.ndarray, allowed: int) -> Findings:
    assert task.canvas is not None
    pixels = Pixels(task.canvas)
    while len(waiting) and (not conditions.work or conditions.work < allowed):
        waiting = np.concatenate([waiting[_RECORDS_AT_ONCE:], _step(conditions, pixels, waiting[:_RECORDS_AT_ONCE])])
    return Findings(waiting, waiting[:0], waiting[:0], conditions.work, pixels.proven, pixels.given_up)


def _in_range(conditions: Conditions, values: np.ndarray) -> np.ndarray:
    """Boxes that each hold an allowed value of the parameters: the nearest floats, or a whole range that has none."""
    axes = conditions.size - values.shape[1]
    inner = conditions.model.inner[axes:]
    low, high = np.maximum(inner[:, 0], -1e308), np.minimum(inner[:, 1], 1e308)
    return np.where((low <= high)[:, None], at_points(values.clip(low, high)), conditions.model.outer[axes:])


def _judge(conditions: Conditions, sides: np.ndarray, most_parts: int) -> tuple[np.ndarray, np.ndarray]:
    """For each box of the axes: whether the conditions always hold, and parameters at which they fail, or NaN."""
    axes, (count, size) = sides.shape[1], (len(sides), conditions.size)
    outer = conditions.model.outer[axes:]
    boxes, owners = np.concatenate([sides, np.broadcast_to(outer, (count, *outer.shape))], axis=1), np.arange(count)
    holds, counterexamples = np.ones(count, bool), np.full((count, size - axes), np.nan)
    generator = np.random.default_rng(0)
    for _ in range(_MOST_CUTS):
        is_open = ~conditions.certainly(boxes, tightly=True)
        boxes, owners = boxes[is_open], owners[is_open]
        corners = np.where(generator.random((len(boxes), size - axes)) < 0.5, *boxes[:, axes:].transpose(2, 0, 1))
        for values in (middles(boxes[:, axes:]), corners.clip(-1e308, 1e308)):
            fails = ~conditions.possibly(np.concatenate([boxes[:, :axes], _in_range(conditions, values)], axis=1))
            counterexamples[owners[fails]], holds[owners[fails]] = values[fails], False
        holds &= 2 * np.bincount(owners, minlength=count) <= most_parts
        boxes, owners = boxes[holds[owners]], owners[holds[owners]]
        if not len(boxes) or size == axes:
            break
        variables = axes + relative_widths(conditions, boxes, 1)[:, axes:].argmax(axis=1)
        boxes, owners = halves(boxes, variables, cut_points(boxes[np.arange(len(boxes)), variables])), owners.repeat(2)
    holds[owners] = False
    return holds, counterexamples


def _step(conditions: Conditions, pixels: Pixels, records: np.ndarray) -> np.ndarray:
    conditions.spend(1_000_000 + 600 * len(records))
    axes, size = len(pixels.axes), conditions.size
    records = records[pixels.need_work(records[:, size:-1])]
    records[:, :axes] = overlaps(records[:, :axes], pixels.edges(records[:, size:-1]))
    records = records[nonempty(records[:, :size])]
    points = at_points(middles(records[:, :axes]).clip(*conditions.model.inner[:axes].T))
    holds, counterexamples = _judge(conditions, points, _MOST_PARTS)
    pixels.prove(pixels.holding(points[holds]))
    blocks = records[holds, size:-1]
    blocks = blocks[pixels.need_work(blocks) & pixels.are_small(blocks)]
    pixels.prove(blocks[_judge(conditions, pixels.centers(blocks), 2 * _FEW_PARTS)[0]])

    fails, kept = np.isfinite(counterexamples).any(axis=1) | (size == axes), pixels.need_work(records[:, size:-1])
    tried = _in_range(conditions, counterexamples[fails])
    kept[fails] &= conditions.possibly(np.concatenate([records[fails, :axes], tried], axis=1))
    # That counterexample may fail only just, so another is looked for that rules out the whole box.
    again = np.flatnonzero(kept & fails)
    kept[again] = np.isnan(_judge(conditions, records[again, :axes], _FEW_PARTS)[1]).all(axis=1)
    records, finest = records[kept], np.where(holds | fails, _FINEST, _FINEST_IN_DOUBT)[kept]
    windows = records[:, size:-1]
    lengths = np.diff(windows)[..., 0]
    scores = np.where(lengths > 1, lengths, half_widths(records[:, :axes]) / half_widths(pixels.edges(windows)))
    going = scores.max(axis=1, initial=0) > finest
    pixels.give_up(windows[~going])
    if not going.any():
        return records[:0]
    is_block = scores[going].max(axis=1) > 1
    columns = scores[going].argmax(axis=1) + size * is_block
    cuts = middles(records[np.flatnonzero(going), columns])
    return halves(records[going], columns, np.where(is_block, np.floor(cuts), cuts))
