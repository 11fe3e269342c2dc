"""The standard SIR model, and its form with several types of infective."""

from exactfs.annotations import MatrixLike, Parameter, VectorLike
from exactfs.arithmetic.inputs import read_nonnegative, refusal
from exactfs.laws import Exponential
from exactfs.laws.joint import as_law
from exactfs.models.arguments import (
    Built,
    LawsLike,
    Types,
    build,
    by_groups,
    one_of,
    over_n,
    read_laws,
    read_pairs,
)
from exactfs.models.population import Population, read_population
from exactfs.models.registry import named_model
from exactfs.models.rules import PoissonContacts

RATES = {
    "rate": "each pair meets at the rate divided by `N`",
    "pair_rate": "each pair meets at pair_rate, undivided",
}


@by_groups
@named_model("SIR model", conventions=RATES, held=tuple(RATES))
def sir(
    n: VectorLike,
    rate: MatrixLike | None = None,
    period: LawsLike | None = None,
    *,
    pair_rate: MatrixLike | None = None,
    m: VectorLike | None = None,
    outside: VectorLike = 0,
) -> Built:
    """Build the SIR model, in which an infective meets each person at rate/N for a random period.

    For a period D, q(k) = E exp(−D k rate/N), where N is the sum of `n` (Eseghir et al. 2013).

    Args:
        n: The number of initial susceptibles, or a tuple with one for each group.
        rate: N times the rate at which an infective meets a given person. Entry [j][i] of a matrix
            runs from an infective of group j to a susceptible of group i, and one value serves all.
        period: The law of D, `Exponential(mean=1)` by default, or one for each group.
        pair_rate: The rate for a pair, undivided, in place of `rate`.
        m: The number of initial infectives, 1 by default, or one for each group.
        outside: The probability of being infected from outside, or one for each group.

    Returns:
        An `Epidemic`.

    Raises:
        InputError: If an argument is out of range, or does not fit the groups.

    >>> print(fs.sir(n=3, rate="3/2").final_size().pmf(3))
    53/180
    """
    population = read_population(n, m, outside)
    rule, given = poisson_contacts(population, rate, pair_rate, period)
    return build(sir, population, rule, **given)


@named_model("Ball-Clancy model", conventions=RATES, held=tuple(RATES))
def ball_clancy(
    n: Parameter,
    m: VectorLike,
    shares: VectorLike,
    rate: VectorLike | None = None,
    period: LawsLike | None = None,
    *,
    pair_rate: VectorLike | None = None,
    outside: Parameter = 0,
) -> Types:
    """Build the model of Ball and Clancy (1995), in which each type has its own rate and period.

    There is one pool of susceptibles, and q_j(k) = E exp(−D_j k rate[j]/n).

    Args:
        n: The number of initial susceptibles.
        m: The number of initial infectives of each type.
        shares: The probability that a new case, from inside or outside, is of each type.
        rate: n times the rate at which an infective meets a given person, for all types or each.
        period: The law of the period, `Exponential(mean=1)` by default, for all types or each.
        pair_rate: The rate for a pair, undivided, in place of `rate`.
        outside: The probability of being infected from outside.

    Returns:
        An `Epidemic`, whose final size is the joint law of the cases by type.

    Raises:
        InputError: If the shares do not sum to 1, or an argument does not fit the types.

    >>> model = fs.ball_clancy(n=3, m=(1, 0), shares=["1/3", "2/3"], rate=["3/2", "1/2"])
    >>> print(model.final_size().pmf((1, 1)))
    5/63
    """
    if shares is None:
        raise refusal("shares", shares, "it must list one probability for each type")
    population = read_population(n, m, outside, shares)
    rule, given = poisson_contacts(population, rate, pair_rate, period)
    return build(ball_clancy, population, rule, shares=population.shares, **given)


def poisson_contacts(
    population: Population, rate: object, pair_rate: object, period: object
) -> tuple[PoissonContacts, dict[str, object]]:
    """Read the rule of an SIR model, and its arguments as they were given."""
    name, value = one_of(rate=rate, pair_rate=pair_rate)
    matrix, rates = read_pairs(value, name, population, read_nonnegative)
    period = Exponential(mean=1) if period is None else period
    laws, periods = read_laws(period, "period", population, as_law, shared=True)
    is_scaled = rate is not None
    rule = PoissonContacts(laws, over_n(matrix) if is_scaled else matrix, is_scaled=is_scaled)
    return rule, {name: rates, "period": periods}
