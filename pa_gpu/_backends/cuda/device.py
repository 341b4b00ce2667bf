"""One GPU as CuPy shows it: finding it, compiling for it, and launching on its current stream."""

import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..._control import Control
from ..._errors import BackendError, NoRoomError, shorten
from ..base import DeviceFullError
from .source import OPTIONS, fixed_source

_OUT_OF_MEMORY, _INSUFFICIENT_DRIVER, _BUSY, _NO_DEVICE = 2, 35, 46, 100
_FIRST_FOR_CUDA_13 = _FIRST_WITH_TENSOR_CORES = 75
# These sm_75 cards accept tensor-core instructions, but have no tensor cores to run them on.
_WITHOUT_TENSOR_CORES = re.compile(r"GTX 16|\bMX[45]\d0|\bT([456]\d0|1[02]00|2000)\b")
_THREADS = 256
_ITEMS_A_LAUNCH = 2**24
_INSTALL = "Install pa-gpu with its 'cuda12' or 'cuda13' extra, whichever the driver supports."


def find_cupy() -> Any:
    """CuPy, if it has a driver and a device to work with."""
    try:
        import cupy
    except Exception as error:
        # Besides a missing package, CuPy fails here if it cannot make its cache folder, as in a read-only container.
        raise BackendError(
            f"The cuda backend needs CuPy, which cannot be imported ({shorten(str(error), 200)}). "
            + (_INSTALL if isinstance(error, ImportError) else "Set CUPY_CACHE_DIR to a folder that can be written.")
        ) from None
    runtime = cupy.cuda.runtime
    try:
        if runtime.getDeviceCount():
            return cupy
        status, cause = _NO_DEVICE, ""
    except RuntimeError as error:
        status, cause = getattr(error, "status", -1), str(error)
    if status == _NO_DEVICE:
        raise BackendError(
            "The cuda backend has CuPy and a driver, but no device. Check nvidia-smi and CUDA_VISIBLE_DEVICES, "
            "and start a container with --gpus all."
        )
    if status != _INSUFFICIENT_DRIVER:
        raise BackendError(f"The cuda backend's driver does not start ({cause}). Check nvidia-smi. {_INSTALL}")
    if version := runtime.driverGetVersion():
        raise BackendError(
            f"The NVIDIA driver supports CUDA {version // 1000}.{version % 1000 // 10}, too old for this CuPy. "
            f"Update the driver. Or: {_INSTALL}"
        )
    raise BackendError(
        "The cuda backend has CuPy but no NVIDIA driver. Install the driver, or start the container with --gpus all."
    )


class Device:
    """The device that was CuPy's current one when this was made. It is used only while it is current."""

    def __init__(self, cupy: Any) -> None:
        self.cupy = cupy
        self._device = cupy.cuda.Device()
        self.capability = int(self._device.compute_capability)
        name = cupy.cuda.runtime.getDeviceProperties(self._device.id)["name"].decode(errors="replace")
        self.has_tensor_cores = self.capability >= _FIRST_WITH_TENSOR_CORES and not _WITHOUT_TENSOR_CORES.search(name)
        self._modules: dict[str, Any] = {}
        self._fixed: dict[str, Any] = {}
        self._thread = threading.local()
        # After a fault in a launch, CUDA refuses every later call of the process.
        self.fault: str | None = None

    def free_bytes(self) -> int:
        """Idle memory in CuPy's pool may be in pieces between live arrays, so only what the pool can let go counts."""
        pool = self.cupy.get_default_memory_pool()

        def unclaimed() -> int:
            return int(min(self._device.mem_info[0], (pool.get_limit() or sys.maxsize) - pool.total_bytes()))

        if pool.free_bytes() > unclaimed() // 4:
            pool.free_all_blocks()
        return max(unclaimed(), 0)

    @property
    def room(self) -> int:
        """The most bytes that one grid may take."""
        return getattr(self._thread, "room", sys.maxsize)

    def reserve(self, size: int) -> None:
        if size > self.room:
            raise NoRoomError

    @contextmanager
    def within(self, room: int | None) -> Iterator[None]:
        """Sets `room` for this thread, tells a full device from a full host, and makes CUDA's errors our own."""
        before, self._thread.room = self.room, sys.maxsize if room is None else room
        try:
            yield
        except (MemoryError, RuntimeError) as error:
            full = isinstance(error, self.cupy.cuda.memory.OutOfMemoryError)
            if full or getattr(error, "status", None) == _OUT_OF_MEMORY:
                raise DeviceFullError(
                    f"The GPU ran out of memory ({shorten(str(error), 200)}). "
                    "Free some of it, make the job smaller, or use backend='cpu'."
                ) from None
            if (status := getattr(error, "status", None)) is None:
                raise
            if status == _BUSY:
                raise DeviceFullError(
                    f"The GPU is busy ({shorten(str(error), 200)}). Free it, or use backend='cpu'."
                ) from None
            self.fault = f"The GPU has failed ({shorten(str(error), 200)}). Use backend='cpu', or start a new process."
            raise BackendError(self.fault) from None
        finally:
            self._thread.room = before

    @contextmanager
    def current(self) -> Iterator[None]:
        """For reading a result, when another device may have become the current one."""
        with self.cupy.cuda.Device(self._device.id), self.within(None):
            yield

    def upload(self, values: Any, dtype: type = np.int64) -> Any:
        return self.cupy.asarray(np.ascontiguousarray(values, dtype))

    def kernel(self, source: str, name: str) -> Any:
        if source not in self._modules:
            self._modules[source] = self.cupy.RawModule(code=source, options=OPTIONS)
        try:
            return self._modules[source].get_function(name)
        except MemoryError:
            raise
        except Exception as error:
            # Loading a module can fill the device, which is no fault of the installation.
            if getattr(error, "status", None) in (_OUT_OF_MEMORY, _BUSY):
                raise
            advice = _INSTALL if self.capability >= _FIRST_FOR_CUDA_13 else "A card this old needs the 'cuda12' extra."
            raise BackendError(f"NVRTC could not build a kernel. {advice} {shorten(str(error), 500)}") from error

    def fixed_kernel(self, name: str) -> Any:
        """A kernel that does not depend on the problem. `source.FIXED` lists them."""
        if name not in self._fixed:
            self._fixed[name] = self.kernel(fixed_source(name), name)
        return self._fixed[name]

    def run(self, name: str, items: int, control: Control, *arguments: Any) -> None:
        """Gives a thread to each item, for a fixed kernel whose first parameters are `base` and `stop`."""
        for base in range(0, items, _ITEMS_A_LAUNCH):
            if base:
                self.pause(control)
            stop = min(base + _ITEMS_A_LAUNCH, items)
            self.launch(self.fixed_kernel(name), -(-(stop - base) // _THREADS), _THREADS, base, stop, *arguments)

    @staticmethod
    def launch(kernel: Any, blocks: int, threads: int, *arguments: Any) -> None:
        """CuPy does not check argument types, so every scalar parameter of every kernel is a 64-bit integer."""
        kernel((blocks,), (threads,), tuple(np.int64(one) if isinstance(one, int) else one for one in arguments))

    def pause(self, control: Control) -> None:
        """Waits between the launches of a long job, so that Ctrl-C and the time limit can stop it."""
        self.cupy.cuda.get_current_stream().synchronize()
        control.check()
