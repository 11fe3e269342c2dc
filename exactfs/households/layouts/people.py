"""Tables with one row per person."""

import itertools
import warnings
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace

from exactfs.errors import InputError
from exactfs.files.grid import Row
from exactfs.households.data import Household, Members, Tally, counted, summed
from exactfs.households.layouts import questions
from exactfs.households.layouts.cells import (
    as_flag,
    flag,
    is_blank,
    level_key,
    whole_number,
)
from exactfs.households.layouts.long import Body, Named
from exactfs.households.layouts.names import counts_index, hints
from exactfs.households.layouts.sources import Reading


def read_people(body: Body, named: Named, every: int | None, lists_index: bool | None) -> Reading:
    """Gather the rows by household.

    `every` is the number of index cases in each household, if no column marks them, and
    `lists_index` is whether the outcomes count the index cases.
    """
    for role in (role for role in body.columns if role != "household"):
        if len(body.columns[role]) > 1:
            raise InputError(f"with a row for each person, give only one of {body.where(role)}")
    if "count" in body.columns and "count" not in named:
        raise InputError(
            f"{body.source.name}: does {body.where('count')} count households that are alike? "
            f'If so, give `count="{body.name("count")}"`; if not, rename it'
        )
    if every is None and "index" not in body.columns:
        levels = sorted({x for i in body.unused for x in set(body.column(i)) if x[:1].isalpha()})
        questions.question_index(body.source, body.header.cells, levels)
    questions.refuse_uncounted_people(body, named)
    said = [i for i, name in body.unused.items() if "tested" in hints(name)]
    if said and "tested" not in named and all(as_flag(x) is not None for x in body.column(said[0])):
        body = replace(body, columns={**body.columns, "tested": said[:1]})
    if "tested" not in body.columns:
        _refuse_untested_with_outcomes(body)
    if lists_index is None:
        lists_index = counts_index("cases", [body.name("cases")])
    if every and lists_index is None:
        raise InputError(
            f"do the index cases have rows of their own in {body.source.name}? "
            "Give `cases_include_index=True` or `cases_include_index=False`"
        )
    homes: defaultdict[tuple[str, ...], list[Row]] = defaultdict(list)
    for row in body.rows:
        labels = tuple(row.cells[i] for i in body.columns["household"])
        if any(map(is_blank, labels)):
            raise InputError(f"{body.source.place(row)}: the household is missing; fill it in")
        homes[labels].append(row)
    if len(homes) == len(body.rows) > 1 and not every:
        raise InputError(
            f"{body.source.name}: no two rows have the same {body.name('household')!r}; if each "
            'row is a household, give `size="NAME"`, and if a person, the right `household="NAME"`'
        )
    _question_labels(body, homes)
    _refuse_healthy_index_cases(body, lists_index)
    index = every or 0, bool(lists_index)
    return Reading(
        [_household(body, rows, named, *index) for rows in homes.values()],
        "one row per person",
        list(_account(body, named, *index)),
        body.source.skipped(body.totals, body.remarks),
        [(body.header.cells[i], i) for i in (*body.unused, *body.columns.get("size", ()))],
    )


def _refuse_untested_with_outcomes(body: Body) -> None:
    """Those marked as untested would pass for susceptibles who escaped."""
    outcome = body.columns["cases"][0]
    for i, name in body.unused.items():
        for row in body.rows if "untested" in hints(name) else ():
            if as_flag(row.cells[i]) and as_flag(row.cells[outcome]) is False:
                raise InputError(
                    f"{body.source.place(row)}: does {name!r} show that this person was not "
                    f"tested? If so, leave {body.name('cases')!r} blank; if not, rename the column"
                )


def _question_labels(body: Body, homes: Collection[tuple[str, ...]]) -> None:
    """Warn if one household seems to have two labels, or two households one."""
    spellings: dict[tuple[str, ...], tuple[str, ...]] = {}
    for label in homes:
        if (other := spellings.setdefault(tuple(map(level_key, label)), label)) != label:
            both = " and ".join(repr(" ".join(each)) for each in (other, label))
            message = f"{both} are read as two households; if they are one, spell it one way"
            warnings.warn(message, stacklevel=4)
            break
    labels = zip(*map(body.column, body.columns["household"]), strict=True)
    runs = Counter(label for label, _ in itertools.groupby(labels))
    if len(runs) < runs.total() <= len(body.rows) / 2:
        warnings.warn(
            f"the rows of household {' '.join(runs.most_common(1)[0][0])!r} stand in several "
            "places, and are read as one; if labels start again, name a second column, as in "
            '`household=["village", "house"]`',
            stacklevel=4,
        )


def _person(body: Body, row: Row) -> Members:
    place = body.source.place(row)

    def says(role: str, default: bool) -> bool:
        if role not in body.columns:
            return default
        return flag(row.cells[body.columns[role][0]], place, repr(body.name(role)))

    is_known = not is_blank(row.cells[body.columns["cases"][0]])
    is_case = is_known and says("cases", False)
    if says("index", False):
        return Members(place, Tally(1, 0, 0), row.cells)
    if is_case and not says("tested", True):
        raise InputError(f"{place}: this person is a case, but was not tested; correct it")
    is_tested = is_known and says("tested", True)
    return Members(place, Tally(0, 1, int(is_case), int(not is_tested)), row.cells)


def _refuse_healthy_index_cases(body: Body, lists_index: bool | None) -> None:
    """The outcomes may count all index cases or none of them, but a mixture is a slip."""
    if "index" in body.columns and lists_index is not False:
        (index,), (cases,) = body.columns["index"], body.columns["cases"]
        firsts = {as_flag(x.cells[cases]): x for x in body.rows[::-1] if as_flag(x.cells[index])}
        if False in firsts and (True in firsts or lists_index):
            raise InputError(
                f"{body.source.place(firsts[False])}: this index case is not infected; correct it, "
                "or give `cases_include_index=False` to ignore the outcomes of index cases"
            )


def _household(body: Body, rows: list[Row], named: Named, every: int, is_listed: bool) -> Household:
    label = ", ".join(repr(rows[0].cells[i]) for i in body.columns["household"])
    place, members = (
        f"{body.source.place(rows[0])}, household {label}",
        [_person(body, x) for x in rows],
    )

    def shared(role: str) -> int:
        (i,), name = body.columns[role], repr(body.name(role))
        values = {whole_number(x.cells[i], body.source.place(x), name) for x in rows}
        if len(values) > 1:
            raise InputError(
                f"{place}: its rows differ in {name}; correct or rename it, or if two households "
                'share the label, name a second column, as in `household=["village", "house"]`'
            )
        return values.pop()

    def unnamed(tally: Tally) -> Members:
        """Describe people who have no row. Of their covariates, only the household's are known."""
        return Members(
            f"{place} (a member with no row of their own)",
            tally,
            tuple(cell if i not in body.personal else "" for i, cell in enumerate(rows[0].cells)),
        )

    if every and is_listed:
        tally = summed(each.tally for each in members)
        if tally.cases < every:
            cases = counted(tally.cases, "case")
            raise InputError(f"{place}: {cases} cannot include {counted(every, 'index case')}")
        members = [unnamed(Tally(every, tally.size - every, tally.cases - every, tally.untested))]
    elif every:
        members.append(unnamed(Tally(every, 0, 0)))
    is_whole = counts_index("size", [body.name("size")]) if "size" in body.columns else None
    if "size" in named or is_whole is not None:
        tally = summed(each.tally for each in members)
        absent = shared("size") - (tally.susceptibles if is_whole is False else tally.size)
        if absent < 0 or (absent and "size" not in named):
            remedy = f'give `size="{body.name("size")}"` to count the others as untested, or ' * (
                absent > 0
            )
            raise InputError(
                f"{place}: {body.name('size')!r} is {shared('size')}, but the rows show "
                f"{shared('size') - absent}; {remedy}correct it, or check the index cases"
            )
        members += [unnamed(Tally(0, absent, 0, absent))] if absent else []
    return Household(place, tuple(members), shared("count") if "count" in body.columns else 1)


def _account(body: Body, named: Named, every: int, is_listed: bool) -> Iterator[str]:
    yield f"Households: {body.where('household')}."
    yield f"Cases: {body.where('cases')}, which is blank for the untested."
    if "index" in body.columns:
        yield f"Index cases: {body.where('index')}."
    else:
        rows = f"{every} in every household, {'among' if is_listed else 'beside'} its rows"
        yield f"Index cases: {rows if every else 'none'}."
    if "size" in named:
        yield f"Sizes: {body.where('size')}. Members with no row are untested."
    for role, title in (("tested", "Tested"), ("count", "Repeats")):
        if role in body.columns:
            yield f"{title}: {body.where(role)}."
