"""The extinction vector ρ, the smallest root of z = f(z) in the unit cube, with proof."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import sympy
from flint import arb, arb_mat

from exactfs.arithmetic.evaluate import ball
from exactfs.arithmetic.perron import communicating_classes, reachable, rough_solution
from exactfs.arithmetic.precision import current_precision, working_precision
from exactfs.limits.branching import matrices
from exactfs.limits.branching.offspring import Offspring, Tangent
from exactfs.progress import track

# Precisions are rounded up to a multiple of this, so that requests share their roots.
_BITS = 128


@dataclass(frozen=True)
class Extinction:
    """The entries of ρ that are 0 or 1 are found by structure, and the rest by Newton's method."""

    offspring: Offspring

    @cached_property
    def certain(self) -> dict[int, sympy.Expr]:
        """The entries that are exactly 0 or 1. With symbols, those that are for all values."""
        means, immortal = self.offspring.means, self.offspring.immortal
        known = dict.fromkeys(immortal, sympy.S.Zero)
        for members in communicating_classes(means):
            later = reachable(means, members).difference(members)
            # Where symbols leave it open, the formula for the class will carry the condition.
            can_end = immortal.isdisjoint(members) and all(known.get(i) == 1 for i in later)
            if can_end and matrices.side_of_one(means, members) in (-1, 0):
                known.update(dict.fromkeys(members, sympy.S.One))
        return known

    @cached_property
    def _root(self) -> "SmallestRoot":
        return SmallestRoot(self.offspring.tangent, len(self.offspring.variables), self.certain)

    def balls(self) -> list[arb]:
        """Enclose ρ. Where the working precision is too low for a proof, balls are not finite."""
        return self._root.balls()


@dataclass(frozen=True)
class SmallestRoot:
    """The smallest root of z = f(z). Its entries are `known`, or lie strictly between 0 and 1."""

    tangent: Callable[[Mapping[int, sympy.Expr]], tuple[Tangent, list[arb]]]
    """Describes f, as `Offspring.tangent` does."""
    types: int
    known: Mapping[int, sympy.Expr] = field(default_factory=dict)
    _found: dict[int, list[arb]] = field(default_factory=dict, compare=False, repr=False)

    def balls(self) -> list[arb]:
        """Enclose the root, at the working precision or a little more."""
        size, bits = self.types, -(-current_precision() // _BITS) * _BITS
        matrices.require_solvable(size - len(self.known), bits)
        roots = iter(self._unknown(bits) if len(self.known) < size else ())
        return [ball(self.known[j]) if j in self.known else next(roots) for j in range(size)]

    def _unknown(self, bits: int) -> list[arb]:
        """From a root with half the bits, one or two steps are enough."""
        if bits not in self._found:
            rough = self._unknown(bits // 2) if bits > 2 * _BITS else [arb.nan()]
            with working_precision(bits):
                tangent, start = self.tangent(self.known)
                start = rough if all(x.is_finite() for x in rough) else start
                self._found[bits] = _by_newton(tangent, [x.mid() for x in start])
        return self._found[bits]

    def __reduce__(self) -> tuple[object, ...]:
        return SmallestRoot, (self.tangent, self.types, self.known)  # Balls do not pickle.


def _by_newton(tangent: Tangent, point: list[arb]) -> list[arb]:
    """Enclose the smallest fixed point, which is known to lie strictly inside the cube.

    From below, Newton's method rises to it and gains at least a bit a step.
    The proof is a box l ≤ u < 1 with f(l) ≥ l and f(u) < u. As f increases, it has a fixed point
    in the box; as f is convex along rising lines, it has no other below u.
    """
    bits, failure = current_precision(), [arb.nan()] * len(point)
    for _ in track(iter(range(bits)), "Newton's steps"):
        values, slopes = tangent(point)
        gaps = _differences(values, point)
        scales = [value.mid() if value > 0 else arb(1) for value in values]
        # Rounding the point moves each gap by its own entry's error, and by the slopes times all.
        moves = (arb_mat(slopes) * arb_mat(len(point), 1, point)).entries()
        noise = [
            4 * gap.rad() + (x + abs(move.mid())) * arb(2) ** (8 - bits)
            for gap, x, move in zip(gaps, point, moves, strict=True)
        ]
        if all(abs(gap.mid()) <= size.upper() for gap, size in zip(gaps, noise, strict=True)):
            break
        point = _moved(point, rough_solution(slopes, gaps, scales), 1)
        if not all(0 <= x < 1 for x in point):
            return failure
    margins = rough_solution(slopes, noise, scales)
    lower, upper = _moved(point, margins, -4), _moved(point, margins, 4)
    if not all(0 < low <= high < 1 for low, high in zip(lower, upper, strict=True)):
        return failure
    below, above = (_differences(tangent(end)[0], end) for end in (lower, upper))
    is_proved = all(gap >= 0 for gap in below) and all(gap < 0 for gap in above)
    return list(map(arb.union, lower, upper)) if is_proved else failure


def _differences(values: Sequence[arb], point: Sequence[arb]) -> list[arb]:
    return [value - x for value, x in zip(values, point, strict=True)]


def _moved(point: Sequence[arb], steps: Sequence[arb], times: int) -> list[arb]:
    return [(x + times * step).mid() for x, step in zip(point, steps, strict=True)]
