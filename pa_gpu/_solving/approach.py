"""Which of the grids and the box search a picture gets, and in which order. `solve` and `plan` both ask here."""

from typing import NamedTuple

from .._planning.prepare import tolerances_by_name
from .._problem.axis import Axis
from .._problem.options import Options
from .._problem.problem import Problem
from .._problem.relations import Symbolic
from .._search.models import needed_names, plain_conjuncts_of


class Approach(NamedTuple):
    searched: dict[str, Axis]  # the search's variables, the exposed ones first. Empty if there is no search
    grids_first: bool  # if not, the search starts alone, and the grids join it only where they may help
    can_prove: bool

    @property
    def stages(self) -> tuple[str, ...]:
        if not self.searched:
            return ("grids",)
        return ("grids", "search") if self.grids_first else ("search", "grids")


def choose_approach(problem: Problem, options: Options) -> Approach:
    # A relation that comes as pixels is left out of the search, which can then rule pixels out but prove none.
    can_prove = all(isinstance(one, Symbolic) for one in problem.relations.values())
    searched = {}
    if options.sharpen and problem.exposed is not None:
        tolerances_by_name(problem, options)  # A wrong tolerance is refused even if the grids never run.
        names = needed_names(problem, plain_conjuncts_of(problem))
        searched = {name: problem.variables[name].axis(options.resolution).checked(name) for name in names}
    return Approach(searched, not searched or options.asks_for_grids or not can_prove, can_prove)
