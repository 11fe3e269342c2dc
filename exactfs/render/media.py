"""How text, powers and emphasis are written in plain text, in HTML and in Markdown."""

import html
import re
import unicodedata

from exactfs.render.signs import LOWERED, RAISED

_MARKDOWN_MARKS = re.compile(r"[\\`*_\[\]|$~^@{}]|:(?=\S)|(?<=www)\.", re.IGNORECASE)


def printable(text: str) -> str:
    """Put a label on one line, without the codes that would steer a terminal."""
    if text.isprintable():
        return text
    return "".join(
        " " if c.isspace() else "\ufffd" if unicodedata.category(c) in ("Cc", "Cs") else c
        for c in text
    )


class Medium:
    """Plain text. Each subclass overrides what its own markup can do better."""

    minus = "-"

    def text(self, text: str) -> str:
        """Write text so that it shows as it stands."""
        return printable(text)

    def script(self, written: str, is_raised: bool) -> str:
        """Raise or lower something that is already written in this medium."""
        if re.fullmatch("[0-9]+", written):
            return "".join((RAISED if is_raised else LOWERED)[digit] for digit in written)
        is_one_piece = len(written) == 1 or (written.isalnum() and not is_raised)
        return self.text("^" if is_raised else "_") + (written if is_one_piece else f"({written})")

    def emphasis(self, written: str, is_bold: bool) -> str:
        """Put something that is already written in italics or in bold."""
        return written

    def math(self, latex: str) -> str | None:
        """Hand mathematics to the medium's own typesetter, or return None if it has none."""
        return None


class _Html(Medium):
    minus = "&minus;"

    def text(self, text: str) -> str:
        # In ASCII, so that a fragment needs no charset.
        return html.escape(printable(text)).encode("ascii", "xmlcharrefreplace").decode()

    def script(self, written: str, is_raised: bool) -> str:
        return f"<sup>{written}</sup>" if is_raised else f"<sub>{written}</sub>"

    def emphasis(self, written: str, is_bold: bool) -> str:
        return f"<b>{written}</b>" if is_bold else f"<i>{written}</i>"


class _Markdown(Medium):
    def text(self, text: str) -> str:
        return html.escape(_MARKDOWN_MARKS.sub(r"\\\g<0>", printable(text)), quote=False)

    def emphasis(self, written: str, is_bold: bool) -> str:
        return f"**{written}**" if is_bold else f"*{written}*"

    def math(self, latex: str) -> str | None:
        # A reader that knows no mathematics must still find no tag, and no end of a cell.
        for mark, command in (("\\|", "Vert"), ("|", "vert"), ("<", "lt"), (">", "gt")):
            latex = latex.replace(mark, f"\\{command} ")
        return None if re.search(r"[&*$`]|\\\\|\]\(", latex) else f"${printable(latex).strip()}$"


TEXT, HTML, MARKDOWN = Medium(), _Html(), _Markdown()
