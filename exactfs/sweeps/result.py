"""The laws of a sweep."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Self, Unpack

import sympy

from exactfs import deferred
from exactfs.errors import ExactFSError
from exactfs.progress import track
from exactfs.render.table import Table
from exactfs.results import AnyDistribution
from exactfs.results.result import Result, SymbolValues, TableOptions
from exactfs.results.statistics import SummaryOptions
from exactfs.results.summary import Quantities
from exactfs.results.tables import Cumulative, in_columns
from exactfs.sweeps.axes import Axes, Point, as_point
from exactfs.sweeps.summary import SweepSummary

if TYPE_CHECKING:
    import matplotlib.axes


class Sweep(Result, Mapping[Point, AnyDistribution]):
    """A mapping from each value of a sweep to its law, in the order given.

    With several parameters, a key is a tuple with a value for each. A cell that failed is not in
    the mapping but in `failures`.

    >>> laws = fs.sweep(fs.sir(n=1, rate=1), n=[1, 2], m=[1, 2])
    >>> laws.names, str(laws[1, 2].pmf(0))
    (('n', 'm'), '1/4')
    """

    names: tuple[str, ...]
    """The parameters that the sweep ran over."""
    failures: Mapping[Point, BaseException]
    """The error of each cell that failed."""

    def __init__(self, axes: Axes, cells: Mapping[Point, AnyDistribution | BaseException]) -> None:
        self._axes = axes
        self._laws: dict[Point, AnyDistribution] = {}
        self.names, self.failures = axes.names, {}
        for point in axes.points:
            if isinstance(cell := cells[point], BaseException):
                self.failures[point] = cell
            else:
                self._laws[point] = cell

    def __getitem__(self, value: object) -> AnyDistribution:
        point = as_point(value)
        if point in self.failures:
            raise KeyError(self._describe_failure(point)) from self.failures[point]
        return self._laws[point]

    def __iter__(self) -> Iterator[Point]:
        return iter(self._laws)

    def __len__(self) -> int:
        return len(self._laws)

    def _describe_failure(self, value: object) -> str:
        """Which cell failed and why, in one line."""
        point = as_point(value)
        error = self.failures[point]
        cause = str(error) if isinstance(error, ExactFSError) else repr(error)
        return f"{self._axes.column(point).name} failed: {cause}"

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        """The symbols that `subs` can give values to."""
        return set().union(*(law.free_symbols for law in self.values()))

    def _with_values(self, values: SymbolValues) -> Self:
        laws = {
            point: law.subs({x: values[x] for x in law.free_symbols & values.keys()})
            for point, law in track(self.items(), "sweep")
        }
        return type(self)(self._axes, {**self.failures, **laws})

    def table(
        self,
        *,
        include_initial: bool = False,
        cumulative: Cumulative = False,
        **options: Unpack[TableOptions],
    ) -> Table:
        """Lay the laws side by side, with one column for each value.

        Args:
            include_initial: Count the initial infectives in the size.
            cumulative: Show P(T ≤ size) in place of P(T = size) or, with "ccdf", P(T > size).
            **options: The other keywords of `Distribution.table`.

        Returns:
            A `Table`. Formulas over n are printed one law below another, as in Bailey (1975).

        Raises:
            ExactFSError: If every cell failed.

        >>> print(fs.sweep(fs.reed_frost(n=1, p="p"), n=[1, 2]).table(caption=""))
        n  size  probability
        -  ----  -----------
        1     0  q
              1  p
        2     0  q²
              1  2pq²
              2  p²(1 + 2q)
        <BLANKLINE>
        Here q = 1 - p.
        """
        if not self._laws:
            first = next(iter(self.failures))
            raise ExactFSError(f"no cell has a result; {self._describe_failure(first)}")
        axes = self._axes
        laws = [(axes.column(point), self._laws.get(point, "failed")) for point in axes.points]
        return in_columns(
            laws,
            include_initial,
            cumulative,
            options,
            is_over_n="n" in axes.names,
            swept=axes.model,
        )

    def summary(
        self, quantities: Quantities = None, **options: Unpack[SummaryOptions]
    ) -> SweepSummary:
        """Tabulate the mean, the spread and the major outbreaks, with one row for each value.

        Args:
            quantities: As for `Distribution.summary`. By default they are "mean", "std",
                "major_probability" and "major_mean". Of a joint law, the total is taken.
            **options: The keywords of `Distribution.summary`, such as `limits=True`.

        Returns:
            A `Table`, which also has a method `plot`. A cell is blank where its law has no such
            quantity or limit, and the note says why.

        >>> laws = fs.sweep(fs.sir(n=1, rate="1/2"), n=[10, 100], digits=8)
        >>> print(laws.summary("mean", limits=True, digits=3).render("csv"), end="")
        n,mean,mean_limit,mean_error
        10,0.731,1.00,-0.269
        100,0.949,1.00,-0.0510
        """
        return SweepSummary(self._axes, self._laws, quantities, options)

    def plot(
        self, ax: "matplotlib.axes.Axes | None" = None, **style: object
    ) -> "matplotlib.axes.Axes":
        """Draw a line for each law. `summary().plot()` draws quantities against the parameter.

        Args:
            ax: The axes to draw on, by default those of a new figure.
            **style: As for `Distribution.plot`.

        Returns:
            The axes.

        >>> from matplotlib.figure import Figure
        >>> len(fs.sweep(fs.sir(n=9, rate=1), rate=[1, 2]).plot(Figure().subplots()).lines)
        2
        """
        return deferred.plots.law(self, ax=ax, **style)  # type: ignore[arg-type]

    def __repr__(self) -> str:
        shown = [repr(self.table())] if self._laws else []
        return "\n".join([*shown, *map(self._describe_failure, self.failures)])

    def _repr_html_(self) -> str | None:
        return self.table()._repr_html_() if self._laws else None
