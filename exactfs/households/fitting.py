"""Maximum likelihood for households of one type of person."""

from collections.abc import Iterator

from exactfs.annotations import Parameter
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.inputs import read_number, refusal
from exactfs.errors import InputError
from exactfs.households.data import Households, counted
from exactfs.households.likelihood import Family
from exactfs.households.profile import Surface
from exactfs.households.reading import read
from exactfs.households.result import Fit, ProfileEstimate
from exactfs.laws import Law
from exactfs.laws.base import as_float
from exactfs.laws.joint import as_law


def fit(
    data: object,
    *,
    period: Law | Parameter | None = None,
    outside: bool = False,
    conditioned: bool = False,
    level: Parameter = 0.95,
) -> Fit:
    """Estimate transmission from final sizes, by maximum likelihood.

    Households are independent, and each adds log P(T = cases) under the exact law. The parameter
    p is the probability that one infective infects a given housemate, 1 − q(1), whatever the
    period. See Longini and Koopman (1982), and Addy, Longini and Haber (1991).

    Args:
        data: `Households`, or anything that `read` can read without options.
        period: None for Reed-Frost, or a `Constant`, `Exponential` or `Gamma` infectious period.
            The shape is held fixed. The mean plays no part, since final sizes do not show time.
        outside: Also estimate the probability of infection from outside the household.
        conditioned: The data hold only households with a case among their susceptibles, so
            use P(T = t)/P(T ≥ 1).
        level: The confidence level of the profile-likelihood intervals.

    >>> fs.households.fit(fs.households.example("colds")).estimates["p"]
    0.1113 (estimate; 95% interval 0.1020 to 0.1211)
    """
    for name, flag in (("outside", outside), ("conditioned", conditioned)):
        if not isinstance(flag, bool):
            raise refusal(name, flag, "it must be True or False")
    data = data if isinstance(data, Households) else read(data)
    law = None if period is None else _read_period(period)
    family, level = Family(law and law.gamma_shape, conditioned), _read_level(level)
    _check(data, outside, conditioned)
    compositions = {key: row for key, row in data._by_composition().items() if key.susceptibles}
    names = ("p", "outside") if outside else ("p",)
    surface = Surface(lambda p, c=0.0: family.log_likelihood(compositions, p, c), len(names))
    top = surface.maximum()
    estimates = {
        name: ProfileEstimate(
            top.point[axis] if top.is_unique[axis] else None,
            *surface.interval(axis, top, level),
            level,
        )
        for axis, name in enumerate(names)
    }
    notes = tuple(_notes(estimates))
    if data.total == 1 and (composition := next(iter(compositions))).index_cases:
        scale = float if law is None else family.hazard
        estimates["R"] = estimates["p"]._mapped(lambda p: composition.susceptibles * scale(p))
    point = top.point[0], top.point[1] if outside else 0.0
    title = _title(law, outside, conditioned)
    return Fit(data, title, estimates, top.height, notes, len(names), law, family, point)


def _read_period(period: object) -> Law:
    law = as_law(period, "period")
    if not (law.constant or law.gamma_shape) or law.free_symbols or law.moment(1) == 0:
        rule = "a fit takes a Constant, Exponential or Gamma law, with positive numbers in it"
        raise refusal("period", law, rule)
    return law


def _read_level(level: object) -> float:
    number = read_number(level, "level", warn=False)
    if number.free_symbols or not 0.01 <= as_float(number) < 1:
        raise refusal("level", level, "it must be at least 0.01 and below 1, as 0.95 is")
    return as_float(number)


def _check(data: Households, outside: bool, conditioned: bool) -> None:
    """Refuse the first row that has probability 0 whatever the parameters are."""
    for (index_cases, susceptibles, cases), place in data._places.items():
        if cases and not index_cases and not outside:
            has_some = any(pattern.index_cases for pattern in data.counts)
            remedy = "correct the row" if has_some else "give the index cases, as in `index=1`"
            raise InputError(
                f"{place}: {counted(cases, 'case')} with no possible source; "
                f"allow infection from outside with `outside=True`, or {remedy}"
            )
        if conditioned and susceptibles and not cases:
            raise InputError(
                f"{place}: no susceptible was infected, but `conditioned=True` says that only "
                "households with such a case were seen; remove the row, or do not condition"
            )
        Cap.HOUSEHOLD_CASES.require(cases, "the normal limit, which serves at that size")


def _title(period: Law | None, outside: bool, conditioned: bool) -> str:
    shape = period.gamma_shape if period else None
    words = {None: "a constant period", 1: "an exponential period"}
    model = f"SIR model with {words.get(shape, f'a gamma period of shape {shape}')}"
    clauses = ", with infection from outside" * outside + ", given at least one case" * conditioned
    return ("Reed-Frost model" if period is None else model) + clauses


def _notes(estimates: dict[str, ProfileEstimate]) -> Iterator[str]:
    for name, estimate in estimates.items():
        if estimate.value is None:
            yield f"The data cannot identify {name}: a range of its values fits equally well."
        elif estimate.is_on_boundary:
            yield (
                f"The estimate of {name} is on the boundary, at {estimate.value:g}, "
                "so its interval is one-sided."
            )
