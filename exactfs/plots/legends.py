"""Legends that cover no data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.legend import Legend

# The vertical axis may grow by each of these shares, to make room above the data.
_HEADROOM = (0, 0.15, 0.3, 0.45)
_MOST_COLUMNS = 4


def place_legend(ax: Axes, title: str | None = None, handles: Sequence[Artist] = ()) -> None:
    """Put the legend in a free corner, or make room above the data, or else go above the axes."""
    entries = list(handles) or ax.get_legend_handles_labels()[0]

    def legend(
        loc: Literal["best", "lower center"],
        ncols: int = 1,
        anchor: tuple[float, float] | None = None,
    ) -> Legend:
        return ax.legend(
            handles=entries,
            title=title,
            loc=loc,
            ncols=ncols,
            bbox_to_anchor=anchor,
            frameon=False,
            fontsize="small",
            title_fontsize="small",
            columnspacing=1.2,
            handlelength=2.6,
        )

    # It is the layout that decides how much of the axes a legend takes up.
    inside = legend("best")
    inside.set_in_layout(False)
    ax.figure.get_figure().draw_without_rendering()  # type: ignore[union-attr]
    limits, is_free = ax.get_ylim(), ax.get_autoscaley_on()
    scale = ax.yaxis.get_transform()
    bottom, top = scale.transform(np.array(limits))
    for share in _HEADROOM:
        raised = scale.inverted().transform(np.array([top + share * (top - bottom)]))[0]
        if share and raised > 2 and ax.get_ylabel() == "probability":
            break
        ax.set_ylim(limits[0], raised if share else limits[1], auto=is_free and not share)
        if _is_clear(ax, inside):
            return
    ax.set_ylim(limits, auto=is_free)
    for columns in range(min(len(entries), _MOST_COLUMNS), 0, -1):
        if legend("lower center", columns, (0.5, 1)).get_window_extent().width <= ax.bbox.width:
            return


def _is_clear(ax: Axes, legend: Legend) -> bool:
    box = legend.get_window_extent()
    if box.width > ax.bbox.width or box.height > ax.bbox.height:
        return False
    paths = (line.get_transform().transform_path(line.get_path()) for line in ax.lines)
    padded = box.padded(2)
    return not any(
        path.intersects_bbox(padded, filled=False) or padded.count_contains(path.vertices)
        for path in paths
        if len(path)
    ) and not any(bar.get_window_extent().overlaps(box) for bar in ax.patches)
