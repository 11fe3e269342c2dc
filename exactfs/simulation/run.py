"""Running an epidemic generation by generation, in all runs at once."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.inputs import read_count, refusal
from exactfs.errors import ExactFSError, InputError
from exactfs.laws.seeds import read_seed
from exactfs.laws.sums import FEWER_RUNS, Counts
from exactfs.models.model import Model, require_numbers
from exactfs.progress import track
from exactfs.simulation.mechanisms import Mechanism, Sellke, contact_mechanism
from exactfs.simulation.offspring import Offspring
from exactfs.simulation.results import BRANCHING_CAP, History, Simulation

MECHANISMS: dict[str, Callable[[Model, np.random.Generator, int], Mechanism]] = {
    "contacts": contact_mechanism,
    "sellke": Sellke,
    "branching": Offspring,
}

_THRESHOLDS_AT_ONCE = 2**23


def simulate(
    model: Model, runs: object, seed: object, method: object, generations: object
) -> Simulation:
    """The runs that `Epidemic.simulate` describes."""
    if not isinstance(method, str) or method not in MECHANISMS:
        raise refusal("method", method, f"the methods are {', '.join(MECHANISMS)}")
    runs, seed = read_count(runs, "runs", least=1), read_seed(seed)
    last = None if generations is None else read_count(generations, "generations", least=1)
    require_numbers(model, "simulate")
    generator, at_once = np.random.default_rng(seed), _runs_at_once(model, runs, method)
    histories, periods = [], []
    for first in track(range(0, runs, at_once), "Simulating"):
        with _in_doubles():
            mechanism = MECHANISMS[method](model, generator, min(at_once, runs - first))
            histories.append([(first + some, sizes) for some, sizes in _follow(mechanism, last)])
        if mechanism.periods is not None:
            periods.append(mechanism.periods)
    severities = np.concatenate(periods) if periods else None
    return Simulation(model, runs, seed, method, last, _joined(histories), severities)


@contextmanager
def _in_doubles() -> Iterator[None]:
    """Explain numpy's refusal of a parameter that has overflowed, or has underflowed to 0."""
    try:
        yield
    except ExactFSError:
        raise
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"a random draw failed ({error}): a simulation works in doubles and 64-bit counts, "
            "so use less extreme parameters, or final_size(digits=)"
        ) from error


def _runs_at_once(model: Model, runs: int, method: str) -> int:
    """All of them, unless their thresholds would fill the memory. Too much is refused."""
    population = model.population
    size = int(population.total)
    each = 5 * population.kinds
    Cap.SIMULATED_ENTRIES.require(
        runs * each, f"{Cap.SIMULATED_ENTRIES.most // each:,} runs at most"
    )
    Cap.SIMULATED_POPULATION.require(max(size, *population.infectives), "upto=", "branching()")
    if method != "sellke":
        return runs
    fewer = "fewer runs" if 2 * size <= Cap.SIMULATED_ENTRIES.most else ""
    Cap.SIMULATED_THRESHOLDS.require(size * runs, fewer, "the default method=")
    Cap.SIMULATED_ENTRIES.require(2 * size, "the default method=")
    return max(_THRESHOLDS_AT_ONCE // (size + 1), 1)


def _follow(mechanism: Mechanism, last: int | None) -> list[tuple[Counts, Counts]]:
    """The generations from 0 on, until `last` or until every run has ended."""
    population = mechanism.model.population
    runs = np.arange(mechanism.runs)
    infectives = np.tile(np.array(population.infectives, dtype=np.int64), (len(runs), 1))
    sizes, shares = mechanism.sizes, mechanism.shares
    history, held = [(runs, infectives)], 0
    cases = new = mechanism.from_outside(np.tile(sizes, (len(runs), 1)))
    for t in track(itertools.count(1) if last is None else range(1, last + 1), "Generations"):
        infected = mechanism.spread(runs, infectives, sizes - cases)
        cases, new = cases + infected, infected + (new if t == 1 else 0)
        goes_on = new.any(axis=1)
        runs, cases, new = runs[goes_on], cases[goes_on], new[goes_on]
        infectives = mechanism.generator.multinomial(new[:, 0], shares) if shares else new
        history.append((runs, infectives))
        if last is None and isinstance(mechanism, Offspring):
            goes_on = cases.sum(axis=1) <= BRANCHING_CAP
            runs, cases, infectives = runs[goes_on], cases[goes_on], infectives[goes_on]
        if not len(runs):
            break
        # A generation costs as much time as some hundreds of entries, however few runs are left.
        held += infectives.size + 200
        Cap.SIMULATED_ENTRIES.require(held, *FEWER_RUNS)
    return history


def _joined(histories: list[list[tuple[Counts, Counts]]]) -> History:
    """One history from those of several batches of runs."""
    joined = []
    for generation in itertools.zip_longest(*histories):
        runs, sizes = zip(*filter(None, generation), strict=True)
        joined.append((np.concatenate(runs), np.concatenate(sizes)))
    return tuple(joined)
