"""The summary of a sweep, with one row for each value."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from exactfs import deferred
from exactfs.errors import ExactFSError
from exactfs.render.cells import Column
from exactfs.render.parameters import argument_name
from exactfs.render.table import Table
from exactfs.results import AnyDistribution
from exactfs.results.statistics import Statistics, SummaryOptions
from exactfs.results.summary import HEADINGS, Quantities, Readings
from exactfs.sweeps.axes import Axes, Point

if TYPE_CHECKING:
    import matplotlib.axes

_USUAL = ("mean", "std", "major_probability", "major_mean")


class SweepSummary(Table):
    """The `Table` that `Sweep.summary` gives, which can also draw itself.

    Its columns are the swept parameters and then the quantities. With `limits`, "mean" is followed
    by "mean_limit" and "mean_error", and so on.
    """

    def __init__(
        self,
        axes: Axes,
        laws: Mapping[Point, AnyDistribution],
        quantities: Quantities,
        options: SummaryOptions,
    ) -> None:
        if not laws:
            raise ExactFSError("no cell of the sweep has a result; see its failures")
        statistics = [
            Statistics(laws[x], None, options) if x in laws else None for x in axes.points
        ]
        self._axes, self._readings = axes, Readings.take(statistics, quantities, _USUAL, options)
        columns = [Column(name, argument_name(name)) for name in axes.names]
        rows = [axes.cells(point) for point in axes.points]
        for name, readings in self._readings.of.items():
            columns += self._readings.columns(name, HEADINGS[name], readings)
            parts = self._readings.parts(readings)
            for row, reading in zip(rows, readings, strict=True):
                row += [getattr(reading, part) for part in parts]
        super().__init__(
            columns, rows, keys=len(axes.names), **self._readings.table_options(axes.model)
        )

    def plot(
        self,
        ax: matplotlib.axes.Axes | Sequence[matplotlib.axes.Axes] | None = None,
        **style: object,
    ) -> matplotlib.axes.Axes | tuple[matplotlib.axes.Axes, ...]:
        """Draw each quantity against the first parameter, with its limit if the table has it.

        Each value of the other parameters gives a curve.

        Args:
            ax: A list of axes, one for each quantity; or one for them all. By default each
                quantity gets a panel of a new figure.
            **style: Keywords of matplotlib's `plot`, such as `color` or `marker`.

        Returns:
            The axes, or a tuple of them if there are several panels.

        Raises:
            InputError: If the laws have symbols.

        >>> from matplotlib.figure import Figure
        >>> laws = fs.sweep(fs.sir(n=1, rate="1/2"), n=[5, 10, 20])
        >>> laws.summary("mean", limits=True).plot(Figure().subplots()).get_ylabel()
        'mean'
        """
        return deferred.draw_summary(self, ax, style)
