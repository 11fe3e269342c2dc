"""Where a distribution came from: enough to describe it, and to compute it again."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias, TypeVar, cast

from exactfs import deferred

FINAL_SIZE = "final size"

Counts: TypeAlias = tuple[int, ...]
Outcome = TypeVar("Outcome", int, Counts)
Event: TypeAlias = tuple[int, ...] | tuple[Counts, ...]
Step: TypeAlias = (
    tuple[Literal["total"]] | tuple[Literal["marginal"], int] | tuple[Literal["given"], Event]
)
"""The name of a method of a distribution, followed by its argument."""


@dataclass(frozen=True)
class Origin:
    """A quantity of a model, and the steps (total, marginal, given) taken from its law since."""

    quantity: str = "value"
    model: deferred.Model | None = None
    """The model, if there is one. Distributions only describe it and call it back."""
    upto: int | None = None
    steps: tuple[Step, ...] = ()
    names: tuple[str, ...] = ()
    """What each count counts, where that is not the cases in a group or of a type."""
    initial: Counts | None = None
    """The ancestors of each type, for a law that has no model to say so."""

    def then(self, *step: str | int | Event) -> Origin:
        """Return the origin of the law that one more step gives."""
        return replace(self, steps=(*self.steps, cast("Step", step)))

    @property
    def epidemic(self) -> deferred.Epidemic | None:
        """The model, with all that can be computed from it."""
        return cast("deferred.Epidemic | None", self.model)

    @property
    def marginal(self) -> int | None:
        """The index of the one count that was kept from a joint law, if any was."""
        return next((step[1] for step in self.steps if step[0] == "marginal"), None)

    @property
    def is_conditional(self) -> bool:
        """Whether one of the steps was `given`."""
        return any(step[0] == "given" for step in self.steps)

    def can_recompute(self) -> bool:
        """Say whether this is the final size of a model."""
        return self.model is not None and self.quantity == FINAL_SIZE

    def recompute(self, model: deferred.Epidemic, size_limit: int | None = None) -> object:
        """Compute the final size of another model, and take the same steps from it."""
        wants_total = self.steps[:1] == (("total",),)
        law = model.final_size(upto=self.upto, total=wants_total, size_limit=size_limit)
        for method, *arguments in self.steps[wants_total:]:
            law = getattr(law, method)(*arguments)
        return law
