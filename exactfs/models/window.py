"""The part of the triangular system that a request needs, and its weights in any numbers."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy

from exactfs import symbols
from exactfs.arithmetic.evaluate import ball, ball_function
from exactfs.arithmetic.inputs import read_count, read_flag
from exactfs.errors import InputError
from exactfs.models.model import Model
from exactfs.progress import track
from exactfs.results import Distribution, JointDistribution
from exactfs.results.masses import Masses
from exactfs.results.origin import FINAL_SIZE, Origin, Step
from exactfs.solvers.weights import Point, Solution, Weights, region

# From a parameter, already at the model's size, to an element of a number system.
Convert = Callable[[sympy.Expr], Any]


@dataclass(frozen=True)
class Window:
    """The outcomes of a model with at most `upto` cases in all.

    If `pooled`, the types of infective are not told apart, and there is one count.
    """

    model: Model
    upto: int | None = None
    pooled: bool = False

    def __post_init__(self) -> None:
        if self.upto is not None:
            object.__setattr__(self, "upto", read_count(self.upto, "upto"))
        elif self.model.population.total.free_symbols:
            raise InputError("n is a symbol, so say how many cases to go up to, as in upto=2")

    @property
    def by_type(self) -> bool:
        return self.model.population.shares is not None and not self.pooled

    @cached_property
    def ceilings(self) -> tuple[int | None, ...]:
        """The largest value of each count, or None where the size is a symbol."""
        population = self.model.population
        sizes = population.sizes * (population.kinds if self.by_type else 1)
        return tuple(int(size) if size.is_Integer else None for size in sizes)

    @cached_property
    def depth(self) -> int:
        """The largest total number of cases in the window."""
        total = self.model.population.total
        bounds = [self.upto, int(total) if total.is_Integer else None]
        return min(bound for bound in bounds if bound is not None)

    @property
    def is_whole(self) -> bool:
        return bool(self.depth == self.model.population.total)

    @cached_property
    def limits(self) -> Point:
        """The largest value of each count in the window."""
        return tuple(self.depth if top is None else min(top, self.depth) for top in self.ceilings)

    @cached_property
    def points(self) -> list[Point]:
        return region(self.limits, self.depth)

    def spared(self, point: Point) -> tuple[Any, ...]:
        """k = n − u: those in each group who are not among the possible cases."""
        cases = (sum(point),) if self.by_type else point
        sizes = self.model.population.sizes
        return tuple(
            (int(size) if size.is_Integer else size) - count
            for size, count in zip(sizes, cases, strict=True)
        )

    @cached_property
    def spared_sets(self) -> list[tuple[Any, ...]]:
        """Every k at which q is needed."""
        return list(dict.fromkeys(map(self.spared, self.points)))

    @cached_property
    def shares(self) -> tuple[sympy.Expr, ...]:
        population = self.model.population
        return tuple(map(population.at_size, population.shares or ()))

    @cached_property
    def outside_escape(self) -> sympy.Expr:
        """The probability that a set of k people escapes the outside world, as a formula in k."""
        population = self.model.population
        pairs = zip(population.outside, population.per_group(symbols.k), strict=True)
        return sympy.Mul(*((1 - population.at_size(chance)) ** k for chance, k in pairs))

    def weights(
        self,
        q: Callable[[tuple[Any, ...]], tuple[Any, ...]],
        outside: Callable[[tuple[Any, ...]], Any],
        convert: Convert,
        infectives: Sequence[int] | None = None,
    ) -> Weights:
        """The weights, from k ↦ (q_j(k)) and k ↦ `outside_escape` in some number system.

        If `infectives` are given in place of the model's, `outside` must count the others too.
        """
        if infectives is None:
            infectives = self.model.population.infectives
        shares = [convert(share) for share in self.shares] if self.pooled else []
        escape, start = {}, {}
        for k in track(self.spared_sets, "Evaluating q"):
            values = q(k)
            powers = (value**m for value, m in zip(values, infectives, strict=True) if m)
            start[k] = math.prod(powers, start=outside(k))
            mixed = [share * value for share, value in zip(shares, values, strict=False)]
            escape[k] = (sum(mixed[1:], mixed[0]),) if mixed else values
        spared = {point: self.spared(point) for point in self.points}
        return Weights(
            escape={point: escape[k] for point, k in spared.items()},
            start={point: start[k] for point, k in spared.items()},
        )

    def ball_weights(self) -> Weights:
        """The weights as balls. Call it inside `working_precision`."""
        outside = ball_function(self.outside_escape, self.model.population.per_group(symbols.k))
        return self.weights(self.model.evaluator.balls(), lambda k: outside(*k), ball)

    def multiplicities(self, convert: Convert) -> dict[Point, Any]:
        """The factors that turn a solver's h(t) into P(T = t): the ways to choose the cases."""
        sizes = self.model.population.sizes
        if not self.by_type:
            rows = [_binomials(n, top, convert) for n, top in zip(sizes, self.limits, strict=True)]
            return {
                t: math.prod(row[t_j] for row, t_j in zip(rows, t, strict=True))
                for t in self.points
            }
        row = _binomials(sizes[0], self.depth, convert)
        shares = [convert(share) for share in self.shares]
        return {
            t: math.prod(
                (share**t_j for share, t_j in zip(shares, t, strict=True) if t_j),
                start=row[sum(t)] * (math.factorial(sum(t)) // math.prod(map(math.factorial, t))),
            )
            for t in self.points
        }

    def probabilities(self, solution: Solution, convert: Convert) -> list[Any]:
        """P(T = t) for each of `outcomes`."""
        ways = self.multiplicities(convert)
        return [solution[t] * ways[t] for t in self.outcomes]

    @cached_property
    def outcomes(self) -> list[Point]:
        """The points in the order in which a distribution lists them."""
        return sorted(self.points)

    def distribution(
        self, masses: Masses, quantity: str = FINAL_SIZE
    ) -> Distribution | JointDistribution:
        """The law with these masses at `outcomes`."""
        steps: tuple[Step, ...] = (("total",),) if self.pooled else ()
        origin = Origin(quantity, self.model, self.upto, steps)
        if self.pooled or not self.model.population.is_joint:
            return Distribution.of(masses, origin, self.ceilings[0])
        if self.is_whole:
            return JointDistribution(tuple(self.outcomes), masses, origin)
        return JointDistribution(tuple(self.outcomes), masses, origin, self.depth, self.ceilings)


def window_for(model: Model, upto: Any, total: bool) -> Window:
    """The window of a request. For a `total`, the types of infective are pooled, if any."""
    return Window(
        model, upto, pooled=read_flag(total, "total") and model.population.shares is not None
    )


def _binomials(size: sympy.Expr, last: int, convert: Convert) -> list[Any]:
    """C(size, 0), ..., C(size, last)."""
    if size.is_Integer:
        row = [1]
        for count in range(last):
            row.append(row[-1] * (int(size) - count) // (count + 1))
        return row
    formulas = [convert(sympy.S.One)]
    for count in range(last):
        formulas.append(formulas[-1] * (convert(size) - count) / (count + 1))
    return formulas
