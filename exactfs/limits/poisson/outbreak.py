"""The Poisson and mixed Poisson laws of the survivors of a severe outbreak."""

import functools
from dataclasses import dataclass
from typing import Any

import sympy
from flint import arb
from gmpy2 import mpq

from exactfs import symbols
from exactfs.arithmetic.accuracy import (
    FLOAT_DIGITS,
    publish,
    read_accuracy,
    read_digits,
)
from exactfs.arithmetic.enclosure import DEFAULT_DIGITS, Enclosure
from exactfs.arithmetic.evaluate import ball_function
from exactfs.arithmetic.inputs import is_negative, read_count, refusal
from exactfs.arithmetic.precision import current_precision, working_precision
from exactfs.arithmetic.refine import refine
from exactfs.arithmetic.substitute import substitute
from exactfs.arithmetic.text import quote
from exactfs.errors import InputError, NoLimitError, TooLargeError
from exactfs.laws import Constant, Law, Transform
from exactfs.laws.base import with_values
from exactfs.laws.joint import as_law
from exactfs.limits.branching import BranchingProcess
from exactfs.limits.branching.limit import scaling_of
from exactfs.limits.display import summary_html
from exactfs.limits.floats import float_masses
from exactfs.limits.poisson.mixing import mixing_law
from exactfs.models.model import Model
from exactfs.polynomials.arguments import read_group
from exactfs.results import Distribution
from exactfs.results.masses import CertifiedMasses, Masses
from exactfs.results.origin import Origin

_MOST_TERMS = 2**14


@dataclass(frozen=True, repr=False)
class SevereOutbreak:
    """The survivors S = n − T tend to a Poisson law with a random mean L (Lefèvre and Utev 1995).

    >>> limit = fs.reed_frost(n=100, p="log(n/2)/n").severe_outbreak()
    >>> limit.mixing, limit.law(upto=3).pmf(3)
    (Constant(value=2), 4*exp(-2)/3)
    """

    model: Any
    scaling: str
    """How the model changes as the population grows, or that the user gave L."""
    mixing: Law
    """The law of L: a `Constant` for a plain Poisson limit."""
    group: int | None = None
    """The group whose survivors are counted, or None for all."""

    def __post_init__(self) -> None:
        if self._moments is None:
            return
        if is_negative(self._moment(1)) or is_negative(self._moment(2) - self._moment(1) ** 2):
            raise InputError(f"{self.mixing} is no law: its mean or its variance is negative")
        if not self.mixing.free_symbols:
            _require_slow_growth(self._moments)

    @property
    def is_poisson(self) -> bool:
        """Whether L is a constant, so that the limit is a plain Poisson law."""
        return isinstance(self.mixing, Constant)

    @property
    def _moments(self) -> sympy.Expr | None:
        """E L^k, if that is all that is known of L."""
        return self.mixing.arguments.get("moments")

    def _moment(self, order: int) -> sympy.Expr:
        return substitute(self.mixing.moment(order), {})

    def mean(self, *, digits: Any = None) -> Any:
        """The mean of the limit law, E L."""
        return publish(self._moment(1), read_digits(digits))

    def variance(self, *, digits: Any = None) -> Any:
        """The variance of the limit law, E L + Var L."""
        mean = self._moment(1)
        return publish(mean + self._moment(2) - mean**2, read_digits(digits))

    def law(self, upto: Any = None, *, digits: Any = None, tolerance: Any = None) -> Distribution:
        """P(S = s) = E[exp(−L) L^s / s!] for s ≤ `upto`, which by default is the model's n.

        The law is exact where L has a transform in closed form, and else has 30 proven digits.
        `digits` and `tolerance` are as in `final_size`.
        """
        accuracy, last = read_accuracy(digits, tolerance), self._read_last(upto)
        accuracy.require_affordable(last)
        if accuracy.tolerance is None:
            masses = self._masses(last, accuracy.digits)
        else:
            masses = float_masses(self._bulk(last, accuracy.tolerance), last, accuracy.tolerance)
        name = "Poisson" if self.is_poisson else "mixed Poisson"
        return Distribution.of(masses, Origin(f"{name} limit of the survivors"), None)

    def _read_last(self, upto: Any) -> int:
        population = self.model.population
        size = population.total if self.group is None else population.sizes[self.group]
        if upto is None and size.free_symbols:
            raise InputError("n is a symbol, so say how many survivors to go up to, as in upto=10")
        return read_count(size if upto is None else upto, "upto")

    def _masses(self, last: int, digits: int | None) -> Masses:
        if self._moments is not None:
            moments, wanted = self._moments, digits or DEFAULT_DIGITS
            return CertifiedMasses(tuple(refine(lambda: _sieve(moments, last), wanted)), wanted)
        pgf = Transform(pgf=self.mixing.laplace(1 - symbols.z))
        law = BranchingProcess(offspring=pgf).offspring_law(last, digits=digits)
        return law.masses  # type: ignore[no-any-return]

    def _bulk(self, last: int, tolerance: mpq) -> dict[int, Enclosure]:
        """The first masses, until the rest are negligible."""
        count, negligible = 32, max(tolerance / 1024, mpq(1, 10**FLOAT_DIGITS))
        while True:
            masses = self._masses(min(count, last), FLOAT_DIGITS).entries
            if count >= last or 1 - sum(mass.lower for mass in masses) < negligible:
                return dict(enumerate(masses))
            count *= 2

    def __repr__(self) -> str:
        group = "" if self.group is None else f", group={self.group}"
        return f"{self.model!r}.severe_outbreak(mean={self.mixing!r}{group})"

    def __str__(self) -> str:
        if isinstance(self.mixing, Constant):
            law = f"a Poisson law of mean {self.mixing.value}"
        else:
            mean = f"E L^k = {self._moments}" if self._moments else f"L ~ {self.mixing}"
            law = f"a Poisson law of random mean L, with {mean}"
        where = "" if self.group is None else f"group {self.group + 1} of "
        matched = f"The survivors of {where}{self.model!r} are matched with {law}."
        return f"{matched}\nScaling: {self.scaling}."

    def _repr_html_(self) -> str:
        quantities = {"mean": self.mean, "variance": self.variance}
        return summary_html(str(self), quantities, bool(self.mixing.free_symbols))


def _require_slow_growth(moments: sympy.Expr) -> None:
    """Refuse moments for which Σ E L^k/k! is not seen to converge."""
    function = ball_function(moments, [symbols.k])
    with working_precision(64):
        orders = (2**power for power in range(6, _MOST_TERMS.bit_length()))
        if any(function(k) < arb.fac_ui(k) / 2**32 for k in orders):
            return
    raise NoLimitError(
        f"the mixed Poisson limit needs L to be determined by its moments, but E L^k = "
        f"{quote(moments)} grows too fast to show it; give the law of L itself, with mean="
    )


def _sieve(moments: sympy.Expr, last: int) -> list[arb]:
    """P(S = s) = Σ_j (−1)^j E L^(s+j) / (s! j!), for s = 0, ..., `last`.

    The Taylor remainder of exp(−L) is at most the next term, for every L ≥ 0. So the same holds
    after taking expectations, which proves the error of stopping anywhere.
    """
    moment = functools.cache(ball_function(moments, [symbols.k]))
    negligible = arb(2) ** -current_precision()

    def mass(s: int) -> arb:
        total, factor = arb(0), 1 / arb.fac_ui(s)
        for j in range(_MOST_TERMS):
            term = factor * moment(s + j)
            if term.abs_upper() <= max(total.abs_upper() * negligible, total.rad()):
                return total + arb(0, term.abs_upper())
            total, factor = total + term, -factor / (j + 1)
        raise TooLargeError("the series in the moments of L is too long; give its law, with mean=")

    masses = [mass(s) for s in range(last + 1)]
    if any(each < 0 for each in masses):
        raise InputError(f"{quote(moments)} are the moments of no law: a probability is negative")
    return masses


def severe_outbreak(model: Model, mean: object, group: object) -> SevereOutbreak:
    """The limit of the survivors, with the user's own `mean` or one derived from q."""
    population = model.population
    index = read_group(group, len(population.sizes))
    if mean is None:
        return SevereOutbreak(model, scaling_of(model), mixing_law(model, index), index)
    mixing = as_law(mean, "mean")
    if mixing.is_vector:
        raise refusal("mean", mean, "give one number or one law; group= picks a group")
    mixing = with_values(mixing, {symbols.n: population.total})
    return SevereOutbreak(model, "none, as the mean was given", mixing, index)
