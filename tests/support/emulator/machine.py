"""A module that stands in for CuPy, on a machine with whatever driver and devices a test asks for."""

from functools import partial
from types import ModuleType, SimpleNamespace

from pa_gpu._backends.cuda import search_source

from . import arrays, kernels


class CUDARuntimeError(RuntimeError):
    def __init__(self, status):
        super().__init__(f"status {status}")
        self.status = status


def one_search(text):
    """Compiling a stage takes seconds. So one program, with every rule and with sizes that it reads, serves for all."""
    if "pa_lanes" not in text:
        return text
    macros = "#define PA_SIZES (*reinterpret_cast<const search::Sizes*>(packed + 1))\n#define PA_BYTES 16384\n"
    return macros + search_source.kernels_of(search_source.KERNELS)


class Machine:
    """It runs the kernels' source text, or with `ptx` what NVRTC makes of it. The two `edit`s can plant faults."""

    def __init__(
        self,
        capability=80,
        free_bytes=2**33,
        driver=13000,
        devices=1,
        name="Emulated",
        ptx=False,
        edit_source=one_search,
        edit_ptx=str,
    ):
        self.capability, self.free_bytes, self.driver, self.devices = capability, free_bytes, driver, devices
        self.ptx, self.edit_source, self.edit_ptx = ptx, edit_source, edit_ptx
        self.current_device = 0
        self.compiled, self.launches = [], []
        self.launches_waited_for = 0
        # What CuPy's pool holds idle: in whole blocks, which it can give back, and in pieces, which it cannot.
        self.idle_blocks = self.idle_pieces = 0

        machine = self

        class Device:
            compute_capability = str(capability)
            mem_info = property(lambda _: (machine.free_bytes, 2**34))

            def __init__(self, device=None):
                self.id = machine.current_device if device is None else device

            def __enter__(self):
                self._before, machine.current_device = machine.current_device, self.id

            def __exit__(self, *_):
                machine.current_device = self._before

        def idle():
            return self.idle_blocks + self.idle_pieces

        pool = SimpleNamespace(free_bytes=idle, total_bytes=idle, get_limit=int, free_all_blocks=self._free_blocks)
        self.cupy = ModuleType("cupy")
        vars(self.cupy).update(
            arrays.FUNCTIONS,
            RawModule=partial(kernels.RawModule, self),
            get_default_memory_pool=lambda: pool,
            cuda=SimpleNamespace(
                Device=Device,
                memory=SimpleNamespace(OutOfMemoryError=arrays.OutOfMemoryError),
                get_current_stream=lambda: SimpleNamespace(synchronize=self._synchronize),
                runtime=SimpleNamespace(
                    getDeviceCount=self._count_devices,
                    getDevice=lambda: self.current_device,
                    getDeviceProperties=lambda _: {"name": name.encode()},
                    driverGetVersion=lambda: self.driver,
                ),
            ),
        )

    def _free_blocks(self):
        self.free_bytes, self.idle_blocks = self.free_bytes + self.idle_blocks, 0

    def _synchronize(self):
        self.launches_waited_for = len(self.launches)

    def _count_devices(self):
        if self.driver < 13000 or not self.devices:
            raise CUDARuntimeError(35 if self.driver < 13000 else 100)
        return self.devices

    def launched(self, prefix):
        return [launch for launch in self.launches if launch.name.startswith(prefix)]


def askew(example):
    """The example on ranges that put no pixel's corner within rounding of a solution, so that backends agree."""
    relations, variables, expose = example
    ranges = enumerate(variables.items(), 1)
    return (
        relations,
        {name: (low - at / 97, high + at / 89, count) for at, (name, (low, high, count)) in ranges},
        expose,
    )
