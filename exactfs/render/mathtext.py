"""Labels for matplotlib, which typesets much of what stands between dollar signs."""

from exactfs.extras import require
from exactfs.render.cells import Phrase
from exactfs.render.media import Medium, printable
from exactfs.render.writing import write


class _Mathtext(Medium):
    has_typesetter = True

    def text(self, text: str) -> str:
        return printable(text).replace("$", r"\$")

    def math(self, latex: str) -> str | None:
        written = f"${printable(latex)}$"
        try:
            require("matplotlib.mathtext", "plot").MathTextParser("path").parse(written)
        except ValueError:
            return None
        return written

    def notation(self, text: str, latex: str) -> str:
        is_letter = text[:1].isalpha()
        return (is_letter and self.math(latex)) or self.text(text)


def as_mathtext(label: object) -> str:
    """Write a label of any kind for a legend, an axis or a title. Plain text stays text."""
    return write(Phrase(label), _Mathtext())
