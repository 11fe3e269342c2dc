"""The quantities of a sweep against its parameter."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from exactfs.arithmetic.enclosure import Enclosure
from exactfs.arithmetic.inputs import as_list, refusal
from exactfs.errors import InputError
from exactfs.plots.canvas import (
    Doubles,
    as_label,
    curve_style,
    line_keywords,
    log_ticks,
    matplotlib,
    read_axes,
    styled,
    whole_ticks,
)
from exactfs.plots.legends import place_legend
from exactfs.render.cells import Phrase, as_float
from exactfs.render.parameters import argument_name
from exactfs.results.statistics import Reading
from exactfs.results.summary import HEADINGS
from exactfs.sweeps.summary import SweepSummary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANEL_INCHES = 3.2, 2.7
_MOST_MARKERS = 25


def panels_of(figure: Figure, summary: SweepSummary) -> list[Axes]:
    """Give an empty figure one panel for each quantity, and a size that suits them."""
    count = len(summary._readings.of)
    across = count if count < 3 else 2
    down = -(-count // across)
    if count > 1:
        figure.set_size_inches(_PANEL_INCHES[0] * across, _PANEL_INCHES[1] * down)
    return [figure.add_subplot(down, across, index + 1) for index in range(count)]


def draw_summary(
    summary: SweepSummary, ax: Axes | Sequence[Axes] | None, style: Mapping[str, object]
) -> Axes | tuple[Axes, ...]:
    """Do the work of `SweepSummary.plot`."""
    quantities = summary._readings.of
    heights = {name: _doubles([x.value for x in each]) for name, each in quantities.items()}
    if ax is None:
        panels = panels_of(matplotlib("pyplot").figure(layout="constrained"), summary)
    else:
        panels = list(map(read_axes, np.ravel(np.array(as_list(ax) or [ax], object))))
        if len(panels) not in (1, len(quantities)):
            raise refusal(
                "ax", ax, f"give one axes, or one for each of {len(quantities)} quantities"
            )
    is_shared = len(panels) < len(quantities)
    first, *others = summary._axes.names
    places = _place_keys(summary, panels)
    curves: dict[str, list[int]] = {}
    for index in np.argsort(places, kind="stable"):
        shown = summary._axes.shown(summary._axes.points[index])
        curves.setdefault(as_label(Phrase.joined("; ", shown[1:])), []).append(int(index))
    for number, (name, readings) in enumerate(quantities.items()):
        panel = panels[0 if is_shared else number]
        limits = _doubles([reading.limit for reading in readings])
        for key, rows in curves.items():
            label = ", ".join(filter(None, [HEADINGS[name] * is_shared, key])) or "exact"
            own = {**curve_style(panel), "linestyle": "-", "label": label}
            own["markevery"] = -(-len(rows) // _MOST_MARKERS)
            keywords = own | line_keywords(style)
            [line] = styled(panel.plot, places[rows], heights[name][rows], keywords)
            _draw_bounds(panel, places[rows], [readings[row] for row in rows], line.get_color())
            if not np.isnan(limits[rows]).all():
                is_named = any(x.get_label() == "limit" for x in panel.lines)
                colour = line.get_color() if is_shared else "black"
                dashed = {"linewidth": 1, "color": colour, "label": None if is_named else "limit"}
                styled(panel.plot, places[rows], limits[rows], "--", dashed)
        panel.set(xlabel=as_label(argument_name(first)), ylabel=HEADINGS[name] * (not is_shared))
    # The panels have the same curves, so one legend serves them all.
    fullest = max(panels, key=lambda panel: len(panel.get_legend_handles_labels()[0]))
    handles = sorted(fullest.get_legend_handles_labels()[0], key=lambda x: x.get_label() == "limit")
    if len(handles) > 1 or "label" in style:
        title = as_label(Phrase.joined("; ", map(argument_name, others)))
        place_legend(fullest, title or None, handles)
    return panels[0] if len(panels) == 1 else tuple(panels)


def _doubles(values: Sequence[object]) -> Doubles:
    doubles = list(map(as_float, values))
    if None in doubles:
        raise InputError("a plot needs numbers, but the laws have symbols; use subs")
    return np.array(doubles, float)


def _place_keys(summary: SweepSummary, panels: Sequence[Axes]) -> Doubles:
    """Place each row along the horizontal axis: at its value, or in order if that is no number."""
    cells = [row[0] for row in summary.rows]
    numbers = list(map(as_float, cells))
    if None in numbers:
        labels = list(map(as_label, cells))
        names = list(dict.fromkeys(labels))
        for panel in panels:
            wrapped = [x.replace("(", "\n(", 1).replace(", ", ",\n") for x in names]
            panel.set_xticks(range(len(names)), wrapped, fontsize="small")
            panel.margins(x=0.2)
        return np.array(list(map(names.index, labels)), float)
    places = np.array(numbers, float)
    # Values such as 10, 100 and 1000 would crowd at the left of a linear axis.
    distinct = sorted(set(places))
    is_geometric = 0 < 10 * distinct[0] < distinct[-1] and 3 * np.median(distinct) < distinct[-1]
    for panel in panels:
        if is_geometric:
            panel.set_xscale("log")
            log_ticks(panel.xaxis, distinct)
        elif all(type(cell) is int for cell in cells):
            whole_ticks(panel.xaxis)
    return places


def _draw_bounds(ax: Axes, places: Doubles, readings: Sequence[Reading], colour: object) -> None:
    """Draw a bar through each value whose enclosure is wide enough to see."""
    for place, (value, _) in zip(places, readings, strict=True):
        if isinstance(value, Enclosure) and not value.is_tight(2) and value.width > 1e-3:
            ax.vlines(place, float(value.lower), float(value.upper), colour)  # type: ignore[arg-type]
