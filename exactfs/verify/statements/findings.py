"""A statement as a list of signs that must hold, and the report on all of them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import sympy

from exactfs.analysis.decide import Decision, Method, decide, require_real
from exactfs.analysis.isolation import Root
from exactfs.analysis.quotient import Quotient
from exactfs.analysis.ranges import Box, Point
from exactfs.arithmetic.compile import SingularError
from exactfs.arithmetic.formulas import tidy
from exactfs.arithmetic.proven import compare
from exactfs.arithmetic.substitute import substitute
from exactfs.arithmetic.values import Value
from exactfs.errors import PrecisionError
from exactfs.progress import track
from exactfs.render.table import Table
from exactfs.verify.report import Claim, Report
from exactfs.verify.statements.wording import crossings, methods_text, place, where

Witness = Mapping[str, object]


class Part(NamedTuple):
    """One sign that a statement needs."""

    name: str
    """What fails if the sign is wrong, as "the inequality" or "the order of P(T ≥ 2)"."""
    decide: Callable[[], Decision]
    confirm: Callable[[Point], Witness]
    """Finds the failure again from a point, by another road, and gives the numbers that show it."""
    is_strict: bool = False
    labels: Witness = MappingProxyType({})
    """What any witness says of this part, such as its t."""


def sign_decision(margin: sympy.Expr, box: Box, strict: bool = False) -> Decision:
    """Whether a formula is real and ≥ 0, or > 0, in a box."""
    require_real(margin, box)
    return decide(Quotient.of(margin), box, strict)


def value_at(formula: sympy.Expr, point: Point) -> sympy.Expr:
    """A formula at a point, where a factor that cancels may be 0."""
    try:
        return substitute(formula, point)
    except SingularError:
        return substitute(tidy(formula), point)


def require_failure(smaller: Value, larger: Value, strict: bool = False) -> None:
    """Give up on a witness at which the claimed order turns out to hold."""
    if compare(smaller, larger) < (0 if strict else 1):
        raise PrecisionError("a witness was found, but did not stand a second computation")


def report_on(claim: Claim, parts: Sequence[Part], subject: str) -> Report:
    """Decide every part. `subject` names what has its sign found, as "the derivative"."""
    methods: list[Method] = []
    failed: list[tuple[Part, Decision, Witness]] = []
    doubts: list[str] = []
    for part in track(parts, "signs"):
        try:
            decision = part.decide()
            methods.append(decision.method)
            if decision.witness is not None:
                failed.append((part, decision, _witness(part, decision)))
        except PrecisionError as error:
            doubts.append(f"{part.name} is in doubt: {error}")
    if failed:
        return _refutation(claim, failed, len(parts))
    if doubts:
        others = f" So are {len(doubts) - 1} more." * (len(doubts) > 1)
        return claim.report("undecided", f"Nothing was shown, as {doubts[0]}.{others}")
    if not parts:
        return claim.report("proved", "There is nobody to infect, so there is nothing to compare.")
    shown = f"The sign of {subject} was proved by {methods_text(methods)}."
    return claim.report("proved", shown, evidence={"methods": tuple(dict.fromkeys(methods))})


def _witness(part: Part, decision: Decision) -> Witness:
    point = decision.witness or {}
    # At a pole there are no sides to compare, and at an irrational zero they are equal.
    if decision.state == "undefined" or any(isinstance(x, Root) for x in point.values()):
        found = {symbol.name: place(value) for symbol, value in point.items()}
        sides = "undefined" if decision.state == "undefined" else "equal"
        return {**found, **part.labels, "sides": sides}
    return {**part.confirm(point), **part.labels}


def _refutation(claim: Claim, failed: list[tuple[Part, Decision, Witness]], parts: int) -> Report:
    part, decision, witness = failed[0]
    fails, holds = _regions(part, decision)
    shown = f"{part.name[0].upper()}{part.name[1:]} fails {fails}"
    shown += f", and holds {holds}." if holds else "."
    shown += " A formula has a pole at the witness." * (decision.state == "undefined")
    shown += f" {len(failed)} of the {parts} parts fail." * (len(failed) > 1)
    rows = [[each.name, *_regions(each, found)] for each, found, _ in failed if found.stretches]
    table = Table(["part", "fails", "holds"], rows) if parts > 1 and rows else None
    evidence = {"crossings": found} if (found := crossings(decision)) else {}
    return claim.report("refuted", shown, table, evidence, witness)


def _regions(part: Part, decision: Decision) -> tuple[str, str]:
    fails, holds = (where(decision, part.is_strict, holds) for holds in (False, True))
    return fails or "at the witness", holds


def by_name(point: Point, extra: Iterable[tuple[str, object]] = ()) -> dict[str, object]:
    """A point and some further values, as a witness lists them."""
    return {**{symbol.name: value for symbol, value in point.items()}, **dict(extra)}
