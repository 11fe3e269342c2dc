"""The Poisson and mixed Poisson laws of the survivors of a severe outbreak."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sympy
from flint import arb
from gmpy2 import mpq

from exactfs import deferred, symbols
from exactfs.annotations import Count, Parameter
from exactfs.arithmetic.accuracy import FLOAT_DIGITS, Accuracy
from exactfs.arithmetic.caps import Cap, too_large
from exactfs.arithmetic.convert import as_sympy
from exactfs.arithmetic.enclosure import enclose
from exactfs.arithmetic.evaluate import ball, ball_function
from exactfs.arithmetic.inputs import is_negative, read_count, refusal
from exactfs.arithmetic.precision import current_precision, working_precision
from exactfs.arithmetic.substitute import substitute
from exactfs.arithmetic.text import quote
from exactfs.arithmetic.values import Value
from exactfs.errors import InputError, NoLimitError
from exactfs.laws import Law, Transform
from exactfs.laws.base import with_values
from exactfs.laws.joint import as_law
from exactfs.limits.branching import BranchingProcess
from exactfs.limits.comparison import (
    Comparison,
    FinalSize,
    Limit,
    accuracy_like,
    survivors_of,
    whole_law,
)
from exactfs.limits.fixed_m import warn_if_far
from exactfs.limits.floats import fill, float_masses
from exactfs.limits.poisson.mixing import mixing_law, survivors_lost
from exactfs.polynomials.arguments import read_group
from exactfs.render.cells import Caption
from exactfs.results import Distribution, JointDistribution
from exactfs.results.masses import CertifiedMasses, Masses
from exactfs.results.origin import Origin
from exactfs.results.result import Quantity, SymbolValues


def severe_outbreak(model: deferred.Epidemic, mean: object, group: object) -> SevereOutbreak:
    """Find the limit of the survivors, with the user's own `mean` or one derived from q."""
    index = read_group(group, len(model.population.sizes))
    if mean is None:
        limit = SevereOutbreak(model, mixing_law(model, index), index, True)

        def gap_and_variance() -> tuple[arb, arb]:
            return ball(survivors_lost(model, index)), ball(as_sympy(limit.variance()))

        warn_if_far(model, "the survivors", gap_and_variance)
        return limit
    mixing = as_law(mean, "mean")
    if mixing.is_vector:
        raise refusal("mean", mean, "give one number or one law; group= picks a group")
    return SevereOutbreak(model, with_values(mixing, {symbols.n: model.population.total}), index)


@dataclass(frozen=True, repr=False)
class SevereOutbreak(Limit):
    """The survivors S = n − T tend to a Poisson law with a random mean L (Lefèvre and Utev 1995).

    >>> limit = fs.reed_frost(n=100, p="log(n/2)/n").severe_outbreak()
    >>> limit.mixing, limit.law(upto=3).pmf(3)
    (Constant(value=2), 4*exp(-2)/3)
    """

    model: deferred.Epidemic
    """The model of which this is the limit."""
    mixing: Law
    """The law of L: a `Constant` for a plain Poisson limit."""
    group: int | None = None
    """The group whose survivors are counted, or None for all."""
    _is_derived: bool = False

    def __post_init__(self) -> None:
        if self._moments is None:
            return
        if is_negative(self._moment(1)) or is_negative(self._moment(2) - self._moment(1) ** 2):
            raise InputError(f"{self.mixing} is no law: its mean or its variance is negative")
        if not self.mixing.free_symbols:
            _require_slow_growth(self._moments)

    @property
    def scaling(self) -> str:
        """How the model changes as the population grows, or that the user gave L."""
        return self.model.scaling if self._is_derived else "none, as the mean was given"

    @property
    def is_poisson(self) -> bool:
        """Whether L is a constant, so that the limit is a plain Poisson law."""
        return self.mixing.constant is not None

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        """The parameters that have no value yet. The model's size is one only if L holds it."""
        return (self.model.free_symbols - {symbols.n}) | self.mixing.free_symbols

    def mean(self, *, digits: Count | None = None) -> Value:
        """Find the mean of the limit law.

        Args:
            digits: Give an enclosure with this many proven significant digits.

        Returns:
            E L.

        >>> print(fs.sir(n=100, rate="log(n/3)").severe_outbreak().mean())
        3
        """
        return self._accuracy(digits).value(self._moment(1))

    def variance(self, *, digits: Count | None = None) -> Value:
        """Find the variance of the limit law.

        Args:
            digits: Give an enclosure with this many proven significant digits.

        Returns:
            E L + Var L.

        >>> print(fs.sir(n=100, rate=9).severe_outbreak(mean=fs.Exponential(mean=2)).variance())
        6
        """
        mean = self._moment(1)
        return self._accuracy(digits).value(mean + self._moment(2) - mean**2)

    def law(
        self,
        upto: Count | None = None,
        *,
        digits: Count | None = None,
        tolerance: Parameter | None = None,
    ) -> Distribution:
        """Find the limit law, P(S = s) = E[exp(−L) L^s / s!].

        Args:
            upto: The largest s that is listed, by default the model's n.
            digits: Give enclosures with this many proven significant digits.
            tolerance: Give floats whose absolute errors are proven to sum to at most this.

        Returns:
            A law that is cut at `upto`. By default it is exact where L has a transform in closed
            form, and else has 30 proven digits.

        Raises:
            TooLargeError: If there are too many sizes to list.

        >>> fs.sir(n=100, rate="log(n/3)").severe_outbreak().law(upto=5).pmf(0)
        exp(-3)
        """
        population = self.model.population
        size = population.total if self.group is None else population.sizes[self.group]
        if upto is None and size.free_symbols:
            raise InputError("n is a symbol, so say how many survivors to go up to, as in upto=10")
        last = read_count(size if upto is None else upto, "upto")
        return self._law(last, self._accuracy(digits, tolerance))

    def _with_values(self, values: SymbolValues) -> SevereOutbreak:
        model = self.model.subs({x: values[x] for x in self.model.free_symbols if x in values})
        mean = None if self._is_derived else with_values(self.mixing, values)
        return severe_outbreak(model, mean, self.group)

    def _accuracy(self, digits: object, tolerance: object = None) -> Accuracy:
        return Accuracy.read(digits, tolerance, symbols=self.mixing.free_symbols, of="limit")

    @property
    def _name(self) -> str:
        return "Poisson" if self.is_poisson else "mixed Poisson"

    @property
    def _moments(self) -> sympy.Expr | None:
        """E L^k, if that is all that is known of L."""
        return self.mixing.arguments.get("moments")

    def _moment(self, order: int) -> sympy.Expr:
        return substitute(self.mixing.moment(order), {})

    def _law(self, last: int, accuracy: Accuracy) -> Distribution:
        def within(tolerance: mpq) -> Masses:
            """Take the first masses, until the rest are negligible."""
            count, negligible = 32, max(tolerance / 1024, mpq(1, 10**FLOAT_DIGITS))
            while True:
                entries = self._masses(min(count, last), Accuracy(FLOAT_DIGITS)).entries
                masses = list(map(enclose, entries))
                rest = 1 - sum(mass.lower for mass in masses) if count < last else 0
                if rest < negligible:
                    doubles = np.zeros(last + 1)
                    return float_masses(doubles, fill(doubles, 0, masses) + rest, tolerance)
                count *= 2

        accuracy.require_sizes(last)
        masses = accuracy.choose(None, lambda: self._masses(last, accuracy), within)
        return Distribution.of(masses, Origin(f"{self._name} limit of the survivors"), None)

    def _masses(self, last: int, accuracy: Accuracy) -> Masses:
        if (moments := self._moments) is not None:
            entries = accuracy.enclosures(lambda: _sieve(moments, last))
            return CertifiedMasses(tuple(entries), accuracy.proven_digits)
        pgf = Transform(pgf=self.mixing.laplace(1 - symbols.z))
        return BranchingProcess(pgf).offspring_law(last, digits=accuracy.digits).masses

    def _beside(
        self, model: deferred.Epidemic, law: FinalSize | None, cut: int | None
    ) -> Comparison:
        whole, group = (
            whole_law(model, law),
            self.group if len(model.population.sizes) > 1 else None,
        )
        if group is None:
            survivors = survivors_of(whole.total())
        elif isinstance(whole, JointDistribution):
            survivors = survivors_of(whole.marginal(group))
        else:
            raise InputError("the survivors of one group need the joint law, not its total")
        accuracy = accuracy_like(survivors)
        accuracy.require_numbers(self.mixing.free_symbols, "limit")
        description = f"{_survivors(model, group)} beside the {self._name} limit."
        limit = self._law(survivors.outcomes[-1], accuracy)
        return Comparison(survivors, limit, description, self.scaling)

    def _caption(self) -> Caption:
        where = "" if self.group is None else f" in {self.model.population.name_of(self.group)}"
        return self._captioned(f"The {self._name} limit of the survivors{where}")

    def _quantities(self) -> Mapping[str, Quantity]:
        return {"mean": self.mean, "variance": self.variance}

    def __repr__(self) -> str:
        group = "" if self.group is None else f", group={self.group}"
        return f"{self.model!r}.severe_outbreak(mean={self.mixing!r}{group})"

    def __str__(self) -> str:
        if self.is_poisson:
            law = f"a Poisson law of mean {self.mixing.constant}"
        else:
            mean = f"E L^k = {self._moments}" if self._moments else f"L ~ {self.mixing}"
            law = f"a Poisson law of random mean L, with {mean}"
        matched = f"{_survivors(self.model, self.group)} are matched with {law}."
        return f"{matched}\nScaling: {self.scaling}."


def _survivors(model: deferred.Epidemic, group: int | None) -> str:
    return f"The survivors of {'' if group is None else f'group {group + 1} of '}{model!r}"


def _require_slow_growth(moments: sympy.Expr) -> None:
    """Refuse moments for which Σ E L^k/k! is not seen to converge."""
    function = ball_function(moments, [symbols.k])
    with working_precision(64):
        orders = (2**power for power in range(6, Cap.MIXING_TERMS.most.bit_length()))
        if any(function(k) < arb.fac_ui(k) / 2**32 for k in orders):
            return
    raise NoLimitError(
        f"the mixed Poisson limit needs L to be determined by its moments, but E L^k = "
        f"{quote(moments)} grows too fast to show it; give the law of L itself, with mean="
    )


def _sieve(moments: sympy.Expr, last: int) -> list[arb]:
    """Sum P(S = s) = Σ_j (−1)^j E L^(s+j) / (s! j!), for s = 0, ..., `last`.

    The Taylor remainder of exp(−L) is at most the next term, for every L ≥ 0. So the same holds
    after taking expectations, which proves the error of stopping anywhere.
    """
    moment = functools.cache(ball_function(moments, [symbols.k]))
    negligible = arb(2) ** -current_precision()

    def mass(s: int) -> arb:
        total, factor = arb(0), 1 / arb.fac_ui(s)
        for j in range(Cap.MIXING_TERMS.most):
            term = factor * moment(s + j)
            if term.abs_upper() <= max(total.abs_upper() * negligible, total.rad()):
                return total + arb(0, term.abs_upper())
            total, factor = total + term, -factor / (j + 1)
        raise too_large("the series in the moments of L is too long", "its law, given with mean=")

    masses = [mass(s) for s in range(last + 1)]
    if any(each < 0 for each in masses):
        raise InputError(f"{quote(moments)} are the moments of no law: a probability is negative")
    return masses
