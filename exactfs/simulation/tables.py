"""Drawing from a law that is known only through its probabilities."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import sympy

from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.evaluate import ball_function
from exactfs.arithmetic.precision import working_precision
from exactfs.errors import InputError
from exactfs.final_size.cost import count_products
from exactfs.laws.base import Law
from exactfs.laws.sums import Counts, Samples, summed_draws
from exactfs.models.differences import contact_chances
from exactfs.models.model import Model
from exactfs.models.validity import check_window
from exactfs.models.window import window_for
from exactfs.solvers.weights import Point

NEGLIGIBLE = 1e-14
"""The probability that a table may leave out."""
_SHORT = 1000


@dataclass(frozen=True)
class Table:
    """A sampler for a vector of counts."""

    masses: Mapping[Point, float]

    @cached_property
    def outcomes(self) -> Counts:
        """The vectors, one to a row."""
        return np.array(list(self.masses), dtype=np.int64)

    @cached_property
    def _chances(self) -> Samples:
        return np.asarray(np.maximum(list(self.masses.values()), 0))

    def __call__(self, generator: np.random.Generator, size: int) -> Samples:
        chosen = generator.choice(len(self._chances), size, p=self._chances / self._chances.sum())
        return self.outcomes[chosen].astype(float)

    def tallies(self, generator: np.random.Generator, counts: Counts) -> list[Counts]:
        """Make so many draws for each run. Entry [i][run, r] counts those with r in place i."""
        drawn, tallies = generator.multinomial(counts, self._chances), []
        for values in self.outcomes.T:
            tallies.append(np.zeros((len(counts), values.max() + 1), dtype=np.int64))
            np.add.at(tallies[-1].T, values, drawn.T)
        return tallies

    def summed(self, generator: np.random.Generator, counts: Counts) -> Samples:
        """For each run, the sum of so many draws."""
        return summed_draws(partial(self, generator), counts, len(next(iter(self.masses))))

    @property
    def is_complete(self) -> bool:
        return abs(1 - math.fsum(self.masses.values())) < NEGLIGIBLE


def short_table(law: Law, groups: int) -> Table | None:
    """List the law of one count that so many groups share, unless many terms would be needed."""
    if law.is_vector:
        return None
    count, masses = sympy.Dummy(integer=True), {}
    pmf = ball_function(law.pmf(count), [count])
    with working_precision(256):
        for size in range(_SHORT):
            masses[(size,) * groups] = float(pmf(size))
            if (table := Table(masses)).is_complete:
                return table
    return None


def contact_tables(model: Model) -> list[Table]:
    """For each kind, the law of the numbers whom one infective contacts: all that q tells."""
    depth = 8
    while True:
        window = window_for(model, depth, total=True)
        remedies = "a smaller n", "a model built from laws, as by sir or sampling"
        Cap.SIMULATED_CONTACTS.require(window.depth, *remedies)
        Cap.SIMULATED_PRODUCTS.require(count_products(window), *remedies)
        check_window(window)
        chances = (map(float, of_kind) for of_kind in contact_chances(window))
        tables = [Table(dict(zip(window.outcomes, each, strict=True))) for each in chances]
        if all(table.is_complete for table in tables):
            return tables
        if window.is_whole:
            raise InputError("q is no model: the law of one infective's contacts does not sum to 1")
        depth += depth // 2
