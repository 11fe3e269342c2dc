"""Whether two values are equal, by proof, and the report on an identity that many such make."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import sympy

from exactfs.arithmetic.convert import NOT_FINITE, as_sympy, plain_if_rational
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.evaluate import sign_of
from exactfs.arithmetic.substitute import substitute
from exactfs.arithmetic.unknowns import unknowns_in
from exactfs.arithmetic.values import Value
from exactfs.epidemic import Epidemic
from exactfs.errors import InputError, NoLimitError, PrecisionError
from exactfs.render.table import Table
from exactfs.verify.conditions import model_at
from exactfs.verify.judging.cells import is_quotient
from exactfs.verify.judging.region import Point, Region
from exactfs.verify.judging.rounded import as_formula, is_rough
from exactfs.verify.report import Claim, Report

# A quotient of polynomials that is not 0 differs from it at nearly every point, so the search for
# one goes on far longer.
_TRIALS_FOR_POLYNOMIALS = 1000
_ANYWHERE = Region()


class Finding(NamedTuple):
    """The outcome of a comparison."""

    is_equal: bool | None
    """None if neither equality nor a difference could be proved."""
    point: Mapping[sympy.Symbol, sympy.Expr] = {}
    """Values of the symbols at which two formulas differ."""


class Equation(NamedTuple):
    """One instance of an identity."""

    where: tuple[object, ...]
    left: Value
    right: Value


Equations = Callable[[Epidemic], Iterable[Equation]]
"""The two sides of an identity, computed from a model."""


def compare(left: Value, right: Value, region: Region = _ANYWHERE) -> Finding:
    """Prove equality by algebra, or a difference by disjoint enclosures at a point of a region."""
    if left == right and not is_rough(left):
        return Finding(True)
    sides = as_formula(left), as_formula(right)
    if any(side.has(*NOT_FINITE) for side in sides):
        is_known = not all(side.has(*NOT_FINITE) for side in sides)
        point = next(region.points(sympy.Tuple(*sides)), None) if is_known else None
        return Finding(None) if point is None else Finding(False, point)
    gap = sides[0] - sides[1]
    if not any(map(is_rough, sides)) and region.is_zero(gap):
        return Finding(True)
    points = region.points(gap, _TRIALS_FOR_POLYNOMIALS) if is_quotient(gap) else region.points(gap)
    for point in points:
        try:
            if sign_of(substitute(gap, point)):
                return Finding(False, point)
        except (InputError, PrecisionError):
            continue  # The formula has a pole there.
        if not unknowns_in(gap):
            break
    return Finding(None)


def witness_of(
    equation: Equation,
    point: Point,
    columns: Sequence[str],
    again: tuple[Epidemic, Equations] | None,
) -> dict[str, object]:
    """Say where an equation fails, and give its two sides there. `columns` names all it holds.

    A formula may be wrong at special values of its symbols. So both sides are computed again, from
    the model at the point, and a `PrecisionError` says that they no longer differ.
    """
    equations = [equation]
    if again and (numeric := model_at(again[0], point)) not in (None, again[0]):
        try:
            equations = [each for each in again[1](numeric) if each.where == equation.where]
        except (NoLimitError, InputError):
            equations = []
    pairs = ((_at(each.left, point), _at(each.right, point)) for each in equations)
    if not (sides := next((pair for pair in pairs if compare(*pair).is_equal is False), None)):
        place = ", ".join(f"{name} = {value}" for name, value in point.items())
        raise PrecisionError(f"the formulas differ at {place}, but not when computed there")
    left, right = (_plain(side) if point else side for side in sides)
    *keys, first, second = columns
    values = {str(name): value for name, value in point.items()}
    return {**dict(zip(keys, equation.where, strict=True)), **values, first: left, second: right}


def counterexample(
    region: Region,
    formula: sympy.Expr,
    number: Callable[[Epidemic], Value],
    claim: Value,
    columns: Sequence[str],
) -> dict[str, object] | None:
    """Find a model whose `number` is not the claim, by trying every branch of a formula."""
    assert region.model is not None
    for point in region.points(formula):
        try:
            sides = number(model_at(region.model, point) or region.model), _at(claim, point)
        except (InputError, NoLimitError, PrecisionError):
            continue  # The model has no limit there, or the claim has a pole.
        if compare(*sides).is_equal is False:
            return witness_of(Equation((), *sides), point, columns, None)
    return None


def _plain(side: Value) -> Value:
    return side if isinstance(side, Enclosure) else plain_if_rational(as_sympy(side))


def _at(side: Value, point: Point) -> Value:
    if not isinstance(side, sympy.Expr) or not unknowns_in(side) or side.has(*NOT_FINITE):
        return side
    value = plain_if_rational(substitute(as_sympy(side), point))
    return enclose(value) if is_rough(value) and not isinstance(value, Enclosure) else value


def identity_report(
    claim: Claim,
    columns: Sequence[str],
    equations: Iterable[Equation] | Equations,
    shown: str,
    evidence: Mapping[str, object] | None = None,
) -> Report:
    """Report on some equations. `shown` says what they amount to if all of them hold."""
    region, again = Region(claim.model), None
    if callable(equations):
        assert claim.model is not None
        again, equations = (claim.model, equations), equations(claim.model)
    results = [(each, compare(each.left, each.right, region)) for each in equations]
    words = {True: "yes", False: "no", None: "unknown"}
    rows = [(*each.where, each.left, each.right, words[x.is_equal]) for each, x in results]
    table = Table([*columns, "equal"], rows, keys=len(columns) - 2)
    answers = [finding.is_equal for _, finding in results]
    evidence = {"equations": len(results), **(evidence or {})}
    if False in answers:
        equation, finding = results[answers.index(False)]
        witness = witness_of(equation, finding.point, columns, again)
        count = f" in {answers.count(False)} of {len(answers)} equations" * (len(answers) > 1)
        return claim.report("refuted", f"The two sides differ{count}.", table, evidence, witness)
    if None in answers:
        reason = (
            f"In {answers.count(None)} of {len(answers)} equations no difference was found, but "
            "algebra could not show the two sides to be equal."
        )
        if any(is_rough(each.left) or is_rough(each.right) for each, _ in results):
            reason += ' The claim has rounded numbers; write them exactly, as in "1/3".'
        return claim.report("undecided", reason, table, evidence)
    if not answers:
        return claim.report("undecided", "There was no equation to check.", table, evidence)
    return claim.report("proved", shown, table, evidence)
