"""The work of `exactfs threshold`."""

import itertools
from collections.abc import Iterator, Mapping

from exactfs import symbols
from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.inputs import as_tuple
from exactfs.arithmetic.values import Value
from exactfs.cli.exit_codes import note
from exactfs.cli.output import Options
from exactfs.cli.presentation import check_presentation, show, style_of
from exactfs.cli.request import Request, given_settings, read_request, with_options, worded_for
from exactfs.epidemic import Epidemic
from exactfs.errors import ExactFSError, InputError
from exactfs.progress import track
from exactfs.render.cells import Caption, Column, Phrase, sentences
from exactfs.render.table import Table
from exactfs.results.captions import described
from exactfs.results.result import digits_to_prove

Quantities = Iterator[tuple[str, Value]]

DEFAULT_DIGITS = 10

_MEANING = (
    "Extinction is that of the lines of all the initial infectives. Given a major outbreak of size "
    "T among N susceptibles, the fraction is the limit of T/N and the variance that of Var(T)/N."
)
_UNPROVED = " For groups, the formula of the variance is checked numerically, not proved."


def show_limits(source: str, options: Options) -> None:
    """Compute what the options ask for, and write the table."""
    request = read_request(source, options, for_limits=True)
    # A model file's caption and places are those of its law, and do not bind its limits.
    digits = {key: value for key, value in request.settings.items() if key == "digits"}
    shown = digits | given_settings(options)
    with worded_for(request.file):
        check_presentation(shown, options)
        make = _attack_rates if options["attack_rates"] else _limits
        table = make(request, style_of(shown), options["exact"])
        show(table.noted(legend) if (legend := request.legend()) else table, shown, options)


def _attack_rates(request: Request, style: Options, exact: bool) -> Table:
    if request.axes or exact:
        rival = "--exact" if exact else "--sweep"
        raise InputError(
            f"--attack-rates cannot go with {rival}; leave it out for the same fractions"
        )
    return request.model.major_outbreak().attack_rates(**style)


def _limits(request: Request, style: Options, exact: bool) -> Table:
    """One row for each quantity, and one column for the model or for each point of its sweep."""
    axes = request.axes
    models = {Column("value"): request.model}
    if axes:
        models = {
            axes.column(point): axes.model_at(point) for point in track(axes.points, "models")
        }
    has_symbols = any(model.free_symbols - {symbols.n} for model in models.values())
    digits = None if exact else Accuracy.read(style["digits"]).digits
    if style["places"] is not None:
        digits = digits_to_prove({"places": style["places"]})
    elif digits is None and not (exact or has_symbols):
        digits = DEFAULT_DIGITS
    columns, gaps = [], []
    for heading, model in track(models.items(), "Limits"):
        values, errors = _quantities(model, digits, request)
        columns.append(values)
        gaps += [(f"{heading.name}: " * bool(axes), error) for error in errors]
    if not any(columns):
        raise gaps[0][1]
    for message in dict.fromkeys(where + with_options(str(error)) for where, error in gaps):
        note(f"exactfs: note: {message}")
    names = dict.fromkeys(itertools.chain(*sorted(columns, key=len, reverse=True)))
    rows = [[name, *(column.get(name) for column in columns)] for name in names]
    shown = {**style, "digits": digits if style["places"] is None else None}
    return Table(["quantity", *models], rows, _caption(models), **shown)


def _caption(models: Mapping[Column, Epidemic]) -> Phrase:
    about, conventions = described(list(models.values()))
    scaling = _scaling(models)
    has_groups = any(model.population.has_groups for model in models.values())
    remarks = sentences(_MEANING + _UNPROVED * has_groups, conventions, scaling.strip())
    return Caption("Large-population limits", about, ".", note=remarks)


def _scaling(models: Mapping[Column, Epidemic]) -> str:
    """How p or the pair rate shrinks as N grows, for each column if they differ."""
    scalings = {
        column.name: model.scaling
        for column, model in models.items()
        if {"p", "pair_rate"} & model.arguments.keys()
    }
    if len(distinct := set(scalings.values())) == 1:
        return f" Scaling: {distinct.pop()}."
    return "".join(f" Scaling at {name}: {words}." for name, words in scalings.items())


def _quantities(
    model: Epidemic, digits: int | None, request: Request
) -> tuple[dict[str, Value], list[ExactFSError]]:
    """What can be said of a model, and why the rest cannot."""
    values, errors = {}, []
    for part in (_early_phase(model, digits), _major_outbreak(model, digits, request)):
        try:
            for name, value in part:
                values[name] = value
        except ExactFSError as error:
            errors.append(error)
    return values, errors


def _early_phase(model: Epidemic, digits: int | None) -> Quantities:
    if any(model.population.infectives_grow):
        yield "reproduction number", model.major_outbreak().reproduction_number(digits=digits)
        return
    process = model.branching()
    yield "reproduction number", process.reproduction_number(digits=digits)
    yield "extinction probability", process.extinction_probability(digits=digits)
    if not process.free_symbols and process.criticality() != "supercritical":
        yield "major outbreak probability", 0


def _major_outbreak(model: Epidemic, digits: int | None, request: Request) -> Quantities:
    outbreak = model.major_outbreak()
    yield "major outbreak probability", outbreak.probability(digits=digits)
    yield "fraction infected", outbreak.fraction(total=True, digits=digits)
    if model.population.has_groups:
        for j, fraction in enumerate(as_tuple(outbreak.fraction(digits=digits))):
            name = request.labels[j] if request.labels else f"group {j + 1}"
            yield f"fraction of {name}", fraction
    yield "variance", outbreak.variance(total=True, digits=digits)
