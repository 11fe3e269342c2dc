"""Text in LaTeX, which prints as it stands and runs nothing."""

import re
import unicodedata
from functools import lru_cache

from exactfs.render.signs import ACCENTS, COMMANDS, LOWERED, RAISED

_SIGNS = (
    {sign: f"\\{command}" for sign, command in COMMANDS.items()}
    | {raised: f"^{digit}" for digit, raised in RAISED.items()}
    | {lowered: f"_{digit}" for digit, lowered in LOWERED.items()}
    | {"−": "-"}
)
_ESCAPES = (
    {mark: f"\\{mark}" for mark in "#$%&_{}"}
    # Braces stop ligatures, and stop a line break from taking [ or * as its own.
    | {mark: f"{{{mark}}}" for mark in "[]*"}
    | {"-": "-{}", "`": r"\textasciigrave{}", '"': r"\texttt{\char34}", "…": r"\dots{}"}
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | {sign: f"\\ensuremath{{{{}}{name}{{}}}}" for sign, name in _SIGNS.items()}
    | {letter: letter for letter in "ßæÆœŒøØłŁı–—‘’“”¡¿£§°"}
)
_IN_T1 = "ąĄęĘðÐþÞđĐŋŊ«»„"


def escape(text: str) -> str:
    """LaTeX that prints `text` as it stands, and runs none of it."""
    escaped = "".join(map(_escape_character, unicodedata.normalize("NFC", text)))
    return re.sub(r"-\{\}(?!-)", "-", escaped)


@lru_cache(maxsize=1024)
def _escape_character(character: str) -> str:
    if character in _ESCAPES:
        return _ESCAPES[character]
    if character.isspace():
        return " "
    if character.isascii() and character.isprintable():
        return character
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and len(marks) == 1 and marks[0] in ACCENTS:
        dotless = r"\i" if letter == "i" else letter
        return f"\\{ACCENTS[marks[0]]}{{{dotless}}}"
    code = f"{{[U+{ord(character):04X}]}}"
    if not character.isprintable():
        return code
    # pdflatex stops at a letter that it lacks. The Unicode engines get the letter itself.
    fallback = rf"{{\fontencoding{{T1}}\selectfont {character}}}" if character in _IN_T1 else code
    return rf"\ifdefined\Umathchar {character}\else{fallback}\fi{{}}"
