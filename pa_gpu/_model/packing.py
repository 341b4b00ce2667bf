"""Writes a model as the bytes that kernels/search/core/model.h reads."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, chain

import numpy as np

from .band import BANDED_FROM, NO_BAND, Band, find_band, find_chain
from .forms import ModelNode
from .layout import Layout, stale_kernels
from .recipes import recipes_of
from .rows import Rows

# An argument of these may be undefined at a solution.
_LENIENT = frozenset({"where", "both", "either", "equal", "unequal", "less", "at_most"})
# The arguments whose value these pass on.
_PASSED_ON = {"where": slice(1, 3), "bounded": slice(1)}
# From this many unknowns on, a sparse system gets a band as well as a tableau, if it is written in a good order.
_FEW = 12
_MOST_TABLEAU_ENTRIES = 2**23


def pack(
    rows: Rows, outer: np.ndarray, inner: np.ndarray, layout: Layout, kinds: Mapping[str, int], prefer_dense: bool
) -> bytes:
    """`kinds` has the kernel's number for each operation."""
    terms, count = rows.builder.terms, len(outer)
    linear = rows.equations + rows.inequalities
    cones = [_cone(terms, row.node) for row in linear]
    users = Counter(node for cone in cones for node in cone)
    shared = [node for node in sorted(users) if node >= count and users[node] > 1 and _has_remainder(terms[node])]
    columns = {node: column for column, node in enumerate([*range(count), *shared])}
    entries = [[columns[node] for node in cone if node in columns] for cone in cones]

    is_long = count >= BANDED_FROM and not prefer_dense
    is_sparse = len(rows.equations) == count >= _FEW and sum(map(len, entries)) < count * max(count // 3, _FEW)
    band = _band_of(rows, entries, reorder=is_long) if is_sparse else NO_BAND
    dense = (band is NO_BAND or not is_long) and max(len(linear), count) * len(columns) <= _MOST_TABLEAU_ENTRIES
    # Shooting relaxes one equation's cone at a time, and the test of a `where` is in no cone.
    if dense and len(rows.equations) + 1 == count and all(term.operation != "where" for term in terms):
        band = find_chain([[column for column in row if column < count] for row in entries[: count - 1]])
    recipes = _Recipes(kinds)
    nodes, children, coefficients, parents = _pack_nodes(rows, columns, recipes, layout)

    every_row = [*linear, *rows.tests, *rows.consequences]
    cone_counts, entry_counts = (
        [*map(len, lists), *[0] * (len(every_row) - len(linear))] for lists in (cones, entries)
    )
    packed_rows = layout.records(
        "Row",
        node=[row.node for row in every_row],
        open=[row.open_ends for row in every_row],
        first_cone=_starts(cone_counts),
        cone_count=cone_counts,
        first_entry=_starts(entry_counts),
        entry_count=entry_counts,
        outer=[row.outer for row in every_row],
        inner=[row.inner for row in every_row],
    )
    op, a, b, c = ([step[at] for step in recipes.steps] for at in range(4))
    sizes = {
        "variables": count,
        "own_nodes": rows.own_nodes,
        "nodes": len(terms),
        "edges": len(children),
        "parents": len(parents),
        "equations": len(rows.equations),
        "linear_rows": len(linear),
        "own_rows": len(linear) + len(rows.tests),
        "rows": len(every_row),
        "cone_nodes": sum(cone_counts),
        "columns": len(columns),
        "entries": sum(entry_counts),
        "recipe_starts": len(recipes.starts),
        "steps": len(recipes.steps),
        "step_constants": len(recipes.constants),
        "slots": recipes.slots,
        "dense": dense,
        "band_entries": band.entries,
        "band_places": len(band.places),
        "band_starts": len(band.lower_starts),
        "has_wide_constants": _has_wide_constants(rows, users),
    }
    return layout.pack(
        sizes,
        node=nodes,
        child=children,
        coefficient=coefficients,
        parent=parents,
        row=packed_rows,
        cone=[*chain.from_iterable(cones)],
        entry_column=[*chain.from_iterable(entries)],
        recipe_start=recipes.starts,
        step=layout.records("Step", op=op, a=a, b=b, c=c),
        step_constant=recipes.constants,
        outer=outer,
        inner=inner,
        band_row=band.rows,
        band_place=band.places,
        lower_start=band.lower_starts,
        upper_start=band.upper_starts,
    )


def _starts(counts: Sequence[int]) -> list[int]:
    return [0, *accumulate(counts)][:-1]


def _has_remainder(term: ModelNode) -> bool:
    """Whether the relaxation gives the node a remainder of its own that is more than rounding."""
    if term.operation == "cubic":
        return term.children[1] == term.children[2]
    return term.operation not in ("sum", "constant")


def _has_wide_constants(rows: Rows, nodes: Iterable[int]) -> bool:
    """Whether the equations rest on a number that is an interval, and not only blurred by rounding."""
    constants = {rows.builder.terms[node].constant for node in nodes}
    bounds = [*map(rows.builder.numbers.bounds, constants), *(row.outer for row in rows.equations)]
    return any(high - low > 1e-9 * max(-low, high) > 1e-20 for low, high in bounds)


def _cone(terms: list[ModelNode], root: int) -> list[int]:
    """The nodes that the root's slopes can reach, parents first."""
    found, stack = {root}, [root]
    while stack:
        term = terms[stack.pop()]
        for child in term.children[_PASSED_ON.get(term.operation, slice(None))]:
            if child not in found:
                found.add(child)
                stack.append(child)
    return sorted(found, reverse=True)


def _band_of(rows: Rows, entries: list[list[int]], reorder: bool) -> Band:
    """A variable in a nonlinear term is taken for the best pivot, and after it the largest coefficient."""
    builder, pattern = rows.builder, []
    for row, columns in zip(rows.equations, entries):
        term = builder.terms[row.node]
        sizes = [abs(builder.numbers.bounds(number)[0]) + 1e-300 for number in term.coefficients]
        linear = dict(zip(term.children, sizes)) if term.operation == "sum" else {}
        most = 2 * max(sizes, default=1)
        pattern.append({column: linear.get(column, most) for column in columns if column < builder.variable_count})
    return find_band(pattern, reorder)


class _Recipes:
    def __init__(self, kinds: Mapping[str, int]) -> None:
        self._kinds, self.slots = kinds, 3
        self.starts = [0]
        self.steps: list[tuple[int, ...]] = []
        self.constants: list[tuple[float, float]] = []
        self._first: dict[str, int] = {}

    def number_of(self, operation: str) -> int:
        try:
            return self._kinds[operation]
        except KeyError:
            raise stale_kernels(f"they have no rule for {operation}") from None

    def first_of(self, operation: str) -> int:
        if operation not in self._first:
            recipes = recipes_of(operation)
            self._first[operation] = -1 if recipes is None else len(self.starts) - 1
            for recipe in recipes or ():
                for name, slots, bounds in recipe:
                    arguments = slots if bounds is None else (len(self.constants),)
                    self.steps.append((self.number_of(name), *(arguments * 3)[:3]))
                    self.constants += [] if bounds is None else [bounds]
                self.starts.append(len(self.steps))
                self.slots = max(self.slots, 3 + len(recipe))
        return self._first[operation]


def _pack_nodes(
    rows: Rows, columns: Mapping[int, int], recipes: _Recipes, layout: Layout
) -> tuple[bytes, list[int], list[float], list[int]]:
    """The nodes, each edge's child and coefficient, and the parents that propagation may use."""
    terms, numbers = rows.builder.terms, rows.builder.numbers
    strict = [False] * len(terms)
    for row in (*rows.equations, *rows.inequalities, *rows.consequences):
        strict[row.node] = True
    parents_of: list[list[int]] = [[] for _ in terms]
    for index in range(len(terms) - 1, -1, -1):
        operation, below = terms[index][:2]
        strict[index] = strict[index] and operation not in _LENIENT
        for child in (below[:1] if operation == "bounded" else below) if strict[index] else ():
            strict[child] = True
            parents_of[child].append(index)

    coefficients: list[float] = []
    slacks = []
    for term in terms:
        if term.coefficients:
            values, errors = zip(*[numbers.as_float(factor) or (0.0, 0.0) for factor in term.coefficients])
        else:
            values, errors = (0.0,) * len(term.children), (0.0,)
        coefficients += values
        slacks.append(max(errors))
    counts, parent_counts = [len(term.children) for term in terms], [*map(len, parents_of)]
    nodes = layout.records(
        "Node",
        op=[recipes.number_of(term.operation) for term in terms],
        first=_starts(counts),
        count=counts,
        first_parent=_starts(parent_counts),
        parent_count=parent_counts,
        column=[columns.get(index, -1) for index in range(len(terms))],
        recipes=[recipes.first_of(term.operation) for term in terms],
        strict=strict,
        slack=slacks,
        constant=[numbers.bounds(term.constant) if term.constant[0] else (0.0, 0.0) for term in terms],
    )
    children = [child for term in terms for child in term.children]
    return nodes, children, coefficients, [*chain.from_iterable(parents_of)]
