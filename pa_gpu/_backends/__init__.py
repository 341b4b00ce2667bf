"""Finds the backends that this machine can run. Each is imported on first use."""

from .._errors import BackendError
from .._model.model import Model
from .base import Backend
from .host import host_backend as host_backend
from .host import host_searcher as host_searcher
from .offload import Offloading, has_cupy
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
    return None if not has_cupy() or why_missing("cuda") else get_backend("cuda")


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
    """The name of the backend that starts a search when this one is asked for. "auto" may go on to the GPU."""
    return "cuda" if backend == "cuda" else host_backend(backend).name


def searcher_for(backend: str, model: Model, memory_limit: int | None = None) -> Searcher:
    if backend == "cuda":
        get_backend(backend)
    host = host_searcher(backend, model)
    return Offloading(host, model, memory_limit, backend == "cuda") if backend in ("auto", "cuda") else host
