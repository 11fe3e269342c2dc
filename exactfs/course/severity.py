"""The severity: the infectious periods of all infectives, added up (Ball 1986)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy

from exactfs.arithmetic.convert import plain_if_rational
from exactfs.arithmetic.enclosure import enclose
from exactfs.arithmetic.evaluate import ball
from exactfs.arithmetic.formulas import tidy
from exactfs.arithmetic.inputs import as_list, read_count, read_index, read_nonnegative, read_vector
from exactfs.arithmetic.refine import as_probabilities, first_precision, refine, resolve_ties
from exactfs.arithmetic.series import Series, SeriesRing
from exactfs.arithmetic.systems import field_for
from exactfs.course.computation import Work, full_degree, lost_bits, require_affordable
from exactfs.course.generations import Law
from exactfs.course.periods import Periods, Tilted
from exactfs.course.restart import read_by_kind
from exactfs.errors import InputError, PrecisionError
from exactfs.final_size.certified import certified_final_size, probability_balls
from exactfs.final_size.certified.forecast import forecast, require_affordable_digits
from exactfs.final_size.certified.zeros import Support
from exactfs.final_size.cost import count_outcomes, count_products
from exactfs.final_size.exact import exact_final_size
from exactfs.models.model import Model
from exactfs.models.validity import check_window
from exactfs.models.window import Convert, Window, window_for
from exactfs.results import values
from exactfs.results.masses import CertifiedMasses, Value, masses_in
from exactfs.solvers import residual, triangular
from exactfs.solvers.weights import Point

# For each outcome t, the Taylor coefficients of E[exp(xW); T = t].
Expansions = dict[Point, list[Any]]


@dataclass(frozen=True, repr=False)
class Severity:
    """The joint law of the final size T and the severity W, through its transform and moments.

    W counts the periods of the initial infectives too. With groups or types, `kind=j` keeps to the
    infectives of group or type j.

    >>> severity = fs.sir(n=3, rate="3/2").severity()
    >>> print(severity.mean(), severity.mean(given=0), severity.transform(0))
    211/90 2/5 1
    """

    model: Model
    digits: int | None = None
    size_limit: Any = None

    def __post_init__(self) -> None:
        Periods(self.model)

    def __repr__(self) -> str:
        return f"{self.model}.severity({f'digits={self.digits}' if self.digits else ''})"

    def _mean_cases(self, window: Window) -> Value:
        if self.digits is None:
            masses = exact_final_size(window, size_limit=self.size_limit)
        else:
            masses = certified_final_size(window, self.digits, None, self.size_limit)
        return window.distribution(masses).mean()

    def _tilted(self, theta: Any, upto: Any, total: bool) -> Law:
        """The masses E[exp(−θW); T = t], which sum to less than 1."""
        kinds = self.model.population.kinds
        thetas = read_vector(theta, "theta", kinds, read_nonnegative, "group or type")
        window = window_for(Tilted.by(self.model, thetas), upto, total)
        if self.digits is None:
            return window.distribution(exact_final_size(window, size_limit=self.size_limit))
        window.model.require_numbers("digits=")
        return window.distribution(self._certified(window, self.digits))

    def _certified(self, window: Window, digits: int) -> CertifiedMasses:
        # exp(−θW) is the chance of sparing one more person, so these are the weights of a model
        # too, as the tuned solver needs. The same outcomes are possible.
        loss = residual.lost_bits(window.depth, count_outcomes(window))
        require_affordable_digits(window, first_precision(digits, loss), self.size_limit)
        support = Support(replace(window, model=self.model))
        loss += forecast(window, support).loss
        entries = refine(
            lambda: probability_balls(window, support, residual.solve), digits, loss=loss
        )
        return CertifiedMasses(tuple(as_probabilities(entries, False)), digits)

    def by_size(self, theta: Any, *, upto: Any = None, total: bool = False) -> dict[Any, Value]:
        """E[exp(−θW); T = t] for each final size t.

        It solves the triangular system with E exp(−D(θ + k·pair_rate)) in place of q(k). θ is 0 or
        more, or a symbol, and may have one entry for each group or type. `upto` and `total` are as
        in `final_size`.

        >>> fs.sir(n=1, rate=2).severity().by_size("theta")[0]
        1/(theta + 3)
        """
        law = self._tilted(theta, upto, total)
        return dict((law.total() if total else law).items())

    def transform(self, theta: Any, z: Any = 1) -> Value:
        """E[exp(−θW) z^T]. With groups or types, each of θ and z may be a tuple.

        >>> print(fs.sir(n=1, rate=2).severity().transform(1, z="1/2"))
        5/16
        """
        _whole(self.model)
        if as_list(z) is None:
            return self._tilted(theta, None, True).total().pgf(z)
        return self._tilted(theta, None, False).pgf(z)

    def mean(self, *, given: Any = None, kind: Any = None) -> Value:
        """E W, or E[W | T = given]. For the latter n may be huge or a symbol."""
        if given is not None:
            return self.moment(1, given=given, kind=kind)
        # Whether someone falls ill does not depend on their own period (Wald's identity).
        window, population = _whole(self.model), self.model.population
        cases = self._mean_cases(window)
        counts = cases if population.has_groups else [cases] * population.kinds
        shares = window.shares or (sympy.S.One,) * population.kinds
        periods, terms = Periods(self.model), []
        for j in self._kinds(kind):
            period = periods.coefficient(j, 1, (0,) * len(population.sizes))
            m, count, share, period = values.alike(
                [population.infectives[j], counts[j], shares[j], period]
            )
            terms.append((m + count * share) * period)
        mean = values.add_up(terms)
        if isinstance(mean, sympy.Expr):
            return plain_if_rational(tidy(mean, self.model.evaluator.probability_hints))
        return mean

    def moment(self, order: Any, *, given: Any = None, kind: Any = None) -> Value:
        """E W^order, or its value given the final size: a total, or a tuple."""
        order = read_count(order, "order")
        return self._statistic(order, given, kind, lambda expect: expect(order, 0))

    def variance(self, *, given: Any = None, kind: Any = None) -> Value:
        """Var W, or its value given the final size."""
        return self._statistic(2, given, kind, lambda e: e(2, 0) - e(1, 0) * e(1, 0))

    def covariance(self, *, kind: Any = None) -> Value:
        """Cov(W, T), where T is the total number of cases."""
        return self._statistic(1, None, kind, lambda e: e(1, 1) - e(1, 0) * e(0, 1))

    def _kinds(self, kind: Any) -> Sequence[int]:
        kinds = self.model.population.kinds
        return range(kinds) if kind is None else [read_index(kind, "kind", kinds)]

    def _statistic(self, order: int, given: Any, kind: Any, formula: Callable[..., Any]) -> Value:
        """A formula in the function (r, s) ↦ E[W^r T^s | given], for r up to `order`."""
        window, is_given = _condition(self.model, given)
        require_affordable(window, _work(window, order + 1), self.digits, self.size_limit)
        check_window(window)
        outcomes = list(filter(is_given, window.points))
        if self.digits is not None:
            outcomes = list(filter(Support(window).__contains__, outcomes))
        table = Periods(self.model).expansions(window, order, self._kinds(kind))

        def evaluate(convert: Convert) -> Any:
            series = _expansions(window, table, convert)
            chance = sum(series[t][0] for t in outcomes) if given is not None else 1
            if chance == 0:
                raise InputError(f"given = {given}: the final size has probability 0")

            def expect(r: int, s: int) -> Any:
                terms = (series[t][r] * sum(t) ** s for t in outcomes)
                return sum(terms) * math.factorial(r) / chance

            return formula(expect)

        def exactly() -> Value:
            entries = [entry for row in table.values() for each in row for entry in each]
            extras = [*window.shares, *self.model.population.sizes]
            system = field_for([*entries, *extras], self.model.evaluator.probability_hints)
            return masses_in(system, [evaluate(system.element)]).value(0)

        def if_affordable() -> Value:
            require_affordable(window, _work(window, order + 1), None, self.size_limit)
            return exactly()

        if self.digits is None:
            return exactly()
        try:
            enclosures = refine(lambda: [evaluate(ball)], self.digits, loss=lost_bits(window))
        except PrecisionError:
            # A variance may be exactly 0, which only exact arithmetic can show.
            return enclose(if_affordable(), self.digits)
        return resolve_ties(enclosures, lambda _: [if_affordable()])[0]


def _whole(model: Model) -> Window:
    """Every total size, which a symbolic n cannot give."""
    if model.population.total.free_symbols:
        raise InputError(
            "n is a symbol, so keep to small outbreaks: use by_size(theta, upto=2), "
            "or a moment with given="
        )
    return window_for(model, None, True)


def _condition(model: Model, given: Any) -> tuple[Window, Callable[[Point], bool]]:
    """The window that a condition on the final size needs, and the test of an outcome."""
    if given is None:
        return _whole(model), lambda _: True
    if as_list(given) is None:
        total = read_count(given, "given")
        return window_for(model, total, True), lambda outcome: sum(outcome) == total
    size = read_by_kind(model, given, "given")
    return Window(model, sum(size)), size.__eq__


def _work(window: Window, length: int) -> Work:
    remedy = "the mean alone, a moment given= a small final size, or simulate()"
    return Work(count_products(window) * 3 * length**2, full_degree(window), remedy)


def _expansions(window: Window, table: Any, convert: Convert) -> Expansions:
    """The triangular system, solved over power series."""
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
