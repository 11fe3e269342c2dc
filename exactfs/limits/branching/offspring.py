"""What defines a branching process: the offspring of each type, and the first generation."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self, TypeAlias

import numpy as np
import sympy
from flint import arb
from numpy.typing import NDArray

from exactfs import symbols
from exactfs.arithmetic.evaluate import ball
from exactfs.arithmetic.powers import power, replaced
from exactfs.arithmetic.series.cube import Variables, plain_pgf, taylor_at_one, value_at
from exactfs.arithmetic.series.taylor import Balls, expand
from exactfs.arithmetic.signs import is_zero
from exactfs.arithmetic.systems import Element
from exactfs.errors import UnknownValueError
from exactfs.progress import track


class Scalar(Element, Protocol):
    """An element of a field, in which linear systems can be solved."""

    def __rsub__(self, other: int, /) -> Self: ...
    def __truediv__(self, other: Self, /) -> Self: ...


Vector = tuple[sympy.Expr, ...]
Matrix = tuple[Vector, ...]
Array: TypeAlias = NDArray[np.object_]
Convert: TypeAlias = Callable[[sympy.Expr], Scalar]
"""Turns a parameter into a ball or an exact formula."""
Tangent: TypeAlias = Callable[[Sequence[arb]], tuple[list[arb], list[list[arb]]]]
"""Gives balls around f(x), and the Jacobian of f roughly. It serves one working precision."""


@dataclass(frozen=True, eq=False)
class Offspring:
    """f_j(z) = E Π z_i^(children of type i), for a parent of each type j."""

    pgfs: Vector
    variables: Variables
    shares: Vector | None = None
    """If every child draws its type afresh, the probability of each type."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Offspring) and (self.variables, self.shares, self.pgfs) == (
            other.variables,
            other.shares,
            other.pgfs,
        )

    def __hash__(self) -> int:
        return hash((self.variables, self.shares))

    def factorial_moment(self, parent: int, children: Sequence[int]) -> sympy.Expr:
        """Return the derivative of f_parent at 1, once for each type that `children` lists."""
        orders = [0] * len(self.variables)
        for child in children:
            orders[child] += 1
        terms = taylor_at_one(self.pgfs[parent], self.variables, len(children))
        repeats = math.prod(math.factorial(orders[child]) for child in set(children))
        return terms.get(tuple(orders), sympy.S.Zero) * repeats

    @cached_property
    def means(self) -> Matrix:
        parents, children = range(len(self.pgfs)), range(len(self.variables))
        rows = ((self.factorial_moment(j, [i]) for i in children) for j in track(parents, "Means"))
        return tuple(map(tuple, rows))

    @cached_property
    def parameters(self) -> set[sympy.Symbol]:
        return set(sympy.Tuple(*self.pgfs).free_symbols) - set(self.variables)

    @cached_property
    def immortal(self) -> set[int]:
        """The types whose line cannot end: a type can if it can have only children who can."""
        left = set(range(len(self.variables)))
        while left:
            corner = {z_i: int(i not in left) for i, z_i in enumerate(self.variables)}
            mortal = {j for j in left if not is_zero(value_at(self.pgfs[j], corner))}
            if not mortal:
                break
            left -= mortal
        return left

    def tangent(self, known: Mapping[int, sympy.Expr]) -> tuple[Tangent, list[arb]]:
        """Linearise f in the types whose z is not `known` to be 0 or 1, and give f(0) for them."""
        types = [j for j in range(len(self.variables)) if j not in known]
        z, coefficients = [self.variables[j] for j in types], Balls(1)
        fixed = {self.variables[j]: value for j, value in known.items()}
        equations = [value_at(self.pgfs[j], fixed) for j in types]
        ring, zero = coefficients.ring(len(z)), arb(0)
        steps = ring.generators()
        places = [index for step in steps for index in ring.terms(step)]

        def at(point: Sequence[arb]) -> tuple[list[arb], list[list[arb]]]:
            lines = (ring.constant(x) + step for x, step in zip(point, steps, strict=True))
            series = expand(equations, dict(zip(z, lines, strict=True)), ring, coefficients)
            jets = list(map(ring.terms, series))
            slopes = [[jet.get(place, zero) for place in places] for jet in jets]
            return [jet.get(0, zero) for jet in jets], slopes

        return at, [ball(value_at(f, dict.fromkeys(z, 0))) for f in equations]

    def excess_values(self, parent: int) -> Vector:
        """List the numbers that make up E_j = ∂∂f_j(1) − A_j A_jᵀ, which is 0 for a Poisson law."""
        means, types = self.means[parent], range(len(self.variables))
        gaps = (
            self.factorial_moment(parent, [i, h]) - means[i] * means[h]
            for i in types
            for h in types
        )
        return tuple(gap if gap.is_Rational else sympy.expand(gap) for gap in gaps)

    def excess(self, weights: Mapping[int, Scalar], rows: Array, convert: Convert) -> Array:
        """Find V (Σ_j weights[j] E_j) Vᵀ, where V has these `rows`."""
        total = np.zeros(len(self.variables) ** 2, np.object_)
        for j, weight in track(weights.items(), "Second moments"):
            total = total + converted(self.excess_values(j), convert) * np.array(weight, np.object_)
        form: Array = rows @ total.reshape(len(self.variables), -1) @ rows.T
        return form

    def of_total(self, pgf: sympy.Expr) -> sympy.Expr:
        """Turn the generating function of some counts by type into that of their sum."""
        return plain_pgf(replaced(pgf, dict.fromkeys(self.variables, symbols.z)))

    @cached_property
    def totals(self) -> Vector:
        """For each parent, the generating function of all its children together, in `fs.z`."""
        return tuple(map(self.of_total, self.pgfs))

    def pooled(self) -> Offspring | None:
        """Find a process of one type that counts the same descendants of a child, if possible."""
        if len(set(self.totals)) == 1:
            return Offspring(self.totals[:1], (symbols.z,))
        if self.shares is None:
            return None
        return Offspring((sympy.Add(*map(sympy.Mul, self.shares, self.totals)),), (symbols.z,))


@dataclass(frozen=True)
class Lineage:
    """Some ancestors and all their descendants."""

    offspring: Offspring
    ancestors: tuple[int | sympy.Expr, ...]
    """The number of each type, which may be a formula."""
    imports: Vector
    """The means of Poisson numbers of each type that join generation 1 from outside."""

    def first_generation(self, pgfs: Sequence[sympy.Expr], z: Sequence[sympy.Expr]) -> sympy.Expr:
        """Return Π pgfs[j]^m_j · exp(Σ imports[i]·(z_i − 1))."""
        arrivals = (mean * (z_i - 1) for mean, z_i in zip(self.imports, z, strict=True))
        powers = (power(pgf, m) for pgf, m in zip(pgfs, self.ancestors, strict=True))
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
        start = sympy.Tuple(*self.imports, *self.ancestors)
        return self.offspring.parameters | set(start.free_symbols)


def converted(values: Sequence[sympy.Expr] | Matrix, convert: Convert) -> Array:
    """Make an array of balls or exact formulas from a vector or a matrix of parameters."""
    return np.array(np.frompyfunc(convert, 1, 1)(np.array(values, np.object_)), np.object_)


def require_no_symbols(quantity: str, parameters: Collection[sympy.Symbol]) -> None:
    """Refuse a quantity that has no known formula, unless its parameters are numbers."""
    if parameters:
        names = ", ".join(sorted(map(str, parameters)))
        raise UnknownValueError(
            f"no formula for {quantity} is known; give values to {names} with subs"
        )
