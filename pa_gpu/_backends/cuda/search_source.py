"""The CUDA source of a stage of kernels/lanes. A model gives it its sizes and functions, and none of its numbers."""

import re
from collections.abc import Iterable

from ..search import Stage, StageProgram
from .source import headers, read

KERNELS = {Stage.NARROWING: "pa_lanes_roots", Stage.TILES: "pa_lanes_tiles"}
_FILES = {
    Stage.NARROWING: ("lanes/stages/narrowing.h", "cuda/lanes_roots.cuh"),
    Stage.TILES: ("lanes/stages/tiles.h", "cuda/lanes_tiles.cuh"),
}


def source_of(program: StageProgram, stages: Iterable[Stage]) -> str:
    needed = " || ".join(f"code == {number}" for number in program.kinds.values())
    checks = "".join(f"static_assert(code_{name} == {number});\n" for name, number in program.kinds.items())
    defined = (
        f"#define PA_NEEDED(code) ({needed})\n"
        f"#define PA_SIZES {{{', '.join(map(str, program.sizes))}}}\n"
        f"#define PA_BYTES {program.memory}\n"
    )
    return f"{defined}{kernels_of(stages)}namespace pa::search {{\n{checks}}}\n"


def kernels_of(stages: Iterable[Stage]) -> str:
    """All that follows the macros of a model."""
    stage_files, kernel_files = zip(*map(_FILES.get, stages))
    names = headers(["search/core/model.h", *stage_files])
    names = ["cuda/lane.cuh" if name == "lanes/vector.h" else name for name in names]
    return "\n".join([*map(read, (*names, "cuda/lanes.cuh", *kernel_files)), "#undef for\n"])


def with_search(unit: str, program: StageProgram, stage: Stage) -> str:
    """A translation unit with a stage added. That may need other rules than the plots, so it has a copy of its own."""
    forgotten = "".join(f"#undef {name}\n" for name in dict.fromkeys(re.findall(r"#define (PA_\w+)", unit)))
    return f"{unit}\n{forgotten}namespace searching {{\n{source_of(program, [stage])}}}  // namespace searching\n"
