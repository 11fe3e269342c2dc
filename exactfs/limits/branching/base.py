"""What all the methods of a branching process share: its data, and the form of their answers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy

from exactfs.arithmetic.accuracy import publish, read_digits
from exactfs.arithmetic.enclosure import DEFAULT_DIGITS, Enclosure
from exactfs.arithmetic.refine import refine
from exactfs.errors import InputError, UnknownValueError
from exactfs.limits.branching.offspring import Lineage, Offspring


@dataclass(frozen=True, eq=False, repr=False)
class ProcessData:
    """An immutable branching process. What can be computed is in the modules beside this one."""

    _lineage: Lineage
    is_joint: bool
    """Whether individuals are counted by type, so that answers are tuples or joint laws."""
    model: Any
    """The `Epidemic` of which this is the limit, or None."""

    @property
    def offspring(self) -> Offspring:
        """The offspring generating functions and their variables, always as tuples."""
        return self._lineage.offspring

    @property
    def ancestors(self) -> tuple[int, ...]:
        """The number of ancestors of each type, always as a tuple."""
        return self._lineage.ancestors

    @property
    def imports(self) -> tuple[sympy.Expr, ...]:
        """The mean of the Poisson number of each type that joins generation 1 from outside."""
        return self._lineage.imports

    @property
    def m(self) -> Any:
        """The number of ancestors, or a tuple with one for each type."""
        return self._as_given(self.ancestors)

    @property
    def z(self) -> Any:
        """The argument of `offspring_pgf`: `fs.z`, or the symbols (z1, z2, ...)."""
        return self._as_given(self.offspring.variables)

    @property
    def offspring_pgf(self) -> Any:
        """f(z) = E z^children, or a tuple with f_j(z1, z2, ...) for each type of parent.

        >>> fs.sir(n=10, rate=2).branching().offspring_pgf
        1/(3 - 2*z)
        """
        return self._as_given(self.offspring.pgfs)

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        """The parameters that have no value yet."""
        return set(self._lineage.parameters)

    def _as_given(self, entries: Sequence[Any]) -> Any:
        return tuple(entries) if self.is_joint else entries[0]

    @property
    def _names(self) -> str:
        return ", ".join(sorted(map(str, self.free_symbols)))

    def _read_digits(self, digits: Any) -> int | None:
        if digits is not None and self.free_symbols:
            raise InputError(
                f"digits= needs numbers, but the process has the symbols {self._names}; use subs"
            )
        return read_digits(digits)

    def _publish(self, value: sympy.Expr, digits: Any) -> Any:
        return publish(value, self._read_digits(digits))

    def _certified(
        self, what: str, balls: Callable[[], Sequence[Any]], digits: Any
    ) -> list[Enclosure]:
        """Enclosures, because they were asked for or because there is no closed form."""
        places = self._read_digits(digits)
        if self.free_symbols:
            raise UnknownValueError(
                f"no formula for {what} is known; give values to {self._names} with subs"
            )
        return refine(balls, places or DEFAULT_DIGITS)
