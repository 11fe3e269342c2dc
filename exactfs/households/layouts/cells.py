"""What single cells mean: whole numbers, blanks, totals and the labels of a wide table."""

import re
import unicodedata
from decimal import Decimal
from functools import lru_cache

from exactfs.arithmetic.text import abbreviate
from exactfs.errors import InputError

_BLANKS = {"", "na", "n/a", "#n/a", "nan", "<na>", "null", "none", ".", "..", "-", "--", "–", "—"}
_FLAGS = {
    **dict.fromkeys(("1", "yes", "y", "true", "t", "positive", "pos"), True),
    **dict.fromkeys(("0", "no", "n", "false", "f", "negative", "neg"), False),
}
_NUMBER = re.compile(r"[-+]?([0-9]{1,30}(\.[0-9]{0,30})?|\.[0-9]{1,30})([eE][-+]?[0-9]{1,2})?")
_SPACED = re.compile(r"[1-9][0-9]{0,2}([ '][0-9]{3})+")
_TWO_WAYS = re.compile(r"[1-9][0-9]{0,2}([.,][0-9]{3})+")
_TOTAL = re.compile(r"\W*((grand |sub-?)?totals?\b.*|sum|all( households| sizes)?|σ)\W*")
_SIZE_WORDS = "(?:household |hh )?size|persons?|people|members?|susceptibles?|contacts?"
_CASE_WORDS = "(?:(?:secondary|further|total) )?cases?|infected|infections?"
_LABEL = re.compile(
    rf"(?:x|n|{_SIZE_WORDS}|{_CASE_WORDS})?[ _=.]*([0-9]+)"
    rf"(?:[ _-]*(?:{_SIZE_WORDS}|{_CASE_WORDS}))?"
)


@lru_cache(maxsize=1024)
def plain_text(text: str) -> str:
    """Text in lower case, with one form for each character."""
    return unicodedata.normalize("NFKC", text).replace("−", "-").casefold().strip()


def is_blank(text: str) -> bool:
    return plain_text(text) in _BLANKS


def is_total(text: str) -> bool:
    return _TOTAL.fullmatch(text.lower() if text.isascii() else plain_text(text)) is not None


def is_open_ended(text: str) -> bool:
    """Whether a label stands for several numbers, as "4+" and "5 or more" do."""
    return (
        re.search(r"[0-9] ?(\+|or more|and over|plus)|[>≥]=? ?[0-9]", plain_text(text)) is not None
    )


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(plain_text(text)) is not None


@lru_cache(maxsize=1024)
def level_key(text: str) -> str:
    """One spelling for a level, so that "Adult." is adult, and 1.0 is 1."""
    plain = " ".join(plain_text(text).split())
    if not is_number(plain):
        return plain.rstrip(".,;") or plain
    digits = f"{Decimal(plain):zf}"
    return digits.rstrip("0").removesuffix(".") if "." in digits else digits


def label_number(text: str) -> int | None:
    """The number in a label of a wide table, such as "3", "size 3", "3 cases" or R's "X3"."""
    match = _LABEL.fullmatch(plain_text(text))
    return as_count(match[1] if match and not is_number(text) else text)


def as_count(text: str) -> int | None:
    """The count in a cell, if it holds one."""
    value = _count_or_fault(text)
    return value if isinstance(value, int) else None


def as_flag(text: str) -> bool | None:
    """What a cell says, if it holds 0 or 1, yes or no, or the like."""
    return _FLAGS.get(level_key(text))


def flag(text: str, place: str, what: str) -> bool:
    """What a cell says, or an error that names the place."""
    if (value := as_flag(text)) is None:
        shown = repr(abbreviate(text)) if text else "empty"
        raise InputError(
            f"{place}: {what} is {shown}; with a row for each person it must be 0 or 1, "
            "yes or no, or true or false"
        )
    return value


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
    if is_open_ended(plain):
        return "an open-ended class has no likelihood, so split it into exact numbers, or remove it"
    if _TWO_WAYS.fullmatch(plain):
        return "that may be thousands or decimals, so write it with digits only"
    if _SPACED.fullmatch(plain):
        plain = re.sub("[ ']", "", plain)
    if not _NUMBER.fullmatch(plain) or (value := Decimal(plain)) != int(value):
        return "it must be a whole number"
    if value < 0:
        return "it must not be negative"
    return int(value) if value <= 10**10 else "it is too large to be a count"
