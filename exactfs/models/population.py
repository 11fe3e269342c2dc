"""Who is there at the start: susceptibles, infectives, their groups or types, and the outside."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import sympy

from exactfs import symbols
from exactfs.arithmetic.inputs import (
    as_list,
    read_count,
    read_probability,
    read_size,
    read_vector,
    refusal,
    require_sum_of_one,
)
from exactfs.arithmetic.substitute import substitute
from exactfs.arithmetic.text import quote
from exactfs.errors import InputError
from exactfs.laws.base import symbols_in, with_values
from exactfs.models.rules import Vector

# Where n is a symbol, parameters are checked at this size, which every small number divides.
_A_LARGE_SIZE = sympy.Integer(720720)

Entry = TypeVar("Entry")
Reader = Callable[[object, str], Entry]


@dataclass(frozen=True)
class Population:
    """One group, several groups, or one group whose infectives are of several types."""

    sizes: Vector
    """The initial susceptibles in each group: whole numbers, or formulas in `fs.n`."""
    infectives: tuple[int, ...]
    """The initial infectives of each kind, which is a group or a type."""
    outside: Vector
    """For each group, the probability of being infected from outside."""
    shares: Vector | None
    """The probability that a new case is of each type, or None if there are no types."""
    has_groups: bool

    @property
    def is_joint(self) -> bool:
        """Whether cases are counted by group or by type."""
        return self.has_groups or self.shares is not None

    @property
    def kinds(self) -> int:
        """The number of groups, or of types."""
        return len(self.infectives)

    @property
    def counted_by(self) -> str:
        """The word for what tells infectives apart: "group" or "type"."""
        return "group" if self.has_groups else "type"

    @property
    def counts(self) -> tuple[int, ...]:
        """`sizes` as ints, where none is a symbol."""
        return tuple(map(int, self.sizes))

    @cached_property
    def total(self) -> sympy.Expr:
        """N, the number of initial susceptibles in all."""
        return sympy.Add(*self.sizes)

    @cached_property
    def sizes_in_n(self) -> Vector:
        """The size of each group as a formula in `fs.n`, with its share of N kept."""
        if not self.has_groups:
            return (symbols.n,)
        if self.total == 0 or self.total.free_symbols:
            return self.sizes
        return tuple(size / self.total * symbols.n for size in self.sizes)

    def per_group(self, symbol: sympy.Symbol) -> Vector:
        """Give `fs.k` or `fs.z`, once for each group."""
        return symbols.per_group(symbol, len(self.sizes)) if self.has_groups else (symbol,)

    def at_size(self, parameter: sympy.Expr) -> sympy.Expr:
        """Put N in a parameter, in place of `fs.n`. Where N = 0 it plays no part, and is 0."""
        if self.total.free_symbols or not parameter.has(symbols.n):
            return parameter
        return substitute(parameter, {symbols.n: self.total}) if self.total else sympy.S.Zero

    def checking(self, read: Reader[Entry]) -> Reader[Entry]:
        """Make `read` check a parameter that contains `fs.n` at this N as well."""
        return _checking(read, self.total)

    def as_arguments(self) -> dict[str, object]:
        """Give the keywords n and m of a constructor."""
        return {
            "n": self.sizes if self.has_groups else self.sizes[0],
            "m": self.infectives if self.is_joint else self.infectives[0],
        }


def read_population(n: object, m: object, outside: object, shares: object = None) -> Population:
    """Read the population that a constructor's arguments describe."""
    groups = as_list(n)
    if groups is not None and (shares is not None or not groups):
        rule = "with types of infective there is one group" if groups else "name at least one group"
        raise refusal("n", n, rule)
    sizes = read_vector(n, "n", len(groups or [n]), read_size)
    total = sympy.expand(sympy.Add(*sizes))
    if total.free_symbols and total != symbols.n:
        raise refusal("n", n, "fs.n stands for the total size, so the sizes must add up to it")
    probability = _checking(read_probability, total)
    read_shares = None
    if shares is not None:
        if not (types := as_list(shares)):
            raise refusal("shares", shares, "it must list one probability for each type")
        read_shares = read_vector(shares, "shares", len(types), probability, "type")
        require_sum_of_one(read_shares, "shares")
    return Population(
        sizes=sizes,
        infectives=_read_infectives(m, groups, read_shares),
        outside=read_vector(outside, "outside", len(sizes), probability),
        shares=read_shares,
        has_groups=groups is not None,
    )


def _read_infectives(
    m: object, groups: list[object] | None, shares: Vector | None
) -> tuple[int, ...]:
    kinds, each = (groups, "group") if shares is None else (shares, "type")
    if kinds is None:
        return (1 if m is None else read_count(m, "m"),)
    if as_list(m) is None and not (m == 0 and m is not False):
        example = tuple(int(index == 0) for index in range(len(kinds)))
        raise refusal("m", m, f"give the initial infectives of each {each}, such as m={example}")
    return read_vector(m, "m", len(kinds), read_count, each)


def _checking(read: Reader[Entry], total: sympy.Expr) -> Reader[Entry]:
    def checked(value: object, name: str) -> Entry:
        parameter = read(value, name)
        if symbols.n in symbols_in(parameter) and total != 0:
            size = total if total.is_Integer else _A_LARGE_SIZE
            try:
                read(with_values(parameter, {symbols.n: size}), name)
            except InputError as error:
                where = f"at n = {total}" if total.is_Integer else "for large n"
                raise InputError(f"{name} = {quote(value)} fails {where}: {error}") from None
        return parameter

    return checked
