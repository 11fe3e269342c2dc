"""Tables with one row per household, or one per pattern with a count."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import repeat
from operator import itemgetter

from exactfs.errors import InputError
from exactfs.households.layouts import questions
from exactfs.households.layouts.cells import whole_number
from exactfs.households.layouts.long import Body, Named
from exactfs.households.layouts.names import counts_index
from exactfs.households.layouts.sources import Counts, Found, Record


def read_counts(body: Body, named: Named, layout: str | None) -> Found:
    """Read each row as households. Several columns of a role are added, or else kept as types."""
    questions.refuse_row_numbers(body, named)
    questions.refuse_uncounted_people(body, named)
    if "tested" not in named and (tested := questions.column_of_tested(body)) is not None:
        body = replace(body, columns={**body.columns, "tested": [tested]})
    is_open = "count" not in body.columns and layout != "households"
    if is_open and (count := questions.unnamed_count(body)) is not None:
        body = replace(body, columns={**body.columns, "count": [count]})
    if layout == "patterns" and "count" not in body.columns:
        raise InputError(f'{body.source.name} has no column of counts: name it with `count="NAME"`')
    types, names = _types(body), body.header.cells
    records = list(_records(body, types))
    questions.refuse_false_totals(body, records)
    roles = {
        role: (body.where(role), counts_index(role, [names[i] for i in columns]))
        for role, columns in body.columns.items()
    }
    covariates = [(name, i) for i, name in body.unused.items()]
    if types:
        covariates.append(("type" if "type" not in names else "type of member", -1))
    words = "one row per pattern, with a count" if "count" in roles else "one row per household"
    left_out = body.source.skipped(body.totals, body.remarks)
    return Found(records, words, roles, left_out, names, covariates, types)


def _types(body: Body) -> list[str]:
    """Name the types, if every role has a column for each: "adults" in "adults ill", say."""
    lengths = {len(columns) for role, columns in body.columns.items() if role != "count"}
    if len(lengths) > 1 or lengths == {1}:
        return []
    sizes, cases = ([body.header.cells[i] for i in body.columns[x]] for x in ("size", "cases"))
    words = [[re.findall(r"[^\W_]+", name) for name in names] for names in (sizes, cases)]
    names = [" ".join(word for word in a if word in b) for a, b in zip(*words, strict=True)]
    is_telling = all(name[:1].isalpha() for name in names) and len(set(names)) == len(names)
    return names if is_telling else sizes


def _records(body: Body, types: list[str]) -> Iterator[Record]:
    columns, names, key = body.columns, body.header.cells, itemgetter(*body.used)
    # Rows are many and their numbers repeat, so each set of numbers is parsed once.
    parsed: dict[tuple[str, ...], tuple[tuple[Counts, ...], int]] = {}
    for row in body.rows:
        place = body.source.place(row)
        if (cells := key(row.cells)) not in parsed:
            values = {
                role: [whole_number(row.cells[i], place, repr(names[i])) for i in indices]
                for role, indices in columns.items()
            }
            households = sum(values.pop("count", [1]))
            each = {role: x if types else [sum(x)] for role, x in values.items()}
            index, tested = each.get("index", repeat(0)), each.get("tested", repeat(None))
            parsed[cells] = (
                tuple(map(Counts, each["size"], each["cases"], index, tested)),
                households,
            )
        yield Record(place, *parsed[cells], row.cells)
