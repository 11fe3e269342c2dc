"""The probabilities of each kind of law as JSON: what they share, and one value for each."""

import math
from collections.abc import Callable, Sequence
from functools import singledispatch

from flint import fmpz_mpoly
from gmpy2 import mpq

from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.enclosure import Enclosure
from exactfs.arithmetic.formulas import Formula, FormulaField, formula_from_terms
from exactfs.arithmetic.text import to_text
from exactfs.arithmetic.tidy import Variable
from exactfs.results.masses import (
    CertifiedMasses,
    FormulaMasses,
    Masses,
    RationalMasses,
    ToleranceMasses,
)
from exactfs.storage.expressions import read_formula, write_expression
from exactfs.storage.fields import (
    Json,
    chosen,
    count,
    entries,
    expect,
    integer,
    malformed,
    members,
    rational,
)

Written = tuple[dict[str, Json], Sequence[Json]]

_NAME = "a probability"
# A rough conditional law can have an error bound of over 1, but nothing like this.
_LARGEST_FLOAT = 1e100


@singledispatch
def write_masses(masses: Masses) -> Written:
    """Write the object `numbers` of a file, and the values of its rows."""
    return {"kind": masses.kind}, list(map(to_text, masses.entries))


def read_masses(numbers: object, values: list[object]) -> Masses:
    """Read what `write_masses` wrote."""
    read, keys = chosen(_READERS, expect(dict, numbers, "numbers").get("kind"), "numbers.kind")
    return read(values, *members(numbers, "numbers", "kind", *keys)[1:])


def _read_rationals(values: list[object]) -> Masses:
    return RationalMasses(tuple(map(_read_probability, values)))


def _read_probability(data: object) -> mpq:
    if not 0 <= (number := rational(data, _NAME)) <= 1:
        raise malformed(_NAME, data, "it must lie between 0 and 1")
    return number


@write_masses.register
def _write_enclosures(masses: CertifiedMasses) -> Written:
    values = [(to_text(each.lower), to_text(each.upper), each.digits) for each in masses.entries]
    return {"kind": masses.kind, "digits": masses.digits}, values


def _read_enclosures(values: list[object], digits: object) -> Masses:
    def read(value: object) -> Enclosure:
        lower, upper, shown = entries(value, _NAME, 3)
        enclosure = Enclosure(rational(lower, _NAME), rational(upper, _NAME), _read_digits(shown))
        if not -1 <= enclosure.lower <= 1 or not 0 <= enclosure.upper <= 2:
            raise malformed(_NAME, value, "it must lie between 0 and 1")
        return enclosure

    enclosures = tuple(map(read, values))
    Cap.SAVED_DIGITS.require(sum(each.digits for each in enclosures))
    return CertifiedMasses(enclosures, _read_digits(digits))


def _read_digits(data: object) -> int:
    if not 1 <= (digits := count(data, "digits")) <= Cap.DIGITS.most:
        raise malformed("digits", data, f"it must lie between 1 and {Cap.DIGITS.most:,}")
    return digits


@write_masses.register
def _write_floats(masses: ToleranceMasses) -> Written:
    values = [repr(float(entry)) for entry in masses.entries]
    asked = None if masses.tolerance is None else repr(float(masses.tolerance))
    bound = repr(float(masses.error_bound))
    return {"kind": masses.kind, "error_bound": bound, "tolerance": asked}, values


def _read_floats(values: list[object], bound: object, asked: object) -> Masses:
    return ToleranceMasses(
        tuple(_read_float(value, _NAME) for value in values),
        _read_float(bound, "numbers.error_bound"),
        None if asked is None else _read_float(asked, "numbers.tolerance"),
    )


def _read_float(data: object, name: str) -> float:
    try:
        number = float(expect(str, data, name))
    except ValueError:
        number = math.nan
    if not 0 <= number <= _LARGEST_FLOAT:
        raise malformed(name, data, 'it must be a non-negative decimal in a string, such as "0.25"')
    return number


@write_masses.register
def _write_formulas(masses: FormulaMasses) -> Written:
    field = masses.formulas
    shared: dict[str, Json] = {
        "kind": masses.kind,
        "variables": [
            {"value": write_expression(each.value), "is_probability": each.is_probability}
            for each in field.variables
        ],
        "known_probabilities": list(map(write_expression, field.probabilities)),
    }
    return shared, [
        {"numerator": _write_terms(each.numerator), "denominator": _write_terms(each.denominator)}
        for each in masses.entries
    ]


def _write_terms(polynomial: fmpz_mpoly) -> Json:
    return [[to_text(factor), *map(int, powers)] for powers, factor in polynomial.terms()]


def _read_formulas(values: list[object], variables: object, known: object) -> Masses:
    name = "numbers.known_probabilities"
    field = FormulaField.of_variables(
        map(_read_variable, expect(list, variables, "numbers.variables")),
        [read_formula(each, name) for each in expect(list, known, name)],
    )
    return FormulaMasses(
        tuple(_read_quotient(value, len(field.variables)) for value in values), field
    )


def _read_variable(data: object) -> Variable:
    name = "numbers.variables"
    value, is_probability = members(data, name, "value", "is_probability")
    return Variable(read_formula(value, name), expect(bool, is_probability, name))


def _read_quotient(data: object, variables: int) -> Formula:
    def terms(polynomial: object) -> dict[tuple[int, ...], int]:
        rows = (entries(row, "a term", variables + 1) for row in expect(list, polynomial, _NAME))
        return {
            tuple(count(power, "an exponent") for power in powers): integer(factor, "a coefficient")
            for factor, *powers in rows
        }

    numerator, denominator = map(terms, members(data, _NAME, "numerator", "denominator"))
    if not any(denominator.values()):
        raise malformed(_NAME, data, "its denominator is 0")
    return formula_from_terms(variables, numerator, denominator)


_READERS: dict[str, tuple[Callable[..., Masses], tuple[str, ...]]] = {
    "rational": (_read_rationals, ()),
    "formula": (_read_formulas, ("variables", "known_probabilities")),
    "certified": (_read_enclosures, ("digits",)),
    "tolerance": (_read_floats, ("error_bound", "tolerance")),
}
