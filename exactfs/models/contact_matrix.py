"""A survey's contact matrix, scaled so that the reproduction number is a given r0.

Entry [j][i] is the number of contacts that one person of group j has with group i. The mean matrix
is c·entry[j][i]·susceptibility[i], so c is r0 over the spectral radius of that product. The radius
is seldom rational. It is then rounded, which keeps every parameter of the model exact.
"""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import sympy
from flint import fmpq_mat, fmpq_poly

from exactfs import symbols
from exactfs.arithmetic.convert import as_fmpq, as_sympy
from exactfs.arithmetic.inputs import as_list, read_nonnegative, read_number, read_vector, refusal
from exactfs.arithmetic.perron import radius_ball, times
from exactfs.arithmetic.refine import refine
from exactfs.arithmetic.rounding import decimal_exponent
from exactfs.errors import InputError
from exactfs.models.population import Population
from exactfs.models.rules import Matrix
from exactfs.progress import track

# Ten more than an enclosure shows by default, so that R prints as the r0 that was asked for.
_RADIUS_DIGITS = 40


@dataclass(frozen=True)
class Calibration:
    """How a contact matrix was scaled to `r0`."""

    radius: sympy.Rational
    """The spectral radius of entry[j][i]·susceptibility[i], by which `r0` is divided."""
    digits: int | None
    """The digits to which the radius was rounded up, or None if it is exact.

    Rounding up leaves R just below `r0`, so that r0=1 gives no major outbreak.
    """

    @property
    def convention(self) -> str:
        """The clause for a caption."""
        rounding = f", to {self.digits} digits" if self.digits else ""
        return f"the contact matrix `contact_matrix` is scaled to give `r0`{rounding}"


@dataclass(frozen=True)
class ScaledContacts:
    """A contact matrix, as a constructor needs it."""

    matrix: Matrix
    """N times the mean number of contacts that an infective of j has with one person of i."""
    arguments: Mapping[str, object]
    calibration: Calibration


def read_contacts(
    population: Population,
    contact_matrix: object,
    r0: object,
    susceptibility: object,
    **rivals: object,
) -> ScaledContacts | None:
    """Read and scale a contact matrix, if there is one. `rivals` are the keywords it replaces."""
    if contact_matrix is None:
        if susceptibility is not None:
            raise InputError(
                "susceptibility= weights the columns of contact_matrix=; give that too"
            )
        return None
    if r0 is None or any(value is not None for value in rivals.values()):
        raise InputError(f"contact_matrix= is scaled to r0; give r0=, and no {' or '.join(rivals)}")
    if as_list(r0) is not None:
        raise refusal("r0", r0, "with contact_matrix= it is one number, the reproduction number")
    contacts = _read_square(contact_matrix, population)
    target = population.checking(read_nonnegative)(r0, "r0")
    arguments: dict[str, object] = {"contact_matrix": contacts, "r0": target}
    if susceptibility is not None:
        weights = read_vector(susceptibility, "susceptibility", len(contacts), _read_entry)
        arguments["susceptibility"] = weights
        contacts = _times_columns(contacts, weights)
    calibration = _calibrate(contacts, is_weighted=susceptibility is not None)
    factors = []
    for i, size in enumerate(population.sizes_in_n):
        if size == 0 and any(row[i] for row in contacts):
            raise InputError(
                f"n[{i}] = 0, but contact_matrix has contacts with that group; leave the group out"
            )
        factors.append(target / calibration.radius * symbols.n / size if size != 0 else size)
    return ScaledContacts(_times_columns(contacts, tuple(factors)), arguments, calibration)


def labels_of_frame(contact_matrix: object, labels: object, **by_group: object) -> object:
    """Give `labels`, or else the names on a data frame. Names in two orders are refused.

    `by_group` are the other arguments that have an entry for each group, and may be series.
    """
    columns = _names(getattr(contact_matrix, "columns", None))
    if not columns:
        return labels
    orders = {"the rows of contact_matrix": contact_matrix, **by_group}
    named = {name: _names(getattr(value, "index", None)) for name, value in orders.items()}
    for name, names in (named | {"labels": _names(labels)}).items():
        if names != columns and sorted(names) == sorted(columns):
            raise InputError(
                f"the columns of contact_matrix name the groups in another order than {name}; "
                "put them in one order"
            )
    is_named = named["the rows of contact_matrix"] == columns and len(set(columns)) == len(columns)
    return columns if labels is None and is_named else labels


def _names(axis: object) -> list[str]:
    names = as_list(axis) or []
    return list(map(str, names)) if all(isinstance(name, str) for name in names) else []


def _read_square(value: object, population: Population) -> Matrix:
    rows = value.tolist() if isinstance(value, sympy.MatrixBase) else as_list(value)
    if not rows or any(as_list(row) is None for row in rows):
        rule = "it must be a square matrix: a list of rows, an array or a data frame"
        raise refusal("contact_matrix", value, rule)
    lengths = [len(as_list(row) or ()) for row in rows]
    for j, length in enumerate(lengths):
        if length != len(rows):
            where = "columns" if len(set(lengths)) == 1 else f"entries in row {j}"
            hint = "; if the first column names the groups, make it the index"
            raise InputError(
                f"contact_matrix must be square, but has {len(rows)} rows and {length} {where}"
                + hint * (length == len(rows) + 1 and hasattr(value, "columns"))
            )
    if not population.has_groups or len(rows) != population.kinds:
        given = f"has {population.kinds}" if population.has_groups else "is a single number"
        raise InputError(
            f"contact_matrix is {len(rows)} by {len(rows)}, so n must list {len(rows)} sizes, one "
            f"for each group, but it {given}"
        )
    matrix = tuple(
        read_vector(row, f"contact_matrix[{j}]", len(rows), partial(_read_entry, warn=False))
        for j, row in enumerate(track(rows, "Rows of the matrix"))
    )
    # To look at every float for signs of rounding would take half the time. The longest will do.
    j, i = max(itertools.product(range(len(rows)), repeat=2), key=lambda at: matrix[at[0]][at[1]].p)
    read_number((as_list(rows[j]) or [])[i], f"contact_matrix[{j}][{i}]")
    return matrix


def _read_entry(value: object, name: str, *, warn: bool = True) -> sympy.Rational:
    number = read_nonnegative(read_number(value, name, warn=warn), name)
    if not number.is_Rational:
        rule = "it must be a decimal or a fraction, since the scale is found numerically"
        raise refusal(name, value, rule)
    return number


def _times_columns(matrix: Matrix, factors: tuple[sympy.Expr, ...]) -> Matrix:
    return tuple(times(row, factors) for row in matrix)


def _calibrate(matrix: Matrix, *, is_weighted: bool) -> Calibration:
    # A rational eigenvalue is a multiple of 1/common, so a ball much narrower than that shows it.
    common = math.lcm(*{entry.q for row in matrix for entry in row})
    largest = max(x.p * (common // x.q) for row in matrix for x in row) * len(matrix)
    digits = 2 * _RADIUS_DIGITS + largest.bit_length() // 3
    [radius] = refine(lambda: [radius_ball(matrix)], digits)
    if radius.upper == 0:
        raise InputError(
            f"contact_matrix{' times susceptibility' * is_weighted} has the spectral radius 0, "
            "so no scale gives r0: no chain of contacts leads from a group back to itself"
        )
    candidate = sympy.Rational(int(radius.upper * common // 1), common)
    if candidate >= as_sympy(radius.lower) and _is_radius(candidate, matrix):
        return Calibration(candidate, None)
    unit = sympy.Integer(10) ** (decimal_exponent(radius.upper) + 1 - _RADIUS_DIGITS)
    return Calibration(-(-as_sympy(radius.upper) // unit) * unit, _RADIUS_DIGITS)


def _is_radius(number: sympy.Rational, matrix: Matrix) -> bool:
    """Tell whether a number is an eigenvalue, and none has a larger real part."""
    polynomial = fmpq_mat([list(map(as_fmpq, row)) for row in matrix]).charpoly()
    shifted = polynomial(fmpq_poly([as_fmpq(number), 1])).coeffs()
    return bool(shifted[0] == 0 and min(shifted) >= 0)
