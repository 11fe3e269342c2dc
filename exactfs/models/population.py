"""Who is there at the start: susceptibles, infectives, their groups or types, and the outside."""

from collections.abc import Callable, KeysView, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import TypeAlias, TypeVar

import sympy

from exactfs import symbols
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.inputs import (
    as_list,
    is_negative,
    read_count,
    read_number,
    read_probability,
    read_size,
    read_vector,
    refusal,
    require_sum_of_one,
)
from exactfs.arithmetic.large_n import extended_limit
from exactfs.arithmetic.proven import floor
from exactfs.arithmetic.substitute import substitute
from exactfs.arithmetic.text import quote
from exactfs.errors import InputError, NoLimitError, UnknownValueError
from exactfs.laws.base import spell, symbols_in, with_values
from exactfs.models.rules import Vector
from exactfs.render.own_latex import Latex

# Where n is a symbol, parameters are checked at this size, which every small number divides.
_A_LARGE_SIZE = sympy.Integer(720720)

Label: TypeAlias = str | Latex
Entry = TypeVar("Entry")
Reader = Callable[[object, str], Entry]


@dataclass(frozen=True)
class Population:
    """One group, several groups, or one group whose infectives are of several types."""

    sizes: Vector
    """The initial susceptibles in each group: whole numbers, or formulas in `fs.n`."""
    infectives_in_n: Vector
    """The initial infectives of each kind, which is a group or a type, as typed: 3, n/20 or m."""
    outside: Vector
    """For each group, the probability of being infected from outside."""
    shares: Vector | None
    """The probability that a new case is of each type, or None if there are no types."""
    has_groups: bool
    labels: tuple[Label, ...]
    """The user's name for each kind, if any were given."""

    @property
    def is_joint(self) -> bool:
        """Whether cases are counted by group or by type."""
        return self.has_groups or self.shares is not None

    @property
    def kinds(self) -> int:
        """The number of groups, or of types."""
        return len(self.infectives_in_n)

    @property
    def counted_by(self) -> str:
        """The word for what tells infectives apart: "group" or "type"."""
        return "group" if self.has_groups else "type"

    def name_of(self, kind: int) -> Label:
        """Give the label of a group or type, or else words such as "group 2"."""
        return self.labels[kind] if self.labels else f"{self.counted_by} {kind + 1}"

    @cached_property
    def initial(self) -> Vector:
        """The initial infectives of each kind at this N: whole numbers, or formulas for them."""
        return tuple(_infectives_at(count, self.total) for count in self.infectives_in_n)

    @cached_property
    def infectives(self) -> tuple[int, ...]:
        """`initial` as ints, for the methods that cannot work with a formula."""
        if names := ", ".join(sorted(map(str, symbols_in(self.initial)))):
            raise UnknownValueError(
                f"this needs the number of initial infectives, but m = "
                f"{spell(self.as_arguments()['m'])}; give {names} a value with subs"
            )
        return tuple(map(int, self.initial))

    @property
    def infectives_grow(self) -> tuple[bool, ...]:
        """For each kind, whether its initial infectives grow with N."""
        return tuple(count.has(symbols.n) for count in self.infectives_in_n)

    @cached_property
    def infective_shares(self) -> Vector:
        """The limit of m_j/N for each kind j. It is 0 for a fixed m_j, and may be infinite."""
        shares = tuple(extended_limit(count / symbols.n) for count in self.infectives_in_n)
        if None in shares:
            raise NoLimitError(
                f"no limit of m/n was found for m = {spell(self.as_arguments()['m'])}; "
                'write m as a share of n, such as "n/20"'
            )
        return shares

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
        counts = tuple(int(m) if m.is_Integer else m for m in self.infectives_in_n)
        return {
            "n": self.sizes if self.has_groups else self.sizes[0],
            "m": counts if self.is_joint else counts[0],
        }


def read_population(
    n: object, m: object, outside: object, shares: object = None, labels: object = None
) -> Population:
    """Read the population that a constructor's arguments describe."""
    if isinstance(n, Mapping):
        raise refusal("n", n, "list the sizes of the groups, and give their names as labels=")
    groups = as_list(n)
    if groups is not None and (shares is not None or not groups):
        rule = "with types of infective there is one group" if groups else "name at least one group"
        raise refusal("n", n, rule)
    Cap.GROUPS.require(len(groups or as_list(shares) or ()), "fewer, by merging some")
    sizes = read_vector(n, "n", len(groups or [n]), _read_group_size if groups else read_size)
    total = sympy.expand(sympy.Add(*sizes))
    if total.free_symbols and total != symbols.n:
        rule = "fs.n stands for the total size, so the sizes must add up to it"
        if groups and (share := sympy.expand(total / symbols.n)).is_number:
            rule += f": their shares sum to {quote(share)}, not 1"
        raise refusal("n", n, rule)
    probability = _checking(read_probability, total)
    read_shares = None
    if shares is not None:
        if not (types := as_list(shares)):
            raise refusal("shares", shares, "it must list one probability for each type")
        read_shares = read_vector(shares, "shares", len(types), probability, "type")
        require_sum_of_one(read_shares, "shares")
    kinds, each = (groups, "group") if read_shares is None else (read_shares, "type")
    return Population(
        sizes=sizes,
        infectives_in_n=_read_infectives(m, len(kinds or ()), each, total),
        outside=read_vector(outside, "outside", len(sizes), probability),
        shares=read_shares,
        has_groups=groups is not None,
        labels=_read_labels(labels, len(kinds or ()), each),
    )


def _read_group_size(value: object, name: str) -> sympy.Expr:
    number = read_number(value, name, warn=False)
    if number.is_Rational and 0 < number < 1:
        rule = 'give the number of people in each group, or shares of fs.n such as "n/5"'
        raise refusal(name, value, rule)
    return read_size(value, name)


def _read_infectives(m: object, kinds: int, each: str, total: sympy.Expr) -> Vector:
    """Read m for so many groups or types, where 0 stands for a model that has neither."""

    def read(value: object, name: str) -> sympy.Expr:
        count = read_number(value, name, warn=False)
        if not count.free_symbols:
            return sympy.Integer(read_count(value, name))
        if count.has(symbols.n):
            limit = extended_limit(count)
            if limit is not None and (limit == -sympy.oo or not limit.has(sympy.oo)):
                rule = 'give a whole number, or a formula that grows with n, such as "n/20"'
                raise refusal(name, value, rule)
        elif count.is_integer is False:
            raise refusal(name, value, "it must be a whole number, 0 or more")
        try:
            is_valid = not is_negative(_infectives_at(count, total))
        except InputError:
            is_valid = False
        if not is_valid:
            raise refusal(name, value, f"it must be a number, 0 or more, at n = {total}")
        return count

    if not kinds:
        return (read(1 if m is None else m, "m"),)
    if as_list(m) is None and not (m == 0 and m is not False):
        example = quote(tuple(int(index == 0) for index in range(kinds)))
        if kinds > 6:
            example = f"[1] + [0] * {kinds - 1}"
        raise refusal("m", m, f"give the initial infectives of each {each}, such as m={example}")
    return read_vector(m, "m", kinds, read, each)


def _infectives_at(count: sympy.Expr, total: sympy.Expr) -> sympy.Expr:
    """Put N into a number of infectives, and round it to a whole number, halves upwards."""
    if not count.has(symbols.n):
        return count
    if count.is_polynomial(symbols.n) and sympy.Poly(count, symbols.n).domain.is_ZZ:
        return substitute(count, {symbols.n: total})
    shifted = substitute(count, {symbols.n: total}) + sympy.S.Half
    return sympy.floor(shifted) if shifted.free_symbols else sympy.Integer(floor(shifted))


def _read_labels(labels: object, kinds: int, each: str) -> tuple[Label, ...]:
    if labels is None:
        return ()
    if not kinds:
        raise refusal("labels", labels, "they name groups or types, and this model has neither")
    entries = list(labels) if isinstance(labels, KeysView) else as_list(labels) or []
    if len(entries) != kinds:
        raise refusal("labels", labels, f"it must list a name for each {each}, {kinds} in all")
    names = tuple(_read_label(entry, f"labels[{j}]") for j, entry in enumerate(entries))
    if len(set(map(str, names))) < kinds:
        raise refusal("labels", labels, f"each {each} needs a name of its own")
    return names


def _read_label(label: object, name: str) -> Label:
    if isinstance(label, Latex):
        return label
    if not isinstance(label, (str, Integral)) or not str(label).strip():
        raise refusal(name, label, 'it must be text, such as "adults", or fs.Latex')
    return str(label)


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
