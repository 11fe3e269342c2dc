"""The offspring laws and the ancestors that a user gives to a branching process."""

from collections.abc import Sequence
from contextlib import suppress
from typing import TypeAlias

from exactfs import symbols
from exactfs.annotations import Parameter
from exactfs.arithmetic.inputs import as_list, read_count, read_vector, refusal
from exactfs.errors import InputError, TooLargeError
from exactfs.laws import Finite, Law
from exactfs.laws.joint import as_law
from exactfs.results import AnyDistribution, Distribution, JointDistribution

OffspringLike: TypeAlias = "Law | AnyDistribution | Parameter | Sequence[OffspringLike]"


def read_laws(offspring: object, rows: list[object] | None) -> tuple[Law, ...]:
    """Read the law of each type's children. `rows` is None if one law was given."""
    if rows == []:
        raise refusal("offspring", offspring, "give a law, or a square matrix of laws")
    names = ["offspring"] if rows is None else [f"offspring[{j}]" for j in range(len(rows))]
    laws = tuple(map(_read_row, rows or [offspring], names))
    for law, name in zip(laws, names, strict=True):
        if not law.is_count:
            raise refusal(name, law, "it must be a law of whole numbers, such as 2 or Poisson(2)")
        if symbols.n in law.free_symbols:
            raise refusal(name, law, "fs.n means nothing here; use sampling(...).branching()")
        if (law.is_vector or len(laws) > 1) and not law.fits(len(laws)):
            rule = f"with {len(laws)} row(s), each row needs one count for each of so many types"
            raise refusal(name, law, rule)
    return laws


def read_ancestors(m: object, types: int) -> tuple[int, ...]:
    """Read the number of ancestors of each type."""
    if types > 1 and as_list(m) is None:
        example = f"[1] + [0] * {types - 1}" if types > 6 else (1, *[0] * (types - 1))
        raise refusal("m", m, f"give the ancestors of each type, such as m={example}")
    return read_vector(1 if m is None else m, "m", types, read_count, "type")


def _read_row(row: object, name: str) -> Law:
    if isinstance(row, (Distribution, JointDistribution)):
        return _finite_law(row, name)
    if (entries := as_list(row)) is not None:
        row = [_read_row(entry, f"{name}[{i}]") for i, entry in enumerate(entries)]
    return as_law(row, name)


def _finite_law(law: AnyDistribution, name: str) -> Law:
    """Turn a computed law into one of offspring, which needs every probability exactly."""
    if law.upto is not None:
        raise InputError(
            f"{name} is cut at upto={law.upto}, but offspring need a whole law; leave out upto="
        )
    exact: object = law
    if law.digits or law.error_bound is not None:
        if law.model is not None and law.origin.can_recompute():
            with suppress(TooLargeError):
                exact = law.origin.recompute(law.model)
        if exact is law:
            raise InputError(
                f"{name} has rounded probabilities, from which no digit can be proved, and its "
                "exact form is not at hand; give an exact law, or your own numbers in fs.Finite"
            )
    assert isinstance(exact, (Distribution, JointDistribution))
    return Finite(list(exact.items()))
