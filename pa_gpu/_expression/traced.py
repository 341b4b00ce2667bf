"""The stand-ins that a Python function is called on. Whatever is done to them is done to the graph."""

import inspect
import math
import sys
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np

from .._errors import OperandError, UnorderedError
from . import arrays, data, graph, scalars
from . import numpy_calls as calls
from .arrays import MOST_OPERATIONS, Sparse, Value
from .complex_numbers import Complex, promoted
from .graph import Node

_USE_WHERE = (
    "it asks whether a traced value is true, as `if`, `while`, `and`, `or`, `not`, min, max and a < x < b do. "
    "Use np.where(condition, a, b) for a choice, and &, | and ~ between conditions."
)
_NEEDS_NUMBER = (
    "it needs a plain number, as math's functions, table look-ups and arrays of floats do. "
    "NumPy's np.sin, np.interp and np.zeros_like(u) can be traced."
)
_NAMED_NUMBERS = {math.pi: graph.PI, math.e: graph.EULER}
_ANYTHING = graph.variable("anything")


class CannotTraceError(TypeError):
    pass


class Trace:
    """What one call has done so far. A fault is noted here too, in case the function catches the exception.

    After `most_recorded` operations it only counts them, which is much quicker, and its result is worthless.
    """

    def __init__(self, most_recorded: int = MOST_OPERATIONS) -> None:
        self.operations, self.most_recorded = 0, most_recorded
        self.fault: Exception | None = None
        self.has_complex = self.has_plain_arrays = False

    def fail(self, reason: str) -> CannotTraceError:
        error = CannotTraceError(reason)
        self.fault = self.fault or error
        return error

    def charge(self, operations: int) -> None:
        self.operations += operations
        if self.operations > MOST_OPERATIONS:
            raise self.fail(f"it makes more than {MOST_OPERATIONS:,} operations.")

    def attempt(self, name: str, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except UnorderedError as error:
            self.fault = self.fault or error
            raise
        except OperandError as error:
            raise self.fail(f"in {name.lstrip('_')}, {error}") from None

    def wrap(self, value: Any) -> Any:
        if type(value) is Node:
            return Traced(value, self)
        if isinstance(value, list | tuple):
            return [self.wrap(one) for one in value]
        self.has_complex = self.has_complex or arrays.is_complex(value)
        return (TracedArray if arrays.shape_of(value) else Traced)(value, self)

    def entrywise(self, name: str, *operands: Any) -> Any:
        if name not in calls.ENTRYWISE:
            raise self.fail(f"it uses {name}, which has no interval rule.")
        return self.attempt(name, self._entrywise, name, operands)

    def _entrywise(self, name: str, operands: tuple[Any, ...]) -> Any:
        is_scalar = _SCALAR_TYPES.issuperset(map(type, operands))
        if is_scalar or any(_is_sparse(one) for one in operands):
            shape: tuple[int, ...] = ()
        else:
            operands = tuple(self.wrap(lift(one)) if isinstance(one, list | tuple) else one for one in operands)
            shape = arrays.broadcast_shape(*operands)
        self.charge(math.prod(shape))
        if self.operations > self.most_recorded:
            anything = graph.TRUE if name in calls.CONDITIONS else _ANYTHING
            return self.wrap(np.full(shape, anything, object) if shape else anything)
        if is_scalar:
            return self.wrap(calls.ENTRYWISE[name](*map(_read, operands)))
        if name in calls.OPERATION_OF:
            return self.wrap(arrays.apply(calls.OPERATION_OF[name], *map(lift, operands)))
        return self.wrap(arrays.each(calls.ENTRYWISE[name], *map(lift, operands)))

    def ufunc(self, name: str, method: str, operands: tuple[Any, ...], options: dict[str, Any]) -> Any:
        if method == "reduce" and name in calls.REDUCES_AS:
            return self.call(getattr(np, calls.REDUCES_AS[name]), operands, {"axis": 0, **options})
        if method == "outer" and not options:
            first, second = (arrays.dense(lift(one)) for one in operands)
            return self.entrywise(name, self.wrap(arrays.uniform(first[(..., *[None] * second.ndim)])), operands[1])
        (target,) = options.get("out", (None,))[:1]
        if method != "__call__" or options.keys() - {"out"}:
            raise self.fail(f"it uses {name}{f'.{method}' * (method != '__call__')} in a way that cannot be traced.")
        result = self.of_arrays(name, operands, {}) if name == "matmul" else self.entrywise(name, *operands)
        if target is None:
            return result
        if not isinstance(target, TracedArray):
            raise self.fail("it writes a traced value into a plain array. Write a = a + b, or use np.zeros_like(u).")
        target[...] = result
        return target

    def call(self, function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
        """One of NumPy's functions, other than a ufunc."""
        name = function.__name__
        if function.__module__.startswith(("numpy.polynomial", "numpy.ma", "numpy.lib.scimath")):
            name = f"{function.__module__.removeprefix('numpy.')}.{name}"
        if name in ("shape", "ndim", "size") and not options and len(arguments) == 1:
            return getattr(self.wrap(lift(arguments[0])), name)
        if name in calls.OF_ARRAYS:
            return self.of_arrays(name, arguments, options)
        if name in calls.ENTRYWISE and not options and len(arguments) == (3 if name == "where" else 1):
            return self.entrywise(name, *arguments)
        if name in calls.REARRANGING and arguments:
            return self.attempt(f"np.{name}", self._rearranged, function, arguments, options)
        if name in ("zeros_like", "ones_like", "empty_like", "full_like"):
            template, dtype = self.wrap(lift(arguments[0])), options.get("dtype")
            blank = np.zeros(template.shape, dtype_of(template) if dtype is None else dtype)
            if name != "full_like":
                return self.wrap(lift(function(blank, *arguments[1:], **options), sparse=False))
            fill = arguments[1] if len(arguments) > 1 else options["fill_value"]
            return self.entrywise("add", blank, fill)
        return self._by_numpy(name, function, arguments, options)

    def of_arrays(self, name: str, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
        function = calls.OF_ARRAYS[name]
        options = {key: one for key, one in options.items() if key != "dtype" or one not in (None, float, complex)}
        try:
            given = _signature(function).bind(*arguments, **options).arguments
        except TypeError as error:
            raise self.fail(f"it uses np.{name} in a way that cannot be traced: {error}.") from None

        def run() -> Any:
            values = {
                key: _plain(one) if key in calls.PLAIN_PARAMETERS or one is None else lift(one)
                for key, one in given.items()
                if not (name == "clip" and isinstance(one, float) and one == _OPEN_ENDS.get(key))
            }
            self.charge(max(map(arrays.size_of, values.values())))
            return self.wrap(function(**values))

        return self.attempt(f"np.{name}", run)

    def _rearranged(self, function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
        name, first, rest = function.__name__, arguments[0], _plain(arguments[1:])
        if name == "pad" and (
            options.get("mode", (*rest, "constant")[1]) not in calls.PADDINGS or "reflect_type" in options
        ):
            raise OperandError(f"only the modes {', '.join(calls.PADDINGS)} can be traced.")
        if name in calls.JOINING:
            first = [arrays.dense(lift(one)) for one in first]
        else:
            first = _plain(first) if name == "block" else arrays.dense(lift(first))
        options = {key: _plain(one) for key, one in options.items() if key != "dtype"}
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
                return self.wrap(lift(result)) if holds_traced(result) else result
        except (TypeError, ValueError, AttributeError, LookupError):
            pass
        if self.operations <= MOST_OPERATIONS:
            self.fault = earlier
        raise self.fail(reason)


_OPEN_ENDS = {"a_min": -math.inf, "min": -math.inf, "a_max": math.inf, "max": math.inf}
_signature = cache(inspect.signature)


def _read(item: Any) -> Any:
    if isinstance(item, Traced):
        return item.value
    if isinstance(item, Node | Complex):
        return item
    return (isinstance(item, float) and _NAMED_NUMBERS.get(item)) or data.number(item)


def lift(item: Any, sparse: bool = True) -> Any:
    """Stand-ins and plain data, nested in any way, as one value."""
    value = data.lift(item, _read, "A value in a function")
    return value if sparse or not isinstance(value, Sparse) else arrays.dense(value)


def holds_traced(item: Any) -> bool:
    if isinstance(item, np.ndarray):
        return item.dtype == object and any(map(holds_traced, item.flat))
    return any(map(holds_traced, item)) if isinstance(item, list | tuple) else isinstance(item, Traced)


def dtype_of(item: "Traced") -> np.dtype:
    return np.dtype(bool if arrays.is_logical(item.value) else complex if arrays.is_complex(item.value) else float)


def _caller() -> str:
    """The module that made NumPy call a stand-in's method."""
    return str(sys._getframe(2).f_globals.get("__name__"))


def _is_sparse(item: Any) -> bool:
    return isinstance(item.value, Sparse) if isinstance(item, Traced) else data.is_scipy_sparse(item)


def _plain(item: Any) -> Any:
    """What NumPy can take: a constant whole number as itself, and any other stand-in as the graph's own objects."""
    if isinstance(item, list | tuple):
        return type(item)(map(_plain, item))
    if not isinstance(item, Traced):
        return item
    entries = arrays.dense(item.value)
    if all(isinstance(getattr(entry, "exact", None), int) for entry in entries.flat):
        return data.plain(item.value)
    return entries if entries.ndim else entries.item()


def _tidied(result: Any) -> Any:
    """NumPy pads and joins with plain numbers. A result with none stays the view that it may be."""
    is_ours = isinstance(result, np.ndarray) and {Node, Complex}.issuperset(map(type, result.flat))
    return arrays.uniform(result) if is_ours else lift(result, sparse=False)


class Traced:
    """Stands for a number or a condition: a variable, a constant, or something computed from them."""

    __slots__ = ("_trace", "value")
    __hash__ = None  # type: ignore[assignment]
    __pandas_priority__ = 10**4
    is_traced = True

    def __init__(self, value: Value, trace: Trace) -> None:
        self.value, self._trace = value, trace

    @property
    def shape(self) -> tuple[int, ...]:
        return arrays.shape_of(self.value)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def real(self) -> Any:
        return self._trace.entrywise("real", self)

    @property
    def imag(self) -> Any:
        return self._trace.entrywise("imag", self)

    def conj(self) -> Any:
        return self._trace.entrywise("conjugate", self)

    def astype(self, dtype: Any, copy: bool = True) -> Any:
        kind, own = np.dtype(dtype).kind, dtype_of(self).kind
        if kind == "b":
            return self._trace.entrywise("not_equal", self, 0) if own != "b" else self
        if kind == "c":
            return self._trace.wrap(arrays.each(lambda one: promoted(scalars.as_number(one)), self.value))
        if own != "b" and kind not in "fO":
            raise self._trace.fail(f"it uses astype({np.dtype(dtype)}), which has no interval rule. Use np.floor.")
        return self._trace.entrywise("positive" if kind == "O" else "real", self)

    def of_stand_ins(self) -> np.ndarray:
        """A plain array with a stand-in for each entry."""
        return arrays.from_entries(map(self._trace.wrap, arrays.dense(self.value).flat), self.shape)

    def __bool__(self) -> bool:
        truth = None if isinstance(self.value, np.ndarray | Sparse) else data.decided(self.value)
        if truth is None:
            raise self._trace.fail(_USE_WHERE)
        return truth

    def __index__(self) -> int:
        exact = getattr(self.value, "exact", None)
        if not isinstance(exact, int):
            raise self._trace.fail(_NEEDS_NUMBER)
        return exact

    def __float__(self) -> float:
        raise self._trace.fail(_NEEDS_NUMBER)

    __int__ = __index__
    __complex__ = __round__ = __trunc__ = __float__

    @property
    def __array_struct__(self) -> Any:
        """NumPy asks for this when it puts an object into an array."""
        if not self.shape and not _caller().startswith(("numpy.polynomial", "scipy.sparse")):
            self._trace.has_plain_arrays = True
        raise AttributeError("__array_struct__")

    def __array_ufunc__(self, function: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        trace = self._trace
        if trace.most_recorded < trace.operations < MOST_OPERATIONS and len(operands) == 1 and type(self) is Traced:
            trace.operations += 1
            return self
        if options or method != "__call__" or function is np.matmul:
            return trace.ufunc(function.__name__, method, operands, options)
        return trace.entrywise(function.__name__, *operands)

    def __array_function__(self, function: Any, _: object, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
        return self._trace.call(function, arguments, options)

    def __getattr__(self, name: str) -> Any:
        """An array's methods are NumPy's functions. On an array of objects, np.sin looks for a method `sin` too."""
        if name in _METHODS:
            return lambda *arguments, **options: self._trace.call(getattr(np, name), (self, *arguments), options)
        if name in calls.ENTRYWISE and name[0] != "_":
            return lambda *others: self._trace.entrywise(name, self, *others)
        raise AttributeError(f"a traced value has no attribute {name!r}")


_SCALAR_TYPES = frozenset({Traced, int, float, bool, complex, np.float64, np.int64})
_METHODS = frozenset(
    {"sum", "prod", "all", "any", "min", "max", "mean", "var", "std", "cumsum", "cumprod", "dot", "trace", "clip"}
    | {"copy", "ravel", "squeeze", "repeat", "take", "diagonal", "swapaxes"}
)


class TracedArray(Traced):
    """Stands for an array. As in NumPy, a slice is a view, and += changes the array in place."""

    __slots__ = ()
    # A scalar has none, or NumPy's own code would try to convert to it.
    dtype = property(dtype_of)

    @property
    def T(self) -> Any:
        return self.transpose()

    @property
    def flat(self) -> Any:
        return self.ravel()

    def transpose(self, *axes: Any) -> Any:
        return self._trace.of_arrays("transpose", (self, (axes[0] if len(axes) == 1 else axes) or None), {})

    def reshape(self, *shape: Any, **options: Any) -> Any:
        return self._trace.call(np.reshape, (self, shape[0] if len(shape) == 1 else shape), options)

    def flatten(self, order: str = "C") -> Any:
        return self.ravel(order).copy()

    def tolist(self) -> Any:
        return self.of_stand_ins().tolist()

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        return map(self._trace.wrap, self._entries())

    def _entries(self) -> np.ndarray:
        self.value = entries = self._trace.attempt("an array", arrays.dense, self.value)
        return entries

    def __getitem__(self, key: Any) -> Any:
        return self._trace.wrap(self._trace.attempt("an index", lambda: arrays.indexed(self.value, _key(key))))

    def __setitem__(self, key: Any, item: Any) -> None:
        self._trace.attempt("an assignment", self._assign, key, item)

    def _assign(self, key: Any, item: Any) -> None:
        entries, new = self._entries(), lift(item, sparse=False)
        if arrays.is_logical(entries) and not arrays.is_logical(new):
            new = arrays.compare("!=", new, graph.ZERO)
        elif not arrays.is_logical(entries):
            new = arrays.each(scalars.as_number, new)
        if arrays.is_complex(entries):
            new = arrays.each(promoted, new)
        elif arrays.is_complex(new):
            raise OperandError("a complex value is put into a real array. Make the array with dtype=complex.")
        entries[_key(key)] = new

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        if _caller().startswith("scipy.sparse"):
            # A sparse matrix leaves a product to its other operand only if NumPy makes one opaque object of that.
            return arrays.from_entries([self], ())
        if dtype is not None and np.dtype(dtype) != object:
            raise self._trace.fail(_NEEDS_NUMBER)
        self._trace.has_plain_arrays = True
        return self.of_stand_ins()

    def __matmul__(self, other: Any) -> Any:
        return self._trace.of_arrays("matmul", (self, other), {})

    def __rmatmul__(self, other: Any) -> Any:
        return self._trace.of_arrays("matmul", (other, self), {})


def _key(key: Any) -> Any:
    if isinstance(key, tuple):
        return tuple(map(_key, key))
    return data.as_index(lift(key, sparse=False)) if holds_traced(key) else key


def _operator(name: str, reflected: bool) -> Callable[..., Any]:
    gives_number = name not in calls.CONDITIONS

    def method(self: Traced, other: Any) -> Any:
        trace = self._trace
        if trace.most_recorded < trace.operations < MOST_OPERATIONS and gives_number:  # noqa: SIM102
            if type(other) in _SCALAR_TYPES and type(self) is Traced:
                trace.operations += 1
                return self
        operands = (other, self) if reflected else (self, other)
        if name == "multiply" and type(self) is TracedArray and _multiplies_as_matrix(other):
            return trace.of_arrays("matmul", operands, {})
        return trace.entrywise(name, *operands)

    return method


def _multiplies_as_matrix(item: Any) -> bool:
    """The `*` of np.matrix and of SciPy's csr_matrix is the matrix product, unlike that of arrays."""
    return isinstance(item, np.matrix) or (data.is_scipy_sparse(item) and sys.modules["scipy.sparse"].isspmatrix(item))


def _unary_operator(name: str) -> Callable[..., Any]:
    return lambda self: self._trace.entrywise(name, self)


def _in_place(operator: str) -> Callable[..., Any]:
    def method(self: TracedArray, other: Any) -> Any:
        result = getattr(self, operator)(other)
        if isinstance(self.value, Sparse):
            self.value = result.value
        else:
            self[...] = result
        return self

    return method


# Python's operators, by the name of the NumPy function that does the same.
_ARITHMETIC = {
    "add": "add", "sub": "subtract", "mul": "multiply", "truediv": "divide", "floordiv": "floor_divide", "mod": "mod",
    "pow": "power", "and": "bitwise_and", "or": "bitwise_or", "xor": "bitwise_xor",
}  # fmt: skip
_COMPARISONS = {
    "eq": "equal",
    "ne": "not_equal",
    "lt": "less",
    "le": "less_equal",
    "gt": "greater",
    "ge": "greater_equal",
}
_UNARY = {"neg": "negative", "pos": "positive", "abs": "abs", "invert": "invert", "floor": "floor", "ceil": "ceil"}
for _python, _numpy in (_ARITHMETIC | _COMPARISONS).items():
    setattr(Traced, f"__{_python}__", _operator(_numpy, reflected=False))
for _python, _numpy in _ARITHMETIC.items():
    setattr(Traced, f"__r{_python}__", _operator(_numpy, reflected=True))
    setattr(TracedArray, f"__i{_python}__", _in_place(f"__{_python}__"))
for _python, _numpy in _UNARY.items():
    setattr(Traced, f"__{_python}__", _unary_operator(_numpy))
