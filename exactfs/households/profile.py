"""The maximum of a log-likelihood, and its profile intervals. It knows no epidemic.

The coordinates are logarithms of rates, so a boundary lies at infinity, and the surface grows flat
towards it. An estimate is on a boundary if its profile is as high far out, at the rim, as at the
top. It is not identified if the profile stays that high over a range.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from exactfs.extras import require
from exactfs.households.ascent import Function, Summit, climb, solved
from exactfs.progress import track
from exactfs.solvers.banded.band import Doubles

# A rate of e^−45 is 0, even among 10¹⁰ people.
RIM = 45.0
_LONGEST_STRIDE = 6.0


class Range(NamedTuple):
    """What the data say of one coordinate. A boundary is ±∞."""

    best: float | None
    lower: float
    upper: float


class Surface:
    """A log-likelihood, with the highest point that has been found on it."""

    def __init__(self, function: Function, starts: Sequence[Doubles], rims: Doubles) -> None:
        """Climb from each start. `rims` gives each coordinate's upper rim."""
        self._function, self._home, self._rims = function, starts[0], rims
        everything = np.ones(len(rims), dtype=bool)
        summits = [
            climb(function, x, everything, None, self._home) for x in track(starts, "Fitting")
        ]
        highest = max(summit.height for summit in summits)
        self.top = next(x for x in summits if x.height >= highest - _slack(highest))
        self.has_converged = self.top.has_converged
        self.highest = self.top.point
        """The highest point of all, which is at a rim if the top is on a boundary."""
        self._profiles: dict[int, dict[float, Summit]] = {}

    def ranges(self, level: float) -> list[Range]:
        """Return the estimate and the likelihood-ratio interval of each coordinate."""
        cut = require("scipy.special", "fit").erfinv(level) ** 2
        for attempts_left in (3, 2, 1, 0):
            axes = track(range(len(self._rims)), "Intervals")
            ends = [(self._end(axis, -1, cut), self._end(axis, 1, cut)) for axis in axes]
            seen = [x for profile in self._profiles.values() for x in profile.values()]
            best = max(seen, key=lambda summit: summit.height)
            if best.height <= self.top.height + _slack(best.height) or not attempts_left:
                break
            # A profile has led to a higher peak.
            everything = np.ones(len(self._rims), dtype=bool)
            self.top = climb(self._function, best.point, everything, None, self._home)
            self._profiles.clear()
        self.has_converged = all(x.has_converged for x in (self.top, *seen)) and attempts_left > 0
        self.highest = best.point
        ties = [x.point for x in seen if x.height >= self.top.height - _slack(x.height)]
        return [Range(self._best(i, *pair, ties), *pair) for i, pair in enumerate(ends)]

    def _best(self, axis: int, lower: float, upper: float, ties: list[Doubles]) -> float | None:
        slack, value = _slack(self.top.height), float(self.top.point[axis])
        rims = {-1: -RIM, 1: self._rims[axis]}
        open_ways = [way for way, end in ((-1, lower), (1, upper)) if math.isinf(end)]
        level_ways = [way for way in open_ways if self._drop(axis, rims[way]) <= slack]
        if not level_ways:
            spread = np.ptp([point[axis] for point in ties])
            return value if spread <= 0.02 * min(upper - lower, 1) else None
        if len(level_ways) == 2:
            return None
        # Towards a boundary the drop decays smoothly. At the edge of a plateau it ends at once.
        (way,) = level_ways
        depth = min(1, max(self._drop(axis, x) for x in list(self._profiles[axis])) / 2)
        far, near = (self._end(axis, -way, depth * share) for share in (1, 1e-3))
        beyond = self._drop(axis, near + (near - far) / 10) if math.isfinite(far) else 0
        return way * math.inf if beyond > depth * 1e-5 else None

    def _end(self, axis: int, way: int, cut: float) -> float:
        """Find where the profile has dropped by `cut`, on one side of the top."""
        rim = self._rims[axis] if way > 0 else -RIM

        def excess(value: float) -> float:
            # The root of the drop is nearly linear, which suits the root finder.
            gap = math.sqrt(min(max(self._drop(axis, value), 0), 1e300)) - math.sqrt(cut)
            return gap if abs(gap) > 1e-7 * math.sqrt(cut) else 0.0

        inside = float(self.top.point[axis])
        variance = solved(self.top.information, np.eye(len(self._rims))[axis])[axis]
        stride = min(math.sqrt(2 * cut * variance), 1.5)
        while (gap := excess(outside := inside + way * stride)) < 0:
            if way * (outside - rim) >= 0:
                return way * math.inf
            # Aim a little past where a straight line through the last two points would end.
            rise = gap - excess(inside)
            growth = min(-1.2 * gap / rise, 2) if rise > 0 else 2
            inside, stride = outside, min(stride * growth, _LONGEST_STRIDE, abs(rim - outside))
        brentq = require("scipy.optimize", "fit").brentq
        return float(brentq(excess, inside, outside, xtol=1e-9))

    def _drop(self, axis: int, value: float) -> float:
        """Return how far the profile at a value lies below the top."""
        profile = self._profiles.setdefault(axis, {float(self.top.point[axis]): self.top})
        if value not in profile:
            free = np.arange(len(self._rims)) != axis
            # Only points between the top and the value lead on, so a path follows one ridge.
            low, high = sorted((self.top.point[axis], value))
            behind = sorted((x for x in profile if low <= x <= high), key=lambda x: abs(x - value))
            last = profile[behind[0]]
            if len(behind) > 1 and abs(behind[0] - behind[1]) > 1e-4:
                way = (last.point - profile[behind[1]].point) / (behind[0] - behind[1])
            else:
                information, way = last.information, np.zeros(len(free))
                way[free] = -solved(information[np.ix_(free, free)], information[free, axis], 1e-4)
            reach = abs(value - behind[0]) + 2
            start = last.point + np.clip(way * (value - behind[0]), -reach, reach)
            start[axis] = value
            profile[value] = climb(self._function, start, free, last.information, self._home)
        return self.top.height - profile[value].height


def _slack(height: float) -> float:
    """Log-likelihoods that differ by less than this are level, as far as a search can tell."""
    return 1e-7 + 1e-13 * abs(height)
