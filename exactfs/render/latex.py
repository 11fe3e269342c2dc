"""LaTeX fragments that need only amsmath, booktabs and longtable."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from exactfs.arithmetic.inputs import refusal
from exactfs.render.cells import Math, Numeral, Phrase, sentences
from exactfs.render.layout import (
    NARROWEST_FORMULA,
    USUAL_GAP,
    Line,
    SetColumn,
    count_rounded,
    is_tall,
    lay_out,
    slices,
)
from exactfs.render.sheet import Sheet, spans
from exactfs.render.suffixes import ENVIRONMENTS
from exactfs.render.tex import Typeset, phrase_latex

# In lines. A page of the standard classes has 37 at 12 pt.
_TALLEST_BLOCK, _TALLEST_CELL = 36, 8
# In ems. A table that is wider may meet a line that is narrower than we were told.
_ONE_OF_TWO_COLUMNS = 20
_AS_A_TABLE = r"\expandafter\def\csname @captype\endcsname{table}"
_ROUNDED = Phrase(Math("~", r"\approx"), " marks a fraction too wide to set.")


def as_latex(sheet: Sheet, environment: object = None, width: object = None) -> str:
    """Write a table in an environment. With none it stays in place, and may run over pages."""
    if environment is not None and environment not in ENVIRONMENTS:
        raise refusal("environment", environment, f"use one of {', '.join(ENVIRONMENTS)}")
    line = Line.read(width, is_wide=environment == "table*")
    columns = lay_out(sheet, line)
    if any(map(count_rounded, columns)):
        sheet = replace(sheet, note=sentences(sheet.note, _ROUNDED))
    parts = [_Panel(sheet, each, line) for each in columns]
    words = sum(phrase_latex(text).width / line.room(1) + 1 for text in (sheet.caption, sheet.note))
    if environment is None and max(part.height for part in parts) + words > _TALLEST_BLOCK:
        environment = "longtable"
    if environment == "longtable":
        lines = _longtables(sheet, parts, line)
    elif environment == "tabular":
        lines = _joined([part.tabular() for part in parts])
    elif environment is None:
        lines = _in_place(sheet, parts, line)
    else:
        body = _joined([part.tabular() for part in parts])
        lines = [
            rf"\begin{{{environment}}}",
            *_titled(sheet, body, line),
            rf"\end{{{environment}}}",
        ]
    packages = "amsmath,booktabs" + ",longtable" * (environment == "longtable")
    return "\n".join([rf"% Needs \usepackage{{{packages}}}", *lines]) + "\n"


@dataclass(frozen=True)
class _Panel:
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
        if can_wrap and others + gaps / 10 + widest.width > _ONE_OF_TWO_COLUMNS:
            # The widest column gives way if the line turns out to be short, as in two columns.
            left = rf"{self.line.latex}-{others:.2f}em-{gaps:g}pt"
            full = f"{widest.width:.2f}em"
            wrapped[widest.index] = rf"\dimexpr\ifdim\dimexpr{left}<{full} {left}\else{full}\fi"
        return wrapped

    def _alignment(self, column: SetColumn) -> str:
        if column.index in self._paragraphs:
            return f"p{{{self._paragraphs[column.index]}}}"
        cells = [row[column.index] for row in self.sheet.rows]
        lengths = {len(cell) for cell in cells if isinstance(cell, Numeral)}
        if self.sheet.is_flush_right(column.index):
            is_under = self.sheet.columns[column.index].over is not None
            return "c" if is_under and len(lengths) == 1 else "r"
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
            (1.15 * cell.width / width + 1 if cell.width > width else 1) + 1.4 * is_tall(cell.latex)
            for cell, width in cells
        )

    @cached_property
    def _heights(self) -> list[float]:
        return list(map(self._lines, self._rows))

    @property
    def height(self) -> float:
        return len(self.head) + sum(self._heights) + len(self.sheet.starts) / 2

    def _paragraph(self, column: SetColumn, row: int) -> list[str]:
        """Write a cell: in one piece or, if it is very tall, in several for as many rows."""
        cell = column.cells[row]
        if column.index not in self._paragraphs or cell.width <= min(column.width, column.least):
            return [cell.latex]
        if isinstance(self.sheet.rows[row][column.index], Phrase):
            return [rf"\raggedright {cell.latex}"]
        first, *rest = slices(cell.latex, _TALLEST_CELL * column.width)
        return [
            rf"\raggedright\hangindent=1em {first}",
            *(rf"\raggedright\leftskip=1em {x}" for x in rest),
        ]

    @cached_property
    def body(self) -> list[str]:
        lines, before = [], 1.0
        for position, (row, height) in enumerate(zip(self._rows, self._heights, strict=True)):
            if row == len(self.sheet.rows) - self.sheet.totals:
                lines.append(r"\midrule")
            elif position and (row in self.sheet.starts or max(before, height) > 1):
                is_close = any(is_tall(column.cells[row].latex) for column in self.columns)
                lines.append(r"\addlinespace" + "[1.5ex]" * is_close)
            cells = [self._paragraph(column, row) for column in self.columns]
            lines += map(_row, itertools.zip_longest(*cells, fillvalue=""))
            before = height
        return lines

    def tabular(self) -> list[str]:
        opening = rf"\begin{{tabular}}{self.preamble}"
        return [opening, *self.head, *self.body, r"\bottomrule", r"\end{tabular}"]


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


def _joined(blocks: Sequence[list[str]]) -> list[str]:
    return [line for block in blocks for line in (r"\par\bigskip", *block)][1:]


def _caption(sheet: Sheet, line: Line) -> list[str]:
    if not (sheet.caption or sheet.label):
        return []
    text = phrase_latex(sheet.caption, min(line.room(1), _ONE_OF_TWO_COLUMNS) / 2).latex
    return [rf"\caption{{{text}}}" + rf"\label{{{sheet.label}}}" * bool(sheet.label)]


def _note(sheet: Sheet, line: Line) -> list[str]:
    text = phrase_latex(sheet.note, min(line.room(1), _ONE_OF_TWO_COLUMNS) / 2).latex
    return [rf"\par\medskip{{\footnotesize {text}\par}}"] * bool(text)


def _titled(sheet: Sheet, body: Sequence[str], line: Line) -> list[str]:
    caption = [piece for x in _caption(sheet, line) for piece in (x, r"\medskip")]
    return [r"\centering\sloppy", *caption, *body, *_note(sheet, line)]


def _in_place(sheet: Sheet, parts: Sequence[_Panel], line: Line) -> list[str]:
    """It does not float: on a page with a float, a longtable can run off the foot unreported."""
    blocks, none = [], Phrase()
    for part in parts:
        own = sheet if part is parts[0] else replace(sheet, caption=none, label=None)
        own = own if part is parts[-1] else replace(own, note=none)
        block = part.tabular()
        if own.caption or own.label or own.note:
            opening = [r"\begin{minipage}{\linewidth}", _AS_A_TABLE]
            block = [*opening, *_titled(own, block, line), r"\end{minipage}"]
        blocks.append(block)
    return [r"\begin{center}", *_joined(blocks), r"\end{center}"]


def _longtables(sheet: Sheet, parts: Sequence[_Panel], line: Line) -> list[str]:
    caption = [rf"{x} \\" for x in _caption(sheet, line)]
    continued = [r"\caption[]{(continued)} \\"] * bool(caption)
    lines = [r"\begingroup", r"\sloppy\setlength{\LTcapwidth}{\linewidth}"]
    for part in parts:
        is_new = bool(caption) and part is parts[0]
        # Every longtable takes a number, whether it shows one or not.
        lines += [r"\addtocounter{table}{-1}"] * (not is_new)
        lines += [r"\setlength{\LTpost}{0pt}"] * bool(sheet.note and part is parts[-1])
        lines += [rf"\begin{{longtable}}{part.preamble}", *(caption if is_new else continued)]
        lines += [*part.head, r"\endfirsthead", *continued, *part.head, r"\endhead"]
        lines += [r"\bottomrule", r"\endfoot", *part.body, r"\end{longtable}"]
    note = [piece for x in _note(sheet, line) for piece in (r"\centering", x, r"\bigskip")]
    return [*lines, *note, r"\endgroup"]
