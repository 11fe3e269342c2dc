"""One cell or phrase in plain text, HTML or Markdown."""

import sympy
from gmpy2 import mpq

from exactfs.arithmetic.text import abbreviate
from exactfs.render.cells import EXACT, Math, Numeral, Phrase
from exactfs.render.formulas import formula_in
from exactfs.render.media import HTML, TEXT, Medium
from exactfs.render.own_latex import Latex, transcribe
from exactfs.render.terms import Letters
from exactfs.render.tex import formula_latex

_WIDEST_FRACTION = 60
_LONGEST_PREVIEW = 200


def write(
    cell: object, medium: Medium, is_preview: bool = False, letters: Letters | None = None
) -> str:
    """Write a cell, or a part of a phrase. A preview cuts a long formula short."""
    if isinstance(cell, Numeral):
        return medium.numeral(cell)
    if isinstance(cell, Phrase):
        return "".join(write(part, medium, is_preview) for part in cell.parts)
    if isinstance(cell, Latex):
        return transcribe(cell.source, medium)
    if isinstance(cell, Math):
        return medium.notation(cell.text, cell.latex)
    if isinstance(cell, mpq):
        return _fraction(cell, medium)
    if not isinstance(cell, sympy.Basic):
        return medium.text(str(cell))
    if is_preview:
        text = formula_in(TEXT, cell, letters)
        if len(text) > _LONGEST_PREVIEW:
            return medium.text(_cut_short(text))
    if medium.has_typesetter and not cell.is_Rational:
        latex = formula_latex(cell, letters)
        # An odd name is safe from LaTeX, but might not be from the medium.
        if r"\text" not in latex and (typeset := medium.math(latex)):
            return typeset
    return formula_in(medium, cell, letters)


def _fraction(number: mpq, medium: Medium) -> str:
    """Write a fraction in full or, if it is too wide, its first and last digits and its value."""
    text = str(number)
    if len(text) <= _WIDEST_FRACTION:
        return text
    ends = "/".join(abbreviate(part, 15) for part in text.split("/"))
    return f"{ends} {medium.about} {EXACT.spell(number, number)}"


def _cut_short(text: str) -> str:
    """Keep the ends of a long cell, cut between terms where it has any."""
    kept = _LONGEST_PREVIEW // 2 - 15
    head, tail = text[:kept], text[-kept:]
    if " + " in head and " + " in tail:
        head, tail = head[: head.rindex(" + ") + 3], tail[tail.index(" + ") :]
    return f"{head}[... {len(text) - len(head) - len(tail)} characters ...]{tail}"


def cell_text(cell: object, is_preview: bool = False) -> str:
    """Write a cell or a phrase as it is shown on a screen."""
    return write(cell, TEXT, is_preview)


def cell_html(cell: object, is_preview: bool = False) -> str:
    """Write a cell or a phrase in HTML. Formulas need no script, and wrap like text."""
    return write(cell, HTML, is_preview)
