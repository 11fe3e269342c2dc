"""The probability of the test results of households, and its gradient.

A household's results have probability Σ c(t) h(t). Here h(t) is the probability that the cases are
one given set with t_j in group j, and c(t) sums the chance of those results over all such sets.
Doubles serve wherever their bound is small. Other households are solved again in balls, so the
likelihood is right in a group of 200, where the same system in doubles gives nonsense.
"""

import math
from collections import Counter
from collections.abc import Mapping
from functools import lru_cache, reduce
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np
from flint import arb, arb_poly

from exactfs.arithmetic.caps import Cap, too_large
from exactfs.arithmetic.precision import working_precision
from exactfs.households import large
from exactfs.households.balls import in_doubles
from exactfs.households.data import Households, Tally
from exactfs.households.equations import Equations, System, in_batches
from exactfs.households.model import Group, Home, Model, Pooled, Rates, whole
from exactfs.progress import track
from exactfs.solvers.banded.band import Doubles

# The error that is allowed to the log-probability of one household, during a search.
SEARCH_ERROR = 1e-6
# A gradient only steers, so it is kept from doubles until their error is this large.
_STEERING_ERROR = 1e-3
_DIFFERENCE_STEP = 1e-4


class _Event(NamedTuple):
    """Some results of a household, and the multiple of their log-probability that is added."""

    system: System
    repeats: int
    is_complement: bool
    """Whether the probability is that of any other results."""


class Likelihood:
    """The log-likelihood as a function of the coordinates, without its binomial coefficients."""

    def __init__(self, model: Model, pooled: Pooled) -> None:
        self._model = model
        homes = {home: count for home, count in pooled.counts.items() if whole(home).tested}
        self._events = [_Event(self._system(x), count, False) for x, count in homes.items()]
        _refuse_too_large(model, dict(zip(homes, self._events, strict=True)), pooled.places)
        unseen: Counter[Home] = Counter()
        for home, count in homes.items() if model.conditioned else ():
            unseen[tuple(Group(kind, x._replace(cases=0)) for kind, x in home)] += count
        self._events += [_Event(self._system(x), -count, True) for x, count in unseen.items()]
        self._repeats = np.array([float(event.repeats) for event in self._events])
        self._is_complement = np.array([event.is_complement for event in self._events])
        systems = [event.system for event in self._events]
        self._batches = []
        for numbers in track(list(in_batches(systems)), "Preparing households"):
            chosen = [systems[number] for number in numbers]
            factors = np.concatenate(list(map(self._log_factors, chosen)))
            self._batches.append((np.array(numbers), Equations(model, chosen), factors))

    def __call__(self, x: Doubles, with_slope: bool) -> tuple[float, Doubles]:
        """Return the height at a point, and its gradient if that is asked for."""
        return self._evaluate(x, with_slope, SEARCH_ERROR)[:2]

    def precisely(self, x: Doubles) -> tuple[float, float]:
        """Return the height to be reported, and a bound on its error."""
        height, _, error = self._evaluate(x, False, 1e-9)
        return height, error

    def _evaluate(
        self, x: Doubles, with_slope: bool, allowed: float
    ) -> tuple[float, Doubles, float]:
        rates, slope = self._model.at(x), np.zeros(len(x))
        logs, errors = np.zeros(len(self._events)), np.full(len(self._events), np.inf)
        with np.errstate(all="ignore"):
            for numbers, equations, log_factors in self._batches:
                weighted = equations.at(rates)
                sums = equations.batch.sums(weighted.weights, weighted.slips, log_factors)
                flipped, rest = self._is_complement[numbers], -np.expm1(sums.logs)
                derivatives = np.where(flipped, -np.exp(sums.logs) / rest, 1)
                doubts = np.where(flipped, 2 * np.exp(sums.logs + sums.errors) / abs(rest), 1)
                logs[numbers] = np.where(flipped, np.log(rest), sums.logs)
                errors[numbers] = np.where(np.isfinite(logs[numbers]), doubts * sums.errors, np.inf)
                if with_slope:
                    steers = errors[numbers] < _STEERING_ERROR
                    factors = np.where(steers, derivatives * self._repeats[numbers], 0)
                    slope += equations.slope(weighted, sums, factors)
            slope = self._model.chained(x, rates, slope) if with_slope else slope
        # Where a household is all but impossible, a few digits of its logarithm are enough.
        for number in np.flatnonzero(~(errors <= allowed + 1e-12 * abs(np.nan_to_num(logs)))):
            event = self._events[number]
            if with_slope and not errors[number] < _STEERING_ERROR:
                slope += event.repeats * self._differenced(event, x)
            logs[number], errors[number] = self._alone(event, rates)
        height = math.fsum(self._repeats * logs) if np.isfinite(logs).all() else -math.inf
        return height, slope, float(abs(self._repeats) @ errors)

    def _differenced(self, event: _Event, x: Doubles) -> Doubles:
        def rise(step: Doubles) -> float:
            up, down = (self._alone(event, self._model.at(y))[0] for y in (x + step, x - step))
            return up - down if math.isfinite(up - down) else 0.0

        steps = _DIFFERENCE_STEP * np.eye(len(x))
        return np.array([rise(step) / (2 * _DIFFERENCE_STEP) for step in steps])

    def _alone(self, event: _Event, rates: Rates) -> tuple[float, float]:
        """Return one log-probability without the help of the batches, and a bound on its error."""
        model, system = self._model, event.system
        if large.serves(model, system) and (found := large.log_chance(model, system, rates)):
            return found

        def compute() -> list[arb]:
            factors = [_factors(x.tally, *self._test) for x in system.home]
            terms = system.balls(model, rates).items()
            # A point leaves out the groups that can have no case, but their tests count too.
            total = sum(
                math.prod(map(arb_poly.__getitem__, factors, chain(t, repeat(0))), start=h)
                for t, h in terms
            )
            # Taken from 1, it cannot be near 0, where relative accuracy is out of reach.
            return [1 - arb(1 - total if event.is_complement else total).log()]

        loss = system.lost_bits(model, rates)
        (value,) = in_doubles(compute, loss)
        return 1 - value, math.ulp(value)

    @property
    def _test(self) -> tuple[float, float]:
        return self._model.sensitivity, self._model.specificity

    def _system(self, home: Home) -> System:
        is_sensitive = self._model.sensitivity == 1
        limits = [x.cases + x.untested if is_sensitive else x.susceptibles for _, x in home]
        return System.of(home, limits, sum(limits))

    def _log_factors(self, system: System) -> Doubles:
        rows = [_log_factors(group.tally, *self._test) for group in system.home]
        columns = zip(rows, system.region.points.T, strict=False)
        rest = math.fsum(row[0] for row in rows[len(system.region.limits) :])
        start = np.full(len(system.region.points), rest)
        return reduce(np.add, (row[counts] for row, counts in columns), start)


def log_arrangements(data: Households) -> float:
    """Sum the logarithms of the ways to choose the cases among people who are not told apart."""
    tallies = data._distinguished()
    return math.fsum(n * large.log_binomial(x.tested, x.cases) for x, n in tallies.items())


def _factors(tally: Tally, sensitivity: float, specificity: float) -> arb_poly:
    """Return Σ c(t) z^t for one group: a factor for each person, with z if they are a case."""
    positive = arb_poly([1 - arb(specificity), sensitivity])
    negative = arb_poly([specificity, 1 - arb(sensitivity)])
    untested = arb_poly([1, 1])
    return (
        positive**tally.cases * negative ** (tally.tested - tally.cases) * untested**tally.untested
    )


@lru_cache(maxsize=4096)
def _log_factors(tally: Tally, sensitivity: float, specificity: float) -> Doubles:
    with working_precision(128):
        factors = _factors(tally, sensitivity, specificity).coeffs()
        return np.array([-math.inf if c.is_zero() else float(c.log()) for c in factors])


def _refuse_too_large(
    model: Model, events: Mapping[Home, _Event], places: Mapping[Home, str]
) -> None:
    def refuse(home: Home, cap: Cap, amount: int) -> None:
        if amount > cap.most:
            limits, total = events[home].system.region
            kinds = f" of {len(limits)} kinds" * (len(limits) > 1)
            raise too_large(
                f"{places[home]}: this household is too large, as {total:,} people{kinds} may be "
                f"cases, and that takes more than {cap.most:,} {cap.quantity}",
                "covariates with a few levels in place of numbers" * (len(limits) > 1),
                "a fit with a perfect test" * (model.sensitivity < 1),
                "a fit without this household",
            )

    terms = {}
    for home, (system, _, _) in events.items():
        if large.serves(model, system):
            refuse(home, Cap.TOLERANCE_POPULATION, whole(home).susceptibles * large.must(system))
            continue
        refuse(home, Cap.GROUPS, len(home))
        refuse(home, Cap.HOUSEHOLD_CASES, system.region.total)
        if len(system.region.limits) > 1:
            terms[home] = system.region.terms
            refuse(home, Cap.HOUSEHOLD_TERMS, terms[home])
    if terms:
        refuse(max(terms, key=terms.__getitem__), Cap.STUDY_TERMS, sum(terms.values()))
