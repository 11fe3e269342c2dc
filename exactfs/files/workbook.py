"""The sheets of an xlsx workbook as rows of values, with what they hide or merge."""

import io
import warnings
from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple
from xml.parsers import expat

from exactfs.arithmetic.caps import Cap
from exactfs.errors import ExactFSError, InputError
from exactfs.extras import require

_CLEAR = "a workbook without the stray cells far below or to the right of its table, or a CSV file"


class Sheet(NamedTuple):
    """One sheet. Rows and columns are counted from 0."""

    title: str
    rows: list[list[object]]
    hidden_rows: set[int]
    hidden_columns: set[int]


def read_sheets(data: bytes, name: str) -> list[Sheet]:
    """Every sheet of the workbook in some bytes."""
    require("openpyxl", "fit")
    try:
        with warnings.catch_warnings():
            # Its warnings are about styles and extensions, which do not touch the values.
            warnings.filterwarnings("ignore", module="openpyxl")
            return list(_sheets(data))
    except ExactFSError as error:
        raise type(error)(f"{name}: {error}") from None
    # A damaged archive fails in zipfile, zlib, the XML parser or openpyxl, each in its own way.
    except Exception as error:
        raise InputError(
            f"{name} is not a readable xlsx workbook ({error}): save it again as xlsx or CSV"
        ) from error


def _sheets(data: bytes) -> Iterator[Sheet]:
    from openpyxl.reader.excel import ExcelReader

    reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True)
    Cap.FILE_BYTES.require(sum(part.file_size for part in reader.archive.infolist()), _CLEAR)
    reader.read()
    parts = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
    cells = 0
    for sheet in reader.wb.worksheets:
        # Some programs record too small a range, which would cut rows off.
        sheet.reset_dimensions()
        rows: list[list[object]] = []
        for values in sheet.iter_rows(values_only=True):
            cells += len(values)
            Cap.FILE_CELLS.require(cells, _CLEAR)
            Cap.FILE_ROWS.require(len(rows) + 1, _CLEAR)
            rows.append(list(values))
        with reader.archive.open(parts[sheet.title]) as source:
            layout = _Layout(source, max(map(len, rows), default=0))
        _fill(rows, layout.merged)
        yield Sheet(sheet.title, rows, layout.hidden_rows, layout.hidden_columns)


class _Layout:
    """What a sheet hides and merges, which openpyxl leaves out when it reads row by row."""

    def __init__(self, source: IO[bytes], width: int) -> None:
        self.hidden_rows: set[int] = set()
        self.hidden_columns: set[int] = set()
        self.merged: list[str] = []
        self._row, self._width = 0, width
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._note
        parser.ParseFile(source)

    def _note(self, name: str, attributes: dict[str, str]) -> None:
        tag, is_hidden = name.rpartition(":")[2], attributes.get("hidden") in ("1", "true")
        if tag == "row":
            self._row = int(float(attributes.get("r", self._row + 1)))
            if is_hidden:
                self.hidden_rows.add(self._row - 1)
        elif tag == "col" and is_hidden:
            first, last = max(int(attributes["min"]), 1), min(int(attributes["max"]), self._width)
            self.hidden_columns.update(range(first - 1, last))
        elif tag == "mergeCell":
            self.merged.append(attributes["ref"])


def _fill(rows: list[list[object]], merged: Iterable[str]) -> None:
    """Give every cell of a merged block its value. A title, alone in its row, stays one cell."""
    from openpyxl.utils import range_boundaries

    filled = 0
    for left, top, right, bottom in map(range_boundaries, merged):
        if not (left and top) or top > len(rows) or left > len(first := rows[top - 1]):
            continue
        value, block = first[left - 1], rows[top - 1 : bottom]
        filled += len(block) * (right - left + 1) + len(first)
        Cap.FILE_CELLS.require(filled, _CLEAR)
        if right > left and sum(cell is not None for cell in first) < 2:
            continue
        for row in block:
            row += [None] * (right - len(row))
            row[left - 1 : right] = [value] * (right - left + 1)
