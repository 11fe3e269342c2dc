"""The triangular system of Reed-Frost, as one division of power series in balls.

Here a(u) = q^(n−u). With d = u − t, the exponent of q in a(u)^d splits into a part in t, one in d
and one in u. So the system says that H·K = R, for three series in x whose coefficients are

    H_t = h(t) q^C(t,2) / t!,    K_d = q^(nd − C(d+1,2)) / d!,    R_u = K_u b(u).

Every step is ball arithmetic, so the result holds at any precision.
See docs/methods/proof-digits.md.
"""

import math
from itertools import accumulate, product
from operator import mul, sub

from flint import arb, arb_poly, arb_series

from exactfs.arithmetic.precision import current_precision, working_precision
from exactfs.progress import track

# The most bits in a factor that FLINT is given at once.
_PIECE_BITS = 75 * 10**6


def lost_bits(depth: int, hazard: float) -> int:
    """About the bits that the division loses, where q = exp(−hazard). It is a fit, not a bound."""
    return int(depth * 5.2 / math.hypot(depth * hazard, 1.6)) + 4 * depth.bit_length()


def solve(n: int, depth: int, q: arb, start: arb) -> list[arb]:
    """Balls around h(0), ..., h(depth), for q > 0.

    `start` is the probability that one person escapes the initial infectives and the outside
    world, so that b(u) = start^(n−u).
    """
    # Any scale for x gives the same h. This one evens out the coefficients, for FLINT's products.
    scale = (max(depth, 1) / q ** (n - depth // 2)).mid()
    kernel = _scaled_powers(scale * q ** (n - 1), 1 / q, depth)
    right = list(map(mul, kernel, _geometric(start ** (n - depth), start, depth + 1)[::-1]))
    quotient = _divide(right, kernel)
    return list(map(arb.__truediv__, quotient, _scaled_powers(scale, q, depth)))


def _geometric(first: arb, ratio: arb, count: int) -> list[arb]:
    return list(accumulate([first] + [ratio] * (count - 1), mul))[:count]


def _scaled_powers(base: arb, ratio: arb, last: int) -> list[arb]:
    """base^d ratio^C(d,2) / d! for d = 0, ..., last."""
    factors = (factor / d for d, factor in enumerate(_geometric(base, ratio, last), 1))
    return list(accumulate(factors, mul, initial=arb(1)))


def _divide(top: list[arb], bottom: list[arb]) -> list[arb]:
    """The quotient of two series, a half at a time, by the Karp-Markstein step.

    The divisor is then inverted to half the length only, which saves both time and bits.
    """
    length, half = len(top), (len(top) + 1) // 2
    if half > 1 and half * current_precision() > 2 * _PIECE_BITS:
        inverse = _divide([arb(1)] + [arb(0)] * (half - 1), bottom[:half])
    else:
        with working_precision(current_precision(), terms=half):
            inverse = (1 / arb_series(bottom[:half])).coeffs()
    early = _product(top[:half], inverse, range(half))
    rest = list(map(sub, top[half:], _product(early, bottom, range(half, length))))
    return early + _product(rest, inverse, range(length - half))


def _product(left: list[arb], right: list[arb], degrees: range) -> list[arb]:
    """Some coefficients of a product, from pieces, since FLINT needs 30 times a factor's memory."""
    size = max(_PIECE_BITS // current_precision(), 1)
    corners = product(range(0, len(left), size), range(0, len(right), size))
    needed = [(i, j) for i, j in corners if degrees.start - 2 * size + 1 < i + j < degrees.stop]
    sums = dict.fromkeys(degrees, arb(0))
    for i, j in track(needed, "Solving"):
        piece = arb_poly(left[i : i + size]) * arb_poly(right[j : j + size])
        for degree in range(max(i + j, degrees.start), min(i + j + len(piece), degrees.stop)):
            sums[degree] += piece[degree - i - j]
    return list(sums.values())
