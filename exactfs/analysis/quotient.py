"""A formula as a quotient of polynomials, and the signs of those polynomials.

The variables of the polynomials are the symbols, and values such as exp(−r/5). A polynomial whose
coefficients have one sign has that sign wherever its variables are positive, and a change of
variable takes any open interval onto the positive numbers. The coefficients after that change are
those of Bernstein's basis, up to positive factors.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import sympy
from flint import arb, arb_series, fmpq, fmpq_poly, fmpz_mpoly, fmpz_poly
from gmpy2 import mpq

from exactfs.analysis.ranges import Box, Point, Range
from exactfs.analysis.spans import span
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.convert import as_fmpq, as_mpq
from exactfs.arithmetic.evaluate import ball_function, ball_sign
from exactfs.arithmetic.formulas import Formula, FormulaField
from exactfs.arithmetic.precision import working_precision
from exactfs.arithmetic.signs import proven_sign
from exactfs.arithmetic.substitute import substitute
from exactfs.arithmetic.tidy import irreducible_factors
from exactfs.errors import PrecisionError

Element = TypeVar("Element", mpq, arb, arb_series, sympy.Expr)

SPAN_BITS = 96
# Beyond these sizes, a change of several variables or a factorisation in them takes too long.
_DENSE_TERMS, _FACTORED_TERMS = 300_000, 20_000


@dataclass(frozen=True, eq=False)
class Polynomial:
    """An integer polynomial, and what each of its variables stands for."""

    terms: fmpz_mpoly
    values: tuple[sympy.Expr, ...]

    @property
    def degrees(self) -> dict[int, int]:
        """The degree in each variable that occurs, by its place."""
        return {i: int(degree) for i, degree in enumerate(self.terms.degrees()) if degree > 0}

    @property
    def variables(self) -> list[sympy.Expr]:
        """What the variables that occur stand for."""
        return [self.values[i] for i in self.degrees]

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        return {symbol for value in self.variables for symbol in value.free_symbols}

    def in_one_variable(self) -> fmpz_poly:
        """The polynomial, if it has at most one variable."""
        coefficients = [0] * (int(self.terms.total_degree()) + 1)
        for exponents, coefficient in self.terms.terms():
            coefficients[sum(exponents)] = int(coefficient)
        return fmpz_poly(coefficients)

    def factors(self) -> list[tuple[Self, int]]:
        """A whole number and the irreducible factors, with their powers."""
        if len(self.terms) > _FACTORED_TERMS:
            return [(self, 1)]
        unit, factors = irreducible_factors(self.terms)
        found = [(self.terms.context().constant(unit), 1), *factors]
        return [(replace(self, terms=factor), count) for factor, count in found]

    def at(self, values: Sequence[Element]) -> Element | int:
        """The value, given that of each of `variables`."""
        powers = {}
        for (place, degree), value in zip(self.degrees.items(), values, strict=True):
            # Powers are made by products, since Arb has none of a ball around 0.
            powers[place] = [value]
            for _ in range(degree - 1):
                powers[place].append(powers[place][-1] * value)
        return sum(
            math.prod((powers[i][e - 1] for i, e in enumerate(exponents) if e), start=int(number))
            for exponents, number in self.terms.terms()
        )

    def sign_at(self, point: Point) -> int:
        """The proven sign at a point."""
        if all(value.is_Symbol for value in self.variables):
            exact = self.at([point[value] for value in self.variables])
            return int(exact > 0) - int(exact < 0)
        functions = [ball_function(value, list(point)) for value in self.variables]
        for bits in (128, 1024):
            with working_precision(bits):
                balls = [function(*point.values()) for function in functions]
                if (sign := ball_sign(arb(self.at(balls)))) is not None:
                    return sign
        if (sign := proven_sign(self.at([substitute(x, point) for x in self.variables]))) is None:
            raise PrecisionError("a value could not be told from 0")
        return sign

    def sign_over(self, box: Box) -> int | None:
        """The sign throughout a box, if the coefficients show it."""
        if all(box[symbol].is_point for symbol in self.free_symbols):
            return self.sign_at({symbol: box[symbol].low for symbol in self.free_symbols})
        with working_precision(SPAN_BITS):
            spans = {i: span(self.values[i], box) for i in self.degrees}
        degrees = self.degrees
        size = math.prod(degrees[i] + 1 for i in spans if spans[i] != Range(mpq(0), math.inf))
        if size > _DENSE_TERMS or any(x.high == math.inf == -x.low for x in spans.values()):
            return None
        terms = {tuple(map(int, powers)): fmpq(number) for powers, number in self.terms.terms()}
        for place, interval in spans.items():
            terms = _changed(terms, place, degrees[place], interval)
        signs = {1 if number > 0 else -1 for number in terms.values()} or {0}
        return signs.pop() if len(signs) == 1 else None


def _changed(
    terms: dict[tuple[int, ...], fmpq], place: int, degree: int, interval: Range
) -> dict[tuple[int, ...], fmpq]:
    """The terms after `onto_positive` in one variable."""
    slices: dict[tuple[int, ...], dict[int, fmpq]] = defaultdict(dict)
    for powers, number in terms.items():
        slices[(*powers[:place], *powers[place + 1 :])][powers[place]] = number
    changed = {}
    for rest, found in slices.items():
        line = fmpq_poly([found.get(power, 0) for power in range(max(found) + 1)])
        for power, number in enumerate(onto_positive(line, degree, interval).coeffs()):
            if number:
                changed[(*rest[:place], power, *rest[place:])] = number
    return changed


def onto_positive(polynomial: fmpq_poly, degree: int, interval: Range) -> fmpq_poly:
    """A polynomial that has, on (0, ∞), the signs and roots that this one has on an interval."""
    if interval.low == -math.inf:
        return polynomial(fmpq_poly([as_fmpq(interval.high), -1]))
    width = 1 if interval.high == math.inf else as_fmpq(interval.high - interval.low)
    moved = polynomial(fmpq_poly([as_fmpq(interval.low), width]))
    if interval.high == math.inf or interval.is_point:
        return moved
    # (1 + t)^degree · moved(1/(1 + t))
    whole = moved.numer().coeffs()
    flipped = fmpz_poly([0] * (degree + 1 - len(whole)) + whole[::-1])
    return fmpq_poly(flipped(fmpz_poly([1, 1])), moved.denom())


def line_of(value: sympy.Expr, symbol: sympy.Symbol) -> tuple[mpq, bool] | None:
    """(c, False) for the symbol itself with c = 1, (c, True) for exp(c·symbol), and else None."""
    if value == symbol:
        return mpq(1), False
    if isinstance(value, sympy.exp) and (rate := value.exp / symbol).is_Rational:
        return as_mpq(rate), True
    return None


@dataclass(frozen=True, eq=False)
class Quotient:
    """A formula with its common factors cancelled."""

    formula: sympy.Expr | None
    """The formula as it was given, if it was."""
    numerator: Polynomial
    denominator: Polynomial

    @classmethod
    def of(cls, formula: sympy.Expr) -> "Quotient":
        field = FormulaField([formula])
        values = tuple(variable.value for variable in field.variables)
        return cls._from(formula, field.element(formula), values)

    @classmethod
    def _from(
        cls, formula: sympy.Expr | None, element: Formula, values: tuple[sympy.Expr, ...]
    ) -> "Quotient":
        parts = element.numerator, element.denominator
        degree = max(int(degree) for part in parts for degree in part.degrees())
        Cap.POLYNOMIAL_DEGREE.require(degree, "a smaller population, or simpler numbers")
        return cls(formula, *(Polynomial(part, values) for part in parts))

    @property
    def is_zero(self) -> bool:
        return bool(self.numerator.terms.is_zero())

    @property
    def variables(self) -> set[sympy.Expr]:
        return {*self.numerator.variables, *self.denominator.variables}

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        return self.numerator.free_symbols | self.denominator.free_symbols

    def derivative(self, symbol: sympy.Symbol) -> "Quotient":
        """The derivative, taken in FLINT where the variables allow it, as sympy is far slower."""
        values = self.numerator.values
        lines = {i: line_of(x, symbol) for i, x in enumerate(values) if x.has(symbol)}
        if None in lines.values():
            return Quotient.of(sympy.diff(self.formula, symbol))
        top, bottom = self.numerator.terms, self.denominator.terms
        ring = top.context()
        total = Formula(ring.constant(0), ring.constant(1))
        for place, (rate, is_exponential) in ((i, x) for i, x in lines.items() if x):
            change = top.derivative(place) * bottom - top * bottom.derivative(place)
            change *= ring.gen(place) if is_exponential else 1
            total += Formula(change, ring.constant(1)) * rate
        return self._from(None, total / Formula(bottom * bottom, ring.constant(1)), values)
