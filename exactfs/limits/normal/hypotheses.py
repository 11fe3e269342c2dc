"""What the normal limit needs of a model beyond its ĝ, and what becomes of the outside risk."""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import sympy

from exactfs import symbols
from exactfs.arithmetic.evaluate import sign_of
from exactfs.arithmetic.large_n import extended_limit
from exactfs.arithmetic.substitute import substitute
from exactfs.arithmetic.text import quote
from exactfs.errors import NoLimitError
from exactfs.laws.base import symbols_in
from exactfs.limits.branching.offspring import Offspring
from exactfs.limits.normal.equation import Spread
from exactfs.models.model import Model
from exactfs.models.own_q import CollectiveRule
from exactfs.models.population import Population
from exactfs.models.rules import Sampling, Vector

_ROOT_N = sympy.sqrt(symbols.n)


def _members(population: Population) -> Vector:
    """The size of each group as a formula in n. For a type, the number who would take it."""
    if population.shares is None:
        return population.sizes_in_n
    return tuple(symbols.n * share for share in population.shares)


def _outside_by_kind(population: Population) -> Vector:
    """The risk from outside for each group or type. An empty group runs none."""
    if population.shares is not None:
        return population.outside * population.kinds
    pairs = zip(population.outside, population.sizes, strict=True)
    return tuple(chance if size != 0 else sympy.S.Zero for chance, size in pairs)


def _limit(expression: sympy.Expr, name: str) -> sympy.Expr:
    """The limit of a parameter, which may be infinite."""
    limit = extended_limit(expression)
    if limit is None:
        raise NoLimitError(f"no limit of {name} = {quote(expression)} was found as n grows")
    return limit


def spread_of(population: Population, offspring: Offspring) -> Spread:
    """The limits of everything that a major outbreak depends on."""
    spread = Spread(
        offspring,
        shares=tuple(_limit(size / symbols.n, "a share") for size in _members(population)),
        outside=tuple(_limit(risk, "outside") for risk in _outside_by_kind(population)),
        has_types=population.shares is not None,
    )
    _require_finite_means(spread, population)
    return spread


def imports_of(population: Population, spread: Spread) -> Vector:
    """The limit of the mean number of each kind who are infected from outside. It may be oo."""
    sizes, risks = _members(population), _outside_by_kind(population)
    return tuple(
        sympy.oo
        if spread.shares[i] * spread.outside[i] != 0
        else _limit(sizes[i] * risks[i], "n·outside")
        for i in spread.kinds
    )


def _require_finite_means(spread: Spread, population: Population) -> None:
    """Refuse what the final-size equation cannot even be written for."""
    for j, share in enumerate(spread.shares):
        if share == 0 and population.has_groups and population.sizes[j] != 0:
            raise NoLimitError(
                f"the limit needs each group to keep a positive share of N, but n[{j}] is "
                f"{population.sizes[j]}"
            )
        if share != 0 and sympy.Tuple(*spread.offspring.means[j]).has(sympy.oo):
            raise NoLimitError(
                "the limit of a major outbreak needs a finite mean number of offspring, but "
                "ĝ'(1) is infinite"
            )


@dataclass(frozen=True)
class Hypotheses:
    """The offspring moments of a model at size n, beside those of its ĝ."""

    model: Model
    spread: Spread

    def require_means(self) -> None:
        """n(1 − q(1)) must tend to R, or rare infectives with many cases escape the notice of ĝ."""
        for name, gap in self._mean_gaps:
            if failure := _unless_vanishing(gap):
                raise NoLimitError(
                    "the limit of a major outbreak needs the mean number of offspring to tend to "
                    f"that of ĝ, so that {name} tends to 0; but {failure}"
                )

    def obstacle(self) -> str | None:
        """The first further hypothesis of the normal limit that fails, in words."""
        if any(sympy.Tuple(*rows).has(sympy.oo, sympy.nan) for rows in self.spread.excess.values()):
            return "the normal limit needs finite offspring second moments, but ĝ''(1) is infinite"
        for name, gap in [*self._mean_gaps, *self._population_gaps()]:
            if failure := _unless_vanishing(_ROOT_N * gap):
                return (
                    f"the normal limit needs {name} = o(1/√n); but after scaling by √n, {failure}"
                )
        for gap in self._second_moment_gaps():
            if failure := _unless_vanishing(gap):
                return (
                    "the normal limit needs offspring second moments that tend to those of ĝ, "
                    f"so that their difference tends to 0; but {failure}"
                )
        return None

    @cached_property
    def _suspects(self) -> list[int]:
        """The kinds to check. A named model whose parameters are free of n meets the hypotheses."""
        model = self.model
        parameters = {name: value for name, value in model.arguments.items() if name != "n"}
        parameters.pop("outside", None)
        is_plain = symbols.n not in symbols_in(parameters) and not isinstance(
            model.rule, CollectiveRule
        )
        return [] if is_plain else list(self.spread.excess)

    @cached_property
    def _escape(self) -> Vector:
        population = self.model.population
        rule = self.model.rule.rescaled(population.total)
        if isinstance(rule, Sampling):
            # If the contacts have bounded second moments, replacement changes these by O(1/n).
            rule = replace(rule, with_replacement=True)
        return rule.escape(population.per_group(symbols.k), population.sizes_in_n)

    def _spares(self, j: int, *kinds: int) -> sympy.Expr:
        """q_j for one given person of each of these kinds."""
        population = self.model.population
        k = population.per_group(symbols.k)
        counts = map(kinds.count, range(len(k))) if population.has_groups else [len(kinds)]
        return substitute(self._escape[j], dict(zip(k, map(sympy.Integer, counts), strict=True)))

    @cached_property
    def _targets(self) -> dict[int, sympy.Expr]:
        return {i: size for i, size in enumerate(_members(self.model.population)) if size != 0}

    @cached_property
    def _mean_gaps(self) -> list[tuple[str, sympy.Expr]]:
        is_joint, means = self.model.population.is_joint, self.spread.offspring.means
        return [
            (
                f"n_{i}(1 − q_{j}(1)) − A[{j}][{i}]" if is_joint else "n(1 − q(1)) − R",
                size * (1 - self._spares(j, i)) - means[j][i],
            )
            for j in self._suspects
            for i, size in self._targets.items()
        ]

    def _population_gaps(self) -> list[tuple[str, sympy.Expr]]:
        risks, spread = _outside_by_kind(self.model.population), self.spread
        gaps = [("outside − lim outside", risks[i] - spread.outside[i]) for i in self._targets]
        for i, size in self._targets.items():
            gaps.append(("share − lim share", size / symbols.n - spread.shares[i]))
        return gaps

    def _second_moment_gaps(self) -> list[sympy.Expr]:
        """n_i n_h times the probability of infecting two given people, less ∂_i ∂_h f_j(1)."""
        sizes, spares = self._targets, self._spares
        return [
            sizes[i] * sizes[h] * (1 - spares(j, i) - spares(j, h) + spares(j, i, h))
            - self.spread.offspring.factorial_moment(j, [i, h])
            for j in self._suspects
            for i, h in itertools.combinations_with_replacement(sizes, 2)
        ]


def _unless_vanishing(expression: sympy.Expr) -> str | None:
    """None if an expression is shown to tend to 0, and otherwise what is known of it."""
    limit = extended_limit(expression)
    if limit == 0:
        return None
    if limit is None or (limit.is_finite and limit.is_number and not sign_of(limit)):
        return "its limit could not be found (write q with powers, exp and log)"
    return f"it tends to {quote(limit)}"
