"""A proven enclosure of sup |B(x) − g(x)| over the whole unit cube, for a polynomial B.

On any box a polynomial lies between its least and its greatest Bernstein coefficient, and takes
the values of those at the corners. So with a polynomial in place of g, each box gives an upper and
a lower bound, and the box with the largest upper bound is halved until the two meet.

The coefficients are doubles. Every step multiplies them by a matrix of correctly rounded entries
of size at most 1, whose rounding has the usual a priori bound, in any order of summation.
"""

import functools
import heapq
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import arb
from gmpy2 import mpq

from exactfs.arithmetic.enclosure import Enclosure
from exactfs.arithmetic.precision import working_precision
from exactfs.errors import PrecisionError, TooLargeError
from exactfs.verify.cube.surface import BITS, Box, Floats, Point, Surface, above

# Twice the unit roundoff, and more than all underflow can lose.
_ROUNDING, _UNDERFLOW = 2.0**-52, 1e-290
_MOST_HALVINGS = 600
_HIGHEST_DEGREE = 2048
_NARROWEST = mpq(1, 2**60)
_SHOWN_DIGITS = 10


class Supremum(NamedTuple):
    value: Enclosure
    place: Point
    """A point where the distance is at least the lower end of `value`."""


@dataclass(frozen=True)
class Polynomial:
    """Σ_k coefficients[k] Π C(n_i, k_i) x_i^k_i (1 − x_i)^(n_i − k_i), to within `radius`."""

    coefficients: Floats
    radius: float = 0.0

    @classmethod
    def of(cls, degrees: Sequence[int], value: Callable[[tuple[int, ...]], arb]) -> "Polynomial":
        """The polynomial whose coefficient at k is `value(k)`."""
        if max(degrees) > _HIGHEST_DEGREE:
            raise TooLargeError(f"a supremum is found up to the degree {_HIGHEST_DEGREE} only")
        shape = [degree + 1 for degree in degrees]
        with working_precision(BITS):
            balls = list(map(value, itertools.product(*map(range, shape))))
            if not all(x.is_finite() and abs(x) < 1e200 for x in balls):
                raise PrecisionError("the function has no finite value at one of the nodes")
            radius = above(max(x.rad() for x in balls))
        coefficients = np.array(list(map(float, balls))).reshape(shape)
        return cls(coefficients, _up(radius + _rounding(coefficients, 1)))

    def __sub__(self, other: "Polynomial") -> "Polynomial":
        difference = self.coefficients - other.coefficients
        return Polynomial(difference, _up(self.radius + other.radius + _rounding(difference, 1)))

    def averaged(self, weights: Floats, axis: int) -> "Polynomial":
        """The coefficients times a matrix whose rows are probabilities."""
        radius = self.radius + _rounding(self.coefficients, weights.shape[1] + 2)
        return Polynomial(_along(weights, self.coefficients, axis), _up(radius))


@dataclass(frozen=True)
class _Cell:
    box: Box
    polynomial: Polynomial
    """B on the box or, once `is_settled`, B − g."""
    is_settled: bool


def supremum(polynomial: Polynomial, surface: Surface | None = None) -> Supremum:
    """The largest distance between a polynomial and a formula (0 by default) on the unit cube.

    It is tight to 8 digits for one variable and 6 for more, or as far as a fixed effort reaches.
    """
    for axis, length in enumerate(polynomial.coefficients.shape):
        if surface and length < surface.degree:
            polynomial = polynomial.averaged(_elevation(length - 1, surface.degree - 1), axis)
    search = _Search(surface, 1e-8 if polynomial.coefficients.ndim == 1 else 1e-6)
    cube = ((mpq(0), mpq(1)),) * polynomial.coefficients.ndim
    idle = _idle_axes(polynomial, surface)
    search.add(_Cell(cube, polynomial, surface is None))
    for _ in range(_MOST_HALVINGS):
        if search.is_done():
            break
        for half in _halves(heapq.heappop(search.cells)[-1], idle):
            search.add(half)
    if not math.isfinite(search.upper):
        raise PrecisionError("the function could not be bounded on the whole cube")
    return Supremum(Enclosure(mpq(search.lower), mpq(search.upper), _SHOWN_DIGITS), search.place)


class _Search:
    """The boxes that may hold the supremum, largest bound first."""

    def __init__(self, surface: Surface | None, tolerance: float) -> None:
        self._surface, self._tolerance = surface, tolerance
        self._order = itertools.count()
        self.cells: list[tuple[float, int, _Cell]] = []
        self.lower = 0.0
        self.place: Point = ()

    @property
    def upper(self) -> float:
        return max(-self.cells[0][0], self.lower) if self.cells else self.lower

    def is_done(self) -> bool:
        if not self.cells:
            return True
        cell = self.cells[0][-1]
        if any(high - low < _NARROWEST for low, high in cell.box):
            return True
        return self.upper - self.lower <= self._tolerance * self.lower + 4 * cell.polynomial.radius

    def add(self, cell: _Cell) -> None:
        error = cell.polynomial
        if self._surface and not cell.is_settled:
            error -= _stand_in(self._surface, cell.box, error.coefficients.shape)
        sizes = np.abs(error.coefficients)
        for corner in itertools.product((0, -1), repeat=sizes.ndim):
            value = math.nextafter(float(sizes[corner]) - error.radius, -math.inf)
            if value > self.lower or not self.place:
                self.lower = max(value, 0.0)
                self.place = tuple(side[end] for side, end in zip(cell.box, corner, strict=True))
        if error.radius <= self._tolerance * self.lower / 4 + 2 * cell.polynomial.radius:
            cell = _Cell(cell.box, error, True)
        if (upper := _up(float(sizes.max()) + error.radius)) > self.lower:
            # Of equal bounds the newest comes first, so that a pole is soon reached.
            heapq.heappush(self.cells, (-upper, -next(self._order), cell))


def _stand_in(surface: Surface, box: Box, shape: tuple[int, ...]) -> Polynomial:
    coefficients, distance = surface.patch(box)
    rounding = len(shape) * (surface.degree + 2) * _ROUNDING * float(np.abs(coefficients).sum())
    for axis, length in enumerate(shape):
        coefficients = _along(_powers(length - 1, surface.degree), coefficients, axis)
    return Polynomial(coefficients, _up(distance + rounding + _UNDERFLOW))


def _idle_axes(polynomial: Polynomial, surface: Surface | None) -> set[int]:
    """The variables on which neither side depends."""
    return {
        axis
        for axis, x in enumerate(surface.variables if surface else ())
        if surface
        and not surface.formula.has(x)
        and np.ptp(polynomial.coefficients, axis).max() <= 2 * polynomial.radius
    }


def _halves(cell: _Cell, idle: set[int]) -> Iterator[_Cell]:
    coefficients = cell.polynomial.coefficients

    def gain(axis: int) -> float:
        if axis in idle:
            return -1.0
        if not cell.is_settled:
            return float(cell.box[axis][1] - cell.box[axis][0])
        # Along a ridge nothing is gained by halving, so it is the curvature that decides.
        bend = np.abs(np.diff(coefficients, 2, axis)).max(initial=0)
        return float(bend * coefficients.shape[axis] ** 2)

    axis = max(range(coefficients.ndim), key=gain)
    low, high = cell.box[axis]
    left, middle = _left_half(coefficients.shape[axis] - 1), (low + high) / 2
    for side, weights in (((low, middle), left), ((middle, high), left[::-1, ::-1])):
        box = (*cell.box[:axis], side, *cell.box[axis + 1 :])
        yield _Cell(box, cell.polynomial.averaged(weights, axis), cell.is_settled)


def _along(matrix: Floats, array: Floats, axis: int) -> Floats:
    # At these sizes the threads of BLAS cost far more than they save, and einsum uses none.
    product = np.einsum("ij,...j->...i", matrix, np.ascontiguousarray(np.moveaxis(array, axis, -1)))
    return np.asarray(np.moveaxis(product, -1, axis))


def _rounding(values: Floats, operations: int) -> float:
    return operations * _ROUNDING * float(np.abs(values).max()) + _UNDERFLOW


def _up(bound: float) -> float:
    """A bound, raised past the rounding of the few sums that made it."""
    return bound * (1 + 4 * _ROUNDING)


@functools.lru_cache(maxsize=16)
def _left_half(degree: int) -> Floats:
    """De Casteljau's algorithm as a matrix: C(i, j)/2^i."""
    matrix, row = np.zeros((degree + 1, degree + 1)), [1]
    for i in range(degree + 1):
        whole = 1 << i
        matrix[i, : i + 1] = [entry / whole for entry in row]
        row = [a + b for a, b in itertools.pairwise([0, *row, 0])]
    return matrix


def _elevation(old: int, new: int) -> Floats:
    """From the Bernstein coefficients of one degree to those of a higher one."""
    return np.array(
        [
            [
                math.comb(i, j) * math.comb(new - i, old - j) / math.comb(new, old)
                for j in range(old + 1)
            ]
            for i in range(new + 1)
        ]
    )


@functools.lru_cache(maxsize=64)
def _powers(degree: int, count: int) -> Floats:
    """The Bernstein coefficients of the first powers of 2x − 1."""

    def entry(i: int, power: int) -> float:
        terms = (
            (-1) ** s * math.comb(degree - i, s) * math.comb(i, power - s) for s in range(power + 1)
        )
        return float(sum(terms) / math.comb(degree, power))

    return np.array([[entry(i, power) for power in range(count)] for i in range(degree + 1)])
