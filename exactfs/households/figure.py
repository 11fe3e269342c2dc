"""Pictures of a fit."""

from typing import TYPE_CHECKING

from exactfs.households.expected import Cell, Cells
from exactfs.plots.canvas import whole_ticks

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
    bars = ax.bar(list(counts), observed, color="C0", alpha=0.55, label="observed")
    (points,) = ax.plot(list(counts), expected, ".", color="C3", markersize=8, label="expected")
    whole_ticks(ax.yaxis)
    ax.set_ylabel("Households")
    ax.legend(handles=[bars, points])


def draw_outbreak(cells: Cells, ax: "Axes") -> None:
    """Draw the fitted law of one outbreak, with the observed size marked on it."""
    (row,) = cells.values()
    single = [cell for cell in row if cell.cases == cell.up_to]
    seen = next(cell for cell in single if cell.observed)
    shown = [cell for cell in single if cell.expected >= seen.expected / 1000]
    ax.plot([c.cases for c in shown], [c.expected for c in shown], ".", label="fitted law")
    ax.axvline(seen.cases, color="C3", label=f"observed: {seen.cases}")
    whole_ticks(ax.xaxis)
    ax.set(xlabel="Cases among the susceptibles", ylabel="Probability", yscale="log")
    ax.legend()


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
    below.set_xticks(middles, [f"n = {n}" + f"\nm = {m}" * has_index for m, n in cells])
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
