"""Tables with named columns: which column has which role, and which rows hold data."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from exactfs.errors import InputError
from exactfs.files.grid import Row
from exactfs.households.layouts.cells import as_flag, is_number, is_total
from exactfs.households.layouts.names import meaning, names_households, same_name
from exactfs.households.layouts.sources import (
    Source,
    cells_under,
    is_remark,
    is_totals_row,
    listed,
)
from exactfs.spelling import suggestion

Named = Mapping[str, tuple[str, ...]]
"""For some roles, the names that the user gave to their columns."""


@dataclass(frozen=True)
class Body:
    """The rows of data under a header of named columns."""

    source: Source
    header: Row
    rows: list[Row]
    columns: Mapping[str, list[int]]
    """The columns of each role that has any."""
    totals: list[Row]
    remarks: list[Row]

    def column(self, index: int) -> list[str]:
        return [row.cells[index] for row in self.rows]

    def name(self, role: str) -> str:
        return self.header.cells[self.columns[role][0]]

    def where(self, role: str) -> str:
        names = [repr(self.header.cells[i]) for i in self.columns[role]]
        return f"column{'s' * (len(names) > 1)} {', '.join(names)}"

    @cached_property
    def used(self) -> list[int]:
        return [i for columns in self.columns.values() for i in columns]

    @cached_property
    def unused(self) -> dict[int, str]:
        """The names of the columns that have no role."""
        return {i: name for i, name in enumerate(self.header.cells) if name and i not in self.used}

    @cached_property
    def personal(self) -> set[int]:
        """The columns that differ between the people of some household."""
        homes = self.columns["household"]
        count = self.distinct(homes)
        return {i for i in self.unused if self.distinct([*homes, i]) > count}

    def distinct(self, indices: Collection[int]) -> int:
        """Count the different rows that some columns hold."""
        return len(set(zip(*map(self.column, indices), strict=True)))


def is_long_header(row: Row, named: Named) -> bool:
    """Tell whether a row names a column of cases, and one of sizes or of households."""

    def has(role: str) -> bool:
        return any(_candidates(row, role, named))

    is_people = "household" in named or any(map(names_households, row.cells))
    return has("cases") and (has("size") or is_people)


def body_of(source: Source, start: int, named: Named, layout: str | None) -> Body:
    """Find the columns and the rows under the header that is row `start` of the source."""
    header = source.rows[start]
    refuse_split_header(source, start)
    roles = ("size", "cases", "index", *["count"] * (layout != "households"), "tested", "household")
    found = {role: list(_columns(source, header, role, named)) for role in roles}
    columns = {role: indices for role, indices in found.items() if indices}
    taken = [i for role, indices in columns.items() if role != "tested" for i in indices]
    if len(set(taken)) < len(taken):
        raise InputError("one column is named for two purposes; give each its own")
    rows, totals, remarks = _sorted_rows(source, start, columns["cases"], taken)
    source.require(rows)
    return Body(source, header, rows, columns, totals, remarks)


def refuse_split_header(source: Source, start: int) -> None:
    """Refuse a heading that is merged over columns, and goes on in the row below."""
    names, below = source.rows[start].cells, source.rows[start + 1 : start + 2]
    for row in (row for row in below if not is_remark(row) and row.cells != names):
        is_data = any(is_number(x) or as_flag(x) is not None for x in row.cells)
        pairs = list(enumerate(zip(names + ("",) * len(row.cells), row.cells, strict=False)))[1:]
        if not is_data and any(under and top in ("", names[:i][-1]) for i, (top, under) in pairs):
            raise InputError(
                f"{source.place(row)}: the heading goes on in this second row; "
                "join the two into one row, with a name of its own for each column"
            )


def _candidates(header: Row, role: str, named: Named) -> list[list[int]]:
    """For each name that was given for a role, or else for its usual names, the columns."""
    names = list(enumerate(header.cells))
    if role in named:
        return [
            [i for i, name in names if name == given]
            or [i for i, name in names if name and same_name(name, given)]
            for given in named[role]
        ]
    taken = [given for each in named.values() for given in each]
    free = [(i, name) for i, name in names if not any(same_name(name, x) for x in taken)]
    found = [i for i, name in free if (meaning(name) or ("",))[0] == role]
    if role == "index" and not found and {"n", "m"} <= set(header.cells):
        # Beside n, m is our own notation. Elsewhere it may be males, or members.
        return [[i for i, name in free if name == "m" and "f" not in header.cells]]
    # A bare n is a size only if nothing else is.
    return [[i for i in found if not same_name(header.cells[i], "n")] or found]


def _columns(source: Source, header: Row, role: str, named: Named) -> Iterator[int]:
    for number, found in enumerate(_candidates(header, role, named)):
        if len(found) > 1:
            names = listed([repr(header.cells[i]) for i in found], " and ")
            remedy = "rename all but one" if role in named else f'choose with `{role}="NAME"`'
            raise InputError(
                f"{source.place(header)}: {names} could each give the {role}; {remedy}"
            )
        if not found and role in named:
            known = suggestion(
                named[role][number], list(filter(None, header.cells))[:400], "columns"
            )
            raise InputError(f"{source.name} has no column {named[role][number]!r}; {known}")
        yield from found


def _sorted_rows(
    source: Source, start: int, outcomes: list[int], used: list[int]
) -> tuple[list[Row], list[Row], list[Row]]:
    """The rows of data, each as wide as the header; those of totals; and those of text."""
    header = source.rows[start]
    width, outcome = len(cells_under(header, header, source)), outcomes[0]
    # A label outside the used columns counts only at the start of a row: notes may say "all".
    first = next(i for i in range(width) if any(any(row.cells[i : i + 1]) for row in source.rows))
    rows, totals, remarks = [], [], []
    for row in source.rows[start + 1 :]:
        cells = row.cells
        is_plain = len(cells) == width and (
            all(cells[i].isdigit() for i in used)
            or (cells[outcome].isalpha() and as_flag(cells[outcome]) is not None)
        )
        if is_plain and not is_total(cells[first]):
            rows.append(row)
        elif is_totals_row(row) and any(map(is_total, cells[: max(used) + 1])):
            totals.append(row)
        elif is_remark(row) or cells == header.cells:
            remarks.append(row)
        else:
            rows.append(Row(row.line, cells_under(header, row, source)))
    return rows, totals, remarks
