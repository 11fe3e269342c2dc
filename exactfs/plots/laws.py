"""Plots of distributions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from exactfs.annotations import FilePath
from exactfs.arithmetic.inputs import as_list, refusal
from exactfs.errors import InputError
from exactfs.plots.canvas import (
    Doubles,
    as_label,
    axes_or_new,
    matplotlib,
    save_figure,
    whole_ticks,
)
from exactfs.plots.overlays import Curve, limit_curves
from exactfs.results import AnyDistribution, Distribution, JointDistribution, captions
from exactfs.results.preview import late_peak
from exactfs.results.tables import Entries

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Drawable: TypeAlias = AnyDistribution | Mapping[Any, AnyDistribution]

_MOST_BARS = 60
# On a linear scale, a hump that is this many times lower than the tallest bar is lost.
_HIDDEN_HUMP = 15
# How far down a log scale reaches.
_BELOW_HUMP, _BELOW_TOP = 1e4, 1e12


def law(
    distribution: Drawable,
    *,
    limits: bool = True,
    log: bool | None = None,
    include_initial: bool = False,
    ax: Axes | None = None,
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

    Returns:
        The axes.

    >>> from matplotlib.figure import Figure
    >>> fs.plots.law(fs.sir(n=20, rate=2).final_size(), ax=Figure().subplots()).get_xlabel()
    'final size (without initial infectives)'
    """
    if isinstance(distribution, JointDistribution):
        if distribution.dimension > 1:
            return joint(distribution, log=log, include_initial=include_initial, ax=ax)
        distribution = distribution.total()
    is_single = not isinstance(distribution, Mapping)
    laws = dict(distribution) if isinstance(distribution, Mapping) else {"exact": distribution}
    if not laws:
        raise refusal("distribution", laws, "give one or more laws")
    curves = {name: _curve(each, include_initial) for name, each in laws.items()}
    overlays = (
        limit_curves(distribution) if isinstance(distribution, Distribution) and limits else {}
    )
    span = _log_span(list(curves.values()), log)
    if span is None:
        # On a linear scale, what is lost in the error bound is as good as 0.
        curves = {name: Curve(x, np.nan_to_num(y)) for name, (x, y) in curves.items()}
        overlays = {name: _visible(curve) for name, curve in overlays.items()}
    ax = axes_or_new(ax)
    if is_single:
        _draw_one(ax, curves["exact"], overlays)
    else:
        _draw_several(ax, curves)
    ax.set(yscale="log" if span else "linear", ylim=span or (0, None))
    whole_ticks(ax.xaxis)
    labels = {_axis_label(each.total(), include_initial) for each in laws.values()}
    ax.set(xlabel=labels.pop() if len(labels) == 1 else "count", ylabel="probability")
    if overlays or not is_single:
        names = getattr(distribution, "names", ())
        ax.legend(title=as_label(", ".join(names)) or None)
    return ax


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
    return Curve(np.arange(len(heights), dtype=float) + shift, heights)


def _log_span(curves: Sequence[Curve], log: bool | None) -> tuple[float, float] | None:
    """The ends of a log scale, or None if the scale is to be linear."""
    heights = np.concatenate([curve.heights for curve in curves])
    heights = heights[heights > 0]
    humps = list(filter(None, (_hump(curve.heights) for curve in curves)))
    if log is None:
        log = bool(humps) and min(humps) * _HIDDEN_HUMP < heights.max()
    if not log or not len(heights):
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


def _draw_one(ax: Axes, exact: Curve, overlays: Mapping[str, Curve]) -> None:
    if len(exact.sizes) <= _MOST_BARS:
        ax.bar(*exact, color="C0", alpha=0.45, label="exact")
    else:
        ax.plot(*exact, color="C0", alpha=0.45, linewidth=4, label="exact")
    shift = exact.sizes[0]
    ax.update_datalim([(shift, 1), (exact.sizes[-1], 1)], updatey=False)
    for name, (sizes, heights) in overlays.items():
        style = "k--" if name == "normal" else "C3-" + "." * (len(exact.sizes) <= _MOST_BARS)
        ax.plot(sizes + shift, heights, style, linewidth=1.2, label=f"{name} limit")


def _draw_several(ax: Axes, curves: Mapping[object, Curve]) -> None:
    for name, curve in curves.items():
        ax.plot(*curve, marker="." * (len(curve.sizes) <= _MOST_BARS), label=as_label(name))


def _axis_label(
    distribution: AnyDistribution, include_initial: bool, name: str | None = None
) -> str:
    label = name or captions.subject(distribution).removeprefix("the ")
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
) -> Axes:
    """Draw the joint law of two counts as a heat map, blank where it is 0 or not known.

    Args:
        distribution: A joint law.
        counts: The indices of the counts that go across and up. Any others are summed out.
        log: Whether the colours are on a log scale. By default they are if the law is large.
        include_initial: Count the initial infectives in the sizes.
        ax: The axes to draw on, by default those of a new figure.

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
    if log or (log is None and heights.count() > 30 and least * _HIDDEN_HUMP < top):
        norm = matplotlib("colors").LogNorm(max(least, top / 1e6), top)
    else:
        norm = matplotlib("colors").Normalize(0, top)
    ax = axes_or_new(ax)
    x, y = edges[1] + entries.shift[across], edges[0] + entries.shift[up]
    mesh = ax.pcolormesh(x, y, heights, norm=norm, rasterized=heights.size > 2500)
    ax.figure.colorbar(
        mesh, ax=ax, label="probability", extend="min" if least < norm.vmin else "neither"
    )
    names = [str(column.heading) for column in entries.key_columns()]
    for axis, j in ((ax.xaxis, across), (ax.yaxis, up)):
        axis.set_label_text(_axis_label(distribution, include_initial, names[j]))
        whole_ticks(axis)
    return ax


def save(distribution: Drawable, path: FilePath, **options: Any) -> None:
    """Draw as `law` does, with no window, and write the file atomically as its suffix says.

    Args:
        distribution: A law, or a dict of laws by their labels.
        path: A file whose name ends in .pdf, .png, .svg or another suffix that matplotlib knows.
        **options: The keywords of `law`.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fs.plots.save(fs.sir(n=5, rate=2).final_size(), f"{folder}/law.pdf", limits=False)
    """
    save_figure(lambda ax: law(distribution, ax=ax, **options), path)
