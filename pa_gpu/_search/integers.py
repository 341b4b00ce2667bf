"""The roots of a system with whole variables. The search lists their values, and each choice is then solved apart."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from .._backends import host_backend
from .._backends.search import Order, Task
from .._control import Control
from .._errors import InputError, LimitError, counted
from .._expression import graph
from .._expression.graph import Node
from .._memory import budget
from .._pixel_sets.boxes import middles
from .._problem.options import Options
from .._problem.problem import Problem
from .._problem.relations import Symbolic
from .._rewriting.exact import pinned, with_whole_gaps
from .models import conjuncts_of, models_of, require_formulas
from .roots import RootList, find_roots
from .rounds import SECOND, WORK_OF_A_ROUND, as_chunks, round_budget
from .shared import searchers_for

# Without a time limit, the search stops after this much work.
_MOST_WORK = 120 * SECOND
# About the work on one choice of values: to check it, and to solve for the real variables.
_WORK_OF_A_CHECK, _WORK_OF_A_SOLVE = 1e-4 * SECOND, 3e-3 * SECOND
# Past this many roots and boxes there are too many to list, and the rest are left open. Each takes about these bytes.
_MOST_BOXES, _BYTES_A_VARIABLE = 2**17, 128


def find_whole_roots(problem: Problem, options: Options, control: Control) -> RootList:
    """As `find_roots`."""
    search = _Search(problem, options)
    try:
        with contextlib.suppress(LimitError, MemoryError):
            search.run(control)
        return search.listed()
    except KeyboardInterrupt as interrupt:
        interrupt.listed = search.listed()  # type: ignore[attr-defined]
        raise


class _Search:
    """Its boxes have the whole variables first."""

    def __init__(self, problem: Problem, options: Options) -> None:
        require_formulas(problem, "roots()")
        self._problem, self._options = problem, options
        self._whole = [name for name, one in problem.variables.items() if one.integer]
        self._reals = {name: one for name, one in problem.variables.items() if not one.integer}
        self._names = (*self._whole, *self._reals)
        self._conjuncts = [one.node for one in problem.relations.values() if isinstance(one, Symbolic)]
        self._models = models_of(problem, with_whole_gaps(conjuncts_of(problem), self._whole), self._names)
        if (equations := max(model.equation_count for model in self._models)) < len(self._reals):
            raise InputError(
                "roots() needs an equation for each unknown that is not an integer, and this system has "
                f"{counted(equations, 'equation')} in {counted(len(self._reals), 'such unknown')}. Use solve()."
            )
        self._open = [model.outer[None] for model in self._models]
        self._given_up: list[np.ndarray] = []
        # For each choice of values: the box that waits to be solved, or the roots.
        self._waiting: dict[tuple[float, ...], np.ndarray] = {}
        self._solved: dict[tuple[float, ...], RootList] = {}

    def run(self, control: Control) -> None:
        task, work = Task("integers", Order.DEPTH_FIRST, (float(len(self._whole)),)), 0.0
        most = _MOST_WORK if control.time_limit is None else math.inf
        room = min(_MOST_BOXES, budget(self._options.memory_limit) / (_BYTES_A_VARIABLE * len(self._names)))
        for case, searcher in enumerate(searchers_for(self._models, self._options)):
            while len(self._open[case]) or self._waiting:
                if work > most or (work and len(self._solved) + len(self._given_up) + len(self._open[case]) > room):
                    return
                if self._waiting:
                    values = next(iter(self._waiting))
                    self._solved[values] = self._solve(values, control)
                    del self._waiting[values]
                    spent = _WORK_OF_A_SOLVE if self._reals else _WORK_OF_A_CHECK
                else:
                    result = searcher.run(task, as_chunks(self._open[case], round_budget(work, 0.02 * SECOND)), control)
                    for box in result.found:
                        values = tuple((box[: len(self._whole), 0] + 0).tolist())
                        if values not in self._solved:
                            box[len(self._whole) :] = self._models[0].outer[len(self._whole) :]
                            self._waiting[values] = box
                    self._given_up += list(result.given_up)
                    self._open[case], spent = result.open, result.work + WORK_OF_A_ROUND
                work += spent
                control.advance(spent / most)

    def _solve(self, values: tuple[float, ...], control: Control) -> RootList:
        box = self._waiting[values]
        left = pinned(self._conjuncts, dict(zip(self._whole, map(int, values))))
        if left is None:
            return _of_boxes(box[None][:0], None)
        if not self._reals:
            certainly, possibly = _truth_of(left)
            return _of_boxes(box[None][:possibly], None if certainly else "edge")
        relations = {f"R{number}": Symbolic("", node) for number, node in enumerate(left)}
        inner = Control(control.threads)
        inner.time_limit, inner.deadline = control.time_limit, control.deadline
        try:
            found = find_roots(Problem(relations, self._reals, None), replace(self._options, client=None), inner)
        except InputError:
            # An equation has vanished at these values, as n*x == 0 does at n = 0.
            return _of_boxes(box[None], "continuum")
        boxes = np.concatenate([np.tile(box[: len(values)], (len(found.boxes), 1, 1)), found.boxes], axis=1)
        return found._replace(points=np.concatenate([boxes[:, : len(values), 0], found.points], axis=1), boxes=boxes)

    def listed(self) -> RootList:
        waiting = [box for values, box in self._waiting.items() if values not in self._solved]
        rest = {"infinity": self._given_up, "stopped": [*waiting, *np.concatenate(self._open)]}
        lists = [*self._solved.values()]
        lists += [_of_boxes(np.reshape(boxes, (-1, len(self._names), 2)), reason) for reason, boxes in rest.items()]
        reasons = [reason for one in lists for reason in one.reasons]
        columns = [self._names.index(name) for name in self._problem.variables]
        points, boxes, proven = (np.concatenate([one[field] for one in lists]) for field in range(3))
        order = np.lexsort((*points[:, columns].T[::-1], ~proven))
        points, boxes = points[order][:, columns] + 0, boxes[order][:, columns] + 0
        return RootList(points, boxes, proven[order], [reasons[at] for at in order], all(one.complete for one in lists))


def _of_boxes(boxes: np.ndarray, reason: str | None) -> RootList:
    """They are proven if there is no reason."""
    count = len(boxes)
    return RootList(
        middles(boxes), boxes, np.full(count, not reason), [reason] * count, reason != "stopped" or not count
    )


def _truth_of(conjuncts: list[Node]) -> tuple[int, int]:
    """Whether conditions on constants alone certainly hold, and whether they may."""
    truth = host_backend("auto").enclose(graph.all_of(conjuncts), {}) if conjuncts else (1, 1)
    return (int(truth[0] > 0), int(truth[1] > 0)) if truth else (0, 0)
