"""The limit of a major outbreak: its size, its probability and its normal law."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np
import sympy
from flint import arb

from exactfs import deferred, symbols
from exactfs.annotations import Count, Parameter
from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.enclosure import DEFAULT_DIGITS, enclose
from exactfs.arithmetic.evaluate import ball
from exactfs.arithmetic.formulas import FormulaField
from exactfs.arithmetic.inputs import read_count, refusal
from exactfs.arithmetic.values import Value
from exactfs.errors import InputError, NoLimitError
from exactfs.limits.branching.closed_forms import is_usable
from exactfs.limits.branching.matrices import Scalar
from exactfs.limits.branching.offspring import Lineage, Vector
from exactfs.limits.branching.survival import Survival
from exactfs.limits.comparison import Comparison, FinalSize, Limit, accuracy_like, whole_law
from exactfs.limits.normal.equation import Convert, FinalSizeEquation
from exactfs.limits.normal.hypotheses import Hypotheses
from exactfs.limits.normal.rounded import rounded_normal
from exactfs.models.model import require_numbers
from exactfs.polynomials.arguments import read_group
from exactfs.results import Distribution
from exactfs.results.origin import Origin
from exactfs.results.result import Quantity, SymbolValues

# From the ε_i and a converter of parameters, to a number or an array of them.
Rule: TypeAlias = Callable[[Sequence[Scalar], Convert], object]
Shaped: TypeAlias = Value | tuple[Value, ...] | tuple[tuple[Value, ...], ...]


@dataclass(frozen=True, repr=False)
class MajorOutbreak(Limit):
    """Given a major outbreak, (T − Nτ)/√N tends to a normal law (von Bahr and Martin-Löf 1980).

    Without `digits=`, a value is rational or a closed form where there is one, and otherwise an
    `Enclosure` of 30 digits. A formula with symbols holds where the model is supercritical.

    >>> print(fs.sir(n=1000, rate=2).major_outbreak().table(digits=3).render("csv"), end="")
    quantity,value
    probability,0.500
    fraction infected,0.797
    variance over N,0.833
    """

    model: deferred.Epidemic
    """The model of which this is the limit."""
    _cut_keyword = "threshold"

    def __post_init__(self) -> None:
        self.require_possible()

    @cached_property
    def _hypotheses(self) -> Hypotheses:
        return Hypotheses(self.model)

    @property
    def _equation(self) -> FinalSizeEquation:
        return self._hypotheses.equation

    def fraction(self, *, total: bool | None = None, digits: Count | None = None) -> Shaped:
        """Find τ, the limit of T/n: the largest root of 1 − τ = (1 − outside) exp(−Rτ).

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

    def variance(self, *, total: bool | None = None, digits: Count | None = None) -> Shaped:
        """Find the variance of the normal limit of (T − nτ)/√n. With ε = 1 − τ, it is::

            (τε + τε² (ĝ''(1) − R²)) / (1 − Rε)²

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
        covariance, moments = self._equation.covariance, self._equation.moments
        accuracy = self._accuracy(digits)
        if self._wants_total(total):
            return self._value(lambda *given: covariance(*given).sum(), accuracy, moments)
        return self._value(covariance, accuracy, moments)

    def probability(self, *, digits: Count | None = None) -> Value:
        """Find the limit of the probability of a major outbreak.

        Args:
            digits: Give an enclosure with this many proven significant digits.

        Returns:
            1 under a fixed risk from outside, and else the chance that the branching limit
            survives. If `outside` is of order 1/n, the cases that it makes are further ancestors.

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
        lineage = Lineage(equation.offspring, self.model.population.infectives, imports)
        return Survival(lineage).chances(Accuracy.read(digits, symbols=lineage.parameters))[1]

    def require_possible(self) -> None:
        """Refuse a model in which nobody can start the outbreak, as `major_outbreak()` has done.

        Raises:
            NoLimitError: If neither the initial infectives nor the outside reach it.
        """
        equation, infectives = self._equation, self.model.population.infectives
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
        tau = enclose(self.fraction(total=True, digits=DEFAULT_DIGITS))
        return -int(-tau.lower * self._read_size(n) // 2)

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

    def _with_values(self, values: SymbolValues) -> MajorOutbreak:
        return MajorOutbreak(self.model.subs(values))

    def _law(self, size: int, index: int | None, accuracy: Accuracy) -> Distribution:
        self._hypotheses.require_normal()
        self._require_numbers("the normal law")
        equation = self._equation
        chosen = list(equation.groups) if index is None else [index]
        share = 1 if index is None or equation.has_types else equation.shares[index]
        if not (largest := sympy.Integer(size) * share).is_Integer:
            raise refusal("n", size, f"with group={index} there would be {largest} members")

        def moments() -> tuple[arb, arb]:
            escapes = equation.escape_balls()
            variance = equation.covariance(escapes, ball)[np.ix_(chosen, chosen)].sum()
            if variance.is_zero():
                raise NoLimitError("the normal limit has variance 0: all or none are infected")
            return equation.fractions(escapes, ball)[chosen].sum() * size, variance * size

        where = "" if index is None else f" in {self.model.population.counted_by} {index + 1}"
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
        if total not in (None, True, False):
            raise refusal("total", total, "it must be True or False")
        return not population.is_joint or (not population.has_groups if total is None else total)

    def _require_numbers(self, purpose: str) -> None:
        if self.free_symbols:
            require_numbers(self.model, purpose)

    def _value(self, rule: Rule, accuracy: Accuracy, moments: Vector = ()) -> Shaped:
        equation, shapes = self._equation, []

        def flat(escapes: Sequence[Scalar], convert: Convert) -> list[Any]:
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
            formulas = (field.expression(value).xreplace({escape: root}) for value in values)
            return list(map(accuracy.value, map(sympy.factor, formulas) if moments else formulas))

        def certified() -> Sequence[Value]:
            self._require_numbers("an outbreak with no closed form")
            return accuracy.enclosures(lambda: flat(equation.escape_balls(), ball))

        return _shaped(accuracy.choose(exact, certified), shapes[0])

    def _caption(self) -> str:
        return f"The major outbreak of {self.model!r}. Scaling: {self.scaling}."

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
