"""Where a distribution came from: enough to describe it, and to compute it again."""

from dataclasses import dataclass, replace
from typing import Any

FINAL_SIZE = "final size"

# The name of a method of a distribution, followed by its arguments.
Step = tuple[Any, ...]


@dataclass(frozen=True)
class Origin:
    """A quantity of a model, and the steps (total, marginal, given) taken from its law since."""

    quantity: str = "value"
    model: Any = None
    """The `Epidemic`, if there is one. Distributions only describe it and call it back."""
    upto: int | None = None
    steps: tuple[Step, ...] = ()
    names: tuple[str, ...] = ()
    """What each count counts, where that is not the cases in a group or of a type."""

    def then(self, *step: Any) -> "Origin":
        return replace(self, steps=(*self.steps, step))

    def can_recompute(self) -> bool:
        return self.model is not None and self.quantity == FINAL_SIZE

    def recompute(self, model: Any) -> Any:
        """The same law for another model."""
        wants_total = self.steps[:1] == (("total",),)
        law = model.final_size(upto=self.upto, total=wants_total)
        for method, *arguments in self.steps[wants_total:]:
            law = getattr(law, method)(*arguments)
        return law
