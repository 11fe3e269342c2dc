"""Reading a user's own q, which may be known only point by point."""

import inspect
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import sympy

from exactfs import symbols
from exactfs.arithmetic.caps import too_large
from exactfs.arithmetic.inputs import as_list, read_number, read_probability, refusal
from exactfs.errors import InputError
from exactfs.laws.base import spell, symbols_in, with_values

Nested: TypeAlias = "sympy.Expr | tuple[Nested, ...]"

_SHORT_TABLE, _LARGEST_TABLE = 150, 10**6


@dataclass(frozen=True)
class Tabulated:
    """A q that is known only point by point: from nested tuples, or from a Python function."""

    source: Any
    sizes: tuple[int, ...]
    name: str = "q"
    pending: tuple[tuple[tuple[sympy.Symbol, sympy.Expr], ...], ...] = ()
    """The substitutions, in order, to be made in what the source gives."""
    _rounded: set[str] = field(default_factory=set, compare=False, repr=False)

    @property
    def is_function(self) -> bool:
        return callable(self.source)

    def __call__(self, k: tuple[int, ...]) -> sympy.Expr:
        if self.is_function:
            name = f"{self.name}({', '.join(map(str, k))})"
            value = self._read(self.source(*self._arguments(k)), name)
        else:
            value = self.source
            for index in k:
                value = value[index]
        for values in (*map(dict, self.pending), {symbols.n: sum(self.sizes)}):
            value = with_values(value, values)
        return value

    def _read(self, value: object, name: str) -> sympy.Expr:
        """Read one of a function's values. One warning about rounded floats is enough."""
        number = read_number(value, name, warn=not self._rounded)
        if isinstance(value, float) and len(repr(value).lstrip("0.")) > 15:
            self._rounded.add(name)
        read_probability(number, name)
        return number

    @cached_property
    def _arity(self) -> int:
        try:
            parameters = inspect.signature(self.source).parameters.values()
        except ValueError:
            return len(self.sizes)
        if any(each.kind is each.VAR_POSITIONAL for each in parameters):
            return len(self.sizes)
        return sum(
            each.default is each.empty and each.kind < each.KEYWORD_ONLY for each in parameters
        )

    def _arguments(self, k: tuple[int, ...]) -> tuple[object, ...]:
        if self._arity == len(k):
            return k
        if self._arity == len(k) + 1:
            return (*k, sum(self.sizes))
        if self._arity == 1:
            return (k,)
        raise InputError(
            f"{self.name} takes {self._arity} arguments: it must take one k for each group, "
            "with or without n after them, or a single tuple of k's"
        )

    @property
    def _entries(self) -> int:
        return math.prod(size + 1 for size in self.sizes)

    def _require_listable(self) -> None:
        if self._entries > _LARGEST_TABLE:
            raise too_large(f"{self.name} has too many values to list", "q as a formula")

    def table(self) -> Nested:
        """List all the values, as nested tuples."""
        self._require_listable()

        def nested(head: tuple[int, ...]) -> Nested:
            if len(head) == len(self.sizes):
                return self(head)
            return tuple(nested((*head, k)) for k in range(self.sizes[len(head)] + 1))

        return nested(())

    def expression(self, k: Sequence[sympy.Expr]) -> sympy.Expr:
        """Write the table as a `Piecewise`."""
        self._require_listable()
        points = itertools.product(*(range(size + 1) for size in self.sizes))
        branches = ((self(point), sympy.And(*map(sympy.Eq, k, point))) for point in points)
        return sympy.Piecewise(*branches, evaluate=False)

    @cached_property
    def free_symbols(self) -> set[sympy.Symbol]:
        if not self.is_function or self._entries <= _SHORT_TABLE:
            return symbols_in(self.table())
        # A function over a vast range is asked about the ends only.
        ends = itertools.product(*({0, min(1, size), size} for size in self.sizes))
        return symbols_in(tuple(map(self, ends)))

    def subs(self, values: Mapping[sympy.Symbol, sympy.Expr]) -> Self:
        return replace(self, pending=(*self.pending, tuple(values.items())))

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.table(), self.sizes, self.name)

    def __str__(self) -> str:
        return (
            getattr(self.source, "__name__", "function")
            if self.is_function
            else spell(self.table())
        )


def read_q(
    value: object, name: str, k: Sequence[sympy.Expr], sizes: Sequence[sympy.Expr]
) -> sympy.Expr | Tabulated:
    """Read one q from a formula, a function, or nested lists of its values."""
    is_function = callable(value) and not isinstance(value, sympy.Expr)
    if isinstance(value, sympy.Lambda) and len(value.variables) == len(k):
        value = value(*k)
    if not is_function and as_list(value) is None:
        return read_number(value, name, arguments=k)
    if not all(size.is_Integer for size in sizes):
        raise InputError(f"{name} must be a formula in fs.k and fs.n when n is a symbol")
    counts = tuple(map(int, sizes))
    if isinstance(value, Tabulated):
        if value.is_function:
            return replace(value, sizes=counts)
        value = value.table()
    return Tabulated(value if callable(value) else _read_table(value, name, counts), counts, name)


def _read_table(value: object, name: str, sizes: tuple[int, ...]) -> Nested:
    if not sizes:
        return read_probability(value, name)
    entries = as_list(value)
    if entries is None or len(entries) != sizes[0] + 1:
        raise refusal(name, value, f"it must list q(0) to q({sizes[0]}), {sizes[0] + 1} in all")
    return tuple(_read_table(entry, f"{name}[{i}]", sizes[1:]) for i, entry in enumerate(entries))
