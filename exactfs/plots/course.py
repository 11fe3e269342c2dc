"""Simulated epidemics beside their branching process."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from exactfs.annotations import Count
from exactfs.arithmetic.inputs import as_tuple, refusal
from exactfs.epidemic import Epidemic
from exactfs.errors import NoLimitError
from exactfs.laws.seeds import Seed
from exactfs.plots.canvas import Doubles, axes_or_new, whole_ticks
from exactfs.plots.legends import place_legend
from exactfs.render.cells import as_float
from exactfs.simulation.results import Simulation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A branching path is followed until its mean is this many times the top of the plot.
_OVERSHOOT = 30
_LARGEST_GENERATION = 10**6


def paths(
    model: Epidemic,
    *,
    runs: int = 20,
    seed: Seed = None,
    generations: Count | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the infectives in each generation: runs of the epidemic, and of its branching limit.

    They grow alike at first, and part as the susceptibles run out. The dashed line is the mean of
    the branching process, its `generation_mean`. Groups and types are added up. A model with no
    branching limit gets its own paths alone.

    Args:
        model: A model without symbols.
        runs: The number of paths of each process.
        seed: As for `simulate`.
        generations: The last generation. By default the epidemics run until they end.
        ax: The axes to draw on, by default those of a new figure.

    Returns:
        The axes.

    >>> from matplotlib.figure import Figure
    >>> ax = fs.plots.paths(fs.sir(n=500, rate=2), runs=5, seed=1, ax=Figure().subplots())
    """
    if not isinstance(model, Epidemic):
        raise refusal("model", model, "give a model, such as fs.sir(n=1000, rate=2)")
    simulation = model.simulate(runs, seed, generations=generations)
    epidemics = _totals(simulation)
    top = 4 * max(epidemics.max(), 2)
    try:
        means = _mean_path(model, epidemics.shape[1], min(_OVERSHOOT * top, _LARGEST_GENERATION))
        last = max(len(means) - 1, 1)
        limit = model.simulate(runs, simulation.seed + 1, method="branching", generations=last)
    except NoLimitError:
        limit = None
    ax = axes_or_new(ax)
    _draw(ax, epidemics, "C0", "-", "epidemic")
    if limit is not None:
        _draw(ax, _totals(limit), "darkred", ":", "branching process")
        ax.plot(means, "--", color="black", linewidth=2, label="its mean")
    ax.set_yscale("symlog", linthresh=1, linscale=0.3)
    ax.set(xlabel="generation", ylabel="infectives", ylim=(0, top), xlim=(0, None))
    whole_ticks(ax.xaxis)
    place_legend(ax)
    return ax


def _totals(simulation: Simulation) -> Doubles:
    """Entry [run, t] is the size of generation t, over all groups or types."""
    return np.asarray(np.atleast_3d(simulation.infectives).sum(axis=2), float)


def _mean_path(model: Epidemic, length: int, ceiling: float) -> list[float]:
    """The mean sizes of the first generations, up to the first that passes `ceiling`."""
    process = model.branching()
    matrix = np.array([[as_float(entry) for entry in row] for row in process.mean_matrix()])
    # Those infected from outside join generation 1, so the matrix serves only from there on.
    first = process.generation_mean(1)
    generation = np.array(list(map(as_float, as_tuple(first))))
    means = [float(sum(model.population.infectives))]
    while len(means) < length and means[-1] <= ceiling:
        means.append(generation.sum())
        generation = generation @ matrix
    return means


def _draw(ax: Axes, sizes: Doubles, colour: str, dashes: str, label: str) -> None:
    for index, path in enumerate(sizes):
        # A path stops where it first reaches 0. Outside infection can start one from 0.
        end = np.flatnonzero(path).max(initial=0) + 2
        alpha, name = 0.45 if dashes == "-" else 0.9, None if index else label
        ax.plot(path[:end], dashes, color=colour, alpha=alpha, linewidth=1, label=name)
