"""Which sums 1 − p a table writes as q, and the sentence that says so."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import sympy

from exactfs.arithmetic.inputs import refusal
from exactfs.render.cells import Math, Phrase
from exactfs.render.terms import Letters, split_name

Complement: TypeAlias = bool | str | Mapping[str, str] | None
"""The letter for 1 − p: True for q, a letter, a letter for each symbol's name, or none."""


def read_complement(complement: Complement) -> Complement:
    """Check the keyword `complement`, and copy it."""
    is_empty = isinstance(complement, str) and not complement
    if complement is None or isinstance(complement, bool) or is_empty:
        return bool(complement)
    for letter in complement.values() if isinstance(complement, Mapping) else [complement]:
        if not (isinstance(letter, str) and split_name(letter)):
            rule = 'give a letter such as "q" or "theta", a dict such as {"p": "q"}, or "" for none'
            raise refusal("complement", complement, rule)
    return complement if isinstance(complement, str) else {str(x): y for x, y in complement.items()}


def choose_letters(
    complement: Complement, formulas: Iterable[sympy.Basic], words: Sequence[Phrase]
) -> Letters:
    """Give a letter to each 1 − x in some formulas. It must be new to them and to the `words`."""
    symbols, subtracted = _survey(formulas)
    if not (complement and subtracted):
        return {}
    parts = [part for phrase in words for part in phrase.parts]
    symbols |= _survey(part for part in parts if isinstance(part, sympy.Basic))[0]
    names = [symbol.name for symbol in symbols] + [x.latex for x in parts if isinstance(x, Math)]
    names += re.findall(r"\b([A-Za-z])\(", " ".join(map(str, words)))  # Such as q(k).
    taken, letters = set(map(split_name, names)), {}
    for formula, symbol in sorted(subtracted.items(), key=lambda pair: pair[1].name):
        name = _letter(complement, symbol.name, is_alone=len(subtracted) == 1)
        if name and split_name(name) not in taken:
            taken.add(split_name(name))
            letters[formula] = sympy.Symbol(name)
        elif name and complement is not True:
            raise refusal("complement", complement, f"{name} stands for something else already")
    return letters


def _letter(complement: Complement, name: str, is_alone: bool) -> str | None:
    if isinstance(complement, Mapping):
        return complement.get(name)
    head, _ = split_name(name) or ("", "")
    if is_alone and isinstance(complement, str):
        return complement
    letter = complement if isinstance(complement, str) else "q"
    return letter + name[1:] if head == "p" else None


def _survey(
    formulas: Iterable[sympy.Basic],
) -> tuple[set[sympy.Symbol], dict[sympy.Expr, sympy.Symbol]]:
    """Find the symbols, and each 1 − x with its x. A function's name counts as a symbol."""
    subtracted: dict[sympy.Expr, sympy.Symbol] = {}
    symbols, seen, waiting = set(), set(), list(formulas)
    while waiting:
        if (node := waiting.pop()).is_Number or node in seen:
            continue
        seen.add(node)
        waiting += node.args
        if isinstance(node, sympy.Symbol):
            symbols.add(node)
        elif isinstance(node, sympy.Function):
            symbols.add(sympy.Symbol(type(node).__name__))
        elif node.is_Add and len(node.args) == 2 and node.args[0] is sympy.S.One:
            symbol = -node.args[1]
            subtracted |= {node: symbol} if symbol.is_Symbol else {}
    return symbols, subtracted


def definition(letters: Letters) -> Phrase:
    """Say what the letters stand for: "Here q = 1 − p."."""
    equations = (Phrase(x, Math(" = ", "="), formula) for formula, x in letters.items())
    return Phrase("Here ", Phrase.joined(", ", equations), ".") if letters else Phrase()
