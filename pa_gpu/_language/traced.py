"""The stand-ins that a Python function is called on. Whatever is done to them is done to the graph."""

import math
import operator
import sys
import warnings
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial, wraps
from typing import Any

import numpy as np

from .._errors import OperandError, UnorderedError
from .._expression import graph
from .._expression.graph import Node
from . import arrays, data, matrices, scalars
from . import numpy_calls as calls
from .arrays import MOST_OPERATIONS, Kind, Sparse, Value
from .complex_numbers import Complex
from .dtypes import cast, dtype_of
from .views import Views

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


class Trace(ABC):
    """What one call has done so far. A fault is noted here too, in case the function catches the exception.

    After `most_recorded` operations it only counts them, which is much quicker, and its result is worthless.
    """

    def __init__(self, most_recorded: int = MOST_OPERATIONS, keeps_rows: bool = True) -> None:
        self.operations, self.most_recorded = 0, most_recorded
        self.fault: Exception | None = None
        self.has_complex = self.has_plain_arrays = False
        # Whether an np.matrix times a vector is a matrix of one row, as in NumPy, and whether there has been one.
        self.keeps_rows, self.has_rows = keeps_rows, False
        self.views = Views()
        # The arrays that are held as sparse matrices, and have been asked for a view of their entries.
        self.viewed: list[weakref.ref[TracedArray]] = []
        # For the check against plain numbers: the two sides of each comparison, and whether the function did
        # something whose documented meaning is not NumPy's, such as adding two conditions.
        self.compared: list[list[Value]] = []
        self.departs = False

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

    def argument(self, value: Value) -> Any:
        """The stand-in for a variable or a constant. The function may write into it."""
        return with_kind(self.wrap(copied(value)), matrices.kind_of(value))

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
        values = [*map(_read if is_scalar else lift, operands)]
        if name in calls.COMPARING:
            self.compared.append([*map(copied, values)])
        elif name not in calls.CONDITIONS and name != "where":
            self.departs |= all(map(arrays.is_logical, values)) or (name in calls.WITH_CUTS and _is_on_axis(values[0]))
        if is_scalar:
            return self.wrap(calls.ENTRYWISE[name](*values))
        if name in calls.OPERATION_OF:
            return self.wrap(arrays.apply(calls.OPERATION_OF[name], *values))
        return self.wrap(arrays.each(calls.ENTRYWISE[name], *values))

    def converted(self, name: str, item: Any, dtype: Any) -> Any:
        """A new array with the item's entries, as this type."""
        value = self.attempt(name, lambda: lift(item) if dtype is None else cast(lift(item), dtype))
        value = copied(value)
        if dtype is not None and np.dtype(dtype).kind in "iu" and isinstance(value, np.ndarray):
            self.views.mark_whole(value)
        return self.wrap(value)

    @abstractmethod
    def ufunc(self, function: Any, method: str, operands: tuple[Any, ...], options: dict[str, Any]) -> Any: ...

    @abstractmethod
    def call(self, function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any: ...

    @abstractmethod
    def of_arrays(self, name: str, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any: ...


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


def copied(value: Any) -> Any:
    return value.copy() if isinstance(value, np.ndarray) else value


def _is_on_axis(value: Value) -> bool:
    return arrays.is_complex(value) and graph.ZERO in arrays.real_parts(value)


def with_kind(result: Any, kind: Kind) -> Any:
    if isinstance(result, TracedArray):
        result.kind = kind
    return result


def _has_matrix(items: Any) -> bool:
    return any(
        _has_matrix(item) if isinstance(item, list | tuple) else matrices.kind_of(item) is not Kind.ARRAY
        for item in items
        if type(item) not in _SCALAR_TYPES
    )


def _dummy(item: Any) -> Any:
    """Something plain that has the class and shape of a stand-in."""
    if isinstance(item, list | tuple):
        return type(item)(map(_dummy, item))
    if not isinstance(item, Traced):
        return item
    if item.kind in matrices.SPARSE:
        return matrices.of_kind(item.kind, item.shape)
    one = as_plain(item) if not item.shape else None
    array = np.broadcast_to(one if isinstance(one, int) else np.ones((), dtype_of(item.value)), item.shape)
    return array.view(np.matrix) if item.kind is Kind.MATRIX else array[()]


def classed(function: Any, arguments: Any, options: dict[str, Any], result: Any) -> Any:
    """The result, with the class and shape that it would have for an np.matrix or a sparse matrix among the arguments.

    Their rules are many, so the function itself is asked, on dummies. If it takes none, the result stays an array.
    """
    if not isinstance(result, TracedArray) or not _has_matrix(arguments):
        return result
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            model = function(*_dummy(arguments), **{key: _dummy(one) for key, one in options.items()})
        fits = model.dtype != object and math.prod(model.shape) == result.size
    except Exception:
        fits = False
    if not fits:
        result._trace.departs = True
        return result
    kind = matrices.kind_of(model)
    if kind is Kind.MATRIX and result.ndim == 1:
        result._trace.has_rows = True
        if not result._trace.keeps_rows:
            return result
    if model.shape != result.shape:
        result = result._trace.wrap(arrays.uniform(result.entries().reshape(model.shape)))
    if kind in matrices.SPARSE and isinstance(result.value, np.ndarray):
        result = result._trace.wrap(result.value.copy())
    return with_kind(result, kind)


def _caller() -> str:
    """The module that made NumPy call a stand-in's method."""
    return str(sys._getframe(2).f_globals.get("__name__"))


def _is_sparse(item: Any) -> bool:
    return isinstance(item.value, Sparse) if isinstance(item, Traced) else matrices.is_scipy_sparse(item)


def as_plain(item: Any) -> Any:
    """What NumPy can take: a constant whole number as itself, and any other stand-in as the graph's own objects."""
    if isinstance(item, list | tuple):
        return type(item)(map(as_plain, item))
    if not isinstance(item, Traced):
        return item
    entries = arrays.dense(item.value)
    if all(isinstance(getattr(entry, "exact", None), int) for entry in entries.flat):
        return data.plain(item.value)
    return entries if entries.ndim else entries.item()


class Traced:
    """Stands for a number or a condition: a variable, a constant, or something computed from them."""

    __slots__ = ("_trace", "value")
    __hash__ = None  # type: ignore[assignment]
    __pandas_priority__ = 10**4
    is_traced = True
    kind = Kind.ARRAY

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
        if not copy and np.dtype(dtype) == dtype_of(self.value):
            return self
        return with_kind(self._trace.converted("astype", self, dtype), self.kind)

    def __copy__(self, _: object = None) -> Any:
        return with_kind(self._trace.converted("copy", self, None), self.kind)

    __deepcopy__ = __copy__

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
        if options or method != "__call__" or function is np.matmul or _has_matrix(operands):
            return trace.ufunc(function, method, operands, options)
        return trace.entrywise(function.__name__, *operands)

    def __array_function__(self, function: Any, _: object, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
        return self._trace.call(function, arguments, options)

    def __getattr__(self, name: str) -> Any:
        """An array's methods are NumPy's functions. On an array of objects, np.sin looks for a method `sin` too."""
        if name in _METHODS:
            return partial(
                _method(name, lambda *given, **options: self._trace.call(getattr(np, name), given, options)), self
            )
        if name in calls.ENTRYWISE and name[0] != "_":
            return partial(_method(name, partial(self._trace.entrywise, name)), self)
        raise AttributeError(f"a traced value has no attribute {name!r}")


_SCALAR_TYPES = frozenset({Traced, int, float, bool, complex, np.float64, np.int64})
_METHODS = frozenset(
    {"sum", "prod", "all", "any", "min", "max", "mean", "var", "std", "cumsum", "cumprod", "dot", "trace", "clip"}
    | {"copy", "ravel", "squeeze", "repeat", "take", "diagonal", "swapaxes"}
)


def _method(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
    def plain(array: Any, *arguments: Any, **options: Any) -> Any:
        return getattr(array, name)(*arguments, **options)

    def method(*arguments: Any, **options: Any) -> Any:
        result = function(*arguments, **options)
        return result if options.get("out") is not None else classed(plain, arguments, options, result)

    return method


def _as_for_matrices(function: Callable[..., Any]) -> Callable[..., Any]:
    return wraps(function)(_method(function.__name__, function))


class TracedArray(Traced):
    """Stands for an array. As in NumPy, a slice is a view, and += changes the array in place.

    One that is mostly zeros is held as a sparse matrix until something is written to it, or to a view of it.
    """

    __slots__ = ("__weakref__", "_dense", "_is_transpose", "_transpose", "kind")

    def __init__(self, value: Value, trace: Trace) -> None:
        super().__init__(value, trace)
        self.kind, self._is_transpose = Kind.ARRAY, False
        self._dense: np.ndarray | None = None
        self._transpose: TracedArray | None = None

    @property
    def dtype(self) -> np.dtype:
        """A scalar has none, or NumPy's own code would try to convert to it."""
        return dtype_of(self.value)

    @property
    def _is_viewed(self) -> bool:
        return any(one is not None and one._dense is not None for one in (self, self._transpose))

    def entries(self) -> np.ndarray:
        """The array that views are taken of, and that is written to."""
        if isinstance(self.value, np.ndarray):
            return self.value
        if self._dense is None:
            other = self._transpose
            if other is not None and self._is_transpose:
                self._dense = other.entries().T
            else:
                self._dense = self._trace.attempt("an array", arrays.dense, self.value)
            self._trace.viewed += [weakref.ref(one) for one in (self, other) if one is not None]
        return self._dense

    @property
    def T(self) -> Any:
        if not isinstance(self.value, Sparse):
            return with_kind(self._trace.wrap(self.entries().T), self.kind)
        if self._transpose is None:
            other = self._transpose = with_kind(self._trace.wrap(self.value.transposed()), self.kind)
            other._transpose, other._is_transpose = self, True
            if self._dense is not None:
                other.entries()
        return self._transpose

    def _part(self, read: Callable[[Any], Node], join: Callable[[Complex, Node], Complex]) -> Any:
        mirror = self._trace.views.mirror(self.entries(), partial(arrays.each, read), partial(arrays.each, join))
        return with_kind(self._trace.wrap(mirror), self.kind)

    @property
    def real(self) -> Any:
        return self._part(scalars.real, lambda z, re: Complex(re, z.im)) if self.dtype == complex else self

    @property
    def imag(self) -> Any:
        if self.dtype != complex:
            return with_kind(super().imag, self.kind)
        return self._part(scalars.imaginary, lambda z, im: Complex(z.re, im))

    def conj(self) -> Any:
        return with_kind(super().conj(), self.kind) if self.dtype == complex else self

    conjugate = conj

    @property
    def flat(self) -> Any:
        entries = self.entries()
        if entries.flags.c_contiguous:
            return _Flat(entries.ravel(), self._trace)
        return _Flat(self._trace.views.mirror(entries, np.ravel, lambda old, new: new.reshape(old.shape)), self._trace)

    def transpose(self, *axes: Any) -> Any:
        return self._trace.call(np.transpose, (self, axes[0] if len(axes) == 1 else axes), {}) if axes else self.T

    @_as_for_matrices
    def reshape(self, *shape: Any, **options: Any) -> Any:
        return self._trace.call(np.reshape, (self, shape[0] if len(shape) == 1 else shape), options)

    @_as_for_matrices
    def flatten(self, order: str = "C") -> Any:
        return self.ravel(order).copy()

    def toarray(self) -> Any:
        return self._trace.converted("toarray", self, None)

    @property
    def A(self) -> Any:
        return self._trace.wrap(self.entries())

    @property
    def A1(self) -> Any:
        return self.A.ravel()

    def todense(self) -> Any:
        return with_kind(self.toarray(), Kind.MATRIX if self.kind is Kind.SPARSE_MATRIX else Kind.ARRAY)

    def tocsr(self, copy: bool = False) -> Any:
        """The formats of a sparse matrix are all one here."""
        return self.__copy__()

    tocsc = tocoo = tolil = todia = todok = tobsr = tocsr

    def tolist(self) -> Any:
        return self.of_stand_ins().tolist()

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        if self.kind is not Kind.ARRAY:
            return map(self.__getitem__, range(len(self)))
        return map(self._trace.wrap, self.entries())

    def __getitem__(self, key: Any) -> Any:
        key = self._trace.attempt("an index", _key, key)
        is_entry = isinstance(key, tuple) and [*map(type, key)] == [int, int]
        part = self._trace.attempt("an index", arrays.indexed, self.value if is_entry else self.entries(), key)
        return classed(operator.getitem, (self, key), {}, self._trace.wrap(part))

    def __setitem__(self, key: Any, item: Any) -> None:
        dtype = int if self._trace.views.is_whole(self.entries()) else self.dtype
        self._trace.attempt("an assignment", self._assign, key, item, dtype)

    def _assign(self, key: Any, item: Any, dtype: Any) -> None:
        entries, new, key = self.entries(), lift(item, sparse=False), _key(key)
        if arrays.is_complex(new) and dtype not in (complex, bool):
            raise OperandError("a complex value is put into a real array. Make the array with dtype=complex.")
        new = cast(new, dtype)
        if isinstance(new, np.ndarray) and not isinstance(entries[key], np.ndarray):
            new = new.item()
        entries[key] = new
        changed = self._trace.views.written(entries)
        viewed = [one for link in self._trace.viewed if (one := link()) is not None and isinstance(one.value, Sparse)]
        self._trace.viewed = [*map(weakref.ref, viewed)]
        for array in viewed:
            if any(np.may_share_memory(array.entries(), one) for one in changed):
                array.value = array.entries()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        if _caller().startswith("scipy.sparse"):
            # A sparse matrix leaves a product to its other operand only if NumPy makes one opaque object of that.
            return arrays.from_entries([self], ())
        if dtype is not None and np.dtype(dtype) != object:
            raise self._trace.fail(_NEEDS_NUMBER)
        self._trace.has_plain_arrays = True
        return self.of_stand_ins()


class _Flat(TracedArray):
    """`array.flat`, which writes through and reads copies."""

    __slots__ = ()

    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(key).__copy__()


def _key(key: Any) -> Any:
    if isinstance(key, tuple):
        return tuple(map(_key, key))
    return data.as_index(lift(key, sparse=False)) if holds_traced(key) else key


def _operator(name: str, python: str, reflected: bool) -> Callable[..., Any]:
    gives_number, plain = name not in calls.CONDITIONS, getattr(operator, f"__{python}__")

    def method(self: Traced, other: Any) -> Any:
        trace, operands = self._trace, (other, self) if reflected else (self, other)
        if type(other) in _SCALAR_TYPES and type(self) is Traced:
            if trace.most_recorded < trace.operations < MOST_OPERATIONS and gives_number:
                trace.operations += 1
                return self
            return trace.entrywise(name, *operands)
        if (
            name == "multiply"
            and isinstance(other, list | tuple)
            and isinstance(getattr(self.value, "exact", None), int)
        ):
            return other * self.__index__()
        if not _has_matrix(operands):
            return trace.of_arrays(name, operands, {}) if name == "matmul" else trace.entrywise(name, *operands)
        return classed(plain, operands, {}, _of_matrices(trace, name, *operands))

    return method


def _of_matrices(trace: Trace, name: str, left: Any, right: Any) -> Any:
    """An operator, with an np.matrix or a sparse matrix on one side."""
    kinds, shapes = [*map(matrices.kind_of, (left, right))], [*map(np.shape, (left, right))]
    if name == "power" and kinds[0] in matrices.ALGEBRAIC:
        return trace.wrap(trace.attempt("**", lambda: matrices.power(lift(left), lift(right))))
    if name == "multiply" and all(shapes) and matrices.multiplies_as_matrices(*kinds):
        # np.matrix takes a vector for a row.
        is_row = kinds[0] is Kind.MATRIX and 1 in shapes[0] and len(shapes[1]) == 1
        name, right = "matmul", np.atleast_2d(right) if is_row else right
    return trace.of_arrays(name, (left, right), {}) if name == "matmul" else trace.entrywise(name, left, right)


def _unary_operator(name: str) -> Callable[..., Any]:
    return lambda self: with_kind(self._trace.entrywise(name, self), self.kind)


def _in_place(python: str) -> Callable[..., Any]:
    def method(self: TracedArray, other: Any) -> Any:
        result = getattr(self, f"__{python}__")(other)
        if self.kind in matrices.SPARSE and (python not in ("mul", "truediv") or np.shape(other)):
            return result  # SciPy only scales in place.
        if isinstance(self.value, Sparse) and isinstance(result.value, Sparse) and not self._is_viewed:
            self.value = result.value
            if self._transpose is not None:
                self._transpose.value = result.value.transposed()
        else:
            self._trace.attempt("an assignment", self._assign, ..., result, self.dtype)
        return self

    return method


# Python's operators, by the name of the NumPy function that does the same.
_ARITHMETIC = {
    "add": "add", "sub": "subtract", "mul": "multiply", "truediv": "divide", "floordiv": "floor_divide", "mod": "mod",
    "pow": "power", "matmul": "matmul", "and": "bitwise_and", "or": "bitwise_or", "xor": "bitwise_xor",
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
    setattr(Traced, f"__{_python}__", _operator(_numpy, _python, reflected=False))
for _python, _numpy in _ARITHMETIC.items():
    setattr(Traced, f"__r{_python}__", _operator(_numpy, _python, reflected=True))
    setattr(TracedArray, f"__i{_python}__", _in_place(_python))
for _python, _numpy in _UNARY.items():
    setattr(Traced, f"__{_python}__", _unary_operator(_numpy))
