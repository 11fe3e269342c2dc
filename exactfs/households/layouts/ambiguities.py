"""Tables that could be read, but might well mean something else. The user is asked."""

import itertools
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from exactfs.errors import InputError
from exactfs.files.grid import Row
from exactfs.households.layouts.cells import is_number, whole_number
from exactfs.households.layouts.names import hints, is_identifier, names_households, same_name
from exactfs.households.layouts.sources import Record, Source, numbers_rows


@dataclass(frozen=True)
class Body:
    """The rows of data under a header of named columns."""

    source: Source
    header: Row
    rows: list[Row]
    columns: dict[str, int]
    """The column of each role."""

    def column(self, index: int) -> list[str]:
        return [row.cells[index] for row in self.rows]

    @cached_property
    def unused(self) -> dict[int, str]:
        """The names of the columns that have no role."""
        names = enumerate(self.header.cells)
        return {i: name for i, name in names if name and i not in self.columns.values()}

    def are_distinct(self, indices: Collection[int]) -> bool:
        """Whether some columns tell all the rows apart."""
        return len(set(zip(*map(self.column, indices), strict=True))) == len(self.rows) > 1


def refuse_row_numbers(body: Body, named: Collection[str]) -> None:
    """A column headed "index" or "households" may only number the rows."""
    for role, remedy in (("index", "rename it"), ("count", 'give `layout="households"`')):
        if role not in body.columns or role in named or len(body.rows) < 4:
            continue
        index = body.columns[role]
        if numbers_rows(body.rows, index) or (role == "count" and _is_serial(body, index)):
            name = body.header.cells[index]
            raise InputError(
                f"{body.source.name}: column {name!r} seems to number the rows; "
                f'if so, {remedy}, and if not, give `{role}="{name}"`'
            )


def _is_serial(body: Body, index: int) -> bool:
    """Whether a column only rises, while the patterns beside it repeat."""
    cells = body.column(index)
    rises = all(map(str.isdigit, cells)) and all(
        (len(a), a) < (len(b), b) for a, b in itertools.pairwise(cells)
    )
    return rises and not body.are_distinct([i for i in body.columns.values() if i != index])


def refuse_line_list(body: Body) -> None:
    """With one row for each person, flags of 0 and 1 would pass for numbers of cases."""
    if not set(body.column(body.columns["cases"])) <= {"0", "1", "0.0", "1.0"}:
        return
    for i in (i for i, name in body.unused.items() if names_households(name)):
        seen = set()
        for row in (row for row in body.rows if row.cells[i]):
            if row.cells[i] in seen:
                raise InputError(
                    f"{body.source.place(row)}: household {row.cells[i]!r} comes a second time. "
                    "If the rows are people, sum them by household first; if each is a household, "
                    'give `layout="households"`'
                )
            seen.add(row.cells[i])


def unnamed_count(body: Body) -> int | None:
    """The column of counts, if it is a bare n. Any other that may hold counts is asked about.

    It may if its name speaks of counting, or if no pattern repeats within a season or the like.
    """
    used = list(body.columns.values())
    tallies = [split for split in _splits(body) if body.are_distinct([*used, *split])]
    suspects: list[str] = []
    for i, name in body.unused.items():
        is_n = same_name(name, "n") or same_name(name, "number")
        if is_n and body.are_distinct(used):
            return i
        is_numeric = any(map(is_number, set(body.column(i))))
        if is_n or (is_numeric and not is_identifier(name) and not numbers_rows(body.rows, i)):
            if "count" in hints(name):
                suspects.insert(0, name)
            elif any(i not in split for split in tallies):
                suspects.append(name)
    if suspects:
        raise InputError(
            f"{body.source.name}: does column {suspects[0]!r} count households? If so, give "
            f'`count="{suspects[0]}"`; if each row is one household, give `layout="households"`'
        )
    return None


def _splits(body: Body) -> list[tuple[int, ...]]:
    """The sets of columns, such as a season and a town, by which a tally may be split."""

    def is_few(indices: tuple[int, ...]) -> bool:
        return 2 * len(set(zip(*map(body.column, indices), strict=True))) <= len(body.rows)

    labels = [i for i, name in body.unused.items() if not is_identifier(name)]
    single = [(i,) for i in labels if "stratum" in hints(body.unused[i]) or is_few((i,))]
    together = tuple(i for (i,) in single)
    return [(), *single, *[together] * (len(together) > 1 and is_few(together))]


def refuse_uncounted_people(body: Body, named: Collection[str], is_whole_size: bool) -> None:
    """Co-primary cases and immune members would pass for susceptibles who escaped."""
    for i, name in body.unused.items():
        if not any(cell.isdigit() and cell.strip("0") for cell in set(body.column(i))):
            continue
        if "coprimary" in hints(name):
            role, remedy = "index", "add them to the index cases"
        elif "immune" in hints(name) and is_whole_size:
            role, remedy = "size", "take them from the sizes"
        else:
            continue
        if role not in named:
            kept = body.header.cells[body.columns[role]] if role in body.columns else name
            raise InputError(
                f"{body.source.name}: the people in column {name!r} are not susceptible; {remedy} "
                f'if that is not yet done, and confirm with `{role}="{kept}"`'
            )


def refuse_false_totals(body: Body, totals: list[Row]) -> None:
    """A sum of households is larger than any of them, so "Total Oil camp" may be a place."""
    if "count" in body.columns or not totals:
        return
    index = body.columns["size"]
    largest = max((float(cell) for cell in set(body.column(index)) if cell.isdecimal()), default=0)
    for row in totals:
        size = "".join(row.cells[index : index + 1])
        if size.isdecimal() and float(size) <= largest:
            raise InputError(
                f"{body.source.place(row)}: it is labelled as a total, but is no larger than a "
                "household; change its label if it is one, or else remove it"
            )


def refuse_bare_totals(body: Body, records: list[Record]) -> None:
    """Sums with no label would pass for one huge household."""
    largest = max((each.size for each in records[:-1]), default=0)
    if len(body.rows) < 5 or records[-1].size < 2 * largest:
        return
    place = body.source.place(body.rows[-1])
    sizes = [whole_number(cell, place, "the size") for cell in body.column(body.columns["size"])]
    if sizes[-1] == sum(sizes[:-1]):
        raise InputError(f"{place}: it seems to sum the rows above; label it Total, or remove it")
