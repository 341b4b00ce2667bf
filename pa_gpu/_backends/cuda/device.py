"""One GPU as CuPy shows it: finding it, compiling for it, and launching on its current stream."""

from typing import Any

import numpy as np

from ..._control import Control
from ..._errors import BackendError, shorten
from .source import OPTIONS

_INSUFFICIENT_DRIVER, _NO_DEVICE = 35, 100
_FIRST_FOR_CUDA_13 = 75
_INSTALL = "Install pa-gpu with its 'cuda12' or 'cuda13' extra, whichever the driver supports."


def find_cupy() -> Any:
    """CuPy, if it has a driver and a device to work with."""
    try:
        import cupy
    except ImportError as error:
        raise BackendError(
            f"The cuda backend needs CuPy, which cannot be imported ({shorten(str(error), 200)}). {_INSTALL}"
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
        self._modules: dict[str, Any] = {}

    def free_bytes(self) -> int:
        pool = self.cupy.get_default_memory_pool()
        free = self._device.mem_info[0] + pool.free_bytes()
        return int(min(free, pool.get_limit() - pool.used_bytes()) if pool.get_limit() else free)

    def kernel(self, source: str, name: str) -> Any:
        if source not in self._modules:
            self._modules[source] = self.cupy.RawModule(code=source, options=OPTIONS)
        try:
            return self._modules[source].get_function(name)
        except MemoryError:
            raise
        except Exception as error:
            advice = _INSTALL if self.capability >= _FIRST_FOR_CUDA_13 else "A card this old needs the 'cuda12' extra."
            raise BackendError(f"NVRTC could not build a kernel. {advice} {shorten(str(error), 500)}") from error

    @staticmethod
    def launch(kernel: Any, blocks: int, threads: int, *arguments: Any) -> None:
        """CuPy does not check argument types, so every scalar parameter of every kernel is a 64-bit integer."""
        kernel((blocks,), (threads,), tuple(np.int64(one) if isinstance(one, int) else one for one in arguments))

    def pause(self, control: Control) -> None:
        """Waits between the launches of a long job, so that Ctrl-C and the time limit can stop it."""
        self.cupy.cuda.get_current_stream().synchronize()
        control.check()
