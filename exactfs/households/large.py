"""Large outbreaks among people of one kind, whose law comes from `final_size(tolerance=)`."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy
from flint import arb

from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.precision import working_precision
from exactfs.households.equations import System
from exactfs.households.model import Model, Rates, whole
from exactfs.laws import Law
from exactfs.models.arguments import OneGroup
from exactfs.models.named.sir import sir
from exactfs.results import Distribution
from exactfs.solvers.banded.band import Doubles

# Up to so many cases, balls take no longer than the banded chain does in a small population.
_FEW_CASES = 250


def serves(model: Model, system: System) -> bool:
    """Tell whether the banded chain gives a household's probability sooner than balls do."""
    tally, cases = whole(system.home), system.region.total
    is_plain = len(system.home) == 1 and model.sensitivity == model.specificity == 1
    # Balls cost about the cube of the cases, and the chain about the number of people.
    is_quicker = cases > _FEW_CASES and cases**3 > 10_000 * tally.susceptibles
    return is_plain and not tally.untested and (is_quicker or must(system))


def must(system: System) -> bool:
    """Tell whether the cases are too many for balls."""
    return bool(system.region.total > Cap.HOUSEHOLD_CASES.most)


def log_chance(model: Model, system: System, rates: Rates) -> tuple[float, float] | None:
    """Return log h and a bound on its error, or None if balls would be more accurate."""
    tally = whole(system.home)
    mass, bound = _mass(tally.cases, _epidemic(model, system, rates))
    if mass < 10_000 * bound and not must(system):
        return None
    error = -math.log1p(-bound / mass) if mass > bound else math.inf
    return (math.log(mass) if mass else -math.inf) - log_binomial(tally.tested, tally.cases), error


def law(model: Model, system: System, rates: Rates) -> Doubles:
    """Return the masses of the final size."""
    return np.array([mass for _, mass in _final_size(_epidemic(model, system, rates)).items()])


class _Epidemic(NamedTuple):
    n: int
    m: int
    pair_rate: sympy.Expr
    period: Law
    outside: sympy.Expr


def _epidemic(model: Model, system: System, rates: Rates) -> _Epidemic:
    within, hazards = system.rates(model, rates)
    rate, outside = sympy.Rational(within[0, 0]), sympy.Rational(-math.expm1(-hazards[0]))
    m, n, _, _ = whole(system.home)
    return _Epidemic(n, m, rate / rates.period.mean, rates.period.law, outside)


def _final_size(epidemic: _Epidemic) -> Distribution:
    n, m, rate, period, outside = epidemic
    # Rounding alone costs about n/10¹⁴.
    tolerance = f"{n + m + 2000}e-13"
    model: OneGroup = sir(n, pair_rate=rate, period=period, m=m, outside=outside)
    return model.final_size(tolerance=tolerance)


@lru_cache(maxsize=64)
def _mass(cases: int, epidemic: _Epidemic) -> tuple[float, float]:
    found = _final_size(epidemic)
    return float(found.pmf(cases)), found.error_bound or 0.0


@lru_cache(maxsize=4096)
def log_binomial(n: int, k: int) -> float:
    """Return log C(n, k), correct to a double even where n is huge."""
    with working_precision(128):
        return float(arb(n + 1).lgamma() - arb(k + 1).lgamma() - arb(n - k + 1).lgamma()) * (
            0 < k < n
        )
