"""The exact final size: rationals, or formulas."""

from collections.abc import Callable

import sympy

from exactfs import symbols
from exactfs.arithmetic.budget import DEFAULT_BUDGET, Budget
from exactfs.arithmetic.convert import Exact, as_sympy
from exactfs.arithmetic.formulas import FormulaField
from exactfs.arithmetic.powers import power
from exactfs.arithmetic.substitute import exact_function
from exactfs.arithmetic.systems import Rationals, field_for
from exactfs.final_size.cost import count_outcomes, require_affordable
from exactfs.models.validity import check_window
from exactfs.models.window import Window
from exactfs.results.masses import Masses, masses_in
from exactfs.solvers import chains, fraction_free, triangular
from exactfs.solvers.weights import Point, Solution, Weights

Solver = Callable[[Weights], Solution]

METHODS: dict[str, Solver] = {
    "triangular": fraction_free.solve,
    "plain": triangular.solve,
    "generations": chains.by_generations,
    "removals": chains.by_removals,
}


def exact_weights(window: Window) -> tuple[Rationals | FormulaField, Weights]:
    """The smallest exact number system that serves a window, and the weights in it."""
    check_window(window)
    model = window.model
    escape = model.evaluator.exact()
    shield = exact_function(window.outside_escape, model.population.per_group(symbols.k), None)
    initial = model.population.initial

    def values_at(k: Point) -> tuple[Exact, ...]:
        """The chance to escape the outside and the infectives whom a symbol counts, and then q."""
        q = escape(k)
        powers = [_raised(x, m) for x, m in zip(q, initial, strict=True) if not m.is_Integer]
        return sympy.Mul(as_sympy(shield(*k)), *powers) if powers else shield(*k), *q

    values = {k: values_at(k) for k in window.spared_sets}
    everything = [value for row in values.values() for value in row]
    system = field_for(
        [*everything, *window.shares, *model.population.sizes], model.evaluator.probability_hints
    )
    weights = window.weights(
        lambda k: tuple(map(system.element, values[k][1:])),
        lambda k: system.element(values[k][0]),
        system.element,
        [int(m) if m.is_Integer else 0 for m in initial],
    )
    return system, weights


def _raised(q: Exact, m: sympy.Expr) -> sympy.Expr:
    """q^m, with (x^3)^m written as x^(3m). sympy cannot know that m is a whole number."""
    powers = []
    for factor in sympy.Mul.make_args(as_sympy(q)):
        base, exponent = (factor, sympy.S.One) if factor.is_Rational else factor.as_base_exp()
        # A base below 1 keeps the formula free of quotients of vast powers.
        is_inverse = base is not sympy.E and exponent.is_Rational and exponent < 0
        powers.append(power(1 / base, -exponent * m) if is_inverse else power(base, exponent * m))
    return sympy.Mul(*powers)


def exact_final_size(
    window: Window, solver: Solver | None = None, budget: Budget = DEFAULT_BUDGET
) -> Masses:
    """Compute P(T = t) for each outcome of the window, by default with the tuned solver."""
    solver, slowness = solver or fraction_free.solve, 1
    if solver is not fraction_free.solve:
        # The other roads reduce a fraction at every step, and a chain takes many more steps.
        outcomes = count_outcomes(window)
        slowness = outcomes // 8 if solver is triangular.solve else outcomes**2 // 50
    require_affordable(window, budget, max(slowness, 1))
    system, weights = exact_weights(window)
    return masses_in(system, window.probabilities(solver(weights), system.element))
