"""The words for a range, a method of proof, and the places where a claim holds or fails."""

import itertools
import math
from collections.abc import Iterable

import sympy

from exactfs.analysis.decide import Decision, Method, Stretch, fails
from exactfs.analysis.isolation import Root
from exactfs.analysis.ranges import Box, End, Range, end_as_sympy
from exactfs.analysis.roots import value_of
from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.convert import plain_if_rational
from exactfs.arithmetic.enclosure import enclose
from exactfs.arithmetic.text import to_text
from exactfs.arithmetic.values import Value
from exactfs.render.cells import Math, Phrase

RELATIONS = {
    "<": Math(" < ", "<"),
    "<=": Math(" ≤ ", r"\le"),
    ">": Math(" > ", ">"),
    ">=": Math(" ≥ ", r"\ge"),
}

_METHODS: dict[Method, str] = {
    "identity": "cancellation, which leaves exactly 0",
    "value": "an exact or certified value",
    "coefficients": "the signs of the coefficients, once each range is mapped onto (0, ∞)",
    "roots": "isolating every zero and pole exactly, and testing each gap between them",
    "balls": "isolating every zero and pole in ball arithmetic, and testing each gap between them",
    "subdivision": "the signs of the coefficients of each factor, on pieces of the range",
}
_SHOWN_DIGITS = 12
_LONGEST_FORMULA = 60


def methods_text(methods: Iterable[Method]) -> str:
    """How some signs were found. It completes the word "by"."""
    used = set(methods)
    return "; and by ".join(text for method, text in _METHODS.items() if method in used)


def over_phrase(box: Box) -> Phrase:
    """The ranges, as the end of a statement."""
    ranges = Phrase.joined(" and ", itertools.starmap(_range_phrase, box.items()))
    return Phrase(" for all ", ranges) if box else ranges


def _range_phrase(symbol: sympy.Symbol, interval: Range) -> Phrase:
    low, high = end_as_sympy(interval.low), end_as_sympy(interval.high)
    kind = "whole " if interval.is_whole else ""
    if interval.is_bounded:
        return Phrase(kind, symbol, " in (", low, ", ", high, ")")
    if interval.high < math.inf:
        return Phrase(kind, symbol, RELATIONS["<"], high)
    if interval.low > -math.inf:
        return Phrase(kind, symbol, RELATIONS[">"], low)
    return Phrase(kind or "real ", symbol)


def is_long(formula: sympy.Expr) -> bool:
    """Whether a formula would swamp the sentence that it stands in."""
    nodes = itertools.islice(sympy.preorder_traversal(formula), _LONGEST_FORMULA, None)
    return next(nodes, None) is not None


def named(formula: sympy.Expr, letter: str) -> Phrase:
    """A formula, or a letter for it with its arguments if it is long."""
    if not is_long(formula):
        return Phrase(formula)
    arguments = Phrase.joined(", ", sorted(formula.free_symbols, key=str))
    return Phrase(Math(letter, letter), *(("(", arguments, ")") if arguments else ()))


def briefly(value: sympy.Expr) -> Value:
    """A constant as a witness gives it: exact if it is rational or short, and else enclosed."""
    return enclose(value) if is_long(value) else plain_if_rational(value)


def place(end: Root | End) -> Value:
    """A zero, a pole or an end of a range: exact if it is rational, and else enclosed."""
    if not isinstance(end, Root):
        return plain_if_rational(end_as_sympy(end))
    return end.low if end.is_point else value_of(end, Accuracy(30))


def where(decision: Decision, strict: bool, holds: bool) -> str:
    """The intervals and points at which a claim in one symbol holds, or those at which it fails."""
    runs = itertools.groupby(decision.stretches, lambda x: fails(x.state, strict) != holds)
    sets = " ∪ ".join(_run_text(list(run), decision) for is_wanted, run in runs if is_wanted)
    symbol = "".join(f"{'whole ' * x.is_whole}{name}" for name, x in decision.along.items())
    return sets and f"for {symbol} in {sets}"


def _run_text(run: list[Stretch], decision: Decision) -> str:
    first, last = run[0], run[-1]
    roots = [x.start for x in decision.stretches if isinstance(x.start, Root) and x.start is x.end]
    digits = _SHOWN_DIGITS
    # However narrow a dip is, its two ends must not print alike.
    while len({_place_text(root, digits) for root in roots}) < len(roots):
        digits *= 2
    start, end = _place_text(first.start, digits), _place_text(last.end, digits)
    if first.start is last.end:
        return f"{{{start}}}"
    return f"{'(['[first.start is first.end]}{start}, {end}{')]'[last.start is last.end]}"


def _place_text(end: Root | End, digits: int) -> str:
    if isinstance(end, float):
        return "∞" if end > 0 else "-∞"
    if isinstance(end, Root) and not end.is_point:
        return str(value_of(end, Accuracy(digits)))
    return to_text(end.low if isinstance(end, Root) else end)


def crossings(decision: Decision) -> tuple[Value, ...]:
    """The zeros and poles that were found on the way to a decision."""
    return tuple(place(start) for start, end, _ in decision.stretches if start is end)
