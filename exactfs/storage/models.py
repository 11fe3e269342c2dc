"""Models and laws as JSON: the name of a constructor, and its keywords."""

from collections.abc import Callable, Mapping
from typing import TypeVar

import sympy

from exactfs.arithmetic.convert import RATIONAL_TYPES
from exactfs.arithmetic.text import quote, to_text
from exactfs.errors import InputError
from exactfs.laws import LAWS, Law
from exactfs.models.model import Model
from exactfs.models.named import MODELS
from exactfs.models.tabulated import Tabulated
from exactfs.render.own_latex import Latex
from exactfs.storage.expressions import read_formula, write_expression
from exactfs.storage.fields import Json, chosen, expect, malformed, members

Built = TypeVar("Built")


def write_model(model: Model) -> Json:
    """A model as the call that builds it. A q that is a Python function is tabulated."""
    return _write_call("name", MODELS, model.constructor, model.arguments)


def read_model(data: object) -> Model:
    """Build a model by its constructor, which checks it like any other."""
    return _read_call("name", MODELS, data, "model")


def _write_call(
    key: str,
    known: Mapping[str, object],
    function: Callable[..., object],
    given: Mapping[str, object],
) -> Json:
    if known.get(name := function.__name__) is not function:
        raise InputError(
            f"{name} cannot be saved, as it is not part of exactfs; "
            "write it with Transform or collective"
        )
    return {key: name, "arguments": {keyword: _write(value) for keyword, value in given.items()}}


def _write(argument: object) -> Json:
    if isinstance(argument, bool):
        return argument
    if isinstance(argument, (str, Latex)):
        return {"text": str(argument)}  # LaTeX is saved as it reads, so a file holds no commands.
    if isinstance(argument, RATIONAL_TYPES):
        return to_text(argument)
    if isinstance(argument, sympy.Basic):
        return write_expression(argument)
    if isinstance(argument, tuple):
        return list(map(_write, argument))
    if isinstance(argument, Tabulated):
        return _write(argument.table())
    if isinstance(argument, Law):
        return _write_call("law", LAWS, type(argument), argument.arguments)
    raise InputError(f"the argument {quote(argument)} cannot be saved")


def _read_call(
    key: str, known: Mapping[str, Callable[..., Built]], data: object, name: str
) -> Built:
    label, given = members(data, name, key, "arguments")
    constructor = chosen(known, label, name)
    arguments = {
        keyword: _read(value, f"{name}.{keyword}")
        for keyword, value in expect(dict, given, name).items()
    }
    try:
        return constructor(**arguments)
    except TypeError:
        raise malformed(name, list(arguments), f"these are not the arguments of {label}") from None


def _read(data: object, name: str) -> object:
    if isinstance(data, bool):
        return data
    if isinstance(data, list):
        return tuple(_read(entry, name) for entry in data)
    if isinstance(data, dict) and "text" in data and name == "model.labels":
        return expect(str, members(data, name, "text")[0], name)
    if isinstance(data, dict) and "law" in data:
        return _read_call("law", LAWS, data, name)
    return read_formula(data, name)
