"""The explicit bounds on |q − ĝ| of Eseghir et al. (2013), §4.1 to §4.4."""

from collections.abc import Callable
from typing import NamedTuple

import sympy

from exactfs.arithmetic.large_n import limit_in_n
from exactfs.errors import NoLimitError
from exactfs.laws import Beta, Constant, Law, Uniform
from exactfs.models.model import Model
from exactfs.models.rules import BernoulliContacts, PoissonContacts, RandomRule, Sampling, Vector
from exactfs.symbols import n
from exactfs.verify.time_limit import attempt


class Bound(NamedTuple):
    section: str
    formulas: Vector
    """For each kind of infective, a bound that holds for every k."""


def escape_bound(model: Model, sizes: Vector) -> Bound | None:
    """The bound for groups of these sizes, in `fs.n`. None if no section covers the model."""
    return _if_finite(lambda: _bound(model, sizes))


def replacement_bound(rule: Sampling, sizes: Vector) -> Bound | None:
    """§4.4: sampling with and without replacement differ by at most Σ_i E R_ji²/n_i."""

    def term(kind: int, law: Law, group: int) -> sympy.Expr:
        return law.moment(2) / sizes[group] if sizes[group] != 0 else sympy.S.Zero

    return _if_finite(lambda: Bound("§4.4", _summed(rule, len(sizes), term)))


def _if_finite(compute: Callable[[], Bound | None]) -> Bound | None:
    bound = attempt(compute)
    if bound is None or sympy.Tuple(*bound.formulas).has(sympy.oo, sympy.zoo, sympy.nan):
        return None
    return bound


def _bound(model: Model, sizes: Vector) -> Bound | None:
    rule = model.rule.rescaled(model.population.total)
    if isinstance(rule, BernoulliContacts):
        rows = ([_gap(-n * sympy.log(1 - p)) for p in row] for row in rule.p)
        return Bound("§4.2", tuple(sympy.Add(*row) for row in rows))
    if not isinstance(rule, RandomRule):
        return None
    if not isinstance(rule, (PoissonContacts, Sampling)):
        return _randomised_bound(rule, sizes, model.population.sizes_in_n)
    if any(n in law.free_symbols for law in rule.laws):
        return None  # The paper keeps the law of the period, or of R, fixed.
    if isinstance(rule, PoissonContacts):
        return _period_bound(rule, len(sizes))
    if rule.with_replacement:
        return Bound("§4.3", (sympy.S.Zero,) * len(rule.laws))
    return replacement_bound(rule, sizes)


def _gap(value: sympy.Expr, limit: sympy.Expr | None = None) -> sympy.Expr:
    return abs(value - (limit_in_n(value) if limit is None else limit))


def _summed(rule: RandomRule, groups: int, term: Callable[[int, Law, int], sympy.Expr]) -> Vector:
    """For each kind, the sum over the groups of an expectation under that group's draw."""

    def marginal(kind: int, group: int) -> sympy.Expr:
        return rule.laws[kind].over_groups(
            lambda law, block: term(kind, law, group) if group in block else sympy.S.One, groups
        )

    kinds = range(len(rule.laws))
    return tuple(sympy.Add(*(marginal(j, i) for i in range(groups))) for j in kinds)


def _period_bound(rule: PoissonContacts, groups: int) -> Bound:
    """§4.1: E D_j Σ_i |N·(the pair rate) − its limit|."""

    def term(kind: int, law: Law, group: int) -> sympy.Expr:
        gap = _gap(n * rule.pair_rates[kind][group])
        return gap if gap == 0 else law.moment(1) * gap

    return Bound("§4.1", _summed(rule, groups, term))


def _randomised_bound(rule: RandomRule, sizes: Vector, shapes: Vector) -> Bound | None:
    """§4.2: Σ_i E|n_i Y_ji − its limit|, where Y = −log Q."""
    if any(law.over_groups(lambda *_: sympy.Dummy(), len(sizes)).has(n) for law in rule.laws):
        return None  # The weights of a mixture move, so its parts are not coupled one by one.
    return Bound(
        "§4.2", _summed(rule, len(sizes), lambda _, law, i: _coupling(law, sizes[i], shapes[i]))
    )


def _coupling(law: Law, size: sympy.Expr, shape: sympy.Expr) -> sympy.Expr:
    """A bound on E|−size·log Q − Ȳ|, with Q and its limit Ȳ built on one probability space."""
    if isinstance(law, Constant):
        return _gap(-size * sympy.log(law.value), limit_in_n(-shape * sympy.log(law.value)))
    if isinstance(law, Uniform):
        # With V = 1 − Q, −log Q − V lies between 0 and V²/(2Q).
        gaps = (_gap(size * (1 - x), limit_in_n(shape * (1 - x))) for x in (law.low, law.high))
        return size * (1 - law.low) ** 2 / (2 * law.low) + sympy.Add(*gaps) / 2
    if isinstance(law, Beta) and not law.b.has(n):
        a, b, rate = law.a, law.b, limit_in_n(shape / law.a)
        if b == 1:
            return _gap(size / a, rate)  # −log Q is exponential.
        # −log Q = log(1 + U) for U = Γ_b/Γ_a, and U − U²/2 ≤ log(1 + U) ≤ U.
        curvature = size * b * (b + 1) / (2 * (a - 1) * (a - 2))
        spread = _gap(size / (a - 1), rate) + size / ((a - 1) * sympy.sqrt(a - 2))
        return sympy.Piecewise((curvature + b * spread, a > 2), (1, True))
    raise NoLimitError(f"no coupling of {law} with its limit is known")
