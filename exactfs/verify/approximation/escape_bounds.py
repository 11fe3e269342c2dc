"""The explicit bounds on |q − ĝ| of Eseghir et al. (2013), §4.1 to §4.4."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import sympy

from exactfs.arithmetic.convert import NOT_FINITE
from exactfs.arithmetic.large_n import limit_in_n
from exactfs.laws import Law
from exactfs.models.model import Model
from exactfs.models.rules import Vector
from exactfs.symbols import n
from exactfs.verify.time_limit import attempt


class Bound(NamedTuple):
    section: str
    formulas: Vector
    """For each group or type of infective, a bound that holds for every k."""


def escape_bound(model: Model, sizes: Vector) -> Bound | None:
    """The bound for groups of these sizes, in `fs.n`. None if no section covers the model."""
    return _if_finite(lambda: _bound(model, sizes))


def replacement_bound(model: Model, sizes: Vector) -> Bound | None:
    """§4.4: sampling with and without replacement differ by at most Σ_i E R_ji²/n_i."""

    def term(_: int, law: Law, i: int) -> sympy.Expr:
        return law.moment(2) / sizes[i] if sizes[i] != 0 else sympy.S.Zero

    return _if_finite(lambda: Bound("§4.4", _summed(model.rule.drawn_laws, len(sizes), term)))


def _if_finite(compute: Callable[[], Bound | None]) -> Bound | None:
    bound = attempt(compute)
    return None if bound is None or sympy.Tuple(*bound.formulas).has(*NOT_FINITE) else bound


def _bound(model: Model, sizes: Vector) -> Bound | None:
    rule, groups = model.rule.rescaled(model.population.total), len(sizes)
    laws, shapes = rule.drawn_laws, model.population.sizes_in_n
    if chances := rule.pair_chances:
        rows = ([_gap(-n * sympy.log(1 - p)) for p in row] for row in chances)
        return Bound("§4.2", tuple(sympy.Add(*row) for row in rows))
    # Where the weights of a mixture move, its parts are not coupled one by one.
    if rule.escape_laws and not any(
        x.over_groups(lambda *_: sympy.Dummy(), groups).has(n) for x in laws
    ):
        return Bound(
            "§4.2", _summed(laws, groups, lambda _, x, i: x.coupling_error(sizes[i], shapes[i]))
        )
    if any(n in law.free_symbols for law in laws):
        return None  # The paper keeps the law of the period, or of R, fixed.
    if periods := rule.periods:
        gaps = [[_gap(n * rate) for rate in row] for row in periods.pair_rates]
        return Bound(
            "§4.1", _summed(laws, groups, lambda j, x, i: gaps[j][i] and x.moment(1) * gaps[j][i])
        )
    if rule.picks and rule.picks.with_replacement:
        return Bound("§4.3", (sympy.S.Zero,) * len(laws))
    return replacement_bound(model, sizes) if rule.picks else None


def _gap(value: sympy.Expr) -> sympy.Expr:
    return abs(value - limit_in_n(value))


def _summed(
    laws: Sequence[Law], groups: int, term: Callable[[int, Law, int], sympy.Expr]
) -> Vector:
    """For each infective j, the sum over the groups i of term(j, the law of its draw for i, i)."""

    def marginal(j: int, i: int) -> sympy.Expr:
        return laws[j].over_groups(
            lambda x, block: term(j, x, i) if i in block else sympy.S.One, groups
        )

    return tuple(sympy.Add(*(marginal(j, i) for i in range(groups))) for j in range(len(laws)))
