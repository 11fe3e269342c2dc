"""The final-size equation of a major outbreak, and the fluctuations about its root.

Types count as groups here. Seen from a susceptible of group i, the cases of group j who would
infect them are Poisson in number, with mean B_ij. So τ_i is the probability that this backward
process survives or meets the outside: 1 − τ_i = (1 − outside_i) exp(−Σ_j B_ij τ_j).
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy
from flint import arb
from numpy.typing import NDArray

from exactfs import symbols
from exactfs.arithmetic.evaluate import ball
from exactfs.arithmetic.perron import communicating_classes, reachable
from exactfs.errors import NoLimitError
from exactfs.limits.branching import matrices
from exactfs.limits.branching.extinction import Extinction
from exactfs.limits.branching.matrices import Scalar
from exactfs.limits.branching.offspring import Matrix, Offspring, Vector

Array = NDArray[np.object_]
# From a parameter to a ball or an exact formula.
Convert = Callable[[sympy.Expr], Scalar]


@dataclass(frozen=True)
class FinalSizeEquation:
    """What the limit of a major outbreak depends on."""

    offspring: Offspring
    shares: Vector
    """x_i: the share of the susceptibles in each group, or of the cases in each type."""
    outside: Vector

    @property
    def has_types(self) -> bool:
        return self.offspring.shares is not None

    @property
    def groups(self) -> range:
        return range(len(self.shares))

    @cached_property
    def backward(self) -> Matrix:
        """B_ij = A_ji x_j / x_i, where A is the mean matrix."""
        means, x = self.offspring.means, self.shares

        def entry(i: int, j: int) -> sympy.Expr:
            if x[j] == 0 or (x[i] == 0 and not self.has_types):
                return sympy.S.Zero
            return sympy.cancel(x[j] * (sum(means[j]) if self.has_types else means[j][i] / x[i]))

        return tuple(tuple(entry(i, j) for j in self.groups) for i in self.groups)

    def reached_from(self, sources: Collection[int]) -> set[int]:
        """Find the groups that an outbreak among `sources` spreads to, the sources included."""
        return reachable(matrices.transposed(self.backward), sources)

    @cached_property
    def affected(self) -> set[int]:
        """The groups with τ_i > 0. It is an error if there are none, or if chance picks them."""
        exposed = self.reached_from([i for i in self.groups if self.outside[i] != 0])
        if len(exposed) == len(self.groups):
            return exposed
        classes = sorted(communicating_classes(self.backward))
        sides = {
            x: matrices.side_of_one(self.backward, x) for x in classes if exposed.isdisjoint(x)
        }
        # Where symbols leave it open, a formula is for the supercritical case.
        able = [groups for groups, side in sides.items() if side in (1, None)]
        if len(able) + bool(exposed) > 1:
            raise NoLimitError(
                "the mean matrix is reducible, so there can be several kinds of major outbreak: "
                f"an outbreak may or may not take off in {_groups(able)}. Model each part by "
                "itself, or let the groups infect one another"
            )
        if not able and not exposed:
            state = "critical, with R = 1" if 0 in sides.values() else "subcritical, with R < 1"
            raise NoLimitError(
                f"there is no major outbreak: the model is {state}, and one needs R > 1 or "
                "infection from outside. branching() describes the small outbreaks"
            )
        affected = exposed or self.reached_from(able[0])
        idle = [
            groups for groups, side in sides.items() if side == 0 and affected.isdisjoint(groups)
        ]
        if idle:
            raise NoLimitError(
                f"the mean matrix is reducible, and R = 1 in {_groups(idle)}, which a major "
                "outbreak does not reach; the normal limit needs R < 1 there. Model the rest alone"
            )
        return affected

    @cached_property
    def common_escape(self) -> sympy.Expr | None:
        """The root of ε = (1 − outside) e^(−R(1 − ε)), if all affected groups have one equation."""
        (r, outside), *others = {
            (sympy.cancel(sum(self.backward[i][j] for j in self.affected)), self.outside[i])
            for i in self.affected
        }
        if others:
            return None
        return -sympy.LambertW(-r * (1 - outside) * sympy.exp(-r)) / r if r != 0 else 1 - outside

    def escape_balls(self) -> list[arb]:
        """Enclose ε_i = 1 − τ_i, at about the working precision."""
        if self.common_escape is not None:
            return [ball(self.common_escape) if i in self.affected else arb(1) for i in self.groups]
        *z, source = variables = symbols.per_group(symbols.z, len(self.groups) + 1)
        forces = (
            sum(b * (1 - z_j) for b, z_j in zip(row, z, strict=True)) for row in self.backward
        )
        pgfs = (
            (1 - chance + chance * source) * sympy.exp(-force)
            for chance, force in zip(self.outside, forces, strict=True)
        )
        # The outside is one more type, whose line never ends.
        return Extinction(Offspring((*pgfs, source), variables)).balls()[:-1]

    def fractions(self, escapes: Sequence[Scalar], convert: Convert) -> Array:
        """Find the limit of T_i/N."""
        pairs = zip(self.shares, escapes, strict=True)
        return np.array(
            [convert(share) * (1 - escape) for share, escape in pairs], dtype=np.object_
        )

    @property
    def spreaders(self) -> list[int]:
        """The groups whose cases are of the order of N."""
        return [j for j in sorted(self.affected) if self.shares[j] != 0]

    @cached_property
    def excess(self) -> dict[int, Matrix]:
        """∂_i ∂_l f_j(1) − A_ji A_jl for each spreader j. It is 0 for Poisson offspring."""
        offspring, means = self.offspring, self.offspring.means

        def entry(j: int, pair: tuple[int, int]) -> sympy.Expr:
            product = means[j][pair[0]] * means[j][pair[1]]
            return sympy.expand(offspring.factorial_moment(j, list(pair)) - product)

        return {
            j: tuple(tuple(entry(j, (i, h)) for h in self.groups) for i in self.groups)
            for j in self.spreaders
        }

    @property
    def moments(self) -> Vector:
        """The offspring moments that `covariance` converts."""
        tables = [*self.excess.values(), [self.offspring.means[j] for j in self.excess]]
        return tuple(value for rows in tables for value in matrices.entries(rows))

    def covariance(self, escapes: Sequence[Scalar], convert: Convert) -> Array:
        """Find M C Mᵀ, the limit of Cov(T)/N. docs/limits.md derives it."""
        escape, cases = np.array(escapes, dtype=np.object_), self.fractions(escapes, convert)
        excess = sum(_array(rows, convert) * cases[j] for j, rows in self.excess.items())
        noise = np.outer(escape, escape) * excess
        if self.has_types:
            # The numbers of each type are multinomial, where those of groups are fixed.
            noise = noise + np.diag(cases) - np.outer(cases, cases)
        else:
            noise = noise + np.diag(cases * escape)
        # Groups with only a few cases pass on no fluctuation of the order of √N.
        means = [
            row if j in self.excess else (sympy.S.Zero,) * len(row)
            for j, row in enumerate(self.offspring.means)
        ]
        feedback = escape[:, np.newaxis] * _array(means, convert).T
        units = _array(sympy.eye(len(means)).tolist(), convert)
        response = np.array(
            [matrices.solve(feedback.tolist(), unit) for unit in units.tolist()], dtype=np.object_
        ).T
        return response @ noise @ response.T  # type: ignore[no-any-return]


def _array(values: object, convert: Convert) -> Array:
    return np.frompyfunc(convert, 1, 1)(np.array(values, dtype=np.object_))  # type: ignore[no-any-return]


def _groups(classes: Sequence[Sequence[int]]) -> str:
    """Name some classes, numbered from 1 as in tables: "the groups {1, 2} and {3}"."""
    members = (", ".join(str(i + 1) for i in groups) for groups in classes)
    return "the groups " + " and ".join(f"{{{each}}}" for each in members)
