"""Labels for matplotlib, which typesets much of what stands between dollar signs."""

import sympy

from exactfs.extras import require
from exactfs.render.cells import Math, Phrase
from exactfs.render.media import Medium, printable
from exactfs.render.own_latex import Latex, transcribe


class _Mathtext(Medium):
    def text(self, text: str) -> str:
        return printable(text).replace("$", r"\$")

    def math(self, latex: str) -> str | None:
        written = f"${printable(latex)}$"
        try:
            require("matplotlib.mathtext", "plot").MathTextParser("path").parse(written)
        except ValueError:
            return None
        return written


_MATHTEXT = _Mathtext()


def as_mathtext(label: object) -> str:
    """Write a label of any kind for a legend, an axis or a title. Plain text stays text."""
    return "".join(map(_part, Phrase(label).parts))


def _part(part: str | Math | Latex | sympy.Basic) -> str:
    if isinstance(part, Latex):
        return transcribe(part.source, _MATHTEXT)
    return _MATHTEXT.text(str(Phrase(part)))
