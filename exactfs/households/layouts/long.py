"""Tables with named columns: one row per household, or one per pattern with a count."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from operator import itemgetter

from exactfs.errors import InputError
from exactfs.files.grid import Row
from exactfs.households.layouts import ambiguities
from exactfs.households.layouts.cells import is_total, whole_number
from exactfs.households.layouts.names import counts_index, meaning, same_name
from exactfs.households.layouts.sources import (
    Found,
    Record,
    Source,
    cells_under,
    is_remark,
    is_totals_row,
)

# For each role, the name that the user gave to its column.
Named = Mapping[str, str]
_ROLES = ("size", "cases", "index", "count")


def is_long_header(row: Row, named: Named) -> bool:
    """Whether a row names a column of sizes and one of cases."""
    return all(_candidates(row, role, named) for role in ("size", "cases"))


def read_long(source: Source, start: int, named: Named, layout: str | None) -> Found:
    """The records under the header that is row `start` of the source."""
    header = source.rows[start]
    columns = _columns(source, header, named, layout)
    rows, totals, remarks = _sorted_rows(source, start, columns)
    source.require(rows)
    body = ambiguities.Body(source, header, rows, columns)
    ambiguities.refuse_row_numbers(body, named)
    is_whole_size = meaning(header.cells[columns["size"]]) != ("size", False)
    ambiguities.refuse_uncounted_people(body, named, is_whole_size)
    if "count" not in columns and layout != "households":
        ambiguities.refuse_line_list(body)
        if (count := ambiguities.unnamed_count(body)) is not None:
            body = replace(body, columns={**columns, "count": count})
    columns = body.columns
    if layout == "patterns" and "count" not in columns:
        raise InputError(f'{source.name} has no column of counts: name it with `count="NAME"`')
    records = _records(source, header, rows, columns)
    ambiguities.refuse_false_totals(body, totals)
    ambiguities.refuse_bare_totals(body, records)
    names = {role: header.cells[i] for role, i in columns.items()}
    roles = {role: (f"column {name!r}", counts_index(role, [name])) for role, name in names.items()}
    words = "one row per pattern, with a count" if "count" in columns else "one row per household"
    unused = [f"column {name!r}" for name in body.unused.values()]
    return Found(records, words, roles, source.skipped(totals, remarks) + unused, header.cells)


def _candidates(header: Row, role: str, named: Named) -> list[int]:
    names = list(enumerate(header.cells))
    if role in named:
        exact = [i for i, name in names if name == named[role]]
        return exact or [i for i, name in names if name and same_name(name, named[role])]
    free = [(i, name) for i, name in names if not any(same_name(name, n) for n in named.values())]
    found = [i for i, name in free if (meaning(name) or ("",))[0] == role]
    if role == "index" and not found and {"n", "m"} <= {name for _, name in names}:
        # Beside n, m is our own notation. Elsewhere it may be males, or members.
        return [i for i, name in free if name == "m" and "f" not in header.cells]
    # A bare n is a size only if nothing else is.
    return [i for i in found if not same_name(header.cells[i], "n")] or found


def _columns(source: Source, header: Row, named: Named, layout: str | None) -> dict[str, int]:
    columns = {}
    for role in _ROLES[:3] if layout == "households" else _ROLES:
        found = _candidates(header, role, named)
        if len(found) > 1:
            names = " and ".join(repr(header.cells[i]) for i in found)
            raise InputError(
                f"{source.place(header)}: {names} could each give the {role}; "
                f'choose with `{role}="NAME"`'
            )
        if found:
            columns[role] = found[0]
        elif role in named:
            names = ", ".join(repr(name) for name in header.cells if name)
            raise InputError(f"{source.name} has no column {named[role]!r}, only {names}")
    if len(set(columns.values())) < len(columns):
        raise InputError("one column is named for two purposes; give each its own")
    return columns


def _sorted_rows(
    source: Source, start: int, columns: dict[str, int]
) -> tuple[list[Row], list[Row], list[Row]]:
    """The rows of data, each as wide as the header; those of totals; and those of text."""
    header = source.rows[start]
    width = len(cells_under(header, header, source))
    used = itemgetter(*columns.values())
    # A label outside the used columns counts only at the start of a row: notes may say "all".
    first = next(i for i in range(width) if any(any(row.cells[i : i + 1]) for row in source.rows))
    rows, totals, remarks = [], [], []
    for row in source.rows[start + 1 :]:
        is_plain = len(row.cells) == width and all(map(str.isdigit, used(row.cells)))
        if is_plain and (row.cells[first].isdigit() or not is_total(row.cells[first])):
            rows.append(row)
        elif is_totals_row(row) and any(map(is_total, row.cells[: max(columns.values()) + 1])):
            totals.append(row)
        elif is_remark(row) or row.cells == header.cells:
            remarks.append(row)
        else:
            rows.append(Row(row.line, cells_under(header, row, source)))
    return rows, totals, remarks


def _records(source: Source, header: Row, rows: list[Row], columns: dict[str, int]) -> list[Record]:
    """One record for each distinct row, so that a long file is parsed only once."""
    keys = list(map(itemgetter(*columns.values()), (row.cells for row in rows)))
    first = dict(zip(reversed(keys), reversed(rows), strict=True))
    records = []
    for key, repeats in Counter(keys).items():
        place = source.place(first[key])
        values = {
            role: whole_number(text, place, repr(header.cells[i]))
            for (role, i), text in zip(columns.items(), key, strict=True)
        }
        count = values.get("count", 1) * repeats
        records.append(Record(place, values["size"], values["cases"], values.get("index"), count))
    return records
