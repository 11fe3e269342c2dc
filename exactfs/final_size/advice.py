"""What to ask for when a final size is refused. Each remedy is priced before it is offered."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.budget import USE_DIGITS, USE_NUMBERS, USE_TOLERANCE, Budget
from exactfs.arithmetic.caps import Cap, cause_of, too_large
from exactfs.arithmetic.enclosure import DEFAULT_DIGITS
from exactfs.arithmetic.precision import working_precision
from exactfs.errors import ExactFSError, TooLargeError
from exactfs.final_size.certified.forecast import forecast
from exactfs.final_size.certified.methods import quickest_method
from exactfs.final_size.certified.zeros import Support
from exactfs.final_size.cost import require_affordable
from exactfs.models.window import Window

_CUTS = (100, 50, 20, 10, 5, 2, 1)
# A cut is offered only if it takes about a second or less.
_QUICK_STEPS = 10**6


@contextmanager
def tested_advice(window: Window, accuracy: Accuracy, is_default_method: bool) -> Iterator[None]:
    """Give a refusal of too much work the remedies that would not be refused in their turn."""
    try:
        yield
    except TooLargeError as error:
        # A fixed limit comes with the advice that fits its own cause.
        if accuracy.tolerance is not None or "size_limit=" not in str(error):
            raise
        remedies = list(_remedies(window, accuracy, is_default_method)) or ["a smaller model"]
        raise too_large(cause_of(error), *remedies, last_resort="raise size_limit=") from None


def _remedies(window: Window, accuracy: Accuracy, is_default_method: bool) -> Iterator[str]:
    model = window.model
    if not is_default_method and _is_affordable(window, accuracy):
        yield "the default method, which is much quicker"
        return
    plain = "" if is_default_method else " and the default method"
    modest = Accuracy(min(accuracy.proven_digits, DEFAULT_DIGITS), budget=accuracy.budget)
    if model.free_symbols:
        yield USE_NUMBERS
    elif modest != accuracy and _is_affordable(window, modest):
        yield USE_DIGITS + plain
    elif Cap.SIMULATED_POPULATION.most >= model.population.total + sum(model.population.initial):
        yield "simulate() for an estimate"
    if window.by_type and _is_affordable(replace(window, pooled=True), accuracy):
        yield "total=True for the total over the types" + plain
    elif _suits_tolerance(window):
        yield USE_TOLERANCE + plain
    quick = replace(accuracy, budget=Budget(min(accuracy.budget.steps, _QUICK_STEPS)))
    cuts = (t for t in _CUTS if t < window.depth and _is_affordable(replace(window, upto=t), quick))
    if cut := next(cuts, None):
        yield f"final_size(upto={cut}) for the small outbreaks alone{plain}"


def _suits_tolerance(window: Window) -> bool:
    model = window.model
    if model.free_symbols or window.upto is not None or window.by_type:
        return False
    sizes = model.population.sizes
    if len(sizes) > 1 or sizes[0] > Cap.TOLERANCE_POPULATION.most:
        return False
    try:
        with working_precision(64):
            model.evaluator.balls()([1])  # The integral over a period may itself be refused.
    except TooLargeError:
        return False
    except ExactFSError:
        pass  # A fault in q is no matter of size, and has its own message.
    return True


def _is_affordable(window: Window, accuracy: Accuracy) -> bool:
    try:
        if accuracy.is_exact:
            require_affordable(window, accuracy.budget)
        else:
            method, budget = quickest_method(window, accuracy), accuracy.budget
            method.require_affordable(budget, accuracy.precision(method.lost_bits()))
            with working_precision(128):
                loss, length = forecast(window, Support(window))
            method.require_affordable(budget, accuracy.precision(method.lost_bits(loss)), length)
    except ExactFSError:
        return False
    return True
