"""The named models for one group or several.

In all of them:

- `n` is the number of initial susceptibles and `m` that of initial infectives, 1 by default. For
  several groups both are tuples, and N is the sum of `n`.
- Entry [j][i] of a matrix runs from an infective of group j to a susceptible of group i. A single
  value serves for every entry.
- `outside` is the probability of being infected from outside the population.
- A parameter may be a symbol, and may contain `fs.n`, which stands for N.
"""

from typing import Any

from exactfs import deferred, symbols
from exactfs.arithmetic.inputs import (
    as_list,
    is_negative,
    read_nonnegative,
    read_probability,
    refusal,
)
from exactfs.laws import Exponential
from exactfs.laws.joint import as_law
from exactfs.models.arguments import (
    build,
    one_of,
    over_n,
    read_count_law,
    read_escape_law,
    read_laws,
    read_pairs,
)
from exactfs.models.own_q import CollectiveRule, read_q
from exactfs.models.population import Population, read_population
from exactfs.models.registry import named_model
from exactfs.models.rules import (
    BernoulliContacts,
    MixedBernoulliContacts,
    PoissonContacts,
    Sampling,
)

RATES = {
    "rate": "each pair meets at the rate divided by `N`",
    "pair_rate": "each pair meets at pair_rate, undivided",
}


@named_model("Reed-Frost model", conventions={"r0": "`p` is `r0` divided by `N`"}, per_pair="p")
def reed_frost(
    n: Any, p: Any = None, *, r0: Any = None, m: Any = None, outside: Any = 0
) -> "deferred.Epidemic":
    """The Reed-Frost model: each infective infects each susceptible with probability `p`.

    q(k) = (1 − p)^k. Give `p`, or `r0` for p = r0/N. With groups, q_j(k) = Π (1 − p[j][i])^k_i.
    See Bailey (1975).

    >>> fs.reed_frost(n=2, p="p").final_size().pmf(2)
    p**2*(2*(1 - p) + 1)
    """
    population = read_population(n, m, outside)
    name, value = one_of(p=p, r0=r0)

    def read_r0(value: Any, name: str) -> Any:
        number = read_nonnegative(value, name)
        if population.total != 0 and is_negative(population.total - number):
            raise refusal(name, value, f"p = r0/N is a probability, so r0 ≤ {population.total}")
        return number

    matrix, given = read_pairs(value, name, population, read_r0 if p is None else read_probability)
    rule = BernoulliContacts(over_n(matrix) if p is None else matrix, is_scaled=p is None)
    return build(reed_frost, population, rule, **{name: given})


@named_model("SIR model", conventions=RATES, held=("rate", "pair_rate"), per_pair="pair_rate")
def sir(
    n: Any,
    rate: Any = None,
    period: Any = None,
    *,
    pair_rate: Any = None,
    m: Any = None,
    outside: Any = 0,
) -> "deferred.Epidemic":
    """The standard SIR model: for a random `period` D, an infective meets each person at `rate`/N.

    q(k) = E exp(−D k rate/N). Give `rate`, or `pair_rate` for rate/N itself. The period is
    `Exponential(mean=1)` by default. With groups, the rate is a matrix, and `period` is one law or
    one for each group. See Eseghir et al. (2013), §4.1.

    >>> print(fs.sir(n=3, rate="3/2").final_size().pmf(3))
    53/180
    """
    population = read_population(n, m, outside)
    rule, given = poisson_contacts(population, rate, pair_rate, period)
    return build(sir, population, rule, **given)


def poisson_contacts(
    population: Population, rate: Any, pair_rate: Any, period: Any
) -> tuple[PoissonContacts, dict[str, Any]]:
    """The rule of an SIR model, and its arguments as they were given."""
    name, value = one_of(rate=rate, pair_rate=pair_rate)
    matrix, rates = read_pairs(value, name, population, read_nonnegative)
    period = Exponential(mean=1) if period is None else period
    laws, periods = read_laws(period, "period", population, as_law, shared=True)
    is_scaled = rate is not None
    rule = PoissonContacts(laws, over_n(matrix) if is_scaled else matrix, is_scaled=is_scaled)
    return rule, {name: rates, "period": periods}


@named_model("randomised Reed-Frost model")
def randomised_reed_frost(
    n: Any, escape: Any, *, m: Any = None, outside: Any = 0
) -> "deferred.Epidemic":
    """Reed-Frost in which each infective draws its own escape probability Q from the law `escape`.

    q(k) = E Q^k. With groups, `escape` is a matrix of laws for independent draws; a row may instead
    be `Shared(law)`, or a `Finite` law of vectors. See von Bahr and Martin-Löf (1980).

    >>> print(fs.randomised_reed_frost(n=3, escape=fs.Beta(3, 1)).final_size().pmf(1))
    9/50
    """
    population = read_population(n, m, outside)
    laws, given = read_laws(escape, "escape", population, read_escape_law, shared=False)
    return build(randomised_reed_frost, population, MixedBernoulliContacts(laws), escape=given)


@named_model("sampling model", held=("contacts",))
def sampling(
    n: Any, contacts: Any, replace: bool = True, *, m: Any = None, outside: Any = 0
) -> "deferred.Epidemic":
    """Each infective picks R of the n initial susceptibles, where `contacts` is the law of R.

    With replacement, q(k) = E (1 − k/n)^R. Without, q(k) = E C(n − k, R)/C(n, R), with R capped at
    n. An infective may pick someone who is already a case, or itself. With groups, `contacts` is
    laid out like `escape` in `randomised_reed_frost`. See Eseghir et al. (2013), §4.3 and §4.4.

    >>> print(fs.sampling(n=4, contacts=2, replace=False).final_size().pmf(4))
    3/4
    """
    population = read_population(n, m, outside)
    if replace not in (True, False):
        raise refusal("replace", replace, "it must be True or False")
    laws, given = read_laws(contacts, "contacts", population, read_count_law, shared=False)
    rule = Sampling(laws, bool(replace))
    return build(sampling, population, rule, contacts=given, replace=bool(replace))


@named_model("collective Reed-Frost model", held=("q",))
def collective(
    n: Any, q: Any, *, m: Any = None, shares: Any = None, outside: Any = 0
) -> "deferred.Epidemic":
    """The collective Reed-Frost model of Picard and Lefèvre (1990), with your own q.

    q(k) is the probability that one infective infects nobody in a given set of k susceptibles. Give
    a formula in `fs.k` and `fs.n`, a function of k or of (k, n), or the list q(0), ..., q(n).

    With groups, give one q for each group: a formula in k1, k2, ..., a function of them, or nested
    lists. With `shares`, the infectives are of several types, and there is one q for each type.

    >>> print(fs.collective(n=3, q="1/(1 + 3*k/(2*n))").final_size().pmf(3))
    53/180
    """
    population = read_population(n, m, outside, shares)
    k, sizes = population.per_group(symbols.k), population.sizes
    if not population.is_joint:
        function = read_q(q, "q", k, sizes)
        return build(collective, population, CollectiveRule((function,), k), q=function)
    entries = as_list(q) or [q] * population.kinds
    if len(entries) != population.kinds:
        each = "group" if population.has_groups else "type"
        raise refusal("q", q, f"it needs one q for each {each}, {population.kinds} in all")
    functions = tuple(read_q(entry, f"q[{j}]", k, sizes) for j, entry in enumerate(entries))
    typed = {} if shares is None else {"shares": population.shares}
    return build(collective, population, CollectiveRule(functions, k), q=functions, **typed)
