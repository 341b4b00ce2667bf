"""A module that stands in for CuPy, on a machine with whatever driver and devices a test asks for."""

from functools import partial
from types import ModuleType, SimpleNamespace

from . import arrays, kernels


class CUDARuntimeError(RuntimeError):
    def __init__(self, status):
        super().__init__(f"status {status}")
        self.status = status


class Machine:
    def __init__(self, capability=80, free_bytes=2**33, driver=13000, devices=1, edit_source=str):
        self.capability, self.free_bytes, self.driver, self.devices = capability, free_bytes, driver, devices
        self.edit_source = edit_source
        self.current_device = 0
        self.compiled, self.launches = [], []
        self.launches_waited_for = 0

        machine = self

        class Device:
            compute_capability = str(capability)
            mem_info = property(lambda _: (machine.free_bytes, 2**34))

        self.cupy = ModuleType("cupy")
        vars(self.cupy).update(
            arrays.FUNCTIONS,
            RawModule=partial(kernels.RawModule, self),
            get_default_memory_pool=lambda: SimpleNamespace(free_bytes=int, used_bytes=int, get_limit=int),
            cuda=SimpleNamespace(
                Device=Device,
                get_current_stream=lambda: SimpleNamespace(synchronize=self._synchronize),
                runtime=SimpleNamespace(
                    getDeviceCount=self._count_devices,
                    getDevice=lambda: self.current_device,
                    driverGetVersion=lambda: self.driver,
                ),
            ),
        )

    def _synchronize(self):
        self.launches_waited_for = len(self.launches)

    def _count_devices(self):
        if self.driver < 13000 or not self.devices:
            raise CUDARuntimeError(35 if self.driver < 13000 else 100)
        return self.devices

    def launched(self, prefix):
        return [launch for launch in self.launches if launch[0].startswith(prefix)]
