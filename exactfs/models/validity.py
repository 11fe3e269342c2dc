"""Whether a user's q is a model at all.

It is one exactly when q(0) = 1 and the law of the number whom one infective infects, which is
given by the repeated differences of q, has no negative term. Being decreasing is not enough.
"""

import sympy

from exactfs import symbols
from exactfs.arithmetic.convert import as_sympy
from exactfs.arithmetic.inputs import is_negative
from exactfs.arithmetic.substitute import sign_for_large_n, substitute, value_or_limit
from exactfs.arithmetic.text import quote
from exactfs.arithmetic.unknowns import has_unknown_function
from exactfs.errors import InputError, PrecisionError
from exactfs.models.differences import Signs, difference_signs, differences, exceed_one
from exactfs.models.model import Model
from exactfs.models.tabulated import Tabulated
from exactfs.models.window import Window, window_for
from exactfs.solvers.weights import Point

# A constructor checks about this many values of q. A solver checks all that it goes on to use.
_VALUES_AT_CONSTRUCTION = 64


def check_at_construction(model: Model) -> None:
    """Refuse a q that is plainly no model, without ever taking long."""
    if model.rule.is_trusted or not model.rule.has_q:
        return
    if not model.rule.drawn_laws:
        for kind, q in enumerate(model.evaluator.sources):
            value = _at_zero(q, model)
            if value != 1 and not has_unknown_function(value) and sympy.cancel(value) != 1:
                name = _name(model, kind)
                raise InputError(f"{name} = {quote(q)}: q(0) must be 1, but is {quote(value)}")
    groups = len(model.population.sizes)
    depth = round(groups * (_VALUES_AT_CONSTRUCTION ** (1 / groups) - 1)) if groups < 5 else 2
    check_window(Window(model, depth))


def _at_zero(q: sympy.Expr | Tabulated, model: Model) -> sympy.Expr:
    population = model.population
    if isinstance(q, Tabulated):
        return q((0,) * len(population.sizes))
    for k in population.per_group(symbols.k):
        q = value_or_limit(q, k, 0)
    return substitute(q, {symbols.n: population.total}) if population.total != 0 else q


def check_window(window: Window) -> None:
    """Refuse q if the values that a window uses give a probability that is proven negative."""
    if not window.model.rule.is_trusted:
        _checked_signs(window)


def proven_contacts(window: Window) -> tuple[list[Point], list[set[Point]]]:
    """The counts of contacts in a window, and for each kind those that can occur.

    Unlike `check_window`, it insists on a proof that no probability is negative.
    """
    signs = _checked_signs(window)
    for kind, of_kind in enumerate(signs):
        if unclear := [cases for cases, sign in of_kind.items() if sign is None]:
            raise PrecisionError(
                f"{_subject(window.model, kind)}: {_event(window.model, unclear[0])} may be 0, but "
                "that cannot be proved. Simplify the formula, or leave out digits="
            )
    return list(signs[0]), [{cases for cases, sign in each.items() if sign} for each in signs]


def _checked_signs(window: Window) -> list[Signs]:
    """For each kind, the sign of the probability of each count of contacts."""
    model = window.model
    window = window_for(model, window.upto, total=True)
    signs = _symbolic_signs(window) if model.free_symbols else difference_signs(window)
    for kind, of_kind in enumerate(signs):
        if negative := [cases for cases, sign in of_kind.items() if sign == -1]:
            raise InputError(
                f"{_subject(model, kind)} is no model: {_event(model, negative[0])} comes out "
                "negative. The repeated differences of q must alternate in sign; being decreasing "
                "is not enough. If q comes from floats, write it exactly"
            )
    if not window.is_whole and not model.free_symbols and True in (excess := exceed_one(window)):
        raise InputError(
            f"{_subject(model, excess.index(True))} is no model: the probability that one "
            f"infective infects at most {window.depth} comes out above 1"
        )
    return signs


def _name(model: Model, kind: int) -> str:
    return f"q[{kind}]" if model.population.is_joint else "q"


def _subject(model: Model, kind: int) -> str:
    source = model.arguments.get("q") or model.q
    return f"{_name(model, kind)} = {quote(source[kind] if isinstance(source, tuple) else source)}"


def _event(model: Model, cases: Point) -> str:
    count = cases if model.population.has_groups else cases[0]
    return f"the probability that one infective infects exactly {count}"


def _symbolic_signs(window: Window) -> list[Signs]:
    """With symbols about, only the first few terms are worth a look. `fs.n` counts as large."""
    escape = window.model.evaluator.exact()
    points = [point for point in window.points if sum(point) <= 3]
    columns = zip(*(map(as_sympy, escape(window.spared(point))) for point in points), strict=True)
    tables = (differences(dict(zip(points, column, strict=True))) for column in columns)
    return [{t: -1 if _is_negative(term) else None for t, term in x.items()} for x in tables]


def _is_negative(term: sympy.Expr) -> bool:
    return sign_for_large_n(term) == -1 if term.free_symbols == {symbols.n} else is_negative(term)
