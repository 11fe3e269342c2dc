"""Published counts, small enough to carry."""

from exactfs.arithmetic.inputs import refusal
from exactfs.households.data import Households, Tally, alike, gather

# The credit, and for each (index cases, susceptibles) the households by further cases.
_STUDIES: dict[str, tuple[str, dict[tuple[int, int], dict[int, int]]]] = {
    "colds": (
        "Common colds in families of five, from Heasman and Reid (1961).",
        {(1, 4): {0: 423, 1: 131, 2: 60, 3: 36, 4: 14}, (2, 3): {0: 55, 1: 27, 2: 8, 3: 2}},
    ),
    "measles": (
        "Measles in Providence, 1929-34, collected by Wilson et al. (1939), after Bailey (1975).",
        {(1, 2): {0: 34, 1: 25, 2: 275}},
    ),
    "tecumseh": (
        "Influenza in 1977-78, from the Tecumseh study of Monto et al., "
        "after Addy, Longini and Haber (1991).",
        {
            (0, 1): {0: 66, 1: 13},
            (0, 2): {0: 87, 1: 14, 2: 4},
            (0, 3): {0: 25, 1: 15, 2: 4, 3: 4},
            (0, 4): {0: 22, 1: 9, 2: 9, 3: 3, 4: 1},
            (0, 5): {0: 4, 1: 4, 2: 1, 3: 1, 4: 1},
        },
    ),
    "abakaliki": (
        "Smallpox in Abakaliki, 1967, collected by Thompson and Foege (1968), after Bailey (1975).",
        {(1, 119): {29: 1}},
    ),
}


def example(name: str) -> Households:
    """Load published counts, which print with their source.

    Args:
        name: "colds", "measles", "tecumseh" (which has no index cases) or "abakaliki".

    Returns:
        The `Households` of that study.

    Raises:
        InputError: If there is no such example.

    >>> fs.households.example("colds")
    Common colds in families of five, from Heasman and Reid (1961).
    In all: 756 households, 848 index cases, and 464 cases among 2,932 susceptibles.
    """
    if str(name).lower() not in _STUDIES:
        raise refusal("example", name, f"the examples are {', '.join(_STUDIES)}")
    credit, compositions = _STUDIES[name.lower()]
    entries = (
        alike(f"the example {name}", Tally(*composition, cases), count)
        for composition, counts in compositions.items()
        for cases, count in counts.items()
    )
    return gather(entries, [credit])
