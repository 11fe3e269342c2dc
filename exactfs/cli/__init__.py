"""The command line: arguments and model files in, tables out.

No module here imports sympy until a command runs, so that `--help` answers at once.
"""

import importlib
from typing import Any

import click

from exactfs.cli.exit_codes import plain_exits
from exactfs.version import __version__

# Each command is the function of that name in the module of that name.
COMMANDS = {
    "table": "Print the final-size law of a model, or a sweep of it.",
    "threshold": "Print R, the extinction probability and the size of a major outbreak.",
    "verify": "Check limit theorems and published claims.",
    "fit": "Fit a model to the final sizes of households.",
}


class _Program(click.Group):
    """A group that imports a command only to run it, and never ends in a traceback."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            ctx.fail(f"there is no command {cmd_name!r}; the commands are {', '.join(COMMANDS)}")
        command: click.Command = getattr(
            importlib.import_module(f"{__name__}.{cmd_name}"), cmd_name
        )
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(COMMANDS.items())

    def make_context(self, *arguments: Any, **keywords: Any) -> click.Context:
        with plain_exits():
            return super().make_context(*arguments, **keywords)

    def invoke(self, ctx: click.Context) -> object:
        with plain_exits():
            return super().invoke(ctx)


@click.group(
    "exactfs",
    cls=_Program,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="exactfs %(version)s")
def main() -> None:
    """Exact, symbolic and certified final-size laws of stochastic epidemics.

    \b
    Examples:
      exactfs table sir --n 5 --rate 3/2
      exactfs table reed-frost --n 3 --p p --format latex
      exactfs threshold sir --rate 2
      exactfs table --help

    Exit codes: 0 done, 1 a check did not end as expected, 2 bad input.
    """
