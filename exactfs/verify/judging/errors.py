"""The one judge of whether certified errors at growing sizes head for 0."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.values import Value
from exactfs.render.cells import Column, Math, Phrase, Style
from exactfs.render.table import Table
from exactfs.verify.judging.extrapolation import Limit, extrapolate, last_value
from exactfs.verify.report import Claim, Report, Verdict
from exactfs.verify.time_limit import attempt

Key = TypeVar("Key")

DEFAULT_RESOLUTION = 1e-6
LONGEST_PERIOD = 12
_FEWEST_SIZES = 3
# A number is known to two digits if its uncertainty is below this share of it.
_TWO_DIGITS = 0.01
# Steps that shrink at a lower order than this may leave a long tail, as those of 1/log n do.
_SLOW = 0.4
# Errors that are 0 but for rounding have no size of their own to be measured against.
_NOISE = 1e-10
# Sizes that are nearer than this ratio say little more than one of them does.
_SPACING = 1.4
_SECOND_CHECK = "The table is a second check, by certified numbers."
_ORDER = Column("order", style=Style(places=2))


@dataclass(frozen=True)
class Judgement:
    """What the errors say."""

    verdict: Verdict
    reason: str
    sizes: tuple[int, ...]
    errors: tuple[Enclosure, ...]
    limit: Limit | None = None
    """The estimated limit of the errors, or None if there is none to give."""
    neighbours: tuple[range, ...] = ()
    """The runs of consecutive sizes that were searched for an oscillation."""

    @property
    def orders(self) -> list[float | None]:
        """For each size, the p for which the error fell like n^−p since the size before."""
        return [None, *_orders(self.sizes, self.errors)]

    @property
    def resolution(self) -> float:
        """The distance from the claim within which the data put the limit, rounded up."""
        reach = abs(float(self.limit.value)) + self.limit.uncertainty if self.limit else math.inf
        return float(f"{1.5 * reach:.0e}")

    def beside_proof(self, proof: str) -> "Judgement":
        """Give the verdict on a limit that algebra has proved, as `proof` says."""
        if self.verdict == "unsupported":
            return self.despite(f"algebra gives the limit. {proof}")
        return replace(self, verdict="proved", reason=f"{proof} {_SECOND_CHECK}")

    def despite(self, fact: str) -> "Judgement":
        """Keep errors at a few sizes from overturning a claim that a fact speaks for."""
        if self.verdict != "unsupported":
            return self
        reason = f"{self.reason} But the sizes may be too small, for {fact.removesuffix('.')}."
        return replace(self, verdict="undecided", reason=reason)

    def withheld(self, reason: str) -> "Judgement":
        """Keep errors from supporting a claim that may fail where they cannot show it."""
        if self.verdict != "supported":
            return self
        return replace(self, verdict="undecided", reason=f"The errors head for 0, but {reason}.")

    def unless_oscillating(self, error_at: Callable[[int], Value]) -> "Judgement":
        """Try two runs of consecutive sizes, since doubling ones all share a few residues.

        In a smooth sequence the fourth differences fade quickly. In one that oscillates they last.
        """
        if self.verdict != "supported":
            return self
        first = max(self.sizes[0], self.sizes[-1] // 16)
        runs = tuple(range(start, start + LONGEST_PERIOD + 4) for start in (first, 4 * first))
        swings = attempt(lambda: [_swing(error_at, run) for run in runs])
        if swings is None:
            note = "No sizes between these could be tried, so an oscillation would go unseen."
            return replace(self, reason=f"{self.reason} {note}")
        early, late = swings
        found = replace(self, neighbours=runs)
        if late.lower < _NOISE or late.lower < early.upper * 0.6:
            return found
        is_steady = abs(late - early).upper < late.lower * _TWO_DIGITS
        reason = f"The errors oscillate for n = {_runs_text(runs)}, and the swings hardly shrink."
        return replace(found, verdict="unsupported" if is_steady else "undecided", reason=reason)

    def unless_aliased(self, error_at: Callable[[int], Value]) -> "Judgement":
        """Try three quarters of each size, since doubling sizes miss a wave in log n."""
        if self.verdict != "supported" or len(sizes := _spaced(self.sizes)[1:]) <= _FEWEST_SIZES:
            return self
        other = attempt(lambda: judge({x: error_at(x) for x in (3 * size // 4 for size in sizes)}))
        if other is None or other.resolution * _TWO_DIGITS <= max(self.resolution, _NOISE):
            return self
        return self.withheld(f"far less clearly at n = {', '.join(map(str, other.sizes))}")

    @property
    def evidence(self) -> dict[str, object]:
        """The sizes, the observed order and the extrapolated error. The last two are estimates."""
        evidence: dict[str, object] = {}
        if self.orders[-1] is not None:
            evidence["observed order"] = round(self.orders[-1], 3)
        if self.limit is not None:
            evidence["extrapolated error"] = float(f"{float(self.limit.value):.3g}")
            evidence["estimated uncertainty"] = float(f"{self.limit.uncertainty:.2g}")
        if self.verdict == "supported":
            evidence["resolution"] = self.resolution
        if self.sizes and self.verdict != "proved":
            evidence["sizes"] = self.sizes
        if self.neighbours:
            evidence["consecutive sizes"] = _runs_text(self.neighbours)
        return evidence

    def table(
        self, caption: str = "", beside: Mapping[str, Sequence[object]] | None = None
    ) -> Table:
        """Tabulate n, the error and the observed order, and each entry of `beside`."""
        more = beside or {}
        rows = zip(self.sizes, self.errors, self.orders, *more.values(), strict=True)
        return Table(["n", "error", _ORDER, *more], rows, caption, digits=6)

    def report(
        self, claim: Claim, table: Table | None, evidence: Mapping[str, object], index: str = "n"
    ) -> Report:
        """Report the verdict. A statement that is supported says how sharply, and at what sizes."""
        if self.verdict == "supported":
            sharpness = f", to within an estimated {self.resolution:g}" * (self.resolution > 0)
            span = f"{self.sizes[0]:,} to {self.sizes[-1]:,})"
            reach = Phrase(sharpness, " (from ", Math(f"{index} = ", f"{index} ="), span)
            claim = replace(claim, statement=Phrase(claim.statement, reach))
        return claim.report(self.verdict, self.reason, table, {**evidence, **self.evidence})


def judge(
    by_size: Mapping[int, Value],
    resolution: float | None = DEFAULT_RESOLUTION,
    *,
    is_binding: bool = False,
    is_identified: bool = False,
) -> Judgement:
    """Tell whether errors tend to 0, by their extrapolated limit.

    They are supported if that is 0 within its uncertainty, and the uncertainty is within the
    resolution. They are unsupported if it is known to two digits, or if they grow at an
    undiminished pace. Where they settle slowly, either verdict needs an uncertainty below 1e-6.

    Args:
        by_size: The error at each of some growing sizes. Signed errors tell the most.
        resolution: The largest uncertainty that will do. With None, it is enough that the
            extrapolation is steadier than the errors themselves.
        is_binding: Whether the resolution holds even if a rounded claim is itself coarser.
        is_identified: Whether algebra has found the limit, so that the errors need only vanish.
    """
    errors = {size: enclose(error) for size, error in by_size.items()}
    found = Judgement("undecided", "", tuple(errors), tuple(errors.values()))
    if len(errors) < _FEWEST_SIZES:
        return replace(found, reason=f"A limit needs at least {_FEWEST_SIZES} sizes.")
    sizes = _spaced(found.sizes)
    values = [errors[size] for size in sizes]
    orders = _step_orders(sizes, values)
    if all(order is not None and order < 1e-9 for order in orders[-2:]):
        is_rising = all(a.upper < b.lower for a, b in itertools.pairwise(map(abs, values[-4:])))
        if is_rising and not _is_braking(orders[-3:]):
            reason = f"The error grows at an undiminished pace up to n = {sizes[-1]:,}."
            return replace(found, verdict="unsupported", reason=reason)
        reason = f"Up to n = {sizes[-1]:,} the errors show no sign of settling; use larger sizes."
        return replace(found, reason=reason)
    order = orders[-1]
    # A fit to steps that do not shrink would give 0 as the limit of n.
    limit = extrapolate(sizes, values) if order is not None and order > 0 else last_value(values)
    if resolution is None:
        resolution = max(DEFAULT_RESOLUTION, float(abs(values[-1] - values[-3]).lower))
    if is_identified:
        resolution = max(resolution, *(float(abs(value).upper) for value in values))
    if not is_binding:
        resolution = max(resolution, 10 * float(values[-1].width))
    verdict, finding = _verdict(limit, resolution, sizes)
    is_slow = order is not None and order < _SLOW and limit.uncertainty > DEFAULT_RESOLUTION
    if is_slow and not (is_identified and verdict == "supported"):
        verdict, finding = "undecided", "but they settle too slowly for that to be trusted"
    value = f"{float(limit.value):.3g} ± {limit.uncertainty:.1g}"
    reason = f"The errors up to n = {sizes[-1]:,} extrapolate to {value} (an estimate), {finding}."
    return replace(found, verdict=verdict, reason=reason, limit=limit)


def weakest(judgements: Mapping[Key, Judgement]) -> tuple[Key, Judgement]:
    """Pick the judgement that decides for all: the least in favour, or else the coarsest."""
    ranks = ("unsupported", "undecided", "supported")

    def rank(key: Key) -> tuple[int, float]:
        found = judgements[key]
        return ranks.index(found.verdict), -found.resolution if found.verdict == "supported" else 0

    return (key := min(judgements, key=rank)), judgements[key]


def _verdict(limit: Limit, resolution: float, sizes: Sequence[int]) -> tuple[Verdict, str]:
    distance = abs(float(limit.value))
    if limit.uncertainty < distance * _TWO_DIGITS and sizes[-1] >= 4 * sizes[0]:
        return "unsupported", "which is not 0"
    if distance > limit.uncertainty:
        return "undecided", "which is neither clearly 0 nor clearly not; use more or larger sizes"
    if distance + limit.uncertainty > resolution:
        return "undecided", (
            f"which may be 0, but cannot rule out a limit that is off by the resolution, "
            f"{resolution:.1g}; use more or larger sizes, or a coarser resolution"
        )
    return "supported", "which agrees with 0. That is evidence, and no proof"


def _is_braking(orders: Sequence[float | None]) -> bool:
    """Whether a growth loses its order ever faster, as that of n³·exp(−n/2000) does."""
    known = [order for order in orders if order is not None]
    return len(known) == 3 and known[2] - known[1] > known[1] - known[0] > DEFAULT_RESOLUTION


def _spaced(sizes: Sequence[int]) -> Sequence[int]:
    """Thin out a dense list of sizes, if enough of them are left."""
    kept = [sizes[-1]]
    for size in reversed(sizes):
        if size * _SPACING <= kept[-1]:
            kept.append(size)
    return kept[::-1] if len(kept) > _FEWEST_SIZES + 1 else sizes


def _swing(error_at: Callable[[int], Value], run: range) -> Enclosure:
    values = [enclose(error_at(size)) for size in run]
    for _ in range(4):
        values = [b - a for a, b in itertools.pairwise(values)]
    return max(map(abs, values), key=lambda value: value.upper)


def _runs_text(runs: Sequence[range]) -> str:
    return " and ".join(f"{run[0]:,} to {run[-1]:,}" for run in runs)


def _orders(sizes: Sequence[float], values: Sequence[Enclosure]) -> list[float | None]:
    """The slopes on a log-log plot, where the values are known to a digit or two."""
    logs = [float(abs(x).log()) if x != 0 and x.is_tight(1) else None for x in values]
    return [
        None if a is None or b is None else (a - b) / math.log(large / small)
        for (small, a), (large, b) in itertools.pairwise(zip(sizes, logs, strict=True))
    ]


def _step_orders(sizes: Sequence[int], errors: Sequence[Enclosure]) -> list[float | None]:
    """The orders of the change per unit of log n, which a false limit does not disturb."""
    pairs = list(itertools.pairwise(zip(sizes, errors, strict=True)))
    middles = [math.sqrt(small) * math.sqrt(large) for (small, _), (large, _) in pairs]
    steps = [(b - a) / math.log(large / small) for (small, a), (large, b) in pairs]
    return _orders(middles, steps)
