"""Breaking a cell of a LaTeX table into lines.

TeX will not break inside brackets or fractions, nor carry one cell over a page. So we break
cells ourselves, and each line becomes a row.
"""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import sympy
from gmpy2 import mpz

from exactfs.arithmetic.text import to_text
from exactfs.render.cells import Math, Phrase
from exactfs.render.own_latex import Latex
from exactfs.render.tex import (
    escape,
    formula_latex,
    math_width,
    numeral_latex,
    signed_terms,
    text_width,
)

INDENT = 1.0
_TIMES = r"{}\times "
# An atom leaves room for the indent of a later line, a sign in front and a bracket behind.
_MARGIN = INDENT + 2
_MOST_NODES_IN_A_LINE = 200


class Atom(NamedTuple):
    """A piece that is never broken."""

    latex: str
    width: float
    is_math: bool = True
    lead: str = ""
    """What goes in front of it if it starts a line."""


def math_atom(latex: str, lead: str = "") -> Atom:
    return Atom(latex, math_width(latex), True, lead)


def numeral_atoms(numeral: str, room: float) -> list[Atom]:
    """A spelt number, in runs of five digits if it is too long for a line."""
    whole = math_atom(numeral_latex(numeral))
    if whole.width <= room:
        return [whole]
    runs = re.findall(r"[^e]{0,4}?.e[-+]?\d+|.{1,5}", numeral)
    return [math_atom(numeral_latex(run)) for run in runs]


def phrase_atoms(phrase: Phrase, room: float) -> list[Atom]:
    """The words and formulas of a phrase, none of them wider than `room`."""
    atoms: list[Atom] = []
    for part in phrase.parts:
        if isinstance(part, str):
            atoms += _words(part, room)
        elif isinstance(part, Math):
            atoms.append(math_atom(part.latex))
        elif isinstance(part, Latex):
            atoms.append(Atom(part.source, text_width(str(part)), False))
        elif part.is_Rational:
            atoms += numeral_atoms(to_text(part), room)
        else:
            atoms += formula_atoms(part, room)
    return atoms


def _words(text: str, room: float) -> list[Atom]:
    words = re.findall(r"\S+\s*|\s+", text)
    pieces = (piece for word in words for piece in ([word] if text_width(word) <= room else word))
    return [Atom(escape(piece), text_width(piece), False) for piece in pieces]


def formula_atoms(formula: sympy.Basic, room: float) -> list[Atom]:
    """A formula, whole if it fits in `room`, and otherwise as its largest parts that do."""
    whole = math_atom(formula_latex(formula))
    return [whole] if whole.width <= room else _split(formula, room)


def _fitted(formula: sympy.Basic, room: float) -> list[Atom]:
    # Printing a long formula only to measure it would repeat the work at every level.
    nodes = itertools.islice(sympy.preorder_traversal(formula), _MOST_NODES_IN_A_LINE, None)
    if next(nodes, None) is None:
        whole = math_atom(formula_latex(formula))
        if whole.width <= room - _MARGIN:
            return [whole]
    return _split(formula, room)


def _split(formula: sympy.Basic, room: float) -> list[Atom]:
    if formula.is_Integer:
        return numeral_atoms(str(mpz(formula.p)), 0)
    if formula.is_Add:
        return _sum(formula, room)
    if formula.is_Mul or formula.is_Rational or _is_reciprocal(formula):
        return _product(formula, room)
    if formula.is_Pow:
        exponent = math_atom(f"^{{{formula_latex(formula.exp)}}}")
        if exponent.width <= room / 2:
            base = _fitted(formula.base, room)
            return _between(r"\bigl(", base, r"\bigr)" + exponent.latex, room)
    if isinstance(formula, sympy.Function) and len(formula.args) == 1:
        name = rf"\operatorname{{{escape(type(formula).__name__)}}}"
        return _between(name + r"\bigl(", _fitted(formula.args[0], room), r"\bigr)", room)
    whole = math_atom(formula_latex(formula))
    return [whole] if whole.width <= room - INDENT else _words(to_text(formula), room - INDENT)


def _is_reciprocal(formula: sympy.Basic) -> bool:
    return bool(formula.is_Pow and formula.exp.is_Rational and formula.exp < 0)


def _sum(formula: sympy.Expr, room: float) -> list[Atom]:
    atoms: list[Atom] = []
    for is_subtracted, term in signed_terms(formula):
        sign = "{}- " if is_subtracted else "{}+ " * bool(atoms)
        parts = _fitted(term, room)
        if term.is_Add:
            parts = _between(r"\bigl(", parts, r"\bigr)", room)
        atoms += _between(sign, parts, "", room)
    return atoms


def _product(formula: sympy.Expr, room: float) -> list[Atom]:
    coefficient, factors = formula.as_coeff_mul()
    above = [sympy.Integer(abs(coefficient.p))] * (abs(coefficient.p) != 1)
    below = [sympy.Integer(coefficient.q)] * (coefficient.q != 1)
    for factor in sorted(factors, key=lambda factor: factor.as_base_exp()[0].is_Add):
        if not _is_reciprocal(factor):
            above.append(factor)
        else:
            base, power = factor.base, -factor.exp
            below.append(base if power == 1 else sympy.Pow(base, power, evaluate=False))
    atoms = _between("-" * (coefficient.p < 0), _factors(above or [sympy.S.One], room), "", room)
    if not below:
        return atoms
    brackets = (r"\big/", "") if len(below) == 1 else (r"\big/\bigl(", r"\bigr)")
    return atoms + _between(brackets[0], _factors(below, room), brackets[1], room)


def _factors(factors: Iterable[sympy.Expr], room: float) -> list[Atom]:
    atoms: list[Atom] = []
    for factor in factors:
        first, *rest = _fitted(factor, room)
        is_count = factor.is_Integer and factor >= 0
        if factor.is_Add or factor.is_Mul or (factor.is_Number and not is_count):
            first, *rest = _between(r"\bigl(", [first, *rest], r"\bigr)", room)
        if atoms:
            # Two numbers side by side would read as one.
            is_number = not first.is_math or re.match(r"[0-9]|\\frac", first.latex)
            first, *rest = _between(_TIMES if is_number else r"\,", [first, *rest], "", room)
            first = first._replace(lead="" if is_number else _TIMES)
        atoms += [first, *rest]
    return atoms


def _between(opening: str, atoms: list[Atom], closing: str, room: float) -> list[Atom]:
    """Atoms with marks before and after, which stay with their neighbours if there is room."""

    def joined(left: Atom, right: Atom) -> list[Atom]:
        width = left.width + right.width
        if left.is_math and right.is_math and width + INDENT + math_width(_TIMES) <= room:
            return [Atom(f"{left.latex} {right.latex}", width, True, left.lead)]
        return [left, right]

    if opening:
        atoms = joined(math_atom(opening), atoms[0]) + atoms[1:]
    return atoms[:-1] + joined(atoms[-1], math_atom(closing)) if closing else atoms


def lines_of(atoms: Sequence[Atom], room: float) -> list[tuple[str, float]]:
    """The LaTeX and the width of each line, filled greedily."""
    if len(atoms) == 1:
        return [(run_together(atoms), atoms[0].width)]
    lines: list[list[Atom]] = [[]]
    used = 0.0
    for atom in atoms:
        if lines[-1] and used + atom.width > room + 1e-9:
            is_indented = atom.is_math and lines[-1][-1].is_math
            start = Atom(r"\quad " + atom.lead, INDENT + math_width(atom.lead))
            lines.append([start] * is_indented)
            used = start.width * is_indented
        lines[-1].append(atom)
        used += atom.width
    return [(run_together(line), sum(atom.width for atom in line)) for line in lines]


def run_together(atoms: Iterable[Atom]) -> str:
    """Atoms as one line of LaTeX."""
    pieces = []
    for is_math, run in itertools.groupby(atoms, lambda atom: atom.is_math):
        latex = (" " * is_math).join(atom.latex for atom in run)
        style = r"\displaystyle " * is_tall(latex)
        pieces.append(f"${style}{latex}$" if is_math else latex)
    return "".join(pieces).strip()


def is_tall(latex: str) -> bool:
    """Whether a line needs more than a line's height."""
    return any(command in latex for command in (r"\frac", r"\binom", r"\sum", r"\begin"))
