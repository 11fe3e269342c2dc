"""Formulas, numbers and phrases in LaTeX, written so that TeX can break them into lines.

TeX breaks a formula at any sign that is outside braces, so brackets are plain ones, and a fraction
is stacked only if it fits. It is told of further places only in what is too long for a line.
"""

import itertools
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import sympy
from sympy.printing.latex import LatexPrinter

from exactfs.arithmetic.text import to_text
from exactfs.render.cells import Math, Phrase
from exactfs.render.escaping import escape as escape
from exactfs.render.formulas import Writer, is_call
from exactfs.render.own_latex import Latex
from exactfs.render.signs import COMMANDS
from exactfs.render.terms import Letters, split_name
from exactfs.render.widths import math_width, text_width

BREAK = r"\allowbreak "
# In ems: the indent of a later line, and the sign and brackets that cling to a piece.
_MARGIN = 3


class _TexWriter(Writer):
    caret = r"\text{\textasciicircum}"

    def __init__(
        self, formula: sympy.Basic, letters: Letters | None, room: float, is_stacked: bool
    ) -> None:
        super().__init__(formula, letters)
        self._room, self._is_stacked = room - _MARGIN, is_stacked
        self._is_long = room < math.inf

    def _fits(self, latex: str, share: float = 1) -> bool:
        return not self._is_long or math_width(latex) <= self._room * share

    def _in_one_piece(self, formula: sympy.Basic) -> str:
        """Write what will stand in braces, where no line can break."""
        is_long, self._is_long = self._is_long, False
        latex = self.write(formula)
        self._is_long = is_long
        return latex

    def _text(self, text: str) -> str:
        pieces = text if self._is_long and text_width(text) > self._room else [text]
        return BREAK.join(rf"\text{{{escape(piece)}}}" for piece in pieces)

    def name(self, name: str) -> str:
        if not (parts := split_name(name)):
            return self._text(name)
        head, subscript = (f"\\{COMMANDS[x]}" if x in COMMANDS else x for x in parts)
        head = rf"\mathit{{{head}}}" if len(parts[0]) > 1 else head
        if subscript.isalpha() and len(subscript) > 2:
            subscript = rf"\mathrm{{{subscript}}}"
        return head + (subscript and f"_{_braced(subscript)}")

    def operator(self, name: str) -> str:
        return rf"\operatorname{{{escape(name)}}}"

    def raised(self, base: str, exponent: sympy.Expr) -> str | None:
        latex = self._in_one_piece(exponent)
        if not self._fits(latex, 0.6):
            return None
        return base if exponent == 1 else f"{base}^{{{latex}}}"

    def root(self, base: sympy.Basic) -> str | None:
        latex = rf"\sqrt{{{self._in_one_piece(base)}}}"
        return latex if self._fits(latex, 0.6) else None

    def product(self, factors: Sequence[str]) -> str:
        pieces = list(factors[:1])
        for before, factor in itertools.pairwise(factors):
            # At \* a line may break, and then ends in a sign of multiplication.
            may_break = self._is_long and len(before) + len(factor) > 24
            is_word = any(x.startswith((r"\mathit", r"\text")) for x in (before, factor))
            gap = r" \* " if may_break else r" \, " if is_word else " "
            pieces += [r" \cdot " if factor[:1].isdigit() else gap, factor]
        return "".join(pieces)

    def slash(self, top: str, bottom: str) -> str:
        return f"{top}/{BREAK * (self._is_long and len(bottom) > 8)}{bottom}"

    def digits(self, digits: str) -> str:
        return breakable(digits) if self._is_long and len(digits) > self._room else digits

    def fraction(self, top: str, bottom: str) -> str | None:
        latex = rf"\frac{{{top}}}{{{bottom}}}"
        return latex if self._is_stacked else None

    def other(self, formula: sympy.Basic) -> str:
        is_long, self._is_long = self._is_long, False
        latex = str(_SympyPrinter(self).doprint(formula))
        self._is_long = is_long
        if self._fits(latex):
            return f"{{{latex}}}" if r"\left" in latex or r"\begin" in latex else latex
        if is_call(formula):
            return self.call(self.operator(type(formula).__name__), formula.args)
        return self._text(to_text(formula))


def _braced(latex: str) -> str:
    return latex if len(latex) == 1 else f"{{{latex}}}"


class _SympyPrinter(LatexPrinter):  # type: ignore[misc]
    """sympy's printer, for sums over k and the like. It hands every name and number back to us."""

    def __init__(self, writer: _TexWriter) -> None:
        super().__init__()
        self._writer = writer

    def _print_Add(self, formula: sympy.Basic, exp: str | None = None) -> str:
        latex = self._writer.write(formula)
        return latex if exp is None else f"({latex})^{{{exp}}}"

    _print_Rational = _print_Pow = _print_exp = _print_AppliedUndef = _print_Add

    def _print_Mul(self, formula: sympy.Expr) -> str:
        if formula.is_commutative:
            return self._writer.write(formula)
        return " ".join(f"({self._print(factor)})" for factor in formula.args)

    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        return self._writer.name(symbol.name)

    _print_Dummy = _print_Str = _print_Symbol


def formula_latex(
    formula: sympy.Basic,
    letters: Letters | None = None,
    room: float = math.inf,
    *,
    is_stacked: bool = True,
) -> str:
    """Write a formula without dollar signs. If it is wider than `room` ems, it can be broken."""
    whole = _TexWriter(formula, letters, math.inf, is_stacked).written()
    if room == math.inf or math_width(whole) <= room:
        return whole
    return _TexWriter(formula, letters, room, False).written()


def breakable(digits: str) -> str:
    """Let a line break after every tenth digit."""
    return re.sub(r"[0-9]{10}(?=[0-9])", lambda run: run[0] + BREAK, digits)


def numeral_latex(numeral: str) -> str:
    """Write a `Numeral` without dollar signs."""
    if numeral == "...":
        return r"\cdots"
    if numeral.replace(".", "").isdigit():
        return numeral
    numeral = re.sub(r"(?<=< )1e(-?\d+)", r"10^{\1}", numeral)
    numeral = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", numeral)
    return numeral.replace("inf", r"\infty").replace("nan", r"\text{nan}")


class Typeset(NamedTuple):
    """Some LaTeX in text mode, and its width in ems."""

    latex: str
    width: float = 0
    least: float = 0
    """The width of its widest word, if it is wrapped."""


def phrase_latex(phrase: Phrase, room: float = math.inf) -> Typeset:
    """Write a phrase. A word is broken only if it is wider than `room` all by itself."""
    pieces: list[str] = []
    words = [0.0]

    def add(widths: Sequence[float]) -> None:
        words[-1] += widths[0]
        words.extend(widths[1:])

    for is_text, run in itertools.groupby(phrase.parts, lambda x: isinstance(x, str | Latex)):
        if not is_text:
            latex = " ".join(_math(part, room) for part in run)
            pieces.append(f"${latex}$")
            add([math_width(piece) for piece in latex.split(BREAK)])
            continue
        for part in run:
            plain = re.split(r"\s+", str(part))
            add([text_width(word) for word in plain])
            if isinstance(part, Latex):
                # Braces keep a declaration in, and keep \\ from taking [ or * as its own.
                pieces.append(f"{{{' '.join(part.source.split())}}}")
            else:
                pieces.append(" ".join(_word(word, room) for word in plain))
    width = sum(words) + text_width(" ") * (len(words) - 1)
    return Typeset("".join(pieces).strip(), width, max(words))


def _word(word: str, room: float) -> str:
    return escape(word) if text_width(word) <= room else r"\allowbreak{}".join(map(escape, word))


def _math(part: Math | sympy.Basic, room: float) -> str:
    if isinstance(part, Math):
        return part.latex
    return formula_latex(part, None, room, is_stacked=False)
