"""A model: a population, a contact rule, and the escape function that they make."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, Self, cast

import sympy

from exactfs import symbols
from exactfs.annotations import Parameter, VectorLike
from exactfs.arithmetic.inputs import as_list, read_size, read_substitution, refusal
from exactfs.errors import InputError
from exactfs.laws.base import spell, symbols_in, with_values
from exactfs.models.contact_matrix import Calibration
from exactfs.models.evaluator import Evaluator
from exactfs.models.population import Label, Population
from exactfs.models.registry import description_of
from exactfs.models.rules import ContactRule, Matrix
from exactfs.results.result import Substitution

_OF_THE_POPULATION = {"n", "m", "outside", "labels"}
_LONGEST_LIST = 12


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """What an `Epidemic` is. Its subclass adds what can be computed from it."""

    population: Population
    rule: ContactRule
    constructor: Callable[..., object]
    arguments: Mapping[str, Any]
    """The keywords that make `constructor` build this model again: as typed, but exact."""
    calibration: Calibration | None = field(default=None, kw_only=True)
    """The radius by which a `contact_matrix` was scaled, and its digits if it was rounded."""
    evaluator: Evaluator = field(init=False)
    """The escape function in the forms that the solvers use. It is no part of the interface."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "evaluator", self._evaluator())

    def _evaluator(self) -> Evaluator:
        return Evaluator(self.population, self.rule)

    def __dir__(self) -> list[str]:
        return [name for name in super().__dir__() if name != "evaluator"]

    def _as_given(self, entries: Sequence[object], is_vector: bool) -> Any:
        return tuple(entries) if is_vector else entries[0]

    @property
    def n(self) -> Any:
        """The initial susceptibles: an int, `fs.n`, or a tuple with one for each group."""
        sizes = [int(size) if size.is_Integer else size for size in self.population.sizes]
        return self._as_given(sizes, self.population.has_groups)

    @property
    def m(self) -> Any:
        """The number of initial infectives at this n, or a tuple with one for each group or type.

        >>> fs.sir(n=50, rate=2, m="n/20").m
        3
        """
        counts = [int(count) if count.is_Integer else count for count in self.population.initial]
        return self._as_given(counts, self.population.is_joint)

    @property
    def labels(self) -> tuple[Label, ...]:
        """The names that were given to the groups or types. It is empty if there were none."""
        return self.population.labels

    @property
    def k(self) -> Any:
        """The argument of `q`: `fs.k`, or the symbols (k1, k2, ...) if there are groups."""
        return self._as_given(self.population.per_group(symbols.k), self.population.has_groups)

    @property
    def z(self) -> Any:
        """The argument of `g_hat`: `fs.z`, or the symbols (z1, z2, ...) if there are groups."""
        return self._as_given(self.population.per_group(symbols.z), self.population.has_groups)

    @property
    def title(self) -> str:
        """The name of the model in a sentence, such as "SIR model"."""
        return description_of(self.constructor).title

    @property
    def conventions(self) -> tuple[str, ...]:
        """What the arguments mean where other tools differ, with symbols in backticks.

        >>> fs.reed_frost(n=10, r0=2).conventions
        ('an infective infects each susceptible with probability `r0`/`n`',)
        """
        clauses = description_of(self.constructor).conventions
        if self.calibration:
            clauses = {**clauses, "r0": self.calibration.convention}
        size = "`N`" if self.population.has_groups else "`n`"
        found = [clauses[name] for name in self.arguments if name in clauses]
        found += ["`m` is rounded to the nearest whole number"] * any(
            self.population.infectives_grow
        )
        return tuple(clause.replace("`N`", size) for clause in found)

    @property
    def q(self) -> Any:
        """q(k), the probability that one infective infects nobody in a given set of k people.

        It is an expression in `fs.k` and `fs.n`, or a tuple with one for each group or type.

        >>> fs.sir(n=10, rate=2).q
        1/(2*k/n + 1)
        """
        return self._as_given(self.evaluator.formulas, self.population.is_joint)

    @property
    def g_hat(self) -> Any:
        """ĝ(z), the limit of q at k = M(1 − z) as the population grows (Eseghir et al. 2013).

        N·p, N·pair_rate and the groups' shares of N stay fixed. M is the size of the group for
        the randomised and sampling models, and N for the others.

        >>> fs.reed_frost(n=10, p="1/5").g_hat
        exp(2*z - 2)
        """
        return self._as_given(self.evaluator.limits, self.population.is_joint)

    @cached_property
    def free_symbols(self) -> set[sympy.Symbol]:
        """The symbols that have no value yet. `fs.n` is one only if the size is a symbol."""
        bound = {symbols.n, *self.population.per_group(symbols.k)}
        return (symbols_in(self.arguments) - bound) | symbols_in(self.population.sizes)

    def _rebuilt(self, arguments: Mapping[str, object]) -> Self:
        return cast(Self, self.constructor(**arguments))

    def resize(self, n: VectorLike) -> Self:
        """Change n. The other arguments stay as typed, so that p="1/4" stays 1/4.

        Args:
            n: The new size. With groups it is a tuple, or a total to share out in proportion.

        Returns:
            A new model.

        Raises:
            InputError: If the total does not split, or an argument is invalid at the new size.

        >>> fs.reed_frost(n=10, p="1/5").resize(100)
        reed_frost(n=100, m=1, p="1/5")
        """
        population = self.population
        if population.has_groups and as_list(n) is None:
            total = read_size(n, "n")
            sizes = tuple(size.subs(symbols.n, total) for size in population.sizes_in_n)
            is_whole = total.free_symbols or all(size.is_Integer for size in sizes)
            if not is_whole or sympy.expand(sum(sizes)) != total:
                raise refusal(
                    "n", n, f"it does not split like {self.n}; give a size for each group"
                )
            n = sizes
        return self._rebuilt({**self.arguments, "n": n})

    def rescale(self, n: VectorLike) -> Self:
        """Change n as the limits do, so that N·p and N·pair_rate stay fixed.

        Args:
            n: The new size, as in `resize`.

        Returns:
            A new model.

        >>> fs.reed_frost(n=10, p="1/5").rescale(100)
        reed_frost(n=100, m=1, p="2/n")
        """
        return self._rebuilt({**self.arguments, **self._scaled_arguments()}).resize(n)

    def _scaled_arguments(self) -> dict[str, object]:
        scaled = self.rule.scaled_arguments(self.population.total)
        return {x: self._matrix_as_given(scaled[x]) for x in scaled if x in self.arguments}

    def _matrix_as_given(self, matrix: Matrix) -> object:
        column = self._as_given([row[0] for row in matrix], len(set(matrix)) > 1)
        return matrix if self.population.has_groups else column

    @cached_property
    def scaling(self) -> str:
        """How the model is rescaled as n grows, in words.

        >>> fs.reed_frost(n=10, p="1/5").scaling
        'N grows, keeping N·p = 2; m stays fixed'
        """
        require_q(self)
        population, scaled, parts = self.population, self._scaled_arguments(), []
        held = description_of(self.constructor).held or self.arguments.keys() - _OF_THE_POPULATION
        for name, value in self.arguments.items():
            if name in scaled and self.rule.rescaled(population.total) != self.rule:
                parts.append(f"N·{name} = {_briefly(_times_n(scaled[name]))}")
            elif name in held:
                parts.append(f"{name} = {_briefly(value)}")
        if population.has_groups:
            shares = tuple(size / symbols.n for size in population.sizes_in_n)
            parts.append(f"the groups' shares of N at {_briefly(shares)}")
        words = "N grows" + ", keeping " * bool(parts) + " and ".join(parts)
        if any(population.infectives_grow):
            words += f"; m = {_briefly(self.arguments['m'])} grows with it"
        elif any(population.infectives_in_n):
            words += "; m stays fixed"
        return words.replace('"', "")

    def subs(self, *substitution: Substitution, **named: Parameter) -> Self:
        """Give values to symbols: `subs(p=0.3)`, `subs(p, 0.3)` or `subs({p: 0.3})`.

        Args:
            *substitution: A symbol and its value, or one dict of values.
            **named: Values by the names of their symbols.

        Returns:
            A new model.

        Raises:
            InputError: If there is no such symbol, or a value is out of its range.

        >>> fs.reed_frost(n=3, p="p").subs(p=0.3)
        reed_frost(n=3, m=1, p="3/10")
        """
        values = read_substitution(self.free_symbols, substitution, named)
        # A parameter keeps its fs.n, so that the model can still be resized.
        parameters = {symbol: value for symbol, value in values.items() if symbol != symbols.n}
        arguments = with_values(self.arguments, parameters)
        if symbols.n in values:
            arguments["n"] = with_values(arguments["n"], values)
        return self._rebuilt(arguments)

    def __reduce__(self) -> tuple[object, ...]:
        return partial(self.constructor, **self.arguments), ()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model):
            return NotImplemented
        return self.constructor == other.constructor and self.arguments == other.arguments

    def __hash__(self) -> int:
        return hash((self.constructor, *self.arguments.items()))

    def __repr__(self) -> str:
        settings = (f"{name}={_briefly(value)}" for name, value in self.arguments.items())
        return f"{self.constructor.__name__}({', '.join(settings)})"


def require_q(model: Model) -> None:
    """Refuse a model that has no q, with its rule's own reason."""
    if not model.rule.has_q:
        model.rule.escape((symbols.k,), model.population.sizes_in_n)


def require_numbers(model: Model, purpose: str) -> None:
    """Refuse a model that still has symbols."""
    if names := ", ".join(sorted(map(str, model.free_symbols))):
        raise InputError(
            f"{purpose} needs numbers, but the model has the symbols {names}; use subs"
        )


def _briefly(argument: object) -> str:
    """Write an argument as a user would type it, unless it has very many entries."""
    if not isinstance(argument, tuple):
        return repr(argument) if isinstance(argument, Label) else spell(argument)
    if len(argument) <= _LONGEST_LIST:
        return f"({', '.join(map(_briefly, argument))}{',' * (len(argument) == 1)})"
    if isinstance(argument[0], tuple):
        return f"<{len(argument)} by {len(argument[0])} matrix>"
    return f"({', '.join(map(_briefly, argument[:3]))}, ..., {_briefly(argument[-1])})"


def _times_n(value: object) -> object:
    """Multiply a number, a vector or a matrix by N. If its entries are all the same, give one."""
    entries = sympy.flatten([value])
    if len(set(entries)) == 1:
        return entries[0] * symbols.n
    return tuple(
        tuple(x * symbols.n for x in row) if isinstance(row, tuple) else row * symbols.n
        for row in cast(Matrix, value)
    )
