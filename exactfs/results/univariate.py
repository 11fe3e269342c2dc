"""The law of one count."""

import bisect
import itertools
from typing import Self, overload

from exactfs import symbols
from exactfs.annotations import Count, Parameter
from exactfs.arithmetic.convert import plain_if_rational
from exactfs.arithmetic.inputs import read_count, read_probability
from exactfs.arithmetic.values import Value
from exactfs.errors import PrecisionError
from exactfs.results import arrays, values
from exactfs.results.arguments import read_floor, read_point, read_whole
from exactfs.results.arrays import Doubles, Sizes
from exactfs.results.base import BaseDistribution
from exactfs.results.masses import Masses
from exactfs.results.origin import Counts, Origin
from exactfs.results.sums import covariance_of


class Distribution(BaseDistribution[int]):
    """The law of a count T, such as a final size, on the outcomes 0, 1, 2, ...

    Its probabilities are `mpq` rationals, sympy expressions, enclosures or floats, as `kind` says.
    A sum of them, such as a mean, is exact for an exact law, and is otherwise an `Enclosure`.

    An exact value takes no format such as `:.3f`. For decimals use `fs.to_decimal(x, places=3)` or
    `float(x)`, or for the whole law `table(places=3)` or `to_numpy()`.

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

    @staticmethod
    def _outcome(counts: Counts) -> int:
        return counts[0]

    def total(self) -> Self:
        """Return this law itself, so that code can treat it like a joint law.

        >>> law = fs.reed_frost(n=2, p="1/2").final_size()
        >>> law.total() is law
        True
        """
        return self

    @overload
    def pmf(self, outcome: Sizes) -> Doubles: ...
    @overload
    def pmf(self, outcome: Parameter) -> Value: ...
    def pmf(self, outcome: Parameter | Sizes) -> Value | Doubles:
        """Give P(T = outcome), which is 0 outside the range of the law.

        Args:
            outcome: A whole number, or a list or array of them.

        Returns:
            For one outcome, a number of the law's own kind. An exact one takes no format such as
            `:.3f`, so pass it to `fs.to_decimal` or `float`. For several, an array of doubles.

        >>> law = fs.sir(n=3, rate="3/2").final_size()
        >>> print(law.pmf(1), fs.to_decimal(law.pmf(1), places=3), law.pmf([0, 1]))
        3/20 0.150 [0.4  0.15]
        """
        return arrays.pmf(self, outcome) if arrays.is_array(outcome) else self._pmf(outcome)

    @overload
    def logpmf(self, outcome: Sizes) -> Doubles: ...
    @overload
    def logpmf(self, outcome: Parameter) -> Value: ...
    def logpmf(self, outcome: Parameter | Sizes) -> Value | Doubles:
        """Give log P(T = outcome).

        Args:
            outcome: A whole number, or a list or array of them, which gives doubles.

        Returns:
            An expression for an exact law, and otherwise an `Enclosure`. The logarithm of 0 is −oo.

        >>> fs.sir(n=3, rate="3/2").final_size().logpmf(1)
        log(3/20)
        """
        return arrays.logpmf(self, outcome) if arrays.is_array(outcome) else self._logpmf(outcome)

    @property
    def _largest(self) -> int | None:
        """The largest size that there can be, if that is known."""
        return self.outcomes[-1] if self.upto is None else self.limits[0]

    def _head(self, size: object) -> range | None:
        """Find the positions of the outcomes up to `size`, or None if that is all there can be."""
        last = read_floor(size, "size")
        if self._largest is not None and last >= self._largest:
            return None
        self._position(last)
        return range(max(last + 1, 0))

    @overload
    def cdf(self, size: Sizes) -> Doubles: ...
    @overload
    def cdf(self, size: Parameter) -> Value: ...
    def cdf(self, size: Parameter | Sizes) -> Value | Doubles:
        """Compute P(T ≤ size).

        Args:
            size: Any real number, or a list or array of them, which gives doubles.

        >>> print(fs.sir(n=3, rate="3/2").final_size().cdf(1.5))
        11/20
        """
        if arrays.is_array(size):
            return arrays.tails(self, size, upper=False)
        head = self._head(size)
        return self.masses.complement(()) if head is None else self.masses.chance(head)

    @overload
    def ccdf(self, size: Sizes) -> Doubles: ...
    @overload
    def ccdf(self, size: Parameter) -> Value: ...
    def ccdf(self, size: Parameter | Sizes) -> Value | Doubles:
        """Compute P(T > size). A whole law sums its tail, so a tiny tail keeps its digits.

        Args:
            size: Any real number, or a list or array of them, which gives doubles.

        >>> print(fs.sir(n=3, rate="3/2").final_size().ccdf(1))
        9/20
        """
        if arrays.is_array(size):
            return arrays.tails(self, size, upper=True)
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

        def is_reached(law: Distribution, size: int) -> bool:
            if values.is_below(wanted, 1 - wanted):
                return not values.is_below(law.cdf(size), wanted)
            return not values.is_below(1 - wanted, law.ccdf(size))

        def is_proven_reached(size: int) -> bool:
            try:
                return is_reached(self._numerical(), size)
            except PrecisionError:
                # A tie is no accident: P(T = 0) is exactly 1/2 in the SIR model with rate 1.
                if (exact := self._exactly(size)) is None:
                    raise
                return is_reached(exact, size)

        size = bisect.bisect_left(self.outcomes, True, key=is_proven_reached)
        if size == len(self.outcomes):
            self._require_whole(f"the quantile at {wanted}")
        return size

    def median(self) -> int:
        """Find the least t with P(T ≤ t) ≥ 1/2, as `quantile` does.

        >>> fs.sir(n=3, rate="3/2").final_size().median()
        1
        """
        return self.quantile("1/2")

    def moment(self, order: Count) -> Value:
        """Compute the moment E T^order.

        Args:
            order: A whole number, 0 or more.

        >>> print(fs.reed_frost(n=2, p="1/2").final_size().moment(2))
        9/4
        """
        return self._moment((read_count(order, "order"),))

    def mean(self) -> Value:
        """Compute the mean E T.

        >>> print(fs.reed_frost(n=2, p="1/2").final_size().mean())
        5/4
        """
        return self._moment((1,), "the mean")

    def variance(self) -> Value:
        """Compute the variance of T.

        >>> print(fs.reed_frost(n=2, p="1/2").final_size().variance())
        11/16
        """
        self._require_whole("the variance")
        sizes = self.masses.carriers()
        return covariance_of(self.masses, sizes, sizes, sizes)

    def std(self) -> Value:
        """Compute the standard deviation of T.

        Returns:
            The exact square root for an exact law, and otherwise an `Enclosure`.

        >>> spread = fs.reed_frost(n=2, p="1/2").final_size().std()
        >>> spread, fs.to_decimal(spread)
        (sqrt(11)/4, '0.829156')
        """
        return values.square_root(self.variance())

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
