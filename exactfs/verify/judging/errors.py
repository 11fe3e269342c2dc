"""The one judge of whether certified errors at growing sizes head for 0."""

import itertools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from gmpy2 import mpq

from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.values import Value
from exactfs.render.cells import Column, Style
from exactfs.render.table import Table
from exactfs.verify.judging.extrapolation import Limit, extrapolate
from exactfs.verify.report import Verdict

Key = TypeVar("Key")

DEFAULT_RESOLUTION = 1e-6
_FEWEST_SIZES = 3

# In units of its uncertainty, a limit is 0 within the first and apart from 0 beyond the second.
_NEAR, _FAR = 2, 5
# Steps that shrink more slowly than this order leave too long a tail to be guessed.
_SLOW = 0.4
# Errors that are 0 but for rounding have no size of their own to be measured against.
_NOISE = 1e-10
_SECOND_CHECK = "The table is a second check, by certified numbers."
_ORDER = Column("order", style=Style(places=2))


@dataclass(frozen=True)
class Judgement:
    """What the errors say."""

    verdict: Verdict
    reason: str
    sizes: tuple[int, ...]
    errors: tuple[Enclosure, ...]
    limit: Limit | None
    """The estimated limit of the errors, or None if there is none to give."""

    @property
    def orders(self) -> list[float | None]:
        """For each size, the p for which the error fell like n^−p since the size before."""
        return [None, *_orders(self.sizes, self.errors)]

    def beside_proof(self, proof: str) -> "Judgement":
        """The verdict on a limit that algebra has proved, as `proof` says."""
        if self.verdict == "unsupported":
            return self.despite(f"algebra gives the limit. {proof}")
        return replace(self, verdict="proved", reason=f"{proof} {_SECOND_CHECK}")

    def despite(self, fact: str) -> "Judgement":
        """Errors at a few sizes do not overturn a claim that a fact speaks for."""
        if self.verdict != "unsupported":
            return self
        reason = f"{self.reason} But the sizes may be too small, for {fact.removesuffix('.')}."
        return replace(self, verdict="undecided", reason=reason)

    def withheld(self, reason: str) -> "Judgement":
        """Errors do not support a claim that may fail where they cannot show it."""
        if self.verdict != "supported":
            return self
        return replace(self, verdict="undecided", reason=f"The errors head for 0, but {reason}.")

    @property
    def evidence(self) -> dict[str, object]:
        """The observed order and the extrapolated error, for a report. They are estimates."""
        evidence: dict[str, object] = {}
        if self.orders[-1] is not None:
            evidence["observed order"] = round(self.orders[-1], 3)
        if self.limit is not None:
            evidence["extrapolated error"] = float(f"{float(self.limit.value):.3g}")
            evidence["estimated uncertainty"] = float(f"{self.limit.uncertainty:.2g}")
        return evidence

    def table(
        self, caption: str = "", beside: Mapping[str, Sequence[object]] | None = None
    ) -> Table:
        """n, error and observed order, and then a column for each entry of `beside`."""
        more = beside or {}
        rows = zip(self.sizes, self.errors, self.orders, *more.values(), strict=True)
        return Table(["n", "error", _ORDER, *more], rows, caption, digits=6)


def judge(by_size: Mapping[int, Value], resolution: float | None = DEFAULT_RESOLUTION) -> Judgement:
    """Whether `errors` tend to 0, by their extrapolated limit and their observed order.

    Args:
        by_size: The error at each of some growing sizes. Signed errors tell the most.
        resolution: "supported" needs the extrapolation to rule out a limit this far from 0. None
            stands for a tenth of the largest error.
    """
    sizes, errors = tuple(by_size), tuple(map(enclose, by_size.values()))
    if len(sizes) < _FEWEST_SIZES:
        reason = f"A limit cannot be judged from fewer than {_FEWEST_SIZES} sizes."
        return Judgement("undecided", reason, sizes, errors, None)
    if _keeps_pace(sizes, errors, operator.lt):
        reason = f"The error grows at an undiminished pace up to n = {sizes[-1]:,}."
        return Judgement("unsupported", reason, sizes, errors, None)
    order = _order_of_steps(sizes, errors)
    limit = extrapolate(sizes, errors, order if order is not None and order > 0 else None)
    if resolution is None:
        resolution = max(_NOISE, *(float(abs(error).upper) / 10 for error in errors))
    # Errors that fall ever faster have yet to show where they level off.
    is_plunging = _keeps_pace(sizes, errors, operator.gt)
    margin = math.inf if is_plunging else _margin(errors, order)
    verdict, finding = _verdict(limit, margin, resolution)
    value = f"{float(limit.value):.3g} ± {limit.uncertainty:.1g}"
    reason = f"The errors up to n = {sizes[-1]:,} extrapolate to {value} (an estimate), {finding}."
    return Judgement(verdict, reason, sizes, errors, limit)


def weakest(judgements: Mapping[Key, Judgement]) -> tuple[Key, Judgement]:
    """The judgement that decides for all: the first of those least in favour."""
    ranks = ("unsupported", "undecided", "supported")
    return min(judgements.items(), key=lambda item: ranks.index(item[1].verdict))


def _margin(errors: Sequence[Enclosure], order: float | None) -> float:
    """How many uncertainties away from 0 a limit must be. Odd errors are held to a higher bar."""
    if order is not None and 0 < order < _SLOW:
        return _FAR**4
    rises = [b.midpoint > a.midpoint for a, b in itertools.pairwise(errors[-5:])]
    return _FAR if len(set(rises)) == 1 else _FAR**2


def _verdict(limit: Limit, margin: float, resolution: float) -> tuple[Verdict, str]:
    distance, doubt = abs(float(limit.value)), limit.uncertainty
    if distance > margin * doubt:
        return "unsupported", "which is not 0"
    if distance > _NEAR * doubt:
        return "undecided", "which is neither clearly 0 nor clearly not; use more or larger sizes"
    if distance + _NEAR * doubt > resolution:
        return "undecided", (
            f"which may be 0, but cannot rule out a limit that is off by the resolution, "
            f"{resolution:.1g}; use more or larger sizes, or a coarser resolution"
        )
    return "supported", "which agrees with 0. That is evidence, and no proof"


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


def _order_of_steps(sizes: Sequence[int], errors: Sequence[Enclosure]) -> float | None:
    known = [order for order in _step_orders(sizes, errors) if order is not None]
    return known[-1] if known else None


def _keeps_pace(
    sizes: Sequence[int], errors: Sequence[Enclosure], trend: Callable[[mpq, mpq], bool]
) -> bool:
    """Whether the last errors rise, or fall, in steps that do not shrink."""
    recent = itertools.pairwise(map(abs, errors[-4:]))
    moves = all(trend(a.upper, b.lower) and trend(a.lower, b.upper) for a, b in recent)
    orders = _step_orders(sizes, errors)[-2:]
    return moves and all(order is not None and order < 1e-9 for order in orders)
