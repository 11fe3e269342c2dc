"""The stochastic order of two final sizes."""

from contextlib import suppress

from exactfs.analysis.decide import Decision
from exactfs.analysis.ranges import Box, Over, Point
from exactfs.annotations import Parameter
from exactfs.arithmetic.proven import compare
from exactfs.epidemic import Epidemic
from exactfs.errors import PrecisionError, TooLargeError
from exactfs.render.cells import Phrase
from exactfs.verify.report import DEFAULT_SECONDS, Claim, Report
from exactfs.verify.statements.findings import (
    Part,
    Witness,
    by_name,
    report_on,
    require_failure,
    sign_decision,
)
from exactfs.verify.statements.tails import TAIL, Tails, final_size_words, read_model_ranges
from exactfs.verify.statements.wording import briefly, over_phrase


def stochastic_order(
    smaller: Epidemic,
    larger: Epidemic,
    over: Over | None = None,
    *,
    seconds: Parameter = DEFAULT_SECONDS,
) -> Report:
    """Prove or refute that one model's final size is stochastically below another's.

    The claim is that P(T ≥ t) under `smaller` is at most P(T ≥ t) under `larger`, for every t.
    With groups or types T is the total. Each tail is settled as `inequality` would settle it.

    Args:
        smaller: The model with the smaller final size. Its n is a number.
        larger: The model with the larger one. Symbols of the same name are the same parameter.
        over: An open range for each symbol, if there are any.
        seconds: The processor time after which the verdict is "undecided".

    Returns:
        A report, whose table lists every tail that breaks the order, and where it does.

    Raises:
        InputError: A range is missing, empty or reversed, or it leaves a model.

    >>> variable, steadier = fs.sir(n=5, rate="r"), fs.sir(n=5, rate="r", period=fs.Gamma(2))
    >>> fs.verify.stochastic_order(variable, steadier, over={"r": (0, "inf")}).verdict
    'refuted'
    >>> fs.verify.stochastic_order(variable, steadier, over={"r": (2, "inf")}).verdict
    'proved'
    """
    low, high = Tails(smaller), Tails(larger)
    box = read_model_ranges(over, smaller, larger)
    statement = Phrase(
        TAIL,
        f" under {smaller!r} is at most that under {larger!r}, for every t",
        Phrase(" and", over_phrase(box)) if box else "",
        f", with {final_size_words(smaller, larger)}",
    )
    claim = Claim("Stochastic order", statement)

    def work() -> Report:
        low.require_inside(box)
        high.require_inside(box)
        parts = [_part(low, high, t, box) for t in range(1, low.size + 1)]
        return report_on(claim, parts, "the difference of each pair of tails")

    return claim.settle(work, seconds)


def _part(low: Tails, high: Tails, t: int, box: Box) -> Part:
    def decision() -> Decision:
        # Proven digits reach far larger populations, and exact values are left the ties.
        if not box and (sign := _certified_order(low, high, t)):
            return Decision("value", {}, "negative") if sign > 0 else Decision("value")
        try:
            return sign_decision(high.formula(t) - low.formula(t), box)
        except TooLargeError:
            if box:
                raise
            reason = "30 digits do not part the two, and exact values would be too long"
            raise PrecisionError(reason) from None

    def confirm(point: Point) -> Witness:
        if not box and _certified_order(low, high, t):
            return {"smaller": low.certified.ccdf(t - 1), "larger": high.certified.ccdf(t - 1)}
        first, second = low.at(point, t), high.at(point, t)
        require_failure(first, second)
        return by_name(point, [("smaller", briefly(first)), ("larger", briefly(second))])

    return Part(f"the order of P(T ≥ {t})", decision, confirm, labels={"at least": t})


def _certified_order(low: Tails, high: Tails, t: int) -> int:
    """The sign of one tail less the other, or 0 if their digits do not tell."""
    with suppress(PrecisionError):
        return compare(low.certified.ccdf(t - 1), high.certified.ccdf(t - 1))
    with suppress(PrecisionError):
        return compare(high.certified.cdf(t - 1), low.certified.cdf(t - 1))
    return 0
