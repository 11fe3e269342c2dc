"""The model in which an infective picks a random number of people."""

from exactfs.annotations import Labels, VectorLike
from exactfs.arithmetic.inputs import read_flag, refusal
from exactfs.models.arguments import Built, LawsLike, build, by_groups, read_count_law, read_laws
from exactfs.models.population import read_population
from exactfs.models.registry import named_model
from exactfs.models.rules import Sampling


@by_groups
@named_model("sampling model", held=("contacts",))
def sampling(
    n: VectorLike,
    contacts: LawsLike,
    replace: bool = True,
    *,
    m: VectorLike | None = None,
    outside: VectorLike = 0,
    labels: Labels | None = None,
) -> Built:
    """Build the model in which each infective picks R of the n initial susceptibles.

    With replacement, q(k) = E (1 − k/n)^R. Without, q(k) = E C(n − k, R)/C(n, R), with R capped at
    n. An infective may pick someone who is already a case, or itself (Eseghir et al. 2013).

    Args:
        n: The number of initial susceptibles, or a tuple with one for each group.
        contacts: The law of R. With groups it is laid out like `escape` in `randomised_reed_frost`.
        replace: Whether a person can be picked twice.
        m: The number of initial infectives, 1 by default, or one for each group.
        outside: The probability of being infected from outside, or one for each group.
        labels: A name for each group, for tables and plots.

    Returns:
        An `Epidemic`.

    Raises:
        InputError: If R is not a whole number, or an argument does not fit the groups.

    >>> print(fs.sampling(n=4, contacts=2, replace=False).final_size().pmf(4))
    3/4
    """
    population = read_population(n, m, outside, labels=labels)
    if replace is None:  # It would count as off, though the default is on.
        raise refusal("replace", replace, "it must be True or False")
    replace = read_flag(replace, "replace")
    laws, given = read_laws(contacts, "contacts", population, read_count_law, shared=False)
    rule = Sampling(laws, replace)
    return build(sampling, population, rule, contacts=given, replace=replace)
