"""Limits of formulas that oscillate, such as 2 + (−1)^n, along each residue of n."""

import sympy

from exactfs.arithmetic.large_n import extended_limit, known_limit
from exactfs.symbols import n
from exactfs.verify.judging.errors import LONGEST_PERIOD

_PERIODIC = (sympy.sin, sympy.cos, sympy.tan, sympy.Mod, sympy.floor, sympy.ceiling, sympy.frac)


def limits_by_residue(formula: sympy.Expr) -> dict[str, sympy.Expr]:
    """Find the limit, which may be infinite, along each class of sizes that has one of its own.

    The key is "" if one limit is found for all sizes. The answer is empty if any is not found.

    >>> limits_by_residue(2 + (-1) ** fs.n + 1 / fs.n)
    {'n ≡ 0 mod 2': 3, 'n ≡ 1 mod 2': 1}
    """
    if (limit := _limit(formula)) is not None:
        return {"": limit}
    for period in range(2, LONGEST_PERIOD + 1) if _oscillates(formula) else ():
        classes = [_along(formula, period, residue) for residue in range(period)]
        if not any(map(_oscillates, classes)):
            found = {f"n ≡ {r} mod {period}": _limit(each) for r, each in enumerate(classes)}
            return {} if None in found.values() else found
    return {}


def _limit(formula: sympy.Expr) -> sympy.Expr | None:
    limit = known_limit(formula)
    return extended_limit(formula) if limit is None else limit


def _waves(formula: sympy.Expr) -> set[sympy.Expr]:
    signs = {x for x in formula.atoms(sympy.Pow) if x.base.is_negative and x.exp.has(n)}
    # A function of an argument that settles, such as sin(1/n), is no wave.
    return signs | {x for x in formula.atoms(*_PERIODIC) if known_limit(x.args[0]) is None}


def _oscillates(formula: sympy.Expr) -> bool:
    return bool(_waves(formula))


def _along(formula: sympy.Expr, period: int, residue: int) -> sympy.Expr:
    """The formula for the sizes of one residue, with each wave at the value that it has there."""
    j = sympy.Dummy(integer=True, positive=True)

    def settled(wave: sympy.Expr) -> sympy.Expr:
        parts = (sympy.expand(x.subs(n, period * j + residue)) for x in wave.args)
        return wave.func(*parts).subs(j, (n - residue) / period)

    return formula.xreplace({wave: settled(wave) for wave in _waves(formula)})
