"""The final size to proven digits."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from flint import arb
from gmpy2 import mpq

from exactfs.arithmetic.accuracy import Accuracy, TieBreaker
from exactfs.arithmetic.budget import Budget
from exactfs.arithmetic.enclosure import GUARD_DIGITS, Enclosure
from exactfs.arithmetic.evaluate import HIGHEST_PRECISION
from exactfs.arithmetic.precision import bits_for, current_precision, working_precision
from exactfs.arithmetic.values import Value
from exactfs.errors import TooLargeError
from exactfs.final_size.certified.forecast import forecast
from exactfs.final_size.certified.methods import General, quickest_method
from exactfs.final_size.certified.zeros import Support
from exactfs.final_size.cost import count_outcomes
from exactfs.final_size.exact import Solver, exact_final_size
from exactfs.models.model import Model
from exactfs.models.window import Window
from exactfs.results.masses import CertifiedMasses, Masses

# An exact answer of this many digits takes no time that a user would notice.
_QUICK = Budget(10**6)
# One of this many is as quick as balls are.
_SHORT_SIZE, _FEW_OUTCOMES = 2 * 10**4, 200


def certified_final_size(
    window: Window, accuracy: Accuracy, solver: Solver | None = None, untilted: Model | None = None
) -> Masses:
    """Enclose P(T = t) for each outcome of the window. A `solver` is run on plain balls."""
    digits, is_tilted = accuracy.proven_digits, untilted is not None
    # A tilted model keeps the rule of the untilted one, but not its q.
    method = General(window, solver) if solver or is_tilted else quickest_method(window, accuracy)
    method.require_affordable(accuracy.budget, accuracy.precision(method.lost_bits()))
    if solver is None and (values := _short_rationals(window)):
        # Points cost no more here, and then no sum or quotient of them is ever stuck on a tie.
        return CertifiedMasses(tuple(Enclosure(x, x, digits) for x in values), digits)

    def balls() -> list[arb]:
        method.require_affordable(accuracy.budget, current_precision(), expected.length)
        return method.probabilities(support)

    def enclosures(wanted: Accuracy, *breakers: TieBreaker) -> list[Enclosure]:
        highest = 64 * wanted.precision(loss) + 4 * HIGHEST_PRECISION
        is_whole = window.is_whole and not is_tilted
        return wanted.probabilities(balls, *breakers, is_whole=is_whole, loss=loss, highest=highest)

    finer = Accuracy(2 * (digits + GUARD_DIGITS) + window.depth)
    with working_precision(bits_for(digits)):
        support = Support(replace(window, model=untilted) if untilted else window)
        expected = forecast(window, support)
        loss = method.lost_bits(expected.loss)
        loss += sum(window.model.population.infectives).bit_length()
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


def _exactly(window: Window, budget: Budget, places: list[int]) -> list[Value]:
    """Some probabilities, from the smallest window that holds them."""
    part = replace(window, upto=max(sum(window.outcomes[i]) for i in places))
    exact = exact_final_size(part, budget=budget)
    position = {outcome: index for index, outcome in enumerate(part.outcomes)}
    return [exact.value(position[window.outcomes[i]]) for i in places]
