"""One line of the catalogue."""

from collections.abc import Callable
from typing import NamedTuple

from exactfs.verify.report import Report, Verdict


class Entry(NamedTuple):
    """A claim on a representative model, and how its check should end.

    >>> entry = fs.verify.entries("psi-equation")[0]
    >>> entry.name, entry.expected, entry.run().verdict
    ('psi-equation-printed', 'refuted', 'refuted')
    """

    name: str
    """Words joined by hyphens. The first few select it with its kin."""
    expected: Verdict
    """It is only ever compared with the verdict that `run` computes."""
    about: str
    """The source of the claim and the model, in a few words."""
    run: Callable[[], Report]
