"""Two fits of the same data, compared by likelihood ratio and AIC."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Unpack

from exactfs.extras import require
from exactfs.households.estimates import p_value_text
from exactfs.households.model import Model
from exactfs.render.cells import Caption
from exactfs.render.table import Table
from exactfs.results.result import Result, TableOptions, captioned


class Score(NamedTuple):
    """How well one model fits."""

    model: str
    parameters: int
    log_likelihood: float
    aic: float


@dataclass(frozen=True, repr=False)
class FitComparison(Result):
    """Two fits side by side, as `Fit.compare` returns them. The one with fewer parameters is first.

    >>> colds = fs.households.example("colds")
    >>> test = fs.households.fit(colds, outside=True).compare(fs.households.fit(colds))
    >>> test.degrees_of_freedom, test.is_nested, test.aic_difference > 0
    (1, True, True)
    """

    scores: tuple[Score, Score]
    """For each fit: its description, number of parameters, log-likelihood and AIC."""
    is_nested: bool
    """Whether the first model is a special case of the second."""
    is_on_boundary: bool
    """Whether that case is on the boundary of the second, which makes the p-value too large."""

    @property
    def statistic(self) -> float:
        """Twice the gain in log-likelihood, from the first fit to the second."""
        return 2 * (self.scores[1].log_likelihood - self.scores[0].log_likelihood)

    @property
    def degrees_of_freedom(self) -> int:
        """The number of parameters that the second model adds."""
        return self.scores[1].parameters - self.scores[0].parameters

    @property
    def p_value(self) -> float | None:
        """The upper tail of the statistic under the chi-square law, or None if not nested."""
        if not self.is_nested or not self.degrees_of_freedom:
            return None
        tail = require("scipy.special", "fit").chdtrc
        return float(tail(self.degrees_of_freedom, max(self.statistic, 0)))

    @property
    def aic_difference(self) -> float:
        """The AIC of the second fit less that of the first. Below 0 it favours the second."""
        return self.scores[1].aic - self.scores[0].aic

    @property
    def verdict(self) -> str:
        """The outcome of the test, in words."""
        if self.p_value is None:
            return "Neither model adds parameters to the other, so compare them by AIC alone."
        test = f"{self.statistic:z.3f} on {self.degrees_of_freedom} d.f."
        caution = " It is conservative, as the smaller model is on the boundary of the larger."
        verdict = f"Likelihood-ratio test: {test}, p-value {p_value_text(self.p_value)}."
        return verdict + caution * self.is_on_boundary

    def table(self, **options: Unpack[TableOptions]) -> Table:
        """List the two fits.

        Args:
            **options: The keywords of `Table`.

        Returns:
            A `Table` with a row for each fit, and the test in its note.

        >>> data = fs.households.example("colds")
        >>> test = fs.households.fit(data, outside=True).compare(fs.households.fit(data))
        >>> test.table().render("csv").splitlines()[0]
        'model,parameters,log-likelihood,AIC'
        """
        caption = Caption("Two fits of the same households.", note=self.verdict)
        columns = ["model", "parameters", "log-likelihood", "AIC"]
        table = Table(columns, self.scores, places=3, keys=2)
        return table.replace(**captioned(options, caption))

    def to_dict(self) -> dict[str, object]:
        """Give the whole comparison as plain values.

        Returns:
            A dict for `json.dumps`, with the scores of the "fits", the test and its "verdict".

        >>> data = fs.households.example("colds")
        >>> test = fs.households.fit(data, outside=True).compare(fs.households.fit(data))
        >>> test.to_dict()["degrees_of_freedom"]
        1
        """
        return {
            "fits": [score._asdict() for score in self.scores],
            "statistic": self.statistic,
            "degrees_of_freedom": self.degrees_of_freedom,
            "p_value": self.p_value,
            "aic_difference": self.aic_difference,
            "verdict": self.verdict,
        }


def nesting(small: Model, large: Model) -> tuple[bool, bool]:
    """Tell whether one model is a special case of another, and whether on its boundary."""

    def effects(model: Model) -> set[tuple[object, ...]]:
        columns = model.design.covariates
        return {
            (x.name,) if x.role == "pair" else (x.role, columns[x.covariate].name, x.level is None)
            for x in model.design.terms
        }

    def shape(model: Model) -> object:
        return "open" if model.period.is_open else model.period.shape or model.period.law

    opens_shape = large.period.is_open and isinstance(shape(small), float)
    is_nested = (
        effects(small) <= effects(large)
        and small.outside <= large.outside
        and large.size_power in (None, small.size_power)
        and (opens_shape or shape(small) == shape(large))
        and (small.sensitivity, small.specificity) == (large.sensitivity, large.specificity)
    )
    return is_nested, small.outside < large.outside or (opens_shape and shape(small) == math.inf)
