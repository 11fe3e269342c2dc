"""The public interface as plain data, to be held against that of a release.

`python tests/interface.py` prints it. The files in tests/released/ were made so, each at its
release, and are never written again.
"""

import inspect
import json
from pathlib import Path

import click
from click.testing import CliRunner

import exactfs as fs
from exactfs.cli import main

HOUSEHOLDS = Path(__file__).parents[1] / "docs/examples/households.csv"
JSON_COMMANDS = [
    "table sir --n 2 --rate 2",
    "table sir --n 2 --rate 2 --digits 5",
    "table sir --n 2 --rate 2 --tolerance 1e-7",
    "table sir --n 2,1 --m 1,0 --rate 2",
    "table sir --n 2 --sweep rate=1,2",
    "threshold sir --rate 2",
    "verify smallest-root-corrected",
    "fit --example colds",
    "fit HOUSEHOLDS --outside",
]
# The manual never showed these. They carry values between the package's own modules.
INTERNAL = {"evaluator", "with_known", "require_numbers", "offspring_limit"}


def arguments(function):
    """Each parameter's name, kind and default."""
    return [
        [x.name, x.kind.name, None if x.default is x.empty else repr(x.default)]
        for x in inspect.signature(function).parameters.values()
    ]


def _members(cls):
    fields = set(getattr(cls, "__dataclass_fields__", ()))
    inherited = set(dir(Exception)) | set(dir(tuple))
    for name in sorted((set(dir(cls)) | fields) - INTERNAL - inherited):
        if not name.startswith("_"):
            member = getattr(cls, name, None)
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            yield name, arguments(member) if is_method else None


def names():
    """Every public name and member, with its arguments if it takes any."""
    found = {}
    for module in (fs, fs.verify, fs.households, fs.plots):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = arguments(value) if inspect.isfunction(value) else None
            if inspect.isclass(value):
                found |= {f"{path}.{member}": each for member, each in _members(value)}
                if issubclass(value, fs.Law) or name in ("Enclosure", "Table", "BranchingProcess"):
                    found[path] = arguments(value)
    return found


def flags():
    """The options of each command, and whether each takes a value."""
    context = click.Context(main)
    return {
        name: {
            flag: not option.is_flag
            for option in main.get_command(context, name).params
            if isinstance(option, click.Option)
            for flag in option.opts + option.secondary_opts
        }
        for name in main.list_commands(context)
    }


def _paths(value, path=""):
    if isinstance(value, dict):
        return {x for key, entry in value.items() for x in _paths(entry, f"{path}/{key}")} | {path}
    if isinstance(value, list):
        return {x for entry in value for x in _paths(entry, path)} | {path}
    return {path}


def json_keys(command):
    """The path to every key in a command's JSON."""
    words = [str(HOUSEHOLDS) if word == "HOUSEHOLDS" else word for word in command.split()]
    result = CliRunner().invoke(main, [*words, "--format", "json"])
    assert result.exit_code == 0, result.output
    return sorted(_paths(json.loads(result.stdout)))


if __name__ == "__main__":
    parts = {"names": names(), "flags": flags(), "json": {x: json_keys(x) for x in JSON_COMMANDS}}
    lines = (
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for part, entries in parts.items()
    )
    print("{" + ",\n".join(lines) + "}")
