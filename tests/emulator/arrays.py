"""Stands in for cupy.ndarray and the array functions that the backend calls. Host and device arrays do not mix."""

import operator

import numpy as np

downloads = []


class ndarray:
    __array_ufunc__ = None
    __hash__ = None

    def __init__(self, data):
        # Where NumPy gives a scalar, CuPy gives an array of no axes.
        self._data = np.asarray(data)

    def __array__(self, *args, **kwargs):
        raise TypeError("Implicit conversion to a NumPy array is not allowed. Use .get().")

    def get(self):
        downloads.append(self.size)
        return self._data.copy(order="C")

    def __setitem__(self, key, value):
        self._data[_unwrap(key)] = _unwrap(value)

    def __ior__(self, other):
        self._data |= _unwrap(other)
        return self

    def __imul__(self, other):
        self._data *= _unwrap(other)
        return self


def _unwrap(value):
    if isinstance(value, np.ndarray):
        raise TypeError("Unsupported type <class 'numpy.ndarray'>")
    if isinstance(value, tuple | list):
        return type(value)(map(_unwrap, value))
    return value._data if isinstance(value, ndarray) else value


def _on_device(function):
    def call(*args, **kwargs):
        with np.errstate(all="ignore"):
            return ndarray(function(*_unwrap(args), **{name: _unwrap(value) for name, value in kwargs.items()}))

    return call


for _name in ("shape", "ndim", "size", "dtype"):
    setattr(ndarray, _name, property(operator.attrgetter(f"_data.{_name}")))
for _name in ("item", "__int__", "__bool__", "__len__"):
    setattr(ndarray, _name, lambda self, name=_name: getattr(self._data, name)())
METHODS = ("astype", "reshape", "transpose", "diagonal", "copy", "min", "max", "any")
for _name in (*METHODS, "__getitem__", "__ne__", "__eq__", "__lt__", "__gt__", "__mod__"):
    setattr(ndarray, _name, _on_device(getattr(np.ndarray, _name)))


def asarray(a, dtype=None):
    return a if isinstance(a, ndarray) else ndarray(np.array(a, dtype, order="A"))


def empty(shape, dtype):
    """Fresh device memory holds whatever was there before."""
    return ndarray(np.full(shape, 113, dtype))


def matmul(x1, x2):
    """As in CuPy, int8 is summed in int8, and wraps."""
    assert x1.dtype == x2.dtype
    if x1.dtype.kind != "f":
        assert max(*x1.shape[-2:-1], x2.shape[-1]) <= 65535 * 64, "past the launch limit of CuPy's integer kernel"
    return _on_device(np.matmul)(x1, x2)


_NAMES = """zeros full indices broadcast_to ascontiguousarray flatnonzero where any sum min add multiply minimum maximum
logical_and logical_or"""
FUNCTIONS = {name: _on_device(getattr(np, name)) for name in _NAMES.split()}
FUNCTIONS |= {"asarray": asarray, "empty": empty, "matmul": matmul, "ndarray": ndarray}
