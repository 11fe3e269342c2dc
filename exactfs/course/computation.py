"""One computation, in exact numbers or in balls, and whether it can be afforded."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import sympy

from exactfs.arithmetic import accuracy
from exactfs.arithmetic.convert import plain_if_rational
from exactfs.arithmetic.evaluate import ball, ball_function
from exactfs.arithmetic.refine import as_probabilities, first_precision, refine, resolve_ties
from exactfs.arithmetic.substitute import OversizeError, substitute
from exactfs.course.possible import Possible
from exactfs.errors import TooLargeError
from exactfs.final_size.cost import (
    count_outcomes,
    count_products,
    estimated_digits,
    read_size_limit,
    rough,
)
from exactfs.final_size.exact import exact_weights
from exactfs.models import differences
from exactfs.models.model import Model
from exactfs.models.validity import check_window
from exactfs.models.window import Window
from exactfs.results.masses import CertifiedMasses, Masses, Value, masses_in
from exactfs.solvers.chains import Course
from exactfs.solvers.weights import Point, Weights

# From a chain, and the number of ways to choose each count of cases, to some probabilities.
Reading = Callable[[Course, Mapping[Point, Any]], Sequence[Any]]

# In steps, of which the limit allows about a minute's worth.
_STEPS_PER_OPERATION = 10
_BITS_PER_PRODUCT_STEP = 1000
_DIGITS_PER_GCD_STEP = 60
# What a tie in rounding is worth: about a second.
_STEPS_FOR_A_TIE = 10**6


class Work(NamedTuple):
    """What a request involves."""

    operations: int
    degree: int
    """The most values of q in one product."""
    remedy: str
    """What else to ask for, besides digits."""


def read_digits(model: Model, digits: Any) -> int | None:
    if digits is not None:
        model.require_numbers("digits=")
    return accuracy.read_digits(digits)


def full_degree(window: Window) -> int:
    """The number of infectives that there can ever be."""
    return window.depth + sum(window.model.population.infectives)


def lost_bits(window: Window) -> int:
    """Those of the differences of q, and of its powers."""
    return differences.lost_bits(window) + sum(window.model.population.infectives).bit_length()


def require_affordable(window: Window, work: Work, digits: int | None, size_limit: Any) -> None:
    """Refuse more than `size_limit` steps of work, before any is done."""
    if (limit := read_size_limit(size_limit)) == math.inf:
        return
    steps, options = work.operations * _STEPS_PER_OPERATION, [work.remedy]
    if digits is None:
        has_symbols = window.model.free_symbols
        options.insert(0, "numbers in place of symbols" if has_symbols else "digits=30")
    if steps <= limit:
        if digits is None:
            longest = estimated_digits(window) // count_outcomes(window) + 1
            length = longest * work.degree // max(full_degree(window), 1) // _DIGITS_PER_GCD_STEP
        else:
            length = first_precision(digits, lost_bits(window)) // _BITS_PER_PRODUCT_STEP
        steps += work.operations * length * math.isqrt(math.isqrt(length))
    elif digits is None:
        options.pop(0)
    if steps > limit:
        raise TooLargeError(
            f"this would take about {rough(steps)} steps, over the limit of {rough(limit)}. "
            f"Ask instead for {', or '.join(options)}; or raise size_limit="
        )


def course_masses(
    window: Window, read: Reading, work: Work, digits: int | None, size_limit: Any
) -> Masses:
    """The probabilities that `read` takes from the chains of a window, in one order every time."""
    require_affordable(window, work, digits, size_limit)
    if digits is None:
        system, weights = exact_weights(window)
        course = _course(weights, lambda _, move: bool(move[2] != 0))
        entries = read(course, window.multiplicities(system.element))
        zero = system.element(sympy.S.Zero)
        return masses_in(system, (zero + entry for entry in entries))
    check_window(window)
    is_possible = Possible(window)
    enclosures = refine(
        lambda: read(_course(window.ball_weights(), is_possible), window.multiplicities(ball)),
        digits,
        loss=lost_bits(window),
    )

    def exactly(places: list[int]) -> list[Value]:
        masses = course_masses(window, read, work, None, _STEPS_FOR_A_TIE)
        return list(map(masses.value, places))

    return CertifiedMasses(
        tuple(resolve_ties(as_probabilities(enclosures, False), exactly)), digits
    )


def _course(weights: Weights, is_possible: Callable[..., bool]) -> Course:
    return Course(weights, differences.differences(weights.start), is_possible)


def first_round(window: Window) -> int:
    """The operations that the differences of the first round take."""
    return min(count_products(window), count_outcomes(window) * sum(window.limits)) // 4 + 1


def evaluated(formula: sympy.Expr, values: Mapping[sympy.Symbol, Any], digits: int | None) -> Value:
    """A formula whose exponents were kept as symbols, since their powers may be vast."""
    if digits is not None:
        function = ball_function(formula, tuple(values))
        enclosures = refine(lambda: [function(*map(plain_if_rational, values.values()))], digits)
        return resolve_ties(enclosures, lambda _: [evaluated(formula, values, None)])[0]
    try:
        return plain_if_rational(substitute(formula, values))
    except OversizeError:
        raise TooLargeError("the exact value has too many digits; ask for digits=30") from None
