"""What users pass in, read exactly and checked.

Each reader takes the argument's name, so that an error can give the name, the value and the rule.
"""

import numbers
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, SupportsFloat, TypeVar

import numpy as np
import sympy
from gmpy2 import mpfr
from sympy.core.function import AppliedUndef

from exactfs import symbols
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.convert import NOT_FINITE, RATIONAL_TYPES, as_mpq, as_sympy
from exactfs.arithmetic.evaluate import HIGHEST_PRECISION, narrowing_bounds, sign_of
from exactfs.arithmetic.floats import float_value
from exactfs.arithmetic.parse import parse_formula
from exactfs.arithmetic.powers import replaced
from exactfs.arithmetic.signs import is_zero
from exactfs.arithmetic.substitute import sign_for_large_n
from exactfs.arithmetic.swell import expanded_terms
from exactfs.arithmetic.text import quote
from exactfs.arithmetic.unknowns import UnknownFunction, as_lambda, unknowns_in
from exactfs.errors import ExactFSError, InputError
from exactfs.progress import track

Entry = TypeVar("Entry")


def refusal(name: str, value: object, rule: str) -> InputError:
    """The error for an argument that breaks a rule."""
    return InputError(f"{name} = {quote(value)}: {rule}")


def read_number(
    value: object, name: str, *, arguments: Collection[sympy.Symbol] = (), warn: bool = True
) -> sympy.Expr:
    """A real number or formula. It may use a k or a z only if that is among `arguments`."""
    if isinstance(value, (bool, np.bool_)):
        raise refusal(name, value, "it must be a number, not a truth value")
    if isinstance(value, (*RATIONAL_TYPES, np.integer)):
        return as_sympy(as_mpq(value))
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return read_number(value[()], name, arguments=arguments, warn=warn)
    if isinstance(value, (str, Decimal)):
        formula = _parsed(str(value), name)
        return _checked(formula, name, arguments, expands=[formula])
    if isinstance(value, (numbers.Real, mpfr)):
        return _read_float(value, name, warn)
    if isinstance(value, sympy.Expr) and not value.is_Matrix:
        exact = {each: _read_float(each, name, warn) for each in value.atoms(sympy.Float)}
        formula = replaced(value, exact) if exact else value
        # It may be one of our own long results, in which only a power can hide a far longer one.
        return _checked(formula, name, arguments, expands=formula.atoms(sympy.Pow))
    raise refusal(name, value, 'it must be a number, a sympy expression or text such as "3/2"')


def _parsed(text: str, name: str) -> sympy.Expr:
    try:
        return parse_formula(text)
    except InputError as error:
        raise refusal(name, text, str(error)) from None


def _checked(
    value: sympy.Expr, name: str, arguments: Collection[sympy.Symbol], expands: Iterable[sympy.Expr]
) -> sympy.Expr:
    if value.is_Rational:
        return value
    for part in expands:
        Cap.FORMULA_TERMS.require(expanded_terms(part), f"a simpler formula for {name}")
    try:
        value = replaced(value, {each: symbols.canonical(each) for each in value.free_symbols})
    except (TypeError, ValueError):  # sympy's min or max has met a value that is not real.
        raise refusal(name, value, "it must be real and finite") from None
    for symbol in value.free_symbols:
        if symbols.is_argument(symbol) and symbol not in arguments:
            allowed = ", ".join(map(str, arguments))
            hint = f"write it in {allowed}" if allowed else "give the parameter another name"
            raise refusal(name, value, f"the symbol {symbol} is reserved; {hint}")
    if value.has(sympy.I, *NOT_FINITE):
        raise refusal(name, value, "it must be real and finite")
    if not unknowns_in(value):
        try:
            is_real = any(narrowing_bounds(value, highest=256))
        except ExactFSError as error:
            raise refusal(name, value, str(error)) from None
        if not is_real:
            raise refusal(name, value, "it must be real and finite")
    return value


def _read_float(value: SupportsFloat, name: str, warn: bool) -> sympy.Expr:
    try:
        return as_sympy(float_value(value, name if warn else None))
    except ExactFSError as error:
        raise refusal(name, value, str(error)) from None


def read_constant(value: object) -> sympy.Expr:
    """A number that is to be rounded or compared. A formula is taken as it is, unchecked."""
    if isinstance(value, sympy.Expr) and not value.has(sympy.Float):
        return value
    return read_number(value, "value", warn=False)


def is_negative(value: sympy.Expr) -> bool:
    """Whether a value is proven negative: outright, or by the assumptions on its symbols."""
    if not value.free_symbols:
        return sign_of(value, HIGHEST_PRECISION // 2) == -1
    return bool(value.is_negative)


def read_nonnegative(value: object, name: str) -> sympy.Expr:
    """A rate, a mean or the like."""
    number = read_number(value, name)
    if is_negative(number):
        raise refusal(name, number, "it must not be negative")
    return number


def read_positive(value: object, name: str) -> sympy.Expr:
    """A shape or the like."""
    number = read_number(value, name)
    if (not unknowns_in(number) and is_zero(number)) or is_negative(number):
        raise refusal(name, number, "it must be positive")
    return number


def read_probability(value: object, name: str) -> sympy.Expr:
    """A probability. One with symbols is checked when they are given values."""
    number = read_number(value, name)
    if is_negative(number) or is_negative(1 - number):
        raise refusal(name, value if isinstance(value, (str, float)) else number, PROBABILITY_RULE)
    return number


PROBABILITY_RULE = "a probability lies between 0 and 1"


def read_count(value: object, name: str, *, least: int = 0) -> int:
    """A whole number, `least` or more."""
    if type(value) is int and value >= least:
        return value
    number = read_number(value, name, warn=False)
    if not number.is_Integer or number < least:
        raise refusal(name, value, f"it must be a whole number, {least} or more")
    return int(number)


def read_flag(value: object, name: str) -> bool:
    """A switch. None counts as off, and a number as in Python. Text such as "no" is refused."""
    if not isinstance(value, numbers.Number | np.bool_ | None) and not (
        as_list(value) is None and value in (True, False)
    ):
        raise refusal(name, value, "it must be True or False")
    return bool(value)


def read_index(value: object, name: str, kinds: int) -> int:
    """The index of a group or a type."""
    if (index := read_count(value, name)) >= kinds:
        raise refusal(name, value, f"indices run from 0 to {kinds - 1}")
    return index


def read_size(value: object, name: str) -> sympy.Expr:
    """A count, or a formula in `fs.n` that stands for one."""
    number = read_number(value, name, warn=False)
    if not number.free_symbols:
        return sympy.Integer(read_count(value, name))
    if sign_for_large_n(number) != 1:
        raise refusal(name, value, "it must be a whole number, 0 or more, or the symbol fs.n")
    return number


def require_sum_of_one(values: Sequence[sympy.Expr], name: str) -> None:
    """Refuse probabilities that do not sum to exactly 1."""
    if all(value.is_Rational for value in values):  # sympy's own sum of long fractions is slow.
        total = as_sympy(sum(map(as_mpq, track(values, "Probabilities"))))
    else:
        total = sympy.Add(*values)
    if total != 1 and sympy.cancel(total) != 1:
        raise refusal(name, list(values), f"they must sum to 1, but sum to {quote(total)}")


def as_list(value: object) -> list[Any] | None:
    """The entries of a list, tuple, range, array or sympy matrix, or None for a single value."""
    if isinstance(value, sympy.MatrixBase):
        return list(value) if 1 in value.shape else value.tolist()
    if isinstance(value, range):
        Cap.RANGE_ENTRIES.require((value.stop - value.start) // value.step, "a shorter range")
    if isinstance(value, (list, tuple, range, sympy.Tuple)):
        return list(value)
    if hasattr(value, "__array__") and np.ndim(value) > 0:
        return list(np.asarray(value))
    return None


def as_tuple(value: object) -> tuple[Any, ...]:
    """An outcome or the like with one entry for each group or type, even if there is just one."""
    return value if isinstance(value, tuple) else (value,)


def read_vector(
    value: object, name: str, length: int, read: Callable[[object, str], Entry], each: str = "group"
) -> tuple[Entry, ...]:
    """One entry for each group or type. A single value serves for all."""
    entries = as_list(value)
    if entries is None:
        return (read(value, name),) * length
    if len(entries) != length:
        raise refusal(name, entries, f"it needs one entry for each {each}, {length} in all")
    return tuple(read(entry, f"{name}[{index}]") for index, entry in enumerate(entries))


def read_matrix(
    value: object, name: str, size: int, read: Callable[[object, str], Entry]
) -> tuple[tuple[Entry, ...], ...]:
    """A square matrix whose entry [j][i] runs from group j to group i, or one value for all."""
    rows = value.tolist() if isinstance(value, sympy.MatrixBase) else as_list(value)
    if rows is None:
        return ((read(value, name),) * size,) * size
    if len(rows) != size or any(len(as_list(row) or ()) != size for row in rows):
        raise refusal(name, rows, f"it must be a {size} by {size} matrix, or a single value")
    shown = enumerate(track(rows, "Rows of the matrix"))
    return tuple(read_vector(row, f"{name}[{j}]", size, read) for j, row in shown)


def read_substitution(
    known: Collection[sympy.Symbol], positional: Sequence[Any], named: Mapping[str, object]
) -> dict[sympy.Symbol, sympy.Expr]:
    """The arguments of a `subs`: a mapping, a symbol and its value, or keywords.

    Symbols are matched by name, so that their assumptions need not be repeated.
    """
    try:
        given = {positional[0]: positional[1]} if len(positional) == 2 else dict(*positional)
    except (TypeError, ValueError):
        raise InputError("subs takes {symbol: value}, (symbol, value) or name=value") from None
    values = {}
    for key, value in {**given, **named}.items():
        if isinstance(key, AppliedUndef) and all(x.is_Symbol for x in key.args):
            key, value = key.name, sympy.Lambda(key.args, _read_function(value, key.name))
        matches = [symbol for symbol in known if symbol == key or symbol.name == str(key)]
        if not matches:
            names = ", ".join(sorted(map(str, known))) or "none"
            raise InputError(f"there is no symbol {quote(key)} here; the symbols are: {names}")
        read = _read_function if isinstance(matches[0], UnknownFunction) else read_number
        values.update(dict.fromkeys(matches, read(value, str(key))))
    return values


def _read_function(value: object, name: str) -> sympy.Expr:
    """What takes the place of an undefined function: a `Lambda`, or a formula in k, z or s."""
    if callable(value) and not isinstance(value, sympy.Expr):
        value = as_lambda(value, name)
    if isinstance(value, sympy.Lambda):
        return sympy.Lambda(value.variables, _read_function(value.expr, name))
    arguments = (symbols.k, symbols.z, *symbols.per_group(symbols.k, Cap.GROUPS.most))
    return read_number(value, name, arguments=arguments)
