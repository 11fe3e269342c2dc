"""The methods of a branching process that count its offspring, generations and total progeny."""

from typing import Any

import sympy

from exactfs.arithmetic.formulas import tidy
from exactfs.arithmetic.inputs import as_list, read_count, read_index, read_vector
from exactfs.errors import TooLargeError, UnknownValueError
from exactfs.limits.branching.base import ProcessData
from exactfs.limits.branching.moments import Moments, generation_means, progeny_moments
from exactfs.limits.branching.progeny import ProgenyLaw
from exactfs.limits.branching.sizes import GenerationLaw, SeriesLaw
from exactfs.limits.branching.total import TotalLaw
from exactfs.results import Distribution, JointDistribution
from exactfs.results.origin import Origin

_LAST_GENERATION = 10**5


class SizeMethods(ProcessData):
    """Laws and moments of counts.

    The laws have no last outcome, so they are cut at a total of `upto`. With several types they
    are joint laws, unless `total=True` asks for the sum over the types.
    """

    def _distribution(self, law: SeriesLaw, quantity: str, is_joint: bool, digits: Any) -> Any:
        masses = law.masses(self._read_digits(digits), bool(self.free_symbols))
        origin = Origin(
            quantity + (" of the branching limit" if self.model else ""), self.model, law.upto
        )
        if not is_joint:
            return Distribution.of(masses, origin.then("total") if self.is_joint else origin, None)
        limits = (None,) * law.counts
        return JointDistribution(tuple(law.outcomes), masses, origin, law.upto, limits)

    def _iterated(
        self, first: sympy.Expr, depth: int, quantity: str, upto: Any, total: bool, digits: Any
    ) -> Any:
        is_joint = self.is_joint and not total
        counts = len(self.ancestors) if is_joint else 1
        law = GenerationLaw(counts, read_count(upto, "upto"), self.offspring, first, depth)
        return self._distribution(law, quantity, is_joint, digits)

    def offspring_law(
        self, upto: Any, parent: Any = 0, *, total: bool = False, digits: Any = None
    ) -> Any:
        """The law of the children of one individual of the type `parent`: the coefficients of f.

        >>> print(fs.sir(n=100, rate=2).branching().offspring_law(upto=5).pmf(1))
        2/9
        """
        pgfs = self.offspring.pgfs
        j = read_index(parent, "parent", len(pgfs))
        return self._iterated(pgfs[j], 0, "number of offspring", upto, total, digits)

    def generation(self, t: Any, upto: Any, *, total: bool = False, digits: Any = None) -> Any:
        """The law of the size of generation t, whose generating function is Π f_j(f(...))^m_j.

        The ancestors are generation 0. The mass at 0 is the probability of extinction by then.

        >>> print(fs.BranchingProcess(fs.Geometric(1)).generation(9, upto=0).pmf(0))
        9/10
        """
        index = _read_generation(t)
        start = sympy.Mul(*map(pow, self.offspring.variables, self.ancestors))
        first = self._lineage.first if index else start
        quantity = f"size of generation {index}"
        return self._iterated(first, max(index - 1, 0), quantity, upto, total, digits)

    def generation_mean(self, t: Any, *, digits: Any = None) -> Any:
        """m·A^t, the mean size of generation t: a number, or a tuple with one for each type.

        >>> fs.BranchingProcess(fs.Poisson("r"), m=2).generation_mean(3)
        2*r**3
        """
        means = generation_means(self._lineage, _read_generation(t))
        return self._as_given([self._publish(mean, digits) for mean in means])

    def total_progeny(self, upto: Any, *, total: bool = False, digits: Any = None) -> Any:
        """The law of the number T of all descendants. The ancestors are not counted.

        For one type P(T = t) = m/(t + m)·[z^t] f(z)^(t + m), and for several it is found by
        Lagrange-Good inversion. What the law leaves to `ccdf` includes T = ∞.

        >>> fs.BranchingProcess(fs.Poisson("r")).total_progeny(upto=2).pmf(2)
        3*r**2*exp(-3*r)/2
        """
        last, offspring, first = read_count(upto, "upto"), self.offspring, self._lineage.first
        if total and (pooled := offspring.pooled()):
            offspring, first = pooled, offspring.of_total(first)
        law: SeriesLaw = ProgenyLaw(
            len(offspring.pgfs), last, offspring, first, sum(self.ancestors)
        )
        if total and law.counts > 1:
            law = TotalLaw(1, last, offspring, first)
        return self._distribution(law, "total progeny", self.is_joint and not total, digits)

    def _count_sets(self, total: bool) -> list[tuple[int, ...]]:
        types = range(len(self.ancestors))
        return [tuple(types)] if total else [(j,) for j in types]

    def _moment(self, types: tuple[int, ...], order: int, digits: Any) -> Any:
        moments = progeny_moments(self._lineage, [types], order)
        value = moments.where_finite(moments.values[order,]) if moments else sympy.oo
        return self._publish(value, digits)

    def _joint_moments(self, counted: list[tuple[int, ...]], degree: int) -> Moments:
        moments = progeny_moments(self._lineage, counted, degree)
        if moments is None:
            raise UnknownValueError(
                f"a joint moment needs each count to have finite moments of order {degree}, "
                "and one has not; progeny_mean() and progeny_variance() show which"
            )
        return moments

    def progeny_mean(self, *, total: bool = False, digits: Any = None) -> Any:
        """E T = m·A(I − A)^−1, by type if there are several. It is `sympy.oo` where it diverges.

        >>> print(fs.BranchingProcess(fs.Poisson("3/4")).progeny_mean())
        3
        """
        means = [self._moment(types, 1, digits) for types in self._count_sets(total)]
        return means[0] if total else self._as_given(means)

    def progeny_variance(self, *, total: bool = False, digits: Any = None) -> Any:
        """Var T, by type if there are several. For one type it is m·Var(children)/(1 − R)³.

        It is `sympy.oo` where E T² is.

        >>> print(fs.BranchingProcess(fs.Poisson("3/4")).progeny_variance())
        48
        """
        variances = []
        for types in self._count_sets(total):
            moments = progeny_moments(self._lineage, [types], 2)
            value = moments.where_finite(_covariance(moments, 1, 0, 0)) if moments else sympy.oo
            variances.append(self._publish(value, digits))
        return variances[0] if total else self._as_given(variances)

    def progeny_covariance(self, *, digits: Any = None) -> tuple[tuple[Any, ...], ...]:
        """The covariance matrix of the descendants by type, as a tuple of rows.

        >>> process = fs.BranchingProcess([[0, fs.Poisson("1/2")], [1, 0]], m=(1, 0))
        >>> print(*process.progeny_covariance()[0])
        4 4
        """
        moments = self._joint_moments(self._count_sets(total=False), 2)
        types = range(len(self.ancestors))

        def entry(i: int, j: int) -> Any:
            value = _covariance(moments, len(types), i, j)
            return self._publish(moments.where_finite(value, sympy.nan), digits)

        return tuple(tuple(entry(i, j) for j in types) for i in types)

    def progeny_moment(self, order: Any, *, digits: Any = None) -> Any:
        """E T^order for the sum over the types or, given a tuple, E Π T_j^order[j].

        >>> print(fs.BranchingProcess(fs.Geometric("1/2")).progeny_moment(2))
        7
        """
        if as_list(order) is None:
            counted = self._count_sets(total=True)
            orders: tuple[int, ...] = (read_count(order, "order"),)
        else:
            counted = self._count_sets(total=False)
            orders = read_vector(order, "order", len(counted), read_count, "type")
        wanted = {types: power for types, power in zip(counted, orders, strict=True) if power}
        if not wanted:
            return self._publish(sympy.S.One, digits)
        if len(wanted) == 1:
            return self._moment(*wanted.popitem(), digits)
        moments = self._joint_moments(list(wanted), sum(orders))
        value = moments.values[tuple(wanted.values())]
        return self._publish(moments.where_finite(value, sympy.nan), digits)


def _covariance(moments: Moments, counts: int, i: int, j: int) -> sympy.Expr:
    def moment(*axes: int) -> sympy.Expr:
        return moments.values[tuple(map(axes.count, range(counts)))]

    return tidy(moment(i, j) - moment(i) * moment(j))


def _read_generation(t: Any) -> int:
    index = read_count(t, "t")
    if index > _LAST_GENERATION:
        raise TooLargeError(f"t = {index}: generations are followed up to {_LAST_GENERATION}")
    return index
