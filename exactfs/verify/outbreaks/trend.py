"""Several errors of a limit law, followed as the population grows."""

import functools
import itertools
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import sympy

from exactfs import symbols
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.rounding import round_significant
from exactfs.arithmetic.values import Value
from exactfs.epidemic import Epidemic
from exactfs.errors import LimitWarning, PrecisionError, TooLargeError
from exactfs.limits.normal.outbreak import MajorOutbreak
from exactfs.models.model import require_numbers
from exactfs.progress import track
from exactfs.results import Distribution, JointDistribution
from exactfs.verify.claims import parameters_of, require_model
from exactfs.verify.judging.errors import Judgement, judge, weakest
from exactfs.verify.judging.rounded import FLOAT_DIGITS, is_float_of
from exactfs.verify.report import Claim, Report
from exactfs.verify.sizes import read_sizes, whole_sizes
from exactfs.verify.time_limit import within

# Sizes are added up to these, where a law takes a few seconds: N for one group, and otherwise the
# number of joint outcomes. A size that takes much longer is given up.
_LARGEST_ADDED, _MOST_OUTCOMES, _SECONDS_FOR_ONE = 70_000, 6000, 10
_DIGITS = 15
_FEWEST_ROUNDED_DIGITS = 4


class Row(NamedTuple):
    """What is measured at one size."""

    errors: Mapping[str, Enclosure]
    """By name. The first heads the table."""
    is_judged: bool = True
    """False if the size is so small that its errors would mislead."""


class Standing(NamedTuple):
    """How a claim stands to the limit that the theorem gives."""

    agrees: bool = False
    conflict: str = ""
    """How the two differ, if they do."""
    is_rounded: bool = False
    """Whether the theorem's own value was put in place of a rounded claim."""
    is_alone: bool = False
    """Whether the theorem gives no limit, so that the errors might do anything."""


class Plan(NamedTuple):
    """The sizes to start with, and those to add while they leave the claim in doubt."""

    first: Sequence[int]
    further: Sequence[int]


def plan_sizes(model: Epidemic, sizes: object, usual: Sequence[int]) -> Plan:
    """`usual` is the default for one group. For several it follows from the work they take."""
    if len(model.population.sizes) == 1:
        first = whole_sizes(model, usual) if sizes is None else read_sizes(sizes)
        doublings = (first[-1] * 2**power for power in itertools.count(1))
        return Plan(first, list(itertools.takewhile(lambda x: x <= _LARGEST_ADDED, doublings)))
    shapes = model.population.sizes_in_n
    unit = next(
        unit
        for unit in itertools.count(1)
        if math.prod(x.subs(symbols.n, 8 * (unit + 1)) + 1 for x in shapes) > _MOST_OUTCOMES
    )
    steps = whole_sizes(model, range(2 * unit, 9 * unit, unit))
    first = (steps[:-2] or steps) if sizes is None else read_sizes(sizes)
    return Plan(first, [size for size in steps if size > first[-1]])


def outbreak_of(model: Epidemic, purpose: str) -> MajorOutbreak:
    """The limit of a major outbreak, in a model whose parameters are numbers."""
    require_model(model)
    if parameters_of(model):
        require_numbers(model, purpose)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LimitWarning)  # It is about one n, and n varies here.
        return model.major_outbreak()


def law_at(model: Epidemic, size: int) -> Distribution | JointDistribution:
    """The final-size law of a rescaled model, about as accurately as is quick."""
    scaled = model.rescale(size)
    if len(model.population.sizes) > 1:
        return scaled.final_size(digits=_DIGITS)
    # Rounding alone costs about 1e-14 for each person.
    tolerance = sympy.Rational(size + 1000, 10**13)
    try:
        return scaled.final_size(tolerance=tolerance)
    except PrecisionError:
        return scaled.final_size(tolerance=100 * tolerance)


@dataclass(frozen=True)
class Trend:
    """Named errors at growing sizes."""

    resolutions: Mapping[str, float]
    """For each error that is judged, the distance from 0 at which a limit must be ruled out."""
    standing: Standing
    rows: Mapping[int, Row]
    measure: Callable[[int], Row]
    added: tuple[int, ...] = ()

    @classmethod
    def follow(
        cls,
        measure: Callable[[int], Row],
        resolutions: Mapping[str, float],
        plan: Plan,
        standing: Standing,
    ) -> "Trend":
        """The errors at the first sizes, and at as many further ones as the verdict needs."""
        # The largest goes first, so that one that is out of reach is found at once.
        rows = {size: measure(size) for size in track(plan.first[::-1], "Sizes")}
        trend = cls(resolutions, standing, dict(reversed(rows.items())), measure)
        for size in plan.further:
            # Small sizes can mislead, so they alone never overturn what the theorem may allow.
            if standing.conflict or weakest(trend.judgements)[1].verdict == "supported":
                break
            try:
                row = within(_SECONDS_FOR_ONE, functools.partial(measure, size))
            except (TooLargeError, PrecisionError):
                break
            trend = replace(trend, rows={**trend.rows, size: row}, added=(*trend.added, size))
        return trend

    @functools.cached_property
    def judgements(self) -> dict[str, Judgement]:
        rows = {size: row.errors for size, row in self.rows.items() if row.is_judged}
        return {
            name: judge({size: errors[name] for size, errors in rows.items()}, resolution)
            for name, resolution in self.resolutions.items()
        }

    def report(self, subject: Claim, caption: str, evidence: Mapping[str, object]) -> Report:
        name, judgement = weakest(self.judgements)
        if self.standing.agrees:
            judgement = judgement.despite("the claim is the limit that the theorem gives")
        elif self.standing.is_alone:
            judgement = judgement.unless_oscillating(lambda size: self.measure(size).errors[name])
        verdict, shown = judgement.verdict, judgement.reason
        first, *others = self.judgements
        if name != first and verdict != "supported":
            shown = f'The column "{name}" decides. {shown}'
        if verdict == "supported" and others:
            shown = f'Every column heads for 0, and "{name}" is the least sharp. {shown}'
        if self.standing.conflict and verdict != "unsupported":
            verdict = "unsupported"
            shown = (
                f"If the theorem holds the errors do not tend to 0, for {self.standing.conflict}. "
                "These sizes alone do not settle it."
            )
        if self.standing.is_rounded:
            shown += (
                " The claim is a rounding of the derived value, which was checked in its place."
            )
        if left_out := [str(size) for size, row in self.rows.items() if not row.is_judged]:
            shown += (
                " Minor and major outbreaks were not shown to lie well apart at "
                f"n = {', '.join(left_out)}, so those errors are not judged."
            )
        if self.added:
            shown += f" The sizes from {self.added[0]:,} on were added to settle it."
        rows = [row.errors for row in self.rows.values()]
        columns = {column: [errors[column] for errors in rows] for column in rows[0]}
        table = judge(dict(zip(self.rows, columns.pop(first), strict=True))).table(caption, columns)
        if judgement.verdict == "supported":
            # The order in the evidence is that of the table, which is the first column's.
            own = self.judgements[first]
            judgement = replace(judgement, errors=own.errors, limit=own.limit)
        judgement = replace(judgement, verdict=verdict, reason=shown)
        return judgement.report(subject, table, {**subject.scaling, **evidence})


def is_rounding(claim: Value, value: Value) -> bool:
    """Whether a claim encloses a value, or spells it to four or more digits or as a float does."""
    if isinstance(claim, Enclosure):
        return claim.overlaps(enclose(value))
    if not isinstance(claim, sympy.Rational) or claim == 0:
        return False
    own, exact = enclose(claim).lower, enclose(value).midpoint
    if is_float_of(claim, value):
        return True
    if exact == 0 or round_significant(own, _FEWEST_ROUNDED_DIGITS - 1).value() == own:
        return False
    digits = range(_FEWEST_ROUNDED_DIGITS, FLOAT_DIGITS + 1)
    return any(round_significant(exact, count).value() == own for count in digits)
