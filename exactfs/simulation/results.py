"""What a simulation gives: its runs, and estimates that say they are estimates."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from exactfs.arithmetic.enclosure import enclose
from exactfs.arithmetic.inputs import as_list, read_count, read_vector, refusal
from exactfs.errors import InputError, TooLargeError, UnknownValueError
from exactfs.laws.sums import Counts, Samples
from exactfs.models.model import Model
from exactfs.results import Distribution, JointDistribution
from exactfs.results.base import read_whole
from exactfs.results.pearson import GoodnessOfFit, pearson, pooled

# For each generation from 0 on: the runs that have infectives, and their numbers by kind.
History = tuple[tuple[Counts, Counts], ...]

BRANCHING_CAP = 1000
"""A branching process with no last generation is stopped once it has more cases than this."""
MOST_ENTRIES = 5 * 10**7
_LEAST_EXPECTED = 10


@dataclass(frozen=True)
class Estimate:
    """A mean over simulated runs. Unlike an `Enclosure`, it proves nothing."""

    value: float
    standard_error: float

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        error = self.standard_error
        places = max(1 - math.floor(math.log10(error)), 0) if 0 < error < math.inf else 4
        return f"{self.value:.{places}f} ± {error:.{places}f} (estimate ± standard error)"


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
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

    def _shaped(self, array: NDArray[Any]) -> NDArray[Any]:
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
        if self._is_capped:
            raise self._unknown("the paths")
        last = len(self._history) - 1 if self.generations is None else self.generations
        shape = (self.runs, last + 1, self.model.population.kinds)
        if math.prod(shape) > MOST_ENTRIES:
            raise TooLargeError(
                f"the paths of {self.runs} runs over {last} generations are too large to list; "
                "ask for fewer runs, or stop earlier with generations="
            )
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

    @property
    def _is_capped(self) -> bool:
        return bool(self._capped.any())

    def _unknown(self, wanted: str) -> UnknownValueError:
        return UnknownValueError(
            f"{wanted} cannot be told, since runs were stopped past {BRANCHING_CAP} cases; "
            "give generations= to follow every run for so many generations"
        )

    def counts(self, *, total: bool = False) -> dict[Any, int]:
        """The number of runs of each size, or of each total size."""
        sizes = self._sizes.sum(axis=1) if total else self.sizes
        entries = sizes.tolist() if sizes.ndim == 1 else map(tuple, sizes.tolist())
        return dict(sorted(Counter(entries).items()))

    def pmf(self, size: Any) -> Estimate:
        """The share of runs of this size, which is a tuple if there are groups or types."""
        population = self.model.population
        if population.is_joint == (as_list(size) is None):
            raise refusal("size", size, f"give a count for each entry of m = {self.model.m}")
        wanted = read_vector(size, "size", population.kinds, read_whole)
        if self._is_capped and sum(wanted) > BRANCHING_CAP:
            raise self._unknown(f"the probability of {size}")
        return self._share(int((self._sizes == wanted).all(axis=1).sum()))

    def probability(self, event: Callable[[Any], bool]) -> Estimate:
        """The share of runs whose size satisfies `event`."""
        if not callable(event):
            raise refusal("event", event, "give a function of the size")
        if self._is_capped:
            raise self._unknown("the probability of an event")
        return self._share(sum(count for size, count in self.counts().items() if event(size)))

    def _share(self, hits: int) -> Estimate:
        share = hits / self.runs
        # An event that was never seen, or always, is still uncertain by about one run.
        error = math.sqrt(share * (1 - share) / self.runs) or 1 / self.runs
        return Estimate(share, error)

    def mean(self) -> Estimate | tuple[Estimate, ...]:
        """The mean size, or that of each group or type."""
        if self._is_capped:
            raise self._unknown("the mean")
        means = tuple(map(_mean, self._sizes.T))
        return means if self.model.population.is_joint else means[0]

    def goodness_of_fit(self, law: Distribution | JointDistribution) -> GoodnessOfFit:
        """Pearson's test of the sizes against a law: joint, of the total, or cut by `upto`.

        Neighbouring outcomes are pooled until each cell expects ten runs. A run that the law
        calls impossible gives the p-value 0.
        """
        is_joint = isinstance(law, JointDistribution) and law.dimension == self._sizes.shape[1]
        if not is_joint and not isinstance(law, Distribution):
            raise InputError("the law must be that of the size, or of the total size, of a run")
        if self._is_capped and (law.upto is None or law.upto > BRANCHING_CAP):
            raise self._unknown("the fit of this law")
        counts = self.counts(total=not is_joint)
        cells, is_impossible = [], False
        for outcome, mass in law.items():
            seen = counts.pop(outcome, 0)
            chance = mass if isinstance(mass, float) else float(enclose(mass, 17))
            is_impossible |= bool(seen and not isinstance(mass, float) and mass == 0)
            cells.append((seen, chance * self.runs))
        cells.append((sum(counts.values()), max(self.runs - math.fsum(e for _, e in cells), 0)))
        pools = pooled(cells, _LEAST_EXPECTED)
        if is_impossible or (counts and law.upto is None):
            return GoodnessOfFit(math.inf, len(pools) - 1, 0.0)
        if len(pools) < 2:
            raise UnknownValueError(
                f"a test needs two sets of outcomes that each expect {_LEAST_EXPECTED} runs; "
                "simulate more runs"
            )
        return pearson(pools, len(pools) - 1)

    def __repr__(self) -> str:
        within = "" if self.generations is None else f" for {self.generations} generations"
        heading = f"Estimates from {self.runs:,} runs of {self.model}{within}"
        lines = [f"{heading} (method {self.method}, seed {self.seed})"]
        if not self._is_capped:
            lines.append(f"mean cases  {_mean(self._sizes.sum(axis=1))}")
        lines.append(f"runs that ended  {self.finished.sum():,}")
        return "\n".join(lines)


def read_seed(seed: Any) -> int:
    """The seed as given, or a fresh one that the result can record."""
    if seed is None:
        return int(np.random.default_rng().integers(2**63))
    return read_count(seed, "seed")


def _mean(values: Counts) -> Estimate:
    spread = float(values.std(ddof=1)) if len(values) > 1 else math.inf
    # Runs that all agree do not show that there is no spread.
    return Estimate(float(values.mean()), spread / math.sqrt(len(values)) or 1 / len(values))
