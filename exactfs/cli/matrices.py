"""A matrix of numbers from the rows of a file, with or without labels on its rows and columns."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from exactfs.arithmetic.text import quote
from exactfs.errors import InputError
from exactfs.files.grid import Row

_DECIMAL = r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"
_NUMBER = re.compile(rf"[-+−]?{_DECIMAL}( */ *{_DECIMAL})?")
# The digits and signs of Chinese and Japanese keyboards.
_FROM_FULL_WIDTH = str.maketrans("０１２３４５６７８９．／＋－", "0123456789./+-")

Labels = tuple[str, ...]


# The words in a corner such as from\to, for the side that infects or reports, and for the other.
_GIVERS = r"from|infect(or|ive|ious)|source|donor|participant|respondent|ego"
_TAKERS = r"to|infectee|susceptible|target|recipient|contact|alter"


class Matrix(NamedTuple):
    """Entries as text, and the names of the groups if the file or the model gives any."""

    entries: list[list[str]]
    labels: Labels
    remark: str = ""


def read_matrix(rows: Sequence[Row], size: int, labels: Labels = ()) -> Matrix:
    """The matrix for `size` groups. Labelled rows and columns are put in the order of `labels`.

    Entries must be plain numbers, or a label could pass for a symbol.
    """
    rows = trimmed(rows, is_wide=size > 1)
    header, body = _split_header(rows, size)
    has_names = len(body[0].cells) == size + 1
    entries = [_entries(row, size, has_names) for row in body]
    names = tuple(row.cells[0] for row in body) if has_names else ()
    matrix = _arranged(entries, _meaningful(names, header), _meaningful(header, names), labels)
    return _directed(matrix, rows[0].cells[0] if header and len(rows[0].cells) > size else "")


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell.translate(_FROM_FULL_WIDTH)) is not None


def trimmed(rows: Sequence[Row], is_wide: bool) -> list[Row]:
    """The rows without comments and empty margins, and in a wide table without titles and notes."""
    kept = []
    for row in rows:
        filled = [index for index, cell in enumerate(row.cells) if cell]
        is_remark = is_wide and len(filled) == 1 and not is_number(row.cells[filled[0]])
        if not row.is_comment and not is_remark:
            kept.append((row, filled[0], filled[-1]))
    margin = min((first for _, first, _ in kept), default=0)
    return [Row(row.line, row.cells[margin : last + 1]) for row, _, last in kept]


def _directed(matrix: Matrix, corner: str) -> Matrix:
    """The matrix with the infectives in its rows, if its corner says that they are not."""
    turned = [list(column) for column in zip(*matrix.entries, strict=True)]
    names = [part.strip() for part in re.split(r"\\+|/", corner.casefold())]
    sides = list(map(_side, names[:2]))
    if turned == matrix.entries or sides in ([1], [0], [1, -1], [1, 0], [0, -1]):
        return matrix
    if sides in ([-1, 1], [-1, 0], [0, 1]) or names == ["to"]:
        remark = (
            f"its corner says {quote(corner)}, so the matrix was turned: a row is now the source"
        )
        return Matrix(turned, matrix.labels, remark)
    if "\\" in corner and len(set(names)) > 1:
        raise InputError(
            f"its corner {quote(corner)} does not tell whether the rows or the columns are the "
            "source of a contact: write from\\to or to\\from there"
        )
    return matrix


def _side(name: str) -> int:
    """1 if a name is that of the source, −1 if it is that of the recipient, and else 0."""
    gives, takes = (re.search(rf"(?<![a-z])({x})s?(?![a-z])", name) for x in (_GIVERS, _TAKERS))
    return bool(gives) - bool(takes)


def _split_header(rows: list[Row], size: int) -> tuple[Labels, list[Row]]:
    if len(rows) == size and (size > len(rows[0].cells) or any(map(is_number, rows[0].cells))):
        return (), rows
    has_header = bool(rows) and not all(map(is_number, rows[0].cells))
    if len(rows) - has_header != size:
        raise InputError(
            f"n has {size} groups, so the matrix needs {size} rows of numbers under at most one "
            f"row of labels, but it has {len(rows) - has_header}"
            + "; take out any totals, units or second header"
            * (len(rows) - has_header > size)
        )
    line, cells = rows[0]
    if len(cells) not in (size, size + 1) or not all(cells[-size:]):
        raise InputError(f"line {line} needs one label for each group, {size} in all")
    return cells[-size:], rows[1:]


def _entries(row: Row, size: int, has_name: bool) -> list[str]:
    cells = row.cells[has_name:]
    if len(cells) != size:
        raise InputError(
            f"line {row.line} has {len(cells)} entries, but n has {size} groups; "
            "if decimals have commas, separate the entries with semicolons"
        )
    return plain_numbers(cells, row.line)


def plain_numbers(cells: Sequence[str], line: int) -> list[str]:
    """Cells that must be numbers, in ordinary digits."""
    for cell in cells:
        if not is_number(cell):
            raise InputError(
                f"line {line}: the entry {quote(cell)} must be a plain number, "
                "such as 0.25, 1234 or 1/4"
            )
    return [cell.translate(_FROM_FULL_WIDTH) for cell in cells]


def is_count(labels: Labels) -> bool:
    """Whether labels only count the groups, as R and pandas do unasked."""
    counts = [re.sub("^[VX]", "", label) for label in labels]
    return any(counts == [str(first + i) for i in range(len(labels))] for first in (0, 1))


def _meaningful(labels: Labels, across: Labels) -> Labels:
    """The labels, or none if they only count the groups."""
    if labels and all(map(is_number, labels)) and not (across and is_count(labels)):
        if sorted(labels) != sorted(across):
            raise InputError(
                f"{quote(list(labels))} may be labels or one entry too many: give n one size for "
                "each row, or label rows and columns alike"
            )
        return labels
    return () if is_count(labels) or not any(labels) else labels


def _arranged(entries: list[list[str]], rows: Labels, columns: Labels, wanted: Labels) -> Matrix:
    labels = wanted or rows or columns
    down, across = order_of(rows, labels, "rows"), order_of(columns, labels, "columns")
    everything = range(len(entries))
    return Matrix(
        [[entries[j][i] for i in across or everything] for j in down or everything], labels
    )


def order_of(found: Labels, labels: Labels, side: str) -> list[int]:
    """Where each of `labels` is among those `found`."""
    if not found:
        return []
    keys, wanted = ([" ".join(x.casefold().split()) for x in each] for each in (found, labels))
    if len(set(keys) - {""}) < len(keys):
        raise InputError(f"its {side} are labelled {quote(list(found))}: each needs its own label")
    if set(keys) != set(wanted) and len(set(map(_as_in_r, keys))) == len(keys):
        keys, wanted = list(map(_as_in_r, keys)), list(map(_as_in_r, wanted))
    if set(keys) != set(wanted):
        raise InputError(
            f"its {side} are labelled {quote(list(found))}, "
            f"but the groups are {quote(list(labels))}; label them alike"
        )
    return list(map(keys.index, wanted))


def _as_in_r(key: str) -> str:
    """A label as R rewrites it to head a column: 0-4 becomes X0.4."""
    return "x" * (not key[:1].isalpha()) + re.sub(r"\W", ".", key)
