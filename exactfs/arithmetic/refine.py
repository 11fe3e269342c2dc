"""Raise the working precision until balls are as tight as a user asked."""

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from functools import reduce
from operator import add

from flint import arb

from exactfs.arithmetic.convert import as_ball
from exactfs.arithmetic.enclosure import GUARD_DIGITS, Enclosure, enclose
from exactfs.arithmetic.evaluate import HIGHEST_PRECISION
from exactfs.arithmetic.precision import bits_for, working_precision
from exactfs.arithmetic.rounding import holds_tie
from exactfs.arithmetic.values import Value
from exactfs.errors import PrecisionError, TooLargeError

# Each round aims this far past its mark, so that a small slip does not cost another.
_MARGIN = 32
# How closely a formula is looked at, to part it from a tie.
_FORMULA_DIGITS = 2000


def first_precision(digits: int, loss: int) -> int:
    """The bits with which `refine` starts."""
    return bits_for(digits + GUARD_DIGITS) + 4 + loss + _MARGIN


def refine(
    compute: Callable[[], Sequence[arb | int]],
    digits: int,
    *,
    zeros: Collection[int] = (),
    loss: int = 0,
    highest: int | None = None,
) -> list[Enclosure]:
    """Enclosures of some numbers, each tight to `digits` and the guard digits.

    Args:
        compute: Gives the numbers as balls, at the working precision that it is called in.
        zeros: The places of the numbers that are exactly 0, which no precision would show.
            `compute` may instead give those as exact zeros.
        loss: A guess at the bits that `compute` loses. A good one saves a round.
        highest: The precision at which to give up with a `PrecisionError`.
    """
    bits = first_precision(digits, loss)
    wanted = bits - loss - _MARGIN
    highest = highest or 8 * bits + HIGHEST_PRECISION
    skipped = set(zeros)
    while True:
        with working_precision(bits):
            balls = [arb(0) if i in skipped else as_ball(x) for i, x in enumerate(compute())]
        accuracy = min((ball.rel_accuracy_bits() for ball in balls), default=wanted)
        if accuracy >= wanted:
            # Rounding keeps the end points short, and with them every later sum.
            with working_precision(wanted + 2 * _MARGIN):
                return [Enclosure.from_ball(+ball, digits) for ball in balls]
        if bits >= highest:
            raise PrecisionError(
                f"{digits} digits could not be proved with {bits} bits of working precision: a "
                "value may be 0, or infinite, in a way that its formula hides; simplify the formula"
            )
        bits = min(bits + wanted - accuracy + _MARGIN if accuracy > 0 else 2 * bits, highest)


def resolve_ties(
    enclosures: Iterable[Enclosure], *remedies: Callable[[list[int]], Iterable[Value]]
) -> list[Enclosure]:
    """Make sure that each entry has one correct rounding, to any number of digits up to its own.

    More digits part a value from a tie that it is only near. Only its exact value shows it is one.
    Each remedy in turn is given the places that still hold a tie. It gives exact values or tighter
    enclosures for them, or raises a `TooLargeError`.
    """
    entries = list(enclosures)
    tied = dict(enumerate(entries))
    for remedy in remedies:
        tied = {i: x for i in tied if holds_tie((x := entries[i]).lower, x.upper, x.digits)}
        with suppress(TooLargeError):
            for (i, old), value in zip(tied.items(), remedy([*tied]) if tied else (), strict=True):
                new = enclose(value, old.digits + _FORMULA_DIGITS)
                ends = max(old.lower, new.lower), min(old.upper, new.upper)
                entries[i] = Enclosure(*ends, old.digits)
    return entries


def as_probabilities(entries: Sequence[Enclosure], is_whole: bool) -> list[Enclosure]:
    """Tight enclosures of the chances of disjoint events, with none above 1.

    If they are known to sum to 1, one that is near 1 gets its distance from 1 from the others.
    """
    chances = list(entries)
    for index, chance in enumerate(chances):
        if 4 * chance.lower > 3:
            rest = reduce(add, chances[:index] + chances[index + 1 :], Enclosure(0, 0))
            lower = max(chance.lower, 1 - rest.upper) if is_whole else chance.lower
            chances[index] = Enclosure(lower, min(chance.upper, 1 - rest.lower), chance.digits)
    return chances
