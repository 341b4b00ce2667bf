"""The state of the search for a sharp picture. Between rounds it is always a sound picture."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._backends import host_backend
from .._backends.search import Canvas, Searcher
from .._control import Control
from .._pixel_sets import bitset
from .._pixel_sets.cells import distinct, keys
from .._problem.axis import Axis
from .rounds import WORK_OF_A_ROUND, as_chunks, chunk_count, round_budget

# With more open boxes than fit in this, the search goes depth first, so that they stop growing.
_CROWDED_BYTES = 2**23
_FEW_RECORDS = 8192
# Open windows are drawn pixel by pixel only if that takes at most this many words.
_MOST_DRAWN = 2**21
_FEW_PIXELS = 2**18
# At the pace so far, a round adds this many words or this share of them. So it takes little more memory than the last.
_NEW_WORDS, _GROWTH = 2**19, 0.25
# What a round costs for each word of the pixels that are proven already, and for each record that it leaves waiting.
_WORK_A_WORD, _WORK_A_RECORD = 5, 40


class Drawing(NamedTuple):
    """The pixels that are on, and those that are proven, on the asked axes or on coarser ones."""

    axes: tuple[Axis, ...]
    on: np.ndarray
    proven: np.ndarray


def _united(held: np.ndarray, more: np.ndarray, threads: int = 1) -> np.ndarray:
    """Every backend gives the same union, so the quickest makes it. No time limit may stop that."""
    return host_backend("auto").unite(held, more, Control(threads)) if len(more) else held


class Sharpening:
    """Every pixel that holds a solution is proven, given up, or in the window of an open box."""

    def __init__(
        self, searchers: Sequence[Searcher], boxes: np.ndarray, axes: tuple[Axis, ...], window: np.ndarray | None = None
    ) -> None:
        """The search starts from the same boxes in each case. A `window` of one pixel asks for its witness."""
        self.axes, self._searchers, self._for_witness = axes, searchers, window is not None
        self._size = boxes.shape[1]
        records = np.zeros((len(boxes), self._size + len(axes) + 1, 2))
        records[:, : self._size] = boxes
        records[:, self._size : -1] = np.reshape(
            [(0, axis.count) for axis in axes] if window is None else window, (-1, 2)
        )
        self._open = [records] * len(searchers)
        self.proven = self.given_up = bitset.none(len(axes))
        # What one case gives up, another may prove.
        self._given_up_by = [self.given_up] * len(searchers)
        self.wanted: np.ndarray | None = None
        self._proofs = [boxes[:0]]
        self._drawing: Drawing | None = None
        self.work, self.has_used_lanes, self.has_latent_variables = 0, False, self._size > len(axes)
        self.has_used_gpu = False

    @property
    def finished(self) -> bool:
        return not any(map(len, self._open))

    @property
    def proofs(self) -> np.ndarray:
        return np.concatenate(self._proofs)

    @property
    def open_boxes(self) -> np.ndarray:
        return np.concatenate(self._open)[:, : self._size]

    @property
    def open_length(self) -> float:
        """How many pixels the open windows' diagonals cross."""
        return sum(float((np.diff(records[:, self._size : -1]) - 0.5).sum()) for records in self._open)

    @property
    def open_area(self) -> float:
        return sum(float(np.diff(records[:, self._size : -1]).prod(axis=(1, 2)).sum()) for records in self._open)

    @property
    def nbytes(self) -> int:
        """The pixels count twice, since a merge or a drawing holds a copy of them."""
        return sum(array.nbytes for array in (*self._open, *self._proofs, *(self.proven, self.given_up) * 2))

    def advance(self, until: float, control: Control) -> None:
        """One round, which takes the work little past `until`. If it is stopped, only that round is lost."""
        waiting = [case for case, records in enumerate(self._open) if len(records)]
        left = min(until - self.work, self.work * max(_NEW_WORDS / max(len(self.proven), 1), _GROWTH))
        budget = round_budget(self.work, left, _WORK_A_WORD * len(self.proven)) / len(waiting)
        for case in waiting:
            control.check()
            self._drawing = None
            crowded = sum(records.nbytes for records in self._open) > _CROWDED_BYTES
            canvas = Canvas(self.axes, _united(self.proven, self._given_up_by[case]), self.wanted)
            chosen, rest = self._choose(self._open[case])
            searcher = self._searchers[case]
            count = chunk_count(len(chosen), budget, searcher.has_lanes and not self._for_witness)
            found = searcher.sharpen(
                as_chunks(chosen, budget, count), canvas, control, depth_first=crowded, for_witness=self._for_witness
            )
            # The open boxes change last, so the picture stays sound wherever Ctrl-C falls.
            self._proofs.append(found.proofs)
            self.has_used_lanes |= found.lanes + found.on_device > 0
            self.has_used_gpu |= found.on_device > 0
            self.proven = _united(self.proven, found.proven, control.threads)
            self.given_up = _united(self.given_up, found.given_up)
            self._given_up_by[case] = _united(self._given_up_by[case], found.given_up)
            self._open[case] = np.concatenate([rest, found.open]) if len(rest) else found.open
            self.work += found.work + WORK_OF_A_ROUND + _WORK_A_RECORD * len(rest) + _WORK_A_WORD * len(self.proven)

    def _choose(self, records: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The records for a round, with neighbours together so that they share their proofs, and the others.

        Of many, those go first that stand to settle most: a large window, or one that few other boxes hold open.
        A GPU takes them all, since a share of them would leave its launches part empty.
        """
        windows, rest = records[:, self._size : -1], records[:0]
        if len(records) > _FEW_RECORDS and self.axes and not self.has_used_gpu:
            (key,) = keys(windows.reshape(len(windows), -1).astype(np.int64))
            _, window_of, sharing = np.unique(key, return_inverse=True, return_counts=True)
            order = np.argsort(-np.diff(windows).prod(axis=(1, 2)) / sharing[window_of], kind="stable")
            first, later = np.split(order, [max(_FEW_RECORDS, len(order) // 4)])
            records, rest, windows = records[first], records[later], windows[first]
        tiles = np.zeros(len(records))
        for column, axis in enumerate(self.axes[:8]):
            tiles = 16 * tiles + np.floor(windows[:, column, 0] * (16 / axis.count))
        return records[np.argsort(tiles, kind="stable")], rest

    def _windows(self) -> np.ndarray:
        windows = np.concatenate([records[:, self._size : -1] for records in self._open]).astype(np.int64)
        if not self.axes:
            return windows[:1]
        return distinct(windows.reshape(len(windows), 2 * len(self.axes))).reshape(-1, len(self.axes), 2)

    @property
    def can_be_drawn(self) -> bool:
        return self.wanted is not None or bitset.rows_in_windows(self._windows()) <= _MOST_DRAWN

    def take_over(self, first: "Sharpening") -> None:
        """Keeps what a finished search settled, and looks only at what it gave up. It may have had more variables."""
        self.proven, self.work, self._proofs = first.proven, first.work, [first.proofs[:, : self._size]]
        self.restrict(first.draw().on)

    def restrict(self, wanted: np.ndarray) -> None:
        """Notes that all other pixels are empty."""
        self.wanted, self._drawing = wanted, None

    def draw(self) -> Drawing:
        """The picture on the asked axes, if `can_be_drawn`."""
        if self._drawing is None:
            on = _united(self.proven, self.given_up)
            if self.wanted is not None and not self.finished:
                windows = self._windows()
                if bitset.rows_in_windows(windows) <= len(self.wanted) + _FEW_PIXELS // 8:
                    on = _united(on, bitset.of_windows(windows))
                else:
                    on = _united(on, bitset.in_windows(self.wanted, windows, len(self.wanted) + _FEW_PIXELS // 8))
            elif not self.finished:
                on = _united(on, bitset.of_windows(self._windows()))
            if self.wanted is not None and on is not self.proven:
                on = bitset.intersection(on, self.wanted)
            self._drawing = Drawing(self.axes, on, self.proven)
        return self._drawing

    def sketch(self) -> Drawing:
        """The picture of a search that was cut short, on coarser axes if the open windows would swamp it."""
        windows, shifts = self._windows(), np.zeros(len(self.axes), np.int64)
        most = max(_FEW_PIXELS, 4 * bitset.count(self.proven), 64 * len(windows))
        while self.wanted is None and np.diff(windows).prod(axis=(1, 2), dtype=float).sum() > most:
            if (
                np.prod([-(-axis.count >> shift) for axis, shift in zip(self.axes, shifts.tolist())], dtype=float)
                <= most
            ):
                break
            steps = np.array([axis.count > 1 << shift for axis, shift in zip(self.axes, shifts.tolist())], np.int64)
            windows, shifts = bitset.halved(windows, steps), shifts + steps
        if not shifts.any():
            return self.draw()
        axes = tuple(replace(axis, stride=1 << shift) for axis, shift in zip(self.axes, shifts.tolist()))
        proven = bitset.coarsened(self.proven, shifts)
        return Drawing(
            axes, bitset.union(proven, bitset.coarsened(self.given_up, shifts), bitset.of_windows(windows)), proven
        )
