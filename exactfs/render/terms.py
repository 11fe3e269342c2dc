"""The order in which a mathematician writes the terms of a sum and the factors of a product.

Powers rise, as in 1 + 3q + 6q², except those of n, which is large: n − 1. A product has its number
first, then its letters, and its brackets last, as in 3p²q³(1 + 2q).
"""

import math
import operator
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import lru_cache, reduce
from typing import NamedTuple, TypeAlias

import sympy
from gmpy2 import mpq

from exactfs.arithmetic.convert import as_mpq
from exactfs.arithmetic.powers import unexpanded
from exactfs.render.signs import GREEK

Letters: TypeAlias = Mapping[sympy.Expr, sympy.Symbol]
"""The letter that stands for each of some sums, as q does for 1 − p."""

_NAME = re.compile(
    r"(\\?)([^\W\d_]{1,30}?)(?:_?([0-9]{1,12})|_([A-Za-z0-9]{1,12})|_\{([A-Za-z0-9,]{1,12})\})?"
)
_LETTERS = GREEK | {"lamda": "λ"}


@lru_cache(maxsize=256)
def split_name(name: str) -> tuple[str, str] | None:
    r"""Find the letter and subscript in a name like R0, beta_1 or \lambda. An odd name has none."""
    found = _NAME.fullmatch(name)
    if not found or (found[1] and found[2] not in _LETTERS):
        return None
    head, subscript = found[2], found[3] or found[4] or found[5] or ""
    if not (head.isascii() or head in GREEK.values()):
        return None
    return _LETTERS.get(head, head), _LETTERS.get(subscript, subscript)


def prints_itself(formula: sympy.Basic) -> bool:
    """Say whether a formula is a number in disguise, such as a rounded one."""
    return hasattr(formula, "_sympystr") and hasattr(formula, "_latex")


class Power(NamedTuple):
    base: sympy.Basic
    exponent: sympy.Expr


class Term(NamedTuple):
    """A rational number times some powers."""

    coefficient: mpq
    powers: tuple[Power, ...]


class Arranger:
    """Takes sums and products apart, and puts their parts in order."""

    def __init__(self, letters: Letters) -> None:
        self._letters = letters

    def terms(self, formula: sympy.Basic) -> list[Term]:
        """List the terms of a formula, with one that is added at the front if there is any."""
        terms = list(self._summands(formula))
        if len(terms) > 1:
            terms.sort(key=self._term_order)
            first = next((i for i, term in enumerate(terms) if term.coefficient > 0), 0)
            terms.insert(0, terms.pop(first))
        return terms

    def unsigned(self, term: Term) -> list[Term]:
        """Move a leading minus into a difference, if there is one: −2x(a − b) is 2x(b − a)."""
        for index, (base, exponent) in enumerate(term.powers if term.coefficient < 0 else ()):
            signs = {x.coefficient > 0 for x in self._summands(base)}
            if exponent == 1 and len(signs) == 2:
                opposite = sympy.Add(*(-x for x in base.args), evaluate=False)
                if term.coefficient == -1 and len(term.powers) == 1:
                    return self.terms(opposite)
                powers = *term.powers[:index], Power(opposite, exponent), *term.powers[index + 1 :]
                return [Term(-term.coefficient, powers)]
        return [term]

    def _summands(self, formula: sympy.Basic) -> Iterable[Term]:
        if not self.is_sum(formula):
            return [self.term(formula)]
        # A bracket such as (1 − p) was put there on purpose, so it stays one term.
        return map(self.term, formula.args)

    def is_sum(self, formula: sympy.Basic) -> bool:
        """Say whether a formula is a sum that no letter stands for."""
        return isinstance(formula, sympy.Add) and formula not in self._letters

    def term(self, formula: sympy.Basic) -> Term:
        """Take a product apart."""
        coefficient, powers, factors = mpq(1), [], [formula]
        while factors:
            factor = factors.pop()
            if isinstance(factor, sympy.Mul) and factor.is_commutative:
                factors += reversed(factor.args)
            elif isinstance(factor, sympy.Rational):
                coefficient *= as_mpq(factor)
            elif isinstance(factor, sympy.Number) and factor.is_extended_negative:
                coefficient = -coefficient
                factors.append(-factor)
            else:
                powers.append(self._power(factor))
        return Term(coefficient, tuple(sorted(powers, key=self._factor_order)))

    def _power(self, factor: sympy.Basic) -> Power:
        if isinstance(factor, sympy.exp):
            return Power(sympy.E, factor.exp)
        base, exponent = factor.args if isinstance(factor, sympy.Pow) else (factor, sympy.S.One)
        if isinstance(base, unexpanded):
            base = base.args[0]
        return Power(self._letters.get(base, base) if base.is_Add else base, exponent)

    def _factor_order(self, power: Power) -> tuple[float, bool, str, int]:
        base = power.base
        if isinstance(base, sympy.Symbol):
            head, subscript = split_name(base.name) or (base.name, "")
            return (
                1 + (base in self._letters.values()) / 2,
                head.isascii(),
                f"{head} {subscript:>12}",
                0,
            )
        if base.is_Add:
            return 4, False, "", len(base.args)
        is_number = base.is_Atom or prints_itself(base)
        return 2 if base is sympy.E else 0 if is_number else 3, False, "", 0

    def _term_order(self, term: Term) -> tuple[float, float, int, list[tuple[str, float]]]:
        degrees = self._degrees(term)
        in_n = degrees.pop("n", 0)
        lexical = sorted((name, -degree) for name, degree in degrees.items())
        return -in_n, sum(degrees.values()), bool(term.powers), lexical

    def _degrees(self, term: Term) -> dict[str, float]:
        """Find the power of each symbol, which in a bracket is that of its last term."""
        degrees: dict[str, float] = {}
        for base, exponent in term.powers:
            count = _size(exponent)
            if isinstance(base, sympy.Symbol):
                inner = {base.name: 1.0}
            elif base.is_Add:
                each = map(self._degrees, self._summands(base))
                inner = max(each, key=lambda degrees: sum(degrees.values()))
            elif base is sympy.E:
                inner = {"": math.copysign(1, count)}
            else:
                inner = {} if base.is_Atom or prints_itself(base) else {"": 1.0}
            for name, degree in inner.items():
                degrees[name] = degrees.get(name, 0) + degree * count
        return degrees


def _size(exponent: sympy.Expr) -> float:
    """Give the number in front of an exponent, roughly, for it only decides an order."""
    number = as_mpq(exponent.as_coeff_Mul(rational=True)[0])
    return float(max(min(number, 10**9), -(10**9)))


def _whole_powers(term: Term) -> Counter[sympy.Symbol]:
    return Counter({x: int(e) for x, e in term.powers if x.is_Symbol and e.is_Integer})


def common_factor(terms: list[Term]) -> tuple[Term, list[Term]] | None:
    """Find the powers of symbols that divide every term, and the terms without them."""
    shared = reduce(operator.and_, map(_whole_powers, terms))
    is_plain = all(len({x for x, _ in term.powers}) == len(term.powers) for term in terms)
    if len(terms) < 2 or not shared or not is_plain:
        return None
    are_whole = all(term.coefficient.denominator == 1 for term in terms)
    number = math.gcd(*(int(term.coefficient) for term in terms)) * are_whole or 1
    rests = []
    for coefficient, powers in terms:
        lowered = (Power(x, e - shared[x]) if x in shared else Power(x, e) for x, e in powers)
        rests.append(Term(coefficient / number, tuple(x for x in lowered if x.exponent != 0)))
    front = tuple(Power(x, sympy.Integer(count)) for x, count in shared.items())
    return Term(mpq(number), front), rests
