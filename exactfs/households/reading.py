"""From a user's table to `Households`, with an account of how it was read."""

from collections.abc import Sequence

from exactfs.arithmetic.inputs import as_list, read_count, read_flag, refusal
from exactfs.errors import InputError
from exactfs.households.data import Households, gather
from exactfs.households.layouts.counts import read_counts
from exactfs.households.layouts.header import LONG, WIDE, find_table
from exactfs.households.layouts.long import body_of, is_long_header
from exactfs.households.layouts.people import read_people
from exactfs.households.layouts.records import KEYWORDS, interpret
from exactfs.households.layouts.shape import as_people
from exactfs.households.layouts.sources import Data, listed, sources_of
from exactfs.households.layouts.wide import read_wide

Columns = str | Sequence[str]


def read(
    source: Data,
    *,
    size: Columns | None = None,
    cases: Columns | None = None,
    index: Columns | int | None = None,
    count: str | None = None,
    household: Columns | None = None,
    infected: str | None = None,
    tested: Columns | None = None,
    sizes_include_index: bool | None = None,
    cases_include_index: bool | None = None,
    tested_include_index: bool | None = None,
    layout: str | None = None,
    sheet: str | None = None,
) -> Households:
    """Read household data from a CSV, TSV or xlsx file, a pandas frame or a dict of columns.

    A column needs naming only if its name is not a usual one. All other columns are kept as
    covariates.

    Args:
        source: The path, frame or dict.
        size: The column of household sizes. Several columns are added. If `cases` has as many, in
            the same order, each pair is also a level of the covariate "type".
        cases: The column of cases, or several.
        index: The column of index cases, or several, or their number in every household. With
            neither, and no column of a usual name, there are none.
        count: The column that counts households which are alike.
        household: With a row for each person, the column that says which household they are in,
            or several columns that say so together.
        infected: With a row for each person, the column of outcomes: 0 or 1, yes or no, true or
            false, and blank for the untested.
        tested: The column that counts the tested, who are taken to be a random subset.
        sizes_include_index: Whether the sizes count the index cases.
        cases_include_index: Whether the cases do.
        tested_include_index: Whether the tested do.
        layout: "people" or "households" for one row each, "patterns" for rows with a count, and
            "sizes-across" or "sizes-down" for a wide table.
        sheet: The sheet of a workbook.

    Returns:
        `Households`, which print how the source was read.

    Raises:
        InputError: If a row cannot be used, or the table is ambiguous. The message names the row,
            or the keyword that settles the matter.

    >>> fs.households.read({"household size": [3, 4], "secondary cases": [0, 2]}, index=1)
    Read the columns (a dict) as one row per household.
    Sizes: column 'household size', including the index cases.
    Cases: column 'secondary cases', not including the index cases.
    Index cases: 1 in every household.
    In all: 2 households, 2 index cases, and 2 cases among 5 susceptibles.
    """
    if layout not in (None, *LONG, *WIDE):
        raise refusal("layout", layout, f"the layouts are {', '.join(LONG + WIDE)}")
    stated = dict(
        zip(KEYWORDS, (sizes_include_index, cases_include_index, tested_include_index), strict=True)
    )
    for role, value in stated.items():
        read_flag(value, KEYWORDS[role])
    if cases is not None and infected is not None:
        raise InputError(
            'give `cases="NAME"` for households or `infected="NAME"` for people, not both'
        )
    is_number = index is not None and not isinstance(index, str) and as_list(index) is None
    every = read_count(index, "index") if is_number else None
    given = {"size": size, "cases": cases if infected is None else infected, "count": count}
    given |= {"household": household, "tested": tested}
    named = {
        role: tuple(map(str, as_list(names) or [names]))
        for role, names in (given | {"index": None if is_number else index}).items()
        if names is not None
    }
    is_people = household is not None or infected is not None or layout == "people"
    if (
        (layout in WIDE and named)
        or (layout == "households" and count)
        or (is_people and layout not in (None, "people"))
    ):
        raise refusal("layout", layout, "it has no use for the names of columns that were given")

    table, start, left_out = find_table(sources_of(source, sheet), named, layout)
    if layout in WIDE or not is_long_header(table.rows[start], named):
        found = interpret(table, read_wide(table, start, layout), every, stated, layout)
    else:
        body = body_of(table, start, named, layout)
        if every is not None and "index" in body.columns:
            raise InputError(f"{body.where('index')} gives the index cases; drop `index={every}`")
        may_be_people = layout in (None, "people") or "size" not in body.columns
        if may_be_people and (people := as_people(body, is_people)):
            found = read_people(people, named, every, cases_include_index)
        else:
            found = interpret(table, read_counts(body, named, layout), every, stated, layout)
    covariates, unused = [repr(name) for name, _ in found.covariates], left_out + found.left_out
    reading = [
        f"Read {table.name} ({table.form}) as {found.layout}.",
        *found.account,
        *[f"Covariates: {listed(covariates)}."] * bool(covariates),
        *[f"Not used: {listed(unused)}."] * bool(unused),
        *(f"Note: {note.removesuffix('.')}." for note in table.notes),
    ]
    return gather(found.households, reading, found.covariates)
