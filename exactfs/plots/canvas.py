"""What all the plots share."""

from __future__ import annotations

import io
import os
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from exactfs.annotations import FilePath
from exactfs.arithmetic.inputs import refusal
from exactfs.extras import require
from exactfs.files.atomic import write_atomically
from exactfs.render.cells import Phrase
from exactfs.render.plain import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

Doubles: TypeAlias = NDArray[np.float64]


def matplotlib(module: str) -> ModuleType:
    """A module of matplotlib, such as "ticker"."""
    return require(f"matplotlib.{module}", "plot")


def axes_or_new(ax: Axes | None) -> Axes:
    """The user's axes, or those of a new pyplot figure."""
    return matplotlib("pyplot").subplots(layout="constrained")[1] if ax is None else ax


def figure_format(path: FilePath, name: str = "path") -> str:
    """The format of picture that a file's suffix names."""
    suffix = Path(path).suffix.lower()[1:]
    if suffix not in matplotlib("backend_bases").FigureCanvasBase.get_supported_filetypes():
        raise refusal(name, os.fspath(path), "end it with .pdf, .png or .svg")
    return suffix


def save_figure(draw: Callable[[Axes], object], path: FilePath) -> None:
    """Call `draw(ax)` on a figure that has no window, and write the picture atomically."""
    suffix, picture = figure_format(path), io.BytesIO()
    figure = matplotlib("figure").Figure(layout="constrained")
    draw(figure.subplots())
    figure.savefig(picture, format=suffix, dpi=200)
    write_atomically(path, picture.getvalue())


def whole_ticks(axis: Axis) -> None:
    """Put ticks only at whole numbers."""
    locator = matplotlib("ticker").MaxNLocator(
        "auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1
    )
    axis.set_major_locator(locator)


def as_label(key: object) -> str:
    """A user's key as text. A legend would typeset dollar signs, and hide a leading underscore."""
    text = printable(str(Phrase(key))).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text
