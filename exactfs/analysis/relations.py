"""Equations and inequalities, from sympy relations or from text."""

import itertools
import re
from typing import NamedTuple

import numpy as np
import sympy

from exactfs import symbols
from exactfs.arithmetic.inputs import read_number, refusal

_RELATION = re.compile(r"(<=|>=|==|!=|[<>=≤≥≠])")
_SPELLINGS = {"≤": "<=", "≥": ">=", "=": "==", "≠": "!="}
_NAME = re.compile(r"[^\W\d]\w*")


class Comparison(NamedTuple):
    """Two formulas, and the relation that is claimed between them, spelt as in Python."""

    left: sympy.Expr
    relation: str
    right: sympy.Expr

    @property
    def is_strict(self) -> bool:
        return self.relation in ("<", ">")

    @property
    def margin(self) -> sympy.Expr:
        """The side that is to be the larger, less the other."""
        return self.left - self.right if ">" in self.relation else self.right - self.left


def read_formula(value: object, name: str) -> sympy.Expr:
    """A formula in which every symbol is free, k and z included."""
    found = set(value.free_symbols if isinstance(value, sympy.Expr) else ())
    found |= set(map(sympy.Symbol, _NAME.findall(value))) if isinstance(value, str) else set()
    return read_number(value, name, arguments=set(map(symbols.canonical, found)))


def read_equation(equation: object) -> sympy.Expr:
    """The formula that an equation sets to 0."""
    found = _comparisons(equation, "equation")
    if not found:
        return read_formula(equation, "equation")
    if len(found) > 1 or found[0].relation != "==":
        raise refusal("equation", equation, "it must be one equation, or a formula that is to be 0")
    return found[0].margin


def read_inequalities(claim: object) -> list[Comparison]:
    """One inequality, or each of a chain such as "0 < x <= 1" or of a `sympy.And`."""
    found = _comparisons(claim, "claim")
    if not found or any(each.relation in ("==", "!=") for each in found):
        raise refusal("claim", claim, "it is no inequality; compare two formulas by <, <=, > or >=")
    return found


def _comparisons(value: object, name: str) -> list[Comparison]:
    if isinstance(value, (bool, np.bool_)) or value is sympy.true or value is sympy.false:
        raise refusal(
            name,
            value,
            "Python or sympy has already turned it into a truth value, which is no inequality or "
            "equation and no proof; write it as text, or as sympy.Le(a, b, evaluate=False) or "
            "sympy.Eq(a, b, evaluate=False)",
        )
    if isinstance(value, sympy.And):
        parts = [_comparisons(part, name) for part in value.args]
        return list(itertools.chain(*parts)) if all(parts) else []
    if isinstance(value, sympy.core.relational.Relational):
        sides, relations = [value.lhs, value.rhs], [value.rel_op]
    elif isinstance(value, str) and len(words := _RELATION.split(value)) > 1:
        sides, relations = words[::2], [_SPELLINGS.get(x) or x for x in words[1::2]]
    else:
        return []
    formulas = [read_formula(side, name) for side in sides]
    return list(map(Comparison, formulas, relations, formulas[1:]))
