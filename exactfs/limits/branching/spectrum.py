"""The largest eigenvalue R of a non-negative matrix, and its eigenvectors."""

import functools
from collections.abc import Callable, Sequence

import sympy
from flint import fmpq_mat

from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.convert import as_fmpq, as_sympy
from exactfs.arithmetic.evaluate import ball
from exactfs.arithmetic.formulas import tidy
from exactfs.arithmetic.perron import (
    block,
    class_radius_ball,
    communicating_classes,
    radius_ball,
    reachable,
)
from exactfs.arithmetic.powers import power
from exactfs.arithmetic.precision import working_precision
from exactfs.arithmetic.signs import is_zero
from exactfs.arithmetic.systems import field_for
from exactfs.arithmetic.values import Value
from exactfs.errors import InputError, PrecisionError, UnknownValueError
from exactfs.limits.branching import matrices
from exactfs.limits.branching.matrices import Number, entries
from exactfs.limits.branching.offspring import Matrix, require_no_symbols

_PRECISIONS = (128, 1024, 8192)
# Isolating roots over a number field takes long unless the field and the matrix are small.
_MOST_RADICALS, _MOST_TYPES_WITH_RADICALS = 2, 6


def spectral_radius(matrix: Matrix, accuracy: Accuracy) -> Value:
    """Find the largest eigenvalue R of a non-negative matrix, exactly or to proven digits."""

    def exact() -> Value:
        radius = _exact_radius(matrix)
        return certified() if radius is None else accuracy.value(radius)

    def certified() -> Value:
        require_no_symbols("R", _symbols(matrix))
        matrices.require_solvable(len(matrix), 2 * accuracy.precision())
        return accuracy.enclosures(lambda: [radius_ball(matrix)])[0]

    classes = communicating_classes(matrix)
    if any(matrices.has_infinity(block(matrix, members)) for members in classes):
        return sympy.oo
    return accuracy.choose(exact, certified)


def criticality(matrix: Matrix) -> int:
    """Prove the sign of R − 1. One class above 1 settles it, whatever the symbols of the others."""
    signs = {matrices.side_of_one(matrix, members) for members in communicating_classes(matrix)}
    if None in signs and 1 not in signs:
        names = ", ".join(sorted(map(str, _symbols(matrix))))
        raise UnknownValueError(f"whether R exceeds 1 depends on {names}; give values with subs")
    return max(sign for sign in signs if sign is not None)


def perron_vector(matrix: Matrix, accuracy: Accuracy) -> tuple[Value, ...]:
    """Find the non-negative right eigenvector for R that has the sum 1."""
    support = _eigenvector_support(matrix)

    def exact() -> Sequence[Value]:
        radius = _exact_radius(matrix)
        if radius is None or radius.has(sympy.CRootOf) or matrices.is_unwieldy(matrix):
            return certified()
        field = field_for([radius, *entries(matrix)])
        vector = _eigenvector(matrix, support, field.element(radius), field.element)
        formulas = list(map(field.expression, vector))
        if all(entry.is_Rational for entry in entries(matrix)):
            formulas = [sympy.expand(sympy.radsimp(formula.doit())) for formula in formulas]
        return list(map(accuracy.value, formulas))

    def certified() -> Sequence[Value]:
        require_no_symbols("the eigenvector", _symbols(matrix))
        matrices.require_solvable(len(matrix), 2 * accuracy.precision())
        return accuracy.enclosures(lambda: _eigenvector(matrix, support, radius_ball(matrix), ball))

    return tuple(accuracy.choose(exact, certified))


def _symbols(matrix: Matrix) -> set[sympy.Symbol]:
    return {symbol for x in entries(matrix) if not x.is_Rational for symbol in x.free_symbols}


def _exact_radius(matrix: Matrix) -> sympy.Expr | None:
    """Find R as a number, a formula or a `CRootOf`, or None if no such form is found."""
    classes = communicating_classes(matrix) if _symbols(matrix) else _dominant(matrix)
    radii = {_class_radius(block(matrix, members)) for members in classes}
    if None in radii:
        return None
    if len(radii) > 1:
        radii.discard(sympy.S.Zero)
    return radii.pop() if len(radii) == 1 else sympy.Max(*radii, evaluate=False)


@functools.lru_cache(maxsize=64)
def _class_radius(matrix: Matrix) -> sympy.Expr | None:
    """Find the radius of an irreducible matrix."""
    for rows in (matrix, matrices.transposed(matrix)):
        sums = [sympy.Add(*row) for row in rows]
        if all(is_zero(total - sums[0]) for total in sums):
            return tidy(sums[0])
    if matrices.is_unwieldy(matrix):
        return None
    present = [entry for entry in entries(matrix) if entry != 0]
    if all(entry.is_Rational for entry in present):
        return _rational_radius(matrix)
    top = matrix[0]
    if all(is_zero(x * top[0] - row[0] * top[i]) for row in matrix for i, x in enumerate(row)):
        return tidy(sympy.Add(*(row[j] for j, row in enumerate(matrix))))  # The rank is 1.
    ratios = tuple(tuple(tidy(entry / present[0]) for entry in row) for row in matrix)
    if all(ratio.is_Rational for ratio in entries(ratios)):
        return present[0] * _rational_radius(ratios)
    if len(present) == len(matrix):  # The types form one cycle.
        return power(sympy.Mul(*present), sympy.Rational(1, len(matrix)))
    if len(matrix) == 2:
        (a, b), (c, d) = matrix
        return (a + d + power((a - d) ** 2 + 4 * b * c, sympy.S.Half)) / 2
    return _algebraic_radius(matrix)


def _rational_radius(matrix: Matrix) -> sympy.Expr:
    polynomial = fmpq_mat([list(map(as_fmpq, row)) for row in matrix]).charpoly()
    coefficients = map(as_sympy, reversed(polynomial.coeffs()))
    return sympy.Poly(list(coefficients), sympy.Symbol("x")).real_roots()[-1]


def _algebraic_radius(matrix: Matrix) -> sympy.Expr | None:
    whole = sympy.Matrix(matrix)
    radicals = whole.atoms(sympy.Pow)
    if len(radicals) > _MOST_RADICALS or len(matrix) > _MOST_TYPES_WITH_RADICALS:
        return None
    if whole.free_symbols or whole.atoms(sympy.Function, sympy.NumberSymbol):
        return None
    if not all(root.base.is_Rational and root.exp == sympy.S.Half for root in radicals):
        return None
    root = sympy.Poly(whole.charpoly("x").as_expr(), extension=True).real_roots()[-1]
    # Over a number field sympy tells roots from their conjugates in floats, so check its choice.
    with working_precision(_PRECISIONS[1]):
        return root if ball(root).overlaps(class_radius_ball(matrix)) else None


def _dominant(matrix: Matrix) -> list[tuple[int, ...]]:
    """Find the classes whose radius is R, or cannot be told from it."""
    classes = communicating_classes(matrix)
    for bits in _PRECISIONS:
        if len(classes) == 1:
            break
        with working_precision(bits):
            radii = [class_radius_ball(block(matrix, members)) for members in classes]
        pairs = zip(classes, radii, strict=True)
        classes = [members for members, r in pairs if not any(other > r for other in radii)]
    return classes


def _eigenvector_support(matrix: Matrix) -> list[int]:
    """List the types at which the right eigenvector is positive, the one that makes R first.

    There is one non-negative eigenvector for each class of radius R to which no other such class
    leads, and it is positive on the types that lead there.
    """
    if matrices.has_infinity(matrix):
        raise InputError("a mean is infinite, so there is no eigenvector")
    classes = communicating_classes(matrix)
    if len(classes) > 1 and _symbols(matrix):
        classes = [each for each in classes if any(entries(block(matrix, each)))] or classes
        if len(classes) > 1:
            raise UnknownValueError("which class of types makes R depends on the symbols; use subs")
    elif len(classes := _dominant(matrix)) > 1:
        radii = {_class_radius(block(matrix, members)) for members in classes}
        if len(radii) > 1 or None in radii:
            raise PrecisionError("two classes of types have radii that could not be told apart")
    heads = {members[0] for members in classes}
    sources = {head: reachable(matrices.transposed(matrix), [head]) for head in heads}
    free = [head for head in sorted(heads) if sources[head] & heads == {head}]
    if len(free) > 1:
        raise InputError(
            f"the eigenvector is not unique: the classes of the types {free} each have the radius R"
        )
    return [free[0], *sorted(sources[free[0]] - {free[0]})]


def _eigenvector(
    matrix: Matrix, support: Sequence[int], radius: Number, number: Callable[[sympy.Expr], Number]
) -> list[Number]:
    """Solve for the right eigenvector with the sum 1, in the numbers that `number` makes."""
    head, *rest = support
    rows = [list(map(number, row)) for row in block(matrix, rest)]
    values = [
        number(sympy.S.One),
        *matrices.solve(rows, [number(matrix[j][head]) for j in rest], radius),
    ]
    total, found = sum(values[1:], values[0]), dict(zip(support, values, strict=True))
    return [found[j] / total if j in found else number(sympy.S.Zero) for j in range(len(matrix))]
