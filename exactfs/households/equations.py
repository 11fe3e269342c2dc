"""The triangular systems of some households: their weights in doubles, and one system in balls."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from flint import arb

from exactfs.households.model import Home, Model, Rates, exponential, whole
from exactfs.solvers import residual
from exactfs.solvers.banded.band import UNIT, Doubles
from exactfs.solvers.batched import Batch, Block, LogWeights, Region, Sums, sparse_rows
from exactfs.solvers.weights import Solution, Weights, region

# With more cases than this, doubles cancel so badly that they are not worth trying.
MOST_CASES_IN_DOUBLES = 30
# A batch of so many terms needs some tens of megabytes while it is solved.
_TERMS_IN_A_BATCH = 400_000


class System(NamedTuple):
    """A household, and the numbers of cases to solve for. Its groups with a limit come first."""

    home: Home
    region: Region

    @classmethod
    def of(cls, home: Home, limits: Sequence[int], total: int) -> "System":
        """Order the groups by falling limit, so that many households share a region."""
        order = sorted(range(len(home)), key=lambda j: -limits[j])
        kept = tuple(min(limits[j], total) for j in order if limits[j] and total)
        return cls(tuple(home[j] for j in order), Region(kept, total))

    @property
    def suits_doubles(self) -> bool:
        return self.region.total <= MOST_CASES_IN_DOUBLES

    def rates(self, model: Model, rates: Rates) -> tuple[Doubles, Doubles]:
        """Return the rate from each group to each group, and each group's hazard from outside."""
        people, size = [model.kinds[group.kind] for group in self.home], whole(self.home).size
        factors, known = model.pair_factors((j, i, size) for j in people for i in people)
        within = exponential(factors @ rates.coefficients + known).reshape(len(people), -1)
        hazards = exponential(model.outside_factors(people) @ rates.coefficients)
        return within, hazards * model.outside

    def balls(self, model: Model, rates: Rates) -> Solution:
        """Enclose h at every point, at the working precision."""
        within, hazards = (each.tolist() for each in self.rates(model, rates))
        tallies, (limits, total) = [group.tally for group in self.home], self.region

        def pressure(row: list[float], spared: list[int]) -> arb:
            return sum((arb(rate) * k for rate, k in zip(row, spared, strict=True)), arb(0))

        escape, start = {}, {}
        for u in region(limits or (0,), total):
            spared = [x.susceptibles - (u[j] if j < len(u) else 0) for j, x in enumerate(tallies)]
            q = cache(lambda j, spared=spared: rates.period.ball(pressure(within[j], spared)))
            escape[u] = tuple(map(q, range(len(u))))
            powers = (q(j) ** x.index_cases for j, x in enumerate(tallies) if x.index_cases)
            start[u] = math.prod(powers, start=(-pressure(hazards, spared)).exp())
        return residual.solve(Weights(escape, start))

    def lost_bits(self, model: Model, rates: Rates) -> int:
        """Guess the solver's own loss, and the cancellation when each case is unlikely."""
        within, hazards = self.rates(model, rates)
        cases, index_cases = self.region.total, whole(self.home).index_cases
        risk = hazards.max() + rates.period.chance(within.max()) * (index_cases + cases / 3)
        cancelled = -cases * math.log2(risk) if 0 < risk < 1 else 0
        return residual.lost_bits(cases, cases + 1) + round(cancelled)


def in_batches(systems: Sequence[System]) -> Iterator[list[int]]:
    """Share out the numbers of the systems that suit doubles."""
    batch: list[int] = []
    terms = 0
    for number, system in enumerate(systems):
        if system.suits_doubles:
            batch.append(number)
            terms += system.region.terms
        if batch and (terms > _TERMS_IN_A_BATCH or number == len(systems) - 1):
            yield batch
            batch, terms = [], 0


class Equations:
    """Sparse matrices that take a model's rates to the weights of a batch, and gradients back.

    An infective of group j spares k people with probability φ(s), for the pressure s = Σ_i k_i
    rate(j, i). The pressures of the later infectives come first, and then those of index cases.
    """

    def __init__(self, model: Model, systems: Sequence[System]) -> None:
        self.batch = Batch([system.region for system in systems])
        self._model, self._groups = model, max(len(system.home) for system in systems)
        pairs: dict[tuple[int, int, int], int] = {}
        kinds: dict[int, int] = {}
        later: list[Block] = []
        first: list[Block] = []
        exposed, index_cases = [], []
        for home, shape in systems:
            size = whole(home).size if model.size_power != 0 else 2
            spared = np.tile([float(x.tally.susceptibles) for x in home], (len(shape.points), 1))
            spared[:, : len(shape.limits)] -= shape.points
            seeds = [j for j, group in enumerate(home) if group.tally.index_cases]
            for block, sources in ((later, range(len(shape.limits))), (first, seeds)):
                keys = ((home[j].kind, target.kind, size) for j in sources for target in home)
                columns = np.array([pairs.setdefault(key, len(pairs)) for key in keys], dtype=int)
                block.append((np.repeat(spared, len(sources), 0), np.tile(columns, len(spared))))
            columns = np.array([kinds.setdefault(group.kind, len(kinds)) for group in home])
            exposed.append((spared, np.tile(columns, len(spared))))
            index_cases.append(
                np.tile([home[j].tally.index_cases for j in seeds], (len(spared), 1))
            )

        self._pressures = sparse_rows(later + first, len(pairs))
        self._exposed = sparse_rows(exposed, len(kinds))
        ends = np.cumsum([0, *(block.size for block in index_cases)])
        blocks = zip(index_cases, map(np.arange, ends, ends[1:]), strict=True)
        self._seeds = sparse_rows(list(blocks), ends[-1])
        self._transposes = self._seeds.T, self._pressures.T, self._exposed.T
        self._later = self._pressures.shape[0] - ends[-1]
        counts = [[len(values) for values, _ in block] for block in (later, first)]
        self._owners = np.concatenate([np.repeat(range(len(systems)), x) for x in counts])
        people = model.kinds
        self._within, self._known = model.pair_factors(
            (people[j], people[i], n) for j, i, n in pairs
        )
        self._outside = model.outside_factors(people[kind] for kind in kinds)

    def at(self, rates: Rates) -> "Weighted":
        """Compute the weights."""
        within = exponential(self._within @ rates.coefficients + self._known)
        hazards = exponential(self._outside @ rates.coefficients) * self._model.outside
        pressures, exposure = self._pressures @ within, self._exposed @ hazards
        logs, slopes, errors = rates.period.log_transform(pressures)
        # −log φ is concave, so a relative error in a pressure is no larger in log φ.
        rounding, cut = (2 * self._groups + 2) * UNIT, self._later
        errors = errors - rounding * logs
        weights = LogWeights(logs[:cut], self._seeds @ logs[cut:] - exposure)
        slips = LogWeights(errors[:cut], self._seeds @ errors[cut:] + rounding * exposure)
        return Weighted(weights, slips, within, hazards, slopes, logs - pressures * slopes)

    def slope(self, weighted: "Weighted", sums: Sums, factors: Doubles) -> Doubles:
        """Differentiate Σ factor · log S by the coefficients, and by the log of a gamma shape."""
        (by_escape, by_start), (seeds, pressures, exposed) = sums.gradient, self._transposes
        by_logs = np.concatenate([by_escape, seeds @ by_start]) * factors[self._owners]
        by_exposure = -by_start * factors[self.batch.owners]
        by_within = pressures @ (by_logs * weighted.slopes) * weighted.within
        by_hazards = exposed @ by_exposure * weighted.hazards
        slope: Doubles = by_within @ self._within + by_hazards @ self._outside
        if self._model.period.is_open:
            slope[-1] = np.sum(by_logs * weighted.by_shape)
        return slope


class Weighted(NamedTuple):
    """The weights of a batch, and the steps towards them that a gradient retraces."""

    weights: LogWeights
    slips: LogWeights
    within: Doubles
    hazards: Doubles
    slopes: Doubles
    by_shape: Doubles
