"""The branching process that matches a model: its contacts, with no end of susceptibles."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from exactfs.arithmetic.large_n import limit_in_n
from exactfs.errors import TooLargeError
from exactfs.laws.base import as_float
from exactfs.laws.sums import Counts
from exactfs.models.model import Model
from exactfs.models.rules import BernoulliContacts, PoissonContacts, Sampling
from exactfs.simulation.mechanisms import Mechanism, group_sizes, total_contacts
from exactfs.simulation.tables import Table

_LARGEST_GENERATION = 1e15
_LONGEST_TABLE = 20_000


class Offspring(Mechanism):
    """Every contact makes a case. The scaling is that of `Epidemic.branching`."""

    def __init__(self, model: Model, generator: np.random.Generator, runs: int) -> None:
        super().__init__(model, generator, runs)
        population = model.population
        self._imports = _imports(model)
        self.shares = [as_float(limit_in_n(share)) for share in population.shares or ()]
        self._rule = rule = model.rule.rescaled(population.total)
        self._laws = getattr(rule, "laws", ())
        is_fixed = rule.is_trusted and not any(law.free_symbols for law in self._laws)
        self._tables: list[Table] = []
        if is_fixed and isinstance(rule, (BernoulliContacts, PoissonContacts)):
            matrix = rule.p if isinstance(rule, BernoulliContacts) else rule.pair_rates
            means = (zip(row, population.sizes_in_n, strict=True) for row in matrix)
            self._rates = np.array([[as_float(limit_in_n(x * n)) for x, n in row] for row in means])
        elif not (is_fixed and isinstance(rule, Sampling)):
            self._tables = [_offspring_table(model, kind) for kind in range(population.kinds)]

    def from_outside(self, susceptibles: Counts) -> Counts:
        return self.generator.poisson(self._imports, susceptibles.shape)

    def spread(self, runs: Counts, infectives: Counts, susceptibles: Counts) -> Counts:
        if self._tables:
            pairs = zip(self._tables, infectives.T, strict=True)
            sums = [table.summed(self.generator, counts) for table, counts in pairs]
            return np.asarray(_within_reach(np.sum(sums, axis=0)), dtype=np.int64)
        if isinstance(self._rule, Sampling):
            contacts = total_contacts(self._laws, self.generator, infectives, self.groups)
            return _within_reach(contacts * (group_sizes(self.model) > 0))
        if isinstance(self._rule, BernoulliContacts):
            return self.generator.poisson(_within_reach(infectives @ self._rates))
        kinds = zip(self._laws, infectives.T, self._rates, strict=True)
        means = [law.sample_sums(self.generator, i, self.groups) * rate for law, i, rate in kinds]
        return self.generator.poisson(_within_reach(np.sum(means, axis=0)))


def _within_reach(counts: NDArray[Any]) -> NDArray[Any]:
    if counts.max() > _LARGEST_GENERATION:
        raise TooLargeError("a generation has passed 10^15 cases; ask for fewer generations=")
    return counts


def _imports(model: Any) -> list[float]:
    """The mean number of cases from outside in each group. A fixed `outside` is refused."""
    if all(chance == 0 for chance in model.population.outside):
        return [0.0]
    means = list(map(as_float, model.branching().imports))
    return means if model.population.has_groups else [sum(means)]


def _offspring_table(model: Any, kind: int) -> Table:
    """The law of one parent's children by group, where only ĝ says what it is."""
    process, upto = model.branching(), 16
    while True:
        law = process.offspring_law(upto, parent=kind, digits=17)
        masses = (law if model.population.has_groups else law.total()).items()
        table = Table({tuple(np.atleast_1d(count)): float(mass) for count, mass in masses})
        if table.is_complete:
            return table
        if len(table.masses) > _LONGEST_TABLE:
            raise TooLargeError(
                "the offspring law has too long a tail to list; use sir or sampling, with laws "
                "that do not depend on n"
            )
        upto += upto // 2
