"""What is wrong with a fit before it starts, and what its user should know once it has ended."""

from collections.abc import Iterator, Mapping

import numpy as np

from exactfs.errors import InputError
from exactfs.households.data import Households, counted, total_of
from exactfs.households.estimates import ProfileEstimate
from exactfs.households.model import Model, Pooled, whole

# With fewer cases than this, or fewer who escaped, the chi-square law is not to be trusted.
_FEW = 20


def refuse_impossible(model: Model, pooled: Pooled) -> None:
    """Refuse the first household that has probability 0 whatever the parameters are."""
    for home, place in pooled.places.items():
        tally = whole(home)
        if tally.cases and not tally.index_cases and not model.outside and model.specificity == 1:
            has_some = any(whole(other).index_cases for other in pooled.counts)
            remedy = "correct the row" if has_some else "give the index cases, as in `index=1`"
            raise InputError(
                f"{place}: {counted(tally.cases, 'case')} with no possible source; "
                f"allow infection from outside with `outside=True`, or {remedy}"
            )
        if model.conditioned and tally.susceptibles and not tally.cases:
            raise InputError(
                f"{place}: no susceptible was infected, but `conditioned=True` says that only "
                "households with such a case were seen; remove the row, or do not condition"
            )


def refuse_collinear(model: Model, pooled: Pooled) -> None:
    """Refuse parameters that give the same rates, in every household, for many of their values."""
    pairs, people = set(), set()
    for home in pooled.counts:
        size = whole(home).size if model.size_power is None else 2
        for target in (group for group in home if group.tally.susceptibles):
            people.add(target.kind)
            pairs |= {(x.kind, target.kind, size) for x in home if x.tally.size > (x is target)}
    kinds = model.kinds
    within, _ = model.pair_factors((kinds[j], kinds[i], size) for j, i, size in sorted(pairs))
    factors = np.vstack([within, model.outside_factors(kinds[i] for i in sorted(people))])
    # The triangle of a QR factorisation shows which columns are sums of those before them.
    padded = np.vstack([factors, np.zeros((len(model.names),) * 2)])
    triangle = np.linalg.qr(padded).R
    for axis in range(1 + model.outside, len(model.names) - model.period.is_open):
        if abs(triangle[axis, axis]) > 1e-7 * np.linalg.norm(triangle[:, axis]):
            continue
        name, shares = model.names[axis], np.linalg.lstsq(factors[:, :axis], factors[:, axis])[0]
        others = [
            repr(x) for x, share in zip(model.names, shares, strict=False) if abs(share) > 1e-6
        ]
        if not others:
            raise InputError(f"{name!r} changes no rate in these households; leave it out")
        raise InputError(
            f"{name!r} is collinear with {' and '.join(others)}: the data cannot tell their "
            "effects apart; leave out one of the covariates"
        )


def cautions(data: Households, model: Model, has_converged: bool, error: float) -> Iterator[str]:
    """Say what may make the whole fit wrong. `error` bounds that of the log-likelihood."""
    if not has_converged:
        yield (
            "The search did not converge, so the estimates and intervals may be wrong. A "
            "covariate may part the cases from the others: try a model with fewer parameters."
        )
    if error > 0.01:
        yield (
            "The outbreak is so unlikely at every rate that its probability is near the tolerance "
            "of the solver, so the log-likelihood is not proven to two decimals."
        )
    unseeded = {x: n for x, n in data._tallies.items() if x.tested and not x.index_cases}
    if not model.conditioned and sum(unseeded.values()) >= 5 and all(x.cases for x in unseeded):
        yield (
            "Every household without an index case has a case. If households were found through "
            "their cases, the estimates are biased: give `conditioned=True`, or the index cases."
        )


def notes(
    data: Households,
    model: Model,
    pooled: Pooled,
    estimates: Mapping[str, ProfileEstimate],
    is_exact: bool,
) -> Iterator[str]:
    """Say which estimates need care, and why."""
    yield from _levels_without_cases(model, pooled)
    for name, estimate in estimates.items():
        if estimate.value is None:
            yield f"The data cannot identify {name}: a range of its values fits equally well."
        elif estimate.is_on_boundary:
            value = "infinity" if estimate.value == np.inf else f"{estimate.value:g}"
            yield (
                f"The estimate of {name} is on the boundary, at {value}, "
                "so its interval is one-sided."
            )
    total = total_of(data._tallies)
    if (
        len(model.names) == 1
        and not is_exact
        and min(total.cases, total.tested - total.cases) < _FEW
    ):
        yield (
            "The data are few, so the profile interval may be too narrow: "
            'prefer `interval="exact"`.'
        )


def _levels_without_cases(model: Model, pooled: Pooled) -> Iterator[str]:
    tallies = {(kind, x.index_cases > 0, x.cases > 0) for home in pooled.counts for kind, x in home}
    found: dict[str, None] = {}
    for term in (term for term in model.design.terms if term.level and term.role != "pair"):
        column, infects = model.design.covariates[term.covariate], term.role == "infectivity"
        with_cases = {
            model.kinds[kind][term.covariate]
            for kind, has_index, has_case in tallies
            if has_case or (has_index and infects)
        }
        for level in (x for x in (term.reference, term.level) if x not in with_cases):
            keyword = f'`reference={{"{column.name}": "LEVEL"}}`'
            remedy = f"; it is the reference, so choose another with {keyword}"
            found[
                f"No {'person' if infects else 'susceptible'} with {column.name} = "
                f"{column.labels[level]} is a case{remedy * (level == term.reference)}."
            ] = None
    yield from found
