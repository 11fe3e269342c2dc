"""The chain-binomial models of Greenwood and En'ko, whose infectives do not act independently."""

from dataclasses import dataclass
from typing import ClassVar, NoReturn

import sympy

from exactfs.annotations import Parameter
from exactfs.arithmetic.inputs import as_list, read_nonnegative, read_probability, refusal
from exactfs.errors import InputError
from exactfs.models.arguments import OneGroup, build
from exactfs.models.held import held_function
from exactfs.models.population import Population, read_population
from exactfs.models.registry import named_model
from exactfs.models.rules import ContactRule, Vector

_BASE, _EXPONENT = sympy.Dummy("base"), sympy.Dummy("exponent")
_POWER = held_function(_BASE**_EXPONENT, (_BASE, _EXPONENT))


class _ChainBinomial(ContactRule):
    """A rule that says only what a whole generation does."""

    reason: ClassVar[str]

    def escape(self, k: Vector, sizes: Vector) -> NoReturn:
        raise InputError(
            f"this needs an escape function q for one infective, and there is none: {self.reason}. "
            "The final size, generations, chains and simulate() need no q; for the rest, use "
            "reed_frost or sampling"
        )


@dataclass(frozen=True)
class _Greenwood(_ChainBinomial):
    p: sympy.Expr
    reason = "in the Greenwood model, many infectives are no more dangerous than one"

    def generation_escape(self, infectives: int) -> sympy.Expr:
        return 1 - self.p if infectives else sympy.S.One


@dataclass(frozen=True)
class _Enko(_ChainBinomial):
    contacts: sympy.Expr
    others: sympy.Expr
    """The number of people whom one person can meet, n + m − 1."""
    reason = "in the En'ko model it is the susceptibles who choose their contacts"

    def generation_escape(self, infectives: int) -> sympy.Expr:
        if not infectives:
            return sympy.S.One
        is_everyone = self.others.is_Integer and infectives >= self.others
        harmless = sympy.S.Zero if is_everyone else 1 - infectives / self.others
        return _POWER(harmless, self.contacts)


@named_model(
    "Greenwood model",
    conventions={"p": "`p` is the risk in each generation, however many are infectious"},
)
def greenwood(n: Parameter, p: Parameter, m: Parameter = 1, *, outside: Parameter = 0) -> OneGroup:
    """Build the model of Greenwood (1931), in which the risk does not grow with the infectives.

    It has no q, so it has no limits, removal chain, severity or `tolerance=`.

    Args:
        n: The number of initial susceptibles.
        p: The probability that a susceptible is infected in a generation with any infectives.
        m: The number of initial infectives.
        outside: The probability of being infected from outside.

    Returns:
        An `Epidemic`.

    Raises:
        InputError: If an argument is out of range, or there are groups.

    >>> fs.greenwood(n=3, p="p").chain_probability("1-2-1-0")
    3*p**3*(1 - p)
    """
    population = _one_group(n, m, outside)
    chance = population.checking(read_probability)(p, "p")
    return build(greenwood, population, _Greenwood(chance), p=chance)


@named_model(
    "En'ko model",
    conventions={"contacts": "in each generation a susceptible meets `contacts` of the others"},
)
def enko(
    n: Parameter, contacts: Parameter, m: Parameter = 1, *, outside: Parameter = 0
) -> OneGroup:
    """Build the model of En'ko (1889), in which each susceptible meets a fixed number of people.

    With I infectives, a susceptible escapes with probability (1 − I/(n + m − 1))^contacts. The
    model has no q, so it has no limits, removal chain, severity or `tolerance=`.

    Args:
        n: The number of initial susceptibles.
        contacts: How many people a susceptible meets in a generation, chosen with replacement. It
            need not be a whole number.
        m: The number of initial infectives.
        outside: The probability of being infected from outside.

    Returns:
        An `Epidemic`.

    Raises:
        InputError: If an argument is out of range, or there are groups.

    >>> print(fs.enko(n=3, contacts=2).final_size().pmf(0))
    64/729
    """
    population = _one_group(n, m, outside)
    count = population.checking(read_nonnegative)(contacts, "contacts")
    rule = _Enko(population.at_size(count), population.total + population.initial[0] - 1)
    return build(enko, population, rule, contacts=count)


def _one_group(n: object, m: object, outside: object) -> Population:
    if as_list(n) is not None:
        raise refusal("n", n, "this model has one group; for several, use reed_frost")
    return read_population(n, m, outside)
