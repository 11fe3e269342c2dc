"""The options that describe a model, which `table` and `threshold` share."""

import textwrap

import click

from exactfs.cli.outline import keywords_of, law_names, model_constructors
from exactfs.cli.output import Command

# The keywords that several models share, with what each takes and what it means.
_SHARED = {
    "n": ("SIZE", "Initial susceptibles: 20, the symbol n, 2,3 for groups, or a file."),
    "m": ("COUNT", "Initial infectives: 1 by default, one for each group or type, or n/20."),
    "p": ("VALUE", "Reed-Frost: the chance that an infective infects a given person."),
    "r0": ("VALUE", "N times p, or the rate times the mean period. With a contact matrix, R."),
    "rate": ("VALUE", "A pair meets at this rate divided by N."),
    "pair_rate": ("VALUE", "A pair meets at this rate, undivided."),
    "contact_matrix": ("MATRIX", "The contacts of one person of a row's group, scaled to --r0."),
    "susceptibility": ("LIST", "With a contact matrix: the relative risk of each group."),
    "period": ("LAW", "The infectious period: Exponential(mean=1) by default."),
    "escape": ("LAW", "Randomised Reed-Frost: the chance of escaping an infective."),
    "contacts": ("LAW", "Sampling: how many people an infective picks. En'ko: a count."),
    "q": ("FORMULA", "Collective: q(k) in k and n, or the list q(0), ..., q(n)."),
    "shares": ("LIST", "The chance that a new case is of each type."),
    "carrier_share": ("VALUE", "Carrier models: the chance that a new case is a carrier."),
    "removal_rate": ("VALUE", "Carrier models: the rate of removal."),
    "outside": ("VALUE", "The chance of being infected from outside."),
}

_CONSTRUCTORS = model_constructors()
# Every keyword of a named model is an option. The others take their docstrings' words.
PARAMETERS = _SHARED | {
    key: ("VALUE", f"{constructor.name}: {meaning}")
    for constructor in _CONSTRUCTORS
    for key, meaning in keywords_of(constructor).items()
    if key not in {*_SHARED, "replace", "labels"}
}
_NAMES = "  ".join(constructor.name.replace("_", "-") for constructor in _CONSTRUCTORS)

MODEL_HELP = f"""
MODEL is a TOML model file, whose keys the options override, or one of these:

\b
{textwrap.indent(textwrap.fill(_NAMES, 80, break_on_hyphens=False), "  ")}

A value is exact: 0.1 is 1/10. It may be a formula, a list in brackets, or the name of a CSV or xlsx
file that holds a matrix or a list. The laws are {", ".join(law_names())}, written as in Python.
"""


def flag(key: str) -> str:
    """The option for a keyword."""
    return "--" + key.replace("_", "-")


def model_options(command: Command) -> Command:
    """Give a command the parameters that `read_request` reads."""
    options = [
        click.argument("source", metavar="MODEL"),
        *(
            click.option(flag(key), metavar=metavar, help=meaning)
            for key, (metavar, meaning) in PARAMETERS.items()
        ),
        click.option(
            "--replace/--no-replace",
            default=None,
            help="Sampling: whether a person can be picked twice, as by default.",
        ),
        click.option("--labels", metavar="NAMES", help="Names of the groups or types: young,old."),
        click.option("--sheet", metavar="NAME", help="The sheet to read from a workbook."),
        click.option(
            "--sweep",
            metavar="NAME=VALUES",
            multiple=True,
            help="One column for each value: n=5,10,20 or rate=1..3:1/2. It can be repeated.",
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command
