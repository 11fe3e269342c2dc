"""The work of `exactfs table`."""

import contextlib
import math
import sys
from pathlib import Path
from typing import cast

import exactfs as fs
from exactfs.arithmetic.inputs import as_tuple, read_count, refusal
from exactfs.cli.exit_codes import BAD_INPUT, note
from exactfs.cli.options import PARAMETERS, flag
from exactfs.cli.output import Options, protect
from exactfs.cli.presentation import check_presentation, show, style_of
from exactfs.cli.request import (
    Request,
    check_labels,
    given_settings,
    read_request,
    with_options,
    worded_for,
)
from exactfs.cli.values import read_labels
from exactfs.cli.workers import Workers
from exactfs.errors import InputError
from exactfs.models.model import require_numbers
from exactfs.plots.canvas import figure_format
from exactfs.render.table import Table
from exactfs.results.summary import read_quantities
from exactfs.results.tables import beside_limit
from exactfs.sweeps import Sweep, run
from exactfs.sweeps.axes import Axes
from exactfs.sweeps.cache import Cache
from exactfs.sweeps.summary import SweepSummary

SizeLaw = fs.Distribution | fs.JointDistribution

# The branching limit describes the small outbreaks, so it stops here unless --upto says otherwise.
LIMIT_ROWS = 20

_NEEDS_JOINT = "it needs a joint law, by groups or types"
# Options that make a law, and so cannot apply to one that was saved.
_MAKING = (*PARAMETERS, "replace", "sheet", "sweep", "upto", "tolerance", "method", "size_limit")


def tabulate(source: str, options: Options) -> None:
    """Compute what the options ask for, and write the table and any other files."""
    _check_suffixes(options)
    if source.lower().endswith(".json"):
        request, law = _saved(source, options)
    else:
        request, law = read_request(source, options), None
    with worded_for(request.file):
        _check_settings(request, options)
        if law is None:
            _check_model(request, options)
        if request.axes:
            _tabulate_sweep(request, request.axes, options)
        else:
            _tabulate_law(request, law or _solve(request, options["cache"]), options)


def _check_suffixes(options: Options) -> None:
    if options["save"] and options["save"].suffix.lower() != ".json":
        raise refusal("--save", str(options["save"]), "a saved law's name ends in .json")
    if options["plot"]:
        figure_format(options["plot"], "--plot")


def _check_settings(request: Request, options: Options) -> None:
    """Refuse now what would otherwise fail after the work is done."""
    settings = request.settings
    check_presentation(settings, options)
    if settings.get("total") and "marginal" in settings:
        raise InputError("give --total or --marginal, not both")
    if "quantities" in settings:
        read_quantities(read_labels(settings["quantities"]))
    others = (
        ["cumulative", "grid"]
        if _is_summary(settings)
        else ["cumulative"] * bool(settings.get("limit"))
    )
    for key in filter(settings.get, others):
        rival = "--summary" if _is_summary(settings) else "--limit"
        raise InputError(f"give {flag(key)} or {rival}, not both")
    for key in filter(settings.get, ("limit", "grid") if request.axes else ()):
        if not _is_summary(settings):
            hint = " unless it is a --summary" * (key == "limit")
            raise InputError(f"{flag(key)} is for one law, so it cannot go with a sweep{hint}")
    if request.axes and options["save"]:
        raise InputError("--save is for one law; --cache saves every law of a sweep")


def _check_model(request: Request, options: Options) -> None:
    if "marginal" in request.settings:
        population = request.model.population
        _axis(request, population.kinds if population.is_joint else 0)
    if options["plot"] and not request.axes:
        require_numbers(request.model, "--plot")


def _saved(source: str, options: Options) -> tuple[Request, SizeLaw]:
    for key in _MAKING:
        if options[key] not in (None, ()):
            raise InputError(f"{source} is a saved law, so {flag(key)} cannot change it")
    protect([Path(source)], options)
    law, settings = fs.load(source), given_settings(options)
    labels = tuple(read_labels(options["labels"]))
    if law.model is not None:
        check_labels(labels, law.model)
    request = Request(
        cast(fs.Epidemic, law.model), settings, labels, file=Path(source), is_saved=True
    )
    return request, law.total() if settings.get("total") else law


def _keywords(settings: Options) -> Options:
    """The keywords of `final_size`."""
    keywords = {key: settings.get(key) for key in ("upto", "digits", "tolerance", "method")}
    limit = settings.get("size_limit")
    limit = math.inf if limit == "inf" else limit
    return keywords | {"total": settings.get("total", False), "size_limit": limit}


def _layout(settings: Options) -> Options:
    """The keywords that tables of laws and summaries share."""
    own = {key: settings[key] for key in ("include_initial", "complement") if key in settings}
    return {**style_of(settings), **own}


def _cumulative(settings: Options) -> Options:
    return {"cumulative": settings.get("cumulative", False)}


def _is_summary(settings: Options) -> bool:
    return bool(settings.get("summary", "quantities" in settings or "threshold" in settings))


def _summary_keywords(settings: Options) -> Options:
    names = read_labels(settings.get("quantities")) or None
    asked = {"limits": settings.get("limit", False), "threshold": settings.get("threshold")}
    return {"quantities": names, **asked, **_layout(settings)}


def _solve(request: Request, folder: Path | None) -> SizeLaw:
    keywords = _keywords(request.settings)
    cache = Cache(folder, keywords) if folder else None
    law: SizeLaw | None = cache.find(request.model) if cache else None
    if law is None:
        law = request.model.final_size(**keywords)
        if cache:
            cache.keep(request.model, law)
    return law


def _axis(request: Request, counts: int) -> int:
    """The index of the count that --marginal names."""
    choice = request.settings["marginal"]
    names = [*request.labels[:counts], *map(str, range(1, counts + 1))]
    if not counts:
        raise refusal("marginal", choice, _NEEDS_JOINT)
    if str(choice) not in names:
        raise refusal("marginal", choice, f"it must be one of {', '.join(names)}")
    index = names.index(str(choice))
    return index if index < len(names) - counts else int(choice) - 1


def _narrowed(law: SizeLaw, request: Request) -> SizeLaw:
    if "marginal" not in request.settings:
        return law
    if isinstance(law, fs.Distribution):
        raise refusal("marginal", request.settings["marginal"], _NEEDS_JOINT)
    return law.marginal(_axis(request, law.dimension))


def _tabulate_law(request: Request, law: SizeLaw, options: Options) -> None:
    settings, law = request.settings, _narrowed(law, request)
    if options["save"]:
        fs.save(law, options["save"])
    if _is_summary(settings):
        table = law.summary(**_summary_keywords(settings))
    elif settings.get("limit"):
        table = beside_limit(law, _branching_limit(law, settings), **_layout(settings))
    else:
        table = law.table(grid=settings.get("grid"), **_cumulative(settings), **_layout(settings))
    _write(table, law, request, options)


def _branching_limit(law: SizeLaw, settings: Options) -> SizeLaw:
    is_narrowed = any(step != ("total",) for step in law.origin.steps)
    if law.model is None or not law.origin.can_recompute() or is_narrowed:
        raise InputError("--limit needs the final size of a model, joint or in total")
    is_joint = isinstance(law, fs.JointDistribution)
    largest = max(sum(as_tuple(outcome)) for outcome in law.outcomes)
    upto = read_count(settings.get("upto", min(largest, LIMIT_ROWS)), "upto")
    digits = law.digits or (17 if law.error_bound else None)
    return law.model.branching().total_progeny(
        min(upto, largest), total=not is_joint, digits=digits
    )


def _tabulate_sweep(request: Request, axes: Axes, options: Options) -> None:
    jobs = min(options["jobs"], len(axes.points))
    with Workers(jobs) if jobs > 1 else contextlib.nullcontext() as executor:
        sweep = run(axes, _keywords(request.settings), executor, options["cache"])
    laws = {point: _narrowed(law, request) for point, law in sweep.items()}
    sweep, settings = Sweep(axes, {**laws, **sweep.failures}), request.settings
    drawn: Sweep | SweepSummary = sweep
    table: Table
    if _is_summary(settings):
        table = drawn = sweep.summary(**_summary_keywords(settings))
    else:
        table = sweep.table(**_cumulative(settings), **_layout(settings))
    for point in sweep.failures:
        note(f"exactfs: error: {with_options(sweep._describe_failure(point))}")
    _write(table, drawn, request, options)
    if sweep.failures:
        sys.exit(BAD_INPUT)


def _write(
    table: Table, drawn: SizeLaw | Sweep | SweepSummary, request: Request, options: Options
) -> None:
    if "caption" not in request.settings and (legend := request.legend()):
        table = table.noted(legend)
    try:
        show(table, request.settings, options)
    finally:
        # A reader such as head may close the pipe, and the plot is still wanted.
        if options["plot"]:
            initial = {"include_initial": request.settings.get("include_initial", False)}
            if isinstance(drawn, SweepSummary):
                initial = {}
            fs.plots.save(drawn, options["plot"], **initial)
