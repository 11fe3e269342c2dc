"""Finding the one table in a source, and its header under any titles."""

from exactfs.arithmetic.text import abbreviate
from exactfs.errors import InputError
from exactfs.files.grid import Row
from exactfs.households.layouts.cells import is_number
from exactfs.households.layouts.long import Named, is_long_header, refuse_split_header
from exactfs.households.layouts.names import meaning
from exactfs.households.layouts.sources import Source, listed
from exactfs.households.layouts.wide import is_wide_header

LONG, WIDE = ("people", "households", "patterns"), ("sizes-across", "sizes-down")
_HEADER_WITHIN = 100


def find_table(
    sources: list[Source], named: Named, layout: str | None
) -> tuple[Source, int, list[str]]:
    """Return the source that holds a table, the row of its header, and all that is passed over."""
    headers = [(source, _header(source, named, layout)) for source in sources]
    tables = [(source, start) for source, start in headers if start is not None]
    if not tables:
        raise _no_header(sources, named)
    if len(tables) > 1:
        names = " and ".join(source.name for source, _ in tables)
        raise InputError(f'{names} each hold a table; choose with `sheet="NAME"`')
    source, start = tables[0]
    titles = [f"{source.line_name(row.line)} (above the header)" for row in source.rows[:start]]
    return source, start, titles + [other.name for other in sources if other is not source]


def _header(source: Source, named: Named, layout: str | None) -> int | None:
    """Titles may stand above the header, but no row of data."""
    for start, row in enumerate(source.rows[:_HEADER_WITHIN]):
        # A separator may split a comment, as it does "# Data: size, cases".
        is_prose = row.is_comment and ":" in row.cells[0]
        above = source.rows[start - 1].cells if start else ()
        below = source.rows[start + 1 : start + 2]
        is_merged = any(_spans(row, each) for each in below)
        if layout not in WIDE and not is_prose and not is_merged and is_long_header(row, named):
            return start
        # A row of data under a header that was not recognised may look like a wide header.
        if layout not in LONG and not named and is_wide_header(row):
            is_header = layout or len(_filled(above)) < len(_filled(row.cells))
            return start if is_header and not any(map(_heads_two_tables, below)) else None
        if sum(map(is_number, row.cells)) > 1:
            break
    return None


def _spans(row: Row, below: Row) -> bool:
    """Tell whether a row is a heading that is merged over the labels of a wide table."""
    shares_corner = below.cells[0] in ("", row.cells[0]) and not is_number(row.cells[0])
    is_sparser = len(_filled(row.cells)) < len(_filled(below.cells))
    return shares_corner and is_sparser and is_wide_header(below)


def _heads_two_tables(row: Row) -> bool:
    numbers = list(filter(is_number, row.cells))
    is_corner = (meaning(row.cells[0]) or ("",))[0] in ("size", "cases")
    return is_corner and len(numbers) > len(set(numbers))


def _filled(cells: tuple[str, ...]) -> set[str]:
    return set(filter(None, cells))


def _no_header(sources: list[Source], named: Named) -> InputError:
    def likeness(cells: tuple[str, ...]) -> tuple[int, int]:
        words = [cell for cell in _filled(cells) if not is_number(cell)]
        return min(sum(meaning(word) is not None for word in words), 2), len(words)

    rows = ((x, i, row) for x in sources for i, row in enumerate(x.rows[:_HEADER_WITHIN]))
    source, start, row = max(rows, key=lambda each: likeness(each[2].cells))
    numbers, filled = list(filter(is_number, row.cells)), list(filter(None, row.cells))
    if _heads_two_tables(row):
        return InputError(
            f"{source.place(row)}: the labels of the columns repeat, as if two tables stood side "
            "by side; set one under the other, with a column that tells them apart"
        )
    if len(numbers) > 1 and 2 * len(numbers) > len(filled):
        return InputError(f"{source.name} has no header: add one, such as size,cases,households")
    refuse_split_header(source, start)
    names = listed([repr(abbreviate(cell, 30)) for cell in filled])
    wanted = " and ".join(repr(x) for role in ("size", "cases") for x in named.get(role, [role]))
    if "household" in named:
        wanted = repr(named["cases"][0]) if "cases" in named else "the outcome"
    return InputError(
        f"{source.place(row)}: cannot find the columns for {wanted} among {names}; name them with "
        '`size="NAME"` and `cases="NAME"` (several of each are added), or with `household="NAME"` '
        'and `infected="NAME"` if a row is a person'
    )
