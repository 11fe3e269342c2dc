"""Samples and laws: drawing one from a law, and testing one against a law."""

from __future__ import annotations

import math
import operator
from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from exactfs import deferred
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.inputs import as_list, read_count, refusal
from exactfs.errors import InputError, UnknownValueError
from exactfs.laws.seeds import Seed, read_seed
from exactfs.results.origin import Counts, Outcome
from exactfs.results.pearson import Cell, GoodnessOfFit, pearson, pooled

_LEAST_EXPECTED = 10


def sample(law: deferred.BaseDistribution[Outcome], size: object, seed: Seed) -> NDArray[np.int64]:
    """Draw by inversion, from the probabilities as doubles."""
    shape = [read_count(length, "size") for length in as_list(size) or [size]]
    Cap.SIMULATED_ENTRIES.require(math.prod(shape) * law._dimension, "a smaller size")
    law._require_whole("a sample")
    chances = law._doubles("a sample")
    held = np.flatnonzero(chances)
    generator = np.random.default_rng(read_seed(seed))
    outcomes = np.array([law.outcomes[index] for index in held.tolist()], np.int64)
    return outcomes[generator.choice(len(held), shape, p=chances[held] / chances[held].sum())]


def read_sample(
    law: deferred.BaseDistribution[Outcome], sizes: object, shift: Counts
) -> dict[Outcome, int]:
    """Count how often each outcome occurs, once `shift` has been taken from it."""
    if isinstance(sizes, str) or not isinstance(sizes, Iterable):
        raise refusal("sizes", sizes, "give a list of sizes, or a dict from each size to its count")
    if isinstance(sizes, range):
        Cap.SIMULATED_ENTRIES.require(abs((sizes.stop - sizes.start) // sizes.step), "fewer sizes")
    if isinstance(sizes, Mapping):
        pairs = [(size, read_count(seen, "a count")) for size, seen in sizes.items()]
    elif hasattr(sizes, "__array__") and (array := np.asarray(sizes)).dtype.kind in "iuf":
        pairs = list(zip(*(x.tolist() for x in np.unique(array, axis=0, return_counts=True))))  # noqa: B905
    else:
        pairs = [(size, 1) for size in sizes]
    counts: Counter[Outcome] = Counter()
    for size, seen in pairs:
        shifted = tuple(map(operator.sub, law._counts(law._read_outcome(size)), shift))
        counts[law._outcome(shifted)] += seen
    if not 0 < counts.total() < 2**53:
        raise InputError("a sample must have at least one outcome, and fewer than 9e15")
    return counts


def goodness_of_fit(
    law: deferred.BaseDistribution[Outcome], counts: Mapping[Outcome, int]
) -> GoodnessOfFit:
    """Pool neighbouring outcomes until each cell expects ten, and make Pearson's test."""
    draws = sum(counts.values())
    expected = law._doubles("a test of fit") * draws
    seen = np.zeros(len(expected), np.int64)
    beyond, is_impossible = 0, False
    for outcome, count in counts.items():
        try:
            index = law._position(outcome) if count else 0
        except UnknownValueError:
            beyond += count
            continue
        # A double may be 0 where the probability is merely small.
        is_impossible |= count > 0 and law.masses.is_zero(index)
        seen[index or 0] += count
    held = np.flatnonzero(seen + expected)
    cells: list[Cell] = list(zip(seen[held].tolist(), expected[held].tolist(), strict=True))
    pools = pooled([*cells, (beyond, max(draws - math.fsum(expected[held]), 0))], _LEAST_EXPECTED)
    if is_impossible:
        return GoodnessOfFit(math.inf, len(pools) - 1, 0.0)
    if len(pools) < 2:
        raise UnknownValueError(
            f"a test needs two sets of outcomes that each expect {_LEAST_EXPECTED} runs; "
            "simulate more runs"
        )
    return pearson(pools, len(pools) - 1)
