"""The rounding that a table was asked for, and the style that each column gets from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from exactfs.arithmetic.rounding import Notation
from exactfs.errors import InputError
from exactfs.render.cells import EXACT, Column, Style
from exactfs.spelling import suggestion

_Setting = TypeVar("_Setting")


@dataclass(frozen=True)
class Rounding:
    """Each keyword holds for the whole table, or is a dict by the names of columns."""

    digits: int | Mapping[str, int] | None
    places: int | Mapping[str, int] | None
    notation: Notation | Mapping[str, Notation]

    def styled(self, columns: Sequence[Column], keys: int) -> tuple[Column, ...]:
        """Give each column the style that is asked for it by name, or its own, or the table's."""
        names = [column.name for column in columns]
        digits, digits_of = _split(self.digits, "digits", names)
        places, places_of = _split(self.places, "places", names)
        notation: Notation | None
        notation_of: Mapping[str, Notation]
        notation, notation_of = _split(self.notation, "notation", names)
        common, styled = Style(digits, places, notation or "auto"), []
        for index, column in enumerate(columns):
            name, style = column.name, column.style or (EXACT if index < keys else common)
            if name in digits_of or name in places_of:
                style = Style(digits_of.get(name), places_of.get(name), style.notation)
            if name in notation_of:
                style = replace(style, notation=notation_of[name])
            styled.append(replace(column, style=style))
        return tuple(styled)


def _split(
    setting: _Setting | Mapping[str, _Setting], keyword: str, names: Sequence[str]
) -> tuple[_Setting | None, Mapping[str, _Setting]]:
    if not isinstance(setting, Mapping):
        return setting, {}
    for name in (name for name in setting if name not in names):
        hint = suggestion(str(name), names, "columns")
        raise InputError(f"{keyword}= names no column with {name!r}; {hint}")
    return None, setting
