"""The repeated differences of q, and their proven signs.

The difference Δ^t of the values q(n − u) at u = 0 is the probability that one infective contacts
exactly one given set of t people.
"""

from collections.abc import Callable, Mapping
from operator import mul, sub
from typing import TypeVar

from flint import arb, arb_poly
from gmpy2 import lcm, mpq, mpz

from exactfs.arithmetic.evaluate import HIGHEST_PRECISION, ball, ball_sign
from exactfs.arithmetic.precision import working_precision
from exactfs.arithmetic.substitute import DEFAULT_BITS, OversizeError
from exactfs.arithmetic.systems import field_for, integers_of
from exactfs.models.window import Window
from exactfs.solvers.weights import Point, shifted

# None where the sign could not be proved.
Signs = dict[Point, int | None]

Number = TypeVar("Number")

_SHORT_LINE = 64


def difference_signs(window: Window) -> list[Signs]:
    """For each kind, the sign of Δ^t at each t. It stops early once one is proven negative.

    Balls prove that a term is positive or negative, and only exact arithmetic that it is 0.
    """
    signs: list[Signs] = [
        dict.fromkeys(window.points) for _ in range(window.model.population.kinds)
    ]
    bits = _usual_bits(window)
    highest = 4 * bits + HIGHEST_PRECISION
    _from_short_rationals(window, signs, bits)
    was_exact, trial = False, min(bits, 256 + 3 * window.depth)
    while (unclear := _count_unclear(signs)) and trial <= highest:
        _from_balls(window, signs, trial)
        if _count_unclear(signs) == unclear and not was_exact:
            _from_exact_values(window, signs)
            was_exact = True
        trial = bits if trial < bits else 2 * trial
    return signs


def contact_chances(window: Window) -> list[list[arb]]:
    """For each kind, the probability that one infective makes the contacts of each outcome."""
    with working_precision(_usual_bits(window)):
        return [list(window.probabilities(terms, ball)) for terms in _ball_differences(window)]


def exceed_one(window: Window) -> list[bool]:
    """For each kind, whether the chances of the counts in a window are proven to sum to over 1."""
    with working_precision(_usual_bits(window)):
        return [bool(sum(of_kind) > 1) for of_kind in contact_chances(window)]


def lost_bits(window: Window) -> int:
    """A difference of order d is about n^−d, unless the model is most unusual."""
    return window.depth * (int(window.model.population.total).bit_length() + 2)


def _usual_bits(window: Window) -> int:
    return 256 + lost_bits(window)


def _count_unclear(signs: list[Signs]) -> int:
    """The terms that are still to be settled. A negative one settles everything."""
    found = [sign for of_kind in signs for sign in of_kind.values()]
    return 0 if -1 in found else found.count(None)


def _from_short_rationals(window: Window, signs: list[Signs], bits: int) -> None:
    """Where the values are rationals with a short common denominator, whole numbers are best."""
    escape = window.model.evaluator.exact(2 * bits)
    rows, common = [], mpz(1)
    for point in window.points:
        try:
            rows.append(escape(window.spared(point)))
        except OversizeError:
            return
        if any(type(value) is not mpq for value in rows[-1]):
            return
        common = lcm(common, *(value.denominator for value in rows[-1]))
        if common.bit_length() > 2 * bits:
            return
    for of_kind, column in zip(signs, zip(*rows, strict=True), strict=True):
        _record_exact(of_kind, list(column))


def _from_balls(window: Window, signs: list[Signs], bits: int) -> None:
    with working_precision(bits):
        for of_kind, terms in zip(signs, _ball_differences(window), strict=True):
            of_kind.update({t: ball_sign(terms[t]) for t, sign in of_kind.items() if sign is None})


def _ball_differences(window: Window) -> list[dict[Point, arb]]:
    escape = window.model.evaluator.balls()
    columns = zip(*(escape(window.spared(point)) for point in window.points), strict=True)
    return [differences(dict(zip(window.points, each, strict=True)), _of_balls) for each in columns]


def _from_exact_values(window: Window, signs: list[Signs]) -> None:
    escape = window.model.evaluator.exact(DEFAULT_BITS)
    last = max(sum(t) for of_kind in signs for t, sign in of_kind.items() if sign is None)
    try:
        rows = [escape(window.spared(point)) for point in window.points if sum(point) <= last]
    except OversizeError:
        return
    for of_kind, column in zip(signs, zip(*rows, strict=True), strict=True):
        if None in of_kind.values():
            _record_exact(of_kind, list(map(field_for(column).element, column)))


def _record_exact(signs: Signs, values: list[mpq]) -> None:
    """From the values at the first points: every sign if they are rational, else the zeros."""
    ring, common = integers_of(values[0]), values[0].denominator
    for value in values:
        common = common * ring.divide(value.denominator, ring.gcd(common, value.denominator))
    whole = (value.numerator * ring.divide(common, value.denominator) for value in values)
    for t, term in differences(dict(zip(signs, whole, strict=False))).items():
        if term == 0:
            signs[t] = 0
        elif isinstance(term, mpz):
            signs[t] = 1 if term > 0 else -1


def _by_subtraction(line: list[Number]) -> list[Number]:
    """Δ^0, Δ^1, ... at the start of a line."""
    leading = []
    # A line of zeros stays so, which makes short work of a polynomial.
    while not all(value == 0 for value in line):
        leading.append(line[0])
        line = list(map(sub, line[1:], line))
    return leading + line


def _of_balls(line: list[arb]) -> list[arb]:
    """The same by one product: Σ Δ^t x^t/t! = exp(−x) Σ line[u] x^u/u!."""
    if len(line) < _SHORT_LINE:
        return _by_subtraction(line)
    # Scaling x by the length evens out the coefficients, which FLINT's product needs to be quick.
    scales = [arb(1)]
    for u in range(1, len(line)):
        scales.append(scales[-1] * len(line) / u)
    decay = arb_poly([-scale if u % 2 else scale for u, scale in enumerate(scales)])
    product = arb_poly(list(map(mul, line, scales))) * decay
    return [product[t] / scale for t, scale in enumerate(scales)]


def differences(
    values: Mapping[Point, Number],
    of_line: Callable[[list[Number]], list[Number]] = _by_subtraction,
) -> dict[Point, Number]:
    """The forward differences Δ^t at the origin, for every t of a region."""
    table = dict(values)
    for axis in range(len(next(iter(table)))):
        for origin in [point for point in table if point[axis] == 0]:
            line: list[Point] = []
            while (point := shifted(origin, axis, len(line))) in table:
                line.append(point)
            table.update(zip(line, of_line([table[point] for point in line]), strict=True))
    return table
