"""Each limit, brought to the same outcomes as the law of a model."""

from dataclasses import replace
from typing import Any

from exactfs.arithmetic.enclosure import DEFAULT_DIGITS
from exactfs.arithmetic.inputs import read_count, refusal
from exactfs.errors import InputError
from exactfs.limits.branching import BranchingLimit
from exactfs.limits.comparison import Comparison, capped
from exactfs.limits.normal.outbreak import MajorOutbreak
from exactfs.limits.poisson.outbreak import SevereOutbreak
from exactfs.results import Distribution, JointDistribution
from exactfs.results.origin import FINAL_SIZE, Origin

_DIGITS = 15
_TOLERANCE = "1e-7"
_LARGEST_CERTIFIED = 500
_SMALL_SIZES = 20


def survivors_of(law: Any) -> Any:
    """The law of n − T, from a whole law of T whose outcomes fill a box."""
    masses = replace(law.masses, entries=law.masses.entries[::-1])
    return replace(law, masses=masses, origin=Origin("number of survivors", law.model))


def compare(model: Any, limit: Any, law: Any, upto: Any, threshold: Any) -> Comparison:
    """See `Epidemic.compare`."""
    if not isinstance(limit, (BranchingLimit, MajorOutbreak, SevereOutbreak)):
        rule = "give the result of branching(), major_outbreak() or severe_outbreak()"
        raise refusal("limit", limit, rule)
    if upto is not None and not isinstance(limit, BranchingLimit):
        raise refusal("upto", upto, "it serves the branching limit only")
    if threshold is not None and not isinstance(limit, MajorOutbreak):
        raise refusal("threshold", threshold, "it serves the normal limit only")
    model.require_numbers("a comparison")
    if law is not None and not _is_final_size(law, model):
        raise InputError(f"law must be a result of {model!r}.final_size(), or its total()")
    if isinstance(limit, BranchingLimit):
        return _beside_branching(model, limit, law, upto)
    if isinstance(limit, MajorOutbreak):
        return _beside_normal(model, limit, _whole(model, law).total(), threshold)
    return _beside_poisson(model, limit, _whole(model, law))


def _is_final_size(law: Any, model: Any) -> bool:
    return (
        isinstance(law, (Distribution, JointDistribution))
        and (law.origin.quantity, law.model) == (FINAL_SIZE, model)
        and all(step == ("total",) for step in law.origin.steps)
    )


def _whole(model: Any, law: Any) -> Any:
    if law is not None:
        if law.upto is not None:
            raise InputError("this limit is compared with the whole law; leave out its upto=")
        return law
    population = model.population
    if len(population.sizes) == 1 and population.total > _LARGEST_CERTIFIED:
        return model.final_size(tolerance=_TOLERANCE)
    return model.final_size(digits=_DIGITS, total=not population.has_groups)


def _matching(law: Distribution) -> dict[str, Any]:
    """The keywords that make a limit law as accurate as `law`."""
    if law.kind == "tolerance":
        return {"tolerance": "1e-14"}
    return {"digits": law.digits or DEFAULT_DIGITS}


def _beside_branching(model: Any, limit: BranchingLimit, law: Any, upto: Any) -> Comparison:
    known = _SMALL_SIZES if law is None or law.upto is None else law.upto
    last = known if upto is None else read_count(upto, "upto")
    if law is None:
        law = model.final_size(upto=last, digits=_DIGITS, total=True)
    elif law.upto is not None and law.upto < last:
        raise refusal("upto", upto, f"the law is known only up to {law.upto}")
    progeny = limit.total_progeny(last, total=True, digits=law.digits or DEFAULT_DIGITS)
    description = (
        f"The final size of {model!r} beside the total progeny of the branching limit. "
        "The last size stands for all larger ones too."
    )
    return Comparison(capped(law.total(), last), capped(progeny, last), description, limit.scaling)


def _beside_normal(model: Any, limit: MajorOutbreak, law: Any, threshold: Any) -> Comparison:
    size = int(model.population.total)
    least = limit.threshold(size) if threshold is None else read_count(threshold, "threshold")
    description = (
        f"The final size of {model!r}, given at least {least} cases after the initial ones, "
        "beside the rounded normal limit."
    )
    normal = limit.law(size, **_matching(law))
    return Comparison(law.given(range(least, size + 1)), normal, description, limit.scaling)


def _beside_poisson(model: Any, limit: SevereOutbreak, law: Any) -> Comparison:
    group = limit.group if len(model.population.sizes) > 1 else None
    if group is not None and not isinstance(law, JointDistribution):
        raise InputError("the survivors of one group need the joint law, not its total")
    survivors = survivors_of(law.total() if group is None else law.marginal(group))
    poisson = limit.law(survivors.outcomes[-1], **_matching(survivors))
    where = "" if group is None else f"group {group + 1} of "
    name = "Poisson" if limit.is_poisson else "mixed Poisson"
    description = f"The survivors of {where}{model!r} beside the {name} limit."
    return Comparison(survivors, poisson, description, limit.scaling)
