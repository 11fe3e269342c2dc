"""What every law offers, and the simplest law."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from numbers import Integral
from types import MappingProxyType
from typing import Any, Self

import numpy as np
import sympy

from exactfs import deferred, symbols
from exactfs.annotations import Parameter
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.enclosure import enclose
from exactfs.arithmetic.inputs import read_count, read_nonnegative, read_number, read_substitution
from exactfs.arithmetic.large_n import limit_in_n
from exactfs.arithmetic.powers import exponential, power
from exactfs.arithmetic.special import taylor_coefficient
from exactfs.arithmetic.substitute import substitute
from exactfs.arithmetic.text import to_text
from exactfs.arithmetic.unknowns import has_unknown_function, unknowns_in
from exactfs.errors import InputError, NoLimitError, UnknownValueError
from exactfs.laws.branches import beside, derivative_at
from exactfs.laws.quadrature import LogPeriod
from exactfs.laws.shortcuts import withdraw
from exactfs.laws.sums import Counts, Samples, summed_draws

# The expectation of a product over some groups, given the law of the one draw that they share.
BlockExpectation = Callable[["Law", Sequence[int]], sympy.Expr]
# Whether a number that is known not to be negative is positive.
SignTest = Callable[[sympy.Expr], bool]

_S = sympy.Dummy("s")
_SHORT_PRODUCT = 1000

_FORMULAS = ("laplace", "pgf", "moment", "pmf", "_mass", "expect", "over_groups")
_SHORTCUTS = (
    *("is_trusted", "largest", "constant", "gamma_shape", "poisson_mean"),
    *("parts", "blocks", "count_range"),
    *("scaled_moment", "coupling_error", "unscaled"),
    *("has_sampler", "sample", "sample_groups", "sample_sums"),
)


class Law:
    """The law of a non-negative random number, or of a vector of them with one for each group.

    A law is immutable. Its parameters are exact, may be symbols, and can be read as attributes.

    A law of your own needs only `laplace`, or `pgf` if it is that of a count. Everything else has
    a default that works from there, and a model built on it is checked like a user's own q. A
    subclass that changes a transform gets those defaults back, whatever its parent knew.

    >>> class SometimesZero(fs.Exponential):
    ...     def laplace(self, s):
    ...         return (1 + super().laplace(s)) / 2
    >>> SometimesZero(mean=3).moment(1), SometimesZero(mean=3).has_sampler
    (3/2, False)
    """

    arguments: Mapping[str, Any]
    """The keywords that build this law again."""
    scale: sympy.Expr
    """The factor that `unscaled` leaves out, in a law that has one."""
    is_trusted: bool = False
    """Whether this is known to be a law. A user's formula may be the transform of nothing."""

    def __init__(self, **arguments: object) -> None:
        self.__dict__.update(arguments, arguments=MappingProxyType(arguments))

    def __init_subclass__(cls) -> None:
        newest = next(each for each in cls.__mro__ if {"laplace", "pgf"} & vars(each).keys())
        if "laplace" not in vars(newest):
            pgf = cls.pgf
            cls.laplace = lambda self, s: pgf(self, sympy.exp(-s))  # type: ignore[method-assign]
        else:
            withdraw(cls, Law, ["pgf"], formulas=["laplace"])
        withdraw(cls, Law, ["moment", "is_count", "_mass"], formulas=["laplace", "pgf"])
        withdraw(cls, Law, ["expect"], formulas=["laplace", "pgf", "pmf"])
        withdraw(cls, Law, ["over_groups"], formulas=_FORMULAS[:-1])
        withdraw(cls, Law, _SHORTCUTS, formulas=_FORMULAS)
        withdraw(cls, Law, ["sample_sums"], formulas=["sample", "sample_groups"])

    def laplace(self, s: sympy.Expr) -> sympy.Expr:
        """Give the Laplace transform.

        Args:
            s: A sympy number that is not negative, or a formula.

        Returns:
            E exp(−sX), as a sympy expression.

        Raises:
            InputError: If the law has no Laplace transform.

        >>> fs.Exponential().laplace(fs.k)
        1/(k + 1)
        """
        raise InputError(f"{self} has no Laplace transform; give its class laplace or pgf")

    def moment(self, k: sympy.Expr | int) -> sympy.Expr:
        """Compute a moment about zero.

        Args:
            k: A whole number, 0 or more. For a law on [0, 1] it may be a symbol.

        Returns:
            E X^k, as a sympy expression.

        Raises:
            InputError: If k is a symbol and the law has no formula for its moments.

        >>> fs.Exponential().moment(3)
        6
        """
        if not isinstance(k, Integral):
            raise InputError(f"{self} has no formula for E X^k; give Transform(moments=...)")
        moment = self.weighted_moment(int(k), sympy.S.Zero)
        total = self.weighted_moment(0, sympy.S.Zero)
        # A transform that jumps at 0 is that of a law with some mass at infinity.
        is_proper = has_unknown_function(total) or sympy.cancel(total) == 1
        return sympy.S.One if k == 0 else sympy.expand(moment) if is_proper else sympy.oo

    def weighted_moment(self, order: int, s: Parameter) -> sympy.Expr:
        """Compute a moment with an exponential weight, from the transform just above s.

        Args:
            order: A whole number, 0 or more.
            s: A number that is not negative, or a formula.

        Returns:
            E X^order exp(−sX).

        Raises:
            InputError: If the law has no Laplace transform.

        >>> fs.Exponential().weighted_moment(1, fs.k)
        (k + 1)**(-2)
        """
        order, s = read_count(order, "order"), read_number(s, "s", arguments=[symbols.k])
        branch = beside(self.laplace(_S), _S, s, 1)
        return (-1) ** order * derivative_at(branch, _S, order, s)

    def pgf(self, z: sympy.Expr) -> sympy.Expr:
        """Give the generating function of a count.

        Args:
            z: A sympy number or a formula.

        Returns:
            E z^X, as a sympy expression.

        Raises:
            InputError: If this is not the law of a whole number.

        >>> import sympy
        >>> fs.Poisson(2).pgf(sympy.Symbol("z"))
        exp(2*z - 2)
        """
        raise self._not_a_count()

    def expect(self, function: Callable[[sympy.Expr], sympy.Expr], last: sympy.Expr) -> sympy.Expr:
        """Return E function(X) for a count, where the function is 0 beyond `last`."""
        r = sympy.Dummy("r", integer=True)
        return sympy.Sum(self.pmf(r) * function(r), (r, 0, last))

    def pmf(self, r: Parameter) -> sympy.Expr:
        """Give the probability of one value of a count.

        Args:
            r: A number, or a symbol that stands for a whole number, 0 or more.

        Returns:
            P(X = r), as a sympy expression.

        Raises:
            InputError: If this is not the law of a whole number.

        >>> fs.Poisson(2).pmf(1)
        2*exp(-2)
        """
        count = r if isinstance(r, sympy.Expr) and r.free_symbols else read_number(r, "r")
        if not self.is_count:
            raise self._not_a_count()
        is_possible = count.free_symbols or (count.is_Integer and count >= 0)
        if count.is_Integer and type(self)._mass is Law._mass:
            Cap.DERIVATIVE_ORDER.require(int(count), "a smaller count")
        return at_count(self._mass, count) if is_possible else sympy.S.Zero

    def _mass(self, r: sympy.Expr) -> sympy.Expr:
        x = sympy.Dummy("x")
        return taylor_coefficient(sympy.Lambda(x, beside(self.pgf(x), x, 0, 1)), r)

    def _not_a_count(self) -> InputError:
        return InputError(f"{self} is not the law of a whole number; use Poisson or Finite, say")

    @property
    def is_count(self) -> bool:
        """Whether the values are whole numbers, as far as can be told."""
        return type(self).pgf is not Law.pgf

    @property
    def largest(self) -> tuple[sympy.Expr, ...]:
        """The upper ends of the pieces of the support, as far as they are known."""
        return (sympy.oo,) if self.is_trusted else ()

    @property
    def constant(self) -> sympy.Expr | None:
        """The only value, if the law is known to have just one."""
        return None

    @property
    def shorthand(self) -> object:
        """The number, tuple or dict that stands for the law in print, if there is one."""
        return self.constant

    @property
    def gamma_shape(self) -> sympy.Expr | None:
        """The shape, if this is known to be a gamma law. It is 1 for an exponential law."""
        return None

    @property
    def poisson_mean(self) -> sympy.Expr | None:
        """The mean, if this is known to be a Poisson law. The constant 0 is one."""
        return sympy.S.Zero if self.constant == 0 else None

    @property
    def parts(self) -> tuple[tuple["Law", sympy.Expr], ...]:
        """The laws that this one mixes, with their weights. There are none if it is no mixture."""
        return ()

    def pure_parts(self) -> list["Law"]:
        """Return the laws that are no mixtures, of which this one is a mixture."""
        return [pure for part, _ in self.parts for pure in part.pure_parts()] or [self]

    def count_range(self, is_positive: SignTest) -> tuple[int, int | None] | None:
        """Return the least and greatest count, if all between are known to be possible."""
        return None

    def scaled_moment(self, k: sympy.Expr) -> sympy.Expr:
        """Return E X^k for a k of the order of `fs.n`, or a neater formula with the same limit."""
        return self.moment(k)

    def coupling_error(self, size: sympy.Expr, share: sympy.Expr) -> sympy.Expr:
        """Bound E|−size·log X − Y|, where Y is the limit of −share·log X as `fs.n` grows.

        X and Y are built on one probability space, as in Eseghir et al. (2013), §4.2.
        """
        raise NoLimitError(f"no coupling of {self} with its limit is known")

    def unscaled(self) -> LogPeriod | None:
        """Return the density of X/`scale` in balls, if expectations are best integrated."""
        return None

    @property
    def has_sampler(self) -> bool:
        """Whether the law can be drawn from."""
        return type(self).sample is not Law.sample

    def sample(self, generator: np.random.Generator, size: int) -> Samples:
        """Draw from the law.

        Args:
            generator: A numpy random generator.
            size: The number of draws.

        Returns:
            An array of independent draws, as floats.

        Raises:
            InputError: If the law has no sampler.

        >>> import numpy as np
        >>> fs.Gamma(2).sample(np.random.default_rng(1), 3).shape
        (3,)
        """
        raise InputError(f"{self} cannot be sampled; use a named law or a Mixture of them")

    def sample_sums(self, generator: np.random.Generator, counts: Counts, groups: int) -> Samples:
        """Return a row for each of the `counts`: the sum of so many draws of a vector."""
        return summed_draws(partial(self.sample_groups, generator, groups=groups), counts, groups)

    def blocks(self, groups: Sequence[int]) -> list[tuple["Law", Sequence[int]]]:
        """Return the independent draws that make up a vector, each with the groups that use it."""
        return [(self, groups)]

    @property
    def is_vector(self) -> bool:
        """Whether a draw has one value for each group."""
        return False

    def fits(self, groups: int) -> bool:
        """Tell whether this is the law of a vector for so many groups."""
        return False

    def over_groups(self, block: BlockExpectation, groups: int) -> sympy.Expr:
        """Return E Π_i f_i(X_i) for a vector X, given that expectation for each shared draw."""
        return block(self, range(groups))

    def sample_groups(self, generator: np.random.Generator, size: int, groups: int) -> Samples:
        """Return independent draws of a vector, one to a row."""
        return np.repeat(self.sample(generator, size)[:, np.newaxis], groups, axis=1)

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        """The symbols in the parameters."""
        return symbols_in(self.arguments)

    def subs(self, *substitution: object, **named: Parameter) -> Self:
        """Give values to symbols: `subs(a=2)`, `subs(a, 2)` or `subs({a: 2})`.

        Args:
            *substitution: A symbol and its value, or one dict of values.
            **named: Values by the names of their symbols.

        Returns:
            A new law.

        Raises:
            InputError: If there is no such symbol, or a value is out of its range.

        >>> fs.Poisson("a").subs(a=2)
        Poisson(mean=2)
        """
        values = read_substitution(self.free_symbols, substitution, named)
        return type(self)(**self._arguments_with(values))

    def at_size(self, size: sympy.Expr | int) -> Self:
        """Return the law with `size` in place of `fs.n`, if it has that."""
        return self.subs(symbols.n, size) if symbols.n in self.free_symbols else self

    def _arguments_with(self, values: Mapping[sympy.Symbol, sympy.Expr]) -> Mapping[str, object]:
        return dict(with_values(self.arguments, values))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a law is immutable; build a new one")

    def __reduce__(self) -> tuple[Callable[[], Self], tuple[()]]:
        return partial(type(self), **self.arguments), ()

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.arguments == other.arguments

    def __hash__(self) -> int:
        return hash((type(self), *self.arguments.items()))

    def __repr__(self) -> str:
        return spell_call(type(self).__name__, self.arguments)

    def _repr_html_(self) -> str:
        return deferred.law_html(self)


class Constant(Law):
    """The law that always gives `value`. A bare number stands for it wherever a law is expected.

    Args:
        value: A number that is not negative.

    Raises:
        InputError: If a parameter is out of its range.

    >>> fs.Constant(2).laplace(fs.k)
    exp(-2*k)
    """

    value: sympy.Expr
    is_trusted = True

    def __init__(self, value: Parameter) -> None:
        super().__init__(value=read_nonnegative(value, "value"))

    def laplace(self, s: sympy.Expr) -> sympy.Expr:
        return exponential(-s * self.value)

    def moment(self, k: sympy.Expr | int) -> sympy.Expr:
        return power(self.value, k)

    def pgf(self, z: sympy.Expr) -> sympy.Expr:
        return power(z, self.value)

    def _mass(self, r: sympy.Expr) -> sympy.Expr:
        return sympy.Piecewise((1, sympy.Eq(r, self.value)), (0, True))

    def expect(self, function: Callable[[sympy.Expr], sympy.Expr], last: sympy.Expr) -> sympy.Expr:
        return function(self.value)

    def sample(self, generator: np.random.Generator, size: int) -> Samples:
        return np.full(size, as_float(self.value))

    def sample_sums(self, generator: np.random.Generator, counts: Counts, groups: int) -> Samples:
        return np.asarray(counts[:, np.newaxis] * as_float(self.value), dtype=float)

    def count_range(self, is_positive: SignTest) -> tuple[int, int]:
        return int(self.value), int(self.value)

    def coupling_error(self, size: sympy.Expr, share: sympy.Expr) -> sympy.Expr:
        return abs(-size * sympy.log(self.value) - limit_in_n(-share * sympy.log(self.value)))

    @property
    def constant(self) -> sympy.Expr:
        return self.value

    @property
    def largest(self) -> tuple[sympy.Expr, ...]:
        return (self.value,)

    @property
    def is_count(self) -> bool:
        return bool(self.value.is_Integer or self.value.free_symbols)


def at_count(formula: Callable[[sympy.Expr], sympy.Expr], count: sympy.Expr | int) -> sympy.Expr:
    """Give a formula at a count. A large one goes in last, so that a vast factorial is refused."""
    if not (isinstance(count, Integral) and int(count) > _SHORT_PRODUCT):
        return formula(count)
    symbol = sympy.Dummy(integer=True)
    return substitute(formula(symbol), {symbol: int(count)}, any_n=True)


def as_float(parameter: sympy.Expr) -> float:
    """Round a parameter to a double, for a sampler."""
    if unknowns_in(parameter):
        raise UnknownValueError(f"sampling needs a number for {parameter}; put one in with subs")
    return float(enclose(parameter, 17))


def symbols_in(argument: object) -> set[sympy.Symbol]:
    """Find the symbols and undefined functions in formulas and laws, however they are nested."""
    if isinstance(argument, (tuple, Mapping)):
        entries = argument.values() if isinstance(argument, Mapping) else argument
        return set().union(*map(symbols_in, entries))
    if isinstance(argument, sympy.Basic):
        return unknowns_in(argument)
    return set(getattr(argument, "free_symbols", ()))


def with_values(argument: Any, values: Mapping[sympy.Symbol, object]) -> Any:
    """Put values for symbols into formulas and laws, which may be nested in tuples and dicts."""
    if isinstance(argument, Mapping):
        return {name: with_values(entry, values) for name, entry in argument.items()}
    if isinstance(argument, tuple):
        return tuple(with_values(entry, values) for entry in argument)
    values = {symbol: values[symbol] for symbol in symbols_in(argument) if symbol in values}
    if not values:
        return argument
    if isinstance(argument, sympy.Expr):
        return substitute(argument, values, any_n=True)
    return argument.subs(values)


def spell(argument: object) -> str:
    """Write an argument of a law or a model as a user would type it."""
    if isinstance(argument, tuple):
        return f"({', '.join(map(spell, argument))}{',' * (len(argument) == 1)})"
    if isinstance(argument, sympy.Expr) and not argument.is_Integer:
        return f'"{to_text(argument)}"'
    return to_text(argument)


def spell_call(name: str, arguments: Mapping[str, object]) -> str:
    """Write a call with keyword arguments, as a user would type it."""
    return f"{name}({', '.join(f'{key}={spell(value)}' for key, value in arguments.items())})"
