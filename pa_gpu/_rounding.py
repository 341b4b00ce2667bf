"""Keeps floating point as IEEE 754 has it by default, whatever other libraries have done to the thread.

Importing Codac turns rounding upward, and a library built with -ffast-math may flush tiny numbers to zero.
"""

import sys
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")
_TO_NEAREST = 0
_GLIBC_DEFAULT_ENVIRONMENT = -1


def _is_default(one: float = 1.0, tiny: float = sys.float_info.min) -> bool:
    return one + tiny == one - tiny and tiny / 4 * 4 == tiny


def rounds_to_nearest(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """The caller's settings are put back afterwards. Threads that the function starts inherit the default."""

    @wraps(function)
    def guarded(*args: _Parameters.args, **kwargs: _Parameters.kwargs) -> _Result:
        if _is_default():
            return function(*args, **kwargs)
        import ctypes

        libm, saved = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None), (ctypes.c_double * 32)()
        libm.fegetenv(saved)
        try:
            if sys.platform == "linux":
                libm.fesetenv(ctypes.c_void_p(_GLIBC_DEFAULT_ENVIRONMENT))
            libm.fesetround(_TO_NEAREST)
            return function(*args, **kwargs)
        finally:
            libm.fesetenv(saved)

    return guarded
