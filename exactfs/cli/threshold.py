"""`exactfs threshold`: R, extinction and major outbreaks."""

from pathlib import Path

import click

from exactfs.cli.options import MODEL_HELP, model_options
from exactfs.cli.output import chosen_format, emit, output_options


@click.command(epilog=MODEL_HELP)
@model_options
@click.option("--digits", metavar="D", help="Proven significant digits: 10 by default.")
@click.option("--exact", is_flag=True, help="Fractions and closed forms, where there are any.")
@output_options
def threshold(
    source: str, exact: bool, format: str | None, output: Path | None, **options: object
) -> None:
    """Print R, the chances of extinction and of a major outbreak, and the size of one.

    These are limits for a large population, so --n is needed only for groups, --p and --pair-rate.

    \b
    Examples:
      exactfs threshold sir --rate 2
      exactfs threshold reed-frost --n 1000 --p 0.002 --m 3 --exact
      exactfs threshold sampling --contacts "NegativeBinomial(mean=2.5, dispersion=0.1)"
      exactfs threshold sir --sweep rate=1.5,2,3 --digits 4 --format markdown
    """
    from exactfs.cli.limit_table import limit_table
    from exactfs.cli.request import read_request, worded_for

    if exact and options["digits"]:
        raise click.UsageError("give --exact or --digits, not both")
    needs_size = options["p"] or options["pair_rate"]
    request = read_request(
        source, options | {"output": output}, **({} if needs_size else {"n": "n"})
    )
    with worded_for(request.file):
        text = limit_table(request, exact).render(chosen_format(format, output))
    emit(text, output)
