"""Formulas as quotients of FLINT polynomials.

Each symbol, and each transcendental or algebraic value such as exp(−λ/n), is one variable of a
polynomial ring. Variables may depend on one another, as √2 and √3 and √6 do. That can hide a
cancellation but never makes a result wrong, since the solvers only add and multiply.
"""

import functools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import gmpy2
import sympy
from flint import fmpz_mpoly, fmpz_mpoly_ctx
from gmpy2 import mpq

from exactfs import symbols
from exactfs.arithmetic.convert import Exact, as_mpq, as_sympy
from exactfs.arithmetic.powers import power, unexpanded
from exactfs.arithmetic.swell import require_modest_power, require_modest_product
from exactfs.arithmetic.tidy import Variable, tidy_quotient

# The power base ** (c * shape) of a rational c belongs to the family (base, shape).
Family = tuple[sympy.Expr, sympy.Expr]

_DENSE_DEGREE = 100_000


@dataclass(frozen=True, eq=False, slots=True)
class Formula:
    """A quotient of integer polynomials. It mixes with ints and `mpq`s.

    It is in lowest terms, unless its degree is vast.
    """

    numerator: fmpz_mpoly
    denominator: fmpz_mpoly

    @classmethod
    def reduced(cls, numerator: fmpz_mpoly, denominator: fmpz_mpoly) -> "Formula":
        if denominator.is_zero():
            raise ZeroDivisionError("division by a formula that is 0")
        if denominator.is_one():
            return cls(numerator, denominator)
        shared = _common_factor(numerator, denominator)
        if denominator.leading_coefficient() < 0:
            shared = -shared
        return cls(numerator / shared, denominator / shared)

    def _lift(self, other: "Formula | mpq") -> "Formula":
        return other if isinstance(other, Formula) else _constant(other, self.numerator.context())

    def __add__(self, other: "Formula | mpq") -> "Formula":
        other = self._lift(other)
        shared = _common_factor(self.denominator, other.denominator)
        mine, theirs = self.denominator / shared, other.denominator / shared
        part = Formula.reduced(self.numerator * theirs + other.numerator * mine, shared)
        if part.numerator.is_zero():
            return part
        return Formula(part.numerator, part.denominator * mine * theirs)

    def __mul__(self, other: "Formula | mpq") -> "Formula":
        other = self._lift(other)
        left = Formula.reduced(self.numerator, other.denominator)
        right = Formula.reduced(other.numerator, self.denominator)
        return Formula(left.numerator * right.numerator, left.denominator * right.denominator)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Formula":
        return Formula(-self.numerator, self.denominator)

    def __sub__(self, other: "Formula | mpq") -> "Formula":
        return self + -self._lift(other)

    def __rsub__(self, other: "Formula | mpq") -> "Formula":
        return self._lift(other) - self

    def __truediv__(self, other: "Formula | mpq") -> "Formula":
        return self * self._lift(other) ** -1

    def __rtruediv__(self, other: "Formula | mpq") -> "Formula":
        return self._lift(other) / self

    def __pow__(self, exponent: int) -> "Formula":
        if exponent < 0:
            return Formula.reduced(self.denominator, self.numerator) ** -exponent
        return Formula(self.numerator**exponent, self.denominator**exponent)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, (Formula, int, mpq)):
            return NotImplemented
        other = self._lift(other)
        if _is_sparse(self.numerator, self.denominator, other.numerator, other.denominator):
            return bool(self.numerator * other.denominator == other.numerator * self.denominator)
        return bool(self.numerator == other.numerator and self.denominator == other.denominator)

    def __reduce__(self) -> tuple[object, ...]:
        # FLINT's polynomials do not pickle.
        parts = (self.numerator, self.denominator)
        terms = [{tuple(map(int, m)): int(c) for m, c in part.terms()} for part in parts]
        return formula_from_terms, (self.numerator.context().nvars(), *terms)


def _is_sparse(*polynomials: fmpz_mpoly) -> bool:
    return any(each.total_degree() > _DENSE_DEGREE + 30 * len(each) for each in polynomials)


def _common_factor(left: fmpz_mpoly, right: fmpz_mpoly) -> fmpz_mpoly:
    """The gcd, or for polynomials of a vast degree only the part of it that is in plain view.

    For floats a and b, exp(−a) and exp(−b) are powers of exp(−10⁻¹⁶). FLINT's gcd would lay out
    10¹⁶ coefficients, and end the process for want of memory.
    """
    if min(len(left), len(right)) < 2 or not _is_sparse(left, right):
        return left.gcd(right)
    monomials = left.term_content(), right.term_content()
    left, right = left / monomials[0], right / monomials[1]
    shared = monomials[0].gcd(monomials[1])
    if not _is_sparse(left, right):
        return shared * left.gcd(right)
    if left in (right, -right):
        return shared * (left if left.leading_coefficient() > 0 else -left)
    return shared


def _constant(number: mpq, ring: fmpz_mpoly_ctx) -> Formula:
    return Formula(ring.constant(int(number.numerator)), ring.constant(int(number.denominator)))


def polynomial_ring(variables: int) -> fmpz_mpoly_ctx:
    """The integer polynomials in so many variables."""
    return fmpz_mpoly_ctx.get(("x", max(variables, 1)), "lex")


def formula_from_terms(
    variables: int, numerator: dict[tuple[int, ...], int], denominator: dict[tuple[int, ...], int]
) -> Formula:
    """The formula with these coefficients, keyed by exponents."""
    ring = polynomial_ring(variables)
    return Formula.reduced(ring.from_dict(numerator), ring.from_dict(denominator))


class FormulaField:
    """The formulas that can be built from some expressions by + − × and ÷.

    `probabilities` are expressions that lie in [0, 1] and whose powers matter, such as 1 − p.
    Each becomes a variable in place of its symbol, which keeps polynomials sparse and their
    coefficients positive.
    """

    def __init__(self, expressions: Iterable[Exact], probabilities: Iterable[sympy.Expr] = ()):
        atoms: set[sympy.Expr] = set()
        self._steps: dict[Family, mpq] = {}
        for expression in expressions:
            self._collect(as_sympy(expression), atoms)
        self.probabilities = tuple(probabilities)
        self._stand_ins = _stand_ins(self.probabilities)
        self._keys = [
            *sorted(atoms, key=sympy.default_sort_key),
            *sorted(self._steps, key=lambda family: sympy.default_sort_key(sympy.Tuple(*family))),
        ]
        self.variables = tuple(map(self._variable, self._keys))

    @classmethod
    def of_variables(
        cls, variables: Iterable[Variable], probabilities: Iterable[sympy.Expr]
    ) -> "FormulaField":
        """The field of a saved law. It writes formulas as expressions, but reads none."""
        field = cls((), probabilities)
        field.variables = tuple(variables)
        return field

    def _collect(self, expression: sympy.Expr, atoms: set[sympy.Expr]) -> None:
        if expression.is_Rational or isinstance(expression, unexpanded):
            return
        if expression.is_Add or expression.is_Mul:
            for argument in expression.args:
                self._collect(argument, atoms)
        elif _is_power(expression):
            for (base, shape), count in _power_parts(expression):
                if shape == 0:
                    self._collect(base, atoms)
                else:
                    self._steps[base, shape] = _gcd(self._steps.get((base, shape), count), count)
        else:
            atoms.add(expression)

    def _variable(self, key: sympy.Expr | Family) -> Variable:
        if not isinstance(key, tuple):
            return Variable(self._stand_ins.get(key, key), is_probability=key in self._stand_ins)
        base, shape = key
        step = as_sympy(self._steps[key]) * shape
        if base is sympy.E:
            return Variable(sympy.exp(-step), is_probability=True)
        return Variable(power(base, step), is_probability=False)

    def constant(self, number: mpq) -> Formula:
        """A rational as a formula."""
        return _constant(number, polynomial_ring(len(self.variables)))

    def _generator(self, key: sympy.Expr | Family) -> Formula:
        ring = polynomial_ring(len(self.variables))
        return Formula(ring.gen(self._keys.index(key)), ring.constant(1))

    def element(self, expression: Exact) -> Formula:
        """One of the expressions that the field was built from, or a combination of them."""
        if not isinstance(expression, sympy.Expr) or expression.is_Rational:
            return self.constant(expression)
        if isinstance(expression, unexpanded):
            return self.constant(expression.args[0])
        if expression.is_Add:
            return functools.reduce(_checked_sum, map(self.element, expression.args))
        if expression.is_Mul:
            return functools.reduce(_checked_product, map(self.element, expression.args))
        if _is_power(expression):
            factors = (self._power(family, count) for family, count in _power_parts(expression))
            return math.prod(factors, start=self.constant(1))
        if expression in self._stand_ins:
            offset, slope = _line(self._stand_ins[expression], expression)
            return (self._generator(expression) - self.constant(offset)) / self.constant(slope)
        return self._generator(expression)

    def _power(self, family: Family, count: mpq) -> Formula:
        base, shape = family
        if shape == 0:
            element = self.element(base)
            for part in (element.numerator, element.denominator) if abs(count) > 1 else ():
                require_modest_power(part, abs(int(count)))
            return element ** int(count)
        steps = count / self._steps[family]
        if steps.denominator != 1:
            raise ValueError(f"this power of {base} is not in the field")
        return self._generator(family) ** int(-steps if base is sympy.E else steps)

    def expression(self, formula: Formula | mpq) -> sympy.Expr:
        """A formula as a sympy expression that is fit to print and to evaluate in floats."""
        if not isinstance(formula, Formula):
            return as_sympy(formula)
        return tidy_quotient(formula.numerator, formula.denominator, self.variables)


def tidy(expression: sympy.Expr, probabilities: Sequence[sympy.Expr] = ()) -> sympy.Expr:
    """An expression over one denominator, cancelled and factored."""
    field = FormulaField([expression], probabilities)
    return field.expression(field.element(expression))


def _checked_sum(left: Formula, right: Formula) -> Formula:
    if left.denominator != right.denominator:
        require_modest_product(left.numerator, right.denominator)
        require_modest_product(left.denominator, right.numerator + right.denominator)
    return left + right


def _checked_product(left: Formula, right: Formula) -> Formula:
    require_modest_product(left.numerator, right.numerator)
    require_modest_product(left.denominator, right.denominator)
    return left * right


def _is_power(expression: sympy.Expr) -> bool:
    return bool(expression.is_Pow or isinstance(expression, sympy.exp) or expression is sympy.E)


def _power_parts(node: sympy.Expr) -> Iterator[tuple[Family, mpq]]:
    """Split a power over the terms of its exponent. The shape 0 marks a plain whole power."""
    base, exponent = node.args if node.is_Pow else (sympy.E, node.as_base_exp()[1])
    if not exponent.is_Rational:
        exponent = sympy.expand(exponent)
    for term in sympy.Add.make_args(exponent):
        coefficient, shape = term.as_coeff_Mul(rational=True)
        is_plain = term.is_Integer and not (base is sympy.E or isinstance(base, unexpanded))
        yield (base, sympy.S.Zero if is_plain else shape), as_mpq(coefficient)


def _gcd(left: mpq, right: mpq) -> mpq:
    return mpq(
        gmpy2.gcd(left.numerator, right.numerator), gmpy2.lcm(left.denominator, right.denominator)
    )


def _line(expression: sympy.Expr, symbol: sympy.Symbol) -> tuple[mpq, mpq]:
    """The offset and slope of a linear expression, with the slope 0 if it is not linear."""
    offset, rest = expression.as_coeff_Add(rational=True)
    slope, variable = rest.as_coeff_Mul(rational=True)
    return as_mpq(offset), as_mpq(slope) if variable == symbol else mpq(0)


def _stand_ins(probabilities: Iterable[sympy.Expr]) -> dict[sympy.Symbol, sympy.Expr]:
    """For each symbol, the steepest probability that is linear in it: the others follow from it."""
    chosen: dict[sympy.Symbol, sympy.Expr] = {}
    for probability in probabilities:
        for symbol in probability.free_symbols - {symbols.n}:
            steepest = abs(_line(chosen[symbol], symbol)[1]) if symbol in chosen else 0
            if abs(_line(probability, symbol)[1]) > steepest:
                chosen[symbol] = probability
    return chosen
