"""What all the plots share."""

from __future__ import annotations

import io
import os
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, TypeAlias, TypeVar, cast
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from exactfs.annotations import FilePath
from exactfs.arithmetic.inputs import refusal
from exactfs.errors import InputError
from exactfs.extras import require
from exactfs.files.atomic import write_atomically
from exactfs.render.cells import Math, Phrase
from exactfs.render.mathtext import as_mathtext
from exactfs.render.own_latex import Latex

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

Doubles: TypeAlias = NDArray[np.float64]
Drawn = TypeVar("Drawn")

# Their lengths have no common factor, so no two of the first 42 curves have both alike.
_DASHES = "-", "--", "-.", ":", (0, (8, 2)), (0, (4, 1.5, 1, 1.5, 1, 1.5))
_MARKERS = "os^Dv<>"
# About so many letters fit under a narrow plot.
_LETTERS_ACROSS = 30
_CURVES: WeakKeyDictionary[Axes, int] = WeakKeyDictionary()
_TRUE_TYPE = {"pdf.fonttype": 42, "ps.fonttype": 42}
_SETTINGS_LOCK = threading.RLock()


def matplotlib(module: str) -> ModuleType:
    """A module of matplotlib, such as "ticker"."""
    return require(f"matplotlib.{module}", "plot")


def read_axes(ax: object) -> Axes:
    """Refuse anything but axes."""
    if not isinstance(ax, matplotlib("axes").Axes):
        raise refusal("ax", ax, "it must be matplotlib axes, such as plt.subplots()[1]")
    return cast("Axes", ax)


def axes_or_new(ax: Axes | None) -> Axes:
    """The user's axes, or those of a new pyplot figure."""
    return read_axes(matplotlib("pyplot").subplots(layout="constrained")[1] if ax is None else ax)


def curves_on(ax: Axes) -> int:
    """Count the curves that have been given a style on these axes."""
    return _CURVES.get(ax, 0) if ax.has_data() else 0


def curve_style(ax: Axes) -> dict[str, object]:
    """Style the next curve. Its dashes and marker tell it from the others without its colour."""
    index = curves_on(ax)
    _CURVES[ax] = index + 1
    return {
        "color": f"C{index}",
        "linestyle": _DASHES[index % len(_DASHES)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "markersize": 4,
        "linewidth": 1.3,
    }


def line_keywords(style: Mapping[str, object]) -> dict[str, object]:
    """A user's keywords under their full names, so that `ls` overrides our `linestyle`."""
    try:
        full = matplotlib("cbook").normalize_kwargs(dict(style), matplotlib("lines").Line2D)
    except TypeError as error:
        raise InputError(str(error)) from None
    return {key: as_label(x) if key == "label" and x else x for key, x in full.items()}


def styled(draw: Callable[..., Drawn], *arguments: object) -> Drawn:
    """Call matplotlib with some data and then a dict of keywords, which may be at fault."""
    *data, keywords = arguments
    try:
        return draw(*data, **cast("Mapping[str, object]", keywords))
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"matplotlib cannot draw in this style: {error}") from None


def figure_format(path: FilePath, name: str = "path") -> str:
    """The format of picture that a file's suffix names."""
    if not isinstance(path, (str, os.PathLike)):
        raise refusal(name, path, 'give the name of a file, such as "law.pdf"')
    suffix = Path(path).suffix.lower()[1:]
    if suffix not in matplotlib("backend_bases").FigureCanvasBase.get_supported_filetypes():
        raise refusal(name, os.fspath(path), "end it with .pdf, .png or .svg")
    return suffix


def save_figure(draw: Callable[[Axes], object], path: FilePath) -> None:
    """Call `draw(ax)` on a figure that has no window, and write the picture atomically."""
    figure_format(path)
    figure = matplotlib("figure").Figure(layout="constrained")
    draw(figure.subplots())
    write_figure(figure, path)


@contextmanager
def settings(changes: Mapping[str, object]) -> Iterator[None]:
    """Change for a moment those of matplotlib's settings that no keyword reaches."""
    with _SETTINGS_LOCK, require("matplotlib", "plot").rc_context(changes):
        yield


def write_figure(figure: Figure, path: FilePath) -> None:
    """Write a picture atomically, with TrueType fonts in place of Type 3."""
    picture = io.BytesIO()
    with settings(_TRUE_TYPE):
        figure.savefig(picture, format=figure_format(path), dpi=300)
    write_atomically(path, picture.getvalue())


def whole_ticks(axis: Axis) -> None:
    """Put ticks only at whole numbers."""
    locator = matplotlib("ticker").MaxNLocator(
        "auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1
    )
    axis.set_major_locator(locator)


def log_ticks(axis: Axis, values: Sequence[float]) -> None:
    """Mark a few short values that are well apart, or else matplotlib's powers of ten alone."""
    ordered = sorted(values)
    labels, gaps = [f"{value:g}" for value in ordered], np.diff(np.log(ordered))
    if len(gaps) and gaps.min() * _LETTERS_ACROSS >= gaps.sum() * (max(map(len, labels)) + 1):
        axis.set_ticks(ordered, labels)
        axis.set_minor_locator(matplotlib("ticker").NullLocator())
    elif ordered[-1] >= 10 * ordered[0]:
        axis.set_minor_formatter(matplotlib("ticker").NullFormatter())


def wrap_long_labels(ax: Axes) -> None:
    """Give a second line to the closing bracket of a label that a small figure would cut off."""
    for label, side in ((ax.xaxis.label, 0), (ax.yaxis.label, 1)):
        if label.get_window_extent().size[side] > 1.1 * ax.bbox.size[side]:
            label.set_text(label.get_text().replace(" (with", "\n(with"))


def as_label(key: object) -> str:
    """A label of any kind for matplotlib. A legend would hide one with a leading underscore."""
    parts = (Latex(f"${x.latex}$") if isinstance(x, Math) else x for x in Phrase(key).parts)
    text = as_mathtext(Phrase(*parts))
    return f" {text}" if text.startswith("_") else text
