"""Errors against the size of the population."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from exactfs.annotations import Parameter, VectorLike
from exactfs.arithmetic.enclosure import Enclosure
from exactfs.arithmetic.inputs import as_list, read_number, refusal
from exactfs.arithmetic.text import to_text
from exactfs.plots.canvas import Doubles, as_label, axes_or_new, curve_style, log_ticks, styled
from exactfs.plots.legends import place_legend
from exactfs.render.cells import as_float

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def convergence(
    sizes: VectorLike,
    errors: VectorLike | Mapping[str, VectorLike],
    *,
    order: Parameter | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the magnitudes of errors against n on log-log axes, where C/n^a is a line of slope −a.

    The legend gives the slope between the two largest sizes, which is an estimate. An error that
    is 0, or whose enclosure holds 0, has no place on these axes and is left out.

    Args:
        sizes: The values of n.
        errors: One for each size, of any kind of number; or a dict of such lists, by label.
        order: Add a guide line in proportion to 1/n^order.
        ax: The axes to draw on, by default those of a new figure.

    Returns:
        The axes.

    >>> from matplotlib.figure import Figure
    >>> ax = fs.plots.convergence([10, 100], [0.02, 0.002], order=1, ax=Figure().subplots())
    >>> ax.get_legend_handles_labels()[1][0]
    'error (slope −1.00)'
    """
    x = _magnitudes(sizes, "sizes")
    if not np.all(x > 0) or len(set(x)) < len(x):
        raise refusal("sizes", sizes, "they must be positive and distinct")
    series = errors if isinstance(errors, Mapping) else {"error": errors}
    lines = {name: _points(x, values) for name, values in series.items()}
    drawn = [line for line in lines.values() if len(line[0])]
    if not drawn:
        raise refusal("errors", errors, "log-log axes need an error that is not 0")
    power = None if order is None else read_number(order, "order")
    if power is not None and not power.is_Rational:
        raise refusal("order", order, 'it must be a plain number, such as 1 or "1/2"')
    ax = axes_or_new(ax)
    for name, (n, y) in lines.items():
        label = as_label(name) + ("" if len(n) else " (0 throughout)")
        if len(n) > 1:
            slope = math.log(y[-1] / y[-2]) / math.log(n[-1] / n[-2])
            label += f" (slope {slope:.2f})".replace("-", "−")
        styled(ax.plot, n, y, {**curve_style(ax), "label": label})
    if power is not None:
        n, y = drawn[0]
        ends = np.array([x.min(), x.max()])
        guide = y[-1] / 2 * (ends / n[-1]) ** -float(power)
        ax.plot(
            ends, guide, color="grey", linewidth=0.7, label=rf"$\propto n^{{{to_text(-power)}}}$"
        )
    ax.set(xscale="log", yscale="log", xlabel="$n$", ylabel="absolute error")
    log_ticks(ax.xaxis, x.tolist())
    place_legend(ax)
    return ax


def _points(x: Doubles, errors: object) -> tuple[Doubles, Doubles]:
    y = _magnitudes(errors, "errors")
    if len(y) != len(x):
        raise refusal("errors", errors, f"give one for each size, {len(x)} in all")
    kept = [index for index in np.argsort(x) if y[index] > 0]
    return x[kept], y[kept]


def _magnitudes(values: object, name: str) -> Doubles:
    def magnitude(value: object) -> float:
        if isinstance(value, Enclosure) and value.lower <= 0 <= value.upper:
            return 0.0
        given = read_number(value, name) if isinstance(value, str) else value
        number = as_float(given) if as_list(given) is None else None
        if number is None or math.isinf(number):
            raise refusal(name, value, "each must be a finite number")
        return number if name == "sizes" else abs(number)

    entries = as_list(values)
    if not entries:
        raise refusal(name, values, "give a list of numbers")
    return np.array(list(map(magnitude, entries)))
