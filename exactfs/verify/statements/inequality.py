"""Inequalities between formulas, for every value of their symbols."""

import sympy

from exactfs.analysis.decide import Decision, decide, require_real
from exactfs.analysis.quotient import Quotient
from exactfs.analysis.ranges import Box, Over, Point, read_over
from exactfs.analysis.relations import Comparison, read_inequalities
from exactfs.annotations import Parameter
from exactfs.render.cells import Phrase
from exactfs.verify.report import DEFAULT_SECONDS, Claim, Report
from exactfs.verify.statements.findings import (
    Part,
    Witness,
    by_name,
    report_on,
    require_failure,
    value_at,
)
from exactfs.verify.statements.wording import RELATIONS, briefly, is_long, named, over_phrase


def inequality(
    claim: sympy.Basic | str, over: Over | None = None, *, seconds: Parameter = DEFAULT_SECONDS
) -> Report:
    """Prove or refute an inequality for all values of its symbols.

    With one symbol and rational formulas the verdict is "proved" or "refuted". Otherwise it is
    "undecided" unless signs of coefficients, subdivision or balls give a proof or a witness. An
    inequality fails at a pole of the difference of its sides. A pole that cancels is passed over.

    Args:
        claim: A sympy relation, or text such as "0 < x*(1 - x) <= 1/4".
        over: An open range for each symbol, as in `{"r": (0, math.inf)}`. `fs.n`, and a symbol
            that is declared an integer, take whole values only.
        seconds: The processor time after which the verdict is "undecided".

    Returns:
        A report of how the claim was proved, or of where it fails and where it holds.

    Raises:
        InputError: The claim is no inequality or is not real in the range, or a range is missing,
            empty or reversed.

    >>> r = sympy.Symbol("r")
    >>> mean = fs.sir(n=5, rate=r).final_size().mean()
    >>> fs.verify.inequality(mean <= r / (1 - r), over={"r": (0, 1)}).verdict
    'proved'
    >>> print(fs.verify.inequality("x*(1 - x) < 1/4", over={"x": (0, 1)}).shown)
    The inequality fails for x in {1/2}, and holds for x in (0, 1/2) ∪ (1/2, 1).
    """
    comparisons = read_inequalities(claim)
    sides = [side for each in comparisons for side in (each.left, each.right)]
    box = read_over(over, {symbol for side in sides for symbol in side.free_symbols})
    long = [side for side in dict.fromkeys(sides) if is_long(side)]
    letters = {side: "fgh"[i] if len(long) < 4 else f"f{i + 1}" for i, side in enumerate(long)}

    def spelt(each: Comparison) -> Phrase:
        left, right = (named(side, letters.get(side, "")) for side in (each.left, each.right))
        return Phrase(left, RELATIONS[each.relation], right)

    given = ", where a letter stands for a long formula as it was given" * bool(long)
    statement = Phrase(Phrase.joined(" and ", map(spelt, comparisons)), over_phrase(box), given)
    parts = [_part(each, str(spelt(each)) * (len(comparisons) > 1), box) for each in comparisons]
    about = Claim("Inequality", statement)
    return about.settle(lambda: report_on(about, parts, "the difference"), seconds)


def _part(comparison: Comparison, text: str, box: Box) -> Part:
    strict = comparison.is_strict

    def confirm(point: Point) -> Witness:
        left, right = value_at(comparison.left, point), value_at(comparison.right, point)
        require_failure(*((left, right) if "<" in comparison.relation else (right, left)), strict)
        return by_name(point, [("left", briefly(left)), ("right", briefly(right))])

    def decision() -> Decision:
        # The difference could hide a root that both sides have, and that is not real.
        for side in (comparison.left, comparison.right):
            require_real(side, box)
        return decide(Quotient.of(comparison.margin), box, strict)

    return Part(f"the inequality {text}".strip(), decision, confirm, strict)
