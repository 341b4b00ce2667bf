"""A copy of a Python function that sees a more willing NumPy.

NumPy hands a call over to a stand-in only if the stand-in is itself an argument. It does not for
np.linalg.det([[x, 1], [1, y]]), np.array([x, y]) <= 1, or an np.zeros(n) that is filled in later. In the copy, and in
copies of the user's functions that it calls, the names of NumPy's functions lead to the trace. Neither NumPy nor the
user's own function is changed.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from .arrays import Kind
from .dispatch import NumPyTrace
from .traced import TracedArray, holds_traced, lift

_CONVERTING = ("array", "asarray", "asanyarray", "ascontiguousarray")
_ALLOCATING = ("zeros", "ones", "empty", "full", "eye", "zeros_like", "ones_like", "empty_like", "full_like")
# A larger array is far more likely to be data than to be filled with stand-ins.
_MOST_ENTRIES_TO_FILL = 10**5


def rebound(function: Callable[..., Any], trace: NumPyTrace) -> Callable[..., Any]:
    if isinstance(type(function).__call__, FunctionType):
        function = function.__call__  # type: ignore[operator]
    return _Copier(trace).copy(function, is_root=True)


def _global_names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _global_names(constant)


def _is_library(function: FunctionType) -> bool:
    package = str(function.__module__).partition(".")[0]
    return package in sys.stdlib_module_names or "-packages" in function.__code__.co_filename


class _Copier:
    def __init__(self, trace: NumPyTrace) -> None:
        self._trace = trace
        self._copies: dict[FunctionType, FunctionType] = {}
        self._globals: dict[int, dict[str, Any]] = {}

    def copy(self, item: Any, is_root: bool = False) -> Any:
        if isinstance(item, ModuleType):
            return _Namespace(item, self.copy) if item in (np, np.linalg) else item
        if isinstance(item, MethodType) and isinstance(item.__func__, FunctionType):
            return MethodType(self.copy(item.__func__, is_root), item.__self__)
        if isinstance(item, partial):
            return partial(self.copy(item.func, is_root), *item.args, **item.keywords)
        if item is np.r_:
            return _Joiner(self._trace)
        name = getattr(item, "__name__", None) if callable(item) and not isinstance(item, type) else None
        if isinstance(name, str) and any(vars(module).get(name) is item for module in (np, np.linalg)):
            return _Willing(item, self._trace)
        if isinstance(item, FunctionType) and (
            is_root or id(item.__globals__) in self._globals or not _is_library(item)
        ):
            return self._copies.get(item) or self._function(item)
        return item

    def _function(self, function: FunctionType) -> FunctionType:
        original, cells = function.__globals__, function.__closure__ or ()
        if id(original) not in self._globals:
            self._globals[id(original)] = dict(original)
        scope, closure = self._globals[id(original)], tuple(CellType() for _ in cells)
        copy = FunctionType(function.__code__, scope, function.__name__, function.__defaults__, closure)
        copy.__kwdefaults__, self._copies[function] = function.__kwdefaults__, copy
        vars(copy).update(vars(function))
        for name in original.keys() & _global_names(function.__code__):
            scope[name] = self.copy(original[name])
        for cell, new in zip(cells, closure):
            with suppress(ValueError):  # The cell is empty.
                new.cell_contents = self.copy(cell.cell_contents)
        return copy


class _Namespace:
    def __init__(self, module: ModuleType, copy: Callable[[Any], Any]) -> None:
        self._module, self._copy = module, copy

    def __getattr__(self, name: str) -> Any:
        value = vars(self)[name] = self._copy(getattr(self._module, name))
        return value


class _Joiner:
    """np.r_[0, u, 0]."""

    def __init__(self, trace: NumPyTrace) -> None:
        self._trace = trace

    def __getitem__(self, key: Any) -> Any:
        if not holds_traced(key):
            return np.r_[key]
        parts = key if isinstance(key, tuple) else (key,)
        vectors = [
            np.r_[one] if isinstance(one, slice) else self._trace.call(np.atleast_1d, (one,), {}) for one in parts
        ]
        return self._trace.call(np.concatenate, (vectors,), {})


class _Willing:
    """One of NumPy's functions, which looks for stand-ins inside lists too."""

    def __init__(self, function: Any, trace: NumPyTrace) -> None:
        self._function, self._trace = function, trace

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._function, name)
        if name in ("reduce", "outer"):
            return partial(self._ufunc, name)
        return value

    def _ufunc(self, method: str, *arguments: Any, **options: Any) -> Any:
        if not holds_traced([*arguments, *options.values()]):
            return getattr(self._function, method)(*arguments, **options)
        return self._trace.ufunc(self._function, method, arguments, options)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        function, trace, name = self._function, self._trace, self._function.__name__
        if isinstance(function, np.ufunc):
            return self._ufunc("__call__", *arguments, **options)
        if name in _CONVERTING and holds_traced(arguments[:1]) and options.keys() <= {"dtype", "copy"}:
            return self._converted(*arguments, **options)
        given = {**dict(zip(("shape", "fill_value", "dtype"), arguments)), **options}
        if name == "full" and holds_traced(given.get("fill_value")):
            return trace.filled(given["shape"], given["fill_value"], given.get("dtype"))
        if holds_traced([*arguments, *options.values()]) and name not in _ALLOCATING[:5]:
            return trace.call(function, arguments, options)
        result = function(*arguments, **options)
        if name in _ALLOCATING and result.dtype.kind in "fcO" and result.size <= _MOST_ENTRIES_TO_FILL:
            blank = np.zeros(result.shape, complex if result.dtype.kind == "c" else float)
            return trace.attempt(name, lambda: trace.wrap(lift(blank if "empty" in name else result, sparse=False)))
        return result

    def _converted(self, item: Any, dtype: Any = None, *_: Any, **options: Any) -> Any:
        """np.array and its fellows, which copy only if they are asked to or have to."""
        name, is_array = self._function.__name__, isinstance(item, TracedArray)
        if not is_array or options.get("copy", name == "array") or not (dtype is None or np.dtype(dtype) == item.dtype):
            return self._trace.converted(f"np.{name}", item, dtype)
        if name == "ascontiguousarray" and not item.entries().flags.c_contiguous:
            return self._trace.converted(f"np.{name}", item, dtype)
        return item if item.kind is not Kind.MATRIX or name == "asanyarray" else self._trace.wrap(item.entries())
