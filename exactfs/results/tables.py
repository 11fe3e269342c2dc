"""Tables of distributions: one law, a joint law as a grid, and several laws side by side."""

import operator
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar, Unpack

import sympy
from gmpy2 import mpq

from exactfs import deferred
from exactfs.arithmetic.enclosure import Enclosure
from exactfs.arithmetic.formulas import tidy
from exactfs.arithmetic.inputs import refusal
from exactfs.arithmetic.rounding import decimal_exponent
from exactfs.arithmetic.values import Value
from exactfs.errors import InputError, UnknownValueError
from exactfs.render.cells import GAP, Approximate, Column, Phrase, Style
from exactfs.render.parameters import argument_name, argument_phrase
from exactfs.render.table import Table, as_column
from exactfs.results import captions, values
from exactfs.results.captions import AnyDistribution, Counts
from exactfs.results.result import TableOptions, captioned

_Key = TypeVar("_Key")
_ERROR_STYLE = Style(digits=3, notation="scientific")


class Entries:
    """A law as a table reads it: by tuples of counts, which may include the initial infectives."""

    def __init__(self, law: AnyDistribution, include_initial: bool = False) -> None:
        if not hasattr(law, "masses"):
            raise refusal("law", law, "it must be a distribution, such as model.final_size()")
        self.law: deferred.BaseDistribution[Any] = law
        self.is_joint = isinstance(first := law.outcomes[0], tuple)
        self.dimension = len(first) if isinstance(first, tuple) else 1
        self.shift = initial_infectives(law) if include_initial else (0,) * self.dimension
        self._error = law.error_bound
        self._floor = _floor(self._error or 1, getattr(law.masses, "tolerance", None))

    def counts(self, indices: Iterable[int] | None = None) -> list[Counts]:
        """The outcomes that the law holds, or those at some positions."""
        held: Sequence[int | Counts] = self.law.outcomes
        outcomes = held if indices is None else [held[index] for index in indices]
        tuples = (x if isinstance(x, tuple) else (x,) for x in outcomes)
        return [tuple(map(operator.add, counts, self.shift)) for counts in tuples]

    def _locate(self, counts: Counts) -> int | None:
        outcome = tuple(map(operator.sub, counts, self.shift))
        return self.law._position(outcome if self.is_joint else outcome[0])

    def held(self, index: int) -> Value | Approximate:
        """The cell for the outcome at a position."""
        value = self.law.masses.value(index)
        return Approximate(value, self._error, self._floor) if self._error else value

    def cell(self, counts: Counts, impossible: int | None = None) -> Value | Approximate | None:
        """The cell for an outcome. It is blank if the law was cut before it."""
        try:
            index = self._locate(counts)
        except UnknownValueError:
            return None
        return impossible if index is None else self.held(index)

    def computed(self, counts: Counts) -> Value:
        """The probability of an outcome as `Masses.computed` gives it."""
        return self.law.masses.computed(self._locate(counts))

    def key_columns(self) -> list[Column]:
        """The columns that name an outcome."""
        names, steps = self.law.origin.names, self.law.origin.steps
        if len(names) == self.dimension:
            return list(map(Column, names))
        if not self.is_joint:
            chosen = [names[step[1]] for step in steps if names and step[0] == "marginal"]
            return [Column(chosen[0] if chosen else "size")]
        group = captions.kind_of_count(self.law.model)
        return [Column(f"{group}{j + 1}", f"{group} {j + 1}") for j in range(self.dimension)]


def _floor(error: float, asked: float | None) -> float:
    """The bound below which entries are not shown: the tolerance, or the next power of ten."""
    return asked if asked and asked > error else float(f"1e{decimal_exponent(mpq(error)) + 1}")


def initial_infectives(law: AnyDistribution) -> Counts:
    """The initial infectives that belong to each count of a law."""
    if law.model is None or not captions.counts_cases(law):
        raise InputError(
            "include_initial= needs the final size or total progeny of a model, "
            f"but this is the law of the {law.origin.quantity}"
        )
    counts: Counts = law.model.population.infectives
    if (j := law.origin.marginal) is not None:
        counts = (counts[j],)
    return counts if isinstance(law.outcomes[0], tuple) else (sum(counts),)


def list_table(
    law: AnyDistribution,
    include_initial: bool,
    indices: Sequence[int | None] | None = None,
    **options: Unpack[TableOptions],
) -> Table:
    """One row for each outcome, or for those at `indices`, where None makes a gap."""
    entries = Entries(law, include_initial)
    gap = (GAP,) * (entries.dimension + 1)
    rows = (
        gap if index is None else (*entries.counts([index])[0], entries.held(index))
        for index in (range(len(law.outcomes)) if indices is None else indices)
    )
    caption = captions.caption([law], include_initial=include_initial)
    columns = [*entries.key_columns(), "probability"]
    return Table(columns, rows, keys=entries.dimension, **captioned(options, caption))


def grid_table(
    law: AnyDistribution, include_initial: bool, **options: Unpack[TableOptions]
) -> Table:
    """The last count across and the others down, with margins if the law is whole."""
    entries = Entries(law, include_initial)
    *keys, last = entries.key_columns()
    down: dict[Counts, list[int]] = {}
    across: dict[int, list[int]] = {}
    for index, counts in sorted(enumerate(entries.counts()), key=operator.itemgetter(1)):
        down.setdefault(counts[:-1], []).append(index)
        across.setdefault(counts[-1], []).append(index)
    tops = sorted(across)
    columns = [*keys, *(Column(f"{last.name}={top}", top, last.heading) for top in tops)]
    rows = [[*side, *(entries.cell((*side, top), 0) for top in tops)] for side in down]

    def margin(indices: Iterable[int]) -> Value:
        return law.masses.as_value(law.masses.total(indices))

    is_whole = law.upto is None
    if is_whole:
        columns.append(Column("total"))
        for row, indices in zip(rows, down.values(), strict=True):
            row.append(margin(indices))
        blanks = [None] * (len(keys) - 1)
        rows.append(["total", *blanks, *(margin(across[top]) for top in tops), mpq(1)])
    caption = captions.caption([law], include_initial=include_initial)
    return Table(columns, rows, keys=len(keys), totals=int(is_whole), **captioned(options, caption))


def _alike(laws: Iterable[AnyDistribution], include_initial: bool) -> list[Entries]:
    entries = [Entries(law, include_initial) for law in laws]
    if len({each.dimension for each in entries}) != 1:
        raise InputError(
            "give one or more laws, all with the same number of counts; "
            "total() or marginal(j) turns a joint law into that of one count"
        )
    return entries


def side_by_side(
    laws: Mapping[_Key, "AnyDistribution | str"],
    *,
    over: object = None,
    include_initial: bool = False,
    **options: Unpack[TableOptions],
) -> Table:
    """Tabulate several laws, with one column for each.

    Args:
        laws: The laws, under their headings. Text in place of a law, such as "failed", fills the
            top of its column.
        over: The parameter that the headings are values of, if they are.
        include_initial: Count the initial infectives in the size.
        **options: The other keywords of `Distribution.table`, apart from `grid`.

    Returns:
        A `Table`. A cell is blank where the outcome is beyond the law's range or its `upto`.

    Raises:
        InputError: If the laws do not all have the same number of counts.

    >>> laws = {n: fs.sir(n=n, rate=1).final_size() for n in (1, 2)}
    >>> print(fs.side_by_side(laws, over="n").render("csv"), end="")
    size,n=1,n=2
    0,1/2,1/2
    1,1/2,2/9
    2,,5/18
    """
    if not isinstance(laws, Mapping):
        raise refusal("laws", laws, "give a dict from each heading to its law")
    solved = {key: law for key, law in laws.items() if not isinstance(law, str)}
    entries = dict(zip(solved, _alike(solved.values(), include_initial), strict=True))
    outcomes = sorted({counts for each in entries.values() for counts in each.counts()})
    cells = [
        list(map(entries[key].cell, outcomes))
        if key in entries
        else [law, *[None] * (len(outcomes) - 1)]
        for key, law in laws.items()
    ]
    rows = [(*counts, *row) for counts, *row in zip(outcomes, *cells, strict=True)]
    keys = next(iter(entries.values())).key_columns()
    columns = {key: _column(key, over) for key in laws}
    names = [columns[key].name for key in solved]
    caption = captions.caption(list(solved.values()), include_initial=include_initial, names=names)
    return Table([*keys, *columns.values()], rows, keys=len(keys), **captioned(options, caption))


def _column(key: object, over: object) -> Column:
    title = argument_phrase(key) if isinstance(key, tuple) else key
    if over is None or isinstance(key, Column):
        return as_column(title)
    return Column(str(Phrase(over, "=", title)), title, argument_name(over))


def beside_limit(
    exact: AnyDistribution,
    limit: AnyDistribution,
    *,
    include_initial: bool = False,
    **options: Unpack[TableOptions],
) -> Table:
    """Tabulate a law, a law that approximates it, and the error: the first less the second.

    Args:
        exact: The law of a model.
        limit: Its approximation, such as the total progeny of its branching limit.
        include_initial: Count the initial infectives in the size.
        **options: The other keywords of `Distribution.table`, apart from `grid`.

    Returns:
        A `Table` of those outcomes of `exact` that both laws know.

    Raises:
        InputError: If the two laws do not have the same number of counts.

    >>> model = fs.sir(n=10, rate=2)
    >>> table = fs.beside_limit(model.final_size(), model.branching().total_progeny(upto=1))
    >>> print(table.render("csv"), end="")
    size,exact,limit,error
    0,1/3,1/3,0
    1,25/294,2/27,29/2646
    """
    first, second = _alike([exact, limit], False)
    if include_initial:
        first.shift = second.shift = initial_infectives(exact)
    total_error = exact.masses.total_error + limit.masses.total_error
    rows = []
    for counts in first.counts():
        if (theirs := second.cell(counts, 0)) is not None:
            error = operator.sub(*values.alike([first.computed(counts), second.computed(counts)]))
            if isinstance(error, sympy.Expr):
                error = tidy(error)
            if total_error:
                error += Enclosure(-total_error, total_error)
            rows.append((*counts, first.cell(counts), theirs, error))
    # At a fixed number of places, a small error would show as 0.
    error_column = Column("error", style=None if options.get("places") is None else _ERROR_STYLE)
    title = str(captions.title(limit))
    caption = Phrase(
        captions.caption([exact], include_initial=include_initial),
        f" The limit is the {title[0].lower()}{title[1:]}",
        f", up to {limit.upto}" * (limit.upto is not None),
        ", and the error is exact less limit.",
    )
    columns = [*first.key_columns(), "exact", "limit", error_column]
    return Table(columns, rows, keys=first.dimension, **captioned(options, caption))
