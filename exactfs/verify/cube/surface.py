"""A formula on the unit cube, and polynomials that are proven to be near it on small boxes."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sympy
from flint import arb
from gmpy2 import mpq
from numpy.typing import NDArray

from exactfs.arithmetic.convert import as_ball, as_sympy
from exactfs.arithmetic.evaluate import ball, ball_function
from exactfs.arithmetic.precision import working_precision
from exactfs.arithmetic.series.cube import value_at
from exactfs.arithmetic.series.taylor import Balls, expand
from exactfs.errors import InputError, NoLimitError, PrecisionError

Floats = NDArray[np.float64]
Point = tuple[mpq, ...]
# The two ends of each side.
Box = tuple[tuple[mpq, mpq], ...]

BITS = 80
_SLIVER = mpq(1, 2**70)
_SERIAL = itertools.count()
_TAYLOR_DEGREES = {1: 10, 2: 8, 3: 6}
JUMPS = (sympy.Piecewise, sympy.floor, sympy.ceiling, sympy.sign, sympy.Heaviside, sympy.frac)
KINKS = (sympy.Abs, sympy.Min, sympy.Max, *JUMPS)


class Patch(NamedTuple):
    """A polynomial in t, which runs over [−1, 1] along each side of a box."""

    coefficients: Floats
    distance: float
    """A bound on its distance from the formula, all over the box."""


class _Between(sympy.Function):  # type: ignore[misc]
    """Some value between the least and the greatest of the arguments after the first.

    The first is a serial number, so that sympy never cancels two such values.
    """

    @classmethod
    def of(cls, *values: sympy.Expr) -> sympy.Expr:
        return cls(next(_SERIAL), *values)

    @staticmethod
    def ball(_: arb, *values: arb) -> arb:
        return functools.reduce(arb.union, values)


class Surface:
    """A formula in some variables.

    If it is a generating function, it and its derivatives increase. Their bounds then come from
    the corners of a box, which is sharper, and passes over a 0/0 on a face of the cube.
    """

    def __init__(
        self, formula: sympy.Expr, variables: Sequence[sympy.Symbol], is_pgf: bool = False
    ) -> None:
        self.formula, self.variables, self._is_pgf = formula, tuple(variables), is_pgf
        self.degree = _TAYLOR_DEGREES.get(len(variables), 4)
        self._compiled = functools.lru_cache(64)(lambda node: ball_function(node, self.variables))
        self.patch = functools.cache(self._patch)

    def at(self, point: Sequence[mpq]) -> arb:
        """The value at a point, or the limit there of a 0/0. Call it in `working_precision`."""
        if (value := self._value(self.formula, point)).is_finite():
            return value
        place = dict(zip(self.variables, map(as_sympy, point), strict=True))
        try:
            return ball(value_at(self.formula, place))
        except (InputError, NoLimitError):
            return arb.nan()

    def over(self, box: Box) -> tuple[float, float]:
        """Bounds on the formula in a box. They are infinite if none are found."""
        with working_precision(BITS):
            if self._is_pgf:
                low, high = (self.at(corner) for corner in zip(*box, strict=True))
            else:
                low = high = self._value(self._within(self.formula, box), _balls(box))
            if not (low.is_finite() and high.is_finite()):
                return -math.inf, math.inf
            return -above(-low), above(high)

    def _value(self, node: sympy.Expr, point: Sequence[mpq | arb]) -> arb:
        try:
            return self._compiled(node)(*point)
        except (InputError, PrecisionError, ZeroDivisionError):
            return arb.nan()

    def _patch(self, box: Box) -> Patch:
        """Taylor's polynomial, or a constant where that is nearer, as it is across a kink."""
        with working_precision(BITS):
            taylor = self._taylor_patch(box)
        low, high = self.over(box)
        coefficients = np.zeros((self.degree,) * len(box))
        if not math.isfinite(high - low):
            return taylor or Patch(coefficients, math.inf)
        middle = coefficients[(0,) * len(box)] = (low + high) / 2
        flat = Patch(coefficients, math.nextafter(max(high - middle, middle - low), math.inf))
        return taylor if taylor and taylor.distance <= flat.distance else flat

    def _taylor_patch(self, box: Box) -> Patch | None:
        formula = self._within(self.formula, box)
        if formula.has(*KINKS) or any(x.free_symbols for x in formula.atoms(_Between)):
            return None
        # A corner is kept a little wide: at exactly 0, a square root would pass for smooth.
        anywhere = _balls(tuple((b - _SLIVER, b) for _, b in box) if self._is_pgf else box)
        try:
            central = self._series(formula, [as_ball((a + b) / 2) for a, b in box], box)
            last = self._series(formula, anywhere, box)
        except (InputError, PrecisionError, ValueError, ZeroDivisionError):
            return None
        # Lagrange's remainder, and then what is lost by rounding to doubles.
        distance = sum((abs(x) for powers, x in last.items() if sum(powers) == self.degree), arb(0))
        coefficients = np.zeros((self.degree,) * len(box))
        for powers, value in central.items():
            if sum(powers) < self.degree:
                coefficients[powers] = float(value)
                distance += abs(value - float(value))
        is_finite = distance.is_finite() and all(x.is_finite() for x in last.values())
        return Patch(coefficients, above(distance)) if is_finite else None

    def _series(
        self, formula: sympy.Expr, centre: Sequence[arb], box: Box
    ) -> dict[tuple[int, ...], arb]:
        balls = Balls(self.degree)
        ring = balls.ring(len(box))
        with ring.active():
            values = {
                x: ring.constant(middle) + ring.constant(as_ball((high - low) / 2)) * t
                for x, middle, (low, high), t in zip(
                    self.variables, centre, box, ring.generators(), strict=True
                )
            }
            [series] = expand([formula], values, ring, balls)
            return {ring.monomial(index): value for index, value in ring.terms(series).items()}

    def _within(self, node: sympy.Expr, box: Box) -> sympy.Expr:
        """A formula without the branches that are not taken anywhere in a box."""
        if not node.has(*KINKS):
            return node
        if isinstance(node, sympy.Piecewise):
            values = [self._within(value, box) for value, _ in node.args]
            taken = self._value(_branch_number(node), _balls(box)).unique_fmpz()
            return _Between.of(*values) if taken is None else values[int(taken)]
        parts = [self._within(part, box) for part in node.args]
        if isinstance(node, sympy.Abs):
            return self._size(parts[0], box)
        if isinstance(node, (sympy.Min, sympy.Max)):
            sign = 1 if isinstance(node, sympy.Max) else -1
            return functools.reduce(lambda a, b: (a + b + sign * self._size(a - b, box)) / 2, parts)
        return node if tuple(parts) == node.args else node.func(*parts)

    def _size(self, node: sympy.Expr, box: Box) -> sympy.Expr:
        """|node| on a box. Across the kink, it is some number between 0 and its largest."""
        # Exact corners settle a kink that lies along a side, which no ball could.
        points = itertools.product(*box) if _is_affine(node) else [_balls(box)]
        values = [self._value(node, point) for point in points]
        if not all(x.is_finite() for x in values):
            return _Between.of(node, -node)
        if all(x >= 0 for x in values) or all(x <= 0 for x in values):
            return node if all(x >= 0 for x in values) else -node
        return _Between.of(0, as_sympy(mpq(max(above(abs(x)) for x in values))))


def above(value: arb) -> float:
    """A double that no point of a ball exceeds."""
    return math.nextafter(float(value.upper()), math.inf)


def _balls(box: Box) -> list[arb]:
    return [as_ball(low).union(as_ball(high)) for low, high in box]


@functools.lru_cache(maxsize=256)
def _branch_number(node: sympy.Piecewise) -> sympy.Expr:
    return sympy.Piecewise(*((i, test) for i, (_, test) in enumerate(node.args)), evaluate=False)


@functools.lru_cache(maxsize=256)
def _is_affine(node: sympy.Expr) -> bool:
    factors = (term.as_coeff_Mul()[1] for term in sympy.Add.make_args(node))
    return all(factor.is_Symbol or not factor.free_symbols for factor in factors)
