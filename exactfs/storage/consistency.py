"""Whether the parts of a file, each well formed, make one law."""

import math

from exactfs.arithmetic.enclosure import enclose
from exactfs.arithmetic.text import quote
from exactfs.errors import InputError
from exactfs.results import AnyDistribution


def require_consistent(law: AnyDistribution) -> None:
    """Refuse rows that do not fit their cut, their steps or their model.

    Anyone can compute a checksum, so a file that has one is checked too.
    """
    outcomes = law._all_counts
    tops, last = tuple(map(max, zip(*outcomes, strict=True))), max(map(sum, outcomes))
    if last >= len(outcomes):
        raise InputError(f"rows: {len(outcomes)} outcomes cannot reach the total {quote(last)}")
    if law.upto is not None:
        pairs = zip(tops, law.limits, strict=True)
        if last != law.upto or any(limit is not None and limit < top for top, limit in pairs):
            raise InputError(f"cut: it does not fit the rows, whose largest total is {last}")
    _require_possible_steps(law)
    if law.origin.can_recompute():
        _require_every_size(law, tops, last)


def _require_possible_steps(law: AnyDistribution) -> None:
    origin, is_joint = law.origin, not isinstance(law.outcomes, range)
    merges = [step for step in origin.steps if step[0] != "given"]
    if len(merges) > 1 - is_joint:
        raise InputError(
            "steps: only a joint law has a total or a marginal, and those are not joint"
        )
    known = [len(origin.names), len(origin.initial or ())]
    if origin.can_recompute() and law.model:
        known.append(law.model.population.kinds)
    counts = set(filter(None, [*known, law._dimension * (not merges)]))
    if len(counts) > 1 or (origin.marginal or 0) >= min(counts, default=math.inf):
        raise InputError("the rows, names, steps and model do not agree on the number of counts")


def _require_every_size(law: AnyDistribution, tops: tuple[int, ...], last: int) -> None:
    """Refuse a final size whose rows stop short of what its model can reach, or go beyond it."""
    if (model := law.model) is None:
        return
    population, origin = model.population, law.origin
    sizes = population.sizes if population.has_groups else (population.total,) * population.kinds
    largest = population.total if origin.marginal is None else sizes[origin.marginal]
    if not largest.is_Integer:
        fits = last == origin.upto
    else:
        fits = last == min(int(largest), math.inf if origin.upto is None else origin.upto)
    # Only a condition makes a whole law out of one that was cut.
    is_whole = bool(largest == last) or origin.is_conditional
    if not fits or is_whole != (law.upto is None):
        raise InputError(f"rows: they end at {last} cases, but the model has {quote(largest)}")
    if len(tops) > 1 and any(x.is_Integer and x < top for x, top in zip(sizes, tops, strict=True)):
        raise InputError("rows: an outcome has more cases than its group has members")


def require_total_of_one(law: AnyDistribution) -> None:
    """Catch a lost row or a changed number in a file that comes with no checksum."""
    if law.kind == "formula":
        return  # Dependent variables, such as √2 and √8, can hide that the total is 1.
    total = enclose(law.masses.combine((index, 1) for index in range(len(law.outcomes))))
    if total.lower > 1 or (total.upper < 1 and law.upto is None):
        raise InputError("rows: the probabilities do not sum to 1")
