"""The arguments that several constructors share, read for a given population."""

from collections.abc import Callable
from types import MappingProxyType
from typing import Any

from exactfs import deferred, symbols
from exactfs.arithmetic.inputs import as_list, is_negative, read_matrix, read_vector, refusal
from exactfs.errors import InputError
from exactfs.laws import Independent, Law, Shared
from exactfs.laws.joint import as_law
from exactfs.models.population import Population, Reader
from exactfs.models.rules import ContactRule, Matrix
from exactfs.models.validity import check_at_construction


def build(
    constructor: Callable[..., object], population: Population, rule: ContactRule, **given: Any
) -> "deferred.Epidemic":
    """The epidemic, with the arguments that build it again."""
    arguments = population.as_arguments() | given
    if any(chance != 0 for chance in population.outside):
        arguments["outside"] = (
            population.outside if population.has_groups else population.outside[0]
        )
    epidemic = deferred.Epidemic(population, rule, constructor, MappingProxyType(arguments))
    check_at_construction(epidemic)
    return epidemic


def one_of(**alternatives: Any) -> tuple[str, Any]:
    """The name and value of the only alternative that was given."""
    given = [(name, value) for name, value in alternatives.items() if value is not None]
    if len(given) != 1:
        raise InputError(f"give exactly one of {' and '.join(alternatives)}")
    return given[0]


def read_pairs(
    value: Any, name: str, population: Population, read: Reader[Any]
) -> tuple[Matrix, Any]:
    """A parameter for each kind of infective and each group: as a matrix, and as it was given."""
    read = population.checking(read)
    if population.has_groups:
        matrix = given = read_matrix(value, name, population.kinds, read)
    elif population.is_joint:
        given = read_vector(value, name, population.kinds, read, "type")
        matrix = tuple((entry,) for entry in given)
    else:
        _refuse_list(value, name)
        matrix = given = ((read(value, name),),)
    return matrix, matrix[0][0] if as_list(value) is None else given


def over_n(matrix: Matrix) -> Matrix:
    """Each entry divided by N."""
    return tuple(tuple(entry / symbols.n for entry in row) for row in matrix)


def read_laws(
    value: Any, name: str, population: Population, read: Reader[Law], *, shared: bool
) -> tuple[tuple[Law, ...], Any]:
    """The law of each kind's draws for all the groups: in full, and as it was given.

    The law of one number stands for one draw if `shared`, else for an independent one a group.
    """
    groups, is_list = len(population.sizes), as_list(value) is not None
    if not population.is_joint:
        _refuse_list(value, name)
    each = "group" if population.has_groups else "type"
    given = read_vector(value, name, population.kinds, population.checking(read), each)

    def for_all_groups(law: Law) -> Law:
        if law.is_vector:
            if not law.fits(groups):
                raise refusal(name, law, f"it needs one value for each group, {groups} in all")
            return law
        if shared or groups == 1:
            return Shared(law)
        if is_list:
            raise refusal(
                name,
                list(given),
                f"give a {groups} by {groups} matrix for independent draws, "
                "or Shared(law) for an infective's one draw",
            )
        return Independent([law] * groups)

    return tuple(map(for_all_groups, given)), given if is_list else given[0]


def read_escape_law(value: Any, name: str) -> Law:
    """The law of a probability."""
    law = as_law(value, name)
    if any(end.is_infinite or is_negative(1 - end) for end in law.largest):
        raise refusal(name, value, "it must be a law of probabilities, between 0 and 1")
    return law


def read_count_law(value: Any, name: str) -> Law:
    """The law of a whole number."""
    law = as_law(value, name)
    if not law.is_count:
        raise refusal(name, value, "it must be a law of whole numbers, such as 2 or Poisson(2)")
    return law


def _refuse_list(value: Any, name: str) -> None:
    if as_list(value) is not None:
        raise refusal(name, value, "one group takes a single value; for groups, make n a tuple")
