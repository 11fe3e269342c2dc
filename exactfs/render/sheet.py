"""A table as the formats get it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from exactfs.render.cells import BLANK, GAP, Column, Numeral, Phrase, Settled

_FIXED = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_NO_PLACES = {GAP, Numeral("inf"), Numeral("-inf")}


@dataclass(frozen=True)
class Sheet:
    """A table with its rounding done."""

    columns: Sequence[Column]
    rows: Sequence[Sequence[Settled]]
    caption: Phrase
    keys: int
    totals: int
    label: str | None
    is_preview: bool = False
    """Whether long formulas may be cut short."""

    def is_flush_right(self, column: int) -> bool:
        """Whether a column's numbers all have as many places, so that they line up on the right."""
        numbers = {row[column] for row in self.rows if not isinstance(row[column], Phrase)}
        forms = [isinstance(x, Numeral) and _FIXED.fullmatch(x) for x in numbers - _NO_PLACES]
        return len({len(form[1] or "") for form in forms if form}) == 1 and all(forms)

    def rows_of(self, panel: Sequence[int]) -> list[int]:
        """The rows that a panel shows. Part of a split table omits those that it leaves blank."""
        values = [column for column in panel if column >= self.keys]
        is_whole, body = len(panel) == len(self.columns), len(self.rows) - self.totals
        return [
            index
            for index, row in enumerate(self.rows)
            if is_whole or index >= body or any(row[column] is not BLANK for column in values)
        ]


def spans(columns: Sequence[Column]) -> list[tuple[object, int]]:
    """Each heading over the columns, or None, with the number of columns under it."""
    return [(over, len(list(run))) for over, run in groupby(column.over for column in columns)]


def panels(widths: Sequence[float], keys: int, room: float) -> list[list[int]]:
    """The columns, dealt evenly into as few runs as fit in `room`. Each repeats the keys."""
    room -= sum(widths[:keys])

    def deal(most: int) -> list[list[int]]:
        runs: list[list[int]] = [[]]
        for column in range(keys, len(widths)):
            run = runs[-1]
            if run and (len(run) == most or sum(widths[i] for i in run) + widths[column] > room):
                runs.append([])
            runs[-1].append(column)
        return runs

    greedy = deal(len(widths))
    even = deal(-(-(len(widths) - keys) // len(greedy)))
    return [[*range(keys), *run] for run in min(even, greedy, key=len)]
