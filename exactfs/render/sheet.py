"""A table as the formats get it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

from exactfs.render.cells import BLANK, GAP, Column, Numeral, Phrase, Settled
from exactfs.render.terms import Letters

_FIXED = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_WHOLE = re.compile(r"-?[0-9]+")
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
    note: Phrase = BLANK
    letters: Letters = field(default_factory=dict)
    starts: frozenset[int] = frozenset()
    """The rows that begin a new run of a stacked table."""
    is_preview: bool = False
    """Whether long formulas may be cut short."""

    def stacked(self, heading: object) -> "Sheet":
        """Set the columns of values one below another, with their headings as a first key."""
        rows: list[list[Settled]] = []
        keys, starts = self.keys, set()
        for index, column in enumerate(self.columns[keys:], keys):
            run = [row for row in self.rows if row[index] is not BLANK]
            starts.add(len(rows))
            names = [column.heading, *[BLANK] * len(run)]
            rows += [[name, *row[:keys], row[index]] for name, row in zip(names, run, strict=False)]
        over = self.columns[-1].over
        first, last = Column("", "" if over is None else over), Column("", heading)
        columns = [first, *self.columns[:keys], last]
        return replace(
            self, columns=columns, rows=rows, keys=keys + 1, totals=0, starts=frozenset(starts)
        )

    def padding(self, column: int) -> list[str]:
        """Find what each decimal of a column lacks in front, for the points to line up."""
        cells = (row[column] for row in self.rows)
        found = [_WHOLE.match(cell) if isinstance(cell, Numeral) else None for cell in cells]
        longest = max((each[0] for each in found if each), key=len, default="")
        return [longest[: len(longest) - len(each[0])] if each else "" for each in found]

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
