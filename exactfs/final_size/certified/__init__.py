"""The final size to proven digits."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from flint import arb
from gmpy2 import mpq

from exactfs import symbols
from exactfs.arithmetic.enclosure import GUARD_DIGITS, Enclosure
from exactfs.arithmetic.evaluate import HIGHEST_PRECISION, ball, ball_function
from exactfs.arithmetic.precision import bits_for, current_precision, working_precision
from exactfs.arithmetic.refine import as_probabilities, first_precision, refine, resolve_ties
from exactfs.errors import TooLargeError
from exactfs.final_size.certified.forecast import forecast, require_affordable_digits
from exactfs.final_size.certified.zeros import Support
from exactfs.final_size.cost import count_outcomes
from exactfs.final_size.exact import Solver, exact_final_size
from exactfs.models.window import Window
from exactfs.results.masses import CertifiedMasses, Masses, Value
from exactfs.solvers import chains, residual
from exactfs.solvers.weights import Weights

# An exact answer of this many digits takes no time that a user would notice.
_QUICK_SIZE = 10**6
# One of this many is as quick as balls are.
_SHORT_SIZE, _FEW_OUTCOMES = 2 * 10**4, 200


def certified_final_size(
    window: Window, digits: int, solver: Solver | None = None, size_limit: Any = None
) -> Masses:
    """P(T = t) for each outcome of the window, to `digits` significant digits.

    A `solver` is run on plain balls, in place of the tuned one.
    """
    job = _Job(window, solver, size_limit)
    job.require_affordable(first_precision(digits, job.lost_bits))
    if solver is None and (values := _short_rationals(window)):
        # Points cost no more here, and then no sum or quotient of them is ever stuck on a tie.
        return CertifiedMasses(tuple(Enclosure(x, x, digits) for x in values), digits)
    with working_precision(bits_for(digits)):
        support = Support(window)
        entries = resolve_ties(
            job.enclosures(support, digits),
            partial(_exactly, window, _QUICK_SIZE),
            partial(job.more_digits, support, digits),
            partial(_exactly, window, size_limit),
        )
    return CertifiedMasses(tuple(entries), digits)


def _short_rationals(window: Window) -> Sequence[mpq]:
    """The exact probabilities if they are short rationals, or else nothing."""
    if count_outcomes(window) > _FEW_OUTCOMES:
        return ()
    with suppress(TooLargeError):
        escape = window.model.evaluator.exact(_SHORT_SIZE)
        if all(type(value) is mpq for k in window.spared_sets for value in escape(k)):
            masses = exact_final_size(window, size_limit=_SHORT_SIZE)
            return masses.entries if masses.kind == "rational" else ()
    return ()


@dataclass(frozen=True)
class _Job:
    window: Window
    solver: Solver | None
    size_limit: Any

    @property
    def lost_bits(self) -> int:
        depth = self.window.depth
        plainly = depth * depth.bit_length() if self.solver else 0
        return max(residual.lost_bits(depth, count_outcomes(self.window)), plainly)

    def require_affordable(self, bits: int, length: int = 0) -> None:
        # A solver on plain balls runs in Python, and a chain has a further loop over the outcomes.
        slowness = 1 if self.solver is None else 8
        if self.solver in (chains.by_generations, chains.by_removals):
            slowness = 4 * count_outcomes(self.window)
        require_affordable_digits(
            self.window, bits, self.size_limit, length=length, slowness=slowness
        )

    def enclosures(self, support: Support, digits: int) -> list[Enclosure]:
        expected = forecast(self.window, support)
        infectives = sum(self.window.model.population.infectives)
        loss = self.lost_bits + expected.loss + infectives.bit_length()

        def compute() -> list[arb]:
            self.require_affordable(current_precision(), expected.length)
            return probability_balls(self.window, support, self.solver or residual.solve)

        highest = 64 * first_precision(digits, loss) + 4 * HIGHEST_PRECISION
        entries = refine(compute, digits, loss=loss, highest=highest)
        return as_probabilities(entries, self.window.is_whole)

    def more_digits(self, support: Support, digits: int, places: list[int]) -> list[Enclosure]:
        finer = self.enclosures(support, 2 * (digits + GUARD_DIGITS) + self.window.depth)
        return [finer[i] for i in places]


def probability_balls(window: Window, support: Support, solver: Solver) -> list[arb]:
    """A ball around each P(T = t) at the working precision, or exactly 0 if t is impossible."""
    balls = map(arb, window.probabilities(solver(_weights(window, support)), ball))
    return [
        arb(0) if not mass > 0 and outcome not in support else mass
        for outcome, mass in zip(window.outcomes, balls, strict=True)
    ]


def _weights(window: Window, support: Support) -> Weights:
    """The weights as balls, each exactly 0 if its true value is, however q is written."""
    escape = window.model.evaluator.balls()
    outside = ball_function(window.outside_escape, window.model.population.per_group(symbols.k))

    def q(k: Sequence[int]) -> tuple[arb, ...]:
        values = enumerate(escape(k))
        return tuple(x if x > 0 or support.can_spare(kind, k) else arb(0) for kind, x in values)

    return window.weights(q, lambda k: outside(*k), ball)


def _exactly(window: Window, size_limit: Any, places: list[int]) -> list[Value]:
    """Some probabilities, from the smallest window that holds them."""
    part = replace(window, upto=max(sum(window.outcomes[i]) for i in places))
    exact = exact_final_size(part, size_limit=size_limit)
    position = {outcome: index for index, outcome in enumerate(part.outcomes)}
    return [exact.value(position[window.outcomes[i]]) for i in places]
