"""What the commands print: facts for JSON, and the same as a few lines of text."""

import math
import shutil
import sys
from itertools import groupby
from typing import Any

from .._errors import counted
from .._files.tables import format_interval
from .._interface.curves import Curves
from .._interface.plan import Plan
from .._interface.system import Solution
from .._memory import budget
from .._results import components
from .._results.record import undecided_advice

_MOST_LISTED, _MOST_BRANCHES, _MOST_BOXES = 8, 40, 1000
_BYTES_A_RUN, _RUNS_A_SECOND, _MOST_SECONDS = 250, 2e6, 10
_STABILITY = {True: "stable", False: "unstable", None: "undecided"}


def _components(solution: Solution) -> tuple[int | None, list[Any]]:
    """How many there are, and the first boxes. None if counting them would pass the limits that the solve kept."""
    options, runs = solution._record.options, components.most_runs(solution._pixels)
    seconds = min(options.time_limit or _MOST_SECONDS, _MOST_SECONDS)
    if runs > max(min(budget(options.memory_limit) / _BYTES_A_RUN, seconds * _RUNS_A_SECOND), 2**16):
        return None, []
    return components.first_boxes(solution._pixels, list(solution._axes.values()), _MOST_BOXES)


def solution_facts(solution: Solution) -> dict[str, Any]:
    count, boxes = _components(solution)
    facts = {
        "variables": solution.variables,
        "shape": solution.shape,
        "count": solution.count,
        "proven": solution.proven.count,
        "advice": undecided_advice(solution._pixels, solution._record),
        "searched": solution._record.proofs is not None,
        "coarser": solution._result.is_coarse,
        "components": count,
        "boxes": boxes,
    }
    names = ("guaranteed", "complete", "semiring", "backend", "strategy", "seconds")
    if notes := solution._record.problem.notes:
        facts["notes"] = notes
    if not solution.variables:
        value = solution.to_numpy().item()
        facts["value"] = value if math.isfinite(value) else None
    return facts | {name: getattr(solution, name) for name in names}


def solution_summary(facts: dict[str, Any]) -> str:
    pieces = (
        "not counted, within the limits of memory and time"
        if facts["components"] is None
        else f"{facts['components']:,}"
    )
    grid = " x ".join(f"{length} ({name})" for name, length in zip(facts["variables"], facts["shape"]))
    lines = [("pixels", f"{facts['count']:,} on, of {grid}"), ("components", pieces)]
    if facts["searched"]:
        advice = facts["advice"].replace("sharpen=True", "--sharpen")
        lines.insert(1, ("proven", f"{facts['proven']:,} of them are proven to hold a solution. {advice}".strip()))
    if not facts["variables"]:
        verdict = "a solution exists" if facts["proven"] else "a solution may exist"
        lines = [("result", verdict if facts["count"] else "no pixel is on")]
        lines += [("value", str(facts["value"]))] * (facts["semiring"] != "bool")
    elif len(facts["boxes"]) <= _MOST_LISTED:
        for box in facts["boxes"]:
            lines.append(
                (
                    "",
                    "  ".join(
                        f"{name} in {format_interval(*map(float, side))}" for name, side in zip(facts["variables"], box)
                    ),
                )
            )
    promise = "every solution is in a pixel that is on" if facts["count"] else "there is no solution in the box"
    lines.append(("guarantee", promise if facts["guaranteed"] else "none: sampling at centres can miss solutions"))
    if not facts["complete"]:
        lines.append(("stopped", "before the end" + ", on a coarser grid than was asked for" * facts["coarser"]))
    lines += [("note", note) for note in facts.get("notes", ())]
    lines += [("backend", f"{facts['backend']}, {facts['strategy']}"), ("time", f"{facts['seconds']:.3g} s")]
    return "\n".join(f"{label:12}{text}" for label, text in lines)


def solution_picture(solution: Solution) -> str:
    from .._pictures.terminal import as_text

    columns, rows = shutil.get_terminal_size()
    braille = (sys.stdout.encoding or "").lower().startswith("utf")
    return as_text(
        solution._axes, solution._pixels, max(min(columns, 120) - 14, 8), min(max(rows - 12, 18), 32), braille
    )


def plan_facts(plan: Plan) -> dict[str, Any]:
    facts = {
        name: getattr(plan, name) for name in ("stages", "strategy", "backend", "peak_memory", "slices", "tolerances")
    }
    return facts | {"tree": repr(plan.tree), "cost": str(plan.cost)}


def curves_summary(curves: Curves) -> str:
    def place(point: Any) -> str:
        return f"({', '.join(f'{value:.6g}' for value in point)})"

    lines = [f"{counted(len(curves), 'branch', 'branches')} in ({', '.join(curves.variables)})"]
    lines += ["They are incomplete: there may be solutions that no branch follows."] * (not curves.complete)
    for number, branch in enumerate(curves[:_MOST_BRANCHES]):
        first, last = branch[[0, -1]].tolist()
        course = f"from {place(first)} to {place(last)}" if first != last else f"in a loop through {place(first)}"
        lines.append(f"{len(branch):,} points {course}" if len(branch) > 1 else f"1 point at {place(first)}")
        if curves.stable is not None:
            lines[-1] += ": " + ", then ".join(_STABILITY[one] for one, _ in groupby(curves.stable[number].tolist()))
    lines += ["..."] * (len(curves) > _MOST_BRANCHES)
    for point in curves.bifurcations[:_MOST_BRANCHES]:
        lines.append(f"{point.kind:8}{'  '.join(f'{name} = {point[name]:.9g}' for name in curves._exposed)}")
    return "\n".join(lines + ["..."] * (len(curves.bifurcations) > _MOST_BRANCHES) + curves._notes)


def roots_summary(facts: dict[str, Any]) -> str:
    names, roots = facts["variables"], facts["roots"]
    proven = sum(root["proven"] for root in roots)
    head = f"{proven} proven root{'s' * (proven != 1)}"
    if len(roots) > proven:
        head += f", and {len(roots) - proven} unproven box{'es' * (len(roots) > proven + 1)} that may hold more"
    lines = [f"{head if roots else 'There is no root in the box'} ({facts['seconds']:.3g} s)"]
    if not facts["complete"]:
        lines.append("A limit stopped the search, so the unproven boxes cover all that it had not reached.")
    for root in roots:
        values = [
            f"{name} = {value:.12g}" if root["proven"] else f"{name} in {format_interval(*map(float, side))}"
            for name, value, side in zip(names[:_MOST_LISTED], root["point"], root["box"])
        ]
        values += ["..."] * (len(names) > _MOST_LISTED) + ([f"({root['reason']})"] if "reason" in root else [])
        if "stable" in root:
            values.insert(0, f"{_STABILITY[root['stable']]:9}")
        lines.append(f"{'proven' if root['proven'] else 'unproven':10}{'  '.join(values)}")
    lines += facts.get("notes", [])
    return "\n".join(lines + ["--json gives every variable."] * (bool(roots) and len(names) > _MOST_LISTED))
