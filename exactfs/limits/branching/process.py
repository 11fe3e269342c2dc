"""The Galton-Watson process that users hold. Its algorithms are in the modules beside this one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Generic, Literal, Self, TypeAlias, TypeVar, overload

import sympy

from exactfs import deferred, symbols
from exactfs.annotations import Count, Parameter
from exactfs.arithmetic import inputs
from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.inputs import as_list, read_count, read_flag, read_vector
from exactfs.arithmetic.perron import communicating_classes
from exactfs.arithmetic.series.cube import plain_pgf
from exactfs.arithmetic.values import Value
from exactfs.errors import InputError
from exactfs.laws import Law
from exactfs.laws.base import spell_call, symbols_in, with_values
from exactfs.limits.branching import moments, spectrum
from exactfs.limits.branching.arguments import OffspringLike, read_ancestors, read_laws
from exactfs.limits.branching.generations import GenerationLaw, SeriesLaw, why_no_law
from exactfs.limits.branching.matrices import transposed
from exactfs.limits.branching.mixed_poisson import MixedPoisson
from exactfs.limits.branching.offspring import Lineage, Matrix, Offspring, Vector
from exactfs.limits.branching.progeny import progeny_law
from exactfs.limits.branching.survival import Survival
from exactfs.limits.comparison import Cases, for_model
from exactfs.render.cells import Caption
from exactfs.render.parameters import settings
from exactfs.results import Distribution, JointDistribution
from exactfs.results.origin import Origin
from exactfs.results.result import Quantity, Substitution, SummarisedResult

Entry = TypeVar("Entry")
Values: TypeAlias = tuple[Value, ...]
OneType: TypeAlias = "BranchingProcess[Distribution]"
ManyTypes: TypeAlias = "BranchingProcess[JointDistribution]"


class BranchingProcess(SummarisedResult, Generic[Cases]):
    """A Galton-Watson process: everyone has children independently, by the law of their type.

    Without `digits=`, a method gives a rational or a closed form where it finds one, and otherwise
    an `Enclosure` of 30 digits. If there are symbols and no formula, it raises `UnknownValueError`.
    See Harris (1963).

    Args:
        offspring: The law of the number of children. For several types it is a matrix, whose entry
            [j][i] is the law of the children of type i of a parent of type j. The entries of a row
            are independent; for dependence, let the row be a `Finite` law of vectors, a `Mixture`
            of rows or `Shared(law)`. A whole `Distribution`, such as a final size, serves as a
            law, and a `JointDistribution` as a row. One that is not exact is solved again exactly.
        m: The number of ancestors, 1 by default, or a tuple with one for each type.

    Raises:
        InputError: If a law is not one of whole numbers, or the shapes do not match.

    >>> process = fs.BranchingProcess(fs.NegativeBinomial(mean="3/2", dispersion="1/2"))
    >>> process.extinction_probability(), process.extinction_probability(digits=7)
    (1/6 + sqrt(13)/6, 0.7675919)
    """

    laws: tuple[Law, ...] | None = None
    """The offspring law of each type as it was given, or None for the limit of a model."""
    is_joint: bool = False
    """Whether individuals are counted by type, so that answers are tuples or joint laws."""
    model: deferred.Epidemic | None = None
    """The model of which this is the limit, or None."""
    _lineage: Lineage

    @overload
    def __init__(
        self: OneType, offspring: Law | Distribution | int | str, m: Count | None = ...
    ) -> None: ...
    @overload
    def __init__(
        self: ManyTypes, offspring: Sequence[OffspringLike], m: Count | Sequence[Count] | None = ...
    ) -> None: ...
    @overload
    def __init__(
        self, offspring: OffspringLike, m: Count | Sequence[Count] | None = ...
    ) -> None: ...
    def __init__(self, offspring: OffspringLike, m: Count | Sequence[Count] | None = None) -> None:
        rows = None if isinstance(offspring, Distribution) else as_list(offspring)
        laws = read_laws(offspring, rows)
        z = (symbols.z,) if rows is None else symbols.per_group(symbols.z, len(laws))

        def block(law: Law, types: Sequence[int]) -> sympy.Expr:
            return law.pgf(sympy.Mul(*(z[i] for i in types)))

        formulas = (plain_pgf(law.over_groups(block, len(z))) for law in laws)
        pgfs = MixedPoisson.of_laws(laws) or Offspring(tuple(formulas), z)
        if not all(law.is_trusted for law in laws) and (fault := why_no_law(pgfs)):
            raise InputError(f"offspring is no law: {fault}")
        lineage = Lineage(pgfs, read_ancestors(m, len(laws)), (sympy.S.Zero,) * len(z))
        vars(self).update(laws=laws, is_joint=rows is not None, _lineage=lineage)

    @property
    def offspring(self) -> Offspring:
        """The offspring generating functions and their variables, always as tuples."""
        return self._lineage.offspring

    @property
    def ancestors(self) -> tuple[int | sympy.Expr, ...]:
        """The number of ancestors of each type, always as a tuple."""
        return self._lineage.ancestors

    @property
    def imports(self) -> Vector:
        """The mean of the Poisson number of each type that joins generation 1 from outside."""
        return self._lineage.imports

    @property
    def m(self) -> int | tuple[int, ...]:
        """The number of ancestors, or a tuple with one for each type."""
        return self._as_given(self.ancestors)

    @property
    def z(self) -> sympy.Symbol | tuple[sympy.Symbol, ...]:
        """The argument of `offspring_pgf`: `fs.z`, or the symbols (z1, z2, ...)."""
        return self._as_given(self.offspring.variables)

    @property
    def offspring_pgf(self) -> sympy.Expr | Vector:
        """f(z) = E z^children, or a tuple with f_j(z1, z2, ...) for each type of parent.

        >>> fs.sir(n=10, rate=2).branching().offspring_pgf
        1/(3 - 2*z)
        """
        return self._as_given(self.offspring.pgfs)

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        """The parameters that have no value yet."""
        return set(self._lineage.parameters)

    def mean_matrix(self, *, digits: Count | None = None) -> tuple[Values, ...]:
        """Return A, where A[j][i] is the mean number of children of type i of a parent of type j.

        Args:
            digits: Give enclosures with this many proven significant digits.

        Returns:
            A tuple of rows, which is 1 by 1 for one type.

        >>> print(*fs.sir(n=(1, 3), m=(1, 0), rate=[[2, 1], [4, 0]]).branching().mean_matrix()[0])
        1/2 3/4
        """
        return self._rows(self.offspring.means, digits)

    def classes(self) -> tuple[tuple[int, ...], ...]:
        """Find the communicating classes. The mean matrix is irreducible if there is just one.

        Returns:
            A tuple for each class, of the types that lead to each other, numbered from 0.

        >>> fs.BranchingProcess([[fs.Poisson(2), 1], [0, fs.Poisson(2)]], m=(1, 0)).classes()
        ((0,), (1,))
        """
        return tuple(sorted(communicating_classes(self.offspring.means)))

    def reproduction_number(self, *, digits: Count | None = None) -> Value:
        """Find R, the largest eigenvalue of the mean matrix, whichever types can be reached.

        Args:
            digits: Give an enclosure with this many proven significant digits.

        Returns:
            R. A rational matrix gives a rational, a radical or a sympy `CRootOf`.

        >>> fs.BranchingProcess([[1, 1], [1, 0]], m=(1, 0)).reproduction_number()
        1/2 + sqrt(5)/2
        """
        return spectrum.spectral_radius(self.offspring.means, self._spectral(digits))

    def criticality(self) -> Literal["subcritical", "critical", "supercritical"]:
        """Prove on which side of 1 the reproduction number lies.

        Returns:
            "subcritical", "critical" or "supercritical", as R < 1, R = 1 or R > 1.

        Raises:
            UnknownValueError: If that depends on the values of symbols.

        >>> fs.BranchingProcess(fs.Poisson("1 + 1e-40")).criticality()
        'supercritical'
        """
        sign = spectrum.criticality(self.offspring.means)
        return "subcritical" if sign < 0 else "supercritical" if sign else "critical"

    def left_eigenvector(self, *, digits: Count | None = None) -> Values:
        """Find the lasting shares of the types in a positively regular process that survives.

        Args:
            digits: Give enclosures with this many proven significant digits.

        Returns:
            The v ≥ 0 with vA = Rv and the sum 1.

        Raises:
            InputError: If it is not unique, or a mean is infinite.

        >>> print(*fs.BranchingProcess([[1, 2], [1, 0]], m=(1, 0)).left_eigenvector())
        1/2 1/2
        """
        return spectrum.perron_vector(transposed(self.offspring.means), self._spectral(digits))

    def right_eigenvector(self, *, digits: Count | None = None) -> Values:
        """Find the reproductive values: what an ancestor of each type is worth in the end.

        Args:
            digits: Give enclosures with this many proven significant digits.

        Returns:
            The u ≥ 0 with Au = Ru and the sum 1.

        Raises:
            InputError: If it is not unique, or a mean is infinite.

        >>> print(*fs.BranchingProcess([[1, 2], [1, 0]], m=(1, 0)).right_eigenvector())
        2/3 1/3
        """
        return spectrum.perron_vector(self.offspring.means, self._spectral(digits))

    def extinction_vector(self, *, digits: Count | None = None) -> Values:
        """Find ρ, the smallest root of z = f(z) in the unit cube (Harris 1963).

        Args:
            digits: Give enclosures, so tight that 1 − ρ_j has this many proven digits too.

        Returns:
            For each type, the probability that the line of one individual ends.

        >>> process = fs.BranchingProcess([[0, 2], [fs.Geometric(1), 0]], m=(1, 0))
        >>> print(*process.extinction_vector())
        3/2 - sqrt(5)/2 -1/2 + sqrt(5)/2
        """
        return self._survival.extinction_vector(self._accuracy(digits))

    def extinction_probability(self, *, digits: Count | None = None) -> Value:
        """Find the probability that the lines of all the ancestors end.

        Args:
            digits: Give an enclosure with this many proven significant digits.

        Returns:
            Π ρ_j^m_j, times the chance that the lines of the `imports` end too.

        >>> fs.sir(n=100, rate="r").branching().extinction_probability()
        Piecewise((1, r <= 1), (1/r, True))
        >>> fs.reed_frost(n=100, r0=2).branching().extinction_probability()
        -LambertW(-2*exp(-2))/2
        """
        return self._survival.chance(self._accuracy(digits), of_survival=False)

    def survival_probability(self, *, digits: Count | None = None) -> Value:
        """Find the probability that the process never ends.

        Args:
            digits: Give an enclosure with this many proven significant digits.

        Returns:
            1 − `extinction_probability`, to all its digits however small it is.

        >>> fs.BranchingProcess(fs.Poisson("1 + 1e-30")).survival_probability(digits=5)
        2.0000e-30
        """
        return self._survival.chance(self._accuracy(digits), of_survival=True)

    @overload
    def offspring_law(
        self, upto: Count, parent: Count = ..., *, total: Literal[True], digits: Count | None = ...
    ) -> Distribution: ...
    @overload
    def offspring_law(
        self,
        upto: Count,
        parent: Count = ...,
        *,
        total: Literal[False] = ...,
        digits: Count | None = ...,
    ) -> Cases: ...
    @overload
    def offspring_law(
        self, upto: Count, parent: Count = ..., *, total: bool, digits: Count | None = ...
    ) -> Cases | Distribution: ...
    def offspring_law(
        self, upto: Count, parent: Count = 0, *, total: bool = False, digits: Count | None = None
    ) -> Distribution | JointDistribution:
        """Find the law of the children of one individual, from the coefficients of f.

        Args:
            upto: The largest total number of children that is listed.
            parent: The individual's type, numbered from 0.
            total: Sum over the types of the children.
            digits: Give enclosures with this many proven significant digits.

        Returns:
            A law that is cut at `upto`. With several types it is joint, unless `total` is set.

        Raises:
            TooLargeError: If there are too many outcomes.

        >>> print(fs.sir(n=100, rate=2).branching().offspring_law(upto=5).pmf(1))
        2/9
        """
        pgf = self.offspring.pgfs[inputs.read_index(parent, "parent", len(self.ancestors))]
        law = GenerationLaw(
            len(self._counted(total)), read_count(upto, "upto"), self.offspring, pgf, 0
        )
        return self._distribution(law, "number of offspring", total, digits)

    @overload
    def generation(
        self, t: Count, upto: Count, *, total: Literal[True], digits: Count | None = ...
    ) -> Distribution: ...
    @overload
    def generation(
        self, t: Count, upto: Count, *, total: Literal[False] = ..., digits: Count | None = ...
    ) -> Cases: ...
    @overload
    def generation(
        self, t: Count, upto: Count, *, total: bool, digits: Count | None = ...
    ) -> Cases | Distribution: ...
    def generation(
        self, t: Count, upto: Count, *, total: bool = False, digits: Count | None = None
    ) -> Distribution | JointDistribution:
        """Find the law of the size of a generation, by iterating f.

        Args:
            t: The generation. The ancestors are generation 0.
            upto: The largest total size that is listed.
            total: Sum over the types.
            digits: Give enclosures with this many proven significant digits.

        Returns:
            A law that is cut at `upto`. Its mass at 0 is the probability of extinction by then.

        Raises:
            TooLargeError: If there are too many outcomes or generations.

        >>> print(fs.BranchingProcess(fs.Geometric(1)).generation(9, upto=0).pmf(0))
        9/10
        """
        index, last = _read_generation(t), read_count(upto, "upto")
        start = sympy.Mul(*map(pow, self.offspring.variables, self.ancestors))
        first = self._lineage.first if index else start
        law = GenerationLaw(
            len(self._counted(total)), last, self.offspring, first, max(index - 1, 0)
        )
        return self._distribution(law, f"size of generation {index}", total, digits)

    @overload
    def generation_mean(self: OneType, t: Count, *, digits: Count | None = ...) -> Value: ...
    @overload
    def generation_mean(self: ManyTypes, t: Count, *, digits: Count | None = ...) -> Values: ...
    @overload
    def generation_mean(self, t: Count, *, digits: Count | None = ...) -> Value | Values: ...
    def generation_mean(self, t: Count, *, digits: Count | None = None) -> Value | Values:
        """Find m·A^t, the mean size of a generation.

        Args:
            t: The generation. The ancestors are generation 0.
            digits: Give enclosures with this many proven significant digits.

        Returns:
            A number, or a tuple with one for each type.

        >>> fs.BranchingProcess(fs.Poisson("r"), m=2).generation_mean(3)
        2*r**3
        """
        accuracy = self._accuracy(digits)
        means = moments.generation_means(self._lineage, _read_generation(t), accuracy)
        return self._as_given(means)

    @overload
    def total_progeny(
        self, upto: Count, *, total: Literal[True], digits: Count | None = ...
    ) -> Distribution: ...
    @overload
    def total_progeny(
        self, upto: Count, *, total: Literal[False] = ..., digits: Count | None = ...
    ) -> Cases: ...
    @overload
    def total_progeny(
        self, upto: Count, *, total: bool, digits: Count | None = ...
    ) -> Cases | Distribution: ...
    def total_progeny(
        self, upto: Count, *, total: bool = False, digits: Count | None = None
    ) -> Distribution | JointDistribution:
        """Find the law of the number T of all descendants. The ancestors are not counted.

        For one type P(T = t) = m/(t + m)·[z^t] f(z)^(t + m) (Dwass 1969), and for several it is
        found by Lagrange-Good inversion (Good 1960).

        Args:
            upto: The largest total that is listed.
            total: Sum over the types, which is much quicker.
            digits: Give enclosures with this many proven significant digits.

        Returns:
            A law that is cut at `upto`. What it leaves to `ccdf` includes T = ∞.

        Raises:
            TooLargeError: If `upto` is too far for so many types.

        >>> fs.BranchingProcess(fs.Poisson("r")).total_progeny(upto=2).pmf(2)
        3*r**2*exp(-3*r)/2
        """
        law = progeny_law(self._progeny, read_count(upto, "upto"), total)
        return self._distribution(law, "total progeny", total, digits, self.ancestors)

    @overload
    def progeny_mean(self, *, total: Literal[True], digits: Count | None = ...) -> Value: ...
    @overload
    def progeny_mean(self: OneType, *, total: bool = ..., digits: Count | None = ...) -> Value: ...
    @overload
    def progeny_mean(
        self: ManyTypes, *, total: Literal[False] = ..., digits: Count | None = ...
    ) -> Values: ...
    @overload
    def progeny_mean(self, *, total: bool = ..., digits: Count | None = ...) -> Value | Values: ...
    def progeny_mean(self, *, total: bool = False, digits: Count | None = None) -> Value | Values:
        """Find E T = m·A(I − A)^−1.

        Args:
            total: Sum over the types.
            digits: Give enclosures with this many proven significant digits.

        Returns:
            A number, or a tuple with one for each type. It is `sympy.oo` where it diverges.

        >>> print(fs.BranchingProcess(fs.Poisson("3/4")).progeny_mean())
        3
        """
        accuracy, counted = self._accuracy(digits), self._counted(total)
        means = moments.means(self._progeny, counted, accuracy)
        return means[0] if total else self._as_given(means)

    @overload
    def progeny_variance(self, *, total: Literal[True], digits: Count | None = ...) -> Value: ...
    @overload
    def progeny_variance(
        self: OneType, *, total: bool = ..., digits: Count | None = ...
    ) -> Value: ...
    @overload
    def progeny_variance(
        self: ManyTypes, *, total: Literal[False] = ..., digits: Count | None = ...
    ) -> Values: ...
    @overload
    def progeny_variance(
        self, *, total: bool = ..., digits: Count | None = ...
    ) -> Value | Values: ...
    def progeny_variance(
        self, *, total: bool = False, digits: Count | None = None
    ) -> Value | Values:
        """Find Var T, which for one type is m·Var(children)/(1 − R)³.

        Args:
            total: Sum over the types.
            digits: Give enclosures with this many proven significant digits.

        Returns:
            A number, or a tuple with one for each type. It is `sympy.oo` where E T² is.

        >>> print(fs.BranchingProcess(fs.Poisson("3/4")).progeny_variance())
        48
        """
        accuracy, counted = self._accuracy(digits), self._counted(total)
        variances = moments.variances(self._progeny, counted, accuracy)
        return variances[0] if total else self._as_given(variances)

    def progeny_covariance(self, *, digits: Count | None = None) -> tuple[Values, ...]:
        """Find the covariance matrix of the descendants by type.

        Args:
            digits: Give enclosures with this many proven significant digits.

        Returns:
            A tuple of rows.

        Raises:
            UnknownValueError: If a variance is infinite.

        >>> process = fs.BranchingProcess([[0, fs.Poisson("1/2")], [1, 0]], m=(1, 0))
        >>> print(*process.progeny_covariance()[0])
        4 4
        """
        return moments.covariance(self._progeny, self._accuracy(digits))

    def progeny_moment(
        self, order: Count | Sequence[Count], *, digits: Count | None = None
    ) -> Value:
        """Find a moment of the total progeny.

        Args:
            order: The power of the sum over the types, or a tuple with a power for each type.
            digits: Give an enclosure with this many proven significant digits.

        Returns:
            E T^order, or E Π T_j^order[j]. The moment of one count may be `sympy.oo`.

        Raises:
            UnknownValueError: If a joint moment is wanted of counts whose own are infinite.

        >>> print(fs.BranchingProcess(fs.Geometric("1/2")).progeny_moment(2))
        7
        """
        counted = self._counted(total=as_list(order) is None)
        orders = read_vector(order, "order", len(counted), read_count, "type")
        powers = {types: power for types, power in zip(counted, orders, strict=True) if power}
        return self._accuracy(digits).value(moments.moment(self._progeny, powers))

    def subs(self, *substitution: Substitution, **named: Parameter) -> Self:
        """Give values to symbols: `subs(r=2)`, `subs(r, 2)` or `subs({r: 2})`.

        Args:
            *substitution: A dict from symbols or their names to values, or a symbol and its value.
            **named: Values, by the names of their symbols.

        Returns:
            A new process, which is right even at values where a formula of this one fails.

        Raises:
            InputError: If there is no such symbol, or a value is out of its range.

        >>> print(fs.BranchingProcess(fs.Geometric("r")).subs(r=4).extinction_probability())
        1/4
        """
        # A law may hold a symbol that has dropped out of its generating function.
        values = inputs.read_substitution(symbols_in(self._arguments), substitution, named)
        return type(self)(**with_values(self._arguments, values)) if values else self

    @cached_property
    def _survival(self) -> Survival:
        return Survival(self._lineage)

    @property
    def _arguments(self) -> dict[str, object]:
        return {"offspring": self._as_given(self.laws or ()), "m": self.m}

    def _as_given(self, entries: Sequence[Entry]) -> Entry | tuple[Entry, ...]:
        return tuple(entries) if self.is_joint else entries[0]

    def _accuracy(self, digits: object) -> Accuracy:
        return Accuracy.read(digits, symbols=self.free_symbols, of="process")

    def _spectral(self, digits: object) -> Accuracy:
        """Read `digits` for a quantity that depends on the offspring alone."""
        accuracy = Accuracy.read(digits, symbols=self.offspring.parameters, of="process")
        return for_model(self.model, accuracy)

    @property
    def _progeny(self) -> Lineage:
        """The lineage whose progeny is wanted. A limit warns here if its m is too large."""
        return self._lineage

    def _rows(self, matrix: Matrix, digits: object) -> tuple[Values, ...]:
        value = self._accuracy(digits).value
        return tuple(tuple(map(value, row)) for row in matrix)

    def _counted(self, total: bool) -> list[tuple[int, ...]]:
        """List the types that make up each count: all together, or each by itself."""
        types = range(len(self.ancestors))
        return [tuple(types)] if read_flag(total, "total") else [(j,) for j in types]

    def _distribution(
        self,
        law: SeriesLaw,
        quantity: str,
        total: bool,
        digits: object,
        initial: tuple[int, ...] | None = None,
    ) -> Distribution | JointDistribution:
        masses = law.masses(self._accuracy(digits), bool(self.free_symbols))
        quantity += " of the branching limit" if self.model else ""
        origin = Origin(quantity, self.model, law.upto, initial=None if self.model else initial)
        if total or not self.is_joint:
            return Distribution.of(masses, origin.then("total") if self.is_joint else origin, None)
        limits = (None,) * law.counts
        return JointDistribution(tuple(law.outcomes), masses, origin, law.upto, limits)

    def _caption(self) -> Caption:
        return Caption("The branching process with ", settings(self._arguments), ".")

    def _quantities(self) -> Mapping[str, Quantity]:
        return {
            "reproduction number": self.reproduction_number,
            "extinction probability": self.extinction_probability,
            "mean total progeny": partial(self.progeny_mean, total=True),
        }

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a branching process is immutable; build a new one")

    def __reduce__(self) -> tuple[object, ...]:
        return BranchingProcess, tuple(self._arguments.values())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BranchingProcess) and self._lineage == other._lineage

    def __hash__(self) -> int:
        return hash(self._lineage)

    def __repr__(self) -> str:
        return spell_call("BranchingProcess", self._arguments)


def _read_generation(t: object) -> int:
    index = read_count(t, "t")
    Cap.BRANCHING_GENERATIONS.require(index, "an earlier generation")
    return index
