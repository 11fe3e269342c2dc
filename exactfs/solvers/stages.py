"""The final size for an Erlang period, by following the epidemic from one case to the next.

A period of shape k is k exponential stages. After c cases the next event is the end of a stage with
a probability ρ_c, whatever the number of infectives. Hold the law of the stages that are left as a
polynomial, and divide it by x − ρ_c: the remainder is what stops at c cases, and the quotient goes
on. Only positive numbers are added, so short balls serve at any n. See docs/proof-digits.md.
"""

from flint import arb, arb_poly

from exactfs.progress import track


def lost_bits(stages: int) -> int:
    """About the bits that are lost, where the epidemic can have so many stages."""
    return stages.bit_length()


def solve(n: int, depth: int, infectives: int, shape: int, odds: arb, outside: arb) -> list[arb]:
    """Balls around h(0), ..., h(depth).

    `odds` is the rate at which a pair meets over the rate at which a stage ends, and is positive.
    `outside` is the probability of being infected from outside.
    """
    h = []
    # Times `factor`, the coefficient of x^s is the probability that one given set of people are
    # the cases so far, at a time when s stages are left.
    left, factor = arb_poly(), arb(1)
    for cases in track(range(depth + 1), "Solving"):
        if cases == 0 or not outside.is_zero():
            at_once = _power(outside, cases) * _power(1 - outside, n - cases)
            left[shape * (infectives + cases)] += at_once / factor
        ending = 1 / (1 + odds * (n - cases))
        going_on, stopped = divmod(left, arb_poly([-ending, 1]))
        h.append(stopped[0] * factor)
        left, factor = going_on.left_shift(shape + 1), factor * odds * ending * (cases + 1)
    return h


def _power(base: arb, exponent: int) -> arb:
    return base**exponent if exponent else arb(1)
