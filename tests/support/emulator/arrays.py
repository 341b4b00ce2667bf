"""Stands in for cupy.ndarray and the array functions that the backend calls. Host and device arrays do not mix."""

import operator
import weakref

import numpy as np


class OutOfMemoryError(MemoryError):
    pass


class Ledger:
    """Counts bytes since `reset`. An array is `held` as CuPy's pool would hold it, in multiples of 512."""

    held = 0

    def __init__(self):
        self.reset()

    def reset(self, capacity=float("inf")):
        """Past `capacity` bytes more than are held now, an allocation fails."""
        self.filled = self.uploaded = self.downloaded = self.peak = 0
        self._held_before, self._capacity = self.held, capacity
        self.calls = set()

    def allocate(self, data, filled):
        size = -(-data.nbytes // 512) * 512
        if self.held + size - self._held_before > self._capacity:
            raise OutOfMemoryError(f"Out of memory allocating {size:,} bytes.")
        self.held += size
        self.filled += data.nbytes * filled
        self.peak = max(self.peak, self.held - self._held_before)
        weakref.finalize(data, self._release, size)

    def _release(self, size):
        self.held -= size


ledger = Ledger()


class ndarray:
    __array_ufunc__ = None
    __hash__ = None

    def __init__(self, data):
        # Where NumPy gives a scalar, CuPy gives an array of no axes.
        self._data = np.asarray(data)

    @property
    def base(self):
        return None if self._data.base is None else ndarray(self._data.base)

    def __array__(self, *args, **kwargs):
        raise TypeError("Implicit conversion to a NumPy array is not allowed. Use .get().")

    def get(self):
        ledger.downloaded += self.nbytes
        return self._data.copy(order="C")

    def __setitem__(self, key, value):
        ledger.calls.add("__setitem__")
        self._data[_unwrap(key)] = _unwrap(value)

    def __ior__(self, other):
        ledger.calls.add("__ior__")
        self._data |= _unwrap(other)
        return self

    def __imul__(self, other):
        ledger.calls.add("__imul__")
        self._data *= _unwrap(other)
        return self


def _unwrap(value):
    if isinstance(value, np.ndarray):
        raise TypeError("Unsupported type <class 'numpy.ndarray'>")
    if isinstance(value, tuple | list):
        return type(value)(map(_unwrap, value))
    return value._data if isinstance(value, ndarray) else value


def _new(data, filled=True):
    ledger.allocate(data, filled)
    return ndarray(data)


def _on_device(function):
    """A call that makes a new array is noted, since CuPy compiles a kernel for it."""

    def call(*args, **kwargs):
        args = _unwrap(args)
        with np.errstate(all="ignore"):
            data = np.asarray(function(*args, **{name: _unwrap(value) for name, value in kwargs.items()}))
        given = [one for one in args if isinstance(one, np.ndarray)]
        if any(data is one or np.may_share_memory(data, one) for one in given) or not data.size:
            return ndarray(data)
        ledger.calls.add(function.__name__)
        return _new(data)

    return call


for _name in ("shape", "ndim", "size", "dtype", "nbytes", "flags"):
    setattr(ndarray, _name, property(operator.attrgetter(f"_data.{_name}")))
for _name in ("item", "__int__", "__bool__", "__len__"):
    setattr(ndarray, _name, lambda self, name=_name: getattr(self._data, name)())
METHODS = ("astype", "reshape", "transpose", "diagonal", "copy", "view", "min", "max", "any")
for _name in (*METHODS, "__getitem__", "__ne__", "__eq__", "__lt__", "__gt__", "__mod__"):
    setattr(ndarray, _name, _on_device(getattr(np.ndarray, _name)))


def asarray(a, dtype=None):
    if isinstance(a, ndarray):
        return a
    array = _new(np.array(a, dtype, order="A"), filled=False)
    ledger.uploaded += array.nbytes
    return array


def empty(shape, dtype):
    """Fresh device memory holds whatever was there before."""
    return _new(np.full(shape, 113, dtype), filled=False)


def zeros(shape, dtype):
    return _new(np.zeros(shape, dtype))


def copyto(dst, src):
    """Only the case that CuPy does as a plain copy of memory."""
    assert (dst.shape, dst.dtype) == (src.shape, src.dtype) and dst.flags.c_contiguous and src.flags.c_contiguous
    ledger.filled += src.nbytes
    dst._data[...] = src._data


def matmul(x1, x2):
    assert x1.dtype == x2.dtype
    if x1.dtype.kind != "f":
        assert max(*x1.shape[-2:-1], x2.shape[-1]) <= 65535 * 64, "past the launch limit of CuPy's integer kernel"
    return _on_device(np.matmul)(x1, x2)


_NAMES = """full indices broadcast_to ascontiguousarray flatnonzero where any sum min add multiply minimum maximum
logical_and logical_or"""
FUNCTIONS = {name: _on_device(getattr(np, name)) for name in _NAMES.split()}
FUNCTIONS |= {function.__name__: function for function in (asarray, empty, zeros, copyto, matmul, ndarray)}
