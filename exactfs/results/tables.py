"""Tables of distributions: one law, a joint law as a grid, and several laws side by side."""

import operator
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, TypeAlias, TypeVar, Unpack

import sympy
from gmpy2 import mpq

from exactfs import deferred
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.enclosure import Enclosure
from exactfs.arithmetic.formulas import tidy
from exactfs.arithmetic.inputs import refusal
from exactfs.errors import InputError
from exactfs.progress import track
from exactfs.render.cells import GAP, Caption, Column, Math, Phrase, Style, sentences, short_floats
from exactfs.render.parameters import argument_name, argument_phrase, as_numeral, notation
from exactfs.render.table import Table, as_column
from exactfs.results import captions, values
from exactfs.results.captions import AnyDistribution, Counts
from exactfs.results.entries import Cell, Tail, cells_of, initial_infectives
from exactfs.results.entries import Entries as Entries
from exactfs.results.result import TableOptions, captioned

Cumulative: TypeAlias = bool | Literal["cdf", "ccdf", "both"]

_Key = TypeVar("_Key")
_ERROR_STYLE = Style(digits=3, notation="scientific")
_TAILS: dict[Cumulative, tuple[Tail, ...]] = {
    False: (),
    True: ("cdf",),
    "cdf": ("cdf",),
    "ccdf": ("ccdf",),
    "both": ("cdf", "ccdf"),
}
_NOUNS = {None: "law", "cdf": "distribution function", "ccdf": "upper tail"}
_FEWER_ROWS = "a law that is cut by upto=", "its summary()"


def _tails(cumulative: Cumulative) -> tuple[Tail, ...]:
    if not isinstance(cumulative, bool | str) or cumulative not in _TAILS:
        raise refusal("cumulative", cumulative, 'use True or "cdf", "ccdf", or "both"')
    return _TAILS[cumulative]


def _heading(tail: Tail | None, key: Column) -> Phrase:
    """Say what the cells are: "probability", "P(≤ size)" or "P(> size)"."""
    if tail is None:
        return Phrase("probability")
    opening = (
        Math("P(≤ ", r"\mathrm{P}({\le}\,") if tail == "cdf" else Math("P(> ", r"\mathrm{P}({>}\,")
    )
    return Phrase(opening, key.heading, Math(")", ")"))


def list_table(
    law: AnyDistribution,
    include_initial: bool,
    indices: Sequence[int | None] | None = None,
    cumulative: Cumulative = False,
    **options: Unpack[TableOptions],
) -> Table:
    """Give one row to each outcome, or to those at `indices`, where None makes a gap."""
    indices = range(len(law.outcomes)) if indices is None else indices
    Cap.TABLE_ROWS.require(len(indices), *_FEWER_ROWS)
    tails = (None, *_tails(cumulative))
    entries = [Entries(law, include_initial, tail) for tail in tails]
    keys = entries[0].key_columns()
    columns = [*keys, *(Column(x or "probability", _heading(x, keys[0])) for x in tails)]
    rows = (
        (GAP,) * len(columns)
        if index is None
        else (*entries[0].counts([index])[0], *[each.held(index) for each in entries])
        for index in track(indices, "table")
    )
    caption = captions.caption([law], include_initial=include_initial)
    return Table(columns, rows, keys=len(keys), **captioned(options, caption))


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

    def margin(groups: Iterable[list[int]]) -> Sequence[Cell]:
        if law.kind == "formula":
            return cells_of(law.masses.regroup(groups))
        return list(map(law.masses.chance, groups))

    is_whole = law.upto is None
    if is_whole:
        columns.append(Column("total"))
        for row, total in zip(rows, margin(down.values()), strict=True):
            row.append(total)
        blanks = [None] * (len(keys) - 1)
        rows.append(["total", *blanks, *margin(across[top] for top in tops), mpq(1)])
    caption = captions.caption([law], include_initial=include_initial)
    return Table(columns, rows, keys=len(keys), totals=int(is_whole), **captioned(options, caption))


def _alike(
    laws: Iterable[AnyDistribution], include_initial: bool, tail: Tail | None = None
) -> list[Entries]:
    entries = [Entries(law, include_initial, tail) for law in laws]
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
    cumulative: Cumulative = False,
    **options: Unpack[TableOptions],
) -> Table:
    """Tabulate several laws, with one column for each.

    Args:
        laws: The laws, under their headings. Text in place of a law, such as "failed", fills the
            top of its column.
        over: The parameter that the headings are values of, if they are.
        include_initial: Count the initial infectives in the size.
        cumulative: Show P(T ≤ size) in place of P(T = size) or, with "ccdf", P(T > size).
        **options: The other keywords of `Distribution.table`, apart from `grid`.

    Returns:
        A `Table`. A cell is blank where the outcome is beyond the law's range or its `upto`.
        Formulas over n are printed one law below another, as in Bailey (1975).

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
    short = short_floats(laws)
    columns = [(_column(key, over, short), law) for key, law in laws.items()]
    return in_columns(columns, include_initial, cumulative, options, is_over_n=str(over) == "n")


def in_columns(
    laws: Sequence[tuple[Column, "AnyDistribution | str"]],
    include_initial: bool,
    cumulative: Cumulative,
    options: TableOptions,
    *,
    is_over_n: bool,
    swept: "deferred.Model | None" = None,
) -> Table:
    """Tabulate laws under their columns. They may come from a sweep of the model `swept`."""
    tail, *others = _tails(cumulative) or (None,)
    if others:
        raise refusal("cumulative", cumulative, 'each law has one column, so use "cdf" or "ccdf"')
    solved = {index: law for index, (_, law) in enumerate(laws) if not isinstance(law, str)}
    entries = dict(zip(solved, _alike(solved.values(), include_initial, tail), strict=True))
    Cap.TABLE_ROWS.require(max(len(law.outcomes) for law in solved.values()), *_FEWER_ROWS)
    outcomes = sorted({counts for each in entries.values() for counts in each.counts()})
    cells = [
        list(map(entries[index].cell, outcomes))
        if index in entries
        else [law, *[None] * (len(outcomes) - 1)]
        for index, (_, law) in enumerate(track(laws, "table"))
    ]
    rows = [(*counts, *row) for counts, *row in zip(outcomes, *cells, strict=True)]
    keys = next(iter(entries.values())).key_columns()
    caption = captions.caption(
        list(solved.values()),
        include_initial=include_initial,
        names=[laws[index][0].in_one_line for index in solved],
        noun=_NOUNS[tail],
        swept=swept,
    )
    if tail:
        meaning = Phrase("A cell is ", _heading(tail, keys[0]), ".")
        caption = Caption(caption, note=sentences(meaning, caption.note))
    is_rounded = (options.get("digits"), options.get("places")) != (None, None)
    has_formulas = any(
        law.masses.free_symbols or (law.kind == "formula" and not is_rounded)
        for law in solved.values()
    )
    stacked = _heading(tail, keys[0]) if is_over_n and has_formulas else None
    columns = [*keys, *(column for column, _ in laws)]
    return Table(columns, rows, keys=len(keys), stacked=stacked, **captioned(options, caption))


def _column(key: object, over: object, short: Mapping[float, str]) -> Column:
    if isinstance(key, Column):
        return key
    name = argument_phrase(key) if isinstance(key, tuple) else key
    title = notation(key) if isinstance(key, tuple) else key
    if isinstance(key, float) and key in short:
        title = as_numeral(short[key])
    if over is None:
        return Column(as_column(name).name, title)
    return Column(str(Phrase(over, "=", name)), title, argument_name(over))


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
    own = captions.caption([exact], include_initial=include_initial)
    meaning = Phrase(
        "The limit is the ",
        captions.title(limit, is_capital=False),
        f", up to {limit.upto}" * (limit.upto is not None),
        ", and the error is exact less limit.",
    )
    caption = Caption(own, note=sentences(meaning, own.note))
    columns = [*first.key_columns(), "exact", "limit", error_column]
    return Table(columns, rows, keys=first.dimension, **captioned(options, caption))
