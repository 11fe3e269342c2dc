"""The triangle of households by size and number of cases."""

import re
from collections.abc import Iterable

from exactfs.errors import InputError
from exactfs.files.grid import Row
from exactfs.households.layouts.cells import (
    is_blank,
    is_number,
    is_open_ended,
    is_total,
    label_number,
    whole_number,
)
from exactfs.households.layouts.names import counts_index, meaning
from exactfs.households.layouts.sources import (
    Counts,
    Found,
    Record,
    Source,
    cells_under,
    is_remark,
    is_totals_row,
    listed,
    numbers_rows,
)


def is_wide_header(row: Row) -> bool:
    """Whether a row is distinct numbers that head columns, beside a corner that is no number."""
    numbers = [number for cell in row.cells if (number := label_number(cell)) is not None]
    has_corner = any(meaning(cell) for cell in row.cells if label_number(cell) is None)
    others = [cell for cell in row.cells[1:] if label_number(cell) is None]
    # Beside names such as j1 and j2, n1 and n2 are no labels.
    has_codes = any(re.fullmatch("[A-Za-z]+[0-9]", cell) for cell in others)
    is_bare = (
        len(numbers) > max(1, len(set(others)) - 5)
        and label_number(row.cells[0]) is None
        and not has_codes
    )
    return (has_corner or is_bare) and len(set(numbers)) == len(numbers) > 0 and not row.is_comment


def read_wide(source: Source, start: int, layout: str | None) -> Found:
    """The records under the header that is row `start` of the source."""
    header, body = source.rows[start], source.rows[start + 1 :]
    # pandas writes the name of the rows on a line of its own.
    second = body[:1] if body and _names_the_rows(body[0]) else []
    remarks = second + [row for row in body[len(second) :] if is_remark(row)]
    data = (row for row in body[len(second) :] if not is_remark(row))
    rows = [Row(row.line, cells_under(header, row, source)) for row in data]
    for name in filter(is_open_ended, header.cells):
        whole_number(name, source.place(header), "the label of a column")
    source.require(rows)
    stub, others = _stub(source, header, rows)
    totals = [row for row in rows if is_totals_row(row) and label_number(row.cells[stub]) is None]
    lines = {row.line for row in totals}
    rows = [row for row in rows if row.line not in lines]
    covariates = [(header.cells[i], i) for i in others if not is_total(header.cells[i])]
    cells = _cells(source, header, rows, stub, [i for _, i in covariates])
    corner = [header.cells[stub], *("".join(row.cells) for row in second)]
    # A heading in the row above may be merged over the labels.
    above = source.rows[start - 1].cells if start else ()
    merged = [x for i, x in enumerate(above) if i > stub and meaning(x)]
    corner[0] = corner[0] or "".join(above[stub : stub + 1])
    tops, sides = _units(header.cells) + merged, _units(row.cells[stub] for row in rows)
    if layout:
        across = layout == "sizes-across"
    else:
        across = _sizes_run_across(source, cells, _roles(tops), _roles(sides + corner[1:]))
    records = (
        cells
        if across
        else [c._replace(parts=(Counts(x.cases, x.size),)) for c in cells for x in c.parts]
    )
    top_role, side_role = ("size", "cases") if across else ("cases", "size")
    roles = {
        top_role: ("the labels of the columns", counts_index(top_role, tops + corner)),
        side_role: ("the labels of the rows", counts_index(side_role, sides + corner)),
    }
    words = "a wide table of households by size and cases"
    left_out = source.skipped(totals, remarks)
    left_out += [f"column {header.cells[i]!r}" for i in others if is_total(header.cells[i])]
    return Found(records, words, roles, left_out, (*corner, *tops, *sides), covariates, [])


def _names_the_rows(row: Row) -> bool:
    filled = [cell for cell in row.cells if cell]
    return len(filled) == 1 and label_number(filled[0]) is None and bool(meaning(filled[0]))


def _units(labels: Iterable[str]) -> list[str]:
    """The words in some labels: "cases" in "2 cases". R's X and a bare n say nothing."""
    words = (re.sub("[0-9]", "", label) for label in labels if label_number(label) is not None)
    return [word.strip() for word in dict.fromkeys(words) if re.search("[A-Za-z]{2}", word)]


def _roles(names: list[str]) -> set[str]:
    return {known[0] for known in map(meaning, names) if known}


def _stub(source: Source, header: Row, rows: list[Row]) -> tuple[int, list[int]]:
    """The column that labels the rows, and those that hold totals or covariates."""
    names = cells_under(header, header, source)
    others = [i for i, name in enumerate(names) if label_number(name) is None]
    numeric = [
        i
        for i in others
        if (meaning(names[i]) and not any(names[:i])) or not is_total(names[i])
        if any(is_number(row.cells[i]) or label_number(row.cells[i]) is not None for row in rows)
    ]
    # pandas and R number the rows in a first column with no name.
    if len(numeric) == 2 and not names[numeric[0]] and numbers_rows(rows, numeric[0]):
        del numeric[0]
    said = [i for i in numeric if _roles([names[i]]) & {"size", "cases"}]
    numeric = said if len(said) == 1 and all(i <= said[0] for i in numeric) else numeric
    if len(numeric) != 1:
        shown = listed([repr(names[i]) for i in numeric], " and ") or "none"
        raise InputError(
            f"{source.place(header)}: a wide table has one column that labels its rows, and the "
            f"others are headed by whole numbers; here the labels could be {shown}"
        )
    return numeric[0], [i for i in others if i not in numeric and names[i]]


def _cells(
    source: Source, header: Row, rows: list[Row], stub: int, others: list[int]
) -> list[Record]:
    """Read the cells as if the sizes ran across."""
    cells, seen = [], set()
    for row in rows:
        down = label_number(row.cells[stub])
        if down is None:
            down = whole_number(row.cells[stub], source.place(row), "the label of the row")
        if (key := (down, *(row.cells[i] for i in others))) in seen:
            raise InputError(f"{source.place(row)}: a second row is labelled {down}; merge them")
        seen.add(key)
        for name, text in zip(header.cells, row.cells, strict=False):
            if (across := label_number(name)) is not None:
                place = f"{source.place(row)}, column {name!r}"
                households = None if is_blank(text) else whole_number(text, place, "the count")
                cells.append(Record(place, (Counts(across, down),), households, row.cells))
    return cells


def _sizes_run_across(source: Source, cells: list[Record], top: set[str], side: set[str]) -> bool:
    """The labels may say. If not, only cases start at 0, and they do not exceed the sizes."""
    said_across, said_down = "size" in top or "cases" in side, "cases" in top or "size" in side
    if said_across != said_down:
        return said_across
    labels = [x for cell in cells for x in cell.parts]
    zero_across, zero_down = any(not x.size for x in labels), any(not x.cases for x in labels)
    if zero_across != zero_down:
        return zero_down
    seen = [x for cell in cells if cell.households for x in cell.parts]
    above, below = any(x.size > x.cases for x in seen), any(x.size < x.cases for x in seen)
    if above == below:
        raise InputError(
            f"{source.name}: the table does not show which way the sizes run; "
            'give `layout="sizes-across"` or `layout="sizes-down"`'
        )
    return above
