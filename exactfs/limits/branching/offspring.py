"""What defines a branching process: the offspring of each type, and the first generation."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy

from exactfs import symbols
from exactfs.arithmetic.series.cube import Variables, plain_pgf, taylor_at_one
from exactfs.errors import UnknownValueError

Vector = tuple[sympy.Expr, ...]
Matrix = tuple[Vector, ...]


@dataclass(frozen=True)
class Offspring:
    """f_j(z) = E Π z_i^(children of type i), for a parent of each type j."""

    pgfs: Vector
    variables: Variables
    shares: Vector | None = None
    """If every child draws its type afresh, the probability of each type."""

    def factorial_moment(self, parent: int, children: Sequence[int]) -> sympy.Expr:
        """Return the derivative of f_parent at 1, once for each type that `children` lists."""
        orders = tuple(map(list(children).count, range(len(self.variables))))
        terms = taylor_at_one(self.pgfs[parent], self.variables, len(children))
        return terms.get(orders, sympy.S.Zero) * math.prod(map(math.factorial, orders))

    @cached_property
    def means(self) -> Matrix:
        parents, children = range(len(self.pgfs)), range(len(self.variables))
        return tuple(tuple(self.factorial_moment(j, [i]) for i in children) for j in parents)

    @cached_property
    def parameters(self) -> set[sympy.Symbol]:
        return set(sympy.Tuple(*self.pgfs).free_symbols) - set(self.variables)

    def of_total(self, pgf: sympy.Expr) -> sympy.Expr:
        """Turn the generating function of some counts by type into that of their sum."""
        return plain_pgf(pgf.xreplace(dict.fromkeys(self.variables, symbols.z)))

    def pooled(self) -> "Offspring | None":
        """Find a process of one type that counts the same descendants of a child, if possible."""
        totals = list(map(self.of_total, self.pgfs))
        if len(set(totals)) == 1:
            return Offspring((totals[0],), (symbols.z,))
        if self.shares is None:
            return None
        terms = (share * total for share, total in zip(self.shares, totals, strict=True))
        return Offspring((sympy.Add(*terms),), (symbols.z,))


@dataclass(frozen=True)
class Lineage:
    """Some ancestors and all their descendants."""

    offspring: Offspring
    ancestors: tuple[int, ...]
    imports: Vector
    """The means of Poisson numbers of each type that join generation 1 from outside."""

    def first_generation(self, pgfs: Sequence[sympy.Expr], z: Sequence[sympy.Expr]) -> sympy.Expr:
        """Return Π pgfs[j]^m_j · exp(Σ imports[i]·(z_i − 1))."""
        arrivals = (mean * (z_i - 1) for mean, z_i in zip(self.imports, z, strict=True))
        powers = (pgf**m for pgf, m in zip(pgfs, self.ancestors, strict=True))
        return plain_pgf(sympy.Mul(sympy.exp(sympy.Add(*arrivals)), *powers))

    @cached_property
    def first(self) -> sympy.Expr:
        """B(z), the generating function of generation 1."""
        return self.first_generation(self.offspring.pgfs, self.offspring.variables)

    @cached_property
    def first_means(self) -> Vector:
        """The mean number of each type in generation 1."""
        rows = zip(self.ancestors, self.offspring.means, strict=True)
        children = ([m * mean for mean in row] for m, row in rows if m)
        return tuple(sympy.Add(*column) for column in zip(self.imports, *children, strict=True))

    @cached_property
    def parameters(self) -> set[sympy.Symbol]:
        return self.offspring.parameters | set(sympy.Tuple(*self.imports).free_symbols)


def require_no_symbols(quantity: str, parameters: Collection[sympy.Symbol]) -> None:
    """Refuse a quantity that has no known formula, unless its parameters are numbers."""
    if parameters:
        names = ", ".join(sorted(map(str, parameters)))
        raise UnknownValueError(
            f"no formula for {quantity} is known; give values to {names} with subs"
        )
