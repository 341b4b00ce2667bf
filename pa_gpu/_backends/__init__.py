"""Finds the backends that this machine can run. Each is imported on first use."""

import importlib.util
import sys
from functools import cache

from .._errors import BackendError, warn
from .base import Backend, HostBackend

NAMES = ("cuda", "cpu", "numpy")
_say_once = cache(warn)


def get_backend(name: str) -> Backend:
    """The backend of that name, or a BackendError that says what it lacks."""
    if name != "cuda":
        return host_backend(name)
    from .cuda import current_backend

    return current_backend()


@cache
def host_backend(name: str) -> HostBackend:
    """The named host backend. Any other name gets the best one."""
    if name == "numpy":
        from .numpy import NumpyBackend

        return NumpyBackend()
    try:
        from .cpu import CpuBackend
    except ImportError as error:
        reason = (
            f"The cpu backend's extension is not available ({error}). "
            "Install GCC or Clang and Python's headers, then reinstall pa-gpu."
        )
        if name == "cpu":
            raise BackendError(reason) from None
        _say_once(f"{reason} Running on the slower numpy backend.")
        return host_backend("numpy")
    return CpuBackend()


def gpu_if_any() -> Backend | None:
    if "cupy" not in sys.modules and importlib.util.find_spec("cupy") is None:
        return None
    return None if why_missing("cuda") else get_backend("cuda")


def why_missing(name: str) -> str | None:
    try:
        get_backend(name)
    except BackendError as error:
        return str(error)
    return None


def backends() -> list[str]:
    """The names of the backends that work on this machine, best first."""
    return [name for name in NAMES if why_missing(name) is None]
