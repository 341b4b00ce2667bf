"""Finds the backends that this machine can run. Each is imported on first use."""

import importlib.util
import sys

from .._errors import BackendError
from .._model.model import Model
from .base import Backend
from .host import host_backend as host_backend
from .search import Searcher

NAMES = ("cuda", "cpu", "numpy")


def get_backend(name: str) -> Backend:
    """The backend of that name, or a BackendError that says what it lacks."""
    if name != "cuda":
        return host_backend(name)
    from .cuda import current_backend

    return current_backend()


def self_check(name: str) -> dict[str, str | None]:
    """For each part of the named backend, what is wrong with it on a small case, or None."""
    if name == "cuda":
        from .cuda import current_backend

        return current_backend().self_check()
    from .checks import faults_of_host

    return faults_of_host(host_backend(name))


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


def searching_backend(backend: str) -> str:
    """The name of the backend that searches when this one is asked for.

    "auto" stays on the host. The GPU rounds differently and takes the boxes in another order, so moving to it would
    make a picture depend on the machine.
    """
    return "cuda" if backend == "cuda" else host_backend(backend).name


def searcher_for(backend: str, model: Model) -> Searcher:
    if backend == "cuda":
        from .cuda import current_backend

        return current_backend().searcher(model)
    if searching_backend(backend) == "numpy":
        from .numpy.search import NumpySearcher

        return NumpySearcher(model)
    from .cpu.search import CpuSearcher

    return CpuSearcher(model)
