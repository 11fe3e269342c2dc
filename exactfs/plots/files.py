"""Figures in files."""

from __future__ import annotations

from typing import TYPE_CHECKING

from exactfs.annotations import FilePath, VectorLike
from exactfs.arithmetic.inputs import as_list, read_positive, refusal
from exactfs.plots.canvas import figure_format, matplotlib, settings, write_figure
from exactfs.plots.laws import Drawable, Key, law
from exactfs.plots.summaries import panels_of
from exactfs.sweeps.summary import SweepSummary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_INCHES = 1, 50
# At 8.5 points, matplotlib's wide letters look like those of a text in 10 points.
_FOR_A_PAGE = {"font.size": 8.5}


def save(
    distribution: Drawable[Key] | SweepSummary | Axes | Figure,
    path: FilePath,
    *,
    size: VectorLike | None = None,
    **options: object,
) -> None:
    """Draw with no window, and write the file atomically as its suffix says.

    A PDF or EPS file holds TrueType fonts, since many journals refuse matplotlib's usual Type 3.

    Args:
        distribution: A law, a dict of laws by their labels, a sweep or the summary of one. It may
            instead be axes or a figure that are drawn already, such as those of `paths`.
        path: A file whose name ends in .pdf, .png, .svg or another suffix that matplotlib knows.
        size: The width and height in inches. Give the size that it will have on the page, such as
            (3.3, 2.5) for one column of two, and the letters will suit a text in 10 points.
        **options: The keywords of `law`, or of the summary's `plot`.

    Raises:
        InputError: If the suffix names no picture, or the file cannot be written.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fs.plots.save(fs.sir(n=5, rate=2).final_size(), f"{folder}/law.pdf", limits=False)
    """
    figure_format(path)
    inches = None if size is None else _read_size(size)
    artist = distribution[0] if isinstance(distribution, tuple) and distribution else distribution
    if isinstance(artist, matplotlib("artist").Artist):
        if options or inches:
            name, value = next(iter(options.items()), ("size", size))
            raise refusal(name, value, "a figure that is drawn is saved as it is; leave it out")
        write_figure(artist.figure.figure, path)
        return
    with settings(_FOR_A_PAGE if inches else {}):
        figure = matplotlib("figure").Figure(layout="constrained")
        if isinstance(distribution, SweepSummary):
            panels = panels_of(figure, distribution)
            figure.set_size_inches(inches or figure.get_size_inches())
            distribution.plot(panels, **options)
        else:
            figure.set_size_inches(inches or figure.get_size_inches())
            law(distribution, ax=figure.subplots(), **options)  # type: ignore[arg-type]
        write_figure(figure, path)


def _read_size(size: object) -> list[float]:
    sides = [read_positive(side, "size") for side in as_list(size) or ()]
    if len(sides) != 2 or not all(x.is_Rational and _INCHES[0] <= x <= _INCHES[1] for x in sides):
        raise refusal("size", size, "give a width and a height in inches, each from 1 to 50")
    return list(map(float, sides))
