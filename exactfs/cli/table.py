"""`exactfs table`: its options and its help."""

from pathlib import Path

import click

from exactfs.cli.options import MODEL_HELP, model_options
from exactfs.cli.output import NewFile
from exactfs.cli.presentation import presentation_options


@click.command(epilog=MODEL_HELP)
@model_options
@click.option("--upto", metavar="T", help="Only sizes up to T, so that n may be huge or a symbol.")
@click.option("--digits", metavar="D", help="Decimals with D proven significant digits.")
@click.option("--tolerance", metavar="E", help="Floats whose errors sum to at most E, for large n.")
@click.option("--method", metavar="NAME", help="triangular, plain, generations or removals.")
@click.option("--size-limit", metavar="DIGITS", help="The largest job to attempt: 2e8, or inf.")
@click.option("--total/--no-total", default=None, help="The total over the groups or types.")
@click.option("--marginal", metavar="J", help="One group or type: its label, or its number from 1.")
@click.option("--limit/--no-limit", default=None, help="Add the limit for large n, and the error.")
@click.option(
    "--include-initial/--no-include-initial",
    default=None,
    help="Count the initial infectives in the size.",
)
@click.option(
    "--cumulative",
    type=click.Choice(["cdf", "ccdf", "both"]),
    help="Add P(T <= t), P(T > t) or both. A sweep shows one of them.",
)
@click.option("--summary/--no-summary", default=None, help="The mean, spread and major outbreaks.")
@click.option("--quantities", metavar="NAMES", help="Of the summary: mean,variance,median, say.")
@click.option("--threshold", metavar="T", help="The least size of a major outbreak: 20, or n/10.")
@click.option("--grid/--no-grid", default=None, help="A joint law as a grid, or a row an outcome.")
@click.option("--complement", metavar="LETTER", help='The letter for 1 - p: q, or "" for none.')
@presentation_options
@click.option("--plot", type=NewFile(), help="Also draw it, to a PNG, PDF or SVG file.")
@click.option("--save", type=NewFile(), help="Also save the law itself, to a JSON file.")
@click.option(
    "--jobs",
    "-j",
    type=click.IntRange(min=1),
    default=1,
    metavar="J",
    help="Processes for a sweep.",
)
@click.option(
    "--cache",
    type=click.Path(file_okay=False, path_type=Path),
    help="Keep each law in this folder, so that a stopped sweep resumes.",
)
def table(source: str, **options: object) -> None:
    """Print the law of the final size: how many of the initial susceptibles are ever infected.

    MODEL may also be a JSON file that --save or fs.save wrote.

    \b
    Examples:
      exactfs table sir --n 5 --rate 3/2
      exactfs table reed-frost --n 3 --p p --format latex
      exactfs table sir --n 50 --rate 2 --period "Gamma(shape=2, mean=1)" --digits 10
      exactfs table sir --n 1e9 --rate 2 --upto 3 --limit
      exactfs table sir --n 2,3 --m 1,0 --rate "[[2, 1], [1, 3]]" --places 4
      exactfs table sir --rate 2 --sweep n=5,10,20 --places 4 --jobs 2 --output sweep.tex
      exactfs table sir --rate 1/2 --sweep n=10,100,1000 --digits 6 --summary --limit
    """
    from exactfs.cli.tabulate import tabulate

    tabulate(source, options)
