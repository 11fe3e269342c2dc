"""Formulas as mathematicians write them, such as 3p²q³(1 + 2q)."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import sympy
from gmpy2 import mpz
from sympy.core.function import AppliedUndef

from exactfs.arithmetic.text import to_text
from exactfs.render.media import Medium
from exactfs.render.terms import (
    Arranger,
    Letters,
    Power,
    Term,
    common_factor,
    prints_itself,
    split_name,
)


class Writer(ABC):
    """Decides where one formula needs brackets and slashes. A subclass supplies the marks."""

    minus = "-"

    def __init__(self, formula: sympy.Basic, letters: Letters | None = None) -> None:
        self._formula, self._arranger = formula, Arranger(letters or {})

    def written(self) -> str:
        """Write the whole formula, with the factors that its terms share in front."""
        terms = self._arranger.terms(self._formula)
        terms = terms if terms[1:] else self._arranger.unsigned(terms[0])
        if factored := common_factor(terms):
            front, rests = factored
            return self.product([*self._sides(front)[0], self.bracketed(self._sum(rests))])
        return self._sum(terms, is_outermost=True)

    def write(self, formula: sympy.Basic) -> str:
        """Write a part of the formula on one level, with slashes."""
        if isinstance(formula, sympy.Integer) and formula.p >= 0:
            return self.atom(formula)
        return self._sum(self._arranger.terms(formula))

    def _sum(self, terms: Sequence[Term], is_outermost: bool = False) -> str:
        pieces = []
        for index, term in enumerate(terms):
            is_negative = term.coefficient < 0
            sign = f" {self.minus if is_negative else '+'} " if index else self.minus * is_negative
            above, below = self._sides(term)
            stacked = below and is_outermost and self._stacked(term)
            pieces.append(sign + (stacked or self._slashed(above, below)))
        return "".join(pieces)

    def _split(self, term: Term) -> tuple[list[Power], list[Power]]:
        """Find the powers above the line and those below it. A power of e stays above."""
        top, bottom = abs(term.coefficient.numerator), term.coefficient.denominator
        above = [Power(sympy.Integer(int(top)), sympy.S.One)] * (top != 1)
        below = [Power(sympy.Integer(int(bottom)), sympy.S.One)] * (bottom != 1)
        for base, exponent in term.powers:
            if base is not sympy.E and exponent.is_Rational and exponent.p < 0:
                below.append(Power(base, -exponent))
            else:
                above.append(Power(base, exponent))
        return above, below

    def _sides(self, term: Term) -> tuple[list[str], list[str]]:
        above, below = self._split(term)
        return list(map(self._power, above)), list(map(self._power, below))

    def _slashed(self, above: Sequence[str], below: Sequence[str]) -> str:
        top, bottom = self.product(above) or "1", self.product(below)
        if not below:
            return top
        return self.slash(top, self.bracketed(bottom) if below[1:] else bottom)

    def _stacked(self, term: Term) -> str | None:
        top, bottom = (
            self.write(side[0].base)
            if len(side) == 1 and side[0].exponent == 1
            else self.product(list(map(self._power, side))) or "1"
            for side in self._split(term)
        )
        return self.fraction(top, bottom)

    @cached_property
    def _has_a_symbol_e(self) -> bool:
        return any(symbol.name == "e" for symbol in self._formula.atoms(sympy.Symbol))

    def _power(self, power: Power) -> str:
        base, exponent = power
        if base is sympy.E:
            raised = None if self._has_a_symbol_e else self.raised(self.name("e"), exponent)
            return raised or self.call(self.operator("exp"), [exponent])
        if exponent is sympy.S.Half and (root := self.root(base)):
            return root
        written = self.atom(base) if _is_one_piece(base) else self.bracketed(self.write(base))
        if _needs_brackets(base, is_raised=exponent != 1) and base is not self._formula:
            written = self.bracketed(written)
        if exponent is sympy.S.One:
            return written
        return self.raised(written, exponent) or f"{written}{self.caret}({self.write(exponent)})"

    def atom(self, formula: sympy.Basic) -> str:
        """Write something that needs no brackets as a factor."""
        if isinstance(formula, sympy.Symbol):
            return self.name(formula.name)
        if isinstance(formula, sympy.Integer):
            return self.digits(str(mpz(formula.p)))
        if isinstance(formula, AppliedUndef):
            return self.call(self.name(type(formula).__name__), formula.args)
        written = self.other(formula)
        return self.bracketed(written) if written.startswith("-") else written

    def call(self, name: str, arguments: Sequence[sympy.Basic]) -> str:
        return name + self.bracketed(", ".join(map(self.write, arguments)))

    def bracketed(self, written: str) -> str:
        return f"({written})"

    def slash(self, top: str, bottom: str) -> str:
        return f"{top}/{bottom}"

    def digits(self, digits: str) -> str:
        return digits

    def fraction(self, top: str, bottom: str) -> str | None:
        """Stack a fraction, or return None to have a slash."""
        return None

    @property
    @abstractmethod
    def caret(self) -> str:
        """The mark before an exponent that cannot be raised."""

    @abstractmethod
    def name(self, name: str) -> str:
        """Write the name of a symbol or of an undefined function. An odd one stays text."""

    @abstractmethod
    def operator(self, name: str) -> str:
        """Write the name of a known function."""

    @abstractmethod
    def raised(self, base: str, exponent: sympy.Expr) -> str | None:
        """Write a power, or return None if the exponent is too long to be raised."""

    @abstractmethod
    def root(self, base: sympy.Basic) -> str | None:
        """Write a square root, or return None to have a power."""

    @abstractmethod
    def product(self, factors: Sequence[str]) -> str:
        """Set factors side by side."""

    @abstractmethod
    def other(self, formula: sympy.Basic) -> str:
        """Write what is no sum, product, power, symbol or fraction."""


def is_call(formula: sympy.Basic) -> bool:
    """Say whether a formula may be written as a name and its arguments."""
    is_function = isinstance(formula, sympy.Function) and not isinstance(formula, sympy.Piecewise)
    return is_function and not prints_itself(formula)


def _needs_brackets(formula: sympy.Basic, is_raised: bool) -> bool:
    """Say whether one piece would seem to reach too far: Σ and d/dx always, and log if raised."""
    if not _is_one_piece(formula) or isinstance(formula, AppliedUndef | sympy.Indexed):
        return False
    return is_raised if isinstance(formula, sympy.Function | sympy.Float) else not formula.is_Atom


def _is_one_piece(formula: sympy.Basic) -> bool:
    if isinstance(formula, sympy.Rational):
        # Asking sympy for the sign would double the time that a long formula takes.
        return bool(formula.q == 1 and formula.p >= 0)
    if isinstance(formula, sympy.Number):
        return not formula.is_extended_negative
    if isinstance(formula, sympy.Mul):
        return not formula.is_commutative
    return not isinstance(formula, sympy.Add | sympy.Pow | sympy.exp)


# A factor that may touch the next: digits, a letter or a bracket, with small digits after it.
_TIGHT = re.compile(r"([0-9]+|[^\W\d_]|\([^^]*\))[₀-₉]*[⁰¹²³⁴-⁹]*")
_TIGHT_START = re.compile(r"[(√]|[^\W\d_](?![A-Za-z])")


class _LineWriter(Writer):
    def __init__(self, formula: sympy.Basic, letters: Letters | None, medium: Medium) -> None:
        super().__init__(formula, letters)
        self._medium, self.minus = medium, medium.minus

    @property
    def caret(self) -> str:
        return self._medium.text("^")

    def name(self, name: str) -> str:
        medium = self._medium
        head, subscript = split_name(name) or (name, "")
        written = medium.letter(head) if len(head) == 1 else medium.text(head)
        return written + (medium.script(medium.text(subscript), False) if subscript else "")

    def operator(self, name: str) -> str:
        return self._medium.text(name)

    def raised(self, base: str, exponent: sympy.Expr) -> str:
        return base if exponent == 1 else base + self._medium.script(self.write(exponent), True)

    def root(self, base: sympy.Basic) -> str:
        inside = self.write(base)
        sign = self._medium.text("√")
        is_bare = base.is_Atom and _is_one_piece(base) and not sign.isalpha()
        return sign + (inside if is_bare else f"({inside})")

    def product(self, factors: Sequence[str]) -> str:
        pieces, was_tight = [], True
        for index, factor in enumerate(factors):
            outline = self._medium.outline(factor)
            if index and factor[:1].isdigit():
                pieces.append(self._medium.text("·"))
            elif index and not (was_tight and _TIGHT_START.match(outline)):
                pieces.append(" ")
            pieces.append(factor)
            was_tight = bool(_TIGHT.fullmatch(outline))
        return "".join(pieces)

    def other(self, formula: sympy.Basic) -> str:
        if formula in (sympy.oo, sympy.pi):
            return self._medium.text("∞" if formula is sympy.oo else "π")
        if isinstance(formula, sympy.Abs):
            bar = self._medium.text("|")
            return bar + self.write(formula.args[0]) + bar
        if is_call(formula):
            return self.call(self.operator(type(formula).__name__), formula.args)
        text = sympy.sstr(formula, full_prec=False) if formula.is_Float else to_text(formula)
        return self._medium.text(text)


def formula_in(medium: Medium, formula: sympy.Basic, letters: Letters | None = None) -> str:
    """Write a formula on one line, in plain text or in a markup that has no typesetter."""
    return _LineWriter(formula, letters, medium).written()
