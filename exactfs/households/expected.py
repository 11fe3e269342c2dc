"""Observed counts beside expected ones."""

import math
from typing import NamedTuple

from exactfs.households.data import Composition, Households
from exactfs.households.likelihood import Family
from exactfs.results.pearson import GoodnessOfFit, pearson, pooled

_LEAST_EXPECTED = 5
# A larger group is followed only some way past its largest outbreak, and the rest is one cell.
_WHOLE_UP_TO = 250


class Cell(NamedTuple):
    """The households of one composition that have from `cases` to `up_to` cases."""

    cases: int
    up_to: int
    observed: int
    expected: float

    @property
    def label(self) -> int | str:
        return self.cases if self.cases == self.up_to else f"{self.cases}-{self.up_to}"


Cells = dict[Composition, list[Cell]]


def cells_of(data: Households, family: Family, p: float, outside: float) -> Cells:
    """For each composition of household, its cells by rising number of cases."""
    cells: Cells = {}
    for composition, counts in data._by_composition().items():
        total, n = sum(counts.values()), composition.susceptibles
        upto = min(n, max(_WHOLE_UP_TO, max(counts) * 5 // 4))
        masses = family.probabilities(composition, upto, p, outside) if n else [1.0]
        first = int(family.conditioned and n > 0)
        cells[composition] = [
            Cell(t, t, counts.get(t, 0), total * masses[t]) for t in range(first, upto + 1)
        ]
        if upto < n:
            cells[composition].append(Cell(upto + 1, n, 0, total * max(1 - math.fsum(masses), 0)))
    return cells


def goodness_of_fit(cells: Cells, parameters: int) -> GoodnessOfFit | None:
    """Pearson's test. Each fixed total, like each parameter, costs a degree of freedom."""
    pools = [
        pooled(((cell.observed, cell.expected) for cell in row), _LEAST_EXPECTED)
        for row in cells.values()
    ]
    freedom = sum(len(row) - 1 for row in pools) - parameters
    return pearson((pool for row in pools for pool in row), freedom) if freedom > 0 else None
