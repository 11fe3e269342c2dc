"""From a command's arguments, and the model file that they may name, to a model."""

import contextlib
import inspect
import itertools
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, cast

from exactfs.arithmetic.inputs import refusal
from exactfs.arithmetic.text import quote
from exactfs.cli.exit_codes import note
from exactfs.cli.group_files import GroupFiles
from exactfs.cli.matrices import Labels
from exactfs.cli.model_file import SETTINGS, read_model_file
from exactfs.cli.options import PARAMETERS, flag
from exactfs.cli.output import Options, protect
from exactfs.cli.presentation import own_text
from exactfs.cli.values import Argument, read_labels, read_series, read_value
from exactfs.epidemic import Epidemic
from exactfs.errors import ExactFSError, InputError
from exactfs.models.named import MODELS
from exactfs.spelling import suggestion
from exactfs.sweeps.axes import Axes

Entry = TypeVar("Entry")

_MODELS = {name.replace("_", "-"): constructor for name, constructor in MODELS.items()}
_KEYWORD = re.compile(
    r"\b(upto|digits|tolerance|method|size_limit|include_initial|places|threshold|contact_matrix"
    r"|susceptibility|r0(?!=[\w\"(])|total(?==True))=(?:True)?(\S?)"
)
_MOST_TRIES = 1000
# An option overrides what a file gives for its own key, and for these rivals of it.
_RIVALS = {
    "p": ["r0", "contact_matrix", "susceptibility"],
    "r0": ["p", "rate", "pair_rate"],
    "rate": ["pair_rate", "r0", "contact_matrix", "susceptibility"],
    "pair_rate": ["rate", "r0", "contact_matrix", "susceptibility"],
    "contact_matrix": ["p", "rate", "pair_rate"],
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
    is_saved: bool = False

    def legend(self) -> str:
        """The names that the model does not carry, as a sentence for the end of a caption."""
        if not self.labels or (not self.is_saved and self.model.labels):
            return ""
        kind = self.model.population.counted_by if self.model else "count"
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
    message = re.sub(r"\bfinal_size\((upto=\d+)\)", r"\1", message)
    message = message.replace("major_outbreak() for", "`exactfs threshold` for")
    message = message.replace(", or simulate()", ", or simulate() in Python")
    message = message.replace("simulate() for", "simulate(), in Python, for")
    message = re.sub(r"\bfs\.([nkz])\b", r"\1", message)
    return _KEYWORD.sub(
        lambda m: flag(m[1]) + " " * (m[2].isalnum() or m[2] == '"') + m[2], message
    )


def read_request(source: str, options: Options, *, for_limits: bool = False) -> Request:
    """What a command's options ask for. Limits need neither a size nor the initial infectives."""
    typed, swept = _typed(options), _read_sweep(options["sweep"])
    file = None if _is_name(source) else Path(source)
    content: dict[str, Any] = {"model": source}
    if file is not None:
        content = _located(read_model_file(file), file.parent)
    overridden = {*typed, *swept}
    rivals = {rival for key in overridden for rival in _RIVALS.get(key, ())}
    sweep = _without(content.pop("sweep", {}), overridden | rivals) | swept
    content = _without(content, rivals) | typed
    name = content.pop("model")
    files = GroupFiles(tuple(content.pop("labels", ())), content.pop("sheet", None))
    settings = {key: content.pop(key) for key in SETTINGS if key in content}
    with worded_for(file):
        fixed, over = {}, {}
        # The sizes come first, since they say how many groups the other files must have.
        for key in sorted([*content, *sweep], key=lambda key: key != "n"):
            if key in content:
                fixed[key] = files.read(key, content[key])
            if key in sweep:
                over[key] = [files.read(key, value) for value in sweep[key]]
        files.require_sheet_used()
        if for_limits:
            fixed = _without(_defaults_for_limits(options, fixed, over), over) | fixed
        model = _first_model(name, fixed, over)
        labels = files.labels or files.numbering
        model = _labelled(model, labels, options)
        axes = Axes.read(model, over) if over else None
    protect([file, *files.paths], options)
    if files.is_ordered_by_matrix:
        note(f"n and m are read in the order of the matrix: {', '.join(labels)}.")
    return Request(model, settings, labels, axes, file)


def _defaults_for_limits(options: Options, fixed: Options, over: Options) -> dict[str, Argument]:
    if isinstance(sizes := fixed.get("n"), list) and "m" not in {*fixed, *over}:
        note("exactfs: note: the first group has the one initial infective; --m changes that")
        return {"m": [int(j == 0) for j in range(len(sizes))]}
    return {} if options["p"] or options["pair_rate"] else {"n": "n"}


def _labelled(model: Epidemic, labels: Labels, options: Options) -> Epidemic:
    check_labels(labels, model)
    if not (labels and model.population.is_joint):
        return model
    names = [own_text(label, options) for label in labels]
    return cast(Epidemic, model.constructor(**{**model.arguments, "labels": names}))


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
    typed |= {key: options[key] for key in ("replace", "sheet") if options[key] is not None}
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
    combinations = itertools.product(*(over[key] for key in open_keys))
    for values in itertools.islice(combinations, _MOST_TRIES):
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
