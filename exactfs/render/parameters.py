"""Parameters in mathematical notation, such as λ = 3/2, D ∼ Exp(1)."""

import contextlib
import itertools
from collections.abc import Iterable, Mapping, Sequence

import sympy

from exactfs.arithmetic.convert import as_mpq
from exactfs.arithmetic.decimals import to_decimal
from exactfs.arithmetic.text import abbreviate, to_text
from exactfs.errors import ExactFSError
from exactfs.laws import Law
from exactfs.laws.base import symbols_in
from exactfs.render.cells import EXACT, Math, Phrase
from exactfs.render.markup import NO_MATHJAX, cell_html
from exactfs.render.own_latex import Latex
from exactfs.render.terms import split_name
from exactfs.render.tex import numeral_latex

_LETTERS = {letter: letter for letter in "nmpN"} | {
    "r0": "R_0",
    "rate": r"\lambda",
    "pair_rate": r"\beta",
    "removal_rate": r"\mu",
    "period": "D",
    "carrier_share": r"\pi",
    "shares": r"\pi",
    "outside": r"\varepsilon",
    "contacts": "C",
    "contact_matrix": "C",
    "susceptibility": r"\sigma",
    "escape": "Q",
    "q": "q(k)",
}
# These laws are always written with their parameters in one order, and need no names for them.
_SHORT_LAWS = {"Poisson": "Poisson", "Binomial": "Bin", "Uniform": "U", "Beta": "Beta"}
_LAW_NAMES = {"Exponential": "Exp", "NegativeBinomial": "NB"}
_TRANSFORMS = {"laplace": "Laplace transform", "pgf": "generating function"}
_EQUALS, _FOLLOWS = Math(" = ", "="), Math(" ∼ ", r"\sim")
_ABOUT = Math("≈ ", r"\approx")
_LONGEST_LIST, _LONGEST_NUMBER, _LARGEST_MATRIX = 8, 24, 3
_LONGEST_NAMED_LIST, _MOST_PLACES = 12, 20


def argument_name(name: object, arguments: Mapping[str, object] | None = None) -> object:
    """Give the letter for a keyword, or its words if the `arguments` use that letter otherwise."""
    if not isinstance(name, str):
        return name
    if name not in _LETTERS:
        parts = split_name(name)
        return sympy.Symbol(name) if parts and len(parts[0]) == 1 else name
    letter, arguments = _LETTERS[name], arguments or {}
    rivals = (x for x in symbols_in(arguments) if split_name(x.name) == split_name(letter))
    if len(name) > 1 and any(rival != arguments.get(name) for rival in rivals):
        return name.replace("_", " ")
    return Math.of(letter)


def with_symbols(words: str, arguments: Mapping[str, object] | None = None) -> Phrase:
    """Write our own words, in which the keywords of a constructor stand between backticks."""
    pieces = enumerate(words.split("`"))
    return Phrase(*(_letter(x, arguments or {}) if i % 2 else x for i, x in pieces))


def _letter(name: str, arguments: Mapping[str, object]) -> object:
    value = arguments.get(name)
    is_namesake = isinstance(value, sympy.Symbol) and value.name == name
    return value if is_namesake else argument_name(name, arguments)


def settings(shown: Mapping[str, object], arguments: Mapping[str, object] | None = None) -> Phrase:
    """Write some of the `arguments` with their values. It leaves out the likes of p = p."""
    phrases = (_setting(name, value, arguments or shown) for name, value in shown.items())
    return Phrase.joined(", ", filter(None, phrases))


def _setting(name: str, value: object, arguments: Mapping[str, object]) -> Phrase:
    letter = _letter(name, arguments)
    if isinstance(value, sympy.Symbol):
        spelt = split_name(letter.latex) if isinstance(letter, Math) else None
        if value == letter or (spelt and spelt == split_name(value.name)):
            return Phrase()
    if isinstance(value, sympy.Function) and to_text(value) == str(Phrase(letter)):
        return Phrase()
    if isinstance(value, Law) and (known := [x for x in _TRANSFORMS if x in value.arguments]):
        return Phrase(
            letter, f" with {_TRANSFORMS[known[0]]} ", notation(value.arguments[known[0]])
        )
    if isinstance(value, bool):
        return Phrase("no " * (not value), "replacement" if name == "replace" else letter)
    if isinstance(value, tuple) and len(value) > _LARGEST_MATRIX and isinstance(value[0], tuple):
        size = Math.of(rf"{len(value)} \times {len(value[0])}")
        return Phrase(letter, " of size ", size)
    written = notation(value)
    if written.parts[:1] == (_ABOUT,):
        return Phrase(letter, Math(" ", ""), written)
    return Phrase(letter, _FOLLOWS if _is_random(value) else _EQUALS, written)


def _is_random(value: object) -> bool:
    if isinstance(value, tuple):
        return any(map(_is_random, value))
    return isinstance(value, Law) and value.constant is None


def notation(argument: object) -> Phrase:
    """Write an argument of a model or of a law, short however long it is."""
    if isinstance(argument, Law):
        return _law(argument)
    if type(argument) is int:
        return notation(sympy.Integer(argument))
    if isinstance(argument, tuple):
        is_matrix = argument and all(isinstance(row, tuple) for row in argument)
        rows = argument if is_matrix else (argument,)
        write = _decimal if _are_decimals([x for row in rows for x in row]) else notation
        return _listed([_listed(list(map(write, row)), "") for row in rows], "()", ";")
    if isinstance(argument, dict):
        colon = Math(": ", r"\colon")
        return _listed([Phrase(notation(x), colon, notation(p)) for x, p in argument.items()], "{}")
    written = Phrase(argument) if isinstance(argument, Latex) else argument_phrase(argument)
    if isinstance(argument, sympy.Rational) and len(str(written)) > _LONGEST_NUMBER:
        return Phrase(_ABOUT, as_numeral(EXACT.spell(as_mpq(argument), as_mpq(argument))))
    return written


def _are_decimals(entries: Sequence[object]) -> bool:
    """Say whether some numbers were most likely typed as short decimals, like 0.3 and 0.25."""
    below = [x.q if isinstance(x, sympy.Rational) else 3 for x in entries]
    return all(10**4 % q == 0 for q in below) and any(q % 10 == 0 for q in below)


def _decimal(number: sympy.Rational) -> Phrase:
    return as_numeral(to_decimal(number, places=4).rstrip("0").removesuffix("."))


def as_numeral(decimal: str) -> Phrase:
    """Set a decimal that we have spelt, such as 1e-05, as mathematics."""
    return Phrase(Math(decimal, numeral_latex(decimal)))


def _law(law: Law) -> Phrase:
    name, arguments = type(law).__name__, law.arguments
    if (shorthand := law.shorthand) is not None:
        return notation(shorthand)
    is_short = name in _SHORT_LAWS or (name == "Exponential" and arguments["mean"] == 1)
    name = _SHORT_LAWS.get(name) or _LAW_NAMES.get(name, name)
    parameters = [
        Phrase(*[] if is_short else [_word(key), Math(" ", r"\ ")], notation(value))
        for key, value in arguments.items()
    ]
    return Phrase(_word(name), _listed(parameters))


def _word(word: str) -> object:
    if word in ("mu", "sigma"):
        return Math.of(rf"\{word} =")
    return Math(word, rf"\mathrm{{{word}}}") if word.isascii() and word.isalpha() else word


def _listed(entries: Sequence[Phrase], brackets: str = "()", separator: str = ",") -> Phrase:
    if len(entries) > _LONGEST_LIST:
        entries = [*entries[: _LONGEST_LIST // 2 - 1], Phrase(Math("...", r"\dots")), entries[-1]]
    is_long = sum(len(to_text(entry)) + 2 for entry in entries) > 16
    between = Math(f"{separator} ", separator + r"\allowbreak" * is_long)
    marks = [Math(mark, f"\\{mark}" if mark in "{}" else mark) for mark in brackets]
    return Phrase(*marks[:1], Phrase.joined(between, entries), *marks[1:])


def argument_phrase(argument: object) -> Phrase:
    """Write an argument with the names that it was typed with, as the columns of CSV do."""
    if isinstance(argument, Law):
        name, shorthand = type(argument).__name__, argument.shorthand
        if shorthand is None:
            pairs = (Phrase(f"{x} = ", argument_phrase(y)) for x, y in argument.arguments.items())
            return Phrase(name, "(", Phrase.joined(", ", pairs), ")")
        return Phrase(name * isinstance(shorthand, dict), argument_phrase(shorthand))
    if isinstance(argument, dict):
        return _named_list("{}", (Phrase(argument_phrase(x), ": ", p) for x, p in argument.items()))
    if isinstance(argument, tuple):
        return _named_list("()", map(argument_phrase, argument))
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


def _named_list(brackets: str, entries: Iterable[Phrase]) -> Phrase:
    shown = list(itertools.islice(entries, _LONGEST_NAMED_LIST + 1))
    if len(shown) > _LONGEST_NAMED_LIST:
        shown[_LONGEST_NAMED_LIST // 2 :] = [Phrase("...")]
    return Phrase(brackets[0], Phrase.joined(", ", shown), brackets[1])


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
