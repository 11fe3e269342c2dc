"""Parameters as people type them: `3/2`, `[[2, 1], [1, 3]]`, `Gamma(shape=2, mean=1)`.

Only brackets and the names of laws are read here. Numbers and formulas stay text, which the
constructors hand to the formula parser, so nothing is ever evaluated.
"""

import difflib
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.convert import as_mpq
from exactfs.arithmetic.inputs import read_number, refusal
from exactfs.arithmetic.parse import MAX_DEPTH, MAX_LENGTH
from exactfs.errors import InputError
from exactfs.laws import LAWS, Law
from exactfs.spelling import suggestion

MAX_RANGE = Cap.RANGE_VALUES.most

Argument: TypeAlias = str | int | Path | Law | list["Argument"]
"""A parameter as it was typed: text, a truth value, a file, a law, or a list of these."""

# Independent draws are written as a list.
_LAWS = {name.lower(): law for name, law in LAWS.items() if name != "Independent"}
_TRUTHS = {"true": True, "false": False}
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_CALL = re.compile(r"(\w+)\s*(\(.*\))", re.DOTALL)
_KEYWORD = re.compile(r"(\w+)\s*=(.*)", re.DOTALL)
_RANGE = re.compile(r"([^:]+?)\.\.([^:]+)(?::(.+))?")
# 0,5 and 1,000 may be one number or two. Sizes are whole, so for them only the latter is unclear.
_UNCLEAR = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")
_UNCLEAR_SIZE = re.compile(r"\d{1,3}(,\d{3})+")


def read_value(text: str, name: str) -> Argument:
    """A law, a list, the path of a file, or the text of a number.

    The outer brackets of a list may be left out.

    >>> read_value("[Gamma(2, mean=3/2), 1/2]", "period")
    [Gamma(shape=2, mean="3/2"), '1/2']
    """
    if (_UNCLEAR_SIZE if name in ("n", "m") else _UNCLEAR).fullmatch(text.strip()):
        rule = f"write a number with no comma (decimals take a point), and a list as [{text}]"
        raise refusal(name, text, rule)
    if _is_file(text):
        return Path(text.strip())
    values = _read_entries(text, name)
    return values[0] if len(values) == 1 else values


def read_series(text: str, name: str) -> list[Argument]:
    """The values of a sweep, among which `first..last` and `first..last:step` are ranges.

    >>> read_series("0, 1/2..3/2:1/2", "rate")
    ['0', '1/2', '1', '3/2']
    """
    return [each for value in _read_entries(text, name) for each in _expanded(value, name)]


def read_labels(text: str | None) -> list[str]:
    """Names with commas between them."""
    return [label.strip() for label in text.split(",")] if text else []


def _refuse_bare_laws(value: Argument, name: str) -> None:
    """Where a law is expected, the word Exponential is no symbol for a constant."""
    if isinstance(value, list):
        for entry in value:
            _refuse_bare_laws(entry, name)
    elif isinstance(value, str) and value.lower() in _LAWS:
        raise refusal(name, value, f"a law needs its parameters: {_usage(_LAWS[value.lower()])}")


def _usage(law: Callable[..., Law]) -> str:
    names = ", ".join(f"{parameter}=..." for parameter in inspect.signature(law).parameters)
    return f"{law.__name__}({names})"


def _is_file(text: str) -> bool:
    return (
        text.strip().lower().endswith((".csv", ".tsv", ".txt", ".xlsx")) or ".xlsx#" in text.lower()
    )


def split_sheet(path: Path) -> tuple[Path, str | None]:
    """The file and the sheet in a name such as book.xlsx#Italy."""
    match = re.fullmatch(r"(.*\.xlsx)#(.+)", str(path), re.IGNORECASE)
    return (Path(match[1]), match[2]) if match else (path, None)


def _read_entries(text: str, name: str) -> list[Argument]:
    try:
        if len(text) > MAX_LENGTH:
            raise InputError(f"a value has at most {MAX_LENGTH:,} characters")
        values = list(map(_read, _split(text, ",")))
    except InputError as error:
        raise refusal(name, text, str(error)) from None
    if name in ("period", "escape", "contacts"):
        _refuse_bare_laws(values, name)
    return values


def _expanded(value: Argument, name: str) -> list[Argument]:
    if isinstance(value, str) and _is_file(value):
        return [Path(value)]
    match = _RANGE.fullmatch(value) if isinstance(value, str) else None
    if match is None:
        return [value]
    numbers = [read_number(part or 1, name) for part in match.groups()]
    if not all(number.is_Rational for number in numbers):
        raise refusal(name, value, "a range is first..last or first..last:step, in plain numbers")
    first, last, step = map(as_mpq, numbers)
    if step == 0 or not 0 <= (last - first) / step < MAX_RANGE:
        raise refusal(name, value, f"a range must have between 1 and {MAX_RANGE:,} values")
    return [str(first + index * step) for index in range(int((last - first) // step) + 1)]


def _depths(text: str) -> list[int]:
    """How many brackets are open after each character."""
    expected: list[str] = []
    depths = []
    for character in text:
        if character in _CLOSERS:
            expected.append(_CLOSERS[character])
        elif character in _CLOSERS.values() and (not expected or expected.pop() != character):
            raise InputError(f"the bracket {character} closes nothing")
        if len(expected) > MAX_DEPTH:
            raise InputError(f"a value is nested at most {MAX_DEPTH} deep")
        depths.append(len(expected))
    if expected:
        raise InputError(f"a closing {expected[-1]} is missing")
    return depths


def _split(text: str, separator: str) -> list[str]:
    """The parts between the separators that lie outside all brackets."""
    cuts = [i for i, depth in enumerate(_depths(text)) if not depth and text[i] == separator]
    parts = [text[i + 1 : j].strip() for i, j in zip([-1, *cuts], [*cuts, None], strict=True)]
    if len(parts) > 1 and not parts[-1]:
        parts.pop()
    if not all(parts):
        raise InputError("a value is missing")
    return parts


def _is_bracketed(text: str) -> bool:
    """True for (a + b), and false for (a) + (b)."""
    return text[0] in _CLOSERS and all(_depths(text)[:-1])


def _read(text: str) -> Argument:
    if len(text) > 2 and text[0] == text[-1] and text[0] in "'\"":
        return text[1:-1]
    if _is_bracketed(text):
        parts = _split(text[1:-1], ",")
        if text[0] == "{":
            return list(map(_read_pair, parts))
        if text[0] == "[" or parts != [text[1:-1].strip()]:
            return list(map(_read, parts))
    call = _CALL.fullmatch(text)
    if call and _is_bracketed(call[2]):
        return _read_call(call[1], call[2][1:-1]) or text
    return _TRUTHS.get(text.lower(), text)


def _read_pair(text: str) -> list[Argument]:
    pair = _split(text, ":")
    if len(pair) != 2:
        raise InputError("write {value: probability, value: probability}")
    return list(map(_read, pair))


def _read_call(name: str, inside: str) -> Law | None:
    """The law that a call builds, or None if it calls a function such as exp."""
    law = _LAWS.get(name.lower().replace("_", ""))
    if law is None:
        if "=" in inside or difflib.get_close_matches(name.lower(), _LAWS, cutoff=0.75):
            known = [each.__name__ for each in _LAWS.values()]
            raise InputError(f"there is no law {name}; {suggestion(name, known, 'laws')}")
        return None
    # In a formula, binomial(n, k) is the coefficient.
    if name == "binomial" and "=" not in inside:
        return None
    return _call(law, _split(inside, ",") if inside.strip() else [])


def _call(law: Callable[..., Law], parts: list[str]) -> Law:
    signature = inspect.signature(law)
    positional = []
    keywords: dict[str, Argument] = {}
    for part in parts:
        match = _KEYWORD.fullmatch(part)
        if match is None and not keywords:
            positional.append(_read(part))
        elif match is None or match[1] in keywords or not match[2].strip():
            raise InputError("write each parameter once, as name=value; decimals take a point")
        elif match[1] not in signature.parameters:
            hint = suggestion(match[1], signature.parameters, "parameters")
            raise InputError(f"{law.__name__} has no parameter {match[1]}; {hint}")
        else:
            keywords[match[1]] = _read(match[2].strip())
    try:
        signature.bind(*positional, **keywords)
    except TypeError:
        raise InputError(f"write it as {_usage(law)}") from None
    return law(*positional, **keywords)
