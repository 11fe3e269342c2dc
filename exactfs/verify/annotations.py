"""The types of the claims that users pass to the checks."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeAlias

from exactfs.annotations import Count, MatrixLike, Parameter
from exactfs.laws import Law
from exactfs.results import Distribution, JointDistribution

Outcome: TypeAlias = int | tuple[int, ...]
"""A number of cases, or one for each group or type."""

Sizes: TypeAlias = Iterable[Count]
"""Growing sizes of the population."""

Formula: TypeAlias = Parameter | Callable[..., Parameter] | Law
"""A formula, a function of sympy symbols, or a law that stands for its generating function."""

Formulas: TypeAlias = Formula | Sequence[Formula]
"""One formula for each group or type, or one for all."""

# The keys of a mapping are counts or tuples of counts, and `Mapping` is invariant in them.
ByOutcome: TypeAlias = (
    Mapping[int, Parameter]
    | Mapping[tuple[int, int], Parameter]
    | Mapping[tuple[int, ...], Parameter]
)

LawLike: TypeAlias = Formula | MatrixLike | Distribution | JointDistribution | ByOutcome
"""A value for each outcome: a law, a list, a mapping, a function, or a formula in `fs.k`."""
