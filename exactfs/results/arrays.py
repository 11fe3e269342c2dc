"""A law of one count at many sizes at once, in doubles."""

from __future__ import annotations

import itertools
import math
from bisect import bisect
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from exactfs import deferred
from exactfs.annotations import Parameter
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.enclosure import enclose
from exactfs.arithmetic.inputs import refusal
from exactfs.arithmetic.proven import to_float
from exactfs.errors import PrecisionError
from exactfs.results.arguments import read_floor, read_whole

Doubles: TypeAlias = NDArray[np.float64]
Sizes: TypeAlias = (
    NDArray[np.generic] | list[int] | list[float] | list[str] | tuple[Parameter, ...] | range
)
"""Many sizes. Text is a sequence too, and so it has to be left out by name."""
AtSizes: TypeAlias = Callable[[Sequence[int]], Sequence[float]]

_DIGITS = 20


def is_array(value: object) -> bool:
    """Say whether an argument is many sizes, and not one."""
    if isinstance(value, (list, tuple, range)):
        return True
    return hasattr(value, "__array__") and np.ndim(value) > 0


def _at_each(sizes: object, read: Callable[[object, str], int], compute: AtSizes) -> Doubles:
    """Compute once for each distinct size, in rising order, and keep the shape of `sizes`."""
    if isinstance(sizes, range):
        Cap.LISTED_OUTCOMES.require((sizes.stop - sizes.start) // sizes.step, "fewer sizes")
    array = np.asarray(sizes, None if hasattr(sizes, "dtype") else object)
    entries = array.ravel().tolist()
    if any(map(is_array, entries[:1] if array.dtype != object else entries)):
        raise refusal("sizes", sizes, "its rows must all have the same length")
    wholes = [read(entry, "size") for entry in entries]
    distinct = sorted(set(wholes))
    found = dict(zip(distinct, compute(distinct), strict=True))
    return np.array([found[size] for size in wholes], float).reshape(array.shape)


def _numerical(law: deferred.Distribution) -> deferred.Distribution:
    law._require_numbers("an array of doubles")
    return law._numerical(_DIGITS)


def pmf(law: deferred.Distribution, sizes: object) -> Doubles:
    """Give the double that is nearest to each probability."""
    law = _numerical(law)
    return _at_each(sizes, read_whole, lambda each: [to_float(law._pmf(x)) for x in each])


def logpmf(law: deferred.Distribution, sizes: object) -> Doubles:
    """Take each logarithm before rounding, so that a probability below 1e-308 has one too."""
    numerical = _numerical(law)

    def logarithm(size: int) -> float:
        mass = numerical._pmf(size)
        if mass == 0 and (not isinstance(mass, float) or law._position(size) is None):
            return -math.inf
        if law.kind == "formula" and float(mass) > 0.5:  # Near 1 it takes more digits than ours.
            return to_float(law._logpmf(size))
        if not isinstance(mass, float):
            return float(enclose(mass, _DIGITS).log())
        if mass <= (law.error_bound or 0):
            raise PrecisionError(
                f"the probability of {size} is lost in the error bound, so it has no logarithm; "
                "use digits="
            )
        return math.log(mass)

    return _at_each(sizes, read_whole, lambda each: list(map(logarithm, each)))


def tails(law: deferred.Distribution, sizes: object, *, upper: bool) -> Doubles:
    """Give P(T > size), or else P(T ≤ size), with one pass over the law for all the sizes."""
    law._require_numbers("an array of doubles")
    if upper and law.upto is not None and law.kind == "formula":  # 1 − cdf may cancel.
        return _at_each(sizes, read_floor, lambda each: [to_float(law.ccdf(x)) for x in each])
    law = _numerical(law)
    carriers, top = law.masses.carriers(), law._largest

    def compute(lasts: Sequence[int]) -> list[float]:
        inside = [last for last in lasts if top is None or last < top]
        law._position(max(inside, default=0))
        # Sizes with the same probabilities below them share one sum.
        ends = [carriers[rank - 1] + 1 if (rank := bisect(carriers, x)) else 0 for x in inside]
        edges = sorted({0, *ends})
        runs = itertools.pairwise([*edges, len(law.outcomes)])
        sums = [law.masses.subtotal(range(*run)) for run in runs]
        if upper and law.upto is None:  # A tail that is summed keeps its digits.
            chances = list(itertools.accumulate(sums[:0:-1]))[::-1]
        else:
            chances = [1 - x if upper else x for x in itertools.accumulate(sums[:-1])]
        doubles = [float(upper), *(min(max(to_float(chance), 0.0), 1.0) for chance in chances)]
        found = dict(zip(edges, doubles, strict=True))
        return [found[end] for end in ends] + [float(not upper)] * (len(lasts) - len(inside))

    return _at_each(sizes, read_floor, compute)
