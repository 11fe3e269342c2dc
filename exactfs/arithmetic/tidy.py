"""From a quotient of polynomials to an expression that is fit to print and to evaluate in floats.

Expanded in p, Reed-Frost's P(30) at n = 30 evaluates to −4e56 at p = 0.3. So we look for a form
whose terms all have one sign, and keep denominators factored.
"""

import bisect
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy
from flint import fmpq, fmpq_mpoly_ctx, fmpz, fmpz_mpoly

from exactfs import symbols
from exactfs.arithmetic.convert import as_sympy
from exactfs.arithmetic.guarded import guarded
from exactfs.arithmetic.powers import power
from exactfs.progress import track

# Beyond these sizes factoring, or a dense form, costs more than it is worth.
_FACTOR_TERMS, _FACTOR_DEGREE = 2000, 150
_DENSE_TERMS, _DENSE_DEGREE, _CONSTANT_TERMS = 200_000, 1000, 30
_LARGEST_SHIFT = 256
_QUICK_TERMS = 50

Factors = list[tuple[sympy.Expr, int]]


class Variable(NamedTuple):
    """What a variable of a polynomial ring stands for."""

    value: sympy.Expr
    is_probability: bool


def tidy_quotient(
    numerator: fmpz_mpoly, denominator: fmpz_mpoly, variables: Sequence[Variable]
) -> sympy.Expr:
    """The quotient as a rational number times powers of polynomials."""
    if numerator.is_zero():
        return sympy.S.Zero
    top, above = _factored(numerator, variables, is_denominator=False)
    bottom, below = _factored(denominator, variables, is_denominator=True)
    factors = above + [(factor, -count) for factor, count in below]
    return guarded(_product(fmpq(top, bottom), factors))


def _factored(
    polynomial: fmpz_mpoly, variables: Sequence[Variable], is_denominator: bool
) -> tuple[int, Factors]:
    content, factors, rest = _plain_factors(polynomial, variables)
    parts = [(rest, 1)]
    is_small = len(rest) <= _FACTOR_TERMS and rest.total_degree() <= _FACTOR_DEGREE
    if (is_denominator and rest.total_degree() <= 30 * len(rest)) or (
        is_small and not _has_one_sign(rest)
    ):
        unit, parts = irreducible_factors(rest)
        content *= unit
    for part, count in parts:
        sign, expression = _signed_sum(part, variables)
        content *= sign ** int(count)
        factors.append((expression, int(count)))
    return content, factors


def irreducible_factors(polynomial: fmpz_mpoly) -> tuple[int, list[tuple[fmpz_mpoly, int]]]:
    """The factors, found over the rationals: python-flint overflows as it sorts integer ones."""
    integers = polynomial.context()
    rationals = fmpq_mpoly_ctx.get(integers.names(), integers.ordering())
    unit, factors = rationals.from_dict(polynomial.to_dict()).factor()
    # FLINT gives each factor whole coefficients with no common divisor.
    whole = ({m: int(c.numerator) for m, c in factor.terms()} for factor, _ in factors)
    counts = (int(count) for _, count in factors)
    return int(unit.numerator), list(zip(map(integers.from_dict, whole), counts, strict=True))


def _plain_factors(
    polynomial: fmpz_mpoly, variables: Sequence[Variable]
) -> tuple[int, Factors, fmpz_mpoly]:
    """The content, the powers of each x and 1 − x that divide a polynomial, and the rest."""
    monomial = polynomial.term_content()
    rest = polynomial / monomial
    values = [variable.value for variable in variables]
    factors: Factors = list(zip(values, map(int, monomial.degrees()), strict=False))
    for index, value in enumerate(values if _is_dense(rest) else ()):
        sign, count = -1 if value == symbols.n else 1, 0
        while rest.subs({index: 1}).is_zero():
            rest, count = rest / (sign - sign * rest.context().gen(index)), count + 1
        if count:
            factors.append((sign - sign * value, count))
    return int(monomial.leading_coefficient()), factors, rest


def _is_dense(polynomial: fmpz_mpoly) -> bool:
    """False for the likes of 1 − x^1000000, whose factors would be vast."""
    return bool(polynomial.total_degree() <= 4 * len(polynomial) + 30)


def _has_one_sign(polynomial: fmpz_mpoly) -> bool:
    return len({coefficient > 0 for coefficient in polynomial.coeffs()}) == 1


def _signed_sum(polynomial: fmpz_mpoly, variables: Sequence[Variable]) -> tuple[int, sympy.Expr]:
    """A sign, and the expression that it multiplies."""
    for sign in (1, -1):
        if (positive := _positive_sum(sign * polynomial, variables)) is not None:
            return sign, positive
        if (positive := _positive_beyond(sign * polynomial, variables)) is not None:
            return sign, positive
    # A probability is small, so the lowest term rules; otherwise the highest does.
    degrees = zip(variables, polynomial.degrees(), strict=False)
    is_bounded = all(variable.is_probability for variable, degree in degrees if degree)
    sign = 1 if polynomial.coeffs()[-1 if is_bounded else 0] > 0 else -1
    return sign, _expanded(sign * polynomial, variables)


def _positive_sum(polynomial: fmpz_mpoly, variables: Sequence[Variable]) -> sympy.Expr | None:
    """The polynomial with no minus sign but those of 1 − x, or None if no such form is found.

    It takes the probabilities x in turn, and writes the polynomial in the basis x^i (1 − x)^(d−i).
    """
    if _has_one_sign(polynomial):
        return _expanded(polynomial, variables) if polynomial.leading_coefficient() > 0 else None
    degrees = zip(variables, map(int, polynomial.degrees()), strict=True)
    choices = [(d, index) for index, (x, d) in enumerate(degrees) if x.is_probability and d]
    dense = math.prod(degree + 1 for degree, _ in choices)
    # A constant needs no such form to be evaluated well, so it gets one only if that is short.
    has_symbols = any(variable.value.free_symbols for variable in variables)
    most = min(_DENSE_TERMS, 1000 * len(polynomial)) if has_symbols else _CONSTANT_TERMS
    if not 1 < dense <= most or max(choices)[0] > _DENSE_DEGREE or not _is_dense(polynomial):
        return None
    degree, index = min(choices)
    x, terms = variables[index].value, []
    for i, coefficient in _bernstein_coefficients(polynomial, index, degree):
        content, factors, rest = _plain_factors(coefficient, variables)
        if (positive := _positive_sum(rest, variables)) is None:
            return None
        terms.append(_product(content, [*factors, (positive, 1), (x, i), (1 - x, degree - i)]))
    return _sum(terms)


def _positive_beyond(polynomial: fmpz_mpoly, variables: Sequence[Variable]) -> sympy.Expr | None:
    """The polynomial in powers of n − c, for the least c that leaves it with no minus sign."""
    values = [variable.value for variable in variables]
    if symbols.n not in values or polynomial.degrees()[index := values.index(symbols.n)] < 2:
        return None

    def shifted(start: int) -> fmpz_mpoly:
        images = list(polynomial.context().gens())
        images[index] += start
        return polynomial.compose(*images)

    starts = range(_LARGEST_SHIFT)
    start = bisect.bisect_left(starts, True, key=lambda c: min(shifted(c).coeffs()) > 0)
    if start == _LARGEST_SHIFT:
        return None
    moved = [*variables[:index], Variable(symbols.n - start, False), *variables[index + 1 :]]
    return _expanded(shifted(start), moved)


def _bernstein_coefficients(
    polynomial: fmpz_mpoly, index: int, degree: int
) -> Iterator[tuple[int, fmpz_mpoly]]:
    """Each i with the coefficient of x^i (1 − x)^(degree − i), where that is not 0."""
    slices: dict[int, dict[tuple[int, ...], fmpz]] = defaultdict(dict)
    for exponents, value in polynomial.terms():
        slices[int(exponents[index])][(*exponents[:index], 0, *exponents[index + 1 :])] = value
    parts = {e: polynomial.context().from_dict(terms) for e, terms in slices.items()}
    for i in range(degree + 1):
        total = sum(math.comb(degree - e, i - e) * part for e, part in parts.items() if e <= i)
        if total != 0:
            yield i, total


def _expanded(polynomial: fmpz_mpoly, variables: Sequence[Variable]) -> sympy.Expr:
    terms = []
    listed = polynomial.terms()
    if len(polynomial) > _FACTOR_TERMS:
        listed = track(listed, "Terms", len(polynomial))
    for exponents, coefficient in listed:
        pairs = zip(variables, exponents, strict=False)
        monomial = sympy.Mul(*(_power(x.value, int(e)) for x, e in pairs if e))
        terms.append(_scaled(sympy.Integer(int(coefficient)), monomial))
    # Powers of symbols and sums have nothing to merge, and sympy takes long to find that out.
    if len(terms) > _QUICK_TERMS and all(x.value.is_Symbol or x.value.is_Add for x in variables):
        return sympy.Add(*terms, evaluate=False)
    return _sum(terms)


def _sum(terms: Sequence[sympy.Expr]) -> sympy.Expr:
    # Left to itself, sympy would merge the 1 of 1 − p into the constant term.
    return sympy.Add(*terms, evaluate=not any(term.is_Add for term in terms))


def _product(number: int | fmpq, factors: Factors) -> sympy.Expr:
    """The number times the powers, with those of one base merged."""
    exponents: dict[sympy.Expr, sympy.Expr] = defaultdict(int)
    for factor, count in factors:
        is_power = isinstance(factor, (sympy.Pow, sympy.exp))
        base, exponent = (factor.base, factor.exp) if is_power else (factor, 1)
        exponents[base] += exponent * count
    powers = (_power(base, exponent) for base, exponent in exponents.items())
    return _scaled(as_sympy(number), sympy.Mul(*powers))


def _power(base: sympy.Expr, exponent: int | sympy.Expr) -> sympy.Expr:
    if type(exponent) is int and exponent > 1 and (base.is_Symbol or base.is_Add):
        return sympy.Pow(base, exponent, evaluate=False)  # Nothing to evaluate, and far quicker.
    return power(base, exponent)


def _scaled(number: sympy.Rational, expression: sympy.Expr) -> sympy.Expr:
    """The product, with 2(1 − p) kept from becoming 2 − 2p."""
    factors = sympy.Mul.make_args(expression)
    if number == 1:
        return expression
    if factors[0].is_Rational or (expression.is_Add and expression.is_number):
        return number * expression
    return sympy.Mul(number, *factors, evaluate=False)  # Also far quicker than evaluating.
