"""Which columns of a LaTeX table share a line, how far apart they stand, and which must wrap."""

import math
import numbers
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy
from gmpy2 import mpq

from exactfs.arithmetic.inputs import refusal
from exactfs.arithmetic.text import to_text
from exactfs.progress import track
from exactfs.render.cells import EXACT, Numeral, Phrase, Settled
from exactfs.render.sheet import Sheet, panels, spans
from exactfs.render.tex import BREAK, Typeset, breakable, formula_latex, numeral_latex, phrase_latex
from exactfs.render.widths import math_width

# In points. The first is LaTeX's own distance between columns.
USUAL_GAP, _LEAST_GAP = 12.0, 6.0
# In ems. Below these widths, wrapped cells read badly.
_NARROWEST_TEXT, NARROWEST_FORMULA = 7.0, 12.0
ROUNDED = r"$\approx"

_TALL = re.compile(r"\\(d?frac|binom|sum|begin)")

_ARTICLE, _COLUMN, _TWO_COLUMNS = 345.0, 221.0, 452.0
_POINTS = {"pt": 1, "bp": 1.00375, "pc": 12, "mm": 2.84527, "cm": 28.4527, "in": 72.27, "em": 10}
_LENGTH = re.compile(r"\s*([0-9]+\.?[0-9]*|\.[0-9]+)?\s*(\\?[a-z]*)\s*")
_NARROWEST_LINE, _WIDEST_LINE = 72, 16_000


@dataclass(frozen=True)
class Line:
    """The width that a table may take."""

    latex: str
    """The width as TeX knows it."""
    settings: tuple[tuple[float, float], ...]
    """Its points and those of an em, for each size of type that it must suit."""

    @classmethod
    def read(cls, width: object, is_wide: bool = False) -> "Line":
        """Read the keyword `width`. Without one, it is the line of the standard classes."""
        page = _TWO_COLUMNS if is_wide else _ARTICLE
        if width is None:
            return cls(r"\linewidth", ((page, 10), (page if is_wide else 360, 10.95)))
        units = _POINTS | {r"\linewidth": page, r"\textwidth": page, r"\columnwidth": _COLUMN}
        is_number = isinstance(width, numbers.Real) and not isinstance(width, bool)
        found = _LENGTH.fullmatch(to_text(width))
        count, unit = (found[1], found[2] or "pt") if found else (None, "")
        if unit not in units or not (count or unit.startswith("\\")):
            rule = r'give points, as in 345, or a length such as "8cm" or r"0.8\textwidth"'
            raise refusal("width", width, rule)
        points = float(count or 1) * units[unit]
        if not _NARROWEST_LINE <= points <= _WIDEST_LINE:
            rule = f"that is {points:.4g} pt, but it must be from {_NARROWEST_LINE} pt to 16,000 pt"
            raise refusal("width", width, rule + '; name a unit, as in "8cm"' * is_number)
        return cls(f"{count or ''}{unit}", ((points, 10),))

    def room(self, columns: int, gap: float = _LEAST_GAP) -> float:
        """Find the ems that are left for the contents of some columns."""
        return min((points - (columns - 1) * gap) / em for points, em in self.settings)

    def gap(self, widths: Sequence[float]) -> float:
        """Find the distance in points, up to the usual one, at which some columns just fit."""
        spare = min(points - sum(widths) * em for points, em in self.settings)
        return min(USUAL_GAP, math.floor(2 * spare / max(len(widths) - 1, 1)) / 2)

    def holds(self, widths: Sequence[float]) -> bool:
        return sum(widths) <= self.room(len(widths)) + 1e-9


@dataclass(frozen=True)
class SetColumn:
    """A column in LaTeX."""

    index: int
    heading: Typeset
    cells: list[Typeset]
    width: float
    """The ems that it takes."""
    least: float
    """The fewest ems that it can do with, if its heading and cells are wrapped."""

    @property
    def widest_cell(self) -> float:
        return max((cell.width for cell in self.cells), default=0)


def lay_out(sheet: Sheet, line: Line) -> list[list[SetColumn]]:
    """Fit the columns on one line if that can be done, and otherwise deal them into panels."""
    columns = _set_columns(sheet, line, False)
    is_whole = line.holds([column.least for column in columns])
    # Fractions have slashes, unless stacking them saves a split or keeps more of them exact.
    has_fractions = any(isinstance(cell, mpq) for row in sheet.rows for cell in row)
    if has_fractions and (not is_whole or count_rounded(columns)):
        stacked = _set_columns(sheet, line, True)
        if not is_whole or count_rounded(stacked) < count_rounded(columns):
            columns = stacked
    if line.holds([column.least for column in columns]):
        return [_narrowed(sheet, columns, line)]
    keys = sum(column.least for column in columns[: sheet.keys])
    room, gap = line.room(0), line.room(0) - line.room(1)
    solo = line.room(sheet.keys + 1) - keys
    widths = [
        x.least if x.index < sheet.keys else max(x.least, min(x.widest_cell, solo)) for x in columns
    ]
    # Keys that would leave no room beside them are not repeated.
    is_repeated = max(widths[sheet.keys :], default=math.inf) <= solo + 1e-9
    dealt = panels([width + gap for width in widths], sheet.keys * is_repeated, room + 1e-9)
    return [_narrowed(sheet, [columns[i] for i in panel], line) for panel in dealt]


def count_rounded(columns: Sequence[SetColumn]) -> int:
    """Count the fractions that are shown as decimals."""
    return sum(cell.latex.startswith(ROUNDED) for column in columns for cell in column.cells)


def _set_columns(sheet: Sheet, line: Line, is_stacked: bool) -> list[SetColumn]:
    whole = line.room(1)
    key_room = max(0.4 * whole / max(sheet.keys, 1), min(_NARROWEST_TEXT, whole))
    columns = [_set_column(sheet, index, key_room, whole, False) for index in range(sheet.keys)]
    beside = line.room(sheet.keys + 1) - sum(column.least for column in columns)
    room = min(max(beside, NARROWEST_FORMULA), whole)
    others = range(sheet.keys, len(sheet.columns))
    columns += [_set_column(sheet, index, room, whole, is_stacked) for index in others]
    start = 0
    for over, count in spans(sheet.columns):
        share = phrase_latex(Phrase("" if over is None else over), whole).least / count
        for column in columns[start : start + count]:
            width, least = max(column.width, share), max(column.least, share)
            columns[column.index] = replace(column, width=width, least=least)
        start += count
    return columns


def _set_column(sheet: Sheet, index: int, room: float, whole: float, is_stacked: bool) -> SetColumn:
    """Set a column with numbers of up to `room` ems, and words of up to `whole` ems."""
    heading = phrase_latex(sheet.columns[index].heading, whole)
    settled = [row[index] for row in sheet.rows]
    known = {x: _set_cell(sheet, x, room, whole, is_stacked) for x in track(set(settled), "table")}
    cells = [known[cell] for cell in settled]
    if not sheet.is_flush_right(index):
        cells = list(map(_padded, cells, sheet.padding(index)))
    least = min(max(cell.least for cell in (heading, *known.values(), *cells)), whole)
    return SetColumn(index, heading, cells, max(x.width for x in (heading, *cells)), least)


def _padded(cell: Typeset, padding: str) -> Typeset:
    if not padding:
        return cell
    extra = math_width(padding)
    return Typeset(rf"$\phantom{{{padding}}}$" + cell.latex, cell.width + extra, cell.least + extra)


def _set_cell(sheet: Sheet, cell: Settled, room: float, whole: float, is_stacked: bool) -> Typeset:
    if isinstance(cell, Phrase):
        latex, width, least = phrase_latex(
            cell, whole if _is_text(cell) else min(room, NARROWEST_FORMULA)
        )
        return Typeset(latex, width, min(width, max(least, _NARROWEST_TEXT)))
    if isinstance(cell, sympy.Basic):
        return _set_formula(sheet, cell, math.inf)
    if isinstance(cell, Numeral):
        latex = numeral_latex(cell)
    else:
        top, _, bottom = str(abs(cell)).partition("/")
        latex = rf"\dfrac{{{top}}}{{{bottom}}}" if is_stacked and bottom else str(abs(cell))
        latex = "-" * (cell < 0) + latex
    width = math_width(latex.replace(r"\dfrac", r"\frac"))
    if width <= room:
        return Typeset(f"${latex}$", width, width)
    if isinstance(cell, Numeral):
        return Typeset(f"${breakable(latex)}$", width, min(room, NARROWEST_FORMULA))
    latex = numeral_latex(EXACT.spell(cell, cell))
    return Typeset(f"{ROUNDED} {latex}$", *[math_width(rf"\approx {latex}")] * 2)


def _is_text(phrase: Phrase) -> bool:
    return not any(isinstance(part, sympy.Basic) for part in phrase.parts)


def _set_formula(sheet: Sheet, formula: sympy.Basic, room: float) -> Typeset:
    latex = formula_latex(formula, sheet.letters, room)
    width = math_width(latex)
    style = r"\displaystyle " * is_tall(latex)
    return Typeset(f"${style}{latex}$", width, min(width, NARROWEST_FORMULA))


def is_tall(latex: str) -> bool:
    """Say whether something needs more than a line's height."""
    return bool(_TALL.search(latex))


def _narrowed(sheet: Sheet, columns: list[SetColumn], line: Line) -> list[SetColumn]:
    """Take what is too much from the widest columns, as far as each can give it."""
    if line.holds([column.width for column in columns]):
        return columns
    gap = max(line.gap([column.least for column in columns]), _LEAST_GAP)
    low, high = 0.0, line.room(len(columns), gap)

    def widths(level: float) -> list[float]:
        return [max(column.least, min(column.width, level)) for column in columns]

    room = high
    while high - low > 0.01:
        middle = (low + high) / 2
        low, high = (middle, high) if sum(widths(middle)) <= room else (low, middle)
    return [_wrapped(sheet, x, width) for x, width in zip(columns, widths(low), strict=True)]


def _wrapped(sheet: Sheet, column: SetColumn, width: float) -> SetColumn:
    """Write again the formulas that are too wide, with places at which they can be broken."""
    cells = list(column.cells)
    for i, row in enumerate(sheet.rows):
        if cells[i].width > width and isinstance(cell := row[column.index], sympy.Basic):
            cells[i] = _set_formula(sheet, cell, width)
    return replace(column, cells=cells, width=width)


def slices(latex: str, most: float) -> list[str]:
    """Cut a formula into runs of about `most` ems, since one row cannot pass to the next page."""
    runs, start, last, depth, used = [], 0, 0, 0, 0.0
    for found in re.finditer(r"\\[{}]|[{}]| [-+] |" + re.escape(BREAK), latex):
        depth += (found[0] == "{") - (found[0] == "}")
        if depth == 0 and len(found[0]) > 2:
            used, last = used + math_width(latex[last : found.end()]), found.end()
            if used > most:
                runs.append(latex[start:last] + "{}$")
                start, used = last, 0
    runs.append(latex[start:])
    return [runs[0], *(f"${run}" for run in runs[1:])]
