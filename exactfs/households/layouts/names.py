"""What the name of a column says about it."""

import re

from exactfs.households.layouts.cells import plain_text

_COUNTING_WORDS = {"number", "num", "nr", "no", "n", "of", "the", "in", "per"}
_PEOPLE_WORDS = {"individual", "people", "person", "member"}

# For each role, its usual names, and whether each counts the index cases (None: it does not say).
# A name is written without spaces, counting words or a plural s. A + stands for a word for people.
_NAMES: dict[str, dict[bool | None, str]] = {
    "size": {
        False: "susceptible initialsusceptible susceptiblecontact contact householdcontact "
        "hhcontact atrisk s0",
        True: "size householdsize hhsize sizehousehold familysize groupsize member people person "
        "household+ hh+ family+ resident population",
        None: "n",
    },
    "cases": {
        False: "furthercase secondarycase secondary secondaryinfection secondaryinfected "
        "furtherinfection newcase infectedcontact contactinfected positivecontact",
        True: "totalcase casetotal allcase totalinfected totalinfection",
        None: "case infected infection finalsize outbreaksize positive ill sick",
    },
    "index": {
        None: "index indexcase initialinfective initialinfected initialcase primary primarycase "
        "introductorycase introcase i0"
    },
    "count": {None: "households families count freq frequency observed householdcount"},
}
_MEANINGS = {
    key: (role, includes)
    for role, groups in _NAMES.items()
    for includes, keys in groups.items()
    for key in keys.split()
}
_FREQUENCIES = {"households", "families"}

_FILLER = "(n|no|nr|num|number|of|people|(member|person|individual|contact)s?)"
# What a name may be about, and the stems that suggest it. Hints lead only to questions.
_HINTS = {
    "count": r"\b(n|nr|no|num|number|count|freq|weight|wt|total|tally|times|occurrence|observation"
    r"|household|hh|familie|outbreak|chain|cluster)s?\b|\bfrequenc|#",
    "index": r"^((n|no|nr|num|number|of|initial|is) )*"
    r"(m|seed|intro\w*|index\w*|primar\w*)s?( cases?)?$",
    "some index": r"\b(index|primary|secondary)\b",
    "coprimary": r"\bco ?(primar|index)",
    "immune": rf"^({_FILLER} )*(already |prior )?immunes?( {_FILLER}| at \w+)?$",
    "tested": rf"^({_FILLER} )*(is |was )?(tested|swabbed)( {_FILLER})?$",
    "some tests": r"test(ed|s)\b|\b(un)?(swab|sampled)",
    "untested": r"\b(un|not )(tested|swabbed|sampled)",
    "overall": r"^(overall|combined|pooled|total|all)\b",
    "stratum": r"\b(chain|season|year|wave|strain|study|stratum|group|site|type)s?\b",
    # With one of these, a name counts or describes something within a household.
    "within": r"\b(child|adult|m[ae]n\b|wom[ae]n|male|female|vaccin"
    r"|room|bedroom|test|day|age|income)",
}


def _words(name: str) -> list[str]:
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", name)
    return re.findall(r"[^\W_]+", plain_text(spaced))


def same_name(first: str, second: str) -> bool:
    """Whether two names differ only in letter case, spaces and punctuation."""
    return "".join(_words(first)) == "".join(_words(second))


def names_households(name: str) -> bool:
    """Whether a column with this name says which household a row belongs to."""
    return bool(
        re.fullmatch(
            "(id)?(household|house|home|hh|family|fam)(id|no|nr|number|code)?",
            "".join(_words(name)),
        )
    )


def is_identifier(name: str) -> bool:
    """Whether a column with this name tells rows apart, and measures nothing."""
    return names_households(name) or name.lower().endswith("id")


def hints(name: str) -> set[str]:
    """What a name that is not a usual one may be about.

    >>> hints("no. of chains") >= {"count"}, hints("n_children"), hints("immune deficiency")
    (True, {'within'}, set())
    """
    words = " ".join(_words(name) + ["#"] * ("#" in name))
    found = {hint for hint, pattern in _HINTS.items() if re.search(pattern, words)}
    return found - {"count"} if found & {"index", "within"} else found


def counts_index(role: str, names: list[str]) -> bool | None:
    """Whether the names for a role agree that it counts the index cases, or that it does not."""
    said = {known[1] for known in map(meaning, names) if known and known[0] == role} - {None}
    return said.pop() if len(said) == 1 else None


def meaning(name: str) -> tuple[str, bool | None] | None:
    """The role of a column with this name, and whether it counts the index cases.

    >>> meaning("Nr. infected individuals"), meaning("nSecondaryCases"), meaning("household")
    (('cases', None), ('cases', False), None)
    """
    words = _words(name)
    kept = [word for word in words if word not in _COUNTING_WORDS] or words
    # A plural counts people or households, while the singular numbers them.
    if kept in (["person"], ["member"], ["resident"]):
        return None
    stems = [word if word in _FREQUENCIES else word.removesuffix("s") or word for word in kept]
    subject = "".join(stem for stem in stems if stem not in _PEOPLE_WORDS)
    keys = ["".join(stems), "".join(stems).removesuffix("s"), subject]
    if subject != keys[0]:
        keys.append(subject + "+")
    return next((_MEANINGS[key] for key in keys if key in _MEANINGS), None)
