"""Finds the values of all the variables in one pixel, by searching that pixel again."""

from collections.abc import Sequence

import numpy as np

from .._backends import searcher_for
from .._control import Control
from .._errors import LimitError
from .._pixel_sets.boxes import half_widths, magnitudes, middles, nonempty, overlaps
from .._problem.axis import Axis
from .._results.record import Proofs, Record
from .models import models_for_pixels
from .rounds import SECOND, as_chunks
from .sharpening import Sharpening

_PROVEN_WORK, _UNDECIDED_WORK = 20 * SECOND, 0.003 * SECOND


class SearchedWitnesses:
    def __init__(self, record: Record, proofs: Proofs, axes: Sequence[Axis]) -> None:
        self._proofs, self._axes, self._threads = proofs, tuple(axes), record.options.threads
        models = models_for_pixels(record.problem, proofs.names)
        self._counts = [axis.count for axis in axes]
        self._domain = models[0].outer
        self._searchers = [searcher_for("numpy" if record.backend == "numpy" else "auto", model) for model in models]

    def find(self, cell: np.ndarray, is_proven: bool) -> dict[str, float]:
        """For a proven pixel, a solution to rounding. For another, a point that the search could not rule out."""
        window = np.column_stack([cell, cell + 1])
        pixel = np.array([axis.edge(run) for axis, run in zip(self._axes, window)]).reshape(-1, 2)
        box = np.concatenate([pixel, self._domain[len(pixel) :]])
        found = self._solution(window, box) if is_proven else self._smallest_open_box(box)
        return dict(zip(self._proofs.names, middles(found).tolist()))

    def _solution(self, window: np.ndarray, box: np.ndarray) -> np.ndarray:
        near = self._proofs.boxes[nonempty(overlaps(self._proofs.boxes, box))]
        for start in (near, box[None]):
            search, control = Sharpening(self._searchers, start, self._axes, window), Control(self._threads)
            while not search.finished and search.work < _PROVEN_WORK:
                search.advance(_PROVEN_WORK, control)
                # A proof that is exactly on the upper edge belongs to the next pixel.
                below = (search.proofs[:, : len(window), 0] < box[: len(window), 1]) | (window[:, 1] == self._counts)
                if (ours := nonempty(overlaps(search.proofs, box)) & below.all(axis=1)).any():
                    return search.proofs[ours][0]
        # Newton's method may overflow where intervals do not, and the stored proof is often a point already.
        if (tight := (half_widths(near) <= 1e-12 * magnitudes(near)).all(axis=1)).any():
            return overlaps(near[tight][0], box)
        raise LimitError(f"The proof of cell {window[:, 0].tolist()} cannot be found again on this backend.")

    def _smallest_open_box(self, box: np.ndarray) -> np.ndarray:
        """The smallest box that a short dive leaves. If it leaves none, the pixel was on for want of work."""
        left = [box[None]]
        for searcher in self._searchers:
            found = searcher.find_roots(as_chunks(box[None], _UNDECIDED_WORK), 1e-6, Control(1))
            left += [overlaps(boxes, box) for boxes in (found.roots[:, 0], found.given_up, found.open)]
        boxes = np.concatenate(left)
        boxes = boxes[nonempty(boxes)]
        return boxes[np.argmin((half_widths(boxes) / half_widths(self._domain)).sum(axis=1))]
