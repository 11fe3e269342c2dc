"""The arguments that several constructors share, read for a given population."""

from collections.abc import Callable, Sequence
from types import MappingProxyType
from typing import (
    TYPE_CHECKING,
    Any,
    Concatenate,
    ForwardRef,
    ParamSpec,
    Protocol,
    TypeAlias,
    cast,
    overload,
)

import numpy as np
import sympy
from numpy.typing import NDArray

from exactfs import deferred, symbols
from exactfs.annotations import Parameter, VectorLike
from exactfs.arithmetic.inputs import as_list, is_negative, read_matrix, read_vector, refusal
from exactfs.errors import InputError
from exactfs.laws import Independent, Law, Shared
from exactfs.laws.joint import as_law
from exactfs.models.contact_matrix import Calibration
from exactfs.models.population import Population, Reader
from exactfs.models.rules import ContactRule, Matrix
from exactfs.models.validity import check_at_construction
from exactfs.results import Distribution, JointDistribution

# What constructors return. `Built` is one of the other three, according to the arguments.
if TYPE_CHECKING:
    OneGroup: TypeAlias = deferred.Epidemic[Distribution, Distribution]
    Groups: TypeAlias = deferred.Epidemic[JointDistribution, JointDistribution]
    Types: TypeAlias = deferred.Epidemic[JointDistribution, Distribution]
    Built: TypeAlias = deferred.Epidemic[Any, Any]
else:
    OneGroup = Groups = Types = Built = ForwardRef("deferred.Epidemic", module=__name__)

Sizes: TypeAlias = Sequence[Parameter] | NDArray[np.integer]
"""The initial susceptibles of each group."""

LawLike: TypeAlias = Law | Parameter
"""A law, or a number that stands for a constant."""

LawsLike: TypeAlias = LawLike | Sequence[LawLike | Sequence[LawLike]]
"""One law for all, one for each group or type, or one for each pair of groups."""


def build(
    constructor: Callable[..., object],
    population: Population,
    rule: ContactRule,
    calibration: Calibration | None = None,
    /,
    **given: object,
) -> Built:
    """Make the epidemic, and give it the arguments that build it again."""
    arguments = population.as_arguments() | given
    if any(chance != 0 for chance in population.outside):
        arguments["outside"] = (
            population.outside if population.has_groups else population.outside[0]
        )
    if population.labels:
        arguments["labels"] = population.labels
    epidemic: Built = deferred.Epidemic(
        population, rule, constructor, MappingProxyType(arguments), calibration=calibration
    )
    check_at_construction(epidemic)
    return epidemic


def one_of(**alternatives: object) -> tuple[str, object]:
    """Pick the name and value of the only alternative that was given."""
    given = [(name, value) for name, value in alternatives.items() if value is not None]
    if len(given) != 1:
        *others, last = alternatives
        raise InputError(f"give exactly one of {', '.join(others)} and {last}")
    return given[0]


def read_pairs(
    value: object, name: str, population: Population, read: Reader[sympy.Expr]
) -> tuple[Matrix, object]:
    """Read a parameter for each pair: as a matrix from infectives to groups, and as given."""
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
    """Divide each entry by N."""
    inverse = 1 / symbols.n

    def divided(entry: sympy.Expr) -> sympy.Expr:
        # This is the product that sympy would make, in a tenth of the time.
        if entry.is_Rational and (entry.q > 1 or entry.p > 1):
            return sympy.Mul(entry, inverse, evaluate=False)
        return entry * inverse

    # One value for all pairs is one row, repeated.
    distinct = {id(row): row for row in matrix}
    rows = {key: tuple(map(divided, row)) for key, row in distinct.items()}
    return tuple(rows[id(row)] for row in matrix)


def read_laws(
    value: object, name: str, population: Population, read: Reader[Law], *, shared: bool
) -> tuple[tuple[Law, ...], object]:
    """Read the law of an infective's draws for all the groups: in full, and as it was given.

    The law of one number stands for one draw if `shared`, else for an independent one a group.
    """
    groups, is_list = len(population.sizes), as_list(value) is not None
    if not population.is_joint:
        _refuse_list(value, name)
    each = population.counted_by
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


def read_escape_law(value: object, name: str) -> Law:
    """Read the law of a probability."""
    law = as_law(value, name)
    if any(end.is_infinite or is_negative(1 - end) for end in law.largest):
        raise refusal(name, value, "it must be a law of probabilities, between 0 and 1")
    return law


def read_count_law(value: object, name: str) -> Law:
    """Read the law of a whole number."""
    law = as_law(value, name)
    if not law.is_count:
        raise refusal(name, value, "it must be a law of whole numbers, such as 2 or Poisson(2)")
    return law


def _refuse_list(value: object, name: str) -> None:
    if as_list(value) is not None:
        raise refusal(name, value, "one group takes a single value; for groups, make n a tuple")


_P = ParamSpec("_P")


class _ByGroups(Protocol[_P]):
    @overload
    def __call__(self, n: int | str, *args: _P.args, **kwargs: _P.kwargs) -> OneGroup: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(self, n: Sizes, *args: _P.args, **kwargs: _P.kwargs) -> Groups: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(self, n: Parameter, *args: _P.args, **kwargs: _P.kwargs) -> OneGroup: ...


def by_groups(
    constructor: Callable[Concatenate[VectorLike, _P], object],
) -> _ByGroups[_P]:
    """Tell type checkers that a tuple for n gives joint laws. The constructor is unchanged."""
    return cast(_ByGroups[_P], constructor)
