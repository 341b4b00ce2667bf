"""A searcher that hands the heavy part of a search to the GPU, and keeps the rest on the host."""

import importlib.util
import sys
from typing import TYPE_CHECKING

from .._control import Control
from .._errors import BackendError, warn
from .._memory import budget
from .._model.model import Model
from .base import DeviceFullError
from .search import Chunks, Findings, Searcher, Task

if TYPE_CHECKING:
    from .cuda.search import DeviceSearch

# "auto" turns to the GPU after this much work in lanes on the host. That is two seconds of one core, about what
# starting CuPy and compiling a stage take, so the detour can at worst double the time.
_WORK_THAT_REPAYS = 1.6e9


def has_cupy() -> bool:
    return "cupy" in sys.modules or importlib.util.find_spec("cupy") is not None


class Offloading(Searcher):
    def __init__(self, host: Searcher, model: Model, memory_limit: int | None, by_name: bool) -> None:
        """If the GPU was asked for `by_name`, it is used from the start, and a fault of it is an error."""
        self._host, self._model, self._memory_limit, self._by_name = host, model, memory_limit, by_name
        self._work_to_go = 0 if by_name else _WORK_THAT_REPAYS
        self._searches: dict[str, DeviceSearch] = {}

    @property
    def has_lanes(self) -> bool:
        return self._host.has_lanes

    def run(self, task: Task, chunks: Chunks, control: Control) -> Findings:
        if task.in_lanes and self._work_to_go <= 0:
            try:
                if found := self._on_device(task, chunks, control):
                    return found
            except (BackendError, DeviceFullError) as error:
                # A LimitError would pass for a search that had merely been stopped.
                if self._by_name:
                    raise BackendError(str(error)) from None
                # A call changes nothing until it returns, so the host can simply make it again.
                warn(f"{error} The search goes on on the host.")
                self._work_to_go = float("inf")
        found = self._host.run(task, chunks, control)
        self._work_to_go -= found.work * bool(found.lanes)
        return found

    def _on_device(self, task: Task, chunks: Chunks, control: Control) -> Findings | None:
        if not has_cupy():
            return None
        from .cuda import current_backend, has_gpu
        from .cuda.search import stage_for

        room = budget(self._memory_limit)
        if not (stage := stage_for(self._model, task, self._host, room)):
            return None
        if task.name not in self._searches:
            if not self._by_name and not has_gpu():
                self._work_to_go = float("inf")
                return None
            self._searches[task.name] = current_backend().search(self._host, self._model, stage)
        return self._searches[task.name].run(task, chunks, room, control)
