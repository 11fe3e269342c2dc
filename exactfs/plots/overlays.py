"""The two limits of a final size, as curves."""

import contextlib
import math
from typing import NamedTuple

import numpy as np

from exactfs.epidemic import Epidemic
from exactfs.errors import NoLimitError
from exactfs.plots.canvas import Doubles
from exactfs.results import Distribution
from exactfs.results.limiting import LimitMoments

_DIGITS = 6
_LARGEST_PROGENY = 100
_MOST_PROGENY_OUTCOMES = 500
_DEVIATIONS = 6


class Curve(NamedTuple):
    """Probabilities against sizes, which leave out the initial infectives."""

    sizes: Doubles
    heights: Doubles


def limit_curves(law: Distribution) -> dict[str, Curve]:
    """Those of the "branching" and "normal" limits that a law of one count has."""
    model, group = law.model, law.origin.marginal
    if (
        not model
        or model.free_symbols
        or not law.origin.can_recompute()
        or law.origin.is_conditional
    ):
        return {}
    curves = {}
    with contextlib.suppress(NoLimitError):
        if group is None:
            curves["branching"] = _branching(model, law.outcomes[-1])
    with contextlib.suppress(NoLimitError):
        curves["normal"] = _normal(model, group, law.outcomes[-1])
    return {name: curve for name, curve in curves.items() if curve.heights.any()}


def _branching(model: Epidemic, largest: int) -> Curve:
    last, groups = min(largest, _LARGEST_PROGENY), len(model.population.sizes)
    # With groups, the total is summed from a joint law, whose outcomes soon become too many.
    while math.comb(last + groups, groups) > _MOST_PROGENY_OUTCOMES:
        last -= 1
    heights = model.branching().total_progeny(last, total=True, digits=_DIGITS).to_numpy()
    return Curve(np.arange(len(heights), dtype=float), heights)


def _normal(model: Epidemic, group: int | None, largest: int) -> Curve:
    """The normal density of a major outbreak, times the probability that there is one."""
    limits = LimitMoments(model, group, _DIGITS)
    weight, mean, variance = map(
        float, (limits.major_probability, limits.major_mean, limits.major_variance)
    )
    reach = _DEVIATIONS * math.sqrt(variance)
    low, high = max(mean - reach, 0), min(mean + reach, largest)
    if low >= high:
        return Curve(np.zeros(0), np.zeros(0))
    sizes = np.linspace(low, high, 400)
    density = np.exp(-((sizes - mean) ** 2) / (2 * variance)) / math.sqrt(2 * math.pi * variance)
    return Curve(sizes, weight * density)
