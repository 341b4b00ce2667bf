"""Stands in for cupy.RawModule: builds a kernel with the host's C++ compiler, and checks every launch."""

import ctypes
import hashlib
import os
import re
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from . import ptx
from .arrays import ndarray

FOLDER = Path(__file__).parent
CACHE = FOLDER.resolve().parents[2] / "build" / "emulator"
SANITIZE = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
DTYPES = {
    "double": np.float64,
    "float": np.float32,
    "long long": np.int64,
    "unsigned long long": np.uint64,
    "int": np.int32,
    "unsigned int": np.uint32,
    "signed char": np.int8,
    "unsigned char": np.uint8,
    "bool": np.bool_,
}
KERNEL = re.compile(
    r'extern "C" __global__ void __launch_bounds__\(([^)]*)\)\s*(\w+)\(([^)]*)\) \{\n(.*?)\n\}', re.DOTALL
)
PARAMETER = re.compile(r"\s*(?:const )?([a-z ]+?)(\*?)\s+(\w+)")


def from_source(source):
    """The kernels, each with a function that launches it. One that waits for other threads must do so in its body."""
    text = f'#include "device.h"\n{source}\n'
    for _, name, parameters, body in KERNEL.findall(source):
        call = f"{name}({', '.join(parameter.split()[-1] for parameter in parameters.split(','))})"
        text += (
            f'extern "C" const char* launch_{name}(unsigned int grid_size, unsigned int block_size, {parameters}) {{\n'
            f"  return emulator::launch(grid_size, block_size, {int('_sync' in body)}, [&] {{ {call}; }});\n}}\n"
        )
    return text


def _compile(arguments, target, text=""):
    """The target appears whole or not at all, since several processes may want it at once."""
    if target.exists():
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=CACHE) as folder:
        output = Path(folder, "output")
        environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
        command = ["g++", *arguments, "-o", output]
        done = subprocess.run(command, input=text, text=True, capture_output=True, env=environment)
        if done.returncode:
            raise RuntimeError(done.stderr)
        output.replace(target)


def build(text, capability, *more_flags):
    flags = ["-std=c++17", "-fPIC", "-fno-gnu-unique", "-ffp-contract=off", "-fcf-protection=none", *more_flags]

    def digest(*parts):
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]

    # Reading the standard headers would take half of each compilation, so they are precompiled.
    standard = CACHE / digest(flags, (FOLDER / "standard.h").read_text()) / "standard.h.gch"
    library = CACHE / f"{digest(text, flags, capability, [one.read_text() for one in sorted(FOLDER.glob('*.h'))])}.so"
    if not library.exists():
        _compile([*flags, "-x", "c++-header", FOLDER / "standard.h"], standard)
        flags += [f"-I{standard.parent}", f"-I{FOLDER}", "-shared", f"-D__CUDA_ARCH__={10 * capability}"]
        _compile([*flags, "-x", "c++", "-"], library, f"#include <standard.h>\n{text}")
    return ctypes.CDLL(str(library))


class Launch(NamedTuple):
    name: str
    blocks: int
    scalars: dict[str, int]
    counts: ptx.Counts | None  # only PTX is counted


class Kernel:
    def __init__(self, machine, library, name, bounds, parameters):
        self.name, self._machine, self._library, self._device = name, machine, library, machine.current_device
        self._launch = getattr(library, f"launch_{name}")
        self._launch.restype = ctypes.c_char_p
        self._most_threads = int(bounds.replace("pa::kThreads", "256").split(",")[0])
        self._parameters = [PARAMETER.fullmatch(parameter).groups() for parameter in parameters.split(",")]

    def __call__(self, grid, block, args, *, shared_mem=0):
        (blocks,), (threads,) = grid, block
        assert self._machine.current_device == self._device, "the kernel belongs to another device"
        assert 1 <= blocks < 2**31, f"a grid of {blocks} blocks"
        assert 1 <= threads <= self._most_threads, f"a block of {threads} threads"
        assert isinstance(args, tuple) and len(args) == len(self._parameters)
        values = [self._convert(argument, *parameter[:2]) for argument, parameter in zip(args, self._parameters)]
        if fault := self._launch(ctypes.c_uint(blocks), ctypes.c_uint(threads), *values):
            raise RuntimeError(fault.decode())
        scalars = {name: int(one) for one, (_, pointer, name) in zip(args, self._parameters) if not pointer}
        counts = ptx.take_counts(self._library) if self._machine.ptx else None
        self._machine.launches.append(Launch(self.name, blocks, scalars, counts))

    @staticmethod
    def _convert(argument, kind, pointer):
        if not pointer:
            assert kind == "long long" and type(argument) is np.int64, f"{type(argument)} passed as {kind}"
            return ctypes.c_longlong(argument)
        if argument is None:
            return ctypes.c_void_p()
        assert isinstance(argument, ndarray), f"{type(argument)} is not on the device"
        assert argument.dtype == DTYPES[kind], f"{argument.dtype} passed as {kind}*"
        assert argument._data.flags.c_contiguous, "a kernel sees only the first address of a strided array"
        # As in CuPy, an empty array has no address.
        return ctypes.c_void_p(argument._data.ctypes.data if argument.size else None)


class RawModule:
    # The optimization of translated PTX. Tests run too little of it to repay any, and benchmarks change this.
    ptx_optimization = "-O0"

    def __init__(self, machine, code=None, *, options=()):
        assert isinstance(options, tuple)
        self._machine, self._code, self._options, self._library = machine, machine.edit_source(code), options, None

    def _build(self):
        machine, code = self._machine, self._code
        if machine.ptx:
            text = ptx.translate(machine.edit_ptx(ptx.compile_to_ptx(code, self._options, machine.capability)))
            return build(text, machine.capability, self.ptx_optimization, "-w", "-fwrapv", "-fno-strict-aliasing")
        sanitize = SANITIZE if os.environ.get("PA_GPU_SANITIZE") == "ON" else []
        # Only the tensor-core instructions depend on the card.
        capability = machine.capability if "mma_" in code else 80
        # Most relations are plotted once, and compiling them takes longer than that.
        is_slow_to_compile = "pa_plot" in code or ("pa_lanes" in code and sanitize)
        return build(from_source(code), capability, "-O0" if is_slow_to_compile else "-O1", *sanitize)

    def get_function(self, name):
        if self._library is None:
            self._machine.compiled.append(self._code)
            self._library = self._build()
        bounds, _, parameters, _ = next(kernel for kernel in KERNEL.findall(self._code) if kernel[1] == name)
        return Kernel(self._machine, self._library, name, bounds, parameters)
