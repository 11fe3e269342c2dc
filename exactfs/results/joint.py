"""The joint law of several counts: cases by group, or by type."""

from collections.abc import Callable
from typing import TypeVar, overload

from exactfs import symbols
from exactfs.annotations import Count, Parameter, VectorLike
from exactfs.arithmetic.inputs import as_list, read_count, read_index, refusal
from exactfs.arithmetic.text import quote
from exactfs.arithmetic.values import Value
from exactfs.results import values
from exactfs.results.arguments import read_floor, read_point, read_whole
from exactfs.results.base import BaseDistribution
from exactfs.results.origin import Counts, Origin
from exactfs.results.sums import covariance_of
from exactfs.results.univariate import Distribution

Entry = TypeVar("Entry")


class JointDistribution(BaseDistribution[Counts]):
    """The joint law of counts (T_0, T_1, ...). Outcomes are tuples, and indices start at 0.

    Its values are of the same types as those of a `Distribution`.

    >>> law = fs.reed_frost(n=(1, 2), m=(1, 0), p="1/2").final_size()
    >>> print(law.pmf((1, 0)), law.marginal(0).pmf(1), law.total().pmf(3))
    1/32 3/4 19/32
    >>> print(law.cdf((0, 1)), law.ccdf((0, 1)), law.moment((1, 1)), *law.mean())
    3/16 13/16 21/16 3/4 3/2
    """

    @property
    def dimension(self) -> int:
        """The number of counts."""
        return self._dimension

    def _read_each(
        self, value: object, name: str, read: Callable[[object, str], Entry]
    ) -> tuple[Entry, ...]:
        entries = as_list(value)
        if entries is None or len(entries) != self.dimension:
            rule = f"a joint law takes a tuple of {self.dimension}"
            raise refusal(name, value, f"{rule}; for one count use total() or marginal(j)")
        return tuple(read(entry, name) for entry in entries)

    def _read_outcome(self, outcome: object) -> Counts:
        return self._read_each(outcome, "sizes", read_whole)

    @staticmethod
    def _counts(outcome: Counts) -> Counts:
        return outcome

    @staticmethod
    def _outcome(counts: Counts) -> Counts:
        return counts

    def pmf(self, outcome: VectorLike) -> Value:
        """Give the probability of an outcome, which is 0 outside the range of the law.

        Args:
            outcome: A whole number for each count.

        Returns:
            P(T = outcome).

        Raises:
            UnknownValueError: If the answer depends on outcomes that `upto` left out.

        >>> law = fs.reed_frost(n=(1, 2), m=(1, 0), p="1/2").final_size()
        >>> print(law.pmf((1, 0)))
        1/32
        """
        return self._pmf(outcome)

    def logpmf(self, outcome: VectorLike) -> Value:
        """Give the logarithm of `pmf`, as `Distribution.logpmf` does.

        Args:
            outcome: A whole number for each count.

        Returns:
            log P(T = outcome).

        Raises:
            UnknownValueError: If the answer depends on outcomes that `upto` left out.

        >>> law = fs.reed_frost(n=(1, 2), m=(1, 0), p="1/2").final_size()
        >>> print(law.logpmf((1, 0)))
        log(1/32)
        """
        return self._logpmf(outcome)

    def _image(
        self, function: Callable[[Counts], int], origin: Origin, largest: int | None
    ) -> Distribution:
        images = [function(outcome) for outcome in self.outcomes]
        groups: list[list[int]] = [[] for _ in range(max(images) + 1)]
        for index, image in enumerate(images):
            groups[image].append(index)
        return Distribution.of(self.masses.regroup(groups), origin, largest)

    def marginal(self, j: Count) -> Distribution:
        """Compute the law of one count, T_j.

        Args:
            j: The index of the count, from 0.

        Returns:
            A `Distribution`.

        Raises:
            InputError: If there is no such count.
            UnknownValueError: If the law was cut by `upto`.

        >>> law = fs.reed_frost(n=(1, 2), m=(1, 0), p="1/2").final_size()
        >>> print(law.marginal(0).pmf(1))
        3/4
        """
        axis = read_index(j, "j", self.dimension)
        self._require_whole("a marginal law")
        return self._image(lambda outcome: outcome[axis], self.origin.then("marginal", axis), 0)

    def total(self) -> Distribution:
        """Compute the law of the sum of the counts.

        Returns:
            A `Distribution`, which is cut where this law is.

        >>> law = fs.reed_frost(n=(1, 2), m=(1, 0), p="1/2").final_size()
        >>> print(law.total().pmf(3))
        19/32
        """
        largest = 0 if self.upto is None else self._largest_total
        return self._image(sum, self.origin.then("total"), largest)

    def _box(self, sizes: object) -> list[int]:
        """Find the positions of the outcomes that are at most `sizes` in every count."""
        corner = self._read_each(sizes, "sizes", read_floor)
        if self.upto is not None and min(corner) >= 0:
            pairs = zip(corner, self.limits, strict=True)
            if sum(x if limit is None else min(x, limit) for x, limit in pairs) > self.upto:
                self._require_whole(f"the cdf at {quote(sizes)}")
        return self._where(lambda outcome: all(map(int.__le__, outcome, corner)))

    def cdf(self, sizes: VectorLike) -> Value:
        """Compute P(T_j ≤ sizes[j] for every j).

        Args:
            sizes: A real number for each count.

        Returns:
            The probability that no count is above its size.

        Raises:
            UnknownValueError: If the answer depends on outcomes that `upto` left out.

        >>> law = fs.reed_frost(n=(1, 2), m=(1, 0), p="1/2").final_size()
        >>> print(law.cdf((0, 1)))
        3/16
        """
        return self.masses.chance(self._box(sizes))

    def ccdf(self, sizes: VectorLike) -> Value:
        """Compute 1 − `cdf`, which is P(T_j > sizes[j] for some j).

        Args:
            sizes: A real number for each count.

        Returns:
            The probability that some count is above its size.

        Raises:
            UnknownValueError: If the answer depends on outcomes that `upto` left out.

        >>> law = fs.reed_frost(n=(1, 2), m=(1, 0), p="1/2").final_size()
        >>> print(law.ccdf((0, 1)))
        13/16
        """
        inside = self._box(sizes)
        if self.upto is not None:
            return self.masses.complement(inside)
        return self.masses.chance(sorted(set(range(len(self.outcomes))).difference(inside)))

    def moment(self, orders: VectorLike) -> Value:
        """Compute the mixed moment E Π T_j^orders[j].

        Args:
            orders: A whole number, 0 or more, for each count.

        Returns:
            The moment about zero.

        Raises:
            UnknownValueError: If the law was cut by `upto`.

        >>> law = fs.reed_frost(n=(1, 2), m=(1, 0), p="1/2").final_size()
        >>> print(law.moment((1, 1)))
        21/16
        """
        powers = self._read_each(orders, "orders", read_count)
        return self._moment(powers)

    def mean(self) -> tuple[Value, ...]:
        """Compute the mean of each count.

        Returns:
            A tuple with a value for each count.

        Raises:
            UnknownValueError: If the law was cut by `upto`.

        >>> law = fs.reed_frost(n=(1, 2), m=(1, 0), p="1/2").final_size()
        >>> print(*law.mean())
        3/4 3/2
        """
        axes = range(self.dimension)
        return tuple(self.moment([int(i == j) for i in axes]) for j in axes)

    def variance(self) -> tuple[Value, ...]:
        """Compute the variance of each count.

        Returns:
            A tuple with a value for each count.

        Raises:
            UnknownValueError: If the law was cut by `upto`.

        >>> law = fs.reed_frost(n=(1, 2), m=(1, 0), p="1/2").final_size()
        >>> print(*law.variance())
        3/16 9/16
        """
        return tuple(self.covariance(j, j) for j in range(self.dimension))

    def std(self) -> tuple[Value, ...]:
        """Compute the standard deviation of each count.

        Returns:
            A tuple with a value for each count.

        Raises:
            UnknownValueError: If the law was cut by `upto`.

        >>> law = fs.reed_frost(n=(1, 2), m=(1, 0), p="1/2").final_size()
        >>> print(*law.std())
        sqrt(3)/4 3/4
        """
        return tuple(map(values.square_root, self.variance()))

    def median(self) -> Counts:
        """Find the median of each count's own law.

        Returns:
            A tuple with a whole number for each count.

        Raises:
            UnknownValueError: If the law was cut by `upto`.

        >>> law = fs.reed_frost(n=(1, 2), m=(1, 0), p="1/2").final_size()
        >>> law.median()
        (1, 2)
        """
        return self.quantile("1/2")

    def quantile(self, level: Parameter) -> Counts:
        """Find the quantile of each count's own law.

        Args:
            level: A probability.

        Returns:
            For each count, the least size at which its cdf reaches the level.

        Raises:
            UnknownValueError: If the law was cut by `upto`.

        >>> law = fs.reed_frost(n=(1, 2), m=(1, 0), p="1/2").final_size()
        >>> law.quantile("1/5")
        (0, 1)
        """
        return tuple(self.marginal(j).quantile(level) for j in range(self.dimension))

    @overload
    def covariance(self, i: Count, j: Count) -> Value: ...
    @overload
    def covariance(self) -> tuple[tuple[Value, ...], ...]: ...
    def covariance(self, i: Count | None = None, j: Count | None = None) -> object:
        """Compute Cov(T_i, T_j) or, with no arguments, the whole matrix as a tuple of rows.

        Args:
            i: The index of one count.
            j: The index of the other.

        >>> print(fs.reed_frost(n=(1, 2), m=(1, 0), p="1/2").final_size().covariance(0, 1))
        3/16
        """
        self._require_whole("a covariance")
        axes = range(self.dimension)
        if i is None and j is None:
            return tuple(tuple(self.covariance(i, j) for j in axes) for i in axes)
        columns = list(zip(*self.outcomes, strict=True))
        xs, ys = columns[read_index(i, "i", len(axes))], columns[read_index(j, "j", len(axes))]
        return covariance_of(self.masses, xs, ys, range(len(xs)))

    def pgf(self, z: VectorLike | None = None) -> Value:
        """Compute the probability generating function E Π z[j]^T_j.

        Args:
            z: A number or a symbol for each count. By default they are the symbols z1, z2, ...

        Returns:
            A number, or a polynomial in the symbols.

        Raises:
            UnknownValueError: If the law was cut by `upto`.

        >>> law = fs.reed_frost(n=(1, 2), m=(1, 0), p="1/2").final_size()
        >>> print(law.pgf((1, "1/2")))
        53/128
        """
        if z is None:
            return self._pgf(symbols.per_group(symbols.z, self.dimension))
        return self._pgf(self._read_each(z, "z", read_point))
