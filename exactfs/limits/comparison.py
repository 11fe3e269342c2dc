"""A limit laid beside the law that it approximates."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.render.cells import Phrase
from exactfs.render.table import Table
from exactfs.results import Distribution, captions
from exactfs.results.origin import FINAL_SIZE, Origin
from exactfs.results.tables import beside_limit


@dataclass(frozen=True, repr=False)
class Comparison:
    """The law of a model at its own n, a limit of that law, and the distances between them."""

    exact: Distribution
    """The model's law: exact, certified, or within a tolerance."""
    limit: Distribution
    description: str
    """What the two laws are laws of."""
    scaling: str
    """How the model was rescaled to get the limit."""

    @cached_property
    def total_variation(self) -> Enclosure:
        """½ Σ |P(t) − P'(t)|. The enclosure allows for the errors of both laws."""
        return enclose(self.exact.total_variation(self.limit))

    @cached_property
    def kolmogorov(self) -> Enclosure:
        """max_t |P(T ≤ t) − P'(T ≤ t)|."""
        return enclose(self.exact.kolmogorov(self.limit))

    def table(self, *, include_initial: bool = False, **options: Any) -> Table:
        """The two laws and their difference. The keywords are those of `Distribution.table`."""
        exact, words = self.exact, f"{self.description} Scaling: {self.scaling}. "
        if exact.origin.quantity.startswith(FINAL_SIZE):  # It may be capped.
            exact = replace(exact, origin=replace(exact.origin, quantity=FINAL_SIZE))
            words += f"Initial infectives are {'not ' * (not include_initial)}counted in the size. "
        options = {"caption": Phrase(words, captions.described([exact.model])[1]), **options}
        return beside_limit(exact, self.limit, include_initial=include_initial, **options)

    def __repr__(self) -> str:
        distances = (replace(x, digits=4) for x in (self.total_variation, self.kolmogorov))
        return "{}\nScaling: {}.\nTotal variation {}, Kolmogorov distance {}.".format(
            self.description, self.scaling, *distances
        )


def capped(law: Distribution, last: int) -> Distribution:
    """The law of min(T, last + 1), for a law that is known as far as `last`."""
    masses, held = law.masses, len(law.outcomes)
    head = [[size] if size < held else [] for size in range(last + 1)]
    if law.upto is None:
        masses = masses.regroup([*head, range(last + 1, held)])
    else:
        masses = masses.regroup(head)
        masses = replace(masses, entries=(*masses.entries, 1 - masses.total(range(last + 1))))
    origin = Origin(f"{law.origin.quantity}, capped at {last + 1}", law.model)
    return Distribution.of(masses, origin, last + 1)
