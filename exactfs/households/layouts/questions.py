"""Tables that could be read, but might well mean something else. The user is asked."""

import itertools
import warnings
from collections import Counter
from collections.abc import Collection, Iterable

from exactfs.errors import InputError
from exactfs.households.layouts.cells import as_count, is_number
from exactfs.households.layouts.long import Body
from exactfs.households.layouts.names import hints, is_identifier, meaning, same_name
from exactfs.households.layouts.sources import Found, Record, Source, numbers_rows


def refuse_row_numbers(body: Body, named: Collection[str]) -> None:
    """A column headed "index" or "households" may only number the rows."""
    for role, remedy in (("index", "rename it"), ("count", 'give `layout="households"`')):
        if role not in body.columns or role in named or len(body.rows) < 4:
            continue
        (index,), name = body.columns[role], body.name(role)
        if numbers_rows(body.rows, index) or (role == "count" and _is_serial(body, index)):
            raise InputError(
                f"{body.source.name}: column {name!r} seems to number the rows; "
                f'if so, {remedy}, and if not, give `{role}="{name}"`'
            )


def _is_serial(body: Body, index: int) -> bool:
    """Tell whether a column only rises, while the patterns beside it repeat."""
    cells = body.column(index)
    rises = all(map(str.isdigit, cells)) and all(
        (len(a), a) < (len(b), b) for a, b in itertools.pairwise(cells)
    )
    return rises and body.distinct([i for i in body.used if i != index]) < len(cells)


def unnamed_count(body: Body) -> int | None:
    """Return the column of counts, if it is a bare n. Ask about any other that may hold counts.

    It may if its name speaks of counting, or if no pattern repeats within a season or the like.
    """

    def is_tally(split: tuple[int, ...]) -> bool:
        return body.distinct([*body.used, *split]) == len(body.rows) > 1

    def is_few(split: tuple[int, ...]) -> bool:
        return 2 * body.distinct(split) <= len(body.rows)

    labels = {i: name for i, name in body.unused.items() if not is_identifier(name)}
    strata = tuple(i for i, name in labels.items() if "stratum" in hints(name) or is_few((i,)))
    splits = [(), *zip(strata), *[strata] * (len(strata) > 1 and is_few(strata))]
    tallies = list(filter(is_tally, splits))
    suspects: list[str] = []
    for i, name in labels.items():
        is_n = same_name(name, "n") or same_name(name, "number")
        if is_n and () in tallies:
            return i
        if is_n or (any(map(is_number, set(body.column(i)))) and not numbers_rows(body.rows, i)):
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


def column_of_tested(body: Body) -> int | None:
    """Return the column that counts the tested, if its name says so. Ask about any other that may.

    Such a column lies between the cases and the size. The untested would pass for negative.
    """
    if any(len(columns) > 1 for columns in body.columns.values()):
        return None
    sizes, cases = (body.column(body.columns[role][0]) for role in ("size", "cases"))
    for i, name in sorted(body.unused.items(), key=lambda item: "tested" not in hints(item[1])):
        cells, signs = body.column(i), hints(name)
        if "some tests" not in signs and (is_identifier(name) or as_count(cells[0]) is None):
            continue
        rows = {tuple(map(as_count, row)) for row in set(zip(cases, cells, sizes, strict=True))}
        known = [(t, x, n) for t, x, n in rows if t is not None and x is not None and n is not None]
        gaps, largest = {n - x for _, x, n in known}, max((x for _, x, _ in known), default=0)
        lies_between = gaps > {0} or bool(gaps - {0} and "some tests" in signs)
        lies_between &= all(t <= x <= n for t, x, n in known)
        if "tested" in signs and largest > 1 and gaps != {0}:
            return i
        if ("some tests" in signs and lies_between) or ("untested" in signs and largest):
            raise InputError(
                f"{body.source.name}: does {name!r} show that some were not tested? Give the "
                f'number tested with `tested="NAME"`, or `tested="{body.name("size")}"` if all were'
            )
        if lies_between and len(rows) > 4 and "within" not in signs:
            sign = f"column {name!r} lies between the cases and the size"
            warnings.warn(f'{sign}; if it counts the tested, give `tested="{name}"`', stacklevel=4)
    return None


def refuse_uncounted_people(body: Body, named: Collection[str]) -> None:
    """Co-primary cases and immune members would pass for susceptibles who escaped."""
    for i, name in body.unused.items():
        if "coprimary" in hints(name):
            role, remedy = "index", "add them to the index cases"
        elif (
            "immune" in hints(name)
            and "size" in body.columns
            and meaning(body.name("size")) != ("size", False)
        ):
            role, remedy = "size", "take them from the sizes"
        else:
            continue
        if role not in named and any(map(as_count, set(body.column(i)))):
            kept = body.name(role) if role in body.columns else name
            raise InputError(
                f"{body.source.name}: the people in column {name!r} are not susceptible; {remedy} "
                f'if that is not yet done, and confirm with `{role}="{kept}"`'
            )


def refuse_false_totals(body: Body, records: list[Record]) -> None:
    """A "Total Oil camp" may be a place, and sums with no label would pass for a huge household."""
    sizes = [record.parts[0].size for record in records]
    if len(sizes) >= 5 and sizes[-1] == sum(sizes[:-1]) >= 2 * max(sizes[:-1]):
        remedy = "label it Total, or remove it"
        raise InputError(f"{records[-1].place}: it seems to sum the rows above; {remedy}")
    index, largest = body.columns["size"][0], max(sizes)
    for row in body.totals if "count" not in body.columns else ():
        size = as_count("".join(row.cells[index : index + 1]))
        if size is not None and size <= largest:
            raise InputError(
                f"{body.source.place(row)}: it is labelled as a total, but is no larger than a "
                "household; change its label if it is one, or else remove it"
            )


def question_overall(source: Source, found: Found, layout: str | None) -> None:
    """Rows that add up all the seasons would count every household twice."""
    records = [record for record in found.records if record.households]
    total = sum(record.households or 0 for record in records)
    for name, i in (
        each for each in found.covariates if each[1] >= 0 and not is_identifier(each[0])
    ):
        levels: Counter[str] = Counter()
        for record in records:
            levels[record.cells[i]] += record.households or 0
        commonest = [level for level, _ in levels.most_common(2)]
        level = max(commonest, key=lambda x: "overall" in hints(x), default="")
        if len(levels) < 2 or not total / 3 < levels[level] < 2 * total / 3:
            continue
        excess: Counter[object] = Counter()
        for record in records:
            excess[record.parts] += (record.households or 0) * (
                1 if record.cells[i] == level else -1
            )
        # The label allows for slips in the sums. It is no proof alone: "all" may be vaccinated.
        is_near = "overall" in hints(level) and 10 * sum(map(abs, excess.values())) < total
        if is_near or (len(levels) > 2 and len(excess) > 1 and not any(excess.values())):
            sign = f"{source.name}: the rows whose {name!r} is {level!r} seem to sum the others"
            if layout is None:
                raise InputError(
                    f"{sign}; remove them, or if they are households of their own, give the "
                    'layout, as in `layout="patterns"`'
                )
            warnings.warn(f"{sign}; if so, remove them", stacklevel=4)


def question_index(source: Source, headings: Collection[str], levels: Iterable[str] = ()) -> None:
    """No index cases were found or given. Stop if a column may hold them; warn of other signs."""
    remedy = (
        'give their column with `index="NAME"`, their number in every household as in `index=1`, '
        "or `index=0` if there are none"
    )
    for name in (name for name in headings if "index" in hints(name)):
        raise InputError(f"{source.name}: column {name!r} may hold index cases; {remedy}")
    if signs := [name for name in (*headings, *levels) if "some index" in hints(name)]:
        message = f"{signs[0]!r} suggests index cases, but {source.name} is read as having none"
        warnings.warn(f"{message}; {remedy}", stacklevel=4)
