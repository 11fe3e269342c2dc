"""The severity: the infectious periods of all infectives, added up (Ball 1986)."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, cast

import sympy

from exactfs.annotations import Count, Parameter, VectorLike
from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.budget import USE_DIGITS, USE_NUMBERS, USE_TOLERANCE
from exactfs.arithmetic.caps import cause_of, too_large
from exactfs.arithmetic.convert import as_ball, plain_if_rational
from exactfs.arithmetic.evaluate import ball
from exactfs.arithmetic.formulas import tidy
from exactfs.arithmetic.inputs import (
    as_list,
    read_count,
    read_flag,
    read_index,
    read_nonnegative,
    read_vector,
)
from exactfs.arithmetic.series import Series, SeriesRing
from exactfs.arithmetic.systems import Element, field_for
from exactfs.arithmetic.values import Value
from exactfs.course.computation import Rounds, Work, require_affordable
from exactfs.course.periods import Periods, Tilted
from exactfs.course.restart import read_by_kind
from exactfs.errors import InputError, TooLargeError
from exactfs.final_size.advice import tested_advice
from exactfs.final_size.certified.zeros import Support
from exactfs.final_size.cost import count_products
from exactfs.final_size.law import masses_of
from exactfs.models.model import Model
from exactfs.models.rules import Vector
from exactfs.models.validity import check_window
from exactfs.models.window import Convert, Window, window_for
from exactfs.render.cells import Caption, Phrase
from exactfs.results import AnyDistribution, captions, values
from exactfs.results.masses import masses_in
from exactfs.results.result import Quantity, SummarisedResult, SymbolValues
from exactfs.solvers import triangular
from exactfs.solvers.weights import Point

Size = Count | Sequence[Count]
Expectation = Callable[[int, int], Element]
"""The function (r, s) ↦ E[W^r T^s], perhaps given the final size."""

_GIVEN = "a low moment given= a small final size"
_FROM_THE_FINAL_SIZE = "final_size(tolerance=1e-7).mean(), since E W = (m + E T)·E D"
_SIMULATE = "simulate(runs).severities for an estimate"
# A system of this many terms is solved to proven digits within the default budget.
_PRODUCTS_FOR_A_MEAN = 3 * 10**6


@dataclass(frozen=True, repr=False)
class Severity(SummarisedResult):
    """The joint law of the final size T and the severity W, through its transform and moments.

    W counts the periods of the initial infectives too. With groups or types, `kind=j` keeps to the
    infectives of group or type j.

    >>> severity = fs.sir(n=3, rate="3/2").severity()
    >>> print(severity.mean(), severity.mean(given=0), severity.transform(0))
    211/90 2/5 1
    """

    model: Model
    digits: int | None = None
    size_limit: float | None = None

    def __post_init__(self) -> None:
        Periods(self.model)

    def __repr__(self) -> str:
        return f"{self.model}.severity({f'digits={self.digits}' if self.digits else ''})"

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        """The symbols of the model."""
        return self.model.free_symbols

    def _with_values(self, values: SymbolValues) -> Self:
        return replace(self, model=self.model.subs(values))

    def _caption(self) -> Phrase:
        model, conventions = captions.described([self.model])
        return Caption("The severity, or summed infectious periods", model, ".", note=conventions)

    def _quantities(self) -> Mapping[str, Quantity]:
        def row(method: Callable[[Severity], Value]) -> Quantity:
            return lambda digits: method(replace(self, digits=digits))

        return {
            "mean": row(Severity.mean),
            "variance": row(Severity.variance),
            "covariance with the final size": row(Severity.covariance),
        }

    @cached_property
    def _accuracy(self) -> Accuracy:
        return Accuracy.read(self.digits, None, self.size_limit)

    def _tilted(self, theta: object, upto: object, total: bool) -> AnyDistribution:
        """Compute the masses E[exp(−θW); T = t], which sum to less than 1."""
        kinds = self.model.population.kinds
        thetas = read_vector(theta, "theta", kinds, read_nonnegative, "group or type")
        window = window_for(Tilted.by(self.model, thetas), upto, total)
        self._accuracy.require_numbers(window.model.free_symbols)
        return self._law(window, "by_size(theta, upto=) for the small outbreaks alone", self.model)

    def _law(self, window: Window, remedy: str, untilted: Model | None = None) -> AnyDistribution:
        """Solve a window. A refusal keeps only the advice of `final_size` that applies here."""
        try:
            with tested_advice(window, self._accuracy, is_default_method=True):
                return window.distribution(masses_of(window, self._accuracy, untilted=untilted))
        except TooLargeError as error:
            kept = [each for each in (USE_DIGITS, USE_NUMBERS) if each in str(error)]
            if untilted is None and USE_TOLERANCE in str(error):
                kept.append(_FROM_THE_FINAL_SIZE)
            if not window.model.free_symbols:
                kept.append(_SIMULATE)
            cause = cause_of(error)
            raise too_large(cause, *kept, remedy, last_resort="raise size_limit=") from None

    def by_size(
        self, theta: VectorLike, *, upto: Count | None = None, total: bool = False
    ) -> dict[Any, Value]:
        """Compute E[exp(−θW); T = t] for each final size t.

        It solves the triangular system with E exp(−D(θ + k·pair_rate)) in place of q(k).

        Args:
            theta: A number that is 0 or more, or a symbol; or one for each group or type.
            upto: Give only the sizes with at most this many cases.
            total: Add up the cases of all groups or types.

        Returns:
            A dict from final sizes to values.

        >>> fs.sir(n=1, rate=2).severity().by_size("theta")[0]
        1/(theta + 3)
        """
        law = self._tilted(theta, upto, total)
        return dict((law.total() if read_flag(total, "total") else law).items())

    def transform(self, theta: VectorLike, z: VectorLike = 1) -> Value:
        """Compute the joint transform of the severity and the final size.

        Args:
            theta: The argument for W, or one for each group or type.
            z: The argument for T, or one for each group or type.

        Returns:
            The value of E[exp(−θW) z^T].

        >>> print(fs.sir(n=1, rate=2).severity().transform(1, z="1/2"))
        5/16
        """
        _whole(self.model)
        is_total = as_list(z) is None
        law = self._tilted(theta, None, is_total)
        return (law.total() if is_total else law).pgf(cast(Parameter, z))

    def mean(self, *, given: Size | None = None, kind: Count | None = None) -> Value:
        """Compute the mean severity.

        Args:
            given: The final size to condition on: a total, or a tuple. Then n may be a symbol.
            kind: The index of the one group or type whose periods count.

        Returns:
            E W, or E[W | T = given].

        Raises:
            InputError: If the final size `given` is impossible, or the period has no such moment.

        >>> print(fs.sir(n=1, rate=2).severity().mean(given=1))
        7/3
        """
        if given is not None:
            return self.moment(1, given=given, kind=kind)
        # Whether someone falls ill does not depend on their own period (Wald's identity).
        window, population = _whole(self.model), self.model.population
        cases = self._law(window, _GIVEN).mean()
        counts: Any = cases if population.has_groups else [cases] * population.kinds
        shares = window.shares or (sympy.S.One,) * population.kinds
        periods, terms = Periods(self.model), []
        for j in self._kinds(kind):
            period = periods.coefficient(j, 1, (0,) * len(population.sizes))
            m, count, share, period = values.alike(
                [population.initial[j], counts[j], shares[j], period]
            )
            terms.append((m + count * share) * period)
        mean = values.add_up(terms)
        if isinstance(mean, sympy.Expr):
            return plain_if_rational(tidy(mean, self.model.evaluator.probability_hints))
        return mean

    def moment(
        self, order: Count, *, given: Size | None = None, kind: Count | None = None
    ) -> Value:
        """Compute a moment of the severity.

        Args:
            order: A whole number, 0 or more.
            given: The final size to condition on: a total, or a tuple.
            kind: The index of the one group or type whose periods count.

        Returns:
            E W^order, or E[W^order | T = given].

        Raises:
            InputError: If the final size `given` is impossible, or the period has no such moment.

        >>> print(fs.sir(n=0, rate=2).severity().moment(3))
        6
        """
        order = read_count(order, "order")
        return self._statistic(order, given, kind, lambda expect: expect(order, 0))

    def variance(self, *, given: Size | None = None, kind: Count | None = None) -> Value:
        """Compute the variance of the severity.

        Args:
            given: The final size to condition on: a total, or a tuple.
            kind: The index of the one group or type whose periods count.

        Returns:
            Var W, or Var(W | T = given).

        Raises:
            InputError: If the final size `given` is impossible, or the period has no such moment.

        >>> print(fs.sir(n=1, rate=2).severity().variance(given=0))
        1/9
        """
        return self._statistic(2, given, kind, lambda e: e(2, 0) - e(1, 0) * e(1, 0))

    def covariance(self, *, kind: Count | None = None) -> Value:
        """Compute the covariance of the severity with the total number of cases.

        Args:
            kind: The index of the one group or type whose periods count.

        Returns:
            Cov(W, T).

        Raises:
            InputError: If the period has no mean.

        >>> print(fs.sir(n=1, rate=2).severity().covariance())
        4/9
        """
        return self._statistic(1, None, kind, lambda e: e(1, 1) - e(1, 0) * e(0, 1))

    def _kinds(self, kind: object) -> Sequence[int]:
        kinds = self.model.population.kinds
        return range(kinds) if kind is None else [read_index(kind, "kind", kinds)]

    def _statistic(
        self, order: int, given: object, kind: object, formula: Callable[[Expectation], Element]
    ) -> Value:
        """Evaluate a formula in the moments E[W^r T^s | given], for r up to `order`."""
        window, is_given = _condition(self.model, given)
        require_affordable(window, _work(window, order + 1), self._accuracy)
        check_window(window)
        outcomes = list(filter(is_given, window.points))
        if not self._accuracy.is_exact:
            # No ball can show that the condition has probability 0.
            outcomes = list(filter(Support(window).__contains__, outcomes))
        table = Periods(self.model).expansions(window, order, self._kinds(kind))

        def evaluate(convert: Convert) -> Element:
            series = expansions_by_size(window, table, convert)
            chance: Any = sum(series[t][0] for t in outcomes) if given is not None else 1
            if chance == 0:
                raise InputError(f"given = {given}: the final size has probability 0")

            def expect(r: int, s: int) -> Element:
                terms = (series[t][r] * sum(t) ** s for t in outcomes)
                return cast(Element, sum(terms) * math.factorial(r) / chance)

            return formula(expect)

        def exactly() -> Value:
            require_affordable(window, _work(window, order + 1), self._accuracy.exact())
            entries = [entry for row in table.values() for each in row for entry in each]
            extras = [*window.shares, *self.model.population.sizes]
            system = field_for([*entries, *extras], self.model.evaluator.probability_hints)
            return masses_in(system, [evaluate(system.element)]).value(0)

        loss = Rounds(window).lost_bits()
        return self._accuracy.number(exactly, lambda: as_ball(evaluate(ball)), loss=loss)


def _whole(model: Model) -> Window:
    """Give the window of every total size, which a symbolic n cannot give."""
    if model.population.total.free_symbols:
        raise InputError(
            "n is a symbol, so keep to small outbreaks: use by_size(theta, upto=2), "
            "or a moment with given="
        )
    return window_for(model, None, True)


def _condition(model: Model, given: object) -> tuple[Window, Callable[[Point], bool]]:
    """Give the window that a condition on the final size needs, and the test of an outcome."""
    if given is None:
        return _whole(model), lambda _: True
    if as_list(given) is None:
        total = read_count(given, "given")
        return window_for(model, total, True), lambda outcome: sum(outcome) == total
    size = read_by_kind(model, given, "given")
    return Window(model, sum(size)), size.__eq__


def _work(window: Window, length: int) -> Work:
    products, remedies = count_products(window), [_GIVEN]
    if not window.model.free_symbols:
        remedies += ["the mean alone, with digits="] * (products <= _PRODUCTS_FOR_A_MEAN)
        remedies.append(_SIMULATE)
    return Work(products * 3 * length**2, ", or ".join(remedies))


def expansions_by_size(
    window: Window, table: Mapping[Vector, list[Vector]], convert: Convert
) -> dict[Point, list[Element]]:
    """Solve the system over power series, for the coefficients of E[exp(xW); T = t]."""
    orders = range(len(next(iter(table.values()))[0]))
    ring = SeriesRing(1, orders[-1], convert(sympy.S.One))

    def series(terms: Sequence[sympy.Expr]) -> Series:
        return ring.series(dict(enumerate(map(convert, terms))))

    with ring.active():
        weights = window.weights(
            lambda k: tuple(map(series, table[k][1:])),
            lambda k: series(table[k][0]),
            lambda value: series([value]),
        )
        h = {t: ring.terms(value) for t, value in triangular.solve(weights).items()}
    ways, zero = window.multiplicities(convert), 0 * ring.one
    return {t: [h[t].get(r, zero) * ways[t] for r in orders] for t in window.points}
