"""From counts as a table gives them, which may include the index cases, to households."""

import warnings
from collections import Counter
from collections.abc import Iterator, Mapping

from exactfs.errors import InputError
from exactfs.households.data import Household, Members, Tally, alike, counted
from exactfs.households.layouts import questions
from exactfs.households.layouts.sources import Counts, Found, Reading, Source

KEYWORDS = {
    "size": "sizes_include_index",
    "cases": "cases_include_index",
    "tested": "tested_include_index",
}
_TITLES = {"size": "Sizes", "cases": "Cases", "tested": "Tested"}
# When fewer households than this decide what a column counts, the user is warned.
_ENOUGH = 10

Parts = tuple[Counts, ...]


def interpret(
    source: Source,
    found: Found,
    every: int | None,
    stated: Mapping[str, bool | None],
    layout: str | None,
) -> Reading:
    """Build the households. `every` is the number of index cases in each, if that was given."""
    if every is None and "index" not in found.roles:
        questions.question_index(source, found.headings)
    questions.question_overall(source, found, layout)
    weights: Counter[Parts] = Counter()
    places: dict[Parts, str] = {}
    for record in found.records:
        weights[record.parts] += record.households or 0
        places.setdefault(record.parts, record.place)
    # If no column says which type the index cases are, the types cannot be kept apart.
    types = [] if every else found.types
    seeded = {parts: (_added(parts, every),) if every else parts for parts in weights}
    wholes = [(places[x], _added(seeded[x]), weight) for x, weight in weights.items()]
    includes: dict[str, bool] = {}
    if any(whole.index_cases for _, whole, _ in wholes):
        for role in (role for role in KEYWORDS if role in found.roles):
            said = found.roles[role][1] if stated[role] is None else stated[role]
            includes[role] = _inferred(role, found, wholes, includes) if said is None else said
    tallies = {x: [_tally(part, includes) for part in parts] for x, parts in seeded.items()}
    households = list(_households(found, tallies, types))
    covariates = [each for each in found.covariates if types or each[1] >= 0]
    account = list(_account(found, includes, every, types))
    return Reading(households, found.layout, account, found.left_out, covariates)


def _added(parts: Parts, every: int | None = None) -> Counts:
    size, cases, index, tested = zip(*parts, strict=True)
    total = None if None in tested else sum(tested)
    return Counts(sum(size), sum(cases), every or sum(index), total)


def _inferred(
    role: str, found: Found, wholes: list[tuple[str, Counts, int]], includes: Mapping[str, bool]
) -> bool:
    """Decide whether a column counts the index cases, or ask if both answers fit the rows."""
    where, keyword = found.roles[role][0], KEYWORDS[role]
    seeded = [x for _, x, weight in wholes if x.index_cases and weight]
    if role == "tested":
        room = [x.size - x.index_cases * includes["size"] - (x.tested or 0) for x in seeded]
        if min(room) < 0:
            return True
        is_short = any(
            (x.tested or 0) < x.cases + x.index_cases * (not includes["cases"]) for x in seeded
        )
        if is_short or not any(room) or not includes["size"]:
            return False
    if role == "cases":
        fewer = [
            (place, weight) for place, x, weight in wholes if weight and x.cases < x.index_cases
        ]
        support = sum(weight for _, weight in fewer)
        # A few households with fewer cases than index cases may be slips; a tenth of them are not.
        if 10 * support > sum(weight for _, _, weight in wholes):
            if support < _ENOUGH:
                warnings.warn(
                    f"it is inferred that the cases in {where} leave out the index cases, from "
                    f"{counted(support, 'household')} with fewer cases than index cases "
                    f"({fewer[0][0]}); confirm it with `{keyword}=False`",
                    stacklevel=4,
                )
            return False
    raise InputError(
        f"do the {_TITLES[role].lower()} in {where} include the index cases? "
        f"Give `{keyword}=True` or `{keyword}=False`"
    )


def _tally(counts: Counts, includes: Mapping[str, bool]) -> Tally | str:
    """Return what happened, or why that is impossible."""
    size, cases, index, tested = counts
    susceptibles = size - index * includes.get("size", False)
    further = cases - index * includes.get("cases", False)
    tested = susceptibles if tested is None else tested - index * includes.get("tested", False)
    index_cases = counted(index, "index case")
    beside = f", beside {index_cases}" * bool(index)
    if susceptibles < 0:
        return f"a household of {size} cannot hold {index_cases}"
    if further < 0:
        return f"{counted(cases, 'case')} cannot include {index_cases}"
    if further > susceptibles:
        return f"more cases than members ({further} among {susceptibles}{beside})"
    if not further <= tested <= susceptibles:
        return f"{tested} tested, with {counted(further, 'case')} among {susceptibles}{beside}"
    return Tally(index, susceptibles, further, susceptibles - tested)


def _households(
    found: Found, tallies: Mapping[Parts, list[Tally | str]], types: list[str]
) -> Iterator[Household]:
    labels: list[tuple[str, ...]] = [*zip(types)] or [()]
    faults = {
        parts: f"{fault}{''.join(f' for the type {name!r}' for name in label)}"
        for parts, each in tallies.items()
        for fault, label in zip(each, labels, strict=True)
        if isinstance(fault, str)
    }
    if bad := [x for x in found.records if x.households and x.parts in faults]:
        others = f" (and {counted(len(bad) - 1, 'other row')} cannot be)" * (len(bad) > 1)
        raise InputError(
            f"{bad[0].place}: {faults[bad[0].parts]}{others}; "
            "correct it, or check what the columns count"
        )
    possible = {parts: [x for x in each if isinstance(x, Tally)] for parts, each in tallies.items()}
    for place, parts, households, cells in found.records:
        if households is None and parts not in faults:
            raise InputError(
                f"{place}: the cell is blank, but such a household can be; write 0 if none was seen"
            )
        if households and types:
            each = zip(possible[parts], labels, strict=True)
            yield Household(place, tuple(Members(place, x, cells + y) for x, y in each), households)
        elif households:
            yield alike(place, possible[parts][0], households, cells)


def _account(
    found: Found, includes: Mapping[str, bool], every: int | None, types: list[str]
) -> Iterator[str]:
    for role in (role for role in _TITLES if role in found.roles):
        ending = f", {'not ' * (not includes.get(role))}including the index cases"
        yield f"{_TITLES[role]}: {found.roles[role][0]}{ending * (role in includes)}."
    if "index" in found.roles:
        yield f"Index cases: {found.roles['index'][0]}."
    else:
        yield f"Index cases: {f'{every} in every household' if every else 'none'}."
    if "count" in found.roles:
        yield f"Households: {found.roles['count'][0]}."
    if types:
        yield f"Types: {', '.join(types)}."
