"""`exactfs threshold`: R, extinction and major outbreaks."""

import click

from exactfs.cli.options import MODEL_HELP, model_options
from exactfs.cli.presentation import presentation_options


@click.command(epilog=MODEL_HELP)
@model_options
@click.option("--digits", metavar="D", help="Proven significant digits: 10 by default.")
@click.option("--exact", is_flag=True, help="Fractions and closed forms, where there are any.")
@click.option(
    "--attack-rates", is_flag=True, help="Instead, a row for each group: its fraction infected."
)
@presentation_options
def threshold(source: str, **options: object) -> None:
    """Print R, the chances of extinction and of a major outbreak, and the size of one.

    These are limits for a large population, so --n is needed only for groups, --p and --pair-rate.

    \b
    Examples:
      exactfs threshold sir --rate 2
      exactfs threshold reed-frost --n 1000 --p 0.002 --m 3 --exact
      exactfs threshold sampling --contacts "NegativeBinomial(mean=2.5, dispersion=0.1)"
      exactfs threshold sir --sweep rate=1.5,2,3 --digits 4 --format markdown
      exactfs threshold sir --n ages.csv --contact-matrix contacts.csv --r0 2 --attack-rates
    """
    from exactfs.cli.limit_table import show_limits

    if options["exact"] and (options["digits"] or options["places"]):
        raise click.UsageError(
            f"give --exact or --{'digits' if options['digits'] else 'places'}, not both"
        )
    show_limits(source, options)
