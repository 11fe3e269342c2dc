"""The quantities that summarise one count of a law, each beside its limit."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from exactfs import deferred, symbols
from exactfs.annotations import Parameter
from exactfs.arithmetic import proven
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.inputs import read_number, refusal
from exactfs.arithmetic.substitute import substitute
from exactfs.arithmetic.values import Value
from exactfs.errors import NoLimitError
from exactfs.results import values
from exactfs.results.limiting import LimitMoments
from exactfs.results.result import TableOptions, digits_to_prove
from exactfs.results.tables import Entries

# An error is a difference, in which the leading digits cancel.
_SPARE_DIGITS = 15


class SummaryOptions(TableOptions, total=False):
    """The keywords of `Distribution.summary`."""

    limits: bool
    errors: bool
    threshold: Parameter | None
    include_initial: bool


class Reading(NamedTuple):
    """A quantity of one law, and its limit. Either is None where there is none."""

    value: Value | int | None = None
    limit: Enclosure | None = None

    @property
    def error(self) -> Enclosure | None:
        if self.value is None or self.limit is None:
            return None
        return enclose(self.value, self.limit.digits) - self.limit


@dataclass(frozen=True)
class Statistics:
    """The quantities of one count of a law, or of its total if `count` is None."""

    whole: deferred.AnyDistribution
    count: int | None
    options: SummaryOptions

    @cached_property
    def _digits(self) -> int:
        return digits_to_prove(self.options) + _SPARE_DIGITS

    def _counted(self, law: deferred.AnyDistribution) -> deferred.Distribution:
        if self.count is not None and isinstance(law, deferred.JointDistribution):
            return law.marginal(self.count)
        return law.total()

    @cached_property
    def _law(self) -> deferred.Distribution:
        return self._counted(self.whole._numerical(self._digits))

    @cached_property
    def _shifts(self) -> tuple[int, ...]:
        return Entries(self.whole, self.options.get("include_initial", False)).shift

    @property
    def _shift(self) -> int:
        return sum(self._shifts) if self.count is None else self._shifts[self.count]

    @cached_property
    def limits(self) -> LimitMoments:
        origin = self.whole.origin
        counted = origin if self.count is None else origin.then("marginal", self.count)
        return LimitMoments.of(counted, self._digits)

    @cached_property
    def threshold(self) -> int:
        """The least total that is major, counted as the sizes that are shown are."""
        if (given := self.options.get("threshold")) is not None:
            return _read_threshold(given, self.whole.model)
        try:
            return LimitMoments.of(self.whole.origin, self._digits).threshold + sum(self._shifts)
        except NoLimitError as error:
            raise NoLimitError(f"{error}; say which sizes are major with threshold=") from None

    @cached_property
    def _major(self) -> deferred.Distribution:
        law, least = self.whole._numerical(self._digits), self.threshold - sum(self._shifts)
        law._require_whole("the size of a major outbreak")
        if self.count is None:
            return self._law.given(range(least, len(self._law.outcomes)))
        return self._counted(law.given([x for x in law._all_counts if sum(x) >= least]))

    def _value(self, name: str) -> Value | int:
        if name == "threshold":
            return self.threshold
        if name == "major_probability":
            total = self.whole._numerical(self._digits).total()
            return total.ccdf(self.threshold - sum(self._shifts) - 1)
        if name == "median":
            self.whole._require_numbers("the median")
        method = name.removeprefix("major_")
        value = getattr(self._law if method == name else self._major, method)()
        return value + self._shift if self._shift and method in ("mean", "median") else value

    def _limit(self, name: str) -> Enclosure | None:
        if name in ("median", "threshold"):
            return None
        limit: Enclosure = getattr(self.limits, name.replace("std", "variance"))
        if name.endswith("std"):
            return enclose(values.square_root(limit))
        return limit + self._shift if name.endswith("mean") else limit

    def require_valid_options(self) -> None:
        """Raise the errors that are the call's own, which must not pass for blank cells."""
        for name, value in self.options.items():
            is_switch = name in ("limits", "errors", "include_initial")
            if is_switch and not isinstance(value, (bool, np.bool_)):
                raise refusal(name, value, "it must be True or False")
        digits_to_prove(self.options)
        Entries(self.whole, self.options.get("include_initial", False))
        if (given := self.options.get("threshold")) is not None:
            _read_threshold(given, self.whole.model)
        if self.options.get("limits"):
            LimitMoments.of(self.whole.origin, self._digits)

    def read(self, name: str) -> Reading:
        """Compute a quantity and, if that was asked for and there is one, its limit."""
        value = self._value(name)
        try:
            return Reading(value, self._limit(name) if self.options.get("limits") else None)
        except NoLimitError:
            return Reading(value)


def _read_threshold(given: object, model: deferred.Epidemic | None) -> int:
    number = read_number(given, "threshold", warn=False)
    if model is not None and number.has(symbols.n):
        number = substitute(number, {symbols.n: model.population.total})
    elif not number.is_Integer:
        number = None
    if number is None or number.free_symbols or (least := proven.ceiling(number)) < 0:
        rule = 'give a number of cases, or a formula in the n of a model, such as "n/10"'
        raise refusal("threshold", given, rule)
    return least
