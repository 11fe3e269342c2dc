"""The branching process to which the start of an epidemic tends, with its hypotheses."""

from __future__ import annotations

import math
import operator
from dataclasses import replace
from typing import Self

import sympy
from flint import arb

from exactfs import deferred, symbols
from exactfs.annotations import Count, Parameter
from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.inputs import refusal
from exactfs.arithmetic.large_n import known_limit
from exactfs.arithmetic.text import quote
from exactfs.errors import NoLimitError
from exactfs.limits import fixed_m
from exactfs.limits.branching.from_model import limit_shares
from exactfs.limits.branching.from_model import offspring_limit as offspring_limit
from exactfs.limits.branching.moments import InBalls
from exactfs.limits.branching.offspring import Lineage, Offspring, Vector
from exactfs.limits.branching.process import BranchingProcess, Values
from exactfs.limits.comparison import COMPARED_DIGITS, Cases, Comparison, FinalSize, Limit, capped
from exactfs.limits.normal import equation
from exactfs.models.model import Model
from exactfs.render.cells import Caption
from exactfs.results.result import Substitution

# A comparison goes to 20 cases if that takes seconds, and else as far as it can at once.
_SMALL_SIZES, _BEARABLE_OPERATIONS, _MOST_OPERATIONS = 20, 10**7, 3 * 10**5


class BranchingLimit(BranchingProcess[Cases], Limit):
    """What `Epidemic.branching()` gives: a `BranchingProcess` that knows its `model`.

    The offspring of an infective of group j have the generating function ĝ_j(1 − π(1 − z))
    (Eseghir et al. 2013). For types it is ĝ_j(Σ share_i z_i) (Eseghir et al. 2022).

    >>> fs.reed_frost(n=10, p="1/5").branching().scaling
    'N grows, keeping N·p = 2; m stays fixed'
    """

    model: deferred.Epidemic
    _cut_keyword = "upto"

    def __init__(self, model: Model) -> None:
        lineage = Lineage(offspring_limit(model), _ancestors(model), _imports(model))
        vars(self).update(model=model, is_joint=model.population.is_joint, _lineage=lineage)

    @property
    def g_hat(self) -> sympy.Expr | Vector:
        """The model's ĝ."""
        return self.model.g_hat

    @property
    def shares(self) -> Vector | None:
        """The probability that a new case is of each type, or None if there are no types."""
        return self.offspring.shares

    def contact_matrix(self, *, digits: Count | None = None) -> tuple[Values, ...]:
        """Return Λ, where the mean matrix is ΛΠ (Eseghir et al. 2013, (18)).

        Args:
            digits: Give enclosures with this many proven significant digits.

        Returns:
            The rows of Λ[j][i] = ∂ĝ_j/∂z_i at 1. With types, each entry of row j is ĝ_j'(1).

        >>> process = fs.sir(n=(1, 3), m=(1, 0), rate=[[2, 1], [4, 0]]).branching()
        >>> print(*process.contact_matrix()[0])
        2 1
        """
        z, shares = self.model.population.per_group(symbols.z), limit_shares(self.model)
        if self.shares is None and all(share.is_Rational and share != 0 for share in shares):
            rows = tuple(tuple(map(operator.truediv, row, shares)) for row in self.offspring.means)
            return self._rows(rows, digits)
        rows = Offspring(self.model.evaluator.limits, z).means
        return self._rows(tuple(row * (len(rows) // len(z)) for row in rows), digits)

    def share_matrix(self, *, digits: Count | None = None) -> tuple[Values, ...]:
        """Return Π, the diagonal matrix of π_i = lim n_i/M_i, or of the shares of the types.

        Args:
            digits: Give enclosures with this many proven significant digits.

        Returns:
            A tuple of rows.

        >>> print(*fs.sir(n=(1, 3), m=(1, 0), rate=2).branching().share_matrix()[0])
        1/4 0
        """
        return self._rows(sympy.diag(*limit_shares(self.model)).tolist(), digits)

    def subs(self, *substitution: Substitution, **named: Parameter) -> Self:
        """Return the limit of the model with values for its symbols, as in `Epidemic.subs`."""
        model = self.model.subs(*substitution, **named)
        return self if model == self.model else type(self)(model)

    @property
    def _progeny(self) -> Lineage:
        fixed_m.warn_if_far(self.model, "the final size", self._gap_and_variance)
        return self._lineage

    def _gap_and_variance(self) -> tuple[arb, arb]:
        """Weigh the depletion of susceptibles, which the limit leaves out, if R < 1."""
        population, nobody = self.model.population, (sympy.S.Zero,) * len(self.ancestors)
        if self.criticality() != "subcritical":
            return arb(0), arb(1)
        shares = self.shares or tuple(size / population.total for size in population.sizes)
        unseeded = equation.FinalSizeEquation(self.offspring, shares, outside=nobody, seeds=nobody)
        moments = InBalls(replace(self._lineage, imports=nobody))
        everyone = [unseeded.groups]
        gap = fixed_m.cases_at_own_size(self.model, unseeded) - moments.means(everyone)[0]
        return gap, InBalls(self._lineage).covariance(everyone)[0, 0]

    def _beside(
        self, model: deferred.Epidemic, law: FinalSize | None, cut: int | None
    ) -> Comparison:
        known = _small_sizes(model) if law is None or law.upto is None else law.upto
        last = known if cut is None else cut
        if law is None:
            law = model.final_size(upto=last, digits=COMPARED_DIGITS, total=True)
        elif law.upto is not None and law.upto < last:
            raise refusal("upto", cut, f"the law is known only up to {law.upto}")
        progeny = self.total_progeny(last, total=True, digits=Accuracy(law.digits).proven_digits)
        description = (
            f"The final size of {model!r} beside the total progeny of the branching limit. "
            "The last size stands for all larger ones too."
        )
        laws = capped(law.total(), last), capped(progeny.total(), last)
        return Comparison(*laws, description, self.scaling)

    def _caption(self) -> Caption:
        return self._captioned("The branching limit")

    def __reduce__(self) -> tuple[object, ...]:
        return BranchingLimit, (self.model,)

    def __repr__(self) -> str:
        return f"{self.model!r}.branching()  # {self.scaling}"


def _small_sizes(model: Model) -> int:
    """Choose how far to compare: to 20 cases, or as far as is quick for so many groups."""
    groups = len(model.population.sizes)

    def operations(upto: int) -> int:
        """The system takes one for each pair of outcomes t ≤ u, and each q_j one for each group."""
        return math.comb(upto + 2 * groups, upto) + math.comb(upto + groups, upto) * groups**2

    of_whole_law = math.prod(math.comb(size + 2, 2) for size in model.population.counts)
    if min(operations(_SMALL_SIZES), of_whole_law) <= _BEARABLE_OPERATIONS:
        return _SMALL_SIZES
    sizes = range(2, _SMALL_SIZES + 1)
    return max((upto for upto in sizes if operations(upto) <= _MOST_OPERATIONS), default=1)


def _ancestors(model: Model) -> tuple[int | sympy.Expr, ...]:
    """Return the initial infectives, which must stay finite in number."""
    population = model.population
    if any(population.infectives_grow):
        raise NoLimitError(
            "a branching limit needs finitely many first cases (assumption (i) of Eseghir et al. "
            f"2013), but m = {quote(model.arguments['m'])} grows with n; give m as a plain "
            "number, or use major_outbreak()"
        )
    return tuple(int(m) if m.is_Integer else m for m in population.initial)


def _imports(model: Model) -> Vector:
    """Find the mean number of each group or type that is infected from outside, in the limit."""
    population, means = model.population, []
    for size, chance in zip(population.sizes_in_n, population.outside, strict=True):
        mean = known_limit(size * chance)
        if mean is None or known_limit(chance) != 0:
            raise NoLimitError(
                f"a branching limit needs finitely many first cases (assumption (i) of Eseghir "
                f"et al. 2013), but outside = {quote(chance)} does not shrink like 1/n; "
                'leave it out, write it as "2/n", or use major_outbreak()'
            )
        means.append(mean)
    if population.shares is None:
        return tuple(means)
    return tuple(share * means[0] for share in limit_shares(model))
