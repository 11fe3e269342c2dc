"""Proofs by cases about formulas whose symbols have ranges.

A cell writes each symbol in terms of new ones that are only known to be positive, as 0 < p < 1
becomes p = t/(1 + t). There a sign can be read from coefficients, and min, abs and a Piecewise
each take one branch. Where a sign changes, the cell is cut in three: below, at and above the zero.
"""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

import sympy
from gmpy2 import mpq

from exactfs.analysis.quotient import Quotient
from exactfs.analysis.ranges import Range
from exactfs.arithmetic.convert import NOT_FINITE
from exactfs.arithmetic.formulas import tidy
from exactfs.arithmetic.powers import power, rebuilt, replaced
from exactfs.arithmetic.signs import is_zero, proven_sign
from exactfs.errors import ExactFSError

Answer = TypeVar("Answer")

_MOST_CUTS = 200
_BRANCHED = (sympy.Piecewise, sympy.Abs, sympy.Min, sympy.Max)
_POSITIVE, _REAL = Range(mpq(0), math.inf), Range(-math.inf, math.inf)


class OpenSignError(Exception):
    """A formula is not shown to keep one sign in a cell. It never leaves `by_cases`."""


@dataclass(frozen=True)
class Cell:
    """A set of values for some symbols."""

    values: Mapping[sympy.Symbol, sympy.Expr]

    @classmethod
    def whole(cls, symbols: Iterable[sympy.Symbol], counts: Iterable[sympy.Symbol] = ()) -> "Cell":
        """Make the cell of all that the symbols' assumptions allow. The counts are positive."""
        values = {x: sympy.Dummy(real=True) for x in symbols}
        for x in values:
            if x in counts or x.is_nonnegative or x.is_nonpositive:
                values[x] = (-1 if x.is_nonpositive else 1) * sympy.Dummy(positive=True)
        return cls(values)

    @property
    def coordinates(self) -> list[sympy.Dummy]:
        """The new symbols, which are free of each other."""
        each = (sorted(x.free_symbols, key=lambda t: t.dummy_index) for x in self.values.values())
        return list(dict.fromkeys(t for found in each for t in found))

    def branches(self, formula: sympy.Expr) -> sympy.Expr:
        """Take the branch that each min, max, abs and Piecewise has here."""
        if not formula.free_symbols or not formula.has(*_BRANCHED):
            return formula
        if isinstance(formula, sympy.Piecewise):
            taken = (value for value, test in formula.args if self._holds(test))
            return self.branches(next(taken, sympy.nan))
        parts = list(map(self.branches, formula.args))
        if isinstance(formula, sympy.Abs):
            return self.sign(parts[0]) * parts[0]
        if isinstance(formula, (sympy.Min, sympy.Max)):
            side = 1 if isinstance(formula, sympy.Max) else -1
            return functools.reduce(lambda a, b: a if self.sign(a - b) == side else b, parts)
        return rebuilt(formula, parts)

    def of(self, formula: sympy.Expr) -> sympy.Expr:
        """Write a formula in the coordinates, with its branches taken and its powers split."""

        def written(node: sympy.Expr) -> sympy.Expr:
            if node.is_Atom or not node.free_symbols:
                return self.values.get(node, node)
            parts = list(map(written, node.args))
            return sympy.nan if sympy.Tuple(*parts).has(*NOT_FINITE) else _split(node, parts)

        return written(self.branches(formula))

    def sign(self, formula: sympy.Expr) -> int:
        """Give the sign that a formula has throughout. Call it within `by_cases`."""
        # Splitting a power multiplies out its base, which can hide a sum of squares.
        if formula.free_symbols and replaced(self.branches(formula), self.values).is_positive:
            return 1
        return _sign(self.of(formula))

    def is_zero(self, formula: sympy.Expr) -> bool:
        """Tell whether a formula is proven to vanish throughout. Call it within `by_cases`."""
        return vanishes(self.branches(formula)) or vanishes(self.of(formula))

    def _holds(self, test: sympy.Basic) -> bool:
        truths = {x: x.func(self.sign(x.lhs - x.rhs), 0) for x in test.atoms(sympy.Rel)}
        return bool(test.xreplace(truths))

    def cut(self, formula: sympy.Expr) -> list["Cell"]:
        """Cut the cell at a zero or a pole of a formula in the coordinates, if one is found."""
        factors = sympy.Mul.make_args(sympy.factor(formula))
        for factor in (each.base if each.is_Pow else each for each in factors):
            if _known_sign(factor) is None and (found := _crossing(factor, self.coordinates)):
                t, zero = found
                step = sympy.Dummy(positive=True)
                below = zero * step / (1 + step) if t.is_positive else zero - step
                return [
                    Cell({x: sympy.factor(v.xreplace({t: part})) for x, v in self.values.items()})
                    for part in (zero + step, below, zero)
                ]
        return []


def by_cases(
    cells: Iterable[Cell], question: Callable[[Cell], Answer]
) -> Iterator[tuple[Cell, Answer | None]]:
    """Put a question to each cell, cut as finely as it needs. None stands for no answer."""
    waiting, cuts = list(cells)[::-1], 0
    while waiting:
        cell = waiting.pop()
        try:
            answer = question(cell)
        except OpenSignError as error:
            cuts += 1
            if parts := cell.cut(error.args[0]) if cuts <= _MOST_CUTS else []:
                waiting += parts[::-1]
                continue
            answer = None
        yield cell, answer


def is_quotient(formula: sympy.Expr) -> bool:
    """Tell whether a formula is a quotient of polynomials with rational coefficients."""
    return all(
        x.is_Add or x.is_Mul or x.is_Symbol or x.is_Rational or (x.is_Pow and x.exp.is_Integer)
        for x in sympy.preorder_traversal(formula)
    )


def vanishes(formula: sympy.Expr) -> bool:
    """Tell whether algebra shows a formula to be 0 wherever it is defined."""
    if formula == 0 or formula.has(*NOT_FINITE):
        return bool(formula == 0)
    try:
        # Numbers would be tried to thousands of digits first, and those of a root are slow.
        if is_zero(_by_definitions(formula) if formula.has(sympy.CRootOf) else formula):
            return True
        # Tidying takes √x for a new variable, so its square meets x only at a second pass.
        return not is_quotient(formula) and is_zero(tidy(_by_definitions(formula)))
    except ZeroDivisionError:
        return False


def _by_definitions(gap: sympy.Expr) -> sympy.Expr:
    """The formula after using the equations that define its special functions and roots."""
    special = (sympy.gamma, sympy.binomial, sympy.factorial, sympy.RisingFactorial)
    if gap.has(*special):
        gap = gap.rewrite(special[1:], sympy.gamma, piecewise=False)
        gap = gap.replace(sympy.gamma, lambda x: sympy.expand_func(sympy.gamma(sympy.expand(x))))
    gap = gap.xreplace({x: sympy.expand_func(x) for x in gap.atoms(sympy.Function)})
    for w in gap.atoms(sympy.LambertW):
        x = sympy.Dummy()
        gap = sympy.expand(gap.xreplace({w: x})).subs(sympy.exp(x), w.args[0] / x).xreplace({x: w})
    for root in gap.atoms(sympy.CRootOf):
        x = sympy.Dummy()
        if (top := gap.xreplace({root: x}).as_numer_denom()[0]).is_polynomial(x):
            gap = sympy.rem(top, root.poly.as_expr(x), x).xreplace({x: root})
    return gap


def _split(node: sympy.Expr, parts: list[sympy.Expr]) -> sympy.Expr:
    """Rebuild a node, so that equal powers, logarithms and Lambert functions look alike."""
    if node.is_Pow and not parts[1].is_Integer:
        base = sympy.factor(parts[0])
        factors = [x.as_base_exp() for x in sympy.Mul.make_args(base)]
        if all(x.is_positive for x, _ in factors):
            return sympy.Mul(*(power(x, count * parts[1]) for x, count in factors))
        return power(base, parts[1])
    if isinstance(node, sympy.log):
        return sympy.expand_log(sympy.log(sympy.factor(parts[0])))
    if isinstance(node, sympy.LambertW) and len(parts) == 1:
        exponent = sympy.Add(*(x.exp for x in parts[0].atoms(sympy.exp)))
        if vanishes(parts[0] - exponent * sympy.exp(exponent)) and _sign(exponent + 1) >= 0:
            return exponent  # W(x·exp(x)) = x for x ≥ −1.
        return sympy.LambertW(parts[0], evaluate=False)
    return rebuilt(node, parts)


def _sign(formula: sympy.Expr) -> int:
    if (sign := _known_sign(formula)) is None:
        raise OpenSignError(formula)
    return sign


def _known_sign(formula: sympy.Expr) -> int | None:
    if formula.has(*NOT_FINITE):
        return None
    with suppress(ExactFSError, ZeroDivisionError):
        if not formula.free_symbols:
            return proven_sign(formula)
        if vanishes(formula):
            return 0
        if (factored := sympy.factor(formula)).is_positive or factored.is_negative:
            return 1 if factored.is_positive else -1
        box = {t: _POSITIVE if t.is_positive else _REAL for t in formula.free_symbols}
        quotient = Quotient.of(formula)
        above, below = quotient.numerator.sign_over(box), quotient.denominator.sign_over(box)
        return above * below if above and below else _sign_with_root(formula)
    return None


def _sign_with_root(formula: sympy.Expr) -> int | None:
    """The sign of a quotient of sums a + b√c, by squaring."""
    roots = {x.base for x in formula.atoms(sympy.Pow) if x.exp.is_Rational and x.exp.q == 2}
    if not roots or _known_sign(square := max(roots, key=sympy.default_sort_key)) != 1:
        return None
    root, signs = sympy.Dummy(), list[int | None]()
    powers = (x for x in formula.atoms(sympy.Pow) if x.base == square)
    for part in formula.xreplace({x: root ** (2 * x.exp) for x in powers}).as_numer_denom():
        if not part.is_polynomial(root):
            return None
        terms = sympy.Poly(part, root).all_coeffs()[::-1]
        a, b = (sum(x * square**i for i, x in enumerate(terms[start::2])) for start in (0, 1))
        first, second = (_known_sign(sympy.S(x)) for x in (a, b))
        if first is not None and second is not None and first * second >= 0:
            signs.append(first or second)
        elif larger := _known_sign(a**2 - b**2 * square):
            signs.append(first if larger == 1 else second)
        else:
            return None
    return signs[0] * signs[1] if signs[0] and signs[1] else None


def _crossing(
    factor: sympy.Expr, among: list[sympy.Dummy]
) -> tuple[sympy.Dummy, sympy.Expr] | None:
    """Find a coordinate in which a factor is linear, and its value at the zero."""
    coordinates = [t for t in reversed(among) if factor.has(t)]
    for t in coordinates:
        slope = factor.diff(t)
        if not slope.has(t) and _known_sign(slope):
            zero = sympy.factor(-replaced(factor, {t: 0}) / slope)
            if not t.is_positive or _known_sign(zero) == 1:
                return t, zero
    # Failing that, it may help to know the sign of a coordinate.
    return next(((t, sympy.S.Zero) for t in coordinates if not t.is_positive), None)
