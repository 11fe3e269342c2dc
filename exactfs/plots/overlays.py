"""The two limits of a final size, as curves."""

import contextlib
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from exactfs.errors import NoLimitError
from exactfs.results.origin import FINAL_SIZE

_DIGITS = 6
_LARGEST_PROGENY = 100
_MOST_PROGENY_OUTCOMES = 500
_DEVIATIONS = 6


class Curve(NamedTuple):
    """Probabilities against sizes, which leave out the initial infectives."""

    sizes: NDArray[Any]
    heights: NDArray[Any]


def limit_curves(law: Any) -> dict[str, Curve]:
    """Those of the "branching" and "normal" limits that a law of one count has."""
    steps = law.origin.steps
    if law.model is None or law.origin.quantity != FINAL_SIZE or law.model.free_symbols:
        return {}
    if any(method == "given" for method, *_ in steps):
        return {}
    group = steps[0][1] if steps and steps[0][0] == "marginal" else None
    curves = {}
    with contextlib.suppress(NoLimitError):
        if group is None:
            curves["branching"] = _branching(law)
    with contextlib.suppress(NoLimitError):
        curves["normal"] = _normal(law, group)
    return {name: curve for name, curve in curves.items() if curve.heights.any()}


def _branching(law: Any) -> Curve:
    last, groups = min(law.outcomes[-1], _LARGEST_PROGENY), len(law.model.population.sizes)
    # With groups, the total is summed from a joint law, whose outcomes soon become too many.
    while math.comb(last + groups, groups) > _MOST_PROGENY_OUTCOMES:
        last -= 1
    heights = law.model.branching().total_progeny(last, total=True, digits=_DIGITS).to_numpy()
    return Curve(np.arange(len(heights)), heights)


def _normal(law: Any, group: int | None) -> Curve:
    """The normal density of a major outbreak, times the probability that there is one."""
    weight, mean, variance = _major_outbreak(law.model, group)
    reach = _DEVIATIONS * math.sqrt(variance)
    low, high = max(mean - reach, 0), min(mean + reach, law.outcomes[-1])
    if low >= high:
        return Curve(np.zeros(0), np.zeros(0))
    sizes = np.linspace(low, high, 400)
    density = np.exp(-((sizes - mean) ** 2) / (2 * variance)) / math.sqrt(2 * math.pi * variance)
    return Curve(sizes, weight * density)


def _major_outbreak(model: Any, group: int | None) -> tuple[float, float, float]:
    """The probability of a major outbreak, and the mean and variance of its size."""
    outbreak, population = model.major_outbreak(), model.population
    size, is_total = int(population.total), group is None
    fraction = outbreak.fraction(total=is_total, digits=_DIGITS)
    variance = outbreak.variance(total=is_total, digits=_DIGITS)
    # A group's fraction is of its own size, but its variance is against the whole population.
    members = size if group is None or not population.has_groups else int(population.sizes[group])
    if not is_total:
        fraction, variance = fraction[group], variance[group][group]
    weight = outbreak.probability(digits=_DIGITS)
    return float(weight), members * float(fraction), size * float(variance)
