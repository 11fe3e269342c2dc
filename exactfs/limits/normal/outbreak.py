"""The limit of a major outbreak: its size, its probability and its normal law."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Generic, Literal, Self, TypeAlias, Unpack, overload

import numpy as np
import sympy
from flint import arb

from exactfs import deferred, symbols
from exactfs.annotations import Count, Parameter
from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.enclosure import DEFAULT_DIGITS, enclose
from exactfs.arithmetic.evaluate import ball
from exactfs.arithmetic.formulas import FormulaField
from exactfs.arithmetic.inputs import as_tuple, read_count, read_flag, refusal
from exactfs.arithmetic.powers import replaced
from exactfs.arithmetic.proven import ceiling
from exactfs.arithmetic.values import Value
from exactfs.errors import InputError, NoLimitError, PrecisionError
from exactfs.limits.branching import spectrum
from exactfs.limits.branching.closed_forms import is_usable
from exactfs.limits.branching.matrices import Number
from exactfs.limits.branching.offspring import Convert, Lineage, Scalar
from exactfs.limits.branching.survival import Survival
from exactfs.limits.comparison import (
    Cases,
    Comparison,
    FinalSize,
    Limit,
    Survivors,
    accuracy_like,
    for_model,
    whole_law,
)
from exactfs.limits.fixed_m import cases_at_own_size, warn_if_far
from exactfs.limits.normal.attack_rates import attack_rate_table
from exactfs.limits.normal.equation import FinalSizeEquation
from exactfs.limits.normal.hypotheses import Hypotheses
from exactfs.limits.normal.rounded import rounded_normal
from exactfs.models.model import require_numbers
from exactfs.polynomials.arguments import read_group
from exactfs.render.cells import Caption
from exactfs.render.table import Table
from exactfs.results import Distribution, JointDistribution
from exactfs.results.origin import Origin
from exactfs.results.result import Quantity, SymbolValues, TableOptions

# From the ε_i and a converter of parameters, to a number or an array of them.
Rule: TypeAlias = Callable[[Sequence[Scalar], Convert], object]
Values: TypeAlias = tuple[Value, ...]
Rows: TypeAlias = tuple[Values, ...]
Shaped: TypeAlias = Value | Values | Rows
OneGroup: TypeAlias = "MajorOutbreak[Distribution, Distribution]"
Groups: TypeAlias = "MajorOutbreak[JointDistribution, JointDistribution]"
Types: TypeAlias = "MajorOutbreak[JointDistribution, Distribution]"

# With more groups than this, elimination on formulas is slow, and a variance is enclosed instead.
_MOST_GROUPS_IN_FORMULAS = 32


@dataclass(frozen=True, repr=False)
class MajorOutbreak(Limit, Generic[Cases, Survivors]):
    """Given a major outbreak, (T − Nτ)/√N tends to a normal law (von Bahr and Martin-Löf 1980).

    Without `digits=`, a value is rational or a closed form where there is one, and otherwise an
    `Enclosure` of 30 digits. A formula with symbols holds where the model is supercritical.

    If m/n tends to μ > 0, as with `m="n/20"`, the limit holds at any R and its probability is 1.
    If m stays fixed, and that leaves the mean off by more than half a standard deviation at the
    model's own n, there is a `LimitWarning`.

    >>> print(fs.sir(n=1000, rate=2).major_outbreak().table(digits=3).render("csv"), end="")
    quantity,value
    probability,0.500
    fraction infected,0.797
    variance over N,0.833
    """

    model: deferred.Epidemic[Cases, Survivors]
    """The model of which this is the limit."""
    _cut_keyword = "threshold"

    def __post_init__(self) -> None:
        self.require_possible()
        warn_if_far(self.model, "a major outbreak", self._gap_and_variance)

    def _gap_and_variance(self) -> tuple[arb, arb]:
        size = int(self.model.population.total)
        mean, variance = self._moments(size, self._equation.groups)
        return cases_at_own_size(self.model, self._equation) - mean, variance

    @cached_property
    def _hypotheses(self) -> Hypotheses:
        return Hypotheses(self.model)

    @property
    def _equation(self) -> FinalSizeEquation:
        return self._hypotheses.equation

    def reproduction_number(self, *, digits: Count | None = None) -> Value:
        """Find R, the largest eigenvalue of the mean matrix, whatever m and `outside` are.

        Args:
            digits: Give an enclosure with this many proven significant digits.

        Returns:
            R, as in `BranchingProcess.reproduction_number`.

        >>> print(fs.sir(n=1000, m="n/20", rate="9/10").major_outbreak().reproduction_number())
        9/10
        """
        offspring = self._equation.offspring
        accuracy = Accuracy.read(digits, symbols=offspring.parameters)
        return spectrum.spectral_radius(offspring.means, for_model(self.model, accuracy))

    @overload
    def fraction(self, *, total: Literal[True], digits: Count | None = ...) -> Value: ...
    @overload
    def fraction(
        self: OneGroup, *, total: bool | None = ..., digits: Count | None = ...
    ) -> Value: ...
    @overload
    def fraction(self: Types, *, total: None = ..., digits: Count | None = ...) -> Value: ...
    @overload
    def fraction(self: Types, *, total: Literal[False], digits: Count | None = ...) -> Values: ...
    @overload
    def fraction(
        self: Groups, *, total: Literal[False] | None = ..., digits: Count | None = ...
    ) -> Values: ...
    @overload
    def fraction(
        self, *, total: bool | None = ..., digits: Count | None = ...
    ) -> Value | Values: ...
    def fraction(self, *, total: bool | None = None, digits: Count | None = None) -> Shaped:
        """Find τ = lim T/n, the largest root of 1 − τ = (1 − outside) exp(−R(τ + μ)).

        Here μ is the limit of m/n. The initial infectives are not counted in τ.

        Args:
            total: Whether to sum over the groups or types. By default only types are summed.
            digits: Give enclosures with this many proven significant digits.

        Returns:
            The fraction of N; or a tuple of each group's own fraction, or of the fraction of n in
            each type.

        >>> print(fs.sir(n=1000, rate=2).major_outbreak().fraction(digits=12))
        0.796812130020
        """
        equation, accuracy = self._equation, self._accuracy(digits)
        if self._wants_total(total):
            return self._value(lambda *given: equation.fractions(*given).sum(), accuracy)
        if equation.has_types:
            return self._value(equation.fractions, accuracy)
        return self._value(lambda escapes, convert: [1 - escape for escape in escapes], accuracy)

    @overload
    def variance(self, *, total: Literal[True], digits: Count | None = ...) -> Value: ...
    @overload
    def variance(
        self: OneGroup, *, total: bool | None = ..., digits: Count | None = ...
    ) -> Value: ...
    @overload
    def variance(self: Types, *, total: None = ..., digits: Count | None = ...) -> Value: ...
    @overload
    def variance(self: Types, *, total: Literal[False], digits: Count | None = ...) -> Rows: ...
    @overload
    def variance(
        self: Groups, *, total: Literal[False] | None = ..., digits: Count | None = ...
    ) -> Rows: ...
    @overload
    def variance(self, *, total: bool | None = ..., digits: Count | None = ...) -> Value | Rows: ...
    def variance(self, *, total: bool | None = None, digits: Count | None = None) -> Shaped:
        """Find the variance of the normal limit of (T − nτ)/√n. With ε = 1 − τ, it is::

            (τε + (τ + μ) ε² (ĝ''(1) − R²)) / (1 − Rε)²

        The matrices by group and by type come from a linearisation, which has been checked against
        exact laws but not proved; `digits=` proves only the digits of that formula.

        Args:
            total: Whether to sum over the groups or types. By default only types are summed.
            digits: Give enclosures with this many proven significant digits.

        Returns:
            The variance, or the covariance matrix of T/√N as a tuple of rows.

        Raises:
            NoLimitError: If the model breaks a hypothesis of the normal limit.

        >>> print(fs.sir(n=1000, rate="3/2").major_outbreak().variance(digits=5))
        3.3660
        """
        self._hypotheses.require_normal()
        equation, accuracy = self._equation, self._accuracy(digits)
        is_total = self._wants_total(total)
        sums = [equation.groups] if is_total else [[i] for i in equation.groups]

        def rule(escapes: Sequence[Scalar], convert: Convert) -> object:
            covariance = equation.covariance(escapes, convert, sums)
            return covariance[0, 0] if is_total else covariance

        if len(equation.groups) > _MOST_GROUPS_IN_FORMULAS and not self.free_symbols:
            accuracy = Accuracy(accuracy.proven_digits)
        return self._value(rule, accuracy, equation.moments)

    def probability(self, *, digits: Count | None = None) -> Value:
        """Find the limit of the probability of a major outbreak.

        Args:
            digits: Give an enclosure with this many proven significant digits.

        Returns:
            1 under a fixed risk from outside or an m that grows with n, and else the chance that
            the branching limit survives. If `outside` is of order 1/n, the cases that it makes are
            further ancestors.

        >>> print(fs.sir(n=1000, rate=2, m=3).major_outbreak().probability())
        7/8
        """
        equation = self._equation
        sources = [i for i in equation.groups if self._hypotheses.imports[i] == sympy.oo]
        if equation.affected <= equation.reached_from(sources):
            return Accuracy.read(digits).value(sympy.S.One)
        # Imports without bound lie where no major outbreak starts, or it would be certain.
        imports = tuple(
            sympy.S.Zero if mean == sympy.oo else mean for mean in self._hypotheses.imports
        )
        lineage = Lineage(equation.offspring, self._hypotheses.ancestors, imports)
        accuracy = Accuracy.read(digits, symbols=lineage.parameters)
        return Survival(lineage).chance(accuracy, of_survival=True)

    def attack_rates(self, **options: Unpack[TableOptions]) -> Table:
        """Tabulate the fraction infected in each group, or that of n in each type, and in all.

        Args:
            **options: The keywords `digits`, `places`, `notation`, `caption` and `label` of
                `Table`. By default a number has 6 significant digits, and a formula is exact.

        Returns:
            A `Table` with the columns "group" or "type", "susceptibles", "attack rate" and "cases",
            which is their product. If n is a symbol, the sizes and the cases are left out.

        >>> model = fs.sir(n=(200, 300), m=(1, 0), rate=[[4, 1], [2, 3]], labels=("young", "old"))
        >>> print(model.major_outbreak().attack_rates(digits=3).render("csv"), end="")
        group,susceptibles,attack rate,cases
        young,200,0.917,183
        old,300,0.850,255
        total,500,0.877,438
        """

        def fractions(digits: int | None) -> tuple[Values, Value]:
            each = self.fraction(total=False, digits=digits)
            return as_tuple(each), self.fraction(total=True, digits=digits)

        return attack_rate_table(self.model, fractions, bool(self.free_symbols), options)

    def require_possible(self) -> None:
        """Refuse a model in which nobody can start the outbreak, as `major_outbreak()` has done.

        Raises:
            NoLimitError: If neither the initial infectives nor the outside reach it.
        """
        equation, infectives = self._equation, self._hypotheses.ancestors
        means = equation.offspring.means
        first = [
            i
            for i in equation.groups
            if self._hypotheses.imports[i] != 0
            or any(m and means[j][i] != 0 for j, m in enumerate(infectives))
        ]
        if not equation.affected <= equation.reached_from(first):
            raise NoLimitError(
                "there is no major outbreak: R > 1, but no initial infective can start one; "
                "change m, or add infection from outside"
            )

    def threshold(self, n: Count | None = None) -> int:
        """Find the least total size that counts as major.

        Args:
            n: The number of susceptibles, by default that of the model.

        Returns:
            nτ/2, rounded up.

        >>> fs.sir(n=1000, rate=2).major_outbreak().threshold()
        399
        """
        half = sympy.Rational(size := self._read_size(n), 2)
        digits = DEFAULT_DIGITS + size.bit_length() // 3
        try:
            return ceiling(enclose(self.fraction(total=True, digits=digits)) * half)
        except PrecisionError:  # Only a formula can show that nτ/2 is a whole number.
            return ceiling(self.fraction(total=True) * half)

    def law(
        self,
        n: Count | None = None,
        *,
        group: Count | None = None,
        digits: Count | None = None,
        tolerance: Parameter | None = None,
    ) -> Distribution:
        """Round the normal limit to the nearest possible size. 0 and the largest take its tails.

        Args:
            n: The number of susceptibles in all, by default that of the model.
            group: Count the cases of this group or type alone, numbered from 0.
            digits: The proven significant digits of each probability, 30 by default.
            tolerance: Give floats whose absolute errors are proven to sum to at most this.

        Returns:
            A law of the size of a major outbreak.

        Raises:
            NoLimitError: If the model breaks a hypothesis of the normal limit.
            TooLargeError: If there are too many sizes for `digits`.

        >>> print(fs.sir(n=100, rate=2).major_outbreak().law(digits=5).pmf(80))
        0.043666
        """
        index = read_group(group, len(self._equation.groups))
        return self._law(self._read_size(n), index, Accuracy.read(digits, tolerance))

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        """The parameters that have no value yet. The size is none, as the limit has no size."""
        return self.model.free_symbols - {symbols.n}

    def _with_values(self, values: SymbolValues) -> Self:
        return type(self)(self.model.subs(values))

    def _moments(self, size: int, groups: Collection[int]) -> tuple[arb, arb]:
        """Enclose the mean and the variance of the cases in some groups, at this size."""
        equation = self._equation
        escapes = equation.escape_balls()
        mean = equation.fractions(escapes, ball)[list(groups)].sum()
        return mean * size, equation.covariance(escapes, ball, [groups])[0, 0] * size

    def _law(self, size: int, index: int | None, accuracy: Accuracy) -> Distribution:
        self._hypotheses.require_normal()
        self._require_numbers("the normal law")
        equation = self._equation
        chosen = list(equation.groups) if index is None else [index]
        share = 1 if index is None or equation.has_types else equation.shares[index]
        if not (largest := sympy.Integer(size) * share).is_Integer:
            raise refusal("n", size, f"with group={index} there would be {largest} members")

        def moments() -> tuple[arb, arb]:
            mean, variance = self._moments(size, chosen)
            if variance.is_zero():
                raise NoLimitError("the normal limit has variance 0: all or none are infected")
            return mean, variance

        where = "" if index is None else f" in {self.model.population.name_of(index)}"
        origin = Origin(f"rounded normal limit of a major outbreak{where}")
        return Distribution.of(
            rounded_normal(moments, int(largest), accuracy), origin, int(largest)
        )

    def _beside(
        self, model: deferred.Epidemic, law: FinalSize | None, cut: int | None
    ) -> Comparison:
        size, exact = int(model.population.total), whole_law(model, law).total()
        least = self.threshold(size) if cut is None else cut
        description = (
            f"The final size of {model!r}, given at least {least} cases after the initial ones, "
            "beside the rounded normal limit."
        )
        normal = self._law(self._read_size(size), None, accuracy_like(exact))
        return Comparison(exact.given(range(least, size + 1)), normal, description, self.scaling)

    def _read_size(self, n: object) -> int:
        size = self.model.population.total
        if n is None and size.free_symbols:
            raise InputError("the size of the model is a symbol, so give a number for n")
        return read_count(size if n is None else n, "n", least=1)

    def _accuracy(self, digits: object) -> Accuracy:
        return Accuracy.read(digits, symbols=self.free_symbols)

    def _wants_total(self, total: bool | None) -> bool:
        population = self.model.population
        read_flag(total, "total")
        return not population.is_joint or (not population.has_groups if total is None else total)

    def _require_numbers(self, purpose: str) -> None:
        if self.free_symbols:
            require_numbers(self.model, purpose)

    def _value(
        self, rule: Rule, accuracy: Accuracy, moments: Collection[sympy.Expr] = ()
    ) -> Shaped:
        equation, shapes = self._equation, []

        def flat(escapes: Sequence[Number], convert: Convert) -> list[Number]:
            values = np.array(rule(escapes, convert), dtype=object)
            shapes.append(values.shape)
            return list(values.flat)

        def exact() -> Sequence[Value]:
            if (root := equation.common_escape) is None or not is_usable(root):
                return certified()
            escape = sympy.Dummy()
            field = FormulaField([escape, *equation.shares, *moments])
            escapes = [escape if i in equation.affected else sympy.S.One for i in equation.groups]
            values = flat(list(map(field.element, escapes)), field.element)
            formulas = (replaced(field.expression(value), {escape: root}) for value in values)
            return list(
                map(cache(lambda x: accuracy.value(sympy.factor(x) if moments else x)), formulas)
            )

        def certified() -> Sequence[Value]:
            self._require_numbers("an outbreak with no closed form")
            return accuracy.enclosures(lambda: flat(equation.escape_balls(), ball))

        return _shaped(accuracy.choose(exact, certified), shapes[0])

    def _caption(self) -> Caption:
        return self._captioned("The limit of a major outbreak")

    def _quantities(self) -> Mapping[str, Quantity]:
        return {
            "probability": self.probability,
            "fraction infected": partial(self.fraction, total=True),
            "variance over N": partial(self.variance, total=True),
        }

    def __repr__(self) -> str:
        return f"{self.model!r}.major_outbreak()"

    def __str__(self) -> str:
        return f"The major outbreak of {self.model!r}.\nScaling: {self.scaling}."


def _shaped(values: Sequence[Value], shape: tuple[int, ...]) -> Shaped:
    """Arrange values as one, a tuple, or a tuple of rows."""
    if len(shape) < 2:
        return tuple(values) if shape else values[0]
    return tuple(zip(*[iter(values)] * shape[1], strict=True))
