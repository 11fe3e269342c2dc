"""One computation on the chains of a window, in exact numbers or in balls."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import sympy

from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.convert import as_ball
from exactfs.arithmetic.evaluate import ball
from exactfs.arithmetic.formulas import FormulaField
from exactfs.arithmetic.systems import Element, Rationals
from exactfs.course.chain_binomial import BinomialRounds
from exactfs.course.possible import Possible
from exactfs.final_size.cost import count_outcomes, count_products, estimated_digits
from exactfs.final_size.exact import exact_weights
from exactfs.models import differences
from exactfs.models.validity import check_window
from exactfs.models.window import Window
from exactfs.results.masses import CertifiedMasses, Masses, masses_in
from exactfs.solvers.chains import Course, Judge, generation_step
from exactfs.solvers.weights import Point, Weights

Ways = Mapping[Point, Element]
"""The number of ways to choose each count of cases."""
Reading = Callable[[Course, Ways], Sequence[Element]]
"""Takes some probabilities from a chain, in the same order every time."""

# A tie in rounding is worth about a second.
_STEPS_FOR_A_TIE = 10**6


class Work(NamedTuple):
    """What a request involves."""

    operations: int
    remedy: str
    """What else to ask for, besides digits."""
    degree: int | None = None
    """The most infectives that act, if that is not all there can ever be."""


@dataclass(frozen=True)
class Rounds:
    """The rounds of infection within a window, from the differences of q."""

    window: Window

    def exact(self) -> tuple[Rationals | FormulaField, Course]:
        """Build the chain in the smallest exact number system that serves."""
        system, weights = exact_weights(self.window)
        return system, _course(weights, lambda _, move: bool(move[2] != 0))

    def balls(self) -> Course:
        """Build the chain in balls, at the working precision."""
        is_possible = self._is_possible
        return _course(self.window.ball_weights(), is_possible)

    @cached_property
    def _is_possible(self) -> Judge:
        check_window(self.window)
        return Possible(self.window)

    def lost_bits(self) -> int:
        """Estimate the bits that balls lose in the differences of q and in its powers."""
        population = self.window.model.population
        if population.total.free_symbols:
            return 0
        # A difference of order d is about n^−d.
        each = int(population.total).bit_length() + 2
        return self.window.depth * each + count_initial(self.window).bit_length()

    def digits(self) -> int:
        """Estimate the size of the longest exact probability."""
        return estimated_digits(self.window) // count_outcomes(self.window) + 1


def _course(weights: Weights, is_possible: Judge) -> Course:
    first = differences.differences(weights.start)
    return Course(partial(generation_step, weights), first, is_possible)


def rounds_of(window: Window) -> Rounds | BinomialRounds:
    """Choose the rounds that the model's rule can give."""
    return Rounds(window) if window.model.rule.has_q else BinomialRounds(window)


def require_affordable(window: Window, work: Work, accuracy: Accuracy) -> None:
    """Refuse more work than the budget allows, before any is done."""
    rounds, model = rounds_of(window), window.model
    everyone = max(window.depth + count_initial(window), 1)
    degree = everyone if work.degree is None else work.degree
    accuracy.require_operations(
        # However short the chain is, each outcome takes a few powers and products.
        max(work.operations, 4 * count_outcomes(window)),
        work.remedy,
        length=lambda: rounds.digits() * degree // everyone,
        loss=rounds.lost_bits(),
        has_symbols=bool(model.free_symbols),
    )


def course_masses(window: Window, read: Reading, work: Work, accuracy: Accuracy) -> Masses:
    """Compute the probabilities that `read` takes from the chains of a window."""
    require_affordable(window, work, accuracy)
    rounds = rounds_of(window)

    def exact() -> Masses:
        system, course = rounds.exact()
        zero = system.element(sympy.S.Zero)
        entries = read(course, window.multiplicities(system.element))
        return masses_in(system, (zero + entry for entry in entries))

    def certified() -> Masses:
        cheaply = accuracy.exact(_STEPS_FOR_A_TIE)
        entries = accuracy.probabilities(
            lambda: list(map(as_ball, read(rounds.balls(), window.multiplicities(ball)))),
            lambda places: map(course_masses(window, read, work, cheaply).value, places),
            loss=rounds.lost_bits(),
        )
        return CertifiedMasses(tuple(entries), accuracy.proven_digits)

    return accuracy.choose(exact, certified)


def count_initial(window: Window) -> int:
    """Count the initial infectives for an estimate of work, in which a symbol counts as one."""
    return sum(int(m) if m.is_Integer else 1 for m in window.model.population.initial)


def first_round(window: Window) -> int:
    """Count the operations that the differences of the first round take."""
    return min(count_products(window), count_outcomes(window) * sum(window.limits)) // 4 + 1
