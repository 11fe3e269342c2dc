"""Summaries as tables: their quantities, their columns, and the note that explains them."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias, cast

from exactfs import deferred
from exactfs.arithmetic.inputs import as_list, read_number, refusal
from exactfs.errors import ExactFSError, InputError, NoLimitError
from exactfs.progress import track
from exactfs.render.cells import SHORT_DIGITS, Caption, Column, Math, Phrase, Style, sentences
from exactfs.render.table import Table
from exactfs.results import captions
from exactfs.results.result import TableOptions, captioned
from exactfs.results.statistics import Reading, Statistics, SummaryOptions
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
            column = [readings._try(law, name) for law in track(laws, name, len(laws))]
            if len(readings.gaps) - known < len(solved):
                readings.of[name] = column
            elif quantities is not None:
                raise readings.gaps[known]
        if quantities is None and readings.of.keys() <= {"threshold"}:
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
        return ["value", "limit", *["error"] * bool(self.options.get("errors", True))]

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

    def table_options(self, swept: deferred.Epidemic | None = None) -> TableOptions:
        """Give the keywords of the table, with a caption, and decimals unless there are symbols."""
        laws = [law.whole for law in self.laws if law]
        style = cast(TableOptions, {k: x for k, x in self.options.items() if k in _TABLE_KEYS})
        if style.get("digits") is style.get("places") is None:
            style["digits"] = None if any(law.free_symbols for law in laws) else SHORT_DIGITS
        include_initial = self.options.get("include_initial", False)
        usual = captions.caption(laws, include_initial=include_initial, noun="summary", swept=swept)
        return captioned(style, Caption(usual, note=sentences(self._note(), usual.note)))

    def _note(self) -> Phrase:
        remarks: list[object] = []
        if any(name.startswith("major") for name in self.of):
            remarks.append(self._what_is_major())
        if any(x.limit is not None for column in self.of.values() for x in column):
            remarks += self._what_the_limits_are()
        causes = (str(gap) for gap in self.gaps if not isinstance(gap, NoLimitError))
        remarks += [f"Some are left out, as {cause}." for cause in itertools.islice(causes, 1)]
        return sentences(*remarks)

    def _what_is_major(self) -> Phrase:
        laws = list(filter(None, self.laws))
        thresholds = {_threshold_or_none(law) for law in laws}
        given = self.options.get("threshold")
        cases = " cases in all." if laws[0].whole._dimension > 1 else " cases."
        if len(thresholds) == 1:
            return Phrase(f"A major outbreak has at least {thresholds.pop()}{cases}")
        if given is not None:
            least = read_number(given, "threshold", warn=False)
            return Phrase("A major outbreak has at least ", least, cases)
        blank = "; there is none where the cell is blank" * (None in thresholds)
        return Phrase(f"A major outbreak has at least half of its limiting size{blank}.")

    def _what_the_limits_are(self) -> list[object]:
        kinds = set()
        for index, law in enumerate(self.laws):
            if law and any(column[index].limit is not None for column in self.of.values()):
                kinds.add(law.limits.has_outbreak)
        error = "The error is exact less limit." * bool(self.options.get("errors", True))
        if len(kinds) > 1:
            without, with_them = "Without major outbreaks the", "With them, the"
            return [without, _BRANCHING, with_them, self._mixture(), error]
        return ["The", self._mixture() if True in kinds else _BRANCHING, error]

    def _mixture(self) -> str:
        if all(name.startswith("major") for name in self.of):
            return "limit is that of the normal law of a major outbreak, and of its probability."
        return "limit is a normal major outbreak with its limiting probability, and else no cases."


_TABLE_KEYS = TableOptions.__optional_keys__
_BRANCHING = "limit is the total progeny of the branching process."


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


def _row_label(name: str) -> object:
    """Label a row by its keyword in plain text and in data, and by its heading in print."""
    return name if HEADINGS[name] == name else Math(name, rf"\mbox{{{HEADINGS[name]}}}")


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
    rows: list[list[object]] = [[_row_label(name)] for name in readings.of]
    for index, column in enumerate(columns):
        own = [each[index] for each in readings.of.values()]
        headings += readings.columns(column.name, column.heading, own)
        for row, reading in zip(rows, own, strict=True):
            row += [getattr(reading, part) for part in readings.parts(own)]
    return Table(headings, rows, **readings.table_options())
