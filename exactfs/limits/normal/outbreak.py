"""The limit of a major outbreak: its size, its probability and its normal law."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import sympy
from flint import arb

from exactfs.arithmetic.accuracy import publish, read_accuracy, read_digits
from exactfs.arithmetic.convert import plain_if_rational
from exactfs.arithmetic.enclosure import DEFAULT_DIGITS
from exactfs.arithmetic.evaluate import ball
from exactfs.arithmetic.formulas import FormulaField
from exactfs.arithmetic.inputs import read_count, refusal
from exactfs.arithmetic.refine import refine
from exactfs.errors import InputError, NoLimitError
from exactfs.limits.branching.closed_forms import is_usable
from exactfs.limits.branching.growth_methods import GrowthMethods
from exactfs.limits.branching.limit import offspring_limit, scaling_of
from exactfs.limits.branching.offspring import Lineage, Vector
from exactfs.limits.display import summary_html
from exactfs.limits.normal import hypotheses
from exactfs.limits.normal.equation import Convert, Spread
from exactfs.limits.normal.rounded import rounded_normal
from exactfs.models.model import Model
from exactfs.polynomials.arguments import read_group
from exactfs.results import Distribution
from exactfs.results.origin import Origin

# From the ε_i and a converter of parameters, to an array of results.
Quantity = Callable[[Sequence[Any], Convert], Any]


@dataclass(frozen=True, repr=False)
class MajorOutbreak:
    """Given a major outbreak, (T − Nτ)/√N tends to a normal law (von Bahr and Martin-Löf 1980).

    Without `digits=`, a value is rational or a closed form where there is one, and otherwise an
    `Enclosure` of 30 digits. A formula with symbols holds where the model is supercritical.
    """

    model: Any
    scaling: str
    """How the model changes as the population grows."""
    _spread: Spread
    _imports: Vector
    """The limit of the mean number of each kind who are infected from outside. It may be oo."""
    _obstacle: str | None
    """The hypothesis of the normal limit that fails, if one does."""

    def fraction(self, *, total: bool | None = None, digits: Any = None) -> Any:
        """τ, the limit of T/n: the largest root of 1 − τ = (1 − outside) exp(−Rτ).

        For groups it is a tuple of each group's own fraction, or with `total=True` the fraction of
        N. For types it is the total, or with `total=False` the fraction of n in each type.

        >>> print(fs.sir(n=1000, rate=2).major_outbreak().fraction(digits=12))
        0.796812130020
        """
        spread = self._spread
        if self._wants_total(total):
            return self._value(lambda *given: spread.fractions(*given).sum(), digits)
        if spread.has_types:
            return self._value(spread.fractions, digits)
        return self._value(lambda escapes, convert: [1 - escape for escape in escapes], digits)

    def variance(self, *, total: bool | None = None, digits: Any = None) -> Any:
        """The variance of the normal limit of (T − nτ)/√n. With ε = 1 − τ, it is

            (τε + τε² (ĝ''(1) − R²)) / (1 − Rε)²

        For groups it is the covariance matrix of T/√N, as a tuple of rows. `total` is as in
        `fraction`. The matrices by group and by type come from a linearisation, which has been
        checked against exact laws but not proved; `digits=` proves only the digits of that formula.

        >>> print(fs.sir(n=1000, rate="3/2").major_outbreak().variance(digits=5))
        3.3660
        """
        self._require_normal()
        spread = self._spread
        if self._wants_total(total):
            return self._value(
                lambda *given: spread.covariance(*given).sum(), digits, spread.moments
            )
        return self._value(spread.covariance, digits, spread.moments)

    def probability(self, *, digits: Any = None) -> Any:
        """The limit of the probability of a major outbreak.

        It is 1 under a fixed risk from outside, and else that the branching limit survives. If
        `outside` is of order 1/n, the cases that it makes are further ancestors.

        >>> print(fs.sir(n=1000, rate=2, m=3).major_outbreak().probability())
        7/8
        """
        if self._is_certain:
            return publish(sympy.S.One, read_digits(digits))
        # Imports without bound lie where no major outbreak starts, or it would be certain.
        imports = tuple(sympy.S.Zero if mean == sympy.oo else mean for mean in self._imports)
        population = self.model.population
        lineage = Lineage(self._spread.offspring, population.infectives, imports)
        process = GrowthMethods(lineage, population.is_joint, self.model)
        return process.survival_probability(digits=digits)

    def require_possible(self) -> None:
        """Refuse a model in which nobody can start the outbreak."""
        spread, infectives = self._spread, self.model.population.infectives
        means = spread.offspring.means
        first = [
            i
            for i in spread.kinds
            if self._imports[i] != 0
            or any(m and means[j][i] != 0 for j, m in enumerate(infectives))
        ]
        if not spread.struck <= spread.reached_from(first):
            raise NoLimitError(
                "there is no major outbreak: R > 1, but no initial infective can start one; "
                "change m, or add infection from outside"
            )

    @cached_property
    def _is_certain(self) -> bool:
        spread = self._spread
        sources = [i for i in spread.kinds if self._imports[i] == sympy.oo]
        return spread.struck <= spread.reached_from(sources)

    def threshold(self, n: Any = None) -> int:
        """The least total size that counts as major among n susceptibles: nτ/2, rounded up."""
        half = self.fraction(total=True, digits=DEFAULT_DIGITS) * self._read_size(n) / 2
        return -int(-half.lower // 1)

    def law(
        self, n: Any = None, *, group: Any = None, digits: Any = None, tolerance: Any = None
    ) -> Distribution:
        """The normal limit as a law of the total size, or of the cases in one group or type.

        The normal variable is rounded to the nearest possible size, so 0 and the largest size take
        its tails. N is `n`, by default that of the model. `digits` (30 by default) and `tolerance`
        are as in `final_size`.

        >>> print(fs.sir(n=100, rate=2).major_outbreak().law(digits=5).pmf(80))
        0.043666
        """
        self._require_normal()
        self._require_numbers("the normal law")
        spread, size = self._spread, self._read_size(n)
        index = read_group(group, len(spread.kinds))
        chosen = list(spread.kinds) if index is None else [index]
        share = 1 if index is None or spread.has_types else spread.shares[index]
        if not (largest := sympy.Integer(size) * share).is_Integer:
            raise refusal("n", size, f"with group={index} there would be {largest} members")

        def moments() -> tuple[arb, arb]:
            escapes = spread.escape_balls()
            variance = spread.covariance(escapes, ball)[np.ix_(chosen, chosen)].sum()
            if variance.is_zero():
                raise NoLimitError("the normal limit has variance 0: all or none are infected")
            return spread.fractions(escapes, ball)[chosen].sum() * size, variance * size

        masses = rounded_normal(moments, int(largest), read_accuracy(digits, tolerance))
        kind = "type" if spread.has_types else "group"
        where = "" if index is None else f" in {kind} {index + 1}"
        origin = Origin(f"rounded normal limit of a major outbreak{where}")
        return Distribution.of(masses, origin, int(largest))

    def _read_size(self, n: Any) -> int:
        size = self.model.population.total if n is None else n
        if n is None and size.free_symbols:
            raise InputError("the size of the model is a symbol, so give a number for n")
        return read_count(size, "n", least=1)

    def _wants_total(self, total: bool | None) -> bool:
        population = self.model.population
        if total not in (None, True, False):
            raise refusal("total", total, "it must be True or False")
        return not population.is_joint or (not population.has_groups if total is None else total)

    def _require_normal(self) -> None:
        if self._obstacle is not None:
            raise NoLimitError(self._obstacle)

    @property
    def _has_parameters(self) -> bool:
        return bool(self.model.free_symbols - self.model.population.total.free_symbols)

    def _require_numbers(self, purpose: str) -> None:
        if self._has_parameters:
            self.model.require_numbers(purpose)

    @cached_property
    def _has_closed_form(self) -> bool:
        escape = self._spread.common_escape
        return escape is not None and is_usable(escape)

    def _closed_form(self, quantity: Quantity, moments: Sequence[sympy.Expr]) -> Any:
        spread, escape = self._spread, sympy.Dummy()
        field = FormulaField([escape, *spread.shares, *moments])
        escapes = spread.spread_over(field.element(escape), field.constant(1))
        values = np.array(quantity(escapes, field.element), dtype=object)
        root = {escape: spread.common_escape}
        formulas = (field.expression(value).xreplace(root) for value in values.flat)
        neat = map(sympy.factor, formulas) if moments else formulas
        return _shaped(list(map(plain_if_rational, neat)), values.shape)

    def _value(self, quantity: Quantity, digits: Any, moments: Sequence[sympy.Expr] = ()) -> Any:
        if digits is None and self._has_closed_form:
            return self._closed_form(quantity, moments)
        wanted = read_digits(digits) or DEFAULT_DIGITS
        self._require_numbers("digits=" if digits else "an outbreak with no closed form")
        shapes = []

        def balls() -> list[arb]:
            values = np.array(quantity(self._spread.escape_balls(), ball), dtype=object)
            shapes.append(values.shape)
            return list(values.flat)

        return _shaped(refine(balls, wanted), shapes[0])

    def __repr__(self) -> str:
        return f"{self.model!r}.major_outbreak()"

    def __str__(self) -> str:
        return f"The major outbreak of {self.model!r}.\nScaling: {self.scaling}."

    def _repr_html_(self) -> str:
        quantities: dict[str, Callable[..., Any]] = {
            "probability": self.probability,
            "fraction infected": partial(self.fraction, total=True),
            "variance over N": partial(self.variance, total=True),
        }
        return summary_html(str(self), quantities, self._has_parameters)


def _shaped(values: list[Any], shape: tuple[int, ...]) -> Any:
    """One value, a tuple, or a tuple of rows."""
    if len(shape) < 2:
        return tuple(values) if shape else values[0]
    return tuple(
        tuple(values[start : start + shape[1]]) for start in range(0, len(values), shape[1])
    )


def major_outbreak(model: Model) -> MajorOutbreak:
    """The limit of a major outbreak, once its hypotheses are shown to hold."""
    spread = hypotheses.spread_of(model.population, offspring_limit(model))
    imports = hypotheses.imports_of(model.population, spread)
    checks = hypotheses.Hypotheses(model, spread)
    checks.require_means()
    outbreak = MajorOutbreak(model, scaling_of(model), spread, imports, None)
    outbreak.require_possible()
    return replace(outbreak, _obstacle=checks.obstacle())
