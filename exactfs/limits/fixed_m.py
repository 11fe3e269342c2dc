"""How far a limit is from the model at its own size, because it keeps the initial infectives few.

With m_j/N in place of 0 for the share of the initial infectives, the law of large numbers follows
the model at its own size. So the gap between that and a limit estimates what the limit leaves out.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import sympy
from flint import arb

from exactfs.arithmetic.evaluate import ball
from exactfs.arithmetic.precision import working_precision
from exactfs.arithmetic.text import quote
from exactfs.errors import ExactFSError, LimitWarning, warn
from exactfs.limits.normal import equation
from exactfs.models.model import Model

_BITS = 128


def fixed_infectives(model: Model) -> tuple[int, ...] | None:
    """Give the m_j that stay fixed, and 0 for the others; or None if there is nothing to weigh.

    One infective is the least that can start an outbreak, so it is never too many.
    """
    population = model.population
    if model.free_symbols or population.total == 0:
        return None
    pairs = zip(population.infectives, population.infectives_grow, strict=True)
    fixed = tuple(0 if grows else m for m, grows in pairs)
    return fixed if sum(fixed) > 1 else None


def cases_at_own_size(model: Model, limit: equation.FinalSizeEquation) -> arb:
    """Find Nτ by the law of large numbers, with the model's own m_j/N for the shares μ_j."""
    total = model.population.total
    seeded = replace(limit, seeds=tuple(m / total for m in model.population.initial))
    return arb(seeded.fractions(seeded.escape_balls(), ball).sum()) * int(total)


def warn_if_far(model: Model, what: str, gap_and_variance: Callable[[], tuple[arb, arb]]) -> None:
    """Warn if a fixed m moves the mean of `what` by more than half a standard deviation."""
    if (fixed := fixed_infectives(model)) is None:
        return
    # Where the gap has no estimate, the limit itself still stands.
    with suppress(ExactFSError), working_precision(_BITS):
        gap, variance = gap_and_variance()
        if (deviations := abs(gap) / variance.sqrt()) > 0.5:
            total = model.population.total
            share = quote(sympy.Integer(max(fixed)) / total * sympy.Symbol("n"))
            warn(
                f"this limit keeps m fixed as n grows, but at n = {total} the {sum(fixed)} initial "
                f"infectives put the mean of {what} about {float(deviations):.2g} standard "
                f'deviations away from it. Write m as a share of n, such as "{share}", and use '
                "major_outbreak() or severe_outbreak()",
                LimitWarning,
            )
