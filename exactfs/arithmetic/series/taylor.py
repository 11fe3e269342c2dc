"""Formulas evaluated on power series, with exact coefficients or balls.

A field of formulas has to be told all its transcendental values when it is built. So an exact
expansion is made twice: `Expressions` goes through it at degree 0 and notes the values that it
meets, and `Elements` then works in the smallest field that holds them.
"""

import functools
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import sympy
from flint import arb
from gmpy2 import mpq

from exactfs.arithmetic.evaluate import ball, ball_function
from exactfs.arithmetic.formulas import Formula, FormulaField
from exactfs.arithmetic.series import Series, SeriesRing
from exactfs.arithmetic.substitute import substitute
from exactfs.arithmetic.systems import Element, Rationals, field_for
from exactfs.arithmetic.text import quote
from exactfs.errors import InputError
from exactfs.progress import track

_X = sympy.Dummy("x")
_QUICK_TERMS = 100
# A function's place in an expansion: the stage of a repeated composition, and the node.
Place = tuple[int, sympy.Expr]


class Coefficients(ABC):
    """A kind of coefficient for expansions up to `degree`."""

    def __init__(self, degree: int, one: Element) -> None:
        self.degree, self.one = degree, one

    def ring(self, variables: int) -> SeriesRing:
        return SeriesRing(variables, self.degree, self.one)

    @abstractmethod
    def number(self, constant: sympy.Expr) -> Any:
        """A constant as a coefficient."""

    @abstractmethod
    def seeds(self, place: Place, function: sympy.Expr, centre: Any) -> Sequence[Element]:
        """The values of `_seed_formulas` at `centre`."""


class Balls(Coefficients):
    """Balls. Make a new one for each working precision."""

    def __init__(self, degree: int) -> None:
        super().__init__(degree, arb(1))
        self._number = functools.cache(ball)
        self._last: dict[sympy.Expr, tuple[tuple[arb, arb], list[arb]]] = {}

    def number(self, constant: sympy.Expr) -> arb:
        return self._number(constant)

    def seeds(self, place: Place, function: sympy.Expr, centre: arb) -> Sequence[arb]:
        # A seed may cost a quadrature, and an iteration asks for the same ones again and again.
        point, last = (centre.mid(), centre.rad()), self._last.get(place[1])
        if last is None or last[0] != point:
            last = point, [seed(centre) for seed in _ball_seeds(function, self.degree)]
            self._last[place[1]] = last
        return last[1]


class Expressions(Coefficients):
    """Plain sympy expressions, which suit low degrees. It notes every value that it hands out."""

    def __init__(self, degree: int) -> None:
        super().__init__(degree, sympy.S.One)
        self.constants: set[sympy.Expr] = set()
        self.noted: dict[Place, list[sympy.Expr]] = {}

    def number(self, constant: sympy.Expr) -> sympy.Expr:
        self.constants.add(constant)
        return constant

    def seeds(self, place: Place, function: sympy.Expr, centre: sympy.Expr) -> Sequence[sympy.Expr]:
        if centre.is_Add and sympy.expand(centre, deep=False) == 0:
            centre = sympy.S.Zero
        formulas = _seed_formulas(function, self.degree)
        self.noted[place] = [self.number(substitute(each, {_X: centre})) for each in formulas]
        return self.noted[place]


class Elements(Coefficients):
    """Rationals or `Formula`s: the exact field for the values that a rehearsal noted."""

    def __init__(self, rehearsal: Expressions, extra: Iterable[sympy.Expr] = ()) -> None:
        self.field: Rationals | FormulaField = field_for([*rehearsal.constants, *extra])
        super().__init__(rehearsal.degree, self.field.element(sympy.S.One))
        self._noted = rehearsal.noted

    def number(self, constant: sympy.Expr) -> Formula | mpq:
        return self.field.element(constant)

    def seeds(self, place: Place, function: sympy.Expr, centre: object) -> Sequence[Element]:
        return list(map(self.number, self._noted[place]))


def expand(
    formulas: Iterable[sympy.Expr],
    values: Mapping[sympy.Expr, Series],
    ring: SeriesRing,
    coefficients: Coefficients,
    stage: int = 0,
) -> list[Series]:
    """The formulas with series in place of their variables.

    Where a formula has no Taylor series as it is written, as with 0/0, exact coefficients raise an
    `InputError` and balls are not finite.
    """
    known = dict(values)
    varies = functools.cache(lambda node: node in values or any(map(varies, node.args)))

    def series_of(node: sympy.Expr) -> Series:
        if node not in known:
            known[node] = build(node)
        return known[node]

    def build(node: sympy.Expr) -> Series:
        if not varies(node):
            return ring.constant(coefficients.number(node))
        if node.is_Add or node.is_Mul:
            operation = operator.add if node.is_Add else operator.mul
            parts = track(node.args, "Terms") if len(node.args) > _QUICK_TERMS else node.args
            return functools.reduce(operation, map(series_of, parts))
        if node.is_Pow and node.exp.is_Integer and node.exp > 0:
            return series_of(node.base) ** int(node.exp)
        function, argument = _as_function(node, tuple(map(varies, node.args)))
        centre, rest = ring.split(series_of(argument))
        return _apply(function, coefficients.seeds((stage, node), function, centre), rest, ring)

    return list(map(series_of, formulas))


@functools.lru_cache(maxsize=1024)
def _as_function(node: sympy.Expr, varying: tuple[bool, ...]) -> tuple[sympy.Expr, sympy.Expr]:
    """A node as a function of x, and the argument to put for x."""
    if node.is_Pow and varying[1]:
        return sympy.exp(_X), node.exp * sympy.log(node.base)
    if sum(varying) != 1 or not (node.is_Pow or node.is_Function) or node.is_Piecewise:
        raise InputError(f"no power series of {quote(node)} is known; write it with exp and powers")
    arguments = (_X if moves else each for each, moves in zip(node.args, varying, strict=True))
    return node.func(*arguments), node.args[varying.index(True)]


def _is_power(function: sympy.Expr) -> bool:
    return bool(function.is_Pow and function.base == _X)


@functools.lru_cache(maxsize=256)
def _seed_formulas(function: sympy.Expr, degree: int) -> tuple[sympy.Expr, ...]:
    """The few values from which the Taylor coefficients of a function follow, or else all those."""
    if function == sympy.exp(_X):
        return (function,)
    if _is_power(function):
        return function, 1 / _X, function.exp
    formulas = [function]
    for order in range(1, degree + 1):
        formulas.append(sympy.expand_mul(formulas[-1].diff(_X) / order, deep=False))
    return tuple(formulas)


@functools.lru_cache(maxsize=256)
def _ball_seeds(function: sympy.Expr, degree: int) -> list[Callable[..., arb]]:
    return [ball_function(formula, [_X]) for formula in _seed_formulas(function, degree)]


def _apply(function: sympy.Expr, seeds: Sequence[Any], rest: Series, ring: SeriesRing) -> Series:
    """function(centre + rest), from the function's seeds at that centre."""
    is_exp = function == sympy.exp(_X)
    if not (is_exp or _is_power(function)):
        return ring.compose(seeds, rest)
    # A root of 0 has no series, which a product with the empty series of its value would hide.
    if ring.in_flint and ring.variables == 1 and not seeds[0] == 0:  # noqa: SIM201
        return ring.constant(seeds[0]) * (
            rest.exp() if is_exp else _power(function, seeds, rest, ring)
        )
    taylor = [seeds[0]]
    for order in range(ring.degree):
        ratio = ring.one if is_exp else (seeds[2] - order) * seeds[1]
        taylor.append(taylor[-1] * ratio / (order + 1))
    return ring.compose(taylor, rest)


def _power(function: sympy.Expr, seeds: Sequence[Any], rest: Series, ring: SeriesRing) -> Series:
    """(1 + rest/centre)^exponent, by FLINT's own algorithms."""
    base = 1 + rest * ring.constant(seeds[1])
    if function.exp.is_Integer:
        return (base ** -int(function.exp)).inv()
    return (base.log() * ring.constant(seeds[2])).exp()
