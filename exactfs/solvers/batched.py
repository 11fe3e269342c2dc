"""Many small triangular systems at once, in doubles, with gradients and a bound on the error.

Divide equation u by its right side R(u), and let g(t) = h(t)/R(t). Then

    Σ_{t ≤ u} w(u,t) g(t) = 1,    w(u,t) = C(u,t) · Π_j (a_j(t)/a_j(u))^t_j · b(t)/b(u).

Each g(t) and each w(u,t)/C(u,t) is a probability, so nothing overflows, and the weights are taken
as logarithms, so nothing underflows. What is wanted of each system is a sum S = Σ c(t) h(t), with
c ≥ 0. One solution y of the transposed system gives both the gradient of log S and its error:
if δ(u) bounds the residual of equation u, the relative error is Σ |y(u)| δ(u). The part that is
of second order is bounded by the theorem in `residual.py`, which gives |error of g| ≤ 3^|t| Σ δ.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from exactfs.extras import require
from exactfs.solvers.banded.band import UNIT, Doubles
from exactfs.solvers.weights import Point, region

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Indices = NDArray[np.intp]
Block = tuple[Doubles | Indices, Indices]

# The roundings that are allowed to one call of numpy's exp, log, expm1 or log1p.
ELEMENTARY = 4 * UNIT


class Region(NamedTuple):
    """The points with u_j ≤ limits_j and Σu ≤ total."""

    limits: Point
    total: int

    @property
    def points(self) -> Indices:
        """The points as rows, by rising total."""
        return _points(self)

    @property
    def terms(self) -> int:
        """The work and the memory of a solution, which is about the number of pairs t ≤ u."""
        return _terms(self)


class LogWeights(NamedTuple):
    """The logarithms of a and b for all the systems of a batch, in the order of their points."""

    escape: Doubles
    """log a_j(u), with j running fastest."""
    start: Doubles
    """log b(u)."""


class Sums(NamedTuple):
    """For each system of a batch, the sum S = Σ c(t) h(t)."""

    logs: Doubles
    errors: Doubles
    """Bounds on the absolute errors of `logs`. They are infinite where doubles show nothing."""
    gradient: LogWeights
    """The derivative of each system's log S by each of its own weights."""


class Batch:
    """The layout of some systems, which serves any weights."""

    def __init__(self, regions: Sequence[Region]) -> None:
        layouts = list(map(_layout, regions))
        sizes = [len(each.points) for each in regions]
        self.origins: Indices = np.cumsum([0, *sizes[:-1]])
        """Where each system's points start."""
        self.owners: Indices = np.repeat(np.arange(len(regions)), sizes)
        """The system of each point."""
        self._sizes = np.array(sizes)
        self._groups = max(len(each.limits) for each in regions)
        self._growth = 3.0 ** np.array([each.total for each in regions])
        shifted = list(zip(layouts, self.origins, strict=True))
        upper = np.concatenate([each.upper + origin for each, origin in shifted])
        lower = np.concatenate([each.lower + origin for each, origin in shifted])
        # The equations of one total do not involve each other, so they are solved together.
        totals = np.concatenate([each.points.sum(1) for each in regions])
        order = np.argsort(totals[upper], kind="stable")
        self._upper, self._lower = upper[order], lower[order]
        self._ways = np.concatenate([each.ways for each in layouts])[order]
        # These take log a to Σ_j u_j log a_j(u) for each u, and Σ_j t_j log a_j(u) for each pair.
        powers: list[Block] = []
        crossed: list[Block] = []
        width = 0
        for shape, layout in zip(regions, layouts, strict=True):
            columns = width + np.arange(shape.points.size).reshape(shape.points.shape)
            powers.append((shape.points, columns))
            crossed.append((shape.points[layout.lower], columns[layout.upper]))
            width += columns.size
        self._powers, self._crossed = sparse_rows(powers, width), sparse_rows(crossed, width)[order]
        self._powers_back, self._crossed_back = self._powers.T, self._crossed.T
        ends = np.searchsorted(totals[self._upper], range(2, totals.max() + 2))
        self._levels = [slice(*pair) for pair in pairwise(ends)]
        self._lengths = np.bincount(self._upper, minlength=len(totals)) + 2

    def solution(self, weights: LogWeights, slips: LogWeights) -> tuple[Doubles, Doubles]:
        """Return h at every point, and bounds on its absolute errors.

        `slips` bounds the absolute errors of the weights, and must not grow with u.
        """
        solved = self._solve(weights, slips)
        rights = np.exp(solved.log_rights)
        largest = np.exp(np.minimum(solved.log_rights + solved.slips, 0))
        doubts = solved.spreads[self.owners] + solved.shares * (2 * solved.slips + ELEMENTARY)
        return rights * solved.shares, largest * doubts

    def sums(self, weights: LogWeights, slips: LogWeights, log_factors: Doubles) -> Sums:
        """Return log Σ c(t) h(t) for each system, given log c at every point."""
        solved = self._solve(weights, slips)
        owners, upper, lower, g = self.owners, self._upper, self._lower, solved.shares
        logs = log_factors + solved.log_rights
        scales = np.maximum.reduceat(logs, self.origins)
        factors = np.exp(logs - scales[owners])
        sums = self._by_system(factors * g)
        safe = np.maximum(sums, 1e-100)
        factors /= safe[owners]

        y = factors.copy()
        for level in reversed(self._levels):
            y -= self._by_point(lower[level], solved.weights[level] * y[upper[level]])
        y[self.origins] = 0  # g(0) = 1 is no equation.

        spreads = solved.spreads[owners]
        doubts = abs(y) * (solved.residuals + spreads * solved.looseness)
        slips_of_logs = solved.slips + 2 * ELEMENTARY * abs(np.where(factors > 0, logs, 0))
        doubts += factors * (g + spreads) * np.expm1(np.minimum(slips_of_logs, 1))
        relative = self._by_system(doubts) + UNIT * np.where(self._sizes > 1, self._sizes + 8, 0)
        errors = np.where((relative < 0.25) & (sums == safe), 1.5 * relative, np.inf)

        # d log S = Σ factor·g·d log R − Σ y(u) w(u,t) g(t) d log w(u,t).
        flows, first = y[upper] * solved.weights * g[lower], y * solved.first
        by_right = factors * g - self._by_point(lower, flows)
        by_start = by_right + self._by_point(upper, flows) + first
        by_start[self.origins] -= self._by_system(first)
        by_escape = self._powers_back @ by_right + self._crossed_back @ flows
        return Sums(scales + np.log(safe), errors, LogWeights(by_escape, by_start))

    def _solve(self, weights: LogWeights, slips: LogWeights) -> "_Solved":
        upper, lower, zero = self._upper, self._lower, self.origins[self.owners]
        log_rights = self._powers @ weights.escape + weights.start
        errors = self._powers @ slips.escape + slips.start - (self._groups + 3) * UNIT * log_rights
        logs = log_rights[lower] - self._crossed @ weights.escape - weights.start[upper]
        w = self._ways * np.exp(np.minimum(logs, 0))
        # What is taken from log R(t) is no larger than it, and errs by no more.
        doubt = 2 * errors[lower] + 2 * ELEMENTARY
        loose = self._ways * np.exp(np.minimum(logs + doubt, 0)) * np.minimum(2 * doubt, 1)
        loose += w * (UNIT * self._lengths)[upper]

        # The term t = 0 goes to the right side, where expm1 keeps a rare first case accurate.
        log_first = np.minimum(weights.start[zero] - weights.start, 0)
        g = -np.expm1(log_first)
        doubt = 2 * errors[zero]
        residuals = np.exp(np.minimum(log_first + doubt, 0)) * np.minimum(doubt, 1)
        residuals += 2 * ELEMENTARY * g
        for level in self._levels:
            g -= self._by_point(upper[level], w[level] * g[lower[level]])
        shares = np.clip(g, 0, 1)
        residuals += self._by_point(upper, loose * abs(g[lower]) + w * abs(g - shares)[lower])
        residuals += abs(g - shares)
        shares[self.origins], residuals[self.origins] = 1, 0
        spreads = np.minimum(self._growth * self._by_system(residuals), 1)
        looseness = self._by_point(upper, loose)
        return _Solved(
            log_rights, errors, w, np.exp(log_first), shares, residuals, looseness, spreads
        )

    def _by_point(self, points: Indices, values: Doubles) -> Doubles:
        return np.bincount(points, values, len(self.owners)).astype(float, copy=False)

    def _by_system(self, values: Doubles) -> Doubles:
        return np.add.reduceat(values, self.origins)


class _Solved(NamedTuple):
    log_rights: Doubles
    slips: Doubles  # bounds on the errors of log R
    weights: Doubles  # w(u, t) for 0 < t < u
    first: Doubles  # w(u, 0)
    shares: Doubles  # g
    residuals: Doubles  # δ
    looseness: Doubles  # bounds on Σ_t |error of w(u, t)|
    spreads: Doubles  # for each system, a bound on the error of every g


class _Layout(NamedTuple):
    """The pairs 0 < t < u of one region, with u and t as the numbers of their points."""

    upper: Indices
    lower: Indices
    ways: Doubles  # C(u, t)


def sparse_rows(blocks: Sequence[Block], width: int) -> "csr_array":
    """Stack the rows of some blocks. Each has its values in rows, and the column of each value."""
    lengths = np.repeat([x.shape[1] for x, _ in blocks], [len(x) for x, _ in blocks])
    values = np.concatenate([x.ravel() for x, _ in blocks], dtype=float)
    columns = np.concatenate([x.ravel() for _, x in blocks]).astype(np.int32)
    parts = values, columns, np.append(0, lengths.cumsum()).astype(np.int32)
    matrix = require("scipy.sparse", "fit").csr_array(parts, shape=(len(lengths), width))
    matrix.eliminate_zeros()
    return matrix


@lru_cache(maxsize=1024)
def _points(shape: Region) -> Indices:
    return np.array(region(*shape), dtype=np.intp)


@lru_cache(maxsize=1024)
def _terms(shape: Region) -> int:
    pairs = points = np.ones(1)
    for limit in shape.limits:
        pairs = np.convolve(pairs, np.arange(1.0, limit + 2))[: shape.total + 1]
        points = np.convolve(points, np.ones(limit + 1))[: shape.total + 1]
    # The layout compares all the points, and each comparison is far cheaper than a term.
    return int(max(min(pairs.sum(), 1e100), min(points.sum(), 1e100) ** 2 / 32))


@lru_cache(maxsize=256)
def _layout(shape: Region) -> _Layout:
    points = shape.points
    is_below = np.tri(len(points), k=-1, dtype=bool)
    is_below[:, 0] = False
    for counts in points.T:
        is_below &= counts[:, np.newaxis] >= counts
    upper, lower = np.nonzero(is_below)
    counts = np.arange(shape.total + 1)
    pascal = np.array([[float(math.comb(u, t)) for t in counts] for u in counts])
    ways = pascal[points[upper], points[lower]].prod(1)
    return _Layout(upper, lower, ways)
