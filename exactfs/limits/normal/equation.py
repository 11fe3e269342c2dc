"""The final-size equation of a major outbreak, and the fluctuations about its root.

Types count as groups here. Seen from a susceptible of group i, the cases of group j who would
infect them are Poisson in number, with mean B_ij. So τ_i is the probability that this backward
process survives or meets the start: 1 − τ_i = spared_i exp(−Σ_j B_ij τ_j), where spared_i is the
chance of escaping the outside and the initial infectives.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy
from flint import arb

from exactfs.arithmetic.evaluate import ball
from exactfs.arithmetic.perron import communicating_classes, reachable, times
from exactfs.arithmetic.powers import exponential
from exactfs.arithmetic.precision import current_precision
from exactfs.errors import NoLimitError
from exactfs.limits.branching import matrices
from exactfs.limits.branching.extinction import SmallestRoot
from exactfs.limits.branching.mixed_poisson import MixedPoisson, S
from exactfs.limits.branching.offspring import (
    Array,
    Convert,
    Matrix,
    Offspring,
    Scalar,
    Vector,
    converted,
)
from exactfs.progress import track


@dataclass(frozen=True)
class FinalSizeEquation:
    """What the limit of a major outbreak depends on."""

    offspring: Offspring
    shares: Vector
    """x_i: the share of the susceptibles in each group, or of the cases in each type."""
    outside: Vector
    seeds: Vector
    """μ_j, the limit of m_j/N. It is 0 where m_j stays fixed."""

    @property
    def has_types(self) -> bool:
        return self.offspring.shares is not None

    @property
    def groups(self) -> range:
        return range(len(self.shares))

    def _forces(self, sources: Vector) -> Matrix:
        """Find the mean contacts with one person of group i, from N·sources[j] cases of group j."""
        means, nobody = self.offspring.means, (sympy.S.Zero,) * len(sources)
        inverses = [1 / x if x else x for x in self.shares]

        def column(j: int) -> Vector:
            if sources[j] == 0:
                return nobody
            if self.has_types:
                return (_cancelled(sources[j] * sum(means[j])),) * len(sources)
            each = times(inverses, [sources[j]] * len(sources))
            return tuple(map(_cancelled, times(means[j], each)))

        return matrices.transposed(tuple(map(column, self.groups)))

    @cached_property
    def backward(self) -> Matrix:
        """B_ij = A_ji x_j / x_i, where A is the mean matrix."""
        return self._forces(self.shares)

    @cached_property
    def spared(self) -> Vector:
        """The probability of escaping both the outside and the initial infectives, by group."""
        pairs = zip(self.outside, self._forces(self.seeds), strict=True)
        return tuple(
            (1 - risk) * exponential(-sympy.Add(*filter(None, row))) for risk, row in pairs
        )

    def reached_from(self, sources: Collection[int]) -> set[int]:
        """Find the groups that an outbreak among `sources` spreads to, the sources included."""
        return reachable(matrices.transposed(self.backward), sources)

    @cached_property
    def affected(self) -> set[int]:
        """The groups with τ_i > 0. It is an error if there are none, or if chance picks them."""
        exposed = self.reached_from([i for i in self.groups if self.spared[i] != 1])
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
                f"there is no major outbreak: the model is {state}, and one needs R > 1, infection "
                'from outside, or an m that grows with n, such as "n/20". branching()'
                " describes the small outbreaks"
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
        """The root of ε = spared·e^(−R(1 − ε)), if all affected groups have one equation."""
        equations = (
            (_cancelled(sum(self.backward[i][j] for j in self.affected)), self.spared[i])
            for i in self.affected
        )
        r, spared = first = next(equations)
        if any(other != first for other in equations):
            return None
        return -sympy.LambertW(-r * spared * exponential(-r)) / r if r != 0 else spared

    @cached_property
    def _root(self) -> SmallestRoot:
        known = {i: sympy.S.One for i in self.groups if i not in self.affected}
        known |= {i: spared for i, spared in enumerate(self.spared) if spared == 0}
        transforms = tuple(spared * sympy.exp(-S) for spared in self.spared)
        return SmallestRoot(MixedPoisson(transforms, self.backward).tangent, len(transforms), known)

    def escape_balls(self) -> list[arb]:
        """Enclose ε_i = 1 − τ_i, at about the working precision."""
        if self.common_escape is None:
            return self._root.balls()
        matrices.require_solvable(1, current_precision())
        escape = ball(self.common_escape)
        return [escape if i in self.affected else arb(1) for i in self.groups]

    def fractions(self, escapes: Sequence[Scalar], convert: Convert) -> Array:
        """Find the limit of T_i/N."""
        pairs = zip(self.shares, escapes, strict=True)
        return np.array(
            [convert(share) * (1 - escape) for share, escape in pairs], dtype=np.object_
        )

    @cached_property
    def spreaders(self) -> list[int]:
        """The groups whose infectives, initial or later, are of the order of N."""
        return [j for j in self.groups if self.seeds[j] != 0 or j in self._later]

    @cached_property
    def _later(self) -> set[int]:
        """The groups whose cases are of the order of N."""
        return {j for j in self.affected if self.shares[j] != 0}

    @cached_property
    def moments(self) -> set[sympy.Expr]:
        """The values, besides the shares, that `covariance` converts."""
        rows = [*map(self.offspring.excess_values, track(self.spreaders, "Moments")), self.seeds]
        rows += [self.offspring.means[j] for j in self._later]
        return set(matrices.entries(rows))

    def covariance(
        self, escapes: Sequence[Scalar], convert: Convert, sums: Sequence[Collection[int]]
    ) -> Array:
        """Find the limit of Cov/N, for the cases summed over each of some sets of groups.

        For single groups it is M C Mᵀ, as derived in docs/methods/derivations.md.
        """
        escape, cases = np.array(escapes, dtype=np.object_), self.fractions(escapes, convert)
        # Groups with only a few cases pass on no fluctuation of the order of √N.
        means = [
            row if j in self._later else (sympy.S.Zero,) * len(row)
            for j, row in enumerate(self.offspring.means)
        ]
        counted = [tuple(sympy.Integer(int(i in each)) for i in self.groups) for each in sums]
        feedback = (converted(means, convert) * escape).tolist()
        solutions = matrices.solve_all(feedback, converted(counted, convert).tolist())
        response = np.array(solutions, dtype=np.object_)
        infectives = {j: cases[j] + convert(self.seeds[j]) for j in self.spreaders}
        total = self.offspring.excess(infectives, response * escape, convert)
        if self.has_types:
            # The numbers of each type are multinomial, where those of groups are fixed.
            together = response @ cases
            total += (response * cases) @ response.T - np.outer(together, together)
        else:
            total += (response * (cases * escape)) @ response.T
        return total


def _cancelled(formula: sympy.Expr) -> sympy.Expr:
    return formula if formula.is_Rational else sympy.cancel(formula)


def _groups(classes: Sequence[Sequence[int]]) -> str:
    """Name some classes, numbered from 1 as in tables: "the groups {1, 2} and {3}"."""
    members = (", ".join(str(i + 1) for i in groups) for groups in classes)
    return "the groups " + " and ".join(f"{{{each}}}" for each in members)
