"""The options that say how a table is shown, and the table that results."""

from typing import TYPE_CHECKING

import click

from exactfs.cli.output import Command, Options, chosen_format, emit, output_options
from exactfs.errors import InputError
from exactfs.render.suffixes import ENVIRONMENTS

if TYPE_CHECKING:
    from exactfs.render.own_latex import Latex
    from exactfs.render.table import Table

_OPTIONS = [
    click.option("--places", metavar="P", help="Round to P digits after the point."),
    click.option(
        "--notation", type=click.Choice(["auto", "fixed", "scientific"]), help="Of decimals."
    ),
    click.option("--caption", metavar="TEXT", help='Your own caption, or "" for none.'),
    click.option("--note", metavar="TEXT", help='Your own note under the table, or "" for none.'),
    click.option(
        "--latex-text",
        is_flag=True,
        help="Take the caption, the note and the labels as your own LaTeX, such as $R_0$.",
    ),
    click.option("--latex-label", metavar="NAME", help="The name for \\ref."),
    click.option(
        "--environment", type=click.Choice(ENVIRONMENTS), help="Of LaTeX: by default, no float."
    ),
    click.option("--width", metavar="LENGTH", help="Of LaTeX: 345pt by default, or 8cm, say."),
]


def presentation_options(command: Command) -> Command:
    """Give a command the options that `show` reads, with `--format` and `--output`."""
    command = output_options(command)
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def own_text(text: str, options: Options) -> "str | Latex":
    """A user's words: LaTeX under `--latex-text`, which no file can set, and else plain text."""
    from exactfs.render.own_latex import Latex

    return Latex(text) if text and options.get("latex_text") else text


def rendered(table: "Table", settings: Options, options: Options) -> str:
    """The table with the user's words, in the format that was asked for."""
    if "caption" in settings:
        table = table.replace(caption=own_text(settings["caption"], options))
    if "note" in settings:
        table = table.replace(note=own_text(settings["note"], options))
    if (format := chosen_format(options["format"], options["output"])) == "latex":
        return table.to_latex(settings.get("environment"), settings.get("width"))
    # A model file may hold these for its LaTeX, and still be shown in any format.
    if options["environment"] or options["width"]:
        raise InputError("--environment and --width are for LaTeX; add --format latex")
    return table.render(format)


def show(table: "Table", settings: Options, options: Options) -> None:
    """Write a table to standard output, or to the file of `--output`."""
    emit(rendered(table, settings, options), options["output"])


def style_of(settings: Options) -> Options:
    """The keywords of a `Table` that say how numbers are written, and its name in LaTeX."""
    return {
        "digits": None if "places" in settings else settings.get("digits"),
        "places": settings.get("places"),
        "notation": settings.get("notation", "auto"),
        "label": settings.get("latex_label"),
    }


def check_presentation(settings: Options, options: Options) -> None:
    """Refuse now what would otherwise fail after the work is done."""
    from exactfs.render.table import Table

    rendered(Table(["size"], [[0]], **style_of(settings)), settings, options)
