"""Follows a call of one of NumPy's functions on stand-ins: sorts its arguments, and finds what does its work."""

import inspect
import math
from functools import cache
from typing import Any

import numpy as np

from .._errors import OperandError
from .._expression.graph import Node
from . import arrays, matrices
from . import numpy_calls as calls
from .arrays import MOST_OPERATIONS, Sparse
from .complex_numbers import Complex
from .dtypes import dtype_of
from .traced import Trace, Traced, TracedArray, as_plain, classed, copied, holds_traced, lift, with_kind

_OPEN_ENDS = {"a_min": -math.inf, "min": -math.inf, "a_max": math.inf, "max": math.inf}
_FILLS = {"zeros_like": 0, "empty_like": 0, "ones_like": 1, "full_like": None}
# The kinds of dtype that can hold a condition, a real number and a complex one. A whole number is checked for.
_HOLDING = {"b": "biufcO", "f": "iufcO", "c": "cO"}
_VALUES = (Node, Complex, np.ndarray, Sparse)
_signature = cache(inspect.signature)


class NumPyTrace(Trace):
    def filled(self, shape: Any, fill: Any, dtype: Any) -> Any:
        entries = self.attempt("np.full", lambda: np.broadcast_to(arrays.dense(lift(fill)), as_plain(shape)))
        self.charge(entries.size * holds_traced(fill))
        return self.converted("np.full", self.wrap(self.attempt("np.full", arrays.uniform, entries)), dtype)

    def ufunc(self, function: Any, method: str, operands: tuple[Any, ...], options: dict[str, Any]) -> Any:
        name, options = function.__name__, dict(options)
        if method == "reduce" and name in calls.REDUCES_AS:
            return self.call(getattr(np, calls.REDUCES_AS[name]), operands, {"axis": 0, **options})
        if method == "outer" and not options:
            first, second = (arrays.dense(lift(one)) for one in operands)
            return self.entrywise(name, self.wrap(arrays.uniform(first[(..., *[None] * second.ndim)])), operands[1])
        operands, target = operands[: function.nin], options.pop("out", operands[function.nin :])
        dtype = options.pop("dtype", None)
        if method != "__call__" or options or (dtype is not None and np.dtype(dtype).kind not in "fc"):
            used = f"{name}.{method}" if method != "__call__" else f"{name} with {next(iter(options), 'dtype')}="
            raise self.fail(f"it uses {used}, which cannot be traced.")
        if dtype is not None:
            operands = tuple(self.converted(name, one, dtype) for one in operands)
        result = self.of_arrays(name, operands, {}) if name == "matmul" else self.entrywise(name, *operands)
        return self._into(target, classed(function, operands, {}, result))

    def _into(self, out: Any, result: Any) -> Any:
        target = (out[0] if out else None) if isinstance(out, tuple) else out
        if target is None:
            return result
        if not isinstance(target, TracedArray):
            raise self.fail("it writes a traced value into a plain array. Write a = a + b, or use np.zeros_like(u).")
        target[...] = result
        return target

    def call(self, function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
        """One of NumPy's functions, other than a ufunc."""
        name = function.__name__
        if function.__module__.startswith(("numpy.polynomial", "numpy.ma")) or "scimath" in function.__module__:
            name = f"{function.__module__.removeprefix('numpy.')}.{name}"
        elif function is np.linalg.trace:
            name = "linalg.trace"
        if name in _FILLS:
            return classed(function, arguments, options, self._like(function, arguments, options))
        options = dict(options)
        target, dtype = options.pop("out", None), options.pop("dtype", None)
        result = self._call(name, function, arguments, options)
        if dtype is not None and not isinstance(result, Traced):
            result = self._call(name, function, arguments, {**options, "dtype": dtype})
        elif dtype is not None:
            # NumPy converts the arguments. Converting the result comes to the same if that loses nothing.
            if np.dtype(dtype).kind not in _HOLDING[dtype_of(result.value).kind]:
                raise self.fail(f"it uses np.{name} with dtype={np.dtype(dtype)}, which cannot be traced.")
            result = self.converted(f"np.{name}", result, dtype)
        return self._into(target, classed(function, arguments, options, result))

    def _call(self, name: str, function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
        first = arguments[0] if arguments else None
        if name in ("shape", "ndim", "size") and not options and len(arguments) == 1:
            return getattr(self.wrap(lift(first)), name)
        if name in ("real", "imag", "transpose") and isinstance(first, TracedArray) and not (options or arguments[1:]):
            return first.T if name == "transpose" else getattr(first, name)
        if name == "copy" and isinstance(first, Traced):
            return self.converted(name, first, None)
        if name in calls.OF_ARRAYS:
            return self.of_arrays(name, arguments, options)
        if name in calls.ENTRYWISE and not options and len(arguments) == (3 if name == "where" else 1):
            return self.entrywise(name, *arguments)
        if name in calls.REARRANGING and arguments:
            return self.attempt(f"np.{name}", self._rearranged, function, arguments, options)
        return self._by_numpy(name, function, arguments, options)

    def _like(self, function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
        """np.zeros_like and its fellows."""
        fill = _FILLS[function.__name__]
        names = ["a", *["fill_value"] * (fill is None), "dtype", "order", "subok", "shape"]
        given = {**dict(zip(names, arguments)), **options}
        template, shape, dtype = lift(given.get("a", given.get("prototype"))), given.get("shape"), given.get("dtype")
        if dtype is None or (np.dtype(dtype).kind == "O" and not arrays.is_logical(template)):
            dtype = dtype_of(template)
        return self.filled(arrays.shape_of(template) if shape is None else shape, given.get("fill_value", fill), dtype)

    def of_arrays(self, name: str, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
        function = calls.OF_ARRAYS[name]
        try:
            given = _signature(function).bind(*arguments, **options).arguments
        except TypeError as error:
            raise self.fail(f"it uses np.{name} in a way that cannot be traced: {error}.") from None

        def run() -> Any:
            values = {
                key: as_plain(one) if key in calls.PLAIN_PARAMETERS or one is None else lift(one)
                for key, one in given.items()
                if not (name == "clip" and isinstance(one, float) and one == _OPEN_ENDS.get(key))
            }
            self.charge(max(map(arrays.size_of, values.values())))
            if name in ("matmul", "dot", "vdot", "outer", "trapezoid", "trapz"):
                self.departs |= all(
                    arrays.is_logical(one) for one in [*values.values()][:2] if isinstance(one, _VALUES)
                )
            return self.wrap(copied(function(**values)))

        return self.attempt(f"np.{name}", run)

    def _rearranged(self, function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
        name, first, rest = function.__name__, arguments[0], as_plain(arguments[1:])
        if name == "pad" and (
            options.get("mode", (*rest, "constant")[1]) not in calls.PADDINGS or "reflect_type" in options
        ):
            raise OperandError(f"only the modes {', '.join(calls.PADDINGS)} can be traced.")
        if name in calls.JOINING:
            first = [arrays.dense(lift(one)) for one in first]
        else:
            first = as_plain(first) if name == "block" else _entries_of(first)
        if name.startswith("atleast_"):
            rest = tuple(map(_entries_of, arguments[1:]))
        options = {key: as_plain(one) for key, one in options.items()}
        result = function(first, *rest, **options)
        return self.wrap([*map(_tidied, result)] if isinstance(result, list | tuple) else _tidied(result))

    def _by_numpy(self, name: str, function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
        """Runs NumPy's own code on arrays of stand-ins, which serves if that code is arithmetic."""
        reason = f"it uses np.{'linalg.' * ('linalg' in function.__module__)}{name}, which has no interval rule."
        if name in calls.MISLEADING or "." in name or (self.has_complex and name not in calls.ARITHMETIC):
            raise self.fail(reason)

        def unwrapped(item: Any) -> Any:
            if isinstance(item, list | tuple):
                return type(item)(map(unwrapped, item))
            if not isinstance(item, Traced):
                return item
            return exact if isinstance(exact := getattr(item.value, "exact", None), int) else item.of_stand_ins()

        earlier, had_plain_arrays = self.fault, self.has_plain_arrays
        try:
            result = function(*unwrapped(arguments), **{key: unwrapped(one) for key, one in options.items()})
            if self.fault is earlier:
                self.has_plain_arrays = had_plain_arrays
                return with_kind(self.wrap(lift(result)), matrices.kind_of(result)) if holds_traced(result) else result
        except (TypeError, ValueError, AttributeError, LookupError):
            pass
        if self.operations <= MOST_OPERATIONS:
            self.fault = earlier
        raise self.fail(reason)


def _entries_of(item: Any) -> np.ndarray:
    return item.entries() if isinstance(item, TracedArray) else arrays.dense(lift(item))


def _tidied(result: Any) -> Any:
    """NumPy pads and joins with plain numbers. A result with none stays the view that it may be."""
    is_ours = isinstance(result, np.ndarray) and {Node, Complex}.issuperset(map(type, result.flat))
    return arrays.uniform(result) if is_ours else lift(result, sparse=False)
