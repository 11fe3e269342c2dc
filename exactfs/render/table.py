"""The one table type."""

import itertools
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar

import numpy as np
import sympy
from numpy.typing import NDArray

from exactfs.annotations import FilePath
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.inputs import read_count, refusal
from exactfs.arithmetic.rounding import Notation
from exactfs.errors import InputError, UnknownValueError
from exactfs.extras import require
from exactfs.files.atomic import write_atomically
from exactfs.progress import track
from exactfs.render.abbreviation import Complement, choose_letters, definition, read_complement
from exactfs.render.cells import (
    EXACT,
    GAP,
    SHORT_DIGITS,
    Caption,
    Column,
    Deferred,
    Numeral,
    Phrase,
    Settled,
    Style,
    as_float,
    as_value,
    sentences,
    settle,
    short_floats,
    terms_shown,
)
from exactfs.render.data import as_csv, as_json
from exactfs.render.latex import as_latex
from exactfs.render.markup import as_html, as_markdown
from exactfs.render.media import ASCII
from exactfs.render.plain import as_text
from exactfs.render.sheet import Sheet
from exactfs.render.suffixes import SUFFIXES, format_of
from exactfs.render.terms import Letters
from exactfs.render.writing import cell_text
from exactfs.spelling import suggestion

if TYPE_CHECKING:
    from pandas import DataFrame

_Entry = TypeVar("_Entry")
Rows = tuple[tuple[Any, ...], ...]
Environment: TypeAlias = Literal["tabular", "table", "table*", "longtable"]

FORMATS: dict[str, Callable[[Sheet], str]] = {
    "text": as_text,
    "csv": as_csv,
    "json": as_json,
    "markdown": as_markdown,
    "latex": as_latex,
    "html": as_html,
}

PREVIEW_ROWS = 31
PREVIEW_COLUMNS = 13
_PREVIEW_TERMS = 200
_FEWER_TERMS = (
    "fewer rows, with final_size(upto=5)",
    "decimals, with digits= once the symbols have values",
    "one formula at a time, with pmf",
)


class Table:
    """Rows of labels and numbers, which can be written in any of six formats.

    Args:
        columns: The headings.
        rows: Each has one cell for each column. A cell is text, None for a blank, a whole number,
            a fraction, a sympy expression, an `Enclosure` or a float. Text always stays text.
        caption: What the table shows. CSV leaves it out. Like a heading, a cell or the note, it
            may be a `Latex`.
        digits: Show correctly rounded decimals with this many significant digits.
        places: Show them with this many digits after the point.
        notation: "fixed", "scientific" or "auto". Each of these three may instead be a dict from
            the names of columns to their own values, as in `places={"p": 3, "AIC": 1}`.
        keys: How many leading columns say what a row is about. They are never rounded, and are
            repeated when a wide table is split.
        totals: How many of the last rows are set apart by a rule.
        label: The name for LaTeX's `\\ref`, and the id in HTML.
        note: What goes under the table, in small type.
        complement: The letter that is printed for 1 − p, or "" for none. By default it is q, and
            q1 for 1 − p1. A dict such as `{"a": "b"}` gives letters for other symbols.
        stacked: A heading. With one, the columns of values are printed one below another in a
            single column. CSV, JSON and frames keep them side by side.

    Raises:
        InputError: If a row does not match the columns, or a keyword is out of range.

    >>> table = fs.Table(["n", "P(0)"], [(3, fs.sir(n=3, rate=1).final_size().pmf(0))], places=2)
    >>> print(table.render("csv"), end="")
    n,P(0)
    3,0.50
    """

    def __init__(
        self,
        columns: Iterable[object],
        rows: Iterable[Iterable[object]],
        caption: object = "",
        *,
        digits: int | Mapping[str, int] | None = None,
        places: int | Mapping[str, int] | None = None,
        notation: Notation | Mapping[str, Notation] = "auto",
        keys: int = 1,
        totals: int = 0,
        label: str | None = None,
        note: object = None,
        complement: Complement = True,
        stacked: object = None,
    ) -> None:
        self._columns = tuple(map(as_column, _entries(columns, "columns")))
        self._cells: Rows = tuple(_entries(row, "a row") for row in _entries(rows, "rows"))
        self._caption = caption if isinstance(caption, Caption) else Phrase(caption or "")
        self._note = Phrase((getattr(caption, "note", "") if note is None else note) or "")
        self._complement, self._stacked = read_complement(complement), stacked
        self._keys, self._totals = read_count(keys, "keys"), read_count(totals, "totals")
        self._label = label
        rounding = {"digits": digits, "places": places, "notation": notation}
        self._rounding = {k: dict(x) if isinstance(x, Mapping) else x for k, x in rounding.items()}
        self._styles = _styles(self._columns, self._keys, self._rounding)
        if not self._columns or self._keys > len(self._columns):
            raise InputError(f"a table with keys={keys} needs {max(self._keys, 1)} or more columns")
        if self._totals > len(self._cells):
            raise refusal("totals", totals, f"the table has only {len(self._cells)} rows")
        if label is not None and not re.fullmatch(r"[A-Za-z0-9:._-]+", str(label)):
            raise refusal("label", label, "use only letters, digits and the marks : . _ -")
        for index, row in enumerate(self._cells):
            if len(row) != len(self._columns):
                rule = f"it needs one cell for each column, {len(self._columns)} in all"
                raise refusal(f"rows[{index}]", row, rule)

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns."""
        return tuple(column.name for column in self._columns)

    @cached_property
    def rows(self) -> Rows:
        """The cells, with no rounding."""
        rows = track(self._cells, "table")
        return tuple(
            tuple(x.exact() if isinstance(x, Deferred) else x for x in row) for row in rows
        )

    @property
    def caption(self) -> str:
        """The caption, as plain text."""
        return cell_text(self._words(self._letters(self._formulas()))[0])

    @property
    def note(self) -> str:
        """The note under the table, as plain text."""
        return cell_text(self._words(self._letters(self._formulas()))[1])

    def _formulas(self) -> Iterator[sympy.Basic]:
        cells = (cell for row in self._cells for cell in row)
        # The short formulas of a law have all the letters that its long ones have.
        exact = (
            x.exact()
            if isinstance(x, Deferred) and x.has_symbols and x.terms <= _PREVIEW_TERMS
            else x
            for x in cells
        )
        return (cell for cell in exact if isinstance(cell, sympy.Basic))

    def _letters(self, formulas: Iterable[sympy.Basic]) -> Letters:
        headings = (column.in_one_line for column in self._columns)
        return choose_letters(self._complement, formulas, [self._caption, self._note, *headings])

    def _words(self, letters: Letters) -> tuple[Phrase, Phrase]:
        """Give the caption and the note. A user's own caption is left as it was written."""
        if isinstance(self._caption, Caption):
            return sentences(self._caption, definition(letters)), self._note
        return self._caption, sentences(definition(letters), self._note)

    @property
    def _caption_of_data(self) -> str:
        """Data has no place for a note, so a caption of ours takes it in."""
        is_ours = isinstance(self._caption, Caption)
        return cell_text(sentences(self._caption, self._note) if is_ours else self._caption)

    def replace(self, **changes: Any) -> "Table":
        """Copy the table with other keywords.

        Args:
            **changes: Any arguments of `Table`. `digits` or `places` replaces both of the old ones.
                A new caption keeps the note, but `caption=""` drops both.

        Returns:
            A new table. This one is unchanged.

        >>> print(fs.Table(["x"], [[0.125]], keys=0).replace(places=1).render("csv"), end="")
        x
        0.1
        """
        style = self._rounding
        if "digits" in changes or "places" in changes:
            style = {"notation": style["notation"]}
        settings = {"columns": self._columns, "rows": self._cells, "caption": self._caption}
        layout = {"keys": self._keys, "totals": self._totals, "label": self._label}
        eye = {"complement": self._complement, "stacked": self._stacked}
        caption = changes.get("caption", True)
        if changes.get("note") is None and caption and not isinstance(caption, Caption):
            changes["note"] = self._note
        return Table(**{**settings, **layout, **eye, **style, **changes})

    def noted(self, text: object) -> "Table":
        """Copy the table with a remark added to its caption.

        Args:
            text: The remark.

        Returns:
            A new table. This one is unchanged.

        >>> fs.Table(["x"], [], "Sizes.").noted("None were seen.").caption
        'Sizes. None were seen.'
        """
        longer = sentences(self._caption, text)
        kept = Caption(longer) if isinstance(self._caption, Caption) else longer
        return self.replace(caption=kept, note=self._note)

    def render(self, format: str = "text") -> str:
        """Write the whole table out.

        Args:
            format: One of "text", "csv", "json", "markdown", "latex" and "html".

        Returns:
            The text, which ends with a newline.

        Raises:
            InputError: If there is no such format.

        >>> fs.Table(["n", "P"], [(1, 0.5)], places=2).render("csv")
        'n,P\\n1,0.50\\n'
        """
        if not isinstance(format, str) or format not in FORMATS:
            raise refusal("format", format, f"the formats are {', '.join(FORMATS)}")
        return FORMATS[format](self._data() if format in ("csv", "json") else self._sheet())

    def to_latex(
        self, environment: Environment | None = None, width: float | str | None = None
    ) -> str:
        r"""Write the table in LaTeX, which needs only amsmath, booktabs and longtable.

        Args:
            environment: "table" or "table*" for a float, "longtable" for a table that runs over
                pages, or "tabular" for the bare rows, without the caption and the note. With none,
                the table stays where it is put, and is a longtable only if it is long.
            width: The width that it may take: points in 10 pt type, or a length such as "8cm",
                "30em" or `r"\columnwidth"`. By default it is the line of an article, 345 pt, or
                452 pt for "table*". Columns close up and wrap before the table is split.

        Returns:
            A fragment for `\input`.

        Raises:
            InputError: If there is no such environment, or the width is no length.

        >>> print(fs.reed_frost(n=1, p="1/4").final_size().table().to_latex("tabular"), end="")
        % Needs \usepackage{amsmath,booktabs}
        \begin{tabular}{@{}rl@{}}
        \toprule
        size & probability \\
        \midrule
        $0$ & $3/4$ \\
        $1$ & $1/4$ \\
        \bottomrule
        \end{tabular}
        """
        return as_latex(self._sheet(), environment, width)

    def save(
        self,
        path: FilePath,
        format: str | None = None,
        *,
        environment: Environment | None = None,
        width: float | str | None = None,
    ) -> None:
        """Write the table to a file, so that a failure leaves the old file as it was.

        Args:
            path: The file, such as "law.tex".
            format: A format of `render`. By default it is the one that the suffix names.
            environment: For LaTeX, as in `to_latex`.
            width: For LaTeX, as in `to_latex`.

        Raises:
            InputError: If no format is named, or the file cannot be written.
        """
        if not (format := format or format_of(path)):
            known = ", ".join(suffixes[0] for suffixes in SUFFIXES.values())
            raise refusal("path", os.fspath(path), f"end it with one of {known}, or give format=")
        if format != "latex" and (environment, width) != (None, None):
            raise InputError(f"environment= and width= are for LaTeX, but the format is {format}")
        text = self.to_latex(environment, width) if format == "latex" else self.render(format)
        write_atomically(path, text)

    def to_numpy(self, *, exact: bool = False) -> NDArray[Any]:
        """Convert the cells to an array, without the key columns and without any rounding.

        Args:
            exact: Hold the values themselves in place of doubles.

        Returns:
            An array with a row for each row of the table. Among doubles, a blank is nan.

        Raises:
            UnknownValueError: If doubles are wanted, but a cell holds symbols or text.

        >>> fs.sir(n=1, rate=1).final_size().table().to_numpy().tolist()
        [[0.5], [0.5]]
        """
        array = np.empty((len(self._cells), len(self._columns) - self._keys), object)
        for index, name in enumerate(self.columns[self._keys :]):
            cells = [row[self._keys + index] for row in self._cells]
            values = list(map(as_value, cells)) if exact else _floats(cells)
            if values is None:
                raise UnknownValueError(
                    f"the column {name!r} holds symbols or text, so it has no doubles; "
                    "use subs first, or exact=True"
                )
            array[:, index] = np.fromiter(values, object, len(cells))
        return array if exact else array.astype(float)

    def to_pandas(self, *, exact: bool = False) -> "DataFrame":
        """Convert the table to a data frame. This needs the extra `fit`.

        Args:
            exact: Hold the values themselves. By default, numbers other than counts are doubles.

        Returns:
            A frame that is indexed by the key columns, with the caption in `attrs`.

        >>> fs.Table(["n", "P"], [(1, 0.5)]).to_pandas()["P"].to_dict()
        {1: 0.5}
        """
        pandas = require("pandas", "fit")
        series = []
        for index, name in enumerate(self.columns):
            cells = [row[index] for row in self._cells]
            are_counts = all(type(cell) is int and abs(cell) < 2**63 for cell in cells)
            floats = None if exact or are_counts else _floats(cells)
            dtype = "int64" if are_counts else object if floats is None else float
            series.append(pandas.Series(floats or map(as_value, cells), name=name, dtype=dtype))
        keys, values = series[: self._keys], series[self._keys :]
        frame = pandas.concat(values, axis=1) if values else keys[0].to_frame().iloc[:, :0]
        if keys:
            frame = frame.set_index(keys)
        frame.attrs["caption"] = self._caption_of_data
        return frame

    def _settled(self, in_full: bool) -> list[list[Settled]]:
        pairs = (pair for row in self._cells for pair in zip(row, self._styles, strict=True))
        Cap.TABLE_TERMS.require(sum(itertools.starmap(terms_shown, pairs)), *_FEWER_TERMS)
        is_full = [in_full or index < self._keys for index in range(len(self._columns))]
        return [
            list(map(settle, row, self._styles, is_full)) for row in track(self._cells, "table")
        ]

    def _data(self) -> Sheet:
        caption = Phrase(self._caption_of_data)
        return Sheet(self._columns, self._settled(True), caption, self._keys, 0, None)

    def _sheet(self, is_preview: bool = False) -> Sheet:
        """Prepare the table for the eye."""
        rows = self._settled(False)
        for index in (j for j in range(self._keys) if not self._styles[j].is_decimal):
            short = short_floats(row[index] for row in self._cells)
            for row, cells in zip(rows, self._cells, strict=True) if short else ():
                if isinstance(cells[index], float) and cells[index] in short:
                    row[index] = Numeral(short[cells[index]])
        letters = self._letters(x for row in rows for x in row if isinstance(x, sympy.Basic))
        caption, note = self._words(letters)
        layout = self._keys, self._totals, self._label
        sheet = Sheet(self._columns, rows, caption, *layout, note, letters, is_preview=is_preview)
        return sheet.stacked(self._stacked) if self._stacked else sheet

    def _preview(self) -> Sheet:
        across = ends(len(self._columns), PREVIEW_COLUMNS + self._keys)
        down = ends(len(self._cells), PREVIEW_ROWS + self._totals)
        columns = [
            Column(GAP) if j is None else replace(self._columns[j], style=self._styles[j])
            for j in across
        ]
        rows = [
            [GAP if i is None or j is None else self._cells[i][j] for j in across] for i in down
        ]
        rows = [[_glimpse(x, y.style) for x, y in zip(row, columns, strict=True)] for row in rows]
        keys, totals = min(self._keys, len(columns)), min(self._totals, len(rows))
        short = self.replace(
            columns=columns, rows=rows, keys=keys, totals=totals, digits=None, notation="auto"
        )
        if None in across or None in down:
            size = f"{len(self._cells)} rows and {len(self._columns)} columns"
            short = short.noted(f"({size}; print shows them all.)")
        return short._sheet(is_preview=True)

    def __str__(self) -> str:
        return _for_the_terminal(self._sheet())

    def __repr__(self) -> str:
        return _for_the_terminal(self._preview())

    def _repr_html_(self) -> str:
        return as_html(self._preview())


def _glimpse(cell: object, style: Style | None) -> object:
    """Stand in for a formula that a preview would take long to build, and then cut short."""
    if not isinstance(cell, Deferred) or terms_shown(cell, style or EXACT) <= _PREVIEW_TERMS:
        return cell
    words = "[a long formula]"
    return words if cell.has_symbols else f"{words} ~ {settle(cell, Style(SHORT_DIGITS))}"


def _for_the_terminal(sheet: Sheet) -> str:
    """Write a table as text: in ASCII if printing it would otherwise fail."""
    text = as_text(sheet)
    try:
        text.encode(getattr(sys.stdout, "encoding", None) or "utf-8")
    except UnicodeEncodeError:
        text = as_text(sheet, ASCII)
    return text.rstrip("\n")


def _styles(columns: Sequence[Column], keys: int, rounding: Mapping[str, Any]) -> list[Style]:
    """The style of each column: what is asked for it by name, or its own, or that of the table."""
    by_name = {key: value for key, value in rounding.items() if isinstance(value, dict)}
    common = Style(**{key: value for key, value in rounding.items() if key not in by_name})
    names = [column.name for column in columns]
    for key, values in by_name.items():
        for name in (name for name in values if name not in names):
            hint = suggestion(str(name), names, "columns")
            raise InputError(f"{key}= names no column with {name!r}; {hint}")
    styles = []
    for index, column in enumerate(columns):
        style = column.style or (EXACT if index < keys else common)
        own = {key: values[column.name] for key, values in by_name.items() if column.name in values}
        if "digits" in own or "places" in own:
            style = Style(notation=style.notation)
        styles.append(replace(style, **own) if own else style)
    return styles


def as_column(heading: object) -> Column:
    """A heading of any kind as a column."""
    if isinstance(heading, Column):
        return heading
    return Column(heading) if isinstance(heading, str) else Column(str(Phrase(heading)), heading)


def ends(count: int, most: int) -> Sequence[int | None]:
    """0, ..., count − 1 or, if they are over `most`, the first and last with None between."""
    if count <= most:
        return range(count)
    return [*range(most // 2), None, *range(count - most // 4, count)]


def _entries(values: Iterable[_Entry], name: str) -> tuple[_Entry, ...]:
    if isinstance(values, (str, dict)) or not hasattr(values, "__iter__"):
        raise refusal(name, values, "it must be a list")
    return tuple(values)


def _floats(cells: Sequence[object]) -> list[float | None] | None:
    floats = list(map(as_float, cells))
    return None if None in floats or any(isinstance(cell, bool) for cell in cells) else floats
