"""That a formula, or a final size, increases with a parameter."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import sympy

from exactfs.analysis.decide import Decision, decide, require_real, state_at
from exactfs.analysis.quotient import Quotient
from exactfs.analysis.ranges import Box, Over, Point, Range, read_over
from exactfs.analysis.relations import read_formula
from exactfs.annotations import Parameter
from exactfs.arithmetic.inputs import read_flag, refusal
from exactfs.arithmetic.proven import compare
from exactfs.arithmetic.substitute import substitute
from exactfs.epidemic import Epidemic
from exactfs.errors import InputError, PrecisionError
from exactfs.render.cells import Phrase
from exactfs.verify.report import DEFAULT_SECONDS, Claim, Report
from exactfs.verify.statements.findings import (
    Part,
    Witness,
    by_name,
    report_on,
    sign_decision,
    value_at,
)
from exactfs.verify.statements.tails import TAIL, Tails, final_size_words, read_model_ranges
from exactfs.verify.statements.wording import briefly, is_long, named, over_phrase

# The step from a point of falling slope is squared so many times, in search of a lower value.
_SHRINKINGS = 14


def increasing(
    subject: Parameter | Epidemic,
    symbol: str | sympy.Symbol,
    over: Over | None = None,
    *,
    strict: bool = False,
    seconds: Parameter = DEFAULT_SECONDS,
) -> Report:
    """Prove or refute that a formula, or a model's final size, increases with a symbol.

    For a model the claim is stochastic: no tail P(T ≥ t) of the total ever falls. The sign of the
    derivative is settled as `inequality` would settle it, and for a count that of the step to the
    next whole number. To show that a formula decreases, give its negative.

    Args:
        subject: A formula, or a model whose n is a number.
        symbol: The symbol that rises, or its name. Any others stay fixed, anywhere in their ranges.
        over: An open range for each symbol.
        strict: Whether it must truly rise. By default it need only never fall.
        seconds: The processor time after which the verdict is "undecided".

    Returns:
        A report. Its witness has two values of the symbol, with the values that fall between them.

    Raises:
        InputError: The subject lacks the symbol, or a range is missing, empty or reversed, or it
            leaves the model.

    >>> fs.verify.increasing(fs.reed_frost(n=10, p="p"), "p", over={"p": (0, 1)}).verdict
    'proved'
    >>> print(fs.verify.increasing("p*(1 - p)", "p", over={"p": (0, 1)}).shown)
    The rise fails for p in (1/2, 1), and holds for p in (0, 1/2].
    """
    strict = read_flag(strict, "strict")
    verb = " increases strictly with " if strict else " never falls with "
    if isinstance(subject, Epidemic):
        tails, box = Tails(subject), read_model_ranges(over, subject)
        x = _read_symbol(symbol, box)
        about = f", for each t from 1 to {tails.size}, with {final_size_words(subject)}"
        claim = Claim("Monotonicity", Phrase(TAIL, verb, x, over_phrase(box), about), subject)
        return claim.settle(lambda: _of_model(claim, tails, x, box, strict), seconds)
    formula = read_formula(subject, "subject")
    # A formula may have lost its symbol by cancellation, and is then constant in it.
    named_in_over = over if isinstance(over, Mapping) else ()
    lost = {sympy.Symbol(str(x)) for x in named_in_over if str(x) == str(symbol)}
    names = {each.name: each for each in (*lost, *formula.free_symbols)}
    box = read_over(over, {*formula.free_symbols, *names.values()})
    x = _read_symbol(symbol, box)
    given = ", where f is the long formula that was given" * is_long(formula)
    claim = Claim("Monotonicity", Phrase(named(formula, "f"), verb, x, over_phrase(box), given))
    part = _part("the rise", lambda: formula, lambda at: value_at(formula, at), x, box, strict)
    return claim.settle(lambda: report_on(claim, [part], _change(x, box)), seconds)


def _read_symbol(symbol: object, box: Box) -> sympy.Symbol:
    names = {each.name: each for each in box}
    if (found := names.get(str(symbol))) is None:
        raise refusal("symbol", symbol, f"the symbols here are: {', '.join(names) or 'none'}")
    first = _with_successor(box[found])
    if first.is_whole and (first.high <= first.low or first.is_empty):
        raise InputError(f"{found} is a count, and its range holds only one value: widen it")
    return found


def _with_successor(interval: Range) -> Range:
    """The whole numbers of a range whose successor is in it too."""
    return replace(interval, high=interval.high - 1)


def _change(x: sympy.Symbol, box: Box) -> str:
    return "each step" if box[x].is_whole else "the derivative"


def _of_model(claim: Claim, tails: Tails, x: sympy.Symbol, box: Box, strict: bool) -> Report:
    tails.require_inside(box)

    def part(t: int) -> Part:
        name = f"the rise of P(T ≥ {t})"
        found = _part(name, lambda: tails.formula(t), lambda at: tails.at(at, t), x, box, strict)
        return found._replace(labels={"at least": t})

    parts = list(map(part, range(1, tails.size + 1)))
    return report_on(claim, parts, f"{_change(x, box)} of each tail")


def _part(
    name: str,
    formula: Callable[[], sympy.Expr],
    value: Callable[[Point], sympy.Expr],
    x: sympy.Symbol,
    box: Box,
    strict: bool,
) -> Part:
    def decision() -> Decision:
        if not box[x].is_whole:
            return _slope_decision(formula(), x, box, strict)
        require_real(given := formula(), box)
        step = substitute(given, {x: x + 1}, any_n=True) - given
        return sign_decision(step, {**box, x: _with_successor(box[x])}, strict)

    def confirm(point: Point) -> Witness:
        before = value(point)
        step = 1 if box[x].is_whole else Range(point[x], box[x].high).middle() - point[x]
        for count in range(_SHRINKINGS):
            after = value({**point, x: point[x] + step})
            if compare(before, after) >= (0 if strict else 1):
                pair = (point[x], point[x] + step)
                return by_name(
                    point, [(x.name, pair), ("values", (briefly(before), briefly(after)))]
                )
            step /= 2 ** (2**count)
        raise PrecisionError("the slope is negative at a point, but no fall was found beside it")

    return Part(name, decision, confirm, strict and box[x].is_whole)


def _may_vanish(formula: sympy.Expr, box: Box) -> bool:
    return decide(Quotient.of(formula**2), box, strict=True).witness is not None


def _slope_decision(formula: sympy.Expr, x: sympy.Symbol, box: Box, strict: bool) -> Decision:
    """The sign of the derivative, which tells only of a formula that is smooth."""
    require_real(formula, box, smooth=True)
    quotient = Quotient.of(formula)
    # The derivative of a rational formula has its poles. Any other could hide a jump at a 0/0.
    if not all(value.is_Symbol for value in quotient.variables):
        below = quotient.denominator
        if not below.sign_over(box) and _may_vanish(below.at(below.variables), box):
            raise PrecisionError("the formula is singular inside the range; try a narrower one")
    slope = quotient.derivative(x)
    weak = decide(slope, box, strict and slope.is_zero)
    # An analytic function whose slope is never negative is constant, or else rises strictly.
    is_settled = not strict or weak.witness is not None or _rises_somewhere(slope, x, box)
    if not is_settled and decide(slope, box, strict=True).witness is not None:
        raise PrecisionError("it never falls, but its derivative is 0 somewhere")
    return weak


def _rises_somewhere(slope: Quotient, x: sympy.Symbol, box: Box) -> bool:
    """Whether a slope in x alone is shown not to be 0 throughout, which a formula can hide."""
    if slope.variables <= {x}:
        return True
    points = ({x: part.middle()} for part in box[x].parts())
    return slope.free_symbols <= {x} and any(state_at(slope, at) == "positive" for at in points)
