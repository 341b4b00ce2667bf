"""Whether a relation holds at one point."""

import pa_gpu as pa
from pa_gpu._expression import graph
from pa_gpu._language.data import decided


def truth_at(relation, **point):
    node = pa.System([relation], dict.fromkeys(point, (-9, 9)))._problem.relations["R1"].node
    truth = decided(graph.substitute(node, {graph.variable(name): graph.number(at) for name, at in point.items()}))
    assert truth is not None
    return truth
