"""A law given by its own transform."""

from collections.abc import Callable, Mapping

import sympy

from exactfs import symbols
from exactfs.annotations import Parameter
from exactfs.arithmetic.inputs import read_number, refusal
from exactfs.arithmetic.special import taylor_coefficient
from exactfs.arithmetic.substitute import value_or_limit
from exactfs.errors import InputError
from exactfs.laws.base import Law, symbols_in

Formula = Parameter | Callable[[sympy.Symbol], Parameter]

# For each form of transform: its variable, and where it equals 1.
_VARIABLES = {"laplace": (sympy.Symbol("s"), 0), "pgf": (symbols.z, 1), "moments": (symbols.k, 0)}


class Transform(Law):
    """A law known only by one transform: a formula, text, or a function of a sympy symbol.

    A model built on it is checked like a user's own q. It has no sampler.

    Args:
        laplace: E exp(−sX) in the symbol s, for an infectious period.
        pgf: E z^X in `fs.z`, for a number of contacts.
        moments: E X^k in `fs.k`, for an escape probability.

    Raises:
        InputError: Unless exactly one transform is given, and it has the total probability 1.

    >>> period = fs.Transform(laplace="1/(1 + s)")
    >>> print(fs.sir(n=3, rate="3/2", period=period).final_size().pmf(3))
    53/180
    """

    def __init__(
        self,
        *,
        laplace: Formula | None = None,
        pgf: Formula | None = None,
        moments: Formula | None = None,
    ) -> None:
        given = {"laplace": laplace, "pgf": pgf, "moments": moments}
        forms = [form for form, value in given.items() if value is not None]
        if len(forms) != 1:
            raise InputError("Transform takes exactly one of laplace=, pgf= and moments=")
        [form] = forms
        variable, origin = _VARIABLES[form]
        value = given[form]
        if callable(value) and not isinstance(value, sympy.Expr):
            value = value(variable)
        formula = read_number(value, form, arguments=[variable])
        formula = formula.xreplace(
            {s: variable for s in formula.free_symbols if s.name == str(variable)}
        )
        if sympy.cancel(value_or_limit(formula, variable, origin)) != 1:
            raise refusal(form, formula, f"a transform equals 1 at {variable} = {origin}")
        super().__init__(**{form: formula})
        del self.__dict__[form]  # The method of that name stays a method.

    def _at(self, form: str, argument: sympy.Expr) -> sympy.Expr:
        if form not in self.arguments:
            raise InputError(f"{self} cannot serve here; give Transform({form}=...)")
        formula, (variable, origin) = self.arguments[form], _VARIABLES[form]
        value = formula.xreplace({variable: sympy.sympify(argument, strict=True)})
        # A formula may give 0/0 at an end of its range.
        gaps = [end for end in {0, origin} if formula.subs(variable, end) is sympy.nan]
        filled = [(value_or_limit(formula, variable, x), sympy.Eq(argument, x)) for x in gaps]
        return sympy.Piecewise(*filled, (value, True))

    def laplace(self, s: sympy.Expr) -> sympy.Expr:
        return self.pgf(sympy.exp(-s)) if self.is_count else self._at("laplace", s)

    def pgf(self, z: sympy.Expr) -> sympy.Expr:
        return self._at("pgf", z)

    def _mass(self, r: sympy.Expr) -> sympy.Expr:
        x = sympy.Dummy("x")
        return taylor_coefficient(sympy.Lambda(x, _general(self.pgf(x))), r)

    def moment(self, k: sympy.Expr | int) -> sympy.Expr:
        if "moments" in self.arguments or not isinstance(k, (int, sympy.Integer)):
            return self._at("moments", k)
        s = sympy.Dummy("s")
        return (-1) ** k * value_or_limit(_general(self.laplace(s)).diff(s, k), s, 0)

    @property
    def largest(self) -> tuple[sympy.Expr, ...]:
        return (sympy.S.One if "moments" in self.arguments else sympy.oo,)

    @property
    def is_count(self) -> bool:
        return "pgf" in self.arguments

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        return super().free_symbols - {_VARIABLES[form][0] for form in self.arguments}

    def _arguments_with(self, values: Mapping[sympy.Symbol, sympy.Expr]) -> Mapping[str, object]:
        [form] = self.arguments
        variable = _VARIABLES[form][0]
        if any(symbol.name == variable.name for symbol in symbols_in(tuple(values.values()))):
            raise InputError(f"{variable} is the argument of {self}; give the symbol another name")
        return super()._arguments_with(values)


def _general(transform: sympy.Expr) -> sympy.Expr:
    """A transform without the values that fill its gaps, which would spoil its derivatives."""
    return transform.args[-1].expr if isinstance(transform, sympy.Piecewise) else transform
