"""The final size of one model at many values of its parameters."""

import warnings
from collections.abc import Callable, Generator, Iterable, Mapping
from concurrent.futures import Executor, Future, as_completed
from contextlib import closing
from typing import cast

import sympy

from exactfs.annotations import Count, FilePath, Parameter
from exactfs.arithmetic.inputs import read_flag, refusal
from exactfs.epidemic import Epidemic
from exactfs.errors import InputError
from exactfs.progress import track
from exactfs.results import AnyDistribution
from exactfs.sweeps.axes import Axes, Point
from exactfs.sweeps.cache import Cache
from exactfs.sweeps.result import Sweep

__all__ = ["Sweep", "sweep"]

Values = Iterable[object]
Options = Mapping[str, object]
# Each point with its law or its error, as they become known.
Outcomes = Generator[tuple[Point, AnyDistribution | Exception], None, None]


def sweep(
    model: Epidemic,
    over: Mapping[str, Values] | Mapping[sympy.Symbol, Values] | None = None,
    *,
    upto: Count | None = None,
    digits: Count | None = None,
    tolerance: Parameter | None = None,
    method: str | None = None,
    total: bool = False,
    size_limit: Parameter | None = None,
    executor: Executor | None = None,
    cache: FilePath | None = None,
    **values: Values,
) -> Sweep:
    """Compute `model.final_size()` at each value of n, of another argument, or of a symbol.

    The other arguments stay as typed, so p="1/4" stays 1/4 at every n. Several parameters give
    every combination. A name that is both a symbol and an argument means the symbol. A cell that
    fails gives a warning and goes to `failures`, and the rest carry on.

    Args:
        model: The model, whose other arguments are kept.
        over: The values by name or by symbol, for those that cannot be given as keywords.
        upto, digits, tolerance, method, total, size_limit: As for `final_size`.
        executor: Any `concurrent.futures.Executor`, such as a `ProcessPoolExecutor` or a Dask
            client's `get_executor()`. Threads gain little, since the arithmetic holds the GIL.
        cache: A folder in which each law is saved as soon as it is known, and from which a sweep
            that was stopped resumes. Only this process uses it, so workers need not see it.
        **values: A list of values for each argument or symbol, as in `n=[10, 20, 40]`.

    Returns:
        A `Sweep`, which maps each value to its law.

    Raises:
        InputError: If a name is unknown, or the input is at fault in every cell.

    >>> laws = fs.sweep(fs.reed_frost(n=1, p="1/2"), n=[1, 2])
    >>> print(laws[2].mean())
    5/4
    >>> print(laws.table().render("csv"), end="")
    size,n=1,n=2
    0,1/2,1/4
    1,1/2,1/4
    2,,1/2
    """
    if not isinstance(over, Mapping | None):
        raise refusal("over", over, "name what to sweep over, as in n=[10, 20, 40]")
    if executor is not None and not isinstance(executor, Executor):
        rule = "it must be a concurrent.futures.Executor; for Dask, give client.get_executor()"
        raise refusal("executor", executor, rule)
    axes = Axes.read(model, {**{str(name): x for name, x in (over or {}).items()}, **values})
    options = {"upto": upto, "digits": digits, "tolerance": tolerance, "method": method}
    options |= {"total": read_flag(total, "total"), "size_limit": size_limit}
    result = run(axes, options, executor, cache)
    if not result and all(isinstance(error, InputError) for error in result.failures.values()):
        raise result.failures[axes.points[0]]  # There is nothing to lose, and the call is at fault.
    for point in result.failures:
        warnings.warn(result._describe_failure(point), stacklevel=2)
    return result


def run(axes: Axes, options: Options, executor: Executor | None, folder: FilePath | None) -> Sweep:
    """The law or the error of every cell."""
    cache = None if folder is None else Cache(folder, options)
    cells: dict[Point, AnyDistribution | Exception] = {}
    pending = {}
    for point in track(axes.points, "models", len(axes.points)):
        try:
            model = axes.model_at(point)
            if cache and (law := cache.find(model)):
                cells[point] = law
            else:
                pending[point] = model
        except Exception as error:
            cells[point] = error
    outcomes = _in_turn(pending, options) if executor is None else _on(executor, pending, options)
    with closing(outcomes):
        for point, outcome in track(outcomes, "sweep", len(pending)):
            cells[point] = outcome
            if cache and not isinstance(outcome, BaseException):
                cache.keep(pending[point], outcome)
    return Sweep(axes, cells)


def _solve(model: Epidemic, options: Options) -> AnyDistribution:
    return cast(Callable[..., AnyDistribution], model.final_size)(**options)


def _in_turn(models: Mapping[Point, Epidemic], options: Options) -> Outcomes:
    for point, model in models.items():
        try:
            yield point, _solve(model, options)
        except Exception as error:
            yield point, error


def _on(executor: Executor, models: Mapping[Point, Epidemic], options: Options) -> Outcomes:
    futures: dict[Future[AnyDistribution], Point] = {}
    try:
        for point, model in models.items():
            try:
                futures[executor.submit(_solve, model, options)] = point
            except Exception as error:
                yield point, error
        for future in as_completed(futures):
            try:
                yield futures[future], future.result()
            except Exception as error:
                yield futures[future], error
    finally:
        # After Ctrl-C, the executor should not go on to cells that nobody will collect.
        for future in futures:
            future.cancel()
