"""Estimates of the limit of a sequence, from its values at a few growing sizes.

Nothing here is a bound. The uncertainty of an estimate is four times the furthest that it moves
when the largest size is left out, or the largest two, and it takes in the widths of the values.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from flint import arb, arb_mat

from exactfs.arithmetic.enclosure import Enclosure
from exactfs.arithmetic.precision import working_precision

_BITS = 400
_MOST_TERMS = 9
# The series that are fitted: in 1/n or in 1/√n, and with so many powers of log n to each term.
_SERIES = ((1, 0), (0.5, 0), (1, 1), (0.5, 1), (1, 2))

# From a number of terms and a number of sizes, to the limit. None if the sizes are too few.
Method = Callable[[int, int], arb | None]


class Limit(NamedTuple):
    """An estimate of a limit."""

    value: Enclosure
    """A single number, held exactly."""
    uncertainty: float


def last_value(values: Sequence[Enclosure]) -> Limit:
    """Take the last value for the limit."""
    with working_precision(_BITS):
        return _limit(values[-1].to_ball(), [value.to_ball() for value in values[-3:-1]])


def extrapolate(sizes: Sequence[int], values: Sequence[Enclosure]) -> Limit:
    """Give the least uncertain estimate of the limit of values whose steps shrink."""
    with working_precision(_BITS):
        balls = [value.to_ball() for value in values]
        methods = [_richardson(sizes, balls, *series) for series in _SERIES]
        limits = [limit for method in methods for limit in _estimates(method, len(sizes))]
        if all(a * c == b * b for a, b, c in zip(sizes, sizes[1:], sizes[2:], strict=False)):
            tail = _settling(balls)
            limits += _estimates(_wynn(tail), len(tail))
    return min([last_value(values), *limits], key=lambda limit: limit.uncertainty)


def _richardson(sizes: Sequence[int], values: Sequence[arb], step: float, logs: int) -> Method:
    """The constant that, with the first terms n^−p (log n)^r of a series, meets the last values."""
    series = ((p, r) for p in itertools.count(step, step) for r in range(logs, -1, -1))
    terms = list(itertools.islice(series, _MOST_TERMS))
    rows = [[arb(1), *(arb(n) ** -p * arb(n).log() ** r for p, r in terms)] for n in sizes]

    def limit(count: int, end: int) -> arb | None:
        if count >= end:
            return None
        window = slice(end - count - 1, end)
        matrix = arb_mat([row[: count + 1] for row in rows[window]]).transpose()
        weights = matrix.solve(arb_mat([[1]] + [[0]] * count), nonstop=True).entries()
        return sum((w * y for w, y in zip(weights, values[window], strict=True)), arb(0))

    return limit


def _settling(values: Sequence[arb]) -> Sequence[arb]:
    """The last values, as far back as their steps shrink. Wynn's method sums any wave to 0."""
    steps = [abs(b - a) for a, b in itertools.pairwise(values)]
    start = len(steps) - 1
    while start and steps[start - 1] > steps[start]:
        start -= 1
    return values[start:]


def _wynn(values: Sequence[arb]) -> Method:
    """Wynn's epsilon method, which finds the powers for itself where the sizes are geometric."""
    columns = [[arb(0)] * len(values), list(values)]
    while len(columns[-1]) > 1:
        steps = (b - a for a, b in itertools.pairwise(columns[-1]))
        columns.append([x + 1 / step for x, step in zip(columns[-2][1:], steps, strict=False)])

    def limit(count: int, end: int) -> arb | None:
        return columns[2 * count + 1][end - 2 * count - 1] if 2 * count < end else None

    return limit


def _estimates(method: Method, end: int) -> Iterator[Limit]:
    for count in range(1, _MOST_TERMS + 1):
        value, earlier, earliest = (method(count, end - back) for back in range(3))
        if earliest is None:
            earliest = method(count - 1, end)  # With no size to spare, a term is left out instead.
        if value is None or earlier is None or earliest is None:
            return
        if all(each.is_finite() for each in (value, earlier, earliest)):
            yield _limit(value, [earlier, earliest])


def _limit(value: arb, others: Sequence[arb]) -> Limit:
    moves = (abs(value - other).upper() for other in others)
    return Limit(Enclosure.from_ball(value.mid()), 4 * max(map(float, moves)))
