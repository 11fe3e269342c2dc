"""A distribution as one JSON object. docs/reference/saving.md describes every key."""

from exactfs.arithmetic.text import to_text
from exactfs.errors import InputError
from exactfs.results import AnyDistribution, Distribution, JointDistribution
from exactfs.results.origin import Counts, Origin, Step
from exactfs.storage.fields import Json, count, entries, expect, integer, malformed, members
from exactfs.storage.models import read_model, write_model
from exactfs.storage.probabilities import read_masses, write_masses

_KEYS = ("quantity", "names", "model", "upto", "steps", "cut", "numbers", "rows")


def write_distribution(law: AnyDistribution) -> dict[str, Json]:
    """The parts of a file that describe the law."""
    origin = law.origin
    numbers, values = write_masses(law.masses)
    largest = [None if limit is None else to_text(limit) for limit in law.limits]
    return {
        "quantity": origin.quantity,
        "names": list(origin.names),
        "model": None if origin.model is None else write_model(origin.model),
        "upto": origin.upto,
        "steps": list(origin.steps),
        "cut": None if law.upto is None else {"after": law.upto, "largest": largest},
        "numbers": numbers,
        **({} if origin.initial is None else {"initial": origin.initial}),
        "rows": list(zip(law.outcomes, values, strict=True)),
    }


def read_distribution(data: object) -> AnyDistribution:
    """The inverse of `write_distribution`."""
    parts = members(data, "the file", *_KEYS, optional=["initial"])
    quantity, names, model, upto, steps, cut, numbers, rows = parts
    initial = expect(dict, data, "the file").get("initial")
    origin = Origin(
        quantity=expect(str, quantity, "quantity"),
        model=None if model is None else read_model(model),
        upto=None if upto is None else count(upto, "upto"),
        steps=tuple(map(_read_step, expect(list, steps, "steps"))),
        names=tuple(expect(str, name, "names") for name in expect(list, names, "names")),
        initial=None if initial is None else _read_counts(initial, "initial"),
    )
    pairs = [entries(row, "a row", 2) for row in expect(list, rows, "rows")]
    outcomes = [_read_outcome(outcome) for outcome, _ in pairs]
    masses = read_masses(numbers, [value for _, value in pairs])
    if outcomes and outcomes == list(range(len(outcomes))):
        return Distribution(range(len(outcomes)), masses, origin, *_read_cut(cut, 1))
    joint = tuple(outcome for outcome in outcomes if isinstance(outcome, tuple) and outcome)
    if len(set(map(len, joint))) == 1 and len(set(joint)) == len(outcomes):
        return JointDistribution(joint, masses, origin, *_read_cut(cut, len(joint[0])))
    raise InputError(
        "rows: the outcomes must be 0, 1, 2, ... in order, or distinct lists of one length"
    )


def _read_counts(data: object, name: str = "an outcome") -> Counts:
    return tuple(count(entry, name) for entry in expect(list, data, name))


def _read_outcome(data: object) -> int | Counts:
    return _read_counts(data) if isinstance(data, list) else count(data, "an outcome")


def _read_cut(data: object, dimension: int) -> tuple[int | None, tuple[int | None, ...]]:
    if data is None:
        return None, ()
    after, largest = members(data, "cut", "after", "largest")
    limits = entries(largest, "cut.largest", dimension)
    return count(after, "cut.after"), tuple(
        None if limit is None else integer(limit, "cut.largest") for limit in limits
    )


def _read_step(data: object) -> Step:
    # `subs` calls the method that a step names, so no other name may pass.
    match data:
        case ["total"]:
            return ("total",)
        case ["marginal", axis]:
            return "marginal", count(axis, "a step")
        case ["given", [list(), *_] as event]:
            return "given", tuple(map(_read_counts, event))
        case ["given", [_, *_] as event]:
            return "given", tuple(count(size, "an outcome") for size in event)
    raise malformed("a step", data, "the steps are total, marginal and given")
