"""The arguments that several limits and polynomials share."""

import inspect
from collections.abc import Callable, Sequence
from typing import TypeGuard, TypeVar

import sympy

from exactfs import symbols
from exactfs.arithmetic.inputs import (
    as_list,
    read_index,
    read_number,
    read_vector,
    refusal,
)
from exactfs.errors import InputError

Entry = TypeVar("Entry")
Vector = tuple[sympy.Expr, ...]


def read_degrees(
    value: object, name: str, read: Callable[[object, str], Entry]
) -> tuple[Entry, ...]:
    """Read one degree, or one for each variable."""
    entries = as_list(value)
    if entries == []:
        raise refusal(name, value, "give a degree for at least one variable")
    return read_vector(value, name, len(entries or [value]), read, "variable")


def read_group(group: object, groups: int) -> int | None:
    """Read the index of a group or a type, or None for the total."""
    return None if group is None else read_index(group, "group", groups)


def named(letter: str, count: int) -> Vector:
    """Return the symbol x alone, or x1, x2, ... for several variables."""
    symbol = sympy.Symbol(letter)
    return (symbol,) if count == 1 else symbols.per_group(symbol, count)


def read_formula(value: object, name: str, count: int) -> sympy.Expr:
    """Read a number or formula, in which z, or z1, z2, ..., may stand like any other symbol."""
    present = (x for x in getattr(value, "free_symbols", ()) if x.name.startswith("z"))
    welcome = [symbols.z, *symbols.per_group(symbols.z, count), *present]
    return read_number(value, name, arguments=welcome)


def read_point(value: object, name: str, default: Sequence[sympy.Expr]) -> Vector:
    """Read the point at which a polynomial is wanted."""
    if value is None:
        return tuple(default)
    count = len(default)
    return read_vector(value, name, count, lambda x, at: read_formula(x, at, count), "variable")


def is_function(value: object) -> TypeGuard[Callable[..., object]]:
    """Whether a value is a function to be called, as a sympy symbol is not."""
    return callable(value) and (
        isinstance(value, sympy.Lambda) or not isinstance(value, sympy.Basic)
    )


def require_arity(function: Callable[..., object], name: str, count: int) -> None:
    """Refuse a function that does not take one argument for each variable."""
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        raise InputError(f"{name} must take {count} argument(s), one for each variable") from None
    except ValueError:
        pass  # Some built-in functions do not tell.
