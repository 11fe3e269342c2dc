"""Functions that stand for any function, such as sympy's `Function("q")`.

sympy finds no free symbol in q(3), though it is no number. So wherever exactfs lists the symbols of
a model or a result, an `UnknownFunction` of the same name stands for q, and `subs` can replace it.
"""

import inspect
from collections.abc import Callable, Mapping

import sympy
from sympy.core.function import AppliedUndef

from exactfs import symbols
from exactfs.arithmetic.powers import rebuilt, replaced
from exactfs.errors import InputError

_ARGUMENTS = (symbols.k, symbols.z, sympy.Symbol("s"))


class UnknownFunction(sympy.Symbol):  # type: ignore[misc]
    """The name of an undefined function, among the symbols that have no value yet."""


def unknowns_in(formula: sympy.Basic) -> set[sympy.Symbol]:
    """Find the free symbols of a formula, and its undefined functions."""
    functions = (UnknownFunction(call.name) for call in formula.atoms(AppliedUndef))
    return {*formula.free_symbols, *functions}


def has_unknown_function(formula: sympy.Basic) -> bool:
    """Tell whether a formula calls an undefined function."""
    return bool(formula.has(AppliedUndef))


def as_lambda(function: Callable[..., object], name: str) -> sympy.Lambda:
    """Write a Python function of sympy symbols as a formula."""
    try:
        parameters = inspect.signature(function).parameters.values()
        needed = sum(x.default is x.empty and x.kind < x.VAR_POSITIONAL for x in parameters)
        variables = sympy.symbols(f"x:{max(needed, 1)}", cls=sympy.Dummy)
        return sympy.Lambda(variables, sympy.sympify(function(*variables), strict=True))
    except (TypeError, ValueError):
        raise InputError(
            f"the function given for {name} must take sympy symbols and return a formula; "
            "use sympy.exp in place of math.exp, and so on"
        ) from None


def with_functions(formula: sympy.Basic, values: Mapping[sympy.Symbol, sympy.Expr]) -> sympy.Basic:
    """Replace the undefined functions that `values` names, and work out their derivatives.

    A value is a `Lambda`, or a formula in k, z or s, or in k1, k2, ... for several arguments.
    """
    functions = {key.name: x for key, x in values.items() if isinstance(key, UnknownFunction)}

    def put(node: sympy.Basic) -> sympy.Basic:
        if not has_unknown_function(node):
            return node
        arguments = list(map(put, node.args))
        if isinstance(node, AppliedUndef) and node.name in functions:
            return _called(functions[node.name], node.name, arguments)
        result = rebuilt(node, arguments)
        return result.doit() if isinstance(node, (sympy.Derivative, sympy.Subs)) else result

    return put(formula) if functions else formula


def _called(function: sympy.Expr, name: str, arguments: list[sympy.Basic]) -> sympy.Basic:
    if not isinstance(function, sympy.Lambda):
        first = next((x for x in _ARGUMENTS if function.has(x)), symbols.k)
        places = dict(zip(symbols.per_group(symbols.k, len(arguments)), arguments, strict=True))
        return replaced(function, {first: arguments[0], **places})
    if len(function.variables) != len(arguments):
        raise InputError(
            f"{name} has {len(arguments)} arguments here, but the function given for it takes "
            f"{len(function.variables)}"
        )
    return replaced(function.expr, dict(zip(function.variables, arguments, strict=True)))
