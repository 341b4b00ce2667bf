"""Runs the PTX that NVRTC really makes, CUDA's math library included, by translating it to C++ for the host.

It follows the PTX ISA, rounding modes included, and refuses an instruction that it does not know. It says nothing of
what ptxas then makes of the PTX. Threads, barriers and mma.sync are those of device.h.
"""

import ctypes
import functools
import re
from typing import NamedTuple

from .instructions import Instruction, register

_FUNCTION = re.compile(
    r"\.(entry|func)\s+(?:\(([^)]*)\)\s*)?([\w$]+)\s*\(([^)]*)\)[^;{]*(?:;|\{\n(.*?)\n\}\s*$)", re.DOTALL | re.MULTILINE
)
_VARIABLE = re.compile(
    r"\.(param|local|shared|global|const)\s+(?:\.align \d+\s+)?\.[a-z](\d+)\s+([\w$]+)(?:\[(\d+)\])?"
)
_STATEMENT = re.compile(r"\s*([{}]|[\w$]+:|[^;]+;)")


class Counts(NamedTuple):
    """Totals over all threads. An instruction counts whether or not its predicate holds."""

    instructions: int = 0
    float64: int = 0  # arithmetic, comparisons and conversions; see `Instruction.float64_cost`
    stored_bytes: int = 0  # by stores and atomics, to memory that is not a thread's own or shared
    lane_slots: int = (
        0  # 32 times the fewest instructions that the warps must issue, if the kernel has no barrier or vote
    )

    @property
    def busy_lanes(self):
        """An upper bound on the share of a warp's lanes that are busy, as if threads met wherever they could."""
        return self.instructions / self.lane_slots


def total(launches):
    return Counts(*map(sum, zip(*(launch.counts for launch in launches))))


def take_counts(library):
    """The counts since they were last taken."""
    counters = (ctypes.c_uint64 * len(Counts._fields)).in_dll(library, "counts")
    counts, counters[:] = Counts(*counters), Counts()
    return counts


@functools.cache
def nvrtc():
    """The real library. Call this before a stand-in takes CuPy's place, since CuPy finds it among the wheels."""
    import cupy  # noqa: F401
    from cupy_backends.cuda.libs import nvrtc

    nvrtc.getVersion()
    return nvrtc


@functools.cache
def compile_to_ptx(source, options, capability):
    """CuPy adds -ftz=true to every program."""
    program = nvrtc().createProgram(source, "pa_gpu.cu", [], [])
    try:
        nvrtc().compileProgram(program, [*options, "-ftz=true", f"--gpu-architecture=compute_{capability}"])
        return nvrtc().getPTX(program).decode().rstrip("\0")
    except nvrtc().NVRTCError as error:
        raise RuntimeError(nvrtc().getProgramLog(program)) from error
    finally:
        nvrtc().destroyProgram(program)


def translate(ptx):
    """C++ with a function `launch_NAME` for each kernel, whose parameters must all have 64 bits."""
    ptx = re.sub(r"//.*", "", ptx)
    lines, shared = ['#include "ptx.h"'], {}
    offset = 0
    for space, bits, name, length in _VARIABLE.findall(ptx):
        if space == "shared":
            shared[name], offset = offset, offset + -(-int(bits) * int(length or 1) // 128) * 16
    assert offset <= 2**16, "more shared memory than ptx.h has"
    for declaration in re.findall(r"^(?:\.visible |\.weak )?(\.(?:global|const) .*);", ptx, re.MULTILINE):
        lines.append(_global(declaration))
    functions = _FUNCTION.findall(ptx)
    for _, result, name, parameters, _ in functions:
        lines.append(f"{_signature(name, result, parameters)};")
    for kind, result, name, parameters, body in functions:
        if body:
            lines += [_signature(name, result, parameters), "{", *_body(body, shared), "}"]
        if kind == "entry":
            lines.append(_launcher(name, len(_VARIABLE.findall(parameters)), bool(re.search(r"\.sync\b", ptx))))
    return "\n".join(lines)


def _global(declaration):
    _, bits, name, length = _VARIABLE.match(declaration).groups()
    values = re.sub(r"\b0[df](?=[0-9A-F]{8})", "0x", declaration.partition("=")[2].strip(" {}"))
    cast = ", ".join(f"u{bits}({value})" for value in values.split(",") if value)
    return f"alignas(16) static u{bits} {name}[{length or 1}] = {{{cast}}};"


def _signature(name, result, parameters):
    names = [variable[2] for variable in _VARIABLE.findall(f"{result} {parameters}")]
    return f"static void {name}({', '.join(f'u8* {one}' for one in names)})"


def _launcher(name, count, cooperates):
    parameters = "".join(f", u64 p{at}" for at in range(count))
    arguments = ", ".join(f"(u8*)&p{at}" for at in range(count))
    return (
        f'extern "C" const char* launch_{name}(u32 blocks, u32 threads{parameters}) {{\n'
        f"  const std::function<void()> thread = [&] {{ {name}({arguments}); }};\n"
        f"  return emulator::launch(blocks, threads, {int(cooperates)}, [&] {{ run_thread(thread); }});\n}}"
    )


def _body(body, shared):
    """The counters go up once for each run of instructions that has no label or branch inside it."""
    lines, run, used = [], [], set(re.findall(r"%\w+", body))

    def close_run():
        if run:
            float64 = sum(instruction.float64_cost for instruction in run)
            lines.append(f"{{ static Run run; count_run(run, {sum(one.is_work for one in run)}, {float64}); }}")
            lines.extend(instruction.as_cpp() for instruction in run)
            run.clear()

    for statement in _STATEMENT.findall(body):
        text = " ".join(statement.rstrip(";").split())
        if text in "{}" or text.endswith(":"):
            close_run()
            lines.append(text + ";" * text.endswith(":"))
        elif text.startswith(".reg"):
            names = text.split(" ", 2)[2].replace(" ", "").split(",")
            if numbered := re.fullmatch(r"(%\w+)<(\d+)>", names[0]):
                names = sorted(used & {f"{numbered[1]}{at}" for at in range(int(numbered[2]))})
            lines += [f"Register {', '.join(map(register, names))};"] * bool(names)
        elif variable := _VARIABLE.match(text):
            space, bits, name, length = variable.groups()
            lines += [f"alignas(16) u8 {name}[{int(bits) // 8 * int(length or 1)}];"] * (space != "shared")
        elif not text.startswith(".pragma"):
            run.append(Instruction(text, shared))
            if run[-1].name in ("bra", "ret", "exit"):
                close_run()
    close_run()
    return lines
