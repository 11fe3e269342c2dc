"""Whether two values are equal, by proof, and the report on an identity that many such make."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import sympy

from exactfs import symbols
from exactfs.arithmetic.convert import as_sympy, plain_if_rational
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.evaluate import sign_of
from exactfs.arithmetic.signs import is_zero
from exactfs.arithmetic.values import Value
from exactfs.errors import InputError
from exactfs.render.table import Table
from exactfs.verify.judging.rounded import is_rough
from exactfs.verify.report import Claim, Report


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


def compare(left: Value, right: Value) -> Finding:
    """Equality is proved by algebra alone, and a difference by disjoint enclosures at a point."""
    if isinstance(left, Enclosure) or isinstance(right, Enclosure):
        if any(getattr(side, "free_symbols", None) for side in (left, right)):
            return Finding(None)
        left, right = enclose(left), enclose(right)
        is_same_point = left == right and left.width == 0
        return Finding((is_same_point or None) if left.overlaps(right) else False)
    gap = as_sympy(left) - as_sympy(right)
    if gap == 0 or (not is_rough(gap) and is_zero(_by_definitions(gap))):
        return Finding(True)
    for point in _trial_points(gap):
        try:
            if sign_of(gap.xreplace(point)):
                return Finding(False, point)
        except InputError:
            continue  # The formula has a pole there.
    return Finding(None)


def _by_definitions(gap: sympy.Expr) -> sympy.Expr:
    """The formula after using the equations that define its roots and Lambert functions."""
    for w in gap.atoms(sympy.LambertW):
        x = sympy.Dummy()
        gap = sympy.expand(gap.xreplace({w: x})).subs(sympy.exp(x), w.args[0] / x).xreplace({x: w})
    for root in gap.atoms(sympy.CRootOf):
        x = sympy.Dummy()
        if (top := gap.xreplace({root: x}).as_numer_denom()[0]).is_polynomial(x):
            gap = sympy.rem(top, root.poly.as_expr(x), x).xreplace({x: root})
    return gap


def _trial_points(formula: sympy.Expr) -> Iterator[dict[sympy.Symbol, sympy.Expr]]:
    """Parameters get values that would do for a probability, and n a whole number."""
    names = sorted(formula.free_symbols, key=sympy.default_sort_key)
    for top, bottom, whole in ((1, 2, 60), (1, 7, 840), (10, 11, 2520)):
        yield {
            name: sympy.Integer(whole)
            if name == symbols.n or name.is_integer
            else sympy.Rational(-top if name.is_nonpositive else top, bottom + i)
            for i, name in enumerate(names)
        }


def witness_of(equation: Equation, finding: Finding, columns: Sequence[str]) -> dict[str, object]:
    """Where an equation fails, and its two sides there. `columns` names all that it holds."""
    *keys, left, right = columns

    def at_point(side: Value) -> Value:
        return plain_if_rational(as_sympy(side).xreplace(finding.point)) if finding.point else side

    return {
        **dict(zip(keys, equation.where, strict=True)),
        **{str(name): value for name, value in finding.point.items()},
        left: at_point(equation.left),
        right: at_point(equation.right),
    }


def identity_report(
    claim: Claim,
    columns: Sequence[str],
    equations: Iterable[Equation],
    shown: str,
    evidence: Mapping[str, object] | None = None,
) -> Report:
    """The report on some equations. `shown` says what they amount to if all of them hold."""
    results = [(each, compare(each.left, each.right)) for each in equations]
    words = {True: "yes", False: "no", None: "unknown"}
    rows = [(*each.where, each.left, each.right, words[x.is_equal]) for each, x in results]
    table = Table([*columns, "equal"], rows, keys=len(columns) - 2)
    answers = [finding.is_equal for _, finding in results]
    evidence = {"equations": len(results), **(evidence or {})}
    if False in answers:
        witness = witness_of(*results[answers.index(False)], columns)
        count = f" in {answers.count(False)} of {len(answers)} equations" * (len(answers) > 1)
        reason = f"The two sides differ{count}."
        return claim.report("refuted", reason, table, evidence, witness)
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
