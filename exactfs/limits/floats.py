"""The law of a limit in doubles, with a proven bound on its error."""

import math
from collections.abc import Sequence
from typing import cast

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from exactfs.arithmetic.convert import nearest_float
from exactfs.arithmetic.enclosure import Enclosure
from exactfs.errors import PrecisionError
from exactfs.results.masses import ToleranceMasses


def fill(entries: NDArray[np.float64], start: int, masses: Sequence[Enclosure]) -> mpq:
    """Round some masses into `entries` from `start` on, and bound the sum of their errors."""
    entries[start : start + len(masses)] = doubles = list(map(float, masses))
    pairs = zip(doubles, masses, strict=True)
    return sum((abs(mpq(x) - mass.midpoint) + mass.width / 2 for x, mass in pairs), mpq(0))


def float_masses(entries: NDArray[np.float64], error: mpq, tolerance: mpq) -> ToleranceMasses:
    """Make a law of doubles whose errors sum to at most `error`, if that meets the tolerance."""
    if error > tolerance:
        raise PrecisionError(
            f"floats hold this law only to {float(error):.1e}; raise tolerance=, or use digits="
        )
    bound = math.nextafter(float(error), math.inf)
    return ToleranceMasses(cast("Sequence[float]", entries), bound, nearest_float(tolerance))
