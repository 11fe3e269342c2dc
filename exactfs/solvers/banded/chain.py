"""The removal chain, followed in blocks wherever it cannot stop."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from exactfs.errors import PrecisionError
from exactfs.progress import track
from exactfs.solvers.banded.band import UNIT, Band, Doubles, after_rounding
from exactfs.solvers.banded.kernel import TILE, Kernel, Truncation, power

Rows = Callable[[Truncation], tuple[Band, Band]]
"""Gives the law of the cases of the first generation, and the row K(n, ·) of later infectives."""

# Each block is so many blocks of the next size down.
BRANCHING = 8

# No run aims lower than this, since rounding alone costs more.
FINEST_AIM = 1e-15


def solve(n: int, rows: Rows, tolerance: float) -> tuple[Doubles, float]:
    """P(T = 0), …, P(T = n), and a bound ≤ `tolerance` on the sum of their absolute errors."""
    first_aim = min(tolerance, 1e-4)
    # The last run is the same for every tolerance, so the bound that it reports can be asked for.
    for aim in [aim for aim in (first_aim, first_aim / 100) if aim > FINEST_AIM] + [FINEST_AIM]:
        with np.errstate(under="ignore"):
            masses, bound = run(n, rows, truncation_for(n, aim))
        if bound <= tolerance:
            return masses, bound
    raise PrecisionError(
        f"doubles cannot meet so small a tolerance for this model, but tolerance="
        f"{_rounded_up(bound)} can be met. For more accuracy, use digits="
    )


def truncation_for(n: int, aim: float) -> Truncation:
    """Settings under which truncation and the recurrence each take a small part of `aim`."""
    drift = aim * _block_sizes(n)[-1] / (16 * (n + 1))
    return Truncation(cut=aim / (64 * (n + 1)), drift=max(drift, 12 * TILE * UNIT))


def run(n: int, rows: Rows, truncation: Truncation) -> tuple[Doubles, float]:
    """The masses and their bound: what is missing from 1, and twice the excess."""
    band, row = rows(truncation)
    chain = _Chain(n, row, truncation)
    top = len(chain.sizes) - 1
    everyone: list[float] = []
    for removed in track(range(0, n + 1, chain.sizes[top]), "removals"):
        if not len(band.masses):
            break
        chain.forget_below(band.start)
        band, full = chain.advance(band, removed, top).split(n)
        # With everyone a case the size is settled, and further steps would only add rounding.
        everyone += full.masses.tolist()
        band = band._replace(excess=full.excess)
    chain.stopped[n] = math.fsum([chain.stopped[n], *everyone])
    masses = np.minimum(chain.stopped, 1.0)
    missing = math.fsum([1.0, *(-masses[masses > 0]).tolist()])
    bound = missing + 2 * (after_rounding(band.excess, 1) + UNIT * abs(missing))
    return masses, math.nextafter(bound, math.inf)


class _Chain:
    """With c cases so far and r of them removed, the outbreak stops, at size c, when c = r."""

    def __init__(self, n: int, row: Band, truncation: Truncation) -> None:
        self.sizes = _block_sizes(n)
        self.stopped = np.zeros(n + 1)
        self._kernels = [Kernel(n, row, truncation)]
        for smaller, size in pairwise(self.sizes):
            row = power(n, row, size // smaller, truncation)
            self._kernels.append(Kernel(n, row, truncation))

    def advance(self, band: Band, removed: int, level: int) -> Band:
        """The masses after one block of removals. What stops meanwhile is recorded."""
        end = removed + self.sizes[level]
        near, far = band.split(end)
        moved = self._kernels[level].apply(far)
        if level == 0:
            if len(near.masses):
                self.stopped[removed] = near.masses[-1]
            return moved
        for time in range(removed, end, self.sizes[level - 1]):
            if not len(near.masses):
                break
            near = self.advance(near, time, level - 1)
        return moved.plus(near)

    def forget_below(self, cases: int) -> None:
        for kernel in self._kernels:
            kernel.forget_below(cases)


def _block_sizes(n: int) -> list[int]:
    """Powers of two from 1 to about √n, where building rows and applying them cost alike."""
    sizes = [1 << (max(n, 1).bit_length() - 1) // 2]
    while sizes[0] > 1:
        sizes.insert(0, sizes[0] // BRANCHING if sizes[0] > 2 * BRANCHING else 1)
    return sizes


def _rounded_up(bound: float) -> str:
    """Two digits of `bound`, and certainly no less than it."""
    step = 10.0 ** (math.floor(math.log10(bound)) - 1)
    return f"{(math.floor(bound / step + 0.01) + 1) * step:.1e}"
