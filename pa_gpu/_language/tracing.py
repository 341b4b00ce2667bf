"""Turns a Python function into a graph, by calling it on stand-ins that record what is done to them."""

import copy
import inspect
import linecache
import math
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError, UnorderedError, shorten, suggestion
from . import agreement, arrays, data
from .agreement import Ranges
from .arrays import MOST_OPERATIONS, Value
from .dispatch import NumPyTrace
from .rebinding import rebound
from .tokens import declared_as
from .traced import CannotTraceError, Trace, holds_traced, lift

# A function that makes more operations than this has them counted before they are recorded.
_RECORDED_AT_FIRST = 10_000
_LIBRARIES = ("pa_gpu", "numpy", "scipy")
_COMPLEX_IN_PLAIN_ARRAY = (
    "it puts traced values into a plain array of objects, whose real and imaginary parts NumPy gets wrong. "
    "Keep them in a list, or work on the complex variable itself."
)
_DIFFERS = (
    "It may test the type of an argument, write through a view, or keep values in an array of whole numbers. "
    "Write that step in another way."
)


class Untraceable(NamedTuple):
    ports: tuple[str, ...]
    function: Callable[..., Any]  # takes the ports by name
    reason: str


def parameters_of(function: Callable[..., Any], label: str) -> list[inspect.Parameter]:
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        raise InputError(f"{label} has no parameter names to match. Wrap it, as in lambda x: f(x).") from None
    parameters = [p for p in signature.parameters.values() if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    if len(parameters) < len(signature.parameters) and not parameters:
        raise InputError(f"{label} has no named parameters. Name each after its variable.")
    return parameters


def trace(
    function: Callable[..., Any], names: Mapping[str, Value], label: str, ranges: Ranges
) -> list[Value] | Untraceable:
    """The values that it returns. Parameters are matched by name, and one with a default need not be declared."""
    parameters, given = parameters_of(function, label), {}
    for parameter in parameters:
        if declared := declared_as(parameter.name, names):
            given[parameter.name] = names[declared]
        elif parameter.default is parameter.empty:
            near = suggestion(parameter.name, names)
            raise InputError(f"{label}: parameter {parameter.name!r} is not a declared variable or constant.{near}")
    positional = [parameter for parameter in parameters if parameter.kind is parameter.POSITIONAL_ONLY]

    bound = _Bound.of(function, positional, given)
    outcome, has_rows = _trace(bound, given, label, ranges, keeps_rows=True)
    if isinstance(outcome, str) and has_rows:
        # NumPy itself fails on (M @ u)**2 for an np.matrix M, but it can mean only one thing.
        second, _ = _trace(bound, given, label, ranges, keeps_rows=False)
        outcome = second if isinstance(second, list) else outcome
    return outcome if isinstance(outcome, list) else Untraceable(bound.ports, bound, outcome)


def _trace(
    bound: "_Bound", given: dict[str, Value], label: str, ranges: Ranges, keeps_rows: bool
) -> tuple[list[Value] | str, bool]:
    """The values, or why there are none, and whether an np.matrix made a row of a vector."""

    def run(rebinds: bool, most_recorded: int) -> tuple[Trace, list[Value] | Exception]:
        recording = NumPyTrace(most_recorded, keeps_rows)
        function = rebound(bound.function, recording) if rebinds else bound.function
        return recording, _record(function, bound.positional, given, recording)

    difference = None
    for rebinds in (False, True):
        recording, outcome = run(rebinds, _RECORDED_AT_FIRST)
        if _RECORDED_AT_FIRST < recording.operations <= MOST_OPERATIONS:
            recording, outcome = run(rebinds, MOST_OPERATIONS)
            if recording.operations <= _RECORDED_AT_FIRST and isinstance(outcome, list):
                return "it does less when it is called again, as if it had used up an iterator.", False
        if isinstance(outcome, list):
            if recording.departs or not (difference := bound.disagreement(outcome, recording.compared, ranges)):
                return outcome, False
            # A function with a state, such as an iterator or a random generator, need not agree even with itself.
            if _entries(outcome) != _entries(run(rebinds, MOST_OPERATIONS)[1]):
                return outcome, False
        elif isinstance(recording.fault, UnorderedError) and (rebinds or not recording.has_plain_arrays):
            raise InputError(f"{label}: {recording.fault}")
        elif recording.operations > MOST_OPERATIONS:
            break
    if difference:
        return f"it differs from its trace: on plain numbers, {difference}. {_DIFFERS}", False
    assert isinstance(outcome, Exception)
    return _reason(recording.fault or outcome, outcome), recording.has_rows


def _entries(outcome: list[Value] | Exception) -> list[Any] | None:
    return [entry for value in outcome for entry in arrays.dense(value).flat] if isinstance(outcome, list) else None


def _record(
    function: Callable[..., Any], positional: list[inspect.Parameter], given: dict[str, Value], recording: Trace
) -> list[Value] | Exception:
    try:
        result = _call(function, positional, {name: recording.argument(value) for name, value in given.items()})
        if recording.fault:
            return recording.fault
        if recording.has_complex and recording.has_plain_arrays:
            return CannotTraceError(_COMPLEX_IN_PLAIN_ARRAY)
        # A plain result may come of a test on the argument's type, which says nothing of what numbers would give.
        if not holds_traced(result) and (given or np.size(result) != 1):
            kind = type(result).__name__
            return CannotTraceError(f"it returns {kind}, and nothing that was computed from its arguments.")
        return [recording.attempt("its result", lift, part) for part in _parts(result)]
    except Exception as error:
        return error


def _parts(result: Any) -> list[Any]:
    """A list may mix conditions with residuals, and arrays with scalars."""
    if isinstance(result, np.ndarray) and result.dtype == object:
        result = result.ravel().tolist()
    return [part for item in result for part in _parts(item)] if isinstance(result, list | tuple) else [result]


def _reason(fault: Exception, raised: Exception) -> str:
    """Why it cannot be traced, and the user's own call in which that showed."""
    reason = str(fault) if isinstance(fault, CannotTraceError) else f"it raised {fault!r}."
    modules = [frame.f_globals.get("__name__") or "" for frame, _ in traceback.walk_tb(raised.__traceback__)]
    own = [at for at, module in enumerate(modules) if module.partition(".")[0] not in _LIBRARIES]
    if not own:
        return reason
    place, *inner = traceback.extract_tb(raised.__traceback__)[own[-1] :]
    line = linecache.getline(place.filename, place.lineno or 0).encode()
    call = line[place.colno : place.end_colno if place.end_lineno == place.lineno else None].decode(errors="replace")
    if not call.strip() and inner and not modules[own[-1] + 1].startswith("pa_gpu"):
        call = f"{modules[own[-1] + 1].partition('._')[0]}.{inner[0].name}"
    return f"{reason} That is in `{shorten(call)}`." if call.strip() else reason


def _call(function: Callable[..., Any], positional: list[inspect.Parameter], values: dict[str, Any]) -> Any:
    leading = [values.pop(parameter.name, parameter.default) for parameter in positional]
    return function(*leading, **values)


@dataclass
class _Bound:
    """The function on plain numbers, called with the scalar variables by name."""

    function: Callable[..., Any]
    positional: list[inspect.Parameter]
    given: dict[str, Value]
    # For each parameter that is a variable: the names of its scalars, its shape, and whether it is complex.
    unknowns: dict[str, tuple[list[str], tuple[int, ...], bool]]

    @classmethod
    def of(cls, function: Callable[..., Any], positional: list[inspect.Parameter], given: dict[str, Value]) -> "_Bound":
        bound = cls(function, positional, {}, {})
        for name, value in given.items():
            parts = [] if isinstance(value, arrays.Sparse) else arrays.real_parts(value)
            if ports := [part.value for part in parts if part.operation == "variable"]:
                bound.unknowns[name] = ports, arrays.shape_of(value), arrays.is_complex(value)
            else:
                bound.given[name] = value
        return bound

    @property
    def ports(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(port for ports, _, _ in self.unknowns.values() for port in ports))

    @cached_property
    def constants(self) -> dict[str, Any]:
        return {name: data.as_given(value) for name, value in self.given.items()}

    def _unknowns_at(self, scalars: Mapping[str, Any]) -> dict[str, Any]:
        values = {}
        for name, (ports, shape, is_complex) in self.unknowns.items():
            entries = [scalars[port] for port in ports]
            entries = [re + 1j * im for re, im in zip(entries[::2], entries[1::2])] if is_complex else entries
            values[name] = np.array(entries).reshape(shape) if shape else entries[0]
        return values

    def disagreement(self, results: list[Value], compared: list[list[Value]], ranges: Ranges) -> str | None:
        def call(values: dict[str, Any]) -> list[Any]:
            return _parts(_call(self.function, self.positional, values))

        if any(math.prod(arrays.shape_of(value)) > MOST_OPERATIONS for value in results):
            return None
        plain = agreement.Plain(self.ports, self.constants, self._unknowns_at, call)
        return agreement.disagreement(plain, results, compared, ranges)

    def __call__(self, /, **scalars: Any) -> Any:
        # The function may write into an array that it is given.
        constants = {name: copy.copy(value) for name, value in self.constants.items()}
        result = _call(self.function, self.positional, constants | self._unknowns_at(scalars))
        has_complex = any(is_complex for _, _, is_complex in self.unknowns.values())
        # With real variables alone, a complex result is Python's way to say that a power is undefined.
        if not has_complex:
            return result
        parts = [np.abs(part) if np.iscomplexobj(part) else part for part in _parts(result)]
        return parts[0] if len(parts) == 1 else parts
