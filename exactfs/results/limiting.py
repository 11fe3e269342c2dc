"""What the limit theorems say of a final size, at the size that its model has."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Self

from exactfs import deferred
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.inputs import as_tuple
from exactfs.errors import NoLimitError
from exactfs.results.origin import Origin


@dataclass(frozen=True)
class LimitMoments:
    """The moments that the limits give to the total size, or to the cases of one group or type.

    Below the threshold they are those of the total progeny. Above it the size is that of a major
    outbreak, with mean Nτ and variance Nσ², or else counts as 0. Where the model has no such
    limit, each raises `NoLimitError`.
    """

    model: deferred.Epidemic
    group: int | None
    digits: int

    @classmethod
    def of(cls, origin: Origin, digits: int) -> Self:
        """Make those of the law that has this origin."""
        model = origin.epidemic
        if model is None or not origin.can_recompute() or origin.is_conditional:
            raise NoLimitError("only the unconditional final size of a model has limits")
        if model.free_symbols:
            raise NoLimitError("the limits need numbers, but the model has symbols; use subs")
        return cls(model, origin.marginal, digits)

    @cached_property
    def _outbreak(self) -> deferred.MajorOutbreak:
        return self.model.major_outbreak()

    @cached_property
    def has_outbreak(self) -> bool:
        """Whether a major outbreak can occur."""
        try:
            return self._outbreak is not None
        except NoLimitError:
            return False

    def _of_count(self, values: object) -> object:
        return values if self.group is None else as_tuple(values)[self.group]

    @cached_property
    def major_probability(self) -> Enclosure:
        return enclose(self._outbreak.probability(digits=self.digits))

    @cached_property
    def major_mean(self) -> Enclosure:
        population, group = self.model.population, self.group
        fraction = self._outbreak.fraction(total=group is None, digits=self.digits)
        # A group's fraction is of its own size, but its variance is against the whole population.
        is_own = group is not None and population.has_groups
        members = population.sizes[group or 0] if is_own else population.total
        return enclose(self._of_count(fraction)) * int(members)

    @cached_property
    def major_variance(self) -> Enclosure:
        variance = self._outbreak.variance(total=self.group is None, digits=self.digits)
        return enclose(self._of_count(self._of_count(variance))) * int(self.model.population.total)

    @cached_property
    def mean(self) -> Enclosure:
        if self.has_outbreak:
            return self.major_probability * self.major_mean
        process = self.model.branching()
        return self._finite(process.progeny_mean(total=self.group is None, digits=self.digits))

    @cached_property
    def variance(self) -> Enclosure:
        if self.has_outbreak:
            chance = self.major_probability
            return chance * (self.major_variance + (1 - chance) * self.major_mean**2)
        process = self.model.branching()
        return self._finite(process.progeny_variance(total=self.group is None, digits=self.digits))

    def _finite(self, moments: object) -> Enclosure:
        if not isinstance(moment := self._of_count(moments), Enclosure):
            raise NoLimitError("that moment of the total progeny is infinite, as it is at R = 1")
        return moment

    @property
    def threshold(self) -> int:
        """The least size that is major: half of Nτ, rounded up as `MajorOutbreak` does."""
        return max(-int(-self.major_mean.lower // 2), 1)
