"""The named models with one pool of susceptibles and several types of infective.

`m` has one entry for each type. Each new case, from inside or outside, is of type j with
probability shares[j]. The final size is the joint law of the cases by type.
"""

from typing import Any

import sympy

from exactfs import deferred
from exactfs.arithmetic.inputs import as_list, read_positive, read_probability, read_vector, refusal
from exactfs.laws import Constant, Exponential
from exactfs.models.arguments import build
from exactfs.models.named.grouped import RATES, poisson_contacts
from exactfs.models.population import Population, read_population
from exactfs.models.registry import named_model
from exactfs.models.rules import PoissonContacts


@named_model(
    "Ball-Clancy model", conventions=RATES, held=("rate", "pair_rate"), per_pair="pair_rate"
)
def ball_clancy(
    n: Any,
    m: Any,
    shares: Any,
    rate: Any = None,
    period: Any = None,
    *,
    pair_rate: Any = None,
    outside: Any = 0,
) -> "deferred.Epidemic":
    """The model of Ball and Clancy (1995): each type has its own rate and infectious period.

    q_j(k) = E exp(−D_j k rate[j]/n). `rate` (or `pair_rate`) and `period` are as in `sir`, with one
    value for all types or one for each.

    >>> model = fs.ball_clancy(n=3, m=(1, 0), shares=["1/3", "2/3"], rate=["3/2", "1/2"])
    >>> print(model.final_size().pmf((1, 1)))
    5/63
    """
    if shares is None:
        raise refusal("shares", shares, "it must list one probability for each type")
    population = read_population(n, m, outside, shares)
    rule, given = poisson_contacts(population, rate, pair_rate, period)
    return build(ball_clancy, population, rule, shares=population.shares, **given)


@named_model(
    "Pettigrew-Weiss model", conventions=RATES, held=("rate", "pair_rate"), per_pair="pair_rate"
)
def pettigrew_weiss(
    n: Any,
    m: Any,
    carrier_share: Any,
    rate: Any = None,
    removal_rate: Any = 1,
    *,
    pair_rate: Any = None,
    outside: Any = 0,
) -> "deferred.Epidemic":
    """The carrier model of Pettigrew and Weiss (1967). Type 0 are carriers, type 1 the ill.

    q_j(k) = μ_j/(μ_j + k·rate/n), where `removal_rate` is (μ_0, μ_1). A new case is a carrier with
    probability `carrier_share`. A single number for `m` counts carriers.

    >>> fs.pettigrew_weiss(n=5, m=(1, 0), carrier_share="1/4", rate=2, removal_rate=(1, 4)).q
    (1/(2*k/n + 1), 1/(k/(2*n) + 1))
    """
    population, share = _with_carriers(n, m, carrier_share, outside)
    removal = read_vector(
        removal_rate, "removal_rate", 2, population.checking(read_positive), "type"
    )
    rule, given = _markov_carriers(population, rate, pair_rate, removal)
    return build(
        pettigrew_weiss, population, rule, carrier_share=share, **given, removal_rate=removal
    )


@named_model("Downton model", conventions=RATES, held=("rate", "pair_rate"), per_pair="pair_rate")
def downton(
    n: Any,
    m: Any,
    carrier_share: Any,
    rate: Any = None,
    removal_rate: Any = 1,
    *,
    pair_rate: Any = None,
    outside: Any = 0,
) -> "deferred.Epidemic":
    """The model of Downton (1968): `pettigrew_weiss` in which the ill are removed at once.

    Only carriers spread, so q_1 = 1, and `removal_rate` is that of the carriers.

    >>> fs.downton(n=5, m=1, carrier_share="1/4", rate=2).q
    (1/(2*k/n + 1), 1)
    """
    population, share = _with_carriers(n, m, carrier_share, outside)
    removal = population.checking(read_positive)(removal_rate, "removal_rate")
    rule, given = _markov_carriers(population, rate, pair_rate, (removal, None))
    return build(downton, population, rule, carrier_share=share, **given, removal_rate=removal)


@named_model("Weiss model", conventions=RATES, held=("rate", "pair_rate"), per_pair="pair_rate")
def weiss(
    n: Any,
    m: Any = 1,
    rate: Any = None,
    removal_rate: Any = 1,
    *,
    pair_rate: Any = None,
    outside: Any = 0,
) -> "deferred.Epidemic":
    """The model of Weiss (1965): `downton` in which no new case is a carrier.

    >>> print(fs.weiss(n=3, m=1, pair_rate=1).final_size().total().pmf(2))
    1/4
    """
    population, _ = _with_carriers(n, m, 0, outside)
    removal = population.checking(read_positive)(removal_rate, "removal_rate")
    rule, given = _markov_carriers(population, rate, pair_rate, (removal, None))
    return build(weiss, population, rule, **given, removal_rate=removal)


def _with_carriers(n: Any, m: Any, share: Any, outside: Any) -> tuple[Population, sympy.Expr]:
    share = read_probability(share, "carrier_share")
    infectives = (m, 0) if as_list(m) is None else m
    return read_population(n, infectives, outside, (share, 1 - share)), share


def _markov_carriers(
    population: Population, rate: Any, pair_rate: Any, removal: tuple[sympy.Expr | None, ...]
) -> tuple[PoissonContacts, dict[str, Any]]:
    """Exponential periods with these rates. None means removal at once."""
    periods = [Constant(0) if mu is None else Exponential(mean=1 / mu) for mu in removal]
    rule, given = poisson_contacts(population, rate, pair_rate, periods)
    del given["period"]
    return rule, given
