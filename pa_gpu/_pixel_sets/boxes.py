"""Batches of boxes, as (count, variables, 2) arrays. A single box broadcasts against a batch."""

import sys

import numpy as np


def middles(boxes: np.ndarray) -> np.ndarray:
    """On an unbounded side, the point nearest to 0."""
    low, high = np.moveaxis(boxes.clip(-sys.float_info.max, sys.float_info.max), -1, 0)
    return np.clip(np.where(np.isfinite(boxes).all(axis=-1), 0.5 * low + 0.5 * high, 0), low, high)


def half_widths(boxes: np.ndarray) -> np.ndarray:
    return 0.5 * boxes[..., 1] - 0.5 * boxes[..., 0]


def magnitudes(boxes: np.ndarray) -> np.ndarray:
    return np.maximum(-boxes[..., 0], boxes[..., 1])


def overlaps(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.stack([np.maximum(a[..., 0], b[..., 0]), np.minimum(a[..., 1], b[..., 1])], axis=-1)


def nonempty(boxes: np.ndarray) -> np.ndarray:
    return np.asarray((boxes[..., 0] <= boxes[..., 1]).all(axis=-1))


def contains(outer: np.ndarray, inner: np.ndarray) -> np.ndarray:
    return np.asarray(((outer[..., 0] <= inner[..., 0]) & (inner[..., 1] <= outer[..., 1])).all(axis=-1))


def groups(boxes: np.ndarray, margins: np.ndarray | float = 0.0) -> np.ndarray:
    """Labels from 0 up, equal for the boxes that no gap along any one variable separates."""
    lows, highs = boxes[..., 0] - margins, boxes[..., 1] + margins
    labels, count, settled, axis = np.zeros(len(boxes), np.int64), 1, 0, 0
    while settled < boxes.shape[1] and count < len(boxes):
        if lows[:, axis].max() > highs[:, axis].min():
            # Ranks keep the order of the bounds, and adding a multiple of the label keeps the groups apart.
            ranks = np.unique(np.r_[lows[:, axis], highs[:, axis]], return_inverse=True)[1].reshape(2, -1)
            starts, ends = ranks + 2 * len(boxes) * labels
            order = np.argsort(starts)
            labels[order] = np.cumsum(np.r_[False, starts[order][1:] > np.maximum.accumulate(ends[order])[:-1]])
        count, settled = labels.max() + 1, settled + 1 if labels.max() + 1 == count else 1
        axis = (axis + 1) % boxes.shape[1]
    return labels


def hulls_of(boxes: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The hull of each group."""
    if not len(boxes):
        return boxes
    sizes = np.bincount(labels)
    ordered, firsts = boxes[np.argsort(labels)], np.cumsum(sizes) - sizes
    return np.stack([np.minimum.reduceat(ordered[..., 0], firsts), np.maximum.reduceat(ordered[..., 1], firsts)], -1)
