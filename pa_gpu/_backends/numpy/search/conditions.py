"""A model's equations and other conditions, evaluated on batches of boxes, and the count of the work that takes."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...._control import Control
from ...._expression.derivative import gradient
from ...._expression.graph import Node
from ...._expression.tape import Formula, Rewriter, Tape, compile_nodes
from ...._model.model import Model
from ...._pixel_sets.boxes import half_widths, nonempty
from ...._rewriting.forms import difference, tightened
from ...._rewriting.narrowing import narrowed
from ..plots import evaluate

# The work of one interval operation: for calling it, and for each box.
_CALL, _EACH = 30_000, 40
# Propagation goes on while some side shrinks to less than this share of its length.
_PROGRESS = 0.85
# A model whose Jacobian has more entries than this is only propagated.
_MOST_ENTRIES = 2**23
# A step takes up to this many of the smallest batches that are worth NumPy's calls.
_BATCHES_A_STEP = 16


class _Group(NamedTuple):
    """Formulas that share a tape, and so go through it together."""

    tape: Tape
    rows: np.ndarray  # which formulas
    columns: np.ndarray  # the variables of each
    constants: np.ndarray


class Conditions:
    def __init__(self, model: Model) -> None:
        self.model, self.size = model, len(model.names)
        self.control, self.work = Control(), 0
        fits = self.size * max(self.size, model.equation_count) <= _MOST_ENTRIES
        self._equations = [compile_nodes([one]) for one in model.conjuncts if fits and one.operation == "equal"]
        self._others = [compile_nodes([one]) for one in model.conjuncts if not fits or one.operation != "equal"]
        self.equation_count = len(self._equations)

    def spend(self, work: float) -> None:
        self.work += int(work)
        self.control.check()

    @property
    def step_size(self) -> int:
        """The most boxes that a task takes at once."""
        return _BATCHES_A_STEP * self.batch

    @cached_property
    def batch(self) -> int:
        """The number of boxes that take about as long as NumPy's calls themselves. Fewer would be little faster."""
        calls = sum(len(group.tape.code) for group in self._narrowings) + 20
        each = sum(len(group.tape.code) * len(group.rows) for group in self._narrowings) + 20
        entries = self.size * self.equation_count * (1 + self.size // 16)
        return max(_CALL * calls // (_EACH * (2 * each + 2 * entries + self.size)), 1)

    @cached_property
    def is_sparse(self) -> bool:
        """Whether a condition has on average few of the variables, as in a chain."""
        formulas = self._equations + self._others
        return 3 * sum(len(formula.variables) for formula in formulas) < self.size * len(formulas)

    def _grouped(self, formulas: Sequence[Formula], change: Callable[[Node], list[Node]]) -> list[_Group]:
        rewrite, column = Rewriter(change), {name: place for place, name in enumerate(self.model.names)}
        sharing: dict[Tape, dict[int, Formula]] = defaultdict(dict)
        for row, formula in enumerate(formulas):
            self.control.check()
            changed = rewrite(formula)
            sharing[changed.tape][row] = changed
        return [
            _Group(
                tape,
                np.array(list(members)),
                np.array([[column[name] for name in formula.variables] for formula in members.values()], np.intp),
                np.stack([formula.constants for formula in members.values()]),
            )
            for tape, members in sharing.items()
        ]

    @cached_property
    def _values(self) -> list[_Group]:
        return self._grouped(self._equations, lambda equation: [difference(equation)])

    @cached_property
    def _gradients(self) -> list[_Group]:
        def change(equation: Node) -> list[Node]:
            slopes = gradient(difference(equation))
            return [difference(equation), *(slopes[name] for name in sorted(slopes, key=int))]

        return self._grouped(self._equations, change)

    @cached_property
    def _narrowings(self) -> list[_Group]:
        def change(relation: Node) -> list[Node]:
            ranges = narrowed(relation)
            return [relation, *(ranges[name] for name in sorted(ranges, key=int))]

        return self._grouped(self._equations + self._others, change)

    @cached_property
    def _tests(self) -> list[_Group]:
        return self._grouped(self._others, lambda condition: [condition])

    @cached_property
    def _tight_tests(self) -> list[_Group]:
        return self._grouped(self._others, lambda condition: [tightened(condition)])

    @cached_property
    def _sure_tests(self) -> list[_Group]:
        return self._grouped(self._others, lambda condition: [tightened(condition, "either")])

    def _evaluate(self, tape: Tape, constants: np.ndarray, boxes: np.ndarray) -> np.ndarray:
        if not len(boxes):
            return np.empty((0, len(tape.outputs), 3))
        self.spend(len(tape.code) * (_CALL + _EACH * len(boxes)))
        return evaluate(tape, constants, boxes, self.control)

    def _run(self, group: _Group, boxes: np.ndarray) -> np.ndarray:
        """(boxes, formulas, outputs, 3)."""
        count, (members, width) = len(boxes), group.columns.shape
        constants = group.constants[0] if members == 1 else np.tile(group.constants, (count, 1, 1))
        own = boxes.take(group.columns.ravel(), axis=1).reshape(count * members, width, 2)
        return self._evaluate(group.tape, constants, own).reshape(count, members, len(group.tape.outputs), 3)

    def values(self, boxes: np.ndarray) -> np.ndarray:
        """Bounds on each equation's left less right: NaN if it is possibly undefined."""
        values = np.empty((len(boxes), self.equation_count, 2))
        for group in self._values:
            values[:, group.rows] = _where_defined(self._run(group, boxes)[:, :, 0])
        return values

    def slopes(self, boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values, and bounds on the Jacobian. An equation is Lipschitz on a box if none of its bounds is NaN."""
        values = np.empty((len(boxes), self.equation_count, 2))
        slopes = np.zeros((len(boxes), self.equation_count, self.size, 2))
        for group in self._gradients:
            results = _where_defined(self._run(group, boxes))
            values[:, group.rows], slopes[:, group.rows[:, None], group.columns] = results[:, :, 0], results[:, :, 1:]
        return values, slopes

    def certainly(self, boxes: np.ndarray, tightly: bool = False) -> np.ndarray:
        """Whether the conditions other than the equations hold on all of each box."""
        return self._verdict(self._sure_tests if tightly else self._tests, boxes, 0)

    def possibly(self, boxes: np.ndarray) -> np.ndarray:
        """Whether they may hold somewhere in it."""
        return self._verdict(self._tight_tests, boxes, 1)

    def _verdict(self, groups: list[_Group], boxes: np.ndarray, side: int) -> np.ndarray:
        holds = np.ones(len(boxes), bool)
        for group in groups:
            holds &= (self._run(group, boxes)[:, :, 0, side] > 0).all(axis=1)
        return holds

    def propagate(self, boxes: np.ndarray, sweeps: int, changed: np.ndarray | None = None) -> np.ndarray:
        """Smaller boxes with all the same solutions. Those that have none come back as NaN.

        A sweep revisits only the conditions on a variable that has just shrunk. At first those are `changed`, or all.
        """
        boxes, active = boxes.copy(), np.arange(len(boxes))
        for _ in range(sweeps):
            part = boxes[active]
            before, finite = half_widths(part), np.isfinite(part)
            self.spend(100_000 + 15 * part.size)
            for group in self._narrowings:
                stale = np.ones((len(part), len(group.rows)), bool) & ~np.isnan(part[:, :1, 0])
                owners, members = np.nonzero(stale if changed is None else stale & changed[:, group.columns].any(2))
                places = owners[:, None], group.columns[members]
                results = self._evaluate(group.tape, group.constants[members], part[places])
                np.maximum.at(part[..., 0], places, results[:, 1:, 0])
                np.minimum.at(part[..., 1], places, results[:, 1:, 1])
                part[owners[(results[:, 0, 1] == 0) | ~nonempty(part[places])]] = np.nan
            boxes[active] = part
            bounded = np.isfinite(part) > finite
            changed = (half_widths(part) < _PROGRESS * before) | bounded[..., 0] | bounded[..., 1]
            going = changed.any(axis=1)
            active, changed = active[going], changed[going]
            if not len(active):
                break
        return boxes


def _where_defined(results: np.ndarray) -> np.ndarray:
    return np.where(results[..., 2:] > 0, np.nan, results[..., :2])
