"""From the columns that a user names to the terms of a log-linear model."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from exactfs.arithmetic.inputs import as_list, refusal
from exactfs.arithmetic.text import abbreviate
from exactfs.errors import InputError
from exactfs.households.data import Households, Members, counted
from exactfs.households.layouts.cells import is_blank, is_number, level_key
from exactfs.households.layouts.names import same_name
from exactfs.spelling import suggestion

Role = Literal["susceptibility", "infectivity", "exposure", "pair"]
Trait = str | float | None
"""A person's value of one covariate: the key of a level, a number, or None if it plays no part."""
Traits = tuple[Trait, ...]

_MOST_LEVELS = 50


@dataclass(frozen=True)
class Covariate:
    """One column, as numbers or as levels."""

    name: str
    position: int
    values: Mapping[str, Trait]
    """The value of each text in the column."""
    labels: Mapping[Trait, str]
    """How each level is written. It is empty for a numeric column."""

    def value(self, given: object, keyword: str) -> str | float:
        """Read a level or a number that the user gave."""
        text = str(given)
        if not self.labels:
            if not is_number(text):
                raise refusal(keyword, given, f"column {self.name!r} holds numbers")
            return float(level_key(text))
        if level_key(text) not in self.labels:
            known = suggestion(text, list(self.labels.values()), "levels")
            raise InputError(f"{keyword}: column {self.name!r} has no level {text!r}; {known}")
        return level_key(text)


class Term(NamedTuple):
    """One relative rate. Its logarithm is a coordinate of the search, divided by `scale`."""

    name: str
    role: Role
    covariate: int
    level: Trait
    """The level, which for a pair is the susceptible's. It is None for a numeric covariate."""
    reference: Trait
    """The level or number that has the relative rate 1. For a pair, the infective's level."""
    scale: float = 1.0

    def of(self, traits: Traits) -> float:
        """Return the factor of the coordinate in the log rate of a person."""
        trait = traits[self.covariate]
        if isinstance(trait, float) and isinstance(self.reference, float):
            return (trait - self.reference) / self.scale
        return float(trait is not None and trait == self.level)

    def of_infective(self, traits: Traits) -> float:
        """Return the infective's share of the factor in the log rate of a pair."""
        if self.role == "pair":
            return float(traits[self.covariate] == self.reference)
        return self.of(traits) if self.role == "infectivity" else float(self.role != "exposure")

    def of_susceptible(self, traits: Traits) -> float:
        """Return the susceptible's share of it."""
        return 1.0 if self.role == "infectivity" else self.of(traits)


class Design(NamedTuple):
    """The covariates that a fit uses, and its terms."""

    covariates: tuple[Covariate, ...]
    terms: tuple[Term, ...]

    def traits(self, members: Members) -> Traits:
        """Return what the fit knows of some people."""
        return tuple([each.values[members.cells[each.position]] for each in self.covariates])

    def references(self) -> list[str]:
        """Say which level or number of each covariate has the relative rate 1."""
        bases: dict[str, None] = {}
        for term in self.terms:
            column = self.covariates[term.covariate]
            base = column.labels.get(term.reference) or f"{term.reference:.10}".removesuffix(".0")
            bases["other pairs" if term.role == "pair" else f"{column.name} = {base}"] = None
        return list(bases)

    def example(self, term: Term) -> tuple[Traits, Traits]:
        """Return an infective and a susceptible to whom a term applies."""
        source = {"pair": term.reference, "infectivity": term.level}.get(term.role)
        target = None if term.role == "infectivity" else term.level
        first, second = list(self.person({}, "")), list(self.person({}, ""))
        first[term.covariate] = source or first[term.covariate]
        second[term.covariate] = target or second[term.covariate]
        return tuple(first), tuple(second)

    def person(self, given: Mapping[str, object], keyword: str) -> Traits:
        """Read a user's description of a person. What it leaves out is at its reference."""
        traits: list[Trait] = [None] * len(self.covariates)
        for name, value in given.items():
            place = _find(name, [each.name for each in self.covariates], keyword)
            traits[place] = self.covariates[place].value(value, keyword)
        return tuple(traits)


def read_design(
    data: Households,
    roles: Mapping[Role, object],
    pairs: object,
    reference: Mapping[str, object] | None,
    categorical: object,
) -> Design:
    """Read the keywords of `fit` that name covariates."""

    def columns(names: object, keyword: str) -> list[int]:
        listed = [] if names is None else [names] if isinstance(names, str) else as_list(names)
        if listed is None:
            raise refusal(keyword, names, "it must list the names of columns")
        return list(dict.fromkeys(_find(name, data.covariates, keyword) for name in listed))

    if not isinstance(reference, Mapping | None):
        raise refusal("reference", reference, 'it must be a dict, such as {"age group": "adult"}')
    uses = [(role, column) for role, names in roles.items() for column in columns(names, role)]
    triples = [(columns([name], "pairs")[0], a, b) for name, a, b in _read_pairs(pairs)]
    used = list(dict.fromkeys([*(column for _, column in uses), *(each[0] for each in triples)]))
    bases = {columns([name], "reference")[0]: x for name, x in (reference or {}).items()}
    levelled = columns(categorical, "categorical")
    for column in {*bases, *levelled} - set(used):
        raise InputError(
            f"column {data.covariates[column]!r} is not in the model; name it as a covariate, "
            f'as in `susceptibility=["{data.covariates[column]}"]`'
        )
    paired = {each[0] for each in triples}
    covariates = []
    for column in used:
        # Index cases are not at risk, so they need only what makes them infectious.
        of_all = ("infectivity", column) in uses or column in paired
        has_levels = column in levelled or (column in paired and all(column != x for _, x in uses))
        covariates.append(_covariate(data, column, of_all, has_levels))
    terms: list[Term] = []
    for role, column in uses:
        terms += _terms(data, role, used.index(column), covariates, bases.get(column))
    for column, source, target in triples:
        terms.append(_pair(used.index(column), covariates[used.index(column)], source, target))
    return Design(tuple(covariates), tuple(terms))


def _find(name: object, names: Sequence[str], keyword: str) -> int:
    found = [i for i, each in enumerate(names) if each == name]
    found = found or [i for i, each in enumerate(names) if same_name(each, str(name))]
    if len(found) > 1:
        raise InputError(f"{keyword}: several columns are named {name!r}; rename all but one")
    if not found:
        known = suggestion(str(name), names, "covariates") if names else "there are none"
        raise InputError(f"{keyword}: {name!r} is not among the covariates; {known}")
    return found[0]


def _read_pairs(pairs: object) -> list[list[object]]:
    listed = [] if pairs is None else as_list(pairs)
    triples = [listed] if listed and isinstance(listed[0], str) else map(as_list, listed or [])
    found = [triple or [] for triple in triples]
    if listed is None or any(len(triple) != 3 for triple in found):
        rule = 'each is a column and two of its levels, as in [("age group", "child", "child")]'
        raise refusal("pairs", pairs, rule)
    return found


def _everybody(data: Households, with_index_cases: bool) -> Iterator[Members]:
    everybody = (members for household in data._households for members in household.members)
    return (x for x in everybody if x.tally.susceptibles or (with_index_cases and x.tally.size))


def _covariate(data: Households, column: int, of_all: bool, has_levels: bool) -> Covariate:
    name, position = data._columns[column]
    places: dict[str, list[str]] = {}
    for members in _everybody(data, of_all):
        places.setdefault(members.cells[position], []).append(members.place)
    # "None" is a level of vaccination or treatment, unless the other cells are numbers.
    words = [text for text in places if not is_number(text) and not is_blank(text)]
    blanks = [
        text for text in places if is_blank(text) and not (words and level_key(text) == "none")
    ]
    if blanks:
        others = sum(len(places[text]) for text in blanks) - 1
        raise InputError(
            f"{places[blanks[0]][0]}: the covariate {name!r} is missing"
            + f", as it is in {counted(others, 'other row')}" * bool(others)
            + "; fill it in, give it a level such as 'unknown', or remove those households"
        )
    if words and not has_levels and any(map(is_number, places)):
        raise InputError(
            f"{places[words[0]][0]}: the covariate {name!r} is {abbreviate(words[0])!r}, but "
            f'elsewhere a number; correct it, or give `categorical=["{name}"]`'
        )
    values: dict[str, Trait] = {x.cells[position]: None for x in _everybody(data, True)}
    if not words and not has_levels:
        return Covariate(name, position, values | {x: float(level_key(x)) for x in places}, {})
    labels: dict[Trait, str] = {}
    for text in sorted(places, key=lambda text: (-len(places[text]), text)):
        values[text] = level_key(text)
        labels.setdefault(values[text], level_key(text) if is_number(text) else text)
    return Covariate(name, position, values, labels)


def _terms(
    data: Households, role: Role, place: int, covariates: Sequence[Covariate], base: object
) -> list[Term]:
    column = covariates[place]
    people = _everybody(data, role == "infectivity")
    seen = {column.values[members.cells[column.position]] for members in people}
    if len(seen) == 1:
        raise InputError(
            f"{role}: column {column.name!r} has one value for all whom it concerns, so there is "
            "nothing to compare; leave it out"
        )
    chosen = None if base is None else column.value(base, "reference")
    if numbers := [value for value in seen if isinstance(value, float)]:
        low, high = min(numbers), max(numbers)
        # Far from the data, as the year 0 is, a rate would be beyond the range of the search.
        is_near = max(low, -high) <= 10 * (high - low)
        centre = chosen if isinstance(chosen, float) else 0.0 if is_near else low
        scale = max(high - centre, centre - low)
        return [Term(f"{role}: {column.name}", role, place, None, centre, scale)]
    if len(seen) > _MOST_LEVELS:
        raise InputError(
            f"{role}: column {column.name!r} has {len(seen):,} levels, and each would get a rate "
            f"of its own; join them into {_MOST_LEVELS} or fewer"
        )
    levels = sorted(map(str, seen), key=lambda x: (float(x) if is_number(x) else math.inf, x))
    if chosen is not None and chosen not in levels:
        raise InputError(f"reference: only index cases have {column.name} = {base}; choose another")
    first = levels[0] if chosen is None else chosen
    return [
        Term(f"{role}: {column.name} = {column.labels[level]}", role, place, level, first)
        for level in levels
        if level != first
    ]


def _pair(place: int, column: Covariate, source: object, target: object) -> Term:
    if not column.labels:
        raise InputError(
            f'pairs: {column.name!r} needs levels; give `categorical=["{column.name}"]`'
        )
    start, end = (column.value(level, "pairs") for level in (source, target))
    name = f"pair: {column.name} = {column.labels[start]} to {column.labels[end]}"
    return Term(name, "pair", place, end, start)
