"""What a type checker knows of a law that was asked for with `digits=` or `tolerance=`.

These classes are for annotations alone. At run time each such law is a plain `Distribution`.
The overloads overlap because an array has `__float__`, and so passes for one number too.
"""

from typing import overload

from exactfs.annotations import Count, Parameter
from exactfs.arithmetic.enclosure import Enclosure
from exactfs.results.arrays import Doubles, Sizes
from exactfs.results.univariate import Distribution

class _WithEnclosedSums(Distribution):
    @overload
    def cdf(self, size: Sizes) -> Doubles: ...  # type: ignore[overload-overlap]
    @overload
    def cdf(self, size: Parameter) -> Enclosure: ...
    @overload
    def ccdf(self, size: Sizes) -> Doubles: ...  # type: ignore[overload-overlap]
    @overload
    def ccdf(self, size: Parameter) -> Enclosure: ...
    def moment(self, order: Count) -> Enclosure: ...
    def mean(self) -> Enclosure: ...
    def variance(self) -> Enclosure: ...
    def std(self) -> Enclosure: ...

class CertifiedDistribution(_WithEnclosedSums):
    @property
    def digits(self) -> int: ...
    @overload
    def pmf(self, outcome: Sizes) -> Doubles: ...  # type: ignore[overload-overlap]
    @overload
    def pmf(self, outcome: Parameter) -> Enclosure: ...

class ToleranceDistribution(_WithEnclosedSums):
    @property
    def error_bound(self) -> float: ...
    @overload
    def pmf(self, outcome: Sizes) -> Doubles: ...  # type: ignore[overload-overlap]
    @overload
    def pmf(self, outcome: Parameter) -> float: ...
