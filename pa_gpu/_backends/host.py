"""Finds the backends that run on the host. Each is imported on first use."""

from functools import cache

from .._errors import BackendError, warn
from .._model.model import Model
from .base import HostBackend
from .search import Searcher

_say_once = cache(warn)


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


def host_searcher(backend: str, model: Model) -> Searcher:
    if host_backend(backend).name == "numpy":
        from .numpy.search import NumpySearcher

        return NumpySearcher(model)
    from .cpu.search import CpuSearcher

    return CpuSearcher(model)
