"""The generations of a model with no q, in which susceptibles escape independently.

Each susceptible escapes a generation of I infectives with some probability e(I), so the next
generation is binomial (Bailey 1975). Every term is positive, and balls lose little.
"""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import mul
from typing import Any, NamedTuple

import sympy
from flint import arb

from exactfs.arithmetic.convert import as_mpq, bit_size
from exactfs.arithmetic.evaluate import ball
from exactfs.arithmetic.formulas import FormulaField
from exactfs.arithmetic.substitute import substitute
from exactfs.arithmetic.systems import Element, Rationals, field_for, integers_of
from exactfs.models.window import Window
from exactfs.progress import track
from exactfs.solvers.chains import Course, Step
from exactfs.solvers.weights import Point, Solution

_BASE = sympy.Dummy("base")


class Chances(NamedTuple):
    """What one generation does to the susceptibles."""

    escape: Element
    infection: Element
    beyond: Element
    """The probability that n − upto given people all escape, as they must within the window."""


class _BinomialStep(Step):
    def __init__(self, points: list[Point], chances: Chances) -> None:
        self._points, self._chances = points, chances

    def _difference(self, cases: Point, new: Point) -> Element:
        escape, infection, beyond = self._chances
        spared = len(self._points) - 1 - cases[0] - new[0]
        return beyond * infection ** new[0] * escape**spared


class BinomialCourse(Course):
    """The chain in some number system. I infectives act by `chances[which[I]]`.

    The initial infectives, with the outside world, have the index I = 0.
    """

    def __init__(self, points: list[Point], chances: list[Chances], which: list[int]) -> None:
        self._chances, self._which = chances, which
        steps = [_BinomialStep(points, each) for each in chances]
        first = {new: weight for new, _, weight in steps[which[0]].outcomes(points[0])}
        # A ball equals 0 only if it is exactly 0, while `!=` is false for any that overlaps 0.
        super().__init__(lambda i: steps[which[i[0]]], first, lambda _, move: not move[2] == 0)  # noqa: SIM201

    def solve(self) -> Solution:
        """Find h(t), the probability that the cases are one given set of t people.

        A gcd at each of the n³/6 moves would take most of the time. So the chances are put over
        common denominators d and δ, and the masses at c cases are whole multiples of 1/D_c, where
        D_(c+1) = D_c · δ · d^(depth − c).
        """
        depth = len(self._which) - 1
        escapes, infections, beyonds = zip(*self._chances, strict=True)
        (d, tops), (delta, beyond) = _over_one([*escapes, *infections]), _over_one(beyonds)
        powers = [list(itertools.accumulate([x] * depth, mul, initial=1)) for x in tops]
        spared, infected = powers[: len(escapes)], powers[len(escapes) :]
        growth = [delta * d ** (depth - cases) for cases in range(depth + 1)]
        rows: list[dict[int, Any]] = [defaultdict(int) for _ in growth]
        rows[0][self._which[0]] = 1
        h: Solution = {}
        denominator = 1
        for cases in track(range(depth + 1), "Generations"):
            row = [(mass * beyond[i], infected[i], spared[i]) for i, mass in rows[cases].items()]
            rows[cases].clear()
            room, ways, lift = depth - cases, 1, 1
            moved = [
                sum(mass * (hit[new] * miss[room - new]) for mass, hit, miss in row)
                for new in range(room + 1)
            ]
            denominator *= growth[cases]
            h[(cases,)] = _quotient(moved[0], denominator, escapes[0])
            for new in range(1, room + 1):
                ways = ways * (cases + new) // new
                rows[cases + new][self._which[new]] += moved[new] * (lift * ways)
                lift *= growth[cases + new]
        return h


def _over_one(values: Sequence[Any]) -> tuple[Any, list[Any]]:
    """Put exact values over a common denominator. Balls need none."""
    if isinstance(values[0], arb):
        return 1, list(values)
    ring = integers_of(values[0])
    denominators = (value.denominator for value in values)
    common = functools.reduce(lambda a, b: a * ring.divide(b, ring.gcd(a, b)), denominators)
    return common, [x.numerator * ring.divide(common, x.denominator) for x in values]


def _quotient(top: Any, bottom: Any, like: Any) -> Any:
    return top if isinstance(like, arb) else integers_of(like).fraction(top, bottom)


@dataclass(frozen=True)
class BinomialRounds:
    """The rounds of infection within a window, from the rule's `generation_escape`."""

    window: Window

    def _escape(self, infectives: int) -> sympy.Expr:
        model = self.window.model
        return model.population.at_size(model.rule.generation_escape(infectives))

    @cached_property
    def _first(self) -> sympy.Expr:
        population = self.window.model.population
        outside = population.at_size(population.outside[0])
        return (1 - outside) * self._escape(population.infectives[0])

    @cached_property
    def _escapes(self) -> tuple[list[sympy.Expr], list[int]]:
        """The distinct probabilities of escape, and which of them each generation's size has."""
        escapes = [self._first, *map(self._escape, range(1, self.window.depth + 1))]
        places = {escape: place for place, escape in enumerate(dict.fromkeys(escapes))}
        return list(places), [places[escape] for escape in escapes]

    @property
    def _beyond(self) -> sympy.Expr:
        return self.window.model.population.total - self.window.depth

    def exact(self) -> tuple[Rationals | FormulaField, Course]:
        """Build the chain in the smallest exact number system that serves."""
        escapes, which = self._escapes
        power = _BASE**self._beyond
        rows = [(e, 1 - e, substitute(power, {_BASE: e})) for e in escapes]
        hints = [self._escape(1), 1 - self.window.model.population.outside[0]]
        system = field_for([*itertools.chain(*rows), self._beyond], hints)
        chances = [Chances(*map(system.element, row)) for row in rows]
        return system, BinomialCourse(self.window.points, chances, which)

    def balls(self) -> Course:
        """Build the chain in balls, at the working precision."""
        escapes, which = self._escapes
        chances = [Chances(ball(e), ball(1 - e), ball(e) ** int(self._beyond)) for e in escapes]
        return BinomialCourse(self.window.points, chances, which)

    def lost_bits(self) -> int:
        """Estimate the bits that balls lose, which they do only in powers and long sums."""
        return 2 * self.window.depth.bit_length()

    def digits(self) -> int:
        """Estimate the size of the longest exact probability, a polynomial in the escapes."""
        depth, total = self.window.depth, self.window.model.population.total
        degree = (depth + 1) * (2 * (int(total) if total.is_Integer else depth) - depth) // 2
        sample = sympy.Tuple(self._first, self._escape(1), self._escape(2))
        bits = max(map(bit_size, map(as_mpq, sample.atoms(sympy.Rational))), default=1)
        variables = len(getattr(field_for(sample), "variables", ()))
        if self.count_escapes() > 2 and any(not x.exp.is_Integer for x in sample.atoms(sympy.Pow)):
            # Each size of generation brings a variable of its own, and each partition a term.
            variables = depth
        terms = min(math.comb(degree + variables, variables), depth * 2**depth + 1)
        return terms * (degree * bits * 3 // 10 + 50 * bool(variables))

    def count_escapes(self) -> int:
        """Estimate how many distinct probabilities of escape there are, without listing them."""
        return 2 if self._escape(1) == self._escape(2) else self.window.depth + 1
