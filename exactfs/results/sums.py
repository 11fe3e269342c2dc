"""Sums over a law that need care: second moments, and the generating function."""

import math
from collections.abc import Iterable, Mapping, Sequence
from operator import mul

import sympy
from flint import arb
from gmpy2 import mpq

from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.convert import as_ball, as_sympy
from exactfs.arithmetic.enclosure import GUARD_DIGITS, Enclosure, enclose
from exactfs.arithmetic.evaluate import ball_power
from exactfs.arithmetic.formulas import Formula
from exactfs.arithmetic.guarded import guarded
from exactfs.arithmetic.powers import power
from exactfs.arithmetic.precision import bits_for, working_precision
from exactfs.arithmetic.values import Value
from exactfs.results import values
from exactfs.results.masses import Element, Masses
from exactfs.results.origin import Counts

_LONGEST_PRODUCT = 5000


def covariance_of(
    masses: Masses, xs: Sequence[int], ys: Sequence[int], positions: Sequence[int]
) -> Value:
    """Return Cov(X, Y), where the mass at positions[i] has the values xs[i] and ys[i]."""

    def expect(factors: Iterable[int]) -> Element:
        return masses.combine(zip(positions, factors, strict=True))

    if isinstance(masses.computed(None), Enclosure):
        # About the whole number nearest the mean, an inexact law loses fewest digits.
        centres = [round(float(masses.as_value(expect(each)))) for each in (xs, ys)]
        xs, ys = [x - centres[0] for x in xs], [y - centres[1] for y in ys]
    mixed, left, right = expect(map(mul, xs, ys)), expect(xs), expect(ys)
    if isinstance(left, Formula) and isinstance(right, Formula) and _is_long_product(left, right):
        # Multiplied out, two means of 300 terms would have 45,000, and take sympy a minute.
        product = sympy.Mul(-1, *map(masses.as_value, (left, right)), evaluate=False)
        return guarded(sympy.Add(masses.as_value(mixed), product, evaluate=False))
    return masses.as_value(mixed - left * right)


def _is_long_product(left: Formula, right: Formula) -> bool:
    degrees = zip(left.numerator.degrees(), right.numerator.degrees(), strict=True)
    dense = math.prod(int(x + y) + 1 for x, y in degrees)
    return min(dense, len(left.numerator) * len(right.numerator)) > _LONGEST_PRODUCT


def require_short_powers(bases: Iterable[mpq], orders: Counts, terms: int, remedy: str) -> None:
    """Refuse a sum whose largest term, Π bases[j]^orders[j], would have too many digits."""
    sizes = (max(abs(x.numerator), x.denominator) for x in bases)
    pairs = zip(sizes, orders, strict=True)
    digits = sum(order * math.ceil(1000 * math.log10(int(x))) for x, order in pairs) // 1000
    Cap.DIGITS.require(digits, remedy)
    Cap.SUMMED_DIGITS.require(digits * terms, remedy)


def generating_function(
    masses: Masses, outcomes: Mapping[int, Counts], z: Sequence[Value]
) -> Value:
    """Return Σ_t P(t) Π_j z[j]^t[j], over the outcomes t at some positions."""
    tops = tuple(map(max, zip(*outcomes.values(), strict=True)))
    if any(isinstance(value, Enclosure) for value in (*z, masses.computed(None))):
        points = list(map(enclose, values.alike([*z, masses.computed(None)])[:-1]))
        reach = [max(abs(point).upper, mpq(1)) for point in points]
        Cap.DIGITS.require(
            sum(top * int(math.log10(int(x))) for x, top in zip(reach, tops, strict=True)),
            "a smaller z",
        )
        return _in_balls(masses, outcomes, points, tops)
    if all(isinstance(point, mpq) for point in z):
        require_short_powers(z, tops, len(outcomes), "the law with digits=")
        powers = ((i, math.prod(map(pow, z, counts))) for i, counts in outcomes.items())
        return masses.as_value(masses.combine(powers))
    bases = list(map(as_sympy, z))
    return values.add_up(
        [
            math.prod(map(power, bases, counts), start=as_sympy(masses.value(index)))
            for index, counts in outcomes.items()
        ]
    )


def _in_balls(
    masses: Masses, outcomes: Mapping[int, Counts], points: Sequence[Enclosure], tops: Counts
) -> Enclosure:
    inexact = [x.digits for x in points if x.width]
    digits = min(inexact, default=points[0].digits)
    numerical = masses.numerical(digits)
    with working_precision(bits_for(digits + 3 * GUARD_DIGITS)):
        balls = [point.to_ball() for point in points]

        def monomial(bases: Sequence[arb], counts: Counts) -> arb:
            pairs = zip(bases, counts, strict=True)
            return math.prod((ball_power(base, t) for base, t in pairs if t), start=arb(1))

        total = sum(
            enclose(numerical.computed(index), digits).to_ball() * monomial(balls, counts)
            for index, counts in outcomes.items()
        )
        largest = monomial([ball.abs_upper().max(1) for ball in balls], tops)
        error = as_ball(masses.total_error) * largest
        return Enclosure.from_ball(arb(0, error.upper()) + total, digits)
