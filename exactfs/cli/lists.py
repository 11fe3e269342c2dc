"""A number for each group from a file, such as the sizes of the age groups."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from exactfs.arithmetic.inputs import read_number
from exactfs.arithmetic.text import quote, to_text
from exactfs.cli.matrices import Labels, is_count, is_number, plain_numbers, trimmed
from exactfs.errors import InputError
from exactfs.files.grid import Row

_TOTALS = ("total", "sum", "all", "overall", "all ages")


class Listing(NamedTuple):
    """Entries as text, and the names beside them, if there are any."""

    entries: list[str]
    labels: Labels

    @property
    def is_numbered(self) -> bool:
        """Whether the labels only count the groups, and so need not match those of a matrix."""
        return is_count(self.labels)


def read_listing(rows: Sequence[Row]) -> Listing:
    """Read one column of numbers, perhaps after a column of labels, or the same in rows."""
    rows = _table(rows)
    if len(rows) == 1 or (len(rows) == 2 and _lies_across(*rows)):
        return _across(rows)
    if len(last := rows[-1].cells) == 2 and is_number(last[0]) and not is_number(last[1]):
        rows = [Row(line, cells[::-1]) for line, cells in rows]
    body = rows[not is_number(rows[0].cells[-1]) :]
    for line, cells in body:
        if len(cells) != len(body[0].cells) or len(cells) > 2:
            raise InputError(
                f"line {line} has {len(cells)} cells: keep one column of numbers, after at most "
                "one of labels, and write thousands with no comma"
            )
    entries = [plain_numbers(row.cells[-1:], row.line)[0] for row in body]
    return Listing(entries, _names([row.cells[0] for row in body if row.cells[1:]]))


def require_no_thousands(counts: Sequence[str]) -> None:
    """Refuse counts such as 24.000, which is 24 in one country and 24,000 in another."""
    for count in counts:
        if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", count):
            raise InputError(f"{count} may be a thousand times larger: write counts with no point")


def _table(rows: Sequence[Row]) -> list[Row]:
    """The rows without titles and notes. A label with no number beside it is neither."""
    kept = trimmed(rows, is_wide=max(sum(map(bool, row.cells)) for row in rows) > 1)
    if not kept:
        raise InputError("it holds no numbers")
    lines = {row.line for row in kept}
    for row in rows:
        is_within = kept[0].line < row.line <= kept[-1].line + 1
        if is_within and row.line not in lines and not row.is_comment:
            raise InputError(f"line {row.line} has no number: give it one, or start it with #")
    return kept


def _lies_across(first: Row, second: Row) -> bool:
    """Whether two rows are labels over numbers, and not two groups or a heading over one."""
    if len(second.cells) > 2:
        return True
    if len(second.cells) == 2 and all(map(is_number, first.cells + second.cells)):
        if not is_count(_names([first.cells[0], second.cells[0]])):
            raise InputError("two rows of two numbers can be read either way: label the groups")
        return False
    return len(second.cells) == 2 and all(map(is_number, second.cells))


def _across(rows: Sequence[Row]) -> Listing:
    line, cells = rows[-1]
    cells = cells[not is_number(cells[0]) and len(cells) > 1 :]
    labels = rows[0].cells[-len(cells) :] if rows[1:] else ()
    if labels and len(labels) != len(cells):
        raise InputError(f"line {line} has {len(cells)} numbers, under {len(labels)} labels")
    return Listing(plain_numbers(cells, line), _names(labels))


def _names(cells: Sequence[str]) -> Labels:
    for cell in cells:
        if cell.casefold() in _TOTALS:
            raise InputError(f"{quote(cell)} is no group: take the total out")
    if not cells or not all(map(is_number, cells)):
        return tuple(cells)
    numbers = [read_number(plain_numbers([cell], 0)[0], "label") for cell in cells]
    if sorted(set(numbers)) != numbers:
        raise InputError(
            "it has two sets of numbers, and the first does not rise as ages or the numbers of "
            "groups would: keep only one, or label the groups with words"
        )
    # A program that writes floats turns the age 5 into 5.000000.
    return tuple(to_text(x) if x.is_Integer else y for x, y in zip(numbers, cells, strict=True))
