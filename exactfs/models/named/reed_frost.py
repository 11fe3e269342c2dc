"""The Reed-Frost model, and its randomised form."""

import sympy

from exactfs.annotations import Labels, MatrixLike, VectorLike
from exactfs.arithmetic.inputs import is_negative, read_nonnegative, read_probability, refusal
from exactfs.errors import InputError
from exactfs.models.arguments import (
    Built,
    LawsLike,
    build,
    by_groups,
    one_of,
    over_n,
    read_escape_law,
    read_laws,
    read_pairs,
)
from exactfs.models.contact_matrix import labels_of_frame, read_contacts
from exactfs.models.population import Population, read_population
from exactfs.models.registry import named_model
from exactfs.models.rules import BernoulliContacts, Matrix, MixedBernoulliContacts


@by_groups
@named_model(
    "Reed-Frost model",
    conventions={"r0": "an infective infects each susceptible with probability `r0`/`N`"},
)
def reed_frost(
    n: VectorLike,
    p: MatrixLike | None = None,
    *,
    r0: MatrixLike | None = None,
    contact_matrix: MatrixLike | None = None,
    susceptibility: VectorLike | None = None,
    m: VectorLike | None = None,
    outside: VectorLike = 0,
    labels: Labels | None = None,
) -> Built:
    """Build the Reed-Frost model, in which each infective infects each susceptible with chance p.

    Here q(k) = (1 − p)^k, and with groups q_j(k) = Π (1 − p[j][i])^k_i (Bailey 1975). In every
    model a parameter may be a symbol, and may contain `fs.n`, which stands for N, the sum of `n`.

    Args:
        n: The number of initial susceptibles, or a tuple with one for each group.
        p: The probability that an infective infects a given susceptible. Entry [j][i] of a matrix
            runs from an infective of group j to a susceptible of group i, and one value serves all.
        r0: N times p, in place of `p`. With `contact_matrix` it is the reproduction number.
        contact_matrix: Entry [j][i] is the number of contacts that one person of group j has with
            group i. It is scaled so that the reproduction number is `r0`.
        susceptibility: The relative risk of each group for one contact, with `contact_matrix`.
        m: The number of initial infectives, 1 by default, or one for each group. In every model it
            may be a symbol, or a formula such as "n/20", which grows with N and is rounded.
        outside: The probability of being infected from outside, or one for each group.
        labels: A name for each group, for tables and plots.

    Returns:
        An `Epidemic`.

    Raises:
        InputError: If an argument is out of range, or does not fit the groups.

    >>> fs.reed_frost(n=2, p="p").final_size().pmf(2)
    p**2*(2*(1 - p) + 1)
    """
    names = labels_of_frame(contact_matrix, labels, n=n, m=m, susceptibility=susceptibility)
    population = read_population(n, m, outside, labels=names)
    if contacts := read_contacts(population, contact_matrix, r0, susceptibility, p=p):
        _require_room(contacts.matrix, population)
        rule = BernoulliContacts(over_n(contacts.matrix), is_scaled=True)
        return build(reed_frost, population, rule, contacts.calibration, **contacts.arguments)
    name, value = one_of(p=p, r0=r0)

    def read_r0(value: object, name: str) -> sympy.Expr:
        number = read_nonnegative(value, name)
        if population.total != 0 and is_negative(population.total - number):
            raise refusal(name, value, f"p = r0/N is a probability, so r0 ≤ {population.total}")
        return number

    matrix, given = read_pairs(value, name, population, read_r0 if p is None else read_probability)
    rule = BernoulliContacts(over_n(matrix) if p is None else matrix, is_scaled=p is None)
    return build(reed_frost, population, rule, **{name: given})


def _require_room(matrix: Matrix, population: Population) -> None:
    """Refuse a scaled contact matrix that gives some pair a probability above 1."""
    for j, row in enumerate(matrix):
        for i, entry in enumerate(row):
            if is_negative(population.total - population.at_size(entry)):
                raise InputError(
                    f"at this r0, an infective of {population.name_of(j)} would infect more of "
                    f"{population.name_of(i)} than the {population.sizes[i]} that there are; "
                    "lower r0, or use sir"
                )


@by_groups
@named_model("randomised Reed-Frost model")
def randomised_reed_frost(
    n: VectorLike,
    escape: LawsLike,
    *,
    m: VectorLike | None = None,
    outside: VectorLike = 0,
    labels: Labels | None = None,
) -> Built:
    """Build the Reed-Frost model in which each infective draws its own escape probability Q.

    Here q(k) = E Q^k (von Bahr and Martin-Löf 1980).

    Args:
        n: The number of initial susceptibles, or a tuple with one for each group.
        escape: The law of Q. With groups it is a matrix of laws for independent draws, where a row
            may instead be `Shared(law)` or a `Finite` law of vectors.
        m: The number of initial infectives, 1 by default, or one for each group.
        outside: The probability of being infected from outside, or one for each group.
        labels: A name for each group, for tables and plots.

    Returns:
        An `Epidemic`.

    Raises:
        InputError: If Q can exceed 1, or an argument does not fit the groups.

    >>> print(fs.randomised_reed_frost(n=3, escape=fs.Beta(3, 1)).final_size().pmf(1))
    9/50
    """
    population = read_population(n, m, outside, labels=labels)
    laws, given = read_laws(escape, "escape", population, read_escape_law, shared=False)
    return build(randomised_reed_frost, population, MixedBernoulliContacts(laws), escape=given)
