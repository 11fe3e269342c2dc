"""From a CSV, TSV or xlsx file to rows of trimmed cells, each with its line number."""

import csv
import io
import itertools
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from exactfs.annotations import FilePath
from exactfs.errors import InputError
from exactfs.files.text import decode, read_bytes
from exactfs.files.workbook import Sheet, read_sheets

_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_SEP_LINE = re.compile(r'"?sep=(.)"?[ \t,;]*(?=\n)', re.IGNORECASE)
_COMMA_NUMBER = re.compile(r"[-+−]?\d+,\d+([eE][-+]?\d+)?%?")
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}")
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class Row(NamedTuple):
    """A row that is not blank. Rows may differ in length."""

    line: int
    """The line of the file, or the row of the sheet, counted from 1."""
    cells: tuple[str, ...]

    @property
    def is_comment(self) -> bool:
        """Whether it starts with `#`. Such rows are kept, since "# cases" may be a header."""
        return self.cells[0].startswith("#")


@dataclass(frozen=True)
class Grid:
    """The rows of a text file or of one sheet."""

    rows: list[Row]
    form: str
    """How the file was read, in words."""
    sheet: str | None = None
    notes: tuple[str, ...] = ()
    """What the user may not expect of the reading, such as that hidden rows count."""


def read_grids(path: FilePath, sheet: str | None = None) -> list[Grid]:
    """Every table in a file, or the one on the named sheet. The content tells the format."""
    data, name = read_bytes(path), os.fspath(path)
    if data.startswith(_OLD_OFFICE):
        raise InputError(f"{name} is an old or locked Excel file: save it as plain xlsx or CSV")
    is_workbook = data.startswith(_ZIP)
    found = map(_sheet_grid, read_sheets(data, name)) if is_workbook else [_text_grid(data, name)]
    grids = [grid for grid in found if grid.rows]
    if not grids:
        raise InputError(f"every cell of {name} is empty: check that it was saved")
    return grids if sheet is None else [choose_grid(grids, sheet, name)]


def choose_grid(grids: list[Grid], sheet: str | None, name: str, option: str = "sheet=") -> Grid:
    """The table on a sheet of the file `name`, or its only one. `option` is how to name a sheet."""
    if sheet is None:
        if len(grids) > 1:
            raise InputError(f"{name} has the sheets {_names(grids)}: choose one with {option}")
        return grids[0]
    if grids[0].sheet is None:
        raise InputError(f"{name} is text and has no sheets: leave out the sheet {sheet!r}")
    for grid in grids:
        if str(grid.sheet).casefold() == sheet.casefold():
            return grid
    raise InputError(f"{name} has no data on a sheet {sheet!r}: choose from {_names(grids)}")


def rows_of(values: Iterable[Iterable[object]], start: int = 1) -> list[Row]:
    """Rows of any values as numbered rows of text, without the blank ones.

    >>> rows_of([[" a ", None], [None, ""], [1, 0.5]])
    [Row(line=1, cells=('a', '')), Row(line=3, cells=('1', '0.5'))]
    """
    texts = (tuple("" if cell is None else str(cell).strip() for cell in row) for row in values)
    return [Row(line, cells) for line, cells in enumerate(texts, start) if any(cells)]


def _names(grids: list[Grid]) -> str:
    return ", ".join(repr(grid.sheet) for grid in grids)


def _sheet_grid(sheet: Sheet) -> Grid:
    rows = rows_of(sheet.rows)
    lines = [row.line for row in rows if row.line - 1 in sheet.hidden_rows]
    columns = [
        i + 1 for i in sorted(sheet.hidden_columns) if any(any(x[i : i + 1]) for _, x in rows)
    ]
    notes = tuple(
        f"the sheet {sheet.title!r} hides the {kind}{'s' * (len(found) > 1)} {_few(found)}, "
        "and hidden cells are read like the others: delete them to leave them out"
        for kind, found in (("row", lines), ("column", columns))
        if found
    )
    return Grid(rows, f"xlsx, sheet {sheet.title!r}", sheet.title, notes)


def _few(numbers: list[int]) -> str:
    more = f" and {len(numbers) - 5:,} more" * (len(numbers) > 5)
    return ", ".join(map(str, numbers[:5])) + more


def _text_grid(data: bytes, name: str) -> Grid:
    text, encoding = decode(data, name)
    if declared := _SEP_LINE.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _likely_separator(text)
    rows = list(_split(text, separator, name))
    form = f"{encoding} text separated by {_SEPARATORS.get(separator, repr(separator))}"
    if "," in text and _has_decimal_commas(rows):
        rows = [Row(line, tuple(map(_with_point, cells))) for line, cells in rows]
        form += ", with decimal commas"
    return Grid(rows, form)


def _likely_separator(text: str) -> str:
    """The separator that splits the most lines. Commas lose ties, as they may be decimal."""
    lines = (line.strip(" \n") for line in io.StringIO(text))
    wanted = (line for line in lines if line.strip() and not line.startswith("#"))
    sample = [re.sub('"[^"]*"', "x", line) for line in itertools.islice(wanted, 200)]
    split = {mark: sum(mark in line for line in sample) for mark in _SEPARATORS}
    spaces = split.pop(" ")
    best = max(split, key=split.__getitem__)
    if spaces > len(sample) / 2 > split[best]:
        return " "
    return best if split[best] else ","


def _split(text: str, separator: str, name: str) -> Iterator[Row]:
    # A quote that is never closed swallows the added last line, and so is noticed.
    lines = [*(line.strip(" ") + "\n" for line in text.split("\n")), "\0"]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells == ["\0"]:
                return
            if reader.line_num > line and _swallows_rows(cells, separator):
                raise csv.Error("a quote is not closed")
            trimmed = tuple(map(str.strip, cells))
            if any(trimmed):
                yield Row(line, trimmed)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: {error}; check its quotation marks") from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a quoted cell of several lines is really rows caught behind a stray quote."""
    row_like = re.compile(rf"\n.*\d *{re.escape(separator)} *\d|\0")
    return any(row_like.search(cell) for cell in cells)


def _has_decimal_commas(rows: list[Row]) -> bool:
    """Whether some number settles it. By itself 1,234 may be a thousand, so it stays as typed."""
    cells = (cell for row in rows for cell in row.cells if "," in cell)
    return any(_COMMA_NUMBER.fullmatch(cell) and not _THOUSANDS.fullmatch(cell) for cell in cells)


def _with_point(cell: str) -> str:
    return cell.replace(",", ".") if _COMMA_NUMBER.fullmatch(cell) else cell
