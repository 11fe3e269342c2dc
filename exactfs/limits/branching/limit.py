"""The method of an `Epidemic` that gives its branching limit."""

from functools import cached_property
from typing import Any

import sympy

from exactfs import symbols
from exactfs.arithmetic.large_n import known_limit, limit_in_n
from exactfs.arithmetic.series.cube import plain_pgf
from exactfs.arithmetic.text import quote
from exactfs.errors import NoLimitError
from exactfs.laws.base import spell
from exactfs.limits.branching import BranchingLimit
from exactfs.limits.branching.offspring import Lineage, Offspring
from exactfs.limits.branching.sizes import fault_in
from exactfs.models.model import Model
from exactfs.models.rules import Vector


class BranchingMethods(Model):
    """The branching limit."""

    def branching(self) -> BranchingLimit:
        """The branching process to which the early epidemic tends as the population grows.

        The offspring of an infective of group j have the generating function ĝ_j(1 − π(1 − z)),
        where π_i = lim n_i/M_i (Eseghir et al. 2013). For types it is ĝ_j(Σ share_i z_i) (Eseghir
        et al. 2022). The result's `scaling` says what is held fixed.

        A fixed `outside` has no such limit. One such as "2/n" adds a Poisson number of cases to
        generation 1.

        >>> process = fs.sir(n=1000, rate=2).branching()
        >>> print(process.reproduction_number(), process.extinction_probability())
        2 1/2
        """
        return branching_limit(self)

    @cached_property
    def offspring_limit(self) -> Offspring:
        return offspring_limit(self)

    @cached_property
    def scaling(self) -> str:
        """How the model is rescaled as n grows, in words."""
        return scaling_of(self)


def branching_limit(model: Model) -> BranchingLimit:
    """The branching process to which the early epidemic tends."""
    lineage = Lineage(offspring_limit(model), model.population.infectives, _imports(model))
    return BranchingLimit(model, lineage, _weights(model), scaling_of(model))


def _weights(model: Model) -> Vector:
    """The diagonal of Π: the shares of the types, or π_i = lim n_i/M_i for the groups."""
    population = model.population
    if population.shares is not None:
        return tuple(map(limit_in_n, population.shares))
    if model.rule.scales_by_group:
        return (sympy.S.One,) * population.kinds
    return tuple(limit_in_n(size / symbols.n) for size in population.sizes_in_n)


def offspring_limit(model: Model) -> Offspring:
    """The offspring generating functions of the limit, whatever `outside` is."""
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
    if not model.rule.is_trusted and (fault := fault_in(offspring)):
        raise NoLimitError(f"q must be a model for every large n, but in its limit {fault}")
    return offspring


def _imports(model: Model) -> Vector:
    """The mean number of each group or type that is infected from outside, in the limit."""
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


def scaling_of(model: Model) -> str:
    """How the model is rescaled as n grows, in words."""
    population, parts = model.population, []
    is_rescaled = model.rule.rescaled(population.total) != model.rule
    for name, value in model.arguments.items():
        if is_rescaled and name in ("p", "pair_rate"):
            parts.append(f"N·{name} = {spell(_times_n(model.rescale(model.n).arguments[name]))}")
        elif name in ("r0", "rate", "p", "pair_rate", "escape", "contacts", "q"):
            parts.append(f"{name} = {spell(value)}")
    if population.has_groups:
        shares = tuple(size / symbols.n for size in population.sizes_in_n)
        parts.append(f"the groups' shares of N at {spell(shares)}")
    return "N grows, keeping " + " and ".join(parts).replace('"', "")


def _times_n(value: Any) -> Any:
    """N times a number, a vector or a matrix, as one number if its entries are all the same."""
    if not isinstance(value, tuple):
        return value * symbols.n
    first, *others = sympy.flatten(value)
    if all(entry == first for entry in others):
        return first * symbols.n
    return tuple(
        tuple(x * symbols.n for x in row) if isinstance(row, tuple) else row * symbols.n
        for row in value
    )
