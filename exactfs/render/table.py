"""The one table type."""

import copy
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Literal, TypeAlias, TypedDict, TypeVar, Unpack

import numpy as np
from numpy.typing import NDArray

from exactfs.annotations import FilePath
from exactfs.arithmetic.inputs import read_count, refusal
from exactfs.arithmetic.rounding import Notation
from exactfs.errors import InputError
from exactfs.files.atomic import write_atomically
from exactfs.progress import track
from exactfs.render.abbreviation import Complement, read_complement
from exactfs.render.cells import (
    Caption,
    Column,
    Deferred,
    Phrase,
)
from exactfs.render.contents import Contents, Rows
from exactfs.render.data import as_csv, as_json
from exactfs.render.frames import as_array, as_frame
from exactfs.render.latex import as_latex
from exactfs.render.markup import as_html, as_markdown
from exactfs.render.media import ASCII
from exactfs.render.plain import as_text
from exactfs.render.rounding import Rounding
from exactfs.render.sheet import Sheet
from exactfs.render.suffixes import SUFFIXES, format_of
from exactfs.render.writing import cell_text

if TYPE_CHECKING:
    from pandas import DataFrame

_Entry = TypeVar("_Entry")
Environment: TypeAlias = Literal["tabular", "table", "table*", "longtable"]

FORMATS: dict[str, Callable[[Sheet], str]] = {
    "text": as_text,
    "csv": as_csv,
    "json": as_json,
    "markdown": as_markdown,
    "latex": as_latex,
    "html": as_html,
}


class Changes(TypedDict, total=False):
    """The arguments of `Table`, as `replace` takes them."""

    columns: Iterable[object]
    rows: Iterable[Iterable[object]]
    caption: object
    digits: int | Mapping[str, int] | None
    places: int | Mapping[str, int] | None
    notation: Notation | Mapping[str, Notation]
    keys: int
    totals: int
    label: str | None
    note: object
    complement: Complement
    stacked: object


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
        cells = tuple(_entries(row, "a row") for row in _entries(rows, "rows"))
        keys, totals = read_count(keys, "keys"), read_count(totals, "totals")
        if not self._columns or keys > len(self._columns):
            raise InputError(f"a table with keys={keys} needs {max(keys, 1)} or more columns")
        if totals > len(cells):
            raise refusal("totals", totals, f"it exceeds the number of rows, {len(cells)}")
        if label is not None and not re.fullmatch(r"[A-Za-z0-9:._-]+", str(label)):
            raise refusal("label", label, "use only letters, digits and the marks : . _ -")
        for index, row in enumerate(cells):
            if len(row) != len(self._columns):
                rule = f"it needs one cell for each column, {len(self._columns)} in all"
                raise refusal(f"rows[{index}]", row, rule)
        self._rounding = Rounding(copy.copy(digits), copy.copy(places), copy.copy(notation))
        self._contents = Contents(
            self._rounding.styled(self._columns, keys),
            cells,
            caption if isinstance(caption, Caption) else Phrase(caption or ""),
            Phrase((getattr(caption, "note", "") if note is None else note) or ""),
            keys,
            totals,
            label,
            read_complement(complement),
            stacked,
        )

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns."""
        return tuple(column.name for column in self._columns)

    @cached_property
    def rows(self) -> Rows:
        """The cells, with no rounding."""
        rows = track(self._contents.rows, "table")
        return tuple(
            tuple(x.exact() if isinstance(x, Deferred) else x for x in row) for row in rows
        )

    @property
    def caption(self) -> str:
        """The caption, as plain text."""
        return cell_text(self._contents.words()[0])

    @property
    def note(self) -> str:
        """The note under the table, as plain text."""
        return cell_text(self._contents.words()[1])

    def replace(self, **changes: Unpack[Changes]) -> "Table":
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
        old, rounding = self._contents, self._rounding
        settings = Changes(columns=self._columns, rows=old.rows, caption=old.caption)
        settings |= Changes(keys=old.keys, totals=old.totals, label=old.label)
        settings |= Changes(
            complement=old.complement, stacked=old.stacked, notation=rounding.notation
        )
        if "digits" not in changes and "places" not in changes:
            settings |= Changes(digits=rounding.digits, places=rounding.places)
        settings |= changes
        caption = changes.get("caption", True)
        if changes.get("note") is None and caption and not isinstance(caption, Caption):
            settings["note"] = old.note
        return Table(**settings)

    def noted(self, text: object) -> "Table":
        """Copy the table with a remark added to its caption.

        Args:
            text: The remark.

        Returns:
            A new table. This one is unchanged.

        >>> fs.Table(["x"], [], "Sizes.").noted("None were seen.").caption
        'Sizes. None were seen.'
        """
        return self.replace(caption=self._contents.with_remark(text), note=self._contents.note)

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
        return FORMATS[format](
            self._contents.for_data() if format in ("csv", "json") else self._contents.for_the_eye()
        )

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
        return as_latex(self._contents.for_the_eye(), environment, width)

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

        >>> import pathlib, tempfile
        >>> table = fs.reed_frost(n=1, p="1/4").final_size().table()
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     table.save(pathlib.Path(folder, "law.csv"))
        ...     print(pathlib.Path(folder, "law.csv").read_text(), end="")
        size,probability
        0,3/4
        1,1/4
        """
        if not (format := format or format_of(path)):
            known = ", ".join(suffixes[0] for suffixes in SUFFIXES.values())
            raise refusal("path", os.fspath(path), f"end it with one of {known}, or give format=")
        if format != "latex" and (environment, width) != (None, None):
            raise InputError(f"environment= and width= are for LaTeX, but the format is {format}")
        text = self.to_latex(environment, width) if format == "latex" else self.render(format)
        write_atomically(path, text)

    def to_numpy(self, *, exact: bool = False) -> NDArray[np.float64]:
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
        return as_array(self._contents, exact)

    def to_pandas(self, *, exact: bool = False) -> "DataFrame":
        """Convert the table to a data frame. This needs the extra `fit`.

        Args:
            exact: Hold the values themselves. By default, numbers other than counts are doubles.

        Returns:
            A frame that is indexed by the key columns, with the caption in `attrs`.

        >>> fs.Table(["n", "P"], [(1, 0.5)]).to_pandas()["P"].to_dict()
        {1: 0.5}
        """
        return as_frame(self._contents, exact)

    def __str__(self) -> str:
        return _for_the_terminal(self._contents.for_the_eye())

    def __repr__(self) -> str:
        return _for_the_terminal(self._contents.preview())

    def _repr_html_(self) -> str:
        return as_html(self._contents.preview())


def _for_the_terminal(sheet: Sheet) -> str:
    """Write a table as text: in ASCII if printing it would otherwise fail."""
    text = as_text(sheet)
    try:
        text.encode(getattr(sys.stdout, "encoding", None) or "utf-8")
    except UnicodeEncodeError:
        text = as_text(sheet, ASCII)
    return text.rstrip("\n")


def as_column(heading: object) -> Column:
    """A heading of any kind as a column."""
    if isinstance(heading, Column):
        return heading
    return Column(heading) if isinstance(heading, str) else Column(str(Phrase(heading)), heading)


def _entries(values: Iterable[_Entry], name: str) -> tuple[_Entry, ...]:
    if isinstance(values, (str, dict)) or not hasattr(values, "__iter__"):
        raise refusal(name, values, "it must be a list")
    return tuple(values)
