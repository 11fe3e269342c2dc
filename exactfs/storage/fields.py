"""Reading the parts of a saved file, none of which can be trusted to have the right shape."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import TypeAlias, TypeVar

from gmpy2 import mpq

from exactfs.arithmetic.text import abbreviate
from exactfs.errors import InputError

Json: TypeAlias = bool | int | str | Sequence["Json"] | Mapping[str, "Json"] | None
Item = TypeVar("Item")

_RATIONAL = re.compile(r"-?[0-9]+(/0*[1-9][0-9]*)?")
_TYPE_NAMES = {
    bool: "true or false",
    dict: "an object",
    int: "a whole number",
    list: "a list",
    str: "a string",
}


def malformed(name: str, data: object, rule: str) -> InputError:
    """The error for a part of a file that breaks the format."""
    return InputError(f"{name} = {abbreviate(repr(data))}: {rule}")


def expect(wanted: type[Item], data: object, name: str) -> Item:
    """`data`, which must be of this type."""
    if type(data) is not wanted:
        raise malformed(name, data, f"it must be {_TYPE_NAMES[wanted]}")
    return data


def members(data: object, name: str, *keys: str, optional: Collection[str] = ()) -> list[object]:
    """The values at `keys` of an object that has no others but the `optional` ones."""
    found = expect(dict, data, name)
    for key in found:
        if key not in keys and key not in optional:
            raise InputError(f"{name} has the unknown key {abbreviate(key)!r}")
    for key in keys:
        if key not in found:
            raise InputError(f"{name} lacks the key {key!r}")
    return [found[key] for key in keys]


def entries(data: object, name: str, length: int) -> list[object]:
    """A list of so many entries."""
    if len(found := expect(list, data, name)) != length:
        raise malformed(name, data, f"it must have {length} entries")
    return found


def chosen(table: Mapping[str, Item], data: object, name: str) -> Item:
    """What a name stands for in one of the format's whitelists."""
    if (key := expect(str, data, name)) not in table:
        raise malformed(name, data, "this version of exactfs does not know that name")
    return table[key]


def count(data: object, name: str) -> int:
    """A whole number, 0 or more."""
    if (number := expect(int, data, name)) < 0:
        raise malformed(name, data, "it must not be negative")
    return number


def rational(data: object, name: str) -> mpq:
    """A string such as "-3/2", of any length."""
    if not _RATIONAL.fullmatch(expect(str, data, name)):
        raise malformed(name, data, 'it must be a whole number or a fraction, such as "3/2"')
    return mpq(data)


def integer(data: object, name: str) -> int:
    """A string such as "-3", of any length."""
    number = rational(data, name)
    if number.denominator != 1:
        raise malformed(name, data, "it must be a whole number")
    return int(number.numerator)
