"""A system's equations and side conditions, evaluated on batches of boxes over all its variables."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._backends.base import HostBackend
from .._control import Control
from .._expression import graph
from .._expression.derivative import gradient
from .._expression.forms import difference
from .._expression.graph import Node
from .._expression.narrowing import narrowed
from .._expression.tape import Formula, Rewriter, Tape, compile_nodes
from .boxes import half_widths, nonempty

# Narrowing goes on while some side shrinks to less than this share of its length.
_PROGRESS = 0.8


class _Group(NamedTuple):
    """Formulas that share a tape, and so go through it together."""

    tape: Tape
    rows: np.ndarray  # which formulas
    columns: np.ndarray  # the variables of each
    constants: np.ndarray


class Slopes(NamedTuple):
    """The Jacobian's entries on each box, at the places that `Equations.pattern` lists."""

    bounds: np.ndarray
    smooth: np.ndarray  # for each box, whether every equation is Lipschitz on it, with finite slopes


class Equations:
    def __init__(self, relations: Sequence[Node], names: Sequence[str], host: HostBackend, control: Control) -> None:
        parts = [part for relation in relations for part in graph.conjuncts(relation)]
        self.equalities = [part for part in parts if part.operation == "equal" and graph.variables_of(part)]
        self.conditions = [part for part in parts if part.operation != "equal" or not graph.variables_of(part)]
        self.names, self.host, self.control = names, host, control
        self.formulas = [compile_nodes([part]) for part in self.equalities + self.conditions]

    def _grouped(self, formulas: Sequence[Formula], change: Callable[[Node], list[Node]]) -> list[_Group]:
        rewrite, column = Rewriter(change), {name: place for place, name in enumerate(self.names)}
        sharing: dict[Tape, dict[int, Formula]] = defaultdict(dict)
        for row, formula in enumerate(map(rewrite, formulas)):
            sharing[formula.tape][row] = formula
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
        return self._grouped(self.formulas[: len(self.equalities)], lambda equality: [difference(equality)])

    @cached_property
    def _gradients(self) -> list[_Group]:
        def change(equality: Node) -> list[Node]:
            slopes = gradient(difference(equality))
            return [difference(equality), *(slopes[name] for name in sorted(slopes, key=int))]

        return self._grouped(self.formulas[: len(self.equalities)], change)

    @cached_property
    def _narrowings(self) -> list[_Group]:
        def change(relation: Node) -> list[Node]:
            ranges = narrowed(relation)
            return [relation, *(ranges[name] for name in sorted(ranges, key=int))]

        return self._grouped(self.formulas, change)

    @cached_property
    def _tests(self) -> list[_Group]:
        return self._grouped(self.formulas[len(self.equalities) :], lambda condition: [condition])

    @cached_property
    def pattern(self) -> tuple[np.ndarray, np.ndarray]:
        """The row and the column of each entry of the Jacobian that is not always zero."""
        rows = [np.repeat(group.rows, group.columns.shape[1]) for group in self._gradients]
        return np.concatenate(rows), np.concatenate([group.columns.ravel() for group in self._gradients])

    def _run(self, group: _Group, boxes: np.ndarray) -> np.ndarray:
        """(boxes, formulas, outputs, 3)."""
        count, (members, width) = len(boxes), group.columns.shape
        constants = group.constants[0] if members == 1 else np.tile(group.constants, (count, 1, 1))
        own = boxes.take(group.columns.ravel(), axis=1).reshape(count * members, width, 2)
        results = self.host.evaluate(group.tape, constants, own, self.control)
        return results.reshape(count, members, len(group.tape.outputs), 3)

    def values(self, boxes: np.ndarray) -> np.ndarray:
        """Bounds on each equation's left less right: NaN if it is possibly undefined."""
        values = np.empty((len(boxes), len(self.equalities), 2))
        for group in self._values:
            results = self._run(group, boxes)[:, :, 0]
            values[:, group.rows] = np.where(results[..., 2:] > 0, np.nan, results[..., :2])
        return values

    def slopes(self, boxes: np.ndarray) -> Slopes:
        results = [self._run(group, boxes) for group in self._gradients]
        bounds = np.concatenate(
            [one[:, :, 1:, :2].reshape(len(boxes), one.shape[1] * (one.shape[2] - 1), 2) for one in results], axis=1
        )
        partial = np.any([one[..., 2].any(axis=(1, 2)) for one in results], axis=0)
        return Slopes(bounds, ~partial & np.isfinite(bounds).all(axis=(1, 2)))

    def verdicts(self, boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Whether the side conditions certainly hold on each box, and whether they possibly do."""
        both = np.ones((len(boxes), 2), bool)
        for group in self._tests:
            both &= (self._run(group, boxes)[:, :, 0, :2] > 0).all(axis=1)
        return both[:, 0], both[:, 1]

    @np.errstate(all="ignore")
    def narrow(self, boxes: np.ndarray, sweeps: int) -> np.ndarray:
        """Smaller boxes with all the same solutions, by propagation. Those that have none come back as NaN."""
        boxes, active = boxes.copy(), np.arange(len(boxes))
        for _ in range(sweeps):
            self.control.check()
            part = boxes[active]
            before, finite = half_widths(part), np.isfinite(part).sum(axis=(1, 2))
            boxes[active] = np.nan
            alive = np.arange(len(part))
            for group in self._narrowings:
                results = self._run(group, part)
                for side, tighter in enumerate((np.maximum, np.minimum)):
                    if len(group.rows) == 1:
                        columns = group.columns[0]
                        part[:, columns, side] = results[:, 0, 1:, side]
                    else:
                        tighter.at(
                            part[..., side],
                            (np.arange(len(part))[:, None, None], group.columns),
                            results[:, :, 1:, side],
                        )
                keep = (results[:, :, 0, 1] > 0).all(axis=1) & nonempty(part)
                if not keep.all():
                    part, alive = part[keep], alive[keep]
            boxes[active[alive]] = part
            shrunk = (half_widths(part) < _PROGRESS * before[alive]).any(axis=1)
            active = active[alive][shrunk | (np.isfinite(part).sum(axis=(1, 2)) > finite[alive])]
            if not len(active):
                break
        return boxes
