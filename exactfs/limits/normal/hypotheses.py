"""What the normal limit needs of a model beyond its ĝ, and what becomes of the outside risk."""

import itertools
from functools import cached_property

import sympy

from exactfs import symbols
from exactfs.arithmetic.convert import NOT_FINITE
from exactfs.arithmetic.evaluate import sign_of
from exactfs.arithmetic.large_n import extended_limit
from exactfs.arithmetic.substitute import substitute
from exactfs.arithmetic.text import quote
from exactfs.errors import NoLimitError
from exactfs.laws.base import symbols_in
from exactfs.limits.branching.from_model import offspring_limit
from exactfs.limits.normal.equation import FinalSizeEquation
from exactfs.models.model import Model
from exactfs.models.rules import Vector


class Hypotheses:
    """A model's final-size equation, and how closely the model at size n approaches it.

    It refuses a model for which the law of large numbers does not hold.
    """

    def __init__(self, model: Model) -> None:
        self.model, population = model, model.population
        offspring, shares = offspring_limit(model), population.shares
        # The size of a type is the number who would take it. An empty group runs no risk.
        self._sizes = tuple(symbols.n * x for x in shares) if shares else population.sizes_in_n
        pairs = zip(population.outside, population.sizes, strict=True)
        risks = tuple(risk if size != 0 or shares else sympy.S.Zero for risk, size in pairs)
        self._risks = risks * len(shares) if shares else risks
        self._occupied = [i for i, size in enumerate(self._sizes) if size != 0]
        self.equation = FinalSizeEquation(
            offspring,
            shares=tuple(_limit(size / symbols.n, "a share") for size in self._sizes),
            outside=tuple(_limit(risk, "outside") for risk in self._risks),
            seeds=population.infective_shares,
        )
        self._require_means()

    @cached_property
    def imports(self) -> Vector:
        """The limiting mean number in each group whom the outside or a growing m infects, or oo."""
        equation, means = self.equation, self.equation.offspring.means
        growing = [j for j, grows in enumerate(self.model.population.infectives_grow) if grows]

        def mean(i: int) -> sympy.Expr:
            if equation.spared[i] != 1 or any(means[j][i] for j in growing):
                return sympy.oo
            return _limit(self._sizes[i] * self._risks[i], "n·outside")

        return tuple(map(mean, equation.groups))

    @cached_property
    def ancestors(self) -> tuple[int | sympy.Expr, ...]:
        """The initial infectives of the kinds for which m stays fixed, and 0 for the others."""
        pairs = zip(
            self.model.population.initial, self.model.population.infectives_grow, strict=True
        )
        return tuple(0 if grows else int(m) if m.is_Integer else m for m, grows in pairs)

    def _require_means(self) -> None:
        """n(1 − q(1)) must tend to R, or rare infectives with many cases escape the notice of ĝ."""
        population = self.model.population
        for j, share in enumerate(self.equation.shares):
            if share == 0 and population.has_groups and population.sizes[j] != 0:
                raise NoLimitError(
                    f"the limit needs each group to keep a positive share of N, but n[{j}] is "
                    f"{population.sizes[j]}"
                )
            if self.equation.seeds[j].has(sympy.oo):
                raise NoLimitError(
                    f"the limit needs m to grow no faster than n, but m = "
                    f"{quote(population.infectives_in_n[j])}; use severe_outbreak()"
                )
            is_common = share != 0 or population.infectives_grow[j]
            if is_common and any(mean is sympy.oo for mean in self.equation.offspring.means[j]):
                raise NoLimitError(
                    "the limit of a major outbreak needs a finite mean number of offspring, but "
                    "ĝ'(1) is infinite"
                )
        for name, gap in self._mean_gaps:
            need = "the limit of a major outbreak needs the mean number of offspring to tend to"
            _require_vanishing(gap, f"{need} that of ĝ, so that {name} tends to 0; but")

    def require_normal(self) -> None:
        """Refuse a model that breaks one of the further hypotheses of the normal limit."""
        equation, sizes, spares = self.equation, self._sizes, self._spares
        if any(not x.is_Rational and x.has(*NOT_FINITE) for x in equation.moments):
            raise NoLimitError(
                "the normal limit needs finite offspring second moments, but ĝ''(1) is infinite"
            )
        gaps = list(self._mean_gaps)
        for i in self._occupied:
            gaps.append(("outside − lim outside", self._risks[i] - equation.outside[i]))
            gaps.append(("share − lim share", sizes[i] / symbols.n - equation.shares[i]))
        for m, seed in zip(self.model.population.infectives_in_n, equation.seeds, strict=True):
            gaps.append(("m/n − lim m/n", m / symbols.n - seed))
        for name, gap in dict.fromkeys(gaps):
            need = f"the normal limit needs {name} = o(1/√n); but after scaling by √n,"
            _require_vanishing(sympy.sqrt(symbols.n) * gap, need)
        for j in self._checked:
            for i, h in itertools.combinations_with_replacement(self._occupied, 2):
                infects_both = 1 - spares(j, i) - spares(j, h) + spares(j, i, h)
                _require_vanishing(
                    sizes[i] * sizes[h] * infects_both
                    - equation.offspring.factorial_moment(j, [i, h]),
                    "the normal limit needs offspring second moments that tend to those of ĝ, "
                    "so that their difference tends to 0; but",
                )

    @cached_property
    def _checked(self) -> list[int]:
        """The groups to check. A trusted rule with parameters free of n meets the hypotheses."""
        arguments = self.model.arguments
        parameters = tuple(arguments[x] for x in arguments if x not in ("n", "m", "outside"))
        is_plain = symbols.n not in symbols_in(parameters) and self.model.rule.is_trusted
        return [] if is_plain else self.equation.spreaders

    @cached_property
    def _escape(self) -> Vector:
        population = self.model.population
        # If the contacts have bounded second moments, replacement changes these by O(1/n).
        rule = self.model.rule.rescaled(population.total).for_large_n
        return rule.escape(population.per_group(symbols.k), population.sizes_in_n)

    def _spares(self, j: int, *groups: int) -> sympy.Expr:
        """Return q_j for one given person of each of these groups."""
        population = self.model.population
        k = population.per_group(symbols.k)
        counts = map(groups.count, range(len(k))) if population.has_groups else [len(groups)]
        return substitute(self._escape[j], dict(zip(k, map(sympy.Integer, counts), strict=True)))

    @cached_property
    def _mean_gaps(self) -> list[tuple[str, sympy.Expr]]:
        is_joint, means = self.model.population.is_joint, self.equation.offspring.means
        return [
            (
                f"n_{i}(1 − q_{j}(1)) − A[{j}][{i}]" if is_joint else "n(1 − q(1)) − R",
                self._sizes[i] * (1 - self._spares(j, i)) - means[j][i],
            )
            for j in self._checked
            for i in self._occupied
        ]


def _limit(expression: sympy.Expr, name: str) -> sympy.Expr:
    """Find the limit of a parameter, which may be infinite."""
    limit = extended_limit(expression)
    if limit is None:
        raise NoLimitError(f"no limit of {name} = {quote(expression)} was found as n grows")
    return limit


def _require_vanishing(gap: sympy.Expr, need: str) -> None:
    """Refuse a gap that is not shown to tend to 0, in a sentence that starts with `need`."""
    limit = extended_limit(gap)
    if limit is None or (limit != 0 and limit.is_finite and limit.is_number and not sign_of(limit)):
        raise NoLimitError(
            f"{need} its limit could not be found (write q with powers, exp and log)"
        )
    if limit != 0:
        raise NoLimitError(f"{need} it tends to {quote(limit)}")
