"""A law given by its own transform."""

from collections.abc import Callable, Mapping
from functools import cached_property
from numbers import Integral

import sympy

from exactfs import symbols
from exactfs.annotations import Parameter
from exactfs.arithmetic.convert import as_sympy
from exactfs.arithmetic.inputs import read_number, refusal
from exactfs.arithmetic.powers import exponential, replaced
from exactfs.arithmetic.substitute import substitute
from exactfs.arithmetic.unknowns import UnknownFunction, has_unknown_function
from exactfs.errors import InputError
from exactfs.laws.base import Law, symbols_in
from exactfs.laws.branches import beside, derivative_at, inside

Formula = Parameter | Callable[[sympy.Symbol], Parameter]

# For each form of transform: its variable, and where it equals 1.
_VARIABLES = {"laplace": (sympy.Symbol("s"), 0), "pgf": (symbols.z, 1), "moments": (symbols.k, 0)}


class Transform(Law):
    """A law known only by one transform: a formula, text, or a function of a sympy symbol.

    A model built on it is checked like a user's own q. It has no sampler. The formula may be a
    `Piecewise`, and may call an undefined function such as `sympy.Function("phi")`, which then
    stands for every law at once.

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
        formula = replaced(
            formula, {x: variable for x in formula.free_symbols if x.name == variable.name}
        )
        super().__init__(**{form: formula})
        del self.__dict__[form]  # The method of that name stays a method.
        total = self._at(form, sympy.Integer(origin))
        if total != 1 and sympy.cancel(total) != 1:
            raise refusal(form, formula, f"a transform equals 1 at {variable} = {origin}")

    @cached_property
    def _pieces(self) -> tuple[sympy.Expr, dict[int, sympy.Expr]]:
        """The formula inside its range, and the values at the ends where it does not give them."""
        [(form, formula)] = self.arguments.items()
        x, origin = _VARIABLES[form]
        general, ends = inside(formula, x, origin or None), {}
        for end in sorted({0, origin}):
            said = _value(formula, x, end)
            if said is None:
                said = derivative_at(beside(general, x, end, -1 if end else 1), x, 0, end)
            if said != _value(general, x, end):
                ends[end] = said
        return general, ends

    def _at(self, form: str, argument: sympy.Expr | int) -> sympy.Expr:
        if form not in self.arguments:
            raise InputError(f"{self} cannot serve here; give Transform({form}=...)")
        (general, ends), (x, origin) = self._pieces, _VARIABLES[form]
        argument = as_sympy(argument)
        if argument == origin and has_unknown_function(general):
            return sympy.S.One  # An undefined function is taken to be one that makes a transform.
        if argument in ends:
            return ends[argument]
        if argument.is_number:  # Then the branch is found with proof.
            return substitute(general, {x: argument}, any_n=True)
        filled = [(value, sympy.Eq(argument, end)) for end, value in ends.items()]
        return sympy.Piecewise(*filled, (replaced(general, {x: argument}), True))

    def laplace(self, s: sympy.Expr) -> sympy.Expr:
        return self.pgf(exponential(-s)) if self.is_count else self._at("laplace", s)

    def pgf(self, z: sympy.Expr) -> sympy.Expr:
        return self._at("pgf", z)

    def moment(self, k: sympy.Expr | int) -> sympy.Expr:
        if "moments" in self.arguments or not isinstance(k, Integral):
            return self._at("moments", k)
        return super().moment(k)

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
        numbers = tuple(x for name, x in values.items() if not isinstance(name, UnknownFunction))
        if any(symbol.name == variable.name for symbol in symbols_in(numbers)):
            raise InputError(f"{variable} is the argument of {self}; give the symbol another name")
        return super()._arguments_with(values)


def _value(formula: sympy.Expr, x: sympy.Symbol, point: int) -> sympy.Expr | None:
    """The value at a point, or None if the formula gives 0/0 or has no branch there."""
    try:
        return substitute(formula, {x: point}, any_n=True)
    except InputError:
        return None
