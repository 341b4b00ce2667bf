"""Bounds the steady states by linear programs in which each monomial of the rates is an unknown of its own.

What flows into a network must flow out, which bounds many species though no single rate does. A program's multipliers
only suggest a sum of the equations. That sum is then made in exact arithmetic, and the bound is read from it.
"""

import math
from fractions import Fraction
from functools import reduce

import numpy as np

from .._control import Control
from .._expression import graph
from .._expression.graph import Node
from .._rewriting.conservation import null_space
from .._rewriting.expansion import Expander, Terms, product
from .._rewriting.polynomial import Monomial, add_terms, bit_length, monomial_of, plus
from .flow import Flow, ranges_on

# A program takes a larger bound for none.
FAR = 1e15
_ROUNDS, _MOST_STATES, _MOST_MONOMIALS = 3, 200, 3000
_MOST_TERMS_OF_A_DENOMINATOR = 4
# A coefficient with no more bits than this is within the range of floats.
_MOST_BITS = 1000


@np.errstate(all="ignore")
def monomial_bounds(flow: Flow, box: np.ndarray, control: Control) -> np.ndarray:
    """A box within this one that holds all its steady states. It leaves half of the time that is left."""
    last_moment = (control.elapsed + (control.time_limit or math.inf)) / 2
    expand, box = Expander(), box.copy()
    if len(flow.states) > _MOST_STATES or abs(box).max() < FAR:
        return box
    rows = [terms for terms in map(expand, [*flow.rates.values(), *flow.totals]) if terms]
    rows += _identities(rows, expand)
    monomials = list(dict.fromkeys(monomial for row in rows for monomial in row))
    bits = max((bit_length(size) for row in rows for size in row.values()), default=0)
    if len(monomials) > _MOST_MONOMIALS or bits > _MOST_BITS:
        return box
    nodes = [_node_of(monomial, expand) for monomial in monomials]
    for _ in range(_ROUNDS):
        program, before = _Program(rows, monomials, ranges_on(nodes, flow.names, box)), (abs(box) > FAR).sum()
        for column, side in np.argwhere(abs(box) > FAR).tolist():
            if control.elapsed > last_moment:
                return box
            (monomial,), sign = expand(graph.variable(flow.names[column])), 2 * side - 1
            bound = program.largest(monomial, sign)
            # The margin leaves room for a proof at a root that is on the bound.
            bound = max(bound + 0.01 * abs(bound) + 1e-100, sign * box[column, 1 - side])
            box[column, side] = sign * min(bound, sign * box[column, side])
        if (abs(box) > FAR).sum() in (0, before):
            break
    return box


def _node_of(monomial: Monomial, expand: Expander) -> Node:
    powers = (graph.apply("power", expand.atoms[atom], graph.rational(power)) for atom, power in monomial)
    return reduce(lambda a, b: graph.apply("multiply", a, b), powers, graph.ONE)


def _identities(rows: list[Terms], expand: Expander) -> list[Terms]:
    """Such as e*x/(k + x) + k*e/(k + x) == e, which says that a saturating term is at most e."""
    found = {}
    for monomial in dict.fromkeys(monomial for row in rows for monomial in row):
        for atom, power in monomial:
            bottom = expand(expand.atoms[atom]) if power == -1 else {}
            for term in bottom if 1 < len(bottom) <= _MOST_TERMS_OF_A_DENOMINATOR else ():
                if all(0 < exponent <= dict(monomial).get(factor, 0) for factor, exponent in term):
                    rest = monomial_of([*monomial, *((factor, -exponent) for factor, exponent in term)])
                    found[rest, atom] = product({rest: 1}, plus(bottom, {((atom, 1),): 1}, -1))
    return list(found.values())


class _Program:
    """Each row is 0, and each monomial lies in its range."""

    def __init__(self, rows: list[Terms], monomials: list[Monomial], ranges: np.ndarray) -> None:
        self._rows, self._columns = rows, {monomial: column for column, monomial in enumerate(monomials)}
        self._ranges = np.where(np.isnan(ranges), [-np.inf, np.inf], ranges)
        self._matrix = np.zeros((len(rows), len(monomials)))
        for line, row in zip(self._matrix, rows):
            line[[*map(self._columns.__getitem__, row)]] = [*map(float, row.values())]
        # Each monomial is measured by its largest term, so that a reaction's entries are its stoichiometry.
        self._units = abs(self._matrix).max(axis=0)
        self._matrix /= self._units
        self._is_far = abs(self._ranges) > FAR
        self._limits = np.where(self._is_far, [-np.inf, np.inf], self._ranges * self._units[:, None])

    def largest(self, monomial: Monomial, sign: int) -> float:
        """An upper bound on the monomial times the sign."""
        from scipy.optimize import linprog

        if (column := self._columns.get(monomial)) is None:
            return math.inf
        costs = -sign * (np.arange(len(self._columns)) == column).astype(float)
        result = linprog(costs, A_eq=self._matrix, b_eq=np.zeros(len(self._rows)), bounds=self._limits)
        if result.status:
            return math.inf
        total = self._sum_near(-result.eqlin.marginals)
        lead = sign * total.pop(monomial, 0)
        # The sum is lead*sign*monomial + the rest == 0.
        ends = [(size, float(self._ranges[self._columns[other], int(size < 0)])) for other, size in total.items()]
        if lead <= 0 or not all(math.isfinite(end) for _, end in ends):
            return math.inf
        bound = -sum(size * Fraction(end) for size, end in ends) / Fraction(lead)
        return math.nextafter(float(bound), math.inf) if abs(bound) < 1e300 else math.inf

    def _sum_near(self, multipliers: np.ndarray) -> Terms:
        """A sum of the rows in which each unbounded monomial that nearly cancels does so exactly."""
        used = np.flatnonzero(multipliers).tolist()
        cancels = abs(multipliers @ self._matrix) <= 1e-9 * (abs(multipliers) @ abs(self._matrix))
        cancels &= self._is_far.any(axis=1)
        parts = [{key: size for key, size in self._rows[row].items() if cancels[self._columns[key]]} for row in used]
        total: Terms = {}
        for weights in null_space(parts):
            scale = Fraction(multipliers[used[max(weights)]])
            for number, weight in weights.items():
                add_terms(total, ((key, scale * weight * size) for key, size in self._rows[used[number]].items()))
        return total
