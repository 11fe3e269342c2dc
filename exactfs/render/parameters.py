"""Arguments and laws in words and symbols, short however long they are."""

import contextlib
import itertools
from collections.abc import Iterable, Mapping

import sympy

from exactfs.arithmetic.decimals import to_decimal
from exactfs.arithmetic.text import abbreviate, to_text
from exactfs.errors import ExactFSError
from exactfs.laws import Law
from exactfs.render.cells import Math, Phrase
from exactfs.render.markup import NO_MATHJAX, cell_html

_LETTERS = {name: Math(name, name) for name in "nmpqN"} | {"r0": Math("r0", "R_0")}
# In its braces, a line cannot break at it.
_EQUALS = Math(" = ", "{{}={}}")
_LONGEST_LIST = 12
_MOST_PLACES = 20


def argument_name(name: object) -> object:
    """A keyword of a constructor, as mathematics if it is a letter."""
    return _LETTERS.get(str(name), name)


def with_symbols(words: str) -> Phrase:
    """Our own words, in which the keywords of a constructor stand between backticks."""
    return Phrase(*(argument_name(x) if i % 2 else x for i, x in enumerate(words.split("`"))))


def argument_phrase(argument: object) -> Phrase:
    """An argument of a model or of a law."""
    if isinstance(argument, Law):
        name, shorthand = type(argument).__name__, argument.shorthand
        if shorthand is None:
            return Phrase(name, "(", settings(argument.arguments), ")")
        return Phrase(name * isinstance(shorthand, dict), argument_phrase(shorthand))
    if isinstance(argument, dict):
        return _listed("{}", (Phrase(argument_phrase(x), ": ", p) for x, p in argument.items()))
    if isinstance(argument, tuple):
        return _listed("()", map(argument_phrase, argument))
    if hasattr(argument, "source"):
        # A q that is known only point by point.
        source = argument.source
        return argument_phrase(source) if isinstance(source, tuple) else Phrase("a function")
    if isinstance(argument, sympy.Rational):
        return _number(argument)
    return Phrase(argument if isinstance(argument, sympy.Basic) else abbreviate(str(argument)))


def _number(value: sympy.Rational) -> Phrase:
    """A fraction, unless it is long and a shorter decimal is exactly equal: 0.142876."""
    places = next((i for i in range(_MOST_PLACES + 1) if 10**i % value.q == 0), 0)
    if places and abs(value.p) > 100:
        decimal = to_decimal(value, places=places, notation="fixed")
        if len(decimal) < min(len(to_text(value)), 2 * _MOST_PLACES):
            return Phrase(Math(decimal, decimal))
    return Phrase(value)


def _listed(brackets: str, entries: Iterable[Phrase]) -> Phrase:
    shown = list(itertools.islice(entries, _LONGEST_LIST + 1))
    if len(shown) > _LONGEST_LIST:
        shown[_LONGEST_LIST // 2 :] = [Phrase("...")]
    return Phrase(brackets[0], Phrase.joined(", ", shown), brackets[1])


def settings(arguments: Mapping[str, object]) -> Phrase:
    """Keywords with their values: "n = 3, rate = 3/2"."""
    pairs = arguments.items()
    return Phrase.joined(
        ", ", (Phrase(argument_name(name), _EQUALS, argument_phrase(x)) for name, x in pairs)
    )


def law_html(law: Law) -> str:
    """A law for a notebook: its parameters, and its mean and variance where they are at hand."""
    text = f"<b>{cell_html(argument_phrase(law), True)}</b>"
    # The moments of a user's transform take limits, which a display must not wait for.
    if law.is_trusted and not law.is_vector:
        with contextlib.suppress(ExactFSError):
            mean = law.moment(1)
            variance = sympy.factor(law.moment(2) - mean * mean)
            text += cell_html(Phrase(", with mean ", mean, " and variance ", variance), True)
    return f"<div {NO_MATHJAX}>{text}</div>"
