"""Every claim of the papers, on representative models."""

from exactfs.arithmetic.inputs import refusal
from exactfs.spelling import suggestion
from exactfs.verify.catalogue import approximation, classical, corrections, theorems
from exactfs.verify.catalogue.entry import Entry

_ALL = (*theorems.ENTRIES, *approximation.ENTRIES, *classical.ENTRIES, *corrections.ENTRIES)


def _selectors(name: str) -> list[str]:
    """A name, and each run of its first or its last words."""
    words = name.split("-")
    cuts = range(len(words))
    return [*("-".join(words[: i + 1]) for i in cuts), *("-".join(words[i:]) for i in cuts)]


def entries(*names: str) -> list[Entry]:
    """The catalogue, or the entries with these names. An entry's `run()` gives its report.

    Args:
        names: The first or last words of a name select all that share them, as "wald" does.

    Returns:
        The entries, in the order of the names.

    Raises:
        InputError: No entry has one of the names.

    >>> [entry.run().verdict for entry in fs.verify.entries("psi-equation")]
    ['refuted', 'proved']
    """
    chosen: dict[str, Entry] = {}
    for name in names:
        word = str(name).strip().lower().replace("_", "-")
        found = [entry for entry in _ALL if entry.name == word]
        found = found or [entry for entry in _ALL if word in _selectors(entry.name)]
        if not found:
            raise refusal("name", name, f"no check has this name; {_advice(word)}")
        chosen |= {entry.name: entry for entry in found}
    return list(chosen.values() if names else _ALL)


def _advice(word: str) -> str:
    known = dict.fromkeys(each for entry in _ALL for each in _selectors(entry.name))
    advice = suggestion(word, known, "names")
    return advice if advice.endswith("?") else "`exactfs verify --list` shows the names"
