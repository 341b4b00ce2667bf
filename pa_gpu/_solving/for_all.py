"""The picture of the points where the relations hold for every value of some parameters. The search alone makes it."""

import contextlib
from dataclasses import replace

from .._backends import searching_backend
from .._backends.search import Chunks, Findings, Searcher, Task
from .._control import Control
from .._errors import InputError, LimitError
from .._expression import graph
from .._expression.operations import CONNECTIVES
from .._problem.options import Options
from .._problem.problem import Problem
from .._problem.variables import read_names
from .._results.bitset_pixels import from_bitset
from .._results.record import Proofs, Record
from .._search.models import conjuncts_of, models_of, needed_names, require_formulas
from .._search.rounds import SECOND
from .._search.shared import searchers_for
from .._search.sharpening import Sharpening
from .effort import SMALL_BYTES, most_bytes
from .picture import Picture

# Without a time limit or sharpen=True, the search stops after this much work.
_MOST_WORK = 30 * SECOND


class _ForAll(Searcher):
    """Runs the task for_all, which has the same records, in place of the task for pixels."""

    def __init__(self, searcher: Searcher) -> None:
        self._searcher = searcher

    def run(self, task: Task, chunks: Chunks, control: Control) -> Findings:
        return self._searcher.run(Task("for_all", task.order, canvas=task.canvas), chunks, control)


def _checked_names(problem: Problem, options: Options) -> tuple[str, ...]:
    """The exposed variables, and then the parameters that the relations use."""
    require_formulas(problem, "for_all")
    parameters, exposed = read_names(options.for_all, problem.variables, "for_all"), problem.exposed
    if exposed is None:
        raise InputError("The problem does not say which variables to show. Pass expose.")
    if both := [name for name in parameters if name in exposed]:
        raise InputError(f"{both[0]!r} is both exposed and in for_all. It can be only one of them.")
    if not options.sharpen or options.asks_for_grids:
        raise InputError(
            "for_all needs the box search, and takes no sharpen=False, method, semiring, strategy, tree or oversample."
        )
    names = needed_names(problem, conjuncts_of(problem))
    if whole := [name for name in (*names, *parameters) if problem.variables[name].integer]:
        raise InputError(f"for_all does not support integer variables, such as {whole[0]!r}.")
    if latent := [name for name in names[len(exposed) :] if name not in parameters]:
        raise InputError(
            f"for_all does not support other latent variables. Expose {latent[0]!r}, or put it in for_all."
        )
    conditions = graph.walk(conjuncts_of(problem), descend=lambda node: node.operation in CONNECTIVES)
    if any(node.operation == "equal" and node is not graph.TRUE for node in conditions):
        raise InputError("for_all supports inequalities only. Write an equation with a tolerance: abs(a - b) <= 0.01.")
    return names if names else parameters[:1]


def make_picture_for_all(problem: Problem, options: Options, control: Control) -> Picture:
    """As `make_picture`."""
    names, exposed = _checked_names(problem, options), problem.exposed or ()
    (model,) = models_of(problem, conjuncts_of(problem), names)
    axes = tuple(problem.variables[name].axis(options.resolution).checked(name) for name in exposed)
    search = Sharpening([_ForAll(one) for one in searchers_for([model], options)], model.outer[None], axes)

    def picture() -> Picture:
        drawn, on, sure = search.draw() if search.finished else search.sketch()
        pixels, proven = (from_bitset(one, tuple(axis.count for axis in drawn)) for one in (on, sure))
        kept, backend = replace(options, client=None), searching_backend(options.backend)
        proofs = Proofs(proven, names, search.proofs, search.finished)
        record = Record(problem, kept, True, backend, "refine", 0.0, None, proofs, not search.finished, gridded=False)
        return Picture(dict(zip(exposed, drawn)), pixels, record, None)

    is_limited = options.time_limit is None and options.sharpen is not True
    try:
        with contextlib.suppress(LimitError):
            while not search.finished and not (is_limited and search.work > _MOST_WORK):
                before = search.work
                search.advance(search.work + SECOND, control)
                control.advance((search.work - before) / max(_MOST_WORK, 2 * search.work))
                if search.nbytes > SMALL_BYTES and search.nbytes > most_bytes(options):
                    break
    except KeyboardInterrupt as interrupt:
        interrupt.picture = picture()  # type: ignore[attr-defined]
        raise
    return picture()
