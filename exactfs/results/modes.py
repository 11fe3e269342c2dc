"""The local maxima of a law, by proof."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from exactfs import deferred
from exactfs.errors import PrecisionError
from exactfs.results import values
from exactfs.results.origin import Counts, Outcome


def modes(law: deferred.BaseDistribution[Outcome]) -> list[Outcome]:
    """List the outcomes that no neighbour exceeds, unless a level path leads to one that is."""
    law._require_whole("the list of modes")
    law._require_numbers("the list of modes")
    try:
        if law.error_bound is not None and law._dimension == 1:
            positions = _clear_peaks(np.asarray(law.masses.entries, float), law.error_bound)
        else:
            # Most formulas are ordered by their first digits, which come far sooner than they do.
            positions = _peaks(law._numerical())
    except PrecisionError:
        if (exact := law._exactly()) is None:
            raise
        positions = _peaks(exact)
    return sorted(law.outcomes[position] for position in positions)


def _peaks(law: deferred.BaseDistribution[Outcome]) -> set[int]:
    outcomes, masses = law._all_counts, law.masses
    places = {counts: index for index, counts in enumerate(outcomes)}
    heights = [values.widened(masses.computed(i), masses.total_error) for i in places.values()]
    tops, level, unclear = set(), [], []
    for counts, index in places.items():
        is_top = heights[index] != 0
        for other in _neighbours(counts, places) if is_top else ():
            try:
                order = values.order(heights[index], heights[other])
            except PrecisionError:
                unclear.append((index, other))
                continue
            if order < 0:
                is_top = False
                break
            level += [(index, other)] * (order == 0)
        if is_top:
            tops.add(index)
    while shoulders := {index for index, other in level if index in tops and other not in tops}:
        tops -= shoulders
    for pair in unclear:
        if pair[0] in tops:
            first, second = sorted(law.outcomes[index] for index in pair)
            raise PrecisionError(
                f"the probabilities of {first} and {second} are too close to be ordered; "
                "ask for more digits, or for the exact law"
            )
    return tops


def _neighbours(counts: Counts, places: dict[Counts, int]) -> Iterator[int]:
    """Find the positions of the outcomes that differ from this one by at most 1 in each count."""
    if 3 ** len(counts) > len(places):
        near = (x for x in places if max(map(abs, map(operator.sub, x, counts))) == 1)
    else:
        box = itertools.product(*((x - 1, x, x + 1) for x in counts))
        near = (x for x in box if x != counts and x in places)
    return map(places.__getitem__, near)


def _clear_peaks(heights: NDArray[np.float64], error: float) -> set[int]:
    """Find the peaks from which doubles fall on both sides by more than their summed error.

    The difference of any two is within `error` of the truth, so each such peak holds a mode.
    """
    margin = math.nextafter(error + math.ulp(1.0), math.inf)
    held = np.flatnonzero(heights)
    first = max(int(held.min(initial=len(heights))) - 1, 0)
    # The zeros stand for the sizes outside, and make sure that every peak has two sides.
    padded = [0.0, *heights[first : held.max(initial=0) + 2].tolist(), 0.0]
    peaks, extreme, is_rising = [], 0, False
    for index, height in enumerate(padded):
        gain = height - padded[extreme] if is_rising else padded[extreme] - height
        if gain > 0:
            extreme = index
        elif gain < -margin:
            peaks += [extreme] * is_rising
            extreme, is_rising = index, not is_rising
    for peak in peaks:
        low = high = peak
        while padded[peak] - padded[low - 1] <= margin:
            low -= 1
        while padded[peak] - padded[high + 1] <= margin:
            high += 1
        if low < high:
            raise PrecisionError(
                f"a mode lies between {low + first - 1} and {high + first - 1}, but the error "
                "bound hides where; ask for a smaller tolerance, or use digits="
            )
    if not peaks:
        raise PrecisionError("every mode is lost in the error bound; ask for a smaller tolerance")
    return {peak + first - 1 for peak in peaks}
