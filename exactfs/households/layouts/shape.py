"""Whether the rows of a table are people or households, as its shape shows."""

import itertools
import warnings
from collections import Counter
from dataclasses import replace

from exactfs.errors import InputError
from exactfs.households.layouts.cells import as_count, as_flag, is_blank
from exactfs.households.layouts.long import Body
from exactfs.households.layouts.names import names_households


def as_people(body: Body, is_stated: bool) -> Body | None:
    """Return the table with its column of households, if its rows are people."""
    if "household" in body.columns:
        return body
    named = [i for i, name in body.unused.items() if names_households(name)]
    if "size" in body.columns and not is_stated:
        named = _by_shape(body, named)
    elif len(named) != 1:
        raise InputError(
            f"{body.source.name}: which column says what household a person is in? Give "
            '`household="NAME"`, or `size="NAME"` if each row is a household'
        )
    return replace(body, columns={**body.columns, "household": named}) if named else None


def _by_shape(body: Body, named: list[int]) -> list[int]:
    """Among people, outcomes are 0 or 1, and a household of n is n rows that share a label."""
    if "count" in body.columns or len(body.columns["size"]) > 1:
        return []
    outcomes = set(body.column(body.columns["cases"][0]))
    are_flags = all(as_flag(cell) is not None or is_blank(cell) for cell in outcomes)
    sizes = [as_count(cell) or 0 for cell in body.column(body.columns["size"][0])]
    suspects = []
    for i in sorted(body.unused, key=lambda i: i not in named):
        labels, name = body.column(i), body.unused[i]
        rows = Counter(labels)
        if len(rows) == len(labels):
            continue
        alike = Counter(zip(labels, sizes, strict=True)).items()
        homes = [(n, size) for (label, size), n in alike if label and n == rows[label]]
        is_exact = sum(n for n, size in homes if n == size) == len(labels)
        if is_exact and are_flags:
            if i not in named:
                sign = f"the rows are read as people, as each {name!r} has as many as its size"
                warnings.warn(f"{sign}. {_either(name)}", stacklevel=4)
            return [i]
        # Some members may be left out, and a size may leave out the index case.
        partial = [n for n, size in homes if 1 < n <= size + 1]
        is_near = len(partial) > 1 and 3 * sum(partial) > 2 * sum(size > 1 for size in sizes)
        if (is_exact and len(rows) > 2) or (are_flags and (is_near or i in named)):
            suspects.append(i)
    for i in suspects:
        seen = set()
        for row in (row for row in body.rows if row.cells[i]):
            if row.cells[i] in seen:
                sign = f"household {row.cells[i]!r} comes a second time"
                raise InputError(f"{body.source.place(row)}: {sign}. {_either(body.unused[i])}")
            seen.add(row.cells[i])
    runs = [(size, len(list(run))) for size, run in itertools.groupby(sizes)]
    if are_flags and len(runs) > 3 and all(size and not n % size for size, n in runs):
        raise InputError(
            f"{body.source.name}: each size n comes n times running. {_either('NAME')}"
        )
    return []


def _either(name: str) -> str:
    return (
        f'If the rows are people, give `household="{name}"`; '
        'if each is a household, give `layout="households"`'
    )
