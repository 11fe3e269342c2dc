"""The size of a major outbreak tends to a normal law."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import cast

from flint import acb, arb

from exactfs.annotations import MatrixLike, Parameter
from exactfs.arithmetic.convert import end_points
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.inputs import as_list, read_matrix, refusal
from exactfs.arithmetic.precision import working_precision
from exactfs.arithmetic.values import Value
from exactfs.epidemic import Epidemic
from exactfs.errors import NoLimitError
from exactfs.limits.normal.outbreak import MajorOutbreak
from exactfs.render.cells import Math, Phrase
from exactfs.results import Distribution, JointDistribution
from exactfs.results.values import widened
from exactfs.verify.annotations import Sizes
from exactfs.verify.claims import read_constant, short_text
from exactfs.verify.judging.equality import compare
from exactfs.verify.outbreaks.trend import (
    Row,
    Standing,
    Trend,
    is_rounding,
    law_at,
    outbreak_of,
    plan_sizes,
)
from exactfs.verify.report import DEFAULT_SECONDS, Report
from exactfs.verify.scope import claim_about, setting

_SIZES = (3125, 6250, 12_500, 25_000, 50_000, 100_000)
# A limit must be ruled out at this share of the variance, and at this shape error.
_RESOLUTION = 0.02
_DIGITS, _BITS = 30, 100
# The standard deviations on each side of the mean that make up the bulk.
_REACH = 9
_TOTAL, _SHAPE = "variance", "shape"
_CAPTION = "Given T ≥ Nτ/2, the error is Var T/N − σ². The shape is |E exp(iZ) − exp(−½)|."

# The claimed limits of variances: None stands for the total, and (i, j) for two groups.
Variances = dict[tuple[int, int] | None, Enclosure]


def gaussian_limit(
    model: Epidemic,
    sizes: Sizes | None = None,
    claim: MatrixLike | None = None,
    *,
    seconds: Parameter = DEFAULT_SECONDS,
) -> Report:
    """Given a major outbreak, (T − Nτ)/√N tends to a centred normal law.

    At each size, the law of T given T ≥ Nτ/2 has proven error bounds. These must head for 0:
    Var T/N − σ², the like for each covariance of groups, and |E exp(iZ) − exp(−½)|, where Z is T in
    standard units. The Kolmogorov distance is shown too, but it jitters with the lattice and is not
    judged. Larger sizes are added while the claim is in doubt. See von Bahr and Martin-Löf (1980).

    If m grows in proportion to n, as with m="n/20", every outbreak is major, whatever R is.

    Args:
        model: The epidemic.
        sizes: The values of N. By default they double up to 100,000, or reach about 150 for two
            groups.
        claim: Your own σ² for the total, or the covariance matrix of the groups. A decimal that is
            the derived value to four or more digits stands for it.
        seconds: The processor time after which the verdict is "undecided".

    Returns:
        The report.

    Raises:
        InputError: The model has symbols, or the claim is no variance.
        NoLimitError: The model has no major outbreak.

    >>> model = fs.sir(n=1000, rate=2)
    >>> fs.verify.gaussian_limit(model, sizes=(500, 1000, 2000, 4000)).verdict
    'supported'
    """
    outbreak = outbreak_of(model, "the normal limit")
    plan = plan_sizes(model, sizes, _SIZES)
    variances, standing = _read_variances(outbreak, claim)
    statement = Phrase(
        Math(
            "(T − Nτ)/√N → Normal(0, σ²)",
            r"\frac{T - N\tau}{\sqrt{N}} \to \mathcal{N}(0, \sigma^2)",
        ),
        " given a major outbreak, with ",
        Math("σ² = ", r"\sigma^2 ="),
        short_text(variances[None]),
        *(f", {_name(key)}/N → {short_text(value)}" for key, value in variances.items() if key),
    )
    title = "The normal limit (von Bahr and Martin-Löf 1980)"
    subject = claim_about(model, title, statement, setting("m", model.arguments["m"]))

    def work() -> Report:
        errors = _Errors(outbreak, variances)
        trend = Trend.follow(errors.at, errors.resolutions, plan, standing)
        return trend.report(subject, _CAPTION, {"τ": errors.fraction, "σ²": variances[None]})

    return subject.settle(work, seconds)


def _pairs(model: Epidemic) -> list[tuple[int, int]]:
    groups = len(model.population.sizes)
    return list(itertools.combinations_with_replacement(range(groups), 2)) if groups > 1 else []


def _derived(outbreak: MajorOutbreak) -> Variances:
    pairs = _pairs(outbreak.model)
    rows = outbreak.variance(total=False, digits=_DIGITS) if pairs else ()
    matrix = cast(tuple[tuple[Enclosure, ...], ...], rows)
    total = enclose(outbreak.variance(total=True, digits=_DIGITS))
    return {None: total, **{(i, j): matrix[i][j] for i, j in pairs}}


def _read_claim(model: Epidemic, claim: object) -> dict[tuple[int, int] | None, Value]:
    if as_list(claim) is None:
        return {None: read_constant(claim)}
    if not (pairs := _pairs(model)):
        raise refusal("claim", claim, "give one number, the variance of the total")
    matrix = read_matrix(claim, "claim", len(model.population.sizes), read_constant)
    if any(compare(matrix[i][j], matrix[j][i]).is_equal is False for i, j in pairs):
        raise refusal("claim", claim, "a covariance matrix is symmetric")
    return {(i, j): matrix[i][j] for i, j in pairs}


def _read_variances(outbreak: MajorOutbreak, claim: object) -> tuple[Variances, Standing]:
    """The variances to test, and how they stand to those of the theorem."""
    if claim is None:
        variances, standing = _derived(outbreak), Standing(agrees=True)
    else:
        try:
            derived = _derived(outbreak)
        except NoLimitError:
            derived = {}
        variances, conflict, is_rounded = {}, "", False
        for key, value in _read_claim(outbreak.model, claim).items():
            known = derived.get(key)
            is_known = known is not None and is_rounding(value, known)
            is_rounded |= is_known and not compare(value, known).is_equal
            variances[key] = derived[key] if is_known else enclose(value)
            if known is not None and not variances[key].overlaps(known):
                conflict = f"it gives {short_text(known)}, not {short_text(variances[key])}"
        standing = Standing(bool(derived) and not conflict, conflict, is_rounded, not derived)
    if None not in variances:
        terms = (x * (1 if key[0] == key[1] else 2) for key, x in variances.items() if key)
        variances = {None: enclose(sum(terms)), **variances}
    if variances[None].lower <= 0:
        raise refusal("the variance", variances[None], "a normal limit needs a positive one")
    return variances, standing


@dataclass(frozen=True)
class _Errors:
    outbreak: MajorOutbreak
    variances: Variances

    @cached_property
    def fraction(self) -> Enclosure:
        return enclose(self.outbreak.fraction(total=True, digits=_DIGITS))

    @property
    def resolutions(self) -> dict[str, float]:
        scale = _RESOLUTION * float(self.variances[None])
        return {**dict.fromkeys(map(_name, self.variances), scale), _SHAPE: _RESOLUTION}

    def at(self, size: int) -> Row:
        law, least = law_at(self.outbreak.model, size), self.outbreak.threshold(size)
        total = law.total().given(range(least, size + 1))
        errors = {_TOTAL: enclose(total.variance()) / size - self.variances[None]}
        if pairs := [key for key in self.variances if key]:
            joint = cast(JointDistribution, law).given(lambda cases: sum(cases) >= least)
            errors |= {
                _name(x): enclose(joint.covariance(*x)) / size - self.variances[x] for x in pairs
            }
        moments = self.fraction * size, self.variances[None] * size
        distances = _shape_error(total, *moments), _kolmogorov(total, *moments)
        errors |= {_SHAPE: distances[0], "Kolmogorov": distances[1]}
        # Until minor and major outbreaks lie well apart, the mass at the cut distorts the variance.
        distortion = float(total.cdf(least + least // 8)) * least**2 / size
        return Row(errors, distortion < self.resolutions[_TOTAL] / 10)


def _shape_error(law: Distribution, mean: Enclosure, variance: Enclosure) -> Enclosure:
    """|E exp(iZ) − exp(−½)|, where Z is T in standard units."""
    with working_precision(_BITS):
        centre, scale = mean.to_ball(), variance.to_ball().sqrt()
        total = acb(-arb(-0.5).exp())
        for size in law.outcomes:
            if law.masses.entries[size] != 0:
                mass = enclose(law.masses.computed(size)).to_ball()
                total += mass * acb(0, (size - centre) / scale).exp()
        return enclose(widened(Enclosure.from_ball(abs(total)), law.masses.total_error))


def _kolmogorov(law: Distribution, mean: Enclosure, variance: Enclosure) -> Enclosure:
    """max_t |P(T ≤ t) − Φ((t + ½ − mean)/√variance)|, from the bulk of the normal law alone."""
    reach = _REACH * math.sqrt(variance)
    first = max(math.floor(float(mean) - reach) - 2, 0)
    last = min(math.ceil(float(mean) + reach) + 2, law.outcomes[-1])
    with working_precision(_BITS):
        centre, scale = mean.to_ball(), (2 * variance.to_ball()).sqrt()
        below, distance = enclose(law.cdf(first - 1)).to_ball(), arb(0)
        for size in range(first, last + 1):
            below += enclose(law.masses.computed(size)).to_ball()
            normal = ((centre - size - 0.5) / scale).erfc() / 2
            distance = distance.max(abs(below - normal))
        # Further out both functions are monotone, and Φ moves by less than its tail.
        tail = (arb(_REACH) / arb(2).sqrt()).erfc()
        radius = law.masses.total_error + end_points(tail)[1]
        return enclose(widened(Enclosure.from_ball(distance), radius))


def _name(key: tuple[int, int] | None) -> str:
    return _TOTAL if key is None else f"Cov({key[0] + 1}, {key[1] + 1})"
