"""Stands in for cupy.RawModule: builds the source text with the host's C++ compiler, and checks every launch."""

import ctypes
import hashlib
import os
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from .arrays import ndarray

HEADER = Path(__file__).with_name("device.h")
CACHE = Path(__file__).resolve().parents[2] / "build" / "emulator"
SANITIZE = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
DTYPES = {
    "double": np.float64,
    "long long": np.int64,
    "signed char": np.int8,
    "unsigned char": np.uint8,
    "bool": np.bool_,
}
KERNEL = re.compile(
    r'extern "C" __global__ void __launch_bounds__\(([^)]*)\)\s*(\w+)\(([^)]*)\) \{\n(.*?)\n\}', re.DOTALL
)
PARAMETER = re.compile(r"\s*(?:const )?([a-z ]+?)(\*?) \w+")


def build(source, capability):
    """A library with the kernels, and for each a function that launches it."""
    text = f'#include "{HEADER.name}"\n{source}\n'
    for _, name, parameters, body in KERNEL.findall(source):
        call = f"{name}({', '.join(parameter.split()[-1] for parameter in parameters.split(','))})"
        text += (
            f'extern "C" const char* launch_{name}(unsigned int blocks, unsigned int threads, {parameters}) {{\n'
            f"  return emulator::launch(blocks, threads, {int('__syncthreads' in body)}, [&] {{ {call}; }});\n}}\n"
        )
    flags = ["-std=c++17", "-shared", "-fPIC", "-fno-gnu-unique", "-ffp-contract=off", "-fcf-protection=none"]
    flags += [f"-D__CUDA_ARCH__={10 * capability}", "-O2" if "__syncthreads" in source else "-O0"]
    flags += SANITIZE if os.environ.get("PA_GPU_SANITIZE") == "ON" else []
    library = CACHE / f"{hashlib.sha256(repr((text, flags, HEADER.read_text())).encode()).hexdigest()[:24]}.so"
    if not library.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as folder:
            output = Path(folder, "kernels.so")
            environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
            command = ["g++", *flags, f"-I{HEADER.parent}", "-x", "c++", "-", "-o", output]
            done = subprocess.run(command, input=text, text=True, capture_output=True, env=environment)
            if done.returncode:
                raise RuntimeError(done.stderr)
            output.replace(library)
    return ctypes.CDLL(str(library))


class Kernel:
    def __init__(self, library, name, bounds, parameters, log):
        self.name, self._log = name, log
        self._launch = getattr(library, f"launch_{name}")
        self._launch.restype = ctypes.c_char_p
        self._most_threads = int(bounds.replace("pa::kThreads", "256").split(",")[0])
        self._parameters = [PARAMETER.fullmatch(parameter).groups() for parameter in parameters.split(",")]

    def __call__(self, grid, block, args, *, shared_mem=0):
        (blocks,), (threads,) = grid, block
        assert 1 <= blocks < 2**31, f"a grid of {blocks} blocks"
        assert 1 <= threads <= self._most_threads, f"a block of {threads} threads"
        assert isinstance(args, tuple) and len(args) == len(self._parameters)
        values = [self._convert(argument, *parameter) for argument, parameter in zip(args, self._parameters)]
        self._log.append((self.name, blocks, args))
        if fault := self._launch(ctypes.c_uint(blocks), ctypes.c_uint(threads), *values):
            raise RuntimeError(fault.decode())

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
        return ctypes.c_void_p(argument._data.ctypes.data)


class RawModule:
    def __init__(self, machine, code=None, *, options=()):
        assert isinstance(options, tuple)
        self._machine, self._code, self._library = machine, machine.edit_source(code), None

    def get_function(self, name):
        if self._library is None:
            self._machine.compiled.append(self._code)
            self._library = build(self._code, self._machine.capability)
        bounds, _, parameters, _ = next(kernel for kernel in KERNEL.findall(self._code) if kernel[1] == name)
        return Kernel(self._library, name, bounds, parameters, self._machine.launches)
