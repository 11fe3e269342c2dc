"""The offspring to which the cases of one infective tend, as the population grows."""

import sympy

from exactfs import symbols
from exactfs.arithmetic.large_n import limit_in_n
from exactfs.arithmetic.perron import times
from exactfs.arithmetic.powers import replaced
from exactfs.arithmetic.series.cube import plain_pgf
from exactfs.arithmetic.signs import is_zero
from exactfs.errors import NoLimitError
from exactfs.laws.base import symbols_in
from exactfs.limits.branching.generations import why_no_law
from exactfs.limits.branching.mixed_poisson import MixedPoisson, S
from exactfs.limits.branching.offspring import Offspring, Vector
from exactfs.models.model import Model

_ONE_OVER_N = 1 / symbols.n


def limit_shares(model: Model) -> Vector:
    """Return the diagonal of Π: the shares of the types, or π_i = lim n_i/M_i for the groups."""
    population = model.population
    if population.shares is not None:
        return tuple(map(limit_in_n, population.shares))
    if model.rule.scales_by_group:
        return (sympy.S.One,) * population.kinds
    return tuple(limit_in_n(size / symbols.n) for size in population.sizes_in_n)


def offspring_limit(model: Model) -> Offspring:
    """Find the offspring generating functions of the limit, whatever `outside` and m are."""
    if mixed := _mixed_poisson(model):
        return mixed
    population, g_hat = model.population, model.evaluator.limits
    old = population.per_group(symbols.z)
    z = symbols.per_group(symbols.z, population.kinds) if population.is_joint else old
    pairs = list(zip(limit_shares(model), z, strict=True))
    if population.shares is None:
        new, shares = [1 - weight * (1 - z_i) for weight, z_i in pairs], None
    else:
        new, shares = [sympy.Add(*(weight * z_i for weight, z_i in pairs))], limit_shares(model)
    change = dict(zip(old, new, strict=True))
    offspring = Offspring(tuple(plain_pgf(replaced(g, change)) for g in g_hat), z, shares)
    if not model.rule.is_trusted and (fault := why_no_law(offspring)):
        raise NoLimitError(f"q must be a model for every large n, but in its limit {fault}")
    return offspring


def _mixed_poisson(model: Model) -> MixedPoisson | None:
    """Read the limit off groups that meet at a constant over N, or in Poisson numbers."""
    population = model.population
    if not (population.has_groups and model.rule.is_trusted):
        return None
    if model.rule.scales_by_group:
        picks = model.rule.picks
        is_plain = picks and symbols.n not in symbols_in(picks.laws)
        grows = all(size.has(symbols.n) for size in population.sizes_in_n)
        return MixedPoisson.of_laws(picks.laws) if picks and is_plain and grows else None
    rule, groups = model.rule.rescaled(population.total), population.kinds
    if (pairs := rule.pair_chances) is not None:
        transforms = [sympy.exp(-S)] * groups
    elif (periods := rule.periods) and periods.has_one_draw(groups):
        pairs = periods.pair_rates
        transforms = [law.over_groups(lambda x, _: x.laplace(S), groups) for law in periods.laws]
    else:
        return None
    scaled = [list(map(_times_n, row)) for row in pairs]
    if any(x.has(symbols.n) for row in (transforms, *scaled) for x in row if not x.is_Rational):
        return None
    shares = limit_shares(model)
    rates = tuple(times(row, shares) for row in scaled)
    return MixedPoisson(tuple(transforms), rates)


def _times_n(entry: sympy.Expr) -> sympy.Expr:
    # This is the common case, and a product in sympy is slow.
    if entry.is_Mul and entry.args[1:] == (_ONE_OVER_N,):
        return entry.args[0]
    return sympy.S.Zero if is_zero(entry) else entry * symbols.n
