"""The branching process to which the start of an epidemic tends, with its hypotheses."""

from __future__ import annotations

from typing import Self

import sympy

from exactfs import deferred, symbols
from exactfs.annotations import Count, Parameter
from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.inputs import refusal
from exactfs.arithmetic.large_n import known_limit, limit_in_n
from exactfs.arithmetic.series.cube import plain_pgf
from exactfs.arithmetic.text import quote
from exactfs.errors import NoLimitError
from exactfs.limits.branching.generations import why_no_law
from exactfs.limits.branching.offspring import Lineage, Offspring, Vector
from exactfs.limits.branching.process import BranchingProcess, Values
from exactfs.limits.comparison import COMPARED_DIGITS, Comparison, FinalSize, Limit, capped
from exactfs.models.model import Model
from exactfs.results.result import Substitution

_SMALL_SIZES = 20


class BranchingLimit(BranchingProcess, Limit):
    """What `Epidemic.branching()` gives: a `BranchingProcess` that knows its `model`.

    The offspring of an infective of group j have the generating function ĝ_j(1 − π(1 − z))
    (Eseghir et al. 2013). For types it is ĝ_j(Σ share_i z_i) (Eseghir et al. 2022).

    >>> fs.reed_frost(n=10, p="1/5").branching().scaling
    'N grows, keeping N·p = 2'
    """

    model: deferred.Epidemic
    _cut_keyword = "upto"

    def __init__(self, model: Model) -> None:
        lineage = Lineage(offspring_limit(model), model.population.infectives, _imports(model))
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
        z = self.model.population.per_group(symbols.z)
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
        return self._rows(sympy.diag(*_weights(self.model)).tolist(), digits)

    def subs(self, *substitution: Substitution, **named: Parameter) -> Self:
        """Return the limit of the model with values for its symbols, as in `Epidemic.subs`."""
        model = self.model.subs(*substitution, **named)
        return self if model == self.model else type(self)(model)

    def _beside(
        self, model: deferred.Epidemic, law: FinalSize | None, cut: int | None
    ) -> Comparison:
        known = _SMALL_SIZES if law is None or law.upto is None else law.upto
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

    def _caption(self) -> str:
        return f"The branching limit of {self.model!r}. Scaling: {self.scaling}."

    def __reduce__(self) -> tuple[object, ...]:
        return BranchingLimit, (self.model,)

    def __repr__(self) -> str:
        return f"{self.model!r}.branching()  # {self.scaling}"


def _weights(model: Model) -> Vector:
    """Return the diagonal of Π: the shares of the types, or π_i = lim n_i/M_i for the groups."""
    population = model.population
    if population.shares is not None:
        return tuple(map(limit_in_n, population.shares))
    if model.rule.scales_by_group:
        return (sympy.S.One,) * population.kinds
    return tuple(limit_in_n(size / symbols.n) for size in population.sizes_in_n)


def offspring_limit(model: Model) -> Offspring:
    """Find the offspring generating functions of the limit, whatever `outside` is."""
    population, g_hat = model.population, model.evaluator.limits
    old = population.per_group(symbols.z)
    z = symbols.per_group(symbols.z, population.kinds) if population.is_joint else old
    pairs = list(zip(_weights(model), z, strict=True))
    if population.shares is None:
        new, shares = [1 - weight * (1 - z_i) for weight, z_i in pairs], None
    else:
        new, shares = [sympy.Add(*(weight * z_i for weight, z_i in pairs))], _weights(model)
    change = dict(zip(old, new, strict=True))
    offspring = Offspring(tuple(plain_pgf(g.xreplace(change)) for g in g_hat), z, shares)
    if not model.rule.is_trusted and (fault := why_no_law(offspring)):
        raise NoLimitError(f"q must be a model for every large n, but in its limit {fault}")
    return offspring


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
    return tuple(share * means[0] for share in _weights(model))
