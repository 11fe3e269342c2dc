"""The values that a model's symbols may take, which follow from where they are used."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import sympy

from exactfs import symbols
from exactfs.arithmetic.convert import as_sympy
from exactfs.arithmetic.inputs import as_tuple
from exactfs.arithmetic.large_n import known_limit
from exactfs.epidemic import Epidemic
from exactfs.errors import ExactFSError
from exactfs.laws import Law
from exactfs.models.differences import differences
from exactfs.models.window import Window

# The named laws and models use these words in one sense each.
_POSITIVE = {"shape", "dispersion", "a", "b", "sd", "sigma", "scale", "removal_rate"}
_NOT_NEGATIVE = {"mean", "value", "low", "contacts", "r0", "susceptibility"}


class Condition(NamedTuple):
    """The demand that a formula is not negative, or that it is positive."""

    formula: sympy.Expr
    is_strict: bool
    reason: str
    """Why it must hold, such as "1 - r is a probability"."""

    def __str__(self) -> str:
        return f"{self.formula} {'>' if self.is_strict else '≥'} 0"


def conditions(model: Epidemic, of_own_q: bool = True) -> list[Condition]:
    """List what a model demands of its symbols. They may hold `fs.n` if its size is a symbol.

    With `of_own_q`, a user's own q adds that no number of contacts has a negative probability.
    That a count is a whole number is no sign condition, and is left to `model_at`.

    >>> [str(each) for each in conditions(fs.reed_frost(n=3, p="1 - 1/R"))]
    ['1 - 1/R ≥ 0', '1/R ≥ 0']
    """
    at_size = model.population.at_size
    listed, rule = list(_of_model(model)), model.rule
    if of_own_q and rule.has_q and not (rule.is_trusted or model.population.total.free_symbols):
        listed += _of_own_q(model)
    found = (each._replace(formula=at_size(each.formula)) for each in listed)
    # Of two conditions on one formula, the strict one comes last and is kept.
    unique = {x.formula: x for x in sorted(found, key=lambda x: x.is_strict)}
    return [each for each in unique.values() if each.formula.free_symbols]


def demands_for_large_n(model: Epidemic) -> list[sympy.Expr]:
    """List the leading terms in n of the conditions. A model needs them to be positive, or 0.

    >>> demands_for_large_n(fs.sir(n=10, rate="r + 100/n"))
    [r]
    """
    found = []
    for formula in (each.formula for each in _of_model(model) if each.formula.has(symbols.n)):
        limits = (known_limit(formula * symbols.n**order) for order in (0, 1, -1))
        found.append(next((x for x in limits if x is not None and x != 0), sympy.S.One))
    return [each for each in dict.fromkeys(found) if each.free_symbols]


def model_at(model: Epidemic, point: Mapping[sympy.Symbol, sympy.Expr]) -> Epidemic | None:
    """Put values for symbols, or give None if that makes no model. Other symbols are ignored.

    >>> model_at(fs.sir(n=3, rate="r - 1"), {sympy.Symbol("r"): sympy.S.Half}) is None
    True
    """
    names = {symbol.name for symbol in model.free_symbols}
    try:
        return model.subs({x: value for x, value in point.items() if x.name in names})
    except ExactFSError:
        return None


def _of_model(model: Epidemic) -> Iterator[Condition]:
    population, rule = model.population, model.rule
    chances = [*population.outside, *(population.shares or ())]
    chances += sympy.flatten(rule.pair_chances or ())
    if (escape := rule.generation_escape(1)) is not None:
        chances.append(1 - escape)
    for chance in chances:
        yield from _probability(chance)
    for rate in sympy.flatten(rule.periods.pair_rates if rule.periods else ()):
        yield Condition(rate, False, "a rate is not negative")
    for end in (end for law in rule.escape_laws or () for end in law.largest):
        yield Condition(1 - end, False, "an escape probability is at most 1")
    yield from _of_arguments(model.arguments)
    for law in rule.drawn_laws:
        yield from _of_law(law)


def _probability(chance: sympy.Expr) -> Iterator[Condition]:
    for formula in (chance, 1 - chance):
        yield Condition(formula, False, f"{chance} is a probability")


def _of_arguments(arguments: Mapping[str, object]) -> Iterator[Condition]:
    for name in sorted(arguments.keys() & (_POSITIVE | _NOT_NEGATIVE)):
        rule = "positive" if name in _POSITIVE else "not negative"
        for entry in sympy.flatten([arguments[name]]):
            if isinstance(entry, sympy.Expr):
                yield Condition(entry, name in _POSITIVE, f"{name} = {entry} is {rule}")


def _of_law(law: Law) -> Iterator[Condition]:
    given = law.arguments
    if law.is_trusted:
        yield from _of_arguments(given)
        if "p" in given:
            yield from _probability(given["p"])
        if "high" in given:
            yield Condition(given["high"] - given["low"], False, "high is not below low")
    for part, weight in law.parts:
        yield from _probability(weight)
        yield from _of_law(part)
    for part in (x for value in given.values() for x in as_tuple(value) if isinstance(x, Law)):
        yield from _of_law(part)


def _of_own_q(model: Epidemic) -> Iterator[Condition]:
    window, escape = Window(model), model.evaluator.exact()
    values = (map(as_sympy, escape(window.spared(point))) for point in window.points)
    for column in zip(*values, strict=True):
        for cases, term in differences(dict(zip(window.points, column, strict=True))).items():
            count = cases if model.population.has_groups else cases[0]
            yield Condition(term, False, f"one infective infects {count} with a probability")
