"""Maximum likelihood for the final sizes of households."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, repeat
from typing import Literal

import numpy as np

from exactfs.annotations import Count, Parameter
from exactfs.arithmetic.caps import too_large
from exactfs.arithmetic.inputs import read_count, read_number, refusal
from exactfs.arithmetic.proven import to_float
from exactfs.errors import InputError
from exactfs.households import diagnostics, report
from exactfs.households.covariates import Role, read_design
from exactfs.households.data import Households, total_of
from exactfs.households.estimates import ProfileEstimate
from exactfs.households.exact import exact_interval
from exactfs.households.layouts.sources import Data
from exactfs.households.likelihood import Likelihood, log_arrangements
from exactfs.households.model import Model, Pooled, pool, rate_of
from exactfs.households.periods import LARGEST_LOG_RATE, Period
from exactfs.households.profile import RIM, Surface
from exactfs.households.reading import Columns, read
from exactfs.households.result import Fit
from exactfs.laws import Law
from exactfs.solvers.banded.band import Doubles


def fit(
    data: Households | Data,
    *,
    period: Law | Parameter | None = None,
    outside: bool = False,
    conditioned: bool = False,
    level: Parameter = 0.95,
    susceptibility: Columns = (),
    infectivity: Columns = (),
    exposure: Columns = (),
    pairs: Sequence[Sequence[object]] = (),
    size_power: bool | Parameter = False,
    reference: Mapping[str, object] | None = None,
    categorical: Columns = (),
    sensitivity: Parameter = 1,
    specificity: Parameter = 1,
    interval: Literal["profile", "exact"] = "profile",
    population: Count | None = None,
) -> Fit:
    """Estimate transmission from final sizes, by maximum likelihood.

    Households are independent, and each adds the logarithm of the exact probability of what was
    seen in it. The parameter p is the probability that one infective infects a given housemate,
    1 − q(1), whatever the period. Covariates multiply the rates, and p and `outside` are then those
    of the reference levels. See Longini and Koopman (1982), and Addy, Longini and Haber (1991).

    Args:
        data: `Households`, or anything that `read` can read without options.
        period: None for Reed-Frost, or the law of the infectious period. Its mean plays no part,
            since final sizes do not show time. The shape of `Gamma(shape="shape")` is estimated.
        outside: Also estimate the probability of infection from outside the household.
        conditioned: The data hold only households with a case among their susceptibles, so
            use P(T = t)/P(T ≥ 1).
        level: The confidence level of the intervals.
        susceptibility: The columns that act on the rate at which a person is infected at home.
        infectivity: The columns that act on the rate at which a person infects housemates.
        exposure: The columns that act on the rate of infection from outside.
        pairs: Pairs of types with a rate of their own, each as (column, the infective's level,
            the susceptible's level).
        size_power: Let the rate fall as (size/2)^−power. Give True to estimate the power, or a
            number to fix it.
        reference: For some covariates, the level or number that has the relative rate 1. By
            default it is the first level in alphabetical order, or the number 0.
        categorical: Columns of numbers that stand for levels.
        sensitivity: The probability that a susceptible who was infected tests positive.
        specificity: The probability that one who was not infected tests negative.
        interval: "profile" for likelihood-ratio intervals, or "exact" for one that holds its level
            however few the data are. That needs a model whose only parameter is p.
        population: Also report R, the mean number of contacts with so many susceptibles.

    Returns:
        A `Fit`, which prints as a report.

    Raises:
        InputError: If the model cannot give the data, or a covariate is missing or collinear.
        TooLargeError: If a household is too large for its covariates.

    >>> fs.households.fit(fs.households.example("colds")).estimates["p"]
    0.1113 (estimate; 95% interval 0.1020 to 0.1211)
    """
    for name, flag in (("outside", outside), ("conditioned", conditioned)):
        if not isinstance(flag, bool):
            raise refusal(name, flag, "it must be True or False")
    if not isinstance(interval, str) or interval not in ("profile", "exact"):
        raise refusal("interval", interval, 'it must be "profile" or "exact"')
    confidence = _real(level, "level")
    if not 0.01 <= confidence < 1:
        raise refusal("level", level, "it must be at least 0.01 and below 1, as 0.95 is")
    contacts = None if population is None else read_count(population, "population", least=1)
    data = data if isinstance(data, Households) else read(data)
    roles: dict[Role, object] = {"susceptibility": susceptibility, "infectivity": infectivity}
    design = read_design(data, roles | {"exposure": exposure}, pairs, reference, categorical)
    if not outside and any(term.role == "exposure" for term in design.terms):
        raise InputError("exposure acts on infection from outside, so give `outside=True` too")
    pooled, test = pool(data, design), _read_test(sensitivity, specificity)
    power = None if size_power is True else _real(size_power or 0, "size_power")
    if abs(power or 0) > 10:
        raise refusal("size_power", size_power, "it must be True, or a power between -10 and 10")
    model = Model(Period.read(period), design, pooled.kinds, outside, conditioned, power, *test)
    if interval == "exact" and len(model.names) > 1:
        raise InputError(
            f"an exact interval is for one parameter, but this model has {len(model.names)}; "
            "fit each arm by itself with p alone, or keep the profile intervals"
        )
    if contacts and model.period.is_open:
        raise refusal("population", population, "R needs a period whose shape is fixed")
    diagnostics.refuse_impossible(model, pooled)
    diagnostics.refuse_collinear(model, pooled)
    return _fit(data, model, pooled, confidence, interval == "exact", period is None, contacts)


def _fit(
    data: Households,
    model: Model,
    pooled: Pooled,
    level: float,
    is_exact: bool,
    is_reed_frost: bool,
    contacts: int | None,
) -> Fit:
    likelihood, starts, rims = Likelihood(model, pooled), list(_starts(data, model)), _rims(model)
    surface = Surface(likelihood, starts, rims)
    if not math.isfinite(surface.top.height):
        cause = "these large outbreaks are too unlikely under one rate to be fitted together"
        raise too_large(cause, "a fit of each by itself")
    ranges = surface.ranges(level)
    if is_exact:
        ends = exact_interval(model, pooled.counts, level, starts[0][0], rims[0])
        ranges = [ranges[0]._replace(lower=ends[0], upper=ends[1])]
    found = {
        name: ProfileEstimate(*each, level) for name, each in zip(model.names, ranges, strict=True)
    }
    estimates = {name: each._mapped(partial(model.value, name)) for name, each in found.items()}
    (first, *_), is_plain = data._tallies, len(model.names) == 1 + model.outside
    if contacts is None and data.total == 1 and first.index_cases and is_plain:
        contacts = first.susceptibles if model.size_power == 0 else None
    if contacts is not None:
        each = estimates["p"] if is_reed_frost else found["p"]._mapped(rate_of)
        estimates["R"] = each._mapped(lambda x: contacts * x)

    top, error = likelihood.precisely(surface.highest)
    parameters = {name: estimates[name] for name in model.names}
    notes = list(diagnostics.notes(data, model, pooled, parameters, is_exact))
    cautions = list(diagnostics.cautions(data, model, surface.has_converged, error))
    for caution in cautions:
        warnings.warn(caution, stacklevel=3)
    top += log_arrangements(data)
    return Fit(
        data,
        report.title(model, is_reed_frost),
        estimates,
        top if top < -1e-10 else 0.0,
        (*cautions, *notes),
        "exact" if is_exact else "profile",
        surface.has_converged,
        model,
        pooled.counts,
        tuple(surface.highest.tolist()),
        is_reed_frost,
    )


def _real(value: object, name: str) -> float:
    number = read_number(value, name, warn=False)
    if number.free_symbols:
        raise refusal(name, value, "it must be a number")
    return to_float(number)


def _read_test(sensitivity: object, specificity: object) -> tuple[float, float]:
    given = {"sensitivity": sensitivity, "specificity": specificity}
    true, false = chances = [_real(value, name) for name, value in given.items()]
    for (name, value), chance in zip(given.items(), chances, strict=True):
        if not 0 < chance <= 1:
            raise refusal(name, value, "it must be above 0 and at most 1, as 0.95 is")
    if true + false <= 1:
        raise InputError("a test whose sensitivity and specificity sum to 1 or less shows nothing")
    return true, false


def _starts(data: Households, model: Model) -> Iterator[Doubles]:
    """Share out the hazard that gives the attack rate between the home and the outside."""
    total = total_of(data._tallies)
    hazard = -math.log1p(-(total.cases + 0.5) / (total.tested + 1))
    met = sum(
        n * x.tested * max(x.index_cases + x.cases, 0.5) * (x.size / 2) ** -(model.size_power or 0)
        for x, n in data._tallies.items()
        if x.tested
    )
    shares = (0.5, 0.95, 0.05) if model.outside else (1,)
    tilts = [np.zeros(len(model.names))] * len(shares)
    # Final sizes barely tell susceptibility from infectivity, so together they may give two peaks.
    if len({term.role for term in model.design.terms}) > 1:
        draws = np.random.default_rng(0).normal(0, 0.7, (3, len(model.names)))
        tilts += [*draws, *-draws]
    for share, tilt in zip(chain(shares, repeat(shares[0])), tilts, strict=False):
        start = tilt.copy()
        start[0] = math.log(share * hazard * total.tested / met)
        if model.outside:
            start[1] = math.log((1 - share) * hazard)
        yield start


def _rims(model: Model) -> Doubles:
    """Return the upper rims. If the period is often short, p nears 1 only at a huge rate."""
    rims = np.full(len(model.names), RIM)
    while 2 * rims[0] < LARGEST_LOG_RATE:
        if model.value("p", rims[0]) >= model.value("p", 2 * rims[0]) - 1e-15:
            break
        rims[0] *= 2
    return rims
