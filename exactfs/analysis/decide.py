"""Whether a formula is positive, or at least not negative, throughout a box."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import sympy

from exactfs.analysis.chart import gaps, marks
from exactfs.analysis.isolation import Root
from exactfs.analysis.quotient import SPAN_BITS, Polynomial, Quotient
from exactfs.analysis.ranges import Box, End, Point
from exactfs.analysis.spans import span_by_balls
from exactfs.arithmetic.convert import as_sympy
from exactfs.arithmetic.precision import working_precision
from exactfs.arithmetic.text import quote
from exactfs.errors import InputError, PrecisionError
from exactfs.progress import track

State = Literal["positive", "zero", "negative", "undefined"]
Method = Literal["identity", "value", "coefficients", "roots", "balls", "subdivision"]

# These are analytic on the whole line, or in the case of log on the positive numbers.
_SMOOTH = (sympy.exp, sympy.log, sympy.sin, sympy.cos, sympy.atan, sympy.sinh, sympy.cosh)

_STATES: dict[int, State] = {1: "positive", 0: "zero", -1: "negative"}
_MOST_PIECES = 3000


class Stretch(NamedTuple):
    """An open interval, or a point if its ends are the same, and the formula's sign there."""

    start: Root | End
    end: Root | End
    state: State


@dataclass(frozen=True)
class Decision:
    """How the question was settled, and where the answer is no."""

    method: Method
    witness: Point | dict[sympy.Symbol, Root] | None = None
    state: State = "positive"
    """What the formula is at the witness."""
    stretches: list[Stretch] = field(default_factory=list)
    """The whole range in order, if there is one symbol and its roots were needed."""
    along: Box = field(default_factory=dict)
    """That symbol and its range."""


def decide(quotient: Quotient, box: Box, strict: bool) -> Decision:
    """Settle whether a formula is ≥ 0, or > 0, in a box. A `PrecisionError` means undecided."""
    corner = {symbol: interval.simplest() for symbol, interval in box.items()}
    if quotient.is_zero:
        return Decision("identity", corner if strict else None, "zero")
    signs = quotient.numerator.sign_over(box), quotient.denominator.sign_over(box)
    if not quotient.free_symbols:
        state = state_at(quotient, corner)
        return Decision("value", corner if fails(state, strict) else None, state)
    if signs in ((1, 1), (-1, -1)):
        return Decision("coefficients")
    if len(quotient.free_symbols) > 1:
        return _by_subdivision(quotient, box, strict)
    try:
        return _by_roots(quotient, box, strict, corner)
    except PrecisionError as error:
        try:
            return _by_subdivision(quotient, box, strict)
        except PrecisionError:
            raise error from None


def fails(state: State, strict: bool) -> bool:
    """Whether a formula in this state is not ≥ 0, or not > 0."""
    return state != "positive" and (strict or state != "zero")


def state_at(quotient: Quotient, point: Point) -> State:
    """The proven sign of a formula at a point."""
    above, below = quotient.numerator.sign_at(point), quotient.denominator.sign_at(point)
    if above == below == 0:
        raise PrecisionError(f"the formula is 0/0 at {point_text(point)}")
    return _STATES[above * below] if below else "undefined"


def point_text(point: Point) -> str:
    return ", ".join(f"{symbol} = {quote(as_sympy(value))}" for symbol, value in point.items())


def _by_roots(quotient: Quotient, box: Box, strict: bool, corner: Point) -> Decision:
    [symbol] = quotient.free_symbols
    interval, stretches, witnesses = box[symbol], [], []
    found = marks(quotient, symbol, interval)
    ends: list[Root | End] = [interval.low, *(mark.root for mark in found), interval.high]
    for place, gap in enumerate(gaps(found, interval)):
        if not gap.is_empty:
            point = {**corner, symbol: gap.simplest()}
            stretches.append(Stretch(ends[place], ends[place + 1], state_at(quotient, point)))
            witnesses.append(point)
        for root, is_pole in found[place : place + 1]:
            if not interval.is_whole or (root.is_point and root.low.denominator == 1):
                stretches.append(Stretch(root, root, "undefined" if is_pole else "zero"))
                witnesses.append({**corner, symbol: root.low if root.is_point else root})
    method: Method = "roots" if len(quotient.variables) == 1 else "balls"
    failures = [
        (x, at) for x, at in zip(stretches, witnesses, strict=True) if fails(x.state, strict)
    ]
    if not failures:
        return Decision(method, stretches=stretches, along={symbol: interval})
    # A value of the wrong sign is the plainest witness.
    stretch, witness = min(failures, key=lambda failure: failure[0].state != "negative")
    return Decision(method, witness, stretch.state, stretches, {symbol: interval})


def _by_subdivision(quotient: Quotient, box: Box, strict: bool) -> Decision:
    """Cut the box until the coefficients of every factor show its sign, or a point fails."""
    # A square cannot break a weak inequality, wherever its zeros lie.
    factors = [(x, count) for x, count in quotient.numerator.factors() if strict or count % 2]
    factors += quotient.denominator.factors()
    pieces = deque([(dict(box), factors, 1, 0)])
    for _ in track(range(_MOST_PIECES), "pieces"):
        piece, unknown, sign, turn = pieces.popleft()
        point = {symbol: interval.middle() for symbol, interval in piece.items()}
        if fails(state := state_at(quotient, point), strict):
            return Decision("subdivision", point, state)
        remaining: list[tuple[Polynomial, int]] = []
        for factor, count in unknown:
            if (found := factor.sign_over(piece)) is None:
                remaining.append((factor, count))
            else:
                sign *= found**count
        # The point may be a zero of a square, so a piece of the wrong sign is searched further.
        moving = {x for factor, _ in remaining for x in factor.free_symbols} if sign >= 0 else piece
        if free := [x for x in piece if x in moving and not piece[x].is_point]:
            symbol = free[turn % len(free)]
            parts = (part for part in piece[symbol].parts() if not part.is_empty)
            pieces += (({**piece, symbol: part}, remaining, sign, turn + 1) for part in parts)
        if not pieces:
            return Decision("subdivision")
    raise PrecisionError(
        f"{_MOST_PIECES:,} pieces of the range gave neither a proof nor a witness; "
        "try a narrower range, or values for some symbols"
    )


def require_real(formula: sympy.Expr, box: Box, smooth: bool = False) -> None:
    """Refuse a formula with a root or a logarithm that is not real throughout a box.

    With `smooth`, it must be analytic there too, but for its poles.
    """
    for argument, strict, node in _domains(formula, box, smooth):
        decision = decide(Quotient.of(argument), box, strict)
        if decision.state == "negative" and decision.witness is not None:
            if node.is_Pow and _is_whole(node.exp, box):
                raise PrecisionError(
                    f"{quote(node)} has a negative base; try odd and even exponents in turn"
                )
            raise InputError(
                f"{quote(node)} is not real at {point_text(decision.witness)}: narrow the range"
            )
        if decision.witness is not None:
            raise PrecisionError(f"{quote(node)} is singular inside the range; try a narrower one")


def _is_whole(formula: sympy.Expr, box: Box) -> bool:
    counts = {x: sympy.Dummy(integer=True) for x in box if box[x].is_whole}
    return bool(formula.xreplace(counts).is_integer)


def _domains(
    node: sympy.Expr, box: Box, smooth: bool, is_inner: bool = False
) -> Iterator[tuple[sympy.Expr, bool, sympy.Expr]]:
    """What must be ≥ 0, or > 0, for each part of a formula to be real, the innermost first."""
    if node.is_Atom or not node.free_symbols:
        return
    is_rational = node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer)
    is_continuous = isinstance(node, (sympy.Abs, sympy.Min, sympy.Max)) and not smooth
    if not (is_rational or is_continuous or node.is_Pow or isinstance(node, _SMOOTH)):
        with working_precision(SPAN_BITS):
            if smooth or not span_by_balls(node, box).is_bounded:
                kind = "smooth" if smooth else "finite"
                raise PrecisionError(f"{quote(node)} is not known to be {kind} in this range")
        # Balls take the root of a ball around 0 to be real, and so would hide one that is not.
        for root in sympy.ordered(node.atoms(sympy.Pow)):
            if not root.exp.is_Integer and root.free_symbols <= box.keys():
                yield from _domains(root, box, smooth, is_inner=True)
        return
    for argument in node.args:
        yield from _domains(argument, box, smooth, is_inner or not is_rational)
    if isinstance(node, sympy.log):
        yield node.args[0], True, node
    elif node.is_Pow and not is_rational:
        yield node.base, smooth or not (node.exp.is_Rational and node.exp > 0), node
    elif node.is_Pow and is_inner and node.exp < 0:
        yield node.base**2, True, node
