"""From a user's request to the law of the final size."""

from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.inputs import read_flag, refusal
from exactfs.errors import InputError
from exactfs.final_size.advice import tested_advice
from exactfs.final_size.certified import certified_final_size
from exactfs.final_size.exact import METHODS, exact_final_size
from exactfs.final_size.tolerance import final_size_within
from exactfs.models.model import Model
from exactfs.models.window import Window, window_for
from exactfs.results import Distribution, JointDistribution
from exactfs.results.masses import Masses


def final_size(
    model: Model,
    upto: object = None,
    digits: object = None,
    tolerance: object = None,
    method: str | None = None,
    total: bool = False,
    size_limit: object = None,
) -> Distribution | JointDistribution:
    """Check the arguments of `Epidemic.final_size`, and compute the law."""
    if method is not None and not (isinstance(method, str) and method in METHODS):
        raise refusal("method", method, f"the methods are {', '.join(METHODS)}")
    total = read_flag(total, "total")
    accuracy = Accuracy.read(digits, tolerance, size_limit)
    if tolerance is not None and upto is not None:
        raise InputError("tolerance= gives the whole law in floats; drop upto=, or use digits=")
    if tolerance is not None and method not in (None, "removals"):
        raise refusal("method", method, "tolerance= always follows the removal chain")
    by_removals = method == "removals" or tolerance is not None
    if by_removals and len(model.population.sizes) > 1:
        asked = 'method="removals"' if tolerance is None else "tolerance="
        raise InputError(f"{asked} serves one group only; for groups leave it out or use digits=")
    accuracy.require_numbers(model.free_symbols)
    window = window_for(model, upto, total or by_removals)
    with tested_advice(window, accuracy, method in (None, "triangular")):
        law = window.distribution(masses_of(window, accuracy, method))
    return law.total() if total else law


def masses_of(
    window: Window, accuracy: Accuracy, method: str | None = None, untilted: Model | None = None
) -> Masses:
    """Compute P(T = t) for each outcome of a window.

    If the window's model is an exponential tilt of `untilted`, its masses sum to less than 1, and
    the same outcomes are possible as in `untilted`.
    """
    solver = None if method in (None, "triangular") else METHODS[str(method)]
    return accuracy.choose(
        lambda: exact_final_size(window, solver, accuracy.budget),
        lambda: certified_final_size(window, accuracy, solver, untilted),
        lambda tolerance: final_size_within(window.model, tolerance),
    )
