"""The final size to proven digits."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from flint import arb
from gmpy2 import mpq

from exactfs import symbols
from exactfs.arithmetic.accuracy import Accuracy, TieBreaker
from exactfs.arithmetic.budget import Budget
from exactfs.arithmetic.enclosure import GUARD_DIGITS, Enclosure
from exactfs.arithmetic.evaluate import HIGHEST_PRECISION, ball, ball_function
from exactfs.arithmetic.precision import bits_for, current_precision, working_precision
from exactfs.arithmetic.values import Value
from exactfs.errors import TooLargeError
from exactfs.final_size.certified.forecast import forecast, require_affordable_digits
from exactfs.final_size.certified.zeros import Support
from exactfs.final_size.cost import count_outcomes
from exactfs.final_size.exact import Solver, exact_final_size
from exactfs.models.model import Model
from exactfs.models.window import Window
from exactfs.results.masses import CertifiedMasses, Masses
from exactfs.solvers import chains, residual
from exactfs.solvers.weights import Weights

# An exact answer of this many digits takes no time that a user would notice.
_QUICK = Budget(10**6)
# One of this many is as quick as balls are.
_SHORT_SIZE, _FEW_OUTCOMES = 2 * 10**4, 200


def certified_final_size(
    window: Window, accuracy: Accuracy, solver: Solver | None = None, untilted: Model | None = None
) -> Masses:
    """Enclose P(T = t) for each outcome of the window. A `solver` is run on plain balls."""
    depth, outcomes, digits = window.depth, count_outcomes(window), accuracy.proven_digits
    loss = max(residual.lost_bits(depth, outcomes), depth * depth.bit_length() if solver else 0)
    # A solver on plain balls runs in Python, and a chain has a further loop over the outcomes.
    is_chain = solver in (chains.by_generations, chains.by_removals)
    slowness = 4 * outcomes if is_chain else 8 if solver else 1
    require = partial(require_affordable_digits, window, budget=accuracy.budget, slowness=slowness)
    require(accuracy.precision(loss))
    if solver is None and (values := _short_rationals(window)):
        # Points cost no more here, and then no sum or quotient of them is ever stuck on a tie.
        return CertifiedMasses(tuple(Enclosure(x, x, digits) for x in values), digits)

    def balls() -> list[arb]:
        require(current_precision(), length=expected.length)
        return probability_balls(window, support, solver or residual.solve)

    def enclosures(wanted: Accuracy, *breakers: TieBreaker) -> list[Enclosure]:
        highest = 64 * wanted.precision(loss) + 4 * HIGHEST_PRECISION
        is_whole = window.is_whole and untilted is None
        return wanted.probabilities(balls, *breakers, is_whole=is_whole, loss=loss, highest=highest)

    finer = Accuracy(2 * (digits + GUARD_DIGITS) + depth)
    with working_precision(bits_for(digits)):
        support = Support(replace(window, model=untilted) if untilted else window)
        expected = forecast(window, support)
        loss += expected.loss + sum(window.model.population.infectives).bit_length()
        entries = enclosures(
            accuracy,
            partial(_exactly, window, _QUICK),
            lambda places: map(enclosures(finer).__getitem__, places),
            partial(_exactly, window, accuracy.budget),
        )
    return CertifiedMasses(tuple(entries), digits)


def _short_rationals(window: Window) -> Sequence[mpq]:
    """The exact probabilities if they are short rationals, or else nothing."""
    if count_outcomes(window) > _FEW_OUTCOMES:
        return ()
    with suppress(TooLargeError):
        escape = window.model.evaluator.exact(_SHORT_SIZE)
        if all(type(value) is mpq for k in window.spared_sets for value in escape(k)):
            masses = exact_final_size(window, budget=Budget(_SHORT_SIZE))
            return masses.entries if masses.kind == "rational" else ()
    return ()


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


def _exactly(window: Window, budget: Budget, places: list[int]) -> list[Value]:
    """Some probabilities, from the smallest window that holds them."""
    part = replace(window, upto=max(sum(window.outcomes[i]) for i in places))
    exact = exact_final_size(part, budget=budget)
    position = {outcome: index for index, outcome in enumerate(part.outcomes)}
    return [exact.value(position[window.outcomes[i]]) for i in places]
