"""`exactfs fit`: estimates from the final sizes of households."""

import re
import warnings
from pathlib import Path
from typing import Any

import click

import exactfs as fs
from exactfs.cli.exit_codes import note
from exactfs.cli.output import NewFile, Options, chosen_format, emit, output_options, protect
from exactfs.errors import InputError


@click.command()
@click.argument("file", required=False)
@click.option("--example", metavar="NAME", help="Fit colds, measles, tecumseh or abakaliki.")
@click.option(
    "--outbreak",
    nargs=2,
    metavar="CASES POPULATION",
    help="Fit one outbreak, and report R. Both numbers include the index cases.",
)
@click.option(
    "--period",
    metavar="LAW",
    help='constant, exponential or "Gamma(shape=2)". Without it, the model is Reed-Frost.',
)
@click.option("--outside", is_flag=True, help="Also estimate the chance of infection from outside.")
@click.option(
    "--conditioned", is_flag=True, help="Only households with an infected susceptible were seen."
)
@click.option("--level", default="0.95", metavar="P", help="Of the intervals; 0.95 by default.")
@click.option("--size", metavar="COLUMN", help="The column of household sizes.")
@click.option("--cases", metavar="COLUMN", help="The column of cases.")
@click.option("--count", metavar="COLUMN", help="The column that counts households.")
@click.option(
    "--index",
    metavar="COLUMN|NUMBER",
    help="The column of index cases, or their number in every household.",
)
@click.option(
    "--sizes-include-index/--sizes-exclude-index",
    default=None,
    help="Whether the sizes count the index cases.",
)
@click.option(
    "--cases-include-index/--cases-exclude-index",
    default=None,
    help="Whether the cases count the index cases.",
)
@click.option(
    "--layout",
    type=click.Choice(["households", "patterns", "sizes-across", "sizes-down"]),
    help="One row per household, rows with a count, or a wide table.",
)
@click.option("--sheet", metavar="NAME", help="The sheet of a workbook.")
@click.option("--plot", type=NewFile(), help="Also draw the fit, to a PNG, PDF or SVG file.")
@output_options
def fit(
    file: str | None,
    example: str | None,
    outbreak: tuple[str, str] | None,
    period: str | None,
    outside: bool,
    conditioned: bool,
    level: str,
    plot: Path | None,
    format: str | None,
    output: Path | None,
    **reading: object,
) -> None:
    """Fit a model to the final sizes of households, by maximum likelihood.

    FILE is CSV, TSV or xlsx: one row per household, one row per pattern with a count, or a wide
    table of cases against size. How it was read goes to standard error. The estimate p is the
    probability that one infective infects a given housemate.

    \b
    Examples:
      exactfs fit households.csv --index 1
      exactfs fit households.xlsx --outside --format json
      exactfs fit --example tecumseh --outside --plot fit.png
      exactfs fit --outbreak 30 120 --period exponential
    """
    protect([file], {"output": output, "plot": plot})
    if plot:
        from exactfs.plots.canvas import figure_format, save_figure

        figure_format(plot, "--plot")
    try:
        law = _period(period or "reed-frost")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            data = _data(file, example, outbreak, reading)
        for line in data.reading:
            note(line)
        for warning in caught:
            note(f"exactfs: warning: {_with_flags(str(warning.message))}")
        result = fs.households.fit(
            data, period=law, outside=outside, conditioned=conditioned, level=level
        )
    except InputError as error:
        raise InputError(_with_flags(str(error))) from None
    format = chosen_format(format, output)
    for line in result.notes if format == "csv" else ():
        note(line)
    if plot:
        save_figure(result.plot, plot)
    emit(result.render(format), output)


def _data(
    file: str | None, example: str | None, outbreak: tuple[str, str] | None, reading: Options
) -> "fs.households.Households":
    if sum(source is not None for source in (file, example, outbreak)) != 1:
        raise InputError("give one source of data: a file, --example or --outbreak")
    given = {name: value for name, value in reading.items() if value is not None}
    if re.fullmatch(r"-?[0-9]{1,9}", given.get("index", "")):
        given["index"] = int(given["index"])
    if file is not None:
        return fs.households.read(file, **given)
    if unused := [name for name in given if name != "index" or not outbreak]:
        raise InputError(f"--{unused[0].replace('_', '-')} says how to read a file; leave it out")
    if outbreak:
        return fs.households.outbreak(*outbreak, **given)
    return fs.households.example(str(example))


def _period(text: str) -> Any:
    from exactfs.cli.values import read_value

    named = {"reed-frost": None, "constant": fs.Constant(1), "exponential": fs.Exponential()}
    if text.lower() in named:
        return named[text.lower()]
    if text.isalpha():
        raise InputError(f'--period {text}: write constant, exponential or "Gamma(shape=2)"')
    return read_value(text, "period")


def _with_flags(message: str) -> str:
    """The library's messages name keywords, as in `index=1`. Here the user needs flags."""

    def flag(match: re.Match[str]) -> str:
        name, value = match[1].replace("_", "-"), match[2]
        if value == "False":
            return f"--{name.replace('include', 'exclude')}"
        if value == "True":
            return f"--{name}"
        return f"--{name} {value if ' ' in value else value.strip(chr(34))}"

    return re.sub(r"`(\w+)=([^`]*)`", flag, message)
