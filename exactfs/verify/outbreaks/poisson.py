"""The survivors of a severe outbreak tend to a Poisson law, plain or mixed."""

from typing import cast

from exactfs.annotations import Count, Parameter
from exactfs.arithmetic.convert import as_sympy
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.inputs import refusal
from exactfs.arithmetic.large_n import known_limit
from exactfs.arithmetic.rounding import round_significant
from exactfs.arithmetic.substitute import substitute
from exactfs.epidemic import Epidemic
from exactfs.errors import NoLimitError
from exactfs.laws import Law
from exactfs.laws.joint import as_law
from exactfs.limits.comparison import capped, survivors_of
from exactfs.limits.poisson.outbreak import SevereOutbreak
from exactfs.models.model import require_numbers
from exactfs.polynomials.arguments import read_group
from exactfs.render.cells import Math, Phrase
from exactfs.results import Distribution, JointDistribution
from exactfs.verify.annotations import Sizes
from exactfs.verify.claims import read_constant, require_model, short_text
from exactfs.verify.judging.equality import compare
from exactfs.verify.judging.rounded import is_float, is_float_of, is_rough
from exactfs.verify.outbreaks.trend import Row, Standing, Trend, is_rounding, law_at, plan_sizes
from exactfs.verify.report import DEFAULT_SECONDS, Report
from exactfs.verify.scope import claim_about, setting

_SIZES = (100, 200, 400, 800, 1600)
_DISTANCE, _RESOLUTION = "total variation distance", 0.01
_MOMENTS = range(1, 7)
_DIGITS, _FIRST_CUT, _NEGLIGIBLE = 15, 32, 1e-12


def poisson_limit(
    model: Epidemic,
    sizes: Sizes | None = None,
    claim: Parameter | Law | None = None,
    *,
    group: Count | None = None,
    seconds: Parameter = DEFAULT_SECONDS,
) -> Report:
    """The survivors n − T tend to a Poisson law whose mean L may be random (Lefèvre and Utev 1995).

    The total variation distance between the two laws, with proven error bounds, must head for 0.
    Larger sizes are added while the claim is in doubt.

    Args:
        model: The epidemic.
        sizes: The values of N. By default they double up to 1,600, or reach about 150 for two
            groups.
        claim: Your own L: a number, an `Enclosure`, or its law. It may contain `fs.n`.
        group: Count the survivors of this group alone.
        seconds: The processor time after which the verdict is "undecided".

    Returns:
        The report.

    Raises:
        InputError: The model has symbols, or the claim cannot be read.
        NoLimitError: No limit is derived, and none is claimed.

    >>> model = fs.collective(n=100, q="(2/n)**(k/(n + 1))")
    >>> fs.verify.poisson_limit(model, sizes=(250, 500, 1000, 2000), claim=2).verdict
    'supported'
    """
    require_model(model)
    plan = plan_sizes(model, sizes, _SIZES)
    require_numbers(model.rescale(plan.first[-1]), "the Poisson limit")
    group = read_group(group, len(model.population.sizes))
    mixing, standing = _read_mixing(model, claim, group)
    is_plain = mixing.constant is not None
    statement = Phrase(
        Math("n − T → Poisson(L)", r"n - T \to \mathrm{Poisson}(L)"),
        "" if group is None else Phrase(" in ", model.population.name_of(group)),
        ", with ",
        _described(mixing),
    )
    title = f"The {'' if is_plain else 'mixed '}Poisson limit (Lefèvre and Utev 1995)"
    subject = claim_about(model, title, statement, setting("m", model.arguments["m"]))

    def distance(size: int) -> Row:
        law = law_at(model, size)
        limit = model.rescale(size).severe_outbreak(mixing, group=group)
        if group is not None and len(model.population.sizes) > 1:
            law = cast(JointDistribution, law).marginal(group)
        survivors = survivors_of(law.total())
        return Row({_DISTANCE: _total_variation(survivors, limit)})

    def work() -> Report:
        trend = Trend.follow(distance, {_DISTANCE: _RESOLUTION}, plan, standing)
        return trend.report(subject, f"The error is the {_DISTANCE}.", {})

    return subject.settle(work, seconds)


def _described(mixing: Law) -> Phrase:
    if mixing.constant is not None:
        return Phrase(Math("L = ", "L ="), mixing.constant)
    if "moments" in mixing.arguments:
        return Phrase(Math("E L^k = ", "E L^k ="), mixing.arguments["moments"])
    return Phrase(Math("L ~ ", r"L \sim"), str(mixing))


def _total_variation(survivors: Distribution, limit: SevereOutbreak) -> Enclosure:
    """The distance, with the far tail taken as one outcome. That lowers it by the lesser tail."""
    last = _FIRST_CUT
    while True:
        poisson = limit.law(last, digits=_DIGITS)
        if (tail := enclose(poisson.ccdf(last)).upper) < _NEGLIGIBLE or last >= survivors.outcomes[
            -1
        ]:
            break
        last *= 2
    distance = enclose(capped(survivors, last).total_variation(capped(poisson, last)))
    return Enclosure(
        distance.lower, distance.upper + min(tail, enclose(survivors.ccdf(last)).upper)
    )


def _read_mixing(model: Epidemic, claim: object, group: int | None) -> tuple[Law, Standing]:
    """The law of L to test, and how it stands to that of the theorem."""
    if claim is None:
        return model.severe_outbreak(group=group).mixing, Standing(agrees=True)
    if isinstance(claim, Distribution):
        raise refusal("claim", claim, "give the mean L or its law, not the law of the survivors")
    number = read_constant(claim) if is_float(claim) or isinstance(claim, Enclosure) else None
    if isinstance(number, Enclosure):
        claim = round_significant(number.midpoint, _DIGITS).value()
    elif number is not None:
        claim = number
    mixing = as_law(claim, "claim")
    if mixing.is_vector or {symbol.name for symbol in mixing.free_symbols} - {"n"}:
        raise refusal("claim", claim, "give one number or one law, with no symbol but fs.n")
    try:
        derived = model.severe_outbreak(group=group).mixing
    except NoLimitError:
        return mixing, Standing(is_alone=True)
    both_plain = None not in (mixing.constant, derived.constant)
    if both_plain and is_rounding(
        number if is_rough(number) else mixing.moment(1), derived.moment(1)
    ):
        return derived, Standing(agrees=True, is_rounded=mixing != derived)
    return mixing, _by_moments(mixing, derived)


def _by_moments(mixing: Law, derived: Law) -> Standing:
    """A few moments can tell two laws apart, but cannot show them to be one."""
    for order in _MOMENTS:
        own, known = (substitute(as_sympy(law.moment(order)), {}) for law in (mixing, derived))
        limit = known_limit(own)
        if (
            limit is None
            or is_float_of(limit, known)
            or compare(limit, known).is_equal is not False
        ):
            continue
        values = (short_text(enclose(each)) for each in (known, limit))
        return Standing(conflict="it gives E L^{} = {}, not {}".format(order, *values))
    return Standing(agrees=mixing == derived)
