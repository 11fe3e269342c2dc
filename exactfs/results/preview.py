"""What a distribution shows of itself unasked: all of a short law, and the gist of a long one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from exactfs import deferred
from exactfs.render.cells import sentences
from exactfs.render.contents import PREVIEW_COLUMNS, PREVIEW_ROWS, ends
from exactfs.render.table import Table
from exactfs.results.origin import Outcome
from exactfs.results.tables import grid_table, list_table

# An `mpq` refuses a format such as ".3f" with an error that is not ours to word.
_DECIMALS = "For decimals, use table(places=4), or fs.to_decimal(x) or float(x) on one value."
_PREVIEW_FORMULAS = 13
_LARGEST_PREVIEW_GRID = 150


def preview(law: deferred.BaseDistribution[Outcome]) -> Table:
    """Return a table of the law that fits on a screen."""
    table = _short_table(law)
    if law.kind in ("certified", "tolerance") or law.masses.free_symbols:
        return table
    return table.replace(note=sentences(table.note, _DECIMALS))


def _short_table(law: deferred.BaseDistribution[Outcome]) -> Table:
    if law._dimension == 2 and law.kind != "formula":
        rows, columns = (max(counts) + 2 for counts in zip(*law._all_counts, strict=True))
        is_small = rows <= PREVIEW_ROWS and columns <= PREVIEW_COLUMNS
        if is_small and rows * columns <= _LARGEST_PREVIEW_GRID:
            return grid_table(law, False)
    indices = _telling_rows(law)
    table = list_table(law, False, indices)
    return table.noted(f"(table() has all {len(law.outcomes)} rows.)") if None in indices else table


def late_peak(heights: NDArray[np.float64]) -> int:
    """Find where major outbreaks peak, or 0. Minor ones fall away from 0, so it follows a rise."""
    rises = np.flatnonzero(np.diff(heights) > 0)
    return int(rises[0] + np.argmax(heights[rises[0] :])) if len(rises) else 0


def _telling_rows(law: deferred.BaseDistribution[Outcome]) -> Sequence[int | None]:
    """List every position or, for a long law, its ends and the peak of its major outbreaks."""
    count = len(law.outcomes)
    if law.kind == "formula":
        return ends(count, _PREVIEW_FORMULAS)
    if count <= PREVIEW_ROWS:
        return range(count)
    peak = late_peak(law._doubles("a preview"))
    around = range(max(peak - 3, 0), min(peak + 4, count))
    shown = set(range(8)).union(around, range(count - 3, count))
    rows: list[int | None] = []
    for index in sorted(shown):
        rows += [index] if index == 0 or index - 1 in shown else [None, index]
    return rows
