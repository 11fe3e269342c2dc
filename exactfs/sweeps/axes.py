"""What a sweep runs over, and the model at each of its points."""

import inspect
import itertools
import math
import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias, cast

import numpy as np
import sympy

from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.inputs import (
    as_list,
    as_tuple,
    read_number,
    read_size,
    read_substitution,
    refusal,
)
from exactfs.epidemic import Epidemic
from exactfs.errors import InputError
from exactfs.laws import Law
from exactfs.laws.base import with_values
from exactfs.render.cells import Column, Phrase, short_floats
from exactfs.render.parameters import argument_name, argument_phrase, as_numeral, notation
from exactfs.spelling import suggestion

Point: TypeAlias = Hashable
"""A value as it was given or, with several axes, a tuple with one for each."""

_FEWER = "fewer values, or for several sweeps"
_DECIMAL = re.compile(r"[0-9]*\.[0-9]+|[0-9.]+[eE][-+]?[0-9]+")


@dataclass(frozen=True)
class Axes:
    """Every combination of some values of a model's arguments or symbols."""

    model: Epidemic
    names: tuple[str, ...]
    points: tuple[Point, ...]

    @classmethod
    def read(cls, model: Epidemic, over: Mapping[str, object]) -> "Axes":
        """The axes that a mapping from names to lists of values describes."""
        if not isinstance(model, Epidemic):
            raise refusal("model", model, "it must be a model, such as sir(n=10, rate=2)")
        if not over:
            raise InputError("say what to sweep over, as in n=[10, 20, 40]")
        names = tuple(map(str, over))
        known = dict.fromkeys([*inspect.signature(model.constructor).parameters, *_symbols(model)])
        for name in names:
            if name not in known:
                raise InputError(
                    f"the model has no argument or symbol {name} to sweep over; "
                    + suggestion(name, known, "names")
                )
        lists = list(map(_read_values, over.values(), names))
        Cap.SWEEP_CELLS.require(math.prod(map(len, lists)), _FEWER)
        product = itertools.product(*lists)
        points = (point if len(names) > 1 else point[0] for point in product)
        return cls(model, names, tuple(dict.fromkeys(points)))

    def _settings(self, point: Point) -> dict[str, object]:
        return dict(zip(self.names, as_tuple(point) if self.names[1:] else [point], strict=True))

    def model_at(self, point: Point) -> Epidemic:
        """The model at a point. It changes in one step, as a model half way might be invalid."""
        model, settings = self.model, self._settings(point)
        values = {name: settings.pop(name) for name in _symbols(model) if name in settings}
        if model.population.has_groups and "n" in settings and as_list(settings["n"]) is None:
            settings["n"] = model.resize(read_size(settings["n"], "n")).arguments["n"]
        given = read_substitution(model.free_symbols, (), values)
        arguments = {**with_values(model.arguments, given), **settings}
        return cast(Epidemic, model.constructor(**arguments))

    def column(self, point: Point) -> Column:
        """The heading of a point in a table, such as n=10."""
        text = " ".join(f"{name}={_typed(value)}" for name, value in self._settings(point).items())
        letters = [argument_name(name, self.model.arguments) for name in self.names]
        title, over = (
            Phrase(parts[0]) if len(parts) == 1 else Phrase("(", Phrase.joined(", ", parts), ")")
            for parts in (self.shown(point), letters)
        )
        return Column(text, title, over)

    def shown(self, point: Point) -> list[Phrase]:
        """The values at a point, for the eye."""
        return [self._shown(name, value) for name, value in self._settings(point).items()]

    @cached_property
    def _short_floats(self) -> dict[str, dict[float, str]]:
        settings = list(map(self._settings, self.points))
        return {x: short_floats(_leaves(tuple(each[x] for each in settings))) for x in self.names}

    def _shown(self, name: str, value: object) -> Phrase:
        if isinstance(value, tuple):
            return Phrase("(", Phrase.joined(", ", (self._shown(name, x) for x in value)), ")")
        if isinstance(value, float) and value in self._short_floats[name]:
            return as_numeral(self._short_floats[name][value])
        if isinstance(value, np.floating):
            return as_numeral(str(value))
        return notation(value) if isinstance(value, Law) else _typed(value)

    def cells(self, point: Point) -> list[object]:
        """The values at a point, as the keys of a row: numbers where they are numbers."""
        return list(map(_as_cell, self._settings(point).values()))


def as_point(value: object) -> Point:
    """A value that can be a key: lists and arrays become tuples."""
    if isinstance(value, range):
        Cap.SWEEP_CELLS.require((value.stop - value.start) // value.step, _FEWER)
    entries = as_list(value)
    return value if entries is None else tuple(map(as_point, entries))


def _leaves(value: object) -> list[object]:
    return [leaf for x in value for leaf in _leaves(x)] if isinstance(value, tuple) else [value]


def _symbols(model: Epidemic) -> list[str]:
    return sorted({symbol.name for symbol in model.free_symbols} - {"n"})


def _read_values(values: object, name: str) -> list[Point]:
    series = (
        values if isinstance(values, Iterable) and not isinstance(values, str | Mapping) else ()
    )
    if isinstance(series, range):  # `len` overflows on a vast one.
        Cap.SWEEP_CELLS.require((series.stop - series.start) // series.step, _FEWER)
    # An iterator may be endless.
    if not (points := list(map(as_point, itertools.islice(series, Cap.SWEEP_CELLS.most + 1)))):
        raise refusal(name, values, f"a sweep takes a list of values, as in {name}=[1, 2]")
    try:
        hash(tuple(points))
    except TypeError:
        raise refusal(name, values, "each value must be a number, a law or a list") from None
    return points


def _as_cell(value: object) -> object:
    try:
        number = read_number(value, "value", warn=False)
    except InputError:
        return _typed(value)
    if isinstance(value, (str, float)) and _DECIMAL.fullmatch(str(value)):
        return float(value)
    return int(number) if number.is_Integer else number


def _typed(value: object) -> Phrase:
    """A value for the name of a column. A decimal stays as it was typed."""
    if isinstance(value, tuple):
        return Phrase("(", Phrase.joined(", ", map(_typed, value)), ")")
    if isinstance(value, Law):
        return argument_phrase(value)
    if isinstance(value, (str, float)) and _DECIMAL.fullmatch(str(value)):
        return Phrase(str(value))
    try:
        return Phrase(read_number(value, "value", warn=False))
    except InputError:
        is_function = callable(value) and not isinstance(value, sympy.Basic)
        return Phrase(getattr(value, "__name__", value) if is_function else value)
