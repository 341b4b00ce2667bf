"""Plain numbers and arrays that note how far apart the sides of each comparison are.

`f(x) == g(x)` is false at nearly every point, whatever f and g are, so its truth says nothing about a trace of them.
All the arithmetic here is NumPy's own. A value that NumPy hands back unwatched only makes the notes incomplete.
"""

import operator
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import numpy as np

from .numpy_calls import COMPARING

GAPS: ContextVar[list[Any]] = ContextVar("gaps")


def watched(item: Any) -> Any:
    if type(item) is np.ndarray:
        return item.view(_Array) if item.dtype.kind in "fc" else item
    return _SCALARS[type(item)](item) if type(item) in _SCALARS else item


def _bare(item: Any) -> Any:
    if type(item) in (list, tuple):
        return type(item)(map(_bare, item))
    if isinstance(item, _Array):
        return item.view(np.ndarray)
    return item.dtype.type(item) if isinstance(item, _Watched) else item  # type: ignore[attr-defined]


def _run(function: Callable[..., Any], arguments: Any, options: dict[str, Any], compares: bool = False) -> Any:
    arguments = _bare(arguments)
    result = function(*arguments, **{key: _bare(one) for key, one in options.items()})
    if compares:
        GAPS.get([]).append(np.abs(np.subtract(*arguments, dtype=complex)))
    return watched(result)


class _Watched:
    __slots__ = ()

    def __array_ufunc__(self, function: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        return _run(getattr(function, method), operands, options, function.__name__ in COMPARING)

    def __array_function__(self, function: Any, _: object, arguments: Any, options: dict[str, Any]) -> Any:
        return _run(function, arguments, options)


def _operator(name: str, order: int = 1) -> Callable[..., Any]:
    function, compares = getattr(operator, name), name in _COMPARISONS
    return lambda *operands: _run(function, operands[::order], {}, compares)


_COMPARISONS = ("eq", "ne", "lt", "le", "gt", "ge")
for _name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "matmul"):
    setattr(_Watched, f"__{_name}__", _operator(_name))
    setattr(_Watched, f"__r{_name}__", _operator(_name, -1))
for _name in ("neg", "pos", "abs", *_COMPARISONS):
    setattr(_Watched, f"__{_name}__", _operator(_name))


class _Array(_Watched, np.ndarray):  # type: ignore[misc]
    __getitem__ = _operator("getitem")


# NumPy's scalars must come first among the bases, so the methods are copied in.
_METHODS = {name: method for name, method in vars(_Watched).items() if callable(method)}
_SCALARS = {plain: type(plain.__name__, (plain, _Watched), _METHODS) for plain in (np.float64, np.complex128)}
