"""The summary of a law: its mean, its spread and its major outbreaks, beside their limits."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias, cast

from exactfs import deferred, symbols
from exactfs.annotations import Parameter
from exactfs.arithmetic import proven
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.inputs import as_list, read_number, refusal
from exactfs.arithmetic.substitute import substitute
from exactfs.arithmetic.values import Value
from exactfs.errors import ExactFSError, InputError, NoLimitError
from exactfs.render.cells import SHORT_DIGITS, Caption, Column, Math, Phrase, Style
from exactfs.render.table import Table
from exactfs.results import captions, values
from exactfs.results.limiting import LimitMoments
from exactfs.results.result import TableOptions, captioned, digits_to_prove
from exactfs.results.tables import Entries
from exactfs.spelling import suggestion

HEADINGS = {
    "mean": "mean",
    "variance": "variance",
    "std": "s.d.",
    "median": "median",
    "threshold": "threshold",
    "major_probability": "P(major)",
    "major_mean": "major mean",
    "major_variance": "major variance",
    "major_std": "major s.d.",
}
"""The quantities that a summary can have, each with its heading."""

Quantities: TypeAlias = str | Sequence[str] | None

_OF_A_LAW = tuple(name for name in HEADINGS if name != "major_variance")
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


@dataclass(frozen=True)
class Readings:
    """Some quantities of some laws. None stands for a law that could not be computed."""

    laws: Sequence[Statistics | None]
    options: SummaryOptions
    of: dict[str, list[Reading]] = field(default_factory=dict)
    """For each quantity, its reading from each law."""
    gaps: list[ExactFSError] = field(default_factory=list)
    """Why readings are blank."""

    @classmethod
    def take(
        cls,
        laws: Sequence[Statistics | None],
        quantities: Quantities,
        usual: Sequence[str],
        options: SummaryOptions,
    ) -> Readings:
        """Read the quantities that were asked for, or else those usual ones that some law has."""
        readings, solved = cls(laws, options), list(filter(None, laws))
        _require_known(options)
        for law in solved:
            law.require_valid_options()
        for name in usual if quantities is None else read_quantities(quantities):
            known = len(readings.gaps)
            column = [readings._try(law, name) for law in laws]
            if len(readings.gaps) - known < len(solved):
                readings.of[name] = column
            elif quantities is not None:
                raise readings.gaps[known]
        if not readings.of:
            raise readings.gaps[0]
        return readings

    def _try(self, law: Statistics | None, name: str) -> Reading:
        try:
            return law.read(name) if law else Reading()
        except ExactFSError as error:
            self.gaps.append(error)
            return Reading()

    def parts(self, readings: Sequence[Reading]) -> list[str]:
        """Name the parts of some readings that get a column."""
        if all(reading.limit is None for reading in readings):
            return ["value"]
        return ["value", "limit", *["error"] * self.options.get("errors", True)]

    def columns(self, name: str, heading: object, readings: Sequence[Reading]) -> list[Column]:
        """Head the columns of some readings: "mean", and then "mean_limit" and "mean_error"."""
        value, *others = self.parts(readings)
        if not others:
            return [Column(name, heading)]
        # An error is wanted for its size, and at a fixed number of places it might show as 0.
        styles = {"error": Style(digits=3)}
        prefix = "" if name == value else f"{name}_"
        over = None if name == value else heading
        rest = (Column(prefix + part, part, over, styles.get(part)) for part in others)
        return [Column(name, "exact", over), *rest]

    def table_options(self) -> TableOptions:
        """Give the keywords of the table, with a caption, and decimals unless there are symbols."""
        laws = [law.whole for law in self.laws if law]
        style = cast(TableOptions, {k: x for k, x in self.options.items() if k in _TABLE_KEYS})
        if style.get("digits") is style.get("places") is None:
            style["digits"] = None if any(law.free_symbols for law in laws) else SHORT_DIGITS
        return captioned(style, self._caption(laws))

    def _caption(self, laws: Sequence[deferred.AnyDistribution]) -> Phrase:
        models, _ = captions.described([law.model for law in laws])
        return Caption("Summary of ", captions.subject(laws[0]), models, ".", note=self._note(laws))

    def _note(self, laws: Sequence[deferred.AnyDistribution]) -> Phrase:
        sentences: list[object] = []
        if captions.counts_cases(laws[0]):
            counted = "" if self.options.get("include_initial") else "not "
            sentences.append(f"Initial infectives are {counted}counted.")
        if any(name.startswith("major") for name in self.of):
            sentences.append(self._what_is_major())
        if any(x.limit is not None for column in self.of.values() for x in column):
            sentences += self._what_the_limits_are()
        causes = (str(gap) for gap in self.gaps if not isinstance(gap, NoLimitError))
        sentences += [f"Some are left out, as {cause}." for cause in itertools.islice(causes, 1)]
        return Phrase.joined(" ", sentences)

    def _what_is_major(self) -> Phrase:
        laws = list(filter(None, self.laws))
        thresholds = {_threshold_or_none(law) for law in laws}
        given = self.options.get("threshold")
        if len(thresholds) == 1:
            return Phrase(f"A major outbreak has at least {thresholds.pop()} cases.")
        if given is not None:
            least = read_number(given, "threshold", warn=False)
            return Phrase("A major outbreak has at least ", least, " cases.")
        blank = "; there is none where the cell is blank" * (None in thresholds)
        return Phrase(f"A major outbreak has at least half of its limiting size{blank}.")

    def _what_the_limits_are(self) -> list[object]:
        kinds = set()
        for index, law in enumerate(self.laws):
            if law and any(column[index].limit is not None for column in self.of.values()):
                kinds.add(law.limits.has_outbreak)
        limits = [_LIMITS[kind] for kind in sorted(kinds)]
        if len(limits) > 1:
            limits[0] = Phrase(limits[0], " if ", Math("R < 1", "R < 1"))
        sentence = Phrase("The limit is ", Phrase.joined(", and else ", limits), ".")
        return [sentence, *["The error is exact less limit."] * self.options.get("errors", True)]


_TABLE_KEYS = TableOptions.__optional_keys__
_LIMITS = {
    False: Phrase("the total progeny of the branching process"),
    True: Phrase("a normal major outbreak with its limiting probability, or else no cases"),
}


def _threshold_or_none(law: Statistics) -> int | None:
    try:
        return law.threshold
    except ExactFSError:
        return None


def read_quantities(quantities: Quantities) -> list[str]:
    """Read the names of the quantities of a summary."""
    names = [quantities] if isinstance(quantities, str) else as_list(quantities)
    if not names:
        raise refusal("quantities", quantities, 'give a list such as ["mean", "variance"]')
    for name in names:
        if not isinstance(name, str) or name not in HEADINGS:
            hint = suggestion(str(name), HEADINGS, "quantities")
            raise InputError(f"a summary has no quantity {name!r}; {hint}")
    return list(dict.fromkeys(names))


def _require_known(options: SummaryOptions) -> None:
    known = sorted(SummaryOptions.__optional_keys__)
    for key in options.keys() - known:
        raise InputError(f"summary has no keyword {key}; {suggestion(key, known, 'keywords')}")


def summary_of(
    law: deferred.AnyDistribution, quantities: Quantities, options: SummaryOptions
) -> Table:
    """Lay out one row for each quantity, with columns for each count of the law and their total."""
    columns = [Column("value")]
    counts: list[int | None] = [None]
    if law._dimension > 1:
        columns = [*Entries(law).key_columns(), Column("total")]
        counts = [*range(law._dimension), None]
    statistics = [Statistics(law, count, options) for count in counts]
    readings = Readings.take(statistics, quantities, _OF_A_LAW, options)
    headings = [Column("quantity")]
    rows: list[list[object]] = [[name] for name in readings.of]
    for index, column in enumerate(columns):
        own = [each[index] for each in readings.of.values()]
        headings += readings.columns(column.name, column.heading, own)
        for row, reading in zip(rows, own, strict=True):
            row += [getattr(reading, part) for part in readings.parts(own)]
    return Table(headings, rows, **readings.table_options())
