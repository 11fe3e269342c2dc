"""Files, frames and columns as rows of text, and what the layouts make of those rows."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeAlias

from exactfs.annotations import FilePath
from exactfs.arithmetic.inputs import as_list
from exactfs.errors import InputError
from exactfs.files.grid import Row, read_grids, rows_of
from exactfs.households.data import Household
from exactfs.households.layouts.cells import is_number, is_total, label_number

if TYPE_CHECKING:
    from pandas import DataFrame


class Frame(Protocol):
    """A pandas frame, as far as a type checker needs to know one."""

    def itertuples(self) -> Iterable[object]: ...


Data: TypeAlias = FilePath | Frame | Mapping[str, object] | Mapping[object, object]
"""A path, a frame or a dict of columns."""


@dataclass(frozen=True)
class Source:
    """One table of text, and the words to point into it."""

    name: str
    form: str
    rows: list[Row]
    line_name: Callable[[int], str] = "line {}".format
    notes: tuple[str, ...] = ()

    def place(self, row: Row) -> str:
        return f"{self.name}, {self.line_name(row.line)}"

    def require(self, rows: list[Row]) -> None:
        if not rows:
            raise InputError(f"{self.name} has a header but no rows of data")

    def skipped(self, totals: list[Row], remarks: list[Row]) -> list[str]:
        """The rows that hold no data, in words and in order."""
        contents = {row.line: "totals" for row in totals} | {row.line: "text" for row in remarks}
        return [f"{self.line_name(line)} ({contents[line]})" for line in sorted(contents)]


class Counts(NamedTuple):
    """People as the source counts them, which may be with the index cases."""

    size: int
    cases: int
    index_cases: int = 0
    tested: int | None = None


class Record(NamedTuple):
    """One row of a table of counts, or one cell of a wide table."""

    place: str
    parts: tuple[Counts, ...]
    """The counts for each type of member, or for all together."""
    households: int | None
    """None for a blank cell of a wide table."""
    cells: tuple[str, ...]


class Found(NamedTuple):
    """What a table of counts holds."""

    records: list[Record]
    layout: str
    """The layout, in words."""
    roles: dict[str, tuple[str, bool | None]]
    """For each role: where it stands, and whether its name says that it counts index cases."""
    left_out: list[str]
    headings: tuple[str, ...]
    """All that the table calls its columns and rows."""
    covariates: list[tuple[str, int]]
    types: list[str]


class Reading(NamedTuple):
    """The households in a table of any layout, and how they were read."""

    households: list[Household]
    layout: str
    account: list[str]
    left_out: list[str]
    covariates: list[tuple[str, int]]


def sources_of(source: object, sheet: str | None) -> list[Source]:
    """The tables in a file, or the one in a pandas frame or a dict of columns."""
    if isinstance(source, (str, os.PathLike)):
        name = os.fspath(source)
        return [
            Source(name, grid.form, grid.rows, notes=grid.notes)
            if grid.sheet is None
            else Source(
                f"{name}, sheet {grid.sheet!r}", "xlsx", grid.rows, "row {}".format, grid.notes
            )
            for grid in read_grids(source, sheet)
        ]
    if hasattr(source, "itertuples"):
        return [_frame(source)]
    if isinstance(source, Mapping):
        return [_columns(source)]
    raise InputError(
        f"cannot read this {type(source).__name__}: "
        "give a path, a pandas frame or a dict of columns"
    )


def _frame(frame: "DataFrame") -> Source:
    # A cross-tabulation or a grouping keeps data in its index; other frames keep row names there.
    is_crossed = all(label_number(str(name)) is not None or is_total(str(name)) for name in frame)
    keeps_index = is_crossed or any(name is not None for name in frame.index.names)
    table = frame.reset_index(allow_duplicates=True) if keeps_index else frame
    rows = rows_of([table.columns, *table.astype(object).to_numpy(na_value="")], start=-1)
    labels = frame.index
    return Source(
        "the frame", "pandas", rows, lambda i: f"row {labels[i]}" if i >= 0 else "column names"
    )


def _columns(columns: Mapping[object, object]) -> Source:
    lists = [as_list(column) or [] for column in columns.values()]
    if len(set(map(len, lists))) != 1 or not lists[0]:
        raise InputError("the columns must be lists of one length, with at least one entry")
    rows = rows_of([columns, *zip(*lists, strict=True)], start=-1)
    return Source("the columns", "a dict", rows, lambda i: f"entry {i}" if i >= 0 else "names")


def is_totals_row(row: Row) -> bool:
    """Whether the first word in a row says that it sums other rows."""
    first = next((cell for cell in row.cells if cell and not is_number(cell)), "")
    return is_total(first)


def is_remark(row: Row) -> bool:
    """Whether a row holds no data, only a comment, a ruled line, a code fence or a sentence."""
    filled = [cell for cell in row.cells if cell]
    if any(map(is_number, filled)):
        return False
    is_rule = all(re.fullmatch(r"[-=_]{3,}|```\w*", cell) for cell in filled)
    return row.is_comment or is_rule or (len(filled) == 1 and len(filled[0].split()) > 2)


def numbers_rows(rows: list[Row], column: int) -> bool:
    """Whether a column runs 0, 1, 2, ... or 1, 2, 3, ..., as the numbers of rows do."""
    return any(
        all(row.cells[column] == str(i) for i, row in enumerate(rows, first)) for first in (0, 1)
    )


def cells_under(header: Row, row: Row, source: Source) -> tuple[str, ...]:
    """The cells of a row, one for each of the header. More would mean that columns have slipped."""
    width = next(i for i in range(len(header.cells), 0, -1) if header.cells[i - 1])
    if any(row.cells[width:]):
        raise InputError(
            f"{source.place(row)}: it has cells beyond the header; name that column, "
            "or look for a stray separator"
        )
    return row.cells[:width] + ("",) * (width - len(row.cells))


def listed(parts: list[str], joint: str = ", ") -> str:
    """Join the first twenty of some parts, and count the others."""
    return joint.join(parts[:20]) + f", and {len(parts) - 20:,} more" * (len(parts) > 20)
