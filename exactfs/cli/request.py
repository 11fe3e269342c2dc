"""From a command's arguments, and the model file that they may name, to a model."""

import contextlib
import inspect
import itertools
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar, cast

from exactfs.arithmetic.inputs import refusal
from exactfs.arithmetic.text import quote
from exactfs.cli.exit_codes import note
from exactfs.cli.matrices import Labels, read_matrix_file
from exactfs.cli.model_file import SETTINGS, read_model_file
from exactfs.cli.options import PARAMETERS, flag
from exactfs.cli.output import Options, protect
from exactfs.cli.values import Argument, read_labels, read_series, read_value
from exactfs.epidemic import Epidemic
from exactfs.errors import ExactFSError, InputError
from exactfs.models.named import MODELS
from exactfs.spelling import suggestion
from exactfs.sweeps.axes import Axes

Entry = TypeVar("Entry")

_MODELS = {name.replace("_", "-"): constructor for name, constructor in MODELS.items()}
_KEYWORD = re.compile(r"\b(upto|digits|tolerance|method|size_limit|include_initial|places)=(\S?)")
# An option overrides what a file gives for its own key, and for these rivals of it.
_RIVALS = {
    "p": ["r0"],
    "r0": ["p"],
    "rate": ["pair_rate"],
    "pair_rate": ["rate"],
    "digits": ["tolerance", "places"],
    "tolerance": ["digits"],
    "total": ["marginal"],
    "marginal": ["total"],
}


@dataclass(frozen=True)
class Request:
    """A model, and what is asked about it."""

    model: Epidemic
    settings: Options
    """Those of `SETTINGS` that were given."""
    labels: Labels = ()
    axes: Axes | None = None
    file: Path | None = None

    def legend(self) -> str:
        """The names of the groups or types, as a sentence for the end of a caption."""
        kind = self.model.population.counted_by
        named = "; ".join(f"{kind} {j} is {label}" for j, label in enumerate(self.labels, 1))
        return named and f"{named[0].upper()}{named[1:]}."


def given_settings(options: Options) -> dict[str, Any]:
    """Those of `SETTINGS` that are among a command's options."""
    return {key: options[key] for key in SETTINGS if options.get(key) is not None}


@contextlib.contextmanager
def worded_for(file: Path | None) -> Iterator[None]:
    """Make errors name the model file, and speak of options where they spoke of keywords."""
    try:
        yield
    except ExactFSError as error:
        raise ExactFSError(f"{file}: " * bool(file) + with_options(str(error))) from None


def with_options(message: str) -> str:
    """A message with digits=30 turned into --digits 30."""
    message = message.replace("; use subs", "; give numbers in their place")
    message = re.sub(r"\bfs\.([nkz])\b", r"\1", message)
    return _KEYWORD.sub(
        lambda m: flag(m[1]) + " " * (m[2].isalnum() or m[2] == '"') + m[2], message
    )


def read_request(source: str, options: Options, **defaults: Argument) -> Request:
    """What a command's options ask for. `defaults` stand in for parameters that are not given."""
    typed, swept = _typed(options), _read_sweep(options["sweep"])
    file = None if _is_name(source) else Path(source)
    content: dict[str, Any] = {"model": source}
    if file is not None:
        content = _located(read_model_file(file), file.parent)
    overridden = {*typed, *swept}
    rivals = {rival for key in overridden for rival in _RIVALS.get(key, ())}
    sweep = _without(content.pop("sweep", {}), overridden | rivals) | swept
    content = _without(content, rivals) | typed
    name, labels = content.pop("model"), tuple(content.pop("labels", ()))
    settings = {key: content.pop(key) for key in SETTINGS if key in content}
    with worded_for(file):
        matrices = _Matrices(content.get("n", sweep.get("n", [None])[0]), labels)
        fixed = {key: matrices.read(key, value) for key, value in content.items()}
        over = {key: [matrices.read(key, x) for x in values] for key, values in sweep.items()}
        model = _first_model(name, _without(defaults, over) | fixed, over)
        check_labels(matrices.labels, model)
        axes = Axes.read(model, over) if over else None
    protect([file, *matrices.paths], options)
    if matrices.labels != labels:
        note(f"n and m are read in the order of the matrix: {', '.join(matrices.labels)}.")
    return Request(model, settings, matrices.labels, axes, file)


def _without(table: Mapping[str, Entry], keys: Collection[str]) -> dict[str, Entry]:
    return {key: value for key, value in table.items() if key not in keys}


def _is_name(source: str) -> bool:
    return _spelt(source) in _MODELS or not (Path(source).suffix or Path(source).exists())


def _spelt(name: str) -> str:
    return re.sub("[ _]", "-", name.strip().lower()).replace("randomized", "randomised")


def _typed(options: Options) -> dict[str, Any]:
    """The options in the form of a model file."""
    typed = given_settings(options)
    typed |= {key: read_value(options[key], key) for key in PARAMETERS if options[key] is not None}
    if options["replace"] is not None:
        typed["replace"] = options["replace"]
    if options["labels"] is not None:
        typed["labels"] = read_labels(options["labels"])
    return typed


def _read_sweep(options: Sequence[str]) -> dict[str, list[Argument]]:
    sweep = {}
    for option in options:
        name, _, values = (part.strip() for part in option.partition("="))
        name = name.replace("-", "_")
        if not (name.isidentifier() and values) or name in sweep:
            raise refusal("--sweep", option, "name each parameter once, as in n=5,10,20")
        sweep[name] = read_series(values, name)
    return sweep


def _located(value: Any, folder: Path) -> Any:
    """The content of a model file, with the files that it names taken from its own folder."""
    if isinstance(value, dict):
        return {key: _located(entry, folder) for key, entry in value.items()}
    if isinstance(value, list):
        return [_located(entry, folder) for entry in value]
    return folder / value if isinstance(value, Path) else value


def _keywords(name: str) -> Mapping[str, inspect.Parameter]:
    if _spelt(name) not in _MODELS:
        raise InputError(f"there is no model {quote(name)}; {suggestion(name, _MODELS, 'models')}")
    return inspect.signature(_MODELS[_spelt(name)]).parameters


def _first_model(
    name: str, fixed: Mapping[str, object], over: Mapping[str, list[Argument]]
) -> Epidemic:
    """The model to start from. What is swept and has no value takes the first that is valid."""
    open_keys = [key for key in over if key in _keywords(name) and key not in fixed]
    errors = []
    for values in itertools.product(*(over[key] for key in open_keys)):
        try:
            return _build(name, {**fixed, **dict(zip(open_keys, values, strict=True))})
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _build(name: str, arguments: Mapping[str, object]) -> Epidemic:
    keywords = _keywords(name)
    for key in arguments:
        if key not in keywords:
            raise InputError(f"{name} takes no {key}; its parameters are {', '.join(keywords)}")
    for key, keyword in keywords.items():
        if key not in arguments and keyword.default is keyword.empty:
            raise InputError(f"{name} needs {key}; give it with {flag(key)} or in a model file")
    return cast(Epidemic, _MODELS[_spelt(name)](**arguments))


def check_labels(labels: Labels, model: Epidemic) -> None:
    """Refuse labels that do not name each group or type once."""
    kinds = model.population.kinds
    if labels and (len(labels) != kinds or len(set(labels) - {""}) != kinds):
        rule = f"it needs a different name for each {model.population.counted_by}, {kinds} in all"
        raise refusal("labels", list(labels), rule)


@dataclass
class _Matrices:
    """Reads matrix files, all in one order of the groups: that of the labels first seen."""

    n: Argument | None
    labels: Labels
    paths: list[Path] = field(default_factory=list)

    def read(self, key: str, value: Argument) -> Argument:
        """The matrix that `value` names, or `value` itself if it is no file."""
        if not isinstance(value, Path):
            return value
        if not isinstance(self.n, list):
            raise refusal(key, str(value), "a matrix needs groups; give n one size for each")
        if self.labels and len(self.labels) != len(self.n):
            rule = f"it needs one name for each group, {len(self.n)} in all"
            raise refusal("labels", list(self.labels), rule)
        try:
            entries, labels = read_matrix_file(value, len(self.n), self.labels)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        self.paths.append(value)
        self.labels = labels
        return [list(row) for row in entries]
