"""The chance of a major outbreak, and the fraction that it infects."""

from collections.abc import Callable

from exactfs.annotations import Parameter
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.values import Value
from exactfs.epidemic import Epidemic
from exactfs.limits.normal.outbreak import MajorOutbreak
from exactfs.render.cells import Math, Phrase
from exactfs.results import Distribution
from exactfs.verify.annotations import Sizes
from exactfs.verify.claims import printable, read_constant, short_text
from exactfs.verify.judging.equality import compare
from exactfs.verify.judging.rounded import is_rough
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

_SIZES = (500, 1000, 2000, 4000, 8000)
_RESOLUTION, _DIGITS = 0.01, 30
_SOURCE = "(von Bahr and Martin-Löf 1980)"


def major_outbreak_probability(
    model: Epidemic,
    claim: Parameter | None = None,
    *,
    sizes: Sizes | None = None,
    seconds: Parameter = DEFAULT_SECONDS,
) -> Report:
    """P(T ≥ Nτ/2) tends to the probability that the branching limit survives.

    One side is the final-size law at each size, with proven error bounds. Larger sizes are added
    while the claim is in doubt. See von Bahr and Martin-Löf (1980).

    Args:
        model: The epidemic.
        claim: Your own limit. A decimal that is the derived value to four or more digits stands
            for it.
        sizes: The values of N. By default they double up to 8,000, or reach about 150 for two
            groups.
        seconds: The processor time after which the verdict is "undecided".

    Returns:
        The report.

    Raises:
        InputError: The model has symbols, or the claim cannot be read.
        NoLimitError: The model has no major outbreak.

    >>> fs.verify.major_outbreak_probability(fs.sir(n=100, rate=2, m=2), "3/4").verdict
    'supported'
    """
    outbreak = outbreak_of(model, "the chance of a major outbreak")

    def chance(law: Distribution, size: int) -> Value:
        return law.ccdf(outbreak.threshold(size) - 1)

    left = Math("P(T ≥ Nτ/2) → ", r"P(T \ge N\tau/2) \to")
    title = f"The chance of a major outbreak {_SOURCE}"
    return _check(outbreak, title, left, chance, outbreak.probability(), claim, sizes, seconds)


def major_outbreak_fraction(
    model: Epidemic,
    claim: Parameter | None = None,
    *,
    sizes: Sizes | None = None,
    seconds: Parameter = DEFAULT_SECONDS,
) -> Report:
    """Given a major outbreak, E T/N tends to τ, the largest root of 1 − τ = exp(−Rτ).

    One side is the final-size law at each size, given T ≥ Nτ/2, with proven error bounds. Groups
    and types are summed. See von Bahr and Martin-Löf (1980).

    Args:
        model: The epidemic.
        claim: Your own τ. A decimal that is the derived value to four or more digits stands for it.
        sizes: The values of N, as in `major_outbreak_probability`.
        seconds: The processor time after which the verdict is "undecided".

    Returns:
        The report.

    Raises:
        InputError: The model has symbols, or the claim cannot be read.
        NoLimitError: The model has no major outbreak.

    >>> fs.verify.major_outbreak_fraction(fs.sir(n=100, rate=2), 0.7968).verdict
    'supported'
    """
    outbreak = outbreak_of(model, "the size of a major outbreak")

    def fraction(law: Distribution, size: int) -> Value:
        return enclose(law.given(range(outbreak.threshold(size), size + 1)).mean()) / size

    left = Math("E[T/N | T ≥ Nτ/2] → ", r"E[T/N \mid T \ge N\tau/2] \to")
    title, tau = f"The size of a major outbreak {_SOURCE}", outbreak.fraction(total=True)
    return _check(outbreak, title, left, fraction, tau, claim, sizes, seconds)


def _check(
    outbreak: MajorOutbreak,
    title: str,
    left: Math,
    measure: Callable[[Distribution, int], Value],
    derived: Value,
    claim: object,
    sizes: Sizes | None,
    seconds: Parameter,
) -> Report:
    model, plan = outbreak.model, plan_sizes(outbreak.model, sizes, _SIZES)
    value = derived if claim is None else read_constant(claim)
    is_equal = value is derived or compare(value, derived).is_equal
    if is_equal is False and not is_rounding(value, derived):
        texts = (short_text(enclose(each)) for each in (derived, value))
        standing = Standing(conflict="it gives {}, not {}".format(*texts))
    else:
        is_rounded = not is_equal and (is_equal is False or is_rough(value))
        standing, value = (
            Standing(agrees=True, is_rounded=is_rounded),
            derived if is_rounded else value,
        )
    statement = Phrase(left, printable(value))
    subject = claim_about(model, title, statement, setting("m", model.arguments["m"]))

    def error(size: int) -> Row:
        found: Enclosure = enclose(measure(law_at(model, size).total(), size))
        return Row({"error": found - enclose(value, _DIGITS), "value": found})

    def work() -> Report:
        trend = Trend.follow(error, {"error": _RESOLUTION}, plan, standing)
        return trend.report(subject, "Each error is the value less the claim.", {})

    return subject.settle(work, seconds)
