"""The branching process that matches a model: its contacts, with no end of susceptibles."""

from functools import cached_property
from typing import cast

import numpy as np

from exactfs import deferred
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.large_n import limit_in_n
from exactfs.laws.base import as_float
from exactfs.laws.sums import Counts, Samples
from exactfs.simulation.mechanisms import Mechanism
from exactfs.simulation.tables import Table


class Offspring(Mechanism):
    """Every contact makes a case. The scaling is that of `Epidemic.branching`."""

    @cached_property
    def shares(self) -> list[float]:
        return [as_float(limit_in_n(share)) for share in self.model.population.shares or ()]

    @cached_property
    def _rates(self) -> Samples:
        """The mean contacts of each kind with each group: in all, or in a unit of time."""
        population = self.model.population
        rule = self.model.rule.rescaled(population.total)
        matrix = rule.periods.pair_rates if rule.periods else rule.pair_chances or ()
        means = (zip(row, population.sizes_in_n, strict=True) for row in matrix)
        return np.array([[as_float(limit_in_n(x * n)) for x, n in row] for row in means])

    @cached_property
    def _tables(self) -> list[Table]:
        """The law of each kind's children, unless the limit has the mechanism of the model."""
        rule = self.model.rule
        is_fixed = all(law.has_sampler and not law.free_symbols for law in rule.drawn_laws)
        if is_fixed and (rule.pair_chances or rule.periods or rule.picks):
            return []
        return list(map(self._table, range(self.model.population.kinds)))

    def _table(self, kind: int) -> Table:
        process, upto = cast("deferred.Epidemic", self.model).branching(), 16
        while True:
            law = process.offspring_law(upto, parent=kind, digits=17)
            masses = (law if self.model.population.has_groups else law.total()).items()
            table = Table({tuple(np.atleast_1d(count)): float(mass) for count, mass in masses})
            if table.is_complete:
                return table
            remedy = "sir or sampling, with laws that do not depend on n"
            Cap.SIMULATED_OFFSPRING.require(len(table.masses), remedy)
            upto += upto // 2

    def from_outside(self, susceptibles: Counts) -> Counts:
        population = self.model.population
        if all(chance == 0 for chance in population.outside):
            return np.zeros_like(susceptibles)
        means = list(map(as_float, cast("deferred.Epidemic", self.model).branching().imports))
        return self.generator.poisson(
            means if population.has_groups else sum(means), susceptibles.shape
        )

    def spread(self, runs: Counts, infectives: Counts, susceptibles: Counts) -> Counts:
        if self._tables:
            pairs = zip(self._tables, infectives.T, strict=True)
            sums = [table.summed(self.generator, counts) for table, counts in pairs]
            return _within_reach(np.sum(sums, axis=0)).astype(np.int64)
        if self.model.rule.picks:
            contacts = np.sum(self.sums(infectives), axis=0)
            return _within_reach(contacts * (self.sizes > 0)).astype(np.int64)
        if self.model.rule.pair_chances:
            return self.generator.poisson(_within_reach(infectives @ self._rates))
        means = list(map(np.multiply, self.sums(infectives), self._rates))
        return self.generator.poisson(_within_reach(np.sum(means, axis=0)))


def _within_reach(counts: Samples) -> Samples:
    Cap.SIMULATED_GENERATION.require(int(counts.max()), "fewer generations=")
    return counts
