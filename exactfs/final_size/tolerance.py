"""`final_size(tolerance=e)`: from a model to the rows that the banded removal chain needs."""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np
import sympy
from flint import arb
from gmpy2 import mpq

from exactfs import symbols
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.evaluate import ball_function
from exactfs.arithmetic.powers import replaced
from exactfs.arithmetic.precision import current_precision, working_precision
from exactfs.laws import Law
from exactfs.models.model import Model
from exactfs.results.masses import ToleranceMasses
from exactfs.solvers.banded.band import Band
from exactfs.solvers.banded.chain import solve
from exactfs.solvers.banded.kernel import Truncation, composed, power
from exactfs.solvers.banded.rows import (
    ROW_BITS,
    Escape,
    counted_row,
    deviation,
    differenced_row,
    mixed_binomial_row,
)

# Up to this n, every entry of the row of a user's q is checked, which takes under a second.
LARGEST_CHECKED_IN_FULL = 4000

# A batch of weak initial infectives is worth a row of its own from this size on.
MANY = 64


def final_size_within(model: Model, tolerance: mpq) -> ToleranceMasses:
    """The law of the total in doubles, whose absolute errors sum to `tolerance` at most."""
    n, asked = int(model.population.total), float(min(tolerance, 1))
    if n == 0:
        return ToleranceMasses((1.0,), 0.0, asked)
    Cap.TOLERANCE_POPULATION.require(
        n, "upto= with digits= for the small outbreaks", "major_outbreak() for the large ones"
    )
    limit = asked if mpq(asked) <= tolerance else math.nextafter(asked, 0)
    masses, bound = solve(n, _Rows(model, n).first_and_later, limit)
    return ToleranceMasses(tuple(masses.tolist()), bound, asked)


@dataclass(frozen=True)
class _Rows:
    """The laws of the numbers of cases that infectives make among all n susceptibles."""

    model: Model
    n: int

    def first_and_later(self, accuracy: Truncation) -> tuple[Band, Band]:
        """The row of the initial infectives with the outside world, and that of a later one."""
        population = self.model.population
        # A row that stands for many initial infectives repeats its losses as many times.
        repeats = min(sum(population.infectives), MANY**2 * self.n)
        fine = accuracy._replace(cut=accuracy.cut / (1 + repeats / self.n))
        rows = [self._of_kind(kind, fine.cut) for kind in range(population.kinds)]
        first = Band(0, np.ones(1))
        if population.outside[0] != 0:
            first = self._binomial(1 - population.outside[0], fine.cut)
        for kind, count in enumerate(population.infectives):
            for row in self._of_many(kind, rows[kind], count, fine):
                first = composed(self.n, first, row, accuracy)
        shares = population.shares or (sympy.S.One,)
        return first, self._mixed(list(zip(rows, shares, strict=True)))

    def _of_kind(self, kind: int, cut: float) -> Band:
        rule = self.model.rule
        if rule.pair_chances:
            return self._binomial(1 - rule.pair_chances[kind][0], cut)
        # The row of distinct picks is simply their law, which is checked as it is listed.
        if rule.drawn_laws and (rule.is_trusted or self._picks_distinct):
            return self._of_law(kind, rule.drawn_laws[kind].at_size(self.n), cut)
        whole = not rule.is_trusted and self.n <= LARGEST_CHECKED_IN_FULL
        return differenced_row(self.n, self._escape(kind), cut, whole=whole)

    @property
    def _picks_distinct(self) -> bool:
        picks = self.model.rule.picks
        return picks is not None and not picks.with_replacement

    def _of_law(self, kind: int, law: Law, cut: float) -> Band:
        """Differences of q serve any law, but long rows are far quicker by a sum or an integral."""
        [(law, _)] = law.blocks([0])
        if law.parts:
            return self._mixed([(self._of_law(kind, x, cut), weight) for x, weight in law.parts])
        rule, k = self.model.rule, sympy.Dummy(integer=True)
        if self._picks_distinct:
            return counted_row(self.n, ball_function(law.pmf(k), [k]), cut)
        if rule.periods:
            rate = rule.periods.pair_rates[kind][0]
            if (row := self._integrated(law, rate, cut)) is not None:
                return row
            q = law.laplace(rate * k)
        else:
            q = law.pgf(1 - k / symbols.n) if rule.picks else law.moment(k)
        if law.constant is not None and not rule.picks:
            return self._binomial(replaced(q, {k: 1}), cut)
        function = ball_function(q, (k, symbols.n))
        return differenced_row(self.n, lambda k: function(k, self.n) if k else arb(1), cut)

    def _binomial(self, escape: sympy.Expr, cut: float) -> Band:
        with working_precision(ROW_BITS):
            return mixed_binomial_row(self.n, [(arb(1), self._ball(escape))], cut, most=self.n)

    def _integrated(self, law: Law, pair_rate: sympy.Expr, cut: float) -> Band | None:
        """Integrate K(n, j) = E C(n,j) (1 − Q)^j Q^(n−j), Q = exp(−pair_rate·D), by a density."""
        bits = 4 - int(math.log2(cut)) + self.n.bit_length()
        with working_precision(2 * bits + 64):
            if (period := law.unscaled()) is None:
                return None
            rate = self._ball(pair_rate * law.scale)
            longest = period.rule(bits, math.pi / 2).nodes[-1][1]
            mean = float(-self.n * (-rate * longest).expm1())
            most = min(self.n, int(mean + deviation(mean, cut)))
            # Entry j integrates a function whose size is at most sec(arg D)^j.
            (nodes, error), secant = period.rule_for_growth(bits, most)
            summed_error = float(((most + 1) * secant**most * error).upper())
            mixture = [(weight, (-rate * length).exp()) for weight, length in nodes]
        return mixed_binomial_row(self.n, mixture, cut, most=most, error=summed_error)

    def _of_many(self, kind: int, row: Band, count: int, accuracy: Truncation) -> list[Band]:
        """Rows that together stand for `count` infectives, each of whom has `row`."""
        if count <= self.n:  # then they cost no more than the later infectives do
            return [power(self.n, row, count, accuracy)] if count else []
        q = self._escape(kind)
        with working_precision(ROW_BITS + count.bit_length()):
            spared = q(1)
            survivors = self.n * spared.abs_upper() ** count
            if survivors < accuracy.cut:
                return [Band.below(self.n, [1 - survivors])]
            cases = (self.n * (1 - spared)).abs_upper()
            batch = count if cases * count < 1 else int((1 / cases).mid().floor().fmpz())
        if batch < MANY:
            return [power(self.n, row, count, accuracy)]
        # Squaring rounds once for each infective. Weak ones go in batches that make about one case.
        batches, others = divmod(count, batch)
        rows = [differenced_row(self.n, _raised(q, size), accuracy.cut) for size in (batch, others)]
        return [power(self.n, rows[0], batches, accuracy), rows[1]]

    def _mixed(self, parts: list[tuple[Band, sympy.Expr]]) -> Band:
        if len(parts) == 1:
            return parts[0][0]
        with working_precision(ROW_BITS):
            scaled = [row.scaled(self._ball(weight)) for row, weight in parts if weight != 0]
        return reduce(Band.plus, scaled)

    def _escape(self, kind: int) -> Escape:
        escape = self.model.evaluator.balls()
        return lambda k: escape((k,))[kind]

    def _ball(self, parameter: sympy.Expr) -> arb:
        return ball_function(parameter, [symbols.n])(self.n)


def _raised(q: Escape, count: int) -> Escape:
    def escape(k: int) -> arb:
        with working_precision(current_precision() + count.bit_length()):
            return q(k) ** count

    return escape
