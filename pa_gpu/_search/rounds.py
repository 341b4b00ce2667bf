"""How the search's work is counted, and cut into rounds and chunks. None of it depends on the machine."""

import numpy as np

from .._backends.search import Chunks

# A second of one core, in units of work.
SECOND = 8e8

# What a round costs in Python, beyond its chunks.
WORK_OF_A_ROUND = int(1e-4 * SECOND)
# Enough to share among many threads. It is fixed, since the chunks shape the result.
MOST_CHUNKS = 64
_FIRST_ROUND = 1e-4 * SECOND
_SHORTEST_ROUND, _LONGEST_ROUND = 0.02 * SECOND, 0.25 * SECOND
# A chunk for the lanes has enough records to fill them, and enough work to repay the short batches at its ends.
_LEAST_RECORDS_A_CHUNK, _LEAST_WORK_A_CHUNK = 8, 2e-3 * SECOND


def round_budget(work: float, left: float, overhead: float = 0) -> float:
    """The first round only makes boxes to share out. Later ones are long enough to hide the cost of a round."""
    if not work:
        return _FIRST_ROUND
    longest = max(_LONGEST_ROUND, work / 40, 10 * overhead)
    return max(min(max(2 * work, _SHORTEST_ROUND), longest, left), _FIRST_ROUND)


def chunk_count(records: int, budget: float, in_lanes: bool) -> int:
    most = min(records / _LEAST_RECORDS_A_CHUNK, budget / _LEAST_WORK_A_CHUNK) if in_lanes else records
    return max(1, min(int(most), MOST_CHUNKS))


def as_chunks(records: np.ndarray, budget: float, most: int = MOST_CHUNKS) -> Chunks:
    """Equal runs of the records, with equal shares of the budget."""
    count = min(len(records), most)
    return Chunks(np.ascontiguousarray(records), np.arange(count + 1) * len(records) // count, int(budget / count) + 1)
