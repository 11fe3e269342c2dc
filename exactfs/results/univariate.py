"""The law of one count."""

import bisect
import itertools
from typing import Self

from exactfs import symbols
from exactfs.annotations import Count, Parameter
from exactfs.arithmetic.convert import plain_if_rational
from exactfs.arithmetic.inputs import read_count, read_probability
from exactfs.arithmetic.values import Value
from exactfs.results import values
from exactfs.results.arguments import read_floor, read_point, read_whole
from exactfs.results.base import BaseDistribution
from exactfs.results.masses import Masses
from exactfs.results.origin import Counts, Origin
from exactfs.results.sums import covariance_of


class Distribution(BaseDistribution[int]):
    """The law of a count T, such as a final size, on the outcomes 0, 1, 2, ...

    Its probabilities are `mpq` rationals, sympy expressions, enclosures or floats, as `kind` says.
    A sum of them, such as a mean, is exact for an exact law, and is otherwise an `Enclosure`.

    >>> law = fs.sir(n=3, rate="3/2").final_size()
    >>> print(law.pmf(1), law.cdf(1), law.mean(), law.quantile("1/2"))
    3/20 11/20 121/90 1
    """

    @classmethod
    def of(cls, masses: Masses, origin: Origin, largest: int | None) -> Self:
        """Make the law with these masses at 0, 1, ... It is cut if they stop short of `largest`.

        None for `largest` means that T has no known bound.
        """
        last = len(masses.entries) - 1
        if largest is not None and last >= largest:
            return cls(range(last + 1), masses, origin)
        return cls(range(last + 1), masses, origin, upto=last, limits=(largest,))

    def _read_outcome(self, outcome: object) -> int:
        return read_whole(outcome, "size")

    @staticmethod
    def _counts(outcome: int) -> Counts:
        return (outcome,)

    def total(self) -> Self:
        """Return this law itself, so that code can treat it like a joint law."""
        return self

    def pmf(self, outcome: Parameter) -> Value:
        """Give P(T = outcome), which is 0 outside the range of the law.

        Args:
            outcome: A whole number.

        >>> print(fs.sir(n=3, rate="3/2").final_size().pmf(1))
        3/20
        """
        return self._pmf(outcome)

    def logpmf(self, outcome: Parameter) -> Value:
        """Give log P(T = outcome).

        Args:
            outcome: A whole number.

        Returns:
            An expression for an exact law, and otherwise an `Enclosure`. The logarithm of 0 is −oo.

        >>> fs.sir(n=3, rate="3/2").final_size().logpmf(1)
        log(3/20)
        """
        return self._logpmf(outcome)

    def _head(self, size: object) -> range | None:
        """Find the positions of the outcomes up to `size`, or None if that is all there can be."""
        last = read_floor(size, "size")
        top = self.outcomes[-1] if self.upto is None else self.limits[0]
        if top is not None and last >= top:
            return None
        self._position(last)
        return range(max(last + 1, 0))

    def cdf(self, size: Parameter) -> Value:
        """Compute P(T ≤ size).

        Args:
            size: Any real number.

        >>> print(fs.sir(n=3, rate="3/2").final_size().cdf(1.5))
        11/20
        """
        head = self._head(size)
        return self.masses.complement(()) if head is None else self.masses.chance(head)

    def ccdf(self, size: Parameter) -> Value:
        """Compute P(T > size). A whole law sums its tail, so a tiny tail keeps its digits.

        Args:
            size: Any real number.

        >>> print(fs.sir(n=3, rate="3/2").final_size().ccdf(1))
        9/20
        """
        head = self._head(size)
        if head is None:
            return self.masses.chance(())
        if self.upto is None and head:
            return self.masses.chance(self.outcomes[len(head) :])
        return self.masses.complement(head)

    def quantile(self, level: Parameter) -> int:
        """Find the least t with P(T ≤ t) ≥ level.

        Args:
            level: A probability.

        Raises:
            PrecisionError: If the accuracy of the law cannot settle it.

        >>> fs.sir(n=3, rate="3/2").final_size().quantile(0.7)
        2
        """
        wanted = plain_if_rational(read_probability(level, "level"))

        def is_reached(size: int) -> bool:
            if values.is_below(wanted, 1 - wanted):
                return not values.is_below(self.cdf(size), wanted)
            return not values.is_below(1 - wanted, self.ccdf(size))

        size = bisect.bisect_left(self.outcomes, True, key=is_reached)
        if size == len(self.outcomes):
            self._require_whole(f"the quantile at {wanted}")
        return size

    def moment(self, order: Count) -> Value:
        """Compute the moment E T^order.

        Args:
            order: A whole number, 0 or more.

        >>> print(fs.reed_frost(n=2, p="1/2").final_size().moment(2))
        9/4
        """
        power = read_count(order, "order")
        return self._expect(lambda size: size**power, "a moment")

    def mean(self) -> Value:
        """Compute the mean E T.

        >>> print(fs.reed_frost(n=2, p="1/2").final_size().mean())
        5/4
        """
        return self._expect(int, "the mean")

    def variance(self) -> Value:
        """Compute the variance of T.

        >>> print(fs.reed_frost(n=2, p="1/2").final_size().variance())
        11/16
        """
        self._require_whole("the variance")
        return covariance_of(self.masses, self.outcomes, self.outcomes)

    def pgf(self, z: Parameter = symbols.z) -> Value:
        """Compute the probability generating function E z^T.

        Args:
            z: A number or, for an exact law, a symbol.

        >>> fs.reed_frost(n=1, p="1/4").final_size().pgf()
        z/4 + 3/4
        """
        return self._pgf([read_point(z, "z")])

    def kolmogorov(self, other: Self) -> Value:
        """Compute the Kolmogorov distance max_t abs(P(T ≤ t) − P'(T ≤ t)) to another law.

        Args:
            other: A law of one count, as for `total_variation`.

        >>> one, two = (fs.sir(n=n, rate=1).final_size() for n in (1, 2))
        >>> print(one.kolmogorov(two))
        5/18
        """
        gaps = itertools.accumulate(self._differences(other))
        distance = values.largest([values.magnitude(gap) for gap in gaps])
        return values.widened(distance, self.masses.total_error + other.masses.total_error)
