"""The probabilities of each kind of law as JSON: what they share, and one value for each."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from flint import fmpz_mpoly
from gmpy2 import mpq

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
from exactfs.storage.expressions import read_expression, write_expression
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

Written = tuple[dict[str, Json], list[Json]]

_NAME = "a probability"


def write_masses(masses: Masses) -> Written:
    """The object `numbers` of a file, and the values of its rows."""
    shared, values = _KINDS[masses.kind].write(masses)
    return {"kind": masses.kind, **shared}, values


def read_masses(numbers: Json, values: list[Json]) -> Masses:
    """The inverse of `write_masses`."""
    kind = chosen(_KINDS, expect(dict, numbers, "numbers").get("kind"), "numbers.kind")
    _, *shared = members(numbers, "numbers", "kind", *kind.keys)
    return kind.read(values, *shared)


def _write_rationals(masses: RationalMasses) -> Written:
    return {}, list(map(to_text, masses.entries))


def _read_rationals(values: list[Json]) -> Masses:
    return RationalMasses(tuple(_in_range(rational(value, _NAME), value) for value in values))


def _in_range(number: mpq, data: Json) -> mpq:
    if not 0 <= number <= 1:
        raise malformed(_NAME, data, "it must lie between 0 and 1")
    return number


def _write_enclosures(masses: CertifiedMasses) -> Written:
    values = [[to_text(each.lower), to_text(each.upper), each.digits] for each in masses.entries]
    return {"digits": masses.digits}, values


def _read_enclosures(values: list[Json], digits: Json) -> Masses:
    def read(value: Json) -> Enclosure:
        lower, upper, shown = entries(value, _NAME, 3)
        return Enclosure(rational(lower, _NAME), rational(upper, _NAME), count(shown, "digits"))

    return CertifiedMasses(tuple(map(read, values)), count(digits, "numbers.digits"))


def _write_floats(masses: ToleranceMasses) -> Written:
    values = [repr(float(entry)) for entry in masses.entries]
    asked = None if masses.tolerance is None else repr(float(masses.tolerance))
    return {"error_bound": repr(float(masses.error_bound)), "tolerance": asked}, values


def _read_floats(values: list[Json], bound: Json, asked: Json) -> Masses:
    return ToleranceMasses(
        tuple(_read_float(value, _NAME) for value in values),
        _read_float(bound, "numbers.error_bound"),
        None if asked is None else _read_float(asked, "numbers.tolerance"),
    )


def _read_float(data: Json, name: str) -> float:
    try:
        number = float(expect(str, data, name))
    except ValueError:
        number = math.nan
    if not 0 <= number < math.inf:
        raise malformed(name, data, 'it must be a non-negative decimal in a string, such as "0.25"')
    return number


def _write_formulas(masses: FormulaMasses) -> Written:
    field = masses.formulas
    shared = {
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


def _read_formulas(values: list[Json], variables: Json, known: Json) -> Masses:
    name = "numbers.known_probabilities"
    field = FormulaField.of_variables(
        map(_read_variable, expect(list, variables, "numbers.variables")),
        [read_expression(each, name) for each in expect(list, known, name)],
    )
    return FormulaMasses(tuple(_read_formula(value, len(variables)) for value in values), field)


def _read_variable(data: Json) -> Variable:
    name = "numbers.variables"
    value, is_probability = members(data, name, "value", "is_probability")
    return Variable(read_expression(value, name), expect(bool, is_probability, name))


def _read_formula(data: Json, variables: int) -> Formula:
    def terms(polynomial: Json) -> dict[tuple[int, ...], int]:
        rows = (entries(row, "a term", variables + 1) for row in expect(list, polynomial, _NAME))
        return {
            tuple(count(power, "an exponent") for power in powers): integer(factor, "a coefficient")
            for factor, *powers in rows
        }

    numerator, denominator = map(terms, members(data, _NAME, "numerator", "denominator"))
    if not any(denominator.values()):
        raise malformed(_NAME, data, "its denominator is 0")
    return formula_from_terms(variables, numerator, denominator)


class _Kind(NamedTuple):
    write: Callable[[Any], Written]
    read: Callable[..., Masses]
    keys: tuple[str, ...]


_KINDS = {
    "rational": _Kind(_write_rationals, _read_rationals, ()),
    "formula": _Kind(_write_formulas, _read_formulas, ("variables", "known_probabilities")),
    "certified": _Kind(_write_enclosures, _read_enclosures, ("digits",)),
    "tolerance": _Kind(_write_floats, _read_floats, ("error_bound", "tolerance")),
}
