"""Pictures of a fit."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

from exactfs.households.estimates import ProfileEstimate
from exactfs.households.expected import Cell, Cells
from exactfs.plots.canvas import as_label, matplotlib, whole_ticks
from exactfs.plots.legends import place_legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With more bars than this, labels and counts cannot be read.
_MOST_BARS = 45
# With more than this, they need smaller type.
_ROOMY_BARS = 30

# The observed and the expected count at each place on the horizontal axis.
_Counts = dict[int, tuple[int, float]]


def draw_counts(cells: Cells, ax: "Axes") -> None:
    """Draw observed counts as bars and expected ones as points, in a block for each composition."""
    is_crowded = sum(map(len, cells.values())) > _MOST_BARS
    counts = _summed(cells, ax) if is_crowded else _in_blocks(cells, ax)
    observed, expected = zip(*counts.values(), strict=True)
    bars = ax.bar(list(counts), observed, color="C0", alpha=0.55)
    bars[0].set_label("observed")
    (points,) = ax.plot(list(counts), expected, ".", color="C3", markersize=8, label="expected")
    whole_ticks(ax.yaxis)
    ax.set_ylabel("Households")
    place_legend(ax, handles=[bars[0], points])


def draw_outbreak(cells: Cells, ax: "Axes") -> None:
    """Draw the fitted law of one outbreak, with the observed size marked on it."""
    (row,) = cells.values()
    single = [cell for cell in row if cell.cases == cell.up_to]
    seen = next(cell for cell in row if cell.observed)
    shown = [cell for cell in single if cell.expected >= seen.expected / 1000]
    ax.plot([c.cases for c in shown], [c.expected for c in shown], ".", label="fitted law")
    ax.axvline(seen.cases, color="C3", label=f"observed: {seen.cases}")
    whole_ticks(ax.xaxis)
    ax.set(xlabel="Cases among the susceptibles", ylabel="Probability", yscale="log")
    place_legend(ax)


def draw_estimates(estimates: Mapping[str, ProfileEstimate], has_ratios: bool, ax: "Axes") -> None:
    """Draw a row for each estimate. Relative rates are on a logarithmic scale, if it suits all."""
    is_log = has_ratios and not any(x.lower < 0 for x in estimates.values())
    least = 0 if is_log else -math.inf
    ends = (x for each in estimates.values() for x in (each.lower, each.value, each.upper))
    shown = [x for x in ends if x is not None and least < x < math.inf] + [1.0] * has_ratios
    low, high = min(shown, default=0), max(shown, default=1)
    margin = (high - low) / 8 or 0.1
    left, right = (low / 2, high * 2) if is_log else (low - margin, high + margin)
    for row, each in enumerate(estimates.values()):
        ax.plot([max(each.lower, left), min(each.upper, right)], [row, row], color="C0")
        marks = [(left, "<")] * (each.lower < left) + [(right, ">")] * (each.upper > right)
        if each.value is not None and left <= each.value <= right:
            marks.append((each.value, "o"))
        for x, marker in marks:
            ax.plot(x, row, marker, color="C0", clip_on=False)
    if has_ratios:
        rows = [row for row, name in enumerate(estimates) if ": " in name]
        ax.vlines(1, rows[0] - 0.5, rows[-1] + 0.5, color="0.5", linestyle=":", linewidth=1)
    ax.set(xscale="log" if is_log else "linear", xlim=(left, right))
    if is_log:
        ticker = matplotlib("ticker")
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 3) if right < 1e4 * left else (1,)))
        ax.xaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    ax.set_yticks(range(len(estimates)), list(map(as_label, estimates)))
    ax.set_ylim(len(estimates) - 0.5, -0.5)


def _in_blocks(cells: Cells, ax: "Axes") -> _Counts:
    """Set the compositions side by side, each named below its numbers of cases."""
    has_index = any(composition.index_cases for composition in cells)
    placed: dict[int, Cell] = {}
    middles, start = [], 0
    for row in cells.values():
        placed.update(enumerate(row, start))
        middles.append(start + (len(row) - 1) / 2)
        start += len(row) + 1
    ax.set_xticks(list(placed), [str(cell.label) for cell in placed.values()])
    below = ax.secondary_xaxis("bottom")
    names = (
        f"n = {n}" + f"\nm = {m}" * has_index + f"\n{tested} tested" * (tested < n)
        for m, n, tested in cells
    )
    below.set_xticks(middles, list(names))
    below.tick_params(length=0, pad=20)
    if start > _ROOMY_BARS:
        for axis in (ax, below):
            axis.tick_params(axis="x", labelsize="x-small")
    below.set_xlabel(f"Cases, in households of n susceptibles{' and m index cases' * has_index}")
    return {place: (cell.observed, cell.expected) for place, cell in placed.items()}


def _summed(cells: Cells, ax: "Axes") -> _Counts:
    """Add the compositions together, by number of cases."""
    sums: _Counts = {}
    for cell in (cell for row in cells.values() for cell in row if cell.cases == cell.up_to):
        observed, expected = sums.get(cell.cases, (0, 0.0))
        sums[cell.cases] = observed + cell.observed, expected + cell.expected
    whole_ticks(ax.xaxis)
    ax.set_xlabel("Cases among the susceptibles, in households of all sizes")
    return sums
