"""What a box search is given: conditions on variables in a box."""

import math
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, product

import numpy as np

from .._expression import graph
from .._expression.graph import Node
from .._expression.operations import COMPARISONS, CONNECTIVES
from .._memory import without_collections
from .layout import Layout

_MOST_CASES = 1024
# An `or` between inequalities can be searched whole, so it is worth far fewer.
_MOST_REGIONS = 64


@dataclass(frozen=True, eq=False)
class Model:
    """The conjuncts must all hold. `outer` and `inner` are the (n, 2) ranges, rounded outward and inward."""

    conjuncts: tuple[Node, ...]
    names: tuple[str, ...]
    outer: np.ndarray
    inner: np.ndarray
    prefer_dense: bool = False  # whether to do without banded factors, which cannot pivot, wherever memory allows
    expanded: bool = False  # whether the relaxation gets small products of sums multiplied out

    @property
    def equation_count(self) -> int:
        return sum(conjunct.operation == "equal" for conjunct in self.conjuncts)

    @without_collections()
    def packed(self, layout: Layout, kinds: Mapping[str, int]) -> bytes:
        """The model as the kernels read it, given their layout and their number for each kind of node."""
        from .packing import pack
        from .rows import make_rows

        rows = make_rows(self.conjuncts, self.names, self.expanded)
        return pack(rows, self.outer, self.inner, layout, kinds, self.prefer_dense)


def cases(conjuncts: Sequence[Node], of_regions: bool = False) -> list[tuple[Node, ...]]:
    """Conjunctions whose union is the given one, with no equation left under an `or`.

    A proof needs to know which equations hold. An `or` that would make too many cases stays whole, and only narrows.
    With `of_regions`, an `or` between inequalities is split too, so that each side can narrow a box and guide Newton's
    method. Those cases may share whole regions, which does not suit a list of roots or of branches.
    """
    found = _split(conjuncts, _MOST_CASES, {"equal"})
    if not of_regions:
        return found
    return [part for case in found for part in _split(case, _MOST_REGIONS // len(found), COMPARISONS)]


def _split(conjuncts: Sequence[Node], most: int, comparisons: Container[str]) -> list[tuple[Node, ...]]:
    """Splits each `or` that has one of these comparisons under it, while that makes no more than `most` cases."""
    choices: list[list[tuple[Node, ...]]] = []
    count = 1
    for conjunct in conjuncts:
        options = _options(conjunct, most // count, comparisons) if conjunct.operation == "either" else None
        choices.append(options or [(conjunct,)])
        count *= len(choices[-1])
    return [tuple(dict.fromkeys(chain.from_iterable(choice))) for choice in product(*choices)]


def _options(condition: Node, most: int, comparisons: Container[str]) -> list[tuple[Node, ...]] | None:
    options: dict[Node, list[tuple[Node, ...]]] = {}
    wanted: set[Node] = set()
    for node in graph.walk([condition], descend=lambda node: node.operation in CONNECTIVES):
        if node.operation in comparisons or (node.operation in CONNECTIVES and not wanted.isdisjoint(node.arguments)):
            wanted.add(node)
        if node.operation == "both":
            sides = [options[argument] for argument in node.arguments]
            if math.prod(map(len, sides)) > most:
                return None
            options[node] = [tuple(dict.fromkeys(left + right)) for left, right in product(*sides)]
        elif node.operation == "either" and node in wanted:
            options[node] = list(dict.fromkeys(options[node.arguments[0]] + options[node.arguments[1]]))
        else:
            options[node] = [(node,)]
        if len(options[node]) > most:
            return None
    return options[condition]
