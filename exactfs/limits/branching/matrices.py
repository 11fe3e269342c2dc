"""The systems (I − A)x = b for a non-negative matrix A, and the side of 1 that its radius is on."""

import math
from collections.abc import Iterator, Sequence
from typing import TypeVar

import sympy

from exactfs.arithmetic.budget import flint_steps
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.evaluate import ball_sign
from exactfs.arithmetic.perron import block, radius_bounds
from exactfs.arithmetic.precision import working_precision
from exactfs.arithmetic.signs import proven_sign
from exactfs.arithmetic.swell import expanded_terms
from exactfs.arithmetic.systems import field_for
from exactfs.arithmetic.text import quote
from exactfs.errors import PrecisionError
from exactfs.limits.branching.offspring import Matrix, Scalar

# The sign of a longer polynomial is not sought.
_MOST_TERMS = 5000
_PRECISIONS = (128, 512)
_MOST_EXACT_WORK = 3 * 10**6


Entry = TypeVar("Entry")
Number = TypeVar("Number", bound=Scalar)
Rows = Sequence[Sequence[Entry]]


def transposed(matrix: Matrix) -> Matrix:
    return tuple(zip(*matrix, strict=True))


def entries(matrix: Rows[Entry]) -> list[Entry]:
    return [entry for row in matrix for entry in row]


def has_infinity(matrix: Matrix) -> bool:
    return any(entry is sympy.oo for row in matrix for entry in row)


def _eliminate(
    rows: Rows[Number], diagonal: Number | int, extra: Rows[Number]
) -> Iterator[list[Number]]:
    """Yield the rows of the triangular form of (diagonal·I − A | extra), each from its pivot on.

    The pivots are positive while the diagonal exceeds the spectral radius, so none is sought.
    """
    left = [
        [*((diagonal if i == j else 0) - x for i, x in enumerate(row)), *extra[j]]
        for j, row in enumerate(rows)
    ]
    while left:
        top, *below = left
        yield top
        factors = [row[0] / top[0] for row in below]
        left = [
            [x - factor * y for x, y in zip(row[1:], top[1:], strict=True)]
            for row, factor in zip(below, factors, strict=True)
        ]


def solve(rows: Rows[Number], right: Sequence[Number], diagonal: Number | int = 1) -> list[Number]:
    """Find x with (diagonal·I − A)x = right, for rationals, formulas or balls."""
    return solve_all(rows, [right], diagonal)[0]


def solve_all(
    rows: Rows[Number], rights: Rows[Number], diagonal: Number | int = 1
) -> list[list[Number]]:
    """Do the same for several right sides, with one elimination."""
    solutions: list[list[Number]] = [[] for _ in rights]
    extra = list(zip(*rights, strict=True))
    for pivot, *row in reversed(list(_eliminate(rows, diagonal, extra))):
        for solution, value in zip(solutions, row[-len(rights) :], strict=True):
            for entry, x in zip(row, solution, strict=False):
                value = value - entry * x
            solution.insert(0, value / pivot)
    return solutions


def pivots(matrix: Matrix) -> Iterator[sympy.Expr]:
    """Yield the pivots of I − A. All are positive just when the spectral radius of A is below 1.

    They stop at one that is 0, since the next would divide by it.
    """
    field = field_for(entries(matrix))
    rows = [list(map(field.element, row)) for row in matrix]
    for row in _eliminate(rows, 1, [()] * len(rows)):
        yield (pivot := field.expression(row[0]))
        if pivot == 0:
            return


def side_of_one(matrix: Matrix, members: Sequence[int]) -> int | None:
    """Find the sign of R − 1 in one class, or None if symbols leave it open.

    Bounds on R mostly settle it. Otherwise it is found by exact elimination: every smaller block
    has a smaller radius, so R ≤ 1 needs all pivots but the last to be positive.
    """
    part = block(matrix, members)
    if has_infinity(part):
        return 1
    if len(part) > 1 and all(entry.is_number for entry in entries(part)):
        for bits in _PRECISIONS:
            with working_precision(bits):
                signs = (ball_sign(bounds - 1) for bounds in radius_bounds(part))
                if side := next(filter(None, signs), None):
                    return side
    if any(x.free_symbols and expanded_terms(x) > _MOST_TERMS for x in entries(part)):
        return None
    for place, pivot in enumerate(pivots(part), start=1):
        sign = proven_sign(pivot)
        if sign is None and not pivot.free_symbols:
            raise PrecisionError(f"R is 1 or all but: the sign of {quote(pivot)} was not proved")
        if sign is None or sign <= 0:
            return None if sign is None else int(sign < 0 or place < len(part))
    return -1


def is_unwieldy(matrix: Matrix) -> bool:
    """Tell whether a matrix is so large that its determinant is slow to find and read.

    The determinant has about as many bits as the common denominators of the rows have together.
    """
    bits = sum(
        math.lcm(*(x.as_coeff_Mul(rational=True)[0].q for x in row)).bit_length() + 1
        for row in matrix
    )
    return len(matrix) ** 2 * bits > _MOST_EXACT_WORK


def require_solvable(types: int, bits: int) -> None:
    """Refuse an iteration on so many types, each step of which solves a system in so many bits."""
    # A step also takes a power or an exponential for each type, at the price of many products.
    steps = flint_steps(2 * types**3 + 6000 * types, bits)
    Cap.LIMIT_STEPS.require(steps, "fewer digits", "fewer groups or types" * (types > 1))
