"""Powers of rationals that sympy must not work out, and substitution that is safe from them.

To simplify (29061/12128)^(758/625), sympy factors the base and raises each prime to an exponent
of up to 624. With a full float as the exponent, that overflows or never ends. So such a base is
wrapped in `unexpanded`, which has the same value and prints the same, but is no number to sympy.
"""

from collections.abc import Mapping, Sequence

import gmpy2
import sympy
from flint import arb
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.printer import Printer

from exactfs.arithmetic.convert import as_mpq, as_sympy, bit_size
from exactfs.arithmetic.decisions import applied

# sympy is left the roots of a small order and a short base, and whole powers up to this length.
# Its factoring can fail outright on a longer base.
_ROOT_BITS, _RADICAND_BITS, _POWER_BITS = 60, 512, 2**18
_SIMPLE_ROOT = 4


class unexpanded(sympy.Function):  # type: ignore[misc]
    """A positive rational, as the base of a power that is not to be worked out."""

    nargs = 1
    is_positive = True

    def _eval_power(self, exponent: sympy.Expr) -> sympy.Expr | None:
        [base] = self.args
        return base**exponent if exponent.is_Integer and _is_harmless(base, exponent) else None

    @staticmethod
    def ball(value: arb) -> arb:
        return value

    def _eval_evalf(self, bits: int) -> sympy.Expr:
        return self.args[0]._eval_evalf(bits)

    @property
    def precedence(self) -> int:
        """What tells the printers to put a fraction in brackets."""
        return int(PRECEDENCE["Atom" if self.args[0].is_Integer else "Add"])

    def _sympystr(self, printer: Printer) -> str:
        return str(printer._print(self.args[0]))

    def _pretty(self, printer: Printer) -> object:
        return printer._print(self.args[0])

    # These are the printers of `lambdify`.
    _pythoncode = _numpycode = _mpmathcode = _lambdacode = _sympystr

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        text: str = printer._print(self.args[0])
        if exp is None:
            return text
        return (
            rf"{text}^{{{exp}}}" if self.args[0].is_Integer else rf"\left({text}\right)^{{{exp}}}"
        )


def _is_harmless(base: sympy.Rational, exponent: sympy.Rational) -> bool:
    bits = bit_size(as_mpq(base))
    is_simple = exponent.q == 1 or bits <= min(_ROOT_BITS, _RADICAND_BITS // exponent.q)
    return bool(is_simple and bits * abs(exponent.p) <= _POWER_BITS * exponent.q)


def power(base: sympy.Expr | int, exponent: sympy.Expr | int) -> sympy.Expr:
    """base^exponent, at once whatever the numbers are.

    >>> power(sympy.Rational(7, 3), sympy.Rational(758, 625))
    (7/3)**(758/625)
    """
    base, exponent = as_sympy(base), as_sympy(exponent)
    if not exponent.is_Rational:
        return base**exponent
    if exponent.is_Integer and abs(exponent.p) < 16:
        return _with_whole_parts(base**exponent)
    held, others = [], []
    for factor in sympy.Mul.make_args(base):
        number, inner = factor.args if factor.is_Pow else (factor, sympy.S.One)
        is_plain = number.is_Rational and inner.is_Rational and number not in (0, 1, -1)
        if is_plain and not _is_harmless(number, inner * exponent):
            held.append(_held_power(abs(number), inner * exponent))
            others.append(sympy.sign(number) ** inner)
        else:
            others.append(factor)
    if not held:
        return _with_whole_parts(base**exponent)
    return _with_whole_parts(sympy.Mul(*held, sympy.Mul(*others) ** exponent))


def _with_whole_parts(product: sympy.Expr) -> sympy.Expr:
    """Write b^(3/2) as b·b^(1/2), as sympy does, so that sums of simple roots can cancel."""
    factors = sympy.Mul.make_args(product)
    for place, factor in enumerate(factors):
        base, exponent = factor.args if factor.is_Pow else (factor, sympy.S.One)
        if isinstance(base, unexpanded) and exponent.is_Rational and exponent.q <= _SIMPLE_ROOT:
            whole = sympy.Integer(exponent.p // exponent.q)
            if whole != 0 and _is_harmless(base.args[0], whole):
                rest = sympy.Mul(*factors[:place], *factors[place + 1 :])
                parts = base.args[0] ** whole, base ** (exponent - whole)
                return sympy.Mul(*parts, _with_whole_parts(rest))
    return product


def _held_power(base: sympy.Rational, exponent: sympy.Rational) -> sympy.Expr:
    if 1 < exponent.q <= bit_size(as_mpq(base)):
        (top, is_root), (bottom, is_too) = (gmpy2.iroot(x, exponent.q) for x in (base.p, base.q))
        if is_root and is_too:
            return power(gmpy2.mpq(top, bottom), exponent.p)
    return unexpanded(base) ** exponent


def released(formula: sympy.Basic) -> sympy.Basic:
    """The formula with a plain rational for each base that has lost its power, as √b·√b does."""
    if isinstance(formula, unexpanded):
        return formula.args[0]
    if formula.is_Pow and isinstance(formula.base, unexpanded):
        return formula
    return _with_arguments(formula, list(map(released, formula.args)))


def exponential(value: sympy.Expr) -> sympy.Expr:
    """exp(value). sympy would turn each term c·log b into b^c, and work that out."""
    powers, rest = [], []
    for term in sympy.Add.make_args(value):
        count, factor = term.as_coeff_Mul(rational=True)
        if isinstance(factor, sympy.log):
            powers.append(power(factor.args[0], count))
        else:
            rest.append(term)
    return sympy.Mul(*powers, sympy.exp(sympy.Add(*rest))) if powers else sympy.exp(value)


def rebuilt(node: sympy.Basic, arguments: Sequence[sympy.Basic]) -> sympy.Basic:
    """The operation at the root of `node`, on other arguments."""
    if node.is_Pow:
        return power(*arguments)
    return exponential(*arguments) if isinstance(node, sympy.exp) else applied(node.func, arguments)


def replaced(formula: sympy.Basic, values: Mapping[sympy.Basic, sympy.Expr | int]) -> sympy.Basic:
    """`formula.xreplace(values)`, with every power built by `power`, and no choice unproven."""
    if formula in values:
        return as_sympy(values[formula])
    return _with_arguments(formula, [replaced(argument, values) for argument in formula.args])


def _with_arguments(node: sympy.Basic, arguments: Sequence[sympy.Basic]) -> sympy.Basic:
    is_same = all(new is old for new, old in zip(arguments, node.args, strict=True))
    return node if is_same else rebuilt(node, arguments)
