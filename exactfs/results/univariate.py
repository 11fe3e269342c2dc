"""The law of one count."""

import bisect
import itertools
from typing import Any, Self

from exactfs import symbols
from exactfs.arithmetic.convert import plain_if_rational
from exactfs.arithmetic.inputs import read_count, read_probability
from exactfs.results import values
from exactfs.results.base import BaseDistribution, read_floor, read_whole
from exactfs.results.masses import Masses, Value
from exactfs.results.moments import covariance_of
from exactfs.results.origin import Origin


class Distribution(BaseDistribution[int]):
    """The law of a count T, such as a final size, on the outcomes 0, 1, 2, ...

    Its values are `mpq`s, sympy expressions, enclosures or floats, as `kind` says.

    >>> law = fs.sir(n=3, rate="3/2").final_size()
    >>> print(law.pmf(1), law.cdf(1), law.mean(), law.quantile("1/2"))
    3/20 11/20 121/90 1
    """

    @classmethod
    def of(cls, masses: Masses, origin: Origin, largest: int | None) -> Self:
        """The law with these masses at 0, 1, ... It is cut if they stop short of `largest`.

        None for `largest` means that T has no known bound.
        """
        last = len(masses.entries) - 1
        if largest is not None and last >= largest:
            return cls(range(last + 1), masses, origin)
        return cls(range(last + 1), masses, origin, upto=last, limits=(largest,))

    def _read_outcome(self, outcome: Any) -> int:
        return read_whole(outcome, "size")

    @staticmethod
    def _counts(outcome: int) -> tuple[int, ...]:
        return (outcome,)

    def total(self) -> Self:
        """This law itself, so that code can treat it like a joint law."""
        return self

    def _head(self, size: Any) -> range | None:
        """The positions of the outcomes up to `size`, or None if that is all there can be."""
        last = read_floor(size, "size")
        top = self.outcomes[-1] if self.upto is None else self.limits[0]
        if top is not None and last >= top:
            return None
        self._position(last)
        return range(max(last + 1, 0))

    def cdf(self, size: Any) -> Value:
        """P(T ≤ size)."""
        head = self._head(size)
        masses = self.masses
        return masses.as_value(1 - masses.total(()) if head is None else masses.total(head))

    def ccdf(self, size: Any) -> Value:
        """P(T > size). A whole law sums its tail, so a tiny tail keeps its digits."""
        head = self._head(size)
        if head is None:
            return self.masses.as_value(self.masses.total(()))
        if self.upto is None and head:
            return self.masses.as_value(self.masses.total(self.outcomes[len(head) :]))
        return self.masses.as_value(1 - self.masses.total(head))

    def quantile(self, level: Any) -> int:
        """The least t with P(T ≤ t) ≥ level. It is refused if the accuracy cannot settle it."""
        wanted = plain_if_rational(read_probability(level, "level"))

        def is_reached(size: int) -> bool:
            if values.is_below(wanted, 1 - wanted):
                return not values.is_below(self.cdf(size), wanted)
            return not values.is_below(1 - wanted, self.ccdf(size))

        size = bisect.bisect_left(self.outcomes, True, key=is_reached)
        if size == len(self.outcomes):
            self._require_whole(f"the quantile at {wanted}")
        return size

    def moment(self, order: Any) -> Value:
        """E T^order."""
        power = read_count(order, "order")
        return self.masses.as_value(self._expect(lambda size: size**power, "a moment"))

    def mean(self) -> Value:
        """E T."""
        return self.masses.as_value(self._expect(int, "the mean"))

    def variance(self) -> Value:
        """Var T."""
        self._require_whole("the variance")
        return covariance_of(self.masses, self.outcomes, self.outcomes)

    def pgf(self, z: Any = symbols.z) -> Value:
        """E z^T, at a number or, for an exact law, at a symbol."""
        return self._pgf([z])

    def kolmogorov(self, other: Self) -> Value:
        """The Kolmogorov distance max_t |P(T ≤ t) − P'(T ≤ t)|. See `total_variation`."""
        _, gaps = self._differences(other)
        distance = values.largest([values.magnitude(gap) for gap in itertools.accumulate(gaps)])
        return values.widened(distance, self.masses.total_error + other.masses.total_error)
