"""A second derivation of q, ĝ and the offspring, from how infectives make their contacts.

Both sides of many a check rest on the same q or the same transform, and a fault in it would cancel.
So such a check first holds them against the formulas here, which use none of the rule's own.
"""

import functools
import math
from collections.abc import Sequence

import sympy

from exactfs import symbols
from exactfs.arithmetic.convert import NOT_FINITE, as_sympy
from exactfs.arithmetic.large_n import known_limit, limit_in_n
from exactfs.arithmetic.powers import power, replaced
from exactfs.arithmetic.series.cube import plain_pgf
from exactfs.arithmetic.substitute import substitute, value_or_limit
from exactfs.arithmetic.text import quote
from exactfs.epidemic import Epidemic
from exactfs.errors import PrecisionError
from exactfs.laws import Law
from exactfs.limits.branching.from_model import offspring_limit
from exactfs.models.rules import ContactRule, Vector
from exactfs.verify.judging.equality import compare
from exactfs.verify.judging.region import Region
from exactfs.verify.time_limit import attempt

_ORDERS = range(4)


def scales_of(model: Epidemic) -> Vector:
    """Give M for each group, as a formula in `fs.n`."""
    shapes = model.population.sizes_in_n
    return shapes if model.rule.scales_by_group else (symbols.n,) * len(shapes)


def escape_at_z(model: Epidemic) -> Vector:
    """Give q_j(M(1 − z)), for the model as it is scaled for the limits."""
    population = model.population
    return model.rule.rescaled(population.total).escape(_k_at_z(model), population.sizes_in_n)


def _k_at_z(model: Epidemic) -> Vector:
    pairs = zip(scales_of(model), model.population.per_group(symbols.z), strict=True)
    return tuple(scale * (1 - z) for scale, z in pairs)


def _escape(rule: ContactRule, k: Vector, sizes: Vector, is_large: bool = False) -> Vector:
    """The q of Eseghir et al. (2013), §4.1 to §4.3, or none if the mechanism is not known."""
    if chances := rule.pair_chances:
        return tuple(sympy.Mul(*map(power, [1 - p for p in row], k)) for row in chances)

    def block(j: int, law: Law, groups: Sequence[int]) -> sympy.Expr:
        if periods := rule.periods:
            return law.laplace(sympy.Add(*(periods.pair_rates[j][i] * k[i] for i in groups)))
        if rule.picks:
            return law.pgf(sympy.Mul(*(1 - k[i] / sizes[i] for i in groups if sizes[i] != 0)))
        return (law.scaled_moment if is_large else law.moment)(sympy.Add(*(k[i] for i in groups)))

    laws = enumerate(rule.drawn_laws)
    return tuple(law.over_groups(functools.partial(block, j), len(k)) for j, law in laws)


@functools.lru_cache(maxsize=64)
def limit_by_mechanism(model: Epidemic) -> Vector | None:
    """Find the ĝ that Eseghir et al. (2013), §4, give for a named family, or for a user's own q."""
    population = model.population
    rule = model.rule.rescaled(population.total)
    formulas = _escape(rule, _k_at_z(model), population.sizes_in_n, is_large=True)
    limits = [known_limit(q) for q in formulas or escape_at_z(model)]
    return None if None in limits else tuple(map(plain_pgf, limits))


def require_sound_q(model: Epidemic) -> None:
    """Refuse to go on if q, or a transform in it, is at odds with the model's mechanism."""
    population, rule, region = model.population, model.rule, Region(model)
    _require_sound_laws(model)
    if not rule.has_q or (rule.picks and not rule.picks.with_replacement):
        return
    sizes, escape = population.sizes, model.evaluator.exact()
    for count in (1, 2):
        k = tuple(sympy.Integer(min(count, size) if size.is_Integer else count) for size in sizes)
        for own, q in zip(_escape(rule, k, sizes) if any(k) else (), escape(k), strict=False):
            _require_agreement(f"q{k}", q, substitute(population.at_size(own), {}), region)


def require_sound_limit(model: Epidemic) -> None:
    """Refuse to go on if the offspring of the branching limit are at odds with the mechanism."""
    _require_sound_laws(model)
    population, offspring = model.population, offspring_limit(model)
    if (limits := attempt(lambda: limit_by_mechanism(model))) is None:
        return
    if population.shares is None:
        shares = map(sympy.Mul, population.sizes_in_n, (1 / x for x in scales_of(model)))
        steps = zip(shares, offspring.variables, strict=True)
        point = {z: 1 - limit_in_n(share) * (1 - z) for share, z in steps}
    else:
        parts = map(sympy.Mul, map(limit_in_n, population.shares), offspring.variables)
        point = {symbols.z: sympy.Add(*parts)}
    for pgf, limit in zip(offspring.pgfs, limits, strict=True):
        _require_agreement("the offspring's pgf", pgf, replaced(limit, point), Region(model))


def _require_sound_laws(model: Epidemic) -> None:
    groups = range(len(model.population.sizes))
    for part in (part for law in model.rule.drawn_laws for part in law.pure_parts()):
        for law in (each for block, _ in part.blocks(groups) for each in block.pure_parts()):
            if law.is_trusted and not model.rule.escape_laws:
                _require_sound_law(law, Region(model))


def _require_sound_law(law: Law, region: Region) -> None:
    """Hold the first terms of a transform against the law's own moments or probabilities."""
    if law.constant is not None and law.is_count:
        transform, terms = law.laplace(symbols.k), [(-law.constant) ** r for r in _ORDERS]
    elif law.is_count:
        transform, terms = law.pgf(symbols.k), [law.pmf(r) * math.factorial(r) for r in _ORDERS]
    else:
        transform, terms = law.laplace(symbols.k), [(-1) ** r * law.moment(r) for r in _ORDERS]
    for order, term in zip(_ORDERS, terms, strict=True):
        derivative = value_or_limit(transform.diff(symbols.k, order), symbols.k, 0)
        _require_agreement(f"the transform of {law}", derivative, as_sympy(term), region)


def _require_agreement(name: str, used: sympy.Expr, own: sympy.Expr, region: Region) -> None:
    if as_sympy(used).has(*NOT_FINITE) or own.has(*NOT_FINITE):
        return
    if attempt(lambda: compare(used, own, region).is_equal) is False:
        raise PrecisionError(
            f"{name} gives {quote(used)} where a second derivation gives {quote(own)}. That is a "
            "fault in exactfs, or in a law or a rule of your own"
        )
