"""The one table type."""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from exactfs.annotations import FilePath
from exactfs.arithmetic.inputs import read_count, refusal
from exactfs.arithmetic.rounding import Notation
from exactfs.errors import InputError, UnknownValueError
from exactfs.extras import require
from exactfs.files.atomic import write_atomically
from exactfs.render.cells import (
    EXACT,
    GAP,
    Column,
    Phrase,
    Style,
    as_float,
    as_value,
    sentences,
    settle,
)
from exactfs.render.data import as_csv, as_json
from exactfs.render.latex import as_latex
from exactfs.render.markup import as_html, as_markdown
from exactfs.render.plain import as_text
from exactfs.render.sheet import Sheet
from exactfs.render.suffixes import SUFFIXES, format_of
from exactfs.spelling import suggestion

if TYPE_CHECKING:
    from pandas import DataFrame

_Entry = TypeVar("_Entry")
Rows = tuple[tuple[Any, ...], ...]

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


class Table:
    """Rows of labels and numbers, which can be written in any of six formats.

    Args:
        columns: The headings.
        rows: Each has one cell for each column. A cell is text, None for a blank, a whole number,
            a fraction, a sympy expression, an `Enclosure` or a float. Text always stays text.
        caption: What the table shows. CSV leaves it out.
        digits: Show correctly rounded decimals with this many significant digits.
        places: Show them with this many digits after the point.
        notation: "fixed", "scientific" or "auto". Each of these three may instead be a dict from
            the names of columns to their own values, as in `places={"p": 3, "AIC": 1}`.
        keys: How many leading columns say what a row is about. They are never rounded, and are
            repeated when a wide table is split.
        totals: How many of the last rows are set apart by a rule.
        label: The name for LaTeX's `\\ref`, and the id in HTML.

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
    ) -> None:
        self._columns = tuple(map(as_column, _entries(columns, "columns")))
        self.rows: Rows = tuple(_entries(row, "a row") for row in _entries(rows, "rows"))
        self._caption = sentences(caption or "", getattr(caption, "note", ""))
        self._keys, self._totals = read_count(keys, "keys"), read_count(totals, "totals")
        self._label = label
        rounding = {"digits": digits, "places": places, "notation": notation}
        self._rounding = {k: dict(x) if isinstance(x, Mapping) else x for k, x in rounding.items()}
        self._styles = _styles(self._columns, self._keys, self._rounding)
        if not self._columns or self._keys > len(self._columns):
            raise InputError(f"a table with keys={keys} needs {max(self._keys, 1)} or more columns")
        if self._totals > len(self.rows):
            raise refusal("totals", totals, f"the table has only {len(self.rows)} rows")
        if label is not None and not re.fullmatch(r"[A-Za-z0-9:._-]+", str(label)):
            raise refusal("label", label, "use only letters, digits and the marks : . _ -")
        for index, row in enumerate(self.rows):
            if len(row) != len(self._columns):
                rule = f"it needs one cell for each column, {len(self._columns)} in all"
                raise refusal(f"rows[{index}]", row, rule)

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns."""
        return tuple(column.name for column in self._columns)

    @property
    def caption(self) -> str:
        """The caption, as plain text."""
        return str(self._caption)

    def replace(self, **changes: Any) -> "Table":
        """Copy the table with other keywords.

        Args:
            **changes: Any arguments of `Table`. `digits` or `places` replaces both of the old ones.

        Returns:
            A new table. This one is unchanged.

        >>> print(fs.Table(["x"], [[0.125]], keys=0).replace(places=1).render("csv"), end="")
        x
        0.1
        """
        style = self._rounding
        if "digits" in changes or "places" in changes:
            style = {"notation": style["notation"]}
        settings = {"columns": self._columns, "rows": self.rows, "caption": self._caption}
        layout = {"keys": self._keys, "totals": self._totals, "label": self._label}
        return Table(**{**settings, **layout, **style, **changes})

    def noted(self, text: object) -> "Table":
        """Copy the table with a remark added to its caption.

        Args:
            text: The remark.

        Returns:
            A new table. This one is unchanged.

        >>> fs.Table(["x"], [], "Sizes.").noted("None were seen.").caption
        'Sizes. None were seen.'
        """
        return self.replace(caption=Phrase.joined(" ", filter(None, [self._caption, Phrase(text)])))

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
        return FORMATS[format](self._sheet(in_full=format in ("csv", "json")))

    def save(self, path: FilePath, format: str | None = None) -> None:
        """Write the table to a file, so that a failure leaves the old file as it was.

        Args:
            path: The file, such as "law.tex".
            format: A format of `render`. By default it is the one that the suffix names.

        Raises:
            InputError: If no format is named, or the file cannot be written.
        """
        if not (format := format or format_of(path)):
            known = ", ".join(suffixes[0] for suffixes in SUFFIXES.values())
            raise refusal("path", os.fspath(path), f"end it with one of {known}, or give format=")
        write_atomically(path, self.render(format))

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
        array = np.empty((len(self.rows), len(self._columns) - self._keys), object)
        for index, name in enumerate(self.columns[self._keys :]):
            cells = [row[self._keys + index] for row in self.rows]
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
            cells = [row[index] for row in self.rows]
            are_counts = all(type(cell) is int and abs(cell) < 2**63 for cell in cells)
            floats = None if exact or are_counts else _floats(cells)
            dtype = "int64" if are_counts else object if floats is None else float
            series.append(pandas.Series(floats or map(as_value, cells), name=name, dtype=dtype))
        keys, values = series[: self._keys], series[self._keys :]
        frame = pandas.concat(values, axis=1) if values else keys[0].to_frame().iloc[:, :0]
        if keys:
            frame = frame.set_index(keys)
        frame.attrs["caption"] = self.caption
        return frame

    def _sheet(self, *, in_full: bool = False) -> Sheet:
        is_full = [in_full or index < self._keys for index in range(len(self._columns))]
        rows = [list(map(settle, row, self._styles, is_full)) for row in self.rows]
        return Sheet(self._columns, rows, self._caption, self._keys, self._totals, self._label)

    def _preview(self) -> Sheet:
        across = ends(len(self._columns), PREVIEW_COLUMNS + self._keys)
        down = ends(len(self.rows), PREVIEW_ROWS + self._totals)
        columns = [
            Column(GAP) if j is None else replace(self._columns[j], style=self._styles[j])
            for j in across
        ]
        rows = [[GAP if i is None or j is None else self.rows[i][j] for j in across] for i in down]
        keys, totals = min(self._keys, len(columns)), min(self._totals, len(rows))
        short = Table(columns, rows, self._caption, keys=keys, totals=totals, label=self._label)
        if None in across or None in down:
            size = f"{len(self.rows)} rows and {len(self._columns)} columns"
            short = short.noted(f"({size}; print shows them all.)")
        return replace(short._sheet(), is_preview=True)

    def __str__(self) -> str:
        return self.render().rstrip("\n")

    def __repr__(self) -> str:
        return as_text(self._preview()).rstrip("\n")

    def _repr_html_(self) -> str:
        return as_html(self._preview())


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
