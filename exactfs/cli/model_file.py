"""Model files: TOML whose keys are the options of `exactfs table`."""

import re
import tomllib
from pathlib import Path
from typing import Any

from exactfs.arithmetic.inputs import refusal
from exactfs.arithmetic.parse import MAX_DEPTH
from exactfs.arithmetic.text import quote
from exactfs.cli.options import PARAMETERS
from exactfs.cli.values import Argument, read_series, read_value
from exactfs.errors import InputError
from exactfs.files.text import read_text
from exactfs.spelling import suggestion

_NUMBER = (int, str), "a number"
_SWITCH = (bool,), "true or false, without quotes"
_TEXT = (str,), "text in quotes"

# The keys that say what to compute and how to show it, with what each takes.
SETTINGS: dict[str, tuple[tuple[type, ...], str]] = {
    **dict.fromkeys(["upto", "digits", "tolerance", "size_limit", "marginal", "places"], _NUMBER),
    **dict.fromkeys(["threshold", "width"], _NUMBER),
    **dict.fromkeys(["total", "limit", "include_initial", "grid", "summary"], _SWITCH),
    **dict.fromkeys(["method", "notation", "caption", "note", "latex_label"], _TEXT),
    **dict.fromkeys(["environment", "cumulative", "complement", "quantities"], _TEXT),
}
_OTHERS = {
    "model": _TEXT,
    "replace": _SWITCH,
    "sheet": _TEXT,
    "labels": ((list,), 'a list of names, such as ["young", "old"]'),
    "sweep": ((dict,), "a section [sweep], with lines such as n = [5, 10]"),
}

# What people mean by a line that is not TOML, in the order in which to suspect it.
_HINTS = {
    "[“”‘’]": 'use straight quotation marks, "',
    r"[\u00a0\u2000-\u200b\u202f\u3000]": "it has an invisible or non-breaking space; retype it",
    r"=\s*[-+]?\d+,\d": "write decimals with a point, and lists in [ ]",
    r"\d\s*;\s*\d": "separate entries with commas, and write decimals with a point",
    r'"[^"]*\\': "write paths with /, or in 'single quotes'",
    r"^[^=#]*:": "write key = value",
    r"=[^\"']*([/(*^]|[\s\[,]\.\d|\b[^\W\d])": 'put text, fractions and laws in quotes: "3/2"',
}


def read_model_file(path: Path) -> dict[str, Any]:
    """The keys of a model file, checked, with laws built and decimals kept as exact text."""
    text = read_text(path)
    try:
        content = {_known(key): value for key, value in _distinct(_parse(text)).items()}
        if "model" not in content:
            raise InputError('the key model is missing; start the file with model = "sir", say')
        return {key: _checked(key, value) for key, value in content.items()}
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse(text: str) -> dict[str, object]:
    try:
        return tomllib.loads(text, parse_float=lambda decimal: decimal.replace("_", ""))
    except RecursionError:
        raise InputError(f"a value is nested at most {MAX_DEPTH} deep") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explained(str(error), text.split("\n"))) from None
    except ValueError:
        raise InputError("a whole number is too long for TOML; put it in quotes") from None


def _explained(message: str, lines: list[str]) -> str:
    place = re.search(r" \(at line (\d+), column \d+\)", message)
    if place is None:
        return f"it is not valid TOML: {message}; check that every bracket and quote is closed"
    line = lines[int(place[1]) - 1]
    hints = [hint for pattern, hint in _HINTS.items() if re.search(pattern, line)]
    if "overwrite" in message or "twice" in message:
        hints = ["each key may be given only once"]
    cause = hints[0] if hints else message[: place.start()].lower()
    return f"line {place[1]}, {quote(line.strip())}, is not valid TOML: {cause}"


def _distinct(table: dict[str, object]) -> dict[str, object]:
    """The table with pair-rate spelt pair_rate."""
    spelt = {key.replace("-", "_"): value for key, value in table.items()}
    if len(spelt) < len(table):
        raise InputError("a key is given twice, once with - and once with _")
    return spelt


def _known(key: str) -> str:
    keys = [*_OTHERS, *PARAMETERS, *SETTINGS]
    if key not in keys:
        raise InputError(f"there is no key {quote(key)}; {suggestion(key, keys, 'keys')}")
    return key


def _checked(key: str, value: object) -> object:
    if key in PARAMETERS:
        return _parameter(value, key)
    types, wanted = (SETTINGS | _OTHERS)[key]
    if type(value) not in types or (isinstance(value, list) and set(map(type, value)) - {str}):
        if key == "model" and isinstance(value, dict):
            raise InputError('the keys need no section [model]; write model = "sir", say')
        raise refusal(key, value, f"it must be {wanted}")
    if isinstance(value, dict):
        return {name: _series(values, name) for name, values in _distinct(value).items()}
    return value


def _series(values: object, name: str) -> list[Argument]:
    if name in SETTINGS or name in ("model", "labels", "sheet"):
        raise InputError(f"{name} cannot be swept; move it above the line [sweep]")
    if isinstance(values, str):
        return read_series(values, name)
    if not isinstance(values, list) or not values:
        rule = "under [sweep] it must be a list; move a fixed value above that line"
        raise refusal(name, values, rule)
    return [_parameter(value, name) for value in values]


def _parameter(value: object, name: str, depth: int = 0) -> Argument:
    if depth > MAX_DEPTH:
        raise InputError(f"{name} is nested more than {MAX_DEPTH} deep")
    if isinstance(value, list):
        return [_parameter(entry, name, depth + 1) for entry in value]
    if isinstance(value, str):
        return read_value(value, name)
    if isinstance(value, int):
        return value
    raise refusal(name, value, 'it must be a number, a list, or text such as "Gamma(2, mean=1)"')
