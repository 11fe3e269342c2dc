"""The forms in which a user may give a model or a claim, and the words for them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import cast

import sympy

from exactfs import symbols
from exactfs.arithmetic.compile import SingularError
from exactfs.arithmetic.convert import plain_if_rational
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.inputs import as_list, as_tuple, read_count, read_vector, refusal
from exactfs.arithmetic.powers import replaced
from exactfs.arithmetic.substitute import substitute, value_or_limit
from exactfs.arithmetic.unknowns import unknowns_in
from exactfs.arithmetic.values import Value
from exactfs.epidemic import Epidemic
from exactfs.errors import ExactFSError, InputError
from exactfs.laws import Law
from exactfs.laws.base import symbols_in
from exactfs.polynomials.arguments import is_function
from exactfs.results.base import BaseDistribution
from exactfs.verify.annotations import Outcome
from exactfs.verify.judging.rounded import is_rough, read_rough

Variables = Sequence[sympy.Symbol]

_SHORT_DIGITS = 12


def require_model(model: object) -> None:
    if not isinstance(model, Epidemic):
        raise refusal("model", model, "give a model, such as fs.sir(n=10, rate=2)")


def require_size(model: Epidemic) -> None:
    """Refuse what is no model, or a model whose every outcome cannot be listed."""
    require_model(model)
    if model.population.total.free_symbols:
        raise InputError("this check goes through every state, so n must be a number; use resize")


def parameters_of(model: Epidemic) -> set[sympy.Symbol]:
    """The symbols that stand in the way of numbers. A size that is a symbol does not."""
    return model.free_symbols - {symbols.n}


def has_numerical_q(model: Epidemic) -> bool:
    """Whether every parameter is a number, apart from n and m."""
    others = tuple(value for name, value in model.arguments.items() if name != "m")
    return not parameters_of(model) & symbols_in(others)


def varied(model: Epidemic, **changes: object) -> Epidemic:
    """The model with other values for some arguments of its constructor."""
    return cast(Epidemic, model.constructor(**{**model.arguments, **changes}))


def variables_for(symbol: sympy.Symbol, outcome: Outcome) -> tuple[sympy.Symbol, ...]:
    """k for a count, and k1, k2, ... for a tuple of counts. Likewise for any other symbol."""
    return symbols.per_group(symbol, len(outcome)) if isinstance(outcome, tuple) else (symbol,)


def new_symbol(name: str, model: Epidemic, **assumptions: bool) -> sympy.Symbol:
    """A symbol for a check's own use, primed if the model has a parameter of that name."""
    taken = {symbol.name.rstrip("0123456789") for symbol in model.free_symbols}
    return sympy.Symbol(name + "'" * (name in taken), **assumptions)


def short_text(value: Enclosure) -> str:
    """A number for a sentence."""
    return str(Enclosure(value.lower, value.upper, min(value.digits, _SHORT_DIGITS)))


def printable(value: Value) -> object:
    """A value for a statement."""
    return short_text(value) if isinstance(value, Enclosure) else value


def called(function: Callable[..., object], arguments: Sequence[object], name: str) -> object:
    """The value of a user's function at sympy arguments."""
    try:
        return function(*arguments)
    except ExactFSError:
        raise
    except (TypeError, AttributeError, LookupError, ArithmeticError, ValueError) as error:
        given = ", ".join(map(str, arguments))
        rule = f"it must accept {len(arguments)} sympy argument(s), but at {given} it said: {error}"
        raise refusal(name, function, rule) from None


NOT_A_NUMBER = "it must be a number; in text every name is a symbol, so write exp(1) or sympy.pi"


def read_constant(value: object, name: str = "claim") -> Value:
    """A claimed number: a constant formula, or an `Enclosure` if it is known only roughly."""
    number = value if isinstance(value, Enclosure) else read_rough(value, name)
    if getattr(number, "free_symbols", None):
        raise refusal(name, value, NOT_A_NUMBER)
    return enclose(number) if is_rough(number) else number


def read_value(model: Epidemic, value: object) -> Value:
    """A claimed limit: a number, or a formula in the model's parameters."""
    parameters = sorted(parameters_of(model), key=str)
    if not parameters or isinstance(value, Enclosure):
        return read_constant(value)
    if callable(value) and is_function(value):
        value = called(value, parameters, "claim")
    formula = read_formula(value, (), parameters)
    return formula if formula.free_symbols else read_constant(formula)


def read_formula(
    value: object,
    variables: Variables,
    parameters: Collection[sympy.Symbol] = (),
    name: str = "claim",
) -> sympy.Expr:
    """A formula in the variables and parameters, or a function of the variables."""
    if callable(value) and is_function(value):
        value = called(value, variables, name)
    return _with_symbols(read_rough(value, name, variables), (*parameters, *variables), name)


def read_pgf(model: Epidemic, z: Variables, value: object, name: str = "claim") -> sympy.Expr:
    """A claimed generating function. The law of one count stands for its own."""
    if isinstance(value, Law) and not value.is_vector and len(z) == 1:
        value = value.pgf(z[0])
    return read_formula(value, z, parameters_of(model), name)


def read_about(
    model: Epidemic, variables: Variables, value: object, name: str = "claim"
) -> sympy.Expr:
    """A formula in `variables`, in the model's parameters, and in `fs.n` for its size."""
    return at_size(read_formula(value, variables, {*model.free_symbols, symbols.n}, name), model)


def read_formulas(model: Epidemic, value: object, variables: Variables) -> tuple[sympy.Expr, ...]:
    """One such formula for each group or type. A single one serves for all."""
    read = partial(read_about, model, variables)
    return read_vector(value, "claim", model.population.kinds, read, model.population.counted_by)


def _with_symbols(formula: sympy.Expr, known: Collection[sympy.Symbol], name: str) -> sympy.Expr:
    """A formula whose symbols are matched by name. A stray one would refute any claim."""
    by_name = {symbol.name: symbol for symbol in known}
    if stray := sorted({symbol.name for symbol in unknowns_in(formula)} - set(by_name)):
        allowed = ", ".join(sorted(by_name)) or "numbers alone"
        raise refusal(name, formula, f"it has the symbol {stray[0]}; write it in {allowed}")
    return formula.xreplace({symbol: by_name[symbol.name] for symbol in formula.free_symbols})


def at_size(formula: sympy.Expr, model: Epidemic) -> sympy.Expr:
    """A claim about one population, with its size in place of `fs.n`."""
    return replaced(formula, {symbols.n: model.population.total})


def claimed_at(formula: sympy.Expr, variables: Variables, counts: Sequence[int]) -> sympy.Expr:
    """A claimed formula at some counts. Where it gives 0/0, its limit stands in."""
    try:
        return substitute(formula, dict(zip(variables, counts, strict=True)), any_n=True)
    except SingularError:
        value = formula
    # A 0 goes in last, since that is where such a formula has its gap.
    for variable, count in sorted(zip(variables, counts, strict=True), key=lambda x: x[1] == 0):
        try:
            value = value_or_limit(value, variable, count)
        except (NotImplementedError, ValueError, sympy.PoleError):
            value = sympy.nan
    if value.has(sympy.nan, sympy.Limit, sympy.AccumBounds):
        raise refusal("claim", formula, f"it has no value at {', '.join(map(str, counts))}")
    return value


def read_values(
    claim: object, outcomes: Sequence[Outcome], parameters: Collection[sympy.Symbol]
) -> dict[Outcome, Value]:
    """The claimed value at each outcome.

    The claim is a distribution, a law, a mapping, a list (nested for tuples), a function of the
    counts, or a formula in `fs.k` (k1, k2, ... for tuples).
    """
    k = variables_for(symbols.k, outcomes[0])

    def value_at(outcome: Outcome) -> object:
        counts = as_tuple(outcome)
        if isinstance(claim, BaseDistribution):
            return claim.probability([outcome])
        if isinstance(claim, Law) and len(counts) > 1:
            raise refusal("claim", claim, "it is the law of one count, but there are several")
        if isinstance(claim, Law) and len(counts) == 1:
            return claim.pmf(*counts)
        if callable(claim) and is_function(claim):
            return _read_value(called(claim, list(map(sympy.Integer, counts)), "claim"), outcome)
        if isinstance(claim, Mapping) or as_list(claim) is not None:
            return _read_value(_look_up(claim, outcome), outcome)
        return claimed_at(read_formula(claim, k, {*parameters, symbols.n}), k, counts)

    def checked(value: object) -> object:
        if not isinstance(value, sympy.Expr):
            return value
        return plain_if_rational(_with_symbols(value, {*parameters, *k, symbols.n}, "claim"))

    return {outcome: checked(value_at(outcome)) for outcome in outcomes}


def listed_outcomes(claim: object, like: Outcome) -> list[Outcome]:
    """The outcomes for which a list or a mapping gives a value, so that none is overlooked."""
    depth = len(as_tuple(like))

    def places(entry: object, left: int) -> list[tuple[int, ...]]:
        entries = enumerate(as_list(entry) or [])
        return (
            [(i, *rest) for i, each in entries for rest in places(each, left - 1)] if left else [()]
        )

    found = list(map(as_tuple, claim)) if isinstance(claim, Mapping) else places(claim, depth)
    if any(len(counts) != depth for counts in found):
        raise refusal("claim", claim, f"each key must be an outcome, such as {like}")
    counts = (tuple(read_count(x, "a key of the claim") for x in each) for each in found)
    return [each if isinstance(like, tuple) else each[0] for each in counts]


def _read_value(value: object, outcome: Outcome) -> object:
    return value if isinstance(value, Enclosure) else read_rough(value, f"claim[{outcome}]")


def _look_up(claim: object, outcome: Outcome) -> object:
    try:
        if isinstance(claim, Mapping):
            return claim[outcome]
        value = claim
        for count in as_tuple(outcome):
            value = (as_list(value) or [])[count]
    except LookupError:
        raise refusal("claim", claim, f"it needs a value for {outcome}, and has none") from None
    return value
