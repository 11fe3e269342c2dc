"""The model with a user's own q."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypedDict, Unpack, overload

import sympy

from exactfs import symbols
from exactfs.annotations import Labels, Parameter, VectorLike
from exactfs.arithmetic.inputs import as_list, refusal
from exactfs.errors import NoLimitError
from exactfs.models.arguments import Built, Groups, OneGroup, Sizes, Types, build
from exactfs.models.population import read_population
from exactfs.models.registry import named_model
from exactfs.models.rules import ContactRule, Vector
from exactfs.models.tabulated import Tabulated, read_q

EscapeLike: TypeAlias = Parameter | Callable[..., Parameter] | Sequence["EscapeLike"]


@dataclass(frozen=True)
class CollectiveRule(ContactRule):
    """The collective model with q given outright, in the symbols `k`."""

    q: tuple[sympy.Expr | Tabulated, ...]
    k: Vector

    def escape(self, k: Vector, sizes: Vector) -> Vector:
        formulas = (q.expression(self.k) if isinstance(q, Tabulated) else q for q in self.q)
        if k == self.k:
            return tuple(formulas)
        return tuple(q.xreplace(dict(zip(self.k, k, strict=True))) for q in formulas)

    def limit(self, z: Vector, sizes: Vector) -> Vector:
        if not self.has_formula:
            raise NoLimitError(
                "a q given by a list or a function does not say how it scales with n; "
                "write it as a formula in fs.k and fs.n, such as 1/(1 + 2*fs.k/fs.n)"
            )
        return super().limit(z, sizes)

    def sources(self, k: Vector, sizes: Vector) -> tuple[sympy.Expr | Tabulated, ...]:
        return self.q

    @property
    def has_formula(self) -> bool:
        return not any(isinstance(q, Tabulated) for q in self.q)


class _Start(TypedDict, total=False):
    m: VectorLike | None
    outside: VectorLike
    labels: Labels | None


@overload
def collective(n: int | str, q: EscapeLike, **start: Unpack[_Start]) -> OneGroup: ...  # type: ignore[overload-overlap]
@overload
def collective(n: Sizes, q: EscapeLike, **start: Unpack[_Start]) -> Groups: ...  # type: ignore[overload-overlap]
@overload
def collective(
    n: Parameter, q: EscapeLike, *, shares: VectorLike, **start: Unpack[_Start]
) -> Types: ...
@overload
def collective(n: Parameter, q: EscapeLike, **start: Unpack[_Start]) -> OneGroup: ...
@named_model("collective Reed-Frost model", held=("q",))
def collective(
    n: VectorLike,
    q: EscapeLike,
    *,
    m: VectorLike | None = None,
    shares: VectorLike | None = None,
    outside: VectorLike = 0,
    labels: Labels | None = None,
) -> Built:
    """Build the collective Reed-Frost model of Picard and Lefèvre (1990), with your own q.

    q(k) is the probability that one infective infects nobody in a given set of k susceptibles.

    Args:
        n: The number of initial susceptibles, or a tuple with one for each group.
        q: A formula in `fs.k` and `fs.n`, a function of k or of (k, n), or the list q(0), ...,
            q(n). With groups or types give one for each, and with groups write it in k1, k2, ...
            or as nested lists.
        m: The number of initial infectives, 1 by default, or one for each group or type.
        shares: The probability that a new case is of each type, if there are types.
        outside: The probability of being infected from outside, or one for each group.
        labels: A name for each group or type, for tables and plots.

    Returns:
        An `Epidemic`.

    Raises:
        InputError: If q(0) is not 1, or q gives a negative probability.

    >>> print(fs.collective(n=3, q="1/(1 + 3*k/(2*n))").final_size().pmf(3))
    53/180
    """
    population = read_population(n, m, outside, shares, labels)
    k, sizes, kinds = population.per_group(symbols.k), population.sizes, population.kinds
    if not population.is_joint:
        function = read_q(q, "q", k, sizes)
        return build(collective, population, CollectiveRule((function,), k), q=function)
    entries = as_list(q) or [q] * kinds
    if len(entries) != kinds:
        raise refusal("q", q, f"it needs one q for each {population.counted_by}, {kinds} in all")
    functions = tuple(read_q(entry, f"q[{j}]", k, sizes) for j, entry in enumerate(entries))
    typed = {} if shares is None else {"shares": population.shares}
    return build(collective, population, CollectiveRule(functions, k), q=functions, **typed)
