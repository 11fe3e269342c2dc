"""Plots of distributions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias, TypeVar

import numpy as np

from exactfs.arithmetic.inputs import as_list, read_flag, refusal
from exactfs.errors import InputError
from exactfs.plots.canvas import (
    Doubles,
    as_label,
    axes_or_new,
    curve_style,
    curves_on,
    line_keywords,
    matplotlib,
    styled,
    whole_ticks,
    wrap_long_labels,
)
from exactfs.plots.legends import place_legend
from exactfs.plots.overlays import Curve, limit_curves
from exactfs.results import AnyDistribution, Distribution, JointDistribution, captions
from exactfs.results.preview import late_peak
from exactfs.results.tables import Entries
from exactfs.sweeps.result import Sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Key = TypeVar("Key")
Drawable: TypeAlias = AnyDistribution | Mapping[Key, AnyDistribution]

_MOST_BARS = 60
_MOST_MARKERS = 25
_MOST_POINTS = 10**5
_ONLY_FOR_BARS = {"width", "edgecolor", "facecolor", "ec", "fc", "hatch", "fill", "align"}
_ALSO_FOR_BARS = {"color", "alpha", "label", "zorder", "rasterized"}
# On a linear scale, a hump that is this many times lower than the tallest bar is lost.
_HIDDEN_HUMP = 15
# How far down a log scale reaches.
_BELOW_HUMP, _BELOW_TOP = 1e4, 1e12


def law(
    distribution: Drawable[Key],
    *,
    limits: bool = True,
    log: bool | None = None,
    include_initial: bool = False,
    ax: Axes | None = None,
    **style: object,
) -> Axes:
    """Draw the law of a count, with the branching and normal limits that it has.

    The branching limit is the law of the total progeny. The normal limit is the density of a major
    outbreak times the probability of one. A dict of laws, or a sweep, gives a line for each (of
    the total, if they are joint) and no limits. A single joint law is passed to `joint`.

    Args:
        distribution: A law, or a dict of laws by their labels.
        limits: False leaves the limits out.
        log: Whether probability is on a log scale. By default it is where major outbreaks would
            otherwise be too flat to see.
        include_initial: Count the initial infectives in the size.
        ax: The axes to draw on, by default those of a new figure.
        **style: Keywords for matplotlib, such as `color` or `label`. One short law is drawn as
            bars, unless a keyword such as `marker` or `linestyle` asks for a line.

    Returns:
        The axes.

    >>> from matplotlib.figure import Figure
    >>> fs.plots.law(fs.sir(n=20, rate=2).final_size(), ax=Figure().subplots()).get_xlabel()
    'final size (without initial infectives)'
    """
    if isinstance(distribution, JointDistribution):
        if distribution.dimension > 1:
            return joint(
                distribution,
                log=log,
                include_initial=include_initial,
                ax=ax,
                **style,  # type: ignore[arg-type]
            )
        distribution = distribution.total()
    laws, title = _labelled(distribution)
    curves = [_curve(each, include_initial) for _, each in laws]
    limits = read_flag(limits, "limits")
    overlays = (
        limit_curves(distribution) if isinstance(distribution, Distribution) and limits else {}
    )
    span = _log_span(curves, log)
    keywords, ax = line_keywords(style), axes_or_new(ax)
    is_first = not curves_on(ax)
    if not is_first and log is None:  # The laws that are there have chosen the scale.
        span = _log_span(curves, ax.get_yscale() == "log")
    if span is None:
        # On a linear scale, what is lost in the error bound is as good as 0.
        curves = [Curve(x, np.nan_to_num(y)) for x, y in curves]
        overlays = {name: _visible(curve) for name, curve in overlays.items()}
    if span and not is_first and ax.get_yscale() == "log":
        span = min(span[0], ax.get_ylim()[0]), max(span[1], ax.get_ylim()[1])
    if isinstance(distribution, Mapping):
        for (name, _), curve in zip(laws, curves, strict=True):
            _draw_line(ax, curve, {"label": name, **keywords})
    else:
        _draw_one(ax, curves[0], overlays, keywords)
    ax.set_yscale("log" if span else "linear")
    ax.set_ylim(span or (0, 1.05 * ax.dataLim.ymax or 1))
    whole_ticks(ax.xaxis)
    labels = {_axis_label(each.total(), include_initial) for _, each in laws}
    ax.set(xlabel=labels.pop() if len(labels) == 1 else "count", ylabel="probability")
    wrap_long_labels(ax)
    if overlays or isinstance(distribution, Mapping) or keywords.get("label") or ax.get_legend():
        entries = zip(*ax.get_legend_handles_labels(), strict=True)
        ordered = sorted(entries, key=lambda entry: entry[1].endswith(" limit"))
        place_legend(ax, title or None, [handle for handle, _ in ordered])
    return ax


def _labelled(laws: Drawable[Key]) -> tuple[list[tuple[str, AnyDistribution]], str]:
    """Each law with its label, and the title of their legend."""
    if not isinstance(laws, Mapping):
        return [("", laws)], ""
    if not laws:
        raise refusal("distribution", dict(laws), "give one or more laws")
    if not isinstance(laws, Sweep):
        return [(as_label(key), each) for key, each in laws.items()], ""
    columns = [(laws._axes.column(point), each) for point, each in laws.items()]
    return [(as_label(x.heading), each) for x, each in columns], as_label(columns[0][0].over)


def _doubles(distribution: AnyDistribution) -> Doubles:
    """The probabilities, with nan for those that are lost in the error bound."""
    if symbols := distribution.masses.free_symbols:
        names = ", ".join(sorted(map(str, symbols)))
        raise InputError(f"a plot needs numbers, but the law has the symbols {names}; use subs")
    heights = distribution.to_numpy()
    heights[heights < (distribution.error_bound or 0)] = np.nan
    return heights


def _curve(distribution: AnyDistribution, include_initial: bool) -> Curve:
    shift = sum(Entries(distribution, include_initial).shift)
    heights = _doubles(distribution.total())
    is_drawn = np.ones(len(heights), bool)
    if len(heights) > _MOST_POINTS:  # A stretch of blanks needs only its two ends.
        is_known = heights > 0
        is_drawn[1:-1] = is_known[:-2] | is_known[1:-1] | is_known[2:]
    return Curve(np.flatnonzero(is_drawn).astype(float) + shift, heights[is_drawn])


def _log_span(curves: Sequence[Curve], log: bool | None) -> tuple[float, float] | None:
    """The ends of a log scale, or None if the scale is to be linear."""
    heights = np.concatenate([curve.heights for curve in curves])
    heights = heights[heights > 0]
    humps = list(filter(None, (_hump(curve.heights) for curve in curves)))
    if log is None:
        log = bool(humps) and min(humps) * _HIDDEN_HUMP < heights.max()
    if not read_flag(log, "log") or not len(heights):
        return None
    floor = min(humps) / _BELOW_HUMP if humps else heights.max() / _BELOW_TOP
    return max(heights.min() / 2, floor), 2 * heights.max()


def _visible(curve: Curve) -> Curve:
    """A curve without the tails that would only run along the axis."""
    first, last = np.flatnonzero(curve.heights > curve.heights.max() / 1000)[[0, -1]]
    return Curve(*(values[first : last + 1] for values in curve))


def _hump(heights: Doubles) -> float:
    """The height of the major outbreaks' peak, or 0 if the law only falls."""
    known = np.nan_to_num(heights)
    return float(known[peak]) if (peak := late_peak(known)) else 0.0


def _draw_one(
    ax: Axes, exact: Curve, overlays: Mapping[str, Curve], style: Mapping[str, object]
) -> None:
    is_short, is_first = len(exact.sizes) <= _MOST_BARS, not curves_on(ax)
    keywords = {"label": "exact", **style}
    # Pale bars, or a pale wide line, leave the thin dark limits visible on top of them.
    if style.keys() & _ONLY_FOR_BARS or (is_short and is_first and style.keys() <= _ALSO_FOR_BARS):
        pale = {"color": None if {"facecolor", "fc"} & style.keys() else f"C{curves_on(ax)}"}
        curve_style(ax)
        styled(ax.bar, *exact, {**pale, "alpha": 0.45, **keywords})
    elif overlays and is_first and not is_short:
        _draw_line(ax, exact, {"alpha": 0.45, "linewidth": 4, "marker": "", **keywords})
    else:
        _draw_line(ax, exact, keywords)
    shift = exact.sizes[0]
    ax.update_datalim([(shift, 1), (exact.sizes[-1], 1)], updatey=False)
    named = ax.get_legend_handles_labels()[1]
    for name, (sizes, heights) in overlays.items():
        form = "k--" if name == "normal" else "C3-" + "x" * is_short
        label = None if f"{name} limit" in named else f"{name} limit"
        ax.plot(sizes + shift, heights, form, linewidth=1.1, markersize=3, label=label)


def _draw_line(ax: Axes, curve: Curve, style: Mapping[str, object]) -> None:
    own = curve_style(ax)
    if len(curve.sizes) > _MOST_MARKERS and "marker" not in style:
        own["markevery"] = (0.013 * curves_on(ax), 0.1)  # These are shares of the diagonal.
    styled(ax.plot, *curve, {**own, **style})


def _axis_label(distribution: AnyDistribution, include_initial: bool, name: object = None) -> str:
    label = as_label(name or captions.subject(distribution)).removeprefix("the ")
    if distribution.origin.is_conditional:
        label += ", given an event"
    if captions.counts_cases(distribution):
        label += f" ({'with' if include_initial else 'without'} initial infectives)"
    return label


def joint(
    distribution: AnyDistribution,
    *,
    counts: tuple[int, int] = (0, 1),
    log: bool | None = None,
    include_initial: bool = False,
    ax: Axes | None = None,
    **style: object,
) -> Axes:
    """Draw the joint law of two counts as a heat map, blank where it is 0 or not known.

    Args:
        distribution: A joint law.
        counts: The indices of the counts that go across and up. Any others are summed out.
        log: Whether the colours are on a log scale. By default they are if the law is large.
        include_initial: Count the initial infectives in the sizes.
        ax: The axes to draw on, by default those of a new figure.
        **style: Keywords for matplotlib's `pcolormesh`, such as `cmap`.

    Returns:
        The axes.

    >>> from matplotlib.figure import Figure
    >>> both = fs.reed_frost(n=(2, 3), m=(1, 0), p="1/4").final_size()
    >>> fs.plots.joint(both, ax=Figure().subplots()).get_ylabel()
    'group 2 (without initial infectives)'
    """
    if not isinstance(distribution, JointDistribution) or distribution.dimension < 2:
        raise InputError("joint draws a joint law of two or more counts; for one, use plots.law")
    axes = range(distribution.dimension)
    pair = as_list(counts) or []
    if len(pair) != 2 or pair[0] == pair[1] or not all(j in axes for j in pair):
        raise refusal("counts", counts, f"give two different indices from 0 to {axes[-1]}")
    if distribution.upto is not None and len(axes) > 2:
        raise InputError("a law cut by upto cannot be summed over its other counts; draw total()")
    across, up = map(int, pair)
    heights = np.moveaxis(_doubles(distribution), (up, across), (0, 1))
    heights = np.ma.masked_invalid(heights.sum(axis=tuple(axes[2:])))
    heights = np.ma.masked_equal(heights, 0)
    entries = Entries(distribution, include_initial)
    edges = [np.arange(size + 1) - 0.5 for size in heights.shape]
    top, least = heights.max(), heights.min()
    if read_flag(log, "log") or (
        log is None and heights.count() > 30 and least * _HIDDEN_HUMP < top
    ):
        norm = matplotlib("colors").LogNorm(max(least, top / 1e6), top)
    else:
        norm = matplotlib("colors").Normalize(0, top)
    ax = axes_or_new(ax)
    x, y = edges[1] + entries.shift[across], edges[0] + entries.shift[up]
    style.pop("limits", None)  # A joint law has none to leave out.
    own = {"norm": None if {"vmin", "vmax"} & style.keys() else norm}
    mesh = styled(ax.pcolormesh, x, y, heights, {"rasterized": heights.size > 2500, **own, **style})
    ax.figure.colorbar(
        mesh, ax=ax, label="probability", extend="min" if least < norm.vmin else "neither"
    )
    names = [column.heading for column in entries.key_columns()]
    for axis, j in ((ax.xaxis, across), (ax.yaxis, up)):
        axis.set_label_text(_axis_label(distribution, include_initial, names[j]))
        whole_ticks(axis)
    wrap_long_labels(ax)
    return ax
