"""Non-negative matrices: who leads to whom, and proven bounds on the largest eigenvalue."""

import functools
import operator
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias, TypeVar

import numpy as np
import sympy
from flint import arb, arb_mat
from gmpy2 import mpq

from exactfs.arithmetic.convert import as_sympy
from exactfs.arithmetic.evaluate import ball
from exactfs.arithmetic.precision import current_precision, working_precision

Entry = TypeVar("Entry")
Formulas: TypeAlias = Sequence[Sequence[sympy.Expr]]
Balls: TypeAlias = Sequence[Sequence[arb]]


def reachable(matrix: Formulas, start: Iterable[int]) -> set[int]:
    """Find the types in `start`, and those that their descendants can have."""
    found = set(start)
    waiting = list(found)
    while waiting and len(found) < len(matrix):
        row = matrix[waiting.pop()]
        new = [i for i, entry in enumerate(row) if i not in found and entry]
        found.update(new)
        waiting += new
    return found


def communicating_classes(matrix: Formulas) -> list[tuple[int, ...]]:
    """Find the classes of types that lead to each other, each after those that it leads to."""
    reach = [reachable(matrix, [j]) for j in range(len(matrix))]
    classes = {tuple(i for i in sorted(found) if j in reach[i]) for j, found in enumerate(reach)}
    return sorted(classes, key=lambda members: (len(reach[members[0]]), members))


def block(matrix: Sequence[Sequence[Entry]], types: Sequence[int]) -> tuple[tuple[Entry, ...], ...]:
    """Keep the rows and columns of some types."""
    return tuple(tuple(matrix[j][i] for i in types) for j in types)


def times(row: Sequence[sympy.Expr], factors: Sequence[sympy.Expr]) -> tuple[sympy.Expr, ...]:
    """Multiply entry by entry. For rationals this takes a fifth of sympy's time."""
    return tuple(
        as_sympy(mpq(x.p * y.p, x.q * y.q)) if x.is_Rational and y.is_Rational else x * y
        for x, y in zip(row, factors, strict=True)
    )


def ball_rows(matrix: Formulas) -> list[list[arb]]:
    """Enclose each entry of a matrix, at the working precision."""
    return [[arb(x.p) / x.q if x.is_Rational else ball(x) for x in row] for row in matrix]


def radius_ball(matrix: Formulas) -> arb:
    """Enclose the largest eigenvalue of a non-negative matrix, at the working precision."""
    radii = (class_radius_ball(block(matrix, members)) for members in communicating_classes(matrix))
    return functools.reduce(arb.max, radii)


def class_radius_ball(matrix: Formulas) -> arb:
    """Do the same for a matrix that is known to be irreducible."""
    *_, tightest = radius_bounds(matrix)
    return tightest


def radius_bounds(matrix: Formulas) -> Iterator[arb]:
    """Yield ever smaller balls around the radius R of an irreducible matrix.

    Any positive v has min (Av)_j/v_j ≤ R ≤ max (Av)_j/v_j, the Collatz-Wielandt bounds. Inverse
    iteration, shifted by the upper bound, closes the gap quadratically.
    """
    rows, bits = ball_rows(matrix), current_precision()
    whole, vector = arb_mat(rows), _rough_eigenvector(rows)
    for _ in range(bits):
        images = (whole * arb_mat(len(rows), 1, vector)).entries()
        ratios = list(map(operator.truediv, images, vector))
        yield (bounds := functools.reduce(arb.union, ratios))
        if bounds.rad() <= 64 * max(ratio.rad() for ratio in ratios):
            return
        with working_precision(2 * bits):
            better = rough_solution(rows, vector, vector, bounds.upper())
        if not all(entry > 0 for entry in better):
            return
        vector = better


def rough_solution(
    rows: Balls, right: Sequence[arb], scales: Sequence[arb], diagonal: arb | int = 1
) -> list[arb]:
    """Solve (diagonal·I − A)x = right with no bound on the error, or give nan if it is singular.

    The system is solved for x_j/scales[j], so that a tiny entry of x keeps its digits.
    """
    inverses = [-1 / scale for scale in scales]
    scaled = arb_mat(
        [
            [x * inverse for x in map(operator.mul, row, scales)]
            for row, inverse in zip(rows, inverses, strict=True)
        ]
    )
    for j in range(len(rows)):
        scaled[j, j] += diagonal
    column = arb_mat([[b / scale] for b, scale in zip(right, scales, strict=True)])
    solution = scaled.solve(column, nonstop=True, algorithm="approx").entries()
    return [(x * scale).mid() for x, scale in zip(solution, scales, strict=True)]


def _rough_eigenvector(rows: Balls) -> list[arb]:
    """Find a positive vector to start from. One from doubles saves most of the steps."""
    doubles = np.array([list(map(float, row)) for row in rows])
    if np.isfinite(doubles).all():
        values, vectors = np.linalg.eig(doubles)
        vector = np.abs(vectors[:, values.real.argmax()])
        if vector.min() > 1e-12:
            return list(map(arb, vector.tolist()))
    return [arb(1)] * len(rows)
