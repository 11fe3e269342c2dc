"""Formulas from text, by a small grammar and never by eval.

Every name is a plain symbol, so `beta`, `gamma`, `lambda`, `pi`, `S`, `I` and `N` mean what an
epidemiologist means by them. Decimals are exact, and `^` is `**`.
"""

import math
import re
from collections.abc import Callable

import sympy
from gmpy2 import mpq, mpz

from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.convert import NOT_FINITE, as_mpq, as_sympy, bit_size
from exactfs.arithmetic.decisions import applied
from exactfs.arithmetic.evaluate import narrowing_bounds
from exactfs.arithmetic.powers import exponential, power
from exactfs.errors import InputError

MAX_LENGTH, MAX_DEPTH = Cap.FORMULA_LENGTH.most, Cap.FORMULA_DEPTH.most
MAX_EXPONENT, MAX_BITS = Cap.FORMULA_EXPONENT.most, Cap.FORMULA_BITS.most

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_FRACTION = re.compile(r"([0-9]{1,18})(?:/([1-9][0-9]{0,17}))?")
_TOKEN = re.compile(rf"{_NUMBER}|[^\W\d]\w*|\*\*|\S")

# Each name, with its function and the number of its arguments.
_FUNCTIONS: dict[str, tuple[Callable[..., sympy.Expr], int]] = {
    "exp": (sympy.exp, 1),
    # To simplify the logarithm of a long number, sympy may test whether that is a prime.
    "log": (lambda value: sympy.log(value, evaluate=_number_bits(value) < 2000), 1),
    "sqrt": (lambda value: _power(value, sympy.S.Half), 1),
    "sin": (sympy.sin, 1),
    "cos": (sympy.cos, 1),
    "abs": (lambda value: applied(sympy.Abs, [value]), 1),
    "min": (lambda *values: applied(sympy.Min, values), 2),
    "max": (lambda *values: applied(sympy.Max, values), 2),
    "factorial": (lambda count: sympy.factorial(count, evaluate=False), 1),
    "binomial": (lambda top, bottom: sympy.binomial(top, bottom, evaluate=False), 2),
}


def parse_formula(text: str) -> sympy.Expr:
    """The expression that `text` spells. The error says what is wrong with it."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"a formula has at most {MAX_LENGTH:,} characters")
    if fraction := _FRACTION.fullmatch(text):  # The commonest text of all needs no parser.
        return sympy.Rational(int(fraction[1]), int(fraction[2] or 1))
    parser = _Parser(_TOKEN.findall(text.replace("−", "-")))
    expression = parser.sum()
    parser.expect("")
    return expression


def parse_decimal(text: str) -> mpq:
    """The exact value of an unsigned or signed decimal such as 1.5e-3."""
    mantissa, _, exponent_text = text.lower().partition("e")
    whole, _, fraction = mantissa.partition(".")
    exponent = mpz(exponent_text.lstrip("+") or 0)
    if abs(exponent) > MAX_EXPONENT:
        raise InputError(f"an exponent is at most {MAX_EXPONENT:,} in size")
    return mpz(whole + fraction, 10) * mpq(10) ** int(exponent - len(fraction))


class _Parser:
    """Recursive descent over sums, products, signs, powers and atoms."""

    def __init__(self, tokens: list[str]) -> None:
        self._tokens = ["", *reversed(tokens)]
        self._depth = 0

    def _take(self, *choices: str) -> str | None:
        return self._tokens.pop() if self._tokens and self._tokens[-1] in choices else None

    def expect(self, token: str) -> None:
        if self._take(token) is None:
            raise self._unexpected()

    def _unexpected(self) -> InputError:
        token = self._tokens[-1]
        if not token:
            return InputError("the formula ends too soon")
        if token == ",":
            return InputError("unexpected ','; write decimals with a point, as in 0.5")
        if token.isalnum() or token == "(":
            return InputError(f"unexpected {token[:20]!r}; write products with *, as in 2*p")
        return InputError(f"unexpected {token[:20]!r}; use numbers, names, ( ) and + - * / ^")

    def sum(self) -> sympy.Expr:
        terms = [self._product()]
        while operator := self._take("+", "-"):
            terms.append(self._product() if operator == "+" else -self._product())
            _require_modest(terms)
        return sympy.Add(*terms)

    def _product(self) -> sympy.Expr:
        result = self._signed()
        while operator := self._take("*", "/"):
            operand = self._signed()
            _require_modest([result, operand])
            result *= operand if operator == "*" else _power(operand, sympy.S.NegativeOne)
        return result

    def _signed(self) -> sympy.Expr:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise InputError(f"a formula is nested at most {MAX_DEPTH} deep")
        if sign := self._take("+", "-"):
            result = self._signed() if sign == "+" else -self._signed()
        else:
            result = self._atom()
            if self._take("^", "**"):
                result = _power(result, self._signed())
        self._depth -= 1
        return result

    def _atom(self) -> sympy.Expr:
        if self._take("("):
            inner = self.sum()
            self.expect(")")
            return inner
        token = self._tokens[-1]
        if re.fullmatch(_NUMBER, token):
            return as_sympy(parse_decimal(self._tokens.pop()))
        if not token.isidentifier():
            raise self._unexpected()
        self._tokens.pop()
        if token.lower() in ("nan", "inf", "infinity", "oo"):
            raise InputError("a value must be a finite number")
        return self._call(token) if self._take("(") else sympy.Symbol(token)

    def _call(self, name: str) -> sympy.Expr:
        if name.lower() not in _FUNCTIONS:
            raise InputError(f"{name[:20]!r} is not one of the functions {', '.join(_FUNCTIONS)}")
        function, count = _FUNCTIONS[name.lower()]
        arguments = [self.sum()]
        while self._take(","):
            arguments.append(self.sum())
        self.expect(")")
        if len(arguments) != count:
            raise InputError(f"{name} takes {count} argument{'s' * (count > 1)}")
        last = arguments[-1]
        if name.lower() in ("factorial", "binomial") and _size(last) > MAX_EXPONENT:
            raise InputError(f"{name} takes at most {MAX_EXPONENT:,} factors")
        if function is sympy.exp:
            return _power(sympy.E, arguments[0])
        try:
            return _real(function(*arguments))
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"the arguments of {name} must be real") from error


def _power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    """A power, refused before sympy sets out to expand something vast."""
    if base == 0 and exponent.is_negative:
        raise InputError("it divides by zero")
    growth = _largest_number(exponent) * max(
        (_largest_number(each.exp) for each in base.atoms(sympy.Pow)), default=1
    )
    growth = max(growth, _size(exponent))
    bits = _number_bits(base) + sum(map(_number_bits, exponent.atoms(sympy.log)))
    # A root makes sympy look for factors of the base.
    largest_bits = MAX_BITS if exponent.is_Integer else MAX_BITS // 200
    if not growth <= MAX_EXPONENT or bits > largest_bits or growth * bits > MAX_BITS:
        raise InputError(
            f"the power is too large; exponents go up to {MAX_EXPONENT:,}, "
            f"and numbers to {MAX_BITS * 3 // 10:,} digits"
        )
    return _real(exponential(exponent) if base is sympy.E else power(base, exponent))


def _real(value: sympy.Expr) -> sympy.Expr:
    """Stop at the first part that is no real number, before sympy builds on it."""
    if value.has(sympy.I, *NOT_FINITE) or _size(value) == math.inf:
        raise InputError("it must be real and finite")
    return value


def _size(value: sympy.Expr) -> mpq | float:
    """A bound on the size of a constant, or inf if it is not real. With symbols it is 0."""
    if value.free_symbols:
        return 0
    bounds = narrowing_bounds(value, highest=2**11)
    return next((max(-lower, upper) for lower, upper in bounds), math.inf)


def _largest_number(expression: sympy.Expr) -> mpq:
    return max((abs(as_mpq(number)) for number in expression.atoms(sympy.Rational)), default=1)


def _number_bits(expression: sympy.Expr) -> int:
    return sum(bit_size(as_mpq(number)) for number in expression.atoms(sympy.Rational))


def _require_modest(operands: list[sympy.Expr]) -> None:
    if len(operands) > 500 or sum(map(_number_bits, operands)) > 2 * MAX_BITS:
        raise InputError("the formula is too large; pass it as a sympy expression")
