"""Sums of random draws for many runs at once, in batches that fit in memory."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from exactfs.arithmetic.caps import Cap

Samples = NDArray[np.float64]
Counts = NDArray[np.int64]

BATCH = 2**20
"""The most draws that are held at a time."""
FEWER_RUNS = ("fewer runs", "an earlier stop with generations=")


def batches(counts: Counts) -> Iterator[Counts]:
    """Arrays that add up to `counts`, each with a sum of `BATCH` at most."""
    total = int(counts.sum(dtype=float))
    Cap.SIMULATED_DRAWS.require(total, *FEWER_RUNS)
    ends = np.cumsum(counts)
    for start in range(0, total, BATCH):
        yield np.asarray(np.diff(np.clip(ends - start, 0, BATCH), prepend=0), dtype=np.int64)


def summed_draws(draw: Callable[[int], Samples], counts: Counts, groups: int) -> Samples:
    """For each run, the sum of so many rows from `draw`."""
    sums = np.zeros((len(counts), groups))
    for batch in batches(counts):
        starts = (np.cumsum(batch) - batch)[batch > 0]
        sums[batch > 0] += np.add.reduceat(draw(int(batch.sum())), starts, axis=0)
    return sums
