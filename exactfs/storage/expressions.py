"""Sympy expressions as JSON trees. Only the functions listed here are ever built from a file.

The names are part of the file format: add to them, and never change one.
"""

from collections.abc import Sequence

import sympy
from sympy.core.function import AppliedUndef, FunctionClass
from sympy.functions.elementary.piecewise import ExprCondPair
from sympy.functions.special.polynomials import OrthogonalPolynomial
from sympy.logic.boolalg import BooleanFunction

from exactfs.arithmetic import special
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.convert import NOT_FINITE, as_sympy, declared_assumptions
from exactfs.arithmetic.evaluate import narrowing_bounds
from exactfs.arithmetic.inputs import is_negative
from exactfs.arithmetic.powers import unexpanded
from exactfs.arithmetic.substitute import substitute
from exactfs.arithmetic.text import quote, to_text
from exactfs.arithmetic.unknowns import unknowns_in
from exactfs.errors import InputError, TooLargeError
from exactfs.laws import integrated
from exactfs.storage.fields import Json, chosen, expect, integer, malformed, members, rational

CONSTANTS = {
    "e": sympy.E,
    "pi": sympy.pi,
    "i": sympy.I,
    "euler_gamma": sympy.EulerGamma,
    "golden_ratio": sympy.GoldenRatio,
    "catalan": sympy.Catalan,
    "infinity": sympy.oo,
    "minus_infinity": -sympy.oo,
    "true": sympy.true,
    "false": sympy.false,
}

# These only hold their arguments. The others must be told not to evaluate theirs.
_CONTAINERS = {
    "tuple": sympy.Tuple,
    "branch": ExprCondPair,
    "lambda": sympy.Lambda,
    "sum": sympy.Sum,
    "product": sympy.Product,
    "integral": sympy.Integral,
    "subs": sympy.Subs,
    "polynomial_root": sympy.CRootOf,
}

FUNCTIONS = {
    # Sympy's elementary and special functions go by the names in its manual.
    **{
        name: function
        for name in sympy.functions.__all__
        if isinstance(function := getattr(sympy.functions, name), FunctionClass)
        and function.__name__ == name
    },
    **_CONTAINERS,
    "+": sympy.Add,
    "*": sympy.Mul,
    "^": sympy.Pow,
    "=": sympy.Eq,
    "!=": sympy.Ne,
    "<": sympy.StrictLessThan,
    "<=": sympy.LessThan,
    ">": sympy.StrictGreaterThan,
    ">=": sympy.GreaterThan,
    "and": sympy.And,
    "or": sympy.Or,
    "not": sympy.Not,
    "if": sympy.ITE,
    "mod": sympy.Mod,
    "derivative": sympy.Derivative,
    "unexpanded": unexpanded,
    "hyp1f1": special.hyp1f1,
    "taylor_coefficient": special.taylor_coefficient,
    "lognormal_laplace": integrated.lognormal_laplace,
    "gamma_power_laplace": integrated.gamma_power_laplace,
}

# These take conditions, tuples or functions. Every other function takes numbers alone.
_OF_OTHER_THINGS = (
    *_CONTAINERS.values(),
    BooleanFunction,
    sympy.Piecewise,
    sympy.Derivative,
    sympy.hyper,
    sympy.meijerg,
    special.taylor_coefficient,
)

_INTEGRALS = integrated.lognormal_laplace, integrated.gamma_power_laplace

_CONSTANT_NAMES = {constant: name for name, constant in CONSTANTS.items()}
_FUNCTION_NAMES = {function: name for name, function in FUNCTIONS.items()}


def write_expression(expression: sympy.Basic) -> Json:
    """An expression as a tree that keeps its form."""
    if expression.is_Rational:
        return to_text(expression)
    if isinstance(expression, sympy.Symbol):
        return _write_symbol(expression)
    if expression in _CONSTANT_NAMES:
        return {"constant": _CONSTANT_NAMES[expression]}
    arguments = list(map(write_expression, expression.args))
    if isinstance(expression, AppliedUndef):
        return {"undefined": expression.name, "of": arguments}
    # `func` names the plain class of a guarded sum, product or logarithm.
    function = sympy.Tuple if isinstance(expression, sympy.Tuple) else expression.func
    if function not in _FUNCTION_NAMES:
        raise InputError(
            f"{quote(expression)} cannot be saved, as a file cannot name {function.__name__}; "
            "write it with sympy's own functions"
        )
    return {"function": _FUNCTION_NAMES[function], "of": arguments}


def _write_symbol(symbol: sympy.Symbol) -> Json:
    data: dict[str, Json] = {"symbol": symbol.name}
    # What was declared, and not the thirty facts that follow from it.
    declared = dict(declared_assumptions(symbol))
    if declared.get("commutative"):
        del declared["commutative"]
    if declared:
        data["assumptions"] = declared
    if isinstance(symbol, sympy.Dummy):
        data["dummy"] = str(symbol.dummy_index)
    return data


def read_expression(data: object, name: str) -> sympy.Basic:
    """The expression that a tree stands for. No text ever reaches sympy's parser."""
    if not isinstance(data, dict):
        return as_sympy(rational(data, name))
    if "symbol" in data:
        return _read_symbol(data, name)
    if "constant" in data:
        return chosen(CONSTANTS, members(data, name, "constant")[0], name)
    head, parts = members(data, name, "undefined" if "undefined" in data else "function", "of")
    if "undefined" in data:
        function = sympy.Function(expect(str, head, name))
    else:
        function = chosen(FUNCTIONS, head, name)
    arguments = [read_expression(part, name) for part in expect(list, parts, name)]
    options = {} if head in _CONTAINERS else {"evaluate": False}
    try:
        _require_fitting(function, arguments)
        expression = function(*arguments, **options)
    except TooLargeError:
        raise
    except Exception:  # Each of sympy's classes has its own way to refuse.
        raise malformed(name, data, f"these are not arguments of {head}") from None
    if expression.is_Pow and expression.exp.is_number and expression.base.is_number:
        substitute(expression, {})  # It refuses 9^9^9^9, which sympy would set out to expand.
    return expression


def read_formula(data: object, name: str) -> sympy.Expr:
    """An expression that stands for a number, unlike a condition or a tuple."""
    if not _is_number_like(formula := read_expression(data, name)) or not _is_bounded(formula):
        raise malformed(name, data, "it must stand for a finite number")
    return formula


def _is_bounded(formula: sympy.Expr) -> bool:
    """False for infinity, and for the likes of exp(exp(exp(100))), which cannot even be printed."""
    if unknowns_in(formula) or formula.has(*_INTEGRALS):
        return True
    try:
        return formula not in NOT_FINITE and any(narrowing_bounds(formula, highest=256))
    except InputError:  # A function may have no certified value, and yet be right.
        return True


def _is_number_like(expression: sympy.Basic) -> bool:
    return isinstance(expression, sympy.Expr) and not isinstance(expression, sympy.Lambda)


def _require_fitting(function: type, arguments: Sequence[sympy.Basic]) -> None:
    """Refuse arguments that sympy would accept, and then choke on or work at for ever."""
    if not issubclass(function, _OF_OTHER_THINGS) and not all(map(_is_number_like, arguments)):
        raise TypeError
    if function is unexpanded and not (arguments[0].is_Rational and arguments[0] > 0):
        raise TypeError
    if function in _INTEGRALS and (0 in arguments[1:] or any(map(is_negative, arguments))):
        raise TypeError
    if function in (sympy.Sum, sympy.Product):
        for _, first, last in arguments[1:]:
            _require_within(Cap.SUM_TERMS, last - first)
    elif function is sympy.Derivative:
        for _, order in arguments[1:]:
            _require_within(Cap.SAVED_ORDER, order)
    elif function is sympy.CRootOf:
        for power in arguments[0].atoms(sympy.Pow):
            if not power.base.is_Symbol:
                raise TypeError
            _require_within(Cap.SAVED_ORDER, power.exp)
    elif function in (sympy.RisingFactorial, sympy.FallingFactorial):
        _require_within(Cap.FORMULA_EXPONENT, arguments[1])
    elif issubclass(function, OrthogonalPolynomial):
        _require_within(Cap.SAVED_ORDER, arguments[0])


def _require_within(cap: Cap, order: sympy.Expr) -> None:
    if order.is_number and (value := substitute(order, {})).is_Integer:
        cap.require(abs(int(value)))


def _read_symbol(data: dict[str, object], name: str) -> sympy.Symbol:
    [label] = members(data, name, "symbol", optional=("assumptions", "dummy"))
    facts = expect(dict, data.get("assumptions", {}), name)
    try:
        if "dummy" in data:
            return sympy.Dummy(expect(str, label, name), integer(data["dummy"], name), **facts)
        return sympy.Symbol(expect(str, label, name), **facts)
    except (TypeError, ValueError):
        raise malformed(name, data, "it is not a symbol with consistent assumptions") from None
