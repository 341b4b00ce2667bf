"""Which points belong to a set that was made from several solutions. Places and boxes are in units of pixels."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from .._control import Control
from .._results.pixels import Pixels
from .._results.record import Result, Step
from .._results.sets import origin_of
from .leaves import Leaf, PixelLeaf, leaf_of, pixels_at
from .merging import as_one_problem

_AT_ONCE = 2**16
# Each source that is both added and subtracted doubles the work of a test on boxes.
_MOST_SHARED = 4


class Use(NamedTuple):
    """A step as the whole set sees it: `columns` has the set's axis for each of its own."""

    step: Step
    columns: tuple[int, ...]
    is_positive: bool  # False if it is subtracted, an odd number of times

    def operands(self) -> list["Use"]:
        step, columns = self.step, self.columns
        if step.operation == "project":
            columns = tuple(columns[step.columns.index(axis)] for axis in range(len(columns)))
        signs = self.is_positive, self.is_positive != (step.operation == "minus")
        return [Use(one, columns, sign) for one, sign in zip(step.operands, signs)]


class Source(NamedTuple):
    """A leaf as the whole set sees it. One solution may be used several times, and is then one source."""

    leaf: PixelLeaf
    columns: tuple[int, ...]


class Membership:
    def __init__(self, result: Result) -> None:
        """`is_known` says whether it can be used."""
        steps, control = origin_of(result).steps, Control(result.record.options.threads)
        uses: dict[Step, dict[Use, None]] = {steps[-1]: {Use(steps[-1], tuple(range(len(result.axes))), True): None}}
        self._pixels, self._proofs, self.is_known = result.pixels, result.record.proofs, True
        self._sources: dict[Use, Source] = {}
        leaves: dict[tuple[bool, Pixels], PixelLeaf | None] = {}
        for step in filter(uses.__contains__, reversed(steps)):
            if step.result or not step.operands or len(step.axes) < len(step.operands[0].axes):
                pixels = step.result.pixels if step.result else step.pixels
                assert pixels is not None
                if (key := (step.operation == "pixels", pixels)) not in leaves:
                    solved = None if key[0] else step.result or as_one_problem(steps[: steps.index(step) + 1])
                    leaves[key] = PixelLeaf(pixels) if key[0] else leaf_of(solved, control) if solved else None
                if leaf := leaves[key]:
                    self._sources |= {use: Source(leaf, use.columns) for use in uses[step]}
                self.is_known &= leaf is not None
            else:
                for operand in (one for use in uses[step] for one in use.operands()):
                    uses.setdefault(operand.step, {})[operand] = None
        self._uses = [use for step in steps for use in uses.get(step, ())]
        self._added, self._subtracted = (
            dict.fromkeys(source for use, source in self._sources.items() if use.is_positive == sign)
            for sign in (True, False)
        )

    @property
    def work(self) -> int:
        """That of all the searches so far."""
        return sum(leaf.work for leaf, _ in self._added | self._subtracted if isinstance(leaf, Leaf))

    def problems(self) -> list[tuple[Leaf, tuple[int, ...]]]:
        """The sources whose curves and surfaces may belong to the set."""
        return [(leaf, columns) for leaf, columns in self._added if isinstance(leaf, Leaf)]

    def is_proven(self, places: np.ndarray) -> np.ndarray:
        return pixels_at(self._proofs.pixels, places) if self._proofs else np.zeros(len(places), bool)

    def holds(self, places: np.ndarray) -> np.ndarray:
        """Curves and surfaces are left out."""
        return _in_batches(lambda part: self._truth(self._answers(places[part])), len(places))

    def owes(self, leaf: Leaf, columns: tuple[int, ...], places: np.ndarray) -> np.ndarray:
        """For points of a source's curve or surface, whether they belong to the set for that reason alone."""
        source = Source(leaf, columns)
        answers, yes = self._answers(places, source), np.ones(len(places), bool)
        is_owed = self._truth(answers | {source: yes}) & ~self._truth(answers | {source: ~yes})
        return np.asarray(is_owed & pixels_at(self._pixels, places))

    def meets(self, boxes: np.ndarray, is_hopeful: np.ndarray | bool = False, with_thin: bool = True) -> np.ndarray:
        """Whether each box may hold a point of the set. Where a search fails to tell, the answer is `is_hopeful`."""
        hopes = np.broadcast_to(is_hopeful, len(boxes))
        # No point is both in a source and out of it. Without that, (a | b) - a would keep the boundary of a.
        shared = [source for source in self._added if source in self._subtracted][:_MOST_SHARED]

        def ask(part: slice) -> np.ndarray:
            may = {one: one.leaf.meets(boxes[part, one.columns], hopes[part], with_thin) for one in self._added}
            must = {one: one.leaf.fills(boxes[part, one.columns]) for one in self._subtracted}
            choices = (dict(zip(shared, each)) for each in product(*((may[one], must[one]) for one in shared)))
            return np.asarray(np.any([self._truth(may | choice, must | choice) for choice in choices], axis=0))

        return _in_batches(ask, len(boxes))

    def _answers(self, places: np.ndarray, spared: Source | None = None) -> dict[Source, np.ndarray]:
        sources = self._added | self._subtracted
        return {one: one.leaf.holds(places[:, one.columns]) for one in sources if one != spared}

    def _truth(self, added: dict[Source, np.ndarray], subtracted: dict[Source, np.ndarray] | None = None) -> np.ndarray:
        truths: dict[Use, np.ndarray] = {}
        for use in self._uses:
            if use in self._sources:
                truths[use] = (added if use.is_positive else subtracted or added)[self._sources[use]]
            else:
                operands = [truths[one] for one in use.operands()]
                first, last = operands[0], ~operands[-1] if use.step.operation == "minus" else operands[-1]
                truths[use] = first | last if use.step.operation == "or" else first & last
        return truths[self._uses[-1]]


def _in_batches(ask: Callable[[slice], np.ndarray], count: int) -> np.ndarray:
    answers = [ask(slice(start, start + _AT_ONCE)) for start in range(0, count, _AT_ONCE)]
    return np.concatenate([np.zeros(0, bool), *answers])
