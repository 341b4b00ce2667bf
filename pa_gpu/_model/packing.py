"""Writes a model as the bytes that kernels/search/core/model.h reads."""

import struct
from array import array
from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np

from .band import NO_BAND, Band, find_band
from .forms import Term
from .recipes import recipes_of
from .rows import Rows

_NODE, _ROW, _SIZES = struct.Struct("<8i3d"), struct.Struct("<6i4d"), struct.Struct("<14i")
# An argument of these may be undefined at a solution.
_LENIENT = frozenset({"where", "both", "either", "equal", "unequal", "less", "at_most"})
# The arguments whose value these pass on.
_PASSED_ON = {"where": slice(1, 3), "bounded": slice(1)}
# From this many unknowns on, a sparse system is better off with banded factors than with linear programs.
_BANDED_FROM = 320
# From this many on it gets a band as well, if it is written in a good order.
_FEW = 12
_MOST_TABLEAU_ENTRIES = 2**23


def pack(rows: Rows, outer: np.ndarray, inner: np.ndarray, kinds: Mapping[str, int], prefer_dense: bool) -> bytes:
    """`kinds` has the kernel's number for each operation."""
    terms, count = rows.builder.terms, len(outer)
    linear = rows.equations + rows.inequalities
    cones = [_cone(terms, row.node) for row in linear]
    users = Counter(node for cone in cones for node in cone)
    shared = [node for node in sorted(users) if node >= count and users[node] > 1 and _has_rest(terms[node])]
    columns = {node: column for column, node in enumerate([*range(count), *shared])}
    entries = [[columns[node] for node in cone if node in columns] for cone in cones]

    is_long = count >= _BANDED_FROM and not prefer_dense
    is_sparse = len(rows.equations) == count >= _FEW and sum(map(len, entries)) < count * max(count // 3, _FEW)
    band = _band_of(rows, entries, reorder=is_long) if is_sparse else NO_BAND
    dense = (band is NO_BAND or not is_long) and max(len(linear), count) * len(columns) <= _MOST_TABLEAU_ENTRIES
    recipes = _Recipes(kinds)
    nodes, children, coefficients, parents = _pack_nodes(rows, columns, recipes)

    packed_rows, first_cone, first_entry = [], 0, 0
    every_row = [*linear, *rows.tests, *rows.consequences]
    for index, row in enumerate(every_row):
        cone, entry = (len(cones[index]), len(entries[index])) if index < len(linear) else (0, 0)
        packed_rows.append(
            _ROW.pack(row.node, row.open_ends, first_cone, cone, first_entry, entry, *row.outer, *row.inner)
        )
        first_cone, first_entry = first_cone + cone, first_entry + entry
    sizes = _SIZES.pack(
        *(count, rows.own_nodes, len(terms), len(children)),
        *(len(rows.equations), len(linear), len(linear) + len(rows.tests), len(every_row)),
        *(len(columns), first_entry, recipes.slots, dense, band.entries, _has_wide_constants(rows, users)),
    )
    arrays = [
        *(nodes, _ints(children), array("d", coefficients).tobytes(), _ints(parents)),
        *(b"".join(packed_rows), b"".join(map(_ints, cones)), b"".join(map(_ints, entries))),
        *(_ints(recipes.starts), _ints(recipes.steps), array("d", recipes.constants).tobytes()),
        *(outer.tobytes(), inner.tobytes(), *map(_ints, band)),
    ]
    return sizes + b"".join(struct.pack("<q", len(one) + -len(one) % 8) + one + bytes(-len(one) % 8) for one in arrays)


def _ints(values: Iterable[int]) -> bytes:
    return array("i", values).tobytes()


def _has_rest(term: Term) -> bool:
    """Whether the relaxation gives the node a rest of its own that is more than rounding."""
    if term.operation == "cubic":
        return term.children[1] == term.children[2]
    return term.operation not in ("sum", "constant")


def _has_wide_constants(rows: Rows, nodes: Iterable[int]) -> bool:
    """Whether the equations rest on a number that is an interval, and not only blurred by rounding."""
    constants = {rows.builder.terms[node].constant for node in nodes}
    bounds = [*map(rows.builder.numbers.bounds, constants), *(row.outer for row in rows.equations)]
    return any(high - low > 1e-9 * max(-low, high) > 1e-20 for low, high in bounds)


def _cone(terms: list[Term], root: int) -> list[int]:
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
        self.kinds, self.slots = kinds, 3
        self.starts, self.steps, self.constants = [0], array("i"), array("d")
        self._first: dict[str, int] = {}

    def first_of(self, operation: str) -> int:
        if operation not in self._first:
            recipes = recipes_of(operation)
            self._first[operation] = -1 if recipes is None else len(self.starts) - 1
            for recipe in recipes or ():
                for name, slots, bounds in recipe:
                    arguments = slots if bounds is None else (len(self.constants) // 2,)
                    self.steps.extend((self.kinds[name], *(arguments * 3)[:3]))
                    self.constants.extend(bounds or ())
                self.starts.append(len(self.steps) // 4)
                self.slots = max(self.slots, 3 + len(recipe))
        return self._first[operation]


def _pack_nodes(
    rows: Rows, columns: Mapping[int, int], recipes: _Recipes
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

    nodes, coefficients = [], []
    children: list[int] = []
    parents: list[int] = []
    for index, (operation, below, factors, constant) in enumerate(terms):
        floats = [numbers.as_float(factor) or (0.0, 0.0) for factor in factors] or [(0.0, 0.0)] * len(below)
        nodes.append(
            _NODE.pack(
                *(recipes.kinds[operation], len(children), len(below), len(parents), len(parents_of[index])),
                *(columns.get(index, -1), recipes.first_of(operation), strict[index]),
                max([slack for _, slack in floats], default=0.0),
                *(numbers.bounds(constant) if constant[0] else (0.0, 0.0)),
            )
        )
        children += below
        coefficients += [value for value, _ in floats]
        parents += parents_of[index]
    return b"".join(nodes), children, coefficients, parents
