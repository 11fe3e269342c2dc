"""What a fit gives: estimates that say they are estimates, and how well the model fits."""

import json
import math
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any, Unpack

import sympy

from exactfs.annotations import Count
from exactfs.arithmetic.inputs import read_number
from exactfs.epidemic import Epidemic
from exactfs.errors import UnknownValueError
from exactfs.households import expected, figure
from exactfs.households.data import Households
from exactfs.households.likelihood import Family
from exactfs.laws import Law
from exactfs.models.named.reed_frost import reed_frost
from exactfs.models.named.sir import sir
from exactfs.plots.canvas import axes_or_new
from exactfs.render.table import Table
from exactfs.results.pearson import GoodnessOfFit
from exactfs.results.result import Result, TableOptions, captioned

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class ProfileEstimate:
    """A maximum-likelihood estimate with its likelihood-ratio interval. It proves nothing.

    The interval holds the values whose profile log-likelihood is within χ²₁(level)/2 of the top.

    >>> p = fs.households.fit(fs.households.example("measles")).estimates["p"]
    >>> round(p.lower, 2), round(p.value, 2), round(p.upper, 2)
    (0.69, 0.73, 0.76)
    """

    value: float | None
    """None if the data cannot identify the parameter."""
    lower: float
    upper: float
    level: float

    @property
    def is_on_boundary(self) -> bool:
        """Whether the value is an end of its range, so that the interval is one-sided."""
        return self.value in (self.lower, self.upper)

    def _mapped(self, increasing: Callable[[float], float]) -> "ProfileEstimate":
        """The estimate of an increasing function of the parameter."""
        value = None if self.value is None else increasing(self.value)
        return ProfileEstimate(value, increasing(self.lower), increasing(self.upper), self.level)

    def __float__(self) -> float:
        if self.value is None:
            raise UnknownValueError("the data cannot identify this parameter; use its interval")
        return self.value

    def __repr__(self) -> str:
        style = f"#.{_places(1 - self.lower / (self.upper or 1))}g"
        interval = f"{_percent(self.level)} interval {self.lower:{style}} to {self.upper:{style}}"
        if self.value is None:
            return f"not identified ({interval})"
        label = "estimate on the boundary; one-sided" if self.is_on_boundary else "estimate;"
        return f"{self.value:{style}} ({label} {interval})"


@dataclass(frozen=True, repr=False)
class Fit(Result):
    """A model fitted to households, as `fit` returns it. It prints as a report.

    >>> result = fs.households.fit(fs.households.example("measles"))
    >>> result.description, round(result.aic, 1)
    ('Reed-Frost model', 400.8)
    """

    data: Households
    description: str
    """The model, in words."""
    estimates: Mapping[str, ProfileEstimate]
    """Those of "p", of "outside" if it was fitted, and of "R" for a single outbreak."""
    log_likelihood: float
    """Σ log P(T = cases) over the households, at the maximum."""
    notes: tuple[str, ...]
    """Which estimates are on the boundary, or not identified."""
    _parameters: int
    _period: Law | None = field(compare=False)
    _family: Family = field(compare=False)
    _point: tuple[float, float] = field(compare=False)

    @property
    def aic(self) -> float:
        """Akaike's criterion: twice the number of parameters, less twice the log-likelihood."""
        return 2 * self._parameters - 2 * self.log_likelihood

    @property
    def goodness_of_fit(self) -> GoodnessOfFit | None:
        """Pearson's test, or None if pooling to five expected leaves it no degree of freedom."""
        return expected.goodness_of_fit(self._cells, self._parameters)

    def epidemic(self, n: Count, *, m: Count | None = None) -> Epidemic:
        """The fitted model, for a household of n susceptibles and m index cases (1 by default).

        Its parameters are the estimates to six significant digits. With a period, p becomes the
        pair rate for which 1 − q(1) = p; p = 1, which no rate gives, is Reed-Frost. The model is
        not conditioned on a case, and its laws take no account of the estimates' uncertainty.

        >>> flu = fs.households.fit(fs.households.example("tecumseh"), outside=True)
        >>> print(flu.epidemic(n=3, m=0).final_size(digits=3).pmf(0))
        0.627
        """
        for name, estimate in self.estimates.items():
            if estimate.value is None:
                raise UnknownValueError(
                    f"the data cannot identify {name}, so there is no one fitted model; "
                    "build one from values in the intervals"
                )
        p, outside = self._point
        if self._period is None or p == 1:
            return reed_frost(n, _chance(p), m=m, outside=_chance(outside))
        rate = _decimal(self._family.hazard(p)) / self._period.moment(1)
        return sir(n, pair_rate=rate, period=self._period, m=m, outside=_chance(outside))

    def table(self, **options: Unpack[TableOptions]) -> Table:
        """The estimates with their intervals. The keywords are those of `Table`.

        An estimate that is not identified is blank.

        >>> print(fs.households.fit(fs.households.example("colds")).table(places=3, caption=""))
        parameter  estimate  lower  upper
        ---------  --------  -----  -----
        p             0.111  0.102  0.121
        """
        rows = [(name, e.value, e.lower, e.upper) for name, e in self.estimates.items()]
        caption = (
            f"{self.description}: maximum-likelihood estimates, "
            f"with {_percent(self.estimates['p'].level)} profile-likelihood intervals"
        )
        places = max(_places(e.upper - e.lower) for e in self.estimates.values())
        columns = ["parameter", "estimate", "lower", "upper"]
        return Table(columns, rows, places=places).replace(**captioned(options, caption))

    def counts_table(self, **options: Unpack[TableOptions]) -> Table:
        """The households observed, beside those expected. The keywords are those of `Table`.

        >>> result = fs.households.fit(fs.households.example("measles"))
        >>> print(result.counts_table(places=0).render("csv"), end="")
        index cases,susceptibles,cases,observed,expected
        1,2,0,34,25
        1,2,1,25,36
        1,2,2,275,273
        """
        columns = ["index cases", "susceptibles", "cases", "observed", "expected"]
        rows = [
            (*composition, cell.label, cell.observed, cell.expected)
            for composition, cells in self._cells.items()
            for cell in cells
        ]
        caption = "Households observed, and expected at the estimates"
        return Table(columns, rows, places=2, keys=3).replace(**captioned(options, caption))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the observed counts beside the expected ones, or one outbreak on its fitted law."""
        axes: Axes = axes_or_new(ax)
        (figure.draw_counts if self.data.total > 1 else figure.draw_outbreak)(self._cells, axes)
        axes.set_title(textwrap.fill(self.description, 60))
        return axes

    def to_dict(self) -> dict[str, Any]:
        """Everything, as plain values for JSON. None stands for what is unknown or infinite."""
        test = self.goodness_of_fit
        estimates = self.estimates.items()
        return {
            "model": self.description,
            "method": "maximum likelihood",
            "estimates": {name: _finite(e.value) for name, e in estimates},
            "intervals": {name: [_finite(e.lower), _finite(e.upper)] for name, e in estimates},
            "level": self.estimates["p"].level,
            "on_boundary": [name for name, e in estimates if e.is_on_boundary],
            "not_identified": [name for name, e in estimates if e.value is None],
            "notes": list(self.notes),
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
            "goodness_of_fit": test and test._asdict(),
            "households": self.data.total,
            "counts": [
                {**composition._asdict(), **cell._asdict()}
                for composition, cells in self._cells.items()
                for cell in cells
            ],
            "reading": list(self.data.reading),
        }

    def render(self, format: str = "text") -> str:
        """The report in any format of a `Table`. CSV holds the estimates alone, unrounded."""
        if format == "json":
            return json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n"
        if format == "csv":
            return self.table(places=None).render(format)
        table, summary = self.table(), self._summary()
        parts = [table.render(), "".join(f"{line}\n" for line in summary)]
        if format != "text":
            parts = [self.table(caption=" ".join([f"{table.caption}.", *summary])).render(format)]
        if self.data.total > 1:
            parts.append(self.counts_table().render(format))
        return "\n".join(parts)

    def __repr__(self) -> str:
        return f"{self.data}\n\n{self.render()}".rstrip()

    def _repr_html_(self) -> str:
        return f"<p>{'<br>'.join(map(escape, self.data.reading))}</p>\n{self.render('html')}"

    @cached_property
    def _cells(self) -> expected.Cells:
        return expected.cells_of(self.data, self._family, *self._point)

    def _summary(self) -> list[str]:
        lines = [*self.notes, f"Log-likelihood {self.log_likelihood:z.3f}, AIC {self.aic:.3f}."]
        if (test := self.goodness_of_fit) is None:
            return [*lines, "The data are too few, or too alike, for a test of goodness of fit."]
        chance = f"{test.p_value:.2g}" if test.p_value > 1e-300 else "below 1e-300"
        statistic = f"chi-square {test.statistic:.2f} on {test.degrees_of_freedom} d.f."
        return [*lines, f"Goodness of fit: {statistic}, p-value {chance}."]


def _places(width: float) -> int:
    """Return four places, or as many more as show the width of an interval to three digits."""
    return max(4, 2 - math.floor(math.log10(width))) if 0 < width < math.inf else 4


def _decimal(value: float) -> sympy.Expr:
    return read_number(f"{value:.6g}", "the estimate")


def _chance(value: float) -> sympy.Expr:
    """A probability near 1 keeps six digits of its complement, and so stays below 1."""
    return 1 - _decimal(1 - value) if value > 0.9 else _decimal(value)


def _percent(level: float) -> str:
    return f"{100 * level:.10g}%"


def _finite(value: float | None) -> float | None:
    return None if value == math.inf else value
