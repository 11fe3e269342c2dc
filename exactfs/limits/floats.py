"""The law of a limit in doubles, with a proven bound on its error."""

import math
from collections.abc import Mapping

from gmpy2 import mpq

from exactfs.arithmetic.enclosure import Enclosure
from exactfs.errors import PrecisionError
from exactfs.results.masses import ToleranceMasses


def float_masses(known: Mapping[int, Enclosure], largest: int, tolerance: mpq) -> ToleranceMasses:
    """Round the masses at 0, ..., `largest` to floats. Those not known count as 0, and as error."""
    entries = [0.0] * (largest + 1)
    error = mpq(0) if len(known) > largest else 1 - sum(mass.lower for mass in known.values())
    for size, mass in known.items():
        entries[size] = float(mass)
        error += abs(mpq(entries[size]) - mass.midpoint) + mass.width / 2
    if error > tolerance:
        raise PrecisionError(
            f"floats hold this law only to {float(error):.1e}; raise tolerance=, or use digits="
        )
    bound = math.nextafter(float(error), math.inf)
    return ToleranceMasses(tuple(entries), bound, float(tolerance))
