"""The rows of one LaTeX table whose columns share a line."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from exactfs.progress import track
from exactfs.render.cells import Numeral, Phrase
from exactfs.render.layout import (
    NARROWEST_FORMULA,
    USUAL_GAP,
    Line,
    SetColumn,
    is_tall,
    slices,
)
from exactfs.render.sheet import Sheet, spans
from exactfs.render.tex import Typeset, phrase_latex

# In ems. A table that is wider may meet a line that is narrower than we were told.
ONE_OF_TWO_COLUMNS = 20
# In lines. A taller cell is cut into rows, so that a page can end within it.
_TALLEST_CELL = 8
# Without this, TeX would squeeze a formula rather than break it.
_RAGGED_FORMULA = r"\raggedright\medmuskip=4mu"


class Row(NamedTuple):
    above: str
    """A rule or a space, if there is one."""
    latex: str
    height: float


class Tabular(NamedTuple):
    lines: list[str]
    height: float


@dataclass(frozen=True)
class Panel:
    """Some columns that fit on a line."""

    sheet: Sheet
    columns: Sequence[SetColumn]
    line: Line

    @cached_property
    def _gap(self) -> float:
        return max(self.line.gap([column.width for column in self.columns]), 0)

    @cached_property
    def _paragraphs(self) -> dict[int, str]:
        """The width of each column whose cells TeX may wrap."""
        wrapped = {x.index: f"{x.width:.2f}em" for x in self.columns if x.widest_cell > x.width}
        widest = max(self.columns, key=lambda column: column.width)
        gaps = (len(self.columns) - 1) * self._gap
        others = sum(column.width for column in self.columns) - widest.width
        can_wrap = widest.least <= NARROWEST_FORMULA < widest.widest_cell
        if can_wrap and others + gaps / 10 + widest.width > ONE_OF_TWO_COLUMNS:
            # The widest column gives way if the line turns out to be short, as in two columns.
            left = rf"{self.line.latex}-{others:.2f}em-{gaps:g}pt"
            full = f"{widest.width:.2f}em"
            wrapped[widest.index] = rf"\dimexpr\ifdim\dimexpr{left}<{full} {left}\else{full}\fi"
        return wrapped

    @cached_property
    def _has_wide_headings(self) -> bool:
        values = (column for column in self.columns if column.index >= self.sheet.keys)
        return any(column.widest_cell + 1.5 < column.width for column in values)

    def _alignment(self, column: SetColumn) -> str:
        if column.index in self._paragraphs:
            return f"p{{{self._paragraphs[column.index]}}}"
        cells = [row[column.index] for row in self.sheet.rows]
        lengths = {len(cell) for cell in cells if isinstance(cell, Numeral)}
        if self.sheet.is_flush_right(column.index):
            is_under = self.sheet.columns[column.index].over is not None
            is_centred = is_under or (column.index >= self.sheet.keys and self._has_wide_headings)
            return "c" if len(lengths) == 1 and is_centred else "r"
        return "c" if any(r"\dfrac" in cell.latex for cell in column.cells) else "l"

    @cached_property
    def _alignments(self) -> list[str]:
        return list(map(self._alignment, self.columns))

    def _after(self, position: int) -> str:
        """What stands in the preamble after the column at a position."""
        if position == len(self.columns) - 1:
            return "@{}"
        return "" if self._gap == USUAL_GAP else rf"@{{\hspace{{{self._gap:g}pt}}}}"

    @property
    def preamble(self) -> str:
        return "{@{}" + "".join(x + self._after(i) for i, x in enumerate(self._alignments)) + "}"

    def _spanning(self, latex: str, start: int, count: int = 1, alignment: str = "c") -> str:
        preamble = "@{}" * (start == 0) + alignment + self._after(start + count - 1)
        return rf"\multicolumn{{{count}}}{{{preamble}}}{{{latex}}}"

    @cached_property
    def head(self) -> list[str]:
        titles = []
        for i, (column, alignment) in enumerate(zip(self.columns, self._alignments, strict=True)):
            is_centred = self.sheet.columns[column.index].over is not None and alignment[0] != "p"
            title = _fitted(column.heading, column.width, "c" if is_centred else alignment[0])
            titles.append(self._spanning(title, i) if is_centred and alignment != "c" else title)
        return [r"\toprule", *self._headings_over(), _row(titles), r"\midrule"]

    def _headings_over(self) -> list[str]:
        cells, rules, stop = [], [], 0
        for over, count in spans([self.sheet.columns[column.index] for column in self.columns]):
            start, stop = stop, stop + count
            if over is None:
                cells += [""] * count
                continue
            room = sum(x.width for x in self.columns[start:stop]) + (count - 1) * self._gap / 12
            heading = _fitted(phrase_latex(Phrase(over), self.line.room(1)), room, "c")
            cells.append(self._spanning(heading, start, count))
            trim = "l" * (start > 0 and self._gap == USUAL_GAP) + "r" * (stop < len(self.columns))
            rules.append(rf"\cmidrule{f'({trim})' * bool(trim)}{{{start + 1}-{stop}}}")
        return [_row(cells), " ".join(rules)] if rules else []

    @cached_property
    def _rows(self) -> list[int]:
        return self.sheet.rows_of([column.index for column in self.columns])

    def _lines(self, row: int) -> float:
        """Estimate the height of a row."""
        cells = [(column.cells[row], column.width) for column in self.columns]
        return max(
            (1.15 * cell.width / width + 1 if cell.width > width else 1) + 1.6 * is_tall(cell.latex)
            for cell, width in cells
        )

    def _paragraph(self, column: SetColumn, row: int) -> list[str]:
        """Write a cell: in one piece or, if it is very tall, in several for as many rows."""
        cell = column.cells[row]
        if column.index not in self._paragraphs or cell.width <= min(column.width, column.least):
            return [cell.latex]
        if isinstance(self.sheet.rows[row][column.index], Phrase):
            return [rf"\raggedright {cell.latex}"]
        first, *rest = slices(cell.latex, _TALLEST_CELL * column.width)
        return [
            rf"{_RAGGED_FORMULA}\hangindent=1em {first}",
            *(rf"{_RAGGED_FORMULA}\leftskip=1em {x}" for x in rest),
        ]

    @cached_property
    def body(self) -> list[Row]:
        rows, before = [], 1.0
        for position, row in enumerate(track(self._rows, "table")):
            height, above = self._lines(row), ""
            if row == len(self.sheet.rows) - self.sheet.totals:
                above = r"\midrule"
            elif position and (row in self.sheet.starts or max(before, height) > 1):
                is_close = any(is_tall(column.cells[row].latex) for column in self.columns)
                above = r"\addlinespace" + "[1.5ex]" * is_close
            cells = [self._paragraph(column, row) for column in self.columns]
            first, *rest = map(_row, itertools.zip_longest(*cells, fillvalue=""))
            share = height / (1 + len(rest))
            rows += [
                Row(above, first, share + 0.4 * bool(above)),
                *(Row("", x, share) for x in rest),
            ]
            before = height
        return rows

    @property
    def _head_height(self) -> float:
        headings = (math.ceil(x.heading.width / (x.width + 0.01)) for x in self.columns)
        return 1 + max(headings) + 1.5 * any(line.startswith(r"\cmidrule") for line in self.head)

    def tabulars(self, tallest: float = math.inf) -> list[Tabular]:
        """Write the rows in as few tabulars as keep each within so many lines."""
        room, total = max(tallest - self._head_height, 1), sum(row.height for row in self.body)
        even = total / max(math.ceil(total / room), 1)
        runs: list[list[Row]] = [[]]
        used = 0.0
        for row in self.body:
            if runs[-1] and (used >= even or used + row.height > room + 1e-6):
                runs.append([])
                used, row = 0, row._replace(above="")
            runs[-1].append(row)
            used += row.height
        opening = [rf"\begin{{tabular}}{self.preamble}", *self.head]
        return [
            Tabular(
                [*opening, *lines_of(run), r"\bottomrule", r"\end{tabular}"],
                self._head_height + sum(row.height for row in run),
            )
            for run in runs
        ]


def lines_of(rows: Sequence[Row]) -> list[str]:
    """List the lines of LaTeX that some rows take."""
    return [line for row in rows for line in (row.above, row.latex) if line]


def _fitted(heading: Typeset, room: float, alignment: str) -> str:
    """Let TeX wrap a heading between its words, if it is wider than its column."""
    if heading.width <= room + 0.01:
        return heading.latex
    ragged = {"c": r"\centering", "r": r"\raggedleft"}.get(alignment, r"\raggedright")
    words = rf"{ragged}\hyphenpenalty=10000 \strut {heading.latex}\strut"
    return rf"\parbox[b]{{{room:.2f}em}}{{{words}}}"


def _row(cells: Sequence[str]) -> str:
    # After \raggedright, \\ would end a line of the cell and not the row.
    return " & ".join(cells) + (r" \tabularnewline" if cells[-1].startswith(r"\ragged") else r" \\")
