"""What single cells mean: whole numbers, blanks, totals and the labels of a wide table."""

import re
import unicodedata
from decimal import Decimal
from functools import lru_cache

from exactfs.arithmetic.text import abbreviate
from exactfs.errors import InputError

_BLANKS = {"", "na", "n/a", "#n/a", "nan", "<na>", "null", "none", ".", "..", "-", "--", "–", "—"}
_NUMBER = re.compile(r"[-+]?[0-9]{1,30}(\.[0-9]{0,30})?([eE][-+]?[0-9]{1,2})?")
_SPACED = re.compile(r"[1-9][0-9]{0,2}([ '][0-9]{3})+")
_TWO_WAYS = re.compile(r"[1-9][0-9]{0,2}([.,][0-9]{3})+")
_TOTAL = re.compile(r"\W*((grand |sub-?)?totals?\b.*|sum|all( households| sizes)?|σ)\W*")
_SIZE_WORDS = "(?:household |hh )?size|persons?|people|members?|susceptibles?|contacts?"
_CASE_WORDS = "(?:(?:secondary|further|total) )?cases?|infected|infections?"
_LABEL = re.compile(
    rf"(?:x|n|{_SIZE_WORDS}|{_CASE_WORDS})?[ _=.]*([0-9]+)"
    rf"(?:[ _-]*(?:{_SIZE_WORDS}|{_CASE_WORDS}))?"
)


def plain_text(text: str) -> str:
    """Text in lower case, with one form for each character."""
    return unicodedata.normalize("NFKC", text).replace("−", "-").casefold().strip()


def is_blank(text: str) -> bool:
    return plain_text(text) in _BLANKS


def is_total(text: str) -> bool:
    return _TOTAL.fullmatch(plain_text(text)) is not None


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(plain_text(text)) is not None


def label_number(text: str) -> int | None:
    """The number in a label of a wide table, such as "3", "size 3", "3 cases" or R's "X3"."""
    match = _LABEL.fullmatch(plain_text(text))
    value = _count_or_fault(match[1] if match and not is_number(text) else text)
    return value if isinstance(value, int) else None


def whole_number(text: str, place: str, what: str) -> int:
    """The count in a cell, or an error that names the place."""
    value = _count_or_fault(text)
    if isinstance(value, str):
        shown = repr(abbreviate(text)) if text else "empty"
        raise InputError(f"{place}: {what} is {shown}; {value}")
    return value


@lru_cache(maxsize=1024)
def _count_or_fault(text: str) -> int | str:
    plain = plain_text(text)
    if plain in _BLANKS:
        return "fill in the missing number, or remove the row"
    if _TWO_WAYS.fullmatch(plain):
        return "that may be thousands or decimals, so write it with digits only"
    if _SPACED.fullmatch(plain):
        plain = re.sub("[ ']", "", plain)
    if not _NUMBER.fullmatch(plain) or (value := Decimal(plain)) != int(value):
        return "it must be a whole number"
    if value < 0:
        return "it must not be negative"
    return int(value) if value <= 10**10 else "it is too large to be a count"
