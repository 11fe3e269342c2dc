"""Bounds on the size of a formula once it is multiplied out, found before any work is done.

The 15 characters of (a+b+c+d)^10000 stand for 10¹¹ terms, and FLINT cannot be interrupted.
"""

import math

import sympy
from flint import fmpz_mpoly

from exactfs import symbols
from exactfs.arithmetic.caps import Cap

# What a term takes, in time as well as in memory, beside its coefficient.
_BITS_PER_TERM = 2000
_REMEDIES = "numbers in place of symbols, with digits=", "smaller powers"


def expanded_terms(formula: sympy.Basic) -> int:
    """A bound on the terms of the longest polynomial in a formula. k, z and n count as numbers."""
    terms, _, _ = _shape(formula)
    return max([terms, *(_shape(power)[0] for power in formula.atoms(sympy.Pow))])


def _shape(node: sympy.Basic) -> tuple[int, int, frozenset[sympy.Basic]]:
    """The terms, the degree and the variables of a polynomial, with divisors taken as factors."""
    if node.is_Rational or node == symbols.n or (node.is_Symbol and symbols.is_argument(node)):
        return 1, 0, frozenset()
    if node.is_Pow and node.exp.is_Rational and (count := abs(node.exp.p) // node.exp.q):
        terms, degree, variables = _shape(node.base)
        terms, degree = _multisets(terms, count), degree * count
    elif node.is_Add or node.is_Mul:
        counts, degrees, each = zip(*map(_shape, node.args), strict=True)
        terms = sum(counts) if node.is_Add else math.prod(counts)
        degree, variables = (max if node.is_Add else sum)(degrees), frozenset().union(*each)
    else:
        return 1, 1, frozenset([node])
    return min(terms, _multisets(len(variables) + 1, degree)), degree, variables


def _multisets(kinds: int, count: int) -> int:
    """The monomials of degree `count` in so many variables, or at least 2¹⁰⁰ if there are more."""
    return math.comb(kinds + count - 1, min(kinds - 1, count, 100)) if kinds else 0


def require_modest_product(left: fmpz_mpoly, right: fmpz_mpoly) -> None:
    """Refuse a product of two polynomials that would fill the memory."""
    if (terms := len(left) * len(right)) > _BITS_PER_TERM:
        degrees = zip(left.degrees(), right.degrees(), strict=True)
        dense = math.prod(int(a + b) + 1 for a, b in degrees)
        Cap.EXPANDED_BITS.require(min(terms, dense) * _BITS_PER_TERM, *_REMEDIES)


def require_modest_power(base: fmpz_mpoly, count: int) -> None:
    """Refuse a power of a polynomial that would fill the memory."""
    dense = math.prod(int(degree) * count + 1 for degree in base.degrees())
    bits = count * int(sum(map(abs, base.coeffs())) - 1).bit_length()
    terms = min(_multisets(len(base), count), abs(dense))
    Cap.EXPANDED_BITS.require(terms * (bits + _BITS_PER_TERM), *_REMEDIES)
