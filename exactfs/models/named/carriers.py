"""The carrier models: two types of infective, with exponential periods."""

import sympy

from exactfs.annotations import Labels, Parameter, VectorLike
from exactfs.arithmetic.inputs import as_list, read_positive, read_probability, read_vector
from exactfs.laws import Constant, Exponential
from exactfs.models.arguments import Types, build
from exactfs.models.named.sir import RATES, poisson_contacts
from exactfs.models.population import Population, read_population
from exactfs.models.registry import named_model
from exactfs.models.rules import PoissonContacts


@named_model("Pettigrew-Weiss model", conventions=RATES, held=tuple(RATES))
def pettigrew_weiss(
    n: Parameter,
    m: VectorLike,
    carrier_share: Parameter,
    rate: VectorLike | None = None,
    removal_rate: VectorLike = 1,
    *,
    pair_rate: VectorLike | None = None,
    outside: Parameter = 0,
    labels: Labels | None = None,
) -> Types:
    """Build the carrier model of Pettigrew and Weiss (1967), in which carriers and the ill spread.

    Here q_j(k) = μ_j/(μ_j + k·rate/n), where type 0 are the carriers and type 1 the ill.

    Args:
        n: The number of initial susceptibles.
        m: The initial carriers and ill. A single number counts carriers.
        carrier_share: The probability that a new case is a carrier.
        rate: n times the rate at which an infective meets a given person.
        removal_rate: The rates (μ_0, μ_1) at which the types are removed, or one for both.
        pair_rate: The rate for a pair, undivided, in place of `rate`.
        outside: The probability of being infected from outside.
        labels: A name for each type, for tables and plots.

    Returns:
        An `Epidemic`, whose final size is the joint law of the new carriers and the ill.

    Raises:
        InputError: If an argument is out of range.

    >>> fs.pettigrew_weiss(n=5, m=(1, 0), carrier_share="1/4", rate=2, removal_rate=(1, 4)).q
    (1/(2*k/n + 1), 1/(k/(2*n) + 1))
    """
    population, share = _with_carriers(n, m, carrier_share, outside, labels)
    removal = read_vector(
        removal_rate, "removal_rate", 2, population.checking(read_positive), "type"
    )
    rule, given = _markov_carriers(population, rate, pair_rate, removal)
    return build(
        pettigrew_weiss, population, rule, carrier_share=share, **given, removal_rate=removal
    )


@named_model("Downton model", conventions=RATES, held=tuple(RATES))
def downton(
    n: Parameter,
    m: VectorLike,
    carrier_share: Parameter,
    rate: VectorLike | None = None,
    removal_rate: Parameter = 1,
    *,
    pair_rate: VectorLike | None = None,
    outside: Parameter = 0,
    labels: Labels | None = None,
) -> Types:
    """Build the model of Downton (1968): `pettigrew_weiss` in which the ill are removed at once.

    Only carriers spread, so q_1 = 1.

    Args:
        n: The number of initial susceptibles.
        m: The initial carriers and ill. A single number counts carriers.
        carrier_share: The probability that a new case is a carrier.
        rate: n times the rate at which an infective meets a given person.
        removal_rate: The rate at which carriers are removed.
        pair_rate: The rate for a pair, undivided, in place of `rate`.
        outside: The probability of being infected from outside.
        labels: A name for each type, for tables and plots.

    Returns:
        An `Epidemic`, whose final size is the joint law of the new carriers and the ill.

    Raises:
        InputError: If an argument is out of range.

    >>> fs.downton(n=5, m=1, carrier_share="1/4", rate=2).q
    (1/(2*k/n + 1), 1)
    """
    population, share = _with_carriers(n, m, carrier_share, outside, labels)
    removal = population.checking(read_positive)(removal_rate, "removal_rate")
    rule, given = _markov_carriers(population, rate, pair_rate, (removal, None))
    return build(downton, population, rule, carrier_share=share, **given, removal_rate=removal)


@named_model("Weiss model", conventions=RATES, held=tuple(RATES))
def weiss(
    n: Parameter,
    m: VectorLike = 1,
    rate: VectorLike | None = None,
    removal_rate: Parameter = 1,
    *,
    pair_rate: VectorLike | None = None,
    outside: Parameter = 0,
    labels: Labels | None = None,
) -> Types:
    """Build the model of Weiss (1965): `downton` in which no new case is a carrier.

    Args:
        n: The number of initial susceptibles.
        m: The initial carriers and ill. A single number counts carriers.
        rate: n times the rate at which an infective meets a given person.
        removal_rate: The rate at which carriers are removed.
        pair_rate: The rate for a pair, undivided, in place of `rate`.
        outside: The probability of being infected from outside.
        labels: A name for each type, for tables and plots.

    Returns:
        An `Epidemic`, whose final size is the joint law of the new carriers and the ill.

    Raises:
        InputError: If an argument is out of range.

    >>> print(fs.weiss(n=3, m=1, pair_rate=1).final_size().total().pmf(2))
    1/4
    """
    population, _ = _with_carriers(n, m, 0, outside, labels)
    removal = population.checking(read_positive)(removal_rate, "removal_rate")
    rule, given = _markov_carriers(population, rate, pair_rate, (removal, None))
    return build(weiss, population, rule, **given, removal_rate=removal)


def _with_carriers(
    n: object, m: object, share: object, outside: object, labels: object
) -> tuple[Population, sympy.Expr]:
    chance = read_probability(share, "carrier_share")
    infectives = (m, 0) if as_list(m) is None else m
    return read_population(n, infectives, outside, (chance, 1 - chance), labels), chance


def _markov_carriers(
    population: Population, rate: object, pair_rate: object, removal: tuple[sympy.Expr | None, ...]
) -> tuple[PoissonContacts, dict[str, object]]:
    """Give the types exponential periods with these rates, where None means removal at once."""
    periods = [Constant(0) if mu is None else Exponential(mean=1 / mu) for mu in removal]
    rule, given = poisson_contacts(population, periods, rate=rate, pair_rate=pair_rate)
    del given["period"]
    return rule, given
