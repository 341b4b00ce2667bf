"""The CUDA source text. A tape holds no names and no constants, so nothing of the user's reaches it."""

import hashlib
import posixpath
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from ..._expression.operations import COMPARISONS, OPERATIONS
from ..._expression.tape import Tape

# Fused multiply-adds would be sound, but would make the GPU's pixels differ from the host's more often.
OPTIONS = ("--std=c++17", "--fmad=false")

# The files in kernels/cuda that each fixed kernel is compiled from. A job compiles only those that it launches.
FIXED = {
    "pa_paint": ("tiles", "paint"),
    "pa_gather": ("tiles", "gather"),
    "pa_carry": ("tiles", "carry"),
    "pa_find_places": ("tiles", "carry"),
    "pa_claim_products": ("tiles", "products", "pairs"),
    "pa_multiply_booleans": ("tiles", "products", "tensor_cores"),
    "pa_multiply_words": ("tiles", "products", "words"),
    "pa_multiply_tropical": ("tropical",),
}

_GUARDED_INCLUDE = re.compile(r'#ifndef \w+\n#include "([\w/.]+\.h)"\n#endif\n')
_NO_SPECIAL_FUNCTIONS = "#define PA_SPECIAL_UNARY(X)\n#define PA_SPECIAL_BINARY(X)\n"

_KERNEL = """
namespace pa {{
struct Relation_{key} {{
  static constexpr int kVariables = {variables}, kConstants = {constants}, kOutputs = {outputs}, kProbes = {probes};
  static __device__ __forceinline__ void run(const Interval* box, const double* constants, Value* outputs) {{
{body}
  }}
  static __device__ __forceinline__ void probe(Value a, Value b, double* numbers) {{
{probe}
  }}
}};
}}  // namespace pa

extern "C" __global__ void __launch_bounds__(128, 1)
    pa_plot_{key}(long long mode, long long center, long long level, long long halved,
                  long long base, long long count, const double* constants, const double* axes,
                  const long long* ports, const long long* parents, long long* cells,
                  unsigned int* counts, double* numbers) {{
  pa::plot<pa::Relation_{key}>(mode, center, level, halved, base, count, constants, axes, ports, parents,
                               cells, counts, numbers);
}}
"""


@cache
def read_alone(name: str) -> str:
    """A file of kernels/ as it is. A wheel has kernels/ inside the package, and a checkout beside it."""
    package = Path(__file__).resolve().parents[2]
    folder = package / "kernels" if (package / "kernels").is_dir() else package.parent / "kernels"
    return (folder / name).read_text(encoding="utf-8")


@cache
def read(name: str, special: bool = True) -> str:
    """A file of kernels/ with its includes filled in. A guarded include is dropped, and must come earlier."""
    if name == "special.h" and not special:
        return _NO_SPECIAL_FUNCTIONS
    text = _GUARDED_INCLUDE.sub("", read_alone(name))
    return re.sub(r'#include "([\w/]+\.h)"\n', lambda include: read(include[1], special), text)


def headers(names: Iterable[str]) -> list[str]:
    """These files of kernels/, each after those that its guarded includes name."""
    found: list[str] = []
    for name in names:
        folder, included = posixpath.dirname(name), _GUARDED_INCLUDE.findall(read_alone(name))
        found += [*headers(posixpath.normpath(posixpath.join(folder, one)) for one in included), name]
    return list(dict.fromkeys(found))


def uses_special_functions(tapes: Iterable[Tape]) -> bool:
    """Whether some operation is not among those that rules.h lists itself."""
    ordinary = {"where", *re.findall(r"\b(?:X|ONE|TWO)\((\w+)\)", read_alone("rules.h"))}
    return any(name in OPERATIONS and name not in ordinary for tape in tapes for name, _ in tape.code)


def plot_preamble(tapes: Iterable[Tape]) -> str:
    special = uses_special_functions(tapes)
    return "\n".join(read(name, special) for name in ("interval.h", "rules.h", "grid.h", "cuda/plot.cuh"))


def fixed_source(*kernels: str) -> str:
    files = dict.fromkeys(file for kernel in kernels for file in FIXED[kernel])
    return "\n".join(read(f"cuda/{file}.cuh") for file in files)


def constant_count(tape: Tape) -> int:
    return max((arguments[0] + 1 for name, arguments in tape.code if name == "constant"), default=0)


def probed(tape: Tape) -> list[str]:
    """The tape's functions of numbers, which the self-check tries one by one."""
    names = {name for name, _ in tape.code if name in OPERATIONS}
    return sorted(name for name in names if OPERATIONS[name].derivatives or name in COMPARISONS)


def plot_kernel(tape: Tape) -> tuple[str, str]:
    """The kernel's name, and its text."""

    def value(at: int) -> str:
        """Leaves are read where they are used, so that they hold no registers in between."""
        name, arguments = tape.code[at]
        if name == "variable":
            return f"span(box[{arguments[0]}].lo, box[{arguments[0]}].hi)"
        if name == "constant":
            return f"span(constants[{2 * arguments[0]}], constants[{2 * arguments[0] + 1}])"
        return f"v{at}"

    lines = [
        f"const Value v{at} = call::{name}({', '.join(map(value, arguments))});"
        for at, (name, arguments) in enumerate(tape.code)
        if name in OPERATIONS
    ]
    lines += [f"outputs[{column}] = {value(at)};" for column, at in enumerate(tape.outputs)]
    body = "\n".join(f"    {line}" for line in lines)
    probe = "\n".join(
        f"    report(call::{name}({'a, b' if OPERATIONS[name].arity == 2 else 'a'}), numbers + {3 * at});"
        for at, name in enumerate(probed(tape))
    )
    key = hashlib.sha256(f"{tape.variable_count}{body}".encode()).hexdigest()[:16]
    counts = {"variables": tape.variable_count, "constants": constant_count(tape), "outputs": len(tape.outputs)}
    return f"pa_plot_{key}", _KERNEL.format(key=key, body=body, probe=probe, probes=len(probed(tape)), **counts)


def translation_unit(tapes: Iterable[Tape]) -> str:
    """The backend compiles the same pieces apart, so that each is compiled once whatever system it is in."""
    tapes = list(dict.fromkeys(tapes))
    return "".join([plot_preamble(tapes), *dict(map(plot_kernel, tapes)).values(), "\n", fixed_source(*FIXED)])
