"""What a fit gives: estimates that say they are estimates, and how well the model fits."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Unpack, cast

import numpy as np
import sympy

from exactfs.annotations import Count, Parameter
from exactfs.arithmetic.inputs import read_count, read_number, refusal
from exactfs.errors import InputError, UnknownValueError
from exactfs.households import expected, figure, report
from exactfs.households.comparison import FitComparison, Score, nesting
from exactfs.households.data import Households
from exactfs.households.estimates import ProfileEstimate, finite, percent, places_for
from exactfs.households.model import Home, Model, Rates
from exactfs.households.town import Town, population
from exactfs.laws import Gamma, Law
from exactfs.models.arguments import OneGroup
from exactfs.models.named.reed_frost import reed_frost
from exactfs.models.named.sir import sir
from exactfs.plots.canvas import as_label, axes_or_new
from exactfs.render.cells import Caption
from exactfs.render.table import Table
from exactfs.results.pearson import GoodnessOfFit
from exactfs.results.result import Result, TableOptions, captioned

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    """Those of "p", and of "outside", "size power", "shape" and "R" where the fit has them.

    Relative rates have names such as "susceptibility: age group = child" and "infectivity: age".
    """
    log_likelihood: float
    """The logarithm of the probability of the data, at the maximum."""
    notes: tuple[str, ...]
    """What needs care, such as an estimate that is on the boundary or not identified."""
    interval: str
    """The kind of the intervals: "profile" or "exact"."""
    converged: bool
    """Whether the searches for the maximum and for the intervals all converged."""
    _model: Model = field(compare=False)
    _homes: Mapping[Home, int] = field(compare=False)
    _point: tuple[float, ...] = field(compare=False)
    _is_reed_frost: bool = field(compare=False)

    @property
    def aic(self) -> float:
        """Akaike's criterion: twice the number of parameters, less twice the log-likelihood."""
        return 2 * len(self._point) - 2 * self.log_likelihood

    @property
    def goodness_of_fit(self) -> GoodnessOfFit | None:
        """Pearson's test, or None if pooling to five expected leaves it no degree of freedom."""
        return expected.goodness_of_fit(self._cells, len(self._point))

    def compare(self, other: "Fit") -> FitComparison:
        """Compare this fit with another of the same data, by likelihood ratio and AIC.

        Args:
            other: The other fit. The order of the two does not matter.

        Returns:
            A `FitComparison`. It has a p-value if one model is a special case of the other.

        Raises:
            InputError: If the data differ, or only one fit is conditioned on a case.

        >>> colds = fs.households.example("colds")
        >>> free = fs.households.fit(colds, period=fs.Gamma("shape"))
        >>> round(free.compare(fs.households.fit(colds)).statistic, 2)
        6.56
        """
        if not isinstance(other, Fit):
            raise refusal("other", other, "it must be another result of fit")
        if not self.data._is_same_study(other.data):
            raise InputError("the two fits are of different data; fit both to one reading of them")
        if self._model.conditioned != other._model.conditioned:
            raise InputError("the likelihoods do not compare; give `conditioned=True` to both fits")
        small, large = sorted((self, other), key=lambda each: len(each._point))
        first, second = (
            Score(x.description, len(x._point), x.log_likelihood, x.aic) for x in (small, large)
        )
        return FitComparison((first, second), *nesting(small._model, large._model))

    def probability(
        self,
        infective: Mapping[str, object] | None = None,
        susceptible: Mapping[str, object] | None = None,
        *,
        size: Count = 2,
    ) -> float:
        """Estimate the probability that one infective infects a given housemate.

        Args:
            infective: The infective's covariates. Those left out are at their references.
            susceptible: The housemate's covariates, likewise.
            size: The size of the household, which matters if rates fall with it.

        Returns:
            The estimate. For its interval, fit again with these levels as the `reference`.

        Raises:
            InputError: If there is no such covariate or level in the fit.
            UnknownValueError: If the data cannot identify the model.

        >>> round(fs.households.fit(fs.households.example("colds")).probability(), 4)
        0.1113
        """
        self._require_identified()
        design, people = self._model.design, read_count(size, "size", least=2)
        source = design.person(infective or {}, "infective")
        rate = self._model.rate(
            self._rates, source, design.person(susceptible or {}, "susceptible"), people
        )
        return self._rates.period.chance(rate)

    def epidemic(self, n: Count, *, m: Count | None = None) -> OneGroup:
        """Build the fitted model of one household, whose members are all at the reference levels.

        Its parameters are the estimates to six significant digits. With a period, p becomes the
        pair rate for which 1 − q(1) = p; p = 1, which no rate gives, is Reed-Frost. The model is
        not conditioned on a case, and its laws take no account of the estimates' uncertainty.

        Args:
            n: The number of susceptibles.
            m: The number of index cases, which is 1 by default.

        Returns:
            An `Epidemic`.

        Raises:
            UnknownValueError: If the data cannot identify the model.

        >>> flu = fs.households.fit(fs.households.example("tecumseh"), outside=True)
        >>> print(flu.epidemic(n=3, m=0).final_size(digits=3).pmf(0))
        0.627
        """
        self._require_identified()
        size = 2
        if self._model.size_power != 0:
            size = read_count(n, "n") + read_count(1 if m is None else m, "m")
        rate, period = self._reference_rate(size), self._rates.period
        outside = _chance(float(self.estimates["outside"]) if self._model.outside else 0)
        people, index_cases = cast("Parameter", n), cast("Parameter | None", m)
        if self._is_reed_frost or period.chance(rate) == 1:
            return reed_frost(people, _chance(period.chance(rate)), m=index_cases, outside=outside)
        pair_rate, law = _decimal(min(rate, 1e250)) / period.mean, self._law
        return sir(people, pair_rate=pair_rate, period=law, m=index_cases, outside=outside)

    def population(self, sizes: Mapping[int, Parameter], global_rate: Parameter) -> Town:
        """Build a large population of households that have the fitted rate and period.

        Args:
            sizes: The share of households that have each size.
            global_rate: The rate of contacts with the whole population, which final sizes within
                households do not show. For Reed-Frost the period is 1.

        Returns:
            A `Town`, as from `population`. It takes no account of the estimates' uncertainty.

        Raises:
            InputError: If the fit has covariates or a power of the size, or p is 1.
            UnknownValueError: If the data cannot identify the model.

        >>> colds = fs.households.fit(fs.households.example("colds"))
        >>> print(colds.population({1: "1/2", 2: "1/2"}, 1).reproduction_number(digits=3))
        1.07
        """
        self._require_identified()
        if self._model.design.terms or self._model.size_power != 0:
            raise InputError("a population has one rate for all; fit without covariates or a power")
        if (rate := self._reference_rate(2)) == math.inf:
            raise InputError("p is 1, which no rate gives; build the population from a lower p")
        return population(sizes, _decimal(rate) / self._rates.period.mean, global_rate, self._law)

    def table(self, **options: Unpack[TableOptions]) -> Table:
        """List the estimates with their intervals. An estimate that is not identified is blank.

        Args:
            **options: The keywords of `Table`.

        Returns:
            A `Table` with the columns "parameter", "estimate", "lower" and "upper".

        >>> print(fs.households.fit(fs.households.example("colds")).table(places=3, caption=""))
        parameter  estimate  lower  upper
        ---------  --------  -----  -----
        p             0.111  0.102  0.121
        """
        rows = [(name, e.value, e.lower, e.upper) for name, e in self.estimates.items()]
        places = max(places_for(e.upper - e.lower) for e in self.estimates.values())
        caption = Caption(self._heading, note=" ".join(report.references(self._model)))
        columns = ["parameter", "estimate", "lower", "upper"]
        return Table(columns, rows, places=places).replace(**captioned(options, caption))

    def counts_table(self, **options: Unpack[TableOptions]) -> Table:
        """List the households observed, beside those expected at the estimates.

        Args:
            **options: The keywords of `Table`.

        Returns:
            A `Table`, which has a column of tested susceptibles if some were not tested.

        >>> result = fs.households.fit(fs.households.example("measles"))
        >>> print(result.counts_table(places=0).render("csv"), end="")
        index cases,susceptibles,cases,observed,expected
        1,2,0,34,25
        1,2,1,25,36
        1,2,2,275,273
        """
        keys = [name.replace("_", " ") for name in self._keys]
        rows = [
            (*composition[: len(keys)], cell.label, cell.observed, cell.expected)
            for composition, cells in self._cells.items()
            for cell in cells
        ]
        table = Table([*keys, "cases", "observed", "expected"], rows, places=2, keys=len(keys) + 1)
        caption = "Households observed, and expected at the estimates"
        return table.replace(**captioned(options, caption))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the observed counts beside the expected ones, or one outbreak on its fitted law.

        Args:
            ax: The axes to draw on. By default they are those of a new figure.

        Returns:
            The axes.

        >>> from matplotlib.figure import Figure
        >>> result = fs.households.fit(fs.households.example("measles"))
        >>> result.plot(Figure().subplots()).get_title()
        'Reed-Frost model'
        """
        axes = axes_or_new(ax)
        (figure.draw_counts if self.data.total > 1 else figure.draw_outbreak)(self._cells, axes)
        axes.set_title(as_label(self.description), wrap=True, fontsize="medium")
        return axes

    def plot_estimates(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each estimate on its interval. An arrow marks an interval that runs off the scale.

        Args:
            ax: The axes to draw on. By default they are those of a new figure.

        Returns:
            The axes.

        >>> from matplotlib.figure import Figure
        >>> result = fs.households.fit(fs.households.example("measles"))
        >>> result.plot_estimates(Figure().subplots()).get_xlabel()
        'Estimate, with its 95% profile-likelihood interval'
        """
        axes = axes_or_new(ax)
        figure.draw_estimates(self.estimates, bool(self._model.design.terms), axes)
        axes.set_xlabel(f"Estimate, with its {self._intervals}".removesuffix("s"))
        return axes

    def to_dict(self) -> dict[str, object]:
        """Give the whole fit as plain values.

        Returns:
            A dict for `json.dumps`, with "estimates", "intervals", "aic" and "counts" among its
            keys. None stands for unknown or infinite.

        >>> result = fs.households.fit(fs.households.example("measles"))
        >>> round(result.to_dict()["estimates"]["p"], 3)
        0.728
        """
        test = self.goodness_of_fit
        estimates = self.estimates.items()
        return {
            "model": self.description,
            "method": "maximum likelihood",
            "estimates": {name: finite(e.value) for name, e in estimates},
            "intervals": {name: [finite(e.lower), finite(e.upper)] for name, e in estimates},
            "level": self.estimates["p"].level,
            "interval": self.interval,
            "converged": self.converged,
            "references": list(report.references(self._model)),
            "on_boundary": [name for name, e in estimates if e.is_on_boundary],
            "not_identified": [name for name, e in estimates if e.value is None],
            "notes": list(self.notes),
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
            "goodness_of_fit": test and test._asdict(),
            "households": self.data.total,
            "counts": [
                dict(zip(self._keys, composition, strict=False)) | cell._asdict()
                for composition, cells in self._cells.items()
                for cell in cells
            ],
            "reading": list(self.data.reading),
        }

    def render(self, format: str = "text", *, places: Count | None = None) -> str:
        """Write the report.

        Args:
            format: Any format of a `Table`. CSV holds the estimates alone.
            places: The decimal places of the estimates. By default CSV is unrounded, and JSON
                always is.

        Returns:
            The report as text.

        Raises:
            InputError: If there is no such format.

        >>> result = fs.households.fit(fs.households.example("measles"))
        >>> print(result.render("csv", places=3), end="")
        parameter,estimate,lower,upper
        p,0.728,0.692,0.762
        """
        if format == "json":
            return json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n"
        table = self.table()
        if places is not None or format == "csv":
            table = table.replace(places=None if places is None else read_count(places, "places"))
        if format == "csv":
            return table.render(format)
        parts = [table.render(), "".join(f"{line}\n" for line in self._summary())]
        if format != "text":
            note = " ".join([*report.references(self._model), *self._summary()])
            parts = [table.replace(caption=Caption(self._heading, note=note)).render(format)]
        if self.data.total > 1:
            parts.append(self.counts_table().render(format))
        return "\n".join(parts)

    def __repr__(self) -> str:
        return f"{self.data}\n\n{self.render()}".rstrip()

    def _repr_html_(self) -> str:
        return f"<p>{'<br>'.join(map(escape, self.data.reading))}</p>\n{self.render('html')}"

    @cached_property
    def _rates(self) -> Rates:
        return self._model.at(np.array(self._point))

    @cached_property
    def _cells(self) -> expected.Cells:
        return expected.cells_of(self._model, self._rates, self._homes)

    @property
    def _keys(self) -> tuple[str, ...]:
        is_partial = any(tally.untested for tally in self.data._tallies)
        return expected.Composition._fields[: 2 + is_partial]

    @property
    def _intervals(self) -> str:
        kind = "exact" if self.interval == "exact" else "profile-likelihood"
        return f"{percent(self.estimates['p'].level)} {kind} intervals"

    @property
    def _heading(self) -> str:
        return f"{self.description}: maximum-likelihood estimates, with {self._intervals}"

    @property
    def _law(self) -> Law:
        period = self._model.period
        if not period.is_open:
            return period.law
        shape = float(self.estimates["shape"])
        return (
            period.with_shape(shape).law
            if shape == math.inf
            else Gamma(_decimal(shape), period.mean)
        )

    def _reference_rate(self, size: int) -> float:
        if (p := self.estimates["p"]).is_on_boundary:
            return math.inf if p.value else 0.0
        person = self._model.design.person({}, "")
        return self._model.rate(self._rates, person, person, size)

    def _require_identified(self) -> None:
        for name in (name for name, each in self.estimates.items() if each.value is None):
            raise UnknownValueError(
                f"the data cannot identify {name}, so there is no one fitted model; "
                "build one from values in the intervals"
            )

    def _summary(self) -> list[str]:
        return [
            *report.by_level(self._model, self._rates, self.estimates),
            *self.notes,
            f"Log-likelihood {self.log_likelihood:z.3f}, AIC {self.aic:.3f}.",
            report.verdict(self.goodness_of_fit),
        ]


def _decimal(value: float) -> sympy.Expr:
    return read_number(f"{value:.6g}", "the estimate")


def _chance(value: float) -> sympy.Expr:
    """A probability near 1 keeps six digits of its complement, and so stays below 1."""
    return 1 - _decimal(1 - value) if value > 0.9 else _decimal(value)
