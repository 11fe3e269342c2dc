"""The extinction vector ρ, the smallest root of z = f(z) in the unit cube, with proof."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy
from flint import arb

from exactfs.arithmetic.evaluate import ball
from exactfs.arithmetic.perron import communicating_classes, reachable
from exactfs.arithmetic.precision import current_precision
from exactfs.arithmetic.series.cube import Variables, value_at
from exactfs.arithmetic.series.taylor import Balls, expand
from exactfs.arithmetic.signs import is_zero
from exactfs.limits.branching import matrices
from exactfs.limits.branching.offspring import Offspring, Vector


@dataclass(frozen=True)
class Extinction:
    """The entries of ρ that are 0 or 1 are found by structure, and the rest by Newton's method."""

    offspring: Offspring

    @cached_property
    def _immortal(self) -> set[int]:
        """The types whose line cannot end: a type can if it can have only children who can."""
        pgfs, z = self.offspring.pgfs, self.offspring.variables
        left = set(range(len(z)))
        while left:
            corner = {z_i: int(i not in left) for i, z_i in enumerate(z)}
            mortal = {j for j in left if not is_zero(value_at(pgfs[j], corner))}
            if not mortal:
                break
            left -= mortal
        return left

    @cached_property
    def certain(self) -> dict[int, sympy.Expr]:
        """The entries that are exactly 0 or 1. With symbols, those that are for all values."""
        means = self.offspring.means
        known = dict.fromkeys(self._immortal, sympy.S.Zero)
        for members in communicating_classes(means):
            later = reachable(means, members).difference(members)
            # Where symbols leave it open, the formula for the class will carry the condition.
            can_end = self._immortal.isdisjoint(members) and all(known.get(i) == 1 for i in later)
            if can_end and matrices.side_of_one(means, members) in (-1, 0):
                known.update(dict.fromkeys(members, sympy.S.One))
        return known

    @cached_property
    def _system(self) -> tuple[list[int], Variables, Vector, Vector]:
        """The other types, their variables and equations, and a start that lies below the root."""
        pgfs, z = self.offspring.pgfs, self.offspring.variables
        types = [j for j in range(len(z)) if j not in self.certain]
        known = {z[j]: value for j, value in self.certain.items()}
        equations = tuple(value_at(pgfs[j], known) for j in types)
        start = tuple(value_at(equation, dict.fromkeys(z, 0)) for equation in equations)
        return types, tuple(z[j] for j in types), equations, start

    def balls(self) -> list[arb]:
        """Enclose ρ. Where the working precision is too low for a proof, balls are not finite."""
        types, z, equations, start = self._system
        roots = _smallest_root(equations, z, [ball(x).mid() for x in start]) if types else []
        found = dict(zip(types, roots, strict=True))
        found.update((j, ball(value)) for j, value in self.certain.items())
        return [found[j] for j in sorted(found)]


def _smallest_root(equations: Vector, z: Variables, point: list[arb]) -> list[arb]:
    """Enclose the smallest fixed point, which is known to lie strictly inside the cube.

    From below, Newton's method rises to it and gains at least a bit a step.
    The proof is a box l ≤ u < 1 with f(l) ≥ l and f(u) < u. As f increases, it has a fixed point
    in the box; as f is convex along rising lines, it has no other below u.
    """
    coefficients, bits = Balls(1), current_precision()
    failure = [arb.nan()] * len(point)
    for _ in range(bits):
        gaps, slopes = _linearised(equations, z, point, coefficients)
        noise = [
            4 * gap.rad() + x * arb(2) ** (8 - bits) for gap, x in zip(gaps, point, strict=True)
        ]
        if all(abs(gap.mid()) <= size.upper() for gap, size in zip(gaps, noise, strict=True)):
            break
        point = _moved(point, matrices.solve(slopes, gaps), 1)
        if not all(0 <= x < 1 for x in point):
            return failure
    margins = matrices.solve(slopes, noise)
    lower, upper = _moved(point, margins, -4), _moved(point, margins, 4)
    if not all(0 < low <= high < 1 for low, high in zip(lower, upper, strict=True)):
        return failure
    below, above = (_linearised(equations, z, end, coefficients)[0] for end in (lower, upper))
    is_proved = all(gap >= 0 for gap in below) and all(gap < 0 for gap in above)
    return list(map(arb.union, lower, upper)) if is_proved else failure


def _moved(point: Sequence[arb], steps: Sequence[arb], times: int) -> list[arb]:
    return [(x + times * step).mid() for x, step in zip(point, steps, strict=True)]


def _linearised(
    equations: Vector, z: Variables, point: Sequence[arb], coefficients: Balls
) -> tuple[list[arb], list[list[arb]]]:
    """Return f(x) − x as balls, and an approximation to the Jacobian of f."""
    ring = coefficients.ring(len(z))
    steps = ring.generators()
    values = {z_i: ring.constant(x) + step for z_i, x, step in zip(z, point, steps, strict=True)}
    jets = list(map(ring.terms, expand(equations, values, ring, coefficients)))
    places = [index for step in steps for index in ring.terms(step)]
    zero = arb(0)
    gaps = [jet.get(0, zero) - x for jet, x in zip(jets, point, strict=True)]
    return gaps, [[jet.get(place, zero).mid() for place in places] for jet in jets]
