"""From a user's table to `Households`, with an account of how it was read."""

import warnings
from collections.abc import Iterator

from exactfs.arithmetic.inputs import read_count, refusal
from exactfs.arithmetic.text import abbreviate
from exactfs.errors import InputError
from exactfs.households.data import Households, Pattern, counted, gather
from exactfs.households.layouts.cells import is_number
from exactfs.households.layouts.long import Named, is_long_header, read_long
from exactfs.households.layouts.names import hints, meaning
from exactfs.households.layouts.sources import Found, Record, Source, sources_of
from exactfs.households.layouts.wide import is_wide_header, read_wide

_LONG, _WIDE = ("households", "patterns"), ("sizes-across", "sizes-down")
_HEADER_WITHIN = 100
_KEYWORDS = {"size": "sizes_include_index", "cases": "cases_include_index"}


def read(
    source: object,
    *,
    size: str | None = None,
    cases: str | None = None,
    index: str | int | None = None,
    count: str | None = None,
    sizes_include_index: bool | None = None,
    cases_include_index: bool | None = None,
    layout: str | None = None,
    sheet: str | None = None,
) -> Households:
    """Household data from a CSV, TSV or xlsx file, a pandas frame or a dict of columns.

    The result prints how the source was read. Whatever is ambiguous raises an `InputError`
    that names the keyword to give.

    Args:
        size, cases, count: The names of the columns, where they are not the usual ones.
        index: The name of the column of index cases, or their number in every household.
            With neither, and no column of a usual name, there are none.
        sizes_include_index, cases_include_index: Whether these count the index cases.
        layout: "households" for one row each, "patterns" for rows with a count, and
            "sizes-across" or "sizes-down" for a wide table.
        sheet: The sheet of a workbook.

    >>> fs.households.read({"household size": [3, 4], "secondary cases": [0, 2]}, index=1)
    Read the columns (a dict) as one row per household.
    Sizes: column 'household size', including the index cases.
    Cases: column 'secondary cases', not including the index cases.
    Index cases: 1 in every household.
    In all: 2 households, 2 index cases, and 2 cases among 5 susceptibles.
    """
    if layout not in (None, *_LONG, *_WIDE):
        raise refusal("layout", layout, f"the layouts are {', '.join(_LONG + _WIDE)}")
    stated = {"size": sizes_include_index, "cases": cases_include_index}
    for role, value in stated.items():
        if value not in (None, True, False):
            raise refusal(_KEYWORDS[role], value, "it must be True or False")
    every = None if index is None or isinstance(index, str) else read_count(index, "index")
    names = {"size": size, "cases": cases, "count": count}
    names["index"] = index if isinstance(index, str) else None
    named = {role: str(name) for role, name in names.items() if name is not None}
    if (layout in _WIDE and named) or (layout == "households" and count):
        raise refusal("layout", layout, "it has no use for the names of columns that were given")
    table, found = _find_table(sources_of(source, sheet), named, layout)
    if every is not None and "index" in found.roles:
        raise InputError(f"{found.roles['index'][0]} gives the index cases; drop `index={every}`")
    if index is None and "index" not in found.roles:
        _question_index(table, found)
    records = [r._replace(index_cases=r.index_cases or every or 0) for r in found.records]
    includes = {role: _includes_index(role, stated[role], found, records) for role in stated}
    entries = _entries(records, bool(includes["size"]), bool(includes["cases"]))
    return gather(entries, _account(table, found, includes, every))


def _find_table(sources: list[Source], named: Named, layout: str | None) -> tuple[Source, Found]:
    headers = [(source, _header(source, named, layout)) for source in sources]
    tables = [(source, start) for source, start in headers if start is not None]
    if not tables:
        raise _no_header(sources, named)
    if len(tables) > 1:
        names = " and ".join(source.name for source, _ in tables)
        raise InputError(f'{names} each hold a table; choose with `sheet="NAME"`')
    source, start = tables[0]
    is_long = layout not in _WIDE and is_long_header(source.rows[start], named)
    found = read_long(source, start, named, layout) if is_long else read_wide(source, start, layout)
    titles = [f"{source.line_name(row.line)} (above the header)" for row in source.rows[:start]]
    sheets = [other.name for other in sources if other is not source]
    return source, found._replace(left_out=titles + found.left_out + sheets)


def _header(source: Source, named: Named, layout: str | None) -> int | None:
    """Which row is the header. Titles may stand above it, but no row of data."""
    for start, row in enumerate(source.rows[:_HEADER_WITHIN]):
        # A separator may split a comment, as it does "# Data: size, cases".
        is_prose = row.is_comment and ":" in row.cells[0]
        if layout not in _WIDE and not is_prose and is_long_header(row, named):
            return start
        # A row of data under a header that was not recognised may look like a wide header.
        if layout not in _LONG and not named and is_wide_header(row):
            above = source.rows[start - 1].cells if start else ()
            return start if layout or sum(map(bool, above)) < sum(map(bool, row.cells)) else None
        if sum(map(is_number, row.cells)) > 1:
            break
    return None


def _no_header(sources: list[Source], named: Named) -> InputError:
    def likeness(cells: tuple[str, ...]) -> tuple[int, int]:
        words = [cell for cell in cells if cell and not is_number(cell)]
        return sum(meaning(word) is not None for word in words), len(words)

    pairs = ((source, row) for source in sources for row in source.rows[:_HEADER_WITHIN])
    source, row = max(pairs, key=lambda pair: likeness(pair[1].cells))
    names = ", ".join(repr(abbreviate(cell, 30)) for cell in row.cells[:12] if cell)
    if sum(map(is_number, row.cells)) > 1:
        return InputError(f"{source.name} has no header: add one, such as size,cases,households")
    wanted = " and ".join(repr(named.get(role, role)) for role in ("size", "cases"))
    return InputError(
        f"{source.place(row)}: cannot find the columns for {wanted} among {names}; "
        'name them with `size="NAME"` and `cases="NAME"`, or sum by household if a row is a person'
    )


def _question_index(source: Source, found: Found) -> None:
    """No index cases were found or given. Stop if a column may hold them; warn of other signs."""
    remedy = (
        'give their column with `index="NAME"`, their number in every household as in `index=1`, '
        "or `index=0` if there are none"
    )
    for name in (name for name in found.headings if "index" in hints(name)):
        raise InputError(f"{source.name}: column {name!r} may hold index cases; {remedy}")
    if signs := [name for name in found.headings if "some index" in hints(name)]:
        message = f"{signs[0]!r} suggests index cases, but {source.name} is read as having none"
        warnings.warn(f"{message}; {remedy}", stacklevel=3)


def _includes_index(
    role: str, stated: bool | None, found: Found, records: list[Record]
) -> bool | None:
    """Whether the sizes, or the cases, count the index cases. None if there are none."""
    where, by_name = found.roles[role]
    if not any(record.index_cases for record in records):
        return None
    if stated is not None or by_name is not None:
        return by_name if stated is None else stated
    # A few households with fewer cases than index cases may be slips; a tenth of them are not.
    fewer = sum(r.households or 0 for r in records if r.cases < (r.index_cases or 0))
    if role == "cases" and 10 * fewer > sum(record.households or 0 for record in records):
        return False
    keyword = _KEYWORDS[role]
    raise InputError(
        f"do the {keyword.partition('_')[0]} in {where} include the index cases? "
        f"Give `{keyword}=True` or `{keyword}=False`"
    )


def _entries(
    records: list[Record], in_size: bool, in_cases: bool
) -> Iterator[tuple[str, Pattern, int]]:
    for place, size, cases, index_cases, count in records:
        index = index_cases or 0
        pattern = Pattern(index, size - index * in_size, cases - index * in_cases)
        fault = _impossibility(pattern, size, cases)
        if fault and count:
            raise InputError(f"{place}: {fault}; correct it, or check what the columns count")
        if count is None and not fault:
            raise InputError(
                f"{place}: the cell is blank, but such a household can be; write 0 if none was seen"
            )
        yield place, pattern, count or 0


def _impossibility(pattern: Pattern, size: int, cases: int) -> str | None:
    index_cases = counted(pattern.index_cases, "index case")
    if pattern.susceptibles < 0:
        return f"a household of {size} cannot hold {index_cases}"
    if pattern.cases < 0:
        return f"{counted(cases, 'case')} cannot include {index_cases}"
    if pattern.cases > pattern.susceptibles:
        beside = f", beside {index_cases}" if pattern.index_cases else ""
        return f"more cases than members ({pattern.cases} among {pattern.susceptibles}{beside})"
    return None


def _account(
    source: Source, found: Found, includes: dict[str, bool | None], every: int | None
) -> Iterator[str]:
    yield f"Read {source.name} ({source.form}) as {found.layout}."
    for role, title in (("size", "Sizes"), ("cases", "Cases")):
        ending = f", {'not ' * (not includes[role])}including the index cases"
        yield f"{title}: {found.roles[role][0]}{'' if includes[role] is None else ending}."
    if "index" in found.roles:
        yield f"Index cases: {found.roles['index'][0]}."
    else:
        yield f"Index cases: {f'{every} in every household' if every else 'none'}."
    if "count" in found.roles:
        yield f"Households: {found.roles['count'][0]}."
    if found.left_out:
        more = f", and {len(found.left_out) - 20} more" if len(found.left_out) > 20 else ""
        yield f"Not used: {', '.join(found.left_out[:20])}{more}."
