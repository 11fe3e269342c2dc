"""A number for each group from a file, such as the sizes of the age groups."""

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
    rows = trimmed(rows, is_wide=max(sum(map(bool, row.cells)) for row in rows) > 1)
    if not rows:
        raise InputError("it holds no numbers")
    if len(rows) == 1 or (len(rows) == 2 and _lies_across(*rows)):
        return _across(rows)
    body = rows[not is_number(rows[0].cells[-1]) :]
    for line, cells in body:
        if len(cells) != len(body[0].cells) or len(cells) > 2:
            raise InputError(
                f"line {line} has {len(cells)} cells: keep one column of numbers, after at most "
                "one of labels, and write thousands with no comma"
            )
    entries = [plain_numbers(row.cells[-1:], row.line)[0] for row in body]
    return Listing(entries, _names([row.cells[0] for row in body if row.cells[1:]]))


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
