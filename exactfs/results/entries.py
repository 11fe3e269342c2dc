"""A law as tables and plots read it."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

import sympy
from gmpy2 import mpq

from exactfs.arithmetic.enclosure import Enclosure
from exactfs.arithmetic.inputs import read_flag, refusal
from exactfs.arithmetic.rounding import decimal_exponent
from exactfs.arithmetic.values import Value
from exactfs.errors import InputError, PrecisionError, UnknownValueError
from exactfs.render.cells import Approximate, Column, Deferred
from exactfs.results import captions
from exactfs.results.captions import AnyDistribution, Counts
from exactfs.results.masses import FormulaMasses, Masses

Cell: TypeAlias = Value | Approximate | Deferred
Tail: TypeAlias = Literal["cdf", "ccdf"]

# With these to spare, only a value that is all but a tie needs its formula.
_SPARE_DIGITS = 10


@dataclass(frozen=True)
class _FormulaCell(Deferred):
    masses: FormulaMasses
    index: int
    has_symbols: bool
    terms: int

    def exact(self) -> sympy.Expr:
        return self.masses.value(self.index)

    def enclosure(self, digits: int) -> Enclosure | None:
        try:
            entry = self.masses.numerical(digits + _SPARE_DIGITS).entries[self.index]
        except PrecisionError:
            return None
        return entry if isinstance(entry, Enclosure) else None


def cells_of(masses: Masses) -> list[Cell]:
    """Give the chances of disjoint events as cells, which build no formula until it is needed."""
    if not isinstance(masses, FormulaMasses):
        return list(map(masses.value, range(len(masses.entries))))
    has_symbols = bool(masses.free_symbols)
    entries = enumerate(masses.entries)
    return [_FormulaCell(masses, i, has_symbols, len(x.numerator)) for i, x in entries]


class Entries:
    """A law by tuples of counts, which may include the initial infectives."""

    def __init__(
        self, law: AnyDistribution, include_initial: bool = False, tail: Tail | None = None
    ) -> None:
        if not hasattr(law, "masses"):
            raise refusal("law", law, "it must be a distribution, such as model.final_size()")
        self.law, self._tail = law, tail
        self.is_joint = isinstance(first := law.outcomes[0], tuple)
        if tail and self.is_joint:
            raise InputError("cumulative= needs the law of one count; use total() or marginal(j)")
        self.dimension = len(first) if isinstance(first, tuple) else 1
        include_initial = read_flag(include_initial, "include_initial")
        self.shift = initial_infectives(law) if include_initial else (0,) * self.dimension
        self._error = law.error_bound
        self._floor = _floor(self._error or 1, getattr(law.masses, "tolerance", None))

    def counts(self, indices: Iterable[int] | None = None) -> list[Counts]:
        """List the outcomes that the law holds, or those at some positions."""
        held: Sequence[int | Counts] = self.law.outcomes
        outcomes = held if indices is None else [held[index] for index in indices]
        tuples = (x if isinstance(x, tuple) else (x,) for x in outcomes)
        return [tuple(map(operator.add, counts, self.shift)) for counts in tuples]

    def _locate(self, counts: Counts) -> int | None:
        outcome = tuple(map(operator.sub, counts, self.shift))
        return self.law._position(outcome if self.is_joint else outcome[0])  # type: ignore[arg-type]

    def held(self, index: int) -> Cell:
        """Give the cell for the outcome at a position."""
        if self._tail or self.law.kind == "formula":
            return self._cells[index]
        value = self.law.masses.value(index)
        return Approximate(float(value), self._error, self._floor) if self._error else value

    @cached_property
    def _cells(self) -> list[Cell]:
        law, masses = self.law, self.law.masses
        if self._tail is None:
            return cells_of(masses)
        terms = [mpq(x) if self._error else x for x in masses.entries]
        zero = mpq(0) if self._error else masses.total(())
        if self._tail == "ccdf" and law.upto is None:
            # A tail that is summed from its end keeps its digits, however small it is.
            sums = list(itertools.accumulate(reversed(terms[1:]), initial=zero))[::-1]
        else:
            sums = list(itertools.accumulate(terms))
            sums[-1] = zero + 1 if law.upto is None else sums[-1]
            sums = [1 - total for total in sums] if self._tail == "ccdf" else sums
        if not self._error:
            return [cells_of(replace(masses, entries=(total,)))[0] for total in sums]
        error = math.nextafter(self._error + math.ulp(1.0), math.inf)
        cells: list[Cell] = [
            Approximate(float(min(max(mpq(x), 0), 1)), error, self._floor) for x in sums
        ]
        return [*cells[:-1], sums[-1]] if law.upto is None else cells

    def cell(self, counts: Counts, impossible: int | None = None) -> Cell | None:
        """Give the cell for an outcome. It is blank if the law was cut before it."""
        try:
            index = self._locate(counts)
        except UnknownValueError:
            return None
        return impossible if index is None else self.held(index)

    def computed(self, counts: Counts) -> Value:
        """Give the probability of an outcome as `Masses.computed` does."""
        return self.law.masses.computed(self._locate(counts))

    def key_columns(self) -> list[Column]:
        """List the columns that name an outcome."""
        names, marginal = self.law.origin.names, self.law.origin.marginal
        if len(names) == self.dimension:
            return [Column(x, captions.count_title(self.law, j)) for j, x in enumerate(names)]
        if not self.is_joint and names and marginal is not None:
            return [Column(names[marginal], captions.count_title(self.law, marginal))]
        if not self.is_joint:
            return [Column("size")]
        model = self.law.model
        group = captions.kind_of_count(model)
        return [
            Column(f"{group}{j + 1}", model.population.name_of(j) if model else f"{group} {j + 1}")
            for j in range(self.dimension)
        ]


def _floor(error: float, asked: float | None) -> float:
    """Find the bound below which entries are not shown: the tolerance, or the next power of ten."""
    return asked if asked and asked > error else float(f"1e{decimal_exponent(mpq(error)) + 1}")


def initial_infectives(law: AnyDistribution) -> Counts:
    """Give the initial infectives, or the ancestors, that belong to each count of a law."""
    counts = law.origin.initial
    if counts is None and law.model is not None and captions.counts_cases(law):
        counts = law.model.population.infectives
    if counts is None:
        raise InputError(
            "include_initial= needs a final size or a total progeny, "
            f"but this is the law of the {law.origin.quantity}"
        )
    if (j := law.origin.marginal) is not None:
        counts = (counts[j],)
    return counts if isinstance(law.outcomes[0], tuple) else (sum(counts),)
