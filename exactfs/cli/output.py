"""The options `--format` and `--output`, which every command has."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import click

from exactfs.annotations import FilePath
from exactfs.errors import InputError
from exactfs.render.suffixes import SUFFIXES, format_of

Command = TypeVar("Command", bound=Callable[..., object])
# What click or a model file hands over, by name. Each value has the type that its option gives it.
Options = Mapping[str, Any]


class NewFile(click.Path):
    """A file to write. Its folder is checked at once, and not after a long computation."""

    def __init__(self) -> None:
        super().__init__(dir_okay=False, writable=True, readable=False, path_type=Path)

    def convert(
        self, value: FilePath, param: click.Parameter | None, ctx: click.Context | None
    ) -> Path:
        folder = Path(value).parent
        if not folder.is_dir():
            self.fail(f"the folder {folder} does not exist", param, ctx)
        super().convert(value, param, ctx)
        return Path(value)


def output_options(command: Command) -> Command:
    """Give a command the parameters `format` and `output`."""
    output = click.option(
        "--output", "-o", type=NewFile(), help="Write to this file, not to standard output."
    )
    format = click.option(
        "--format",
        type=click.Choice(list(SUFFIXES), case_sensitive=False),
        help="By default it follows the name of --output, and is otherwise text.",
    )
    return format(output(command))


def chosen_format(format: str | None, output: Path | None) -> str:
    """The format that was asked for, or that the name of the file implies."""
    return format or format_of(output or "") or "text"


def protect(inputs: Iterable[str | Path | None], options: Options) -> None:
    """Refuse to write over a file that was read, or to write one file twice."""
    taken = {Path(path).resolve() for path in inputs if path}
    for key in ("output", "plot", "save"):
        if path := options.get(key):
            if path.resolve() in taken:
                raise InputError(f"--{key} {path}: this command uses that file already")
            taken.add(path.resolve())


def emit(text: str, output: Path | None) -> None:
    """Write a result in UTF-8: to standard output, or atomically to a file."""
    text = text.removesuffix("\n") + "\n"
    if output is None or str(output) == "-":
        click.echo(text.encode(), nl=False)
    else:
        from exactfs.files.atomic import write_atomically

        write_atomically(output, text)
