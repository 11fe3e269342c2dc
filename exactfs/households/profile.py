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
    """A log-likelihood, with the peaks that have been found on it."""

    def __init__(self, function: Function, starts: Sequence[Doubles], rims: Doubles) -> None:
        """Climb from each start. `rims` gives each coordinate's upper rim."""
        self.function, self.home, self.rims = function, starts[0], rims
        self._peaks: list[Summit] = []
        for start in track(starts, "Fitting"):
            self._climb_from(start)
        self.has_converged = self.top.has_converged
        self.highest = self.top.point
        """The highest point of all, which is at a rim if the top is on a boundary."""

    @property
    def top(self) -> Summit:
        return self._peaks[0]

    def ranges(self, level: float) -> list[Range]:
        """Return each coordinate's estimate, and the hull of its likelihood-ratio intervals."""
        cut = require("scipy.special", "fit").erfinv(level) ** 2
        for attempts_left in reversed(range(4)):
            peaks = [peak for peak in self._peaks if peak.height > self.top.height - cut]
            profiles = [[_Profile(self, x, axis) for x in peaks] for axis in range(len(self.rims))]
            ends = [
                (min(x.end(-1, cut) for x in row), max(x.end(1, cut) for x in row))
                for row in track(profiles, "Intervals")
            ]
            seen = [x for row in profiles for profile in row for x in profile.summits.values()]
            best = max(seen, key=lambda summit: summit.height)
            is_highest = best.height <= self.top.height + _slack(best.height)
            if is_highest or not attempts_left or not self.top.has_converged:
                break
            self._climb_from(best.point)  # A profile has led to higher ground.
        self.has_converged = all(x.has_converged for x in seen) and attempts_left > 0
        self.highest = best.point
        ties = [x.point for x in seen if x.height >= self.top.height - _slack(x.height)]
        pairs = zip(profiles, ends, strict=True)
        return [Range(row[0].estimate(*pair, ties), *pair) for row, pair in pairs]

    def _climb_from(self, start: Doubles) -> None:
        found = climb(self.function, start, np.ones(len(start), dtype=bool), None, self.home)
        if not self._peaks or found.height > self.top.height + _slack(found.height):
            self._peaks.insert(0, found)
        elif not any(_are_one_peak(found, peak) for peak in self._peaks):
            self._peaks.append(found)


def _are_one_peak(first: Summit, second: Summit) -> bool:
    """Points of one height are twin peaks only if the surface curves down between them."""
    gap = first.point - second.point
    is_level = abs(first.height - second.height) < 1000 * _slack(first.height)
    is_flat = min(np.linalg.eigvalsh(x.information)[0] for x in (first, second)) < 1e-2
    return bool(is_level and (is_flat or gap @ first.information @ gap < 1e-2))


class _Profile:
    """The ridge that runs from one peak along one coordinate, with the others at their best."""

    def __init__(self, surface: Surface, peak: Summit, axis: int) -> None:
        self._surface, self._peak, self._axis = surface, peak, axis
        self._centre, self._top = float(peak.point[axis]), surface.top.height
        # A numeric covariate that parts the cases from the others may lead a peak past its rim.
        self._rims = {
            -1: min(-RIM, 1.5 * self._centre),
            1: max(float(surface.rims[axis]), 1.5 * self._centre),
        }
        self.summits = {self._centre: peak}

    def estimate(self, lower: float, upper: float, ties: list[Doubles]) -> float | None:
        """Return the peak's coordinate, or ±∞ on a boundary, or None on a plateau."""
        open_ways = [way for way, end in ((-1, lower), (1, upper)) if math.isinf(end)]
        level_ways = [way for way in open_ways if self._drop(self._rims[way]) <= _slack(self._top)]
        if not level_ways:
            spread = np.ptp([point[self._axis] for point in ties])
            return self._centre if spread <= 0.02 * min(upper - lower, 1) else None
        if len(level_ways) == 2:
            return None
        # Towards a boundary the drop decays smoothly. At the edge of a plateau it ends at once.
        (way,) = level_ways
        depth = min(1, max(map(self._drop, self.summits)) / 2)
        far, near = (self.end(-way, depth * share, 1e-3) for share in (1, 1e-3))
        beyond = self._drop(near + (near - far) / 10) if math.isfinite(far) else 0
        return way * math.inf if beyond > depth * 1e-5 else None

    def end(self, way: int, cut: float, accuracy: float = 1e-7) -> float:
        """Find where the profile lies `cut` below the top, on one side of the peak."""

        def excess(value: float) -> float:
            # The root of the drop is nearly linear, which suits the root finder.
            gap = math.sqrt(min(max(self._drop(value), 0), 1e300) / cut) - 1
            return gap if abs(gap) > accuracy else 0.0

        inside, rim, unit = self._centre, self._rims[way], np.eye(len(self._peak.point))[self._axis]
        stride = min(math.sqrt(2 * cut * solved(self._peak.information, unit) @ unit), 1.5)
        while (gap := excess(outside := inside + way * stride)) < 0:
            if way * (outside - rim) > -1e-9:
                return way * math.inf
            # Aim a little past where a straight line through the last two points would end.
            rise = gap - excess(inside)
            growth = min(-1.2 * gap / rise, 2) if rise > 0 else 2
            has_levelled = abs(rise) < 1e-4 and way * (outside - self._surface.home[self._axis]) > 3
            stride = math.inf if has_levelled else min(stride * growth, _LONGEST_STRIDE)
            inside, stride = outside, min(stride, abs(rim - outside))
        return float(require("scipy.optimize", "fit").brentq(excess, inside, outside, xtol=1e-9))

    def _drop(self, value: float) -> float:
        """Return how far the profile at a value lies below the top."""
        if value not in self.summits:
            free = np.arange(len(self._peak.point)) != self._axis
            # Only points between the peak and the value lead on, so that one ridge is followed.
            low, high = sorted((self._centre, value))
            behind = sorted(
                (x for x in self.summits if low <= x <= high), key=lambda x: abs(x - value)
            )
            last, way = self.summits[behind[0]], np.zeros(len(free))
            if len(behind) > 1 and abs(behind[0] - behind[1]) > 1e-4:
                way = (last.point - self.summits[behind[1]].point) / (behind[0] - behind[1])
            else:
                rows = last.information[free]
                way[free] = -solved(rows[:, free], rows[:, self._axis], 1e-4)
            reach = abs(value - behind[0]) + 2
            start = last.point + np.clip(way * (value - behind[0]), -reach, reach)
            start[self._axis] = value
            function, home = self._surface.function, self._surface.home
            self.summits[value] = climb(function, start, free, last.information, home)
        return self._top - self.summits[value].height


def _slack(height: float) -> float:
    """Log-likelihoods that differ by less than this are level, as far as a search can tell."""
    return 1e-7 + 1e-13 * abs(height)
