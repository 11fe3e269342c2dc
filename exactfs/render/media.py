"""How text, powers and emphasis are written in plain text, in HTML and in Markdown."""

import html
import re
import unicodedata

from exactfs.render.signs import COMMANDS, LOWERED, RAISED

_MARKDOWN_MARKS = re.compile(r"[\\`*_\[\]|$~^@{}]|:(?=\S)|(?<=www)\.", re.IGNORECASE)
_SPELLINGS = str.maketrans(
    {sign: name.removeprefix("var") for sign, name in COMMANDS.items()}
    | {"≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "∼": "~", "±": "+-", "×": "x", "·": "*"}
    | {"−": "-", "–": "-", "—": "--", "→": "->", "∞": "inf", "√": "sqrt"}
)
_RAISED_RUN = re.compile(f"[{''.join(RAISED.values())}]+")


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

    minus, about = "-", "~"
    has_typesetter = False

    def text(self, text: str) -> str:
        """Write text so that it shows as it stands."""
        return printable(text)

    def letter(self, letter: str) -> str:
        """Write the letter of a symbol."""
        return self.text(letter)

    def numeral(self, numeral: str) -> str:
        """Write a number that has been spelt out."""
        return numeral

    def notation(self, text: str, latex: str) -> str:
        """Write notation of our own, from whichever of its two forms serves better."""
        return self.text(text)

    def outline(self, written: str) -> str:
        """Strip a factor of the markup that has no bearing on how closely it can be set."""
        return written

    def script(self, written: str, is_raised: bool) -> str:
        """Raise or lower something that is already written in this medium."""
        if re.fullmatch("[0-9]+", written):
            return "".join((RAISED if is_raised else LOWERED)[digit] for digit in written)
        return self._marked(written, is_raised)

    def _marked(self, written: str, is_raised: bool) -> str:
        is_one_piece = len(written) == 1 or (written.isdigit() if is_raised else written.isalnum())
        return self.text("^" if is_raised else "_") + (written if is_one_piece else f"({written})")

    def emphasis(self, written: str, is_bold: bool) -> str:
        """Put something that is already written in italics or in bold."""
        return written

    def math(self, latex: str) -> str | None:
        """Hand mathematics to the medium's own typesetter, or return None if it has none."""
        return None


class _Ascii(Medium):
    def text(self, text: str) -> str:
        spelt = unicodedata.normalize(
            "NFKD", _RAISED_RUN.sub(r"^\g<0>", text).translate(_SPELLINGS)
        )
        return printable(re.sub("[\u0300-\u036f]", "", spelt)).encode("ascii", "replace").decode()

    def script(self, written: str, is_raised: bool) -> str:
        return self._marked(written, is_raised)


class _Html(Medium):
    minus, about = "&minus;", "&asymp;"

    def text(self, text: str) -> str:
        # In ASCII, so that a fragment needs no charset.
        return html.escape(printable(text)).encode("ascii", "xmlcharrefreplace").decode()

    def letter(self, letter: str) -> str:
        return f"<i>{self.text(letter)}</i>"

    def numeral(self, numeral: str) -> str:
        return self.text(numeral).replace("-inf", "&minus;inf").replace("inf", "&infin;")

    def outline(self, written: str) -> str:
        return html.unescape(re.sub(r"<(su[bp])>[^()]*?</\1>|</?i>", "", written))

    def script(self, written: str, is_raised: bool) -> str:
        return f"<sup>{written}</sup>" if is_raised else f"<sub>{written}</sub>"

    def emphasis(self, written: str, is_bold: bool) -> str:
        return f"<b>{written}</b>" if is_bold else f"<i>{written}</i>"


class _Markdown(Medium):
    about = "&asymp;"
    has_typesetter = True

    def text(self, text: str) -> str:
        return html.escape(_MARKDOWN_MARKS.sub(r"\\\g<0>", printable(text)), quote=False)

    def emphasis(self, written: str, is_bold: bool) -> str:
        return f"**{written}**" if is_bold else f"*{written}*"

    def math(self, latex: str) -> str | None:
        # A reader that knows no mathematics must still find no tag, and no end of a cell.
        for mark, command in (("\\|", "Vert"), ("|", "vert"), ("<", "lt"), (">", "gt")):
            latex = latex.replace(mark, f"\\{command} ")
        return None if re.search(r"[&*$`]|\\\\|\]\(", latex) else f"${printable(latex).strip()}$"


TEXT, ASCII, HTML, MARKDOWN = Medium(), _Ascii(), _Html(), _Markdown()
