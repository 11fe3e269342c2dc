"""What every result shares: `table()`, `subs`, and a display as text and in a notebook."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping, Set
from typing import Protocol, Self, TypeAlias, TypedDict, Unpack

import sympy

from exactfs.annotations import Parameter
from exactfs.arithmetic.inputs import read_count, read_substitution
from exactfs.arithmetic.rounding import Notation
from exactfs.errors import ExactFSError, PrecisionError, TooLargeError
from exactfs.render.abbreviation import Complement
from exactfs.render.cells import Phrase
from exactfs.render.table import Table

_SHOWN_DIGITS = 6
# To round at a place after the point, a value needs its digits before the point as well.
_DIGITS_BEFORE_THE_POINT = 20

Substitution: TypeAlias = Mapping[str, Parameter] | Mapping[sympy.Symbol, Parameter] | Parameter
"""A positional argument of `subs`: a dict of values, or else a symbol and then its value."""

SymbolValues: TypeAlias = Mapping[sympy.Symbol, sympy.Expr]
"""The arguments of `subs`, once they have been read."""


class TableOptions(TypedDict, total=False):
    """The keywords that the `table()` of every result takes. They are those of `Table`."""

    digits: int | None
    places: int | None
    notation: Notation
    caption: object
    label: str | None
    note: object
    complement: Complement


def captioned(options: TableOptions, caption: str | Phrase) -> TableOptions:
    """Add our caption and note to the keywords of a table, where the user gave none."""
    given, note = options.get("caption"), options.get("note")
    if given is None or given is True:
        return {**options, "caption": caption}
    return {**options, "note": getattr(caption, "note", None) if given and note is None else note}


def digits_to_prove(options: TableOptions) -> int:
    """Find the significant digits that a value needs, to be shown as these keywords ask."""
    digits, places = options.get("digits"), options.get("places")
    if places is not None:
        return read_count(places, "places") + _DIGITS_BEFORE_THE_POINT
    return _SHOWN_DIGITS if digits is None else read_count(digits, "digits")


class Result(ABC):
    """Something that was computed from a model or from data.

    Every result has `table()`, `subs` and `free_symbols`, and shows itself as text and in a
    notebook. A subclass writes `table`. If it can hold symbols, it also writes `free_symbols` and
    `_with_values`.

    >>> law = fs.reed_frost(n=1, p="p").final_size()
    >>> print(law.subs(p=0.25).table().render("csv"), end="")
    size,probability
    0,3/4
    1,1/4
    """

    @abstractmethod
    def table(self, **options: Unpack[TableOptions]) -> Table:
        """Lay the result out as a table.

        Args:
            **options: The keywords `digits`, `places`, `notation`, `caption`, `note`, `label` and
                `complement` of `Table`.

        Returns:
            A `Table`, whose caption names the model and its conventions.
        """

    @property
    def free_symbols(self) -> Set[sympy.Symbol]:
        """The symbols that `subs` can give values to."""
        return frozenset()

    def subs(self, *substitution: Substitution, **named: Parameter) -> Self:
        """Give values to symbols: `subs(p=0.3)`, `subs(p, 0.3)` or `subs({p: 0.3})`.

        Floats are read as decimals, so an exact result stays exact. A final size is solved afresh,
        so it is right even where its formulas give 0/0.

        Args:
            *substitution: A dict from symbols or their names to values, or a symbol and its value.
            **named: Values, by the names of their symbols.

        Returns:
            A result of the same type. This one is unchanged.

        Raises:
            InputError: If there is no such symbol, or a value is out of its range.

        >>> print(fs.reed_frost(n=3, p="p").final_size().subs(p=0.25).pmf(2))
        405/2048
        """
        values = read_substitution(self.free_symbols, substitution, named)
        return self._with_values(values) if values else self

    def _with_values(self, values: SymbolValues) -> Self:
        """Return the result with values for one or more of its `free_symbols`."""
        raise NotImplementedError(f"{type(self).__name__} has symbols, so it needs _with_values")

    def _preview(self) -> Table:
        """Return the table to show unasked. A result overrides this if `table()` is costly."""
        return self.table()

    def __repr__(self) -> str:
        return repr(self._preview())

    def _repr_html_(self) -> str | None:
        return self._preview()._repr_html_()


class Quantity(Protocol):
    """A method that gives one number: exactly, or to so many significant digits."""

    def __call__(self, *, digits: int | None) -> object: ...


class SummarisedResult(Result):
    """A result that computes on request, so that its table is a list of its chief quantities."""

    @abstractmethod
    def _caption(self) -> str | Phrase:
        """Say what the quantities belong to, in whole sentences."""

    @abstractmethod
    def _quantities(self) -> Mapping[str, Quantity]:
        """Return the method for each row of the table, under the row's name."""

    def table(self, **options: Unpack[TableOptions]) -> Table:
        """List the chief quantities, leaving out any that does not exist or is refused.

        Args:
            **options: The keywords `digits`, `places`, `notation`, `caption` and `label` of
                `Table`. By default a number has 6 significant digits, and a formula is exact.

        Returns:
            A `Table` with the columns "quantity" and "value".

        >>> print(fs.sir(n=1, rate=2).severity().table(digits=3, caption=""))
        quantity                        value
        ------------------------------  -----
        mean                            1.67
        variance                        2.33
        covariance with the final size  0.444
        """
        proved, rows = digits_to_prove(options), []
        missing: dict[str, list[str]] = defaultdict(list)
        for name, quantity in self._quantities().items():
            try:
                rows.append((name, quantity(digits=None if self.free_symbols else proved)))
            except TooLargeError:
                missing["Too large to compute"].append(name)
            except PrecisionError:
                missing["No digits could be proved"].append(name)
            except ExactFSError:
                continue  # It does not exist.
        table = Table(["quantity", "value"], rows, **captioned(options, self._caption()))
        for reason, names in missing.items():
            table = table.noted(f"{reason}: {', '.join(names)}.")
        return table
