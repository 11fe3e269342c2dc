"""What a table holds, and the sheets that it makes of that: for data, the eye and a glimpse."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import sympy

from exactfs.arithmetic.caps import Cap
from exactfs.progress import track
from exactfs.render.abbreviation import Complement, choose_letters, definition
from exactfs.render.cells import (
    EXACT,
    GAP,
    SHORT_DIGITS,
    Caption,
    Column,
    Deferred,
    Numeral,
    Phrase,
    Settled,
    Style,
    sentences,
    settle,
    short_floats,
)
from exactfs.render.sheet import Sheet
from exactfs.render.terms import Letters
from exactfs.render.writing import cell_text

Rows: TypeAlias = tuple[tuple[object, ...], ...]

PREVIEW_ROWS = 31
PREVIEW_COLUMNS = 13
_PREVIEW_TERMS = 200
_FEWER_TERMS = (
    "fewer rows, with final_size(upto=5)",
    "decimals, with digits= once the symbols have values",
    "one formula at a time, with pmf",
)


@dataclass(frozen=True)
class Contents:
    """The arguments of a `Table` once they are read. Every column has its style."""

    columns: tuple[Column, ...]
    rows: Rows
    caption: Phrase
    note: Phrase
    keys: int
    totals: int
    label: str | None
    complement: Complement
    stacked: object

    @property
    def _styles(self) -> list[Style]:
        return [column.style or EXACT for column in self.columns]

    def _letters(self, rows: Iterable[Iterable[object]]) -> Letters:
        formulas = (cell for row in rows for cell in row if isinstance(cell, sympy.Basic))
        headings = (column.in_one_line for column in self.columns)
        return choose_letters(self.complement, formulas, [self.caption, self.note, *headings])

    def _words(self, letters: Letters) -> tuple[Phrase, Phrase]:
        # A user's own caption is left as it was written.
        if isinstance(self.caption, Caption):
            return sentences(self.caption, definition(letters)), self.note
        return self.caption, sentences(definition(letters), self.note)

    def words(self) -> tuple[Phrase, Phrase]:
        """Give the caption and the note. Short formulas have all the letters that long ones do."""
        cells = (cell for row in self.rows for cell in row)
        short = (x for x in cells if isinstance(x, Deferred) and x.terms <= _PREVIEW_TERMS)
        return self._words(self._letters([*self.rows, (x.exact() for x in short if x.has_symbols)]))

    def caption_of_data(self) -> str:
        """Give the caption for data, which has no place for a note: ours takes the note in."""
        is_ours = isinstance(self.caption, Caption)
        return cell_text(sentences(self.caption, self.note) if is_ours else self.caption)

    def with_remark(self, remark: object) -> Phrase:
        """Give the caption with one more sentence."""
        longer = sentences(self.caption, remark)
        return Caption(longer, note=self.note) if isinstance(self.caption, Caption) else longer

    def _settled(self, in_full: bool) -> list[list[Settled]]:
        styles = self._styles
        terms = sum(sum(map(_terms_shown, row, styles)) for row in self.rows)
        if not in_full:
            data = "the format csv or json" * (terms <= Cap.DATA_TERMS.most)
            Cap.TABLE_TERMS.require(terms, *_FEWER_TERMS, data)
        Cap.DATA_TERMS.require(terms, *_FEWER_TERMS)
        is_full = [in_full or index < self.keys for index in range(len(styles))]
        return [list(map(settle, row, styles, is_full)) for row in track(self.rows, "table")]

    def for_data(self) -> Sheet:
        """Prepare the table for a program: nothing is shortened, renamed or moved."""
        caption = Phrase(self.caption_of_data())
        return Sheet(self.columns, self._settled(True), caption, self.keys, 0, None)

    def for_the_eye(self) -> Sheet:
        """Prepare the table for a reader."""
        rows = self._settled(False)
        for index, style in enumerate(self._styles[: self.keys]):
            short = {} if style.is_decimal else short_floats(row[index] for row in self.rows)
            for row, cells in zip(rows, self.rows, strict=True):
                if isinstance(key := cells[index], float) and key in short:
                    row[index] = Numeral(short[key])
        letters = self._letters(rows)
        caption, note = self._words(letters)
        sheet = Sheet(
            self.columns, rows, caption, self.keys, self.totals, self.label, note, letters
        )
        return sheet.stacked(self.stacked) if self.stacked else sheet

    def preview(self) -> Sheet:
        """Prepare as much of the table as fits on a screen."""
        across = ends(len(self.columns), PREVIEW_COLUMNS + self.keys)
        down = ends(len(self.rows), PREVIEW_ROWS + self.totals)
        columns = tuple(Column(GAP) if j is None else self.columns[j] for j in across)
        styles = self._styles
        rows = tuple(
            tuple(
                GAP if i is None or j is None else _glimpse(self.rows[i][j], styles[j])
                for j in across
            )
            for i in down
        )
        size = f"({len(self.rows)} rows and {len(self.columns)} columns; print shows them all.)"
        short = replace(
            self,
            columns=columns,
            rows=rows,
            caption=self.with_remark(size * (None in across or None in down)),
            keys=min(self.keys, len(columns)),
            totals=min(self.totals, len(rows)),
        )
        return replace(short.for_the_eye(), is_preview=True)


def _terms_shown(cell: object, style: Style) -> int:
    """Count the terms of the formula that a cell must build to be shown in some style."""
    if isinstance(cell, Deferred) and (cell.has_symbols or not style.is_decimal):
        return cell.terms
    return 0


def _glimpse(cell: object, style: Style) -> object:
    """Stand in for a formula that a preview would take long to build, and then cut short."""
    if not isinstance(cell, Deferred) or _terms_shown(cell, style) <= _PREVIEW_TERMS:
        return cell
    words = "[a long formula]"
    return words if cell.has_symbols else f"{words} ~ {settle(cell, Style(SHORT_DIGITS))}"


def ends(count: int, most: int) -> Sequence[int | None]:
    """List 0, ..., count − 1 or, if they are over `most`, the first and last with None between."""
    if count <= most:
        return range(count)
    return [*range(most // 2), None, *range(count - most // 4, count)]
