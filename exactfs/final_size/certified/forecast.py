"""How small the probabilities will be, guessed in a moment. A bad guess costs only time."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from flint import arb

from exactfs.arithmetic.evaluate import HIGHEST_PRECISION
from exactfs.arithmetic.precision import working_precision
from exactfs.final_size.certified.zeros import Support
from exactfs.final_size.cost import with_total
from exactfs.models.window import Window
from exactfs.solvers.weights import Point, Weights, shifted

_SAMPLES = 8


class Forecast(NamedTuple):
    """How small the probabilities will be."""

    loss: int = 0
    """The bits that the smallest need, beyond those that the solver always loses."""
    length: int = 0
    """The mean number of bits in an end point."""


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
