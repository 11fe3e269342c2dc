"""`exactfs fit`: estimates from the final sizes of households."""

import json
import re
import shlex
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import click

import exactfs as fs
from exactfs.cli.exit_codes import note
from exactfs.cli.output import NewFile, Options, chosen_format, emit, protect
from exactfs.cli.presentation import check_presentation, presentation_options, rendered, style_of
from exactfs.errors import InputError


def _columns(flag: str, help: str) -> click.Option:
    return click.Option([flag], metavar="COLUMN", multiple=True, help=help)


def _includes(what: str) -> click.Option:
    flags = f"--{what}-include-index/--{what}-exclude-index"
    return click.Option([flags], default=None, help=f"Whether the {what} count the index cases.")


_MODEL: list[click.Parameter] = [
    click.Option(
        ["--period"],
        metavar="LAW",
        help='constant, exponential, any law such as "Gamma(shape=2)", or gamma to estimate its '
        "shape. Without it, the model is Reed-Frost.",
    ),
    click.Option(
        ["--outside"], is_flag=True, help="Also estimate the chance of infection from outside."
    ),
    _columns(
        "--susceptibility", "A covariate of the rate of being infected at home. Repeat it for more."
    ),
    _columns("--infectivity", "A covariate of the rate of infecting housemates."),
    _columns("--exposure", "A covariate of the rate of infection from outside."),
    click.Option(
        ["--pair", "pairs"],
        nargs=3,
        multiple=True,
        metavar="COLUMN FROM TO",
        help="Give this pair of levels a rate of its own.",
    ),
    click.Option(
        ["--size-power"],
        is_flag=False,
        flag_value="estimate",
        metavar="[POWER]",
        help="Let rates fall as a power of the size: this one, or else an estimate.",
    ),
    click.Option(
        ["--reference"],
        multiple=True,
        metavar="COLUMN=LEVEL",
        help="The level or number to which the others are compared.",
    ),
    _columns("--categorical", "A covariate whose numbers stand for levels."),
]
_STUDY: list[click.Parameter] = [
    click.Option(
        ["--conditioned"],
        is_flag=True,
        help="Only households with an infected susceptible were seen.",
    ),
    click.Option(["--sensitivity"], metavar="P", help="Of the test; 1 by default."),
    click.Option(["--specificity"], metavar="P", help="Of the test; 1 by default."),
]
_INTERVALS: list[click.Parameter] = [
    click.Option(["--level"], metavar="P", help="Of the intervals; 0.95 by default."),
    click.Option(
        ["--interval"],
        type=click.Choice(["profile", "exact"]),
        help="Exact intervals suit few data, and need a model with p alone.",
    ),
    click.Option(["--population"], metavar="N", help="Also report R among so many susceptibles."),
]
_READING: list[click.Parameter] = [
    _columns("--household", "With a row for each person, the column that names the household."),
    _columns("--infected", "With a row for each person, the outcome; blank if untested."),
    _columns("--size", "The column of household sizes. Several are added."),
    _columns("--cases", "The column of cases. With one for each --size, they are types."),
    _columns("--tested", "The column that counts the tested."),
    _columns("--count", "The column that counts households."),
    click.Option(
        ["--index"],
        metavar="COLUMN|NUMBER",
        multiple=True,
        help="The column of index cases, or their number in every household.",
    ),
    *map(_includes, ("sizes", "cases", "tested")),
    click.Option(
        ["--layout"],
        type=click.Choice(["people", "households", "patterns", "sizes-across", "sizes-down"]),
        help="One row per person or household, rows with a count, or a wide table.",
    ),
    click.Option(["--sheet"], metavar="NAME", help="The sheet of a workbook."),
]
# With any of these, the table of the estimates is written without the rest of the report.
_FOR_PAPER = {"caption", "note", "notation", "latex_label", "environment", "width"}


@click.command(params=[*_MODEL, *_STUDY, *_INTERVALS, *_READING])
@click.argument("file", required=False)
@click.option("--example", metavar="NAME", help="Fit colds, measles, tecumseh or abakaliki.")
@click.option(
    "--outbreak",
    nargs=2,
    metavar="CASES POPULATION",
    help="Fit one outbreak, and report R. Both numbers include the index cases.",
)
@click.option(
    "--compare",
    metavar="OPTIONS",
    help='Compare with the model that has only these options, such as "--outside", or "" for none.',
)
@click.option(
    "--plot", type=NewFile(), help="Draw observed and expected counts to a PNG, PDF or SVG file."
)
@click.option(
    "--plot-estimates", type=NewFile(), help="Draw the estimates and their intervals to one."
)
@presentation_options
def fit(
    file: str | None,
    example: str | None,
    outbreak: tuple[str, str] | None,
    compare: str | None,
    plot: Path | None,
    plot_estimates: Path | None,
    **options: object,
) -> None:
    """Fit a model to the final sizes of households, by maximum likelihood.

    FILE is CSV, TSV or xlsx: one row per person, one per household, one per pattern with a count,
    or a wide table of cases against size. How it was read goes to standard error. The estimate p
    is the probability that one infective infects a given housemate.

    \b
    Examples:
      exactfs fit households.csv --index 1
      exactfs fit people.csv --susceptibility age_group --compare ""
      exactfs fit trials.csv --period exponential --interval exact
      exactfs fit --example tecumseh --outside --plot fit.png
      exactfs fit --outbreak 30 120 --period exponential
    """
    settings: Options = {name: x for name, x in options.items() if x is not None}
    output, format = (
        settings.get("output"),
        chosen_format(settings.get("format"), settings.get("output")),
    )
    check_presentation(settings, options)
    protect([file], {"output": output, "plot": plot})
    protect([file, output, plot], {"plot": plot_estimates})
    if plot or plot_estimates:
        from exactfs.plots.canvas import figure_format, save_figure

        for path, flag in ((plot, "--plot"), (plot_estimates, "--plot-estimates")):
            figure_format(path or "none.png", flag)
    with _in_flags():
        model, study = _model(options), _given(options, _STUDY)
        rival = None if compare is None else _model(_parsed(compare))
        data = _data(file, example, outbreak, _given(options, _READING))
        for line in data.reading:
            note(line)
    with _in_flags():
        result = fs.households.fit(data, **model, **study, **_given(options, _INTERVALS))
        test = None if rival is None else result.compare(fs.households.fit(data, **rival, **study))
    result = replace(result, notes=tuple(map(_with_flags, result.notes)))
    is_for_paper = bool(settings.keys() & _FOR_PAPER)
    is_alone = is_for_paper or format == "csv"
    for line in result.notes if is_alone else ():
        note(line)
    for draw, path in ((result.plot, plot), (result.plot_estimates, plot_estimates)):
        if path:
            save_figure(draw, path)
    report = result.render(format, places=settings.get("places"))
    if is_for_paper:
        table = result.table(**{key: x for key, x in style_of(settings).items() if x is not None})
        report = rendered(table, settings, options)
    if test and is_alone:
        note(test.table().render())
    elif test and format == "json":
        report = json.dumps(result.to_dict() | {"comparison": test.to_dict()}, indent=2)
    elif test:
        report += "\n" + test.table().render(format)
    emit(report, output)


def _given(options: Options, parameters: list[click.Parameter]) -> Options:
    values = {str(each.name): options[str(each.name)] for each in parameters}
    return {name: value for name, value in values.items() if value not in (None, ())}


def _parsed(text: str) -> Options:
    try:
        command = click.Command("--compare", params=_MODEL, add_help_option=False)
        return command.make_context("--compare", shlex.split(text)).params
    except (click.UsageError, ValueError) as error:
        flags = ", ".join(each.opts[0] for each in _MODEL)
        raise InputError(f"--compare: {str(error).rstrip('.')}; it takes {flags}") from None


def _model(options: Options) -> Options:
    model = dict(_given(options, _MODEL))
    model["period"] = _period(model.get("period", "reed-frost"))
    if model.get("size_power") == "estimate":
        model["size_power"] = True
    for text in (text for text in model.get("reference", ()) if "=" not in text):
        raise InputError(f"--reference {text}: write COLUMN=LEVEL")
    model["reference"] = dict(text.split("=", 1) for text in model.get("reference", ()))
    return model


def _data(
    file: str | None, example: str | None, outbreak: tuple[str, str] | None, reading: Options
) -> "fs.households.Households":
    if sum(source is not None for source in (file, example, outbreak)) != 1:
        raise InputError("give one source of data: a file, --example or --outbreak")
    given = {key: x[0] if isinstance(x, tuple) and len(x) == 1 else x for key, x in reading.items()}
    if re.fullmatch(r"-?[0-9]{1,9}", str(given.get("index"))):
        given["index"] = int(given["index"])
    if file is not None:
        return fs.households.read(file, **given)
    if unused := [name for name in given if name != "index" or not outbreak]:
        raise InputError(f"--{unused[0].replace('_', '-')} says how to read a file; leave it out")
    if outbreak:
        return fs.households.outbreak(*outbreak, **given)
    return fs.households.example(str(example))


def _period(text: str) -> object:
    from exactfs.cli.values import read_value

    named = {
        "reed-frost": None,
        "constant": fs.Constant(1),
        "exponential": fs.Exponential(),
        "gamma": fs.Gamma("shape"),
    }
    if text.lower() in named:
        return named[text.lower()]
    if text.isalpha():
        raise InputError(f'--period {text}: write constant, exponential, gamma or "Gamma(shape=2)"')
    return read_value(text, "period")


@contextmanager
def _in_flags() -> Iterator[None]:
    """Show the library's warnings and errors in the words of the command line."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            yield
    except InputError as error:
        raise InputError(_with_flags(str(error))) from None
    finally:
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            note(f"exactfs: warning: {_with_flags(message)}")


def _with_flags(message: str) -> str:
    """The library's messages name keywords, as in `index=1`. Here the user needs flags."""

    def flag(match: re.Match[str]) -> str:
        name, value = match[1].replace("_", "-"), match[2]
        if value == "False":
            return f"--{name.replace('include', 'exclude')}"
        if value == "True":
            return f"--{name}"
        words = re.findall('"([^"]*)"', value) or [value]
        words = ["=".join(words)] if value.startswith("{") else words
        return " ".join(
            f'--{name} "{word}"' if " " in word else f"--{name} {word}" for word in words
        )

    return re.sub(r"`(\w+)=([^`]*)`", flag, message)
