"""CSV and JSON: the formats for programs, in which nothing is cut."""

import json
import re

import sympy
from gmpy2 import mpq

from exactfs.arithmetic.text import to_text
from exactfs.progress import track
from exactfs.render.cells import Numeral, Phrase, Settled
from exactfs.render.sheet import Sheet

_STARTS_A_FORMULA = re.compile(r"[\t\r\n]|\s*[-+=@－＋＝＠]")
# A spreadsheet that splits at another mark than commas sees no quotes, so that a cell may start
# after any such mark. After a space or a comma, a lone sign and a negative number are harmless.
_BEFORE_A_FORMULA = re.compile(
    r"""[;|\t\r\n](?=[ "]*[-+=@－＋＝＠])"""
    r"""|[, :](?="*([+=@－＋＝＠]\S|-(?![0-9./]*(\s|[,)]|$))))"""
)
_ONLY_IN_ODD_NAMES = re.compile(r"[;|@\t\r\n－＋＝＠]|(?<![<>!])=")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_SAFE_INTEGER = re.compile(r"-?[0-9]{1,15}")


def as_csv(sheet: Sheet) -> str:
    """A header and the rows. A label that a spreadsheet would run gets an apostrophe in front."""
    header = [Phrase(column.name) for column in sheet.columns]
    rows = track([header, *sheet.rows], "table")
    return "".join((",".join(map(_field, row)) or '""') + "\n" for row in rows)


def _field(cell: Settled) -> str:
    text = to_text(cell)
    if isinstance(cell, (Numeral, mpq)):
        return f'"{text}"' if "," in text else text
    is_formula = isinstance(cell, sympy.Basic)
    if _STARTS_A_FORMULA.match(text):
        # In brackets, a formula with a leading minus is text, and still the same formula.
        text = f"({text})" if is_formula else f"'{text}"
    if not is_formula or _ONLY_IN_ODD_NAMES.search(text):
        text = _BEFORE_A_FORMULA.sub(r"\g<0>'", text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def as_json(sheet: Sheet) -> str:
    """An object with "caption", "columns" and "rows".

    Values are strings, since a reader would round a number to a double. Short whole numbers in the
    key columns are numbers, and a blank is null.
    """
    rows = (
        json.dumps([_value(cell, index < sheet.keys) for index, cell in enumerate(row)])
        for row in track(sheet.rows, "table")
    )
    return (
        f'{{\n  "caption": {json.dumps(str(sheet.caption))},\n'
        f'  "columns": {json.dumps([column.name for column in sheet.columns])},\n'
        '  "rows": [' + ",".join(f"\n    {row}" for row in rows) + "\n  ]\n}\n"
    )


def _value(cell: Settled, is_key: bool) -> int | str | None:
    text = to_text(cell)
    is_count = is_key and not isinstance(cell, Phrase) and _SAFE_INTEGER.fullmatch(text)
    return int(text) if is_count else text or None
