"""A problem and its options as JSON, for a saved solution. docs/internals/formats.md has the fields."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from .._expression import graph
from .._expression.graph import Constant, Node
from .._expression.operations import BESSEL_FUNCTIONS, MOST_ORDER, OPERATIONS
from .._language import arrays as values
from .._language.arrays import Sparse, Value
from .._language.complex_numbers import Complex
from .._planning.prepare import tolerances_by_name
from .._problem.axis import Axis
from .._problem.network import Network
from .._problem.options import NAMES, Options, read_options
from .._problem.problem import Problem
from .._problem.ranges import BoundFormula
from .._problem.relations import Opaque, Plotted, Relation, Source, Symbolic
from .._problem.variables import Variable, read_exposed, read_name, read_names, whole_number
from .._wiring.trees import is_nested

_OPEN, _CLOSE = 1, 0


def expect(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def axis_to_json(axis: Axis) -> list[Any]:
    return [axis.low, axis.high, axis.resolution, axis.stride, *["log"] * axis.log]


def axis_from_json(fields: Any) -> Axis:
    low, high, resolution, stride, *scale = fields
    expect(scale in ([], ["log"]), "an axis has an unknown scale")
    resolution, stride = whole_number(resolution, "a resolution"), whole_number(stride, "a stride")
    expect(stride.bit_count() == 1, "a stride is not a power of two")
    return Axis(float(low), float(high), resolution, 1, stride, bool(scale)).checked("an axis")


def _variable_to_json(variable: Variable) -> list[Any]:
    def bound(value: float) -> float | str:
        return value if math.isfinite(value) else repr(value)

    more: dict[str, Any] = {"log": True} if variable.log else {}
    if variable.integer:
        more["integer"] = True
    if variable.inner != variable[:2]:
        more["inner"] = [*map(bound, variable.inner)]
    if any(variable.formulas):
        more["formulas"] = variable.formulas
    return [bound(variable.low), bound(variable.high), variable.resolution, *[more] * bool(more)]


def _variable_from_json(low: Any, high: Any, pixels: Any, more: Any = None) -> Variable:
    low, high, more = float(low), float(high), more or {}
    inner_low, inner_high = map(float, more.get("inner", (low, high)))
    log = more.get("log") is True
    expect(low <= inner_low and inner_high <= high and (low > 0 or not log), "a variable's bounds are out of order")
    first, second = (
        one and BoundFormula(str(one[0]), int(one[1]), int(one[2])) for one in more.get("formulas", [None] * 2)
    )
    expect(all(0 <= one.position < one.out_of for one in (first, second) if one), "a bound's formula has no such entry")
    pixels = pixels and whole_number(pixels, "a resolution")
    variable = Variable.between((low, inner_low), (inner_high, high), pixels, log, (first, second))
    return variable.as_integer() if more.get("integer") is True else variable


def cells_to_array(rows: np.ndarray) -> np.ndarray:
    """Column by column in the narrowest type, which compresses well."""
    return np.asfortranarray(rows.astype(np.min_scalar_type(int(rows.max(initial=0)))))


def cells_from_array(array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    expect(
        array.dtype.kind == "u" and array.ndim == 2 and array.shape[1] == len(shape), "its cells have the wrong form"
    )
    expect((array < np.array(shape, np.uint64)).all(), "a cell lies outside the grid")
    return np.ascontiguousarray(array, np.int64)


def _graph_to_json(root: Node) -> list[list[Any]]:
    def fields(operation: str, arguments: tuple[int, ...], value: Any) -> tuple[Any, ...]:
        if operation == "constant":
            return repr(value.low), repr(value.high), None if value.exact is None else str(value.exact), value.tag
        return (value,) if operation == "variable" else arguments

    return [[row[0], *fields(*row)] for row in graph.flatten(root)]


def _graph_from_json(rows: Any, variables: dict[str, Variable]) -> Node:
    flat: list[tuple[str, Any, Any]] = []
    for operation, *fields in rows:
        if operation == "variable":
            flat.append((operation, (), *read_names(fields, variables, "a relation")))
        elif operation == "constant":
            low, high, exact = float(fields[0]), float(fields[1]), fields[2]
            expect(low <= high and low != math.inf and high != -math.inf, "a constant has no value")
            value = (
                Constant(low, high, None, str(fields[3]))
                if exact is None
                else graph.rational(Fraction(*map(int, exact.split("/")))).value
            )
            flat.append((operation, (), value))
        else:
            expect(len(fields) == OPERATIONS[operation].arity, "an operation has the wrong number of arguments")
            expect(all(0 <= row < len(flat) for row in fields), "an operation refers to no earlier row")
            if operation in BESSEL_FUNCTIONS:
                order = getattr(flat[fields[0]][2], "exact", None)
                expect(isinstance(order, int) and abs(order) <= MOST_ORDER, "a Bessel function has no whole order")
            flat.append((operation, fields, None))
    return graph.unflatten(flat)


def _value_to_json(value: Value) -> Any:
    if isinstance(value, Node):
        return _graph_to_json(value)
    parts = values.real_parts(value.entries if isinstance(value, Sparse) else value)
    stored = {
        "shape": values.shape_of(value),
        "complex": values.is_complex(value),
        "parts": [*map(_graph_to_json, parts)],
    }
    return stored | ({"at": [value.rows.tolist(), value.columns.tolist()]} if isinstance(value, Sparse) else {})


def _value_from_json(stored: Any) -> Value:
    if isinstance(stored, list):
        return _graph_from_json(stored, {})
    parts = [_graph_from_json(rows, {}) for rows in stored["parts"]]
    entries = values.from_entries(map(Complex, parts[::2], parts[1::2]) if stored["complex"] else parts)
    if "at" not in stored:
        return values.uniform(entries.reshape(stored["shape"]))
    (height, width), at = map(int, stored["shape"]), np.array(stored["at"], np.intp)
    expect(at.shape == (2, len(entries)) and ((at >= 0) & ((height, width) > at.T).T).all(), "a matrix is out of shape")
    return Sparse((height, width), at[0], at[1], entries)


def _source_to_json(source: Source) -> dict[str, Any]:
    return {"typed": True} if isinstance(source.given, str) else {"uses": source.words()}


def _source_from_json(entry: Any) -> Source:
    uses = entry.get("uses")
    return Source(str(entry["text"])) if entry.get("typed") else Source(None, uses and [*map(str, uses)])


def problem_to_json(problem: Problem, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    """The cells of relations that came as pixels are added to `arrays`."""
    relations = []
    for number, (name, relation) in enumerate(problem.relations.items()):
        entry: dict[str, Any] = {"name": name, "text": relation.text}
        if isinstance(relation, Symbolic):
            entry |= {"kind": "graph", "graph": _graph_to_json(relation.node), **_source_to_json(relation.source)}
            if relation.rates:
                entry["rates"] = {state: _graph_to_json(rate) for state, rate in relation.rates.items()}
        elif isinstance(relation, Opaque):
            entry |= {"kind": "function", "ports": relation.ports, **_source_to_json(relation.source)}
        else:
            arrays[f"relation_{number}"] = cells_to_array(relation.cells)
            axes = None if relation.axes is None else [*map(axis_to_json, relation.axes)]
            entry |= {"kind": "pixels", "ports": relation.ports, "shape": relation.shape, "axes": axes}
            entry["guaranteed"] = relation.guaranteed
        relations.append(entry)
    more: dict[str, Any] = {"network": vars(problem.network)} if problem.network else {}
    if problem.original:
        # Its relations have the same places, so those that came as pixels share their arrays.
        more["original"] = problem_to_json(problem.as_declared, arrays)
    return {
        "variables": [[name, *_variable_to_json(variable)] for name, variable in problem.variables.items()],
        "expose": problem.exposed,
        "constants": {name: _value_to_json(value) for name, value in problem.constants.items()},
        "formulas": problem.formulas,
        "relations": relations,
    } | more


def _network_from_json(stored: Any) -> Network:
    changes = {
        read_name(state, "variable"): [[str(factor), str(formula)] for factor, formula in terms]
        for state, terms in stored["changes"].items()
    }
    sizes, initial, values = (
        {key: str(text) for key, text in stored[field].items()} for field in ("sizes", "initial", "values")
    )
    lists = ([*map(str, stored[field])] for field in ("signed", "remarks", "left_out", "narrowed"))
    return Network(changes, sizes, initial, values, *lists)


def problem_from_json(stored: Any, array: Callable[[str], np.ndarray]) -> Problem:
    variables = {read_name(name, "variable"): _variable_from_json(*fields) for name, *fields in stored["variables"]}
    relations: dict[str, Relation] = {}
    for number, entry in enumerate(stored["relations"]):
        name, text, ports = (
            str(entry["name"]),
            str(entry["text"]),
            read_names(entry.get("ports", ()), variables, "a relation"),
        )
        if entry["kind"] == "graph":
            rates = {state: _graph_from_json(rows, variables) for state, rows in dict(entry.get("rates", {})).items()}
            expect(rates.keys() <= variables.keys(), "a rate is that of no variable")
            node = graph.as_relation(_graph_from_json(entry["graph"], variables))
            relations[name] = Symbolic(text, node, _source_from_json(entry), rates)
        elif entry["kind"] == "function":
            relations[name] = Opaque(text, ports, None, "", _source_from_json(entry))
        else:
            shape = tuple(whole_number(length, "a length") for length in entry["shape"])
            axes = None if entry["axes"] is None else tuple(map(axis_from_json, entry["axes"]))
            expect(
                len(ports) == len(shape) and (axes is None or tuple(one.count for one in axes) == shape), "sizes differ"
            )
            cells = cells_from_array(array(f"relation_{number}"), shape)
            bound = float if axes is None else partial(float, "inf")
            relations[name] = Plotted(text, ports, cells, shape, axes, bool(entry["guaranteed"]), bound)
    constants = {read_name(name, "constant"): _value_from_json(value) for name, value in stored["constants"].items()}
    formulas = None if stored.get("formulas") is None else dict(stored["formulas"])
    network = _network_from_json(stored["network"]) if "network" in stored else None
    exposed = read_exposed(stored["expose"], variables)
    original = problem_from_json(stored["original"], array) if "original" in stored else None
    expect(not original or original.variables.keys() == variables.keys(), "its original problem has other variables")
    problem = Problem(relations, variables, exposed, constants, formulas=formulas, network=network, original=original)
    expect(problem.layout.groups.keys().isdisjoint(constants), "a name is both a variable and a constant")
    return problem


def options_to_json(problem: Problem, options: Options) -> dict[str, Any]:
    stored = {name: getattr(options, name) for name in NAMES if name not in ("client", "progress")}
    if not options.for_all:
        del stored["for_all"]  # Earlier releases refuse an option that they do not know.
    stored["tolerance"] = tolerances_by_name(problem, options) or None
    stored["time_limit"] = options.time_limit if options.time_limit != math.inf else None
    if is_nested(options.tree):
        # A chain's tree is too deep for JSON, so its brackets are written out.
        stored["tree"], stack = [], [options.tree]
        while stack:
            item = stack.pop()
            stored["tree"].append(_OPEN if is_nested(item) else item)
            stack += [_CLOSE, *reversed(list(item))] if is_nested(item) else []
    return stored


def options_from_json(stored: Any) -> Options:
    tree = stored.get("tree")
    if isinstance(tree, list):
        stack: list[list[Any]] = [[]]
        for item in tree:
            if item == _OPEN:
                stack.append([])
            else:
                closed = tuple(stack.pop()) if item == _CLOSE else str(item)
                stack[-1].append(closed)
        (tree,) = stack[0]
    return read_options({**stored, "tree": tree, "client": None})
