"""The joint law of several counts: cases by group, or by type."""

import math
from collections.abc import Callable
from typing import Any

from exactfs import symbols
from exactfs.arithmetic.inputs import as_list, read_count, read_index, refusal
from exactfs.arithmetic.text import quote
from exactfs.results.base import BaseDistribution, read_floor, read_whole
from exactfs.results.masses import Element, Value
from exactfs.results.moments import covariance_of
from exactfs.results.origin import Origin
from exactfs.results.univariate import Distribution

Counts = tuple[int, ...]


class JointDistribution(BaseDistribution[Counts]):
    """The joint law of counts (T_0, T_1, ...). Outcomes are tuples, and indices start at 0.

    >>> law = fs.reed_frost(n=(1, 2), m=(1, 0), p="1/2").final_size()
    >>> print(law.pmf((1, 0)), law.marginal(0).pmf(1), law.total().pmf(3))
    1/32 3/4 19/32
    """

    @property
    def dimension(self) -> int:
        """The number of counts."""
        return len(self.outcomes[0])

    def _read_each(self, value: Any, name: str, read: Callable[[Any, str], Any]) -> tuple[Any, ...]:
        entries = as_list(value)
        if entries is None or len(entries) != self.dimension:
            raise refusal(
                name,
                value,
                f"a joint law takes a tuple of {self.dimension}; "
                "for one count use total() or marginal(j)",
            )
        return tuple(read(entry, name) for entry in entries)

    def _read_outcome(self, outcome: Any) -> Counts:
        return self._read_each(outcome, "sizes", read_whole)

    @staticmethod
    def _counts(outcome: Counts) -> Counts:
        return outcome

    def _read_axis(self, j: Any) -> int:
        return read_index(j, "j", self.dimension)

    def _image(
        self, function: Callable[[Counts], int], origin: Origin, largest: int | None
    ) -> Distribution:
        images = [function(outcome) for outcome in self.outcomes]
        groups: list[list[int]] = [[] for _ in range(max(images) + 1)]
        for index, image in enumerate(images):
            groups[image].append(index)
        return Distribution.of(self.masses.regroup(groups), origin, largest)

    def marginal(self, j: Any) -> Distribution:
        """The law of T_j."""
        axis = self._read_axis(j)
        self._require_whole("a marginal law")
        return self._image(lambda outcome: outcome[axis], self.origin.then("marginal", axis), 0)

    def total(self) -> Distribution:
        """The law of the sum of the counts."""
        largest = 0 if self.upto is None else self._largest_total
        return self._image(sum, self.origin.then("total"), largest)

    def _box(self, sizes: Any) -> tuple[list[int], list[int]]:
        """The positions of the outcomes that are at most `sizes` in every count, and the rest."""
        corner = self._read_each(sizes, "sizes", read_floor)
        if self.upto is not None and min(corner) >= 0:
            pairs = zip(corner, self.limits, strict=True)
            if sum(x if limit is None else min(x, limit) for x, limit in pairs) > self.upto:
                self._require_whole(f"the cdf at {quote(sizes)}")
        inside = self._where(lambda outcome: all(map(int.__le__, outcome, corner)))
        return inside, sorted(set(range(len(self.outcomes))).difference(inside))

    def cdf(self, sizes: Any) -> Value:
        """P(T_j ≤ sizes[j] for every j)."""
        return self.masses.as_value(self.masses.total(self._box(sizes)[0]))

    def ccdf(self, sizes: Any) -> Value:
        """1 − cdf: P(T_j > sizes[j] for some j)."""
        inside, outside = self._box(sizes)
        masses = self.masses
        return masses.as_value(
            masses.total(outside) if self.upto is None else 1 - masses.total(inside)
        )

    def _moment(self, orders: Counts) -> Element:
        return self._expect(lambda outcome: math.prod(map(pow, outcome, orders)), "a moment")

    def moment(self, orders: Any) -> Value:
        """E Π T_j^orders[j]."""
        return self.masses.as_value(self._moment(self._read_each(orders, "orders", read_count)))

    def mean(self) -> tuple[Value, ...]:
        """The mean of each count."""
        axes = range(self.dimension)
        return tuple(self.moment([int(i == j) for i in axes]) for j in axes)

    def variance(self) -> tuple[Value, ...]:
        """The variance of each count."""
        return tuple(self.covariance(j, j) for j in range(self.dimension))

    def quantile(self, level: Any) -> Counts:
        """The quantile of each count's own law."""
        return tuple(self.marginal(j).quantile(level) for j in range(self.dimension))

    def covariance(self, i: Any = None, j: Any = None) -> Value:
        """Cov(T_i, T_j) or, with no arguments, the whole matrix as a tuple of rows."""
        self._require_whole("a covariance")
        axes = range(self.dimension)
        if i is None and j is None:
            return tuple(tuple(self.covariance(i, j) for j in axes) for i in axes)
        columns = list(zip(*self.outcomes, strict=True))
        return covariance_of(self.masses, columns[self._read_axis(i)], columns[self._read_axis(j)])

    def pgf(self, z: Any = None) -> Value:
        """E Π z[j]^T_j. By default z is the symbols z1, z2, ..."""
        if z is None:
            return self._pgf(symbols.per_group(symbols.z, self.dimension))
        return self._pgf(self._read_each(z, "z", lambda entry, name: entry))
