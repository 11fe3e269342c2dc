"""One estimate with its interval, which says that it is an estimate."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from exactfs.errors import UnknownValueError


@dataclass(frozen=True, repr=False)
class ProfileEstimate:
    """A maximum-likelihood estimate with its confidence interval. It proves nothing.

    Unless an exact interval was asked for, it holds the values whose profile log-likelihood is
    within χ²₁(level)/2 of the top.

    >>> p = fs.households.fit(fs.households.example("measles")).estimates["p"]
    >>> round(p.lower, 2), round(p.value, 2), round(p.upper, 2)
    (0.69, 0.73, 0.76)
    """

    value: float | None
    """None if the data cannot identify the parameter."""
    lower: float
    upper: float
    level: float

    @property
    def is_on_boundary(self) -> bool:
        """Whether the value is an end of its range, so that the interval is one-sided."""
        return self.value in (self.lower, self.upper)

    def _mapped(self, increasing: Callable[[float], float]) -> "ProfileEstimate":
        """Return the estimate of an increasing function of the parameter."""
        value = None if self.value is None else increasing(self.value)
        return replace(
            self, value=value, lower=increasing(self.lower), upper=increasing(self.upper)
        )

    def __float__(self) -> float:
        if self.value is None:
            raise UnknownValueError("the data cannot identify this parameter; use its interval")
        return self.value

    def __repr__(self) -> str:
        style = f"#.{places_for(abs(1 - self.lower / (self.upper or 1)))}g"
        interval = f"{percent(self.level)} interval {self.lower:{style}} to {self.upper:{style}}"
        if self.value is None:
            return f"not identified ({interval})"
        label = "estimate on the boundary; one-sided" if self.is_on_boundary else "estimate;"
        return f"{self.value:{style}} ({label} {interval})"


def places_for(width: float) -> int:
    """Return four places, or as many more as show the width of an interval to three digits."""
    return max(4, 2 - math.floor(math.log10(width))) if 0 < width < math.inf else 4


def percent(level: float) -> str:
    """Write a confidence level."""
    return f"{100 * level:.10g}%"


def finite(value: float | None) -> float | None:
    """Prepare a number for JSON, which has no infinity."""
    return value if value is None or math.isfinite(value) else None


def p_value_text(chance: float) -> str:
    """Write a p-value, which may have underflowed."""
    return f"{chance:.2g}" if chance > 1e-300 else "below 1e-300"
