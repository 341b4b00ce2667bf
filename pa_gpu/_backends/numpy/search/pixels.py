"""The task that settles the pixels of a picture. The last field of a record counts the failed proofs in its box."""

import numpy as np

from ...._pixel_sets.boxes import half_widths, nonempty, overlaps
from ...search import Canvas, Findings, Order, Task
from .boxes import can_cut, cut_points, halved_shares, halves, narrow, relative_widths, scores
from .canvas import Pixels
from .conditions import Conditions
from .linear import at_points
from .newton import find_seeds, prove_solutions

# A pixel is given up once this many boxes in a row have held a solution, to rounding, that could not be proven.
_MOST_FAILURES = 6


def settle_pixels(conditions: Conditions, task: Task, waiting: np.ndarray, allowed: int) -> Findings:
    assert task.canvas is not None
    (for_witness,), at_once = task.settings, conditions.step_size
    sharpener = _Sharpener(conditions, task.canvas, bool(for_witness))
    while not conditions.work or (len(waiting) and conditions.work < allowed):
        parts = [waiting[at_once:], sharpener.step(waiting[:at_once])]
        waiting = np.concatenate(parts if task.order is Order.BREADTH_FIRST else parts[::-1])
        conditions.spend(waiting.size)
    proofs = np.pad(np.concatenate(sharpener.proofs), [(0, 0), (0, waiting.shape[1] - conditions.size), (0, 0)])
    return Findings(waiting, proofs, waiting[:0], conditions.work, sharpener.pixels.proven, sharpener.pixels.given_up)


class _Sharpener:
    def __init__(self, conditions: Conditions, canvas: Canvas, for_witness: bool) -> None:
        self._conditions, self._for_witness = conditions, for_witness
        self._size, self._axes = conditions.size, len(canvas.axes)
        self._freedom = conditions.size - conditions.equation_count
        self.pixels = Pixels(canvas)
        self.proofs = [np.zeros((0, conditions.size, 2))]

    def _parts(self, records: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Views of the boxes, the windows and the failures."""
        return records[:, : self._size], records[:, self._size : -1], records[:, -1, 0]

    def _clipped(self, records: np.ndarray) -> np.ndarray:
        """Cuts each box down to its window, and says which are not empty."""
        boxes, windows, _ = self._parts(records)
        boxes[:, : self._axes] = overlaps(boxes[:, : self._axes], self.pixels.edges(windows))
        return nonempty(boxes)

    def step(self, records: np.ndarray) -> np.ndarray:
        """The records that are open afterwards."""
        conditions, pixels = self._conditions, self.pixels
        conditions.spend(1_500_000 + 600 * len(records) * (1 + self._axes))
        records = records[pixels.need_work(self._parts(records)[1])]
        records = records[self._clipped(records)]
        places, boxes, shares, rough, _ = narrow(conditions, self._parts(records)[0])
        records = records[places]
        records[:, : self._size] = boxes
        records[:, self._size : -1] = windows = overlaps(self._parts(records)[1], pixels.touched(boxes))
        kept = nonempty(windows - [0, 1])
        kept[kept] = pixels.need_work(windows[kept])
        records, shares, rough = records[kept], shares[kept], rough[kept]

        boxes, windows, failures = self._parts(records)
        counts = np.diff(windows).prod(axis=(1, 2))
        # A long piece of a curve would prove just one of its pixels.
        tried = (counts <= 4) | (self._freedom > 1) | (self._freedom >= self._axes)
        holds_solutions = np.zeros(len(records), bool)
        holds_solutions[tried] = self._prove_some(boxes[tried], windows[tried], counts[tried])
        size = relative_widths(conditions, boxes, 1).max(axis=1)
        failures += (counts == 1) * np.where(holds_solutions, 1, 0.25 * (rough & (size < 1e-3)))

        going = pixels.need_work(windows)
        stuck = going & (counts == 1) & ((failures >= _MOST_FAILURES) | ~can_cut(conditions, boxes).any(axis=1))
        if not self._for_witness:
            pixels.give_up(windows[stuck])
        going &= ~stuck
        return self._cut(records[going], shares[going], holds_solutions[going])

    def _prove_some(self, boxes: np.ndarray, windows: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """Looks for a solution in each box, and proves its pixel or the whole window. Says where it seemed to be."""
        conditions, pixels, exposed = self._conditions, self.pixels, np.arange(self._size) < self._axes
        points, weights, found = find_seeds(conditions, boxes, np.where(exposed, 0.1, 1))

        if self._freedom >= self._axes and not self._for_witness:
            whole = found & (counts > 1) & pixels.are_small(windows)
            starts = at_points(points[whole])
            starts[:, : self._axes] = pixels.centers(windows[whole])
            proofs, valid = prove_solutions(self._conditions, starts, weights[whole] * ~exposed)
            self.proofs.append(proofs[valid])
            pixels.prove(windows[whole][valid])

        left = np.flatnonzero(found & (counts <= 4))
        left = left[pixels.need_work(windows[left])]
        left = left[~self._prove_points(points[left], weights[left])]
        # Intervals cannot place a solution that is on an edge. But it is often exactly there, as on a branch x = 0.
        snapped, pinned = self._snapped(points[left], 1e-9 * half_widths(boxes[left]) + 1e-14 * np.abs(points[left]))
        some = pinned.any(axis=1)
        self._prove_points(snapped[some], (weights[left] * ~pinned)[some])
        return found

    def _prove_points(self, points: np.ndarray, weights: np.ndarray) -> np.ndarray:
        if not len(points):
            return np.zeros(0, bool)
        proofs, valid = prove_solutions(self._conditions, at_points(points), weights)
        windows = self.pixels.holding(proofs[valid])
        single = (np.diff(windows) == 1).all(axis=(1, 2))
        valid[valid] = single
        self.proofs.append(proofs[valid])
        self.pixels.prove(windows[single])
        return valid

    def _snapped(self, points: np.ndarray, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points moved onto 0, an end of a range or an edge of a pixel, and which variables were that near one."""
        lines = np.zeros(points.shape)
        lines[:, : self._axes] = self.pixels.edges(self.pixels.holding(at_points(points + reach)))[..., 0]
        pinned = np.zeros(points.shape, bool)
        for line in (lines, *self._conditions.model.inner.T, 0):
            near = np.abs(points - line) <= reach + 1e-200
            points, pinned = np.where(near, line, points), pinned | near
        return points, pinned

    def _cut(self, records: np.ndarray, shares: np.ndarray, holds_solutions: np.ndarray) -> np.ndarray:
        """Cuts each record in two, and again while there are too few for a batch. A window is cut between pixels."""
        done, ranges = [records[:0]], half_widths(self._conditions.model.outer) + 1e-300
        while len(records):
            self._conditions.spend(300_000 + 40 * records.size)
            boxes, windows, _ = self._parts(records)
            lengths, widths = np.ones(shares.shape), half_widths(boxes) / ranges
            lengths[:, : self._axes] = np.diff(windows)[..., 0]
            for column, axis in enumerate(self.pixels.axes):
                within = half_widths(boxes[:, column]) / half_widths(axis.edge(windows[:, column]))
                widths[:, column] = np.where(lengths[:, column] > 1, lengths[:, column], within) / axis.count
            score = np.where(can_cut(self._conditions, boxes) | (lengths > 1), scores(shares, widths), -1)
            # Cutting a latent variable could not empty a box that holds solutions.
            by_window = holds_solutions & (lengths > 1).any(axis=1)
            variables = np.where(by_window, lengths.argmax(axis=1), score.argmax(axis=1))
            every = np.arange(len(records))
            on_edge, able = lengths[every, variables] > 1, score[every, variables] >= 0
            columns = variables + self._size * on_edge
            sides = records[every, columns]
            cuts = np.where(on_edge, np.floor(sides.mean(axis=1)), cut_points(sides))
            done.append(records[~able])
            records = halves(records[able], columns[able], cuts[able])
            kept = self._clipped(records)
            records, shares = records[kept], halved_shares(shares[able], variables[able])[kept]
            holds_solutions = np.repeat(holds_solutions[able], 2)[kept]
            if 2 * len(records) > self._conditions.batch:
                break
        return np.concatenate([*done, records])
