"""What a simulation gives: its runs, and estimates that say they are estimates."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any, TypeVar, Unpack

import numpy as np
from numpy.typing import NDArray

from exactfs.annotations import Count
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.inputs import as_list, read_flag, read_vector, refusal
from exactfs.errors import InputError, UnknownValueError
from exactfs.laws.sums import FEWER_RUNS, Counts, Samples
from exactfs.models.model import Model
from exactfs.render.cells import Caption, sentences
from exactfs.render.table import Table
from exactfs.results import Distribution, JointDistribution, captions
from exactfs.results.arguments import read_whole
from exactfs.results.pearson import GoodnessOfFit
from exactfs.results.result import Result, TableOptions, captioned

# For each generation from 0 on: the runs that have infectives, and their numbers by kind.
History = tuple[tuple[Counts, Counts], ...]
_Entry = TypeVar("_Entry", np.int64, np.float64)

BRANCHING_CAP = 1000
"""A branching process with no last generation is stopped once it has more cases than this."""


@dataclass(frozen=True)
class Estimate:
    """A mean over simulated runs. Unlike an `Enclosure`, it proves nothing.

    Attributes:
        value: The mean over the runs, which `float` also gives.
        standard_error: The estimated standard deviation of that mean.

    >>> fs.Estimate(0.4012, 0.0049)
    0.4012 ± 0.0049 (estimate ± standard error)
    """

    value: float
    standard_error: float

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        error = self.standard_error
        places = max(1 - math.floor(math.log10(error)), 0) if 0 < error < math.inf else 4
        return f"{self.value:.{places}f} ± {error:.{places}f} (estimate ± standard error)"


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """Independent runs of an epidemic. All that is derived from them is an estimate.

    Arrays are read-only. Their first axis is the run and, with groups or types, their last is the
    group or type. The size of a run is its number of cases, without the initial infectives: the
    final size or, if `generations` was given, the cases within so many generations.

    >>> runs = fs.sir(n=3, rate="3/2").simulate(10_000, seed=1)
    >>> chance = runs.pmf(0)
    >>> abs(chance.value - 2 / 5) < 4 * chance.standard_error
    True
    """

    model: Model
    runs: int
    seed: int
    method: str
    generations: int | None
    _history: History
    _periods: Samples | None

    def _shaped(self, array: NDArray[_Entry]) -> NDArray[_Entry]:
        shaped = array if self.model.population.is_joint else array[..., 0]
        shaped.flags.writeable = False
        return shaped

    @cached_property
    def _sizes(self) -> Counts:
        sizes = np.zeros((self.runs, self.model.population.kinds), dtype=np.int64)
        for runs, infectives in self._history[1:]:
            sizes[runs] += infectives
        return sizes

    @property
    def sizes(self) -> Counts:
        """The cases of each run."""
        return self._shaped(self._sizes.view())

    @property
    def infectives(self) -> Counts:
        """The paths: entry [run, t] is the size of generation t, and generation 0 is `m`."""
        self._require_uncut("the paths")
        last = len(self._history) - 1 if self.generations is None else self.generations
        shape = (self.runs, last + 1, self.model.population.kinds)
        Cap.SIMULATED_ENTRIES.require(math.prod(shape), *FEWER_RUNS)
        paths = np.zeros(shape, dtype=np.int64)
        for t, (runs, infectives) in enumerate(self._history):
            paths[runs, t] = infectives
        return self._shaped(paths)

    @property
    def finished(self) -> NDArray[np.bool_]:
        """Whether each run had died out when it was stopped."""
        if self.generations is None:
            return ~self._capped
        finished = np.ones(self.runs, dtype=bool)
        if len(self._history) > self.generations:
            finished[self._history[-1][0]] = False
        return finished

    @property
    def severities(self) -> Samples:
        """The summed infectious periods of each run, those of the initial infectives included."""
        if self._periods is None:
            raise UnknownValueError("these runs drew no infectious periods; simulate an SIR model")
        if not self.finished.all():
            raise UnknownValueError("some runs had not ended; leave generations= out")
        return self._shaped(self._periods.view())

    @cached_property
    def _capped(self) -> NDArray[np.bool_]:
        has_cap = self.method == "branching" and self.generations is None
        return np.asarray((self._sizes.sum(axis=1) > BRANCHING_CAP) & has_cap)

    def _require_uncut(self, wanted: str, largest: float = math.inf) -> None:
        """Refuse what depends on sizes up to `largest`, if some runs were stopped short of it."""
        if largest > BRANCHING_CAP and self._capped.any():
            raise UnknownValueError(
                f"{wanted} cannot be told, since runs were stopped past {BRANCHING_CAP} cases; "
                "give generations= to follow every run for so many generations"
            )

    def counts(self, *, total: bool = False) -> dict[Any, int]:
        """Count the runs of each size.

        Args:
            total: Whether to add up the cases of all groups or types.

        Returns:
            A dict from each size that was seen to its number of runs, by rising size.

        >>> runs = fs.reed_frost(n=2, p="1/2").simulate(1000, seed=1)
        >>> list(runs.counts()), sum(runs.counts().values())
        ([0, 1, 2], 1000)
        """
        sizes = self._sizes.sum(axis=1) if read_flag(total, "total") else self.sizes
        entries = sizes.tolist() if sizes.ndim == 1 else map(tuple, sizes.tolist())
        return dict(sorted(Counter(entries).items()))

    def pmf(self, size: Count | Sequence[Count]) -> Estimate:
        """Estimate the probability of a size by the share of the runs that have it.

        Args:
            size: A number of cases, or a tuple of them if there are groups or types.

        Returns:
            The share, with its standard error.

        Raises:
            UnknownValueError: If runs of a branching process were stopped short of that size.

        >>> runs = fs.reed_frost(n=2, p="1/2").simulate(1000, seed=1)
        >>> abs(runs.pmf(0).value - 1 / 4) < 4 * runs.pmf(0).standard_error
        True
        """
        population = self.model.population
        if population.is_joint == (as_list(size) is None):
            raise refusal("size", size, f"give a count for each entry of m = {self.model.m}")
        wanted = read_vector(size, "size", population.kinds, read_whole)
        self._require_uncut(f"the probability of {size}", sum(wanted))
        return self._share(int((self._sizes == wanted).all(axis=1).sum()))

    def probability(self, event: Callable[[Any], bool]) -> Estimate:
        """Estimate the probability of an event by the share of the runs in which it happens.

        Args:
            event: A function of the size that returns True or False.

        Returns:
            The share, with its standard error.

        Raises:
            UnknownValueError: If runs of a branching process were stopped before their end.

        >>> runs = fs.reed_frost(n=2, p="1/2").simulate(1000, seed=1)
        >>> runs.probability(lambda size: size < 1) == runs.pmf(0)
        True
        """
        if not callable(event):
            raise refusal("event", event, "give a function of the size")
        self._require_uncut("the probability of an event")
        return self._share(sum(count for size, count in self.counts().items() if event(size)))

    def _share(self, hits: int) -> Estimate:
        share = hits / self.runs
        # An event that was never seen, or always, is still uncertain by about one run.
        error = math.sqrt(share * (1 - share) / self.runs) or 1 / self.runs
        return Estimate(share, error)

    def mean(self) -> Estimate | tuple[Estimate, ...]:
        """Estimate the mean size.

        Returns:
            The mean with its standard error, or one for each group or type.

        Raises:
            UnknownValueError: If runs of a branching process were stopped before their end.

        >>> runs = fs.reed_frost(n=2, p="1/2").simulate(1000, seed=1)
        >>> abs(runs.mean().value - 5 / 4) < 4 * runs.mean().standard_error
        True
        """
        self._require_uncut("the mean")
        means = tuple(map(_mean, self._sizes.T))
        return means if self.model.population.is_joint else means[0]

    def goodness_of_fit(self, law: Distribution | JointDistribution) -> GoodnessOfFit:
        """Test the sizes against a law, by the chi-squared test of Pearson (1900).

        Neighbouring outcomes are pooled until each cell expects ten runs. A run that the law
        calls impossible gives the p-value 0.

        Args:
            law: The joint law of the size or that of its total, whole or cut by `upto`.

        Returns:
            The statistic, its degrees of freedom and its `p_value`.

        Raises:
            UnknownValueError: If there are too few runs for a test.

        >>> runs = fs.reed_frost(n=2, p="1/2").simulate(1000, seed=1)
        >>> runs.goodness_of_fit(runs.model.final_size()).p_value > 0.001
        True
        """
        is_joint = isinstance(law, JointDistribution) and law.dimension == self._sizes.shape[1]
        if not is_joint and not isinstance(law, Distribution):
            raise InputError("the law must be that of the size, or of the total size, of a run")
        self._require_uncut("the fit of this law", math.inf if law.upto is None else law.upto)
        return law.goodness_of_fit(self.counts(total=not is_joint))

    def table(self, **options: Unpack[TableOptions]) -> Table:
        """List each total size that was seen, with its runs and its estimated probability.

        Args:
            **options: The keywords `digits`, `places`, `notation`, `caption` and `label` of
                `Table`.

        Returns:
            A `Table`. Runs of a branching process that were stopped share its last row.

        >>> runs = fs.reed_frost(n=2, p="1/2").simulate(1000, seed=1)
        >>> runs.table().render("csv").splitlines()[0]
        'size,runs,estimate,standard error'
        """
        counts = Counter(self._sizes.sum(axis=1)[~self._capped].tolist())
        seen: list[tuple[int | str, int]] = sorted(counts.items())
        if self._capped.any():
            seen.append((f"over {BRANCHING_CAP}", int(self._capped.sum())))
        rows = [(size, hits, *astuple(self._share(hits))) for size, hits in seen]
        columns = ["size", "runs", "estimate", "standard error"]
        model, conventions = captions.described([self.model])
        source = f"The method is {self.method}, with the seed {self.seed}."
        note = sentences("Initial infectives are not counted.", conventions, source)
        caption = Caption(self._heading, model, ".", note=note)
        return Table(columns, rows, keys=2, **captioned(options, caption))

    @property
    def _heading(self) -> str:
        within = "" if self.generations is None else f" for {self.generations} generations"
        return f"Estimates from {self.runs:,} runs{within}"

    def __repr__(self) -> str:
        lines = [f"{self._heading} of {self.model} (method {self.method}, seed {self.seed})"]
        if not self._capped.any():
            lines.append(f"mean cases  {_mean(self._sizes.sum(axis=1))}")
        lines.append(f"runs that ended  {self.finished.sum():,}")
        return "\n".join(lines)


def _mean(values: Counts) -> Estimate:
    spread = float(values.std(ddof=1)) if len(values) > 1 else math.inf
    # Runs that all agree do not show that there is no spread.
    return Estimate(float(values.mean()), spread / math.sqrt(len(values)) or 1 / len(values))
