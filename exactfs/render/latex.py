"""LaTeX fragments that need only amsmath, booktabs and longtable, and never overfill a line."""

import itertools
import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy
from gmpy2 import mpq

from exactfs.render.breaking import (
    Atom,
    formula_atoms,
    is_tall,
    lines_of,
    math_atom,
    numeral_atoms,
    phrase_atoms,
    run_together,
)
from exactfs.render.cells import EXACT, Math, Numeral, Phrase, Settled
from exactfs.render.sheet import Sheet, panels, spans
from exactfs.render.tex import escape, numeral_latex

# In ems. The standard classes have lines of 32.9 to 34.5, whatever the size of type.
_LINE = 32.5
_GUTTER = 1.2
# For columns that each count their gutter, with a hair to spare for the rounding of sums.
_ROOM = _LINE + _GUTTER + 0.01
_NARROWEST_TEXT, _NARROWEST_FORMULA = 7.0, 13.0
# In lines. A taller table runs over pages, and so may a taller cell.
_TALLEST_BLOCK, _TALLEST_CELL = 30, 6
_SHORT_CAPTION = 70
_AS_A_TABLE = r"\expandafter\def\csname @captype\endcsname{table}"
_ROUNDED = r"\approx"
_NOTE = Phrase(" (", Math("~", f"{{{_ROUNDED}}}"), " marks a fraction too wide to set.)")


@dataclass(frozen=True)
class _SetColumn:
    """A column whose heading and cells have been broken into lines."""

    heading: list[str]
    cells: list[list[str]]
    width: float
    alignment: str


def as_latex(sheet: Sheet) -> str:
    """One block if the table is short, and longtables if not. A wide one is split by columns."""
    columns = _best_setting(sheet)
    if sheet.caption and _rounded(columns):
        sheet = replace(sheet, caption=Phrase(sheet.caption, _NOTE))
    widths = [column.width + _GUTTER for column in columns]
    # Keys that would leave no room beside them are not repeated.
    needed = sum(widths[: sheet.keys]) + max(widths[sheet.keys :], default=0)
    keys = sheet.keys if needed <= _ROOM else 0
    parts = [_Panel.of(sheet, columns, panel) for panel in panels(widths, keys, _ROOM)]
    height = sum(part.height for part in parts) + len(str(sheet.caption)) / 60
    lines = _block(sheet, parts) if height <= _TALLEST_BLOCK else _longtables(sheet, parts)
    return "\n".join([r"% Needs \usepackage{amsmath,booktabs,longtable}", *lines]) + "\n"


def _fits(columns: Sequence[_SetColumn]) -> bool:
    return sum(column.width + _GUTTER for column in columns) <= _ROOM


def _rounded(columns: Sequence[_SetColumn]) -> int:
    """How many fractions are shown as decimals."""
    return sum(cell[0].startswith(f"${_ROUNDED}") for column in columns for cell in column.cells)


def _best_setting(sheet: Sheet) -> list[_SetColumn]:
    """Fractions have slashes, unless stacking them saves a split or keeps more of them exact."""
    slashed = _set_columns(sheet, stacked=False)
    is_good = _fits(slashed) and not _rounded(slashed)
    if is_good or not any(isinstance(cell, mpq) for row in sheet.rows for cell in row):
        return slashed
    stacked = _set_columns(sheet, stacked=True)
    return slashed if _fits(slashed) and _rounded(stacked) == _rounded(slashed) else stacked


def _set_columns(sheet: Sheet, stacked: bool) -> list[_SetColumn]:
    """Each column as wide as it likes, up to a line, or all narrowed if they then share one."""
    key_room = max(0.4 * _LINE / max(sheet.keys, 1), _NARROWEST_TEXT)
    columns = [_set_column(sheet, index, key_room, stacked) for index in range(sheet.keys)]
    room = max(_LINE - sum(column.width + _GUTTER for column in columns), _NARROWEST_FORMULA)
    columns += [_set_column(sheet, i, room, stacked) for i in range(sheet.keys, len(sheet.columns))]
    if _fits(columns):
        return columns
    least = [min(_narrowest(sheet, i, column), column.width) for i, column in enumerate(columns)]
    spare = _ROOM - sum(width + _GUTTER for width in least)
    wanted = sum(column.width for column in columns) - sum(least)
    if spare < 0:
        return columns
    # One column of text gives up the whole excess if it can: that which gains the fewest lines.
    narrowed = {
        index: _set_column(sheet, index, column.width - (wanted - spare), False)
        for index, column in enumerate(columns)
        if column.width - (wanted - spare) >= least[index]
        and all(isinstance(row[index], Phrase) for row in sheet.rows)
    }
    if narrowed:
        best = min(narrowed, key=lambda index: sum(map(len, narrowed[index].cells)))
        return [*columns[:best], narrowed[best], *columns[best + 1 :]]
    rooms = (x + (each.width - x) * spare / wanted for each, x in zip(columns, least, strict=True))
    return [_set_column(sheet, index, room, stacked) for index, room in enumerate(rooms)]


def _narrowest(sheet: Sheet, index: int, column: _SetColumn) -> float:
    """The least width at which a column reads well. Numbers are not narrowed, but headings are."""
    cells = [row[index] for row in sheet.rows]
    if any(isinstance(cell, sympy.Basic) for cell in cells):
        return _NARROWEST_FORMULA
    numbers = (cell for cell in cells if not isinstance(cell, Phrase))
    widths = (atom.width for cell in numbers for atom in _atoms(cell, math.inf, False))
    return max(_NARROWEST_TEXT, max(widths, default=0))


def _set_column(sheet: Sheet, index: int, room: float, stacked: bool) -> _SetColumn:
    heading, cells = sheet.columns[index].heading, [row[index] for row in sheet.rows]
    is_stacked = stacked and index >= sheet.keys
    broken = {cell: lines_of(_atoms(cell, room, is_stacked), room) for cell in {heading, *cells}}
    width = max(width for lines in broken.values() for _, width in lines)
    lines = {cell: [latex for latex, _ in lines] for cell, lines in broken.items()}
    is_broken = any(len(lines[cell]) > 1 for cell in cells)
    is_centred = is_stacked and any(isinstance(x, mpq) and x.denominator > 1 for x in cells)
    alignment = "c" if is_centred else "r" if sheet.is_flush_right(index) and not is_broken else "l"
    return _SetColumn(lines[heading], [lines[cell] for cell in cells], width, alignment)


def _atoms(cell: Settled, room: float, stacked: bool) -> list[Atom]:
    if isinstance(cell, Numeral):
        return numeral_atoms(cell, room)
    if isinstance(cell, Phrase):
        return phrase_atoms(cell, room)
    if isinstance(cell, sympy.Basic):
        return formula_atoms(cell, room)
    top, _, bottom = str(abs(cell)).partition("/")
    latex = f"{top}/{bottom}" if bottom else top
    if stacked and bottom:
        latex = rf"\frac{{{top}}}{{{bottom}}}"
    exact = math_atom("-" * (cell < 0) + latex)
    if exact.width <= room + 1e-9:
        return [exact]
    return [math_atom(f"{_ROUNDED} {numeral_latex(EXACT.spell(cell, cell))}")]


@dataclass(frozen=True)
class _Panel:
    """Some columns that fit on a line, as LaTeX."""

    preamble: str
    head: list[str]
    body: list[str]
    foot: list[str]
    """The totals, if they are short enough to be kept with their rule."""

    @classmethod
    def of(cls, sheet: Sheet, columns: Sequence[_SetColumn], indices: Sequence[int]) -> "_Panel":
        chosen = [columns[index] for index in indices]
        titles = [
            column.heading
            if sheet.columns[index].over is None
            else [_centred(line) for line in column.heading]
            for index, column in zip(indices, chosen, strict=True)
        ]
        head = [r"\toprule", *_headings_over(sheet, chosen, indices), *_row(titles), r"\midrule"]
        rows = [_row([column.cells[i] for column in chosen]) for i in sheet.rows_of(indices)]
        is_spaced = any(len(row) > 1 for row in rows)
        body: list[str] = []
        for index, row in enumerate(rows):
            if index == len(rows) - sheet.totals:
                body.append(r"\midrule")
            elif index and (is_tall(row[0]) or is_tall(body[-1])):
                body.append(r"\addlinespace[2ex]")
            elif index and is_spaced:
                body.append(r"\addlinespace")
            body += row
        split = body.index(r"\midrule") if sheet.totals else len(body)
        if len(body) - split > _TALLEST_CELL:
            split = len(body)
        preamble = "{@{}" + "".join(column.alignment for column in chosen) + "@{}}"
        return cls(preamble, head, body[:split], body[split:])

    @property
    def height(self) -> float:
        """An upper estimate, in lines."""
        return 2 + sum(
            1 + 1.6 * is_tall(line) if line.endswith((r"\\", "*")) else 0.5
            for line in self.head + self.body + self.foot
        )


def _row(cells: Sequence[Sequence[str]]) -> list[str]:
    *early, last = (" & ".join(line) for line in itertools.zip_longest(*cells, fillvalue=""))
    ending = r" \\*" if len(early) < _TALLEST_CELL else r" \\"
    lines = []
    for line, following in itertools.pairwise([*early, last]):
        lines += [line + ending, *[r"\addlinespace"] * (is_tall(line) or is_tall(following))]
    return [*lines, last + r" \\"]


def _centred(line: str, columns: int = 1) -> str:
    return rf"\multicolumn{{{columns}}}{{c}}{{{line}}}"


def _headings_over(sheet: Sheet, chosen: Sequence[_SetColumn], indices: Sequence[int]) -> list[str]:
    cells, rules, start = [], [], 0
    for over, count in spans([sheet.columns[index] for index in indices]):
        under, start = chosen[start : start + count], start + count
        room = max(sum(column.width + _GUTTER for column in under) - _GUTTER, 4)
        lines = lines_of(phrase_atoms(Phrase("" if over is None else over), room), room)
        cells.append((count, [latex for latex, _ in lines]))
        if over is not None:
            trim = "l" * (start > count) + "r" * (start < len(chosen))
            rules.append(rf"\cmidrule({trim}){{{start - count + 1}-{start}}}")
    if not rules:
        return []
    depth = max(len(lines) for _, lines in cells)
    spanned = [
        [_centred(line, count) for line in [""] * (depth - len(lines)) + lines]
        for count, lines in cells
    ]
    return [*_row(spanned), " ".join(rules)]


def _caption(sheet: Sheet) -> str:
    """The caption is set ragged, and may break inside a formula or a long word."""
    atoms = phrase_atoms(sheet.caption, _LINE / 2)
    pieces = [run_together([atom]) + " " * atom.latex.endswith(" ") for atom in atoms]
    text, run = "", 0.0
    for atom, piece in zip(atoms, pieces, strict=True):
        if run + atom.width > _LINE / 2 and run:
            text, run = text + r"\allowbreak{}" + f"${atom.lead}$" * bool(atom.lead), 0
        text += piece.replace(r"$\displaystyle ", "$")
        run = 0 if piece.endswith(" ") else run + atom.width
    short = escape(_short_caption(str(sheet.caption)))
    label = rf"\label{{{sheet.label}}}" if sheet.label else ""
    return rf"\caption[{{{short}}}]{{\raggedright {text.replace('$$', ' ').strip()}}}{label}"


def _short_caption(caption: str) -> str:
    """For the list of tables: the first sentence or, if that is long, its first clauses."""
    sentence = re.split(r"(?<!\bal)\. ", caption)[0]
    if len(sentence) <= _SHORT_CAPTION:
        return sentence
    breaks = re.finditer(r": |, (?=[a-z]+ [^=])| with (?=\w+ = )", sentence)
    ends = [found.start() for found in breaks if 0 < found.start() <= _SHORT_CAPTION]
    if ends:
        return sentence[: ends[-1]]
    return textwrap.shorten(sentence, _SHORT_CAPTION, placeholder=" …", break_on_hyphens=False)


def _block(sheet: Sheet, parts: Sequence[_Panel]) -> list[str]:
    """It does not float: on a page with a float, a longtable can run off the foot unreported."""
    lines: list[str] = []
    for part in parts:
        lines += [r"\par\bigskip"] * bool(lines or sheet.caption)
        lines += [rf"\begin{{tabular}}{part.preamble}", *part.head, *part.body]
        lines += [*part.foot, r"\bottomrule", r"\end{tabular}"]
    if sheet.caption or sheet.label:
        opening = [r"\begin{minipage}{\linewidth}", r"\centering", _AS_A_TABLE, _caption(sheet)]
        lines = [*opening, *lines, r"\end{minipage}"]
    return [r"\begin{center}", *lines, r"\end{center}"]


def _longtables(sheet: Sheet, parts: Sequence[_Panel]) -> list[str]:
    is_numbered = bool(sheet.caption or sheet.label)
    continued = [r"\caption[]{(continued)} \\"] * is_numbered
    lines = [r"\begingroup", r"\setlength{\LTcapwidth}{\linewidth}"]
    for index, part in enumerate(parts):
        is_new = is_numbered and index == 0
        # Every longtable takes a number, whether it shows one or not.
        lines += [r"\addtocounter{table}{-1}"] * (not is_new)
        lines += [rf"\begin{{longtable}}{part.preamble}"]
        lines += [_caption(sheet) + r" \\"] if is_new else continued
        lines += [*part.head, r"\endfirsthead", *continued, *part.head, r"\endhead"]
        lines += [r"\bottomrule", r"\endfoot", *part.foot, r"\bottomrule", r"\endlastfoot"]
        lines += [*part.body, r"\end{longtable}"]
    return [*lines, r"\endgroup"]
