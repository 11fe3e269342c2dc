"""What proven digits will cost, guessed in a moment. A bad guess costs time, never accuracy."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import sympy
from flint import arb

from exactfs.arithmetic.budget import USE_TOLERANCE, USE_UPTO, Budget, flint_steps, memory_steps
from exactfs.arithmetic.caps import rough
from exactfs.arithmetic.evaluate import HIGHEST_PRECISION
from exactfs.arithmetic.precision import working_precision
from exactfs.final_size.certified.zeros import Support
from exactfs.final_size.cost import (
    count_outcomes,
    count_products,
    with_total,
)
from exactfs.laws.integrated import gamma_power_laplace, lognormal_laplace
from exactfs.models.window import Window
from exactfs.solvers.weights import Point, Weights, shifted

_SAMPLES = 8


class Forecast(NamedTuple):
    """How small the probabilities will be."""

    loss: int = 0
    """The bits that the smallest need, beyond those that the solver always loses."""
    length: int = 0
    """The mean number of bits in an end point."""


def require_affordable_digits(
    window: Window, bits: int, budget: Budget, *, length: int = 0, slowness: int = 1
) -> None:
    """Refuse a solution at so many bits if its work, or its memory, would overrun the budget."""
    outcomes, products = count_outcomes(window), count_products(window) * slowness
    lines = products // (max(window.limits) // 2 + 1)
    work = flint_steps(products + 20 * outcomes, bits) + 2 * lines + 196 * outcomes
    work += _work_on_q(window, bits // 64 + 1)
    is_slow = not budget.allows(work)
    cause = f"at {rough(bits)} bits" if is_slow else f"as small as 2^-{rough(length)}"
    budget.require(
        max(work, memory_steps(outcomes * length)),
        "" if window.model.population.has_groups else USE_TOLERANCE,
        "total=True for the total over the types" if window.by_type else "",
        USE_UPTO if window.upto is None else "a smaller upto=",
        "fewer digits" if is_slow and bits > 8 * window.depth + 1000 else "",
        task=f"proving {rough(outcomes)} probabilities {cause}",
    )


def _work_on_q(window: Window, words: int) -> int:
    """Where q is a sum over the number of contacts, or an integral, its values cost the most."""
    q = sympy.Tuple(*(q for q in window.model.evaluator.sources if isinstance(q, sympy.Expr)))
    sums = len(q.atoms(sympy.Sum)) * window.depth // 2 * (40 + words * math.isqrt(words) // 2)
    integrals = len(q.atoms(lognormal_laplace, gamma_power_laplace)) * 27 * words**2
    return (window.depth if window.by_type else count_outcomes(window)) * (sums + integrals)


def forecast(window: Window, support: Support) -> Forecast:
    """Judge from a few possible outcomes, along the diagonal and at the ends of the axes."""
    nobody = (0,) * len(window.limits)
    totals = {window.depth * step // _SAMPLES for step in range(_SAMPLES + 1)}
    points = {with_total(window.limits, total) for total in totals}
    points |= {shifted(nobody, axis, limit) for axis, limit in enumerate(window.limits)}
    guesses = {t: _guess(window, t) for t in points if t in support}
    if not guesses:
        return Forecast()
    # An outcome short of the largest has a smaller error bound, by a bit for each case at least.
    loss = max(guess.loss - (window.depth - sum(t)) for t, guess in guesses.items())
    return Forecast(max(loss, 0), sum(guess.length for guess in guesses.values()) // len(points))


@dataclass(frozen=True)
class _Near(Window):
    """A window reduced to one outcome, and those with one or two cases fewer in a group."""

    cases: Point = ()

    @cached_property
    def points(self) -> list[Point]:
        fewer = ((axis, -step) for axis, t in enumerate(self.cases) for step in (1, 2) if step <= t)
        return [self.cases, *(shifted(self.cases, *move) for move in fewer)]


def _guess(window: Window, cases: Point) -> Forecast:
    """h(t) is the chance that the infectives spare all others, times that they reach all of t."""
    near, bits = _Near(window.model, window.upto, window.pooled, cases), 128
    while bits <= HIGHEST_PRECISION:
        with working_precision(bits):
            weights = near.ball_weights()
            reached = (_all_reached(weights, cases, axis) for axis, t in enumerate(cases) if t)
            chance = math.prod(reached, start=arb(1))
            spared = _spared(weights, cases, cases)
            if chance > 0 and spared > 0:
                return Forecast(_smallness(chance) * 9 // 8, _smallness(chance * spared))
        bits *= 4
    return Forecast()


def _spared(weights: Weights, cases: Point, room: Point) -> arb:
    """The probability that these cases, and those who began it, contact nobody beyond a room."""
    return arb(math.prod(map(pow, weights.escape[room], cases), start=weights.start[room]))


def _all_reached(weights: Weights, cases: Point, axis: int) -> arb:
    """The chance that all of a group's cases are contacted, were their shared risk a beta law."""
    count = cases[axis]

    def escape(people: int) -> arb:
        others = shifted(cases, axis, -1)
        return _spared(weights, others, shifted(cases, axis, -people)) / _spared(
            weights, others, cases
        )

    one = escape(1)
    if (1 - one).rel_accuracy_bits() < 32:
        return arb.nan()
    risk = (1 - one).mid()
    if count > 1 and (variance := escape(2) - one**2) > 0 and variance < one * risk:
        size = (one * risk / variance - 1).mid()
        return ((risk * size).rising(count) / size.rising(count)).mid()
    return risk**count


def _smallness(chance: arb) -> int:
    mantissa, exponent = map(int, chance.mid().man_exp())
    return max(-exponent - mantissa.bit_length(), 0)
