"""How distributions show themselves, and become tables, arrays and frames."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from exactfs.arithmetic.rounding import Notation
from exactfs.errors import InputError
from exactfs.render.cells import as_float
from exactfs.render.table import PREVIEW_COLUMNS, PREVIEW_ROWS, Table, ends
from exactfs.results.result import Result
from exactfs.results.tables import grid_table, list_table

_PREVIEW_FORMULAS = 13
_LARGEST_PREVIEW_GRID = 150


class Displayed(Result):
    """The methods of a distribution that turn it into something to look at."""

    def table(
        self: Any,
        *,
        digits: int | None = None,
        places: int | None = None,
        notation: Notation = "auto",
        include_initial: bool = False,
        grid: bool | None = None,
        caption: Any = None,
        label: str | None = None,
    ) -> Table:
        """The law as a `Table`, captioned with its model and conventions.

        Args:
            digits: Show correctly rounded decimals with this many significant digits.
            places: Show them with this many digits after the point.
            notation: "fixed", "scientific" or "auto".
            include_initial: Count the initial infectives in the size, as some other tools do.
            grid: Lay a joint law out as a grid with margins, or with one row for each outcome.
                The default is a grid for two counts.
            caption: Your own caption, or "" for none.
            label: The name for LaTeX's \\ref.

        >>> law = fs.sir(n=2, rate=1).final_size()
        >>> print(law.table(places=3, include_initial=True).render("csv"), end="")
        size,probability
        1,0.500
        2,0.222
        3,0.278
        """
        dimension = getattr(self, "dimension", 1)
        if grid and dimension == 1:
            raise InputError("grid=True needs a joint law of two or more counts")
        make = grid_table if grid or (grid is None and dimension == 2) else list_table
        style: dict[str, Any] = {"digits": digits, "places": places, "notation": notation}
        return make(self, include_initial, caption=caption, label=label, **style)

    def to_numpy(self: Any, *, exact: bool = False) -> NDArray[Any]:
        """The probabilities as doubles, indexed by outcome, with one axis for each count.

        An outcome beyond `upto` is nan. With `exact`, the array holds the values themselves, and
        None for such an outcome.

        >>> fs.reed_frost(n=2, p="1/2").final_size().to_numpy()
        array([0.25, 0.25, 0.5 ])
        """
        held = list_table(self, False, caption="").to_numpy(exact=exact)[:, 0]
        counts = np.array(self.outcomes).reshape(len(held), -1)
        zero = self.masses.value(None) if exact else 0.0
        array = np.full(counts.max(axis=0) + 1, zero, held.dtype)
        if self.upto is not None:
            array[np.indices(array.shape).sum(axis=0) > self.upto] = None
        array[tuple(counts.T)] = held
        return array

    def to_pandas(self: Any, *, exact: bool = False, include_initial: bool = False) -> Any:
        """A data frame with the column "probability", indexed by outcome.

        It needs the extra `fit`. The keywords are those of `to_numpy` and `table`.

        >>> fs.reed_frost(n=1, p="1/4").final_size().to_pandas()["probability"].to_dict()
        {0: 0.75, 1: 0.25}
        """
        return list_table(self, include_initial).to_pandas(exact=exact)

    def _preview(self: Any) -> Table:
        if _fits_a_grid(self):
            return grid_table(self, False)
        indices = _telling_rows(self)
        table = list_table(self, False, indices)
        note = f"(table() has all {len(self.outcomes)} rows.)"
        return table.noted(note) if None in indices else table


def _fits_a_grid(law: Any) -> bool:
    if getattr(law, "dimension", 1) != 2 or law.kind == "formula":
        return False
    rows, columns = (max(counts) + 2 for counts in zip(*law.outcomes, strict=True))
    is_small = rows <= PREVIEW_ROWS and columns <= PREVIEW_COLUMNS
    return bool(is_small and rows * columns <= _LARGEST_PREVIEW_GRID)


def late_peak(heights: NDArray[np.float64]) -> int:
    """Where major outbreaks peak, or 0. Minor ones fall away from 0, so it lies beyond a rise."""
    rises = np.flatnonzero(np.diff(heights) > 0)
    return int(rises[0] + np.argmax(heights[rises[0] :])) if len(rises) else 0


def _telling_rows(law: Any) -> Sequence[int | None]:
    """Every position or, for a long law, its ends and the peak of its major outbreaks."""
    count = len(law.outcomes)
    if law.kind == "formula":
        return ends(count, _PREVIEW_FORMULAS)
    if count <= PREVIEW_ROWS:
        return range(count)
    peak = late_peak(np.array([as_float(entry) for entry in law.masses.entries]))
    shown = {*range(8), *range(max(peak - 3, 0), min(peak + 4, count)), *range(count - 3, count)}
    rows: list[int | None] = []
    for index in sorted(shown):
        rows += [index] if index == 0 or index - 1 in shown else [None, index]
    return rows
