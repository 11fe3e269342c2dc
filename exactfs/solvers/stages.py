"""The final size for an Erlang period, by following the epidemic from one case to the next.

A period of shape k is k exponential stages. After c cases the next event is the end of a stage with
a probability ρ_c, whatever the number of infectives. Hold the law of the stages that are left as a
polynomial, and divide it by x − ρ_c: the remainder is what stops at c cases, and the quotient goes
on. Only positive numbers are added, so short balls serve at any n.
See docs/methods/proof-digits.md.
"""

from itertools import accumulate
from operator import mul, truediv

from flint import arb, arb_mat, arb_poly, arb_series

from exactfs.arithmetic.precision import current_precision, working_precision
from exactfs.progress import track

# A tile is so many divisions by so many coefficients. Its matrix pays only for a long polynomial.
_CASES, _STAGES, _FEWEST_FOR_TILES = 24, 24, 600


def lost_bits(stages: int) -> int:
    """About the bits that are lost, where the epidemic can have so many stages."""
    return stages.bit_length()


def solve(n: int, depth: int, infectives: int, shape: int, odds: arb, outside: arb) -> list[arb]:
    """Balls around h(0), ..., h(depth).

    `odds` is the rate at which a pair meets over the rate at which a stage ends, and is positive.
    `outside` is the probability of being infected from outside.
    """
    endings = [1 / (1 + odds * (n - cases)) for cases in range(depth + 1)]
    # Times factors[c], a coefficient is the probability that one given set of c are the cases.
    growth = (odds * ending * (cases + 1) for cases, ending in enumerate(endings))
    factors = list(accumulate(growth, mul, initial=arb(1)))
    h: list[arb] = []
    # The coefficients from the top down: those in whole tiles, and the rest as a polynomial.
    high: list[arb] = []
    low = arb_poly()
    for first in track(range(0, depth + 1, _CASES), "Solving"):
        block = range(first, min(first + _CASES, depth + 1))
        # What the outside world starts with c cases enters at the top coefficient.
        carried = [_power(outside, c) * _power(1 - outside, n - c) / factors[c] for c in block]
        top = shape * (infectives + first) - len(high)
        if top + len(high) >= _FEWEST_FOR_TILES:
            high += [low[top - i] for i in range(top - top % _STAGES)]
            low = low.truncate(top % _STAGES + 1)
            high, carried = _through_tiles(high, carried, endings[first : block.stop])
        for cases, entering in zip(block, carried, strict=True):
            low[shape * (infectives + cases) - len(high)] += entering
            going_on, stopped = divmod(low, arb_poly([-endings[cases], 1]))
            h.append(stopped[0] * factors[cases])
            low = going_on.left_shift(shape + 1)
    return h


def _through_tiles(
    high: list[arb], carried: list[arb], endings: list[arb]
) -> tuple[list[arb], list[arb]]:
    """Make several divisions at once, on the top coefficients, and give what each carries on.

    A tile of coefficients goes through all the divisions by one matrix of positive numbers. FLINT
    adds up the products of a row several times as fast as it takes the steps of a division.
    """
    matrix, quotient = _tile_matrix(endings), []
    for start in range(0, len(high), _STAGES):
        column = carried + high[start : start + _STAGES]
        column = (matrix * arb_mat(len(column), 1, column)).entries()
        carried = column[: len(endings)]
        quotient += column[len(endings) :]
    return quotient, carried


def _tile_matrix(endings: list[arb]) -> arb_mat:
    """The map from the carries and a tile of the dividend to those of the quotient."""
    zero, columns = arb(0), []
    with working_precision(current_precision(), terms=_STAGES):
        divisors = [arb_series([1, -ending]) for ending in endings]
        # spreads[i][j] is what becomes of a 1 that enters division i, after j + 1 divisions.
        spreads = [
            list(accumulate(divisors[i:], truediv, initial=arb_series([1])))[1:]
            for i in range(len(endings))
        ]
    sources = [(i, 0) for i in range(len(endings))] + [(0, place) for place in range(_STAGES)]
    for i, place in sources:
        last = _STAGES - 1 - place
        carries = (
            ending * each[last] for ending, each in zip(endings[i:], spreads[i], strict=True)
        )
        tile = (spreads[i][-1][degree] for degree in range(last + 1))
        columns.append([*[zero] * i, *carries, *[zero] * place, *tile])
    return arb_mat(columns).transpose()


def _power(base: arb, exponent: int) -> arb:
    return base**exponent if exponent else arb(1)
