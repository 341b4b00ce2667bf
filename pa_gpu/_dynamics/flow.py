"""A problem's rates as a dynamical system, and its Jacobian within the conserved totals.

A *state* is a variable that has a rate. The others are parameters, which the flow leaves as they are. A *total* is an
equation whose sides keep their difference along the flow. That is shown exactly, by multiplying out.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._backends import host_backend
from .._control import Control
from .._errors import InputError
from .._expression import graph
from .._expression.constants import bounds_of
from .._expression.derivative import gradient
from .._expression.graph import Node
from .._expression.operations import OPERATIONS
from .._expression.rule_text import rule_at
from .._expression.tape import Formula, compile_nodes
from .._problem.problem import Problem
from .._problem.relations import Symbolic
from .._rewriting.conservation import Weights, null_space, vanishing_sums, written
from .._rewriting.expansion import Expander, Terms, product
from .._rewriting.forms import difference
from .._rewriting.polynomial import add_terms


def is_defined(node: Node) -> Node:
    return graph.compare("<=", graph.ZERO, graph.apply("exp", node))


def _evaluate(formula: Formula, boxes: np.ndarray) -> np.ndarray:
    return host_backend("auto").evaluate(formula.tape, formula.constants, np.ascontiguousarray(boxes), Control(1))


def ranges_on(nodes: Sequence[Node], names: Sequence[str], box: np.ndarray) -> np.ndarray:
    """Each expression's (low, high) where it is defined in the box, or NaN if it is nowhere."""
    return _evaluate(compile_nodes(nodes, names), box[None])[0, :, :2] if nodes else np.zeros((0, 2))


def _smooth_at_zero(nodes: list[Node]) -> list[Node]:
    """Continues x^2.5 and its slope by 0 below x = 0. Hill's functions have such powers, and a state may rest at 0."""
    changes = {}
    for node in graph.walk(nodes):
        if node.operation == "power" and not graph.variables_of(exponent := node.arguments[1]):
            bounds, base = bounds_of(exponent), graph.apply("max", node.arguments[0], graph.ZERO)
            # An exponent that may be whole has a meaning below 0 already.
            if bounds and bounds[0] > 1 and math.ceil(bounds[0]) > bounds[1]:
                lower = graph.apply("power", base, graph.apply("subtract", exponent, graph.ONE))
                changes[rule_at(OPERATIONS["power"].derivatives[0], node, node)] = graph.apply(
                    "multiply", exponent, lower
                )
                changes[node] = graph.apply("power", base, exponent)
    return [graph.substitute(node, changes) for node in nodes] if changes else nodes


class Functions:
    """Some expressions and their Jacobian, on many boxes at once."""

    def __init__(self, nodes: Sequence[Node], names: Sequence[str]) -> None:
        self.count = len(nodes)
        column_of = {name: column for column, name in enumerate(names)}
        slopes = {(row, column_of[name]): one for row, node in enumerate(nodes) for name, one in gradient(node).items()}
        self._rows, self._columns = np.array(list(slopes), np.intp).reshape(-1, 2).T
        self._formula = compile_nodes(_smooth_at_zero([*nodes, *slopes.values()]), names)
        self._shape = len(nodes), len(names)

    def slopes_on(self, box: np.ndarray) -> np.ndarray:
        """The Jacobian's (low, high) on a box. A row is NaN unless its expression is Lipschitz throughout."""
        (values,), count = _evaluate(self._formula, box[None]), self.count
        values[values[:, 2] != 0] = np.nan
        slopes = np.zeros((*self._shape, 2))
        slopes[self._rows, self._columns] = values[count:, :2]
        slopes[np.isnan(values[:count, 0])] = np.nan
        return slopes

    @np.errstate(all="ignore")
    def at(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values and the Jacobians at each point, in floats."""
        values, count = _evaluate(self._formula, np.stack([points] * 2, axis=-1))[..., :2].mean(axis=-1), self.count
        slopes = np.zeros((len(points), *self._shape))
        slopes[:, self._rows, self._columns] = values[:, count:]
        return values[:, :count], slopes


class Flow:
    """`functions` has the rates, then the totals, then the equations among the parameters alone."""

    def __init__(self, problem: Problem) -> None:
        self.names, self.rates = tuple(problem.variables), dict(problem.rates)
        self.states = np.array([*map(self.names.index, self.rates)], np.intp)
        self._notes = problem.notes
        self.totals: list[Node] = []
        self._fixings: list[Node] = []
        self._others: list[str] = []  # a relation's name for each equation that is none of these
        expand = Expander()
        for name, relation in problem.relations.items():
            if not isinstance(relation, Symbolic):
                self._others.append(name)
            elif not relation.rates:
                for conjunct in graph.conjuncts(relation.node):
                    self._sort(name, conjunct, expand)

    def _sort(self, name: str, conjunct: Node, expand: Expander) -> None:
        has_states = not self.rates.keys().isdisjoint(graph.variables_of(conjunct))
        if conjunct.operation != "equal":
            parts = graph.walk([conjunct], descend=lambda node: node.operation in ("both", "either"))
            self._others += [name] * any(part.operation == "equal" for part in parts)
            return
        side = difference(conjunct)
        change: Terms = {}
        for state, slope in gradient(side).items():
            if state in self.rates:
                add_terms(change, product(expand(slope), expand(self.rates[state])).items())
        if change:
            self._others.append(name)
        else:
            (self.totals if has_states else self._fixings).append(side)

    @property
    def refusal(self) -> str:
        """Why stability has no meaning here, or nothing."""
        if not self._others:
            return ""
        return (
            f"Stability is not decided, since relation {self._others[0]} is neither a rate nor a total that the "
            "rates are seen to conserve."
        )

    @property
    def notes(self) -> list[str]:
        """What a reader of the results must know."""
        return self._notes + [self.refusal] * bool(self.refusal)

    @cached_property
    def has_curved_totals(self) -> bool:
        return any(graph.variables_of(*gradient(total).values()) for total in self.totals)

    @cached_property
    def functions(self) -> Functions:
        return Functions([*self.rates.values(), *self.totals, *self._fixings], self.names)

    @cached_property
    def unstated(self) -> list[Weights]:
        """The weights of the states in each linear total that no relation fixes. They are good to rounding."""
        expand, states = Expander(nominal=True), list(self.rates)
        if not (sums := vanishing_sums([*map(expand, self.rates.values())])):
            return []
        given = []
        for slopes in map(gradient, self.totals):
            weights = {number: expand(slopes[state]) for number, state in enumerate(states) if state in slopes}
            if all(terms.keys() <= {()} for terms in weights.values()):
                given.append({number: terms[()] for number, terms in weights.items() if terms})
        implied = {max(weights) - len(given) for weights in null_space([*given, *sums])}
        left = [weights for number, weights in enumerate(sums) if number not in implied]
        # A total that is not linear may stand in for any of them.
        return left[len(self.totals) - len(given) :]

    @property
    def equation_count(self) -> int:
        """Each total that is stated makes up for one rate that follows from the others."""
        return len(self.rates) - len(self.unstated) + len(self._fixings) + len(self._others)

    def require_totals(self, freedom: int) -> None:
        """Refuses a system whose solutions have more dimensions than this, for want of a conserved total."""
        if not (missing := self.unstated) or self.equation_count >= len(self.names) - freedom:
            return
        sums = [written(weights, list(self.rates), exactly=False) for weights in missing]
        raise InputError(
            f"The rates conserve {' and also '.join(sums[:6])}, so there are steady states for each value of "
            f"{'these totals' if sums[1:] else 'this total'}. Add a relation that gives {'each' if sums[1:] else 'it'} "
            f'a value, such as "{sums[0]} == 1".'
        )


def split_states(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """From the totals' slopes: some independent totals, a state that each determines, and the free states."""
    left = weights / abs(weights).max(axis=1, keepdims=True, initial=1e-300)
    sizes, rows, columns = abs(left), [], []
    while (clear := np.where(abs(left) > 1e-10 * sizes, abs(left), 0)).any():
        row, column = np.unravel_index(clear.argmax(), left.shape)
        change = np.outer(clear[:, column] * np.sign(left[:, column]) / left[row, column], left[row])
        left, sizes = left - change, sizes + abs(change)
        rows.append(row)
        columns.append(column)
    return np.array(rows, np.intp), np.array(columns, np.intp), np.setdiff1d(np.arange(weights.shape[1]), columns)
