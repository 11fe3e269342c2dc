"""A large population of small households, with local and global contacts."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self, cast

import sympy
from flint import arb

from exactfs import symbols
from exactfs.analysis.chart import enclosed
from exactfs.analysis.roots import roots
from exactfs.annotations import Count, Parameter
from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.convert import as_mpq, as_sympy, bit_size
from exactfs.arithmetic.enclosure import Enclosure
from exactfs.arithmetic.evaluate import ball_sign
from exactfs.arithmetic.formulas import tidy
from exactfs.arithmetic.inputs import (
    read_count,
    read_flag,
    read_nonnegative,
    refusal,
    require_sum_of_one,
)
from exactfs.arithmetic.powers import power
from exactfs.arithmetic.precision import working_precision
from exactfs.arithmetic.proven import compare
from exactfs.arithmetic.refine import resolve_ties
from exactfs.arithmetic.values import Value
from exactfs.course.severity import Severity
from exactfs.errors import NoLimitError
from exactfs.laws import Exponential, Law
from exactfs.laws.base import symbols_in, with_values
from exactfs.laws.joint import as_law
from exactfs.limits.branching.offspring import require_no_symbols
from exactfs.limits.households import HouseholdEquations
from exactfs.limits.normal.outbreak import MajorOutbreak
from exactfs.models.named.sir import sir
from exactfs.progress import track
from exactfs.render.cells import Caption
from exactfs.render.parameters import settings
from exactfs.results import Distribution
from exactfs.results.result import Quantity, SummarisedResult, SymbolValues

# A formula for one household that takes more steps than this is too long to be of use.
_FORMULA_STEPS = 10**7
# A polynomial with longer coefficients is slow to factor, and hardly ever has a root with a name.
_FACTORED_BITS = 10_000
# Shares in floats, such as counts over their sum, may miss 1 by this much.
_ROUNDING = sympy.Rational(1, 10**14)
_NOTE = (
    "The sizes are shares of households. An infective meets each housemate at the pair rate, and "
    "each of the N people at the global rate divided by N. These are limits for large N."
)


def population(
    sizes: Mapping[int, Parameter],
    pair_rate: Parameter,
    global_rate: Parameter,
    period: Law | Parameter | None = None,
) -> Town:
    """Build a large population of households (Ball, Mollison and Scalia-Tomba 1997).

    Args:
        sizes: For each size, the share of the households, not of the people, that have it.
        pair_rate: The rate at which an infective meets each housemate.
        global_rate: N times the rate at which an infective meets each of all the N people.
        period: The law of the infectious period, `Exponential(mean=1)` by default.

    Returns:
        A `Town`.

    Raises:
        InputError: If the shares do not sum to 1, or an argument is out of its range.
        TooLargeError: If a household has more than 100 members.

    >>> town = fs.households.population(sizes={3: 1}, pair_rate=1, global_rate=1)
    >>> print(town.reproduction_number(), town.major_outbreak().fraction(digits=6))
    13/6 0.772309
    """
    law = Exponential(mean=1) if period is None else as_law(period, "period")
    if law.is_vector:
        raise refusal("period", period, "give one law, which serves everybody")
    rates = read_nonnegative(pair_rate, "pair_rate"), read_nonnegative(global_rate, "global_rate")
    town = Town(HouseholdEquations(_read_sizes(sizes), *rates, law))
    for name, value in town._arguments.items():
        if symbols.n in symbols_in(value):
            raise refusal(name, value, "fs.n means nothing here, as the population has no size")
    return town


@dataclass(frozen=True, repr=False)
class Town(SummarisedResult):
    """A population of households, as `households.population` makes it.

    Without `digits=`, a method gives a rational or a formula where there is one of modest size, and
    otherwise an `Enclosure` of 30 digits.

    >>> town = fs.households.population(sizes={3: 1}, pair_rate=1, global_rate=1)
    >>> print(town.table(digits=4).render("csv"), end="")
    quantity,value
    reproduction number,2.167
    probability of a major outbreak,0.5262
    fraction infected,0.7723
    variance over N,1.388
    critical coverage of people,0.3983
    critical coverage of households,0.5385
    """

    _equations: HouseholdEquations

    @property
    def sizes(self) -> dict[int, sympy.Expr]:
        """The share of the households that have each size."""
        return dict(self._equations.shares)

    @property
    def pair_rate(self) -> sympy.Expr:
        """The rate at which an infective meets each housemate."""
        return self._equations.pair_rate

    @property
    def global_rate(self) -> sympy.Expr:
        """The rate at which an infective meets people at large."""
        return self._equations.global_rate

    @property
    def period(self) -> Law:
        """The law of the infectious period."""
        return self._equations.period

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        """The parameters that have no value yet."""
        return symbols_in(self._arguments)

    def reproduction_number(self, *, digits: Count | None = None) -> Value:
        """Find R*, the mean number of households that one infected household infects at first.

        Args:
            digits: Give an enclosure with this many proven significant digits.

        Returns:
            λ E D Σ (hα_h/h̄)(1 + E T_h), where T_h counts the further cases in a household of h.

        Raises:
            TooLargeError: If there are symbols, and the formula would be too long.

        >>> fs.households.population({2: 1}, pair_rate="b", global_rate=1).reproduction_number()
        (2*b + 1)/(b + 1)
        """
        accuracy = self._accuracy(digits)

        def certified() -> Value:
            return accuracy.enclosures(
                lambda: [self._equations.r_star()], lambda _: [self._r_star]
            )[0]

        return self._choose(accuracy, lambda: accuracy.value(self._r_star), certified)

    def critical_coverage(
        self, *, whole_households: bool = False, digits: Count | None = None
    ) -> Value:
        """Find the least share that a perfect vaccine must reach, to bring R* down to 1.

        Args:
            whole_households: Vaccinate whole households, picked at random. By default single
                people are picked at random.
            digits: Give an enclosure with this many proven significant digits.

        Returns:
            0 if R* ≤ 1. Otherwise it is 1 − 1/R* for households. For people it is the v at which
            (1 − v) λ Σ (hα_h/h̄) E W = 1, with Binomial(h − 1, 1 − v) susceptible housemates.

        Raises:
            UnknownValueError: If there are symbols and no formula.

        >>> town = fs.households.population(sizes={3: 1}, pair_rate=1, global_rate=1)
        >>> print(town.critical_coverage(digits=6), town.critical_coverage(whole_households=True))
        0.398321 7/13
        """
        accuracy = self._accuracy(digits)
        whole_households = read_flag(whole_households, "whole_households")
        if not self._may_take_off:
            return accuracy.value(sympy.S.Zero)
        is_linear = whole_households or self._is_homogeneous

        def certified() -> Value:
            if is_linear:
                found = accuracy.enclosures(lambda: [1 - 1 / self._equations.r_star()])[0]
            else:
                require_no_symbols("the critical coverage of people", self.free_symbols)
                found = enclosed(self._equations.critical_coverage(), accuracy.proven_digits)
            return resolve_ties([found], lambda _: [self._coverage_formula(is_linear) or found])[0]

        def exact() -> Value:
            if (formula := self._coverage_formula(is_linear)) is None:
                return certified()
            if self._r_star.free_symbols:
                return sympy.Piecewise((0, self._r_star <= 1), (formula, True))
            return accuracy.value(formula if compare(self._r_star, 1) > 0 else sympy.S.Zero)

        return self._choose(accuracy, exact, certified)

    def major_outbreak(self) -> TownOutbreak:
        """Find the limit of an outbreak that takes off from one case, picked at random.

        Returns:
            A `TownOutbreak`, with its `probability`, `fraction` and `variance`.

        Raises:
            NoLimitError: If R* ≤ 1.

        >>> town = fs.households.population({1: 1}, pair_rate=0, global_rate=2)
        >>> print(town.major_outbreak().probability())
        1/2
        """
        if not self._may_take_off:
            raise NoLimitError(
                f"there is no major outbreak: R* = {self.reproduction_number(digits=6)}, and one "
                "needs R* > 1"
            )
        return TownOutbreak(self)

    @property
    def _arguments(self) -> dict[str, object]:
        names = ("sizes", "pair_rate", "global_rate", "period")
        return {name: getattr(self, name) for name in names}

    def _with_values(self, values: SymbolValues) -> Self:
        return cast(Self, population(**with_values(self._arguments, values)))

    @property
    def _is_homogeneous(self) -> bool:
        """Whether nobody is infected at home, so that households make no difference."""
        return self.pair_rate == 0 or max(self.sizes) == 1

    def _mean_severity(self, housemates: int) -> sympy.Expr:
        limit = None if self.free_symbols else _FORMULA_STEPS
        return as_sympy(Severity(self._equations.household(housemates), None, limit).mean())

    @cached_property
    def _r_star(self) -> sympy.Expr:
        people = sorted(self._equations.people.items(), reverse=True)
        terms = (
            share * self._mean_severity(size - 1) for size, share in track(people, "Households")
        )
        return tidy(self.global_rate * sympy.Add(*terms))

    def _coverage_formula(self, is_linear: bool) -> sympy.Expr | None:
        """Find the critical coverage where R* > 1, if it has a closed form."""
        if is_linear:
            return tidy(1 - 1 / self._r_star)
        largest, v = max(self.sizes), sympy.Symbol("v")
        if largest == 2:  # With u = 1 − v, the equation is au + (R* − a)u² = 1.
            a = self.global_rate * self._mean_severity(0)
            return 1 - 2 / (a + power(tidy(a**2 + 4 * (self._r_star - a)), sympy.S.Half))
        if self.free_symbols or not self._r_star.is_Rational:
            return None
        if bit_size(as_mpq(self._r_star)) > _FACTORED_BITS:
            return None
        severities = [sympy.Poly(self._mean_severity(b), v) for b in range(largest)]
        gap = self._equations.vaccinated(sympy.Poly(v), severities, lambda x: sympy.Poly(x, v)) - 1
        [root] = roots(gap.as_expr(), {"v": (0, 1)})
        return None if isinstance(root, Enclosure) else as_sympy(root)

    @cached_property
    def _may_take_off(self) -> bool:
        """Whether R* > 1. Where symbols leave that open, formulas are for that case."""
        if self.free_symbols:
            return True
        for bits in (256, 2048):
            with working_precision(bits):
                if (sign := ball_sign(self._equations.r_star() - 1)) is not None:
                    return sign > 0
        return compare(self._r_star, 1) > 0

    def _accuracy(self, digits: object) -> Accuracy:
        accuracy = Accuracy.read(digits, symbols=self.free_symbols, of="population")
        Cap.LIMIT_STEPS.require(self._equations.steps(accuracy.precision()), "fewer digits")
        return accuracy

    def _choose(
        self, accuracy: Accuracy, exact: Callable[[], Value], certified: Callable[[], Value]
    ) -> Value:
        return accuracy.choose(exact, certified, fall_back=not self.free_symbols)

    def _described(self, subject: str) -> Caption:
        return Caption(subject, " with ", settings(self._arguments), ".", note=_NOTE)

    def _caption(self) -> Caption:
        return self._described("A population of households")

    def _quantities(self) -> Mapping[str, Quantity]:
        outbreak = TownOutbreak(self)._quantities() if self._may_take_off else {}
        return {
            "reproduction number": self.reproduction_number,
            **outbreak,
            "critical coverage of people": self.critical_coverage,
            "critical coverage of households": partial(
                self.critical_coverage, whole_households=True
            ),
        }


@dataclass(frozen=True, repr=False)
class TownOutbreak(SummarisedResult):
    """A major outbreak among households. Of N people, about Nτ are infected, with a normal error.

    Without `digits=`, a value is an `Enclosure` of 30 digits. There are formulas only if nobody is
    infected at home, and they are then those of `sir(...).major_outbreak()`.

    >>> town = fs.households.population(sizes={2: 1}, pair_rate=1, global_rate=1)
    >>> town.major_outbreak().probability()
    0.324717957244746025960908854478
    """

    town: Town
    """The population in which it takes place."""

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        """The parameters that have no value yet."""
        return self.town.free_symbols

    def probability(self, *, digits: Count | None = None) -> Value:
        """Find the probability that one case, picked at random, starts a major outbreak.

        Args:
            digits: Give an enclosure with this many proven significant digits.

        Returns:
            1 − s, for the smallest root of s = Σ (hα_h/h̄) E exp(−λ(1 − s) W_h).

        Raises:
            UnknownValueError: If there are symbols and no formula.

        >>> town = fs.households.population(sizes={3: 1}, pair_rate=1, global_rate=1)
        >>> town.major_outbreak().probability(digits=10)
        0.5262333567
        """
        if self.town._is_homogeneous:
            return self._homogeneous().probability(digits=digits)
        forward = self.town._equations.forward
        return self._enclosed("the probability", lambda: 1 - forward.balls()[0], digits)

    def fraction(self, *, digits: Count | None = None) -> Value:
        """Find τ, the limit of the share of all people that a major outbreak infects.

        Args:
            digits: Give an enclosure with this many proven significant digits.

        Returns:
            The largest root of τ = z(λ E D τ). Here z(x) is the share infected if each person
            escapes the world outside their household with probability exp(−x).

        Raises:
            UnknownValueError: If there are symbols and no formula.

        >>> town = fs.households.population(sizes={3: 1}, pair_rate=1, global_rate=1)
        >>> town.major_outbreak().fraction(digits=10)
        0.7723093601
        """
        if self.town._is_homogeneous:
            return self._homogeneous().fraction(digits=digits)
        backward = self.town._equations.backward
        return self._enclosed("the fraction", lambda: 1 - backward.balls()[0], digits)

    def variance(self, *, digits: Count | None = None) -> Value:
        """Find the limit of Var(cases)/N, given a major outbreak.

        The formula comes from a linearisation, which has been checked against simulations but not
        proved here; `digits=` proves only the digits of that formula.

        Args:
            digits: Give an enclosure with this many proven significant digits.

        Returns:
            Σ α_h Var(T + cW)/h̄, for the cases T and the severity W of a household that is exposed
            as in `fraction`, and c = λz'/(1 − λ E D z').

        Raises:
            InputError: If the period has no finite variance.
            UnknownValueError: If there are symbols and no formula.

        >>> town = fs.households.population(sizes={3: 1}, pair_rate=1, global_rate=1)
        >>> town.major_outbreak().variance(digits=10)
        1.388373717
        """
        if self.town._is_homogeneous:
            return self._homogeneous().variance(digits=digits)
        return self._enclosed("the variance", self.town._equations.variance, digits)

    def _homogeneous(self) -> MajorOutbreak[Distribution, Distribution]:
        model = sir("n", rate=self.town.global_rate, period=self.town.period)
        return MajorOutbreak(model)

    def _enclosed(self, quantity: str, number: Callable[[], arb], digits: object) -> Value:
        accuracy = self.town._accuracy(digits)
        require_no_symbols(quantity, self.free_symbols)
        return accuracy.enclosures(lambda: [number()])[0]

    def _with_values(self, values: SymbolValues) -> Self:
        return cast(Self, self.town._with_values(values).major_outbreak())

    def _caption(self) -> Caption:
        return self.town._described("A major outbreak in a population of households")

    def _quantities(self) -> Mapping[str, Quantity]:
        return {
            "probability of a major outbreak": self.probability,
            "fraction infected": self.fraction,
            "variance over N": self.variance,
        }


def _read_sizes(sizes: object) -> tuple[tuple[int, sympy.Expr], ...]:
    if not callable(items := getattr(sizes, "items", None)) or not (pairs := list(items())):
        rule = 'give the share of households of each size, as in {1: "3/10", 2: "7/10"}'
        raise refusal("sizes", sizes, rule)
    shares: dict[int, sympy.Expr] = {}
    for key, value in pairs:
        if (size := read_count(key, "a household size", least=1)) in shares:
            raise refusal("sizes", sizes, f"the size {size} is given twice")
        shares[size] = read_nonnegative(value, f"sizes[{size}]")
    total = sympy.Add(*shares.values())
    has_floats = any(isinstance(value, float) for _, value in pairs)
    if has_floats and total.is_Rational and abs(total - 1) < _ROUNDING:
        shares = {size: share / total for size, share in shares.items()}
    require_sum_of_one(list(shares.values()), "the shares in sizes")
    present = sorted(size for size, share in shares.items() if share != 0)
    Cap.TOWN_HOUSEHOLD.require(present[-1], "smaller households")
    return tuple((size, shares[size]) for size in present)
