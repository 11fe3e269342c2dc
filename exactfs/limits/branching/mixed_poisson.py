"""Offspring who are Poisson in number, given one draw for their parent, such as its period.

Then f_j(z) = φ_j(Σ_i C_ji (1 − z_i)), where φ_j is the Laplace transform of the draw. Means,
slopes and second moments all follow from the matrix C and from functions of one variable. For 85
age groups that spares the expansion of 85 formulas in 85 variables.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Self

import sympy
from flint import arb, arb_mat

from exactfs import symbols
from exactfs.arithmetic.evaluate import ball, ball_function
from exactfs.arithmetic.perron import ball_rows, times
from exactfs.arithmetic.powers import replaced
from exactfs.arithmetic.series.cube import plain_pgf, taylor_at_one
from exactfs.arithmetic.signs import is_zero
from exactfs.laws import Law
from exactfs.limits.branching.offspring import (
    Array,
    Convert,
    Matrix,
    Offspring,
    Scalar,
    Tangent,
    Vector,
    converted,
)

S = sympy.Dummy("s")
"""The argument of the transforms."""


class MixedPoisson(Offspring):
    """Given its draw D, a parent of type j has Poisson(D·rates[j][i]) children of each type i."""

    transforms: Vector
    """φ_j(s) = E exp(−sD), in `S`."""
    rates: Matrix
    """C. An entry that is 0 must be plainly so."""

    def __init__(self, transforms: Vector, rates: Matrix) -> None:
        z = symbols.per_group(symbols.z, len(rates))
        vars(self).update(transforms=transforms, rates=rates, variables=z, shares=None)

    @classmethod
    def of_laws(cls, rows: Sequence[Law]) -> Self | None:
        """Read rows of independent Poisson laws, or give None if the laws are others."""
        rates = []
        for row in rows:
            blocks = [] if row.parts else row.blocks(range(len(rows)))
            means = [mean for law, _ in blocks if (mean := law.poisson_mean) is not None]
            if len(means) < len(rows):
                return None
            rates.append(tuple(x if x.is_Rational or not is_zero(x) else 0 * x for x in means))
        return cls((sympy.exp(-S),) * len(rows), tuple(rates)) if len(rows) > 1 else None

    @cached_property
    def pgfs(self) -> Vector:
        misses = [1 - z_i for z_i in self.variables]
        return self._at([sympy.Add(*map(sympy.Mul, row, misses)) for row in self.rates])

    @cached_property
    def totals(self) -> Vector:
        return self._at([sympy.Add(*row) * (1 - symbols.z) for row in self.rates])

    def _at(self, arguments: Sequence[sympy.Expr]) -> Vector:
        pairs = zip(self.transforms, arguments, strict=True)
        return tuple(plain_pgf(replaced(transform, {S: s})) for transform, s in pairs)

    def _moment(self, parent: int, order: int) -> sympy.Expr:
        """Return E D^order."""
        terms = taylor_at_one(replaced(self.transforms[parent], {S: 1 - S}), (S,), order)
        return terms.get((order,), sympy.S.Zero) * sympy.factorial(order)

    def factorial_moment(self, parent: int, children: Sequence[int]) -> sympy.Expr:
        rates = (self.rates[parent][i] for i in children)
        return sympy.Mul(self._moment(parent, len(children)), *rates)

    @cached_property
    def means(self) -> Matrix:
        pairs = ((self._moment(j, 1), row) for j, row in enumerate(self.rates))
        return tuple(row if mean == 1 else times(row, [mean] * len(row)) for mean, row in pairs)

    @cached_property
    def parameters(self) -> set[sympy.Symbol]:
        formulas = {x for row in (self.transforms, *self.rates) for x in row if not x.is_Rational}
        return set(sympy.Tuple(*formulas).free_symbols) - {S}

    @cached_property
    def immortal(self) -> set[int]:
        return set()

    def tangent(self, known: Mapping[int, sympy.Expr]) -> tuple[Tangent, list[arb]]:
        types = [j for j in range(len(self.rates)) if j not in known]
        rows = ball_rows([self.rates[j] for j in types])
        rates, moving = arb_mat(rows), [[row[i] for i in types] for row in rows]
        jets = {
            transform: (ball_function(transform, [S]), ball_function(-transform.diff(S), [S]))
            for transform in {self.transforms[j] for j in types}
        }

        def at(point: Sequence[arb]) -> tuple[list[arb], list[list[arb]]]:
            z = {j: ball(x) for j, x in known.items()} | dict(zip(types, point, strict=True))
            forces = (rates * arb_mat([[1 - z[i]] for i in sorted(z)])).entries()
            values, slopes = [], []
            for j, force, row in zip(types, forces, moving, strict=True):
                value, slope = (function(force) for function in jets[self.transforms[j]])
                values.append(value)
                slopes.append(list(map(slope.__mul__, row)))
            return values, slopes

        return at, at([arb(0)] * len(types))[0]

    def excess_values(self, parent: int) -> Vector:
        """E_j is Var D times C_j C_jᵀ, so list Var D and then the row C_j."""
        variance = self._moment(parent, 2) - self._moment(parent, 1) ** 2
        return (sympy.expand(variance), *self.rates[parent])

    def excess(self, weights: Mapping[int, Scalar], rows: Array, convert: Convert) -> Array:
        if not weights:
            return super().excess(weights, rows, convert)
        values = converted([self.excess_values(j) for j in weights], convert)
        along = rows @ values[:, 1:].T
        form: Array = (along * (values[:, 0] * list(weights.values()))) @ along.T
        return form
