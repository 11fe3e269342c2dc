"""The standard SIR model, and its form with several types of infective."""

import functools

import sympy

from exactfs.annotations import Labels, MatrixLike, Parameter, VectorLike
from exactfs.arithmetic.convert import NOT_FINITE
from exactfs.arithmetic.inputs import read_nonnegative, refusal
from exactfs.arithmetic.perron import times
from exactfs.laws import Exponential, Law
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
from exactfs.models.contact_matrix import labels_of_frame, read_contacts
from exactfs.models.population import Population, read_population
from exactfs.models.registry import named_model
from exactfs.models.rules import PoissonContacts, Vector

RATES = {
    "rate": "each pair meets at rate `rate`/`N`",
    "pair_rate": "each pair meets at rate `pair_rate`",
}
_RATES_OR_R0 = RATES | {"r0": "each pair meets at rate `r0`/`N` per mean period"}


@by_groups
@named_model(
    "SIR model", conventions=_RATES_OR_R0, held=(*_RATES_OR_R0, "contact_matrix", "susceptibility")
)
def sir(
    n: VectorLike,
    rate: MatrixLike | None = None,
    period: LawsLike | None = None,
    *,
    pair_rate: MatrixLike | None = None,
    r0: MatrixLike | None = None,
    contact_matrix: MatrixLike | None = None,
    susceptibility: VectorLike | None = None,
    m: VectorLike | None = None,
    outside: VectorLike = 0,
    labels: Labels | None = None,
) -> Built:
    """Build the SIR model, in which an infective meets each person at rate/N for a random period.

    For a period D, q(k) = E exp(−D k rate/N), where N is the sum of `n` (Eseghir et al. 2013).

    Args:
        n: The number of initial susceptibles, or a tuple with one for each group.
        rate: N times the rate at which an infective meets a given person. Entry [j][i] of a matrix
            runs from an infective of group j to a susceptible of group i, and one value serves all.
        period: The law of D, `Exponential(mean=1)` by default, or one for each group.
        pair_rate: The rate for a pair, undivided, in place of `rate`.
        r0: `rate` times the mean period, in place of `rate`. A matrix is divided by N as `rate` is,
            so it is not the mean matrix. With `contact_matrix` it is the reproduction number.
        contact_matrix: Entry [j][i] is the number of contacts that one person of group j has with
            group i. It is scaled so that the reproduction number is `r0`.
        susceptibility: The relative risk of each group for one contact, with `contact_matrix`.
        m: The number of initial infectives, 1 by default, or one for each group. A formula such
            as "n/20" grows with N, and is rounded to the nearest whole number.
        outside: The probability of being infected from outside, or one for each group.
        labels: A name for each group, for tables and plots.

    Returns:
        An `Epidemic`.

    Raises:
        InputError: If an argument is out of range, or does not fit the groups.

    >>> print(fs.sir(n=3, rate="3/2").final_size().pmf(3))
    53/180
    >>> town = fs.sir(n=(200, 800), m=(1, 0), contact_matrix=[[6, 4], [1, 5]], r0=2)
    >>> print(town.branching().reproduction_number(digits=6))
    2.00000
    """
    names = labels_of_frame(contact_matrix, labels, n=n, m=m, susceptibility=susceptibility)
    population = read_population(n, m, outside, labels=names)
    contacts = read_contacts(
        population, contact_matrix, r0, susceptibility, rate=rate, pair_rate=pair_rate
    )
    if contacts:
        laws, periods = _read_periods(period, population)
        rule = PoissonContacts(
            laws, over_n(tuple(map(_per_unit_time, contacts.matrix, laws))), is_scaled=True
        )
        return build(
            sir, population, rule, contacts.calibration, **contacts.arguments, period=periods
        )
    rule, given = poisson_contacts(population, period, rate=rate, pair_rate=pair_rate, r0=r0)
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
    labels: Labels | None = None,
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
        labels: A name for each type, for tables and plots.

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
    population = read_population(n, m, outside, shares, labels)
    rule, given = poisson_contacts(population, period, rate=rate, pair_rate=pair_rate)
    return build(ball_clancy, population, rule, shares=population.shares, **given)


def poisson_contacts(
    population: Population, period: object, **alternatives: object
) -> tuple[PoissonContacts, dict[str, object]]:
    """Read the rule of an SIR model, and its arguments as they were given."""
    name, value = one_of(**alternatives)
    matrix, rates = read_pairs(value, name, population, read_nonnegative)
    laws, periods = _read_periods(period, population)
    if name == "r0":
        matrix = tuple(map(_per_unit_time, matrix, laws))
    is_scaled = name != "pair_rate"
    rule = PoissonContacts(laws, over_n(matrix) if is_scaled else matrix, is_scaled=is_scaled)
    return rule, {name: rates, "period": periods}


def _read_periods(period: object, population: Population) -> tuple[tuple[Law, ...], object]:
    period = Exponential(mean=1) if period is None else period
    return read_laws(period, "period", population, as_law, shared=True)


def _per_unit_time(contacts: Vector, period: Law) -> Vector:
    """Divide an infective's contacts with each group by the mean period for which it makes them."""
    means = _mean_periods(period, len(contacts))
    inverses = {mean: 1 / mean for mean in set(means)}
    for mean, inverse in inverses.items():
        if mean.has(*NOT_FINITE) or inverse.has(*NOT_FINITE):
            if any(x != 0 for x, own in zip(contacts, means, strict=True) if own == mean):
                rule = f"its mean is {mean}, so no rate gives that r0; give rate= instead"
                raise refusal("period", getattr(period, "law", period), rule)
            inverses[mean] = sympy.S.Zero
    return contacts if list(inverses) == [1] else times(contacts, [inverses[x] for x in means])


@functools.lru_cache(maxsize=16)
def _mean_periods(period: Law, groups: int) -> Vector:
    mean_of = functools.cache(lambda law: law.moment(1))

    def mean(group: int) -> sympy.Expr:
        return period.over_groups(
            lambda law, sharing: mean_of(law) if group in sharing else sympy.S.One, groups
        )

    return tuple(map(mean, range(groups)))
